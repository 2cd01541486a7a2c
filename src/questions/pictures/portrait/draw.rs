//! The layers of a portrait: flow, nullclines, separatrices, trajectories and equilibria.

use super::{MarkedEquilibrium, Portrait, scattered};
use crate::algebra::{Expr, Kind};
use crate::analysis::phase::{self, PhasePath, VectorField};
use crate::figure::{Colour, Drawing, Frame, Panel, Point, Shape, Stroke};
use crate::halt;
use crate::language::Result;
use crate::model::Dynamics;
use crate::numerics::contour;
use crate::questions::equilibria::ENTRY_BUDGET;
use crate::questions::pictures::space::Space;
use crate::questions::pictures::{plot, runs};

/// Arrows of the flow along each axis.
const ARROWS: u32 = 17;

impl Portrait<'_> {
    fn mark_rests(&self, panel: &mut Panel, seen: &dyn Fn(&[f64]) -> Point) {
        let mut is_whole = true;
        for MarkedEquilibrium { point, shape, kind, .. } in &self.rests {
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
    pub(super) fn line(&self, own: &[PhasePath]) -> Result<Panel> {
        let (state, [low, high]) = (self.model.states[0], self.ranges[0]);
        let is_map = match self.model.dynamics {
            Dynamics::Flow => false,
            Dynamics::Map => true,
        };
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

    pub(super) fn draw(&self, own: Vec<PhasePath>) -> Result<Panel> {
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
        let flow = plane.filter(|_| match self.model.dynamics {
            Dynamics::Flow => self.model.lags().is_empty(),
            Dynamics::Map => false,
        });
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
        let trace = |panel: &mut Panel, path: &PhasePath, stroke, colour, legend: &str| {
            let drawing = runs::orbit(
                path.iter().map(|point| seen(point)).collect(),
                self.model.dynamics,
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
        let is_plain = phase::is_plain(&self.model);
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
    fn arrow_on<'p>(&self, path: &'p PhasePath) -> Option<(&'p [f64], &'p [f64])> {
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
            let field = VectorField::new(std::slice::from_ref(factor), &self.model.states)?;
            curves.extend(contour::zeros(
                &|point| field.at(&point)[0],
                [self.ranges[0], self.ranges[1]],
            ));
        }
        Ok(curves)
    }

    /// The four paths into and out of each saddle, and whether they lead in.
    fn separatrices(&self, rates: &[Expr], field: &VectorField) -> Result<Vec<(PhasePath, bool)>> {
        let states = &self.model.states;
        let entries: Vec<Expr> =
            rates.iter().flat_map(|rate| states.iter().map(|state| rate.diff(*state))).collect();
        let (jacobian, sizes) = (
            VectorField::new(&entries, states)?,
            [0, 1].map(|k| self.ranges[k][1] - self.ranges[k][0]),
        );
        let mut paths = Vec::new();
        for MarkedEquilibrium { point, .. } in
            self.rests.iter().filter(|rest| rest.shape == Shape::HalfDisc)
        {
            let [a, b, c, d] = jacobian.at(point)[..] else { continue };
            for (start, root) in phase::separatrix_starts(point, [a, b, c, d], sizes) {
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
        Ok(paths)
    }
}
