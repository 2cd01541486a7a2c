//! Where an expression has a value, and which names it leaves open, recorded as it is evaluated.

use super::cases::Purpose;
use super::{Result, Scope};
use crate::algebra::{Cond, Expr, Sym, Values};
use std::collections::BTreeSet;

/// What the evaluation of an expression met.
#[derive(Clone, Default)]
pub struct Footprint {
    /// Where it has a value, as far as its operations tell. Cancelling hides that in the result.
    pub needs: Vec<Cond>,
    /// The names without values.
    pub names: BTreeSet<Sym>,
}

impl Scope {
    /// Records that what is being evaluated has a value only where `cond` holds.
    pub fn need(&self, cond: impl FnOnce() -> Cond) {
        if self.explores() || self.context().purpose == Purpose::Model {
            let cond = cond();
            let open = cond.conjuncts().iter().filter(|need| need.known() != Some(true));
            self.trace().footprint.needs.extend(open.cloned());
        }
    }

    /// Records names without values.
    pub fn meet(&self, names: impl IntoIterator<Item = Sym>) {
        if self.explores() {
            let held = &self.context().held;
            let free = names.into_iter().filter(|name| !held.contains(name.name()));
            self.trace().footprint.names.extend(free);
        }
    }

    /// Runs `work`, and gives its footprint to the caller instead of recording it.
    pub(super) fn traced<T>(&self, work: impl FnOnce() -> T) -> (T, Footprint) {
        /// Puts the outer footprint back, also when the work is abandoned.
        struct Outer<'a>(&'a Scope, Footprint);
        impl Drop for Outer<'_> {
            fn drop(&mut self) {
                self.0.trace().footprint = std::mem::take(&mut self.1);
            }
        }
        let before = std::mem::take(&mut self.trace().footprint);
        let _outer = Outer(self, before);
        let result = work();
        let footprint = std::mem::take(&mut self.trace().footprint);
        (result, footprint)
    }

    pub(super) fn retrace(&self, Footprint { needs, names }: &Footprint) {
        if !needs.is_empty() || !names.is_empty() {
            let footprint = &mut self.trace().footprint;
            let new: Vec<Cond> =
                needs.iter().filter(|need| !footprint.needs.contains(need)).cloned().collect();
            footprint.needs.extend(new);
            footprint.names.extend(names);
        }
    }

    /// Runs `work` for a formula into which `values` go afterwards. They go into the formula as
    /// it comes out, so that `subs(rate(x)/x, x = 0)` is the growth of a rare species.
    pub fn then_with<T>(&self, values: &Values, work: impl FnOnce() -> T) -> T {
        let (result, Footprint { needs, names }) = self.traced(work);
        let stays = |need: &Cond| need.symbols().iter().all(|name| !values.contains_key(name));
        self.meet(names);
        self.need(|| Cond::all(needs.into_iter().filter(stays)));
        result
    }

    /// Runs `work` for a set or a function of the states. A question about those ranges over the
    /// states itself, so where they have a value is no limit on the claim.
    pub fn of_states<T>(&self, work: impl FnOnce() -> T) -> T {
        let (result, Footprint { needs, names }) = self.traced(work);
        let is_state = |name: &Sym| self.definitions().is_state(name.name());
        self.meet(names.into_iter().filter(|name| !is_state(name)));
        self.need(|| {
            Cond::all(needs.into_iter().filter(|need| !need.symbols().iter().any(is_state)))
        });
        result
    }

    /// Where the formulas that `work` evaluates have values, as far as the held names decide that.
    pub fn domain_of(&self, work: impl FnOnce(&Scope) -> Result<()>) -> Result<Cond> {
        let scope = self.changed(|context| {
            if context.purpose == Purpose::Answer {
                context.purpose = Purpose::Model;
            }
        });
        let (result, Footprint { needs, names }) = scope.traced(|| work(&scope));
        let is_held = |name: &Sym| self.context().held.contains(name.name());
        let (own, outer): (Vec<Cond>, Vec<Cond>) =
            needs.into_iter().partition(|need| need.symbols().iter().any(is_held));
        self.meet(names);
        self.need(|| Cond::all(outer));
        result.map(|()| Cond::all(own).map(&mut Expr::undelayed))
    }

    /// Runs `work` for a part that is evaluated only where `guard` holds. Gives where that part
    /// has a value, too.
    pub fn guarded<T>(&self, guard: &Cond, work: impl FnOnce() -> Result<T>) -> (Result<T>, Cond) {
        let (result, Footprint { needs, names }) = self.traced(work);
        let defined = match &result {
            Err(error) if error.is_undefined() => Cond::FALSE,
            _ => Cond::all(needs),
        };
        self.meet(names);
        self.need(|| guard.implies(&defined));
        (result, defined)
    }
}
