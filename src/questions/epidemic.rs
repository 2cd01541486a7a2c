//! The basic reproduction number.

use crate::algebra::{Expr, Sym};
use crate::analysis::reproduction::{Choices, Epidemic, Flows, Hypothesis, Refusal, Reproduction};
use crate::language::library::{Builtin, Extras, NO_EXTRAS, Options, Reads, Trait};
use crate::language::prose::{listed, point_text};
use crate::language::{Call, Result, Scope, Setting, Value};
use crate::model::Dynamics;
use crate::syntax::source::{Cause, Diagnostic};

pub const TABLE: &[Builtin] = &[Builtin {
    name: "reproduction_number",
    signature: "reproduction_number(E, I, …)",
    help: "R₀ by the next-generation matrix, from the infected states named, with the split into new infections and \
           transfers that it used. It is refused where the threshold theorem does not apply. \
           In a closed population the total comes from the initial values. `at = P` chooses the \
           disease-free point, and `new = [f, g]` the new infections of each state.",
    example: "S' = Lambda - beta*S*I - mu*S\nI' = beta*S*I - (gamma + mu)*I\nassume positive\nreproduction_number(I)",
    arguments: 1..=usize::MAX,
    options: Options::Named(&["at", "new"]),
    reads: Reads::Model(admits),
    extras: Extras {
        traits: &[Trait::IgnoresEvents("is asked"), Trait::KeepsNames, Trait::GivesThreshold],
        ..NO_EXTRAS
    },
    run: number,
}];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

fn number(call: &Call) -> Result<Value> {
    let (scope, setting) = (call.scope, call.scope.setting()?);
    let infected: Vec<Sym> =
        (0..call.arguments.len()).map(|i| call.state(i)).collect::<Result<_>>()?;
    if let Some(twice) = (1..infected.len()).find(|&i| infected[..i].contains(&infected[i])) {
        return Err(Diagnostic::new(format!("{} is named twice", infected[twice]))
            .at(&call.arguments[twice].span));
    }
    let one_each = |node| {
        let value = scope.general().eval(node)?;
        let formulas = value
            .as_vector()
            .or_else(|| value.as_scalar().map(|e| vec![e.clone()]))
            .filter(|list| list.len() == infected.len());
        let formulas = formulas.ok_or_else(|| {
            Diagnostic::new("`new` needs one formula for each infected state").at(&node.span)
        })?;
        Ok::<_, Diagnostic>(formulas.iter().map(Expr::undelayed).collect())
    };
    let choices = Choices {
        disease_free: call.option("at").map(|node| scope.point(node)).transpose()?,
        new_infections: call.option("new").map(one_each).transpose()?,
        allows_unknown_size: false,
    };
    let initial =
        || setting.model.states.iter().map(|&state| scope.initial(state).ok().flatten()).collect();
    let Setting { model, values, facts } = &setting;
    let epidemic = Epidemic { model, values, infected: &infected, facts };
    let found = epidemic
        .reproduction_number(choices, &initial)
        .map_err(|refusal| refused(refusal, &epidemic))?;
    explain(scope, &found);
    Ok(found.number.into())
}

/// The most infected states whose flows are shown.
const MOST_ROWS: usize = 12;
/// The weight of the longest condition that is shown.
const MOST_WEIGHT: u32 = 200;

fn explain(scope: &Scope, found: &Reproduction) {
    let row = |Flows { state, new, out }: &Flows| {
        format!("\n  {state}: new infections {new}; net transfer out {out}")
    };
    let mut rows: String = found.split.iter().take(MOST_ROWS).map(row).collect();
    if found.split.len() > MOST_ROWS {
        rows += &format!("\n  and {} more", found.split.len() - MOST_ROWS);
    }
    let points = points_text(&found.disease_free);
    scope.note_method(match found.disease_free.len() {
        1 => format!("At the disease-free point {points}, with{rows}"),
        _ => format!("At whichever of {points} is stable without disease, with{rows}"),
    });
    let provided = &found.provided;
    if provided.known().is_some() {
        return;
    }
    scope.need(|| provided.clone());
    let weight: u32 = provided.exprs().iter().map(|e| e.weight()).sum();
    scope.note(match provided.doubt().is_none() && weight <= MOST_WEIGHT {
        true => format!("This is R0 if {provided}."),
        false => "This is R0 if the disease-free point exists and is stable without disease, and \
                  no flow between states is negative."
            .into(),
    });
}

fn points_text(points: &[Vec<Expr>]) -> String {
    listed(points.iter().map(|point| point_text(point)))
}

