//! Choices that depend on parameters without values.
//!
//! Whether a pivot vanishes, or a point exists, may differ from one set of values to another. An
//! analysis that meets such a choice asks, and its result is right wherever the answers are. A claim
//! answers in each possible way in turn. A plain answer takes the general case, and says so.

use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts};
use std::cell::{Cell, RefCell};
use std::sync::Arc;

/// A choice that could not be made, with the reason that its condition gives.
#[derive(Clone, Debug)]
pub struct Unsettled(pub Arc<str>);

impl Unsettled {
    pub fn of(cond: &Cond) -> Self {
        Self(cond.doubt().unwrap_or_default().into())
    }
}

pub trait Cases {
    /// What holds in every case.
    fn facts(&self) -> &Facts;

    /// Whether a condition that is not known at a glance holds in the present case.
    fn choose(&self, cond: &Cond) -> Result<bool, Unsettled>;

    /// Whether `value`, which general formulas have taken not to vanish, does not.
    fn is_general(&self, value: &Expr) -> Result<bool, Unsettled> {
        Ok(!self.is_zero(value)?)
    }

    /// Ends one entry of a list, and gives what was supposed for it alone.
    fn take_supposed(&self) -> Cond {
        Cond::TRUE
    }

    fn holds(&self, cond: &Cond) -> Result<bool, Unsettled> {
        let facts = self.facts();
        let cond = cond.map_signs(&mut |value, wanted| match facts.signs(value) {
            signs if signs.within(wanted) => Cond::TRUE,
            signs if signs.within(wanted.complement()) => Cond::FALSE,
            _ if facts.vanishes(value) => Cond::exactly(wanted.has(0)),
            _ => facts.reduce_sign(value, wanted),
        });
        cond.known().map_or_else(|| self.choose(&cond), Ok)
    }

    fn is_zero(&self, value: &Expr) -> Result<bool, Unsettled> {
        Ok(value.is_zero() || !self.holds(&Cond::sign(value.clone(), Signs::NON_ZERO))?)
    }

    /// Whether the conditions hold, each asked only where those before it do.
    fn hold_in_turn(&self, conds: &[Cond]) -> Result<bool, Unsettled> {
        conds.iter().try_fold(true, |so_far, cond| Ok(so_far && self.holds(cond)?))
    }
}

/// The case of the example values or, without them, the general one: inequalities hold if they can,
/// and equalities fail if they can.
pub struct GeneralCase<'a> {
    facts: &'a Facts,
    supposed: RefCell<Vec<Cond>>,
    has_supposed: Cell<bool>,
}

impl<'a> GeneralCase<'a> {
    /// With `given` supposed from the start.
    pub fn new(facts: &'a Facts, given: &Cond) -> Self {
        let supposed = RefCell::new(given.conjuncts().to_vec());
        Self { facts, supposed, has_supposed: Cell::new(false) }
    }

    /// Whether any choice was made that other values would make otherwise.
    pub fn has_supposed(&self) -> bool {
        self.has_supposed.get()
    }

    /// One part at a time. `decisive` is the truth of a part that settles the whole.
    fn by_parts(&self, parts: &[Cond], decisive: bool) -> Result<bool, Unsettled> {
        let mut whole = Ok(!decisive);
        for part in parts {
            match self.choose(part) {
                Ok(truth) if truth == decisive => return Ok(decisive),
                Ok(_) => {}
                open => whole = open,
            }
        }
        whole
    }
}

impl Cases for GeneralCase<'_> {
    fn facts(&self) -> &Facts {
        self.facts
    }

    fn choose(&self, cond: &Cond) -> Result<bool, Unsettled> {
        if let Some(truth) = cond.subs(&self.facts.example).known() {
            return Ok(truth);
        }
        if cond.doubt().is_none() {
            let facts = self.facts.with(&Cond::all(self.supposed.borrow().clone()));
            for (truth, contrary) in [(true, cond.not()), (false, cond.clone())] {
                if facts.allows(&contrary) == Some(false) {
                    return Ok(truth);
                }
            }
        }
        match cond {
            Cond::All(parts) => self.by_parts(parts, false),
            Cond::Any(parts) => self.by_parts(parts, true),
            Cond::Sign(_, signs) => {
                let truth = *signs != Signs::ZERO;
                self.supposed.borrow_mut().push(if truth { cond.clone() } else { cond.not() });
                self.has_supposed.set(true);
                Ok(truth)
            }
            Cond::Known(..) | Cond::Unknown(_) => Err(Unsettled::of(cond)),
        }
    }

    fn take_supposed(&self) -> Cond {
        Cond::all(self.supposed.take())
    }
}
