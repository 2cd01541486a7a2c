//! Phase portraits: what is in the box, and how it is drawn.

use super::flow::{self, Field, Path};
use super::space::{Space, extent};
use super::{check_options, contour, finish, floats, plot, range_option, runs, split_file};
use crate::algebra::{Expr, Kind, Sym};
use crate::analysis::equilibria::Region;
use crate::eval::builtins::equilibria::{ENTRY_BUDGET, Equilibria};
use crate::eval::builtins::stability::Local;
use crate::eval::doc::Inline;
use crate::eval::{Call, Result, Value};
use crate::figure::{Colour, Drawing, Frame, Panel, Point, Shape, Stroke};
use crate::halt;
use crate::model::Model;
use crate::syntax::source::Diagnostic;

const ARROWS: u32 = 17;

/// An equilibrium, with its marker and the marker's meaning.
struct Rest {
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
    residuals: Option<(Vec<Expr>, Field)>,
    rests: Vec<Rest>,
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
        .map(|rates| Field::new(&rates, &model.states).map(|field| (rates, field)))
        .transpose()?;
    let rests = if residuals.is_some() { rests(call, &model.states)? } else { Vec::new() };
    let is_positive = call.scope.definitions().positive;
    let mut portrait =
        Portrait { call, model, axes, ranges: Vec::new(), residuals, rests, is_positive };
    let own = portrait.own_paths()?;
    let panel = if portrait.axes.len() == 1 { portrait.line(&own)? } else { portrait.draw(own)? };
    finish(call, panel.into(), file)
}

