//! Lists and matrices.

use super::sweep::Results;
use crate::algebra::exact::ClearedMatrix;
use crate::algebra::matrix::{self, Matrix};
use crate::algebra::{Expr, Ring, Trust};
use crate::language::library::{Builtin, Reads, Trait};
use crate::language::operators::{self, Operator};
use crate::language::plan::{PlanStep, Planner, Query, Wanted};
use crate::language::{Call, Result, Value};
use crate::syntax::source::{Cause, Diagnostic};

pub const TABLE: &[Builtin] = &[
    Builtin::of_one(["count",
        "count(list)",
        "The number of entries. For equilibria it is a function of the parameters. Of a list that is not \
         proved complete, only a lower bound is known.",
        "count([a, b, c])"], Reads::Arguments,
        count,
    ).also_called(&["len", "length"]).with_traits(&[Trait::Counts]).with_fast_path(swept_count),
    Builtin::of_one(["mean",
        "mean(list)",
        "The mean of numbers, or of points coordinate by coordinate.",
        "mean([(1, 2), (3, 6)])"], Reads::Arguments,
        mean_of_argument,
    ),
    Builtin::of_one(["det",
        "det(M)",
        "The determinant. Matrices also add, multiply and take whole powers.",
        "det([[a, b], [c, d]] - lambda*identity(2))"], Reads::Arguments,
        det,
    ),
    Builtin::of_one(["trace", "trace(M)", "The sum of the diagonal.", "trace([[a, b], [c, d]])"], Reads::Arguments, |call| {
        Ok(call.scope.facts()?.simplify(&matrix::trace(&square(call)?)).into())
    }),
    Builtin::of_one(["inverse", "inverse(M)", "The inverse matrix.", "inverse([[a, b], [0, d]])"], Reads::Arguments, |call| {
        let inverse = matrix::inverse(&square(call)?, &*call.scope.facts()?);
        inverse.map(Value::matrix).ok_or_else(|| Diagnostic::no_value("this matrix has no inverse"))
    }).also_called(&["inv"]),
    Builtin::of_one(["transpose",
        "transpose(M)",
        "Rows and columns exchanged.",
        "transpose([[1, 2, 3], [4, 5, 6]])"], Reads::Arguments,
        |call| {
            let rows = rows(call)?;
            Ok(Value::matrix(
                (0..rows[0].len())
                    .map(|j| rows.iter().map(|row| row[j].clone()).collect())
                    .collect(),
            ))
        },
    ),
    Builtin::of_one(["identity", "identity(n)", "The unit matrix.", "identity(2)"], Reads::Arguments, |call| {
        Ok(Value::matrix(operators::identity(call.scope.whole(&call.arguments[0], 1..=500)?)))
    }),
];

fn count(call: &Call) -> Result<Value> {
    let value = call.scope.eval_open(&call.arguments[0])?;
    let count = match &value {
        Value::Answer(answer) if let Some(count) = answer.count_in(call.scope) => return count,
        Value::Answer(answer) => answer.count(),
        Value::Undecided(_) => Some(value.clone()),
        _ => value.items().map(|items| items.len().into()),
    };
    count.ok_or_else(|| value.mismatch("a list").at(&call.arguments[0].span))
}

fn swept_count(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    let [list] = query.plain()? else { return None };
    planner.read(list, Wanted::Count, query.names)
}

fn mean_of_argument(call: &Call) -> Result<Value> {
    let node = &call.arguments[0];
    let list = call.scope.eval_open(node)?;
    match list.as_answer().and_then(Results::mean) {
        Some(mean) => Ok(mean),
        None => mean(&call.scope.closed(list, node)?).map_err(|error| error.at(&node.span)),
    }
}

fn mean(list: &Value) -> Result<Value> {
    if let Some(reason) = list.incompleteness() {
        return Ok(Value::Undecided(reason));
    }
    let items = list.items().ok_or_else(|| list.mismatch("a list with entries"))?;
    if items.is_empty() {
        return Err(list.mismatch("a list with entries").because(Cause::NoValue));
    }
    if let Some(undecided) = items.iter().find(|item| matches!(item, Value::Undecided(_))) {
        return Ok(undecided.clone());
    }
    if let Some(numbers) = list.as_vector() {
        let floats = numbers
            .iter()
            .map(Expr::to_f64)
            .collect::<Option<Vec<f64>>>()
            .filter(|_| list.trust() == Trust::Numerical);
        let exact = || Expr::sum(numbers.iter().cloned()) / Expr::integer(numbers.len());
        return Ok(floats
            .map_or_else(exact, |floats| {
                // Errors of one method are apt to have one sign, so they are not taken to cancel.
                let errors = numbers.iter().map(|e| e.bounds().width() / 2.0);
                let count = floats.len() as f64;
                Expr::estimate(floats.iter().sum::<f64>() / count, errors.sum::<f64>() / count)
            })
            .into());
    }
    let width = items[0].as_vector().map_or(0, |first| first.len());
    match items
        .iter()
        .map(|item| item.as_vector().filter(|row| row.len() == width))
        .collect::<Option<Vec<_>>>()
    {
        Some(rows) => {
            let means: Vec<Value> = (0..width)
                .map(|j| mean(&Value::list(rows.iter().map(|row| row[j].clone()))))
                .collect::<Result<_>>()?;
            let means = Value::list(means);
            Ok(means
                .as_vector()
                .filter(|_| matches!(items[0], Value::Point(_)))
                .map_or(means, Value::Point))
        }
        None => {
            let total = operators::sum(items.iter().map(|item| (false, item.clone())).collect())?;
            operators::apply(Operator::Over, &total, &items.len().into())
        }
    }
}

fn rows(call: &Call) -> Result<Matrix> {
    let value = call.value(0)?;
    value.as_matrix().ok_or_else(|| {
        value.mismatch("a matrix, such as `[[a, b], [c, d]]`,").at(&call.arguments[0].span)
    })
}

fn square(call: &Call) -> Result<Matrix> {
    match rows(call)? {
        rows if rows.len() == rows[0].len() => Ok(rows),
        rows => Err(Diagnostic::new(format!(
            "`{}` needs a square matrix, and this is {} by {}",
            call.name,
            rows.len(),
            rows[0].len()
        ))),
    }
}

fn det(call: &Call) -> Result<Value> {
    let (rows, facts) = (square(call)?, call.scope.facts()?);
    if let Some(numbers) = matrix::rationals(&rows) {
        return Ok(Expr::number(ClearedMatrix::new(&numbers).determinant()).into());
    }
    let mut ring = Ring::with_labels(&facts);
    let determinant = matrix::fractions(&mut ring, &rows)
        .and_then(|rows| ring.reduce(matrix::determinant(&rows)));
    Ok(determinant
        .map_or_else(Expr::undefined, |determinant| facts.simplify(&ring.quotient(&determinant)))
        .into())
}
