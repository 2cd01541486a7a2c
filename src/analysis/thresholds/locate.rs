//! The places on the curves of equilibria where a root may be on the edge of stability.
//!
//! A real root is there where the characteristic polynomial vanishes at 0, 1 or −1. For a pair, the
//! last Hurwitz determinant must vanish (Orlando's formula). It also does for two real roots of opposite
//! signs, which are told apart later.
//!
//! Along a smooth curve (x(s), p(s)) the minors of [J, Fₚ] are κ(s) times the tangent, so that
//! det J = ±κ(s)·p′(s). Folds are zeros of p′ and branch points are zeros of κ, and neither list then
//! depends on solving for the other.

use super::{
    Checked, EquilibriumCurve, ThresholdDoubt, ThresholdType, Thresholds, needs_at, require_general,
};
use crate::algebra::exact::Signs;
use crate::algebra::matrix::{self, Matrix};
use crate::algebra::{Cond, Expr, Facts, Ring, Sym, Values};
use crate::analysis::cases::{Cases, Unsettled};
use crate::analysis::characteristic::{Factor, factors};
use crate::analysis::equilibria::{Solution, solve_within};
use crate::analysis::linear::{Linearisation, linearise};
use crate::analysis::stability::{half_plane_form, pair_test};
use crate::halt;
use crate::model::Model;
use std::sync::Arc;

/// The work for the places of one sort on one curve: about a second.
const LOCATE_BUDGET: u64 = 20_000_000;

/// A zero of a test function.
pub struct TestZero {
    pub curve: usize,
    /// The value of the name that varies along the curve.
    pub position: Expr,
    pub value: Expr,
    pub point: Vec<Expr>,
    /// The factors of the characteristic polynomial along the curve, unless the root is neutral.
    pub factors: Arc<[Factor]>,
    /// The factor whose test it is a zero of.
    pub factor: usize,
    /// For a zero of p′ on a smooth curve: κ and p″ there. It is a fold if neither vanishes.
    pub turning: Option<[Expr; 2]>,
    /// What the formula of the position divides by.
    divisors: Vec<Expr>,
    /// That it exists and is admissible. Each has a value where those before it hold.
    pub needs: Vec<Cond>,
}

#[derive(Default)]
pub struct TestZeros {
    pub list: Vec<Arc<TestZero>>,
    /// Formulas in the other parameters that were taken not to vanish.
    pub generic: Vec<Expr>,
    pub doubt: Option<ThresholdDoubt>,
}

impl TestZero {
    pub fn is_present(&self, cases: &dyn Cases) -> Checked<bool> {
        self.divisors.iter().try_for_each(|divisor| require_general(divisor, cases))?;
        if !cases.hold_in_turn(&self.needs)? {
            return Ok(false);
        }
        // Moving a root out of a denominator may have brought in a divisor that the point has not.
        let with_roots = self.point.iter().chain([&self.value]).filter(|e| e.has_root());
        for divisor in Solution::at(with_roots.cloned().collect()).divisors() {
            require_general(&divisor, cases)?;
        }
        Ok(true)
    }

    pub fn coincides_with(&self, other: &Self, cases: &dyn Cases) -> Result<bool, Unsettled> {
        let pairs =
            [(&self.value, &other.value)].into_iter().chain(self.point.iter().zip(&other.point));
        cases.holds(&Cond::all(pairs.map(|(own, its)| Cond::zero(own - its))))
    }
}

pub fn candidates(problem: &Thresholds, wanted: ThresholdType) -> TestZeros {
    if !wanted.is_steady() && !problem.model.lags().is_empty() {
        return TestZeros { doubt: Some(ThresholdDoubt::Delays), ..TestZeros::default() };
    }
    let mut all = TestZeros { doubt: problem.curves.doubt.clone(), ..TestZeros::default() };
    for curve in 0..problem.curves.list.len() {
        let found = halt::within(LOCATE_BUDGET, || on_curve(problem, curve, wanted));
        match found.unwrap_or(Err(ThresholdDoubt::TooLarge)) {
            Ok(TestZeros { list, generic, doubt }) => {
                all.list.extend(list);
                all.generic.extend(generic);
                all.doubt = all.doubt.or(doubt);
            }
            Err(doubt) => all.doubt = all.doubt.or(Some(doubt)),
        }
    }
    // The result is kept, so it must not be one that an enclosing budget has cut short.
    halt::spend(1);
    // A branch point is on several curves, and has its plainest formula on the one without roots.
    all.list.sort_by_cached_key(|one| one.point.iter().map(Expr::weight).sum::<u32>());
    all
}

