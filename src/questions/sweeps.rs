//! `range`, `sweep` and `basins`.

use crate::algebra::Expr;
use crate::halt;
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Options, Reads, Trait};
use crate::language::{Call, Result, Value};
use crate::model::Dynamics;
use crate::questions::sweep;

const MOST_VALUES: usize = 2_000_000;

pub const TABLE: &[Builtin] = &[
    Builtin {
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
    },
    Builtin {
        name: "sweep",
        signature: "sweep(EXPR, p = range(0, 1, 101), x(0) = [1, 2])",
        help: "A table of any expression over parameters or initial values. `.values` lists the results, the last name \
               varying fastest; `.p` lists the value of p in each cell; `.failed` counts the cells that hold a reason in \
               place of a result. `plot` draws curves, a heat map, regions, or for solutions an orbit diagram.",
        example: "x' = x*(1 - x) - F*x\nassume positive\nsweep(interior.x, F = range(0.25, 1, 4))",
        arguments: 1..=1,
        options: Options::Any,
        reads: Reads::Model(admits),
        extras: Extras { traits: &[Trait::Varies], ..NO_EXTRAS },
        run: sweep::sweep,
    },
    Builtin {
        name: "basins",
        signature: "basins(x = range(0, 1, 50), y = range(0, 1, 50))",
        help: "Which equilibrium or cycle each start leads to. `.attractors` lists those reached, `.shares` their shares \
               of the starts, `.values` the number of the attractor for each start, and `.undecided` counts the starts \
               that did not settle within `steps`. `plot` draws the map.",
        example: "x' = x*(1 - x - 2*y)\ny' = y*(1 - 3*x - y)\nbasins(x = range(0.1, 1, 10), y = range(0.1, 1, 10))",
        arguments: 0..=0,
        options: Options::Any,
        reads: Reads::Model(admits),
        extras: NO_EXTRAS,
        run: super::basins::basins,
    },
];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

fn range(call: &Call) -> Result<Value> {
    let (from, to) = (call.scalar(0)?, call.scalar(1)?);
    let count = call.scope.whole(&call.arguments[2], 1..=MOST_VALUES).map_err(|error| {
        error.help("the third argument is the number of values, not the step: `range(0, 1, 101)`")
    })?;
    let step = (to - &from) / Expr::integer((count - 1).max(1));
    Ok(Value::list((0..count).map(|k| {
        halt::poll();
        match from.as_number().zip(step.as_number()) {
            Some((from, step)) => Expr::number(from + step * crate::algebra::exact::Q::from(k)),
            None => &from + &step * Expr::integer(k),
        }
    })))
}
