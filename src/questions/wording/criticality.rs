//! The first Lyapunov coefficient and the word for its sign.

use crate::algebra::{Cond, Expr, Sym, Trust};
use crate::analysis::bifurcation::{Criticality, clear_of_error};
use crate::language::describe::InNames;
use crate::language::doc::Doc;
use crate::language::{Answer, Result, Value};
use crate::numerics::scalar::Estimate;

const NO_COEFFICIENT: &str = "another root is on the boundary of stability or in resonance, so there is no first Lyapunov coefficient";

/// Why cubic terms decide nothing, where the rate of `state` has a corner or a low power.
pub fn not_smooth(state: Sym) -> String {
    format!("the equation of {state} is not smooth enough at a critical point")
}

/// A first Lyapunov coefficient at a point whose own error is not known.
fn assumed(l1: Option<f64>) -> Option<Estimate> {
    const RELATIVE_ERROR: f64 = 1e-8;
    l1.map(|value| Estimate { value, error: RELATIVE_ERROR * value.abs() })
}

pub fn l1_value(l1: Option<f64>) -> Value {
    coefficient(assumed(l1))
}

pub fn criticality_value(l1: Option<f64>) -> Value {
    word(assumed(l1))
}

pub fn coefficient(l1: Option<Estimate>) -> Value {
    match l1 {
        Some(l1) => Expr::estimate(l1.value, l1.error.max(f64::MIN_POSITIVE)).into(),
        None => Value::Undecided(NO_COEFFICIENT.into()),
    }
}

/// The word for the sign of a coefficient.
pub fn criticality(l1: Option<f64>) -> &'static str {
    match Criticality::of(l1) {
        Criticality::Supercritical => "supercritical",
        Criticality::Subcritical => "subcritical",
        Criticality::Degenerate => "degenerate",
    }
}

pub fn word(l1: Option<Estimate>) -> Value {
    let clear = clear_of_error(l1);
    match Criticality::of(clear) {
        Criticality::Degenerate => Degenerate(l1).into(),
        Criticality::Supercritical | Criticality::Subcritical => criticality(clear).into(),
    }
}

/// The word "degenerate". It does not deny the other two, as the cubic terms leave them open.
struct Degenerate(Option<Estimate>);

impl Answer for Degenerate {
    fn noun(&self) -> &'static str {
        "text"
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        in_names.describe(&self.data()?)
    }

    fn trust(&self) -> Trust {
        Trust::Numerical
    }

    fn data(&self) -> Result<Value> {
        Ok(criticality(None).into())
    }

    fn equals(&self, other: &Value) -> Option<Cond> {
        let open = match self.0 {
            Some(l1) => Cond::unknown(format!(
                "the first Lyapunov coefficient is zero to within its error, {:.0e}",
                l1.error
            )),
            None => Cond::unknown(NO_COEFFICIENT),
        };
        let is_word = |word: &str| [None, Some(-1.0), Some(1.0)].map(criticality).contains(&word);
        Some(match other {
            Value::Text(word)
                if **word == *criticality(None) && self.0.is_none_or(|l1| l1.value == 0.0) =>
            {
                Cond::Known(true, Trust::Numerical)
            }
            Value::Text(word) if !is_word(word) => Cond::FALSE,
            Value::Text(_) => open,
            _ => other.as_answer::<Self>().map(|_| open)?,
        })
    }
}
