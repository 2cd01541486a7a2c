//! Following a derivation by hand.

mod nearby;
mod solve;

pub use nearby::require_on_both_sides;

use crate::algebra::exact::Signs;
use crate::algebra::notation::Typeset;
use crate::algebra::{Cond, Corners, Expr, Facts, Kind, Sym, Values, roots};
use crate::language::evaluate::checked;
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Options, Reads, Trait};
use crate::language::script::Script;
use crate::language::{Call, Result, Value};
use crate::model::{Dynamics, Model, shifted};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Node, Target};

pub const TABLE: &[Builtin] = &[
    Builtin {
        name: "rate",
        signature: "rate(x), rate(W), rate(P)",
        help: "The right side of a state's equation; the derivative of a formula in the states along solutions, or its \
               next value under a map; or all right sides at a point.",
        example: "x' = r*x*(1 - x/K)\nrate(x)",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Model(admits),
        extras: Extras {
            traits: &[Trait::IgnoresStart, Trait::KeepsNames, Trait::FixesForm],
            ..NO_EXTRAS
        },
        run: rate,
    },
    Builtin {
        name: "diff",
        signature: "diff(f, x), diff(f, x, y), diff(f, x, 2)",
        help: "The partial derivative by names or delayed values. A parameter's value goes in afterwards.",
        example: "diff(a*x/(m + x), x)",
        arguments: 2..=12,
        options: NO_OPTIONS,
        reads: Reads::Arguments,
        extras: Extras { other_names: &["derivative"], ..NO_EXTRAS },
        run: diff,
    },
    Builtin {
        name: "subs",
        signature: "subs(f, a = 1, …), subs(f, P)",
        help: "Replaces names all at once, or the states by the coordinates of a point. Delayed values follow their states.",
        example: "subs(x^2 + y, x = a + 1)",
        arguments: 1..=2,
        options: Options::Any,
        reads: Reads::Model(admits),
        extras: Extras { traits: &[Trait::Substitutes], ..NO_EXTRAS },
        run: subs,
    },
    Builtin {
        name: "expand",
        signature: "expand(f)",
        help: "Multiplies out.",
        example: "expand((a + b)^3)",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Arguments,
        extras: Extras { traits: &[Trait::FixesForm], ..NO_EXTRAS },
        run: |call| rewritten(call, Facts::expand),
    },
    Builtin {
        name: "factor",
        signature: "factor(f)",
        help: "Puts a formula in lowest terms, as a product of factors that are irreducible over the rationals.",
        example: "factor(a^3 - b^3)",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Arguments,
        extras: Extras { traits: &[Trait::FixesForm], ..NO_EXTRAS },
        run: |call| rewritten(call, |facts, e| facts.factor(&e.unlabelled())),
    },
    Builtin {
        name: "simplify",
        signature: "simplify(f)",
        help: "The shortest form found of a formula or a condition, using the assumptions.",
        example: "assume positive\nsimplify(sqrt(a^2*b)/a)",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Arguments,
        extras: NO_EXTRAS,
        run: |call| rewritten(call, Facts::simplify),
    },
    Builtin {
        name: "coefficients",
        signature: "coefficients(f, x)",
        help: "The coefficients of a polynomial in x, from the highest power down.",
        example: "coefficients((lambda + a)*(lambda + b), lambda)",
        arguments: 2..=2,
        options: NO_OPTIONS,
        reads: Reads::Arguments,
        extras: Extras { traits: &[Trait::TakesVariables], ..NO_EXTRAS },
        run: |call| {
            let all = coefficients(call)?;
            // Where the leading one vanishes the list is shorter, but that is not what is asked.
            let leading = all.last().cloned().unwrap_or_else(Expr::one);
            call.scope.restrict(Cond::sign(leading, Signs::NON_ZERO));
            Ok(Value::list(all.into_iter().rev()))
        },
    },
    Builtin {
        name: "solve",
        signature: "solve(a == b, x), solve([f, g], x, y)",
        help: "Every real solution that the assumptions allow. A formula alone is set to zero.",
        example: "solve(x^2 - x == 1, x)",
        arguments: 2..=usize::MAX,
        options: NO_OPTIONS,
        reads: Reads::Arguments,
        extras: Extras { traits: &[Trait::TakesVariables], ..NO_EXTRAS },
        run: solve::solutions,
    },
    Builtin {
        name: "root",
        signature: "root(f, x, k)",
        help: "The k-th distinct real root of a polynomial, counted upwards from 1 or downwards from −1. Without k: any real root.",
        example: "root(u^5 - u - 1, u, 1)",
        arguments: 2..=3,
        options: NO_OPTIONS,
        reads: Reads::Arguments,
        extras: Extras { traits: &[Trait::TakesVariables], ..NO_EXTRAS },
        run: root,
    },
    Builtin {
        name: "latex",
        signature: "latex(f)",
        help: "A formula, condition, point, matrix or `model` as LaTeX, with the parameters as names.",
        example: "latex(alpha1*x/(m + x))",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Model(admits),
        extras: NO_EXTRAS,
        run: latex,
    },
];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

