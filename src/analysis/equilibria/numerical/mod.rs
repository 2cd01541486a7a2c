//! Equilibria as certified numbers, where all the parameters have values.
//!
//! Every point that is listed is proved to exist. The list is proved complete by a theorem on
//! cooperative equations, or by subdividing what is left after reduction. Failing both, it has what
//! Newton's method finds from many starts.

mod arithmetic;
mod cooperative;
mod cover;
mod narrow;
mod point;
mod reduce;
mod sharpen;
mod starts;
mod subdivision;
mod system;
mod tape;
#[cfg(test)]
mod tests;

pub use system::{Cell, SparseSystem, is_inside};

use super::{Incomplete, Solution, Solutions};
use crate::algebra::exact::Signs;
use crate::algebra::{Bounds, Boxed, Cond, Expr, Facts, Sym, Trust};
use crate::halt;
use arithmetic::range_of;
use cover::Cover;
use point::{coordinates, enclosure, rational_zero, values_in};
use reduce::distributed;
use starts::{RootSearch, Starts, converge};
use system::intersection;
use tape::Places;

/// The work for each method: about a tenth of a second, and more for each operation in the rates.
const STAGE_BUDGET: u64 = 2_500_000;
const BUDGET_PER_OPERATION: u64 = 400;
/// The work for the proof of a first zero, if the starts leave too little. Its cost is the square of
/// the number of states, and this does for about 1,500.
const PROOF_BUDGET: u64 = 50_000_000;
/// Where a search ends, as there may be no end of equilibria: at so many, or so many coordinates.
const MOST_POINTS: usize = 2_000;
const MOST_COORDINATES: usize = 20_000;
/// The starts end when this many, and three times as many as went before, have found nothing new.
const PATIENCE: usize = 400;
/// Iterates this close, relatively, have converged to one zero.
const SAME: f64 = 1e-8;
/// Newton's method leaves a simple fraction within this, relatively.
const ROUNDING: f64 = 1e-12;
/// A ball is searched this much larger, so that no rounding leaves out its edge.
const MARGIN: f64 = 1.01;

pub struct Search {
    system: SparseSystem,
    signs: Vec<Signs>,
    /// What else must hold at a solution: the assumptions, and that the rates have values.
    needs: Vec<Cond>,
    /// The work for each method.
    budget: u64,
    points: Vec<(Vec<Expr>, Cell)>,
    /// A place that may hold a solution which could not be proved.
    unsettled: Option<Cell>,
}

/// The conditions that are about the unknowns.
fn needs(places: &Places, domain: &Cond, facts: &Facts) -> Vec<Cond> {
    let all = domain.conjuncts().iter().chain(&facts.conditions);
    all.filter(|need| need.symbols().iter().any(|name| places.contains_key(name)))
        .cloned()
        .collect()
}

impl Search {
    /// Whether the equations, and the conditions on the unknowns, have no other names in them.
    pub fn applies(equations: &[Expr], unknowns: &[Sym], domain: &Cond, facts: &Facts) -> bool {
        let places = system::places(unknowns);
        let needs = needs(&places, domain, facts);
        let names = equations.iter().flat_map(Expr::symbols);
        names.chain(needs.iter().flat_map(Cond::symbols)).all(|name| places.contains_key(&name))
    }

    pub fn new(equations: &[Expr], unknowns: &[Sym], domain: &Cond, facts: &Facts) -> Self {
        let system =
            SparseSystem::new(equations.iter().map(distributed).collect(), unknowns.to_vec());
        let mut needs = needs(&system.places, domain, facts);
        equations.iter().for_each(|f| needs.extend_from_slice(f.domain().conjuncts()));
        let signs = unknowns.iter().map(|&name| facts.of_symbol(name)).collect();
        let budget = STAGE_BUDGET + BUDGET_PER_OPERATION * system.size() as u64;
        Self { system, signs, needs, budget, points: Vec::new(), unsettled: None }
    }

    fn most_points(&self) -> usize {
        MOST_POINTS.min(2 + MOST_COORDINATES / self.system.len())
    }

    fn whole_cell(&self) -> Cell {
        self.signs.iter().map(|signs| range_of(*signs)).collect()
    }

