//! Where the formulas of a model jump, and the jumps that its parameters sit on.

use super::{Model, Trigger};
use crate::algebra::{Cond, Expr, Func, Kind, Values};
use std::sync::Arc;

/// Doubles may get the sign of a sum wrong that is below this share of its terms.
const NEAR_TIE: f64 = 1e-12;

/// The quantities at whose zeros the formulas jump.
pub fn jumps_in<'a>(formulas: impl IntoIterator<Item = &'a Expr>) -> Vec<Expr> {
    let mut found = Vec::new();
    for formula in formulas {
        formula.walk(&mut |e| {
            match e.kind() {
                Kind::If(cond, ..) => found.extend(cond.exprs().into_iter().cloned()),
                Kind::Call(Func::Heaviside | Func::Sign, u) => found.push(u[0].clone()),
                Kind::Call(Func::Floor, u) => {
                    found.push(&u[0] - Func::Floor.of(&(&u[0] + Expr::ratio(1, 2))));
                }
                _ => {}
            }
            true
        });
    }
    found
}

impl Model {
    /// The quantities at whose zeros the model jumps: those that move with the time or the states,
    /// and those that do not.
    pub fn jumps(&self) -> (Vec<Expr>, Vec<Expr>) {
        let conditions = self.events.iter().filter_map(|event| match &event.trigger {
            Trigger::When(cond) => Some(cond),
            Trigger::Every(_) => None,
        });
        let all = conditions.flat_map(Cond::exprs).cloned().chain(jumps_in(self.formulas()));
        all.partition(|u| u.has(self.time) || u.has_any(&self.states))
    }

    /// The model with exact values in place of the parameters that put a condition within rounding
    /// of a tie, as a = 0.1 and b = 0.2 do `a + b > 0.3`.
    pub fn with_ties_settled(self: &Arc<Self>, values: &Values) -> Arc<Self> {
        let size = |e: &Expr| e.subs(values).to_f64().map_or(f64::NAN, f64::abs);
        let is_tie = |u: &Expr| size(u) <= NEAR_TIE * u.terms().iter().map(size).sum::<f64>();
        let names = self.jumps().1.into_iter().filter(is_tie).flat_map(|u| u.symbols());
        let tied: Values = names.filter_map(|s| Some((s, values.get(&s)?.clone()))).collect();
        if tied.is_empty() { self.clone() } else { Arc::new(self.at(&tied)) }
    }
}
