//! Functions of numbers. Each applies to every entry of a list.

mod fast;

use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Func, Kind, Trust};
use crate::language::evaluate::checked;
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Reads};
use crate::language::partial::PartialList;
use crate::language::{Call, Result, Scope, Value};
use crate::syntax::source::{Cause, Diagnostic};

pub const TABLE: &[Builtin] = &[
    Builtin::of_one(
        ["exp", "exp(x)", "The exponential, also written `e^x` where e has no value.", "exp(1)"],
        Reads::Numbers,
        |call| each(call, |x| Ok(x.exp())),
    )
    .with_fast_path(|planner, query| fast::real(planner, query, Func::Exp)),
    Builtin::of_one(
        ["log", "log(x)", "The natural logarithm.", "log(2)"],
        Reads::Numbers,
        |call| real(call, Func::Log),
    )
    .with_fast_path(|planner, query| fast::real(planner, query, Func::Log)),
    Builtin::of_one(["ln", "ln(x)", "The same as `log`.", "ln(2)"], Reads::Numbers, |call| {
        real(call, Func::Log)
    })
    .with_fast_path(|planner, query| fast::real(planner, query, Func::Log)),
    Builtin::of_one(
        ["sqrt", "sqrt(x)", "The square root; imaginary for a negative number.", "sqrt(8)"],
        Reads::Numbers,
        |call| each(call, |x| sqrt(call.scope, x)),
    )
    .with_fast_path(fast::sqrt),
    Builtin::of_one(
        ["sin", "sin(x)", "The sine of an angle in radians.", "sin(pi/3)"],
        Reads::Numbers,
        |call| real(call, Func::Sin),
    )
    .with_fast_path(|planner, query| fast::real(planner, query, Func::Sin)),
    Builtin::of_one(["cos", "cos(x)", "The cosine.", "cos(pi/3)"], Reads::Numbers, |call| {
        real(call, Func::Cos)
    })
    .with_fast_path(|planner, query| fast::real(planner, query, Func::Cos)),
    Builtin::of_one(["tan", "tan(x)", "The tangent.", "tan(pi/4)"], Reads::Numbers, |call| {
        real(call, Func::Tan)
    })
    .with_fast_path(|planner, query| fast::real(planner, query, Func::Tan)),
    Builtin::of_one(
        ["arcsin", "arcsin(x)", "The inverse sine, from −π/2 to π/2.", "arcsin(1/2)"],
        Reads::Numbers,
        |call| real(call, Func::Asin),
    )
    .also_called(&["asin"])
    .with_fast_path(|planner, query| fast::real(planner, query, Func::Asin)),
    Builtin::of_one(
        ["arccos", "arccos(x)", "The inverse cosine, from 0 to π.", "arccos(0)"],
        Reads::Numbers,
        |call| real(call, Func::Acos),
    )
    .also_called(&["acos"])
    .with_fast_path(|planner, query| fast::real(planner, query, Func::Acos)),
    Builtin::of_one(
        ["arctan", "arctan(x)", "The inverse tangent.", "arctan(1)"],
        Reads::Numbers,
        |call| real(call, Func::Atan),
    )
    .also_called(&["atan"])
    .with_fast_path(|planner, query| fast::real(planner, query, Func::Atan)),
    Builtin::of_one(
        ["sinh", "sinh(x)", "The hyperbolic sine.", "sinh(1)"],
        Reads::Numbers,
        |call| real(call, Func::Sinh),
    )
    .with_fast_path(|planner, query| fast::real(planner, query, Func::Sinh)),
    Builtin::of_one(
        ["cosh", "cosh(x)", "The hyperbolic cosine.", "cosh(1)"],
        Reads::Numbers,
        |call| real(call, Func::Cosh),
    )
    .with_fast_path(|planner, query| fast::real(planner, query, Func::Cosh)),
    Builtin::of_one(
        ["tanh", "tanh(x)", "The hyperbolic tangent.", "tanh(1)"],
        Reads::Numbers,
        |call| real(call, Func::Tanh),
    )
    .with_fast_path(|planner, query| fast::real(planner, query, Func::Tanh)),
    Builtin::of_one(
        ["abs", "abs(x)", "The absolute value, or the modulus of a complex number.", "abs(3 + 4i)"],
        Reads::Numbers,
        |call| complex(call, abs),
    )
    .with_fast_path(fast::abs),
    Builtin::of_one(["sign", "sign(x)", "−1, 0 or 1.", "sign(-2)"], Reads::Numbers, |call| {
        real(call, Func::Sign)
    })
    .also_called(&["sgn"]),
    Builtin::of_one(
        ["heaviside", "heaviside(x)", "0 below zero, and 1 from zero on.", "heaviside(0)"],
        Reads::Numbers,
        |call| real(call, Func::Heaviside),
    )
    .also_called(&["heav"]),
    Builtin::of_one(
        ["floor", "floor(x)", "The largest whole number that is not above x.", "floor(pi)"],
        Reads::Numbers,
        |call| real(call, Func::Floor),
    ),
    Builtin::of_one(
        ["re", "re(z)", "The real part. Names are real.", "re((a + 2i)^2)"],
        Reads::Numbers,
        |call| complex(call, |z| Ok(parts(z)?.0)),
    )
    .with_fast_path(fast::re),
    Builtin::of_one(
        ["im", "im(z)", "The imaginary part.", "im((a + 2i)^2)"],
        Reads::Numbers,
        |call| complex(call, |z| Ok(parts(z)?.1)),
    )
    .with_fast_path(fast::im),
    Builtin {
        name: "min",
        signature: "min(a, b, …)",
        help: "The least of the arguments, or of the entries of one list.",
        example: "min(3, sqrt(2), 2)",
        arguments: 1..=usize::MAX,
        options: NO_OPTIONS,
        reads: Reads::Numbers,
        extras: Extras { fast_path: Some(fast::min), ..NO_EXTRAS },
        run: |call| extreme(call, Func::Min),
    },
    Builtin {
        name: "max",
        signature: "max(a, b, …)",
        help: "The greatest of the arguments, or of the entries of one list.",
        example: "max([3, sqrt(2), 2])",
        arguments: 1..=usize::MAX,
        options: NO_OPTIONS,
        reads: Reads::Numbers,
        extras: Extras { fast_path: Some(fast::max), ..NO_EXTRAS },
        run: |call| extreme(call, Func::Max),
    },
    Builtin {
        name: "if",
        signature: "if(condition, a, b)",
        help: "a where the condition holds, and b elsewhere.",
        example: "if(2 < 3, 10, 0)",
        arguments: 3..=3,
        options: NO_OPTIONS,
        reads: Reads::Numbers,
        extras: Extras { fast_path: Some(fast::choose), ..NO_EXTRAS },
        run: choose,
    },
    Builtin {
        name: "pi",
        signature: "pi",
        help: "The circle's constant, unless you give the name a value.",
        example: "pi/2",
        arguments: 0..=0,
        options: NO_OPTIONS,
        reads: Reads::Numbers,
        extras: Extras { fast_path: Some(fast::pi), ..NO_EXTRAS },
        run: |_| Ok(Expr::pi().into()),
    },
];

