//! Which terms are new infections: those that draw on the uninfected, and births of the infected.

use super::terms::{Bracket, Slope, Term, Terms, quotient, sum};
use super::{Epidemic, Flows, Refusal, at_zero};
use crate::algebra::Expr;
use crate::algebra::exact::{Fraction, Poly};
use crate::model::Dynamics;

/// What a gain of an infected state is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Gain {
    /// It uses up susceptibles, whether or not they are a state.
    Infection,
    /// The state's own offspring.
    Birth,
    /// Nonlinear, but with no sign of susceptibles: infection only if nothing else is.
    Unclear,
    /// Progression, shedding, survival, or a loss made smaller.
    Transfer,
}

impl Epidemic<'_> {
    pub(super) fn split(
        &self,
        terms: &Terms,
        rates: &[Expr],
        chosen: Option<Vec<Expr>>,
    ) -> Result<Vec<Flows>, Refusal> {
        let places = self.infected_places();
        let written = |row: &usize, terms: &Terms, new: &[&Term]| {
            let total = sum(new.iter().filter(|term| term.row == *row).map(|term| &term.value));
            terms.ring.facts.simplify(&terms.ring.factored(&total))
        };
        let new = match chosen {
            Some(new) => new,
            None => {
                let new = terms.new_infections();
                places.iter().map(|row| written(row, terms, &new)).collect()
            }
        };
        if new.iter().all(Expr::is_zero) {
            return Err(Refusal::NoNewInfections);
        }
        let flows = |(row, new): (usize, Expr)| {
            let (state, idle) = (self.model.states[row], new.subs(self.values));
            let idle = idle.subs(&at_zero(self.infected));
            if !idle.is_undefined() && !self.facts.vanishes(&idle) {
                return Err(Refusal::Spontaneous(state));
            }
            Ok(Flows {
                state,
                out: terms.ring.facts.simplify(&(&new + rates[row].opposite())),
                new,
            })
        };
        places.into_iter().zip(new).map(flows).collect()
    }
}

