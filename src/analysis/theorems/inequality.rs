//! Inequalities that are to hold at every state of a set, and states at which they fail.

use super::{Phase, PhaseSpace};
use crate::algebra::exact::{Poly, Signs, Var};
use crate::algebra::{Cond, Expr, Facts, Func, Kind, Ring, Sym, Values, roots};
use crate::halt;
use crate::model::delayed_values;

/// The work for proving one inequality, and for turning one into conditions on the parameters.
pub(super) const PROOF_BUDGET: u64 = 1_000_000;
/// The work for finding one example.
const EXAMPLE_BUDGET: u64 = 3_000_000;

/// A set of states in which each delayed value is a variable of its own, bound by the same limits.
pub(super) struct StateSet {
    facts: Facts,
    states: Vec<Sym>,
    time: Sym,
    lags: Vec<Expr>,
    /// The states, their earlier values, and the time.
    variables: Vec<Sym>,
    /// The variables that an equality has removed.
    solved: Values,
}

/// One end of the range of a variable.
#[derive(Clone)]
pub(super) struct End {
    pub value: Expr,
    pub is_open: bool,
}

/// `cond` as `side >= 0` or `side > 0`, and whether it is the latter.
pub(super) fn as_side(cond: &Cond) -> Option<(Expr, bool)> {
    let Cond::Sign(value, signs) = cond else { return None };
    match signs.and(Signs::NON_ZERO) {
        Signs::POSITIVE => Some((value.clone(), !signs.has(0))),
        Signs::NEGATIVE => Some((value.opposite(), !signs.has(0))),
        _ => None,
    }
}

/// Whether it is a polynomial of the first degree in these names together.
pub(super) fn is_affine(value: &Expr, names: &[Sym]) -> bool {
    let is_curved = |part: &Expr| {
        part.has_any(names)
            && !matches!(
                part.kind(),
                Kind::Symbol(_) | Kind::Sum(_) | Kind::Product(_) | Kind::Label(..)
            )
    };
    value.find(is_curved).is_none()
        && value
            .symbols()
            .iter()
            .all(|name| !names.contains(name) || !value.diff(*name).has_any(names))
}

pub(super) fn at_least_zero(is_strict: bool) -> Signs {
    if is_strict { Signs::POSITIVE } else { Signs::NON_NEGATIVE }
}

/// The name of a state's value at the lag with this number.
fn earlier(state: Sym, lag: usize) -> Sym {
    Sym::private(&format!("{state}@"), lag)
}

impl StateSet {
    /// The part of `space` whose present state satisfies `place`, for questions about `values`.
    pub fn new(space: &PhaseSpace, place: &Cond, values: &[&Expr]) -> Self {
        let (states, time) = (space.states().to_vec(), space.model.time);
        halt::spend(states.len() as u64);
        let limits = Cond::all(space.limits.iter().cloned());
        let (facts, variables) = (space.facts.with(&limits), [&states[..], &[time]].concat());
        let mut set =
            Self { facts, states, time, lags: Vec::new(), variables, solved: Values::new() };
        for value in delayed_values(values.iter().copied().chain(place.exprs())) {
            if let Kind::Delayed { lag, .. } = value.kind()
                && !set.lags.contains(lag)
            {
                let copy = |&state: &Sym| (state, earlier(state, set.lags.len()));
                let copies: Vec<(Sym, Sym)> = set.states.iter().map(copy).collect();
                for &(state, copy) in &copies {
                    set.facts.symbols.insert(copy, set.facts.of_symbol(state));
                    set.variables.push(copy);
                }
                set.facts
                    .assume(&limits.subs(&copies.iter().map(|&(s, c)| (s, c.into())).collect()));
                set.lags.push(lag.clone());
            }
        }
        for part in place.conjuncts() {
            let part = part.map(&mut |e| set.flat(e));
            match &part {
                Cond::Sign(value, Signs::ZERO) if set.solve(value) => {}
                _ => set.facts.assume(&part),
            }
        }
        set
    }

    /// In the variables of the set.
    fn flat(&self, value: &Expr) -> Expr {
        let named = value.rewrite(&mut |part| match part.kind() {
            Kind::Delayed { state, lag, .. } => {
                let place = self.lags.iter().position(|known| known == lag)?;
                Some(earlier(*state, place).into())
            }
            _ if !part.is_delayed() => Some(part.clone()),
            _ => None,
        });
        named.subs(&self.solved)
    }

