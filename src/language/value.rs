//! What expressions evaluate to.

use super::describe::InNames;
use super::doc::{Doc, Table};
use super::listing::Listing;
use super::partial::{AtLeast, Missing, PartialList};
use super::{Call, Result, Scope};
use crate::algebra::matrix::Matrix;
use crate::algebra::{Cond, Expr, Trust};
use crate::figure::Figure;
use crate::halt;
use crate::syntax::source::Diagnostic;
use std::any::Any;
use std::sync::Arc;

/// The memory of one name or number in a formula, with the allocator's share.
const NODE_BYTES: usize = 128;
/// A new formula is taken to share all but this many of those with the ones that it was made from.
const NEW_NODES: usize = 4;

#[derive(Clone)]
pub enum Value {
    /// A number or a formula.
    Scalar(Expr),
    Truth(Cond),
    Text(Arc<str>),
    /// Coordinates in the order of the equations.
    Point(Vec<Expr>),
    List(Arc<[Value]>),
    None,
    /// A value that could not be established, and why. Claims about it are undecided.
    Undecided(Arc<str>),
    Answer(Arc<dyn Answer>),
}

/// The structured answer to a question. It holds plain data, never a [`Scope`](super::Scope).
pub trait Answer: Any + Send + Sync {
    /// What this is, with its article: "a solution".
    fn noun(&self) -> &'static str;

    fn field_names(&self) -> Vec<String> {
        Vec::new()
    }

    /// Called only with one of [`Self::field_names`].
    fn field(&self, _name: &str) -> Result<Value> {
        Ok(Value::None)
    }

    /// The same for a field that asks a further question.
    fn field_in(&self, _scope: &Scope, name: &str) -> Result<Value> {
        self.field(name)
    }

    /// For people. `in_names` holds the same answer with the parameters left as names, if any.
    fn describe(&self, in_names: &InNames) -> Result<Doc>;

    /// Whether [`Self::describe`] has itself put its formulas into the names of the glossary.
    fn uses_glossary(&self) -> bool {
        false
    }

    fn trust(&self) -> Trust;

    /// For JSON: the fields, unless the answer is a list or has fields that are costly.
    fn data(&self) -> Result<Value> {
        let fields =
            self.field_names().into_iter().map(|name| Ok((name.clone(), self.field(&name)?)));
        Ok(Record { fields: fields.collect::<Result<_>>()? }.into())
    }

    /// For `[k]`, if the answer is a list of sorts.
    fn items(&self) -> Option<Vec<Value>> {
        None
    }

    /// For a long list that is held compactly: the plain list, which is what [`Scope::eval`] gives.
    fn written_out(&self) -> Option<Value> {
        None
    }

    /// Whether it is a condition with its proof. [`Self::written_out`] then gives the plain condition.
    fn is_theorem(&self) -> bool {
        false
    }

    /// For `[k]` of such a list, from 0, without writing it out.
    fn entry(&self, _place: usize) -> Option<Value> {
        None
    }

    /// For a list of formulas: the list that they give in the present case of a claim.
    fn in_case(&self, _scope: &Scope) -> Option<Result<Value>> {
        None
    }

    /// For `[k]`, where that is not simply the k-th of [`Self::items`]: the entries in order.
    fn ordered(&self, _scope: &Scope) -> Option<Result<Value>> {
        None
    }

    /// For `count`, where it depends on parameters without values.
    fn count_in(&self, _scope: &Scope) -> Option<Result<Value>> {
        None
    }

    /// How many general formulas a list has, if they are complete and each is one entry.
    fn formula_count(&self) -> Option<usize> {
        None
    }

    /// For `count`, and for comparing with a list.
    fn count(&self) -> Option<Value> {
        self.items().map(|items| items.len().into())
    }

    /// For `s(20)`.
    fn call(&self, _call: &Call) -> Option<Result<Value>> {
        None
    }

    /// For `==` with a plain value, if the answer has its own idea of that.
    fn equals(&self, _other: &Value) -> Option<Cond> {
        None
    }

    /// For `save` as CSV.
    fn table(&self) -> Option<Result<Table<'_>>> {
        None
    }

    /// For `plot`.
    fn figure(&self) -> Option<Result<Figure>> {
        None
    }

    /// Statements, for `load` and for `save` as a model file.
    fn script(&self) -> Option<String> {
        None
    }
}

