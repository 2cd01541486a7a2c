//! From general formulas for solutions to the solutions that there are in one case.

use super::listing::sorted;
use super::partial::{AtLeast, Missing, PartialList};
use super::prose::listed;
use super::{Mode, Result, Scope, Value};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts};
use crate::analysis::equilibria::{Solution, Solutions};
use crate::syntax::source::Diagnostic;

const CURVE: &str = "there is a curve of them, so they cannot be counted";
const FAMILY: &str = "the number of real roots depends on parameters that have no values";
pub const IMPLICIT: &str =
    "one unknown is a root of a polynomial in another, and where that root is real is not known";

/// The solutions in one case.
pub struct Members {
    /// Distinct points.
    pub points: Vec<Solution>,
    pub curves: Vec<Solution>,
    /// Why there may be others.
    pub doubt: Option<String>,
}

/// Splits off the cases in which the general formulas do not apply.
pub fn require_general(scope: &Scope, found: &Solutions) -> Result<()> {
    for value in found.generic.iter().filter(|_| scope.explores()) {
        if scope.has_cases(value) {
            scope.require_general(value)?;
        } else if !scope.decide(&Cond::sign(value.clone(), Signs::NON_ZERO))? {
            return Err(Diagnostic::undecided("the general formulas do not apply at these values"));
        }
    }
    Ok(())
}

/// The formulas, with the root of a polynomial named where that holds for all values.
pub fn formulas(scope: &Scope, found: &Solutions, facts: &Facts) -> Vec<Solution> {
    let mut facts = facts.clone();
    if scope.explores() {
        facts.example.clear();
    }
    found.list.iter().flat_map(|solution| solution.members(&facts)).collect()
}

/// Whether a formula gives a solution in the present case.
pub fn is_present(scope: &Scope, solution: &Solution) -> Result<bool> {
    let is_undecided = || Diagnostic::undecided(solution.is_present().doubt().unwrap_or(FAMILY));
    presence(scope, solution)?.ok_or_else(is_undecided)
}

/// The same; `None` if that is undecided.
pub fn presence(scope: &Scope, solution: &Solution) -> Result<Option<bool>> {
    if solution.structure.is_some() {
        let both = Cond::all([solution.exists.clone(), solution.regular.clone()]);
        let presence = scope.decide_in_turn(&both)?;
        if presence == Some(true) {
            scope.establish(solution);
        }
        return Ok(presence);
    } else if solution.is_present().doubt().is_some() {
        return Ok(None);
    } else if scope.explores() {
        // Where a divisor vanishes, neither a condition with it nor its denial would hold.
        for divisor in solution.divisors().iter().filter(|divisor| scope.has_cases(divisor)) {
            if scope.decide(&divisor.domain())? {
                scope.require_general(divisor)?;
            }
        }
    }
    scope.decide(&solution.is_present()).map(Some)
}

impl Members {
    pub fn of(scope: &Scope, found: &Solutions, facts: &Facts) -> Result<Self> {
        require_general(scope, found)?;
        let mut members = Self {
            points: Vec::new(),
            curves: Vec::new(),
            doubt: found.incompleteness().map(|why| why.to_string()),
        };
        for solution in formulas(scope, found, facts) {
            if solution.is_family() {
                let why = if solution.free.is_empty() { FAMILY } else { IMPLICIT };
                members.doubt.get_or_insert(why.into());
            } else if !solution.free.is_empty() {
                members.curves.push(solution);
            } else if let Some(is_present) = presence(scope, &solution)? {
                if is_present && members.lack(scope, &solution)? {
                    members.points.push(solution);
                }
            } else {
                members.doubt.get_or_insert(solution.is_present().doubt().unwrap_or(FAMILY).into());
            }
        }
        Ok(members)
    }

    /// Whether the point differs from all so far.
    fn lack(&self, scope: &Scope, new: &Solution) -> Result<bool> {
        for old in self.points.iter().filter(|old| old.may_coincide_with(new)) {
            if !scope.decide(&old.coincides_with(new).not())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// In the order that they have with values: those with more zeros first, then ascending.
    pub fn sorted(mut self, scope: &Scope) -> Result<Self> {
        if self.points.iter().all(Solution::is_numeric) {
            return Ok(self);
        }
        let mut keys = Vec::new();
        for solution in &self.points {
            let mut zeros = Vec::new();
            for c in &solution.point {
                zeros.push(match solution.structure {
                    Some(_) => c.is_zero(),
                    None => !scope.decide(&Cond::sign(c.clone(), Signs::NON_ZERO))?,
                });
            }
            let nonzero = Expr::integer(zeros.iter().filter(|zero| !**zero).count());
            let pattern = zeros.into_iter().map(|zero| Expr::integer(u8::from(zero)));
            keys.push([nonzero].into_iter().chain(pattern).chain(solution.point.clone()).collect());
        }
        self.points = sorted(scope, &keys)?.into_iter().map(|k| self.points[k].clone()).collect();
        Ok(self)
    }

    pub fn count(&self, facts: &Facts) -> Value {
        let found = self.points.len();
        match &self.doubt {
            _ if self.curves.iter().any(|curve| curve.is_endless(facts)) => {
                AtLeast { least: None, reason: CURVE.into(), is_all_sought: false }.into()
            }
            Some(doubt) => Value::at_least(found, &format!("{found} found, but {doubt}")),
            None if !self.curves.is_empty() => Value::at_least(found, CURVE),
            None => found.into(),
        }
    }

    /// The points, as a list that knows whether it is the whole.
    pub fn list(&self, entry: impl Fn(&Solution) -> Value) -> Value {
        let known = self.points.iter().map(entry).collect();
        match self.doubt.as_deref().or((!self.curves.is_empty()).then_some(CURVE)) {
            Some(reason) => {
                PartialList { known, reason: reason.into(), missing: Missing::Anywhere }.into()
            }
            None => Value::List(known),
        }
    }
}

/// The number of solutions as one formula in the parameters, for where there are no cases.
pub fn count_formula(scope: &Scope, found: &Solutions, facts: &Facts) -> Value {
    let all = formulas(scope, found, facts);
    let special = found.generic.iter().map(|value| facts.reduce(&Cond::zero(value.clone())));
    let special: Vec<Cond> = special.filter(|cond| cond.known() != Some(false)).collect();
    if scope.mode() == Mode::Formula || (scope.is_judging() && !special.is_empty()) {
        return Value::Undecided("it depends on parameters that have no values".into());
    }
    if !special.is_empty() {
        let special = listed(special.iter().take(6)).replace(" and ", " or ");
        scope.note(format!("This is for general values. Where {special}, ask again with values."));
    }
    let plain = |facts: &Facts, cond: &Cond| facts.reduce(&cond.map(&mut Expr::unlabelled));
    let term = |(k, new): (usize, &Solution)| {
        let present = new.is_present();
        let may_repeat = |old: &&Solution| {
            let repeats = Cond::all([present.clone(), old.is_present(), old.coincides_with(new)]);
            old.may_coincide_with(new) && facts.allows(&repeats) != Some(false)
        };
        let there = facts.with(&present);
        let repeats =
            |old: &Solution| plain(&there, &Cond::all([old.is_present(), old.coincides_with(new)]));
        let repeats = Cond::any(all[..k].iter().filter(may_repeat).map(repeats));
        let counts = Cond::all([plain(facts, &present), repeats.not()]).merged();
        Expr::choose(counts, Expr::one(), Expr::zero())
    };
    Expr::sum(all.iter().enumerate().map(term)).into()
}
