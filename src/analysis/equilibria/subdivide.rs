//! All real zeros of what the exact solver has left, by subdivision from the origin outwards. It
//! copes with endless and multiple zeros of a few unknowns; `numerical` is for larger systems.
//!
//! A box goes when some equation cannot vanish in it, and holds exactly one zero when
//! Krawczyk's operator maps it into its own interior (Moore 1977; Neumaier 1990, chapter 5).
//! Boxes that reach to infinity are tried too, so a list is often proved complete everywhere.

use super::Incomplete;
use super::numerical::{Cell, SparseSystem, is_inside};
use crate::algebra::exact::Q;
use crate::algebra::{Bounds, Boxed, Cond, Expr, Facts, Sym, Values};
use crate::halt;
use std::collections::BTreeMap;

/// The lowest and highest value of each unknown that is limited.
pub type Region = BTreeMap<Sym, (Q, Q)>;

/// How far from zero the search goes for an unknown that the user has not limited.
const REACH: f64 = 1e12;
const MAX_BOXES: usize = 60_000;
/// Where the search ends unless the user has stated a box, as there may be no end of them.
const MAX_ZEROS: usize = 100;
/// The highest derivative tried on a tail or at a multiple zero.
const MAX_ORDER: usize = 6;

/// Stands for infinity in a width, and its inverse for the least margin, with room to compute.
const HUGE: f64 = 1e300;
/// A box this narrow, relatively, holds a few hundred floats, and cutting it further shows nothing.
const FINEST: f64 = 1e-13;
/// Near zero a width is measured against this, or a multiple zero there would be cut for ever.
const LEAST_SCALE: f64 = 1e-6;
/// A box is tested a little enlarged (Rump's ε-inflation): by this share of its width, and by enough
/// of its size to hold the rounding of Krawczyk's operator.
const INFLATION: f64 = 0.05;
const ROUNDING: f64 = 1e-14;

pub struct Found {
    pub points: Vec<Vec<Expr>>,
    pub doubt: Option<Incomplete>,
    pub only_within: Option<Region>,
}

pub struct Subdivision<'a> {
    equations: &'a [Expr],
    unknowns: &'a [Sym],
    allowed: &'a Cond,
    system: SparseSystem,
    /// With one unknown: the equation's successive derivatives.
    derivatives: Vec<Expr>,
    /// Each zero, and a box in which it is the only one.
    zeros: Vec<(Vec<Expr>, Cell)>,
}

/// From the origin, in the largest coordinate.
fn distance(cell: &[Bounds]) -> f64 {
    let gap =
        |side: &Bounds| if side.contains(0.0) { 0.0 } else { side.lo.abs().min(side.hi.abs()) };
    cell.iter().map(gap).fold(0.0, f64::max)
}

/// The width on a scale that is logarithmic far from zero.
fn spread(side: Bounds) -> f64 {
    side.hi.clamp(-HUGE, HUGE).asinh() - side.lo.clamp(-HUGE, HUGE).asinh()
}

/// A little off the middle, so that round numbers seldom fall on an edge.
pub fn cut(side: Bounds) -> f64 {
    match (side.lo.is_finite(), side.hi.is_finite()) {
        (false, false) => -0.0137,
        (true, false) => side.lo.max(0.0) * 30.7 + 1.013,
        (false, true) => side.hi.min(0.0) * 30.7 - 1.013,
        _ if spread(side) > 1.0 => (side.lo.asinh() + 0.4913 * spread(side)).sinh(),
        _ => side.lo + 0.4913 * side.width(),
    }
}

