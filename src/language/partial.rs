//! Lists that may lack entries, and their counts. They support only what more entries could not
//! change.

use super::describe::InNames;
use super::doc::Doc;
use super::{Answer, Result, Scope, Value};
use crate::algebra::{Cond, Trust};
use std::sync::Arc;

/// The entries that are known of a list that may have more.
pub struct PartialList {
    pub known: Arc<[Value]>,
    /// Why there may be more.
    pub reason: Arc<str>,
    pub missing: Missing,
}

/// What is known of the entries that a list lacks.
#[derive(Clone)]
pub enum Missing {
    /// They could be anything. An index counts those that were found.
    Unknown,
    /// They could come before any that was found, so no index is settled.
    Anywhere,
    /// The entries are general formulas, each of which gives an entry only at some values.
    Varying,
    /// They come after those that were found. Each is the given formula at some values of its
    /// private names, if there is one.
    Later(Option<Value>),
    /// All that were looked for were found. The list passes for the whole, except against a claim
    /// that there are more.
    Unsought,
}

impl PartialList {
    fn doubt(&self) -> String {
        match self.missing {
            Missing::Varying | Missing::Later(_) => self.reason.to_string(),
            _ => format!("{} found, but {}", self.known.len(), self.reason),
        }
    }

    /// With `f` applied to every entry, the missing ones too.
    pub fn try_map(&self, f: &mut dyn FnMut(&Value) -> Result<Value>) -> Result<Value> {
        let known = self.known.iter().map(&mut *f).collect::<Result<_>>()?;
        let missing = match &self.missing {
            Missing::Later(Some(rest)) => Missing::Later(f(rest).ok()),
            other => other.clone(),
        };
        Ok(Self { known, reason: self.reason.clone(), missing }.into())
    }

    /// That every missing entry passes `test`: true if that is plain, and undecided otherwise.
    pub fn rest_passes(&self, test: &dyn Fn(&Value) -> Result<Cond>) -> Cond {
        match &self.missing {
            Missing::Unsought => Cond::TRUE,
            Missing::Later(Some(rest))
                if let Ok(cond) = test(rest)
                    && cond.holds_everywhere() =>
            {
                Cond::Known(true, rest.trust())
            }
            _ => Cond::Unknown(self.reason.clone()),
        }
    }
}

impl Answer for PartialList {
    fn noun(&self) -> &'static str {
        "a list"
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        let mut doc = in_names.describe(&self.data()?)?;
        if matches!(self.missing, Missing::Unknown | Missing::Anywhere) {
            doc.aside(format!("There may be more: {}.", self.reason));
        }
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        self.known.iter().map(Value::trust).max().unwrap_or(Trust::Exact)
    }

    fn data(&self) -> Result<Value> {
        Ok(Value::List(self.known.clone()))
    }

    fn items(&self) -> Option<Vec<Value>> {
        Some(self.known.to_vec())
    }

    fn count_in(&self, scope: &Scope) -> Option<Result<Value>> {
        if matches!(self.missing, Missing::Unsought) {
            return Value::as_sought(scope, self.known.len(), &self.reason).map(Ok);
        }
        let is_bound = scope.is_judging() && !matches!(self.missing, Missing::Varying);
        is_bound.then(|| Ok(Value::at_least(self.known.len(), &self.doubt())))
    }

    fn count(&self) -> Option<Value> {
        Some(match self.missing {
            Missing::Unsought => (self.known.len() as f64).into(),
            _ => Value::Undecided(self.doubt().into()),
        })
    }

    fn equals(&self, other: &Value) -> Option<Cond> {
        let is_short =
            matches!(self.missing, Missing::Unsought) && other.items()?.len() > self.known.len();
        is_short.then(|| Cond::Unknown(self.doubt().into()))
    }
}

/// A count of which only a lower bound is known.
pub struct AtLeast {
    /// `None` if there are infinitely many.
    pub least: Option<usize>,
    pub reason: Arc<str>,
    /// No more were looked for, so that the count may be said to equal `least`.
    pub is_all_sought: bool,
}

impl AtLeast {
    pub fn plus(&self, other: &Self) -> Self {
        let weaker = if self.is_all_sought { other } else { self };
        let least = self.least.zip(other.least).map(|(a, b)| a + b);
        Self { least, reason: weaker.reason.clone(), ..*weaker }
    }
}

impl Answer for AtLeast {
    fn noun(&self) -> &'static str {
        "a count that is not settled"
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        in_names.describe(&self.data()?)
    }

    fn trust(&self) -> Trust {
        Trust::Exact
    }

    fn data(&self) -> Result<Value> {
        Ok(Value::Undecided(self.reason.clone()))
    }
}

impl Value {
    /// The entries that were found of a list that may have more, for `reason`.
    pub fn partial_list<T: Into<Value>>(items: impl IntoIterator<Item = T>, reason: &str) -> Self {
        let known = items.into_iter().map(Into::into).collect();
        PartialList { known, reason: reason.into(), missing: Missing::Unknown }.into()
    }

    /// Why a list may have other entries than it shows, if it may.
    pub fn incompleteness(&self) -> Option<Arc<str>> {
        match self {
            Self::Answer(list) if let Some(Self::Undecided(reason)) = list.count() => Some(reason),
            _ => None,
        }
    }

    /// A count of `least` or more, for `reason`.
    pub fn at_least(least: usize, reason: &str) -> Self {
        AtLeast { least: Some(least), reason: reason.into(), is_all_sought: false }.into()
    }

    /// What a claim may use of the count of a list whose other entries are [`Missing::Unsought`].
    pub fn as_sought(scope: &Scope, found: usize, reason: &str) -> Option<Self> {
        scope.is_judging().then(|| {
            scope.note(format!("The count is of those that were looked for: {reason}."));
            let reason = format!("{found} found, but {reason}").into();
            AtLeast { least: Some(found), reason, is_all_sought: true }.into()
        })
    }
}
