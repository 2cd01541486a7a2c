//! A solution as a value: its fields, its values in time, its summary and its rows.

use super::picture;
use crate::algebra::notation::format_float;
use crate::algebra::{Expr, Trust};
use crate::analysis::simulate::{ErrorDemand, Neighbour, Quantity, RunDoubt, Simulation};
use crate::figure::Figure;
use crate::language::describe::InNames;
use crate::language::doc::{Block, Doc, Inline, Table, parts};
use crate::language::{Answer, Call, Result, Scope, Value};
use crate::model::Dynamics;
use crate::numerics::integrate::{Method, Scheme};
use crate::questions::wording::brief;
use crate::syntax::source::Diagnostic;
use std::sync::Arc;

/// A spacing of rows that misses a round number by this share has missed it only by rounding.
const ROUND_SPACING: f64 = 1e-9;
/// A row within this share of the run from its end is the last row, and not one before it.
const LAST_ROW: f64 = 1e-12;
/// A spacing is one over a whole number if their product is 1 to these few roundings.
const RECIPROCAL: f64 = 1e-14;

pub struct Trajectory {
    pub run: Arc<Simulation>,
    /// The number of rows to save, if the user chose it.
    pub points: Option<usize>,
    pub demand: ErrorDemand,
}

impl Trajectory {
    /// What the field of this name reads, if it is a point.
    pub fn quantity(field: &str) -> Option<Quantity> {
        match field {
            "final" => Some(Quantity::Final),
            "min" => Some(Quantity::Min),
            "max" => Some(Quantity::Max),
            _ => None,
        }
    }

    pub fn read(&self, quantity: Quantity) -> Result<Value> {
        self.read_until(quantity, &self.run.problem.exact_span[1])
    }

    fn read_until(&self, quantity: Quantity, until: &Expr) -> Result<Value> {
        let run = &*self.run;
        if self.demand == ErrorDemand::Nominal {
            return Ok(Value::Point(run.unverified(quantity)?));
        }
        let point = run.verified().and_then(|verified| match verified.exactly(run, quantity) {
            Some(point) => Ok(point),
            None => verified.read(run, quantity, until, self.demand == ErrorDemand::VerifiedAsRun),
        });
        Ok(point.map_or_else(|doubt| self.undecided(doubt), Value::Point))
    }

    fn undecided(&self, doubt: RunDoubt) -> Value {
        let model = self.run.problem.model();
        let moment = |t: f64| format!("{} = {}", model.time, brief(t));
        let reason = match doubt {
            RunDoubt::Parts(i, t) => format!(
                "the run cannot be followed past {}, where errors of the size of rounding change the course of {}",
                moment(t),
                model.states[i]
            ),
            RunDoubt::Fails(t) => format!("the error of the run is unknown, as a finer one cannot get past {}", moment(t)),
            RunDoubt::Simultaneous(t) => format!("two times near {} differ by too little for a run to tell which comes first", moment(t)),
            RunDoubt::StartsBesideSwitch => "the run starts too close to a switch to tell on which side it is".into(),
            RunDoubt::ResetsBesideSwitch => "an event puts a state too close to a switch to tell on which side it is".into(),
            RunDoubt::Grazes(t) => format!("at {}, a condition comes too close to its threshold to tell whether it meets it", moment(t)),
            RunDoubt::Sunken(i, t) => format!("past {}, the run depends on how far below 2.2e-308 {} has sunk", moment(t), model.states[i]),
            RunDoubt::Events => "errors within the tolerance change the number of events: a threshold is only just met, or is met at the very end".into(),
        };
        Value::Undecided(reason.into())
    }

    fn events(&self) -> Value {
        let count = match self.demand {
            ErrorDemand::Nominal => Ok(self.run.record.events),
            _ => self.run.verified().and_then(|verified| verified.events(&self.run)),
        };
        count.map_or_else(|doubt| self.undecided(doubt), |count| (count as usize).into())
    }

    pub fn at(&self, time: &Value) -> Result<Value> {
        let exact = match time {
            Value::List(times) => {
                return times
                    .iter()
                    .map(|time| self.at(time).map(Value::held))
                    .collect::<Result<Vec<_>>>()
                    .map(Value::list);
            }
            _ => time.as_scalar().ok_or_else(|| time.mismatch("a time"))?,
        };
        let t = exact.to_f64().ok_or_else(|| time.mismatch("a time"))?;
        let (start, end) = self.run.problem.span;
        if !(start..=end).contains(&t) {
            let [t, start, end] = [t, start, end].map(format_float);
            return Err(Diagnostic::new(format!(
                "{t} is outside the run, which goes from {start} to {end}"
            ))
            .help("simulate over a span that includes it"));
        }
        match self.run.problem.model().dynamics {
            Dynamics::Map if t.fract() != 0.0 => {
                Err(Diagnostic::new("a map has values only at whole steps"))
            }
            Dynamics::Map | Dynamics::Flow => self.read_until(Quantity::At(t), exact),
        }
    }

