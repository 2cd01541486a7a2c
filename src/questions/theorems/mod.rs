//! The theorems of a paper: conditions that print their proofs.

mod answer;
mod orbit;
mod steps;

pub use answer::{Theorem, with_constants_named};

use super::points::{equilibrium, solved};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr};
use crate::analysis::equilibria::{Limits, Solution};
use crate::analysis::theorems::{self, Attraction, PhaseSpace, Proofs};
use crate::halt;
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Options, Reads, Trait};
use crate::language::{Call, Result, Scope, Setting, Value};
use crate::model::Dynamics;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::Node;
use answer::Subject;
use std::hash::Hash;

/// The work for the whole search, which leaves a claim enough to be asked with values too.
const THEOREM_BUDGET: u64 = 70_000_000;

const PROVES: Extras = Extras { traits: &[Trait::Proves, Trait::IgnoresStart], ..NO_EXTRAS };

pub const TABLE: &[Builtin] = &[
    Builtin {
        name: "nonnegative",
        signature: "nonnegative",
        help: "The condition that solutions which start with no negative state keep none, with its proof or a point where \
               one leaves.",
        example: "x' = r*x*(1 - x/K) - h*x/(c + x)\nassume positive\nnonnegative",
        arguments: 0..=0,
        options: NO_OPTIONS,
        reads: Reads::Model(admits),
        extras: Extras { other_names: &["positivity"], ..PROVES },
        run: |call| Ok(nonnegative(call.scope)?.into()),
    },
    Builtin {
        name: "invariant",
        signature: "invariant(COND)",
        help: "The condition that the states which satisfy `COND` and the assumptions are never left.",
        example: "S' = L - b*S*I - m*S; I' = b*S*I - (g + m)*I\nassume positive\ninvariant(S + I <= L/m)",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Model(admits),
        extras: PROVES,
        run: invariant,
    },
    Builtin {
        name: "bounded",
        signature: "bounded",
        help: "The condition that every admissible solution is bounded in forward time, with the set that they all enter.",
        example: "x' = r*x*(1 - x/K) - a*x*y; y' = c*a*x*y - d*y\nassume positive\nbounded",
        arguments: 0..=0,
        options: NO_OPTIONS,
        reads: Reads::Model(admits),
        extras: Extras { other_names: &["dissipative"], ..PROVES },
        run: |call| Ok(bounded(call.scope)?.into()),
    },
    Builtin {
        name: "persistent",
        signature: "persistent",
        help: "The condition that from every positive start each state stays, in the end, above a bound that does not depend \
               on the start.",
        example: "x' = r*x*(1 - x/K) - a*x*y; y' = c*a*x*y - d*y\nassume positive\npersistent",
        arguments: 0..=0,
        options: NO_OPTIONS,
        reads: Reads::Model(admits),
        extras: Extras { other_names: &["permanent", "permanence"], ..PROVES },
        run: |call| Ok(persistent(call.scope)?.into()),
    },
    Builtin {
        name: "no_cycles",
        signature: "no_cycles, no_cycles(using = B)",
        help: "The condition that there is no periodic orbit among the admissible states. `using` gives Dulac's function.",
        example: "x' = x*(1 - x - a*y); y' = r*y*(1 - y - b*x)\nassume positive\nno_cycles",
        arguments: 0..=0,
        options: Options::Named(&["using"]),
        reads: Reads::Model(admits),
        extras: Extras { other_names: &["dulac"], ..PROVES },
        run: no_cycles,
    },
    Builtin {
        name: "is_lyapunov",
        signature: "is_lyapunov(V, P)",
        help: "The condition that `V` has its only minimum at the equilibrium `P`, and does not increase along solutions.",
        example: "x' = x*(a - y); y' = y*(x - b)\nassume positive\nis_lyapunov(x - b*log(x) + y - a*log(y), (b, a))",
        arguments: 2..=2,
        options: NO_OPTIONS,
        reads: Reads::Model(admits),
        extras: PROVES,
        run: is_lyapunov,
    },
    Builtin {
        name: "globally_stable",
        signature: "globally_stable(P), globally_stable(P, region = COND, using = V)",
        help: "The condition that `P` is stable and attracts every admissible start, apart from those with a state at 0 under \
               `assume positive`. `region` narrows the starts. `using` gives the Lyapunov function, and no other is tried.",
        example: "S' = L - b*S*I - m*S; I' = b*S*I - (g + m)*I\nassume positive\nglobally_stable((L/m, 0))",
        arguments: 1..=1,
        options: Options::Named(&["region", "using"]),
        reads: Reads::Model(admits),
        extras: PROVES,
        run: globally_stable,
    },
];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