impl<'a> Subdivision<'a> {
    pub fn run(
        equations: &'a [Expr],
        unknowns: &'a [Sym],
        allowed: &'a Cond,
        facts: &Facts,
        region: Option<&Region>,
    ) -> Found {
        let system = SparseSystem::new(equations.to_vec(), unknowns.to_vec());
        let first = (unknowns.len() == 1).then(|| equations[0].clone());
        let next = |f: &Expr| (f.size() < 400).then(|| facts.expand(&f.diff(unknowns[0])));
        let derivatives = std::iter::successors(first, next).take(MAX_ORDER + 1).collect();
        let mut search =
            Self { equations, unknowns, allowed, system, derivatives, zeros: Vec::new() };
        let side = |name: &Sym| {
            let (signs, limits) =
                (facts.of_symbol(*name), region.and_then(|region| region.get(name)));
            let end =
                |sign: i8| if signs.has(sign) { f64::from(sign) * f64::INFINITY } else { 0.0 };
            let limits = limits.map(|(lo, hi)| {
                Expr::number(lo.clone()).bounds().hull(Expr::number(hi.clone()).bounds())
            });
            Bounds::new(end(-1), end(1)).meet(limits.unwrap_or(Bounds::ALL))
        };
        let whole: Cell = unknowns.iter().map(side).collect();
        let left =
            search.cover(whole.clone(), if region.is_some() { 100 * MAX_ZEROS } else { MAX_ZEROS });
        let nearest = left.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let (mut doubt, mut only_within) = (None, None);
        if let Some(cell) = nearest {
            let clear = 10f64.powf(distance(cell).log10().floor());
            if clear >= 10.0 && region.is_none() {
                let limit = |(&name, side): (&Sym, &Bounds)| {
                    let exact = |x: f64| Q::try_from(x.clamp(-clear, clear)).unwrap_or_default();
                    (name, (exact(side.lo), exact(side.hi)))
                };
                only_within = Some(unknowns.iter().zip(&whole).map(limit).collect());
                search.zeros.retain(|(point, _)| {
                    distance(&point.iter().map(Expr::bounds).collect::<Cell>()) <= clear
                });
            } else {
                let place = unknowns.iter().zip(cell).map(|(&name, side)| (name, cut(*side)));
                doubt = Some(Incomplete::Unsettled(place.collect()));
            }
        }
        Found {
            points: search.zeros.into_iter().map(|(point, _)| point).collect(),
            doubt,
            only_within,
        }
    }

    /// Subdivides from the origin outwards, and gives back the boxes that it did not settle.
    fn cover(&mut self, whole: Cell, most: usize) -> Vec<Cell> {
        let (mut pending, mut left) = (BTreeMap::from([((0, 0), whole)]), Vec::new());
        for round in 0..MAX_BOXES {
            halt::spend(20);
            let Some((_, cell)) = (self.zeros.len() < most).then(|| pending.pop_first()).flatten()
            else {
                break;
            };
            let Some(mut cell) = self.narrowed(cell) else { continue };
            let is_far = |side: &Bounds| side.lo > REACH || side.hi < -REACH;
            let widest = (0..cell.len())
                .max_by(|&i, &j| spread(cell[i]).total_cmp(&spread(cell[j])))
                .unwrap_or(0);
            if cell.iter().any(is_far)
                || cell[widest].width()
                    < FINEST * cell[widest].magnitude().clamp(LEAST_SCALE, REACH)
            {
                left.push(cell);
                continue;
            }
            let (at, mut upper) = (cut(cell[widest]), cell.clone());
            (cell[widest].hi, upper[widest].lo) = (at, at);
            // Boxes of one size class wait their turn, so that no hard spot takes all the work.
            let key =
                |half: &Cell, k: usize| (distance(half).max(1.0).log2() as u32, 2 * round + k);
            pending.extend([(key(&cell, 1), cell), (key(&upper, 2), upper)]);
        }
        left.extend(pending.into_values());
        left.retain(|cell| !self.zeros.iter().any(|(_, sole)| is_inside(cell, sole)));
        left
    }

    fn over<T>(&self, cell: &[Bounds], work: impl FnOnce(&mut Boxed) -> T) -> T {
        let range = |name: Sym| {
            self.unknowns.iter().position(|&x| x == name).map_or(Bounds::ALL, |i| cell[i])
        };
        work(&mut Boxed::new(&range))
    }

    /// What is left of the box to search, after any zero in it has been recorded.
    fn narrowed(&mut self, cell: Cell) -> Option<Cell> {
        let excluded = |at: &mut Boxed| {
            self.equations.iter().any(|f| !at.of(f).contains(0.0))
                || at.truth(self.allowed) == Some(false)
        };
        if self.zeros.iter().any(|(_, sole)| is_inside(&cell, sole)) || self.over(&cell, excluded) {
            return None;
        }
        if cell.iter().any(|side| !side.width().is_finite()) {
            return (!self.is_empty_tail(cell[0])).then_some(cell);
        }
        // A slightly larger box also catches a zero on an edge.
        let grown = |side: &Bounds| {
            let margin = INFLATION * side.width() + ROUNDING * side.magnitude() + 1.0 / HUGE;
            Bounds::new(side.lo - margin, side.hi + margin)
        };
        let large: Cell = cell.iter().map(grown).collect();
        let image = self.image(&large);
        if let Some(image) = &image
            && image.iter().zip(&large).all(|(k, x)| x.lo < k.lo && k.hi < x.hi)
        {
            let tight = self.system.refined(image.clone());
            if !self.zeros.iter().any(|(_, sole)| is_inside(&tight, sole)) {
                let point = self.point_in(&tight);
                self.zeros.push((point, large));
            }
            return None;
        }
        if self.settles_by_order(&cell) {
            return None;
        }
        let Some(image) = image else { return Some(cell) };
        let met: Cell = cell.iter().zip(&image).map(|(x, k)| x.meet(*k)).collect();
        (!met.iter().any(|side| side.is_empty())).then_some(met)
    }

