//! Real solutions of a system of equations, in closed form where there is one.
//!
//! The order is an author's: factor, branch on the factors, solve what has one unknown left,
//! and only then eliminate. Branches are disjoint, so no point appears twice.

use super::branch::{Branch, Incomplete, Solution, Solutions};
use super::isolate;
use super::subdivide::{Region, Subdivision};
use crate::algebra::exact::{Poly, Signs, Var};
use crate::algebra::roots::polynomial_roots;
use crate::algebra::{Cond, Expr, Facts, Func, Kind, Ring, Sym, Values};
use crate::halt;

pub struct Solver<'a> {
    pub(super) facts: &'a Facts,
    pub(super) order: &'a [Sym],
    /// Where to search when no closed form is found.
    region: Option<&'a Region>,
    pub(super) found: Solutions,
    has_curves: bool,
}

/// Solves `equations` = 0 where `nonzero` do not vanish and the facts on the unknowns hold.
pub fn solve(
    equations: &[Expr],
    nonzero: &[Expr],
    unknowns: &[Sym],
    facts: &Facts,
    region: Option<&Region>,
) -> Solutions {
    solve_within(equations, nonzero, unknowns, &Cond::TRUE, facts, region)
}

/// The same where the equations have values only within `domain`.
pub fn solve_within(
    equations: &[Expr],
    nonzero: &[Expr],
    unknowns: &[Sym],
    domain: &Cond,
    facts: &Facts,
    region: Option<&Region>,
) -> Solutions {
    let (fixed, facts) = &facts.eliminated(unknowns);
    let all_at = |values: &[Expr]| values.iter().map(|value| value.subs(fixed)).collect::<Vec<_>>();
    let (equations, nonzero) = (all_at(equations), all_at(nonzero));
    let domain = domain.subs(fixed);
    let domain =
        domain.conjuncts().iter().filter(|need| need.exprs().iter().any(|e| e.has_any(unknowns)));
    let signs = unknowns.iter().filter(|&&name| facts.of_symbol(name) != Signs::ANY);
    let signs = signs.map(|&name| Cond::sign(name.into(), facts.of_symbol(name)));
    let (bounds, conditions): (Vec<Cond>, Vec<Cond>) = facts
        .conditions
        .iter()
        .cloned()
        .partition(|cond| cond.exprs().iter().any(|e| e.has_any(unknowns)));
    // At a base of zero, an exponent of zero gives 1 and not 0, so it is a special value.
    let powers: Vec<_> = equations.iter().flat_map(|e| open_powers(e, unknowns)).collect();
    let off_zero = |(base, exponent): &(&Expr, &Expr)| {
        Cond::any([
            Cond::positive((*exponent).clone()),
            Cond::sign((*base).clone(), Signs::NON_ZERO),
        ])
    };
    let at_zero = powers.iter().filter(|(base, exponent)| {
        base.has_any(unknowns)
            && facts.signs(base).has(0)
            && facts.signs(exponent) != Signs::POSITIVE
    });
    let domain = domain.cloned().chain(at_zero.clone().map(off_zero));
    let holds =
        Cond::all(signs.chain(bounds).chain(equations.iter().map(Expr::domain)).chain(domain));
    let facts = &Facts { conditions, ..facts.clone() };
    let mut solver =
        Solver { facts, order: unknowns, region, found: Solutions::default(), has_curves: false };
    at_zero.for_each(|(_, exponent)| solver.take_as_nonzero(exponent));
    // The solver leaves negative bases out, which is right unless the exponent is whole.
    for &(base, exponent) in &powers {
        if facts.signs(base).has(-1)
            && !facts.proves(&Cond::sign(base.clone(), Signs::NON_NEGATIVE))
        {
            solver.take_as_nonzero(&(exponent - Func::Floor.of(exponent)));
        }
    }
    let is_piecewise = equations.iter().any(|e| e.find(Expr::is_piecewise).is_some());
    let unknowns = unknowns.to_vec();
    solver.follow(Branch { equations, unknowns, solved: Values::new(), holds, nonzero });
    let mut list = std::mem::take(&mut solver.found.list);
    for k in (0..list.len()).rev().filter(|_| solver.has_curves) {
        if (0..list.len()).any(|j| j != k && list[j].contains(&list[k], solver.order, facts)) {
            list.remove(k);
        }
    }
    // A formula for one piece may exist only where it meets a point that is listed already.
    for k in (0..list.len()).rev().filter(|_| is_piecewise) {
        let is_repeat = |j: usize| {
            let repeats = Cond::all([list[j].exists.clone(), list[j].coincides_with(&list[k])]);
            j != k && !list[k].is_numeric() && facts.proves(&list[k].exists.implies(&repeats))
        };
        if list[k].free.is_empty() && (0..list.len()).any(is_repeat) {
            list.remove(k);
        }
    }
    Solutions { list, ..solver.found }
}