/// The setting, if the methods for this theorem apply to the model.
fn setting(scope: &Scope, subject: Subject) -> Result<Setting> {
    let (setting, name) = (scope.setting()?, subject.question());
    let model = setting.at_values();
    if model.rates.iter().any(Expr::is_undefined) || model.domain.known() == Some(false) {
        model.residuals()?;
    }
    if matches!(subject, Subject::Nonnegative | Subject::Invariant) {
        return Ok(setting);
    }
    let refuse = |what: &str, help: &str| {
        Err(Diagnostic::new(format!("`{name}` does not answer for a model with {what}")).help(help))
    };
    if !model.events.is_empty() {
        return refuse("events", "load the model without them, or use `simulate`");
    } else if model.lags().iter().any(|lag| lag.has(model.time) || lag.has_any(&model.states)) {
        return refuse("a lag that varies", "make the lag constant, or use `simulate`");
    } else if subject != Subject::Bounded
        && model.rates.iter().any(|rate| rate.undelayed().has(model.time))
    {
        return refuse(
            "forcing in time",
            "set the size of the forcing to 0 for this question, using `with`",
        );
    }
    Ok(setting)
}

/// The answer of `search`, remembered. `key` is all else that it depends on.
fn asked<K: Hash + Eq + Send + Sync + 'static>(
    scope: &Scope,
    (subject, setting, key): (Subject, Setting, K),
    search: impl FnOnce(PhaseSpace) -> Proofs,
) -> Result<Theorem> {
    let is_of_parameters = |cond: &&Cond| cond.exprs().iter().all(|e| scope.has_cases(e));
    let premises = Cond::all(scope.premises().conjuncts().iter().filter(is_of_parameters).cloned());
    let space = PhaseSpace::new(&setting, &premises);
    let model = setting.model.clone();
    let found = scope.cached((subject, setting, premises, key), || {
        Ok(halt::within(THEOREM_BUDGET, || search(space)))
    })?;
    Ok(Theorem {
        subject,
        model,
        found: (*found).clone(),
        cycle: None,
        holds_otherwise: false,
        supposed: Cond::TRUE,
    })
}

pub fn nonnegative(scope: &Scope) -> Result<Theorem> {
    let subject = Subject::Nonnegative;
    asked(scope, (subject, setting(scope, subject)?, ()), |space| theorems::nonnegative(&space))
}

pub fn bounded(scope: &Scope) -> Result<Theorem> {
    let subject = Subject::Bounded;
    asked(scope, (subject, setting(scope, subject)?, ()), |space| theorems::bounded(&space))
}

pub fn persistent(scope: &Scope) -> Result<Theorem> {
    let subject = Subject::Persistent;
    asked(scope, (subject, setting(scope, subject)?, ()), |space| theorems::persistent(&space))
}

