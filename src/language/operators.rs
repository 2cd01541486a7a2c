//! Arithmetic on values.

use super::evaluate::checked;
use super::listing::Listing;
use super::partial::{AtLeast, PartialList};
use super::{Answer, Result, Value};
use crate::algebra::{Expr, Facts, MAX_POWER_BITS, matrix};
use crate::syntax::source::Diagnostic;
use dashu_base::{BitTest, UnsignedAbs};

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Plus,
    Minus,
    Times,
    Over,
    Power,
}

/// Terms, each with whether it is subtracted. Long sums of formulas take linear time.
pub fn sum(terms: Vec<(bool, Value)>) -> Result<Value> {
    let signed = |(minus, term): &(bool, Value)| {
        term.as_scalar().map(|e| if *minus { Expr::zero() - e } else { e.clone() })
    };
    match terms.iter().map(signed).collect::<Option<Vec<_>>>() {
        Some(formulas) => Ok(Expr::sum(formulas).into()),
        None => fold(terms, Operator::Plus, Operator::Minus),
    }
}

/// Factors, each with whether it divides.
pub fn product(factors: Vec<(bool, Value)>) -> Result<Value> {
    let factor = |(divides, factor): &(bool, Value)| {
        factor.as_scalar().map(|e| if *divides { reciprocal(e) } else { Ok(e.clone()) })
    };
    match factors.iter().map(factor).collect::<Option<Result<Vec<_>>>>() {
        Some(formulas) => Ok(Expr::product(formulas?).into()),
        None => fold(factors, Operator::Times, Operator::Over),
    }
}

fn fold(parts: Vec<(bool, Value)>, plain: Operator, inverse: Operator) -> Result<Value> {
    let rest = &parts[1..];
    rest.iter().try_fold(parts[0].1.clone(), |left, (inverted, right)| {
        apply(if *inverted { inverse } else { plain }, &left, right)
    })
}

fn reciprocal(e: &Expr) -> Result<Expr> {
    match e.sign() == Some(0) {
        true => Err(Diagnostic::no_value("this divides by zero")),
        false => Ok(e.powi(-1)),
    }
}

fn power(base: &Expr, exponent: &Expr) -> Result<Expr> {
    let coefficient = base.split_coefficient().0;
    let digits =
        coefficient.numerator().unsigned_abs().bit_len().max(coefficient.denominator().bit_len());
    let times = if exponent.is_constant() && !exponent.is_complex() {
        exponent.bounds().magnitude()
    } else {
        0.0
    };
    if times * digits as f64 > MAX_POWER_BITS as f64 && !base.is_zero() && !base.powi(2).is_one() {
        return Err(Diagnostic::new("this power is too large to hold exactly")
            .help("the limit is about 300,000 digits"));
    }
    if exponent.has_minus() && exponent.is_constant() {
        reciprocal(base)?;
    }
    if base.sign() == Some(-1) && exponent.is_constant() && exponent.as_integer().is_none() {
        return Err(Diagnostic::no_value("a negative number has no real power but a whole one")
            .help("for a cube root, write `-abs(x)^(1/3)`"));
    }
    Ok(base.pow(exponent))
}