    /// All the solutions, or as many as are found.
    pub fn everywhere(mut self) -> Solutions {
        let is_complete = self.by_cooperation() || self.by_subdivision(self.whole_cell(), &[]);
        if !is_complete {
            self.by_starts(&|_| false);
        }
        self.solutions(is_complete)
    }

    /// The solution to which Newton's method leads from `start`, if it does.
    pub fn near(&mut self, start: &[f64]) -> Option<Solution> {
        let (cell, budget) = (self.whole_cell(), self.budget);
        let search = || {
            [RootSearch::Plain, RootSearch::PerHead].into_iter().find_map(|method| {
                let guess = converge(&mut self.system, &cell, start.to_vec(), method)?;
                self.proved(&guess).filter(|point| self.is_allowed(point) == Some(true))
            })
        };
        halt::within(budget, search).flatten().map(|point| self.solution(point))
    }

    /// Every solution in a ball, and perhaps some outside it.
    pub fn within(mut self, centre: &[f64], radius: f64) -> Solutions {
        let size = centre.iter().fold(f64::MIN_POSITIVE.sqrt(), |size, x| x.abs().max(size));
        let radius = MARGIN * radius + ROUNDING * size;
        let cell: Cell = centre.iter().map(|x| Bounds::new(x - radius, x + radius)).collect();
        let is_complete = match halt::within(self.budget, || self.system.isolate(&cell)).flatten() {
            Some(zero) => {
                let point = coordinates(&mut self.system, &zero);
                self.record(point)
            }
            None => {
                let square =
                    |(&name, &x): (&Sym, &f64)| (Expr::from(name) - Expr::float(x)).powi(2);
                let squares = Expr::sum(self.system.unknowns.iter().zip(centre).map(square));
                let ball = Cond::positive(Expr::float(radius).powi(2) - squares);
                intersection(&cell, &self.whole_cell())
                    .is_none_or(|cell| self.by_subdivision(cell, &[ball]))
            }
        };
        self.solutions(is_complete)
    }

    /// A proof for equations with numerical coefficients is no better than they are.
    fn solution(&self, mut point: Vec<Expr>) -> Solution {
        if self.system.equations.iter().any(|f| f.trust() == Trust::Numerical) {
            for c in point.iter_mut().filter(|c| c.trust() == Trust::Certified) {
                *c = Expr::estimate(c.bounds().middle(), c.bounds().width());
            }
        }
        Solution::at(point)
    }

    fn solutions(&self, is_complete: bool) -> Solutions {
        let unsettled = |cell: &Cell| {
            let middles = cell.iter().map(|side| side.middle());
            Incomplete::Unsettled(self.system.unknowns.iter().copied().zip(middles).collect())
        };
        let doubt = self.unsettled.as_ref().map(unsettled);
        let doubt = doubt.or((!is_complete).then_some(Incomplete::Unproved));
        let list = self.points.iter().map(|(point, _)| self.solution(point.clone())).collect();
        Solutions { list, doubt, is_searched: true, ..Solutions::default() }
    }

    /// Whether the assumptions allow a zero, and the rates as they were written have values there.
    fn is_allowed(&self, point: &[Expr]) -> Option<bool> {
        let (cell, places) = (enclosure(point), &self.system.places);
        let range = |name: Sym| places.get(&name).map_or(Bounds::ALL, |&j| cell[j]);
        let mut boxed = Boxed::new(&range);
        let holds = |need: &Cond| {
            boxed
                .truth(need)
                .or_else(|| need.subs(&values_in(need.symbols(), places, point)).known())
        };
        let has_sign = |(c, signs): (&Expr, &Signs)| match *signs {
            _ if c.is_undefined() => Some(false),
            Signs::ANY => Some(true),
            signs => c.sign().map(|sign| signs.has(sign)),
        };
        let mut verdict = Some(true);
        for truth in point.iter().zip(&self.signs).map(has_sign).chain(self.needs.iter().map(holds))
        {
            match truth {
                Some(false) => return truth,
                Some(true) => {}
                None => verdict = None,
            }
        }
        verdict
    }

