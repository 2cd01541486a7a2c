//! Every zero in a box, by narrowing and bisection. The box may reach to infinity.

use super::arithmetic::{Arithmetic, range_of};
use super::narrow::{Growth, quotient_within};
use super::system::{Cell, Expansion, SparseSystem, Zero, intersection, is_inside};
use super::tape::Tape;
use crate::algebra::{Bounds, Cond};
use crate::analysis::equilibria::subdivide::cut;
use std::collections::VecDeque;

/// Narrowing is repeated while it leaves a side with less than this share of its width.
const PROGRESS: f64 = 0.7;
const MOST_ROUNDS: usize = 12;
/// A side this narrow, relatively, holds a few hundred floats, and cutting it shows nothing.
const FINEST: f64 = 1e-13;
/// Nothing smaller is told from zero, and no tail that starts further out is cut again.
const SCALES: (f64, f64) = (1e-40, 1e30);
/// Multiples of the size of a box's finite part that are tried as bounds, from the easiest to prove.
const BOUNDS: [f64; 6] = [1e18, 1e9, 1e4, 1e2, 8.0, 2.0];
/// After so many boxes that cannot be settled, more of them say nothing new.
const MOST_UNSETTLED: usize = 8;

/// What a search has come to.
#[derive(Default)]
pub struct Covered {
    pub zeros: Vec<Zero>,
    /// Boxes in which a zero can be neither proved nor excluded.
    pub unsettled: Vec<Cell>,
}

pub struct Cover<'a> {
    system: &'a mut SparseSystem,
    /// Other formulas, each with its range at the zeros that are wanted.
    constraints: Vec<(Tape, Bounds)>,
    values: Vec<Bounds>,
}

enum Finding {
    Empty,
    Holds(Zero),
    /// With the side to cut.
    Open(Cell, usize),
    Unsettled(Cell),
}

fn is_thin(side: Bounds) -> bool {
    side.width().is_finite() && side.width() <= FINEST * side.magnitude() + SCALES.0
}

fn has_shrunk(old: &[Bounds], new: &[Bounds]) -> bool {
    let shrinks = |(old, new): (&Bounds, &Bounds)| {
        let ends = |side: &Bounds| [side.lo, side.hi].map(f64::is_finite);
        ends(old) != ends(new) || (!is_thin(*old) && new.width() < PROGRESS * old.width())
    };
    old.iter().zip(new).any(shrinks)
}

impl<'a> Cover<'a> {
    /// Zeros at which `wanted` fails may be left out.
    pub fn new(system: &'a mut SparseSystem, wanted: &[Cond]) -> Self {
        let constraint = |cond: &Cond| match cond {
            Cond::Sign(value, signs) if signs.has(-1) != signs.has(1) || !signs.has(1) => {
                Some((Tape::new(value, &system.places), range_of(*signs)))
            }
            _ => None,
        };
        let constraints = wanted.iter().filter_map(constraint).collect();
        Self { system, constraints, values: Vec::new() }
    }

    /// Adds to `found` as it goes, so that a stop loses nothing. True if it has been everywhere.
    pub fn run(&mut self, whole: Cell, most: usize, found: &mut Covered) -> bool {
        let mut pending = VecDeque::from([(whole, 0)]);
        while let Some((cell, depth)) = pending.pop_front() {
            if found.zeros.len() > most || found.unsettled.len() >= MOST_UNSETTLED {
                return false;
            }
            if found.zeros.iter().any(|zero| is_inside(&cell, &zero.isolation)) {
                continue;
            }
            match self.fate(cell, depth) {
                Finding::Empty => {}
                Finding::Holds(zero) => found.add(zero),
                Finding::Unsettled(cell) => found.unsettled.push(cell),
                Finding::Open(mut lower, side) => {
                    let (at, mut upper) = (cut(lower[side]), lower.clone());
                    (lower[side].hi, upper[side].lo) = (at, at);
                    pending.extend([(lower, depth + 1), (upper, depth + 1)]);
                }
            }
        }
        true
    }

    /// A smaller box with the same zeros; `None` if there are none.
    pub fn narrowed(&mut self, mut cell: Cell) -> Option<Cell> {
        for _ in 0..MOST_ROUNDS {
            let before = cell.clone();
            let equations = self.system.rows.iter().map(|row| (row, Bounds::point(0.0)));
            let constraints = self.constraints.iter().map(|(tape, range)| (tape, *range));
            for (tape, wanted) in constraints.chain(equations) {
                tape.narrow(&mut cell, wanted, &mut self.values)?;
            }
            if !has_shrunk(&before, &cell) && !self.bound(&mut cell) {
                break;
            }
        }
        Some(cell)
    }

