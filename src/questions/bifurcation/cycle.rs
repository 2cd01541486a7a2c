//! `cycle`.

use super::{brief, estimate, estimated_point, field, refuse_events, refuse_jumps, run};
use crate::algebra::{Cond, Expr, Sym, Trust};
use crate::analysis::bifurcation::reached::{self, ReachedCycle};
use crate::analysis::bifurcation::{reduced, start_doubt};
use crate::figure::{Colour, Drawing, Figure, Panel, Shape, Stroke};
use crate::language::describe::{InNames, point_line};
use crate::language::doc::{Block, Doc, Inline, Table, enclosed, parts};
use crate::language::partial::{Missing, PartialList};
use crate::language::{Answer, Call, Result, Scope, StabilityEdge, Value};
use crate::model::Dynamics;
use crate::numerics::integrate::SolverOptions;
use crate::numerics::orbit::{Cycle, Fate};
use num_complex::Complex64;

pub fn cycle(call: &Call) -> Result<Value> {
    reached_in(call.scope, call.name)
}

/// The stable cycle that the run from the initial values reaches, as an answer and as numbers.
pub fn attracting_cycle(scope: &Scope, question: &str) -> Option<(Value, Cycle)> {
    let value = reached_in(scope, question).ok()?;
    let reached = &value.as_answer::<Periodic>()?.reached;
    let cycle = (reached.stable() == Some(true)).then(|| reached.cycle.clone())?;
    Some((value, cycle))
}

fn reached_in(scope: &Scope, question: &str) -> Result<Value> {
    let numbers = scope.numbers(question, true)?;
    let model = numbers.model.with_ties_settled(&numbers.values);
    refuse_events(&model, question)?;
    refuse_jumps(&model, question)?;
    let is_judging = scope.is_judging();
    let plain = reduced(&model, &numbers.values);
    let field = field(scope, plain.clone(), &numbers.values, Sym::private("unused", 0), question)?;
    let found = scope.cached(("cycle", numbers.clone(), is_judging), || {
        let problem = run::problem(scope, plain.clone(), &numbers)?;
        let fate = match reached::exact_fate(&field, &numbers.values, &numbers.start) {
            Some(fate) => fate,
            None if is_judging && let Some(doubt) = start_doubt(&problem) => {
                return Ok(Value::Undecided(run::start_reason(doubt, &model).into()));
            }
            None => {
                let settled = scope.cached(("settled", numbers.clone()), || {
                    let settled = reached::settle(&problem, &field);
                    settled.map_err(|failure| problem.explain(&failure, &SolverOptions::default()).into())
                })?;
                if is_judging && reached::is_fragile(&problem, &field, &settled) {
                    return Ok(Value::Undecided(FRAGILE.into()));
                }
                if let Fate::Cycle(cycle) = &settled.fate
                    && reached::meets_jump(cycle, &model.at(&numbers.values))
                {
                    return Ok(Value::Undecided(AT_JUMP.into()));
                }
                settled.fate.clone()
            }
        };
        let (states, time, dynamics) = (model.states.clone(), model.time, model.dynamics);
        Ok(match fate {
            Fate::Cycle(cycle) => {
                let reached = ReachedCycle::new(*cycle, &field);
                if is_judging && reached.may_drift() {
                    return Ok(Value::Undecided(MAY_DRIFT.into()));
                }
                let has_lags = !plain.lags().is_empty();
                Periodic { reached, states, time, dynamics, has_lags }.into()
            }
            Fate::Equilibrium { point, errors } => AtRest { point, errors }.into(),
            Fate::TooSmall => Value::Undecided(TOO_SMALL.into()),
            Fate::Sinking { time: end, state } => {
                let (state, end) = (states[state], brief(end));
                Value::Undecided(format!("the run has not repeated by {time} = {end}, and {state} has sunk below the range of floating point, as it does towards a heteroclinic loop").into())
            }
            Fate::Unsettled(end) => {
                let why = "it may be chaotic or quasi-periodic (see `lyapunov(2)`), be drifting away, or be settling very slowly";
                Value::Undecided(format!("the run has neither repeated nor come to rest by {time} = {}; {why}", brief(end)).into())
            }
        })
    })?;
    Ok(Value::clone(&found))
}