/// The bases and exponents of the powers whose exponents are parameters without values.
fn open_powers<'a>(equation: &'a Expr, unknowns: &[Sym]) -> Vec<(&'a Expr, &'a Expr)> {
    let mut found = Vec::new();
    equation.walk(&mut |e| {
        if let Kind::Power(base, exponent) = e.kind()
            && !exponent.is_constant()
            && !exponent.has_any(unknowns)
        {
            found.push((base, exponent));
        }
        true
    });
    found
}

impl Solver<'_> {
    pub(super) fn follow(&mut self, branch: Branch) {
        halt::spend(200);
        let broken = branch.equations.iter().chain(branch.solved.values()).any(Expr::is_undefined);
        if broken || branch.holds.known() == Some(false) || branch.nonzero.iter().any(Expr::is_zero)
        {
            return;
        }
        let piecewise = |e: &Expr| e.is_piecewise() && e.has_any(&branch.unknowns);
        if let Some(node) = branch.equations.iter().find_map(|equation| equation.find(piecewise)) {
            return node.pieces().into_iter().flatten().for_each(|(cond, piece)| {
                let equations = branch.equations.iter().map(|e| e.replace(node, &piece)).collect();
                self.follow(Branch { equations, ..branch.clone() }.requiring(cond))
            });
        }
        let mut ring = Ring::with_labels(self.facts);
        let Some(factored) = self.factor_all(&branch, &mut ring) else { return };
        let written =
            |factors: &Vec<Poly>| Expr::product(factors.iter().map(|factor| ring.expr(factor)));
        let branch = Branch { equations: factored.iter().map(written).collect(), ..branch };
        if factored.is_empty() {
            return self.finish(branch);
        }
        let inside = |poly: &Poly| unknown_atoms(&ring, poly, &branch.unknowns);
        let is_plain = |var: &Var| ring.atom_expr(*var).as_symbol().is_some();
        let single = |(place, factors): (usize, &Vec<Poly>)| match (
            &factors[..],
            &inside(&factors[0])[..],
        ) {
            ([poly], [var]) if is_plain(var) => Some((poly.degree(*var), place, *var)),
            _ => None,
        };
        // Roots beyond radicals go into other equations only through elimination.
        if let Some((degree, place, var)) = factored.iter().enumerate().filter_map(single).min()
            && (degree <= 2 || factored.iter().flatten().filter(|poly| poly.has(var)).count() == 1)
        {
            return self.solve_for(
                &branch.replacing(place, []),
                &ring,
                &factored[place][0],
                var,
                &mut Self::follow,
            );
        }
        let polynomial = factored.iter().flatten().all(|poly| inside(poly).iter().all(is_plain));
        let numeric = factored.iter().flatten().flat_map(Poly::vars).all(|var| {
            ring.atom_expr(var).as_symbol().is_some_and(|name| branch.unknowns.contains(&name))
        });
        let split = factored.iter().enumerate().filter(|(_, factors)| factors.len() > 1);
        // Few unknowns first: such factors solve at once, and simplify the others.
        let split = split.min_by_key(|(_, factors)| factors.iter().map(|f| inside(f).len()).max());
        if let Some((place, factors)) = split.filter(|_| !(numeric && branch.unknowns.len() > 4)) {
            let mut rest = branch;
            for factor in factors.iter().map(|factor| ring.expr(factor)) {
                self.follow(rest.replacing(place, [factor.clone()]));
                rest.nonzero.push(factor);
            }
            return;
        }
        if polynomial {
            return self.eliminate(&branch);
        }
        let polys: Vec<Poly> = factored.into_iter().flatten().collect();
        if let Some(branches) = isolate::step(&branch, &mut ring, &polys) {
            let divisors = branches.iter().flat_map(|next| &next.nonzero[branch.nonzero.len()..]);
            for divisor in divisors.filter(|divisor| !divisor.has_any(&branch.unknowns)) {
                self.take_as_nonzero(divisor);
            }
            return branches.into_iter().for_each(|next| self.follow(next));
        }
        let algebraic = |poly: &Poly| {
            unknown_atoms(&ring, poly, &branch.unknowns)
                .into_iter()
                .all(|var| is_algebraic(&ring, var, &branch.unknowns))
        };
        if polys.iter().all(algebraic) { self.eliminate(&branch) } else { self.search(&branch) }
    }

    /// Each equation as the factors that can vanish; `None` if one cannot hold.
    fn factor_all(&mut self, branch: &Branch, ring: &mut Ring) -> Option<Vec<Vec<Poly>>> {
        let mut excluded = Vec::new();
        for value in &branch.nonzero {
            let fraction = ring.fraction(value).filter(|fraction| !fraction.is_zero())?;
            excluded.extend(fraction.numerator().factor().1.into_iter().map(|(factor, _)| factor));
        }
        let (mut all, mut pending) = (Vec::new(), branch.equations.clone());
        pending.reverse();
        while let Some(equation) = pending.pop() {
            let fraction = ring.fraction(&equation)?;
            if fraction.is_zero() || self.vanishes_throughout(&equation, &branch.unknowns) {
                continue;
            }
            let mut kept = Vec::new();
            for (factor, _) in fraction.numerator().factor().1 {
                if excluded.contains(&factor) || !ring.signs(&factor).has(0) {
                } else if unknown_atoms(ring, &factor, &branch.unknowns).is_empty() {
                    self.take_as_nonzero(&ring.expr(&factor));
                } else {
                    kept.push(factor);
                }
            }
            match &kept[..] {
                [] => return None,
                // A sum of terms of one sign vanishes only if each does.
                [only]
                    if only.len() > 1
                        && ring.signs(only) != Signs::ANY
                        && one_signed(self.facts, &ring.expr(only)) =>
                {
                    pending.extend(ring.expr(only).terms().iter().cloned());
                }
                _ if !all.contains(&kept) => all.push(kept),
                _ => {}
            }
        }
        Some(all)
    }

    /// Finds zeros that labels, or relations among constants, hide from the normal form.
    fn vanishes_throughout(&self, equation: &Expr, unknowns: &[Sym]) -> bool {
        (equation.has_label() || !equation.has_any(unknowns)) && self.facts.vanishes(equation)
    }

    pub(super) fn take_as_nonzero(&mut self, value: &Expr) {
        if value.is_constant() {
            if value.sign().is_none() {
                self.found.doubt = Some(Incomplete::NearZero(value.clone()));
            }
        } else if self.facts.signs(value).has(0) && !self.found.generic.contains(value) {
            self.found.generic.push(value.clone());
        }
    }

    /// Passes on the branch with each real root of `poly` in its one unknown `var`.
    fn solve_for(
        &mut self,
        branch: &Branch,
        ring: &Ring,
        poly: &Poly,
        var: Var,
        next: &mut dyn FnMut(&mut Self, Branch),
    ) {
        let name = ring.atom_expr(var).as_symbol().expect("a plain unknown");
        let coefficients = poly.coefficients(var).iter().map(|c| ring.expr(c)).collect();
        self.assign_roots(branch, name, coefficients, next)
    }

    pub(super) fn assign_roots(
        &mut self,
        branch: &Branch,
        name: Sym,
        mut coefficients: Vec<Expr>,
        next: &mut dyn FnMut(&mut Self, Branch),
    ) {
        while coefficients.pop_if(|leading| self.facts.vanishes(leading)).is_some() {}
        let Some(leading) = coefficients.last() else { return next(self, branch.clone()) };
        if !leading.has_any(&branch.unknowns) {
            self.take_as_nonzero(leading);
        }
        let Some(roots) = polynomial_roots(&coefficients, self.facts) else {
            self.found.doubt = Some(Incomplete::Inseparable(name));
            return;
        };
        for (root, real) in roots {
            match real.conjuncts().first() {
                // A root that is real only at special values is no general formula.
                Some(Cond::Sign(value, Signs::ZERO)) if !value.has_any(&branch.unknowns) => {
                    self.take_as_nonzero(value)
                }
                _ => next(self, branch.assign(name, &root).requiring(real)),
            }
        }
    }

    /// Interval subdivision, for what has no closed form.
    fn search(&mut self, branch: &Branch) {
        let names = branch
            .equations
            .iter()
            .flat_map(Expr::symbols)
            .collect::<std::collections::BTreeSet<_>>();
        let (unknowns, parameters): (Vec<Sym>, Vec<Sym>) =
            names.into_iter().partition(|name| branch.unknowns.contains(name));
        let equations = branch.equations.iter().map(|e| self.facts.simplify(e)).collect();
        if !parameters.is_empty() {
            // Extinction often solves such an equation, and is worth listing.
            let zero = |next: Branch, &name: &Sym| next.assign(name, &Expr::zero());
            let origin = unknowns.iter().fold(branch.clone(), zero);
            if origin.equations.iter().all(|equation| self.facts.vanishes(equation)) {
                self.finish(origin);
            }
            self.found.doubt = Some(Incomplete::NeedsValues { equations, names: parameters });
            return;
        }
        if unknowns.len() != branch.equations.len() {
            self.found.doubt = Some(Incomplete::Unsolved(equations));
            return;
        }
        let result =
            Subdivision::run(&branch.equations, &unknowns, &branch.holds, self.facts, self.region);
        self.found.doubt = self.found.doubt.take().or(result.doubt);
        if let Some(region) = result.only_within {
            self.found.only_within.get_or_insert_default().extend(region);
        }
        result.points.into_iter().for_each(|point| {
            let start = Branch { equations: Vec::new(), ..branch.clone() };
            self.finish(
                unknowns
                    .iter()
                    .zip(&point)
                    .fold(start, |next, (&name, value)| next.assign(name, value)),
            )
        })
    }

    pub(super) fn finish(&mut self, branch: Branch) {
        let free: Vec<Sym> =
            branch.unknowns.iter().copied().filter(|name| self.order.contains(name)).collect();
        if free.len() < branch.unknowns.len() {
            self.found.doubt = Some(Incomplete::UnwrittenCurve);
            return;
        }
        if branch.nonzero.iter().any(|value| self.facts.vanishes(value)) {
            return;
        }
        // A curve is left whole where it meets other branches, but not where its formula breaks.
        let apart = branch.nonzero.iter().filter(|value| value.is_constant());
        let apart = apart.map(|value| Cond::sign(value.clone(), Signs::NON_ZERO));
        let defined =
            Cond::all(branch.solved.values().filter(|_| !free.is_empty()).map(Expr::domain));
        self.has_curves |= !free.is_empty();
        let (mut needs, mut regular) = (Vec::new(), Vec::new());
        for need in
            [branch.holds.conjuncts(), defined.conjuncts()].concat().into_iter().chain(apart)
        {
            match &need {
                Cond::Sign(value, Signs::NON_ZERO) if self.facts.vanishes(value) => return,
                Cond::Sign(value, Signs::NON_ZERO) if !value.has_any(&free) => {
                    if self.facts.signs(value).has(0) {
                        regular.push(need)
                    }
                }
                _ => needs.push(need),
            }
        }
        let (exists, facts) = (Cond::all(needs), self.facts);
        let coordinate = |name: &Sym| {
            branch.solved.get(name).map_or((*name).into(), |value| written_out(value, facts))
        };
        let point: Vec<Expr> = self.order.iter().map(coordinate).collect();
        if point.iter().any(Expr::is_undefined) || facts.allows(&exists) == Some(false) {
            return;
        }
        // A curve that exists only where an inequality is tight is really smaller.
        for need in exists.conjuncts() {
            if let Cond::Sign(value, signs) = need
                && signs.has(0)
                && value.has_any(&free)
                && !facts.vanishes(value)
                && facts.allows(&Cond::all([
                    exists.clone(),
                    Cond::sign(value.clone(), Signs::NON_ZERO),
                ])) == Some(false)
            {
                return self.follow(Branch { equations: vec![value.clone()], ..branch });
            }
        }
        if exists.doubt().is_some() && point.iter().all(Expr::is_constant) {
            self.found.doubt = Some(Incomplete::MayBeExcluded(exists.clone()));
        }
        self.found.list.push(Solution {
            exists,
            regular: Cond::all(regular),
            free,
            ..Solution::at(point)
        });
    }
}

