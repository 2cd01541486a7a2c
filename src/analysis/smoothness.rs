//! Whether a formula has, at one point, the derivatives that a normal form is made of.

use super::cases::{Cases, Unsettled};
use crate::algebra::{Cond, Corners, Expr, Func, Kind, Sym, Values};

/// A point, with the names that vary about it.
pub struct Neighbourhood<'a> {
    pub moving: &'a [Sym],
    pub at: &'a Values,
    pub cases: &'a dyn Cases,
}

/// Where `formulas` have values once `at` is put in, the inner parts first.
pub fn needs_at<'a>(formulas: impl IntoIterator<Item = &'a Expr>, at: &Values) -> Vec<Cond> {
    let needs = Cond::all(formulas.into_iter().map(Expr::domain_if_whole));
    needs.conjuncts().iter().rev().map(|need| need.subs(at)).collect()
}

fn may_jump(e: &Expr) -> bool {
    matches!(e.kind(), Kind::If(..) | Kind::Call(Func::Sign | Func::Heaviside | Func::Floor, _))
}

impl Neighbourhood<'_> {
    /// The formula with the pieces that apply here, or `None` on a corner or a jump.
    pub fn piece(&self, formula: &Expr) -> Result<Option<Expr>, Unsettled> {
        let switches = |e: &Expr| (e.is_piecewise() || may_jump(e)) && e.has_any(self.moving);
        let Some(node) = formula.find(switches) else { return Ok(Some(formula.clone())) };
        if node == formula {
            let (value, pieces) = (|e: &Expr| e.subs(self.at), formula.pieces());
            let corners = Corners { moving: self.moving, value: &value, facts: self.cases.facts() };
            for edge in corners.edges(formula) {
                // An edge that is not zero keeps its sign nearby only if it is continuous.
                let is_doubtful = pieces.is_some() && edge.find(may_jump).is_some();
                if self.cases.is_zero(&value(&edge))?
                    || (is_doubtful && self.piece(&edge)?.is_none())
                {
                    return Ok(None);
                }
            }
            let applies = |(cond, _): &(Cond, Expr)| cond.subs(self.at).known() == Some(true);
            if let Some((_, piece)) = pieces.into_iter().flatten().find(applies) {
                return self.piece(&piece);
            }
        }
        let mut failure = None;
        let whole = formula.map_children(&mut |child| match self.piece(child) {
            Ok(Some(piece)) => piece,
            other => {
                failure.get_or_insert(other);
                child.clone()
            }
        });
        failure.unwrap_or(Ok(Some(whole)))
    }

    /// The value here, if there is one.
    pub fn value(&self, formula: &Expr) -> Result<Option<Expr>, Unsettled> {
        let value = formula.subs(self.at);
        let exists =
            !value.is_undefined() && self.cases.hold_in_turn(&needs_at([formula], self.at))?;
        Ok(exists.then_some(value))
    }

    /// Whether a [`Self::piece`] that has first derivatives has all up to this order.
    pub fn has_order(&self, piece: &Expr, order: usize) -> Result<bool, Unsettled> {
        let is_rough = |e: &Expr| match e.kind() {
            Kind::Power(base, n) => n.as_integer().is_none() && base.has_any(self.moving),
            Kind::Call(Func::Log, _) => e.has_any(self.moving),
            _ => false,
        };
        // Whatever else has a first derivative has all the others.
        if piece.find(is_rough).is_none() {
            return Ok(true);
        }
        let mut partials = vec![(piece.clone(), 0)];
        for _ in 0..order {
            let next = |(e, first): &(Expr, usize)| {
                Vec::from_iter((*first..self.moving.len()).map(|j| (e.diff(self.moving[j]), j)))
            };
            partials = partials.iter().flat_map(next).filter(|(e, _)| !e.is_zero()).collect();
            for (partial, _) in &partials {
                if self.value(partial)?.is_none() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
