//! The kind of an equilibrium: a word, or the conditions for each word.

use crate::algebra::{Cond, Facts, Trust, Verdict};
use crate::analysis::local::Local;
use crate::analysis::stability::PointType;
use crate::language::describe::{InNames, truth_line};
use crate::language::doc::{Doc, Inline, parts};
use crate::language::{Answer, Result, Value};
use std::sync::Arc;

pub fn name(kind: PointType) -> &'static str {
    match kind {
        PointType::NonHyperbolic => "non-hyperbolic",
        PointType::StableNode => "stable node",
        PointType::StableFocus => "stable focus",
        PointType::UnstableNode => "unstable node",
        PointType::UnstableFocus => "unstable focus",
        PointType::Saddle => "saddle",
        PointType::Sink => "sink",
        PointType::Source => "source",
    }
}

pub fn kind(local: &Local) -> Value {
    let kinds = local.stability.kinds();
    match local.settled_type(&kinds) {
        Some(kind) => name(kind).into(),
        None => Kinds { kinds, facts: local.setting.facts.clone() }.into(),
    }
}

struct Kinds {
    kinds: Vec<(PointType, Cond)>,
    facts: Arc<Facts>,
}

impl Answer for Kinds {
    fn noun(&self) -> &'static str {
        "a kind that is not settled"
    }

    fn describe(&self, _: &InNames) -> Result<Doc> {
        let mut doc = Doc::default();
        for (kind, cond) in &self.kinds {
            match self.facts.reduce(cond) {
                cond if cond.known() == Some(false)
                    || matches!(self.facts.decide(&cond.not()), Verdict::Holds(_)) => {}
                cond @ Cond::Unknown(_) => return Ok(truth_line(&cond).into()),
                cond => doc.line(
                    [parts![name(*kind), Inline::Faint(" if ".into())], truth_line(&cond)].concat(),
                ),
            }
        }
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        Trust::Exact
    }

    fn data(&self) -> Result<Value> {
        Ok(Value::Undecided(
            self.kinds
                .iter()
                .find_map(|(_, cond)| cond.doubt())
                .unwrap_or("it depends on the parameters")
                .into(),
        ))
    }

    fn equals(&self, other: &Value) -> Option<Cond> {
        let Value::Text(text) = other else { return None };
        Some(
            self.kinds
                .iter()
                .find(|(kind, _)| name(*kind) == &**text)
                .map_or(Cond::FALSE, |(_, cond)| cond.clone()),
        )
    }
}