/// Named values and nothing more.
pub struct Record {
    pub fields: Vec<(String, Value)>,
}

impl Record {
    pub fn new<'a>(fields: impl IntoIterator<Item = (&'a str, Value)>) -> Self {
        Self { fields: fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect() }
    }
}

impl Answer for Record {
    fn noun(&self) -> &'static str {
        "a record"
    }

    fn field_names(&self) -> Vec<String> {
        self.fields.iter().map(|(name, _)| name.clone()).collect()
    }

    fn field(&self, name: &str) -> Result<Value> {
        Ok(self
            .fields
            .iter()
            .find(|(own, _)| own == name)
            .map_or(Value::None, |(_, value)| value.clone()))
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        let mut doc = Doc::default();
        for (name, value) in &self.fields {
            doc.named(name, in_names.field(name).describe(value)?);
        }
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        self.fields.iter().map(|(_, value)| value.trust()).max().unwrap_or(Trust::Exact)
    }
}

impl Value {
    pub fn list<T: Into<Value>>(items: impl IntoIterator<Item = T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }

    /// About the memory of its numbers and formulas, if it is one or a point.
    pub fn bytes(&self) -> usize {
        NODE_BYTES
            * match self {
                Self::Scalar(e) => NEW_NODES.min(e.size() as usize),
                Self::Point(point) => point.len(),
                _ => 0,
            }
    }

    /// Counts a new entry of a list against the limit on work, which so bounds the memory of lists.
    pub fn held(self) -> Self {
        halt::hold(size_of::<Self>() + self.bytes());
        self
    }

    /// A list that is held compactly as a plain one, and anything else as it is.
    pub fn written_out(&self) -> Self {
        match self {
            Self::Answer(answer) if let Some(list) = answer.written_out() => list,
            _ => self.clone(),
        }
    }

    /// Whether it is a condition with its proof.
    pub fn is_theorem(&self) -> bool {
        matches!(self, Self::Answer(answer) if answer.is_theorem())
    }

    pub fn matrix(matrix: Matrix) -> Self {
        Self::list(matrix.into_iter().map(Self::list))
    }

