//! Phase portraits: the box, its equilibria, and the paths through it.

mod draw;

use super::runs::Samples;
use super::space::extent;
use super::{check_options, finish, floats, range_option, split_file};
use crate::algebra::{Expr, Sym};
use crate::analysis::equilibria::Region;
use crate::analysis::local::{Linearly, Local};
use crate::analysis::phase::{self, PhasePath, VectorField};
use crate::analysis::simulate::MAX_STEPS;
use crate::analysis::stability::PointType;
use crate::figure::Shape;
use crate::halt;
use crate::language::{Call, Result, Value};
use crate::model::{Dynamics, Model};
use crate::numerics::integrate::Method;
use crate::questions::equilibria::{ENTRY_BUDGET, Equilibria};
use crate::questions::simulate::{Request, noted_run};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Name, Target};

/// An equilibrium, with its marker and the marker's meaning.
struct MarkedEquilibrium {
    point: Vec<f64>,
    shape: Shape,
    kind: &'static str,
    /// Whether the box is fitted to hold it.
    is_framed: bool,
}

struct Portrait<'a> {
    call: &'a Call<'a>,
    /// With the values put in.
    model: Model,
    /// The places of the states along the axes.
    axes: Vec<usize>,
    /// For every state, shown or not.
    ranges: Vec<[f64; 2]>,
    /// The change of the states without delays, unless it depends on the time.
    residuals: Option<(Vec<Expr>, VectorField)>,
    rests: Vec<MarkedEquilibrium>,
    is_positive: bool,
}

pub fn portrait(call: &Call) -> Result<Value> {
    let (named, file) = split_file(call)?;
    let numbers = call.scope.numbers("portrait", false)?;
    let model = numbers.model.at(&numbers.values);
    check_options(call, &["starts", "time"], &model.states)?;
    let mut axes: Vec<usize> = (0..named.len())
        .map(|k| Ok(model.place(call.state(k)?).unwrap_or(0)))
        .collect::<Result<_>>()?;
    if named.is_empty() {
        axes.extend(0..model.states.len().min(3));
    } else if axes.len() > 3
        || axes.len() == 1 && model.states.len() > 1
        || (1..axes.len()).any(|k| axes[..k].contains(&axes[k]))
    {
        return Err(Diagnostic::new("a portrait has two or three different states as its axes")
            .help("write `portrait(x, y)`"));
    }
    let residuals = model
        .residuals()
        .ok()
        .map(|rates| VectorField::new(&rates, &model.states).map(|field| (rates, field)))
        .transpose()?;
    let rests = if residuals.is_some() { rests(call, &model.states)? } else { Vec::new() };
    let is_positive = call.scope.definitions().positive;
    let mut portrait =
        Portrait { call, model, axes, ranges: Vec::new(), residuals, rests, is_positive };
    let own = portrait.own_paths()?;
    let panel = if portrait.axes.len() == 1 { portrait.line(&own)? } else { portrait.draw(own)? };
    finish(call, panel.into(), file)
}

fn rests(call: &Call, states: &[Sym]) -> Result<Vec<MarkedEquilibrium>> {
    let mut region = Region::new();
    for &state in states {
        let ends =
            range_option(call, state.name())?.map(|ends| ends.map(|end| end.try_into().ok()));
        if let Some([Some(low), Some(high)]) = ends {
            region.insert(state, (low, high));
        }
    }
    let region = (!region.is_empty()).then_some(region);
    let Some(Ok(all)) = halt::within(20 * ENTRY_BUDGET, || Equilibria::of(call.scope, region))
    else {
        call.scope.note("The equilibria could not be found, so none are marked.");
        return Ok(Vec::new());
    };
    if all.found.incompleteness().is_some() {
        call.scope.note("There may be equilibria besides the marked ones; `equilibria` says why.");
    }
    if all.found.list.iter().any(|solution| solution.floats().is_none()) {
        call.scope.note("Curves of equilibria are not marked; `equilibria` lists them.");
    }
    let rest = |point: &Vec<Expr>| {
        let place = floats(point)?;
        let marker = || {
            let local = Local::new(all.setting.clone(), point.clone()).ok()?;
            let is_saddle =
                || local.settled_type(&local.stability.kinds()) == Some(PointType::Saddle);
            Some(match local.verdict()? {
                Linearly::Stable => (Shape::Disc, "stable"),
                Linearly::Unstable if is_saddle() => (Shape::HalfDisc, "saddle"),
                Linearly::Unstable => (Shape::Ring, "unstable"),
                Linearly::Critical => (Shape::Diamond, "non-hyperbolic"),
            })
        };
        let marker = halt::within(ENTRY_BUDGET, marker).flatten();
        let (shape, kind) = marker.unwrap_or((Shape::Square, "stability undecided"));
        Some(MarkedEquilibrium { point: place, shape, kind, is_framed: true })
    };
    let mut points: Vec<&Vec<Expr>> =
        all.found.list.iter().map(|solution| &solution.point).collect();
    // Periodic rates have equilibria without end. Those nearest the origin make the picture.
    let is_endless = points.len() > 30 && all.found.incompleteness().is_some();
    if is_endless {
        let size =
            |point: &[Expr]| floats(point).unwrap_or_default().into_iter().fold(0.0, f64::hypot);
        points.sort_by(|a, b| size(a).total_cmp(&size(b)));
    }
    let mut rests: Vec<MarkedEquilibrium> =
        points.into_iter().take(if is_endless { 30 } else { 500 }).filter_map(rest).collect();
    rests.iter_mut().skip(5).for_each(|rest| rest.is_framed = !is_endless);
    Ok(rests)
}

