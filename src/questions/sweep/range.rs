//! `range`.

use crate::algebra::Expr;
use crate::language::library::{Builtin, NO_EXTRAS, NO_OPTIONS, Reads};
use crate::language::{Call, Result, Value};

const MOST_VALUES: usize = 2_000_000;

pub const RANGE: Builtin = Builtin {
    name: "range",
    signature: "range(from, to, count)",
    help: "A list of `count` evenly spaced values, both ends included. They are exact. `10^range(-3, 0, 4)` spaces \
               them by ratio.",
    example: "range(0, 1, 5)",
    arguments: 3..=3,
    options: NO_OPTIONS,
    reads: Reads::Arguments,
    extras: NO_EXTRAS,
    run: range,
};

fn range(call: &Call) -> Result<Value> {
    let (from, to) = (call.scalar(0)?, call.scalar(1)?);
    let count = call.scope.whole(&call.arguments[2], 1..=MOST_VALUES).map_err(|error| {
        error.help("the third argument is the number of values, not the step: `range(0, 1, 101)`")
    })?;
    let step = (to - &from) / Expr::integer((count - 1).max(1));
    let value = |k: usize| match from.as_number().zip(step.as_number()) {
        Some((from, step)) => Expr::number(from + step * crate::algebra::exact::Q::from(k)),
        None => &from + &step * Expr::integer(k),
    };
    Ok(Value::list((0..count).map(|k| Value::from(value(k)).held())))
}
