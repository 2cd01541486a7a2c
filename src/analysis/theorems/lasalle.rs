//! LaSalle's step: which bounded complete solutions satisfy some equations at all times.
//!
//! An equation that holds at all times has a derivative that does too. A product of analytic
//! functions of time vanishes only if one of them does; with delays, bounded complete solutions are
//! analytic too (Nussbaum 1973).

use super::PhaseSpace;
use super::inequality::as_side;
use super::rest::RestPoint;
use super::terms::{Shapes, common_lag, variables};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Kind, Ring, Sym, Values};

/// What one equation says.
enum Reading {
    Nothing,
    Impossible,
    Value(Sym, Expr),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Unread(Expr),
}

#[derive(Clone)]
struct Chase<'a> {
    rest: &'a RestPoint,
    wanted: &'a [usize],
    /// Of the states that are not yet solved for.
    space: PhaseSpace,
    equations: Vec<Expr>,
    solved: Values,
    order: Vec<Sym>,
}

/// The order in which the `wanted` states are shown to be at the point, if they all are.
pub(super) fn lasalle(rest: &RestPoint, equations: &[Expr], wanted: &[usize]) -> Option<Vec<Sym>> {
    let (solved, order) = Default::default();
    let equalities = rest.space.limits.iter().filter_map(|limit| match limit {
        Cond::Sign(value, Signs::ZERO) => Some(value.clone()),
        _ => None,
    });
    let equations = equations.iter().cloned().chain(equalities).collect();
    Chase { rest, wanted, space: rest.centred(), equations, solved, order }.run()
}

