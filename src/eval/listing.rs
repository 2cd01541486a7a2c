//! Lists of formulas whose order, or whose length, depends on parameters without values.

use super::describe::Twin;
use super::doc::Doc;
use super::{Answer, Result, Value};
use crate::algebra::{Cond, Expr, Func, Trust};

/// The longest list whose every order is tried, or whose order is written with `max` and `min`.
const MAX_ORDERED: usize = 5;

pub struct Listing {
    pub entries: Vec<Expr>,
    pub open: Open,
}

#[derive(PartialEq)]
pub enum Open {
    /// The order is by falling value, as far as the entries are real and this says so.
    Order { by_value: bool },
    /// Some entries exist only for some values.
    Length,
}

/// The `k`-th largest, from 0: the first entry held between the others' (k − 1)-th and k-th.
fn ranked(entries: &[Expr], k: usize) -> Expr {
    let (first, rest) = (entries[0].clone(), &entries[1..]);
    let raised =
        if k < rest.len() { Expr::call(Func::Max, vec![first, ranked(rest, k)]) } else { first };
    if k > 0 { Expr::call(Func::Min, vec![raised, ranked(rest, k - 1)]) } else { raised }
}

/// That the two lists have the same entries, in some order.
fn matched(left: &[Expr], right: &[Expr]) -> Cond {
    let Some((first, rest)) = left.split_first() else { return Cond::TRUE };
    Cond::any((0..right.len()).map(|k| {
        Cond::all([
            Cond::zero(first - &right[k]),
            matched(rest, &[&right[..k], &right[k + 1..]].concat()),
        ])
    }))
}

impl Answer for Listing {
    fn noun(&self) -> &'static str {
        "a list"
    }

    fn describe(&self, twin: &Twin) -> Result<Doc> {
        twin.describe(&self.data()?)
    }

    fn trust(&self) -> Trust {
        self.entries.iter().map(Expr::trust).max().unwrap_or(Trust::Exact)
    }

    fn data(&self) -> Result<Value> {
        Ok(Value::list(self.entries.iter().cloned()))
    }

    fn items(&self) -> Option<Vec<Value>> {
        Some(self.entries.iter().cloned().map(Value::Scalar).collect())
    }

    fn item(&self, place: usize) -> Option<Value> {
        let Open::Order { by_value } = self.open else { return None };
        Some(
            match by_value
                && self.entries.len() <= MAX_ORDERED
                && !self.entries.iter().any(Expr::is_complex)
            {
                true => ranked(&self.entries, place).into(),
                false => Value::Undecided(
                    "which comes first depends on parameters that have no values".into(),
                ),
            },
        )
    }

    fn count(&self) -> Option<Value> {
        Some(match self.open {
            Open::Length => {
                Value::Undecided("how many exist depends on parameters that have no values".into())
            }
            Open::Order { .. } => self.entries.len().into(),
        })
    }

    fn equals(&self, other: &Value) -> Option<Cond> {
        let others = Value::List(other.items()?)
            .as_vector()
            .filter(|others| others.len() == self.entries.len())?;
        (others.len() <= MAX_ORDERED).then(|| matched(&self.entries, &others))
    }
}
