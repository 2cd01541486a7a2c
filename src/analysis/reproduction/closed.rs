//! Closed populations, whose disease-free points form a family. The one that counts is where the
//! population would settle from its initial values if nobody had ever been infected.

use super::terms::{Term, Terms, quotient, sum};
use super::{Epidemic, at_zero};
use crate::algebra::exact::{Fraction, Poly};
use crate::algebra::{Expr, Facts, Ring, Sym, matrix};

/// The most laws whose every sum is tried in search of a head count.
const MAX_LAWS: usize = 10;

/// A linear combination of states that never changes: a weight for each state.
type Law = Vec<Expr>;

/// The name that stands for an initial value that was not given.
pub fn unknown_start(state: Sym) -> Sym {
    Sym::new(&format!("{state}(0)"))
}

/// A basis of the laws among the states at `places`, whose weights are free of the `varying` names.
/// Those that come last get a law each.
fn conserved(rates: &[Expr], places: &[usize], varying: &[Sym], facts: &Facts) -> Option<Vec<Law>> {
    let mut ring = Ring::new(facts);
    let weights: Vec<Sym> = (0..places.len()).map(|k| Sym::private("weight", k)).collect();
    let vars: Vec<_> = weights.iter().map(|&weight| ring.variable(weight)).collect();
    let weighted = places.iter().zip(&weights).map(|(&i, &weight)| &rates[i] * Expr::from(weight));
    let total = ring.fraction(&Expr::sum(weighted))?;
    let mut parts = vec![total.numerator().clone()];
    for var in total.numerator().vars() {
        if ring.atom_expr(var).has_any(varying) {
            parts = parts.iter().flat_map(|part| part.coefficients(var)).collect();
            parts.retain(|part| !part.is_zero());
        }
    }
    let row = |part: &Poly| vars.iter().map(|&var| Fraction::from(part.derivative(var))).collect();
    let mut rows: Vec<Vec<Fraction>> = parts.iter().map(row).collect();
    let pivots = matrix::eliminate(&ring, &mut rows)?;
    let law = |free: usize| {
        let mut law = vec![Expr::zero(); rates.len()];
        law[places[free]] = Expr::one();
        for (row, &pivot) in rows.iter().zip(&pivots) {
            law[places[pivot]] = -ring.factored(&row[free]);
        }
        law
    };
    Some((0..places.len()).filter(|k| !pivots.contains(k)).map(law).collect())
}

fn is_counted(laws: &[Law], place: usize) -> bool {
    laws.iter().any(|law| !law[place].is_zero())
}

