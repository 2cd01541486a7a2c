//! Global stability: which methods are tried, and on which invariant set.

use super::attractor::{FUNCTION_METHODS, after, by_function, collapse, core};
use super::inequality::StateSet;
use super::invariance::{enclosures, is_linear, limit_points};
use super::persistence::Attractor;
use super::quadratic::first_integral;
use super::rest::{RestPoint, roots};
use super::space::interior;
use super::{
    Argument, PhaseSpace, Proofs, Stall, Witness, attempt, function, monotone, obstruction, totals,
};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Values};

/// The claim that an equilibrium is stable, and attracts all the starts.
pub struct Attraction {
    pub admissible: PhaseSpace,
    /// What else the starts satisfy.
    pub region: Cond,
    pub point: Vec<Expr>,
    /// Whether its coordinates are already known to be admissible, and not zero unless written so.
    pub is_present: bool,
    /// The Lyapunov function to use, and no other.
    pub function: Option<Expr>,
}

/// That the coordinates which are not written 0 are positive, in the states that are not negative.
pub(super) fn presence(space: &PhaseSpace, point: &[Expr], is_known: bool) -> Cond {
    let signed =
        (0..point.len()).filter(|&k| !is_known && !point[k].is_zero() && !space.sign(k).has(-1));
    space.settled(&Cond::all(signed.map(|k| Cond::positive(point[k].clone()))))
}

pub fn globally_stable(claim: &Attraction) -> Proofs {
    let admissible = &claim.admissible;
    let zeroed = |c: &Expr| if admissible.facts.vanishes(c) { Expr::zero() } else { c.clone() };
    let point: Vec<Expr> = claim.point.iter().map(zeroed).collect();
    let (starts, mut found) = (admissible.with(&claim.region), Proofs::new());
    let mut search = Search { claim, point: &point, found: &mut found, is_tested: false };
    // With values, or with a state at zero, the linearisation is the cheapest test.
    if admissible.model.parameters().is_empty() || point.iter().any(Expr::is_zero) {
        search.test_locally();
    }
    let sets = enclosures(&starts);
    for (set, invariance) in &sets {
        if let Some(base) = attempt(|| invariance.clone().needing(search.placement(set))) {
            let set = set.with(&base.provided);
            // A total that is held fixed takes the place of one state.
            let fixed =
                StateSet::new(&set.without_limits(), &Cond::all(equalities(&set)), &[]).solved();
            let kept = (0..point.len()).filter(|&k| !fixed.contains_key(&set.states()[k]));
            let smaller: Vec<Expr> = kept.map(|k| point[k].clone()).collect();
            match fixed.is_empty() || claim.function.is_some() {
                true => search.on(&set, &starts, &point, &base),
                false => {
                    search.on(&set.restricted(&fixed), &starts.restricted(&fixed), &smaller, &base)
                }
            }
        }
    }
    search.test_locally();
    for (set, invariance) in &sets {
        let outside = (0..point.len())
            .filter(|&k| !set.sign(k).has(-1) && !point[k].is_zero() && !claim.is_present);
        let witness = |k: usize| {
            let is_negative = admissible.settled(&Cond::negative(point[k].clone()));
            Argument::refuting(
                Cond::all([
                    invariance.provided.clone(),
                    is_negative,
                    obstruction::solidity(&starts),
                ]),
                Witness::Outside(set.states()[k]),
            )
        };
        found.refute(admissible, || Vec::from_iter(outside.filter_map(witness)));
    }
    found.refute(admissible, || {
        totals::conservation(&starts)?.needing(obstruction::solidity(&starts))
    });
    found.refute(admissible, || {
        let is_present = presence(admissible, &point, claim.is_present);
        first_integral(&starts, &point)?
            .needing(Cond::all([is_present, obstruction::solidity(&starts)]))
    });
    found.refute(admissible, || obstruction::other_equilibria(&starts, &point));
    found.refute(admissible, || obstruction::boundary_attractors(&starts, Some(&point)));
    found.refute(admissible, || obstruction::growth(&starts, &sets, false));
    if let Some(given) = claim.function.as_ref().filter(|_| !found.is_complete) {
        let increase =
            || Argument::best(function::increase(&function::where_defined(&starts, given), given));
        found.stall = Stall::Function(attempt(increase));
    }
    found
}

fn equalities(set: &PhaseSpace) -> Vec<Cond> {
    let is_flat =
        |limit: &&Cond| matches!(limit, Cond::Sign(side, Signs::ZERO) if is_linear(set, side));
    set.limits.iter().filter(is_flat).cloned().collect()
}

struct Search<'a> {
    claim: &'a Attraction,
    point: &'a [Expr],
    found: &'a mut Proofs,
    /// Whether instability has been looked for.
    is_tested: bool,
}

