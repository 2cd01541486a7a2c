//! The direction of the bifurcation at a disease-free point, for a report that has no parameter named.

use super::{CriticalRoot, ThresholdType, Thresholds};
use crate::algebra::{Cond, Expr, Sym};
use crate::analysis::cases::{Cases, GeneralCase};
use crate::analysis::equilibria::is_equilibrium;
use crate::model::Setting;

/// The branch point at which an infection, or a species, can first invade.
pub struct Onset {
    pub parameter: Sym,
    pub value: Expr,
    /// Where this is false the bifurcation is forward.
    pub is_backward: Cond,
    /// What was supposed of the parameters without values.
    pub provided: Cond,
}

/// At `point`, which has states at 0, as a rate of contact grows: the first parameter that multiplies
/// two states, does not move the point, and destabilises it at one branch point. `None` unless every
/// hypothesis is shown or is among those `provided`. It has no budget of its own.
pub fn onset(setting: &Setting, point: &[Expr]) -> Option<Onset> {
    let model = &setting.model;
    let is_contact = |&name: &Sym| {
        let joins_two = |rate: &Expr| {
            let effect = rate.undelayed().diff(name);
            model.states.iter().filter(|&&state| effect.has(state)).count()
                >= model.states.len().min(2)
        };
        model.rates.iter().any(joins_two)
    };
    let mut names: Vec<Sym> = model.parameters().into_iter().filter(is_contact).collect();
    // Authors call it β, and a model has other such parameters, as a saturation or an efficacy.
    names.sort_by_key(|name| ["beta", "b"].map(|stem| !name.name().starts_with(stem)));
    names.into_iter().find_map(|parameter| onset_in(setting, point, parameter))
}

fn onset_in(setting: &Setting, point: &[Expr], parameter: Sym) -> Option<Onset> {
    let problem = Thresholds::along(setting, parameter, point, &Cond::TRUE).ok()?;
    let rests = is_equilibrium(&problem.model, point, &problem.facts).ok()?;
    if point.iter().any(|c| c.has(parameter)) || rests.known() != Some(true) {
        return None;
    }
    let found =
        problem.list(ThresholdType::BranchPoint, &GeneralCase::new(&problem.facts, &Cond::TRUE));
    let ([only], None) = (&found.list[..], &found.doubt) else { return None };
    let CriticalRoot::Steady(steady) = &only.critical else { return None };
    let case =
        GeneralCase::new(&problem.facts, &Cond::all([found.provided, only.provided.clone()]));
    let destabilises = Cond::positive(steady.b(&problem, &case).ok()??);
    if !case.holds(&destabilises).ok()? || !steady.has_direction(&problem, &case).ok()? {
        return None;
    }
    let is_backward = problem.facts.reduce(&steady.is_backward(&problem, &case).ok()?);
    Some(Onset {
        parameter,
        value: only.value.clone(),
        is_backward,
        provided: case.take_supposed(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::exact::Signs;
    use crate::algebra::{Facts, Values};
    use crate::model::{Dynamics, Model};

    /// S′ = 1 − βSI − S, I′ = βSI − gI − cI/(1 + kI). On the endemic branch
    /// β = f/(1 − I·f) with f = g + c/(1 + kI), whose slope at I = 0 is (g + c)² − ck.
    fn saturated(values: Values) -> Setting {
        let [s, i, beta, g, c, k] =
            ["S", "I", "beta", "g", "c", "k"].map(|name| Expr::from(Sym::new(name)));
        let (states, infection) = (vec![Sym::new("S"), Sym::new("I")], beta * &s * &i);
        let treated = c * &i / (Expr::one() + k * &i);
        let model = Model {
            dynamics: Dynamics::Flow,
            time: Sym::new("t"),
            rates: vec![Expr::one() - &infection - s, infection - g * i - treated],
            states: states.clone(),
            events: Vec::new(),
            domain: Cond::TRUE,
        };
        let symbols = states.iter().map(|&state| (state, Signs::NON_NEGATIVE)).collect();
        let facts = Facts { others: Signs::POSITIVE, symbols, ..Facts::default() };
        Setting { model: model.into(), values, facts: facts.into() }
    }

    #[test]
    fn saturated_treatment_turns_the_branch_backward() {
        let point = [Expr::one(), Expr::zero()];
        let general = onset(&saturated(Values::new()), &point).unwrap();
        for (k, is_backward) in [(3, false), (5, true)] {
            let values = [("beta", 7), ("g", 1), ("c", 1), ("k", k)];
            let values = Values::from(values.map(|(name, x)| (Sym::new(name), Expr::integer(x))));
            for found in [&general, &onset(&saturated(values.clone()), &point).unwrap()] {
                assert_eq!(found.parameter, Sym::new("beta"));
                assert_eq!(found.value.subs(&values), Expr::integer(2));
                assert_eq!(found.provided.subs(&values).known(), Some(true));
                assert_eq!(found.is_backward.subs(&values).known(), Some(is_backward));
            }
        }
    }
}