pub fn apply(operator: Operator, left: &Value, right: &Value) -> Result<Value> {
    use Operator::*;
    match (left, right) {
        (undecided @ Value::Undecided(_), _) | (_, undecided @ Value::Undecided(_)) => {
            Ok(undecided.clone())
        }
        _ if operator == Plus
            && let (Some(a), Some(b)) = (left.as_answer::<AtLeast>(), right.as_answer()) =>
        {
            Ok(a.plus(b).into())
        }
        (count, _) | (_, count) if let Some(count) = count.as_answer::<AtLeast>() => count.data(),
        (list, Value::Scalar(_)) if is_special_list(list) => {
            list.each_entry(&mut |item| apply(operator, item, right))
        }
        (Value::Scalar(_), list) if is_special_list(list) => {
            list.each_entry(&mut |item| apply(operator, left, item))
        }
        (list, _) if is_special_list(list) => apply(operator, &list.in_order(), right),
        (_, list) if is_special_list(list) => apply(operator, left, &list.in_order()),
        (Value::Scalar(a), Value::Scalar(b)) => Ok(checked(match operator {
            Plus => a + b,
            Minus => a - b,
            Times => a * b,
            Over => a * reciprocal(b)?,
            Power => power(a, b)?,
        })?
        .into()),
        (Value::List(_), Value::Scalar(n))
            if operator == Power
                && let Some(rows) = left.as_matrix() =>
        {
            matrix_power(rows, n)
        }
        _ if operator == Times
            && right.as_scalar().is_none()
            && let Some(rows) = left.as_matrix() =>
        {
            matrix_product(&rows, right)
        }
        (Value::List(_), Value::Scalar(_)) | (Value::Scalar(_), Value::List(_))
            if matches!(operator, Plus | Minus)
                && (left.as_matrix().is_some() || right.as_matrix().is_some()) =>
        {
            Err(Diagnostic::new("a number cannot be added to a matrix")
                .help("multiply it by `identity(n)` first"))
        }
        (Value::Point(_) | Value::List(_), Value::Scalar(_)) => {
            each(left, |item| apply(operator, item, right))
        }
        (Value::Scalar(_), Value::Point(_) | Value::List(_))
            if right.as_matrix().is_none() || operator == Times =>
        {
            each(right, |item| apply(operator, left, item))
        }
        (Value::Point(_) | Value::List(_), Value::Point(_) | Value::List(_))
            if matches!(operator, Plus | Minus) || right.as_matrix().is_none() =>
        {
            let (others, mut place) = (right.items().unwrap_or_default(), 0..);
            let length = left.items().map_or(0, |items| items.len());
            if others.len() != length {
                return Err(Diagnostic::new(format!(
                    "one side has {length} entries and the other has {}",
                    others.len()
                )));
            }
            each(left, |item| apply(operator, item, &others[place.next().unwrap_or(0)]))
        }
        (Value::Scalar(_) | Value::Point(_) | Value::List(_), other) | (other, _) => {
            Err(other.mismatch("a number or a formula"))
        }
    }
}

/// Whether a list's order or length is not settled, which arithmetic must not forget.
fn is_special_list(value: &Value) -> bool {
    value.as_answer::<Listing>().is_some() || value.as_answer::<PartialList>().is_some()
}

/// A list or a point with each entry replaced.
fn each(value: &Value, mut f: impl FnMut(&Value) -> Result<Value>) -> Result<Value> {
    let items = value.items().unwrap_or_default();
    let list =
        Value::List(items.iter().map(|item| f(item).map(Value::held)).collect::<Result<_>>()?);
    Ok(list.as_vector().filter(|_| matches!(value, Value::Point(_))).map_or(list, Value::Point))
}

fn matrix_product(left: &matrix::Matrix, right: &Value) -> Result<Value> {
    let column =
        right.as_vector().map(|entries| entries.into_iter().map(|entry| vec![entry]).collect());
    let rows: matrix::Matrix =
        right.as_matrix().or(column).ok_or_else(|| right.mismatch("a matrix or a vector"))?;
    if rows.len() != left[0].len() {
        return Err(Diagnostic::new(format!(
            "a matrix with {} columns cannot multiply {} rows",
            left[0].len(),
            rows.len()
        )));
    }
    let product = matrix::product(left, &rows);
    Ok(match right {
        Value::Point(_) => Value::Point(product.concat()),
        _ if right.as_matrix().is_none() => Value::list(product.concat()),
        _ => Value::matrix(product),
    })
}

pub fn identity(n: usize) -> matrix::Matrix {
    let entries = (0..n).map(|i| ((i, i), Expr::one())).collect();
    matrix::Sparse { size: n, entries }.full()
}

fn matrix_power(rows: matrix::Matrix, exponent: &Expr) -> Result<Value> {
    let n = exponent.as_integer().filter(|n| n.abs() <= 1000 && rows.len() == rows[0].len());
    let n = n.ok_or_else(|| {
        Diagnostic::new("only a square matrix has powers, and only whole ones up to 1000")
    })?;
    let facts = Facts::default();
    let base = if n < 0 {
        matrix::inverse(&rows, &facts)
            .ok_or_else(|| Diagnostic::no_value("this matrix has no inverse"))?
    } else {
        rows
    };
    let step = |power: matrix::Matrix, _| {
        matrix::map(&matrix::product(&power, &base), |entry| facts.simplify(entry))
    };
    Ok(Value::matrix((0..n.abs()).fold(identity(base.len()), step)))
}
