//! That there is no periodic orbit, and in the plane that there is one.

use super::attractor::collapse;
use super::dulac::dulac;
use super::invariance::{enclosures, is_half_space, is_lipschitz};
use super::persistence::Attractor;
use super::quadratic::first_integral;
use super::rest::roots;
use super::totals::LinearTotal;
use super::{Argument, Deduction, PhaseSpace, Proofs, Stall, Witness, attempt, obstruction};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Sym, Values};
use crate::numerics::eigen::irreducible_blocks;

/// `function` is Dulac's, for a flow of two states.
pub fn no_cycles(admissible: &PhaseSpace, function: Option<&Expr>) -> Proofs {
    let (space, mut found) = (admissible.closed(), Proofs::new());
    if let Some(function) = function {
        found.prove(admissible, || dulac(&off_faces(&space), [0, 1], Some(function)));
        found.stall = Stall::Function(None);
    } else {
        found.prove(admissible, || in_the_plane(&space));
    }
    found.refute(admissible, || trapped(admissible));
    found.refute(admissible, || centres(admissible));
    if function.is_none() {
        found.prove(admissible, || by_faces(&space));
    }
    found
}

/// With the states positive that, on a periodic orbit, are either always so or always zero.
fn off_faces(space: &PhaseSpace) -> PhaseSpace {
    let is_flat = space.limits.iter().all(|limit| is_half_space(space, limit));
    let polyhedron = if is_flat { space.clone() } else { space.without_limits() };
    let is_plain =
        |rate: &Expr| rate.find(|part| part.is_piecewise() && space.varies(part)).is_none();
    let is_smooth = is_lipschitz(&polyhedron, false) && space.model.rates.iter().all(is_plain);
    space.positive(|k| {
        let on_face = Cond::zero(space.state(k));
        is_smooth
            && space.is_flow()
            && polyhedron.wherever(&on_face, &space.model.rates[k], Signs::NON_NEGATIVE).known()
                == Some(true)
    })
}

/// On a periodic orbit, a group of states that act on one another moves only if it is driven or
/// oscillates by itself. One state cannot, and for two there is Dulac's criterion.
pub(super) fn in_the_plane(space: &PhaseSpace) -> Vec<Argument> {
    let (states, rates) = (space.states(), &space.model.rates);
    let blocks = irreducible_blocks(space.len(), |i, j| rates[i].has(states[j]));
    if !space.is_flow() {
        let is_interval =
            space.len() == 1 && space.without_limits().smoothness().known() == Some(true);
        let rises =
            || space.without_limits().throughout(&rates[0].diff(states[0]), Signs::NON_NEGATIVE);
        return Vec::from_iter(
            is_interval.then(|| Argument::of(rises(), Deduction::Rising)).flatten(),
        );
    }
    // A jump in a rate can turn one state round.
    if space.has_delays() || !crate::model::jumps_in(rates).iter().all(|jump| !space.varies(jump)) {
        return Vec::new();
    }
    if blocks.iter().all(|block| block.len() <= 2) {
        let (inner, mut found) = (off_faces(space), vec![Argument::new()]);
        for block in blocks.iter().filter(|block| block.len() == 2) {
            let pair = inner
                .with_signs(|k| if block.contains(&k) { inner.sign(k) } else { space.sign(k) });
            let proofs = dulac(&pair, [block[0], block[1]], None);
            found = found
                .iter()
                .flat_map(|first| super::attractor::after(first, proofs.clone()))
                .collect();
        }
        if space.len() != 2 || blocks.len() > 1 {
            found.iter_mut().for_each(|argument| argument.steps.push(Deduction::Cascade));
        }
        if !found.is_empty() {
            return found;
        }
    }
    let without = |total: &LinearTotal, k: usize| {
        let name = Sym::private("M", space.len());
        let (space, value) = match total.is_conserved() {
            true => (
                space.naming(
                    name,
                    if space.is_orthant() { Signs::NON_NEGATIVE } else { Signs::ANY },
                ),
                name.into(),
            ),
            false if space.always(&total.decay, Signs::NON_ZERO) => {
                (space.clone(), space.facts.simplify(&(&total.supply / &total.decay)))
            }
            false => return Vec::new(),
        };
        let step = total.settling(&value);
        super::attractor::after(
            &Argument::new().saying(step),
            in_the_plane(&total.without(&space, k, &value)),
        )
    };
    let totals = LinearTotal::all(space);
    let all =
        totals.iter().flat_map(|total| total.group.iter().rev().flat_map(|&k| without(total, k)));
    Vec::from_iter(Argument::best(all))
}