fn rate(call: &Call) -> Result<Value> {
    let setting = call.scope.setting()?;
    let model = setting.at_values();
    if let Some(place) = call.arguments[0].as_name().and_then(|name| model.place(Sym::new(name))) {
        call.scope.need(|| model.rates[place].domain_if_whole());
        return Ok(model.rates[place].clone().into());
    }
    if call.arguments[0]
        .as_name()
        .is_some_and(|name| call.scope.meaning(name).is_none() && !call.scope.library().has(name))
    {
        call.state(0)?;
    }
    match call.value(0)? {
        Value::Scalar(formula) if formula.has_any(&model.states) || formula.has(model.time) => {
            let rate = model.rate_of(&formula);
            call.scope.need(|| rate.domain_if_whole());
            Ok(checked(setting.facts.simplify(&rate))?.into())
        }
        _ => rates_at(call),
    }
}

/// All the right sides at the point that is the first argument.
pub fn rates_at(call: &Call) -> Result<Value> {
    let setting = call.scope.setting()?;
    let model = setting.at_values();
    let at = model.bind(&call.point(0)?);
    let there = |rate: &Expr| checked(setting.facts.simplify(&rate.undelayed().subs(&at)));
    Ok(Value::Point(model.rates.iter().map(there).collect::<Result<_>>()?))
}

fn rewritten(call: &Call, form: fn(&Facts, &Expr) -> Expr) -> Result<Value> {
    let facts = call.scope.facts()?;
    match call.value(0)? {
        Value::Truth(cond) => Ok(facts.reduce(&cond).into()),
        value => value.try_map(&mut |e| checked(form(&facts, e))),
    }
}

fn diff(call: &Call) -> Result<Value> {
    let names: Vec<Sym> =
        call.arguments[1..].iter().filter_map(Node::as_name).map(Sym::new).collect();
    let scope = call.scope.holding(&names);
    let mut variables: Vec<Expr> = Vec::new();
    for node in &call.arguments[1..] {
        match (scope.scalar(node)?, variables.last().cloned()) {
            (by, _) if matches!(by.kind(), Kind::Symbol(_) | Kind::Delayed { .. }) => {
                variables.push(by)
            }
            (by, Some(last)) if by.as_integer().is_some() => {
                variables.extend(vec![last; scope.whole(node, 1..=50)? - 1])
            }
            _ => {
                return Err(Diagnostic::new(
                    "expected a name or a delayed value to differentiate by",
                )
                .at(&node.span));
            }
        }
    }
    let mut values = Values::new();
    for (node, name) in
        call.arguments[1..].iter().filter_map(|node| Some((node, Sym::new(node.as_name()?))))
    {
        values.insert(name, call.scope.scalar(node)?);
    }
    let facts = scope.facts()?;
    let formulas = scope.then_with(&values, || scope.eval(&call.arguments[0]))?;
    if let Value::Scalar(formula) = &formulas {
        values.keys().try_for_each(|&name| require_on_both_sides(call, formula, name, &values))?;
    }
    formulas.try_map(&mut |e| {
        let (slope, defined) = derivative(e, &variables, &values, &facts)?;
        call.scope.need(|| defined);
        Ok(slope)
    })
}

/// Of `formula` by each of `variables` in turn, with `values` put in afterwards, and where it exists.
pub fn derivative(
    formula: &Expr,
    variables: &[Expr],
    values: &Values,
    facts: &Facts,
) -> Result<(Expr, Cond)> {
    let moving: Vec<Sym> = variables.iter().flat_map(Expr::symbols).collect();
    let corners = Corners { moving: &moving, value: &|e| e.subs(values), facts };
    let corner =
        || Diagnostic::no_value("this has a corner or a jump there, so it has no derivative");
    let slope = variables.iter().try_fold(formula.unlabelled(), |slope, by| {
        corners.smoothed(&slope, by).ok_or_else(corner)?;
        checked(facts.simplify(&slope.diff_by(by)))
    })?;
    let slope = checked(slope.subs(values))?;
    let defined = Cond::all([corners.off_edges(formula), slope.domain_if_whole()]);
    Ok((slope, defined))
}

fn subs(call: &Call) -> Result<Value> {
    let (mut values, mut there) = (Values::new(), call.scope.clone());
    if call.arguments.len() == 2 {
        values = call.scope.model()?.bind(&call.point(1)?);
    }
    for option in call.options {
        let Target::Name(name) = &option.target else {
            return Err(Diagnostic::new("`subs` replaces names only")
                .at(&option.target.name().span)
                .help("for an initial value, use `with`"));
        };
        let (name, value) = (Sym::new(&name.text), call.scope.scalar(&option.value)?);
        // Where a question has to choose a branch, it is the one at the new value.
        if call.scope.given(name)?.is_some() {
            there = there.with_value(&option.target, value.clone().into())?;
        }
        values.insert(name, value);
    }
    let (states, facts) = (call.scope.states(), call.scope.facts()?);
    let names: Vec<Sym> = values.keys().copied().collect();
    let replaced = |e: &Expr| {
        let moved = e.rewrite(&mut |part| match part.kind() {
            Kind::Symbol(name) => values.get(name).cloned(),
            Kind::Delayed { state, time, lag } => Some(shifted(
                values.get(state)?,
                &|name| states.contains(&name),
                *time,
                &lag.subs(&values),
            )),
            _ => None,
        });
        checked(if moved.is_complex() { moved } else { facts.simplify(&moved) })
    };
    let held = there.holding(&names);
    held.then_with(&values, || held.eval(&call.arguments[0]))?.try_map(&mut |e| replaced(e))
}