    fn varies(&self, value: &Expr) -> bool {
        value.has_any(&self.variables)
    }

    /// Removes a state by `value` = 0, if that is linear in one.
    fn solve(&mut self, value: &Expr) -> bool {
        let linear = |&state: &Sym| {
            let slope = value.has(state).then(|| value.diff(state))?;
            (is_affine(value, &[state]) && self.facts.signs(&slope).is_strict())
                .then(|| (state, value.at(state, &Expr::zero()).opposite() / slope))
        };
        let found = self.states.iter().filter_map(linear).find(|(_, root)| !root.is_undefined());
        let Some((state, root)) = found else { return false };
        let one = Values::from([(state, root.clone())]);
        let before = std::mem::take(&mut self.facts.conditions);
        before.iter().for_each(|cond| self.facts.assume(&cond.subs(&one)));
        self.facts.assume(&Cond::sign(root, self.facts.of_symbol(state)).merged());
        self.solved.values_mut().for_each(|known| *known = known.subs(&one));
        self.solved.extend(one);
        true
    }

    /// The states that its equalities remove, in terms of the others.
    pub fn solved(self) -> Values {
        self.solved
    }

    /// `value` in the states that are left, for showing.
    pub fn reduced(&self, value: &Expr) -> Expr {
        value.subs(&self.solved)
    }

    /// Whether `cond` holds throughout, wherever its formulas have values.
    pub fn proves(&self, cond: &Cond) -> bool {
        if let Cond::Sign(value, signs) = cond {
            let value = self.flat(value);
            if value.is_undefined() {
                return false;
            } else if self.facts.signs(&value).within(*signs)
                || self.facts.proved_signs(&value, PROOF_BUDGET).within(*signs)
            {
                return true;
            }
        }
        self.facts.rules_out(&cond.map(&mut |e| self.flat(e)).not(), PROOF_BUDGET)
    }

    /// The least and greatest value of a variable, as far as one linear limit gives each.
    pub fn range(&self, name: Sym) -> [Option<End>; 2] {
        let (own, zero) = (self.facts.of_symbol(name), || Expr::zero());
        let at_zero =
            |side: i8| (!own.has(side)).then(|| End { value: zero(), is_open: !own.has(0) });
        let mut ends = [at_zero(-1), at_zero(1)];
        let mut sides: Vec<(Expr, bool)> =
            self.facts.conditions.iter().filter_map(as_side).collect();
        // A limit on this variable alone is the sharpest, and so is used last.
        sides.retain(|(side, _)| side.has(name) && is_affine(side, &self.variables));
        let others = |side: &Expr| {
            Vec::from_iter(self.variables.iter().copied().filter(|&v| v != name && side.has(v)))
        };
        sides.sort_by_key(|(side, _)| others(side).is_empty());
        for (side, is_open) in sides {
            let (slope, others) = (side.diff(name), others(&side));
            let only_costs = |&other: &Sym| {
                let slope = side.diff(other);
                !self.varies(&slope)
                    && !self.facts.signs(&slope).times(self.facts.of_symbol(other)).has(1)
            };
            let sign = self.facts.signs(&slope);
            if !self.varies(&slope) && sign.is_strict() && others.iter().all(only_costs) {
                let origin: Values =
                    others.into_iter().chain([name]).map(|v| (v, zero())).collect();
                let value = side.subs(&origin).opposite() / slope;
                ends[usize::from(sign == Signs::NEGATIVE)] = Some(End { value, is_open });
            }
        }
        ends
    }

    /// Conditions on the parameters under which `value` has one of `signs` throughout.
    pub fn sufficient(&self, value: &Expr, signs: Signs) -> Cond {
        let (value, is_strict) = (self.flat(value), !signs.has(0));
        let side = |sign: i8| {
            let oriented = Expr::integer(sign) * &value;
            let find = || signs.has(sign).then(|| self.positive(&oriented, is_strict)).flatten();
            halt::within(PROOF_BUDGET, find).flatten().unwrap_or(Cond::FALSE)
        };
        Cond::any([side(1), side(-1)])
    }

