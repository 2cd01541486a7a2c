//! The kind of an equilibrium where that depends on the parameters.

use crate::algebra::{Cond, Facts, Trust, Verdict};
use crate::language::describe::{Twin, truth_line};
use crate::language::doc::{Doc, Inline, parts};
use crate::language::{Answer, Result, Value};
use std::sync::Arc;

pub struct Kinds {
    pub kinds: Vec<(&'static str, Cond)>,
    pub facts: Arc<Facts>,
}

impl Answer for Kinds {
    fn noun(&self) -> &'static str {
        "a kind that is not settled"
    }

    fn describe(&self, _: &Twin) -> Result<Doc> {
        let mut doc = Doc::default();
        for (name, cond) in &self.kinds {
            match self.facts.reduce(cond) {
                cond if cond.known() == Some(false)
                    || matches!(self.facts.decide(&cond.not()), Verdict::Holds(_)) => {}
                cond @ Cond::Unknown(_) => return Ok(truth_line(&cond).into()),
                cond => doc.line(
                    [parts![*name, Inline::Faint(" if ".into())], truth_line(&cond)].concat(),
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
                .find(|(name, _)| **name == **text)
                .map_or(Cond::FALSE, |(_, cond)| cond.clone()),
        )
    }
}