impl Search<'_> {
    fn test_locally(&mut self) {
        let admissible = &self.claim.admissible;
        if !std::mem::replace(&mut self.is_tested, true) {
            self.found.refute(admissible, || {
                obstruction::instability(
                    admissible,
                    self.point,
                    presence(admissible, self.point, self.claim.is_present).known() == Some(true),
                )
            });
        }
    }

    fn prove(&mut self, method: impl FnOnce() -> Vec<Argument>) {
        self.found.prove(&self.claim.admissible, method);
        // The two together often cover all values, which ends the search.
        if !self.found.proofs.is_empty() {
            self.test_locally();
        }
    }

    /// That the point is in the set, and that being stable within it is being stable.
    fn placement(&self, set: &PhaseSpace) -> Cond {
        let (admissible, at) = (&self.claim.admissible, set.model.bind(self.point));
        let is_present = presence(set, self.point, self.claim.is_present);
        let set = set.with(&is_present);
        // The signs that `is_present` is not about.
        let capped = (0..set.len()).filter(|&k| !set.sign(k).has(1));
        let capped = capped.map(|k| Cond::sign(set.state(k), set.sign(k).or(Signs::ZERO)));
        let is_inside = set.settled(&Cond::all(capped.chain(set.closed().limits)).subs(&at));
        let (all, stated) = (set.set(), admissible.set());
        let is_new = |side: &&Cond| {
            !stated.conjuncts().contains(side)
                && !admissible.closed().set().conjuncts().contains(side)
        };
        let is_clear = |side: &Cond| match side {
            Cond::Sign(state, Signs::NON_NEGATIVE)
                if let Some(k) = state.as_symbol().and_then(|name| set.model.place(name)) =>
            {
                Cond::exactly(!self.point[k].is_zero())
            }
            _ => set.settled(&interior(side).subs(&at)),
        };
        let mut is_stable = Cond::all(all.conjuncts().iter().filter(is_new).map(is_clear));
        if is_stable.known() != Some(true) {
            is_stable = Cond::any([
                is_stable,
                roots(&set, self.point, true)
                    .map_or(Cond::FALSE, |roots| set.settled(&roots.inside)),
            ]);
        }
        Cond::all([is_present, is_inside, is_stable])
    }

    fn on(&mut self, set: &PhaseSpace, starts: &PhaseSpace, point: &[Expr], base: &Argument) {
        let given = self.claim.function.as_ref();
        let states = |picked: &dyn Fn(usize) -> bool| {
            Vec::from_iter((0..set.len()).filter(|&k| picked(k)).map(|k| set.states()[k]))
        };
        let (positive, support) =
            (states(&|k| starts.sign(k) == Signs::POSITIVE), states(&|k| !point[k].is_zero()));
        let space = limit_points(set);
        if let Some(given) = given {
            self.prove(|| {
                let (space, point, follow) = core(&space, point, &|state| given.has(state));
                let last = Argument { provided: Cond::TRUE, steps: Vec::from_iter(follow) };
                let proofs = function::attraction(&space, &point, &positive, given).into_iter();
                after(base, proofs.filter_map(|proof| proof.then(last.clone())).collect())
            });
        } else {
            (0..FUNCTION_METHODS).for_each(|method| {
                self.prove(|| after(base, by_function(&space, point, &positive, method)))
            });
            if set.len() == 1 && positive == support && !support.is_empty() {
                let own = Argument { provided: base.provided.clone(), steps: Vec::new() };
                let interval = if set.limits.is_empty() {
                    set.positive(|_| true)
                } else {
                    starts.with(&base.provided)
                };
                self.prove(|| after(&own, Vec::from_iter(monotone::unimodal(&interval, point))));
            }
        }
        if self.found.is_complete {
            return;
        }
        let Some(attractor) = attempt(|| Attractor::of(set, base.clone())) else {
            self.found.stall = if set.is_orthant() { Stall::Certificate } else { Stall::Signs };
            return;
        };
        let fed = attractor.with_fed(&support);
        self.prove(|| finish(&fed, point, given));
        let wanted = Vec::from_iter(
            support
                .iter()
                .copied()
                .filter(|state| positive.contains(state) || fed.missing(&[*state]).is_empty()),
        );
        if !self.found.is_complete && !fed.missing(&wanted).is_empty() {
            let lasting = fed.with_survivors(&wanted);
            if lasting.missing(&wanted) != fed.missing(&wanted) {
                self.prove(|| finish(&lasting, point, given));
            }
        }
        self.found.stall = match set.positive(|k| !point[k].is_zero()).smoothness().known() {
            Some(false) => Stall::Smoothness,
            _ => Stall::Certificate,
        };
    }
}

/// Proofs that the attractor is the point.
fn finish(attractor: &Attractor, point: &[Expr], given: Option<&Expr>) -> Vec<Argument> {
    let Some(base) = attractor.proof() else { return Vec::new() };
    let space = attractor.space.with(&base.provided);
    let Some(given) = given else { return after(&base, collapse(&space, point)) };
    // On the attractor the function need not be positive or proper: it has one value on both the α- and
    // the ω-limits of a solution, and so is constant along it.
    let own = Vec::from_iter((0..space.len()).filter(|&k| given.has(space.states()[k])));
    let Some(base) = base.needing(space.smoothness_of(std::slice::from_ref(given))) else {
        return Vec::new();
    };
    let pinned: Values = own.iter().map(|&k| (space.states()[k], point[k].clone())).collect();
    let rest: Vec<Expr> =
        (0..space.len()).filter(|k| !own.contains(k)).map(|k| point[k].clone()).collect();
    let descents = function::descents(&RestPoint::exact(&space, point), given, Some(&own));
    let whole = |descent: Argument| {
        after(&descent, collapse(&space.with(&descent.provided).restricted(&pinned), &rest))
    };
    after(&base, descents.into_iter().flat_map(whole).collect())
}
