//! From expressions to a flat program.

use super::{Binary, Input, Program, ProgramBuilder, Rerounding, Slot, Unary, one_minus_exp};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Func, Kind, Sym};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Whole powers up to this become products. Their rounding grows with the power, and that of `pow`
/// does not.
const MAX_MULTIPLIED_POWER: i64 = 64;

/// Builds one program. Whatever is bound, be it a name, a delayed value or any other part of a
/// formula, is read from an input; everything else is computed.
#[derive(Default)]
pub struct Lowering {
    pub builder: ProgramBuilder,
    slots: FxHashMap<Expr, Slot>,
    rerounding: Option<Rerounding>,
}

/// Why a formula has no program.
#[derive(Clone, Debug)]
pub enum LoweringError {
    /// This delayed value is not among the inputs.
    Delayed(Expr),
    /// Nor is this name.
    Unbound(Sym),
    NotReal(Expr),
    /// A condition is undecided, for the reason that it carries.
    Undecided(Arc<str>),
}

type Lowered = Result<Slot, LoweringError>;

impl Lowering {
    pub fn bind(&mut self, part: impl Into<Expr>, input: Input) {
        let slot = self.builder.input(input);
        self.slots.insert(part.into(), slot);
    }

    /// Binds the parts in order, as in `bind_all(states, Input::State)`.
    pub fn bind_all<T: Into<Expr> + Clone>(&mut self, parts: &[T], input: fn(usize) -> Input) {
        for (i, part) in parts.iter().enumerate() {
            self.bind(part.clone(), input(i));
        }
    }

    pub fn finish(mut self, outputs: &[Expr]) -> Result<Program, LoweringError> {
        let slots: Vec<Slot> =
            outputs.iter().map(|output| self.expr(output)).collect::<Result<_, _>>()?;
        Ok(self.builder.finish(&slots).guarded())
    }

    /// The same, with the constants rounded by `rerounding`, which takes note of them.
    pub fn finish_rerounded(
        mut self,
        outputs: &[Expr],
        rerounding: &mut Rerounding,
    ) -> Result<Program, LoweringError> {
        self.rerounding = Some(std::mem::take(rerounding));
        let lowered = outputs.iter().try_for_each(|output| self.expr(output).map(drop));
        *rerounding = self.rerounding.take().unwrap_or_default();
        lowered.and_then(|()| self.finish(outputs))
    }

    pub fn expr(&mut self, e: &Expr) -> Lowered {
        if let Some(&slot) = self.slots.get(e) {
            return Ok(slot);
        }
        crate::halt::poll();
        let slot = self.compute(e)?;
        self.slots.insert(e.clone(), slot);
        Ok(slot)
    }

    fn compute(&mut self, e: &Expr) -> Lowered {
        if e.is_constant() && !e.is_complex() {
            return Ok(self.constant(e));
        }
        match e.kind() {
            Kind::Sum(_) if let Some((c, u)) = one_minus_exp(e) => {
                let (c, u) = (self.expr(&-c)?, self.expr(u)?);
                let growth = self.builder.unary(Unary::ExpM1, u);
                Ok(self.builder.binary(Binary::Mul, c, growth))
            }
            Kind::Sum(terms) => {
                let first = terms.iter().position(|term| !term.has_minus()).unwrap_or(0);
                let mut rest = terms.iter().enumerate().filter(|(i, _)| *i != first);
                let start = self.expr(&terms[first])?;
                rest.try_fold(start, |sum, (_, term)| {
                    let (op, term) = if term.has_minus() {
                        (Binary::Sub, -term)
                    } else {
                        (Binary::Add, term.clone())
                    };
                    let slot = self.expr(&term)?;
                    Ok(self.builder.binary(op, sum, slot))
                })
            }
            Kind::Product(factors) => self.quotient(factors),
            Kind::Power(_, exponent) if exponent.as_number().is_some() && exponent.has_minus() => {
                self.quotient(e.factors())
            }
            Kind::Power(base, exponent) => {
                let base = self.expr(base)?;
                if let Some(n) = exponent.as_integer().filter(|n| *n <= MAX_MULTIPLIED_POWER) {
                    return Ok(self.builder.powi(base, n as i32));
                } else if *exponent == Expr::ratio(1, 2) {
                    return Ok(self.builder.unary(Unary::Sqrt, base));
                }
                let exponent = self.expr(exponent)?;
                Ok(self.builder.binary(Binary::Pow, base, exponent))
            }
            Kind::Call(func, arguments) if *func != Func::ComplexSqrt => {
                self.call(*func, arguments)
            }
            Kind::If(cond, a, b) => {
                let (cond, a, b) = (self.cond(cond)?, self.expr(a)?, self.expr(b)?);
                Ok(self.builder.select(cond, a, b))
            }
            Kind::Label(_, inner) => self.expr(inner),
            Kind::Delayed { .. } => Err(LoweringError::Delayed(e.clone())),
            Kind::Symbol(name) => Err(LoweringError::Unbound(*name)),
            _ => Err(LoweringError::NotReal(e.clone())),
        }
    }

