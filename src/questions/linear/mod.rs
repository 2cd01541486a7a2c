//! `jacobian`, `charpoly`, `eigenvalues` and `eigenvectors`.

mod vectors;

use super::points::need_lags;
use crate::algebra::exact::Signs;
use crate::algebra::matrix::Sparse;
use crate::algebra::{Bounds, Expr, Facts, Func, Sym};
use crate::analysis::characteristic::charpoly;
use crate::analysis::eigen::{Eigenvalues, MOST_STATES, eigenvalues};
use crate::analysis::equilibria::{blurred, is_equilibrium};
use crate::analysis::linear::{LinearError, Linearisation, linearise_sparsely};
use crate::language::library::{
    Asking, Builtin, Exhibit, Extras, NO_EXTRAS, Options, Reads, Trait,
};
use crate::language::listing::{Listing, Roots};
use crate::language::partial::{Missing, PartialList};
use crate::language::plan::{Enclosure, PlanStep, Planner, Query};
use crate::language::prose::{listed, point_text};
use crate::language::{Call, Result, Scope, Setting, Value};
use crate::model::Dynamics;
use crate::numerics::eigen::RootEstimate;
use crate::syntax::source::Diagnostic;
use std::sync::Arc;

/// How many roots of a delay equation are given unless more are asked for.
pub const ROOTS: usize = 6;

pub const TABLE: &[Builtin] = &[
    Builtin {
        name: "jacobian",
        signature: "jacobian, jacobian(P), jacobian(P, lag = tau)",
        help: "The Jacobian with all delays zero, in general or at a point. `lag` picks the part for one lag, and \
               `lag = 0` the undelayed part.",
        example: "x' = x*(1 - x - y(t - tau))\ny' = y*(b*x - d)\njacobian(interior, lag = tau)",
        arguments: 0..=1,
        options: Options::Named(&["lag"]),
        reads: Reads::Model(admits),
        extras: Extras {
            traits: &[Trait::IgnoresEvents("is asked"), Trait::IgnoresStart, Trait::KeepsNames],
            ..NO_EXTRAS
        },
        run: jacobian,
    },
    Builtin {
        name: "charpoly",
        signature: "charpoly(P), charpoly(P, s)",
        help: "det(λI − A₀ − Σ Aₖ e^(−λτₖ)) at a point, or det(λI − M) of a matrix, factored. The variable is `lambda` \
               unless another is named or the model uses that name.",
        example: "x' = r*x*(1 - x(t - tau)/K)\ncharpoly(K)",
        arguments: 1..=2,
        options: Options::Named(&[]),
        reads: Reads::Points(admits),
        extras: Extras {
            traits: &[Trait::TakesVariables, Trait::AddsSpectralVariable, Trait::GivesComplex],
            ..NO_EXTRAS
        },
        run: characteristic,
    },
    Builtin {
        name: "eigenvalues",
        signature: "eigenvalues(P), eigenvalues(P, count = 20)",
        help: "The eigenvalues at a point or of a matrix, by falling real part (modulus, for maps), the positive imaginary \
               part first. With delays: the rightmost roots, at least `count` of them and every unstable one.",
        example: "x' = y; y' = -2*x - y\neigenvalues((0, 0))",
        arguments: 1..=1,
        options: Options::Named(&["count"]),
        reads: Reads::Points(admits),
        extras: Extras {
            traits: &[Trait::GivesComplex],
            other_names: &["eig"],
            idle_option: Some(idle_count),
            fast_path: Some(swept_spectrum),
            ..NO_EXTRAS
        },
        run: spectrum,
    },
    Builtin {
        name: "eigenvectors",
        signature: "eigenvectors(P), eigenvectors(P, left = true)",
        help: "An eigenvector for each of the `eigenvalues`, in their order, at a point or of a matrix. Its first coordinate \
               that is not 0 is 1. A repeated eigenvalue gets independent ones for as long as it has any, and then `none`. \
               With `left = true` they are those of the transposed matrix.",
        example: "x' = y; y' = 2*x - y\neigenvectors((0, 0))",
        arguments: 1..=1,
        options: Options::Named(&["left"]),
        reads: Reads::Points(admits),
        extras: Extras { traits: &[Trait::GivesComplex], ..NO_EXTRAS },
        run: vectors::eigenvectors,
    },
];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

