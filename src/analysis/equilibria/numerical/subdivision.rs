//! The search of a whole box: split into faces, reduced, and each covered by interval methods.

use super::Search;
use super::cover::{Cover, Covered};
use super::point::{coordinates, enclosure, lifted, rational_zero};
use super::reduce::{Face, MANY};
use super::system::{Cell, SparseSystem};
use crate::algebra::exact::Signs;
use crate::algebra::{Bounds, Cond, Expr, Sym, Trust};
use crate::halt;

/// Reduction compares every equation with every unknown at each step.
const MOST_REDUCED: usize = 100;
/// Bounded faces of up to this many unknowns get so many times the work, as they mostly end.
const FEW: usize = 8;
const PERSISTENCE: u64 = 5;

impl Search {
    /// True if it has been through all of `cell` in which the `limits` hold.
    pub(super) fn by_subdivision(&mut self, cell: Cell, limits: &[Cond]) -> bool {
        let earlier = std::mem::take(&mut self.points);
        self.unsettled = None;
        let (mut faces, budget) = (Vec::new(), self.budget);
        let is_split = halt::within(budget, || self.split(cell, limits, &mut faces)).is_some();
        faces.sort_by_key(|face| face.unknowns.len());
        let is_small = |face: &Face| {
            face.cell.len() <= FEW && face.cell.iter().all(|side| side.width().is_finite())
        };
        let budget =
            if is_split && faces.iter().all(is_small) { PERSISTENCE * budget } else { budget };
        let (mut searched, most) = (Vec::new(), self.most_points());
        let search = |face: Face| {
            let mut system = SparseSystem::new(face.equations.clone(), face.unknowns.clone());
            let mut found = Covered::default();
            let mut cover = Cover::new(&mut system, &face.wanted);
            let is_whole =
                halt::within(u64::MAX, || cover.run(face.cell.clone(), most, &mut found));
            searched.push((face, system, found));
            is_whole == Some(true)
        };
        let mut is_complete =
            halt::within(budget, || faces.into_iter().map(search).fold(is_split, |a, b| a && b))
                == Some(true);
        for (face, mut system, found) in searched {
            for zero in &found.zeros {
                is_complete &= self.record_on(&face, coordinates(&mut system, zero));
            }
            for cell in &found.unsettled {
                is_complete = false;
                self.note_unsettled(&face, &system, cell);
            }
        }
        if !is_complete {
            earlier.into_iter().for_each(|(point, _)| _ = self.record(point));
        }
        is_complete
    }

    fn split(&mut self, cell: Cell, limits: &[Cond], faces: &mut Vec<Face>) {
        let (equations, mut wanted) =
            (self.system.equations.clone(), [limits, &self.needs].concat());
        wanted.retain(|cond| !matches!(cond, Cond::Sign(_, Signs::NON_ZERO)));
        // In the sum of the rates, what one state passes to another cancels, which bounds the total.
        let total = [Cond::zero(Expr::sum(equations.iter().cloned()))];
        let mut cover = Cover::new(&mut self.system, &[&wanted[..], &total].concat());
        let Some(cell) = cover.narrowed(cell) else { return };
        let (unknowns, signs) = (self.system.unknowns.clone(), self.signs.clone());
        let (solved, nonzero) = Default::default();
        let face =
            Face { equations, unknowns, signs, cell, solved, wanted, nonzero }.without_spokes();
        if face.unknowns.len() <= MOST_REDUCED { face.reduce(faces) } else { faces.push(face) }
    }

    /// Lists a zero of a face. False if it is not settled whether it is a new solution.
    fn record_on(&mut self, face: &Face, own: Vec<Expr>) -> bool {
        let Some(mut point) = lifted(face, own, &self.system.unknowns) else { return false };
        let sign = |point: &[Expr], name: &Sym| point[self.system.places[name]].sign();
        if face.nonzero.iter().any(|name| sign(&point, name) == Some(0)) {
            return true;
        }
        let is_apart = face.nonzero.iter().all(|name| sign(&point, name).is_some());
        // The states that were solved for may have lost digits, or be zero.
        // For many of them, the proof that gains a few costs far more than the search did.
        let is_enough = point.len() > MANY && point.iter().all(|c| c.bounds().is_sharp());
        if point.iter().any(|c| c.trust() != Trust::Exact)
            && !face.solved.is_empty()
            && !is_enough
            && let Some(Some(zero)) =
                halt::within(PERSISTENCE * self.budget, || self.system.isolate(&enclosure(&point)))
        {
            let sharp = point.iter().zip(coordinates(&mut self.system, &zero));
            let is_better = |old: &Expr, new: &Expr| {
                old.trust() == Trust::Exact || old.bounds().is_sharp() && !new.bounds().is_sharp()
            };
            point = sharp
                .map(|(old, new)| if is_better(old, &new) { old.clone() } else { new })
                .collect();
        }
        if !is_apart {
            self.unsettled.get_or_insert(enclosure(&point));
            return false;
        }
        self.record(point)
    }

    /// Records where a face could not be settled, and a multiple zero there if it is rational.
    fn note_unsettled(&mut self, face: &Face, system: &SparseSystem, cell: &[Bounds]) {
        if let Some(point) = rational_zero(system, cell) {
            self.record_on(face, point);
        }
        let middle = cell.iter().map(|side| Expr::float(side.middle())).collect();
        let place = lifted(face, middle, &self.system.unknowns).map(|point| enclosure(&point));
        if let Some(place) = place.filter(|place| place.iter().all(|side| side.is_sound())) {
            self.unsettled.get_or_insert(place);
        }
    }
}