fn refused(refusal: Refusal, epidemic: &Epidemic) -> Diagnostic {
    let named = listed(epidemic.infected);
    let choose_point = "choose a disease-free point with the option `at = (…)`";
    let cause = match refusal {
        Refusal::NoPoint | Refusal::NoHosts(_) | Refusal::Unstable(_) | Refusal::Fails(_) => {
            Cause::NoValue
        }
        Refusal::Unsolved(_) | Refusal::StabilityUndecided(_) | Refusal::Undecided(_) => {
            Cause::Undecided
        }
        _ => Cause::Refused,
    };
    let (message, help): (String, String) = match refusal {
        Refusal::Model(error) => return error.into(),
        Refusal::Linear(error) => return error.into(),
        Refusal::Pulsed => (
            "an `every` event keeps moving the states, so no equilibrium gives the threshold".into(),
            "leave the event out for the R0 without it, or use `simulate`".into(),
        ),
        Refusal::NotInvariant { state, inflow, closure } => (
            format!("with {named} at zero, {state} still gains {inflow}, so the infection does not stay away"),
            match closure {
                Some(all) => {
                    let names: Vec<&str> = all.iter().map(|state| state.name()).collect();
                    format!("name every infected state: `reproduction_number({})`", names.join(", "))
                }
                None => "name every state that is infected or infectious and no other, and set any inflow of infection to 0 using `with`".into(),
            },
        ),
        Refusal::NoNewInfections => (
            format!("no term in the equations of {named} is a new infection"),
            choose_split(epidemic),
        ),
        Refusal::Spontaneous(state) => (
            format!("the new infections of {state} do not vanish with {named} at zero"),
            "give the whole term, as in `beta*S*I`, and not its coefficient".into(),
        ),
        Refusal::NotDiseaseFree(point) => (
            format!("{} is not an equilibrium with {named} at zero", point_text(&point)),
            "leave out `at` to have the point found".into(),
        ),
        Refusal::NoPoint => (
            format!("there is no equilibrium with {named} at zero"),
            "leave out any state that only keeps a count; write a growing population in proportions".into(),
        ),
        Refusal::Unsolved(why) => {
            (format!("the disease-free points could not all be found: {why}"), choose_point.into())
        }
        Refusal::NoHosts(point) => (
            format!("even without disease the population falls to {}, where no infection is passed on", point_text(&point)),
            "choose values at which the hosts and vectors persist".into(),
        ),
        Refusal::Unstable(point) => (
            format!("{} is not stable even without disease, so no R0 there is a threshold", point_text(&point)),
            "name every infected state; if the hosts cycle, `simulate` shows whether the infection invades".into(),
        ),
        Refusal::StabilityUndecided(point) => (
            format!("whether {} is stable without disease could not be decided", point_text(&point)),
            "change the values slightly".into(),
        ),
        Refusal::Several(points) => (
            format!("several disease-free equilibria may be stable: {}", points_text(&points)),
            choose_point.into(),
        ),
        Refusal::OpenTotal(number) => (
            format!("the population is closed, so R0 depends on its size: R0 = {number}"),
            format!("give initial values for {}, or {choose_point}", listed(&epidemic.model.states)),
        ),
        Refusal::NoDerivative(point) => (
            format!("the rates have no derivative at the disease-free point {}", point_text(&point)),
            "R0 needs new infections in proportion to the first few cases; give any exponent its value".into(),
        ),
        Refusal::Fails(hypothesis) => {
            let (fault, help) = fault(&hypothesis, epidemic);
            (format!("this split gives no R0: {fault}"), help)
        }
        Refusal::Undecided(hypothesis) => (
            format!("it could not be decided whether {}", fault(&hypothesis, epidemic).0),
            "give exact values".into(),
        ),
        Refusal::Inconsistent => (
            "the assumptions leave no values at which the threshold theorem applies to this split".into(),
            choose_split(epidemic),
        ),
    };
    Diagnostic::new(message).help(help).because(cause)
}

fn choose_split(epidemic: &Epidemic) -> String {
    let blanks = vec!["…"; epidemic.infected.len().min(MOST_ROWS)].join(", ");
    format!("give the new infections of {} yourself: `new = [{blanks}]`", listed(epidemic.infected))
}

/// How a hypothesis fails, and what to do about it.
fn fault(hypothesis: &Hypothesis, epidemic: &Epidemic) -> (String, String) {
    let or_split = |first: &str| format!("{first}, or {}", choose_split(epidemic));
    match hypothesis {
        Hypothesis::NewIsGain { to, from, slope } => (
            format!("the new infections of {to} fall as {from} grows, with the slope {slope}"),
            or_split("check the signs of the values"),
        ),
        Hypothesis::TransferIsGain { to, from, slope } => (
            format!("the transfer from {from} to {to} has the negative slope {slope}"),
            or_split("check the signs of the values"),
        ),
        Hypothesis::Survives { state, share } => (
            format!("the share of {state} that stays for a step is negative: {share}"),
            "the losses in one step must add up to at most 1; `stable(…)` needs no such limit"
                .into(),
        ),
        Hypothesis::DieOut(states) => (
            format!("{} would not die out even without new infections", listed(states)),
            or_split("give the infected a way out"),
        ),
        Hypothesis::DelayedIsGain { to, from, lag } => (
            format!(
                "{to} loses in proportion to {from} at the lag {lag}, which can unsettle the point whatever R0 is"
            ),
            "set the lag to 0 using `with`, or ask `stable(…)` at the disease-free point".into(),
        ),
    }
}