impl Chase<'_> {
    fn is_home(&self, k: usize) -> bool {
        let value = self.solved.get(&self.rest.space.states()[k]);
        value.is_some_and(|value| self.space.facts.vanishes(&(value - &self.rest.at[k])))
    }

    fn run(mut self) -> Option<Vec<Sym>> {
        while !self.wanted.iter().all(|&k| self.is_home(k)) {
            let (mut values, mut choices, mut unread) = (Vec::new(), Vec::new(), Vec::new());
            let sides = self.space.limits.iter().filter_map(as_side).map(|(side, _)| side);
            let tight = sides.filter(|side| self.space.always(side, Signs::NON_POSITIVE));
            let mut pending: Vec<Expr> = tight.chain(self.equations.iter().cloned()).collect();
            pending.reverse();
            while let Some(equation) = pending.pop() {
                match self.read(&equation) {
                    Reading::Nothing => {}
                    Reading::Impossible => return Some(self.order),
                    Reading::All(parts) => pending.extend(parts),
                    Reading::Value(state, value) => values.push((state, value, equation)),
                    Reading::Any(factors) => choices.push((factors, equation)),
                    Reading::Unread(equation) => unread.push(equation),
                }
            }
            let best = values
                .iter()
                .min_by_key(|(_, value, _)| variables(&self.space, value).len())
                .cloned();
            self.equations =
                values.into_iter().map(|(.., equation)| equation).chain(unread).collect();
            if let Some((state, value, _)) = best {
                self.equations.extend(choices.into_iter().map(|(_, equation)| equation));
                if !self.solve(state, value) {
                    return Some(self.order);
                }
                continue;
            }
            let is_analytic = self.space.is_flow()
                && self.space.model.rates.iter().all(|rate| is_analytic(&self.space, rate));
            let (factors, _) = choices.pop().filter(|(factors, _)| {
                is_analytic && factors.iter().all(|f| self::is_analytic(&self.space, f))
            })?;
            self.equations.extend(choices.into_iter().map(|(_, equation)| equation));
            let branch = |factor: Expr| {
                Self { equations: [&self.equations[..], &[factor]].concat(), ..self.clone() }.run()
            };
            return factors
                .into_iter()
                .map(branch)
                .collect::<Option<Vec<_>>>()?
                .into_iter()
                .max_by_key(Vec::len);
        }
        self.order
            .retain(|state| self.wanted.iter().any(|&k| self.rest.space.states()[k] == *state));
        Some(self.order)
    }

    /// False if the value is outside the set.
    fn solve(&mut self, state: Sym, value: Expr) -> bool {
        let (space, one) = (&self.space, Values::from([(state, value.clone())]));
        self.equations.push(space.model.rate_of(&(Expr::from(state) - &value)));
        self.equations.iter_mut().for_each(|equation| *equation = space.put(equation, &one));
        self.solved.values_mut().for_each(|known| *known = space.put(known, &one));
        let set = space.set().subs(&one);
        let is_outside = set
            .conjuncts()
            .iter()
            .any(|limit| limit.exprs().iter().all(|e| !space.varies(e)) && space.excludes(limit));
        self.space = space.restricted(&one);
        self.solved.extend(one);
        self.order.push(state);
        !is_outside
    }

    fn read(&self, equation: &Expr) -> Reading {
        let space = &self.space;
        // It holds at all times, so a lag that all its states share can go.
        let equation = if common_lag(space, equation).is_some() {
            equation.undelayed()
        } else {
            equation.clone()
        };
        let mut ring = Ring::new(&space.facts);
        let Some(fraction) = ring.fraction(&equation).filter(|fraction| !fraction.is_zero()) else {
            return Reading::Nothing;
        };
        let open = ring.open_factors(&fraction).1.into_iter().filter(|(_, power)| *power > 0);
        let mut factors: Vec<Expr> = open.map(|(factor, _)| ring.expr(&factor)).collect();
        factors.retain(|factor| {
            ![Signs::POSITIVE, Signs::NEGATIVE].iter().any(|side| space.always(factor, *side))
        });
        match &factors[..] {
            [] => Reading::Impossible,
            _ if !factors.iter().all(|factor| space.varies(factor)) => Reading::Nothing,
            [one] => self.read_factor(one),
            _ => Reading::Any(factors),
        }
    }

    fn read_factor(&self, factor: &Expr) -> Reading {
        let space = &self.space;
        let factor =
            if common_lag(space, factor).is_some() { factor.undelayed() } else { factor.clone() };
        let terms: Vec<Expr> = Shapes::default()
            .of(space, &factor)
            .into_iter()
            .map(|t| t.coefficient * t.shape)
            .collect();
        let is_semidefinite =
            |side: &Signs| terms.iter().all(|term| space.without_limits().always(term, *side));
        if terms.len() > 1 && [Signs::NON_NEGATIVE, Signs::NON_POSITIVE].iter().any(is_semidefinite)
        {
            return Reading::All(terms);
        } else if factor.is_delayed() {
            return Reading::Unread(factor);
        }
        let is_strict = |slope: &Expr| {
            [Signs::POSITIVE, Signs::NEGATIVE].iter().any(|side| space.always(slope, *side))
        };
        let states: Vec<Sym> =
            variables(space, &factor).iter().filter_map(Expr::as_symbol).collect();
        for &state in &states {
            let slope = factor.diff(state);
            if !slope.has(state) && is_strict(&slope) {
                return Reading::Value(
                    state,
                    space.facts.simplify(&(-factor.at(state, &Expr::zero()) / slope)),
                );
            }
        }
        // A strictly monotone function of one state has no zero but the one at the point.
        if let [state] = states[..]
            && let Some(home) = self.rest.values().get(&state)
            && space.facts.vanishes(&factor.at(state, home))
            && let line = space.without_limits()
            && line.smoothness_of(std::slice::from_ref(&factor)).known() == Some(true)
            && [Signs::POSITIVE, Signs::NEGATIVE]
                .iter()
                .any(|side| line.always(&factor.diff(state), *side))
        {
            return Reading::Value(state, home.clone());
        }
        Reading::Unread(factor)
    }
}

/// Of a formula that is smooth on the set.
fn is_analytic(space: &PhaseSpace, formula: &Expr) -> bool {
    let has_edge = |part: &Expr| match part.kind() {
        _ if !space.varies(part) => false,
        Kind::Power(base, exponent) => {
            exponent.as_integer().is_none() && !space.always(base, Signs::POSITIVE)
        }
        _ => part.is_piecewise(),
    };
    formula.find(has_edge).is_none()
}
