//! R₀ as the spectral radius of the next-generation matrix F·V⁻¹ (van den Driessche and
//! Watmough 2002), with the split into F and V read off the equations.

use super::characteristic::factors;
use super::equilibria::{Solution, is_equilibrium, solve};
use super::linear::Linearisation;
use super::stability::stability;
use crate::algebra::exact::{Fraction, Poly, Signs};
use crate::algebra::matrix::{self, Matrix};
use crate::algebra::roots::real_roots;
use crate::algebra::{Cond, Expr, Facts, Func, Ring, Sym, Values};
use crate::model::{Model, listed, point_text};
use crate::syntax::source::Diagnostic;

pub struct Reproduction {
    pub number: Expr,
    pub disease_free: Vec<Expr>,
    /// When that point exists.
    pub exists: Cond,
    /// For each infected state: the rate of new infections, and the net transfer out.
    pub split: Vec<(Sym, Expr, Expr)>,
}

/// What the user may fix instead of leaving it to be found.
#[derive(Default)]
pub struct Choices {
    pub disease_free: Option<Vec<Expr>>,
    pub new_infections: Option<Vec<Expr>>,
}

/// `initial` is asked for only in a closed population. `model` keeps its parameters as names,
/// so that terms stay apart; `values` go in afterwards.
pub fn reproduction_number(
    model: &Model,
    values: &Values,
    infected: &[Sym],
    choices: Choices,
    initial: &dyn Fn() -> Vec<Option<Expr>>,
    facts: &Facts,
) -> Result<Reproduction, Diagnostic> {
    model.at(values).residuals()?;
    let named = infected;
    let infected = &match choices.new_infections {
        Some(_) => named.to_vec(),
        None => spreading(model, named, facts),
    };
    let rates: Vec<Expr> = infected.iter().map(|&state| rate_of(model, state)).collect();
    let new = choices.new_infections.unwrap_or_else(|| new_infections(&rates, infected, model));
    let out = |(new, rate): (&Expr, &Expr)| {
        Expr::sum(terms(rate, &model.states, infected).iter().map(|term| -term)) + new
    };
    let out: Vec<Expr> = new.iter().zip(&rates).map(out).collect();
    let susceptible: Vec<Sym> = model
        .states
        .iter()
        .copied()
        .filter(|s| !named.contains(s) && is_infected_from(*s, model, &new))
        .collect();
    let Solution { point, exists, free: open } = match choices.disease_free {
        Some(point) => {
            let healthy =
                named.iter().map(|&state| Cond::zero(Expr::from(state).subs(&model.bind(&point))));
            let fits =
                Cond::all(healthy.chain([is_equilibrium(&model.at(values), &point, facts)?]));
            if fits.doubt().is_none() && !facts.proves(&fits) {
                let message = format!(
                    "{} is not an equilibrium with {} at zero",
                    point_text(&point),
                    listed(named)
                );
                return Err(Diagnostic::new(message).help("leave out `at` to have the point found"));
            }
            Solution { point, exists: Cond::TRUE, free: Vec::new() }
        }
        None => disease_free(&model.at(values), named, &susceptible, initial, facts)?,
    };
    let mut at = values.clone();
    at.extend(model.bind(&point));
    let slopes = |rates: &[Expr]| -> Matrix {
        rates
            .iter()
            .map(|rate| infected.iter().map(|&x| facts.simplify(&rate.diff(x).subs(&at))).collect())
            .collect()
    };
    let (f, v) = (slopes(&new), slopes(&out));
    if f.iter().chain(&v).flatten().any(Expr::is_undefined) {
        return Err(Diagnostic::new(format!(
            "the rates have no derivative at the disease-free point {}",
            point_text(&point)
        )));
    }
    let advice =
        "name every infected state, or give the new infections yourself: `new = [beta*S*I, 0]`";
    let sources: Vec<usize> =
        (0..f.len()).filter(|&i| f[i].iter().any(|entry| !entry.is_zero())).collect();
    if new.iter().all(Expr::is_zero) {
        return Err(Diagnostic::new(format!(
            "no term in the equations of {} is a new infection",
            listed(infected)
        ))
        .help(advice));
    }
    // For a map, V is the part that does not survive a step: I − T, where x[n+1] = (F + T)x.
    let unit = |i: usize, j: usize| Expr::integer(u8::from(model.is_map && i == j));
    let v: Matrix = v
        .iter()
        .enumerate()
        .map(|(i, row)| row.iter().enumerate().map(|(j, e)| unit(i, j) + e).collect())
        .collect();
    let lasting =
        stability(&Linearisation::of_matrix(matrix::map(&v, |entry| -entry)), facts).roots.inside;
    // The theorem needs F ≥ 0, and transfers between infected states that are gains.
    let drains = |(i, row): (usize, &Vec<Expr>)| {
        (0..row.len()).any(|j| i != j && facts.signs(&row[j]) == Signs::POSITIVE)
    };
    let negative = f.iter().flatten().any(|entry| facts.signs(entry) == Signs::NEGATIVE);
    let is_sound = lasting.known() != Some(false) && !negative && !v.iter().enumerate().any(drains);
    let inverse = matrix::inverse(&v, facts).filter(|_| is_sound).ok_or_else(|| {
        let rules = "new infections and transfers must be gains, and the infected must die out without new infections";
        Diagnostic::new(format!("this split gives no R0: {rules}")).help(advice)
    })?;
    let number = spectral_radius(matrix::part(&matrix::product(&f, &inverse), &sources), facts);
    if number.has_any(&open) {
        return Err(Diagnostic::new(format!(
            "the population is closed, so R0 depends on its size: R0 = {number}"
        ))
        .help(format!("give initial values for {}", listed(&model.states))));
    }
    let split =
        infected.iter().zip(new).zip(out).map(|((&state, new), out)| (state, new, out)).collect();
    Ok(Reproduction { number, disease_free: point, exists, split })
}

