//! Boundedness, by weighted sums W with W′ + kW ≤ M.
//!
//! The states are bounded a few at a time, each sum using the bounds before it. The weights make
//! each gain that could be large cancel against the loss that it comes from.

mod envelope;
mod level;

use super::inequality::StateSet;
use super::invariance::enclosures;
use super::terms::{extreme, magnitude};
use super::totals::populations;
use super::{Argument, Deduction, PhaseSpace, Proofs, Stall, obstruction};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Func, Sym};
use crate::model::shifted;
use envelope::Envelope;
use level::{largest_root, radius, squares};

pub fn bounded(admissible: &PhaseSpace) -> Proofs {
    let mut found = Proofs::new();
    let sets = enclosures(admissible);
    for (space, invariance) in &sets {
        found.prove(admissible, || invariance.clone().then(AbsorbingSet::of(space)?.argument));
    }
    found.refute(admissible, || obstruction::growth(admissible, &sets, true));
    if sets.iter().all(|(space, _)| !space.is_orthant()) {
        found.stall = Stall::Signs;
    }
    found
}

/// States, or their earlier values, with their weights.
type Weighted = Vec<(Expr, Expr)>;

#[derive(Clone)]
pub(super) struct AbsorbingSet {
    space: PhaseSpace,
    /// For each state, the most that it is in the end.
    bounds: Vec<Option<Expr>>,
    pub argument: Argument,
    /// Whether the bounds are the same for every start.
    pub is_uniform: bool,
}

impl AbsorbingSet {
    /// For the solutions in an invariant set.
    pub fn of(space: &PhaseSpace) -> Option<Self> {
        let set = StateSet::new(space, &Cond::TRUE, &[]);
        let ranges: Vec<_> = space.states().iter().map(|&state| set.range(state)).collect();
        let bounds =
            ranges.iter().map(|[_, high]| high.as_ref().map(|end| end.value.clone())).collect();
        let mut found =
            Self { space: space.closed(), bounds, argument: Argument::new(), is_uniform: true };
        if ranges.iter().flatten().all(Option::is_some) {
            found.argument.steps.extend((space.len() > 0).then_some(Deduction::Confined));
            return Some(found);
        } else if space.model.lags().iter().any(|lag| space.varies(lag)) {
            return None;
        } else if !space.is_orthant() {
            return Some(Self {
                argument: Argument::new().saying(squares(&found.space)?),
                ..found
            });
        }
        let groups = populations(space);
        while found.bounds.iter().any(Option::is_none) {
            found = found.extended(&groups)?;
        }
        Some(found)
    }

    /// With one more state bounded, if possible for all values and uniformly.
    fn extended(&self, groups: &[Vec<usize>]) -> Option<Self> {
        let unit = |group: &[usize]| {
            Weighted::from_iter(group.iter().map(|&k| (self.space.state(k), Expr::one())))
        };
        let open = || (0..self.bounds.len()).filter(|&k| self.bounds[k].is_none());
        // A total that has bounded states in it is clumsy, so it comes last.
        let totals = |are_all_open: bool| {
            let count = move |group: &Vec<usize>| open().filter(|k| group.contains(k)).count();
            groups
                .iter()
                .filter(move |group| {
                    count(group) > 0 && (count(group) == group.len()) == are_all_open
                })
                .map(|group| unit(group))
        };
        let weighted = [true, false]
            .into_iter()
            .flat_map(|is_unit| open().filter_map(move |k| self.with_donors(k, is_unit)));
        let mut fallbacks = Vec::new();
        for members in
            totals(true).chain(open().map(|k| unit(&[k]))).chain(weighted).chain(totals(false))
        {
            let envelope = self.envelope(&members);
            for (provided, next) in
                [self.absorbed(&members, &envelope), self.capped(&members, &envelope)]
                    .into_iter()
                    .flatten()
            {
                let provided = self.space.settled(&provided);
                let Some(argument) = next.argument.clone().needing(provided.clone()) else {
                    continue;
                };
                let next = Self { space: next.space.with(&provided), argument, ..next };
                if provided.known() == Some(true) && next.is_uniform == self.is_uniform {
                    return Some(next);
                }
                fallbacks.push((provided.known().is_none(), next));
            }
        }
        fallbacks
            .into_iter()
            .min_by_key(|(is_conditional, _)| *is_conditional)
            .map(|(_, next)| next)
    }

    fn bound(&self, variable: &Expr) -> Option<Expr> {
        self.bounds[self.space.model.place(variable.undelayed().as_symbol()?)?].clone()
    }

    /// That the gains without a bound are in fact losses.
    fn tamed(&self, envelope: &Envelope) -> Cond {
        Cond::all(envelope.untamed.iter().map(|flux| {
            match self.space.facts.signs(&flux.shape).has(-1) {
                true => Cond::zero(flux.coefficient.clone()),
                false => Cond::sign(flux.coefficient.clone(), Signs::NON_POSITIVE),
            }
        }))
    }