    /// A box that holds every zero in this one.
    fn image(&mut self, cell: &[Bounds]) -> Option<Cell> {
        self.system.image(cell, &self.system.expansion(cell))
    }

    /// The simplest rational point in the box, if it is simple enough to be worth testing.
    fn simple_point(&self, cell: &[Bounds]) -> Option<Values> {
        let simplest = |side: &Bounds| match side.contains(0.0) {
            true => Some(Q::ZERO),
            false => Some(Q::simplest_in(
                Q::try_from(side.lo.next_down()).ok()?,
                Q::try_from(side.hi.next_up()).ok()?,
            )),
        };
        let coordinate = |(&name, side): (&Sym, &Bounds)| {
            simplest(side)
                .filter(|q| *q.denominator() <= 10_000u32.into())
                .map(|q| (name, Expr::number(q)))
        };
        self.unknowns.iter().zip(cell).map(coordinate).collect()
    }

    /// The one zero in a tight box: exact if it is a simple rational point.
    fn point_in(&mut self, cell: &[Bounds]) -> Vec<Expr> {
        if let Some(point) = self.simple_point(cell)
            && self.equations.iter().all(|f| f.subs(&point).sign() == Some(0))
        {
            return self.unknowns.iter().map(|name| point[name].clone()).collect();
        }
        let cell = self.system.sharpened(cell);
        let coordinate = |(side, name): (&Bounds, &Sym)| {
            Expr::certified(
                side.middle(),
                side.width().next_up(),
                &(self.equations, name, self.zeros.len()),
            )
        };
        cell.iter().zip(self.unknowns).map(coordinate).collect()
    }

    /// With one unknown: whether the box holds just one zero, exact and perhaps multiple. By
    /// Rolle's theorem it does if f, …, f⁽ᵏ⁻¹⁾ vanish there and f⁽ᵏ⁾ vanishes nowhere.
    fn settles_by_order(&mut self, cell: &[Bounds]) -> bool {
        if self.derivatives.is_empty() || spread(cell[0]) > 0.1 {
            return false;
        }
        let Some(point) = self.simple_point(cell) else { return false };
        let root = point[&self.unknowns[0]].clone();
        let sole = vec![cell[0].hull(root.bounds())];
        let order =
            self.derivatives.iter().take_while(|f| f.subs(&point).sign() == Some(0)).count();
        let known = self.zeros.iter().any(|(zero, _)| zero[0] == root);
        let settled = order > 0
            && self
                .derivatives
                .get(order)
                .is_some_and(|f| self.over(&sole, |at| at.of(f)).sign().is_some())
            && !self.over(&sole, |at| at.of(&self.equations[0])).partial;
        if order > 0 && !known {
            self.zeros.push((vec![root.clone()], if settled { sole } else { vec![root.bounds()] }));
        }
        settled
    }

    /// With one unknown: whether f moves away from zero for ever. It does if f, …, f⁽ᵏ⁻¹⁾ point
    /// outwards at the finite end, and f⁽ᵏ⁾ does so throughout.
    fn is_empty_tail(&self, side: Bounds) -> bool {
        let (end, turn) = if side.lo.is_finite() { (side.lo, 1) } else { (side.hi, -1) };
        let sign_over = |f: &Expr, range: Bounds| self.over(&[range], |at| at.of(f)).sign();
        let Some(f) = self.derivatives.first().filter(|_| end.is_finite()) else { return false };
        let Some(mut outward) = sign_over(f, Bounds::point(end)) else { return false };
        if self.over(&[side], |at| at.of(f)).partial {
            return false;
        }
        for f in &self.derivatives[1..] {
            outward *= turn;
            if sign_over(f, side) == Some(outward) {
                return true;
            } else if sign_over(f, Bounds::point(end)) != Some(outward) {
                return false;
            }
        }
        false
    }
}