fn rate_of(model: &Model, state: Sym) -> Expr {
    model.place(state).map_or_else(Expr::zero, |place| model.rates[place].undelayed())
}

/// Without the infected states that nobody else's infection comes from, such as a latent class
/// that a delay already accounts for. They have no part in R₀.
fn spreading(model: &Model, infected: &[Sym], facts: &Facts) -> Vec<Sym> {
    let healthy: Values = infected.iter().map(|&state| (state, Expr::zero())).collect();
    let mut kept = infected.to_vec();
    let is_dead_end = |kept: &[Sym], state: Sym| {
        let feeds =
            |&other: &Sym| !facts.vanishes(&rate_of(model, other).diff(state).subs(&healthy));
        let renews =
            new_infections(&[rate_of(model, state)], &[state], model)[0].diff(state).subs(&healthy);
        kept.len() > 1
            && renews.is_zero()
            && !kept.iter().filter(|&&other| other != state).any(feeds)
    };
    while let Some(place) = kept.iter().position(|&state| is_dead_end(&kept, state)) {
        kept.remove(place);
    }
    kept
}

/// The terms of a rate, with a common factor multiplied in where it only groups them, as in
/// I·(βS − γ). A product such as S·(β₁I + β₂A) or βy·(1 − x) stays one term.
fn terms(rate: &Expr, states: &[Sym], infected: &[Sym]) -> Vec<Expr> {
    let opened = |term: &Expr| {
        let (sums, others): (Vec<&Expr>, Vec<&Expr>) =
            term.factors().iter().partition(|f| f.terms().len() > 1 && f.has_any(states));
        let rest = Expr::product(others.into_iter().cloned());
        let groups = |sum: &Expr| {
            let has_losses = sum.terms().iter().any(|t| t.has_minus() && !t.has_any(infected));
            !rest.has_any(states) || (rest.has_any(infected) && has_losses)
        };
        match sums[..] {
            [sum] if groups(sum) => sum
                .terms()
                .iter()
                .flat_map(|inner| terms(&(&rest * inner), states, infected))
                .collect(),
            _ => vec![term.clone()],
        }
    };
    rate.terms().iter().flat_map(opened).collect()
}

