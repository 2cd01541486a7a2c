//! The elementary functions: names, exact values and pieces.

use super::exact::{Q, Signs};
use super::{Cond, Expr, Kind};

/// Floats only pick the angle to test exactly. This is far above rounding, and far below the gaps
/// between the values at multiples of π/12.
const CANDIDATE_ANGLE: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Func {
    Exp,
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
    Abs,
    Sign,
    /// Of two arguments.
    Min,
    /// Of two arguments.
    Max,
    /// One from zero on, as in XPPAUT.
    Heaviside,
    Floor,
    /// The root of a real number of either sign, as in the formula for an eigenvalue.
    ComplexSqrt,
}

impl Func {
    pub fn name(self) -> &'static str {
        match self {
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Asin => "arcsin",
            Self::Acos => "arccos",
            Self::Atan => "arctan",
            Self::Sinh => "sinh",
            Self::Cosh => "cosh",
            Self::Tanh => "tanh",
            Self::Abs => "abs",
            Self::Sign => "sign",
            Self::Min => "min",
            Self::Max => "max",
            Self::Heaviside => "heaviside",
            Self::Floor => "floor",
            Self::ComplexSqrt => "sqrt",
        }
    }

    pub fn of(self, argument: &Expr) -> Expr {
        Expr::call(self, vec![argument.clone()])
    }

    /// Where it has a real value.
    pub fn domain(self, u: &Expr) -> Cond {
        match self {
            Self::Log => Cond::positive(u.clone()),
            Self::Tan => Cond::sign(Self::Cos.of(u), Signs::NON_ZERO),
            Self::Asin | Self::Acos => Cond::sign(Expr::one() - u.powi(2), Signs::NON_NEGATIVE),
            _ => Cond::TRUE,
        }
    }

    pub(super) fn is_odd(self) -> bool {
        use Func::*;
        matches!(self, Sin | Tan | Asin | Atan | Sinh | Tanh | Sign)
    }

    pub(super) fn is_even(self) -> bool {
        matches!(self, Self::Cos | Self::Cosh | Self::Abs)
    }

    fn exact_value(self, u: &Expr) -> Option<Expr> {
        use Func::*;
        let turn = |u: &Expr| (u / Expr::pi()).as_number().cloned();
        match (self, u.kind()) {
            (Exp | Cosh, _) if u.is_zero() => Some(Expr::one()),
            (Sinh | Tanh, _) if u.is_zero() => Some(Expr::zero()),
            (Exp, Kind::Call(Log, inner)) => Some(inner[0].clone()),
            (Log, Kind::Call(Exp, inner)) if !u.is_complex() => Some(inner[0].clone()),
            (Log, Kind::Number(q)) if *q <= Q::ZERO => Some(Expr::undefined()),
            (Log, _) if u.is_one() => Some(Expr::zero()),
            (Cos, Kind::Call(Acos, inner))
            | (Sin, Kind::Call(Asin, inner))
            | (Tan, Kind::Call(Atan, inner)) => Some(inner[0].clone()),
            (Cos, _) => cos_of_turn(&turn(u)?),
            (Sin, _) => cos_of_turn(&(turn(u)? - Q::ONE / Q::from(2))),
            (Tan, _) => Some(Sin.exact_value(u)? / Cos.exact_value(u)?),
            (Asin | Acos, Kind::Number(q)) if q * q > Q::ONE => Some(Expr::undefined()),
            (Acos, _) => angle(Cos, u, 0..=12),
            (Asin, _) => angle(Sin, u, -6..=6),
            (Atan, _) => angle(Tan, u, -5..=5),
            (Floor, Kind::Number(q)) => Some(Expr::integer(q.floor())),
            (Floor, _) if u.is_constant() => {
                let below = Expr::integer(Q::try_from(u.to_f64()?).ok()?.floor());
                let rest = u - &below;
                (rest.sign()? >= 0 && (rest - Expr::one()).sign()? < 0).then_some(below)
            }
            (ComplexSqrt, _) if u.is_constant() => {
                Some(if u.sign()? < 0 { Expr::i() * (-u).sqrt() } else { u.sqrt() })
            }
            _ => None,
        }
    }
}

/// cos(π·turn) at the multiples of 30° and 45°.
fn cos_of_turn(turn: &Q) -> Option<Expr> {
    let twelfths = Expr::number(turn * Q::from(12)).as_integer()?.rem_euclid(24);
    let folded = twelfths.min(24 - twelfths);
    let square = match folded.min(12 - folded) {
        0 => 4,
        2 => 3,
        3 => 2,
        4 => 1,
        6 => 0,
        _ => return None,
    };
    Some(Expr::integer(square).sqrt() * Expr::ratio(if folded > 6 { -1 } else { 1 }, 2))
}

/// The multiple of π/12 in `range` at which `func` is exactly `value`.
fn angle(func: Func, value: &Expr, range: std::ops::RangeInclusive<i64>) -> Option<Expr> {
    let near = value.to_f64().filter(|_| value.trust() == super::Trust::Exact)?;
    let step = std::f64::consts::PI / 12.0;
    let twelfths = range
        .into_iter()
        .find(|&k| (func.float(k as f64 * step) - near).abs() < CANDIDATE_ANGLE)?;
    let angle = Expr::pi() * Expr::ratio(twelfths, 12);
    ((func.exact_value(&angle)? - value).sign()? == 0).then_some(angle)
}

