//! `solve`.

use crate::algebra::exact::Signs;
use crate::algebra::{Expr, Sym};
use crate::analysis::equilibria::{Solution, solve_within};
use crate::language::partial::{Missing, PartialList};
use crate::language::prose::listed;
use crate::language::solutions::{IMPLICIT, Members};
use crate::language::{Call, Result, Scope, Value};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Comparison, Node, NodeKind};

/// What must vanish for an equation, or for a list of them, to hold.
fn residuals(scope: &Scope, node: &Node, found: &mut Vec<Expr>) -> Result<()> {
    let value = match &node.bare().kind {
        NodeKind::List(items)
        | NodeKind::Point(items)
        | NodeKind::Logic(crate::syntax::tree::Connective::And, items) => {
            return items.iter().try_for_each(|item| residuals(scope, item, found));
        }
        NodeKind::Compare(left, rest) if matches!(rest[..], [(Comparison::Equal, _)]) => {
            crate::language::operators::sum(vec![
                (false, scope.eval(left)?),
                (true, scope.eval(&rest[0].1)?),
            ])?
        }
        _ => scope.eval(node)?,
    };
    let formulas = match &value {
        Value::Truth(crate::algebra::Cond::Sign(e, Signs::ZERO)) | Value::Scalar(e) => {
            Some(vec![e.clone()])
        }
        _ => value.as_vector(),
    };
    found.extend(
        formulas
            .ok_or_else(|| value.mismatch("an equation, such as `a == b`,").at(&node.span))?
            .iter()
            .map(Expr::undelayed),
    );
    Ok(())
}

pub fn solutions(call: &Call) -> Result<Value> {
    let nodes = match &call.arguments[1].kind {
        NodeKind::List(items) | NodeKind::Point(items) if call.arguments.len() == 2 => items,
        _ => &call.arguments[1..],
    };
    let name = |node: &Node| {
        node.as_name()
            .map(Sym::new)
            .ok_or_else(|| Diagnostic::new("expected the name of an unknown").at(&node.span))
    };
    let unknowns: Vec<Sym> = nodes.iter().map(name).collect::<Result<_>>()?;
    let (scope, mut equations) = (call.scope.ranging_over(&unknowns), Vec::new());
    let domain = scope.domain_of(|scope| residuals(scope, &call.arguments[0], &mut equations))?;
    if equations.iter().any(Expr::is_complex) {
        return Err(Diagnostic::new("`solve` finds real solutions of real equations")
            .help("give `re(…)` and `im(…)` as two equations"));
    }
    let mut facts = (*scope.facts()?).clone();
    facts.symbols.extend(scope.introduced());
    for &name in unknowns.iter().filter(|&&name| call.scope.is_new(name)) {
        facts.symbols.entry(name).or_insert(Signs::ANY);
    }
    let mut found = solve_within(&equations, &[], &unknowns, &domain, &facts, None);
    found.sort();
    let value = |solution: &Solution| match &solution.point[..] {
        [only] => only.clone().into(),
        point => Value::list(point.iter().cloned()),
    };
    if call.scope.explores() {
        let members = Members::of(call.scope, &found, &facts)?;
        if members.curves.is_empty() {
            return Ok(members.sorted(call.scope)?.list(value));
        }
    }
    if let Some(doubt) = found.incompleteness() {
        let some =
            listed(found.list.iter().take(6).map(|s| crate::language::prose::point_text(&s.point)));
        return Ok(Value::Undecided(
            format!("found {}, but {doubt}", if some.is_empty() { "nothing" } else { &some })
                .into(),
        ));
    }
    if found.list.iter().any(|s| !s.free.is_empty()) {
        call.scope.note("An unknown that appears in a solution is free in it.");
    }
    for (i, solution) in found.list.iter().enumerate() {
        let exists = facts.reduce(&solution.exists);
        if exists.known().is_none() && exists.to_string().len() < 300 {
            call.scope.note(format!("Solution {} needs {exists}.", i + 1));
        }
    }
    let is_conditional = !found.generic.is_empty()
        || found
            .list
            .iter()
            .any(|s| !s.free.is_empty() || s.is_family() || !facts.proves(&s.exists));
    let known = found.list.iter().map(value).collect();
    if !is_conditional {
        return Ok(Value::List(known));
    }
    let is_parameter = |name: Sym| !unknowns.contains(&name);
    let has_parameters = equations.iter().any(|e| e.symbols().into_iter().any(is_parameter));
    if unknowns.len() > 1 && has_parameters {
        call.scope.note("These are the solutions for general values; at some values there are others, or fewer.");
    }
    let reason = match found.list.iter().all(|s| s.free.is_empty()) {
        true => "how many exist depends on parameters that have no values",
        false if found.list.iter().any(Solution::is_family) => IMPLICIT,
        false => "there is a curve of solutions",
    };
    Ok(PartialList { known, reason: reason.into(), missing: Missing::Varying }.into())
}
