//! `with p = formula`, where a name in the formula is made to vary.
//!
//! The formula is a number once its names have values, but `p` must move with them all the same, as
//! it does where they have none. So the formula is kept, and evaluated again when names are held.

use super::definitions::names_in;
use super::scope::{Context, Override};
use super::{Result, Scope, Value};
use crate::algebra::{Expr, Sym, Trust, Values};
use crate::syntax::tree::Node;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The formula of a `with`, and what names meant before it. So `with a = 2*a` is no circle.
pub(super) struct Tie {
    formula: Node,
    locals: Arc<[(String, Value)]>,
    overrides: BTreeMap<String, Override>,
    earlier: Ties,
}

pub(super) type Ties = BTreeMap<String, Arc<Tie>>;

/// What each tie has come to, or `None` if the names that vary do not change it.
type Followed = FxHashMap<*const Tie, Option<Value>>;

/// Gives names their values, also in the formulas that stand for other names.
fn give(overrides: &mut BTreeMap<String, Override>, values: &Values) {
    for known in overrides.values_mut() {
        if let Override::Fixed(value) = known
            && let Ok(there) = value.try_map(&mut |e| Ok(e.subs(values)))
        {
            *value = there;
        }
    }
    for (name, value) in values {
        let own = match overrides.get(name.name()) {
            // As under `with a = 2*a`, where the value is that of the outer name.
            Some(Override::Fixed(Value::Scalar(own))) if own.is_constant() => own,
            _ => value,
        };
        overrides.insert(name.to_string(), Override::Number(own.clone()));
    }
}

impl Context {
    /// As if the parameters had had these values before every `with`.
    pub(super) fn give(&mut self, values: &Values) {
        give(&mut self.overrides, values);
        self.underlying.extend(values.clone());
        self.model = Arc::default();
    }
}

impl Scope {
    /// The tie of a `with` whose `formula` has this `value` here. Plain numbers have none, and
    /// neither has a numerical result, for which there is no formula.
    pub(super) fn tie(&self, formula: &Node, value: &Value) -> Option<Arc<Tie>> {
        let is_fixed = |name: &String| {
            self.locals.iter().any(|(local, _)| local == name)
                || (self.library().is_elementary(name) && !self.is_taken(Sym::new(name)))
        };
        let is_tied = !names_in(formula).iter().all(is_fixed) && value.trust() != Trust::Numerical;
        is_tied.then(|| {
            let (overrides, earlier) =
                (self.context().overrides.clone(), self.context().ties.clone());
            Arc::new(Tie {
                formula: formula.clone(),
                locals: self.locals.clone(),
                overrides,
                earlier,
            })
        })
    }

    pub fn has_ties(&self) -> bool {
        !self.context().ties.is_empty()
    }

    pub(super) fn tied_formulas(&self) -> impl Iterator<Item = (&String, &Node)> {
        self.context().ties.iter().map(|(name, tie)| (name, &tie.formula))
    }

    /// Whether a formula reads a name that means something else here, so that its text does not tell it.
    pub(super) fn has_hidden_ties(&self) -> bool {
        let Context { ties, overrides, .. } = self.context();
        let is_plain = |tie: &Arc<Tie>| {
            tie.locals.is_empty()
                && tie.overrides.iter().all(|(name, known)| {
                    matches!((known, overrides.get(name)), (Override::Number(old), Some(Override::Number(new))) if old == new)
                        && tie.earlier.get(name).map(Arc::as_ptr) == ties.get(name).map(Arc::as_ptr)
                })
        };
        !ties.values().all(is_plain)
    }

    /// Whether a `with` gives the name a formula.
    pub fn is_tied(&self, name: Sym) -> bool {
        self.context().ties.contains_key(name.name())
    }

    /// Whether that formula is in other names, so that it is a definition and no parameter.
    pub fn is_defined_by_with(&self, name: Sym) -> bool {
        let tie = self.context().ties.get(name.name());
        tie.is_some_and(|tie| !names_in(&tie.formula).contains(name.name()))
    }

    /// With the formula of each `with` in the model, as that of a definition is.
    pub fn with_ties_written_out(&self) -> Result<Self> {
        if !self.has_ties() {
            return Ok(self.clone());
        }
        let names = self.example()?.into_keys().filter(|&name| !self.is_defined_by_with(name));
        Ok(self.holding(&Vec::from_iter(names)))
    }

    /// With each tie as a formula in `names`, which this scope holds.
    pub(super) fn following(self, names: &[Sym]) -> Self {
        self.following_once(names, &mut Followed::default())
    }

    fn following_once(self, names: &[Sym], followed: &mut Followed) -> Self {
        let mut moved = Vec::new();
        for (name, tie) in &self.context().ties {
            if self.context().held.contains(name) {
                continue;
            }
            if !followed.contains_key(&Arc::as_ptr(tie)) {
                let value = self.follow(tie, names, followed);
                followed.insert(Arc::as_ptr(tie), value);
            }
            let value = followed[&Arc::as_ptr(tie)].clone();
            moved.extend(value.map(|value| (name.clone(), Override::Fixed(value))));
        }
        if moved.is_empty() {
            return self;
        }
        self.changed(|context| {
            context.overrides.extend(moved);
            context.model = Arc::default();
        })
    }

    fn follow(&self, tie: &Tie, names: &[Sym], followed: &mut Followed) -> Option<Value> {
        let mut before = self.changed(|context| {
            (context.overrides, context.ties) = (tie.overrides.clone(), tie.earlier.clone());
            give(&mut context.overrides, &context.underlying);
            context.model = Arc::default();
        });
        let held = Vec::from_iter(self.context().held.iter().map(|name| Sym::new(name)));
        before = before.holding_alone(&held).following_once(names, followed);
        before.locals = tie.locals.clone();
        // Where it has a value was recorded by the `with` itself.
        match before.traced(|| before.without_notes(|| before.eval(&tie.formula))).0 {
            Ok(Value::Scalar(formula)) if !formula.has_any(names) => None,
            Ok(value) => Some(value),
            Err(error) => {
                let reason =
                    format!("`{}` has no formula: {}", tie.formula.span.text(), error.message);
                Some(Value::Undecided(reason.into()))
            }
        }
    }

    /// With a parameter at another value, and all that is tied to it moved along.
    pub fn moved(&self, name: Sym, value: Expr) -> Self {
        self.holding(&[name]).changed(|context| {
            context.held.remove(name.name());
            context.ties.remove(name.name());
            context.give(&Values::from([(name, value)]));
        })
    }
}
