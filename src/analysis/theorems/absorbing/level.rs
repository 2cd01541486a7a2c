//! Levels beyond which the losses outweigh the gains.

use crate::algebra::exact::Signs;
use crate::algebra::{Expr, Func, Ring, Values};
use crate::analysis::theorems::terms::{Flux, PowerProduct, Shapes, extreme, magnitude};
use crate::analysis::theorems::{Deduction, PhaseSpace};

/// The largest root, or zero, of a product of linear factors that is negative beyond it.
pub fn largest_root(space: &PhaseSpace, formula: &Expr, state: &Expr) -> Option<Expr> {
    let (name, mut ring) = (state.as_symbol()?, Ring::new(&space.facts));
    let fraction = ring.fraction(formula).filter(|fraction| !fraction.is_zero())?;
    let (mut sign, open) = ring.open_factors(&fraction);
    let mut roots = vec![Expr::zero()];
    for (factor, power) in open {
        let factor = ring.expr(&factor);
        let slope = factor.diff(name);
        let signs = space.facts.signs(&slope);
        if slope.has(name) || !signs.is_strict() || power < 0 {
            return None;
        }
        sign *= if signs.has(-1) && power % 2 != 0 { -1 } else { 1 };
        roots.push(
            space.facts.simplify(&(-factor.subs(&Values::from([(name, Expr::zero())])) / slope)),
        );
    }
    (sign < 0).then(|| extreme(space, Func::Max, roots))
}

/// A level beyond which the loss of highest degree outweighs all gains together (Cauchy's bound).
/// `powers` are exponents with their coefficients.
pub fn radius(space: &PhaseSpace, powers: &[(Expr, Expr)]) -> Option<Expr> {
    let gains: Vec<&(Expr, Expr)> =
        powers.iter().filter(|(_, c)| !space.always(c, Signs::NON_POSITIVE)).collect();
    let is_top = |(top, loss): &&(Expr, Expr)| {
        space.always(loss, Signs::NEGATIVE)
            && gains.iter().all(|(n, _)| space.always(&(top - n), Signs::POSITIVE))
    };
    let (top, loss) = powers.iter().find(is_top)?;
    let level = |(n, c): &&(Expr, Expr)| {
        space
            .facts
            .simplify(&(Expr::integer(gains.len()) * magnitude(space, c) / -loss))
            .pow(&(Expr::one() / (top - n)))
    };
    Some(extreme(space, Func::Max, gains.iter().map(level).collect()))
}

/// For states of either sign. The sum of squares falls wherever it is large if each state has a loss
/// of even degree, and all gains are of lower degree than those (Young's inequality).
pub fn squares(space: &PhaseSpace) -> Option<Deduction> {
    let total = Expr::sum(space.model.general_point().iter().map(|state| state.powi(2)));
    let terms = Shapes::default().of(space, &space.change(&total));
    let sizes = space.with_signs(|_| Signs::NON_NEGATIVE);
    let degrees = |term: &Flux| -> Option<Vec<(Expr, i64)>> {
        let powers = PowerProduct::of(&sizes, &term.shape)?.powers.into_iter();
        powers.map(|(base, n)| Some((base, n.as_integer().filter(|n| *n > 0)?))).collect()
    };
    let top = |state: &Expr| {
        let losses = terms.iter().filter(|term| space.always(&term.coefficient, Signs::NEGATIVE));
        let own = losses
            .filter_map(degrees)
            .filter(|own| matches!(&own[..], [(base, n)] if base == state && n % 2 == 0));
        own.map(|own| own[0].1).max()
    };
    let is_outweighed = |term: &Flux| {
        let shares = degrees(term).and_then(|own| {
            own.iter()
                .map(|(base, n)| Some(Expr::ratio(*n, top(base)? as u64)))
                .collect::<Option<Vec<_>>>()
        });
        shares.is_some_and(|shares| {
            (Expr::sum(shares) - Expr::one()).sign() == Some(-1)
                || space.always(&(&term.coefficient * &term.shape), Signs::NON_POSITIVE)
        })
    };
    let is_damped =
        space.is_flow() && space.model.general_point().iter().all(|state| top(state).is_some());
    let step = Deduction::Squares { change: space.facts.simplify(&space.change(&total)), total };
    (is_damped && terms.iter().all(is_outweighed)).then_some(step)
}