fn each(call: &Call, f: impl Fn(&Expr) -> Result<Expr>) -> Result<Value> {
    match call.value(0)? {
        Value::Truth(cond) => {
            Err(Value::Truth(cond).mismatch("a number or a formula").at(&call.arguments[0].span))
        }
        value => value.try_map(&mut |x| checked(f(x)?)).map_err(|error| error.at(call.span)),
    }
}

/// For a function of complex numbers, to which it matters whether a square root is real.
fn complex(call: &Call, f: impl Fn(&Expr) -> Result<Expr>) -> Result<Value> {
    let real = each(call, &f)?;
    Ok(call.scope.with_complex_roots(real, |scope| each(&Call { scope, ..*call }, &f)))
}

fn must_be_real(scope: &Scope, x: &Expr, name: &str) -> Result<Expr> {
    let (re, im) = parts(x)?;
    let complex = Diagnostic::new(format!("`{name}` takes only real values"))
        .help("use `re`, `im` or `abs` first");
    match im.sign() {
        Some(0) => Ok(re),
        Some(_) => Err(complex.because(Cause::NoValue)),
        None if im.is_constant() || !scope.has_cases(&im) => Err(complex),
        None if scope.decide(&Cond::zero(im))? => Ok(re),
        None => Err(complex.because(Cause::NoValue)),
    }
}

fn real(call: &Call, func: Func) -> Result<Value> {
    each(call, |x| {
        let x = must_be_real(call.scope, x, call.name)?;
        let value = func.of(&x);
        if value.is_undefined() || (value.is_constant() && value.bounds().is_empty()) {
            return Err(Diagnostic::no_value(format!(
                "`{}` has no real value at {}",
                call.name,
                crate::language::describe::decimal(&x)
            )));
        }
        if !x.is_constant() {
            call.scope.need(|| func.domain(&x));
        }
        Ok(value)
    })
}