    /// Lists a zero if it is allowed, and apart from all that are listed. False if it is not apart.
    fn record(&mut self, point: Vec<Expr>) -> bool {
        let cell = enclosure(&point);
        halt::spend((self.points.len() + self.system.size()) as u64);
        let is_apart = |(old, its): &(Vec<Expr>, Cell)| {
            let differ = |(a, b): (&Expr, &Expr)| (a - b).sign().is_some_and(|sign| sign != 0);
            intersection(its, &cell).is_none() || old.iter().zip(&point).any(differ)
        };
        match self.is_allowed(&point) {
            Some(false) => {}
            Some(true) if self.points.iter().all(is_apart) => self.points.push((point, cell)),
            Some(true) => return false,
            None => _ = self.unsettled.get_or_insert(cell),
        }
        true
    }

    /// The zero at which Newton's method has arrived, if there is a proof of it.
    fn proved(&mut self, guess: &[f64]) -> Option<Vec<Expr>> {
        let around = |share: f64| -> Cell {
            guess.iter().map(|x| Bounds::new(x - share * x.abs(), x + share * x.abs())).collect()
        };
        rational_zero(&self.system, &around(ROUNDING)).or_else(|| {
            let zero = self.system.isolate(&around(0.0))?;
            Some(coordinates(&mut self.system, &zero))
        })
    }

    /// Searches until `is_done`, or until more starts seem to find nothing more.
    fn by_starts(&mut self, is_done: &dyn Fn(&Self) -> bool) {
        let middles = |(_, cell): &(_, Cell)| cell.iter().map(|side| side.middle()).collect();
        let mut known: Vec<Vec<f64>> = self.points.iter().map(middles).collect();
        let mut seen = known.clone();
        let unproved = halt::within(2 * self.budget, || {
            let whole = self.whole_cell();
            let narrow = || Cover::new(&mut self.system, &self.needs).narrowed(whole.clone());
            let cell = halt::within(self.budget / 8, narrow).flatten().unwrap_or(whole);
            let (mut starts, mut turn, mut last_find) = (Starts::new(cell.clone()), 0, 0);
            while turn < PATIENCE + 4 * last_find
                && known.len() < self.most_points()
                && !is_done(self)
            {
                turn += 1;
                let (start, method) = starts.next(&known);
                let Some(guess) = converge(&mut self.system, &cell, start, method) else {
                    continue;
                };
                let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= SAME * a.abs();
                halt::spend(seen.len() as u64 / 8);
                if seen.iter().any(|old| old.iter().zip(&guess).all(is_near))
                    || guess.iter().zip(&self.signs).any(|(x, s)| !s.has(x.total_cmp(&0.0) as i8))
                {
                    continue;
                }
                let before = self.points.len();
                let prove = || self.proved(&guess).map(|point| self.record(point));
                if halt::within(u64::MAX, prove).is_none() {
                    return Some(guess);
                }
                if self.points.len() > before {
                    known.push(guess.clone());
                    last_find = turn;
                }
                seen.push(guess);
            }
            None
        });
        if let Some(guess) = unproved.flatten().filter(|_| self.points.is_empty()) {
            halt::within(PROOF_BUDGET, || self.proved(&guess).map(|point| self.record(point)));
        }
    }

    /// True if a theorem shows that those found are all.
    fn by_cooperation(&mut self) -> bool {
        let is_interior = self.signs.iter().all(|&signs| signs == Signs::POSITIVE);
        let applies = || {
            self.signs.iter().all(|signs| !signs.has(-1))
                && (is_interior || cooperative::has_no_boundary_zero_but_origin(&self.system))
                && cooperative::has_one_positive_zero_at_most(&self.system)
        };
        if halt::within(self.budget, applies) != Some(true) {
            return false;
        }
        let is_positive = |(_, cell): &(_, Cell)| cell.iter().all(|side| side.lo > 0.0);
        let is_found = |search: &Self| search.points.iter().any(is_positive);
        self.by_starts(&is_found);
        let origin = vec![Expr::zero(); self.system.len()];
        let rate = |f: &Expr| f.subs(&values_in(f.symbols(), &self.system.places, &origin));
        let rests = self.system.equations.iter().map(|f| match rate(f) {
            rate if rate.is_undefined() => Some(false),
            rate => rate.sign().map(|sign| sign == 0),
        });
        let rests: Option<Vec<bool>> = rests.collect();
        if rests.as_ref().is_some_and(|rests| !rests.contains(&false)) {
            self.record(origin);
        }
        is_found(self) && rests.is_some()
    }
}
