//! The curves on which a function of two variables vanishes, by marching squares.

use crate::figure::Point;
use crate::halt;
use std::collections::BTreeMap;

const CELLS: usize = 240;

/// A side of a cell: the grid point that it starts from, and the coordinate along which it runs.
type Side = ([usize; 2], usize);

/// The curves in a box, with a point that is not a number after each.
pub fn zeros(f: &dyn Fn(Point) -> f64, ranges: [[f64; 2]; 2]) -> Vec<Point> {
    // The grid overhangs the box by an odd amount, so that no simple curve runs along its lines.
    let place = |at: [usize; 2]| {
        [0, 1].map(|k| {
            ranges[k][0]
                + (ranges[k][1] - ranges[k][0]) * (at[k] as f64 - [0.37, 0.59][k])
                    / (CELLS - 1) as f64
        })
    };
    let column = |i| (0..=CELLS).map(|j| f(place([i, j]))).collect::<Vec<_>>();
    let values: Vec<Vec<f64>> = (0..=CELLS).inspect(|_| halt::poll()).map(column).collect();
    let crossing = |(from, along): Side| {
        let to = [from[0] + 1 - along, from[1] + along];
        let (a, b) = (values[from[0]][from[1]], values[to[0]][to[1]]);
        (a.is_finite() && b.is_finite() && (a < 0.0) != (b < 0.0))
            .then(|| root(f, place(from), place(to)))?
    };
    let mut links: BTreeMap<Side, (Point, Vec<Side>)> = BTreeMap::new();
    for (i, j) in (0..CELLS).flat_map(|i| (0..CELLS).map(move |j| (i, j))) {
        let sides = [([i, j], 0), ([i + 1, j], 1), ([i, j + 1], 0), ([i, j], 1)];
        let crossed: Vec<(Side, Point)> =
            sides.into_iter().filter_map(|side| Some((side, crossing(side)?))).collect();
        for pair in crossed.chunks_exact(2) {
            for [(side, point), (other, _)] in [[pair[0], pair[1]], [pair[1], pair[0]]] {
                links.entry(side).or_insert((point, Vec::new())).1.push(other);
            }
        }
    }
    // Open curves are followed from an end; what remains are closed ones.
    let mut starts: Vec<(usize, Side)> =
        links.iter().map(|(side, (_, next))| (next.len(), *side)).collect();
    starts.sort_unstable();
    let mut curves = Vec::new();
    for (_, start) in starts {
        let (first, mut here) = (curves.len(), Some(start));
        while let Some((point, next)) = here.and_then(|side| links.remove(&side)) {
            curves.push(point);
            here = next.iter().copied().find(|side| links.contains_key(side));
            if here.is_none() {
                let closes = curves.len() - first > 2 && next.contains(&start);
                curves.extend(closes.then(|| curves[first]).into_iter().chain([[f64::NAN; 2]]));
            }
        }
    }
    curves
}

/// Where the sign changes between two points, unless it does so at a pole.
fn root(f: &dyn Fn(Point) -> f64, mut a: Point, mut b: Point) -> Option<Point> {
    let (is_below, size) = (f(a) < 0.0, f(a).abs().max(f(b).abs()));
    for _ in 0..12 {
        let middle = [0, 1].map(|k| (a[k] + b[k]) / 2.0);
        *(if (f(middle) < 0.0) == is_below { &mut a } else { &mut b }) = middle;
    }
    (f(a).abs().max(f(b).abs()) <= 2.0 * size).then(|| [0, 1].map(|k| (a[k] + b[k]) / 2.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_branch_is_found_and_no_pole() {
        let f = |[x, y]: Point| (x * x + y * y - 1.0) * (x - 1.5) / (x + 1.5);
        let found = zeros(&f, [[-2.0, 2.0]; 2]);
        let curves: Vec<&[Point]> =
            found.split(|p| p[0].is_nan()).filter(|curve| !curve.is_empty()).collect();
        let [line, circle] = curves[..] else { panic!("{} curves", curves.len()) };
        assert!(line.iter().all(|[x, _]| (x - 1.5).abs() < 1e-4));
        assert!(circle.iter().all(|[x, y]| (x.hypot(*y) - 1.0).abs() < 1e-4));
        assert_eq!(circle.first(), circle.last());
    }
}
