//! Bifurcation diagrams as figures.

use super::families::Families;
use super::points::{cycle_name, name};
use crate::analysis::bifurcation::stretches;
use crate::figure::{Colour, Drawing, Figure, Panel, Point, Shape, Stroke};
use crate::numerics::branch::{Bifurcation, BranchEnd, BranchSample, Diagram, Special};
use crate::numerics::orbit::{Cycle, CycleBifurcation, FamilyEnd};

/// With more special points than this, their values would hide the curves.
const MAX_LABELLED: usize = 10;

const MOST_PANELS: usize = 6;
/// The height of a panel in which every branch is level, so that it can be divided by.
const LEAST_HEIGHT: f64 = 1e-300;
/// Curves within this share of a panel are less than a pixel apart.
const COINCIDENT: f64 = 2e-4;
/// What lies within this share of the range from a pole may leave the panel, or it would flatten the rest.
const NEAR_POLE: f64 = 0.04;
/// The share of its height that is left free above and below the curves.
const MARGIN: f64 = 0.05;

/// A panel for each state: equilibria, and the least and greatest value along each cycle.
pub fn diagram(diagram: &Diagram, cycles: &Families) -> Figure {
    let panel = |i: usize| {
        let mut panel = frame(cycles, cycles.axes.states[i].to_string());
        let heights = diagram
            .branches
            .iter()
            .flat_map(|branch| &branch.samples)
            .map(|sample| sample.point[i]);
        let height = heights.clone().fold(f64::MIN, f64::max) - heights.fold(f64::MAX, f64::min);
        let scale = [cycles.axes.range.1 - cycles.axes.range.0, height.max(LEAST_HEIGHT)];
        let mut dashed: Vec<Vec<Point>> = Vec::new();
        for branch in &diagram.branches {
            let class = |sample: &BranchSample| {
                (sample.unstable > 0, sample.unstable == 0 && sample.neutral)
            };
            let mut joint = None;
            for run in branch.samples.chunk_by(|a, b| class(a) == class(b)) {
                let mut points: Vec<_> = joint
                    .into_iter()
                    .chain(run.iter().map(|sample| [sample.value, sample.point[i]]))
                    .collect();
                joint = points.last().copied();
                let (stroke, legend) = match class(&run[0]) {
                    (true, _) => (Stroke::Dashed, "unstable equilibrium"),
                    (_, true) if branch.degenerate => {
                        (Stroke::Dotted, "non-hyperbolic equilibrium")
                    }
                    _ if run.len() == 1 => continue,
                    _ => (Stroke::Solid, "stable equilibrium"),
                };
                if matches!(stroke, Stroke::Dashed) {
                    dashed.push(points);
                    let (last, earlier) = dashed.split_last().expect("just added");
                    points = uncovered(last, earlier, scale);
                }
                panel.add(Drawing::Curve(points, stroke), Colour::Ink).legend(legend);
            }
        }
        add_cycles(
            &mut panel,
            cycles,
            &|hopf| hopf.point[i],
            &[&|cycle| cycle.min[i], &|cycle| cycle.max[i]],
        );
        for special in &diagram.special {
            let (shape, series) = match special.kind {
                Bifurcation::Fold => (Shape::Diamond, 2),
                Bifurcation::BranchPoint => (Shape::Square, 3),
                Bifurcation::Hopf | Bifurcation::NeimarkSacker => (Shape::Disc, 4),
                Bifurcation::Flip => (Shape::Triangle, 5),
                Bifurcation::Switch | Bifurcation::Pole => (Shape::Cross, 5),
            };
            panel
                .add(
                    Drawing::Markers(vec![[special.value, special.point[i]]], shape),
                    Colour::Series(series),
                )
                .legend(name(special.kind));
            if diagram.special.len() <= MAX_LABELLED {
                let value = format!("{:.3e}", special.value).parse().unwrap_or(special.value);
                let label = crate::algebra::notation::format_float(value).replace('-', "−");
                panel.add(Drawing::Label([special.value, special.point[i]], label), Colour::Ink);
            }
        }
        panel.y.range = bounded_view(diagram, cycles, i);
        panel
    };
    Figure {
        title: None,
        panels: (0..cycles.axes.states.len().min(MOST_PANELS)).map(panel).collect(),
    }
}

