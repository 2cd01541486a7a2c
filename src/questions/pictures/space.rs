//! Three coordinates in a plane: a box seen from above and from one corner.

use crate::algebra::notation::format_float;
use crate::figure::{Colour, Drawing, Frame, Panel, Point, Stroke};

/// Values beyond this are left out of a range, whose width would overflow.
const HUGE: f64 = 1e300;
/// Values below this count as zero, as the ticks between them would underflow.
const TINY: f64 = 1e-290;
/// Values that agree to this share differ only by the errors of a run.
const FLAT: f64 = 1e-9;

pub struct Space {
    /// Each range is a whole number of steps, with a tick at each.
    ranges: [[f64; 2]; 3],
    steps: [f64; 3],
    /// Whether the box is given a quarter turn, so that y runs to the right and x comes forward.
    turned: bool,
}

/// Where a point of the unit cube is seen.
fn seen([x, y, z]: [f64; 3]) -> Point {
    [0.82 * x - 0.57 * y, 0.24 * x + 0.35 * y + 0.8 * z]
}

impl Space {
    /// A box, seen from the corner where `points` hide one another least.
    pub fn around(ranges: [[f64; 2]; 3], points: &[[f64; 3]]) -> Self {
        let steps = ranges.map(|[low, high]| {
            let rough = (high - low) / 6.0;
            let power = 10f64.powf(rough.log10().floor());
            power * [1.0, 2.0, 5.0].into_iter().find(|size| size * power >= rough).unwrap_or(10.0)
        });
        let round = |k: usize| {
            [(ranges[k][0] / steps[k] + 0.05).floor(), (ranges[k][1] / steps[k] - 0.05).ceil()]
        };
        let ranges = [0, 1, 2].map(|k| round(k).map(|count| count * steps[k]));
        let [straight, turned] = [false, true].map(|turned| Self { ranges, steps, turned });
        let spread = |space: &Self| {
            let cell =
                |point: &[f64; 3]| space.project(*point).map(|place| (80.0 * place).floor() as i32);
            points.iter().map(cell).collect::<rustc_hash::FxHashSet<_>>().len()
        };
        if 4 * spread(&turned) > 5 * spread(&straight) { turned } else { straight }
    }

    /// Not a number for a point outside the box, where a curve then breaks off.
    pub fn project(&self, point: [f64; 3]) -> Point {
        let unit = [0, 1, 2]
            .map(|k| (point[k] - self.ranges[k][0]) / (self.ranges[k][1] - self.ranges[k][0]));
        let unit = if self.turned { [unit[1], 1.0 - unit[0], unit[2]] } else { unit };
        if unit.iter().all(|u| (-0.03..=1.03).contains(u)) { seen(unit) } else { [f64::NAN; 2] }
    }

    /// The floor and the far walls, with ticks and names.
    pub fn panel(&self, names: [&str; 3]) -> Panel {
        let mut panel = Panel { frame: Frame::Bare, ..Panel::default() };
        (panel.x.range, panel.y.range) = (Some([-0.8, 0.95]), Some([-0.14, 1.42]));
        let mut line = |corners: &[[f64; 3]], colour| {
            panel.add(
                Drawing::Curve(corners.iter().copied().map(seen).collect(), Stroke::Thin),
                colour,
            );
        };
        line(
            &[[0., 1., 1.], [1., 1., 1.], [1., 0., 1.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.]],
            Colour::Faint,
        );
        line(&[[1., 1., 0.], [1., 1., 1.]], Colour::Faint);
        line(&[[1., 0., 0.], [0., 0., 0.], [0., 1., 0.], [0., 1., 1.]], Colour::Ink);
        for (k, [across, up]) in
            [[0.75, -0.66], [-0.88, -0.48], [-1.0, 0.0]].into_iter().enumerate()
        {
            let beside = |share: f64, gap: f64| {
                let [x, y] = seen([[share, 0., 0.], [0., share, 0.], [0., 1., share]][k]);
                [x + gap * across, y + gap * up]
            };
            let axis = if self.turned { [1, 0, 2][k] } else { k };
            let [low, high] = self.ranges[axis].map(|end| (end / self.steps[axis]).round());
            for tick in (0..=((high - low) as u8).min(8)).map(f64::from) {
                let share = tick / (high - low);
                let share = if self.turned && k == 1 { 1.0 - share } else { share };
                // That corner belongs to the upright axis.
                if k == 1 && share == 1.0 {
                    continue;
                }
                let label = format_float((low + tick) * self.steps[axis] + 0.0)
                    .trim_end_matches(".0")
                    .replace('-', "−");
                panel.add(
                    Drawing::Curve(vec![beside(share, 0.0), beside(share, 0.018)], Stroke::Thin),
                    Colour::Ink,
                );
                panel.add(Drawing::Caption(beside(share, 0.078), label), Colour::Ink);
            }
            panel.add(Drawing::Caption(beside(0.5, 0.19), names[axis].into()), Colour::Ink);
        }
        panel
    }
}

/// The range of some values; a little wider if they are all the same.
pub fn extent(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let ends = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
    match values.filter(|value| value.abs() < HUGE).fold([f64::INFINITY, f64::NEG_INFINITY], ends) {
        [low, high] if high - low > FLAT * high.abs().max(TINY) => [low, high],
        [low, high] if low <= high && high.abs() > TINY => {
            [low - 0.5 * high.abs(), high + 0.5 * high.abs()]
        }
        _ => [0.0, 1.0],
    }
}