impl Expr {
    pub fn call(func: Func, arguments: Vec<Expr>) -> Expr {
        if arguments.iter().any(Expr::is_undefined) {
            return Expr::undefined();
        }
        if let Some(value) = func.exact_value(&arguments[0]) {
            return value;
        }
        let call = Expr::raw(Kind::Call(func, arguments));
        if call.is_constant()
            && let Some(pieces) = call.pieces()
            && let Some((_, piece)) = pieces.into_iter().find(|(c, _)| c.known() == Some(true))
        {
            // A step of a floating-point number is no more exact than that number.
            let blurred = piece.trust() < call.trust() && call.trust() == super::Trust::Numerical;
            return if blurred { Expr::float(piece.to_f64().unwrap_or(f64::NAN)) } else { piece };
        }
        call
    }

    /// For `if`, `abs`, `sign`, `min`, `max` and `heaviside`: disjoint conditions that cover
    /// everything, each with the smooth expression that this node equals there.
    pub fn pieces(&self) -> Option<Vec<(Cond, Expr)>> {
        let two = |cond: Cond, a: Expr, b: Expr| vec![(cond.clone(), a), (cond.not(), b)];
        let at_least_zero = |u: &Expr| Cond::sign(u.clone(), Signs::NON_NEGATIVE);
        Some(match self.kind() {
            Kind::If(cond, a, b) => two(cond.clone(), a.clone(), b.clone()),
            Kind::Call(Func::Abs, u) => two(at_least_zero(&u[0]), u[0].clone(), u[0].opposite()),
            Kind::Call(Func::Heaviside, u) => two(at_least_zero(&u[0]), Expr::one(), Expr::zero()),
            Kind::Call(Func::Max, u) => {
                two(at_least_zero(&(&u[0] - &u[1])), u[0].clone(), u[1].clone())
            }
            Kind::Call(Func::Min, u) => {
                two(at_least_zero(&(&u[0] - &u[1])), u[1].clone(), u[0].clone())
            }
            Kind::Call(Func::Sign, u) => [1, 0, -1]
                .map(|sign| (Cond::sign(u[0].clone(), Signs::of(sign)), Expr::integer(sign)))
                .into(),
            _ => return None,
        })
    }

    pub fn is_piecewise(&self) -> bool {
        use Func::*;
        matches!(self.kind(), Kind::If(..) | Kind::Call(Abs | Sign | Min | Max | Heaviside, _))
    }

    /// Where this has the power `exponent`: a negative base needs a whole one, and zero one that
    /// is not negative.
    pub fn has_power(&self, exponent: &Expr) -> Cond {
        if self.is_complex() || exponent.is_complex() {
            return Cond::TRUE;
        }
        let at_least_zero = |u: &Expr| Cond::sign(u.clone(), Signs::NON_NEGATIVE);
        Cond::all([
            Cond::any([exponent.is_whole(), at_least_zero(self)]),
            Cond::any([at_least_zero(exponent), Cond::sign(self.clone(), Signs::NON_ZERO)]),
        ])
    }

    /// The bases of the powers in this whose exponents are fractions of names, as in u^(1/n). The
    /// normal form takes a power of such a power to have a base that is not negative.
    pub fn open_radicands(&self) -> Vec<Expr> {
        let divides = |e: &Expr| matches!(e.kind(), Kind::Power(_, n) if n.has_minus());
        let mut found = Vec::new();
        self.walk(&mut |e| {
            if let Kind::Power(base, exponent) = e.kind()
                && !exponent.is_constant()
                && exponent.find(divides).is_some()
            {
                found.push(base.clone());
            }
            !e.is_constant()
        });
        found
    }

    pub fn is_whole(&self) -> Cond {
        Cond::zero(self - Func::Floor.of(self))
    }

    /// Where a smooth expression has a value: no zero divisor, no negative root or logarithm.
    /// An exponent without a value is taken not to be whole.
    pub fn domain(&self) -> Cond {
        self.needs(false)
    }

    /// The same, with a negative base allowed where its exponent is whole.
    pub fn domain_if_whole(&self) -> Cond {
        self.needs(true)
    }

    fn needs(&self, may_be_whole: bool) -> Cond {
        let mut needs = Vec::new();
        self.walk(&mut |e| {
            let mut need = |u: &Expr, signs| needs.push(Cond::sign(u.clone(), signs));
            match e.kind() {
                Kind::If(cond, a, b) => {
                    needs.extend(cond.exprs().into_iter().map(Expr::domain));
                    needs.push(Cond::any([cond.not(), a.domain()]));
                    needs.push(Cond::any([cond.clone(), b.domain()]));
                    return false;
                }
                Kind::Power(base, exponent) if may_be_whole && !exponent.is_constant() => {
                    needs.push(base.has_power(exponent));
                }
                Kind::Power(base, exponent) => {
                    if !exponent.as_number().is_some_and(Q::is_int) {
                        need(base, Signs::NON_NEGATIVE);
                    }
                    if exponent.has_minus() {
                        need(base, Signs::NON_ZERO);
                    }
                }
                Kind::Call(func, u) => needs.push(func.domain(&u[0])),
                Kind::Undefined => needs.push(Cond::FALSE),
                _ => {}
            }
            true
        });
        Cond::all(needs)
    }
}