/// The curve without its stretches along `others`. Two dashed branches that coincide in one
/// panel would fill each other's gaps, and look stable.
fn uncovered(curve: &[Point], others: &[Vec<Point>], scale: [f64; 2]) -> Vec<Point> {
    let is_covered = |p: &Point| {
        let from_p = |q: Point| [0, 1].map(|k| (q[k] - p[k]) / scale[k]);
        others.iter().flat_map(|other| other.windows(2)).any(|segment| {
            let (a, b) = (from_p(segment[0]), from_p(segment[1]));
            let along = [b[0] - a[0], b[1] - a[1]];
            let share = -(a[0] * along[0] + a[1] * along[1]) / along[0].hypot(along[1]).powi(2);
            let [x, y] = [0, 1].map(|k| a[k] + share.clamp(0.0, 1.0) * along[k]);
            x.hypot(y) < COINCIDENT
        })
    };
    let covered: Vec<bool> = curve.iter().map(is_covered).collect();
    let is_hidden =
        |k: usize| covered[k.saturating_sub(1)..curve.len().min(k + 2)].iter().all(|&is| is);
    (0..curve.len()).map(|k| if is_hidden(k) { [f64::NAN; 2] } else { curve[k] }).collect()
}

pub fn periods(cycles: &Families) -> Figure {
    let mut panel = frame(cycles, "period".into());
    add_cycles(
        &mut panel,
        cycles,
        &|hopf| std::f64::consts::TAU / hopf.omega,
        &[&|cycle| cycle.period],
    );
    panel.into()
}

fn frame(cycles: &Families, label: String) -> Panel {
    let mut panel = Panel::new(cycles.axes.parameter.to_string(), label);
    panel.x.range = Some(cycles.axes.range.into());
    panel
}

fn add_cycles(
    panel: &mut Panel,
    cycles: &Families,
    at_hopf: &dyn Fn(&Special) -> f64,
    heights: &[&dyn Fn(&Cycle) -> f64],
) {
    let hopf = |k: usize| [cycles.found.hopf[k].value, at_hopf(&cycles.found.hopf[k])];
    for (family, height) in cycles
        .found
        .list
        .iter()
        .flat_map(|family| heights.iter().map(move |height| (family, height)))
    {
        let all = stretches(family);
        for (k, &(stable, run)) in all.iter().enumerate() {
            let mut points: Vec<_> = (k == 0).then(|| hopf(family.origin)).into_iter().collect();
            points.extend(run.iter().map(|cycle| [cycle.value, height(cycle)]));
            if let (FamilyEnd::Hopf(Some(end)), true) = (family.end, k + 1 == all.len()) {
                points.push(hopf(end));
            }
            let (stroke, series, legend) = match stable {
                true => (Stroke::Solid, 0, "stable cycle"),
                false if run.iter().all(|cycle| cycle.stable().is_none()) => {
                    (Stroke::Dotted, 1, "neutral cycle")
                }
                false => (Stroke::Dashed, 1, "unstable cycle"),
            };
            panel.add(Drawing::Curve(points, stroke), Colour::Series(series)).legend(legend);
        }
        for found in &family.transitions {
            let shape = match found.change {
                CycleBifurcation::Fold => Shape::Diamond,
                CycleBifurcation::PeriodDoubling => Shape::Triangle,
                CycleBifurcation::Torus => Shape::Ring,
                CycleBifurcation::BranchPoint => Shape::Square,
            };
            panel
                .add(
                    Drawing::Markers(vec![[found.cycle.value, height(&found.cycle)]], shape),
                    Colour::Series(1),
                )
                .legend(cycle_name(found.change));
        }
    }
}

/// Where something runs off to infinity, a range that shows what happens over most of the parameter's range.
fn bounded_view(diagram: &Diagram, cycles: &Families, i: usize) -> Option<[f64; 2]> {
    let (low, high) = cycles.axes.range;
    let escapes = diagram.branches.iter().flat_map(|branch| {
        [branch.samples.first(), branch.samples.last()].into_iter().zip(branch.ends)
    });
    let escapes = escapes
        .filter(|(_, end)| *end == BranchEnd::Unbounded)
        .filter_map(|(sample, _)| Some(sample?.value));
    let swelling = cycles
        .found
        .list
        .iter()
        .filter(|family| family.end == FamilyEnd::Unbounded)
        .filter_map(|family| Some(family.cycles.last()?.value));
    let poles: Vec<f64> = escapes.chain(swelling).collect();
    let equilibria = diagram
        .branches
        .iter()
        .flat_map(|branch| &branch.samples)
        .map(|sample| (sample.value, sample.point[i]));
    let extremes = cycles
        .found
        .list
        .iter()
        .flat_map(|family| &family.cycles)
        .flat_map(|cycle| [(cycle.value, cycle.min[i]), (cycle.value, cycle.max[i])]);
    let shown = equilibria.chain(extremes).filter(|(value, _)| {
        poles.iter().all(|pole| (value - pole).abs() > NEAR_POLE * (high - low))
    });
    let heights =
        shown.map(|(_, x)| x).chain(diagram.special.iter().map(|special| special.point[i]));
    let (bottom, top) =
        heights.fold((f64::MAX, f64::MIN), |(bottom, top), x| (bottom.min(x), top.max(x)));
    let margin = if top > bottom { MARGIN * (top - bottom) } else { top.abs().max(1.0) };
    (!poles.is_empty() && bottom <= top).then_some([bottom - margin, top + margin])
}