/// Inside the orthant, a function for any equilibrium there rules out a cycle. Then come the faces.
fn by_faces(space: &PhaseSpace) -> Vec<Argument> {
    let inner = off_faces(space);
    if space.has_delays() && !space.is_orthant() || inner.smoothness().known() != Some(true) {
        return Vec::new();
    }
    let mut faces = Argument::new();
    for k in (0..space.len()).filter(|&k| inner.sign(k) != space.sign(k)) {
        let state = space.states()[k];
        if space.wherever(&Cond::zero(state.into()), &space.model.rates[k], Signs::POSITIVE).known()
            == Some(true)
        {
            continue;
        }
        let face = space.restricted(&Values::from([(state, Expr::zero())]));
        let proofs = in_the_plane(&face)
            .into_iter()
            .chain(std::iter::once_with(|| by_faces(&face)).flatten());
        let Some(proof) = Argument::best(proofs) else { return Vec::new() };
        let Some(more) = faces.needing(proof.provided) else { return Vec::new() };
        faces = more.saying(Deduction::Within { zero: vec![state], steps: proof.steps });
    }
    // A periodic orbit is bounded by itself, so bounds in the end are used only if they are needed.
    let plain = Attractor::within(space);
    let bounded = Attractor::of(space, Argument::new());
    let inside = |ends: &Attractor, (point, exists): (Vec<Expr>, Cond)| {
        let base = ends
            .argument
            .clone()
            .needing(Cond::all([exists, super::global::presence(space, &point, false)]))?;
        // A state that is zero at the point must be free to reach it.
        let there = ends
            .space
            .positive(|k| inner.sign(k) == Signs::POSITIVE && !point[k].is_zero())
            .with(&base.provided);
        let base = base.needing(there.smoothness())?;
        base.then(Argument::best(attempt(|| Some(collapse(&there, &point)))?)?)?.then(faces.clone())
    };
    let either = |point: (Vec<Expr>, Cond)| {
        inside(&plain, point.clone()).or_else(|| inside(bounded.as_ref()?, point))
    };
    obstruction::equilibria(space).into_iter().rev().filter_map(either).collect()
}

/// Solutions that stay in a compact part of the plane, whose equilibria are all sources, tend to cycles.
fn trapped(admissible: &PhaseSpace) -> Option<Argument> {
    if admissible.len() != 2 || !admissible.is_flow() || admissible.has_delays() {
        return None;
    }
    let starts = admissible.positive(|_| true);
    let (set, invariance) =
        enclosures(&starts).into_iter().find(|(set, _)| set.set() == admissible.set())?;
    let lasting = Attractor::of(&set, invariance)?
        .with_survivors(&Vec::from_iter(set.states().iter().copied()));
    let argument = lasting.proof()?.needing(obstruction::solidity(&starts))?;
    let space = set.positive(|k| lasting.space.sign(k) == Signs::POSITIVE).with(&argument.provided);
    let (all, is_complete) = obstruction::all_equilibria(&space)?;
    let is_source = |(point, exists): &(Vec<Expr>, Cond)| {
        Some(Cond::any([
            exists.not(),
            space.settled(&roots(&space.with(exists), point, true)?.all_outside),
        ]))
    };
    let sources = all.iter().map(is_source).collect::<Option<Vec<_>>>()?;
    Some(
        argument
            .needing(Cond::all(sources))?
            .needing(is_complete)?
            .saying(Deduction::Refutes(Witness::Trapped)),
    )
}

/// In the plane, the level curves of a first integral round an isolated equilibrium are cycles.
fn centres(admissible: &PhaseSpace) -> Vec<Argument> {
    let centre = |(point, exists): (Vec<Expr>, Cond)| {
        let at = admissible.model.bind(&point);
        let slope =
            |i: usize, j: usize| admissible.model.rates[i].diff(admissible.states()[j]).subs(&at);
        let determinant = slope(0, 0) * slope(1, 1) - slope(0, 1) * slope(1, 0);
        let needs = [
            exists,
            super::space::interior(&admissible.set()).subs(&at),
            Cond::positive(determinant),
        ];
        first_integral(admissible, &point)?.needing(admissible.settled(&Cond::all(needs)))
    };
    let is_planar = admissible.len() == 2 && admissible.is_flow() && !admissible.has_delays();
    let points = is_planar.then(|| obstruction::equilibria(admissible));
    points.into_iter().flatten().filter_map(centre).collect()
}