    /// A number beyond the range of doubles is written as an exponential.
    fn constant(&mut self, e: &Expr) -> Slot {
        let value = e.to_f64().unwrap_or(f64::NAN);
        if !value.is_normal()
            && !value.is_nan()
            && let Some(sign @ (-1 | 1)) = e.sign()
            && let Some(log) = (e * Expr::integer(sign)).log().to_f64()
        {
            let log = self.rerounding.as_ref().map_or(log, |other| other.neighbour(log));
            let (log, sign) = (self.builder.constant(log), self.builder.constant(sign.into()));
            let size = self.builder.unary(Unary::Exp, log);
            return self.builder.binary(Binary::Mul, sign, size);
        }
        let value = self.rerounding.as_mut().map_or(value, |other| other.of(e, value));
        self.builder.constant(value)
    }

    /// One division for the whole product.
    fn quotient(&mut self, factors: &[Expr]) -> Lowered {
        let (mut above, mut below, mut negate) = (None, None, false);
        for factor in factors {
            let (side, factor) = match factor.kind() {
                _ if factor.as_integer() == Some(-1) => {
                    negate = true;
                    continue;
                }
                Kind::Power(base, n)
                    if n.as_number().is_some()
                        && n.has_minus()
                        && !self.slots.contains_key(factor) =>
                {
                    (&mut below, base.pow(&-n))
                }
                _ => (&mut above, factor.clone()),
            };
            let slot = self.expr(&factor)?;
            *side =
                Some(side.map_or(slot, |so_far| self.builder.binary(Binary::Mul, so_far, slot)));
        }
        let above = above.unwrap_or_else(|| self.builder.constant(1.0));
        let value = below.map_or(above, |below| self.builder.binary(Binary::Div, above, below));
        Ok(if negate { self.builder.unary(Unary::Neg, value) } else { value })
    }

    fn call(&mut self, func: Func, arguments: &[Expr]) -> Lowered {
        let first = self.expr(&arguments[0])?;
        let op = match func {
            Func::Min | Func::Max => {
                let second = self.expr(&arguments[1])?;
                return Ok(self.builder.binary(
                    if func == Func::Min { Binary::Min } else { Binary::Max },
                    first,
                    second,
                ));
            }
            Func::Heaviside => {
                return self.cond(&Cond::sign(arguments[0].clone(), Signs::NON_NEGATIVE));
            }
            Func::Exp => Unary::Exp,
            Func::Log => Unary::Log,
            Func::Sin => Unary::Sin,
            Func::Cos => Unary::Cos,
            Func::Tan => Unary::Tan,
            Func::Asin => Unary::Asin,
            Func::Acos => Unary::Acos,
            Func::Atan => Unary::Atan,
            Func::Sinh => Unary::Sinh,
            Func::Cosh => Unary::Cosh,
            Func::Tanh => Unary::Tanh,
            Func::Abs => Unary::Abs,
            Func::Sign => Unary::Sign,
            Func::Floor => Unary::Floor,
            Func::ComplexSqrt => Unary::Sqrt,
        };
        Ok(self.builder.unary(op, first))
    }

    /// 1 where the condition holds and 0 elsewhere.
    pub fn cond(&mut self, cond: &Cond) -> Lowered {
        match cond {
            Cond::Known(truth, _) => Ok(self.builder.constant(f64::from(*truth))),
            Cond::Unknown(reason) => Err(LoweringError::Undecided(reason.clone())),
            Cond::Sign(value, signs) => {
                let (value, zero) = (self.expr(value)?, self.builder.constant(0.0));
                let op = if signs.has(0) { Binary::AtMost } else { Binary::Less };
                Ok(match (signs.has(-1), signs.has(1)) {
                    (true, false) => self.builder.binary(op, value, zero),
                    (false, true) => self.builder.binary(op, zero, value),
                    (false, false) => self.builder.binary(Binary::Equal, value, zero),
                    (true, true) => {
                        let size = self.builder.unary(Unary::Abs, value);
                        self.builder.binary(op, zero, size)
                    }
                })
            }
            Cond::All(parts) | Cond::Any(parts) => {
                let op = if matches!(cond, Cond::All(_)) { Binary::Mul } else { Binary::Max };
                let first = self.cond(&parts[0])?;
                parts[1..].iter().try_fold(first, |so_far, part| {
                    let slot = self.cond(part)?;
                    Ok(self.builder.binary(op, so_far, slot))
                })
            }
        }
    }
}
