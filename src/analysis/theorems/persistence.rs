//! Uniform persistence, one group of states after another.
//!
//! A state persists if it is gained where it is zero. A group that stays absent once it is absent
//! persists if it grows, while rare, wherever the others end up without it (Hutson 1984; Smith and
//! Thieme 2011, chapter 8). The states before it are then known to be present, which leaves one
//! attractor on that face, so that no chain of boundary equilibria can arise.

use super::absorbing::AbsorbingSet;
use super::attractor::{after, collapse};
use super::comparison::{Slopes, growth_rate};
use super::cycles::in_the_plane;
use super::inequality::StateSet;
use super::invariance::{enclosures, limit_points};
use super::rest::RestPoint;
use super::terms::{Shapes, quotient, supremum};
use super::{Argument, Deduction, PhaseSpace, Proofs, Stall, attempt, obstruction, totals};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Sym, Values};
use crate::numerics::eigen::irreducible_blocks;

pub fn persistent(admissible: &PhaseSpace) -> Proofs {
    let orthant = admissible.with_signs(|k| admissible.sign(k).and(Signs::NON_NEGATIVE));
    let (starts, mut found) = (orthant.positive(|_| true), Proofs::new());
    let (mut bounded, mut kept) = (Vec::new(), None);
    found.stall = Stall::Signs;
    for (set, invariance) in enclosures(&starts).into_iter().filter(|(set, _)| set.is_orthant()) {
        kept.get_or_insert(invariance.clone());
        let Some(attractor) = attempt(|| Attractor::of(&set, invariance)) else {
            found.stall = Stall::Boundedness;
            continue;
        };
        let lasting = attractor.with_survivors(set.states());
        found.stall = Stall::Persistence(lasting.missing(set.states()));
        found.prove(admissible, || {
            lasting.proof().filter(|_| lasting.missing(set.states()).is_empty())
        });
        bounded.push(attractor);
        if found.is_complete {
            return found;
        }
    }
    if let Some(kept) = kept.filter(|_| starts.limits.is_empty()) {
        found.refute(admissible, || after(&kept, totals::decline(&starts)));
    }
    found.refute(admissible, || obstruction::boundary_attractors(&starts, None));
    for attractor in &bounded {
        found.refute(admissible, || obstruction::no_interior(attractor));
    }
    found
}

/// What is known of where the solutions of an invariant set end.
#[derive(Clone)]
pub(super) struct Attractor {
    /// The invariant set.
    pub set: PhaseSpace,
    /// A set that holds the attractor. The states that persist are positive in it.
    pub space: PhaseSpace,
    pub argument: Argument,
    /// The states that start positive, and are shown to stay so at every time.
    invaders: Vec<Sym>,
}

impl Attractor {
    /// For solutions that are known to stay in a compact part of `space`.
    pub fn within(space: &PhaseSpace) -> Self {
        Self {
            set: space.clone(),
            space: space.clone(),
            argument: Argument::new(),
            invaders: Vec::new(),
        }
    }

    /// Where solutions may be before they come near the attractor.
    fn on_the_way(&self) -> PhaseSpace {
        self.set
            .closed()
            .positive(|k| self.space.sign(k) == Signs::POSITIVE)
            .with(&self.argument.provided)
    }

    pub fn of(set: &PhaseSpace, invariance: Argument) -> Option<Self> {
        let absorbing = AbsorbingSet::of(set).filter(|found| found.is_uniform)?;
        let (space, bounds) = absorbing.limits();
        let space = space.with(&Cond::all(limit_points(set).limits));
        Some(Self { space, argument: invariance.then(bounds)?, ..Self::within(set) })
    }

    /// The argument so far, if solutions also meet no singularity on their way.
    pub fn proof(&self) -> Option<Argument> {
        self.argument.clone().needing(self.on_the_way().smoothness())
    }

    pub fn missing(&self, wanted: &[Sym]) -> Vec<Sym> {
        wanted
            .iter()
            .copied()
            .filter(|&state| self.space.facts.of_symbol(state) != Signs::POSITIVE)
            .collect()
    }

    fn including(&self, group: &[usize], proof: Argument) -> Option<Self> {
        let space = self.space.with(&proof.provided).positive(|k| group.contains(&k));
        Some(Self { space, argument: self.argument.clone().then(proof)?, ..self.clone() })
    }