/// A coordinate in the parameters alone if that is short, and else through other coordinates.
pub(super) fn written_out(value: &Expr, facts: &Facts) -> Expr {
    let alone =
        (value.has_label() && !value.has_root()).then(|| facts.simplify(&value.unlabelled()));
    alone.filter(|alone| alone.weight() <= 36).unwrap_or_else(|| facts.simplify(value))
}

fn one_signed(facts: &Facts, sum: &Expr) -> bool {
    let all = |signs| sum.terms().iter().all(|term| facts.signs(term).within(signs));
    sum.terms().len() > 1 && (all(Signs::NON_NEGATIVE) || all(Signs::NON_POSITIVE))
}

/// The variables of `poly` that are unknowns or contain one.
pub(super) fn unknown_atoms(ring: &Ring, poly: &Poly, unknowns: &[Sym]) -> Vec<Var> {
    poly.vars().into_iter().filter(|&var| ring.atom_expr(var).has_any(unknowns)).collect()
}

fn is_algebraic(ring: &Ring, var: Var, unknowns: &[Sym]) -> bool {
    ring.atom_expr(var).as_symbol().is_some()
        || ring.relation(var).is_some_and(|relation| {
            let others =
                unknown_atoms(ring, relation, unknowns).into_iter().filter(|&other| other != var);
            others.into_iter().all(|other| is_algebraic(ring, other, unknowns))
        })
}
