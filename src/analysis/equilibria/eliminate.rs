//! Coupled polynomial equations: a triangular decomposition, then back-substitution.

use super::branch::{Branch, Incomplete};
use super::solve::Solver;
use crate::algebra::exact::{Poly, Var, decompose};
use crate::algebra::roots::{self};
use crate::algebra::{Cond, Expr, Ring, Sym, Values};

impl Solver<'_> {
    /// Triangular decomposition, with each root in the equations as one more unknown.
    pub(super) fn eliminate(&mut self, branch: &Branch) {
        let mut ring = Ring::new(self.facts);
        let mut unknowns: Vec<Var> =
            branch.unknowns.iter().map(|&name| ring.variable(name)).collect();
        let (mut equations, mut nonzero) = (Vec::new(), Vec::new());
        for (values, polys) in
            [(&branch.equations, &mut equations), (&branch.nonzero, &mut nonzero)]
        {
            for value in values {
                let Some(fraction) = ring.fraction(value) else { return };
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
                self.found.doubt = Some(Incomplete::DividedByZero(value.clone()));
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
            self.substitute_back(start, &names, &fixed);
        }
    }

    /// Solves the leading equations for `names` in turn; those after them must then hold.
    fn substitute_back(&mut self, mut branch: Branch, names: &[Sym], fixed: &Values) {
        if branch.holds.known() == Some(false)
            || branch.nonzero.iter().any(|value| value.sign() == Some(0))
        {
            return;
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
            return;
        };
        self.assign_roots(&branch, name, coefficients, &mut |solver, next| {
            solver.substitute_back(next, later, fixed)
        })
    }
}
