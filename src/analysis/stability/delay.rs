//! Where the roots of a characteristic function with delays lie.

use super::Placement;
use super::polynomial::{inertia, placement};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Func, Trust};
use crate::analysis::Doubt;
use crate::analysis::characteristic::Factor;
use crate::analysis::crossing::{self, Family};
use crate::analysis::eigen::rightmost;
use crate::analysis::linear::Linearisation;
use crate::model::Dynamics;

/// Beyond this many switches of stability, computing the spectrum at the one lag is quicker.
const MAX_SWITCHES: usize = 400;
/// No computed root is trusted further than this, relatively, whatever its own estimate says: the
/// determinant that polished it was rounded too.
const LEAST_ROOT_ERROR: f64 = 1e-11;

/// Exactly, for a factor with one delayed term; `None` if the spectrum must be computed.
pub fn of_factor(factor: &Factor, facts: &Facts) -> Option<Placement> {
    let numeric = factor.coefficients().all(Expr::is_constant);
    let at_zero = factor.undelayed(facts);
    let placed = match &factor.delayed[..] {
        [(lag, q)] if factor.degree() == 1 && !(numeric && lag.is_constant()) => {
            Some(first_order(&factor.plain[0], &q[0], lag, facts))
        }
        [(lag, _)] if numeric => by_crossings(factor, &at_zero, lag, facts),
        _ => None,
    };
    if placed.is_some() || (numeric && factor.delayed.iter().all(|(lag, _)| lag.is_constant())) {
        return placed;
    }
    // Without crossings the delay changes nothing; and χ(0) < 0 leaves a positive real root.
    let steady = match &factor.delayed[..] {
        [(lag, q)] => Cond::any([
            no_positive_root(&crossing::frequency_polynomial(&factor.plain, q, facts)),
            Cond::zero(lag.clone()),
        ]),
        delayed => Cond::all(delayed.iter().map(|(lag, _)| Cond::zero(lag.clone()))),
    };
    let doubt = Cond::from(Doubt::DependsOnDelay);
    let unless_moved = |cond: Cond| {
        Cond::any([Cond::all([steady.clone(), cond]), Cond::all([steady.not(), doubt.clone()])])
    };
    let undelayed = placement(&at_zero, Dynamics::Flow, facts);
    Some(Placement {
        inside: Cond::all([Cond::positive(at_zero[0].clone()), unless_moved(undelayed.inside)]),
        some_outside: Cond::any([
            Cond::negative(at_zero[0].clone()),
            unless_moved(undelayed.some_outside),
        ]),
        all_outside: Cond::FALSE,
        on_edge: Cond::any([Cond::zero(at_zero[0].clone()), unless_moved(undelayed.on_edge)]),
    })
}

/// Sufficient, and up to degree 2 necessary, for a monic polynomial to have no root w ≥ 0.
fn no_positive_root(f: &[Expr]) -> Cond {
    let rising = Cond::all(f[1..].iter().map(|c| Cond::sign(c.clone(), Signs::NON_NEGATIVE)));
    let complex = if let [c, b, _] = f {
        Cond::negative(b.powi(2) - Expr::integer(4) * c)
    } else {
        Cond::FALSE
    };
    Cond::all([Cond::positive(f[0].clone()), Cond::any([rising, complex])])
}

/// λ + a + b·e^(−λL), by Hayes (1950).
fn first_order(a: &Expr, b: &Expr, lag: &Expr, facts: &Facts) -> Placement {
    let (sum, excess) = (facts.simplify(&(a + b)), facts.simplify(&(b - a)));
    let omega = if a.is_zero() { b.clone() } else { (b.powi(2) - a.powi(2)).sqrt() };
    let beyond = lag * omega - Func::Acos.of(&facts.simplify(&(-a / b)));
    let past = |signs| {
        Cond::all([
            Cond::positive(sum.clone()),
            Cond::positive(excess.clone()),
            Cond::sign(beyond.clone(), signs),
        ])
    };
    let early = Cond::any([
        Cond::sign(excess.clone(), Signs::NON_POSITIVE),
        Cond::negative(beyond.clone()),
    ]);
    let double_zero_passed =
        Cond::all([Cond::zero(sum.clone()), Cond::positive(b * lag - Expr::one())]);
    let later = Cond::all([past(Signs::POSITIVE), Cond::from(Doubt::LaterPairOnAxis)]);
    Placement {
        inside: Cond::all([Cond::positive(sum.clone()), early]),
        some_outside: Cond::any([
            Cond::negative(sum.clone()),
            past(Signs::POSITIVE),
            double_zero_passed,
        ]),
        all_outside: Cond::FALSE,
        on_edge: Cond::any([Cond::zero(sum.clone()), past(Signs::ZERO), later]),
    }
}