    fn open(&self) -> Vec<usize> {
        (0..self.space.len()).filter(|&k| self.space.sign(k) == Signs::NON_NEGATIVE).collect()
    }

    /// With the states that are gained where they are zero, from any start.
    pub fn with_fed(&self, wanted: &[Sym]) -> Self {
        let whole = self.on_the_way();
        let is_smooth = whole.smoothness().known() == Some(true);
        let fed = |k: usize| {
            let space = if whole.is_flow() { &self.space } else { &whole };
            let on_face = Cond::zero(space.state(k));
            let place = if space.is_flow() { on_face.clone() } else { Cond::TRUE };
            let rate = &space.model.rates[k];
            let is_fed = match is_smooth {
                true => space.wherever(&place, rate, Signs::POSITIVE).known() == Some(true),
                false => is_supplied(space, k),
            };
            let gain = space.facts.simplify(&StateSet::new(space, &place, &[]).reduced(rate));
            self.including(
                &[k],
                Argument::of(
                    Cond::exactly(is_fed),
                    Deduction::Fed { state: space.states()[k], gain },
                )?,
            )
        };
        let mut open =
            self.open().into_iter().filter(|&k| wanted.contains(&self.space.states()[k]));
        open.find_map(fed).map_or_else(|| self.clone(), |more| more.with_fed(wanted))
    }

    /// That a group which starts positive is not wiped out, however far from the attractor it starts.
    fn stays_present(&self, group: &[usize]) -> Option<Argument> {
        let whole = self.on_the_way();
        let smooth = Argument::new().needing(whole.smoothness())?;
        if whole.is_flow() {
            return Some(smooth);
        }
        let is_present = |k: usize| k == group[0] || self.invaders.contains(&whole.states()[k]);
        let starts = self.set.with(&self.argument.provided).positive(is_present);
        smooth.needing(starts.throughout(&whole.model.rates[group[0]], Signs::POSITIVE))
    }

    /// With as many of the `wanted` states as are shown to persist, from starts where they are positive.
    pub fn with_survivors(&self, wanted: &[Sym]) -> Self {
        let fed = self.with_fed(wanted);
        let (space, open) = (&fed.space, fed.open());
        let feeds = |i: usize, j: usize| {
            let (to, from) = (open[i], open[j]);
            let rate = &space.model.rates[to];
            space.is_flow()
                && rate.has(space.states()[from])
                && space
                    .positive(|k| k == from)
                    .wherever(&Cond::zero(space.state(to)), rate, Signs::POSITIVE)
                    .known()
                    == Some(true)
        };
        let groups = irreducible_blocks(open.len(), feeds)
            .into_iter()
            .map(|group| Vec::from_iter(group.into_iter().map(|i| open[i])));
        let invades = |group: Vec<usize>| {
            Some((attempt(|| invasion(space, &group, fed.stays_present(&group)?))?, group))
        };
        let groups =
            groups.filter(|group| group.iter().all(|&k| wanted.contains(&space.states()[k])));
        let first = Argument::best_with(groups.filter_map(invades));
        let more = first.and_then(|(proof, group)| {
            let invaders =
                fed.invaders.iter().copied().chain(group.iter().map(|&k| space.states()[k]));
            Some(Self { invaders: invaders.collect(), ..fed.including(&group, proof)? })
        });
        more.map_or(fed, |more| more.with_survivors(wanted))
    }
}

/// Whether x′ ≥ Λ − C·x, which needs no continuity where a total in a divisor vanishes.
fn is_supplied(space: &PhaseSpace, k: usize) -> bool {
    let set = StateSet::new(space, &Cond::TRUE, &[]);
    let bound =
        |variable: &Expr| Some(set.range(variable.undelayed().as_symbol()?)[1].clone()?.value);
    let terms = Shapes::default().of(space, &space.model.rates[k]);
    let is_gain = |term: &&super::terms::Flux| {
        space.always(&(&term.coefficient * &term.shape), Signs::NON_NEGATIVE)
    };
    space.is_flow()
        && terms.iter().any(|term| {
            !space.varies(&term.shape)
                && space.always(&(&term.coefficient * &term.shape), Signs::POSITIVE)
        })
        && terms.iter().filter(|term| !is_gain(term)).all(|loss| {
            quotient(space, &loss.shape, &space.state(k))
                .is_some_and(|per_head| supremum(space, &per_head, &bound).is_some())
        })
}