    /// Takes out the factors whose signs are known, and then one variable after another.
    fn positive(&self, value: &Expr, is_strict: bool) -> Option<Cond> {
        if !self.varies(value) {
            return Some(Cond::sign(value.clone(), at_least_zero(is_strict)));
        }
        let mut ring = Ring::new(&self.facts);
        let fraction = ring.fraction(value)?;
        if fraction.is_zero() {
            return Some(Cond::exactly(!is_strict));
        }
        let (sign, open) = ring.open_factors(&fraction);
        let (mut poly, mut needs) = (Poly::constant(sign.into()), Vec::new());
        for (factor, power) in open {
            let (written, mut own) = (ring.expr(&factor), ring.proved_signs(&factor));
            if power < 0 && !self.varies(&written) {
                needs.push(Cond::sign(written.clone(), Signs::NON_ZERO));
            }
            if power < 0 || !is_strict {
                own = own.and(Signs::NON_ZERO);
            }
            match own {
                Signs::NEGATIVE if power % 2 != 0 => poly = -poly,
                Signs::NEGATIVE | Signs::POSITIVE => {}
                _ if power % 2 != 0 => poly = poly * factor,
                _ if power < 0 || !is_strict => {}
                _ => needs.push(Cond::any([
                    self.positive(&written, true)?,
                    self.positive(&-written, true)?,
                ])),
            }
        }
        let varying = poly.vars().into_iter().filter(|&var| self.varies(&ring.atom_expr(var)));
        needs.push(match varying.min_by_key(|&var| poly.degree(var)) {
            Some(var) => self.positive_along(&ring, &poly, var, is_strict)?,
            None => Cond::sign(ring.expr(&poly), at_least_zero(is_strict)),
        });
        Some(Cond::all(needs))
    }

    fn range_of_atom(&self, atom: &Expr) -> [Option<End>; 2] {
        let end = |value: i64, is_open: bool| Some(End { value: Expr::integer(value), is_open });
        let signs = self.facts.signs(atom);
        match atom.kind() {
            Kind::Symbol(name) => self.range(*name),
            Kind::Call(Func::Sin | Func::Cos, _) => [end(-1, false), end(1, false)],
            Kind::Call(Func::Exp, u) if !self.facts.signs(&u[0]).has(1) => {
                [end(0, true), end(1, false)]
            }
            _ if !signs.has(-1) => [end(0, !signs.has(0)), None],
            _ => [None, None],
        }
    }

    /// A line, or a parabola that opens downwards, is least at an end. On a half-line it is enough
    /// that no coefficient is negative, and anywhere that a parabola has no two roots.
    fn positive_along(&self, ring: &Ring, poly: &Poly, var: Var, is_strict: bool) -> Option<Cond> {
        let c: Vec<Expr> = poly.coefficients(var).iter().map(|part| ring.expr(part)).collect();
        let [low, high] = self.range_of_atom(&ring.atom_expr(var));
        let at = |end: &End| Expr::polynomial(&c, &end.value);
        let mut ways = Vec::new();
        if let (Some(low), Some(high), ..=3) = (&low, &high, c.len()) {
            let mut all =
                vec![self.positive(&-c.get(2).cloned().unwrap_or_else(Expr::zero), false)?];
            for end in [low, high] {
                all.push(self.positive(&at(end), is_strict && !end.is_open)?);
            }
            if is_strict && low.is_open && high.is_open {
                all.push(self.positive(&(at(low) + at(high)), true)?);
            }
            ways.push(Cond::all(all));
        }
        if let Some(low) = low.as_ref().filter(|_| high.is_none() || c.len() > 2) {
            let (mut derivative, mut slopes) = (c.clone(), Vec::new());
            while !derivative.is_empty() {
                slopes.push(Expr::polynomial(&derivative, &low.value));
                derivative = roots::derivative(&derivative);
            }
            let mut all = slopes
                .iter()
                .map(|slope| self.positive(slope, false))
                .collect::<Option<Vec<_>>>()?;
            if is_strict {
                let some = if low.is_open { Expr::sum(slopes) } else { at(low) };
                all.push(self.positive(&some, true)?);
            }
            ways.push(Cond::all(all));
        }
        if let [c0, c1, c2] = &c[..] {
            let gap = Expr::integer(4) * c0 * c2 - c1.powi(2);
            ways.push(Cond::all([self.positive(c2, true)?, self.positive(&gap, is_strict)?]));
        }
        Some(Cond::any(ways))
    }