    pub fn noun(&self) -> &'static str {
        match self {
            Self::Scalar(e) if e.is_constant() => "a number",
            Self::Scalar(_) => "a formula",
            Self::Truth(_) => "a condition",
            Self::Text(_) => "text",
            Self::Point(_) => "a point",
            Self::List(_) if self.as_matrix().is_some() => "a matrix",
            Self::List(_) => "a list",
            Self::None => "none",
            Self::Undecided(_) => "undecided",
            Self::Answer(answer) => answer.noun(),
        }
    }

    /// The error for finding this where `wanted` should be.
    pub fn mismatch(&self, wanted: &str) -> Diagnostic {
        let error = Diagnostic::new(format!("expected {wanted} here, but this is {}", self.noun()));
        match self {
            Self::Undecided(reason) => Diagnostic::undecided(&**reason).help(format!(
                "so this is undecided, and cannot stand for {}",
                wanted.trim_end_matches(',')
            )),
            _ if let Some(count) = self.as_answer::<AtLeast>() => {
                Self::Undecided(count.reason.clone()).mismatch(wanted)
            }
            Self::None => Diagnostic::no_value(format!(
                "there is no result, where {} is expected",
                wanted.trim_end_matches(',')
            ))
            .help("test for that with `… == none`"),
            Self::Answer(answer) if !answer.field_names().is_empty() => {
                error.help(format!("its fields are .{}", answer.field_names().join(", .")))
            }
            _ => error,
        }
    }

    pub fn as_scalar(&self) -> Option<&Expr> {
        if let Self::Scalar(e) = self { Some(e) } else { None }
    }

    pub fn as_answer<T: Answer>(&self) -> Option<&T> {
        if let Self::Answer(answer) = self { (&**answer as &dyn Any).downcast_ref() } else { None }
    }

    /// The entries of a list or a point, or of an answer that is a list of sorts.
    pub fn items(&self) -> Option<Arc<[Value]>> {
        match self {
            Self::List(items) => {
                // Lists may share their parts, and so be far longer to go through than to make.
                halt::spend(1);
                Some(items.clone())
            }
            Self::Point(coordinates) => {
                Some(coordinates.iter().cloned().map(Self::Scalar).collect())
            }
            Self::Answer(answer) => answer.items().map(Into::into),
            _ => None,
        }
    }

    /// A point, or a list of numbers and formulas.
    pub fn as_vector(&self) -> Option<Vec<Expr>> {
        match self {
            Self::Point(coordinates) => Some(coordinates.clone()),
            Self::List(items) => items.iter().map(|item| item.as_scalar().cloned()).collect(),
            _ if self.as_answer::<Listing>().is_some()
                || self.as_answer::<PartialList>().is_some() =>
            {
                Self::List(self.items()?).as_vector()
            }
            _ => None,
        }
    }

    pub fn as_matrix(&self) -> Option<Matrix> {
        let Self::List(rows) = self else { return None };
        let row = |row: &Value| if matches!(row, Self::List(_)) { row.as_vector() } else { None };
        let rows: Matrix = rows.iter().map(row).collect::<Option<_>>()?;
        let width = rows.first()?.len();
        (width > 0 && rows.iter().all(|row| row.len() == width)).then_some(rows)
    }

    /// With `f` applied to every number and formula in it.
    pub fn try_map(&self, f: &mut dyn FnMut(&Expr) -> Result<Expr>) -> Result<Value> {
        Ok(match self {
            Self::Scalar(e) => Self::Scalar(f(e)?),
            Self::Point(coordinates) => {
                Self::Point(coordinates.iter().map(f).collect::<Result<_>>()?)
            }
            Self::List(items) => Self::List(
                items.iter().map(|item| item.try_map(f).map(Self::held)).collect::<Result<_>>()?,
            ),
            Self::Truth(cond) => {
                let mut error = None;
                let mapped = cond.map(&mut |e| {
                    f(e).map_err(|failure| error = Some(failure)).unwrap_or_else(|()| e.clone())
                });
                error.map_or(Ok(Self::Truth(mapped)), Err)?
            }
            Self::Undecided(_) => self.clone(),
            _ => self.each_entry(&mut |item| item.try_map(f))?,
        })
    }

    /// A list with `f` applied to each entry, whose order and length are no more settled than before.
    pub fn each_entry(&self, f: &mut dyn FnMut(&Value) -> Result<Value>) -> Result<Value> {
        match self {
            Self::List(items) => Ok(Self::List(items.iter().map(f).collect::<Result<_>>()?)),
            _ if let Some(list) = self.as_answer::<Listing>() => list.try_map(f),
            _ if let Some(list) = self.as_answer::<PartialList>() => list.try_map(f),
            _ => Err(self.mismatch("a number, a formula or a list of them")),
        }
    }

    /// A list as a plain one, for arithmetic that pairs its entries with those of another.
    pub fn in_order(&self) -> Value {
        match (self.as_answer::<Listing>(), self.as_answer::<PartialList>()) {
            (Some(list), _) => list.as_it_stands(),
            (
                _,
                Some(PartialList { missing: Missing::Later(_) | Missing::Unsought, known, .. }),
            ) => Self::List(known.clone()),
            (_, Some(list)) => Self::Undecided(list.reason.clone()),
            _ => self.clone(),
        }
    }

    pub fn trust(&self) -> Trust {
        match self {
            Self::Scalar(e) => e.trust(),
            Self::Truth(cond) => cond.trust(),
            Self::Answer(answer) => answer.trust(),
            Self::Point(point) => point.iter().map(Expr::trust).max().unwrap_or(Trust::Exact),
            _ => self
                .items()
                .and_then(|items| items.iter().map(Self::trust).max())
                .unwrap_or(Trust::Exact),
        }
    }
}

impl From<Expr> for Value {
    fn from(e: Expr) -> Self {
        Self::Scalar(e)
    }
}

/// A floating-point result.
impl From<f64> for Value {
    fn from(x: f64) -> Self {
        Self::Scalar(Expr::float(x))
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Self::Scalar(Expr::integer(count))
    }
}

impl From<Cond> for Value {
    fn from(cond: Cond) -> Self {
        Self::Truth(cond)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::None, Into::into)
    }
}

impl<T: Answer> From<T> for Value {
    fn from(answer: T) -> Self {
        Self::Answer(Arc::new(answer))
    }
}
