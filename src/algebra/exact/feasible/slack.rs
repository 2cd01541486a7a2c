//! Changing variables until a sign is plain from the coefficients, or a solution easy to hit.
//!
//! A condition that is linear in a variable can take that variable's place, as in the simplex
//! method. This is how authors argue: written in the coordinates of an equilibrium, which are
//! positive, a Routh–Hurwitz expression often has only positive terms.

use super::system::{SignSystem, is_strict};
use super::{TacticResult, Witness, eliminate, sample};
use crate::algebra::exact::{Poly, Signs, Var};
use crate::halt;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// The old `var` as a fraction in a new one, which has the given signs. The denominator is
/// positive, and the fraction takes every value that the old `var` can have.
#[derive(Clone)]
struct ChangeOfVariable {
    var: Var,
    numerator: Poly,
    denominator: Poly,
    signs: Signs,
}

#[derive(Clone)]
struct SlackNode {
    system: SignSystem,
    changes: Vec<ChangeOfVariable>,
    /// What the replaced variables have become. Using their signs would undo the work.
    former: Vec<Poly>,
}

/// A best-first search through sequences of changes. It favours those that shrink the system,
/// and those that depart least from the most promising change at each step. Other tactics
/// get `trial` units of work on each system that is the smallest so far.
pub fn search(system: &SignSystem, trial: u64) -> TacticResult {
    let mut nodes =
        vec![SlackNode { system: system.clone(), changes: Vec::new(), former: Vec::new() }];
    let (mut seen, mut queue) = (BTreeSet::new(), BTreeMap::new());
    let (mut departures, mut smallest) = (0, system.weight());
    loop {
        let newest = nodes.len() - 1;
        let (node, weight) = (&nodes[newest], nodes[newest].system.weight());
        if seen.insert(node.system.clone()) {
            if weight < smallest {
                smallest = weight;
                let descend = || TacticResult::Found(sample::descend(&node.system, newest as u64));
                let outcome = halt::within(trial / 4, || eliminate::solve(&node.system))
                    .or_else(|| halt::within(trial, descend));
                if let Some(decided @ (TacticResult::Empty | TacticResult::Found(_))) = outcome {
                    let vars = node.system.variables();
                    let simplify =
                        |point| sample::simplified(point, &vars, |p| node.system.holds_at(p));
                    return decided.and_then(|point| Some(node.original(simplify(point))));
                }
            }
            let size = weight.saturating_pow(3).ilog2() as usize;
            for (rank, change) in node.moves(system).into_iter().enumerate() {
                queue.insert((size + departures + rank, newest, departures + rank), change);
            }
        }
        let Some(((_, parent, total), change)) = queue.pop_first() else {
            return TacticResult::Unknown;
        };
        let Some(node) = nodes[parent].after(change) else { return TacticResult::Empty };
        nodes.push(node);
        departures = total;
    }
}

fn bounds(system: &SignSystem) -> impl Iterator<Item = (&Poly, &Signs)> {
    system.atoms.iter().filter(|(poly, signs)| poly.len() > 1 && **signs != Signs::NON_ZERO)
}

impl SlackNode {
    /// The possible changes, the most promising first. A variable that is linear in many of the
    /// original conditions, as a growth rate is, tends to keep the others linear.
    fn moves(&self, root: &SignSystem) -> Vec<ChangeOfVariable> {
        let largest = bounds(&self.system).map(|atom| atom.0.len()).max();
        let mut moves = Vec::new();
        for (poly, &signs) in bounds(&self.system) {
            let undoes = self.former.iter().any(|former| former.divide(poly).is_some());
            let unused = |var| self.changes.iter().all(|change| change.var != var);
            for &(var, _) in poly.degrees().0.iter().filter(|power| power.1 == 1 && unused(power.0))
            {
                halt::spend((self.system.weight() + root.weight()) / 4);
                let linear = Reverse(bounds(root).filter(|atom| atom.0.degree(var) == 1).count());
                let degree = bounds(&self.system).map(|atom| atom.0.degree(var)).max();
                for (k, change) in changes(&self.system, poly, signs, var).into_iter().enumerate() {
                    let size = change.numerator.len() * change.denominator.len();
                    let is_goal = Some(poly.len()) == largest;
                    moves.push(((undoes, k, is_goal, linear, degree, size), change));
                }
            }
        }
        moves.sort_by_key(|entry| entry.0);
        moves.into_iter().map(|entry| entry.1).collect()
    }

