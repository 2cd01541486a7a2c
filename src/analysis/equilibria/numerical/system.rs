//! As many equations as unknowns, and the interval Newton test that proves a zero of them.
//!
//! The test is Krawczyk's in the sharper form of Hansen and Sengupta (Neumaier 1990, *Interval Methods
//! for Systems of Equations*, chapter 5). With A = Y·J(X) for any matrix Y, each zero in the box X has
//! xᵢ in cᵢ − ((Y·f(c))ᵢ + Σⱼ≠ᵢ Aᵢⱼ·(Xⱼ − cⱼ))/Aᵢᵢ. If that image is inside X, there is just one.

use super::arithmetic::Arithmetic;
use super::tape::{Places, Tape};
use crate::algebra::{Bounds, Expr, Sym};
use crate::halt;
use crate::numerics::bordered::BorderedLu;

/// A box is tested enlarged (Rump's ε-inflation) by this share of its width, by a few roundings, and
/// by the least margin whose square is still a normal float.
const INFLATION: f64 = 0.25;
const ROUNDING: f64 = 4.0 * f64::EPSILON;
const LEAST_MARGIN: f64 = 1e-150;
/// The image of a regular zero's box settles after two or three enlargements.
const MOST_INFLATIONS: usize = 6;
/// Each step doubles the digits of an enclosure once it has any.
const MOST_REFINEMENTS: usize = 40;
/// From this many unknowns Y = J⁻¹, which is full, costs enough for Y = I to be tried first.
const LARGE: usize = 30;
/// The products of an elimination in a unit of work.
const PRODUCTS_PER_UNIT: usize = 30;

pub type Cell = Vec<Bounds>;

/// A zero that is proved to exist.
#[derive(Clone)]
pub struct Zero {
    pub enclosure: Cell,
    /// A box in which it is the only one.
    pub isolation: Cell,
}

pub struct SparseSystem {
    pub equations: Vec<Expr>,
    pub unknowns: Vec<Sym>,
    pub places: Places,
    pub rows: Vec<Tape>,
    /// Where each row's entries start in a Jacobian, and where the last ends.
    starts: Vec<usize>,
    lu: BorderedLu,
}

/// The equations about the centre of a box, with every slope that they have in it.
pub struct Expansion {
    pub centre: Cell,
    pub values: Cell,
    pub slopes: Vec<Bounds>,
}

pub fn places(unknowns: &[Sym]) -> Places {
    unknowns.iter().copied().zip(0..).collect()
}

pub fn is_inside(inner: &[Bounds], outer: &[Bounds]) -> bool {
    inner.iter().zip(outer).all(|(a, b)| b.lo <= a.lo && a.hi <= b.hi)
}

fn is_interior(inner: &[Bounds], outer: &[Bounds]) -> bool {
    inner.iter().zip(outer).all(|(a, b)| b.lo < a.lo && a.hi < b.hi)
}

/// `None` if they have no point in common.
pub fn intersection(a: &[Bounds], b: &[Bounds]) -> Option<Cell> {
    a.iter().zip(b).map(|(a, b)| Some(a.meet(*b)).filter(|side| !side.is_empty())).collect()
}

fn inflated(side: Bounds) -> Bounds {
    let margin = INFLATION * side.width() + ROUNDING * side.magnitude() + LEAST_MARGIN;
    Bounds::new(side.lo - margin, side.hi + margin)
}

/// The middle of a side, or its finite end.
fn centre(side: &Bounds) -> Bounds {
    let choices = [side.middle(), side.lo, side.hi];
    Bounds::point(choices.into_iter().find(|&x| x.is_finite() && side.contains(x)).unwrap_or(0.0))
}

