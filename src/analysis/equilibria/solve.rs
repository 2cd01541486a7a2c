//! Real solutions of a system of equations, in closed form where there is one.
//!
//! The order is an author's: factor, branch on the factors, solve what has one unknown left,
//! and only then eliminate. Branches are disjoint, so no point appears twice.

use super::isolate;
use super::subdivide::{Region, Subdivision};
use crate::algebra::exact::{Poly, Signs, Var, decompose};
use crate::algebra::roots::{self, radical_roots, real_roots};
use crate::algebra::{Cond, Expr, Facts, Ring, Sym, Values};
use crate::halt;
use crate::model::listed;
use crate::syntax::source::Diagnostic;

/// One solution, or a curve of them.
#[derive(Clone)]
pub struct Solution {
    /// In the order of the unknowns. An unknown that is free along a curve stands for itself.
    pub point: Vec<Expr>,
    pub exists: Cond,
    pub free: Vec<Sym>,
}

impl Solution {
    /// Whether every point of `other` is shown to be a point of this.
    fn contains(&self, other: &Self, unknowns: &[Sym], facts: &Facts) -> bool {
        let mut at: Values = unknowns.iter().copied().zip(other.point.iter().cloned()).collect();
        at.retain(|name, _| self.free.contains(name));
        self.point.iter().zip(&other.point).all(|(own, its)| facts.vanishes(&(own.subs(&at) - its)))
            && facts.proves(&other.exists.implies(&self.exists.subs(&at)))
    }
}

#[derive(Clone, Default)]
pub struct Solutions {
    pub list: Vec<Solution>,
    /// Formulas in the parameters that were taken not to vanish.
    pub generic: Vec<Expr>,
    /// Why the list is not proved complete, if it is not.
    pub doubt: Option<String>,
    /// Set if the list is proved complete only inside this box.
    pub only_within: Option<Region>,
}

/// A part of the solution set on its way to being solved.
#[derive(Clone)]
pub(super) struct Branch {
    pub equations: Vec<Expr>,
    pub unknowns: Vec<Sym>,
    /// In terms of `unknowns`.
    pub solved: Values,
    pub holds: Cond,
    /// What other branches take to be zero.
    pub nonzero: Vec<Expr>,
}

impl Branch {
    pub fn assign(&self, name: Sym, value: &Expr) -> Self {
        let named =
            if value.has_any(&self.unknowns) { value.clone() } else { value.labelled(label(name)) };
        let values = Values::from([(name, named)]);
        let all = |exprs: &[Expr]| exprs.iter().map(|e| e.subs(&values)).collect();
        let solved = self.solved.iter().map(|(&state, e)| (state, e.subs(&values)));
        Self {
            equations: all(&self.equations),
            unknowns: self.unknowns.iter().copied().filter(|&other| other != name).collect(),
            solved: solved.chain([(name, value.clone())]).collect(),
            holds: self.holds.subs(&values),
            nonzero: all(&self.nonzero),
        }
    }

    pub fn requiring(mut self, cond: Cond) -> Self {
        self.holds = Cond::all([self.holds, cond]);
        self
    }

    pub fn replacing(&self, place: usize, equations: impl IntoIterator<Item = Expr>) -> Self {
        let mut next = self.clone();
        next.equations.splice(place..=place, equations);
        next
    }
}

/// The name of a coordinate of an equilibrium in formulas.
pub fn label(state: Sym) -> Sym {
    Sym::new(&format!("{state}_eq"))
}

pub struct Solver<'a> {
    pub(super) facts: &'a Facts,
    pub(super) order: &'a [Sym],
    /// Where to search when no closed form is found.
    region: Option<&'a Region>,
    found: Solutions,
    has_curves: bool,
}

type Outcome = Result<(), Diagnostic>;