    /// `None` if a contradiction shows.
    fn after(&self, change: ChangeOfVariable) -> Option<SlackNode> {
        let ChangeOfVariable { var, numerator, denominator, signs } = &change;
        let substitute = |poly: &Poly| poly.substitute(*var, numerator, denominator);
        let (rest, old) = self.system.without(*var);
        let new = old.iter().map(|(poly, signs)| (substitute(poly), *signs));
        let system = rest.and(new.chain([(Poly::var(*var), *signs)]))?;
        let former = self.former.iter().map(substitute).chain([numerator.clone()]).collect();
        Some(SlackNode { system, former, changes: [&self.changes[..], &[change]].concat() })
    }

    /// A point in the variables from before the changes.
    fn original(&self, point: Witness) -> Witness {
        self.changes.iter().rev().fold(point, |point, change| {
            let value = |poly: &Poly| poly.evaluate(&|var| point.get(var));
            point.with(change.var, value(&change.numerator) / value(&change.denominator))
        })
    }
}

/// The changes that turn a condition linear in `var` into the sign of the new variable.
fn changes(system: &SignSystem, poly: &Poly, signs: Signs, var: Var) -> Vec<ChangeOfVariable> {
    let [offset, slope] = &poly.coefficients(var)[..] else { return Vec::new() };
    let side = system.signs(slope);
    if !is_strict(side) {
        return Vec::new();
    }
    // Now the condition reads: var - bound / scale has these signs.
    let (bound, scale) =
        if side.has(1) { (-offset, slope.clone()) } else { (offset.clone(), -slope) };
    let signs = signs.times(side);
    let new = Poly::var(var);
    let mut changes =
        vec![ChangeOfVariable { var, numerator: &bound + &new, denominator: scale.clone(), signs }];
    if system.var_signs(var) == Signs::POSITIVE && signs.within(Signs::NON_POSITIVE) {
        // Between zero and the bound: one new variable absorbs both conditions.
        let denominator = scale * (new + Poly::one());
        changes.push(ChangeOfVariable { var, numerator: bound, denominator, signs: signs.flip() });
    }
    changes
}

/// Multiplies each condition, again and again, by a sum of positive variables from the terms that
/// let it hold. For a form with the opposite sign, those terms in time disappear (Pólya, 1928).
pub fn polya(system: &SignSystem) -> TacticResult {
    let mut products = Vec::new();
    for (poly, &signs) in bounds(system) {
        let terms = poly.0.iter().zip(system.term_signs(poly));
        let helpful = terms.filter(|term| term.1.and(signs).and(Signs::NON_ZERO) != Signs::NONE);
        let reached = Poly(helpful.map(|term| term.0.clone()).collect()).degrees();
        let useful = reached
            .0
            .iter()
            .filter(|&&(var, e)| system.var_signs(var) == Signs::POSITIVE && e < poly.degree(var));
        let sum = useful.fold(Poly::zero(), |sum, power| sum + Poly::var(power.0));
        let multipliers = [&sum + Poly::one(), sum].into_iter().filter(|m| m.len() > 1);
        products.extend(multipliers.map(|multiplier| (poly.clone(), multiplier, signs)));
    }
    while !products.is_empty() {
        for (product, multiplier, signs) in &mut products {
            *product = &*product * &*multiplier;
            if system.plain_signs(product).and(*signs) == Signs::NONE {
                return TacticResult::Empty;
            }
        }
    }
    TacticResult::Unknown
}
