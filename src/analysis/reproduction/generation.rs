//! The matrices F and V at a disease-free point, and the hypotheses on them.
//!
//! If F ≥ 0 and V is a nonsingular M-matrix, then F − V is stable just when ρ(F·V⁻¹) < 1. For a map
//! V = I − T, and T ≥ 0 as well. Delays change nothing if every delayed term is a gain (Smith 1995).

use super::disease_free::DiseaseFree;
use super::radius::{by_routes, spectral_radius};
use super::{Epidemic, Flows, Refusal, at_zero, has_power_of_zero};
use crate::algebra::exact::Signs;
use crate::algebra::matrix::{self, Matrix};
use crate::algebra::{Cond, Expr, Facts, Lumps, Ring, Sym, Values};
use crate::halt;
use crate::model::Dynamics;
use crate::numerics::eigen::irreducible_blocks;

/// The work for writing R₀ as a sum over routes. Without it R₀ is one fraction.
const ROUTES_BUDGET: u64 = 1_000_000;

/// What the theorem asks of a split.
#[derive(Clone)]
pub enum Hypothesis {
    /// An entry of F is not negative.
    NewIsGain {
        to: Sym,
        from: Sym,
        slope: Expr,
    },
    /// An entry of V off its diagonal is not positive.
    TransferIsGain {
        to: Sym,
        from: Sym,
        slope: Expr,
    },
    /// In a map, the share of a state that stays in it is not negative.
    Survives {
        state: Sym,
        share: Expr,
    },
    /// Without new infections these states die out.
    DieOut(Vec<Sym>),
    DelayedIsGain {
        to: Sym,
        from: Sym,
        lag: Expr,
    },
}

pub struct Generation<'a> {
    epidemic: &'a Epidemic<'a>,
    /// The places of the infected states that lead to new infections, which index `f` and `v`.
    places: Vec<usize>,
    /// The places of the others, such as a latent class that a delay already accounts for.
    pub dead_ends: Vec<usize>,
    /// In the parameters and the uninfected states.
    f: Matrix,
    v: Matrix,
}

impl<'a> Generation<'a> {
    pub fn new(epidemic: &'a Epidemic, split: &[Flows]) -> Self {
        let (named, healthy) = (epidemic.infected_places(), at_zero(epidemic.infected));
        let slopes = |rate: &Expr| -> Vec<Expr> {
            let slope = |&state: &Sym| match rate.diff(state).subs(&healthy) {
                // As with I^p, which has a slope for some values of p.
                open if open.is_undefined() || has_power_of_zero(&open) => rate.diff(state),
                slope => Facts::default().simplify(&slope),
            };
            epidemic.infected.iter().map(slope).collect()
        };
        let f: Matrix = split.iter().map(|flows| slopes(&flows.new)).collect();
        let v: Matrix = split.iter().map(|flows| slopes(&flows.out)).collect();
        let (n, rates) = (named.len(), &epidemic.model.rates);
        // Delayed terms may cancel in `v`, and still link two states.
        let feeds = |j: usize, i: usize| {
            let (rate, state) = (&rates[named[i]], epidemic.infected[j]);
            !v[i][j].is_zero() || (rate.is_delayed() && rate.has(state))
        };
        let mut kept: Vec<usize> = (0..n).filter(|&j| f.iter().any(|r| !r[j].is_zero())).collect();
        while let Some(j) = (0..n).find(|j| !kept.contains(j) && kept.iter().any(|&i| feeds(*j, i)))
        {
            kept.push(j);
        }
        kept.sort_unstable();
        Self {
            epidemic,
            places: kept.iter().map(|&k| named[k]).collect(),
            dead_ends: (0..n).filter(|k| !kept.contains(k)).map(|k| named[k]).collect(),
            f: matrix::part(&f, &kept),
            v: matrix::part(&v, &kept),
        }
    }

    /// Whether some new infection leads back to its own source, with these states given.
    pub fn renews(&self, states: &Values) -> bool {
        let links = |entry: &Expr| {
            let there = entry.subs(states);
            !there.is_zero() && !there.is_undefined()
        };
        let (f, v) = (matrix::map(&self.f, links), matrix::map(&self.v, links));
        let blocks = irreducible_blocks(f.len(), |i, j| f[i][j] || v[i][j]);
        blocks.iter().any(|block| matrix::part(&f, block).concat().contains(&true))
    }

    fn state(&self, index: usize) -> Sym {
        self.epidemic.model.states[self.places[index]]
    }