/// Solves `equations` = 0 where `nonzero` do not vanish and the facts on the unknowns hold.
pub fn solve(
    equations: &[Expr],
    nonzero: &[Expr],
    unknowns: &[Sym],
    facts: &Facts,
    region: Option<&Region>,
) -> Result<Solutions, Diagnostic> {
    let signs = unknowns.iter().filter(|&&name| facts.of_symbol(name) != Signs::ANY);
    let signs = signs.map(|&name| Cond::sign(name.into(), facts.of_symbol(name)));
    let (bounds, conditions): (Vec<Cond>, Vec<Cond>) = facts
        .conditions
        .iter()
        .cloned()
        .partition(|cond| cond.exprs().iter().any(|e| e.has_any(unknowns)));
    let holds = Cond::all(signs.chain(bounds).chain(equations.iter().map(Expr::domain)));
    let facts = &Facts { conditions, ..facts.clone() };
    let mut solver =
        Solver { facts, order: unknowns, region, found: Solutions::default(), has_curves: false };
    let (equations, unknowns, nonzero) = (equations.to_vec(), unknowns.to_vec(), nonzero.to_vec());
    solver.follow(Branch { equations, unknowns, solved: Values::new(), holds, nonzero })?;
    let mut list = std::mem::take(&mut solver.found.list);
    for k in (0..list.len()).rev().filter(|_| solver.has_curves) {
        if (0..list.len()).any(|j| j != k && list[j].contains(&list[k], solver.order, facts)) {
            list.remove(k);
        }
    }
    Ok(Solutions { list, ..solver.found })
}

