//! The maps that explicit fixed-step methods make of a model, as formulas.

use super::RunError;
use super::factor::{per_capita, without_cancellation};
use crate::algebra::exact::Signs;
use crate::algebra::{Expr, Facts, Func, Kind, Sym};
use crate::model::Model;

/// Stands for the step in a scheme that is compiled once for all steps.
pub fn step_symbol() -> Sym {
    Sym::private("step", 0)
}

pub fn euler(model: &Model, h: &Expr) -> Vec<Expr> {
    moved(model, h, &model.rates)
}

pub fn rk4(model: &Model, h: &Expr) -> Vec<Expr> {
    let stage = |step: &Expr, slopes: &[Expr]| {
        let mut point = model.bind(&moved(model, step, slopes));
        point.insert(model.time, Expr::from(model.time) + step);
        model.rates.iter().map(|rate| rate.subs(&point)).collect::<Vec<_>>()
    };
    let (half, two) = (h * Expr::ratio(1, 2), Expr::integer(2));
    let k2 = stage(&half, &model.rates);
    let k3 = stage(&half, &k2);
    let k4 = stage(h, &k3);
    let mean = |i: usize| &model.rates[i] + &two * &k2[i] + &two * &k3[i] + &k4[i];
    moved(model, &(h * Expr::ratio(1, 6)), &(0..k4.len()).map(mean).collect::<Vec<_>>())
}

fn moved(model: &Model, h: &Expr, slopes: &[Expr]) -> Vec<Expr> {
    model.states.iter().zip(slopes).map(|(&state, slope)| Expr::from(state) + h * slope).collect()
}

/// Mickens's nonstandard scheme. Each rate is split into production and loss, x′ = P − x·D with
/// P, D ≥ 0, and the loss is taken at the new state: x₊ = (x + φP)/(1 + φD), positive at any step.
/// `facts` give the signs of the states and parameters.
pub fn nsfd(model: &Model, phi: &Expr, facts: &Facts) -> Result<Vec<Expr>, RunError> {
    let next = |state: Sym, rate: &Expr| -> Result<Expr, RunError> {
        let Split { gain, loss } = split(rate, facts);
        let per_head =
            |e: &Expr| per_capita(e, state, &model.states, &Expr::clone).map(|found| found.rate);
        let decay = loss.terms().iter().map(|term| {
            per_head(term).ok_or_else(|| RunError::LossWithoutFactor { state, loss: term.clone() })
        });
        let below = Expr::one() + phi * Expr::sum(decay.collect::<Result<Vec<_>, _>>()?);
        let x = Expr::from(state);
        Ok(per_head(&gain).map_or_else(|| &x + phi * &gain, |g| &x * (Expr::one() + phi * g))
            / below)
    };
    let either_way = |(&state, rate): (&Sym, &Expr)| {
        let rewritten = || next(state, &without_cancellation(rate, &model.states));
        next(state, rate).or_else(|error| rewritten().map_err(|_| error))
    };
    model.states.iter().zip(&model.rates).map(either_way).collect()
}

/// A formula as `gain - loss`, both non-negative.
struct Split {
    gain: Expr,
    loss: Expr,
}

impl Split {
    fn times(self, other: Split) -> Split {
        Split {
            gain: &self.gain * &other.gain + &self.loss * &other.loss,
            loss: &self.gain * &other.loss + &self.loss * &other.gain,
        }
    }
}

/// Brackets are opened only where they hold terms of both signs, as an author would do.
fn split(e: &Expr, facts: &Facts) -> Split {
    let signs = facts.signs(e);
    match e.kind() {
        _ if signs.within(Signs::NON_NEGATIVE) => Split { gain: e.clone(), loss: Expr::zero() },
        _ if signs.within(Signs::NON_POSITIVE) => Split { gain: Expr::zero(), loss: e.opposite() },
        Kind::Sum(terms) => {
            let parts = terms.iter().map(|term| split(term, facts));
            let (gains, losses): (Vec<_>, Vec<_>) =
                parts.map(|part| (part.gain, part.loss)).unzip();
            Split { gain: Expr::sum(gains), loss: Expr::sum(losses) }
        }
        Kind::Product(factors) => {
            let one = Split { gain: Expr::one(), loss: Expr::zero() };
            factors.iter().map(|factor| split(factor, facts)).fold(one, Split::times)
        }
        Kind::If(cond, a, b) => {
            let (a, b) = (split(a, facts), split(b, facts));
            let either = |a, b| Expr::choose(cond.clone(), a, b);
            Split { gain: either(a.gain, b.gain), loss: either(a.loss, b.loss) }
        }
        // Such as sin(t) or log(K/x): a gain while it is positive, and a loss while it is not.
        _ => {
            let positive_part = |e: Expr| Expr::call(Func::Max, vec![e, Expr::zero()]);
            Split { gain: positive_part(e.clone()), loss: positive_part(e.opposite()) }
        }
    }
}
