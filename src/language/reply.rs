//! A statement's answer as people get it: beside its formula, in their names, and fitted to a screen.

use super::describe::InNames;
use super::doc::{Block, Doc, Inline};
use super::library::Trait;
use super::{Result, Scope, Value, settled};
use crate::algebra::Trust;
use crate::halt;
use crate::syntax::tree::{Node, NodeKind};
use std::sync::Arc;

/// The symbolic work allowed to the formula shown beside a number.
const FORMULA_BUDGET: u64 = 12_000_000;

fn is_in_full(scope: &Scope, node: &Node) -> bool {
    let NodeKind::Call { callee, .. } = &node.bare().kind else { return false };
    let builtin = callee.as_name().and_then(|name| scope.library().find(name));
    builtin.is_some_and(|builtin| builtin.has(Trait::ShowsAll))
}

/// The value for people, beside its formula if that can be had.
pub(super) fn described(
    scope: &Scope,
    node: &Node,
    value: &Value,
    notes: &[String],
) -> Result<Doc> {
    let plain = InNames {
        value: None,
        example: Arc::new(scope.example()?),
        states: scope.states().into(),
        glossary: Arc::new(scope.glossary(node)),
        is_in_full: is_in_full(scope, node),
    };
    let general = scope.general();
    let formula = || general.eval_to_show(node).and_then(|value| settled(&general, value)).ok();
    let in_names =
        if plain.example.is_empty() { Some(None) } else { halt::within(FORMULA_BUDGET, formula) };
    let beside = |in_names: Option<Value>| match in_names {
        None => Some(plain.describe(value)),
        in_names => halt::within(4 * FORMULA_BUDGET, || plain.of(in_names).describe(value)),
    };
    let complete = in_names.and_then(beside);
    let outgrew = complete.is_none();
    let mut doc = complete.unwrap_or_else(|| plain.describe(value))?;
    if !matches!(value, Value::Answer(_)) && value.trust() != Trust::Exact {
        match &mut doc.0[..] {
            [Block::Line(line)] => {
                line.push(Inline::Faint(format!("  ({})", value.trust().word())))
            }
            _ => doc.aside(format!("({})", value.trust().word())),
        }
    }
    let mut sums = Vec::new();
    if !matches!(value, Value::Answer(answer) if answer.uses_glossary()) {
        plain.glossary.write([&mut doc], matches!(value, Value::Scalar(_)));
        sums = plain.glossary.name_sums(&mut doc);
    }
    doc = doc.abbreviated_with(sums, &|name| scope.reserves(name));
    if !plain.is_in_full && !matches!(value, Value::Text(_)) {
        doc = doc.fitted();
    }
    notes.iter().for_each(|note| doc.aside(note));
    if outgrew {
        doc.aside("The formulas outgrew the limit on work, so only numbers are given.");
    }
    Ok(doc)
}
