//! The operations of a program, and what each one computes.

/// A value that the caller supplies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Time,
    State(usize),
    /// A delayed value, the state of a switch, or a direction.
    Extra(usize),
    Parameter(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    Abs,
    Sign,
    Sqrt,
    Exp,
    /// exp(x) − 1, with all its digits near zero.
    ExpM1,
    Log,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Floor,
}

/// Comparisons give 1 or 0. `Min` and `Max` pass a NaN on, so that a fault is never hidden.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    Less,
    AtMost,
    Equal,
}

/// The result of an earlier operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Input(Input),
    /// The bits of the number, which tell 0 from −0 and can be hashed.
    Constant(u64),
    Unary(Unary, Slot),
    Binary(Binary, Slot, Slot),
    Select(Slot, Slot, Slot),
}

impl Slot {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Unary {
    #[inline(always)]
    pub(super) fn apply(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Abs => x.abs(),
            Self::Sign if x.abs() > 0.0 => 1f64.copysign(x),
            Self::Sign => x,
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::ExpM1 => x.exp_m1(),
            Self::Log => x.ln(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Floor => x.floor(),
        }
    }
}

impl Binary {
    #[inline(always)]
    pub(super) fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            // As IEEE 754-2019 `minimum`, for which −0 < 0.
            Self::Min if a == b => f64::from_bits(a.to_bits() | b.to_bits()),
            Self::Min if a < b || a.is_nan() => a,
            Self::Max if a == b => f64::from_bits(a.to_bits() & b.to_bits()),
            Self::Max if a > b || a.is_nan() => a,
            Self::Min | Self::Max => b,
            Self::Less => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
        }
    }
}

impl Operation {
    /// The same operation on other operands.
    pub(super) fn map(self, mut f: impl FnMut(Slot) -> Slot) -> Self {
        match self {
            Self::Input(_) | Self::Constant(_) => self,
            Self::Unary(op, x) => Self::Unary(op, f(x)),
            Self::Binary(op, a, b) => Self::Binary(op, f(a), f(b)),
            Self::Select(condition, a, b) => Self::Select(f(condition), f(a), f(b)),
        }
    }

    pub(super) fn operands(self) -> impl Iterator<Item = Slot> {
        let slots = match self {
            Self::Input(_) | Self::Constant(_) => [None; 3],
            Self::Unary(_, x) => [Some(x), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(condition, a, b) => [condition, a, b].map(Some),
        };
        slots.into_iter().flatten()
    }
}