const FRAGILE: &str = "runs from starts that differ only in their last digits end differently, as after a chaotic transient or on the border of a basin";
const AT_JUMP: &str = "the run repeats, but it comes within rounding of a jump of the map, which the true orbit may never take";
const TOO_SMALL: &str = "the states stay too near zero for the solver to follow them, and zero is not shown to attract; start further from it";
const MAY_DRIFT: &str = "the orbit closes as far as the run shows, but it does not attract, and may be a very slow spiral or drift round a torus";

const FIELDS: [&str; 6] = ["period", "multipliers", "stable", "min", "max", "point"];

/// No cycle: the run settles on this equilibrium.
struct AtRest {
    point: Vec<f64>,
    errors: Vec<f64>,
}

impl Answer for AtRest {
    fn noun(&self) -> &'static str {
        "no cycle"
    }

    fn field_names(&self) -> Vec<String> {
        FIELDS.map(String::from).into()
    }

    fn field(&self, name: &str) -> Result<Value> {
        Ok(if matches!(name, "min" | "max" | "point") {
            estimated_point(&self.point, &self.errors)
        } else {
            Value::None
        })
    }

    fn describe(&self, _: &InNames) -> Result<Doc> {
        let point: Vec<Expr> = self.point.iter().map(|&x| Expr::float(x)).collect();
        Ok([parts!["none: the run settles on the equilibrium "], point_line(&point)]
            .concat()
            .into())
    }

    fn trust(&self) -> Trust {
        Trust::Numerical
    }

    fn data(&self) -> Result<Value> {
        Ok(Value::None)
    }

    fn equals(&self, other: &Value) -> Option<Cond> {
        matches!(other, Value::None).then_some(Cond::Known(true, Trust::Numerical))
    }
}

struct Periodic {
    reached: ReachedCycle,
    states: Vec<Sym>,
    time: Sym,
    dynamics: Dynamics,
    has_lags: bool,
}

impl Periodic {
    /// With the multiplier 1 of a flow in its place.
    fn multipliers(&self, digits: impl Fn(f64) -> f64) -> Vec<Expr> {
        let number = |(z, error): (Complex64, f64)| {
            Expr::complex_estimate(Complex64::new(digits(z.re), digits(z.im)), error)
        };
        let mut all: Vec<Expr> = self.reached.multipliers().map(number).collect();
        let outside = self.reached.multipliers().take_while(|(z, _)| z.norm() > 1.0).count();
        match self.dynamics {
            Dynamics::Flow => all.insert(outside, Expr::one()),
            Dynamics::Map => {}
        }
        all
    }
}

