//! The equilibria at given values, picked from the general solution.

use crate::algebra::exact::Signs;
use crate::algebra::{Bounds, Cond, Expr, Facts, Func, Kind, Sym};
use crate::analysis::equilibria::{Solution, Solutions};
use crate::compile::{Input, Lowering, Program};
use crate::model::Model;
use crate::numerics::eigen::eigenvalues;
use nalgebra::DMatrix;
use num_complex::Complex64;

pub struct Branches {
    /// What the general solution took for granted.
    guard: Program,
    /// The signs that the facts give the parameters. Zero may be exact, so intervals can allow it.
    signs: Vec<Signs>,
    list: Vec<CompiledBranch>,
}

struct CompiledBranch {
    /// The coefficients of a polynomial, if there is a point for each of its real roots.
    polynomial: Option<Program>,
    /// Whether the formulas hold, whether the point exists, then its coordinates. The root is the
    /// one extra input.
    point: Program,
}

impl Branches {
    /// `found` solves `model` under `facts`, with `parameters` left open.
    pub fn new(
        model: &Model,
        found: &Solutions,
        facts: &Facts,
        parameters: &[Sym],
    ) -> Option<Self> {
        if found.incompleteness().is_some() {
            return None;
        }
        let assumed = facts
            .conditions
            .iter()
            .filter(|cond| !cond.exprs().iter().any(|e| e.has_any(&model.states)));
        let (of_roots, plain): (Vec<&Expr>, Vec<&Expr>) =
            found.generic.iter().partition(|e| open_root(e).is_some());
        let has_branch = |e: &&Expr| {
            found.list.iter().any(|s| s.point.iter().find_map(open_root) == open_root(e))
        };
        if !of_roots.iter().all(has_branch) {
            return None;
        }
        let generic = plain.into_iter().map(not_zero);
        // A denominator may cancel from the solution and still leave the rates undefined.
        let domain = model.rates.iter().map(|rate| rate.undelayed().domain());
        let domain = Cond::all(domain.chain([model.domain.clone()]));
        let defined = domain
            .conjuncts()
            .iter()
            .filter(|cond| !cond.exprs().iter().any(|e| e.has_any(&model.states)));
        let same_form =
            Cond::all(model.rates.iter().map(|rate| keeps_form(rate, &model.states, facts)));
        let guard = Cond::all(assumed.chain(defined).cloned().chain(generic).chain([same_form]));
        let used = model.parameters();
        let signs = |name: &Sym| match used.contains(name) || facts.symbols.contains_key(name) {
            true => facts.of_symbol(*name),
            false => Signs::ANY,
        };
        Some(Self {
            guard: lowered(parameters, None, &[guard], &[])?,
            signs: parameters.iter().map(signs).collect(),
            list: found
                .list
                .iter()
                .map(|solution| CompiledBranch::new(solution, &of_roots, facts, parameters))
                .collect::<Option<_>>()?,
        })
    }

    /// Every equilibrium at these values.
    pub fn at(&self, parameters: &[Bounds]) -> Option<Vec<Vec<Bounds>>> {
        let allowed = |(value, signs): (&Bounds, &Signs)| {
            [(-1, value.lo < 0.0), (0, value.contains(0.0)), (1, value.hi > 0.0)]
                .iter()
                .all(|&(sign, is)| !is || signs.has(sign))
        };
        if !parameters.iter().zip(&self.signs).all(allowed)
            || !self.guard.enclose(&[], &[], parameters)[0].truth()?
        {
            return None;
        }
        let mut points: Vec<Vec<Bounds>> = Vec::new();
        for CompiledBranch { polynomial, point } in &self.list {
            let mut consider = |root: Bounds| {
                let mut found = point.enclose(&[], &[root], parameters);
                if !found.remove(0).truth()? {
                    return None;
                }
                if found.remove(0).truth()? {
                    let apart = |other: &Vec<Bounds>| {
                        found.iter().zip(other).any(|(a, b)| a.sub(*b).sign().is_some())
                    };
                    if !(found.iter().all(|c| c.is_sound()) && points.iter().all(apart)) {
                        return None;
                    }
                    points.push(found);
                }
                Some(())
            };
            // A branch that is absent whatever the root may not even have a real polynomial.
            if consider(Bounds::ALL).is_none() {
                let coefficients = polynomial.as_ref()?.enclose(&[], &[], parameters);
                real_roots(&coefficients)?.into_iter().try_for_each(consider)?;
            }
        }
        Some(points)
    }
}

impl CompiledBranch {
    /// `generic` are formulas in roots that were taken not to vanish.
    fn new(
        solution: &Solution,
        generic: &[&Expr],
        facts: &Facts,
        parameters: &[Sym],
    ) -> Option<Self> {
        let root = solution.point.iter().find_map(open_root);
        let polynomial = match root.map(Expr::kind) {
            Some(Kind::Root(root)) => Some(lowered(parameters, None, &[], &root.coefficients)?),
            _ => None,
        };
        let guard =
            Cond::all(generic.iter().copied().filter(|e| open_root(e) == root).map(not_zero));
        // At special values a root may meet a pole, and is then no equilibrium.
        let may_fail =
            |need: &&Cond| !matches!(need, Cond::Sign(e, signs) if facts.signs(e).within(*signs));
        let regular = Cond::all(solution.regular.conjuncts().iter().filter(may_fail).cloned());
        let guard = Cond::all([guard, solution.exists.implies(&regular)]);
        let point = lowered(parameters, root, &[guard, solution.exists.clone()], &solution.point)?;
        solution.free.is_empty().then_some(Self { polynomial, point })
    }
}

