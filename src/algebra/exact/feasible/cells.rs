//! Open sets, searched through the full-dimensional cells of a cylindrical decomposition
//! (McCallum, 1993; Strzeboński, 2000). These cells need only rational sample points.

use super::system::{Condition, SignSystem, is_strict};
use super::{TacticResult, Witness, line};
use crate::algebra::exact::{Poly, Q, Signs, Var};
use crate::halt;
use std::collections::BTreeSet;

struct ProjectionLevel {
    var: Var,
    /// The polynomials whose roots bound the cells.
    walls: Vec<Poly>,
    /// The conditions that can be tested once this variable has a value.
    conditions: Vec<Condition>,
}

/// Decides a system of strict inequalities. It may also have one equation in the variable
/// `last`; then `Empty` means that no solution is a simple root of it at full degree.
pub fn search(system: &SignSystem, mut last: Option<Var>) -> TacticResult {
    let mut conditions: Vec<Condition> = system.conditions().collect();
    let mut walls: BTreeSet<Poly> = system.atoms.keys().cloned().collect();
    let mut levels = Vec::new();
    // Brown's order: project first the variable of least degree, then of fewest terms.
    let cost = |walls: &BTreeSet<Poly>, var| {
        let terms = walls.iter().flat_map(|wall| &wall.0).filter(|term| term.0.degree(var) > 0);
        (walls.iter().map(|wall| wall.degree(var)).max(), terms.count())
    };
    let mut vars = system.variables();
    while let Some(var) =
        last.take().or_else(|| vars.iter().copied().min_by_key(|&v| cost(&walls, v)))
    {
        vars.remove(&var);
        let here: Vec<Poly> = walls.extract_if(.., |wall| wall.has(var)).collect();
        for (k, wall) in here.iter().enumerate().filter(|_| !vars.is_empty()) {
            let crossings = here[..k].iter().map(|other| wall.resultant(other, var));
            for shadow in crossings.chain([wall.leading(var), wall.discriminant(var)]) {
                // A polynomial that plainly keeps its sign on the set divides nothing there.
                walls.extend(shadow.irreducibles().filter(|f| !system.is_plainly_signed(f)));
            }
        }
        let conditions = conditions.extract_if(.., |condition| condition.0.has(var)).collect();
        levels.push(ProjectionLevel { var, walls: here, conditions });
    }
    lift(&levels, &Witness::default())
}

fn lift(levels: &[ProjectionLevel], point: &Witness) -> TacticResult {
    match levels {
        [] => TacticResult::Found(point.clone()),
        [top] => line::solve(&top.conditions, top.var, point),
        [above @ .., level] => {
            let walls: Vec<_> =
                level.walls.iter().map(|w| line::restrict(w, level.var, point)).collect();
            let points =
                line::samples(&walls, level.var).into_iter().map(|x| point.with(level.var, x));
            let inside =
                |point: &Witness| level.conditions.iter().all(|(p, s)| s.has(point.sign(p)));
            TacticResult::any(points.filter(inside).map(|point| lift(above, &point)))
        }
    }
}

/// A variable of known sign that a change of units can make ±1: one with a nonzero weight in a
/// weighting under which every condition is homogeneous.
pub fn scalable(system: &SignSystem) -> Option<(Var, Q)> {
    let mut vars: Vec<Var> = system.variables().into_iter().collect();
    // Columns that depend on earlier ones can be scaled away, so the best to lose come last.
    vars.sort_by_cached_key(|&var| {
        let degree = system.atoms.keys().map(|poly| poly.degree(var)).max();
        (is_strict(system.var_signs(var)), degree)
    });
    let mut echelon: Vec<(usize, Vec<Q>)> = Vec::new();
    for pair in system.atoms.keys().flat_map(|poly| poly.0.windows(2)) {
        if echelon.len() == vars.len() {
            return None;
        }
        let gap = |&var: &Var| {
            Q::from(i64::from(pair[0].0.degree(var)) - i64::from(pair[1].0.degree(var)))
        };
        let mut row: Vec<Q> = vars.iter().map(gap).collect();
        for (column, earlier) in &echelon {
            halt::spend(vars.len() as u64);
            let factor = &row[*column] / &earlier[*column];
            row.iter_mut().zip(earlier).for_each(|(x, y)| *x -= &factor * y);
        }
        echelon.extend(row.iter().position(|x| !x.is_zero()).map(|column| (column, row)));
    }
    let var = vars[(0..vars.len()).rfind(|&k| echelon.iter().all(|row| row.0 != k))?];
    match system.var_signs(var) {
        Signs::POSITIVE => Some((var, Q::ONE)),
        Signs::NEGATIVE => Some((var, Q::NEG_ONE)),
        _ => None,
    }
}