impl Epidemic<'_> {
    /// What the uninfected states conserve while nobody is infected.
    pub(super) fn healthy_laws(&self, residuals: &[Expr]) -> Vec<Law> {
        let healthy = at_zero(self.infected);
        let rates: Vec<Expr> = residuals.iter().map(|rate| rate.subs(&healthy)).collect();
        let places: Vec<usize> = (0..rates.len()).filter(|&i| !self.is_infected(i)).collect();
        conserved(&rates, &places, &self.model.states, self.facts).unwrap_or_default()
    }

    /// The initial values with the infected and the recovered given back to the susceptible classes
    /// of their population, in the shares that those start with.
    pub(super) fn before_infection(
        &self,
        terms: &Terms,
        residuals: &[Expr],
        initial: &[Option<Expr>],
    ) -> Vec<Expr> {
        let (states, susceptible) = (&self.model.states, terms.susceptible());
        let was_infected = |i: usize| {
            let gains = |source| terms.slopes(i, source).any(|slope| slope.is_gain);
            !susceptible.contains(&i)
                && (self.is_infected(i) || self.infected_places().into_iter().any(gains))
        };
        let unknown = |i: usize| Expr::from(unknown_start(states[i]));
        let given = |i: usize| match &initial[i] {
            Some(value) if !was_infected(i) => value.clone(),
            None if susceptible.contains(&i) => unknown(i),
            _ => Expr::zero(),
        };
        let mut start: Vec<Expr> = (0..states.len()).map(given).collect();
        for law in self.populations(terms, residuals, &susceptible) {
            let members = || (0..states.len()).filter(|&i| !law[i].is_zero());
            let classes: Vec<usize> = members().filter(|i| susceptible.contains(i)).collect();
            let weighed = |i: usize| Some(&law[i] * initial[i].as_ref()?);
            let cases: Option<Vec<_>> =
                members().filter(|&i| was_infected(i)).map(weighed).collect();
            let spared: Option<Vec<_>> = classes.iter().copied().map(weighed).collect();
            let totals = cases.map(Expr::sum).zip(spared.map(Expr::sum));
            for &i in &classes {
                start[i] = match &totals {
                    Some((cases, spared)) if classes.len() == 1 => (cases + spared) / &law[i],
                    Some((cases, spared)) if !spared.is_zero() => {
                        &start[i] * (cases + spared) / spared
                    }
                    _ => unknown(i),
                };
            }
        }
        start
    }

    /// The totals of hosts. They leave out pathogens, and states that only count cases.
    ///
    /// With two ways out of a class, sums with ratios of rates for weights are conserved too, and
    /// mean nothing. So head counts come first, then weights that are mere units.
    fn populations(&self, terms: &Terms, residuals: &[Expr], susceptible: &[usize]) -> Vec<Law> {
        let (states, general) = (&self.model.states, self.general_rates());
        let restore = |(i, rate): (usize, &Expr)| rate + terms.removals(i);
        let restored: Vec<Expr> = general.iter().enumerate().map(restore).collect();
        let given: Vec<Expr> = restored.iter().map(|rate| rate.subs(self.values)).collect();
        let is_sink = |i: usize| !general.iter().any(|rate| rate.has(states[i]));
        let names = [&states[..], &self.model.parameters()].concat();
        let ways: [&dyn Fn() -> Vec<Law>; 5] = [
            &|| self.head_counts(residuals, &is_sink),
            &|| self.head_counts(&given, &is_sink),
            &|| self.totals(&general, &names, susceptible, &is_sink),
            &|| self.totals(&restored, &names, susceptible, &is_sink),
            &|| self.totals(&given, states, susceptible, &is_sink),
        ];
        let mut laws: Vec<Law> = Vec::new();
        for way in ways {
            if susceptible.iter().all(|&i| is_counted(&laws, i)) {
                break;
            }
            for law in way() {
                let classes = || susceptible.iter().filter(|&&i| !law[i].is_zero());
                if classes().count() > 0 && classes().all(|&i| !is_counted(&laws, i)) {
                    laws.push(law);
                }
            }
        }
        laws
    }

    /// The laws with every weight 0 or 1 that count some infected state and hold no other such law.
    /// Those with the fewest mere tallies in place of classes come first.
    fn head_counts(&self, rates: &[Expr], is_sink: &dyn Fn(usize) -> bool) -> Vec<Law> {
        let places: Vec<usize> = (0..rates.len()).collect();
        let basis = conserved(rates, &places, &self.model.states, self.facts).unwrap_or_default();
        // Each law of the basis is 1 at a state of its own, so a head count is a sum of some.
        let members = |chosen: usize| {
            let laws = || basis.iter().enumerate().filter(|(k, _)| chosen >> k & 1 == 1);
            let weight =
                |&i: &usize| self.facts.simplify(&Expr::sum(laws().map(|(_, law)| law[i].clone())));
            let is_member =
                |weight: Expr| (weight.is_zero() || weight.is_one()).then(|| weight.is_one());
            places.iter().map(weight).map(is_member).collect::<Option<Vec<bool>>>()
        };
        let choices = if basis.len() <= MAX_LAWS { 1 << basis.len() } else { 0 };
        let all: Vec<Vec<bool>> = (1..choices).filter_map(members).collect();
        let holds = |whole: &[bool], part: &[bool]| {
            whole != part && places.iter().all(|&i| whole[i] || !part[i])
        };
        let classes = |law: &[bool]| places.iter().filter(|&&i| law[i] && !is_sink(i)).count();
        let mut least: Vec<&Vec<bool>> = (all.iter())
            .filter(|law| !all.iter().any(|part| holds(law, part)))
            .filter(|law| self.infected_places().into_iter().any(|i| law[i]))
            .collect();
        least.sort_by_key(|law| std::cmp::Reverse(classes(law)));
        least
            .into_iter()
            .map(|law| law.iter().map(|&one| Expr::integer(u8::from(one))).collect())
            .collect()
    }

    /// The laws whose weights are free of the `varying` names, without the sinks that they can spare.
    fn totals(
        &self,
        rates: &[Expr],
        varying: &[Sym],
        susceptible: &[usize],
        is_sink: &dyn Fn(usize) -> bool,
    ) -> Vec<Law> {
        let laws =
            |places: &[usize]| conserved(rates, places, varying, self.facts).unwrap_or_default();
        let mut places: Vec<usize> = (0..rates.len()).collect();
        places.sort_by_key(|place| susceptible.contains(place));
        let mut found = laws(&places);
        for sink in (0..rates.len()).filter(|&i| is_sink(i)) {
            let others: Vec<usize> = places.iter().copied().filter(|&i| i != sink).collect();
            let fewer = laws(&others);
            let mut hosts = others.iter().filter(|&&i| !is_sink(i));
            if hosts.all(|&i| is_counted(&fewer, i) == is_counted(&found, i)) {
                (places, found) = (others, fewer);
            }
        }
        found
    }
}

impl Terms<'_> {
    /// What an infected state loses to no state of the model, as when the removed are left out.
    fn removals(&self, row: usize) -> Expr {
        let from_row = |term: &&Term, is_gain: bool| {
            term.slopes.iter().any(|slope| slope.source == row && slope.is_gain == is_gain)
        };
        let removed = |loss: &Term| {
            let share = |gain: &&Term| quotient(&gain.value, &loss.value).as_rational().is_some();
            let gains = self.list.iter().filter(|term| term.row != row && from_row(term, true));
            let gains: Vec<&Term> = gains.filter(share).collect();
            let is_named = !self.constants(&loss.value).is_empty();
            let arrives = sum(gains.iter().map(|gain| &gain.value)) == -&loss.value;
            if arrives || (is_named && !gains.is_empty()) {
                return Fraction::zero();
            }
            // Numbers that do not add up may be shedding, so only recovery is taken for a move.
            let recoveries = gains.iter().filter(|gain| !self.epidemic.is_infected(gain.row));
            -&sum(recoveries.map(|gain| &gain.value).chain([&loss.value]))
        };
        let losses = self.list.iter().filter(|term| term.row == row && from_row(term, false));
        let removals: Vec<Fraction> = losses.filter(|t| t.needs.is_empty()).map(removed).collect();
        self.ring.quotient(&sum(&removals))
    }
}