/// det(`matrix` − `root`·I), factored.
pub fn shifted_determinant(matrix: &Matrix, root: &Expr, facts: &Facts) -> Expr {
    let (mut shifted, mut ring) = (matrix.clone(), Ring::new(facts));
    (0..matrix.len()).for_each(|i| shifted[i][i] = &matrix[i][i] - root);
    let entries = matrix::fractions(&mut ring, &shifted);
    let determinant = entries.and_then(|entries| ring.reduce(matrix::determinant(&entries)));
    determinant.map_or_else(Expr::undefined, |determinant| ring.factored(&determinant))
}

/// A formula that vanishes where a root is on the edge.
struct Test {
    value: Expr,
    /// What else that needs.
    needs: Cond,
    factor: usize,
    turning: Option<[Expr; 2]>,
}

impl Test {
    fn of(value: Expr) -> Self {
        Self { value, needs: Cond::TRUE, factor: 0, turning: None }
    }
}

fn steady_tests(
    curve: &EquilibriumCurve,
    blocks: &[Linearisation],
    wanted: ThresholdType,
    facts: &Facts,
) -> Vec<Test> {
    let determinants = blocks
        .iter()
        .map(|block| shifted_determinant(&block.present, &block.dynamics.neutral_root(), facts));
    let speed =
        curve.along.filter(|_| curve.is_smooth()).map(|along| (along, curve.value.diff(along)));
    let is_fold = wanted == ThresholdType::Fold;
    match speed.filter(|(_, speed)| !facts.vanishes(speed)) {
        Some((_, speed)) if speed.is_constant() && is_fold => Vec::new(),
        Some((along, speed)) if !speed.is_constant() => {
            let speed = facts.factor(&speed);
            let minor = facts.factor(&(Expr::product(determinants) / &speed));
            vec![match is_fold {
                true => Test { turning: Some([minor, speed.diff(along)]), ..Test::of(speed) },
                false => Test::of(minor),
            }]
        }
        _ => determinants.map(Test::of).collect(),
    }
}

/// With the factors of the characteristic polynomial that they belong to.
fn oscillation_tests(
    blocks: &[Linearisation],
    wanted: ThresholdType,
    facts: &Facts,
) -> (Vec<Test>, Arc<[Factor]>) {
    let factors: Arc<[Factor]> = blocks.iter().flat_map(|block| factors(block, facts)).collect();
    let test = |(place, factor): (usize, &Factor)| match wanted {
        ThresholdType::Flip => Some(Test {
            factor: place,
            ..Test::of(Expr::polynomial(&factor.plain, &Expr::integer(-1)))
        }),
        _ if factor.degree() < 2 => None,
        _ => {
            let q = half_plane_form(&factor.plain, blocks[0].dynamics, facts);
            let needs = match &q[..] {
                [low, _, high] => Cond::positive(low * high),
                _ => Cond::TRUE,
            };
            Some(Test { needs, factor: place, ..Test::of(pair_test(&q, facts)) })
        }
    };
    (factors.iter().enumerate().filter_map(test).collect(), factors)
}

