//! Two states: Dulac's criterion, and the theorem of Poincaré and Bendixson.

use super::invariance::is_half_space;
use super::rest::roots;
use super::terms::{quotient, variables};
use super::{Argument, Deduction, PhaseSpace, obstruction};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Kind, Ring};

/// A set that holds this one, and with each closed curve its inside.
fn convex(space: &PhaseSpace) -> PhaseSpace {
    let is_flat = |limit: &&Cond| is_half_space(space, limit);
    let signs =
        |k: usize| if space.sign(k) == Signs::NON_ZERO { Signs::ANY } else { space.sign(k) };
    PhaseSpace {
        limits: space.limits.iter().filter(is_flat).cloned().collect(),
        ..space.with_signs(signs)
    }
}

/// Proofs that the pair has no periodic orbit in the set while the other states are constant.
pub(super) fn dulac(space: &PhaseSpace, pair: [usize; 2], given: Option<&Expr>) -> Vec<Argument> {
    let space = convex(space);
    let (states, rates) =
        (pair.map(|k| space.states()[k]), pair.map(|k| space.model.rates[k].clone()));
    let divergence =
        |function: &Expr| Expr::sum((0..2).map(|k| (function * &rates[k]).diff(states[k])));
    let verified = |function: &Expr, may_ask: bool| {
        let is_smooth =
            space.smoothness_of(&[function.clone(), rates[0].clone(), rates[1].clone()]);
        let divergence = divergence(function);
        // A power with a long exponent is of no use to the prover.
        let is_signed = space.facts.signs(function).is_strict();
        let reduced =
            quotient(&space, &divergence, &if is_signed { function.clone() } else { Expr::one() })?;
        if !may_ask
            && ![Signs::NON_POSITIVE, Signs::NON_NEGATIVE]
                .iter()
                .any(|side| space.always(&reduced, *side))
        {
            return None;
        }
        let provided = Cond::all([is_smooth, one_sign(&space, &reduced)]);
        Argument::of(
            provided,
            Deduction::Dulac {
                states,
                function: function.clone(),
                divergence: space.facts.factor(&divergence),
            },
        )
    };
    if let Some(function) = given {
        return Vec::from_iter(verified(function, true));
    }
    let [x, y] =
        pair.map(|k| if space.sign(k) == Signs::POSITIVE { space.state(k) } else { Expr::one() });
    let mut divisors = vec![Expr::one()];
    for rate in &rates {
        rate.walk(&mut |part| {
            if let Kind::Power(base, exponent) = part.kind()
                && exponent.has_minus()
                && base.terms().len() > 1
                && space.varies(base)
                && !divisors.contains(base)
            {
                divisors.push(base.clone());
            }
            true
        });
    }
    let mut found: Vec<Argument> = Vec::new();
    let mut tried: Vec<Expr> = Vec::new();
    for divisor in &divisors {
        let plain = [&x * &y, Expr::one(), x.clone(), y.clone()].map(|below| divisor / below);
        let tuned = (0..2).filter_map(|k| {
            let factor = [&x, &y][k];
            let log_slope = |change: Expr| quotient(&space, &change, &Expr::one());
            let (own, per_head) =
                (log_slope(divergence(&plain[0]) / &plain[0])?, log_slope(&rates[k] / factor)?);
            let exponent =
                tangent_exponent(&space, &own, &per_head).filter(|_| !factor.is_one())?;
            let provided = Cond::all([
                space.smoothness_of(&rates),
                space.settled(&exponent.domain()),
                space.smoothness_of(&plain[..1]),
            ]);
            let reduced = quotient(&space, &(own + &exponent * per_head), &Expr::one())?;
            let function = &plain[0] * factor.pow(&exponent);
            let step = Deduction::Dulac { states, divergence: &function * &reduced, function };
            Argument::of(
                Cond::all([
                    provided,
                    Cond::exactly(space.facts.signs(&plain[0]).is_strict()),
                    one_sign(&space, &reduced),
                ]),
                step,
            )
        });
        let new: Vec<Expr> = plain.iter().filter(|one| !tried.contains(one)).cloned().collect();
        tried.extend(new.clone());
        // Only the usual function is worth a condition on the parameters; the others give long ones.
        let is_usual = divisors.len() == 1 || !divisor.is_one();
        let untuned = new.iter().filter_map(|one| verified(one, is_usual && *one == plain[0]));
        for argument in untuned.chain(tuned.take(if is_usual { 2 } else { 0 })) {
            if argument.is_unconditional() {
                return vec![argument];
            }
            found.push(argument);
        }
    }
    found
}