impl SparseSystem {
    pub fn new(equations: Vec<Expr>, unknowns: Vec<Sym>) -> Self {
        let places = places(&unknowns);
        let rows: Vec<Tape> = equations.iter().map(|f| Tape::new(f, &places)).collect();
        let pattern: Vec<&[usize]> = rows.iter().map(|row| &row.unknowns[..]).collect();
        let mut starts = vec![0];
        pattern.iter().for_each(|row| starts.push(starts[starts.len() - 1] + row.len()));
        let lu = BorderedLu::new(&pattern);
        Self { equations, unknowns, places, rows, starts, lu }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The number of operations in all the equations.
    pub fn size(&self) -> usize {
        self.rows.iter().map(|row| row.ops.len()).sum()
    }

    /// The columns and entries of a row of the Jacobian.
    pub fn row<'a, T: Copy>(
        &'a self,
        i: usize,
        slopes: &'a [T],
    ) -> impl Iterator<Item = (usize, T)> + 'a {
        self.rows[i].unknowns.iter().copied().zip(slopes[self.starts[i]..].iter().copied())
    }

    /// The values and the Jacobian.
    pub fn linearised<T: Arithmetic>(&self, point: &[T]) -> (Vec<T>, Vec<T>) {
        let (mut inner, mut weights) = (Vec::new(), Vec::new());
        let mut slopes = Vec::with_capacity(self.starts[self.len()]);
        let value = |row: &Tape| {
            let value = row.value(point, &mut inner);
            row.gradient(&inner, &mut weights, &mut slopes);
            value
        };
        (self.rows.iter().map(value).collect(), slopes)
    }

    /// Factors the matrix that has an `entry` for each of the Jacobian, and `diagonal` added.
    pub fn factor<T: Copy>(
        &mut self,
        slopes: &[T],
        entry: impl Fn(usize, usize, T) -> (usize, usize, f64),
        diagonal: &[f64],
    ) {
        halt::spend(1 + (self.lu.factoring_cost() / PRODUCTS_PER_UNIT) as u64);
        let places = self.rows.iter().enumerate();
        let places = places.flat_map(|(i, row)| row.unknowns.iter().map(move |&j| (i, j)));
        let entries = places.zip(slopes).map(|((i, j), &slope)| entry(i, j, slope));
        self.lu.factor(entries.chain(diagonal.iter().enumerate().map(|(i, &d)| (i, i, d))));
    }

    /// With the matrix that was last factored; `None` if that is singular.
    pub fn solve(&mut self, mut b: Vec<f64>) -> Option<Vec<f64>> {
        halt::spend(1 + (4 * self.lu.solving_cost() / PRODUCTS_PER_UNIT) as u64);
        self.lu.solve(&mut b);
        b.iter().all(|x| x.is_finite()).then_some(b)
    }

    /// The value of a row is partial if it may jump or have a pole in the box.
    pub fn expansion(&self, cell: &[Bounds]) -> Expansion {
        let (ranges, slopes) = self.linearised(cell);
        let (centre, mut inner): (Cell, _) = (cell.iter().map(centre).collect(), Vec::new());
        let value = |(i, range): (usize, &Bounds)| {
            let is_rough = range.partial || self.row(i, &slopes).any(|(_, slope)| slope.partial);
            self.rows[i].value(&centre, &mut inner).doubtful(is_rough)
        };
        Expansion { values: ranges.iter().enumerate().map(value).collect(), centre, slopes }
    }

    /// A box with every zero of `cell` in it, from Y = J⁻¹, of which one row is held at a time.
    pub fn image(&mut self, cell: &[Bounds], about: &Expansion) -> Option<Cell> {
        if !about.values.iter().chain(&about.slopes).chain(cell).all(|x| x.is_sound()) {
            return None;
        }
        let (n, zero) = (self.len(), Bounds::point(0.0));
        self.factor(&about.slopes, |i, j, slope| (j, i, slope.middle()), &[]);
        let side = |i: usize| {
            let weights = self.solve((0..n).map(|k| f64::from(k == i)).collect())?;
            halt::spend(((about.slopes.len() + 2 * n) / 2) as u64);
            let (mut value, mut row) = (zero, vec![zero; n]);
            for (k, y) in weights.into_iter().enumerate().filter(|(_, y)| y.is_normal()) {
                let y = Bounds::point(y);
                value = value.add(y.mul(about.values[k]));
                self.row(k, &about.slopes).for_each(|(j, slope)| row[j] = row[j].add(y.mul(slope)));
            }
            Some(solved_for(i, value, row.into_iter().enumerate(), cell, &about.centre))
        };
        (0..n).map(side).collect()
    }

    /// Proves that a box which holds `cell` has just one zero.
    pub fn isolate(&mut self, cell: &[Bounds]) -> Option<Zero> {
        if self.len() >= LARGE
            && let Some(zero) = self.isolate_by_dominance(cell)
        {
            return Some(zero);
        }
        let mut isolation: Cell = cell.iter().copied().map(inflated).collect();
        for _ in 0..MOST_INFLATIONS {
            let image = self.image(&isolation, &self.expansion(&isolation))?;
            if is_interior(&image, &isolation) {
                return Some(Zero { enclosure: self.refined(image), isolation });
            }
            isolation = image.iter().zip(cell).map(|(a, b)| inflated(a.hull(*b))).collect();
        }
        None
    }

    /// The same with Y = I, which costs what the Jacobian does. It succeeds if that is an H-matrix,
    /// as with diffusion between stable patches, on a box shaped by its comparison matrix.
    fn isolate_by_dominance(&mut self, cell: &[Bounds]) -> Option<Zero> {
        let about = self.expansion(cell);
        let need = |i: usize| {
            let own = self.row(i, &about.slopes).filter(|&(j, _)| j == i);
            let own: f64 = own.map(|(_, slope)| slope.magnitude()).sum();
            2.0 * about.values[i].magnitude() + own * inflated(cell[i]).width()
        };
        let needs = (0..self.len()).map(need).collect();
        let comparison = |i: usize, j: usize, slope: Bounds| {
            (i, j, if i == j { slope.middle().abs() } else { -slope.magnitude() })
        };
        self.factor(&about.slopes, comparison, &[]);
        let radii = self.solve(needs)?;
        let around = |(c, &r): (&Bounds, &f64)| Bounds::new(c.lo - r, c.hi + r);
        let isolation: Cell = about.centre.iter().zip(&radii).map(around).collect();
        if !is_inside(cell, &isolation) {
            return None;
        }
        let about = self.expansion(&isolation);
        let side = |i: usize| {
            solved_for(i, about.values[i], self.row(i, &about.slopes), &isolation, &about.centre)
        };
        let enclosure: Cell = (0..self.len()).map(side).collect();
        (enclosure.iter().all(|side| side.is_sound()) && is_interior(&enclosure, &isolation))
            .then_some(Zero { enclosure, isolation })
    }

    /// The enclosure of a zero, as tight as rounding allows.
    pub fn refined(&mut self, mut cell: Cell) -> Cell {
        for _ in 0..MOST_REFINEMENTS {
            let image = self.image(&cell, &self.expansion(&cell));
            let Some(met) = image.and_then(|image| intersection(&cell, &image)) else { break };
            let gains = |(old, new): (&Bounds, &Bounds)| {
                (1.0 + INFLATION) * new.width() + LEAST_MARGIN < old.width()
            };
            let has_gained = cell.iter().zip(&met).any(gains);
            cell = met;
            if !has_gained {
                break;
            }
        }
        cell
    }
}

/// The xᵢ at which `value` + Σ `row`ⱼ·(xⱼ − cⱼ) can vanish with the other xⱼ in the box.
fn solved_for(
    i: usize,
    mut value: Bounds,
    row: impl Iterator<Item = (usize, Bounds)>,
    cell: &[Bounds],
    centre: &[Bounds],
) -> Bounds {
    let mut pivot = Bounds::point(0.0);
    for (j, slope) in row {
        match j == i {
            true => pivot = slope,
            false => value = value.add(slope.mul(cell[j].sub(centre[j]))),
        }
    }
    if pivot.contains(0.0) { Bounds::ALL } else { centre[i].sub(value.mul(pivot.inverse())) }
}