    /// The methods that took steps.
    fn method(&self) -> String {
        let record = &self.run.record;
        let explicit =
            record.explicit_order.map(|order| if order == 8 { "dop853" } else { "dopri5" });
        match self.run.options.method {
            Method::Fixed(Scheme::Map, _) => match self.run.problem.model().dynamics {
                Dynamics::Flow => "nsfd",
                Dynamics::Map => "iteration",
            },
            Method::Fixed(Scheme::Euler, _) => "euler",
            Method::Fixed(Scheme::Rk4, _) => "rk4",
            Method::Fixed(Scheme::Theta(_), _) => "theta",
            _ if record.stiff_steps == 0 => explicit.unwrap_or("auto"),
            _ => {
                return explicit.map_or("radau".into(), |explicit| format!("{explicit} and radau"));
            }
        }
        .into()
    }

    /// How the run was made, and how far to trust it.
    fn account(&self, doc: &mut Doc) -> Result<()> {
        let (run, method) = (&self.run, self.method());
        let (record, model) = (&run.record, run.problem.model());
        let mut work = format!("{} steps of {method}", record.steps);
        match (model.dynamics, run.options.method) {
            (Dynamics::Map, _) => work = format!("{} iterations in floating point", record.steps),
            (Dynamics::Flow, Method::Fixed(scheme, h)) => {
                if let Scheme::Theta(theta) = scheme {
                    work += &format!(" = {}", format_float(theta));
                }
                work += &format!(", of length {}, with no control of the error", format_float(h));
            }
            (Dynamics::Flow, _) => {
                let [rtol, atol] = [run.options.rtol, run.options.atol].map(format_float);
                work += &format!(" at rtol = {rtol}, atol = {atol}");
            }
        }
        if !model.events.is_empty() {
            work += &format!("; events fired: {}", record.events);
        }
        doc.aside(format!("numerical: {work}"));
        if let Some(t) = record.stiff_from.filter(|_| record.stiff_steps > 0) {
            let (time, steps) = (model.time, record.stiff_steps);
            doc.aside(format!(
                "first stiff at {time} = {}; radau took {steps} of the steps",
                format_float(t)
            ));
        }
        let Some(other) = run.neighbour(u64::MAX) else {
            doc.line(vec![Inline::Bad(self.warning("the run fails"))]);
            return Ok(());
        };
        let (worst, is_large) = self.run.drift(&other, Quantity::Final)?;
        let moves = format!("the final state moves by {worst:.0e}");
        if is_large {
            doc.line(vec![Inline::Bad(self.warning(&moves))]);
        } else if worst > 0.0 && run.is_adaptive() {
            doc.aside(format!("{moves} when {}", self.change()));
        }
        Ok(())
    }

