//! The basic reproduction number.

use super::{Builtin, Options};
use crate::algebra::{Expr, Sym};
use crate::analysis::reproduction::{Choices, reproduction_number};
use crate::eval::{Call, Result, Value};
use crate::model::point_text;
use crate::syntax::source::Diagnostic;

pub const TABLE: &[Builtin] = &[Builtin {
    name: "reproduction_number",
    signature: "reproduction_number(E, I, …)",
    help: "R₀ by the next-generation matrix, from the infected states named, with the split into new infections and \
           transfers that it used. In a closed population the total comes from the initial values. `at = P` chooses the \
           disease-free point, and `new = [f, g]` the new infections of each state.",
    example: "S' = Lambda - beta*S*I - mu*S\nI' = beta*S*I - (gamma + mu)*I\nassume positive\nreproduction_number(I)",
    arguments: 1..=usize::MAX,
    options: Options::Named(&["at", "new"]),
    run: number,
}];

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
    };
    let initial =
        || setting.model.states.iter().map(|&state| scope.initial(state).ok().flatten()).collect();
    let found = reproduction_number(
        &setting.model,
        &setting.values,
        &infected,
        choices,
        &initial,
        &setting.facts,
    )?;
    let rows = found.split.iter().map(|(state, new, out)| {
        format!("\n  {state}: new infections {new}; net transfer out {out}")
    });
    scope.remark(format!(
        "At the disease-free point {}, with{}",
        point_text(&found.disease_free),
        rows.collect::<String>()
    ));
    let exists = setting.facts.reduce(&found.exists);
    // What a free state must satisfy is no condition on the parameters.
    if exists.known().is_none() && !exists.exprs().iter().any(|e| e.has_any(&setting.model.states))
    {
        scope.proviso(&found.exists);
        scope.note(format!("This R0 is for the disease-free point that exists if {exists}."));
    }
    Ok(found.number.into())
}