/// That the values leave each power in `rate` the domain that it has in general. A whole exponent
/// allows a negative base, and the sign of an exponent decides whether the base may be zero.
fn keeps_form(rate: &Expr, states: &[Sym], facts: &Facts) -> Cond {
    let mut needs = Vec::new();
    rate.undelayed().walk(&mut |e| {
        if let Kind::Power(base, exponent) = e.kind()
            && base.has_any(states)
            && !exponent.is_constant()
        {
            needs.push(power_keeps_form(facts.signs(base), exponent, states));
        }
        e.has_any(states)
    });
    Cond::all(needs)
}

fn power_keeps_form(base: Signs, exponent: &Expr, states: &[Sym]) -> Cond {
    if exponent.has_any(states) {
        return Cond::exactly(base == Signs::POSITIVE);
    }
    if base.has(-1) {
        return Cond::all([
            power_keeps_form(Signs::NON_NEGATIVE, exponent, states),
            Cond::sign(Func::Sin.of(&(exponent * Expr::pi())), Signs::NON_ZERO),
        ]);
    }
    let written = if exponent.has_minus() { Signs::NEGATIVE } else { Signs::POSITIVE };
    Cond::sign(exponent.clone(), if base.has(0) { written } else { Signs::NON_ZERO })
}

/// The part of a formula that stands for any real root of a polynomial.
fn open_root(formula: &Expr) -> Option<&Expr> {
    formula.find(|e| matches!(e.kind(), Kind::Root(root) if root.index == 0))
}

/// What is not real is not zero either.
fn not_zero(formula: &Expr) -> Cond {
    let domain = formula.domain();
    let real =
        domain.conjuncts().iter().filter(|need| !matches!(need, Cond::Sign(_, Signs::NON_ZERO)));
    Cond::all(real.cloned()).implies(&Cond::sign(formula.clone(), Signs::NON_ZERO))
}

/// A program for some conditions, followed by some formulas.
fn lowered(
    parameters: &[Sym],
    root: Option<&Expr>,
    conds: &[Cond],
    formulas: &[Expr],
) -> Option<Program> {
    let mut lowering = Lowering::default();
    lowering.bind_all(parameters, Input::Parameter);
    root.into_iter().for_each(|root| lowering.bind(root.clone(), Input::Extra(0)));
    let mut slots: Vec<_> =
        conds.iter().map(|cond| lowering.cond(cond).ok()).collect::<Option<_>>()?;
    for formula in formulas {
        slots.push(lowering.expr(formula).ok()?);
    }
    Some(lowering.builder.finish(&slots))
}

/// Encloses every real root, if all roots are well apart. The coefficients ascend.
///
/// The discs of radius n·|p(zᵢ)/(aₙ Π(zᵢ − zⱼ))| about any n points hold one root each if they are
/// disjoint (Braess and Hadeler 1973), and the one root in a disc on the real axis is real.
fn real_roots(p: &[Bounds]) -> Option<Vec<Bounds>> {
    let (n, top) = (p.len() - 1, *p.last()?);
    top.sign().filter(|_| p.iter().all(|c| c.is_sound()))?;
    let entry = |i: usize, j| {
        if j == n - 1 { -p[i].middle() / top.middle() } else { f64::from(i == j + 1) }
    };
    let mut roots = eigenvalues(&DMatrix::from_fn(n, n, entry))?;
    // The value, the slope, and a bound on the error of the value.
    let horner = |z: Complex64| {
        let (size, rounding) = (z.norm(), 2.0 * n as f64 * f64::EPSILON);
        p.iter().rev().fold((Complex64::ZERO, Complex64::ZERO, 0.0), |(value, slope, error), c| {
            (
                value * z + c.middle(),
                slope * z + value,
                error * size + c.width() + rounding * c.magnitude(),
            )
        })
    };
    for root in &mut roots {
        let (value, slope, _) = horner(*root);
        *root -= value / slope;
    }
    let mut real = Vec::new();
    for (i, &root) in roots.iter().enumerate() {
        let gaps = || {
            roots
                .iter()
                .enumerate()
                .filter(|(j, _)| *j != i)
                .map(|(_, other)| (root - other).norm())
        };
        let (value, _, error) = horner(root);
        let radius = 1.01 * n as f64 * (value.norm() + error)
            / (top.middle().abs() * gaps().product::<f64>());
        if !(radius.is_finite() && gaps().all(|gap| gap > 4.0 * radius)) {
            return None;
        }
        if root.im == 0.0 {
            real.push(Bounds::point(root.re).add(Bounds::new(-radius, radius)));
        }
    }
    Some(real)
}
