//! `cycle`.

use super::{brief, estimate, estimated_point, field, refuse_events, refuse_jumps, run};
use crate::algebra::{Cond, Expr, Sym, Trust};
use crate::analysis::bifurcation::{exact_orbit, reduced};
use crate::analysis::simulate::unbudgeted;
use crate::figure::{Colour, Drawing, Figure, Panel, Shape, Stroke};
use crate::language::describe::{Twin, point_line};
use crate::language::doc::{Block, Doc, Inline, Table, enclosed, parts};
use crate::language::partial::{Missing, PartialList};
use crate::language::{Answer, Call, Result, Value};
use crate::numerics::family::Family;
use crate::numerics::integrate::Options;
use crate::numerics::orbit::{Cycle, Fate, exact_fate, is_robust, settle};
use num_complex::Complex64;

pub fn cycle(call: &Call) -> Result<Value> {
    let (scope, numbers) = (call.scope, call.scope.numbers(call.name, true)?);
    let model = numbers.model.with_ties_settled(&numbers.values);
    refuse_events(&model, call.name)?;
    refuse_jumps(&model, call.name)?;
    let is_judging = scope.is_judging();
    let plain = reduced(&model, &numbers.values);
    let field = field(scope, plain.clone(), &numbers.values, Sym::private("unused", 0), call.name)?;
    let found = scope.cached(("cycle", numbers.clone(), is_judging), || {
        let exact = exact_orbit(&plain, &numbers.values, &numbers.start);
        let problem = run::problem(scope, plain.clone(), &numbers)?;
        let fate = match exact.and_then(|points| exact_fate(&field, 0.0, &points)) {
            Some(fate) => fate,
            None => {
                let settled = scope.cached(("settled", numbers.clone()), || {
                    unbudgeted(|| settle(&mut problem.system(), &field, 0.0, &problem.initial))
                        .map_err(|failure| problem.explain(&failure, &Options::default()))
                })?;
                let holds = || is_robust(&mut problem.system(), &field, 0.0, &problem.initial, &settled);
                if is_judging && settled.fate.is_settled() && !unbudgeted(holds) {
                    return Ok(Value::Undecided(FRAGILE.into()));
                }
                settled.fate.clone()
            }
        };
        let (states, time, is_map) = (model.states.clone(), model.time, model.dynamics.counts_steps());
        Ok(match fate {
            // In the plane, an orbit that neither gains nor loses area has nowhere to drift.
            Fate::Cycle(cycle) if is_judging && !cycle.is_closed && states.len() != 2 => {
                Value::Undecided(MAY_DRIFT.into())
            }
            Fate::Cycle(cycle) => {
                let has_corners = !is_map && field.has_corners();
                let has_lags = !plain.lags().is_empty();
                Periodic { cycle: *cycle, states, time, is_map, has_corners, has_lags }.into()
            }
            Fate::Equilibrium { point, errors } => AtRest { point, errors }.into(),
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
const MAY_DRIFT: &str = "the orbit closes as far as the run shows, but it does not attract, and may be a very slow spiral or drift round a torus";
/// The Jacobian jumps at a corner, which costs the multipliers all but this share of their size.
const CORNER_ERROR: f64 = 0.03;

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

    fn describe(&self, _: &Twin) -> Result<Doc> {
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
    cycle: Cycle,
    states: Vec<Sym>,
    time: Sym,
    is_map: bool,
    has_corners: bool,
    has_lags: bool,
}

impl Periodic {
    fn stable(&self) -> Option<bool> {
        let is_clear =
            !self.has_corners || (self.cycle.largest_multiplier() - 1.0).abs() > CORNER_ERROR;
        self.cycle.stable().filter(|_| is_clear)
    }

    /// With the multiplier 1 of a flow in its place.
    fn multipliers(&self, digits: impl Fn(f64) -> f64) -> Vec<Expr> {
        let number = |(z, error): (&Complex64, &f64)| {
            let least = if self.has_corners { CORNER_ERROR * z.norm() } else { 0.0 };
            Expr::complex_estimate(Complex64::new(digits(z.re), digits(z.im)), error.max(least))
        };
        let mut all: Vec<Expr> =
            self.cycle.multipliers.iter().zip(&self.cycle.error.multipliers).map(number).collect();
        if !self.is_map {
            all.insert(
                self.cycle.multipliers.iter().take_while(|z| z.norm() > 1.0).count(),
                Expr::one(),
            );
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

    fn field(&self, name: &str) -> Result<Value> {
        let cycle = &self.cycle;
        Ok(match (name, self.stable()) {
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

    fn describe(&self, _: &Twin) -> Result<Doc> {
        let cycle = &self.cycle;
        let verdict = match self.stable() {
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
        if self.has_corners {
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
        doc.aside(if self.is_map {
            "Numerical.".into()
        } else {
            format!(
                "Numerical; the relative error of the period is about {:.0e}.",
                cycle.error.period / cycle.period
            )
        });
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        Trust::Numerical
    }

    fn equals(&self, other: &Value) -> Option<Cond> {
        matches!(other, Value::None).then(|| match self.cycle.is_closed {
            true => Cond::Known(false, Trust::Numerical),
            false => Cond::unknown("the orbit closes as far as the run shows, but it does not attract, and may be a very slow spiral"),
        })
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let header = [&self.time].into_iter().chain(&self.states).map(Sym::to_string).collect();
        let rows = self
            .cycle
            .path
            .iter()
            .map(|(t, x)| [t].into_iter().chain(x).map(|&x| x.into()).collect());
        Some(Ok(Table { header, rows: Box::new(rows) }))
    }

    fn figure(&self) -> Option<Result<Figure>> {
        let (path, states) = (&self.cycle.path, &self.states);
        let drawing = |points| {
            if self.is_map {
                Drawing::Markers(points, Shape::Disc)
            } else {
                Drawing::Curve(points, Stroke::Solid)
            }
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
