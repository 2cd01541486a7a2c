//! Bounds on the change of a weighted sum, and the weights that make its gains cancel.

use super::{AbsorbingSet, Weighted, sum};
use crate::algebra::exact::Signs;
use crate::algebra::{Expr, Kind};
use crate::analysis::theorems::terms::{
    Flux, PowerProduct, Shapes, common_lag, constant_ratio, magnitude, majorants, supremum,
    variables,
};
use crate::model::shifted;

/// A bound on the change of a sum, term by term.
#[derive(Default)]
pub(super) struct Envelope {
    pub supply: Vec<Expr>,
    /// A variable, its exponent, and the coefficient of that power.
    pub powers: Vec<(Expr, Expr, Expr)>,
    /// The coefficient and lag of a loss x·x(t − lag).
    pub crowding: Option<(Expr, Expr)>,
    /// The gains for which no bound was found.
    pub untamed: Vec<Flux>,
}

impl Envelope {
    fn add(&mut self, variable: &Expr, exponent: &Expr, coefficient: Expr) {
        match self.powers.iter_mut().find(|(own, its, _)| own == variable && its == exponent) {
            Some((.., own)) => *own = &*own + coefficient,
            None => self.powers.push((variable.clone(), exponent.clone(), coefficient)),
        }
    }

    pub fn formula(&self) -> Expr {
        let powers = self.powers.iter().map(|(base, exponent, c)| c * base.pow(exponent));
        Expr::sum(self.supply.iter().cloned().chain(powers))
    }

    /// The exponents and coefficients of one variable.
    pub fn of(&self, variable: &Expr) -> Vec<(Expr, Expr)> {
        let own = self.powers.iter().filter(|(own, ..)| own == variable);
        own.map(|(_, exponent, coefficient)| (exponent.clone(), coefficient.clone())).collect()
    }
}

impl AbsorbingSet {
    fn fluxes(&self, shapes: &mut Shapes, members: &Weighted) -> Vec<Flux> {
        shapes.of(&self.space, &self.space.change(&sum(members)))
    }

    /// State `k`, with the states whose losses pay for its gains, and for theirs.
    pub(super) fn with_donors(&self, k: usize, is_unit: bool) -> Option<Weighted> {
        let space = &self.space;
        let mut members = vec![(space.state(k), Expr::one())];
        for _ in 0..4 * space.len() {
            let linear = |gain: &Flux| {
                PowerProduct::of(space, &gain.shape)
                    .is_some_and(|p| matches!(&p.powers[..], [(_, n)] if n.is_one()))
            };
            let payer = |gain: &Flux| {
                let mut shapes = Shapes::default();
                let shape = shapes.of(space, &gain.shape).pop()?.shape;
                let lag = common_lag(space, &shape).unwrap_or_else(Expr::zero);
                let earlier =
                    |j: usize| shifted(&space.state(j), &|_| true, space.model.time, &lag);
                let mut donors =
                    (0..space.len()).map(earlier).chain((0..space.len()).map(|j| space.state(j)));
                donors.find_map(|donor| {
                    let is_member = members.iter().any(|(member, _)| *member == donor);
                    let own = self.fluxes(&mut shapes, &vec![(donor.clone(), Expr::one())]);
                    let loss = own.into_iter().find(|own| {
                        own.shape == shape && space.always(&own.coefficient, Signs::NEGATIVE)
                    })?;
                    // A linear loss must do more than cancel, to leave the sum a decay.
                    let margin = Expr::integer(if linear(gain) { 2 } else { 1 });
                    let weight = if is_unit {
                        Expr::one()
                    } else {
                        space.facts.simplify(&(-margin * &gain.coefficient / loss.coefficient))
                    };
                    (!(is_unit && is_member) && space.always(&weight, Signs::POSITIVE))
                        .then_some((donor, weight))
                })
            };
            let Some((donor, weight)) = self.envelope(&members).untamed.iter().find_map(payer)
            else {
                members.reverse();
                return (members.len() > 1).then_some(members);
            };
            match members.iter_mut().find(|(member, _)| *member == donor) {
                Some((_, own)) => *own = space.facts.simplify(&(&*own + weight)),
                None => members.push((donor, weight)),
            }
        }
        None
    }