/// A set of states. Its condition must be about the present ones.
fn region(scope: &Scope, node: &Node) -> Result<Cond> {
    let (cond, time) = (scope.of_states(|| scope.truth(node))?, scope.time());
    let refuse =
        |message: String, help: &str| Err(Diagnostic::new(message).at(&node.span).help(help));
    if let Some(reason) = cond.doubt() {
        return Err(Diagnostic::undecided(reason).at(&node.span));
    } else if cond.exprs().iter().any(|e| e.is_delayed() || e.has(time)) {
        return refuse(
            format!("a set of states cannot depend on {time}, or on earlier values"),
            "write it in the present states, as in `S + I <= 1`",
        );
    } else if !cond.conjuncts().iter().all(|part| part.exprs().iter().any(|e| scope.has_states(e)))
    {
        return refuse(
            "each part of this must be about the states".into(),
            "put a condition on the parameters before `implies`, or in `assume`",
        );
    }
    if scope.facts()?.allows(&cond) == Some(false) {
        let error = Diagnostic::no_value("no state that the assumptions allow is in this set");
        return Err(error.at(&node.span).help("check the directions of its inequalities"));
    }
    Ok(cond)
}

/// A function of the present states.
fn function(scope: &Scope, node: &Node) -> Result<Expr> {
    let value = scope.of_states(|| scope.scalar(node))?;
    if value.is_complex() || value.is_delayed() || value.has(scope.time()) {
        return Err(Diagnostic::new("this must be a real function of the present states")
            .at(&node.span)
            .help("for a model with delays, give the part without integrals; `globally_stable` adds those"));
    }
    Ok(value)
}

fn invariant(call: &Call) -> Result<Value> {
    let (subject, set) = (Subject::Invariant, region(call.scope, &call.arguments[0])?);
    let key = (subject, setting(call.scope, subject)?, set.clone());
    Ok(asked(call.scope, key, |space| theorems::invariant(&space.with(&set)))?.into())
}

fn no_cycles(call: &Call) -> Result<Value> {
    let (scope, subject) = (call.scope, Subject::NoCycles);
    let (setting, given) = (
        setting(scope, subject)?,
        call.option("using").map(|node| function(scope, node)).transpose()?,
    );
    let is_planar = match setting.model.dynamics {
        Dynamics::Flow => setting.model.states.len() == 2 && setting.at_values().lags().is_empty(),
        Dynamics::Map => false,
    };
    if let Some(node) = call.option("using").filter(|_| !is_planar) {
        return Err(Diagnostic::new(
            "Dulac's criterion is for a flow of two states without delays",
        )
        .at(&node.span)
        .help("leave out `using`, and other methods are tried"));
    }
    let ask = |given: Option<Expr>| {
        asked(scope, (subject, setting.clone(), given.clone()), |space| {
            theorems::no_cycles(&space, given.as_ref())
        })
    };
    let mut theorem = ask(given.clone())?;
    theorem.holds_otherwise = given.is_some() && theorem.is_open() && ask(None)?.is_proved();
    if theorem.is_open() && !theorem.holds_otherwise {
        theorem.cycle = orbit::simulated(call, &setting, &Cond::TRUE, None);
    }
    Ok(theorem.into())
}

/// An equilibrium that a theorem is about.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Site {
    point: Vec<Expr>,
    /// As [`Attraction`] has it.
    is_present: bool,
    /// Where it exists, if the answer is only about those values.
    supposed: Cond,
}

impl Site {
    fn of(solution: &Solution) -> Self {
        let is_general = |c: &Expr| c.is_zero() || c.is_constant() || solution.structure.is_some();
        let apart = solution
            .point
            .iter()
            .filter(|c| !is_general(c))
            .map(|c| Cond::sign(c.clone(), Signs::NON_ZERO));
        let supposed = Cond::all(apart.chain([solution.is_present()]));
        Self { point: solution.point.clone(), is_present: true, supposed }
    }

    fn plainly_supposed(&self, setting: &Setting) -> Cond {
        let has_root = self.supposed.exprs().into_iter().any(Expr::has_root);
        setting.facts.reduce(&if has_root {
            self.supposed.clone()
        } else {
            self.supposed.map(&mut Expr::unlabelled)
        })
    }

