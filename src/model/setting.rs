//! A model together with what is known of its parameters.

use super::{Model, Start};
use crate::algebra::{Facts, Values};
use std::sync::Arc;

/// All that an exact question about the model depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Setting {
    /// With every parameter as a name.
    pub model: Arc<Model>,
    /// The values to put in; none if formulas are wanted.
    pub values: Values,
    pub facts: Arc<Facts>,
}

impl Setting {
    pub fn at_values(&self) -> Model {
        self.model.at(&self.values)
    }
}

/// All that a numerical question depends on, with nothing missing.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Numbers {
    /// With every parameter as a name, so that compiled code serves all values.
    pub model: Arc<Model>,
    /// For each of the model's parameters, but those that are to vary.
    pub values: Values,
    /// With values put in; each state has an initial value, a history or both. Empty unless asked for.
    pub start: Start,
}
