//! Values for people: the formula where there is one, and the number beside it.

use super::doc::{Block, Doc, Inline, Line, enclosed, parts};
use super::glossary::Glossary;
use super::{Answer, Result, Value};
use crate::algebra::{Cond, Expr, Facts, Kind, Sym, Trust, Values};
use num_complex::Complex64;
use std::sync::Arc;

/// The heaviest formula worth showing beside its number.
pub const MAX_SHOWN: u32 = 1200;
const MAX_ROWS: usize = 40;
/// The work and memory for wording one value.
const VALUE_WORK: u64 = 200;
/// A formula gives a number if they agree to this, relatively: to about the digits that are printed.
const AGREEMENT: f64 = 1e-9;

/// The same value with the parameters left as names. It is shown only where it gives the
/// number that was computed on its own, so a formula's special cases cannot mislead.
#[derive(Clone, Default)]
pub struct InNames {
    pub value: Option<Value>,
    /// The values of the parameters.
    pub example: Arc<Values>,
    pub states: Arc<[Sym]>,
    pub glossary: Arc<Glossary>,
    /// Whether the answer is wanted whole, however long.
    pub is_in_full: bool,
}

/// In decimals, but for whole numbers and decimals that end soon.
pub fn decimal(e: &Expr) -> Expr {
    if let Some(q) = e.as_number()
        && let text = crate::algebra::notation::format_rational(q)
        && (q.is_int() || (text.len() <= 12 && !text.contains('/')))
    {
        return e.clone();
    }
    if e.is_constant() {
        if let Some(number) = e.certified_decimal() {
            return number;
        }
        // An exact number below the range of floats is not zero.
        let underflows = |z: &Complex64| {
            !z.norm().is_normal() && e.trust() == Trust::Exact && e.sign().is_some_and(|s| s != 0)
        };
        let number = e.to_complex().filter(|z| !underflows(z)).map(|z| {
            if z.re == 0.0 && z.im != 0.0 {
                Expr::float(z.im) * Expr::i()
            } else {
                Expr::complex_estimate(z, 0.0)
            }
        });
        return number.filter(|number| !number.is_undefined()).unwrap_or_else(|| e.clone());
    }
    let grouped = |parts: &[Expr], join: &dyn Fn(Vec<Expr>) -> Expr| {
        let (numbers, others): (Vec<Expr>, Vec<Expr>) =
            parts.iter().cloned().partition(Expr::is_constant);
        (decimal(&join(numbers)), others.iter().map(decimal).collect::<Vec<_>>())
    };
    match e.kind() {
        Kind::Sum(terms) => {
            let (number, others) = grouped(terms, &Expr::sum);
            let first = terms[0].is_constant();
            Expr::sum(if first {
                [vec![number], others].concat()
            } else {
                [others, vec![number]].concat()
            })
        }
        Kind::Product(factors) => {
            let (number, others) = grouped(factors, &Expr::product);
            Expr::product([vec![number], others].concat())
        }
        Kind::Power(base, exponent) => decimal(base).pow(exponent),
        _ => e.map_children(&mut decimal),
    }
}

/// `(1, 0, 2)` in decimals.
pub fn point_line(point: &[Expr]) -> Line {
    enclosed("(", point.iter().map(|c| parts![decimal(c)]), ")")
}

/// Exactly if that is short, and in decimals if that says more.
pub fn forms(e: &Expr) -> Vec<Expr> {
    let is_awkward = |part: &Expr| match part.as_number() {
        Some(q) => q.to_string().len() > 9,
        None => part.is_constant() && (part.size() > 12 || part.trust() != Trust::Exact),
    };
    let rounded = decimal(e);
    if (!e.is_constant() && e.find(is_awkward).is_none()) || rounded.to_string() == e.to_string() {
        return vec![e.clone()];
    }
    let short = e.trust() == Trust::Exact
        && e.size() < 40
        && e.to_string().len() <= if e.is_constant() { 28 } else { 60 };
    let named = e.is_constant() && matches!(e.kind(), Kind::Root(_)) && e.to_string().len() <= 70;
    if short || named { vec![e.clone(), rounded] } else { vec![rounded] }
}

/// `a = b = c`
pub fn chain(forms: impl IntoIterator<Item = Expr>) -> Line {
    forms.into_iter().map(|form| parts![form]).collect::<Vec<_>>().join(&Inline::from(" = "))
}