/// A gain is a new infection if it is nonlinear in the states, or is birth from the state
/// itself (which in a map is survival), unless another infected state loses just that term.
fn new_infections(rates: &[Expr], infected: &[Sym], model: &Model) -> Vec<Expr> {
    let states = &model.states;
    let all: Vec<Vec<Expr>> = rates.iter().map(|rate| terms(rate, states, infected)).collect();
    let is_new = |term: &Expr, own: Sym| {
        let nonlinear = states.iter().any(|&x| term.diff(x).has_any(states));
        let moved = all.iter().flatten().any(|other| (other + term).is_zero());
        !term.has_minus()
            && term.has_any(infected)
            && (nonlinear || (term.has(own) && !model.is_map))
            && !moved
    };
    all.iter()
        .zip(infected)
        .map(|(terms, &own)| {
            let gains: Vec<&Expr> = terms.iter().filter(|term| is_new(term, own)).collect();
            // As in βSI − uβSI, a loss in proportion to a new infection prevents some of them.
            let prevents = |loss: &&Expr| {
                let moved = all.iter().flatten().any(|other| (other + *loss).is_zero());
                let like = |gain: &&Expr| {
                    !(*loss / *gain).has_any(states)
                        && states.iter().any(|&x| !infected.contains(&x) && gain.has(x))
                };
                loss.has_minus() && !moved && gains.iter().any(like)
            };
            Expr::sum(gains.iter().copied().chain(terms.iter().filter(prevents)).cloned())
        })
        .collect()
}

/// Whether new infections grow with `state` from zero, and so draw on it.
fn is_infected_from(state: Sym, model: &Model, new: &[Expr]) -> bool {
    let others: Values =
        model.states.iter().filter(|&&s| s != state).map(|&s| (s, Expr::one())).collect();
    new.iter()
        .flat_map(Expr::terms)
        .any(|term| !term.is_zero() && term.at(state, &Expr::zero()).subs(&others).is_zero())
}

/// The weights of the linear combinations of states that never change.
fn conserved(residuals: &[Expr], states: &[Sym], facts: &Facts) -> Option<Vec<Vec<Expr>>> {
    let mut ring = Ring::new(facts);
    let weights: Vec<Sym> = (0..states.len()).map(|i| Sym::private("weight", i)).collect();
    let vars: Vec<_> = weights.iter().map(|&weight| ring.variable(weight)).collect();
    let total = ring.fraction(&Expr::sum(
        residuals.iter().zip(&weights).map(|(rate, &w)| rate * Expr::from(w)),
    ))?;
    let mut parts = vec![total.numerator().clone()];
    for var in
        total.numerator().vars().into_iter().filter(|&var| ring.atom_expr(var).has_any(states))
    {
        parts = parts
            .iter()
            .flat_map(|part| part.coefficients(var))
            .filter(|part| !part.is_zero())
            .collect();
    }
    let row = |part: &Poly| vars.iter().map(|&var| Fraction::from(part.derivative(var))).collect();
    let mut rows: Vec<Vec<Fraction>> = parts.iter().map(row).collect();
    let pivots = matrix::eliminate(&ring, &mut rows)?;
    let law = |free: usize| {
        let weight = |i: usize| match pivots.iter().position(|&pivot| pivot == i) {
            Some(row) => -ring.factored(&rows[row][free]),
            None => Expr::integer(u8::from(i == free)),
        };
        (0..states.len()).map(weight).collect()
    };
    Some((0..states.len()).filter(|i| !pivots.contains(i)).map(law).collect())
}

