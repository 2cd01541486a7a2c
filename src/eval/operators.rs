//! Arithmetic and comparison of values.

use super::evaluate::{checked, power_of_ten};
use super::listing::Listing;
use super::{Answer, Result, Scope, Value};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, MAX_POWER_BITS, Trust, matrix};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Comparison, Decimal, Node, NodeKind, Tolerance};
use dashu::base::{BitTest, UnsignedAbs};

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
        true => Err(Diagnostic::new("this divides by zero")),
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
        return Err(Diagnostic::new("a negative number has no real power but a whole one")
            .help("for a cube root, write `-abs(x)^(1/3)`"));
    }
    Ok(base.pow(exponent))
}

pub fn apply(operator: Operator, left: &Value, right: &Value) -> Result<Value> {
    use Operator::*;
    let plain = |value: &Value| value.as_answer::<Listing>().map(Listing::data).transpose();
    let (plain_left, plain_right) = (plain(left)?, plain(right)?);
    let (left, right) =
        (plain_left.as_ref().unwrap_or(left), plain_right.as_ref().unwrap_or(right));
    match (left, right) {
        (undecided @ Value::Undecided(_), _) | (_, undecided @ Value::Undecided(_)) => {
            Ok(undecided.clone())
        }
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

/// A list or a point with each entry replaced.
fn each(value: &Value, mut f: impl FnMut(&Value) -> Result<Value>) -> Result<Value> {
    let list =
        Value::List(value.items().unwrap_or_default().iter().map(&mut f).collect::<Result<_>>()?);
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
    (0..n).map(|i| (0..n).map(|j| Expr::integer(u8::from(i == j))).collect()).collect()
}

fn matrix_power(rows: matrix::Matrix, exponent: &Expr) -> Result<Value> {
    let n = exponent.as_integer().filter(|n| n.abs() <= 1000 && rows.len() == rows[0].len());
    let n = n.ok_or_else(|| {
        Diagnostic::new("only a square matrix has powers, and only whole ones up to 1000")
    })?;
    let facts = Facts::default();
    let base = if n < 0 {
        matrix::inverse(&rows, &facts)
            .ok_or_else(|| Diagnostic::new("this matrix has no inverse"))?
    } else {
        rows
    };
    let step = |power: matrix::Matrix, _| {
        matrix::map(&matrix::product(&power, &base), |entry| facts.simplify(entry))
    };
    Ok(Value::matrix((0..n.abs()).fold(identity(base.len()), step)))
}

/// Of two numbers, with the second as it was written if that is known.
type Test<'a> = dyn Fn(&Expr, &Expr, Option<&Node>) -> Result<Cond> + 'a;

/// Compares entry by entry; lists of different lengths are unequal. `right_node` follows the
/// written form of the right side as far as it can.
fn entrywise(
    left: &Value,
    right: &Value,
    right_node: Option<&Node>,
    scalars: &Test,
) -> Result<Cond> {
    let own_idea = |value: &Value, other| {
        if let Value::Answer(answer) = value { answer.equals(other) } else { None }
    };
    if let Some(cond) = own_idea(left, right).or_else(|| own_idea(right, left)) {
        return Ok(cond);
    }
    let doubt = |value: &Value| match value {
        Value::Undecided(reason) => Some(reason.clone()),
        Value::Answer(answer) if let Some(Value::Undecided(reason)) = answer.count() => {
            Some(reason)
        }
        _ => None,
    };
    if let Some(reason) = doubt(left).or_else(|| doubt(right)) {
        return Ok(Cond::Unknown(reason));
    }
    match (left, right) {
        (Value::Scalar(a), Value::Scalar(b)) => scalars(a, b, right_node),
        (Value::Truth(a), Value::Truth(b)) => Ok(a.iff(b)),
        (Value::Text(a), Value::Text(b)) => Ok(Cond::exactly(a == b)),
        (Value::None, other) | (other, Value::None) => {
            Ok(Cond::Known(matches!(other, Value::None), other.trust()))
        }
        // The one coordinate of a point on a line needs no brackets.
        (Value::Point(a), Value::Scalar(b)) if a.len() == 1 => scalars(&a[0], b, right_node),
        (Value::Scalar(a), Value::Point(b)) if b.len() == 1 => scalars(a, &b[0], None),
        _ => {
            let (Some(a), Some(b)) = (left.items(), right.items()) else {
                return Err(Diagnostic::new(format!(
                    "{} cannot be compared with {}",
                    left.noun(),
                    right.noun()
                )));
            };
            let written = |i: usize| match right_node.map(|node| &node.bare().kind) {
                Some(NodeKind::List(items) | NodeKind::Point(items)) => items.get(i),
                _ => None,
            };
            let entries = a
                .iter()
                .zip(b.iter())
                .enumerate()
                .map(|(i, (a, b))| entrywise(a, b, written(i), scalars));
            if a.len() == b.len() {
                entries.collect::<Result<Vec<_>>>().map(Cond::all)
            } else {
                Ok(Cond::exactly(false))
            }
        }
    }
}

/// Floating-point results are unequal only if they differ by more than a solver might err.
fn equal(a: &Expr, b: &Expr) -> Cond {
    let difference = a - b;
    if difference.trust() != Trust::Numerical || difference.sign() == Some(0) {
        return Cond::zero(difference);
    }
    match a.to_complex().zip(b.to_complex()) {
        Some((a, b)) if (a - b).norm() > 1e-6 * a.norm().max(b.norm()) + 1e-9 => {
            Cond::zero(difference)
        }
        _ => Cond::unknown(
            "a numerical result cannot be shown exactly equal to anything; compare with `~`",
        ),
    }
}

pub fn compare(comparison: Comparison, left: &Value, right: &Value) -> Result<Cond> {
    let signs = match comparison {
        Comparison::Equal => return entrywise(left, right, None, &|a, b, _| Ok(equal(a, b))),
        Comparison::Unequal => return Ok(compare(Comparison::Equal, left, right)?.not()),
        Comparison::Less => Signs::NEGATIVE,
        Comparison::AtMost => Signs::NON_POSITIVE,
        Comparison::Greater => Signs::POSITIVE,
        Comparison::AtLeast => Signs::NON_NEGATIVE,
    };
    let sign = |difference: &Value| match difference {
        Value::Scalar(e) if e.is_constant() && e.to_complex().is_some_and(|z| z.im != 0.0) => {
            Err(Diagnostic::new("complex numbers have no order")
                .help("compare `re(…)` or `abs(…)` instead"))
        }
        Value::Scalar(e) => Ok(Cond::sign(e.clone(), signs)),
        Value::Undecided(reason) => Ok(Cond::Unknown(reason.clone())),
        _ => compare(comparison, difference, &Expr::zero().into()),
    };
    match (left.items(), right) {
        (Some(items), Value::Scalar(zero)) if zero.is_zero() => {
            items.iter().map(sign).collect::<Result<Vec<_>>>().map(Cond::all)
        }
        _ => sign(&apply(Operator::Minus, left, right)?),
    }
}

/// One unit of the last decimal written in the real and in the imaginary part.
fn last_places(node: &Node) -> Option<(Option<Expr>, Option<Expr>)> {
    let unit = |decimal: &Decimal| {
        (decimal.has_point || decimal.exponent < 0).then(|| power_of_ten(decimal.exponent))
    };
    match &node.bare().kind {
        NodeKind::Number(decimal) => Some((unit(decimal), None)),
        NodeKind::Imaginary(decimal) => Some((None, unit(decimal))),
        NodeKind::Negate(inner) => last_places(inner),
        NodeKind::Sum(terms) => match &terms[..] {
            [(_, re), (_, im)] if matches!(im.kind, NodeKind::Imaginary(_)) => {
                Some((last_places(re)?.0, last_places(im)?.1))
            }
            _ => None,
        },
        _ => None,
    }
}

/// `left ~ right`
pub fn near(scope: &Scope, left: &Node, right: &Node, within: Option<&Tolerance>) -> Result<Cond> {
    let stated = within
        .map(|tolerance| scope.in_mode(super::Mode::Given).constant(&tolerance.size))
        .transpose()?;
    if let (Some(tolerance), Some(Some(-1))) = (within, stated.as_ref().map(Expr::sign)) {
        return Err(Diagnostic::new("a tolerance cannot be negative").at(&tolerance.size.span));
    }
    let scalars = |a: &Expr, b: &Expr, written: Option<&Node>| {
        let no_parts = || Diagnostic::new("this complex value cannot be split into its parts");
        let ((re, im), (b_re, b_im)) =
            ((a - b).parts().ok_or_else(no_parts)?, b.parts().ok_or_else(no_parts)?);
        let at_most = |square: Expr, bound: Expr| Cond::sign(bound - square, Signs::NON_NEGATIVE);
        if let Some(size) = &stated {
            let scale = if within.is_some_and(|w| w.percent) {
                (b_re.powi(2) + b_im.powi(2)) / Expr::integer(10_000)
            } else {
                Expr::one()
            };
            return Ok(at_most(re.powi(2) + im.powi(2), size.powi(2) * scale));
        }
        let (re_unit, im_unit) = written.and_then(last_places).unwrap_or_default();
        let within_unit = |part: Expr, own: &Option<Expr>, other: &Option<Expr>| {
            at_most(
                part.powi(2),
                own.clone().or(other.clone()).unwrap_or_else(|| power_of_ten(-9)).powi(2),
            )
        };
        Ok(Cond::all([within_unit(re, &re_unit, &im_unit), within_unit(im, &im_unit, &re_unit)]))
    };
    entrywise(&scope.eval(left)?, &scope.eval(right)?, Some(right), &scalars)
}