    /// Gives the endless sides ends, if whichever of them is largest cannot be large.
    fn bound(&self, cell: &mut [Bounds]) -> bool {
        let is_endless = |side: &Bounds| side.lo.is_infinite() || side.hi.is_infinite();
        let ends = cell.iter().filter(|side| is_endless(side)).flat_map(|side| [side.lo, side.hi]);
        let size = ends.filter(|end| end.is_finite()).fold(1.0, |size, end| end.abs().max(size));
        let is_excluded = |leader: usize, sign: f64, least: f64| {
            let unknown = |j: usize| match cell[j] {
                _ if j == leader => Growth { degree: 1, factor: Bounds::point(sign) },
                side if is_endless(&side) => {
                    let factor = Bounds::new(-f64::from(side.lo < 0.0), f64::from(side.hi > 0.0));
                    Growth { degree: 1, factor }
                }
                factor => Growth { degree: 0, factor },
            };
            let (before, after) = self.system.rows.split_at(leader);
            let mut rows = after.iter().chain(before).filter(|row| row.unknowns.contains(&leader));
            rows.any(|row| row.is_nonzero_far(&unknown, least))
        };
        let is_bound = |&least: &f64| {
            let ends = |j: usize| [(j, cell[j].lo), (j, cell[j].hi)];
            let mut endless = (0..cell.len()).flat_map(ends).filter(|(_, end)| end.is_infinite());
            least.is_finite() && endless.all(|(j, end)| is_excluded(j, end.signum(), least))
        };
        let tried = BOUNDS.iter().filter(|_| cell.iter().any(is_endless)).map(|k| k * size);
        let Some(bound) = tried.take_while(is_bound).last() else { return false };
        for side in cell.iter_mut().filter(|side| is_endless(side)) {
            *side = side.meet(Bounds::new(-bound, bound));
        }
        true
    }

    /// Narrows by the mean value theorem, one equation at a time.
    fn by_slopes(&self, mut cell: Cell, about: &Expansion) -> Option<Cell> {
        for (i, value) in about.values.iter().enumerate().filter(|(_, value)| value.is_sound()) {
            let row: Vec<(usize, Bounds)> = self.system.row(i, &about.slopes).collect();
            crate::halt::spend(2 * row.len() as u64);
            let change =
                |cell: &Cell, j: usize, slope: Bounds| slope.mul(cell[j].sub(about.centre[j]));
            let mut later = vec![Bounds::point(0.0); row.len() + 1];
            for (k, &(j, slope)) in row.iter().enumerate().rev() {
                later[k] = later[k + 1].add(change(&cell, j, slope));
            }
            let mut earlier = *value;
            for (k, &(j, slope)) in row.iter().enumerate() {
                let (centre, rest) = (about.centre[j], earlier.add(later[k + 1]));
                let offset = quotient_within(cell[j].sub(centre), rest.neg(), slope);
                cell[j] = Some(cell[j].meet(centre.add(offset))).filter(|side| !side.is_empty())?;
                earlier = earlier.add(change(&cell, j, slope));
            }
        }
        Some(cell)
    }

    fn fate(&mut self, mut cell: Cell, depth: usize) -> Finding {
        let mut round = 0;
        let about = loop {
            let Some(wide) = self.narrowed(cell) else { return Finding::Empty };
            let about = self.system.expansion(&wide);
            let image = self.system.image(&wide, &about);
            let met = image.as_ref().map_or(Some(wide.clone()), |image| intersection(&wide, image));
            let Some(met) = met else { return Finding::Empty };
            let contracts =
                |(new, old): (&Bounds, &Bounds)| new.width() < old.width() || is_thin(*old);
            if image.is_some_and(|image| image.iter().zip(&wide).all(contracts))
                && let Some(zero) = self.system.isolate(&met)
            {
                return Finding::Holds(zero);
            }
            let Some(met) = self.by_slopes(met, &about) else { return Finding::Empty };
            (cell, round) = (met, round + 1);
            if round == MOST_ROUNDS || !has_shrunk(&wide, &cell) {
                break about;
            }
        };
        // Where the equations vanish to rounding at a singular point, no cutting will tell.
        let is_lost = about.values.iter().all(|value| value.is_sound() && value.contains(0.0))
            && self.system.isolate(&about.centre).is_none();
        match self.side_to_cut(&cell, &about, depth) {
            _ if is_lost => Finding::Unsettled(about.centre),
            Some(side) => Finding::Open(cell, side),
            None => self.system.isolate(&cell).map_or(Finding::Unsettled(cell), Finding::Holds),
        }
    }

    /// The side that accounts for most of the equations' variation or, where that is infinite, each
    /// in turn.
    fn side_to_cut(&self, cell: &[Bounds], about: &Expansion, depth: usize) -> Option<usize> {
        let is_far = |side: &Bounds| {
            side.width().is_infinite() && (side.lo > SCALES.1 || side.hi < -SCALES.1)
        };
        let open: Vec<usize> = (0..cell.len()).filter(|&j| !is_thin(cell[j])).collect();
        if open.is_empty() || cell.iter().any(is_far) {
            return None;
        }
        let mut shares = vec![0.0; cell.len()];
        for i in 0..cell.len() {
            let smear = |(j, slope): (usize, Bounds)| match slope.is_zero() || is_thin(cell[j]) {
                true => (j, 0.0),
                false => (j, slope.magnitude() * cell[j].width()),
            };
            let smears = || self.system.row(i, &about.slopes).map(smear);
            let total: f64 = smears().map(|(_, smear)| smear).sum();
            if !total.is_finite() || about.values[i].partial {
                return Some(open[depth % open.len()]);
            }
            smears().filter(|_| total > 0.0).for_each(|(j, smear)| shares[j] += smear / total);
        }
        open.into_iter().max_by(|&a, &b| shares[a].total_cmp(&shares[b]))
    }
}

impl Covered {
    /// Neighbouring boxes find the same zero, as each is enlarged.
    fn add(&mut self, new: Zero) {
        let is_same = |old: &Zero| {
            is_inside(&new.enclosure, &old.isolation) || is_inside(&old.enclosure, &new.isolation)
        };
        if self.zeros.iter().any(is_same) {
        } else if self
            .zeros
            .iter()
            .any(|old| intersection(&old.enclosure, &new.enclosure).is_some())
        {
            self.unsettled.push(new.enclosure);
        } else {
            self.zeros.push(new);
        }
    }
}