pub fn truth_line(cond: &Cond) -> Line {
    match (cond, cond.doubt()) {
        (Cond::Known(truth, _), _) => parts![truth.to_string()],
        (Cond::Unknown(_), Some(reason)) => parts![format!("undecided: {reason}")],
        (_, Some(reason)) => {
            parts![cond.map(&mut decimal), Inline::Faint(format!("  (undecided where {reason})"))]
        }
        _ => {
            let shorter = |e: &Expr| {
                let length = e.to_string().len();
                let rounded = (length > 60).then(|| decimal(e));
                rounded
                    .filter(|rounded| rounded.to_string().len() < length)
                    .unwrap_or_else(|| e.clone())
            };
            parts![cond.map(&mut |e| shorter(e))]
        }
    }
}

impl InNames {
    pub fn of(&self, value: Option<Value>) -> Self {
        Self { value, ..self.clone() }
    }

    pub fn answer<T: Answer>(&self) -> Option<&T> {
        self.value.as_ref()?.as_answer()
    }

    pub fn field(&self, name: &str) -> Self {
        let Some(Value::Answer(answer)) = &self.value else { return self.of(None) };
        self.of(answer
            .field_names()
            .iter()
            .any(|own| own == name)
            .then(|| answer.field(name).ok())
            .flatten())
    }

    /// Whether `formula` gives `number`, with any names left in both set to arbitrary values.
    pub fn agrees(&self, formula: &Expr, number: &Expr) -> bool {
        let formula = formula.subs(&self.example);
        let names = formula.symbols().into_iter().chain(number.symbols());
        let others: Values =
            names.zip(1..).map(|(name, k)| (name, Expr::ratio(300 + 71 * k, 997))).collect();
        let value = |e: &Expr| -> Option<Complex64> { e.undelayed().subs(&others).to_complex() };
        value(&formula)
            .zip(value(number))
            .is_some_and(|(a, b)| (a - b).norm() <= AGREEMENT * b.norm())
    }

    /// `formula`, if it gives `number` and says more.
    pub fn formula(&self, formula: Option<&Expr>, number: &Expr) -> Option<Expr> {
        formula
            .filter(|f| {
                !f.is_constant()
                    && *f != number
                    && f.weight() <= MAX_SHOWN
                    && self.agrees(f, number)
            })
            .cloned()
    }

    /// `formula = exact = decimal`
    pub fn scalar(&self, formula: Option<&Expr>, number: &Expr) -> Line {
        match self.formula(formula, number) {
            Some(formula) => chain([formula, decimal(number)]),
            None => chain(forms(number)),
        }
    }

    /// The conditions on the parameters, if they give the truth that was found.
    pub fn condition(&self, general: &Cond, truth: &Cond, facts: &Facts) -> Option<Cond> {
        let agrees =
            truth.known().is_some() && general.subs(&self.example).known() == truth.known();
        let short = |cond: &Cond| cond.exprs().iter().map(|e| e.weight()).sum::<u32>() <= MAX_SHOWN;
        (agrees && general.doubt().is_none() && short(general))
            .then(|| facts.reduce(general))
            .filter(|cond| cond.known().is_none())
    }

    fn items(&self, count: usize) -> Vec<Self> {
        let items = self.value.as_ref().and_then(Value::items).filter(|items| items.len() == count);
        (0..count).map(|i| self.of(items.as_ref().map(|items| items[i].clone()))).collect()
    }

    pub fn describe(&self, value: &Value) -> Result<Doc> {
        crate::halt::spend(VALUE_WORK);
        let in_names = self.value.as_ref();
        Ok(match value {
            Value::Scalar(e) => match self.formula(in_names.and_then(Value::as_scalar), e) {
                Some(formula) if !e.is_constant() => {
                    Doc(vec![Block::Line(parts![formula]), Block::Line(parts!["= ", decimal(e)])])
                }
                Some(formula) => chain([formula, decimal(e)]).into(),
                None => chain(forms(e)).into(),
            },
            Value::Truth(cond) => {
                let mut doc = Doc::from(truth_line(cond));
                if let Some(Value::Truth(general)) = in_names
                    && let Some(general) = self.condition(general, cond, &Facts::default())
                {
                    doc.line(parts![Inline::Faint("true if and only if ".into()), general]);
                }
                doc
            }
            Value::Text(text) => parts![&**text].into(),
            Value::None => parts!["none"].into(),
            Value::Undecided(reason) => parts![format!("undecided: {reason}")].into(),
            Value::Point(point) => self.point(point),
            Value::Answer(answer) => answer.describe(self)?,
            Value::List(items) => match value
                .as_matrix()
                .filter(|rows| rows.len() <= 2 * MAX_ROWS && rows[0].len() <= 2 * MAX_ROWS)
            {
                Some(rows) => self.matrix(&rows),
                None => self.list(items)?,
            },
        })
    }