    fn with_limit(&self, members: &Weighted, limit: &Expr, step: Deduction) -> Self {
        let mut next = Self { argument: self.argument.clone().saying(step), ..self.clone() };
        for (member, weight) in members {
            let place =
                member.undelayed().as_symbol().and_then(|name| self.space.model.place(name));
            place
                .into_iter()
                .for_each(|k| _ = next.bounds[k].get_or_insert_with(|| limit / weight));
        }
        next
    }

    fn absorbed(&self, members: &Weighted, envelope: &Envelope) -> Option<(Cond, Self)> {
        let (space, mut change) = (&self.space, envelope.formula());
        let alone = match &members[..] {
            [(state, _)] if space.is_flow() => self.last_zero(state, envelope, &mut change),
            _ => None,
        };
        let (provided, limit) = alone
            .map(|limit| (Cond::TRUE, limit))
            .or_else(|| self.decaying(members, envelope, &mut change))?;
        let limit = space.facts.simplify(&limit);
        let (is_robust, is_eventual) = self.robustness(members, envelope);
        let step =
            Deduction::Bound { total: sum(members), change, limit: limit.clone(), is_eventual };
        Some((
            Cond::all([provided, is_robust, self.tamed(envelope)]),
            self.with_limit(members, &limit, step),
        ))
    }

    /// The bounds before hold only in the limit, and until then those states may have any size. So a
    /// gain that grows with them must be outweighed by a loss of higher degree, or be at most linear
    /// beside a linear decay: the sum can then not escape first. Gives that condition, and whether the
    /// envelope uses such bounds at all.
    fn robustness(&self, members: &Weighted, envelope: &Envelope) -> (Cond, bool) {
        let mut early = self.clone();
        let names = Vec::from_iter((0..self.bounds.len()).map(|k| Sym::private("early bound", k)));
        for (bound, &name) in
            early.bounds.iter_mut().zip(&names).filter(|(bound, _)| bound.is_some())
        {
            *bound = Some(name.into());
            early.space.facts.symbols.insert(name, Signs::POSITIVE);
        }
        let (space, wide) = (&early.space, early.envelope(members));
        let is_held = |(base, exponent, coefficient): &(Expr, Expr, Expr)| {
            let is_higher = |(n, loss): &(Expr, Expr)| {
                space.always(loss, Signs::NEGATIVE)
                    && space.always(&(n - exponent), Signs::POSITIVE)
            };
            if !coefficient.has_any(&names)
                || space.always(coefficient, Signs::NON_POSITIVE)
                || wide.of(base).iter().any(is_higher)
                || self.bound(base).is_some()
            {
                return Cond::TRUE;
            }
            let linear = Expr::sum(
                envelope.of(base).into_iter().filter(|(n, _)| n.is_one()).map(|(_, c)| c),
            );
            let decays =
                if envelope.crowding.is_some() { Cond::TRUE } else { Cond::negative(linear) };
            Cond::all([Cond::sign(exponent - Expr::one(), Signs::NON_POSITIVE), decays])
        };
        let leans_on_bound = |(member, _): &(Expr, Expr)| {
            self.bound(member).is_some()
                && !envelope
                    .of(member)
                    .iter()
                    .all(|(n, c)| n.is_one() && space.always(c, Signs::NEGATIVE))
        };
        let is_eventual = wide.formula().has_any(&names) || members.iter().any(leans_on_bound);
        let is_same = Cond::exactly(wide.untamed.len() == envelope.untamed.len());
        (Cond::all(wide.powers.iter().map(is_held).chain([is_same])), is_eventual)
    }

    /// A level above which one state falls.
    fn last_zero(&self, state: &Expr, envelope: &Envelope, change: &mut Expr) -> Option<Expr> {
        let (space, mut powers) = (&self.space, envelope.of(state));
        powers.extend(
            (!envelope.supply.is_empty())
                .then(|| (Expr::zero(), Expr::sum(envelope.supply.clone()))),
        );
        if let Some(level) = largest_root(space, change, state) {
            return Some(level);
        }
        // It grows for at most one lag after it has passed its capacity (Wright 1955).
        if let (Some((crowding, lag)), [(exponent, growth)]) = (&envelope.crowding, &powers[..])
            && exponent.is_one()
            && space.always(crowding, Signs::POSITIVE)
        {
            *change =
                state * (growth - crowding * shifted(state, &|_| true, space.model.time, lag));
            let growth = extreme(space, Func::Max, vec![growth.clone(), Expr::zero()]);
            return Some(&growth / crowding * (&growth * lag).exp());
        }
        radius(space, &powers)
    }