    /// R₀, and what the hypotheses ask of parameters without values.
    pub fn at(&self, found: &DiseaseFree) -> Result<(Expr, Cond), Refusal> {
        let (facts, point) = (&found.facts, self.epidemic.model.bind(&found.point));
        let there = |entry: &Expr| facts.simplify(&entry.subs(self.epidemic.values).subs(&point));
        let (f, v) = (matrix::map(&self.f, there), matrix::map(&self.v, there));
        if f.iter().chain(&v).flatten().any(|e| e.is_undefined() || has_power_of_zero(e)) {
            return Err(Refusal::NoDerivative(found.point.clone()));
        }
        let (mut provided, mut given) = (Vec::new(), facts.with(&found.attracts));
        for (hypothesis, cond) in self.hypotheses(&f, &v, found) {
            let cond = given.reduce(&cond);
            match cond.known() {
                Some(false) => return Err(Refusal::Fails(hypothesis)),
                None if cond.exprs().is_empty() => return Err(Refusal::Undecided(hypothesis)),
                _ => given.assume(&cond),
            }
            provided.push(cond);
        }
        let singular = || Hypothesis::DieOut((0..v.len()).map(|k| self.state(k)).collect());
        let lumps = Lumps::of(f.iter().chain(&v).flatten(), facts);
        let number = match &lumps {
            Some(lumps) => {
                let [f, v] = [&f, &v].map(|own| matrix::map(own, |entry| lumps.hidden(entry)));
                next_generation_radius(&f, &v, &lumps.facts).map(|number| lumps.shown(&number))
            }
            None => next_generation_radius(&f, &v, facts),
        };
        Ok((number.ok_or_else(|| Refusal::Fails(singular()))?, Cond::all(provided)))
    }

    fn hypotheses(&self, f: &Matrix, v: &Matrix, found: &DiseaseFree) -> Vec<(Hypothesis, Cond)> {
        let (n, mut all) = (f.len(), Vec::new());
        let mut require_gain = |hypothesis: Hypothesis, value: &Expr| {
            if !value.is_zero() {
                all.push((hypothesis, Cond::sign(value.clone(), Signs::NON_NEGATIVE)));
            }
        };
        for i in 0..n {
            let is_cohort = self.is_cohort(i, v, found);
            for j in 0..n {
                let (to, from) = (self.state(i), self.state(j));
                require_gain(Hypothesis::NewIsGain { to, from, slope: f[i][j].clone() }, &f[i][j]);
                let slope = v[i][j].opposite();
                if i != j {
                    require_gain(
                        Hypothesis::TransferIsGain { to, from, slope: slope.clone() },
                        &slope,
                    );
                } else {
                    match self.epidemic.model.dynamics {
                        Dynamics::Flow => {}
                        Dynamics::Map => {
                            let share = found.facts.simplify(&(Expr::one() + slope));
                            require_gain(
                                Hypothesis::Survives { state: to, share: share.clone() },
                                &share,
                            );
                        }
                    }
                }
                for part in found.system.delayed.iter().filter(|p| !p.lag.is_zero() && !is_cohort) {
                    let hypothesis =
                        Hypothesis::DelayedIsGain { to, from, lag: part.written.clone() };
                    require_gain(hypothesis, &part.matrix[self.places[i]][self.places[j]]);
                }
            }
        }
        for block in irreducible_blocks(n, |i, j| !v[i][j].is_zero()) {
            let states = block.iter().map(|&k| self.state(k)).collect();
            let minors = leading_minors_are_positive(&matrix::part(v, &block), &found.facts);
            all.push((Hypothesis::DieOut(states), minors));
        }
        all
    }

    /// Whether the delayed losses of a state are just those who entered it a fixed time ago and
    /// survived. The state is then an integral of past gains, for which the theorem holds as well.
    fn is_cohort(&self, i: usize, v: &Matrix, found: &DiseaseFree) -> bool {
        let (system, row) = (&found.system, self.places[i]);
        let balances = |(j, &column): (usize, &usize)| {
            let present = &system.present[row][column] + &v[i][j];
            let survivors = system
                .delayed
                .iter()
                .map(|part| &part.matrix[row][column] * (&v[i][i] * &part.lag).exp());
            let mut parts: Vec<Expr> = survivors.chain([present]).collect();
            parts.retain(|part| !found.facts.vanishes(part));
            (i == j || v[i][j].is_zero())
                && parts.len() <= 2
                && found.facts.vanishes(&Expr::sum(parts))
        };
        !system.delayed.is_empty() && self.places.iter().enumerate().all(balances)
    }
}

/// `None` if V is singular.
fn next_generation_radius(f: &Matrix, v: &Matrix, facts: &Facts) -> Option<Expr> {
    let inverse = matrix::inverse(v, facts)?;
    let infectable: Vec<usize> =
        (0..f.len()).filter(|&i| !f[i].iter().all(Expr::is_zero)).collect();
    let number = spectral_radius(&matrix::part(&matrix::product(f, &inverse), &infectable), facts);
    let routes = || by_routes(&number, f, &inverse, &infectable, facts);
    Some(halt::within(ROUTES_BUDGET, routes).flatten().unwrap_or(number))
}

/// For a matrix with nothing positive off its diagonal, that it is a nonsingular M-matrix. The
/// pivots of elimination are the quotients of those minors.
fn leading_minors_are_positive(v: &Matrix, facts: &Facts) -> Cond {
    let mut ring = Ring::new(facts);
    let Some(mut rows) = matrix::fractions(&mut ring, v) else { return Cond::FALSE };
    let mut positive = Vec::new();
    while let Some(mut last) = rows.pop() {
        let Some((pivot, inverse)) = last.pop().and_then(|p| Some((p.clone(), p.inverse()?)))
        else {
            return Cond::FALSE;
        };
        positive.push(Cond::positive(ring.factored(&pivot)));
        for row in &mut rows {
            let Some(entry) = row.pop().filter(|entry| !entry.is_zero()) else { continue };
            let multiple = &entry * &inverse;
            row.iter_mut().zip(&last).for_each(|(a, b)| *a = &*a - &(&multiple * b));
        }
    }
    Cond::all(positive)
}
