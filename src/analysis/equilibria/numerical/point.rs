//! From a zero in a box to its coordinates: exact where that can be verified, and else certified.

use super::reduce::Face;
use super::system::{Cell, SparseSystem, Zero, is_inside};
use super::tape::Places;
use crate::algebra::exact::Q;
use crate::algebra::{Bounds, Expr, Facts, Sym, Trust, Values};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// Any interval of relative width w holds a fraction whose terms have a product near 1/w. One is
/// worth testing if its product is below this share of that.
const SIMPLE: f64 = 1e-2;

/// The coordinates that `e` has in it. Substituting all of them would cost their number each time.
pub fn values_in(names: impl IntoIterator<Item = Sym>, places: &Places, point: &[Expr]) -> Values {
    names.into_iter().filter_map(|name| Some((name, point[*places.get(&name)?].clone()))).collect()
}

fn simple_fraction(side: &Bounds) -> Option<Expr> {
    if side.contains(0.0) {
        return Some(Expr::zero());
    }
    let (lo, hi) = (Q::try_from(side.lo.next_down()).ok()?, Q::try_from(side.hi.next_up()).ok()?);
    let q = Q::simplest_in(lo, hi);
    let bottom = q.denominator().to_f64().value();
    (q.is_int() || bottom * bottom * side.width() < SIMPLE).then(|| Expr::number(q))
}

/// The simplest rational point of the box, if it is a zero.
pub fn rational_zero(system: &SparseSystem, cell: &[Bounds]) -> Option<Vec<Expr>> {
    crate::halt::spend(40 * cell.len() as u64);
    let point: Vec<Expr> = cell.iter().map(simple_fraction).collect::<Option<_>>()?;
    let vanishes = |f: &Expr| f.subs(&values_in(f.symbols(), &system.places, &point)).is_zero();
    system.equations.iter().all(vanishes).then_some(point)
}

/// What tells the coordinates of this zero from all other certified numbers.
fn identity(system: &SparseSystem, cell: &[Bounds]) -> u64 {
    let ends: Vec<[u64; 2]> =
        cell.iter().map(|side| [side.lo, side.hi].map(f64::to_bits)).collect();
    FxBuildHasher.hash_one((&system.equations, ends))
}

fn certified(side: Bounds, identity: u64, name: Sym) -> Expr {
    Expr::certified(side.middle(), side.width().next_up(), &(identity, name))
}

pub fn coordinates(system: &mut SparseSystem, zero: &Zero) -> Vec<Expr> {
    let is_isolated = |point: &Vec<Expr>| is_inside(&enclosure(point), &zero.isolation);
    let exact = rational_zero(system, &zero.enclosure).filter(is_isolated);
    exact.or_else(|| on_boundary(system, zero)).unwrap_or_else(|| {
        let identity = identity(system, &zero.enclosure);
        let sides = system.sharpened(&zero.enclosure);
        sides
            .iter()
            .zip(&system.unknowns)
            .map(|(side, &name)| certified(*side, identity, name))
            .collect()
    })
}

/// With the coordinates that may be zero shown to be so: as many equations then vanish whatever
/// the others are, and the rest have a zero in the box where this is the only one.
fn on_boundary(system: &mut SparseSystem, zero: &Zero) -> Option<Vec<Expr>> {
    let present: Vec<usize> =
        (0..system.len()).filter(|&j| !zero.enclosure[j].contains(0.0)).collect();
    if present.len() == system.len() || present.is_empty() {
        return None;
    }
    let mut point = vec![Expr::zero(); system.len()];
    present.iter().for_each(|&j| point[j] = system.unknowns[j].into());
    let there = |f: &Expr| f.subs(&values_in(f.symbols(), &system.places, &point));
    let equations: Vec<Expr> =
        system.equations.iter().map(there).filter(|f| !f.is_zero()).collect();
    if equations.len() != present.len() {
        return None;
    }
    let part = |cell: &Cell| -> Cell { present.iter().map(|&j| cell[j]).collect() };
    let mut rest =
        SparseSystem::new(equations, present.iter().map(|&j| system.unknowns[j]).collect());
    let inner = rest.isolate(&part(&zero.enclosure))?;
    // The rest has one zero in a box about the enclosure, so uniqueness is asked of their hull.
    let mut whole = zero.enclosure.clone();
    present.iter().zip(&inner.enclosure).for_each(|(&j, side)| whole[j] = whole[j].hull(*side));
    let is_same = is_inside(&whole, &zero.isolation) || system.isolate(&whole).is_some();
    present.iter().zip(coordinates(&mut rest, &inner)).for_each(|(&j, value)| point[j] = value);
    is_same.then_some(point)
}

pub fn enclosure(point: &[Expr]) -> Cell {
    point.iter().map(Expr::bounds).collect()
}

/// All the states, from the `point` of a face's own unknowns. `None` if one cannot be enclosed.
pub fn lifted(face: &Face, point: Vec<Expr>, states: &[Sym]) -> Option<Vec<Expr>> {
    let identity = FxBuildHasher.hash_one((&point, &face.solved));
    let mut values: Values = face.unknowns.iter().copied().zip(point).collect();
    for (name, formula) in face.solved.iter().rev() {
        let value = formula.subs(&values);
        let value = match value.trust() {
            Trust::Exact => Facts::default().simplify(&value),
            _ => certified(
                Some(value.sharp_bounds()).filter(|side| side.is_sound())?,
                identity,
                *name,
            ),
        };
        values.insert(*name, value);
    }
    states.iter().map(|name| values.remove(name)).collect()
}