fn on_curve(problem: &Thresholds, place: usize, wanted: ThresholdType) -> Checked<TestZeros> {
    let (curve, mut facts) = (&problem.curves.list[place], problem.facts.clone());
    // A name of the solver's own is not one of the positive parameters.
    facts
        .symbols
        .extend(curve.along.filter(|name| name.is_private()).map(|name| (name, Signs::ANY)));
    let rates = problem.model.rates.iter().map(Expr::undelayed).collect();
    let model = Model { rates, ..problem.model.clone() };
    let value = Values::from([(problem.parameter, curve.value.clone())]);
    let system = linearise(&model, &value, &curve.point, &facts).map_err(ThresholdDoubt::Linear)?;
    let blocks = system.map(&Expr::unlabelled).blocks(&facts);
    let (tests, factors) = match wanted.is_steady() {
        true => (steady_tests(curve, &blocks, wanted, &facts), Arc::default()),
        false => oscillation_tests(&blocks, wanted, &facts),
    };
    let on_curve = problem.bind(&curve.value, &curve.point);
    let allowed = Cond::all([model.domain.clone(), problem.admissible.clone()]).subs(&on_curve);
    let mut found = TestZeros::default();
    for Test { value: test, needs, factor, turning } in tests {
        let exists = Cond::all([curve.exists.clone(), allowed.clone(), needs]);
        let zeros = match curve.along {
            Some(along) => found.zeros(&test, along, &exists, &facts),
            None => vec![Solution { exists: Cond::zero(test), ..Solution::at(vec![Expr::zero()]) }],
        };
        for zero in zeros {
            if !zero.free.is_empty() {
                let throughout = ThresholdDoubt::Throughout(wanted);
                let anywhere = Cond::all([zero.exists, exists.clone()]);
                if facts.allows(&anywhere) != Some(false) {
                    found.doubt = Some(throughout);
                }
                continue;
            }
            let position = zero.point[0].unlabelled();
            let (value, point, needs) = at_position(problem, curve, &position, &zero, &exists);
            if point.iter().chain([&value]).any(Expr::is_undefined)
                || problem.facts.allows(&Cond::all(needs.clone())) == Some(false)
            {
                continue;
            } else if zero.is_family() {
                found.doubt = found.doubt.or(Some(ThresholdDoubt::HighDegree));
                continue;
            }
            let (divisors, factors) = (zero.divisors(), factors.clone());
            let at = curve.place(&position);
            let turning = turning.clone().map(|both| both.map(|e| e.subs(&at)));
            let curve = place;
            let one = TestZero {
                curve,
                position,
                value,
                point,
                factors,
                factor,
                turning,
                divisors,
                needs,
            };
            found.list.push(one.into());
        }
    }
    Ok(found)
}

/// The value of the parameter and the point at a zero of a test, and what they need to exist.
fn at_position(
    problem: &Thresholds,
    curve: &EquilibriumCurve,
    position: &Expr,
    zero: &Solution,
    exists: &Cond,
) -> (Expr, Vec<Expr>, Vec<Cond>) {
    let at = curve.place(position);
    let there = |e: &Expr| match zero.is_family() {
        true => e.subs(&at),
        false => problem.facts.simplify(&e.subs(&at)),
    };
    let (value, point) = (there(&curve.value), Vec::from_iter(curve.point.iter().map(there)));
    let rates: Vec<Expr> = problem.model.rates.iter().map(Expr::undelayed).collect();
    let needs = [
        vec![zero.is_present().map(&mut Expr::unlabelled)],
        needs_at(curve.point.iter().chain([&curve.value]), &at),
        needs_at(&rates, &problem.bind(&value, &point)),
        vec![exists.subs(&at)],
    ];
    (value, point, needs.concat())
}

impl TestZeros {
    /// The zeros of `test`. What the solver has to say of them is kept.
    fn zeros(&mut self, test: &Expr, along: Sym, exists: &Cond, facts: &Facts) -> Vec<Solution> {
        // A search in numbers needs the domain. Formulas get it later, after the tests for poles.
        let is_numeric =
            exists.symbols().into_iter().chain(test.symbols()).all(|name| name == along);
        let domain = if is_numeric { exists } else { &Cond::TRUE };
        let found = solve_within(std::slice::from_ref(test), &[], &[along], domain, facts, None);
        self.doubt = self.doubt.take().or(found.incompleteness().map(ThresholdDoubt::Unsolved));
        self.generic.extend(found.generic);
        found.list.iter().flat_map(|zero| zero.members(facts)).collect()
    }
}
