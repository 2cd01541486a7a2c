//! Local stability, as conditions on whatever has no value.

mod cooperative;
mod delay;
mod numerical;
mod polynomial;
mod sparse;

pub use cooperative::Threshold;
pub use polynomial::{half_plane_form, inertia, pair_test, placement_beside, stability_tests};
pub use sparse::is_stable_by_comparison;

use super::characteristic::{Factor, factors};
use super::eigen::{polynomial_budget, rightmost};
use super::linear::Linearisation;
use crate::algebra::{Cond, Expr, Facts, Trust};
use crate::analysis::Doubt;
use crate::halt;
use crate::model::Dynamics;

/// The work for the polynomial of a block of up to this size, so that rational entries are decided
/// exactly where that is quick.
const QUICK_BUDGET: u64 = 500_000;
const QUICK_SIZE: usize = 40;
/// The work for it where computed eigenvalues are too near the edge to decide.
const EDGE_BUDGET: u64 = 40_000_000;
/// The work for the characteristic function of a cooperative block, whose stability is known
/// without it.
const FACTOR_BUDGET: u64 = 300_000;

/// Where the characteristic roots lie, relative to the stable region.
#[derive(Clone)]
pub struct Placement {
    /// All strictly inside.
    pub inside: Cond,
    pub some_outside: Cond,
    pub all_outside: Cond,
    /// Some root is on the boundary.
    pub on_edge: Cond,
}

impl Placement {
    fn unknown(doubt: Doubt) -> Self {
        let doubt = || Cond::from(doubt.clone());
        Self { inside: doubt(), some_outside: doubt(), all_outside: doubt(), on_edge: doubt() }
    }

    pub fn joined(parts: &[Self]) -> Self {
        let each = |pick: fn(&Self) -> &Cond| parts.iter().map(move |part| pick(part).clone());
        Self {
            inside: Cond::all(each(|part| &part.inside)),
            some_outside: Cond::any(each(|part| &part.some_outside)),
            all_outside: Cond::all(each(|part| &part.all_outside)),
            on_edge: Cond::any(each(|part| &part.on_edge)),
        }
    }
}

/// The topological type of an equilibrium, with nodes told from foci.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PointType {
    NonHyperbolic,
    StableNode,
    StableFocus,
    UnstableNode,
    UnstableFocus,
    Saddle,
    /// Of a map.
    Sink,
    Source,
}

#[derive(Clone)]
pub struct Stability {
    pub system: Linearisation,
    pub blocks: Vec<DiagonalBlock>,
    pub roots: Placement,
}

/// A diagonal block of the linearisation. At least one of `factors` and `threshold` is known.
#[derive(Clone)]
pub struct DiagonalBlock {
    pub has_delays: bool,
    /// Of its characteristic function.
    pub factors: Option<Vec<Factor>>,
    pub threshold: Option<Threshold>,
}

pub fn stability(system: &Linearisation, facts: &Facts) -> Stability {
    stability_given(system, facts, &Cond::TRUE)
}

/// The same, but right only where `premises` hold. They may show a block to be cooperative.
pub fn stability_given(system: &Linearisation, facts: &Facts, premises: &Cond) -> Stability {
    let given = facts.with(premises);
    let placed = |block: &Linearisation| place(block, facts, &given);
    let (blocks, parts): (Vec<DiagonalBlock>, Vec<Placement>) =
        system.blocks(facts).iter().map(placed).unzip();
    Stability { system: system.merged(facts), blocks, roots: Placement::joined(&parts) }
}

fn place(block: &Linearisation, facts: &Facts, given: &Facts) -> (DiagonalBlock, Placement) {
    let by_factors = || by_characteristic(block, facts);
    let is_delayed = |factors: &[Factor]| factors.iter().any(|factor| !factor.delayed.is_empty());
    // The trace and determinant of a small block, and Hayes's test, say all that a threshold would.
    let is_small = block.present.len() <= if block.delayed.is_empty() { 2 } else { 1 }
        && block.delayed.len() <= 1;
    let is_open = !is_small && !block.exprs().all(Expr::is_constant);
    let Some(threshold) = is_open.then(|| Threshold::of(block, given)).flatten() else {
        let (factors, roots) = by_factors();
        let has_delays = is_delayed(&factors);
        return (DiagonalBlock { has_delays, factors: Some(factors), threshold: None }, roots);
    };
    let (factors, others) = halt::within(FACTOR_BUDGET, by_factors).unzip();
    let others = others.unwrap_or_else(|| Placement::unknown(Doubt::OnlyLeadingRoot));
    let (inside, some_outside) = (threshold.is_below(), threshold.is_above());
    let all_outside = Cond::all([some_outside.clone(), others.all_outside]);
    let on_edge = Cond::all([inside.not(), Cond::any([some_outside.not(), others.on_edge])]);
    let has_delays = factors.as_deref().map_or(!block.delayed.is_empty(), is_delayed);
    let block = DiagonalBlock { has_delays, factors, threshold: Some(threshold) };
    (block, Placement { inside, some_outside, all_outside, on_edge })
}

