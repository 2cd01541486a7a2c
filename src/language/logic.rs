//! Conditions: chains of comparisons, `and`, `or`, `implies` and `iff`.

use super::cases::{Equivalence, Implication};
use super::compare::compare;
use super::{Result, Scope};
use crate::algebra::Cond;
use crate::syntax::source::{Cause, Diagnostic, Span};
use crate::syntax::tree::{Comparison, Connective, Node, NodeKind};

impl Node {
    /// Whether this is the number 0, or the origin, as it is written.
    pub fn is_zero(&self) -> bool {
        match &self.bare().kind {
            NodeKind::Number(n) => n.digits.bytes().all(|digit| digit == b'0'),
            NodeKind::Point(coordinates) => coordinates.iter().all(Self::is_zero),
            _ => false,
        }
    }
}

impl Scope {
    /// `a < b <= c`
    pub(super) fn chain(&self, first: &Node, rest: &[(Comparison, Node)]) -> Result<Cond> {
        let links = || {
            let (mut left, mut links) = (self.operand(first)?, Vec::new());
            for (comparison, side) in rest {
                let right = self.operand(side)?;
                links.push(compare(self, *comparison, &left, &right)?);
                left = right;
            }
            Ok(Cond::all(links))
        };
        links().or_else(|error| match rest {
            [(Comparison::Greater, zero)] if zero.is_zero() => self.positive(first, error),
            [(Comparison::Less, side)] if first.is_zero() => self.positive(side, error),
            _ => Err(error),
        })
    }

    /// `P > 0` is how one says that an interior point P exists: it is false if there is none, and
    /// true if there are several.
    fn positive(&self, side: &Node, error: Diagnostic) -> Result<Cond> {
        if matches!(error.cause, Cause::Curve { .. }) {
            // This says nothing of any one of its points.
            self.trace().curves.pop();
        }
        match error.cause {
            Cause::NoPoint => return Ok(Cond::FALSE),
            Cause::SeveralPoints
            | Cause::PerhapsSeveralPoints
            | Cause::Curve { is_endless: true } => return Ok(Cond::TRUE),
            Cause::Curve { .. } => return Ok(Cond::unknown(error.message)),
            _ => {}
        }
        // `P.x > 0` may be meant that way too; the judge sees whether it makes a difference.
        if let NodeKind::Field(point, _) = &side.bare().kind
            && error.is_undefined()
            && self.explores()
            && !self.trace().case.is_whole()
            && self.eval(point).is_err_and(|error| error.cause == Cause::NoPoint)
        {
            self.trace().lacks_point = Some(error);
            return Ok(Cond::FALSE);
        }
        Err(error)
    }

    /// Later parts are not evaluated once the result is known, so they may rely on earlier ones.
    pub(super) fn logic(
        &self,
        connective: Connective,
        parts: &[Node],
        span: &Span,
    ) -> Result<Cond> {
        let first = || self.truth(&parts[0]);
        match connective {
            Connective::Iff => self.equivalence(parts, span),
            Connective::Implies => self.implication(first()?, &parts[1], span),
            Connective::And => parts[1..].iter().try_fold(first()?, |all, part| {
                let next = self.truth_where(&all, part)?;
                Ok(Cond::all([all, next]))
            }),
            Connective::Or => parts[1..].iter().try_fold(first()?, |any, part| {
                let next = self.truth_where(&any.not(), part)?;
                Ok(Cond::any([any, next]))
            }),
        }
    }

    /// A part that matters only where `guard` holds. If it has no value, neither has the whole there.
    fn truth_where(&self, guard: &Cond, part: &Node) -> Result<Cond> {
        if guard.known() == Some(false) {
            return Ok(Cond::TRUE);
        }
        let (result, defined) = self.guarded(guard, || self.truth(part));
        if self.explores() {
            let error = result.as_ref().err().map(|error| error.message.clone());
            let (place, premise) = (part.span.clone(), guard.clone());
            self.trace().implications.push(Implication { place, premise, defined, error });
        }
        result.or_else(|error| self.unless(guard, error))
    }

    /// Stands in for a part without a value, which is not needed where `guard` fails.
    fn unless(&self, guard: &Cond, error: Diagnostic) -> Result<Cond> {
        if !(self.explores() && error.is_undefined()) || guard.known().is_some() {
            return Err(error);
        }
        Ok(Cond::TRUE)
    }

    fn implication(&self, premise: Cond, conclusion: &Node, span: &Span) -> Result<Cond> {
        if premise.known() == Some(false) {
            return Ok(premise.not());
        }
        if self.explores() {
            let mut trace = self.trace();
            let is_whole = |whole: &Span| whole.is_same_place(span);
            if trace.theorem.as_ref().is_some_and(is_whole) {
                trace.supposed.push(premise.clone());
                trace.theorem = Some(conclusion.bare().span.clone());
            }
        }
        Ok(premise.implies(&self.truth_where(&premise, conclusion)?))
    }

    fn equivalence(&self, parts: &[Node], span: &Span) -> Result<Cond> {
        let left = self.truth(&parts[0]);
        if left.as_ref().is_err_and(|error| !self.explores() || !error.is_undefined()) {
            return left;
        }
        let right = self.truth(&parts[1]);
        if self.explores() {
            let sides = [&left, &right].map(|side| side.as_ref().ok().cloned());
            self.trace().equivalences.push(Equivalence { place: span.clone(), sides });
        }
        Ok(left?.iff(&right?))
    }
}
