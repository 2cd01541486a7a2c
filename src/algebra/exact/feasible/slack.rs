//! Changing variables until a sign is plain from the coefficients, or a solution easy to hit.
//!
//! A condition that is linear in a variable can take that variable's place, as in the simplex
//! method. This is how authors argue: written in the coordinates of an equilibrium, which are
//! positive, a Routh–Hurwitz expression often has only positive terms.

use super::system::{System, is_strict};
use super::{Outcome, Point, sample};
use crate::algebra::exact::{Poly, Signs, Var};
use crate::halt;
use std::collections::{BTreeMap, BTreeSet};

/// The old `var` as a fraction in a new one, which has the given signs. The denominator is
/// positive, and the fraction takes every value that the old `var` can have.
#[derive(Clone)]
struct Change {
    var: Var,
    numerator: Poly,
    denominator: Poly,
    signs: Signs,
}

#[derive(Clone)]
struct Node {
    system: System,
    changes: Vec<Change>,
    /// What the replaced variables have become. Using their signs would undo the work.
    former: Vec<Poly>,
}

/// Searches the sequences of changes, those first that depart least from the cheapest change at
/// each step (limited discrepancy search: Harvey and Ginsberg, 1995).
pub fn search(system: &System) -> Outcome {
    let mut nodes = vec![Node { system: system.clone(), changes: Vec::new(), former: Vec::new() }];
    let mut seen = BTreeSet::new();
    let mut queue = BTreeMap::new();
    let mut discrepancy = 0;
    loop {
        let newest = nodes.len() - 1;
        let node = &nodes[newest];
        if seen.insert(node.system.clone()) {
            let trial = halt::within(20 * node.system.weight(), || {
                sample::descend(&node.system, newest as u64)
            });
            if let Some(point) = trial {
                return Outcome::Found(node.original(point));
            }
            for (rank, change) in node.moves().into_iter().enumerate() {
                queue.insert((discrepancy + rank, newest, rank), change);
            }
        }
        let Some(((total, parent, _), change)) = queue.pop_first() else { return Outcome::Unknown };
        let Some(node) = nodes[parent].after(change) else { return Outcome::Empty };
        nodes.push(node);
        discrepancy = total;
    }
}

impl Node {
    /// The possible changes, the most promising first.
    fn moves(&self) -> Vec<Change> {
        let atoms = &self.system.atoms;
        let bounds =
            || atoms.iter().filter(|(poly, signs)| poly.len() > 1 && **signs != Signs::NON_ZERO);
        let largest = bounds().map(|atom| atom.0.len()).max();
        let mut moves = Vec::new();
        for (poly, &signs) in bounds() {
            let undoes = self.former.iter().any(|former| former.divide(poly).is_some());
            for &(var, _) in poly.degrees().0.iter().filter(|power| power.1 == 1) {
                if self.changes.iter().all(|change| change.var != var) {
                    halt::spend(self.system.weight() / 4);
                    let degree = atoms.keys().map(|atom| atom.degree(var)).max();
                    for (k, change) in
                        changes(&self.system, poly, signs, var).into_iter().enumerate()
                    {
                        let size = change.numerator.len() * change.denominator.len();
                        moves
                            .push(((undoes, Some(poly.len()) == largest, degree, k, size), change));
                    }
                }
            }
        }
        moves.sort_by_key(|entry| entry.0);
        moves.into_iter().map(|entry| entry.1).collect()
    }

    /// `None` if a contradiction shows.
    fn after(&self, change: Change) -> Option<Node> {
        let Change { var, numerator, denominator, signs } = &change;
        let substitute = |poly: &Poly| poly.substitute(*var, numerator, denominator);
        let (rest, old) = self.system.without(*var);
        let new = old.iter().map(|(poly, signs)| (substitute(poly), *signs));
        let system = rest.and(new.chain([(Poly::var(*var), *signs)]))?;
        let former = self.former.iter().map(substitute).chain([numerator.clone()]).collect();
        Some(Node { system, former, changes: [&self.changes[..], &[change]].concat() })
    }

    /// A point in the variables from before the changes.
    fn original(&self, point: Point) -> Point {
        self.changes.iter().rev().fold(point, |point, change| {
            let value = |poly: &Poly| poly.evaluate(&|var| point.get(var));
            point.with(change.var, value(&change.numerator) / value(&change.denominator))
        })
    }
}

/// The changes that turn a condition linear in `var` into the sign of the new variable.
fn changes(system: &System, poly: &Poly, signs: Signs, var: Var) -> Vec<Change> {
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
        vec![Change { var, numerator: &bound + &new, denominator: scale.clone(), signs }];
    if system.var_signs(var) == Signs::POSITIVE && signs.within(Signs::NON_POSITIVE) {
        // Between zero and the bound: one new variable absorbs both conditions.
        let denominator = scale * (new + Poly::one());
        changes.push(Change { var, numerator: bound, denominator, signs: signs.flip() });
    }
    changes
}
