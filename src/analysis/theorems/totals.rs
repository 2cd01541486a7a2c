//! Sums of states that pass their members to one another.

use super::terms::{Flux, Shapes, constant_ratio};
use super::{Argument, Deduction, PhaseSpace, Witness};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Kind, Values};
use crate::numerics::eigen::irreducible_blocks;

/// The groups of two or more states that are linked by a flux which one gains and another loses.
pub(super) fn populations(space: &PhaseSpace) -> Vec<Vec<usize>> {
    let mut shapes = Shapes::default();
    let fluxes: Vec<Vec<Flux>> =
        (0..space.len()).map(|k| shapes.of(space, &space.change(&space.state(k)))).collect();
    let passes = |a: &Flux, b: &Flux| {
        a.shape == b.shape
            && space.varies(&a.shape)
            && space.facts.signs(&a.coefficient).times(space.facts.signs(&b.coefficient)).has(-1)
    };
    let linked =
        |i: usize, j: usize| fluxes[i].iter().any(|a| fluxes[j].iter().any(|b| passes(a, b)));
    let mut groups = irreducible_blocks(space.len(), linked);
    // A sum that the rates name, such as the N of βSI/N, may be a smaller one.
    for rate in &space.model.rates {
        rate.walk(&mut |part| {
            let place = |term: &Expr| space.model.place(term.as_symbol()?);
            if let Kind::Sum(terms) = part.kind() {
                groups.extend(terms.iter().map(place).collect::<Option<Vec<usize>>>());
            }
            true
        });
    }
    groups.iter_mut().for_each(|group| group.sort_unstable());
    groups.retain(|group| group.len() > 1);
    groups.sort_by_key(|group| (std::cmp::Reverse(group.len()), group.clone()));
    groups.dedup();
    groups
}

pub(super) fn total(space: &PhaseSpace, group: &[usize]) -> Expr {
    Expr::sum(group.iter().map(|&k| space.state(k)))
}

/// A total whose change is `supply − decay·total`.
pub(super) struct LinearTotal {
    pub group: Vec<usize>,
    pub total: Expr,
    pub supply: Expr,
    pub decay: Expr,
}

impl LinearTotal {
    pub fn all(space: &PhaseSpace) -> Vec<Self> {
        let linear = |group: Vec<usize>| {
            let total = total(space, &group);
            let terms = Shapes::default().of(space, &space.change(&total));
            let (varying, fixed): (Vec<Flux>, Vec<Flux>) =
                terms.into_iter().partition(|term| space.varies(&term.shape));
            let sum = |terms: Vec<Flux>| {
                Expr::sum(terms.into_iter().map(|term| term.coefficient * term.shape))
            };
            let decay = constant_ratio(space, &-sum(varying), &total)?;
            Some(Self { group, total, supply: sum(fixed), decay })
        };
        populations(space).into_iter().filter_map(linear).collect()
    }

    pub fn is_conserved(&self) -> bool {
        self.supply.is_zero() && self.decay.is_zero()
    }

    /// The step that says that in the end it is `value`.
    pub fn settling(&self, value: &Expr) -> Deduction {
        let change = &self.supply - &self.decay * &self.total;
        Deduction::Settles { total: self.total.clone(), change, value: value.clone() }
    }

    /// The model of the other states, where the total is `value`.
    pub fn without(&self, space: &PhaseSpace, k: usize, value: &Expr) -> PhaseSpace {
        let rest = value - (&self.total - space.state(k));
        self.replaced(space, value).restricted(&Values::from([(space.states()[k], rest)]))
    }

    /// With `value` wherever the rates name the total.
    pub fn replaced(&self, space: &PhaseSpace, value: &Expr) -> PhaseSpace {
        let is_total = |part: &Expr| {
            let terms = part.terms();
            terms.len() == self.group.len()
                && self.total.terms().iter().all(|member| terms.contains(member))
        };
        let replace = |rate: &Expr| {
            rate.rewrite(&mut |part| {
                let is_whole = is_total(part)
                    || super::terms::common_lag(space, part).is_some()
                        && is_total(&part.undelayed());
                is_whole.then(|| value.clone())
            })
        };
        space.with_rates(space.model.rates.iter().map(replace).collect())
    }
}

/// That a total is conserved. It then takes many values near any point of a set with an interior.
pub(super) fn conservation(space: &PhaseSpace) -> Option<Argument> {
    let conserved = LinearTotal::all(space).into_iter().find(LinearTotal::is_conserved)?;
    Argument::refuting(Cond::TRUE, Witness::Conserved(conserved.total))
}

/// That some total of positive states never grows.
pub(super) fn decline(orthant: &PhaseSpace) -> Vec<Argument> {
    let singles = (0..orthant.len()).map(|k| vec![k]);
    let declines = |group: Vec<usize>| {
        let total = total(orthant, &group);
        let provided = orthant.throughout(&orthant.change(&total), Signs::NON_POSITIVE);
        Argument::refuting(provided, Witness::Shrinks(total))
    };
    populations(orthant).into_iter().chain(singles).filter_map(declines).collect()
}