    pub(super) fn envelope(&self, members: &Weighted) -> Envelope {
        let space = &self.space;
        // At a new maximum of a state, none of its earlier values is greater (Razumikhin 1956).
        let is_alone = members.len() == 1 && space.is_flow();
        let member = |variable: &Expr| {
            let own = if is_alone { variable.undelayed() } else { variable.clone() };
            members.iter().any(|(member, _)| *member == own).then_some(own)
        };
        let as_power = |product: &PowerProduct| match &product.powers[..] {
            [(base, exponent)] if space.always(exponent, Signs::POSITIVE) => {
                Some((member(base)?, exponent.clone()))
            }
            _ => None,
        };
        let (bound, mut envelope) = (|variable: &Expr| self.bound(variable), Envelope::default());
        for flux in self.fluxes(&mut Shapes::default(), members) {
            let Flux { coefficient, shape } = &flux;
            let is_present = |shape: &Expr| !is_alone || !shape.is_delayed();
            let exact = |shape: &Expr| {
                let product = PowerProduct::of(space, shape).filter(|_| is_present(shape))?;
                Some((as_power(&product)?, product.factor))
            };
            let is_signed = !space.facts.signs(shape).has(-1);
            if !space.varies(shape) {
                envelope.supply.push(coefficient * shape);
            } else if let Some(((base, exponent), factor)) = exact(shape) {
                envelope.add(&base, &exponent, coefficient * factor);
            } else if is_signed && space.always(coefficient, Signs::NON_POSITIVE) {
                if let Some(((base, exponent), factor)) = exact(&self.least(shape, &member)) {
                    envelope.add(&base, &exponent, coefficient * factor);
                } else if let (true, [now, then]) = (is_alone, &variables(space, shape)[..])
                    && let Kind::Delayed { lag, .. } = then.kind()
                    && (member(now), member(then)) == (Some(now.clone()), Some(now.clone()))
                    && let Some(ratio) = constant_ratio(space, shape, &(now * then))
                {
                    envelope.crowding = Some((-coefficient * ratio, lag.clone()));
                }
            } else {
                let size = magnitude(space, coefficient);
                let growth = || {
                    let all = majorants(space, shape, &|variable| {
                        bound(variable).filter(|_| member(variable).is_none())
                    });
                    all.into_iter()
                        .filter_map(|one| Some((as_power(&one)?, one.factor)))
                        .min_by_key(|((_, n), _)| !n.is_one())
                };
                if let Some(most) = supremum(space, shape, &bound) {
                    envelope.supply.push(size * most);
                } else if let Some(((base, exponent), factor)) =
                    growth().filter(|((base, n), _)| self.may_grow(members, base, n))
                {
                    envelope.add(&base, &exponent, size * factor);
                } else {
                    envelope.untamed.push(flux);
                }
            }
        }
        envelope
    }

    /// Whether a gain is better bounded by this power of a member than cancelled: the member crowds
    /// itself, or the gain is the only one that it could have.
    fn may_grow(&self, members: &Weighted, base: &Expr, exponent: &Expr) -> bool {
        let space = &self.space;
        let own = Shapes::default().of(space, &space.change(base));
        let is_crowding = |flux: &Flux| {
            let least = PowerProduct::of(
                space,
                &self.least(&flux.shape, &|v| (v == base).then(|| v.clone())),
            );
            least.is_some_and(|least| matches!(&least.powers[..], [(v, n)] if v == base && space.always(&(n - exponent), Signs::POSITIVE)))
        };
        own.iter().any(is_crowding) || members.len() == 1 && !self.has_donor(base)
    }

    fn has_donor(&self, base: &Expr) -> bool {
        let (space, mut shapes) = (&self.space, Shapes::default());
        let undelayed = |state: &Expr| space.change(state).undelayed();
        let own = shapes.of(space, &undelayed(base));
        let others = (0..space.len()).map(|k| space.state(k)).filter(|state| state != base);
        let others: Vec<Flux> =
            others.flat_map(|state| shapes.of(space, &undelayed(&state))).collect();
        let is_gain = |flux: &&Flux| {
            variables(space, &flux.shape).len() > 1 && space.facts.signs(&flux.coefficient).has(1)
        };
        own.iter().filter(is_gain).any(|gain| {
            others.iter().any(|loss| {
                loss.shape == gain.shape && !space.facts.signs(&loss.coefficient).has(1)
            })
        })
    }

    /// `shape` with the bounds put in for the other states, where that makes it no greater.
    fn least(&self, shape: &Expr, member: &dyn Fn(&Expr) -> Option<Expr>) -> Expr {
        variables(&self.space, shape).iter().fold(shape.clone(), |shape, variable| {
            match self.bound(variable) {
                Some(most)
                    if member(variable).is_none()
                        && shape.find(Expr::is_piecewise).is_none()
                        && self.space.facts.signs(&most) == Signs::POSITIVE
                        && self.space.always(&shape.diff_by(variable), Signs::NON_POSITIVE) =>
                {
                    shape.replace(variable, &most)
                }
                _ => shape,
            }
        })
    }
}
