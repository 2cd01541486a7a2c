//! Where a piecewise formula changes pieces, and whether it has a derivative there all the same.

use super::exact::Signs;
use super::{Cond, Expr, Facts, Func, Kind, Sym};

/// The corners and jumps at one point.
pub struct Corners<'a> {
    /// The names that vary about the point.
    pub moving: &'a [Sym],
    /// The value of a formula at the point.
    pub value: &'a dyn Fn(&Expr) -> Expr,
    pub facts: &'a Facts,
}

impl Corners<'_> {
    /// What is zero just where `node` changes pieces.
    pub fn edges(&self, node: &Expr) -> Vec<Expr> {
        let all = match node.kind() {
            Kind::Call(Func::Floor, u) => vec![&u[0] - node],
            _ => (node.pieces().iter().flatten())
                .flat_map(|(cond, _)| cond.exprs().into_iter().cloned())
                .collect(),
        };
        all.into_iter().filter(|edge| edge.has_any(self.moving)).collect()
    }

    /// Whether it is zero, or a number that cannot be told from zero.
    fn may_vanish(&self, value: &Expr) -> bool {
        self.facts.vanishes(value) || (value.is_constant() && value.sign().is_none())
    }

    /// The pieces of `node` that meet at the point, if it is where they do.
    fn pieces_that_meet(&self, node: &Expr) -> Option<Vec<Expr>> {
        if let Kind::Call(Func::Floor, u) = node.kind()
            && node.has_any(self.moving)
        {
            let value = self.facts.simplify(&(self.value)(&u[0]));
            let step = Expr::integer(value.to_f64()?.round() as i64);
            return self.may_vanish(&(value - &step)).then(|| vec![&step - Expr::one(), step]);
        }
        let meet = self.edges(node).iter().any(|edge| self.may_vanish(&(self.value)(edge)));
        node.pieces().filter(|_| meet).map(|all| all.into_iter().map(|(_, piece)| piece).collect())
    }

    /// The formula on each side of its first corner at the point, if it has one.
    fn sides(&self, formula: &Expr) -> Option<Vec<Expr>> {
        let corner = formula.find(|node| self.pieces_that_meet(node).is_some())?;
        let pieces = self.pieces_that_meet(corner)?;
        Some(pieces.iter().map(|piece| formula.replace(corner, piece)).collect())
    }

    /// The formula without its corners at the point, if all sides agree there in their values and
    /// in their derivatives by `variable`.
    pub fn smoothed(&self, formula: &Expr, variable: &Expr) -> Option<Expr> {
        let Some(sides) = self.sides(formula) else { return Some(formula.clone()) };
        let sides: Vec<Expr> =
            sides.iter().map(|side| self.smoothed(side, variable)).collect::<Option<_>>()?;
        let agrees = |side: &Expr| {
            let gap = side - &sides[0];
            [gap.diff_by(variable), gap].iter().all(|e| self.facts.vanishes(&(self.value)(e)))
        };
        sides.iter().all(agrees).then(|| sides[0].clone())
    }

    /// That the point is on none of the edges that depend on names without values.
    pub fn off_edges(&self, formula: &Expr) -> Cond {
        let mut edges = Vec::new();
        formula.walk(&mut |node| {
            edges.extend(self.edges(node).iter().map(self.value));
            true
        });
        edges.retain(|edge| !edge.is_constant() && !self.facts.vanishes(edge));
        Cond::all(edges.into_iter().map(|edge| Cond::sign(edge, Signs::NON_ZERO)))
    }
}