/// Counts the unstable roots from lag zero upwards, two at each crossing (Cooke and van den
/// Driessche 1986). The coefficients are numbers; the lag may be a formula.
fn by_crossings(factor: &Factor, at_zero: &[Expr], lag: &Expr, facts: &Facts) -> Option<Placement> {
    if at_zero[0].sign()? == 0 {
        return None;
    }
    let start = inertia(at_zero)?;
    let families = crossing::families(factor, facts)?;
    let steps: Vec<i8> = families
        .iter()
        .map(|family| family.direction.sign().filter(|&s| s != 0))
        .collect::<Option<_>>()?;
    let starts_on_axis = |family: &&Family| family.angle.is_zero();
    if start.axis != 2 * families.iter().filter(starts_on_axis).count() {
        return None;
    }
    let (mut count, mut turns) = (start.right as isize, vec![0; families.len()]);
    let (mut stable, mut since) = (Vec::new(), (start.right == 0).then(Expr::zero));
    let spacing: Vec<(f64, f64)> = families
        .iter()
        .map(|f| Some((f.angle.to_f64()?, f.omega.to_f64()?)))
        .collect::<Option<_>>()?;
    // The fastest family destabilises, so a count this high never returns to zero.
    for switch in 0.. {
        let when =
            |&i: &usize| (spacing[i].0 + std::f64::consts::TAU * turns[i] as f64) / spacing[i].1;
        let next = (0..families.len()).min_by(|i, j| when(i).total_cmp(&when(j)));
        let Some(i) = next.filter(|_| count <= 2 * families.len() as isize) else { break };
        if switch > MAX_SWITCHES {
            return None;
        }
        let at = families[i].lag(turns[i]);
        // A pair that starts on the axis was not counted, so moving left removes nothing.
        count += if at.is_zero() && steps[i] < 0 { 0 } else { 2 * isize::from(steps[i]) };
        turns[i] += 1;
        stable.extend(since.take().map(|from| (from, Some(at.clone()))));
        since = (count == 0).then_some(at);
    }
    stable.extend(since.map(|from| (from, None)));
    let trust = factor.coefficients().map(Expr::trust).max().unwrap_or(Trust::Exact);
    let within = |signs: Signs| {
        let interval = |(from, to): &(Expr, Option<Expr>)| {
            let open_start = !from.is_zero() || start.axis > 0;
            let after =
                if open_start { Cond::sign(lag - from, signs) } else { Cond::Known(true, trust) };
            Cond::all([after].into_iter().chain(to.iter().map(|to| Cond::sign(to - lag, signs))))
        };
        Cond::any(stable.iter().map(interval).chain([Cond::Known(false, trust)]))
    };
    let (inside, some_outside) = (within(Signs::POSITIVE), within(Signs::NON_NEGATIVE).not());
    let crossing_now = |(family, (angle, omega)): (&Family, &(f64, f64))| match lag.to_f64() {
        Some(now) => Cond::zero(
            lag - family.lag(((now * omega - angle) / std::f64::consts::TAU).round() as usize),
        ),
        None => Cond::all([
            inside.not(),
            Cond::any([some_outside.not(), Cond::from(Doubt::LaterPairOnAxis)]),
        ]),
    };
    let on_edge = Cond::any(families.iter().zip(&spacing).map(crossing_now));
    Some(Placement { inside, some_outside, all_outside: Cond::FALSE, on_edge })
}

/// From the computed spectrum of a block. Only a root at zero is found exactly.
pub fn of_spectrum(block: &Linearisation, factors: &[Factor], facts: &Facts) -> Placement {
    let spectrum = match rightmost(block, 1) {
        Some(Ok(spectrum)) => spectrum,
        Some(Err(reason)) => return Placement::unknown(Doubt::Spectrum(reason)),
        None => return Placement::unknown(Doubt::DelaysNeedValues),
    };
    let zeros: u32 =
        factors.iter().filter(|f| f.undelayed(facts)[0].sign() == Some(0)).map(|f| f.power).sum();
    let roots = || {
        spectrum
            .roots
            .iter()
            .zip(&spectrum.error)
            .map(|(z, error)| (z, error.max(LEAST_ROOT_ERROR * z.norm())))
    };
    let outside = roots().any(|(z, error)| z.re > error);
    let close = roots().filter(|(z, error)| z.re.abs() <= *error).count();
    let sure = |truth| Cond::Known(truth, Trust::Numerical);
    let unless_close = |truth| match close > zeros as usize {
        true => Cond::from(Doubt::RootNearAxis),
        false => sure(truth),
    };
    Placement {
        inside: if zeros > 0 {
            Cond::FALSE
        } else if outside {
            sure(false)
        } else {
            unless_close(true)
        },
        some_outside: if outside { sure(true) } else { unless_close(false) },
        all_outside: Cond::FALSE,
        on_edge: if zeros > 0 { Cond::TRUE } else { unless_close(false) },
    }
}
