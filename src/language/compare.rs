//! Comparison of values: `==`, `<` and the like, and `~`.

use super::evaluate::power_of_ten;
use super::listing::Listing;
use super::operators::{Operator, apply};
use super::partial::{AtLeast, Missing, PartialList};
use super::{Result, Scope, Value};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Trust};
use crate::halt;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Comparison, Decimal, Node, NodeKind, Tolerance};

/// Numerical results that are closer than this, relatively, are never called unequal, whatever
/// their error estimates say: `==` asks for more than floating point can show.
const SOLVER_SLACK: f64 = 1e-6;
/// The same for results that should be zero.
const SOLVER_FLOOR: f64 = 1e-9;

/// Of two numbers, with the second as it was written if that is known.
type Test<'a> = dyn Fn(&Expr, &Expr, Option<&Node>) -> Result<Cond> + 'a;

/// Of the entries at a place on the left and a place on the right.
type PairTest<'a> = dyn Fn(usize, usize) -> Result<Cond> + 'a;

/// That the entries on the left from `first` on can each be paired with one of `places`.
fn paired(first: usize, end: usize, places: &[usize], pair: &PairTest) -> Result<Cond> {
    if first == end {
        return Ok(Cond::TRUE);
    }
    let mut ways = Vec::new();
    for (k, &place) in places.iter().enumerate() {
        halt::spend(500);
        let mut way = pair(first, place)?;
        if way.known() != Some(false) {
            let others = [&places[..k], &places[k + 1..]].concat();
            way = Cond::all([way, paired(first + 1, end, &others, pair)?]);
        }
        if way.known() == Some(true) {
            return Ok(way);
        }
        ways.push(way);
    }
    Ok(Cond::any(ways))
}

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
    match (left, right) {
        (Value::Undecided(reason), _) | (_, Value::Undecided(reason)) => {
            Ok(Cond::Unknown(reason.clone()))
        }
        (count, other) | (other, count) if let Some(count) = count.as_answer::<AtLeast>() => {
            let Some(least) = count.least.map(Expr::integer) else {
                return Ok(other
                    .as_scalar()
                    .map_or(Cond::Unknown(count.reason.clone()), |_| Cond::FALSE));
            };
            let reaches = |n: &Expr| scalars(&least, n, None);
            if count.is_all_sought
                && let Some(n) = other.as_scalar()
                && reaches(n)?.known() == Some(true)
            {
                return Ok(Cond::Known(true, Trust::Numerical));
            }
            let is_below = |n: &Expr| Cond::negative(n - &least);
            let possible = match other.as_scalar() {
                Some(n) => Cond::any([is_below(n).not(), reaches(n)?]),
                None => Cond::TRUE,
            };
            Ok(Cond::all([possible, Cond::Unknown(count.reason.clone())]))
        }
        (Value::Scalar(a), Value::Scalar(b)) => scalars(a, b, right_node),
        (Value::Truth(a), Value::Truth(b)) => Ok(a.iff(b)),
        (Value::Text(a), Value::Text(b)) => Ok(Cond::exactly(a == b)),
        (Value::None, other) | (other, Value::None) => {
            Ok(Cond::Known(matches!(other, Value::None), other.trust()))
        }
        // The one coordinate of a point on a line needs no brackets.
        (Value::Point(a), Value::Scalar(b)) if a.len() == 1 => scalars(&a[0], b, right_node),
        (Value::Scalar(a), Value::Point(b)) if b.len() == 1 => scalars(a, &b[0], None),
        _ => lists(left, right, right_node, scalars),
    }
}

fn lists(left: &Value, right: &Value, right_node: Option<&Node>, scalars: &Test) -> Result<Cond> {
    let (Some(a), Some(b)) = (left.items(), right.items()) else {
        let message = format!("{} cannot be compared with {}", left.noun(), right.noun());
        return Err(Diagnostic::new(message));
    };
    // The leading entries of an endless list are what was asked for, and can be compared.
    let doubt = |list: &Value, other: usize| match list.as_answer::<PartialList>() {
        Some(PartialList { missing: Missing::Later(_), known, .. }) if known.len() == other => None,
        _ => list.incompleteness(),
    };
    if let Some(reason) = doubt(left, b.len()).or_else(|| doubt(right, a.len())) {
        return Ok(Cond::Unknown(reason));
    }
    if a.len() != b.len() {
        return Ok(Cond::exactly(false));
    }
    let written = |i: usize| match right_node.map(|node| &node.bare().kind) {
        Some(NodeKind::List(items) | NodeKind::Point(items)) => items.get(i),
        _ => None,
    };
    let pair = |i: usize, j: usize| entrywise(&a[i], &b[j], written(j), scalars);
    if [left, right].iter().any(|list| list.as_answer::<Listing>().is_some()) {
        return paired(0, a.len(), &Vec::from_iter(0..b.len()), &pair);
    }
    (0..a.len()).map(|i| pair(i, i)).collect::<Result<Vec<_>>>().map(Cond::all)
}