    fn point(&self, point: &[Expr]) -> Doc {
        let general = self
            .value
            .as_ref()
            .and_then(Value::as_vector)
            .filter(|general| general.len() == point.len());
        let formulas: Vec<_> = point
            .iter()
            .enumerate()
            .map(|(i, c)| self.formula(general.as_ref().map(|g| &g[i]), c))
            .collect();
        let long =
            point.iter().map(|c| if c.is_constant() { 0 } else { c.weight() }).sum::<u32>() > 40;
        if self.states.len() != point.len() || !(long || formulas.iter().any(Option::is_some)) {
            let exact = enclosed("(", point.iter().map(|c| parts![forms(c).swap_remove(0)]), ")");
            let rounded = point
                .iter()
                .any(|c| forms(c).len() > 1)
                .then(|| [parts![" = "], point_line(point)].concat());
            return [exact, rounded.unwrap_or_default()].concat().into();
        }
        // A coordinate that another one uses goes by the name of its state.
        let shown: Vec<&Expr> =
            formulas.iter().zip(point).map(|(formula, c)| formula.as_ref().unwrap_or(c)).collect();
        let by_state = |e: &Expr| {
            e.rewrite(&mut |part| match part.kind() {
                Kind::Label(name, inner) => {
                    let is_own = |&i: &usize| {
                        shown[i] == inner
                            && *name == crate::analysis::equilibria::label(self.states[i])
                    };
                    (0..point.len()).find(is_own).map(|i| self.states[i].into())
                }
                _ => None,
            })
        };
        let line = |(i, c): (usize, &Expr)| {
            let forms = formulas[i]
                .as_ref()
                .map_or_else(|| forms(c), |formula| vec![formula.clone(), decimal(c)]);
            Block::Line(chain(
                [self.states[i].into()].into_iter().chain(forms.iter().map(by_state)),
            ))
        };
        Doc(point.iter().enumerate().map(line).collect())
    }

    pub fn matrix(&self, rows: &[Vec<Expr>]) -> Doc {
        let rounded = |e: &Expr| if e.is_constant() { decimal(e) } else { forms(e).swap_remove(0) };
        let numbers = Block::Matrix(crate::algebra::matrix::map(rows, rounded));
        let fits = |general: &Vec<Vec<Expr>>| {
            let pairs = || general.iter().flatten().zip(rows.iter().flatten());
            general.concat().len() == rows.concat().len()
                && general != rows
                && pairs().all(|(f, n)| f.weight() <= MAX_SHOWN && (f == n || self.agrees(f, n)))
        };
        match self.value.as_ref().and_then(Value::as_matrix).filter(fits) {
            Some(general) => Doc(vec![Block::Matrix(general), Block::Line(parts!["="]), numbers]),
            None => Doc(vec![numbers]),
        }
    }

    fn list(&self, items: &[Value]) -> Result<Doc> {
        let shown = if self.is_in_full { items } else { &items[..items.len().min(MAX_ROWS)] };
        let docs: Vec<Doc> = shown
            .iter()
            .zip(self.items(items.len().min(10 * shown.len())))
            .map(|(item, in_names)| in_names.describe(item))
            .collect::<Result<_>>()?;
        let single = |doc: &Doc| match &doc.0[..] {
            [Block::Line(line)]
                if line.len() == 1 && !matches!(&line[0], Inline::Math(e) if e.weight() > 30) =>
            {
                Some(line.clone())
            }
            _ => None,
        };
        let rest = (shown.len() < items.len()).then(|| format!("… {} in all", items.len()));
        if let Some(lines) = docs.iter().map(single).collect::<Option<Vec<_>>>() {
            return Ok(enclosed(
                "[",
                lines.into_iter().chain(rest.map(|rest| parts![Inline::Faint(rest)])),
                "]",
            )
            .into());
        }
        let mut all = Doc::default();
        for (i, doc) in docs.into_iter().enumerate() {
            all.after(parts![Inline::Faint(format!("[{}] ", i + 1))], doc);
        }
        rest.into_iter().for_each(|rest| all.aside(rest));
        Ok(all)
    }
}