/// Of the first argument in the second, in ascending powers.
fn coefficients(call: &Call) -> Result<Vec<Expr>> {
    let (x, facts) = (call.symbol(1)?, call.scope.facts()?);
    let held = call.scope.holding(&[x]);
    let mut polynomial = Expr::zero();
    held.domain_of(|held| held.scalar(&call.arguments[0]).map(|found| polynomial = found))?;
    let mut ring = crate::algebra::Ring::with_labels(&facts);
    let var = ring.variable(x);
    let fraction = ring.fraction(&polynomial).filter(|fraction| !fraction.denominator().has(var));
    let below = fraction.as_ref().map(|fraction| ring.expr(fraction.denominator()));
    let found = roots::coefficients(&polynomial, x, &facts).zip(below);
    let found = found.map(|(above, below)| {
        above.iter().map(|c| facts.simplify(&(c / &below))).collect::<Vec<_>>()
    });
    found.filter(|found| found.iter().all(|c| !c.has(x))).ok_or_else(|| {
        Diagnostic::new(format!("this is not a polynomial in {x}")).at(&call.arguments[0].span)
    })
}

fn root(call: &Call) -> Result<Value> {
    let index = match call.arguments.get(2) {
        None => 0,
        Some(node) => {
            let index = call
                .scope
                .scalar(node)?
                .as_integer()
                .and_then(|k| i32::try_from(k).ok())
                .filter(|&k| k != 0);
            index.ok_or_else(|| {
                Diagnostic::new("roots are counted by a whole number other than 0").at(&node.span)
            })?
        }
    };
    let coefficients = coefficients(call)?;
    match (coefficients.len() > 1).then(|| Expr::root(coefficients, index)) {
        Some(root) if !root.is_undefined() => Ok(root.into()),
        _ => Err(Diagnostic::no_value("the polynomial does not have that many real roots")),
    }
}

fn latex(call: &Call) -> Result<Value> {
    let node = &call.arguments[0];
    call.scope.speak_of_formulas();
    let value = call.scope.without_cases().general().eval(node).or_else(|_| call.value(0))?;
    Ok(typeset(&value).map_err(|error| error.at(&node.span))?.as_str().into())
}

fn typeset_equations(model: &Model) -> String {
    let name = |name: Sym| Typeset::Name(name.to_string()).latex();
    let left = |state: Sym| match model.dynamics {
        Dynamics::Map => format!("{{{}}}_{{{}+1}}", name(state), name(model.time)),
        Dynamics::Flow => format!("\\frac{{d{}}}{{d{}}}", name(state), name(model.time)),
    };
    let row = |(&x, rate): (&Sym, &Expr)| format!("{} &= {}", left(x), rate.layout().latex());
    let rows: Vec<String> = model.states.iter().zip(&model.rates).map(row).collect();
    format!("\\begin{{aligned}}\n{}\n\\end{{aligned}}", rows.join(" \\\\\n"))
}

fn typeset(value: &Value) -> Result<String> {
    let joined = |items: &[Value], between: &str| {
        Ok::<_, Diagnostic>(items.iter().map(typeset).collect::<Result<Vec<_>>>()?.join(between))
    };
    Ok(match (value, value.items()) {
        // Derived equations, such as `discretize` gives, are the list of their right sides.
        (_, None) if let Some(script) = value.as_answer::<Script>() => {
            typeset_equations(&*script.model.clone()?)
        }
        (Value::Scalar(e), _) if e.is_constant() && e.trust() != crate::algebra::Trust::Exact => {
            crate::language::describe::decimal(e).layout().latex()
        }
        (Value::Scalar(e), _) => e.unlabelled().layout().latex(),
        (Value::Truth(cond), _) => cond.map(&mut Expr::unlabelled).layout().latex(),
        (Value::Point(_), Some(items)) => format!("\\left({}\\right)", joined(&items, ", ")?),
        (_, Some(rows)) if value.as_matrix().is_some() => {
            let rows: Vec<String> = rows
                .iter()
                .map(|row| joined(&row.items().unwrap_or_default(), " & "))
                .collect::<Result<_>>()?;
            format!("\\begin{{pmatrix}} {} \\end{{pmatrix}}", rows.join(" \\\\ "))
        }
        (_, Some(items)) => format!("\\left[{}\\right]", joined(&items, ", ")?),
        _ => return Err(value.mismatch("a formula, a condition, a point or a matrix")),
    })
}
