//! `bifurcations`, `cycle` and `lyapunov`.

mod diagram;
mod families;
mod picture;
mod points;

use super::{Builtin, NO_OPTIONS};
use crate::algebra::{Expr, Sym, Values};
use crate::analysis::bifurcation::{Compiled, Field};
use crate::eval::{Result, Scope, Value};
use crate::model::Model;
use crate::syntax::source::Diagnostic;

pub const TABLE: &[Builtin] = &[Builtin {
    name: "bifurcations",
    signature: "bifurcations(p, lo, hi)",
    help: "Every branch of equilibria as a parameter or a lag goes from `lo` to `hi`, with no starting point: `.hopf`, \
           `.folds`, `.branch_points`, `.flips` and `.neimark_sacker`, each sorted by `.value`, with `.point`, and \
           `.omega`, `.period`, `.l1` and `.criticality` where they apply. `.cycles`, `.cycle_folds`, \
           `.period_doublings`, `.tori`, `.cycle_branch_points` and `plot` also follow the cycles from each Hopf point.",
    example: "x' = x*(1 - x/K) - x*y/(1 + x)\ny' = y*(1.5*x/(1 + x) - 0.5)\nassume positive\nbifurcations(K, 0.1, 4)",
    arguments: 3..=3,
    options: NO_OPTIONS,
    run: diagram::bifurcations,
}];

/// The compiled form of a reduced model, with `free` left open.
fn field(scope: &Scope, model: Model, values: &Values, free: Sym, question: &str) -> Result<Field> {
    let compiled = scope.cached((model.clone(), free), || Compiled::new(model, free, question))?;
    Field::new(compiled, values, &*scope.facts()?)
}

fn refuse_events(model: &Model, question: &str) -> Result<()> {
    match model.events.is_empty() {
        true => Ok(()),
        false => Err(Diagnostic::new(format!("`{question}` does not take `when` or `every` into account, and the model has such an event"))
            .help("use `simulate`, with `sweep` to vary a parameter")),
    }
}

fn estimate(x: f64, relative: f64) -> Value {
    Expr::estimate(x, relative * x.abs()).into()
}

/// A number to seven digits, for a sentence.
pub(super) fn brief(x: f64) -> String {
    crate::algebra::notation::format_float(format!("{x:.6e}").parse().unwrap_or(x))
}

pub(super) fn brief_point(point: &[f64]) -> String {
    format!("({})", point.iter().map(|&x| brief(x)).collect::<Vec<_>>().join(", "))
}

/// A first Lyapunov coefficient as a value.
pub fn l1_value(l1: Option<f64>) -> Value {
    match l1 {
        Some(l1) => Expr::estimate(l1, 1e-8 * l1.abs() + 1e-300).into(),
        None => Value::Undecided("another root is on the boundary of stability or in resonance, so there is no first Lyapunov coefficient".into()),
    }
}