fn rests(call: &Call, states: &[Sym]) -> Result<Vec<Rest>> {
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
    if all.found.incompleteness().is_some()
        || all.found.list.iter().any(|solution| solution.floats().is_none())
    {
        call.scope.note("There may be equilibria besides the marked ones; `equilibria` says why.");
    }
    let rest = |point: &Vec<Expr>| {
        let place = floats(point)?;
        let words = halt::within(ENTRY_BUDGET, || {
            Local::new(all.setting.clone(), point.clone()).ok()?.kind_in_words()
        });
        let (shape, kind) = match words.flatten() {
            Some(Inline::Good(_)) => (Shape::Disc, "stable"),
            Some(Inline::Bad(words)) if words == "saddle" => (Shape::HalfDisc, "saddle"),
            Some(Inline::Bad(_)) => (Shape::Ring, "unstable"),
            Some(Inline::Text(_)) => (Shape::Diamond, "non-hyperbolic"),
            _ => (Shape::Square, "stability undecided"),
        };
        Some(Rest { point: place, shape, kind, is_framed: true })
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
    let mut rests: Vec<Rest> =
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
        Ok(match () {
            () if flow::is_plain(&self.model) => 2000.0 * crossing,
            () if self.model.is_map => (100.0 * crossing).clamp(300.0, 1e5),
            () => (50.0 * crossing).max(50.0 * lag),
        })
    }

    fn path(&self, start: &[f64], length: f64) -> Result<Path> {
        let length = if self.call.option("time").is_some() { f64::INFINITY } else { length };
        match &self.residuals {
            Some((_, field)) if flow::is_plain(&self.model) => {
                Ok(field.path(start, self.time()?, &self.ranges, length))
            }
            _ => flow::simulated(self.call, Some(start), self.time()?),
        }
    }

    /// The paths from `starts`, or else from the initial values. They decide the box.
    fn own_paths(&mut self) -> Result<Vec<Path>> {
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
        let paths = starts
            .iter()
            .map(|start| self.path(start, if count > 2 { 150.0 } else { 40.0 }))
            .collect::<Result<Vec<_>>>()?;
        // A path that runs off to infinity would shrink everything else to a dot.
        let is_near = |point: &Vec<f64>| {
            point
                .iter()
                .zip(&self.ranges)
                .all(|(x, [low, high])| (x - low).abs() < 15.0 * (high - low))
        };
        let bounded: Vec<&Path> = paths.iter().filter(|path| path.iter().all(is_near)).collect();
        if count > 2 && !bounded.is_empty() {
            self.keep_near(&bounded);
        }
        self.frame(bounded.into_iter().flatten().chain(&starts))?;
        Ok(paths)
    }

    /// In a projection the paths are the subject, and a distant equilibrium must not shrink them.
    fn keep_near(&mut self, paths: &[&Path]) {
        let points = || paths.iter().copied().flatten();
        let reach: Vec<f64> = (0..self.ranges.len())
            .map(|k| points().map(|p| p[k].abs()).fold(0.0, f64::max))
            .collect();
        for rest in &mut self.rests {
            rest.is_framed &=
                rest.point.iter().zip(&reach).all(|(x, reach)| x.abs() <= 2.5 * reach);
        }
    }

    fn mark_rests(&self, panel: &mut Panel, seen: &dyn Fn(&[f64]) -> Point) {
        let mut is_whole = true;
        for Rest { point, shape, kind, .. } in &self.rests {
            if self
                .axes
                .iter()
                .all(|&k| (self.ranges[k][0]..=self.ranges[k][1]).contains(&point[k]))
            {
                panel.add(Drawing::Markers(vec![seen(point)], *shape), Colour::Ink).legend(*kind);
            } else {
                is_whole = false;
            }
        }
        if !is_whole {
            self.call.scope.note("Some equilibria lie outside the picture.");
        }
    }

    /// One state: the rate over the phase line, or a map with its cobweb.
    fn line(&self, own: &[Path]) -> Result<Panel> {
        let (state, [low, high], is_map) =
            (self.model.states[0], self.ranges[0], self.model.is_map);
        self.model.residuals()?;
        let places: Vec<f64> =
            (0..=600).map(|k| low + (high - low) * f64::from(k) / 600.0).collect();
        let curve = plot::graph(&self.model.rates[0].undelayed(), state, &places)?;
        let seen = |point: &[f64]| [point[0], if is_map { point[0] } else { 0.0 }];
        let time = self.model.time;
        let mut panel = Panel::new(
            state.name(),
            if is_map { format!("{state}[{time}+1]") } else { format!("d{state}/d{time}") },
        );
        panel.x.range = Some([low, high]);
        panel.add(Drawing::Curve(vec![seen(&[low]), seen(&[high])], Stroke::Thin), Colour::Faint);
        if is_map {
            (panel.frame, panel.y.range) = (Frame::Square, Some([low, high]));
            for path in own {
                let corners = path
                    .windows(2)
                    .take(100)
                    .flat_map(|step| [[step[0][0], step[0][0]], [step[0][0], step[1][0]]]);
                panel
                    .add(Drawing::Curve(corners.collect(), Stroke::Thin), Colour::Series(1))
                    .legend("orbit");
            }
        } else if !self.model.rates[0].is_delayed() {
            let arrows =
                curve.iter().skip(15).step_by(30).map(|&[x, rate]| ([x, 0.0], [rate, 0.0]));
            panel.add(Drawing::Arrows(arrows.collect()), Colour::Series(1));
        }
        panel.add(Drawing::Curve(curve, Stroke::Solid), Colour::Series(0));
        self.mark_rests(&mut panel, &seen);
        Ok(panel)
    }

    fn draw(&self, own: Vec<Path>) -> Result<Panel> {
        let (axes, name) = (&self.axes, |k: usize| self.model.states[self.axes[k]].name());
        let space = (axes.len() == 3).then(|| {
            let points: Vec<_> =
                own.iter().flatten().map(|point| [0, 1, 2].map(|k| point[axes[k]])).collect();
            Space::around([0, 1, 2].map(|k| self.ranges[axes[k]]), &points)
        });
        let seen = |point: &[f64]| match &space {
            Some(space) => space.project([0, 1, 2].map(|k| point[axes[k]])),
            None => [point[axes[0]], point[axes[1]]],
        };
        let mut panel = match &space {
            Some(space) => space.panel([0, 1, 2].map(name)),
            None => Panel { frame: Frame::Square, ..Panel::new(name(0), name(1)) },
        };
        if space.is_none() {
            // A little room below zero shows the nullclines and equilibria on the axes.
            let shown = |k: usize| match self.ranges[axes[k]] {
                [0.0, high] => Some([-0.03 * high, high]),
                range => Some(range),
            };
            (panel.x.range, panel.y.range) = (shown(0), shown(1));
        }
        let plane = self.residuals.as_ref().filter(|_| self.model.states.len() == 2);
        let flow = plane.filter(|_| !self.model.is_map && self.model.lags().is_empty());
        if let Some((_, field)) = flow {
            let share = |k: u32| (f64::from(k) + 0.5) / f64::from(ARROWS);
            let grid = (0..ARROWS).flat_map(|i| (0..ARROWS).map(move |j| [share(i), share(j)]));
            let grid = grid.map(|at| {
                [0, 1].map(|k| self.ranges[k][0] + at[k] * (self.ranges[k][1] - self.ranges[k][0]))
            });
            panel.add(
                Drawing::Arrows(grid.map(|at| (seen(&at), seen(&field.at(&at)))).collect()),
                Colour::Faint,
            );
        }
        let trace = |panel: &mut Panel, path: &Path, stroke, colour, legend: &str| {
            let drawing = runs::orbit(
                path.iter().map(|point| seen(point)).collect(),
                self.model.is_map,
                stroke,
            );
            let arrow = self.arrow_on(path).filter(|_| matches!(drawing, Drawing::Curve(..)));
            panel.add(drawing, colour).legend(legend);
            let arrow = arrow
                .map(|(from, to)| (seen(from), seen(to)))
                .map(|(a, b)| (a, [b[0] - a[0], b[1] - a[1]]));
            panel.add(Drawing::Arrows(arrow.into_iter().collect()), colour);
        };
        // Where paths can cross, many of them only hide one another.
        let is_plain = flow::is_plain(&self.model);
        if self.call.option("starts").is_none()
            && (own.is_empty() || is_plain && self.model.states.len() == 2)
        {
            let (count, length) = match self.model.states.len() {
                2 if is_plain => (10, 3.0),
                _ => (4, 20.0),
            };
            let paths =
                (0..count).filter_map(|k| self.path(&scattered(&self.ranges, k), length).ok());
            paths.for_each(|path| {
                trace(&mut panel, &path, Stroke::Thin, Colour::Series(5), "trajectories")
            });
        }
        if let Some((rates, field)) = plane {
            for (path, is_stable) in
                if is_plain { self.separatrices(rates, field)? } else { Vec::new() }
            {
                let (colour, legend) =
                    if is_stable { (6, "stable separatrix") } else { (3, "unstable separatrix") };
                trace(&mut panel, &path, Stroke::Solid, Colour::Series(colour), legend);
            }
            for (k, rate) in rates.iter().enumerate() {
                let curves = self.nullcline(rate)?.iter().map(|point| seen(point)).collect();
                let layer =
                    panel.add(Drawing::Curve(curves, Stroke::Dashed), Colour::Series([1, 2][k]));
                layer.legend(format!("{} nullcline", self.model.states[k]));
            }
        }
        for path in &own {
            let stroke = if is_plain && plane.is_some() && own.len() == 1 || path.len() > 2000 {
                Stroke::Thin
            } else {
                Stroke::Solid
            };
            trace(&mut panel, path, stroke, Colour::Series(0), "from the start");
            panel
                .add(
                    Drawing::Markers(
                        path.iter().take(1).map(|start| seen(start)).collect(),
                        Shape::Cross,
                    ),
                    Colour::Series(0),
                )
                .legend("start");
        }
        self.mark_rests(&mut panel, &seen);
        Ok(panel)
    }

    /// Two points in a row, a little way along the part of a path that is in the box.
    fn arrow_on<'p>(&self, path: &'p Path) -> Option<(&'p [f64], &'p [f64])> {
        let share = |point: &[f64], k: usize| {
            (point[k] - self.ranges[k][0]) / (self.ranges[k][1] - self.ranges[k][0])
        };
        let mut inside = path
            .windows(2)
            .filter(|pair| self.axes.iter().all(|&k| (0.0..1.0).contains(&share(&pair[0], k))));
        let mut gone = 0.0;
        let pair = inside.find(|pair| {
            gone += self
                .axes
                .iter()
                .map(|&k| share(&pair[1], k) - share(&pair[0], k))
                .fold(0.0, f64::hypot);
            gone > 0.15
        })?;
        Some((&pair[0], &pair[1]))
    }

    /// Factor by factor, so that branches cross cleanly and double ones are not missed.
    fn nullcline(&self, rate: &Expr) -> Result<Vec<Point>> {
        let facts = self.call.scope.facts()?;
        let factored =
            halt::within(ENTRY_BUDGET, || facts.factor(rate)).unwrap_or_else(|| rate.clone());
        let mut curves = Vec::new();
        for factor in factored.factors().iter().filter(|factor| !factor.is_constant()) {
            let factor = match factor.kind() {
                Kind::Power(_, exponent) if exponent.sign() == Some(-1) => continue,
                Kind::Power(base, exponent) if exponent.is_constant() => base,
                _ => factor,
            };
            let field = Field::new(std::slice::from_ref(factor), &self.model.states)?;
            curves.extend(contour::zeros(
                &|point| field.at(&point)[0],
                [self.ranges[0], self.ranges[1]],
            ));
        }
        Ok(curves)
    }

    /// The four paths into and out of each saddle, and whether they lead in.
    fn separatrices(&self, rates: &[Expr], field: &Field) -> Result<Vec<(Path, bool)>> {
        let states = &self.model.states;
        let entries: Vec<Expr> =
            rates.iter().flat_map(|rate| states.iter().map(|state| rate.diff(*state))).collect();
        let (jacobian, sizes) =
            (Field::new(&entries, states)?, [0, 1].map(|k| self.ranges[k][1] - self.ranges[k][0]));
        let mut paths = Vec::new();
        for Rest { point, .. } in self.rests.iter().filter(|rest| rest.shape == Shape::HalfDisc) {
            let [a, b, c, d] = jacobian.at(point)[..] else { continue };
            let spread = ((a - d).powi(2) + 4.0 * b * c).sqrt();
            for root in [(a + d + spread) / 2.0, (a + d - spread) / 2.0] {
                // Either row gives the eigenvector. One on an axis must stay on it exactly.
                let [u, v] = if b.hypot(root - a) > c.hypot(root - d) {
                    [b, root - a]
                } else {
                    [root - d, c]
                };
                let length = (u / sizes[0]).hypot(v / sizes[1]);
                let step = [(u, sizes[0]), (v, sizes[1])].map(|(part, size)| {
                    if part.abs() < 1e-12 * size * length { 0.0 } else { 1e-5 * part / length }
                });
                for start in
                    [1.0, -1.0].map(|side| [point[0] + side * step[0], point[1] + side * step[1]])
                {
                    if start.iter().all(|x| x.is_finite() && (!self.is_positive || *x >= 0.0)) {
                        let time = (self.time()? + 15.0 / root.abs()).copysign(root);
                        let mut path = field.path(&start, time, &self.ranges, 4.0);
                        if root < 0.0 {
                            path.reverse();
                        }
                        paths.push((path, root < 0.0));
                    }
                }
            }
        }
        Ok(paths)
    }
}