    /// Simple members, each with the condition on the parameters for being one. The time is 0.
    pub fn examples(&self, space: &PhaseSpace) -> Vec<(Phase, Cond)> {
        if self.lags.iter().any(|lag| space.varies(lag)) {
            return Vec::new();
        }
        let apart = self.lags.iter().enumerate().flat_map(|(k, lag)| {
            let others =
                self.lags[..k].iter().map(move |other| Cond::sign(lag - other, Signs::NON_ZERO));
            others.chain([Cond::positive(lag.clone())])
        });
        let signs = self.facts.symbols.iter().map(|(&name, &signs)| Cond::sign(name.into(), signs));
        let signs =
            signs.filter(|cond| cond.symbols().iter().all(|name| !self.solved.contains_key(name)));
        let stated =
            self.facts.conditions.iter().filter(|cond| !space.facts.conditions.contains(cond));
        let start = Values::from([(self.time, Expr::zero())]);
        let wanted = Cond::all(signs.chain(stated.cloned()).chain(apart)).merged().subs(&start);
        let completed = |known: &Values, usual: i64| -> Values {
            let free =
                self.variables.iter().filter(|v| **v != self.time && !self.solved.contains_key(v));
            let value = |&name: &Sym| match self.facts.of_symbol(name) {
                _ if let Some(value) = known.get(&name) => value.clone(),
                signs if signs.has(usual as i8) => Expr::integer(usual),
                signs => Expr::integer(signs.iter().last().unwrap_or(0)),
            };
            free.map(|name| (*name, value(name))).collect()
        };
        let searched = || halt::within(EXAMPLE_BUDGET, || space.facts.witness(&wanted)).flatten();
        let simple = [0, 1].into_iter().map(|usual| completed(&Values::new(), usual));
        let mut found: Vec<(Phase, Cond)> = Vec::new();
        for values in
            simple.chain(std::iter::once_with(searched).flatten().map(|point| completed(&point, 1)))
        {
            let provided = space.settled(&wanted.subs(&values));
            let mut all: Values = self
                .solved
                .iter()
                .map(|(&name, root)| (name, root.subs(&values).subs(&start)))
                .collect();
            all.extend(values);
            match provided.known() {
                Some(true) => return vec![(self.phase(&all, &wanted), provided)],
                None if provided.doubt().is_none() => {
                    found.push((self.phase(&all, &wanted), provided))
                }
                _ => {}
            }
        }
        found
    }

    /// The present state, and the earlier values that matter to `wanted`.
    fn phase(&self, values: &Values, wanted: &Cond) -> Phase {
        let matters =
            |copy: Sym| wanted.exprs().iter().any(|e| e.has(copy) && e.as_symbol().is_none());
        let present = self.states.iter().map(|&state| (Expr::from(state), values[&state].clone()));
        let past = self.lags.iter().enumerate().flat_map(|(k, lag)| {
            let copies = self.states.iter().map(move |&state| (state, earlier(state, k)));
            copies
                .filter(|(_, copy)| {
                    matters(*copy) || self.facts.of_symbol(*copy) == Signs::POSITIVE
                })
                .map(|(state, copy)| {
                    (Expr::delayed(state, self.time, lag.clone()), values[&copy].clone())
                })
        });
        present.chain(past).collect()
    }
}

/// `formula` at a phase, at time 0. A delayed value that is not given equals the present one.
pub(super) fn at_phase(space: &PhaseSpace, formula: &Expr, phase: &Phase) -> Expr {
    let given =
        |part: &Expr| phase.iter().find(|(name, _)| name == part).map(|(_, value)| value.clone());
    let value = formula.rewrite(&mut |part| match part.kind() {
        Kind::Delayed { .. } => given(part).or_else(|| given(&part.undelayed())),
        _ => given(part),
    });
    space.facts.simplify(&value.at(space.model.time, &Expr::zero()))
}