fn swept_spectrum(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    let [point] = query.plain()? else { return None };
    super::points::fast::linearised(planner, point, query.names, |local| {
        let root = |RootEstimate { value: z, error, .. }| {
            let around = |x: f64| Bounds::new(x - error, x + error);
            if z.im == 0.0 {
                Enclosure::Real(around(z.re))
            } else {
                Enclosure::Complex(around(z.re), around(z.im))
            }
        };
        Some(Enclosure::List(local.eigenvalues()?.into_iter().map(root).collect()))
    })
}

fn idle_count(option: &str, asking: &Asking) -> Option<&'static str> {
    (option == "count" && (asking.has_delays)() == Some(false))
        .then_some("without delays all the eigenvalues are given")
}

/// The leading eigenvalues at the point that a condition is about.
pub fn spectrum_there(call: &Call) -> Option<Exhibit> {
    let entries = Value::List(spectrum(call).ok()?.items()?).as_vector()?;
    Some(Exhibit { lead: "eigenvalues: ", entries, shown: 4 })
}

fn linearised(
    call: &Call,
    setting: &Setting,
    point: Vec<Expr>,
) -> Result<Arc<Linearisation<Sparse>>> {
    let system = call.scope.cached((setting.clone(), point.clone()), || {
        Ok(linearise_sparsely(&setting.model, &setting.values, &point, &setting.facts)?)
    })?;
    need_lags(call.scope, &system);
    Ok(system)
}

/// Of the first argument: a matrix, or a point of the model.
fn system(call: &Call) -> Result<Linearisation> {
    if let Some(matrix) = call.value(0)?.as_matrix() {
        if matrix.len() != matrix[0].len() || matrix.iter().flatten().any(Expr::is_complex) {
            return Err(Diagnostic::new(format!(
                "`{}` needs a square matrix of real entries",
                call.name
            ))
            .at(&call.arguments[0].span));
        }
        return Ok(Linearisation::of_matrix(call.scope.definitions().dynamics, matrix));
    }
    let (setting, point) = (call.scope.setting()?, call.point(0)?);
    if point.len() > MOST_STATES {
        return Err(LinearError::TooLarge.into());
    }
    let system = linearised(call, &setting, point.clone())?.full();
    system.require_autonomous(setting.model.time)?;
    if point.iter().all(Expr::is_constant)
        && is_equilibrium(&setting.at_values(), &blurred(point.clone()), &setting.facts)?.known()
            == Some(false)
    {
        let warning = Diagnostic::new(format!(
            "{} is not an equilibrium, so this says nothing of stability",
            point_text(&point)
        ));
        call.scope.warn(
            warning
                .at(&call.arguments[0].span)
                .help("`nearest(…)` gives the equilibrium closest to it"),
        );
    }
    Ok(system)
}

fn jacobian(call: &Call) -> Result<Value> {
    let setting = call.scope.setting()?;
    let point =
        if call.arguments.is_empty() { setting.model.general_point() } else { call.point(0)? };
    let (system, facts) = (linearised(call, &setting, point)?, &setting.facts);
    let Some(node) = call.option("lag") else {
        return Ok(system.sum(facts, |_| true).into());
    };
    // A lag is known by its name first, so that two lags with one value stay apart.
    let (written, value) = (call.scope.general().scalar(node)?, call.scope.scalar(node)?);
    let by_name = system.delayed.iter().any(|part| facts.vanishes(&(&part.written - &written)));
    if !by_name
        && !written.is_zero()
        && system.delayed.iter().all(|part| !facts.vanishes(&(&part.lag - &value)))
    {
        let lags = listed(system.delayed.iter().map(|part| &part.written));
        let help = if lags.is_empty() {
            "it has no delays".into()
        } else {
            format!("its lags are {lags}; `lag = 0` is the undelayed part")
        };
        return Err(Diagnostic::new(format!("the model has no lag {written}"))
            .at(&node.span)
            .help(help));
    }
    Ok(Value::from(system.sum(facts, |part| match part {
        None => written.is_zero(),
        Some(part) if by_name => facts.vanishes(&(&part.written - &written)),
        Some(part) => !written.is_zero() && facts.vanishes(&(&part.lag - &value)),
    })))
}

