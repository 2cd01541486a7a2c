//! Looking for a solution by trial, and making one easier to read.

use super::system::SignSystem;
use super::{Witness, line};
use crate::algebra::exact::{Poly, Q, Signs, Var};
use crate::halt;
use fastrand::Rng;
use std::collections::BTreeSet;

/// Steps of descent from each start, for each variable.
const STEPS: usize = 25;
/// The work that may go into making a solution readable.
const SIMPLIFYING: u64 = 500_000;
/// log₂ of the relative distances at which simpler numbers are sought.
const CLOSENESS: [isize; 8] = [3, 0, -2, -4, -7, -10, -15, -20];
/// What a failed condition costs however nearly it holds, so that descent does not stop at its
/// edge.
const MISS: f64 = 0.01;
/// What the blind condition costs: less, so that no other is given up for it.
const BLIND_MISS: f64 = 0.001;

/// Terms in floating point, with variables by position.
type Rough = Vec<(f64, Vec<(usize, i32)>)>;

/// A system in floating point, as a measure of how far a point is from solving it.
struct Landscape<'a> {
    system: &'a SignSystem,
    vars: Vec<Var>,
    conditions: Vec<(Vec<(Rough, u32)>, Signs)>,
}

impl<'a> Landscape<'a> {
    fn new(system: &'a SignSystem) -> Self {
        let vars: Vec<Var> = system.variables().into_iter().collect();
        let place = |&(var, e): &(Var, u32)| (vars.partition_point(|&v| v < var), e as i32);
        let rough = |poly: &Poly| -> Rough {
            halt::spend(poly.weight());
            poly.terms().map(|(m, c)| (c.to_f64().value(), m.iter().map(place).collect())).collect()
        };
        let atoms = system.atoms.iter().map(|(poly, &signs)| (vec![(rough(poly), 1)], signs));
        let products = system.products.iter().map(|(factors, signs)| {
            (factors.iter().map(|(factor, k)| (rough(factor), *k)).collect(), *signs)
        });
        let conditions = atoms.chain(products).collect();
        Landscape { system, vars, conditions }
    }

    /// Zero at a solution. Each value counts relative to the size of its terms, and meeting a
    /// condition counts for something more than nearly meeting it. How nearly the condition with
    /// index `blind` is met does not count.
    fn height(&self, x: &[f64], blind: Option<usize>) -> f64 {
        let relative = |(terms, k): &(Rough, u32)| {
            halt::spend(1 + terms.len() as u64 / 4);
            let (mut sum, mut size) = (0.0, f64::MIN_POSITIVE);
            for (c, powers) in terms {
                let term = powers
                    .iter()
                    .fold(*c, |t, &(i, e)| t * if e == 1 { x[i] } else { x[i].powi(e) });
                (sum, size) = (sum + term, size + term.abs());
            }
            (sum / size).powi(*k as i32)
        };
        let misses = self.conditions.iter().enumerate().map(|(index, (factors, signs))| {
            let value: f64 = factors.iter().map(relative).product();
            match value.partial_cmp(&0.0) {
                Some(order) if signs.has(order as i8) => 0.0,
                Some(_) if blind == Some(index) => BLIND_MISS,
                Some(_) => MISS + value.abs(),
                None => f64::INFINITY,
            }
        });
        misses.sum()
    }

    /// A value of an allowed sign, within a factor of `2^reach` of 1.
    fn draw(&self, var: Var, reach: i32, rng: &mut Rng) -> f64 {
        let signs = self.system.var_signs(var);
        let sign = match (signs.has(1), signs.has(-1)) {
            (false, false) => 0.0,
            _ if signs.has(0) && reach > 0 && rng.u8(..8) == 0 => 0.0,
            (true, negative) if !negative || reach == 0 || rng.bool() => 1.0,
            _ => -1.0,
        };
        let odd = if reach > 0 && rng.bool() { 1.5 } else { 1.0 };
        sign * odd * 2f64.powi(rng.i32(-reach..=reach))
    }