/// The `k`-th of a sequence of points that fills the box evenly (Roberts's additive recurrence).
fn scattered(ranges: &[[f64; 2]], k: usize) -> Vec<f64> {
    let ratio = (0..20).fold(2.0, |x: f64, _| (1.0 + x).powf(1.0 / (ranges.len() + 1) as f64));
    let share = |axis: i32| 0.03 + 0.94 * (0.5 + (k + 1) as f64 / ratio.powi(axis)).fract();
    (1..).zip(ranges).map(|(axis, [low, high])| low + share(axis) * (high - low)).collect()
}

impl Portrait<'_> {
    /// Fits the box to the equilibria and to `points`, except where the call gives a range.
    fn frame<'p>(&mut self, points: impl Iterator<Item = &'p Vec<f64>> + Clone) -> Result<()> {
        let margin = if self.axes.len() == 3 { 0.03 } else { 0.22 };
        let range = |(k, state): (usize, &Sym)| {
            let values = self
                .rests
                .iter()
                .filter(|rest| rest.is_framed)
                .map(|rest| rest.point[k])
                .chain(points.clone().map(|point| point[k]));
            let values: Vec<f64> = values.chain(self.is_positive.then_some(0.0)).collect();
            let fitted = match extent(values.iter().copied()) {
                _ if values.iter().all(|value| *value == 0.0) => {
                    [if self.is_positive { 0.0 } else { -1.0 }, 1.0]
                }
                [low, high] if self.is_positive && low == 0.0 => [0.0, (1.0 + margin) * high],
                [low, high] => [low - margin * (high - low), high + margin * (high - low)],
            };
            Ok(range_option(self.call, state.name())?.unwrap_or(fitted))
        };
        self.ranges = self.model.states.iter().enumerate().map(range).collect::<Result<_>>()?;
        Ok(())
    }

    /// Long enough to cross the box many times at the usual speed.
    fn time(&self) -> Result<f64> {
        if let Some(node) = self.call.option("time") {
            let time = Some(self.call.scope.float(node)?).filter(|time| *time > 0.0);
            return time.ok_or_else(|| Diagnostic::new("the time must be positive").at(&node.span));
        }
        let Some((_, field)) = &self.residuals else { return Ok(100.0) };
        let speed = |k| {
            let rates = field.at(&scattered(&self.ranges, k));
            rates
                .iter()
                .zip(&self.ranges)
                .map(|(rate, [low, high])| rate / (high - low))
                .fold(0.0, f64::hypot)
        };
        let mut speeds: Vec<f64> = (0..40).map(speed).filter(|speed| speed.is_normal()).collect();
        speeds.sort_by(f64::total_cmp);
        let crossing = speeds.get(speeds.len() / 4).map_or(1.0, |speed| 1.0 / speed);
        let lag = self.model.lags().iter().filter_map(Expr::to_f64).fold(0.0, f64::max);
        Ok(match self.model.dynamics {
            Dynamics::Flow if phase::is_plain(&self.model) => 2000.0 * crossing,
            Dynamics::Map => (100.0 * crossing).clamp(300.0, 1e5),
            Dynamics::Flow => (50.0 * crossing).max(50.0 * lag),
        })
    }

    fn path(&self, start: &[f64], length: f64) -> Result<PhasePath> {
        let length = if self.call.option("time").is_some() { f64::INFINITY } else { length };
        match &self.residuals {
            Some((_, field)) if phase::is_plain(&self.model) => {
                Ok(field.path(start, self.time()?, &self.ranges, length))
            }
            _ => self.simulated(start),
        }
    }

    /// The path that `simulate` gives from `start`.
    fn simulated(&self, start: &[f64]) -> Result<PhasePath> {
        let (mut scope, span) = (self.call.scope.clone(), self.call.span);
        for (state, value) in self.model.states.iter().zip(start) {
            let target = Target::Initial(Name { text: state.to_string(), span: span.clone() });
            scope = scope.with_value(&target, (*value).into())?;
        }
        let request = Request::plain(scope.numbers(self.call.name, true)?, self.time()?);
        if request.span.1 > MAX_STEPS && request.options.method != Method::Auto {
            return Err(Diagnostic::new("the time must be at most 1e10 steps of the map"));
        }
        let samples = Samples::of_run(&*noted_run(&scope, span, &request)?)?;
        Ok(samples.rows.into_iter().map(|row| row[1..].to_vec()).collect())
    }

    /// The paths from `starts`, or else from the initial values. They decide the box.
    fn own_paths(&mut self) -> Result<Vec<PhasePath>> {
        let (scope, count) = (self.call.scope, self.model.states.len());
        let starts: Vec<Vec<f64>> = match self.call.option("starts") {
            Some(node) => {
                let given = scope.eval(node)?;
                let items = if matches!(given, Value::List(_)) {
                    given.items()
                } else {
                    Some([given].into())
                };
                let point = |item: &Value| {
                    floats(&item.as_vector().or_else(|| Some(vec![item.as_scalar()?.clone()]))?)
                };
                let points = items.and_then(|items| {
                    items.iter().map(|item| point(item).filter(|p| p.len() == count)).collect()
                });
                points.ok_or_else(|| {
                    Diagnostic::new(format!("expected a list of points, each of {count} numbers"))
                        .at(&node.span)
                })?
            }
            None => {
                let initial = self
                    .model
                    .states
                    .iter()
                    .map(|state| scope.initial(*state))
                    .collect::<Result<Option<Vec<_>>>>()?;
                initial.and_then(|point| floats(&point)).into_iter().collect()
            }
        };
        self.frame(starts.iter())?;
        let paths = self.traced(&starts)?;
        // A path that runs off to infinity would shrink everything else to a dot.
        let bounded: Vec<&PhasePath> = paths.iter().filter(|path| self.is_near(path)).collect();
        if count > 2 && !bounded.is_empty() {
            self.keep_near(&bounded);
        }
        self.frame(bounded.into_iter().flatten().chain(&starts))?;
        Ok(paths)
    }

    fn is_near(&self, path: &PhasePath) -> bool {
        let near = |(x, [low, high]): (&f64, &[f64; 2])| (x - low).abs() < 15.0 * (high - low);
        path.iter().all(|point| point.iter().zip(&self.ranges).all(near))
    }

    /// An outbreak goes far beyond its start and yet turns back, so the box grows a few times
    /// before a path is taken to be unbounded.
    fn traced(&mut self, starts: &[Vec<f64>]) -> Result<Vec<PhasePath>> {
        let length = if self.model.states.len() > 2 { 150.0 } else { 40.0 };
        let trace = |this: &Self| {
            starts.iter().map(|start| this.path(start, length)).collect::<Result<Vec<_>>>()
        };
        let (first_box, first_paths) = (self.ranges.clone(), trace(self)?);
        let mut paths = first_paths.clone();
        for _ in 0..if phase::is_plain(&self.model) { 7 } else { 1 } {
            if paths.iter().all(|path| self.is_near(path)) {
                return Ok(paths);
            }
            self.frame(paths.iter().flatten())?;
            paths = trace(self)?;
        }
        // A simulated path does not depend on the box; it is bounded if it has turned back.

        let turned = |path: &PhasePath| {
            let late = path.len() * 9 / 10;
            let peak = |part: &[Vec<f64>], k: usize| {
                part.iter().map(|point| point[k].abs()).fold(0.0, f64::max)
            };
            (0..first_box.len()).all(|k| peak(&path[late..], k) <= 1.05 * peak(&path[..late], k))
        };
        if !phase::is_plain(&self.model) && paths.iter().all(turned) {
            return Ok(paths);
        }
        self.ranges = first_box;
        Ok(first_paths)
    }

    /// In a projection the paths are the subject, and a distant equilibrium must not shrink them.
    fn keep_near(&mut self, paths: &[&PhasePath]) {
        let points = || paths.iter().copied().flatten();
        let reach: Vec<f64> = (0..self.ranges.len())
            .map(|k| points().map(|p| p[k].abs()).fold(0.0, f64::max))
            .collect();
        for rest in &mut self.rests {
            rest.is_framed &=
                rest.point.iter().zip(&reach).all(|(x, reach)| x.abs() <= 2.5 * reach);
        }
    }
}