    /// The conditions for W′ ≤ M − kW, and M/k.
    fn decaying(
        &self,
        members: &Weighted,
        envelope: &Envelope,
        change: &mut Expr,
    ) -> Option<(Cond, Expr)> {
        let space = &self.space;
        let (mut needs, mut decays, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for (member, weight) in members {
            let (mut powers, mut linear) = (envelope.of(member), Expr::zero());
            powers.retain(|(exponent, coefficient)| {
                if exponent.is_one() {
                    linear = coefficient.clone();
                }
                !exponent.is_one()
            });
            let is_crowded =
                radius(space, &[&powers[..], &[(Expr::one(), Expr::one())]].concat()).is_some();
            let decay = space.facts.simplify(&(linear.opposite() / weight));
            let is_loss = |(_, coefficient): &(Expr, Expr)| {
                Cond::sign(coefficient.clone(), Signs::NON_POSITIVE)
            };
            let decays_alone =
                Cond::all(powers.iter().map(is_loss).chain([Cond::positive(decay.clone())]));
            if (is_crowded || self.bound(member).is_some())
                && space.settled(&decays_alone).known() != Some(true)
            {
                others.push((member, weight, linear, powers));
            } else {
                needs.push(decays_alone);
                decays.push(decay);
            }
        }
        // A map that loses more than it has in a step is only known to lose all.
        if decays.is_empty() || !space.is_flow() {
            decays.push(Expr::one());
        }
        let (decay, mut supply) = (extreme(space, Func::Min, decays), envelope.supply.clone());
        for (member, weight, linear, mut powers) in others {
            let growth = linear + &decay * weight;
            supply.push(match &powers[..] {
                [(n, loss)] if n.as_integer() == Some(2) && space.always(loss, Signs::NEGATIVE) => {
                    space.facts.factor(&growth).powi(2) / (Expr::integer(-4) * loss)
                }
                _ => {
                    powers.push((Expr::one(), growth));
                    let gains =
                        || powers.iter().filter(|(_, c)| !space.always(c, Signs::NON_POSITIVE));
                    let level = self.bound(member).or_else(|| radius(space, &powers))?;
                    Expr::sum(gains().map(|(n, c)| magnitude(space, c) * level.pow(n)))
                }
            });
        }
        let supply = Expr::sum(supply);
        *change =
            &supply - &decay * if members.len() > 1 { Deduction::total() } else { sum(members) };
        Some((Cond::all(needs), supply / decay))
    }

    /// Where the sum never grows, its first value is a bound.
    fn capped(&self, members: &Weighted, envelope: &Envelope) -> Option<(Cond, Self)> {
        let coefficients = envelope
            .powers
            .iter()
            .map(|(.., c)| c.clone())
            .chain([Expr::sum(envelope.supply.clone())]);
        let losses = Cond::all(coefficients.map(|c| Cond::sign(c, Signs::NON_POSITIVE)));
        let (start, change) =
            (Sym::private("M", self.argument.steps.len()), self.space.change(&sum(members)));
        // The bounds before hold only in the end, and by more than nothing.
        let exact = Self { bounds: vec![None; self.bounds.len()], ..self.clone() };
        let own = exact.envelope(members);
        let is_same =
            own.formula() == envelope.formula() && own.untamed.len() == envelope.untamed.len();
        let step = Deduction::Ceiling {
            total: sum(members),
            change: self.space.facts.simplify(&change),
            limit: start.into(),
        };
        let next = Self {
            is_uniform: false,
            space: self.space.naming(start, Signs::POSITIVE),
            ..self.clone()
        };
        is_same.then(|| {
            (
                Cond::all([losses, self.tamed(envelope)]),
                next.with_limit(members, &start.into(), step),
            )
        })
    }

    /// The closed set that holds every bounded complete solution. A state in a sum gets a bound of
    /// its own as well, if it has one.
    pub fn limits(&self) -> (PhaseSpace, Argument) {
        let mut all = self.clone();
        for k in (0..self.space.len()).filter(|_| self.space.is_orthant()) {
            let members = vec![(self.space.state(k), Expr::one())];
            let is_own = |step: &Deduction| matches!(step, Deduction::Bound { total, .. } if *total == members[0].0);
            let mut alone = self.clone();
            alone.bounds.fill(None);
            if !self.argument.steps.iter().any(is_own)
                && let Some((provided, next)) = alone.absorbed(&members, &alone.envelope(&members))
                && self.space.settled(&provided).known() == Some(true)
                && next.bounds[k]
                    .as_ref()
                    .zip(self.bounds[k].as_ref())
                    .is_some_and(|(new, old)| !self.space.always(&(new - old), Signs::NON_NEGATIVE))
            {
                all.argument.steps.extend(next.argument.steps.last().cloned());
            }
        }
        let limit = |step: &Deduction| match step {
            // A limit with a choice in it costs the prover more than it gives.
            Deduction::Bound { total, limit, .. }
                if !total.is_delayed() && limit.find(Expr::is_piecewise).is_none() =>
            {
                Some(Cond::sign(limit - total, Signs::NON_NEGATIVE))
            }
            _ => None,
        };
        (all.space.with(&Cond::all(all.argument.steps.iter().filter_map(limit))), all.argument)
    }
}

fn sum(members: &Weighted) -> Expr {
    Expr::sum(members.iter().map(|(member, weight)| weight * member))
}