/// That a group whose members all feed one another grows while it is rare.
fn invasion(space: &PhaseSpace, group: &[usize], base: Argument) -> Option<Argument> {
    let states: Vec<Sym> = group.iter().map(|&k| space.states()[k]).collect();
    let absent: Values = states.iter().map(|&state| (state, Expr::zero())).collect();
    if !group.iter().all(|&k| space.facts.vanishes(&space.put(&space.model.rates[k], &absent))) {
        return None;
    }
    let face = space.with(&base.provided).restricted(&absent);
    let growth = if let [k] = *group {
        growth_rate(space, k).map(|growth| space.facts.simplify(&space.put(&growth, &absent)))
    } else {
        None
    };
    let invades = |without: Argument, at, growth| {
        let step =
            Deduction::Invades { states: states.clone(), without: without.steps, at, growth };
        base.clone().needing(without.provided).map(|argument| argument.saying(step))
    };
    if let Some(growth) = growth
        .as_ref()
        .filter(|growth| !face.varies(growth) || face.always(growth, Signs::POSITIVE))
    {
        return invades(
            Argument::new().needing(face.throughout(growth, Signs::POSITIVE))?,
            None,
            Some(growth.clone()),
        );
    }
    let mut ends = Attractor::of(&face, Argument::new())?;
    ends.argument.steps.retain(|step| !matches!(step, Deduction::Confined));
    ends.space = ends.space.positive(|k| face.sign(k) == Signs::POSITIVE);
    let by_bounds = growth.as_ref().and_then(|growth| {
        invades(
            ends.argument.clone().needing(ends.space.throughout(growth, Signs::POSITIVE))?,
            None,
            Some(growth.clone()),
        )
    });
    let by_point = || {
        let ends = Attractor::within(&face).with_fed(face.states());
        obstruction::equilibria(&ends.space).into_iter().find_map(|(point, exists)| {
            let base = ends.argument.clone().needing(Cond::all([
                exists,
                super::global::presence(&ends.space, &point, false),
            ]))?;
            let proof = base
                .clone()
                .then(Argument::best(collapse(&ends.space.with(&base.provided), &point))?)?;
            let mut whole = face.model.bind(&point);
            whole.extend(absent.clone());
            let there = space.with(&proof.provided);
            let rest = RestPoint::exact(
                &there,
                &Vec::from_iter(space.states().iter().map(|state| whole[state].clone())),
            );
            let (is_cooperative, threshold) = Slopes::at(&rest)?.threshold(&there, group)?;
            let proof =
                proof.needing(is_cooperative)?.needing(there.settled(&threshold.is_above()))?;
            let at = face.model.general_point().into_iter().zip(point).collect();
            invades(
                proof,
                Some(at),
                growth.as_ref().map(|growth| space.facts.simplify(&rest.value(growth))),
            )
        })
    };
    match by_bounds {
        Some(proof) if proof.is_unconditional() => Some(proof),
        other => {
            let by_equilibria =
                || base.clone().then(at_each_equilibrium(&face, states[0], growth.as_ref()?)?);
            attempt(by_point).or_else(|| attempt(by_equilibria)).or(other)
        }
    }
}

/// A flow in the plane that has no periodic orbit spends almost all its time near equilibria, so those
/// are the only places where the growth rate must be positive (Schreiber 2000).
fn at_each_equilibrium(face: &PhaseSpace, state: Sym, growth: &Expr) -> Option<Argument> {
    if !face.is_flow() || growth.is_delayed() {
        return None;
    }
    let plain = face.without_limits();
    let no_cycles = Argument::best(in_the_plane(&plain))?;
    let (all, is_complete) = obstruction::all_equilibria(&plain)?;
    let grows = |(point, exists): &(Vec<Expr>, Cond)| {
        let rate = Cond::positive(growth.subs(&face.model.bind(point)));
        Cond::any([exists.not(), face.with(exists).settled(&rate)])
    };
    let provided = Cond::all(all.iter().map(grows).chain([is_complete, no_cycles.provided]));
    Argument::of(
        face.settled(&provided),
        Deduction::InvadesEach { state, growth: growth.clone(), without: no_cycles.steps },
    )
}
