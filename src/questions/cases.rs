//! Who makes the choices that an analysis meets: a claim by its cases, and otherwise the general case.

use crate::algebra::{Cond, Expr, Facts};
use crate::analysis::cases::{Cases, GeneralCase, Unsettled};
use crate::halt;
use crate::language::{Result, Scope};
use crate::syntax::source::Diagnostic;

/// The weight of the longest condition that a note writes out.
const MOST_WEIGHT: u32 = 200;
/// The work for shortening a condition, which only makes the text better.
pub const WORDING_BUDGET: u64 = 2_000_000;

impl From<Unsettled> for Diagnostic {
    fn from(Unsettled(reason): Unsettled) -> Self {
        Self::undecided(&*reason)
    }
}

struct InClaim<'a> {
    scope: &'a Scope,
    facts: &'a Facts,
}

fn unsettled(error: Diagnostic) -> Unsettled {
    Unsettled(error.message.into())
}

impl Cases for InClaim<'_> {
    fn facts(&self) -> &Facts {
        self.facts
    }

    fn choose(&self, cond: &Cond) -> std::result::Result<bool, Unsettled> {
        match cond.doubt() {
            None => self.scope.decide(cond).map_err(unsettled),
            Some(_) => {
                self.scope.decide_in_turn(cond).map_err(unsettled)?.ok_or(Unsettled::of(cond))
            }
        }
    }

    fn is_general(&self, value: &Expr) -> std::result::Result<bool, Unsettled> {
        if !self.is_zero(value)? {
            return Ok(true);
        }
        // The claim is asked again of the model in which it is zero.
        self.scope.require_general(value).map(|()| false).map_err(unsettled)
    }
}

/// What `work` gives in the present case of a claim, or else in the general case of those where `given`
/// holds; and whether other values could give something else.
pub fn in_present_case<T>(
    scope: &Scope,
    facts: &Facts,
    given: &Cond,
    work: impl FnOnce(&dyn Cases) -> T,
) -> (T, bool) {
    if scope.explores() {
        return (work(&InClaim { scope, facts }), false);
    }
    let case = GeneralCase::new(facts, given);
    (work(&case), case.has_supposed())
}

/// The same for one value, with a note of what was supposed for it. No verdict rests on that.
pub fn with_proviso<T>(
    scope: &Scope,
    facts: &Facts,
    given: &Cond,
    work: impl FnOnce(&dyn Cases) -> Result<T>,
) -> Result<T> {
    let ((found, supposed), _) =
        in_present_case(scope, facts, given, |cases| (work(cases), cases.take_supposed()));
    if supposed.known().is_none() {
        if scope.is_judging() {
            return Err(Diagnostic::undecided("it depends on parameters that have no values"));
        }
        let supposed = halt::within(WORDING_BUDGET, || facts.reduce(&supposed)).unwrap_or(supposed);
        scope.note(match is_short(&supposed) {
            true => format!("This holds where {}.", supposed.map(&mut Expr::unlabelled)),
            false => "This holds only at some values; a claim about it is judged at all.".into(),
        });
    }
    found
}

pub fn is_short(cond: &Cond) -> bool {
    cond.exprs().iter().map(|e| e.unlabelled().weight()).sum::<u32>() <= MOST_WEIGHT
}
