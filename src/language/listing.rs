//! Lists of roots. They equal the same entries in any order, and `[k]` counts them by size.

use super::describe::InNames;
use super::doc::Doc;
use super::{Answer, Result, Scope, Value};
use crate::algebra::{Cond, Expr, Func, Trust};
use crate::syntax::source::Diagnostic;

/// The longest list whose order is written with `max` and `min`.
const MAX_RANKED: usize = 5;
const OPEN_ORDER: &str = "which comes first depends on parameters that have no values";

pub struct Listing {
    pub entries: Vec<Value>,
    /// The roots that the entries came from, if their order depends on parameters without values.
    pub unordered: Option<Roots>,
}

#[derive(Clone)]
pub struct Roots {
    pub values: Vec<Expr>,
    /// Whether they go by falling modulus, as for a map, and not by falling real part.
    pub by_modulus: bool,
}

/// The `k`-th largest, from 0: the first entry held between the others' (k − 1)-th and k-th.
fn ranked(entries: &[Expr], k: usize) -> Expr {
    let (first, rest) = (entries[0].clone(), &entries[1..]);
    let raised =
        if k < rest.len() { Expr::call(Func::Max, vec![first, ranked(rest, k)]) } else { first };
    if k > 0 { Expr::call(Func::Min, vec![raised, ranked(rest, k - 1)]) } else { raised }
}

/// The places of `keys` in ascending order in the present case, compared entry by entry. Where
/// there is a choice and no claim, they stay as they are.
pub fn sorted(scope: &Scope, keys: &[Vec<Expr>]) -> Result<Vec<usize>> {
    let stays_before = |a: &[Expr], b: &[Expr]| {
        for (a, b) in a.iter().zip(b) {
            if scope.decide(&Cond::negative(a - b))? {
                return Ok(true);
            } else if !scope.decide(&Cond::zero(a - b))? {
                return Ok::<_, Diagnostic>(false);
            }
        }
        Ok(true)
    };
    let mut order: Vec<usize> = Vec::new();
    for (new, key) in keys.iter().enumerate() {
        let mut place = order.len();
        while place > 0 && !stays_before(&keys[order[place - 1]], key)? {
            place -= 1;
        }
        order.insert(place, new);
    }
    Ok(order)
}

impl Listing {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The entry at `place` as one formula, if the entries are a few real roots in an open order.
    pub fn ranked(&self, place: usize) -> Option<Value> {
        let Roots { values, by_modulus } = self.unordered.as_ref()?;
        let is_root =
            |(entry, root): (&Value, &Expr)| entry.as_scalar() == Some(root) && !root.is_complex();
        let is_plain = self.entries.iter().zip(values).all(is_root);
        (is_plain && !by_modulus && values.len() <= MAX_RANKED)
            .then(|| ranked(values, place).into())
    }

    pub fn try_map(&self, f: &mut dyn FnMut(&Value) -> Result<Value>) -> Result<Value> {
        let entries = self.entries.iter().map(f).collect::<Result<_>>()?;
        Ok(Self { entries, unordered: self.unordered.clone() }.into())
    }

    /// The plain list, if its order is settled.
    pub fn as_it_stands(&self) -> Value {
        match self.unordered {
            Some(_) => Value::Undecided(OPEN_ORDER.into()),
            None => Value::list(self.entries.clone()),
        }
    }

    fn in_order(&self, scope: &Scope, Roots { values, by_modulus }: &Roots) -> Result<Value> {
        let key = |root: &Expr| {
            let (re, im) = root.parts()?;
            let modulus = if *by_modulus { re.powi(2) + im.powi(2) } else { Expr::zero() };
            Some([modulus, re, im.powi(2), im].iter().map(Expr::opposite).collect())
        };
        match values.iter().map(key).collect::<Option<Vec<Vec<Expr>>>>() {
            Some(keys) if scope.explores() => {
                Ok(Value::list(sorted(scope, &keys)?.into_iter().map(|k| self.entries[k].clone())))
            }
            _ => Ok(self.as_it_stands()),
        }
    }
}

impl Answer for Listing {
    fn noun(&self) -> &'static str {
        "a list"
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        in_names.describe(&self.data()?)
    }

    fn trust(&self) -> Trust {
        self.entries.iter().map(Value::trust).max().unwrap_or(Trust::Exact)
    }

    fn data(&self) -> Result<Value> {
        Ok(Value::list(self.entries.clone()))
    }

    fn items(&self) -> Option<Vec<Value>> {
        Some(self.entries.clone())
    }

    fn ordered(&self, scope: &Scope) -> Option<Result<Value>> {
        self.unordered.as_ref().map(|roots| self.in_order(scope, roots))
    }
}