    /// How a neighbouring run differs.
    fn change(&self) -> &'static str {
        match self.run.is_adaptive() {
            true => "the tolerances change tenfold",
            false => "each step changes in its 15th digit",
        }
    }

    fn warning(&self, what: &str) -> String {
        format!("{what} when {}: do not rely on it", self.change())
    }

    /// Says so if a number printed from a short run means nothing.
    fn caution(&self, scope: &Scope, quantity: Quantity) {
        if self.demand != ErrorDemand::Nominal || scope.is_apart() || !self.run.is_short() {
            return;
        }
        let what = match self.run.quick_neighbour() {
            Neighbour::TooLong => return,
            Neighbour::Fails => "The run fails".into(),
            Neighbour::Finished(other) => match self.run.drift(other, quantity) {
                Ok((worst, true)) => format!("The state read from the run moves by {worst:.0e}"),
                _ => return,
            },
        };
        scope.note_method(self.warning(&what) + ".");
    }

    /// The spacing of saved rows, and how many come before the last, which is at the end.
    fn grid(&self) -> (f64, usize) {
        let ((start, end), steps) = (self.run.problem.span, self.run.record.steps as f64);
        let spacing = match (self.points, self.run.options.method) {
            (Some(points), _) => {
                let even = (end - start) / (points - 1) as f64;
                match self.run.problem.model().dynamics {
                    Dynamics::Flow => even,
                    Dynamics::Map => even.ceil(),
                }
            }
            (None, Method::Fixed(_, h)) => h,
            // A round spacing, at least twice as fine as the mean step.
            (None, _) => {
                let most = (end - start) / (2.0 * steps).max(1000.0) * (1.0 + ROUND_SPACING);
                let decade = 10f64.powf(most.log10().floor());
                decade * [5.0, 2.0].into_iter().find(|k| k * decade <= most).unwrap_or(1.0)
            }
        };
        (spacing, ((end - start) / spacing * (1.0 - LAST_ROW)).ceil() as usize)
    }

    fn rows(&self) -> Result<Table<'_>> {
        let (run, (spacing, count)) = (&self.run, self.grid());
        let (model, (start, end), n) = (run.problem.model(), run.problem.span, run.last.len());
        if count.saturating_mul(n * size_of::<f64>()) > run.options.storage {
            let limit = run.options.storage >> 20;
            return Err(Diagnostic::new(format!("{count} rows of this run would take more than the limit of {limit} MB"))
                .help("ask for fewer, as in `simulate(T, points = 10001)`; `.final`, `.min` and `.max` need no storage"));
        }
        // Dividing by 10 gives 0.3 where multiplying by 0.1 gives 0.30000000000000004.
        let per_unit =
            Some((1.0 / spacing).round()).filter(|k| (k * spacing - 1.0).abs() < RECIPROCAL);
        let offset = move |k: f64| per_unit.map_or(k * spacing, |per_unit| k / per_unit);
        let time = move |k: usize| if k == count { end } else { start + offset(k as f64) };
        let states = run.sample((0..=count).map(time))?;
        let row = move |k: usize| {
            [time(k)].iter().chain(&states[k * n..][..n]).map(|&x| x.into()).collect()
        };
        let header = [model.time].iter().chain(&model.states).map(ToString::to_string).collect();
        Ok(Table { header, rows: Box::new((0..=count).map(row)) })
    }
}

impl Answer for Trajectory {
    fn noun(&self) -> &'static str {
        "a solution"
    }

    fn field_names(&self) -> Vec<String> {
        ["final", "min", "max", "steps", "evaluations", "events", "method"].map(String::from).into()
    }

    fn field(&self, name: &str) -> Result<Value> {
        let record = &self.run.record;
        Ok(match name {
            _ if let Some(quantity) = Self::quantity(name) => self.read(quantity)?,
            "steps" => (record.steps as usize).into(),
            "evaluations" => (record.evaluations as usize).into(),
            "events" => self.events(),
            _ => self.method().as_str().into(),
        })
    }

    fn field_in(&self, scope: &Scope, name: &str) -> Result<Value> {
        if let Some(quantity) = Self::quantity(name) {
            self.caution(scope, quantity);
        }
        self.field(name)
    }

    fn describe(&self, _: &InNames) -> Result<Doc> {
        let (problem, extremes) = (&self.run.problem, self.run.extremes()?);
        let (model, (start, end)) = (problem.model(), problem.span);
        let mut doc = Doc::from(parts!["solution from ", model.time, " = ", start, " to ", end]);
        let row = |(i, &state): (usize, _)| {
            let numbers = [problem.initial[i], self.run.last[i], extremes.min[i], extremes.max[i]];
            std::iter::once(vec![Inline::Math(Expr::from(state))])
                .chain(numbers.map(|x| parts![x]))
                .collect()
        };
        let header = ["", "start", "final", "min", "max"].map(String::from).into();
        doc.0.push(Block::Table(header, model.states.iter().enumerate().map(row).collect()));
        self.account(&mut doc)?;
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        Trust::Numerical
    }

    fn call(&self, call: &Call) -> Option<Result<Value>> {
        let at = |node| {
            let time = call.scope.eval(node)?;
            let state = self.at(&time).map_err(|error| error.at(&node.span))?;
            let times = time.items().unwrap_or_else(|| [time.clone()].into());
            if let Some(t) = times.iter().filter_map(|t| t.as_scalar()?.to_f64()).reduce(f64::max) {
                self.caution(call.scope, Quantity::At(t));
            }
            Ok(state)
        };
        Some(call.only_argument().and_then(at))
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        Some(self.rows())
    }

    fn figure(&self) -> Option<Result<Figure>> {
        Some(picture::time_series(&self.run))
    }
}