/// Floating-point results are unequal only if they differ by more than a solver might err.
fn equal(a: &Expr, b: &Expr) -> Cond {
    let difference = a - b;
    if difference.trust() != Trust::Numerical || difference.sign() == Some(0) {
        return Cond::zero(difference);
    }
    match a.to_complex().zip(b.to_complex()) {
        Some((a, b)) if (a - b).norm() > SOLVER_SLACK * a.norm().max(b.norm()) + SOLVER_FLOOR => {
            Cond::zero(difference)
        }
        _ => Cond::unknown(
            "a numerical result cannot be shown exactly equal to anything; compare with `~`",
        ),
    }
}

/// That every entry of `value` has one of `signs`.
fn signed(scope: &Scope, value: &Value, signs: Signs) -> Result<Cond> {
    match value {
        Value::Scalar(e) if e.is_complex() => {
            let no_order = || {
                Diagnostic::no_value("complex numbers have no order")
                    .help("compare `re(…)` or `abs(…)` instead")
            };
            match e.parts() {
                Some((_, im)) if im.to_f64().is_some_and(|y| y != 0.0) => Err(no_order()),
                Some((re, im)) if !im.is_constant() && scope.has_cases(&im) => {
                    let is_real = scope.decide(&Cond::zero(im))?;
                    if is_real { Ok(Cond::sign(re, signs)) } else { Err(no_order()) }
                }
                _ => Ok(Cond::sign(e.clone(), signs)),
            }
        }
        Value::Scalar(e) => Ok(Cond::sign(e.clone(), signs)),
        Value::Undecided(reason) => Ok(Cond::Unknown(reason.clone())),
        _ => {
            let items = value.items().ok_or_else(|| value.mismatch("a number or a formula"))?;
            let each = |item: &Value| signed(scope, item, signs);
            let rest = match (value.as_answer::<PartialList>(), value.incompleteness()) {
                (Some(PartialList { missing: Missing::Varying, .. }) | None, Some(reason)) => {
                    return Ok(Cond::Unknown(reason));
                }
                (Some(list), _) => list.rest_passes(&each),
                _ => Cond::TRUE,
            };
            Ok(Cond::all(items.iter().map(each).chain([Ok(rest)]).collect::<Result<Vec<_>>>()?))
        }
    }
}

/// `left == right`
pub fn equals(left: &Value, right: &Value) -> Result<Cond> {
    entrywise(left, right, None, &|a, b, _| Ok(equal(a, b)))
}

pub fn compare(scope: &Scope, comparison: Comparison, left: &Value, right: &Value) -> Result<Cond> {
    let signs = match comparison {
        Comparison::Equal => return equals(left, right),
        Comparison::Unequal => return Ok(equals(left, right)?.not()),
        Comparison::Less => Signs::NEGATIVE,
        Comparison::AtMost => Signs::NON_POSITIVE,
        Comparison::Greater => Signs::POSITIVE,
        Comparison::AtLeast => Signs::NON_NEGATIVE,
    };
    let is_zero = |value: &Value| value.as_scalar().is_some_and(Expr::is_zero);
    match (left.as_answer::<AtLeast>(), right.as_answer::<AtLeast>()) {
        (Some(count), None) => bounded_below(scope, count, right, signs),
        (None, Some(count)) => bounded_below(scope, count, left, signs.flip()),
        _ if is_zero(right) => signed(scope, left, signs),
        _ if is_zero(left) => signed(scope, right, signs.flip()),
        _ => signed(scope, &apply(Operator::Minus, left, right)?, signs),
    }
}

/// That `count − other` has one of `signs`, where the count may be larger than is known.
fn bounded_below(scope: &Scope, count: &AtLeast, other: &Value, signs: Signs) -> Result<Cond> {
    let Some(least) = count.least else {
        let is_finite = other.as_scalar().is_some_and(|n| !n.is_complex());
        return Ok(if is_finite {
            Cond::exactly(signs.has(1))
        } else {
            Cond::Unknown(count.reason.clone())
        });
    };
    let at_least = signed(scope, &apply(Operator::Minus, &least.into(), other)?, signs)?;
    let parts = [at_least, Cond::Unknown(count.reason.clone())];
    Ok(if signs.has(1) { Cond::any(parts) } else { Cond::all(parts) })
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