fn by_characteristic(block: &Linearisation, facts: &Facts) -> (Vec<Factor>, Placement) {
    let placed = |factors: Vec<Factor>| {
        let exactly = |factor: &Factor| match factor.delayed.is_empty() {
            true => Some(polynomial::placement(&factor.plain, block.dynamics, facts)),
            false => delay::of_factor(factor, facts),
        };
        let exact: Option<Vec<Placement>> = factors.iter().map(exactly).collect();
        let parts = exact.unwrap_or_else(|| vec![delay::of_spectrum(block, &factors, facts)]);
        (factors, Placement::joined(&parts))
    };
    let by_polynomial = || placed(factors(block, facts));
    let Some(budget) = polynomial_budget(block) else { return by_polynomial() };
    let is_decided = |(_, roots): &(_, Placement)| {
        [&roots.inside, &roots.some_outside, &roots.on_edge].iter().all(|c| c.known().is_some())
    };
    let is_exact = block.exprs().all(|entry| entry.trust() == Trust::Exact);
    let is_quick = is_exact && block.present.len() <= QUICK_SIZE;
    let mut exact =
        halt::within(budget.max(if is_quick { QUICK_BUDGET } else { 0 }), by_polynomial);
    if let Some(found) = exact.take_if(|found| is_decided(found)) {
        return found;
    }
    match numerical::factors(&block.present).map(placed) {
        Some(found) if is_decided(&found) => found,
        Some(found) if exact.is_some() => found,
        Some(found) => {
            let budget = if is_exact { EDGE_BUDGET } else { QUICK_BUDGET };
            halt::within(budget, by_polynomial).filter(is_decided).unwrap_or(found)
        }
        None => exact.unwrap_or_else(by_polynomial),
    }
}

impl Stability {
    pub fn has_delays(&self) -> bool {
        self.blocks.iter().any(|block| block.has_delays)
    }

    /// Whether stability is the same at all lags, as every delay is in a cooperative block.
    pub fn is_delay_independent(&self) -> bool {
        self.blocks.iter().all(|block| !block.has_delays || block.threshold.is_some())
    }

    /// Of the characteristic function, unless it was too large to be worth finding.
    pub fn factors(&self) -> Option<Vec<&Factor>> {
        let each = self.blocks.iter().map(|block| block.factors.as_ref());
        Some(each.collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// Whether solutions spiral: some root is complex or, with delays, the rightmost is.
    fn spirals(&self) -> Cond {
        if !self.has_delays() {
            let Some(factors) = self.factors() else { return Doubt::AllRootsReal.into() };
            return Cond::any(factors.iter().map(|f| polynomial::has_complex_root(&f.plain)));
        }
        match rightmost(&self.system, 1) {
            Some(Ok(spectrum)) => spectrum.leads_with_a_pair().map_or_else(
                || Cond::from(Doubt::RightmostRootReal),
                |spirals| Cond::Known(spirals, Trust::Numerical),
            ),
            Some(Err(reason)) => Doubt::Spectrum(reason).into(),
            None => Cond::from(Doubt::RightmostRootNeedsValues),
        }
    }

    /// Every kind of equilibrium, with the condition for this one to be of it.
    pub fn kinds(&self) -> Vec<(PointType, Cond)> {
        let Placement { inside, some_outside, all_outside, on_edge } = self.roots.clone();
        let both = |a: &Cond, b: &Cond| Cond::all([a.clone(), b.clone()]);
        let repels = both(&some_outside, &on_edge.not());
        let saddle = both(&repels, &all_outside.not());
        let mut kinds = vec![(PointType::NonHyperbolic, on_edge)];
        match self.system.dynamics {
            Dynamics::Flow => {}
            Dynamics::Map => {
                kinds.extend([
                    (PointType::Sink, inside),
                    (PointType::Source, all_outside),
                    (PointType::Saddle, saddle),
                ]);
                return kinds;
            }
        }
        let settled = [&inside, &all_outside].iter().all(|cond| cond.known() == Some(false));
        let spirals = if settled && !self.has_delays() { Cond::FALSE } else { self.spirals() };
        kinds.extend([
            (PointType::StableNode, both(&inside, &spirals.not())),
            (PointType::StableFocus, both(&inside, &spirals)),
        ]);
        // With delays there are always stable roots, so the leading root names the kind.
        let (node, focus, saddle) = match self.has_delays() {
            true => (Cond::FALSE, both(&repels, &spirals), both(&repels, &spirals.not())),
            false => (both(&all_outside, &spirals.not()), both(&all_outside, &spirals), saddle),
        };
        kinds.extend([
            (PointType::UnstableNode, node),
            (PointType::UnstableFocus, focus),
            (PointType::Saddle, saddle),
        ]);
        kinds
    }
}