fn parts(z: &Expr) -> Result<(Expr, Expr)> {
    z.parts().ok_or_else(|| {
        Diagnostic::new(format!("{z} cannot be split into real and imaginary parts"))
    })
}

/// Imaginary for a negative number, and so for a formula in the cases where it is negative. In a
/// model, and of anything with a state in it, the root is real.
fn sqrt(scope: &Scope, x: &Expr) -> Result<Expr> {
    let x = must_be_real(scope, x, "sqrt")?;
    let is_real = Cond::sign(x.clone(), Signs::NON_NEGATIVE);
    let is_real = if x.is_constant() {
        x.sign() != Some(-1)
    } else if scope.has_cases(&x) {
        scope.require(&x.domain_if_whole(), "what is under the root has no value")?;
        scope.decide(&is_real)?
    } else if scope.has_complex_roots() && !scope.has_states(&x) && !scope.facts()?.proves(&is_real)
    {
        return Ok(Func::ComplexSqrt.of(&x));
    } else {
        scope.need(|| is_real);
        true
    };
    Ok(if is_real { x.sqrt() } else { Expr::i() * x.opposite().sqrt() })
}

fn abs(z: &Expr) -> Result<Expr> {
    let (re, im) = parts(z)?;
    Ok(if im.is_zero() { Func::Abs.of(&re) } else { (re.powi(2) + im.powi(2)).sqrt() })
}

fn extreme(call: &Call, func: Func) -> Result<Value> {
    let mut values: Vec<Value> =
        (0..call.arguments.len()).map(|i| call.value(i)).collect::<Result<_>>()?;
    let list = if let [only] = &values[..] { Some(only.clone()) } else { None };
    if let Some(items) = list.as_ref().and_then(Value::items) {
        values = items.to_vec();
    }
    let mut best: Option<Expr> = None;
    for value in values {
        crate::halt::poll();
        let Value::Scalar(x) = &value else {
            return if matches!(value, Value::Undecided(_)) {
                Ok(value)
            } else {
                Err(value.mismatch("a number or a formula"))
            };
        };
        let x = must_be_real(call.scope, x, call.name)?;
        best = Some(best.map_or(x.clone(), |best| better(func, best, x)));
    }
    if let Some(list) = &list
        && let Some(reason) = list.incompleteness()
    {
        let signs = if func == Func::Max { Signs::NON_POSITIVE } else { Signs::NON_NEGATIVE };
        let is_no_better = |rest: &Value| match (rest.as_scalar(), &best) {
            (Some(rest), Some(best)) => Ok(Cond::sign(rest - best, signs)),
            _ => Ok(Cond::FALSE),
        };
        let rest = list.as_answer::<PartialList>().map(|list| list.rest_passes(&is_no_better));
        if rest.and_then(|rest| rest.known()) != Some(true) {
            return Ok(Value::Undecided(reason));
        }
    }
    best.map(Value::Scalar).ok_or_else(|| Diagnostic::no_value("this list is empty"))
}

/// The `min` or `max` of two. Estimates that overlap merge, lest a long list nest as deep as it is long.
fn better(func: Func, a: Expr, b: Expr) -> Expr {
    let best = Expr::call(func, vec![a, b]);
    let is_open = matches!(best.kind(), Kind::Call(own, _) if *own == func);
    if !is_open || !best.is_constant() || best.trust() != Trust::Numerical {
        return best;
    }
    let bounds = best.bounds();
    let middle = bounds.middle();
    Expr::estimate(middle, (bounds.hi - middle).max(middle - bounds.lo).next_up())
}

fn choose(call: &Call) -> Result<Value> {
    let cond = call.scope.truth(&call.arguments[0])?;
    match (cond.known(), &cond) {
        (Some(truth), _) => call.value(if truth { 1 } else { 2 }),
        (_, Cond::Unknown(reason)) => Ok(Value::Undecided(reason.clone())),
        _ if cond.exprs().iter().all(|e| call.scope.has_cases(e)) => {
            let defined = Cond::all(cond.exprs().into_iter().map(Expr::domain_if_whole));
            call.scope.require(&defined, "the condition has no value")?;
            call.value(if call.scope.decide(&cond)? { 1 } else { 2 })
        }
        _ => {
            let branch = |guard: &Cond, place| call.scope.guarded(guard, || call.scalar(place)).0;
            let (then, otherwise) = (branch(&cond, 1)?, branch(&cond.not(), 2)?);
            Ok(Expr::choose(cond, then, otherwise).into())
        }
    }
}