fn characteristic(call: &Call) -> Result<Value> {
    let system = system(call)?;
    let usual = || call.scope.spectral_variable_beside(|name| system.exprs().any(|e| e.has(name)));
    let variable = if call.arguments.len() == 2 { call.scalar(1)? } else { usual().into() };
    if let Some(name) = call.arguments.get(1).and_then(|node| node.as_name()).map(Sym::new)
        && call.scope.model().is_ok_and(|model| model.rates.iter().any(|rate| rate.has(name)))
    {
        return Err(Diagnostic::new(format!("the model already uses {name}"))
            .at(&call.arguments[1].span)
            .help(format!("pick another variable, such as {}", usual())));
    }
    if call.arguments.len() == 1 && variable.as_symbol() != Some(Sym::new("lambda")) {
        call.scope.note(format!("The variable is {variable}, as lambda is in use."));
    }
    if let Some(name) = variable
        .as_symbol()
        .filter(|&name| !call.scope.is_taken(name) && !system.exprs().any(|e| e.has(name)))
    {
        call.scope.introduce(name, Signs::ANY)?;
    }
    Ok(charpoly(&system, &variable, &*call.scope.facts()?).into())
}

/// The facts under which eigenvalues are written and ordered.
fn spectral_facts(scope: &Scope) -> Result<Facts> {
    let mut facts = (*scope.facts()?).clone();
    if scope.is_global() {
        facts.example.clear();
    }
    facts.local = !facts.example.is_empty();
    Ok(facts)
}

fn roots_of(scope: &Scope, system: &Linearisation, count: usize) -> Result<Eigenvalues> {
    let mut found = eigenvalues(system, count, &spectral_facts(scope)?)?;
    if scope.is_judging() {
        found.values = found.for_claims();
    }
    Ok(found)
}

fn with_their_order(scope: &Scope, values: Vec<Expr>) -> Roots {
    let by_modulus = match scope.definitions().dynamics {
        Dynamics::Flow => false,
        Dynamics::Map => true,
    };
    Roots { values, by_modulus }
}

fn spectrum(call: &Call) -> Result<Value> {
    let count = call.option("count").map_or(Ok(ROOTS), |node| call.scope.whole(node, 1..=500))?;
    let found = roots_of(call.scope, &system(call)?, count)?;
    call.scope.use_spectrum(&found.values, call.scope.definitions().dynamics.into());
    if let Some(edge) = found.complete_from {
        let shown = crate::algebra::notation::format_float(edge);
        call.scope.note_method(format!(
            "A count shows that no root with a real part above {shown} is missing."
        ));
        let [left, height] = ["left", "height"].map(|name| Expr::from(Sym::private(name, 0)));
        let rest = Expr::float(edge) - Func::Abs.of(&left) + height * Expr::i();
        return Ok(PartialList {
            known: found.values.into_iter().map(Value::from).collect(),
            reason: "there are infinitely many roots, and only the rightmost are listed".into(),
            missing: Missing::Later(Some(rest.into())),
        }
        .into());
    }
    let entries: Vec<Value> = found.values.iter().cloned().map(Value::from).collect();
    if found.ordered && !call.scope.is_judging() {
        return Ok(Value::list(entries));
    }
    if !found.ordered {
        call.scope
            .note_method("Their order depends on the parameters; they are listed block by block.");
    }
    let roots = with_their_order(call.scope, found.values);
    Ok(Listing { entries, unordered: (!found.ordered).then_some(roots) }.into())
}
