//! Solving polynomial systems by triangular decomposition.
//!
//! Factor and branch; eliminate linear unknowns; only then take subresultants, splitting cases
//! wherever a leading coefficient may vanish (Wang, Elimination Methods, 2001).

mod groebner;
mod system;
mod tower;

use super::{Poly, Var};
use crate::halt;
use std::collections::BTreeSet;
use system::{Pivot, PolySystem};
use tower::Regularity;

/// What elimination may spend on a numerical system before a Gröbner basis is tried.
const FIRST_TURN: u64 = 100_000;

/// The points where every level vanishes and nothing in `nonzero` does.
///
/// Without parameters or free unknowns, each level has only simple roots over each point of
/// those before it, and `nonzero` holds at every point.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    /// In solving order, the nonlinear levels first. Each is irreducible, and involves only
    /// its own unknown, those of earlier levels and the free ones.
    pub levels: Vec<(Var, Poly)>,
    pub free: Vec<Var>,
    /// Irreducible polynomials, among them the factors of the levels' leading coefficients
    /// that involve unknowns.
    pub nonzero: Vec<Poly>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decomposition {
    /// Disjoint and not empty; their union is the set of complex solutions.
    pub chains: Vec<Chain>,
    /// Irreducible polynomials in the parameters alone that were assumed not to vanish.
    pub generic: Vec<Poly>,
}

/// Solves `equations = 0, nonzero ≠ 0`. Variables other than the unknowns are parameters.
pub fn decompose(equations: &[Poly], nonzero: &[Poly], unknowns: &[Var]) -> Decomposition {
    let mut vars = equations.iter().chain(nonzero).flat_map(Poly::vars);
    let numerical = vars.all(|var| unknowns.contains(&var));
    let mut solver =
        Decomposer { unknowns, numerical, chains: Vec::new(), generic: BTreeSet::new() };
    let mut system = PolySystem { pending: equations.to_vec(), ..PolySystem::default() };
    if !nonzero.iter().any(Poly::is_zero) {
        nonzero.iter().flat_map(Poly::irreducibles).for_each(|factor| system.exclude(factor));
        solver.solve(system);
    }
    Decomposition { chains: solver.chains, generic: solver.generic.into_iter().collect() }
}

struct Decomposer<'a> {
    unknowns: &'a [Var],
    /// Whether there are no parameters.
    numerical: bool,
    chains: Vec<Chain>,
    generic: BTreeSet<Poly>,
}