impl Answer for Periodic {
    fn noun(&self) -> &'static str {
        "a cycle"
    }

    fn field_names(&self) -> Vec<String> {
        FIELDS.map(String::from).into()
    }

    fn field_in(&self, scope: &Scope, name: &str) -> Result<Value> {
        if name == "multipliers" {
            scope.use_spectrum(&self.multipliers(|x| x), StabilityEdge::UnitCircle);
        }
        self.field(name)
    }

    fn field(&self, name: &str) -> Result<Value> {
        let cycle = &self.reached.cycle;
        Ok(match (name, self.reached.stable()) {
            // That of a map is a count of steps.
            ("period", _) if cycle.error.period == 0.0 => cycle.period.into(),
            ("period", _) => estimate(cycle.period, cycle.error.period),
            ("multipliers", _) if self.has_lags => PartialList {
                known: self.multipliers(|x| x).into_iter().map(Value::from).collect(),
                reason: "a delay equation has infinitely many multipliers, and only the largest are listed".into(),
                missing: Missing::Later(None),
            }
            .into(),
            ("multipliers", _) => Value::list(self.multipliers(|x| x)),
            ("stable", Some(stable)) => Cond::Known(stable, Trust::Numerical).into(),
            ("stable", None) => Cond::unknown(
                "a multiplier is on the unit circle, to within the error of the computation",
            )
            .into(),
            ("min", _) => estimated_point(&cycle.min, &cycle.error.min),
            ("max", _) => estimated_point(&cycle.max, &cycle.error.max),
            _ => estimated_point(&cycle.path[0].1, &cycle.error.point),
        })
    }

    fn describe(&self, _: &InNames) -> Result<Doc> {
        let cycle = &self.reached.cycle;
        let verdict = match self.reached.stable() {
            Some(true) => Inline::Good("stable".into()),
            Some(false) => Inline::Bad("unstable".into()),
            None if cycle.stable().is_some() => "nearly neutral".into(),
            None => "neutral".into(),
        };
        let mut doc = Doc::from(parts![verdict, " cycle of period ", cycle.period]);
        let row = |(i, &state): (usize, &Sym)| {
            vec![parts![state], parts![brief(cycle.min[i])], parts![brief(cycle.max[i])]]
        };
        let mut below = Doc(vec![Block::Table(
            ["", "min", "max"].map(String::from).into(),
            self.states.iter().enumerate().map(row).collect(),
        )]);
        let multipliers = self.multipliers(super::rounded).into_iter().map(|z| parts![z]);
        below.line(enclosed("multipliers: ", multipliers, ""));
        if self.reached.has_corners {
            below.aside(
                "The rates have corners, so the multipliers are good to a few per cent only.",
            );
        }
        doc.indented(below);
        match cycle.stable() {
            Some(false) => doc.aside("The run reaches it only because it starts on a set that it cannot leave, such as a species being absent."),
            None if !cycle.is_closed => doc.aside("It closes as far as the run shows, but a very slow spiral or drift would look the same."),
            None => doc.aside("Nearby runs neither approach nor leave it, as in a conservative model: the cycle depends on the start."),
            Some(true) => {}
        }
        doc.aside(match self.dynamics {
            Dynamics::Flow => format!(
                "Numerical; the relative error of the period is about {:.0e}.",
                cycle.error.period / cycle.period
            ),
            Dynamics::Map => "Numerical.".into(),
        });
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        Trust::Numerical
    }

    fn equals(&self, other: &Value) -> Option<Cond> {
        matches!(other, Value::None).then(|| match self.reached.cycle.is_closed {
            true => Cond::Known(false, Trust::Numerical),
            false => Cond::unknown("the orbit closes as far as the run shows, but it does not attract, and may be a very slow spiral"),
        })
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let header = [&self.time].into_iter().chain(&self.states).map(Sym::to_string).collect();
        let rows = self
            .reached
            .cycle
            .path
            .iter()
            .map(|(t, x)| [t].into_iter().chain(x).map(|&x| x.into()).collect());
        Some(Ok(Table { header, rows: Box::new(rows) }))
    }

    fn figure(&self) -> Option<Result<Figure>> {
        let (path, states) = (&self.reached.cycle.path, &self.states);
        let drawing = |points| match self.dynamics {
            Dynamics::Flow => Drawing::Curve(points, Stroke::Solid),
            Dynamics::Map => Drawing::Markers(points, Shape::Disc),
        };
        let mut in_time = Panel::new(
            self.time.to_string(),
            if let [only] = &states[..] { only.to_string() } else { String::new() },
        );
        for (i, state) in states.iter().enumerate() {
            in_time
                .add(drawing(path.iter().map(|(t, x)| [*t, x[i]]).collect()), Colour::Series(i))
                .legend(state.to_string());
        }
        let mut panels = vec![in_time];
        if let [first, second, ..] = &states[..] {
            let plane = panels.push_mut(Panel::new(first.to_string(), second.to_string()));
            plane.add(drawing(path.iter().map(|(_, x)| [x[0], x[1]]).collect()), Colour::Ink);
        }
        Some(Ok(Figure { title: None, panels }))
    }
}
