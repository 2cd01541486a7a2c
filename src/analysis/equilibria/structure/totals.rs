//! Sums of states that the rates divide by, as unknowns of their own.
//!
//! With N = S + I + R named, its equation is linear, and often gives N at once. With the prevalence
//! I/N named too, standard incidence is as linear as mass action is in I.

use crate::algebra::exact::Signs;
use crate::algebra::{Expr, Facts, Kind, Sym};

/// The equations of a face with a name for each total.
pub struct WithTotals {
    /// One more than there are unknowns for each total whose own equation is among them.
    pub equations: Vec<Expr>,
    /// Each name, with its sum in terms of the states and earlier totals.
    pub totals: Vec<(Sym, Expr)>,
}

fn weights(sum: &Expr, unknowns: &[Sym]) -> Option<Vec<Expr>> {
    let weights: Vec<Expr> = unknowns.iter().map(|&name| sum.diff(name)).collect();
    weights.iter().all(|weight| !weight.has_any(unknowns)).then_some(weights)
}

/// `residuals` are those of `states`, which the facts make positive.
pub fn with_totals(residuals: &[Expr], states: &[Sym], facts: &Facts) -> WithTotals {
    let (mut equations, mut unknowns) = (residuals.to_vec(), states.to_vec());
    let (mut facts, mut totals, mut own) = (facts.clone(), Vec::new(), Vec::new());
    loop {
        let mut sums: Vec<&Expr> = Vec::new();
        for equation in &equations {
            equation.walk(&mut |e| {
                if let Kind::Power(base, exponent) = e.kind()
                    && exponent.has_minus()
                    && unknowns.iter().filter(|&&name| base.has(name)).count() > 1
                    && weights(base, &unknowns).is_some()
                    && facts.signs(base) == Signs::POSITIVE
                {
                    sums.push(base);
                }
                true
            });
        }
        let Some(sum) = sums.into_iter().min_by_key(|sum| sum.size()).cloned() else { break };
        let name = Sym::private("total", totals.len());
        equations.iter_mut().for_each(|equation| *equation = equation.replace(&sum, &name.into()));
        own.extend(equation_of(name, &sum, residuals, states, &facts));
        facts.symbols.insert(name, Signs::POSITIVE);
        unknowns.push(name);
        totals.push((name, sum));
    }
    equations.extend(own);
    equations.extend(totals.iter().map(|(name, sum)| Expr::from(*name) - sum));
    WithTotals { equations, totals }
}

/// The rate of a sum of states, in terms of its name, if the infections cancel in it.
fn equation_of(
    name: Sym,
    sum: &Expr,
    residuals: &[Expr],
    states: &[Sym],
    facts: &Facts,
) -> Option<Expr> {
    let shares =
        weights(sum, states).filter(|_| sum.symbols().iter().all(|s| states.contains(s)))?;
    let rate = facts.expand(&Expr::sum(shares.iter().zip(residuals).map(|(w, rate)| w * rate)));
    weights(&rate, states)?;
    let without = |(&state, share): (&Sym, &Expr)| {
        facts.expand(&rate.at(state, &(Expr::from(state) + (Expr::from(name) - sum) / share)))
    };
    let members = states.iter().zip(&shares).filter(|(_, share)| !share.is_zero());
    members.map(without).min_by_key(Expr::weight)
}
