//! The equilibria as curves in the space of the states and the parameter.
//!
//! A branch that folds has no formula in the parameter that is free of roots, but the parameter often
//! has one in a state. So the parameter is solved for like a state, and the solver leaves free
//! whichever name it likes.

use super::{Checked, ThresholdDoubt, Thresholds, needs_at};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Func, Kind, Sym, Values};
use crate::analysis::cases::Cases;
use crate::analysis::equilibria::{Solution, Solutions, solve_within};
use crate::halt;

/// The work for the curves: about a second.
const SOLVE_BUDGET: u64 = 20_000_000;
/// The work for each attempt to have them without roots. One that succeeds is all but linear.
const RATIONAL_BUDGET: u64 = 1_500_000;

pub struct EquilibriumCurve {
    /// The name that varies along it. A point that is listed apart has none.
    pub along: Option<Sym>,
    /// Of the parameter.
    pub value: Expr,
    pub point: Vec<Expr>,
    pub exists: Cond,
}

#[derive(Default)]
pub struct EquilibriumCurves {
    pub list: Vec<EquilibriumCurve>,
    /// Formulas in the other parameters that were taken not to vanish.
    pub generic: Vec<Expr>,
    pub doubt: Option<ThresholdDoubt>,
}

impl EquilibriumCurve {
    /// The names and values that pick the place where the name along it is `position`.
    pub fn place(&self, position: &Expr) -> Values {
        self.along.iter().map(|&name| (name, position.clone())).collect()
    }

    /// Whether it has a tangent wherever it has a value.
    pub fn is_smooth(&self) -> bool {
        let may_be_rough = |e: &Expr| match e.kind() {
            Kind::Power(base, n) => n.as_integer().is_none() && self.varies(base),
            Kind::Call(Func::Asin | Func::Acos | Func::Floor, _) | Kind::Root(_) => self.varies(e),
            _ => e.is_piecewise() && self.varies(e),
        };
        self.point.iter().chain([&self.value]).all(|e| e.find(may_be_rough).is_none())
    }

    fn varies(&self, formula: &Expr) -> bool {
        self.along.is_some_and(|name| formula.has(name))
    }

    /// The derivatives of formulas along the curve by the parameter, at a place. `None` unless the
    /// curve is there shown to be a smooth function of the parameter.
    pub fn slopes(
        &self,
        formulas: &[Expr],
        position: &Expr,
        cases: &dyn Cases,
    ) -> Checked<Option<Vec<Expr>>> {
        let has_corner =
            |e: &Expr| e.find(|part| part.is_piecewise() && self.varies(part)).is_some();
        let Some(along) = self.along.filter(|_| !self.point.iter().any(has_corner)) else {
            return Ok(None);
        };
        let (at, speed) = (self.place(position), self.value.diff(along));
        let slopes: Vec<Expr> = formulas.iter().map(|e| e.diff(along)).collect();
        let mut needs = needs_at(slopes.iter().chain([&speed]), &at);
        needs.push(Cond::sign(speed.subs(&at), Signs::NON_ZERO));
        let by_parameter = |slope: &Expr| cases.facts().simplify(&(slope / &speed).subs(&at));
        Ok(cases.hold_in_turn(&needs)?.then(|| slopes.iter().map(by_parameter).collect()))
    }
}

impl EquilibriumCurves {
    pub fn named(parameter: Sym, point: &[Expr], exists: &Cond) -> Self {
        let point: Vec<Expr> = point.iter().map(Expr::unlabelled).collect();
        let mut generic = Solution::at(point.clone()).divisors();
        generic.retain(|divisor| !divisor.has(parameter));
        let (along, value, exists) = (Some(parameter), parameter.into(), exists.clone());
        Self { list: vec![EquilibriumCurve { along, value, point, exists }], generic, doubt: None }
    }

    pub fn all(problem: &Thresholds) -> Self {
        let solve = || Self::solved(problem, problem.parameter, &Values::new());
        let plain = halt::within(SOLVE_BUDGET, solve);
        if plain.as_ref().is_some_and(Self::is_smooth) {
            return plain.unwrap_or_default();
        }
        let by_product = |&state: &Sym| {
            halt::within(RATIONAL_BUDGET, || Self::by_product(problem, state))
                .filter(Self::is_smooth)
        };
        let too_large = || Self { doubt: Some(ThresholdDoubt::TooLarge), ..Self::default() };
        let found = problem.model.states.iter().find_map(by_product).or(plain);
        // The result is kept, so it must not be one that an enclosing budget has cut short.
        halt::spend(1);
        found.unwrap_or_else(too_large)
    }

    /// With the product of the parameter and `state` as an unknown in the parameter's place. Where that
    /// is a force of infection, all else is rational in it.
    fn by_product(problem: &Thresholds, state: Sym) -> Self {
        let (parameter, product) = (problem.parameter, Sym::private("product", 0));
        let as_quotient = Values::from([(parameter, Expr::from(product) / Expr::from(state))]);
        let mut all = Self::solved(problem, parameter, &Values::from([(state, Expr::zero())]));
        let rest = Self::solved(problem, product, &as_quotient);
        all.list.extend(rest.list);
        all.generic.extend(rest.generic);
        Self { doubt: all.doubt.or(rest.doubt), ..all }
    }

    /// Solves for `first` and the states, with `fixed` put in.
    fn solved(problem: &Thresholds, first: Sym, fixed: &Values) -> Self {
        let Thresholds { model, parameter, admissible, .. } = problem;
        let states = model.states.iter().copied().filter(|state| !fixed.contains_key(state));
        let unknowns: Vec<Sym> = [first].into_iter().chain(states).collect();
        let residuals = model.residuals().unwrap_or_default();
        let equations: Vec<Expr> = residuals.iter().map(|e| e.subs(fixed)).collect();
        let needs = fixed.values().map(Expr::domain);
        let domain = Cond::all(needs.chain([model.domain.subs(fixed), admissible.subs(fixed)]));
        if domain.known() == Some(false) {
            return Self::default();
        }
        let mut facts = problem.facts.clone();
        facts.symbols.entry(first).or_insert(match first == *parameter {
            true => problem.facts.of_symbol(first),
            false => Signs::ANY,
        });
        let found = solve_within(&equations, &[], &unknowns, &domain, &facts, None);
        let mut doubt = found.incompleteness().map(ThresholdDoubt::Unsolved);
        let (Solutions { list: solutions, generic, .. }, mut list) = (found, Vec::new());
        for solution in solutions {
            if solution.free.len() > 1 {
                doubt = Some(ThresholdDoubt::NotIsolated);
            } else if solution.is_family() {
                doubt = doubt.or(Some(ThresholdDoubt::HighDegree));
            } else {
                let coordinates = solution.point.iter().map(Expr::unlabelled);
                let at: Values = unknowns.iter().copied().zip(coordinates).collect();
                let written = |&name: &Sym| facts.simplify(&Expr::from(name).subs(fixed).subs(&at));
                list.push(EquilibriumCurve {
                    along: solution.free.first().copied(),
                    value: written(parameter),
                    point: model.states.iter().map(written).collect(),
                    exists: solution.is_present().map(&mut Expr::unlabelled),
                });
            }
        }
        Self { list, generic, doubt }
    }

    fn is_smooth(&self) -> bool {
        self.doubt.is_none() && self.list.iter().all(EquilibriumCurve::is_smooth)
    }
}