impl Solver<'_> {
    pub(super) fn follow(&mut self, branch: Branch) -> Outcome {
        halt::spend(200);
        let broken = branch.equations.iter().chain(branch.solved.values()).any(Expr::is_undefined);
        if broken || branch.holds.known() == Some(false) || branch.nonzero.iter().any(Expr::is_zero)
        {
            return Ok(());
        }
        let piecewise = |e: &Expr| e.is_piecewise() && e.has_any(&branch.unknowns);
        if let Some(node) = branch.equations.iter().find_map(|equation| equation.find(piecewise)) {
            return node.pieces().into_iter().flatten().try_for_each(|(cond, piece)| {
                let equations = branch.equations.iter().map(|e| e.replace(node, &piece)).collect();
                self.follow(Branch { equations, ..branch.clone() }.requiring(cond))
            });
        }
        let mut ring = Ring::with_labels(self.facts);
        let Some(factored) = self.factor_all(&branch, &mut ring) else { return Ok(()) };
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
                self.follow(rest.replacing(place, [factor.clone()]))?;
                rest.nonzero.push(factor);
            }
            return Ok(());
        }
        if polynomial {
            return self.eliminate(&branch);
        }
        let polys: Vec<Poly> = factored.into_iter().flatten().collect();
        if let Some(branches) = isolate::step(&branch, &mut ring, &polys) {
            return branches.into_iter().try_for_each(|next| self.follow(next));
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

    fn take_as_nonzero(&mut self, value: &Expr) {
        if value.is_constant() {
            if value.sign().is_none() {
                self.found.doubt = Some(format!("{value} could not be told from zero"));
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
        next: &mut dyn FnMut(&mut Self, Branch) -> Outcome,
    ) -> Outcome {
        let name = ring.atom_expr(var).as_symbol().expect("a plain unknown");
        let coefficients = poly.coefficients(var).iter().map(|c| ring.expr(c)).collect();
        self.assign_roots(branch, name, coefficients, next)
    }

    fn assign_roots(
        &mut self,
        branch: &Branch,
        name: Sym,
        mut coefficients: Vec<Expr>,
        next: &mut dyn FnMut(&mut Self, Branch) -> Outcome,
    ) -> Outcome {
        while coefficients.pop_if(|leading| self.facts.vanishes(leading)).is_some() {}
        let Some(leading) = coefficients.last() else { return next(self, branch.clone()) };
        if !leading.has_any(&branch.unknowns) {
            self.take_as_nonzero(leading);
        }
        let Some(roots) = polynomial_roots(&coefficients, self.facts) else {
            self.found.doubt = Some(format!("two values of {name} could not be told apart"));
            return Ok(());
        };
        roots
            .into_iter()
            .try_for_each(|(root, real)| next(self, branch.assign(name, &root).requiring(real)))
    }

    /// Triangular decomposition, with each root in the equations as one more unknown.
    fn eliminate(&mut self, branch: &Branch) -> Outcome {
        let mut ring = Ring::new(self.facts);
        let mut unknowns: Vec<Var> =
            branch.unknowns.iter().map(|&name| ring.variable(name)).collect();
        let (mut equations, mut nonzero) = (Vec::new(), Vec::new());
        for (values, polys) in
            [(&branch.equations, &mut equations), (&branch.nonzero, &mut nonzero)]
        {
            for value in values {
                let Some(fraction) = ring.fraction(value) else { return Ok(()) };
                polys.push(fraction.numerator().clone());
            }
        }
        let poles = branch.holds.conjuncts().iter().filter_map(|cond| match cond {
            Cond::Sign(value, signs) if !signs.has(0) => ring.fraction(value),
            _ => None,
        });
        nonzero.extend(poles.map(|fraction| fraction.numerator().clone()));
        let (mut roots, mut next) = (Vec::new(), 0);
        while next < equations.len() {
            for var in equations[next].vars() {
                if let Some(relation) = ring.relation(var).filter(|_| !unknowns.contains(&var)) {
                    equations.push(relation.clone());
                    unknowns.push(var);
                    roots.push(var);
                }
            }
            next += 1;
        }
        // What involves a root or function of the unknowns is tested at the end instead.
        let is_known = |var: &Var| {
            unknowns.contains(var)
                || (ring.relation(*var).is_none()
                    && !ring.atom_expr(*var).has_any(&branch.unknowns))
        };
        nonzero.retain(|poly| poly.vars().iter().all(is_known));
        let decomposition = decompose(&equations, &nonzero, &unknowns);
        for poly in &decomposition.generic {
            let value = ring.expr(poly);
            if value.sign() == Some(0) {
                self.found.doubt = Some(format!("elimination divided by {value}, which is zero"));
            }
            self.take_as_nonzero(&value);
        }
        let stand_in = |var: Var| Sym::private("root", var as usize);
        let written = |poly: &Poly| {
            ring.expr_with(poly, &|var| {
                if roots.contains(&var) { stand_in(var).into() } else { ring.atom_expr(var) }
            })
        };
        let name = |var: Var| ring.atom_expr(var).as_symbol().unwrap_or_else(|| stand_in(var));
        for chain in &decomposition.chains {
            // The relation admits the conjugates of each root as well.
            let same = roots.iter().map(|&var| Expr::from(stand_in(var)) - ring.atom_expr(var));
            let levels = chain.levels.iter().map(|(_, poly)| written(poly));
            let mut start = Branch { equations: levels.chain(same).collect(), ..branch.clone() };
            start.unknowns.extend(roots.iter().map(|&var| stand_in(var)));
            start.nonzero.extend(chain.nonzero.iter().map(written));
            let names: Vec<Sym> = chain.levels.iter().map(|(var, _)| name(*var)).collect();
            let fixed = roots.iter().filter(|&&var| !ring.atom_expr(var).has_any(&branch.unknowns));
            let fixed: Values = fixed.map(|&var| (stand_in(var), ring.atom_expr(var))).collect();
            self.substitute_back(start, &names, &fixed)?;
        }
        Ok(())
    }

    /// Solves the leading equations for `names` in turn; those after them must then hold.
    fn substitute_back(&mut self, mut branch: Branch, names: &[Sym], fixed: &Values) -> Outcome {
        if branch.holds.known() == Some(false)
            || branch.nonzero.iter().any(|value| value.sign() == Some(0))
        {
            return Ok(());
        }
        let Some((&name, later)) = names.split_first() else {
            let same = std::mem::take(&mut branch.equations).into_iter();
            let same =
                same.map(|e| if self.facts.vanishes(&e) { Cond::TRUE } else { Cond::zero(e) });
            return self.finish(branch.requiring(Cond::all(same.collect::<Vec<_>>())));
        };
        let equation = branch.equations.remove(0);
        if let Some(value) = fixed.get(&name) {
            branch.equations.push(equation);
            return self.substitute_back(branch.assign(name, value), later, fixed);
        }
        let Some(coefficients) = roots::coefficients(&equation, name, self.facts) else {
            return Ok(());
        };
        self.assign_roots(&branch, name, coefficients, &mut |solver, next| {
            solver.substitute_back(next, later, fixed)
        })
    }

    /// Interval subdivision, for what has no closed form.
    fn search(&mut self, branch: &Branch) -> Outcome {
        let names = branch
            .equations
            .iter()
            .flat_map(Expr::symbols)
            .collect::<std::collections::BTreeSet<_>>();
        let (unknowns, parameters): (Vec<Sym>, Vec<Sym>) =
            names.into_iter().partition(|name| branch.unknowns.contains(name));
        let shown = listed(
            branch
                .equations
                .iter()
                .map(|equation| format!("{} = 0", self.facts.simplify(equation))),
        );
        if !parameters.is_empty() {
            let needed = listed(parameters);
            // Extinction often solves such an equation, and is worth listing.
            let zero = |next: Branch, &name: &Sym| next.assign(name, &Expr::zero());
            let origin = unknowns.iter().fold(branch.clone(), zero);
            if origin.equations.iter().all(|equation| self.facts.vanishes(equation)) {
                self.finish(origin)?;
            }
            self.found.doubt =
                Some(format!("{} has no closed form, so it needs values for {needed}", shown));
            return Ok(());
        }
        if unknowns.len() != branch.equations.len() {
            self.found.doubt = Some(format!("{} could not be solved", shown));
            return Ok(());
        }
        let result =
            Subdivision::run(&branch.equations, &unknowns, &branch.holds, self.facts, self.region);
        self.found.doubt = self.found.doubt.take().or(result.doubt);
        if let Some(region) = result.only_within {
            self.found.only_within.get_or_insert_default().extend(region);
        }
        result.points.into_iter().try_for_each(|point| {
            let start = Branch { equations: Vec::new(), ..branch.clone() };
            self.finish(
                unknowns
                    .iter()
                    .zip(&point)
                    .fold(start, |next, (&name, value)| next.assign(name, value)),
            )
        })
    }

    fn finish(&mut self, branch: Branch) -> Outcome {
        let free: Vec<Sym> =
            branch.unknowns.iter().copied().filter(|name| self.order.contains(name)).collect();
        if free.len() < branch.unknowns.len() {
            self.found.doubt =
                Some("a curve of solutions could not be written in terms of the states".into());
            return Ok(());
        }
        if branch.nonzero.iter().any(|value| self.facts.vanishes(value)) {
            return Ok(());
        }
        // A curve is left whole where it meets other branches, but not where its formula breaks.
        let apart = branch.nonzero.iter().filter(|value| value.is_constant());
        let apart = apart.map(|value| Cond::sign(value.clone(), Signs::NON_ZERO));
        let defined =
            Cond::all(branch.solved.values().filter(|_| !free.is_empty()).map(Expr::domain));
        self.has_curves |= !free.is_empty();
        let mut needs = Vec::new();
        for need in
            [branch.holds.conjuncts(), defined.conjuncts()].concat().into_iter().chain(apart)
        {
            match &need {
                Cond::Sign(value, Signs::NON_ZERO) if self.facts.vanishes(value) => return Ok(()),
                Cond::Sign(value, Signs::NON_ZERO) if !value.has_any(&free) => {}
                _ => needs.push(need),
            }
        }
        let (exists, facts) = (Cond::all(needs), self.facts);
        let coordinate = |name: &Sym| {
            branch.solved.get(name).map_or((*name).into(), |value| written_out(value, facts))
        };
        let point: Vec<Expr> = self.order.iter().map(coordinate).collect();
        if point.iter().any(Expr::is_undefined) || facts.allows(&exists) == Some(false) {
            return Ok(());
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
        if let Some(doubt) = exists.doubt().filter(|_| point.iter().all(Expr::is_constant)) {
            self.found.doubt = Some(format!("one solution may not be allowed: {doubt}"));
        }
        self.found.list.push(Solution { point, exists, free });
        Ok(())
    }
}

/// A coordinate in the parameters alone if that is short, and else through other coordinates.
fn written_out(value: &Expr, facts: &Facts) -> Expr {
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

/// The real roots, each with the condition that it is one. With parameters, the roots of a
/// factor beyond radicals come as one unspecified root.
pub fn polynomial_roots(coefficients: &[Expr], facts: &Facts) -> Option<Vec<(Expr, Cond)>> {
    if coefficients.len() <= 2 {
        return Some(radical_roots(coefficients, facts));
    }
    if coefficients.iter().all(Expr::is_constant) {
        return Some(
            real_roots(coefficients)?.into_iter().map(|root| (root, Cond::TRUE)).collect(),
        );
    }
    let mut factors = roots::factors(coefficients, Ring::with_labels(facts))?;
    if coefficients.iter().any(Expr::has_label) {
        let plain =
            halt::within(500_000, || roots::factors(coefficients, Ring::new(facts))).flatten();
        let pieces =
            |factors: &[(Vec<Expr>, u32)]| factors.iter().map(|(_, power)| power).sum::<u32>();
        if let Some(plain) = plain.filter(|plain| pieces(plain) > pieces(&factors)) {
            factors = plain;
        }
    }
    let mut all = Vec::new();
    for (factor, _) in factors {
        if factor.iter().all(Expr::is_constant) {
            all.extend(polynomial_roots(&factor, facts)?);
        } else if factor.len() <= 3 {
            all.extend(radical_roots(&factor, facts));
        } else {
            all.push((Expr::root(factor, 0), Cond::TRUE));
        }
    }
    Some(all)
}
