//! Whether the formula of a question holds on both sides of a value, as a derivative needs.
//!
//! An entry of a list, or a count, has the formula that applies at the given values. Where entries
//! meet or change places there, that formula shows no corner, so the question is asked again beside them.

use crate::algebra::{Cond, Expr, Sym, Values};
use crate::halt;
use crate::language::{Call, Result};
use crate::syntax::source::Diagnostic;

/// The step to each side, as a share of the value. It is far above the width of an enclosure.
const STEP: (i64, u64) = (1, 1_000_000_000);
/// The work for one side.
const SIDE_BUDGET: u64 = 10_000_000;

/// Goes on if the first argument is `formula` just beside the value of `name`. `values` has that, and
/// those of the other names that the formula leaves open.
pub fn require_on_both_sides(
    call: &Call,
    formula: &Expr,
    name: Sym,
    values: &Values,
) -> Result<()> {
    let scope = call.scope;
    let asks = |name: &String| scope.library().has(name) && !scope.library().is_elementary(name);
    let is_parameter = !scope.states().contains(&name) && name != scope.time();
    // A name without a value is left to the cases of a claim.
    let Some(own) = values.get(&name).filter(|own| own.is_constant() && is_parameter) else {
        return Ok(());
    };
    if !scope.reach(call).iter().any(asks) {
        return Ok(());
    }
    let facts = scope.holding(&[name]).facts()?;
    let step = Expr::ratio(STEP.0, STEP.1) * if own.is_zero() { Expr::one() } else { own.clone() };
    for beside in [own - &step, own + &step] {
        let mut values = values.clone();
        values.insert(name, beside.clone());
        let signed = Cond::sign(beside.clone(), facts.of_symbol(name));
        let assumed = facts.conditions.iter().map(|cond| cond.subs(&values));
        if Cond::all(assumed.chain([signed])).known() == Some(false) {
            continue;
        }
        let agrees = || {
            let there = scope.moved(name, beside);
            let value = there.without_notes(|| there.scalar(&call.arguments[0])).ok()?;
            let gap = (formula - value).subs(&values);
            let is_unclear = gap.is_constant() && gap.to_f64().is_some() && gap.sign().is_none();
            Some(is_unclear || facts.vanishes(&gap) || scope.follows(&Cond::zero(gap)))
        };
        if halt::within(SIDE_BUDGET, agrees).flatten() != Some(true) {
            return Err(Diagnostic::undecided(format!(
                "one formula is not shown to hold on both sides of {name} = {own}, so there may be a corner or a jump"
            )));
        }
    }
    Ok(())
}