impl Terms<'_> {
    /// The terms of the infected states that make up their new infections.
    fn new_infections(&self) -> Vec<&Term> {
        let gains = self.new_gains();
        if gains.is_empty() {
            // Incidence of a higher order, such as βSI², has no slope, and R₀ is 0.
            let is_gain = |term: &&Term| term.slopes.is_empty() && self.is_positive(&term.value);
            return self
                .list
                .iter()
                .filter(|term| self.epidemic.is_infected(term.row))
                .filter(is_gain)
                .collect();
        }
        let belongs = |term: &&Term| {
            let mut beside = gains.iter().filter(|gain| gain.row == term.row);
            beside.any(|gain| std::ptr::eq(*gain, *term) || self.lessens(term, gain))
        };
        self.list.iter().filter(belongs).filter(|term| !self.is_reinfection(term, &gains)).collect()
    }

    /// Whether `term` only moves the infected between their classes, as the pβ·E·I from E to I does.
    /// It is of the second order, so R₀ is the same on whichever side it is counted.
    fn is_reinfection(&self, term: &Term, gains: &[&Term]) -> bool {
        let is_other_end = |other: &Term| {
            other.row != term.row
                && self.epidemic.is_infected(other.row)
                && (&other.value + &term.value).is_zero()
        };
        // The shares q and 1 − q of βI·(N − E − I) have opposite terms too, with the rate of a gain.
        let depletes = |gain: &&Term| {
            gain.needs.is_empty()
                && self.constants(&term.value).is_subset(&self.constants(&gain.value))
        };
        term.slopes.is_empty()
            && term.needs.is_empty()
            && self.list.iter().any(is_other_end)
            && !gains.iter().any(depletes)
    }

    /// The places of the uninfected states that new infections draw on.
    pub fn susceptible(&self) -> Vec<usize> {
        let needed: Vec<usize> = self.new_gains().iter().flat_map(|t| t.needs.clone()).collect();
        (0..self.vars.len()).filter(|place| needed.contains(place)).collect()
    }

    fn new_gains(&self) -> Vec<&Term> {
        let mut gains = Vec::new();
        for term in self.list.iter().filter(|term| self.epidemic.is_infected(term.row)) {
            let slope = term.slopes.iter().find(|slope| slope.is_gain);
            gains.extend(slope.map(|slope| (term, self.gain(term, slope))));
        }
        let has_infection = gains.iter().any(|(_, gain)| *gain == Gain::Infection);
        let is_new = |gain: Gain| match gain {
            Gain::Infection | Gain::Birth => true,
            Gain::Unclear => !has_infection,
            Gain::Transfer => false,
        };
        gains.into_iter().filter(|(_, gain)| is_new(*gain)).map(|(term, _)| term).collect()
    }

    fn gain(&self, term: &Term, slope: &Slope) -> Gain {
        let is_own = slope.source == term.row;
        if !term.needs.is_empty() && self.eases_crowding(term, slope) {
            return Gain::Unclear;
        } else if self.is_lost_by_the_uninfected(slope) {
            return Gain::Infection;
        }
        let source_loses = !is_own
            && self.slopes(slope.source, slope.source).any(|loss| self.are_one_flow(loss, slope));
        if let Some(depletion) = self.depletion(term, slope) {
            // As with a ward that fills up: what does not get in stays where it was.
            let returns = |other: &Term| {
                let ratio = quotient(&other.value, &depletion.value);
                other.row == slope.source
                    && self.is_coefficient(&ratio)
                    && !self.is_positive(&ratio)
            };
            let is_moved = source_loses && self.list.iter().any(returns);
            return if is_moved { Gain::Unclear } else { Gain::Infection };
        }
        let eases_loss =
            self.slopes(term.row, slope.source).any(|loss| self.is_share_of(slope, loss));
        let is_contact = term.is_chance || !term.needs.is_empty();
        let is_linear = self.is_coefficient(&quotient(&term.value, &self.state(slope.source)));
        if is_contact && !source_loses && !eases_loss {
            Gain::Infection
        } else if is_contact {
            Gain::Unclear
        } else if eases_loss
            || source_loses
            || match self.epidemic.model.dynamics {
                Dynamics::Flow => false,
                Dynamics::Map => is_own,
            }
        {
            Gain::Transfer
        } else if is_own {
            Gain::Birth
        } else if is_linear {
            Gain::Transfer
        } else {
            Gain::Unclear
        }
    }

    fn state(&self, place: usize) -> Fraction {
        Poly::var(self.vars[place]).into()
    }

    /// As the a·r·S·I in −(1 − a)·r·(S + I)·I: a share of a named loss that prevents no infection.
    fn eases_crowding(&self, term: &Term, gain: &Slope) -> bool {
        let slopes = || self.slopes(term.row, gain.source);
        slopes().any(|loss| {
            !self.constants(&loss.value).is_empty()
                && self.is_share_of(gain, loss)
                && !slopes().any(|whole| self.is_share_of(loss, whole))
        })
    }

    /// Whether an uninfected state loses this gain, and does not merely gain less for it.
    fn is_lost_by_the_uninfected(&self, gain: &Slope) -> bool {
        (0..self.vars.len()).filter(|&row| !self.epidemic.is_infected(row)).any(|row| {
            let slopes = || self.slopes(row, gain.source);
            let is_net = |loss: &Slope| !slopes().any(|more| self.is_share_of(loss, more));
            slopes().any(|loss| {
                self.are_one_flow(loss, gain) && self.is_share_of(gain, loss) && is_net(loss)
            })
        })
    }

    /// Where the susceptibles are eliminated, βI·(N − E − …) in the rate of E has the term −βI·E
    /// beside βN·I: those whom it has infected are no longer there to be infected.
    fn depletion(&self, term: &Term, slope: &Slope) -> Option<&Term> {
        if term.bracket == Bracket::Beside {
            return None;
        }
        let (own, constants) = (self.state(term.row), self.constants(&term.value));
        let row = || self.list.iter().filter(|other| other.row == term.row);
        let depletes = |other: &&Term| {
            let ratio = quotient(&other.value, &(&term.value * &own));
            let its = self.constants(&other.value);
            // The total may be a state, as in βI·(N − E − I)/N.
            let is_per_total = |k: usize| {
                !self.epidemic.is_infected(k)
                    && other.value.denominator().has(self.vars[k])
                    && self.is_coefficient(&(&ratio * &self.state(k)))
            };
            (self.is_coefficient(&ratio) || (0..self.vars.len()).any(is_per_total))
                && !self.is_positive(&ratio)
                && (its.is_empty() || !its.is_disjoint(&constants))
        };
        // Deaths from crowding, −c·(E + I)·I, are in proportion to the state and not to the source.
        let is_crowding = |found: &Term| {
            let square = &found.value * &quotient(&own, &self.state(slope.source));
            term.bracket == Bracket::Absent
                && slope.source != term.row
                && row().any(|other| other.value == square)
        };
        let is_shared = |found: &&Term| !self.constants(&found.value).is_empty();
        let found = row().filter(depletes).filter(|found| is_shared(found) || !is_crowding(found));
        found.min_by_key(|found| {
            self.constants(&found.value).symmetric_difference(&constants).count()
        })
    }

    /// Whether `term` is a part of the same process as `gain` that makes it smaller.
    fn lessens(&self, term: &Term, gain: &Term) -> bool {
        let Some(slope) = gain.slopes.iter().find(|slope| slope.is_gain) else { return false };
        if term.slopes.is_empty() && !term.needs.is_empty() && term.needs == gain.needs {
            // Of the second order, as when many cases make people careful: it leaves R₀ as it is.
            return true;
        }
        let loss = term.slopes.iter().find(|loss| loss.source == slope.source && !loss.is_gain);
        let Some(depletion) = self.depletion(gain, slope) else {
            return loss.is_some_and(|loss| self.prevents(loss, slope));
        };
        // Another of the states that are taken from the total: the −βI·R beside −βI·E.
        let per_head = quotient(&depletion.value, &self.state(gain.row));
        let ratio = quotient(&term.value, &per_head);
        let is_taken = self.constants(&per_head).is_subset(&self.constants(&term.value))
            && (0..self.vars.len()).any(|k| self.is_coefficient(&quotient(&ratio, &self.state(k))));
        // A share that is prevented is depleted in the same way.
        let is_prevented = loss.and_then(|loss| self.depletion(term, loss)).is_some_and(|its| {
            quotient(&its.value, &term.value) == quotient(&depletion.value, &gain.value)
        });
        is_taken || is_prevented || (loss.is_some() && self.is_immune(term, &per_head))
    }

    /// Whether `term` is a fixed part of the total that cannot be infected: the −βp·I of
    /// βI·(1 − p − I), where `per_head` is −βI. It could as well be recovery at the rate βp, so the
    /// written bracket has a say, and the infected must be left some other way out.
    fn is_immune(&self, term: &Term, per_head: &Fraction) -> bool {
        let rate = self.constants(per_head);
        let fits = |term: &Term| {
            let is_within = self.is_within_the_bracket(term);
            let is_named = !rate.is_empty() && rate.is_subset(&self.constants(&term.value));
            term.bracket != Bracket::Beside
                && self.is_coefficient(&quotient(&term.value, per_head))
                && if rate.is_empty() {
                    is_within == Some(true)
                } else {
                    is_named && is_within != Some(false)
                }
        };
        let is_exit = |other: &Term| {
            other.row == term.row
                && other.slopes.iter().any(|slope| slope.source == term.row && !slope.is_gain)
                && !fits(other)
        };
        fits(term) && self.list.iter().any(is_exit)
    }

    /// As in (1 − u)·βSI, or in (β − u)·SI where the susceptibles get u·SI back.
    fn prevents(&self, loss: &Slope, gain: &Slope) -> bool {
        let is_returned = |row: usize| {
            let has =
                |slope| self.slopes(row, gain.source).any(|its| self.are_one_flow(its, slope));
            !self.epidemic.is_infected(row) && has(loss) && has(gain)
        };
        let is_alike = self.is_coefficient(&quotient(&loss.value, &gain.value))
            && !self.is_coefficient(&gain.value);
        let is_named = !self.constants(&gain.value).is_empty();
        (is_named && self.is_share_of(loss, gain))
            || (is_alike && (0..self.vars.len()).any(is_returned))
    }
}