/// The e for which `own + e·per_head` is level where `per_head` vanishes, as it must be if it is greatest
/// at the equilibrium. For Holling's type II this gives the function of Hsu, Hubbell and Waltman (1978).
fn tangent_exponent(space: &PhaseSpace, own: &Expr, per_head: &Expr) -> Option<Expr> {
    let mut ring = Ring::new(&space.facts);
    let ratio = &ring.fraction(own)? * &ring.fraction(per_head)?.inverse()?;
    let (top, bottom) = (ring.expr(ratio.numerator()), ring.expr(ratio.denominator()));
    let [state] = &variables(space, &(&top * &bottom))[..] else { return None };
    let (name, slope) = (state.as_symbol()?, bottom.diff_by(state));
    let zero = -bottom.at(name, &Expr::zero()) / &slope;
    (!slope.has(name) && !slope.is_zero())
        .then(|| space.facts.simplify(&(-top.diff(name).at(name, &zero) / slope)))
}

/// That a formula has one sign, and vanishes on no open set.
fn one_sign(space: &PhaseSpace, value: &Expr) -> Cond {
    let strictly = space.throughout(value, Signs::NON_ZERO);
    if strictly.known() == Some(true) || space.len() > 2 {
        return strictly;
    }
    // A quotient of polynomials is zero on an open set only if all its coefficients are.
    let mut ring = Ring::new(&space.facts);
    let Some(mut top) = ring.fraction(value).map(|fraction| fraction.numerator().clone()) else {
        return strictly;
    };
    for var in top.vars().into_iter().filter(|&var| space.varies(&ring.atom_expr(var))) {
        if ring.atom_expr(var).as_symbol().is_none() {
            return strictly;
        }
        top = top.leading(var);
    }
    let weakly =
        [Signs::NON_POSITIVE, Signs::NON_NEGATIVE].map(|side| space.throughout(value, side));
    Cond::any([
        strictly,
        Cond::all([
            Cond::any(weakly),
            space.settled(&Cond::sign(ring.expr(&top), Signs::NON_ZERO)),
        ]),
    ])
}

/// A compact invariant set in the plane has an equilibrium or a periodic orbit among the α-limits of
/// each of its points. If the only equilibrium is asymptotically stable, it is the α-limit of none but
/// itself. A periodic orbit would enclose it, so on the boundary there is nothing more to show.
pub(super) fn poincare_bendixson(space: &PhaseSpace, point: &[Expr]) -> Option<Argument> {
    if space.len() != 2 || !space.is_flow() || space.has_delays() {
        return None;
    }
    let space = convex(space);
    let is_stable = space.settled(&roots(&space, point, true)?.inside);
    let argument = Argument::new().needing(is_stable)?.needing(space.smoothness())?;
    let (all, is_complete) = obstruction::all_equilibria(&space.with(&argument.provided))?;
    let pairs = all.iter().enumerate().flat_map(|(k, (_, a))| {
        all[..k].iter().map(move |(_, b)| Cond::all([a.clone(), b.clone()]).not())
    });
    let mut argument = argument.needing(space.settled(&Cond::all(pairs.chain([is_complete]))))?;
    if (0..2).all(|k| !point[k].is_zero() || space.sign(k).has(-1)) {
        let mut proofs = dulac(&space.with(&argument.provided), [0, 1], None);
        // The later functions are the sharper ones.
        argument = argument.then(proofs.pop()?)?;
    }
    Some(argument.saying(Deduction::Planar))
}