impl Decomposer<'_> {
    /// Works through the cases depth first, on the heap.
    fn solve(&mut self, system: PolySystem) {
        let mut stack = vec![system];
        while let Some(system) = stack.pop() {
            halt::spend(system.weight());
            let cases =
                if system.pending.is_empty() { self.step(system) } else { self.branch(system) };
            stack.extend(cases.into_iter().rev());
        }
    }

    fn is_parametric(&self, poly: &Poly) -> bool {
        poly.terms().flat_map(|term| term.0).all(|power| !self.unknowns.contains(&power.0))
    }

    /// The factors that may vanish, simplest first. Those in the parameters become generic.
    fn live_factors(&mut self, poly: &Poly, system: &PolySystem) -> Vec<Poly> {
        let (generic, mut live): (Vec<_>, _) =
            poly.irreducibles().partition(|f| self.is_parametric(f));
        self.generic.extend(generic);
        live.retain(|factor| !system.excludes(factor));
        live.sort_by_key(|factor| (factor.len(), factor.total_degree()));
        live
    }

    /// Turns the simplest pending equation into cases, one for each factor.
    fn branch(&mut self, mut system: PolySystem) -> Vec<PolySystem> {
        system.pending.sort_by_cached_key(|p| {
            std::cmp::Reverse((!self.is_parametric(p), p.len(), p.total_degree()))
        });
        let Some(equation) = system.pending.pop().filter(|equation| !equation.is_zero()) else {
            return vec![system];
        };
        if system.equations.iter().any(|known| equation.divide(known).is_some()) {
            return vec![system];
        }
        let factors = self.live_factors(&equation, &system);
        let mut cases = vec![system; factors.len()];
        for (k, case) in cases.iter_mut().enumerate() {
            factors[..k].iter().for_each(|earlier| case.exclude(earlier.clone()));
            case.equations.push(factors[k].clone());
        }
        cases
    }

    /// Adds `poly ≠ 0`; false if that plainly contradicts the equations.
    fn assume(&mut self, system: &mut PolySystem, poly: &Poly) -> bool {
        for factor in poly.irreducibles() {
            if self.is_parametric(&factor) {
                self.generic.insert(factor);
            } else {
                system.exclude(factor);
            }
        }
        !system.is_contradictory()
    }

    /// One elimination in a system whose equations are all irreducible.
    fn step(&mut self, mut system: PolySystem) -> Vec<PolySystem> {
        if system.is_contradictory() {
            return Vec::new();
        }
        if self.numerical && system.reduce_by_univariates() {
            return vec![system];
        }
        let Some(pivot) = system.pivot(self.unknowns) else { return self.finish(system) };
        if self.numerical && !system.tried_groebner && !pivot.is_easy && system.vars().len() > 2 {
            return self.race(system);
        }
        let Pivot { index, var, .. } = pivot;
        let poly = system.equations.remove(index);
        let lead = poly.leading(var);
        let degenerate = (!self.live_factors(&lead, &system).is_empty()).then(|| {
            let rest = &poly - &lead * Poly::var(var).pow(poly.degree(var));
            system.clone().with([lead.clone(), rest])
        });
        let mut cases = Vec::new();
        if self.assume(&mut system, &lead) {
            let partners = system.equations.iter().enumerate().filter(|(_, q)| q.has(var));
            let partner = partners.min_by_key(|(_, q)| (q.degree(var), q.len())).map(|(k, _)| k);
            if poly.degree(var) == 1 {
                cases.extend(system.eliminate(var, poly));
            } else if let Some(k) = partner {
                let partner = system.equations.remove(k);
                system.focus = Some(var);
                cases = self.common_roots(system, poly, &partner, var);
            } else {
                system.tower.push((var, poly));
                cases.push(system);
            }
        }
        cases.extend(degenerate);
        cases
    }

    /// One case for each degree that the gcd of two equations can have: it is the first
    /// subresultant whose leading coefficient does not vanish.
    fn common_roots(
        &mut self,
        mut system: PolySystem,
        low: Poly,
        high: &Poly,
        var: Var,
    ) -> Vec<PolySystem> {
        let mut cases = Vec::new();
        for gcd in high.subresultants(&low, var).into_iter().rev() {
            let lead = gcd.leading(var);
            if gcd.has(var) {
                let mut case = system.clone().with([gcd]);
                if self.assume(&mut case, &lead) {
                    cases.push(case);
                }
            }
            if self.is_parametric(&lead) {
                self.generic.extend(lead.irreducibles());
                return cases;
            }
            system.pending.push(lead);
        }
        cases.push(system.with([low]));
        cases
    }

    /// Elimination keeps sparse systems small, but on dense ones it drowns in extraneous factors,
    /// and a lexicographic basis is the better start. They take turns, with rising allowances.
    fn race(&mut self, mut system: PolySystem) -> Vec<PolySystem> {
        system.tried_groebner = true;
        let before = self.chains.len();
        let mut allowance = FIRST_TURN;
        while halt::within(allowance, || self.solve(system.clone())).is_none() {
            self.chains.truncate(before);
            allowance = allowance.checked_mul(6).unwrap_or_else(|| halt::give_up());
            let basis = || groebner::lexicographic(&system.equations, &system.nonzero);
            match halt::within(allowance, basis) {
                Some(Some(basis)) => {
                    return vec![PolySystem { equations: Vec::new(), ..system }.with(basis)];
                }
                Some(None) => return vec![system],
                // Stops here if the caller's budget is what ran out.
                None => halt::spend(1),
            }
        }
        Vec::new()
    }

    /// Records a triangular system, unless it has to be split further.
    fn finish(&mut self, mut system: PolySystem) -> Vec<PolySystem> {
        let tower: Vec<_> = system.tower.iter().rev().cloned().collect();
        let levels: Vec<_> = tower.iter().chain(system.linear.iter().rev()).cloned().collect();
        let solved = |var: &Var| levels.iter().any(|level| level.0 == *var);
        let free: Vec<Var> = self.unknowns.iter().copied().filter(|var| !solved(var)).collect();
        // One irreducible level divides no condition, or the system would have been dropped.
        let doubtful = system.nonzero.iter().filter(|_| tower.len() > 1);
        let nonzero: Vec<Poly> = doubtful.flat_map(Poly::irreducibles).collect();
        if self.numerical && free.is_empty() {
            match tower::examine(&tower, &nonzero) {
                Regularity::Unit => {}
                Regularity::Zero => return Vec::new(),
                Regularity::Splits(k, parts) => {
                    let others = tower.iter().enumerate().filter(|level| level.0 != k);
                    system.tower.clear();
                    system.focus = None;
                    system.pending.extend(others.map(|(_, level)| level.1.clone()));
                    return parts.into_iter().map(|part| system.clone().with([part])).collect();
                }
            }
        } else if !tower::is_inhabited(&tower, &nonzero) {
            return Vec::new();
        }
        self.chains.push(Chain { levels, free, nonzero: system.conditions.into_iter().collect() });
        Vec::new()
    }
}