    /// The first argument. In a claim, the case says where it exists.
    fn asked(call: &Call, setting: &Setting) -> Result<Self> {
        let (scope, point) = (call.scope, equilibrium(call, setting)?);
        let (_, node) = scope.resolve(&call.arguments[0])?;
        let is_interior = node
            .as_name()
            .and_then(|name| scope.library().find(name))
            .is_some_and(|builtin| builtin.has(Trait::GivesPoint));
        let all = (is_interior && !scope.explores())
            .then(|| solved(scope, setting, &Limits::INTERIOR).ok())
            .flatten();
        scope.rely_on(point.iter().map(Expr::trust).max().unwrap_or_default());
        Ok(match all.as_ref().and_then(|all| all.list.iter().find(|one| one.point == point)) {
            Some(solution) if solution.is_present().doubt().is_none() => Self::of(solution),
            _ => Self {
                is_present: scope.established(&point).is_some(),
                point,
                supposed: Cond::TRUE,
            },
        })
    }
}

fn is_lyapunov(call: &Call) -> Result<Value> {
    let (scope, subject) = (call.scope, Subject::Lyapunov);
    let setting = setting(scope, subject)?;
    let site =
        Site::asked(&Call::new(scope, call.name, &call.arguments[1..], &[], call.span), &setting)?;
    let given = function(scope, &call.arguments[0])?;
    let supposed = site.plainly_supposed(&setting);
    let theorem = asked(scope, (subject, setting, (site.clone(), given.clone())), |space| {
        theorems::is_lyapunov(&space.with(&supposed), &given, &site.point, site.is_present)
    })?;
    Ok(Theorem { supposed, ..theorem }.into())
}

fn attraction(
    scope: &Scope,
    site: &Site,
    region: &Cond,
    function: Option<Expr>,
) -> Result<Theorem> {
    let setting = setting(scope, Subject::Attracts)?;
    let states = setting.model.general_point().into_iter().filter(|_| scope.definitions().positive);
    let region = Cond::all(states.map(Cond::positive).chain([region.clone()]));
    if setting.facts.allows(&region) == Some(false) {
        return Err(Diagnostic::no_value(
            "no start is left, as those with a state at 0 do not count under `assume positive`",
        )
        .help("for a face of the model, write the equations of the other states alone"));
    }
    let supposed = site.plainly_supposed(&setting);
    let key = (Subject::Attracts, setting, (site.clone(), region.clone(), function.clone()));
    let theorem = asked(scope, key, |space| {
        let (admissible, point, is_present) =
            (space.with(&supposed), site.point.clone(), site.is_present);
        theorems::globally_stable(&Attraction { admissible, region, point, is_present, function })
    })?;
    Ok(Theorem { supposed, ..theorem })
}

/// The global stability of an equilibrium, at the values where it exists apart from the others.
pub fn attraction_where_present(scope: &Scope, solution: &Solution) -> Result<Theorem> {
    match solution.is_present().doubt() {
        Some(reason) => Err(Diagnostic::undecided(reason)),
        None => attraction(scope, &Site::of(solution), &Cond::TRUE, None),
    }
}

fn globally_stable(call: &Call) -> Result<Value> {
    let (scope, setting) = (call.scope, setting(call.scope, Subject::Attracts)?);
    let site = Site::asked(call, &setting)?;
    let region = call.option("region").map_or(Ok(Cond::TRUE), |node| region(scope, node))?;
    let given = call.option("using").map(|node| function(scope, node)).transpose()?;
    if let Some(node) =
        call.option("using").filter(|_| !given.iter().any(|own| scope.has_states(own)))
    {
        return Err(Diagnostic::new("a Lyapunov function must have a state in it")
            .at(&node.span)
            .help("leave out `using` to have one found"));
    }
    let mut theorem = attraction(scope, &site, &region, given.clone())?;
    theorem.holds_otherwise = given.is_some()
        && theorem.is_open()
        && attraction(scope, &site, &region, None)?.is_proved();
    if theorem.is_open() && !theorem.holds_otherwise {
        theorem.cycle = orbit::simulated(call, &setting, &region, Some(&site.point));
    }
    Ok(theorem.into())
}