    fn start(&self, reach: i32, rng: &mut Rng) -> Vec<f64> {
        halt::spend(1 + self.vars.len() as u64 / 2);
        self.vars.iter().map(|&var| self.draw(var, reach, rng)).collect()
    }

    fn confirm(&self, x: &[f64]) -> Option<Witness> {
        let exact = |(&var, &x): (&Var, &f64)| Some((var, Q::try_from(x).ok()?));
        let point = Witness(self.vars.iter().zip(x).map(exact).collect::<Option<_>>()?);
        self.system.holds_at(&point).then_some(point)
    }
}

/// Tries the point of ones and a few others.
pub fn glance(system: &SignSystem) -> Option<Witness> {
    let (landscape, mut rng) = (Landscape::new(system), Rng::with_seed(0));
    let starts = [0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4]
        .into_iter()
        .map(|reach| landscape.start(reach, &mut rng));
    starts.filter(|x| landscape.height(x, None) == 0.0).find_map(|x| landscape.confirm(&x))
}

/// Random descent from random starts, until it succeeds or the budget ends.
pub fn descend(system: &SignSystem, seed: u64) -> Witness {
    let (landscape, mut rng) = (Landscape::new(system), Rng::with_seed(seed));
    let count = landscape.vars.len();
    let size =
        |&k: &usize| landscape.conditions[k].0.iter().map(|factor| factor.0.len()).sum::<usize>();
    let largest = (0..landscape.conditions.len()).max_by_key(size);
    loop {
        // A long expression is small wherever its terms cancel, which leads descent astray.
        // So half the runs wander at random among the solutions of the other conditions.
        let blind = largest.filter(|_| rng.bool());
        let mut x = landscape.start(rng.i32(1..8), &mut rng);
        let mut height = landscape.height(&x, blind);
        for _ in 0..STEPS * count {
            if height == 0.0 {
                break;
            }
            let mut next = x.clone();
            let stretch = 1.0 + 2f64.powi(rng.i32(-5..4));
            for _ in 0..rng.u8(1..=3) {
                let i = rng.usize(..count);
                next[i] = match rng.u8(..9) {
                    0 => landscape.draw(landscape.vars[i], 5, &mut rng),
                    1..5 => next[i] * stretch,
                    _ => next[i] / stretch,
                };
            }
            let lower = landscape.height(&next, blind);
            if lower <= height {
                (x, height) = (next, lower);
            }
        }
        if let Some(point) = (height == 0.0).then(|| landscape.confirm(&x)).flatten() {
            return point;
        }
    }
}

/// The simplest rational within a factor of 1 + 2^k.
fn near(value: &Q, k: isize) -> Q {
    halt::spend(30);
    let ratio = Q::ONE + Q::from(2).pow(k);
    if value.is_zero() { Q::ZERO } else { Q::simplest_in(value / &ratio, value * &ratio) }
}

/// Moves each coordinate of a solution to a simpler number nearby, where that is a solution too.
pub fn simplified(
    mut point: Witness,
    vars: &BTreeSet<Var>,
    holds: impl Fn(&Witness) -> bool,
) -> Witness {
    // Running out of budget here must not lose the solution.
    halt::within(SIMPLIFYING, || {
        let rounded = |k| Witness(point.0.iter().map(|(&var, q)| (var, near(q, k))).collect());
        if let Some(all_at_once) = CLOSENESS.into_iter().map(rounded).find(&holds) {
            point = all_at_once;
        }
        for &var in vars.iter().cycle().take(3 * vars.len()) {
            let value = point.get(var);
            let simpler = |q: &Q| line::complexity(q) < line::complexity(&value);
            let mut candidates = vec![Q::ONE];
            candidates.extend(CLOSENESS.map(|k| near(&value, k)));
            candidates.dedup();
            let moved =
                candidates.into_iter().filter(simpler).map(|q| point.with(var, q)).find(&holds);
            if let Some(moved) = moved {
                point = moved;
            }
        }
    });
    point
}