/// The equilibrium without infection at which the most susceptibles are present.
fn disease_free(
    model: &Model,
    infected: &[Sym],
    susceptible: &[Sym],
    initial: &dyn Fn() -> Vec<Option<Expr>>,
    facts: &Facts,
) -> Result<Solution, Diagnostic> {
    let present = susceptible.iter().map(|&state| Cond::sign(state.into(), Signs::NON_NEGATIVE));
    let facts = &facts.with(&Cond::all(present));
    let residuals = model.residuals()?;
    let mut equations: Vec<Expr> =
        infected.iter().map(|&state| state.into()).chain(residuals.clone()).collect();
    let all = |equations: &[Expr]| solve(equations, &[], &model.states, facts, None).list;
    let mut list = all(&equations);
    if list.iter().any(|solution| !solution.free.is_empty()) {
        // Nobody is immune before the first case.
        let idle = |s: &&Sym| {
            !susceptible.contains(s) && list.iter().any(|solution| solution.free.contains(s))
        };
        let (start, laws) =
            (initial(), conserved(&residuals, &model.states, facts).unwrap_or_default());
        let immune: Vec<Expr> =
            model.states.iter().filter(idle).map(|&state| state.into()).collect();
        for law in laws {
            let term = |((weight, &state), start): ((&Expr, &Sym), &Option<Expr>)| match start {
                _ if weight.is_zero() => Some(Expr::zero()),
                start => Some(weight * (Expr::from(state) - start.clone()?)),
            };
            equations.extend(
                law.iter()
                    .zip(&model.states)
                    .zip(&start)
                    .map(term)
                    .collect::<Option<Vec<_>>>()
                    .map(Expr::sum),
            );
        }
        if equations.len() == infected.len() + residuals.len()
            && let [only] = susceptible
        {
            // With the removed left out of the model, all who are there at the start count.
            let total: Option<Vec<Expr>> = start.iter().cloned().collect();
            equations.extend(total.map(|all| Expr::from(*only) - Expr::sum(all)));
        }
        list = all(&equations);
        // Several susceptible classes keep the shares that they start with.
        let started = |&state: &Sym| Some((Expr::from(state), start[model.place(state)?].clone()?));
        let classes: Vec<(Expr, Expr)> = susceptible.iter().filter_map(started).collect();
        let shares = classes.iter().skip(1).map(|(x, x0)| x * &classes[0].1 - &classes[0].0 * x0);
        for equation in immune.into_iter().chain(shares) {
            equations.push(equation);
            match all(&equations) {
                fewer if list.iter().any(|s| !s.free.is_empty()) && !fewer.is_empty() => {
                    list = fewer
                }
                _ => drop(equations.pop()),
            }
        }
    }
    let alive = |s: &Solution| s.point.iter().filter(|c| !c.is_zero()).count();
    let most = list.iter().map(alive).max().unwrap_or(0);
    list.retain(|s| alive(s) == most);
    match &list[..] {
        [only] if !only.is_family() => Ok(only.clone()),
        [] => Err(Diagnostic::new(format!(
            "there is no equilibrium with {} at zero",
            listed(infected)
        ))
        .help("name every infected state")),
        _ => Err(Diagnostic::new(format!(
            "there are several disease-free equilibria: {}",
            listed(list.iter().map(|s| point_text(&s.point)))
        ))
        .help("choose one with the option `at = (…)`")),
    }
}

/// Of a matrix with no negative entry: its largest real eigenvalue (Perron and Frobenius).
fn spectral_radius(matrix: Matrix, facts: &Facts) -> Expr {
    let blocks =
        Linearisation::of_matrix(matrix::map(&matrix, |entry| facts.simplify(entry))).blocks(facts);
    let mut largest = Expr::zero();
    for factor in blocks.iter().flat_map(|block| factors(block, facts)) {
        let root = match &factor.plain[..] {
            [c, _] => -c,
            [c, b, _] if b.is_zero() => facts.simplify(&-c).sqrt(),
            [c, b, _] => {
                (b.opposite() + facts.simplify(&(b.powi(2) - Expr::integer(4) * c)).sqrt())
                    / Expr::integer(2)
            }
            p if p.iter().all(Expr::is_constant) => {
                real_roots(p).and_then(|mut roots| roots.pop()).unwrap_or_else(Expr::zero)
            }
            p if p[1..p.len() - 1].iter().all(Expr::is_zero) => {
                facts.simplify(&-&p[0]).pow(&Expr::ratio(1, p.len() as u64 - 1))
            }
            p => Expr::root(p.to_vec(), -1),
        };
        if root.is_undefined() || root.is_zero() || facts.signs(&root) == Signs::NEGATIVE {
            continue;
        }
        let root = if matches!(root.kind(), crate::algebra::Kind::Power(..)) {
            root
        } else {
            facts.simplify(&root)
        };
        largest = if largest.is_zero() { root } else { Expr::call(Func::Max, vec![largest, root]) };
    }
    largest
}
