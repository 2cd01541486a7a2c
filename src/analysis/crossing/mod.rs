//! The delays at which roots cross the imaginary axis, with the coefficients held fixed.

mod family;

pub use family::{Family, families, frequency_polynomial};

use super::characteristic::{Factor, factors};
use super::linear::{Linearisation, floats};
use super::stability::stability;
use crate::algebra::exact::{Q, Signs};
use crate::algebra::{Cond, Expr, Facts, Sym, Trust, roots};
use crate::numerics::spectrum::{self, Linear, SpectrumError};
use std::collections::BTreeSet;

/// How many crossings are reported, and how many are followed to find the stable intervals.
pub const REPORTED: usize = 10;
const FOLLOWED: usize = 200;
/// An exact frequency and a computed one are the same within this, relatively. A frequency at which
/// roots only touch the axis is a double root, and is computed to half the digits.
const SAME_FREQUENCY: f64 = 1e-6;
/// The eigenvalue problem for the crossings grows with the largest multiple of the unit lag.
const MAX_MULTIPLE: u32 = 24;

#[derive(Clone, Debug)]
pub enum CrossingError {
    /// The lag is not m·τ + c with m ≥ 0.
    Disproportionate {
        lag: Expr,
        tau: Sym,
    },
    /// There are several delayed terms, and these names have no values.
    NeedsValues(BTreeSet<Sym>),
    /// The lags are not small multiples of one fraction of this delay.
    Incommensurate(Sym),
    /// The count of unstable roots went below zero as this delay grew.
    Missed(Sym),
    Spectrum(SpectrumError),
}

#[derive(Clone)]
pub struct Crossing {
    pub delay: Expr,
    pub omega: Expr,
    /// Re dλ/dτ
    pub transversality: Expr,
    /// When there is such a crossing, if that depends on parameters without values.
    pub exists: Cond,
}

#[derive(Clone)]
pub struct Crossings {
    /// By delay if `ordered`, and otherwise the first of each frequency.
    pub list: Vec<Crossing>,
    pub ordered: bool,
    /// In the frequency; absent if the lags are not multiples of one.
    pub polynomial: Option<Expr>,
    /// Absent if parameters lack values.
    pub stable: Option<Intervals>,
    /// Of the list having no more entries.
    pub trust: Trust,
}

/// The delays at which the equilibrium is stable.
#[derive(Clone)]
pub struct Intervals {
    /// From and to; the last may have no end.
    pub list: Vec<(Expr, Option<Expr>)>,
    /// False if stability may return at larger delays.
    pub complete: bool,
}

/// A crossing before its formulas are written, which only a few need.
struct Pending {
    when: f64,
    /// The change in the number of unstable roots.
    step: isize,
    source: Origin,
}

enum Origin {
    Turn(usize, usize),
    Computed(spectrum::AxisCrossing),
}

/// A family whose total lag is `scale`·τ + `offset`.
struct Moving {
    family: Family,
    scale: Expr,
    offset: Expr,
    power: u32,
}

impl Moving {
    fn crossing(&self, turn: usize, facts: &Facts) -> Crossing {
        let (lag, family) = (self.family.lag(turn), &self.family);
        let tidy = |e: Expr| if e.size() < 400 { facts.simplify(&e) } else { e };
        Crossing {
            delay: tidy((&lag - &self.offset) / &self.scale),
            omega: family.omega.clone(),
            transversality: tidy(family.transversality(&lag) * &self.scale),
            exists: family.exists.clone(),
        }
    }
}

/// A lag as m·τ + c with m > 0 or m = 0.
fn in_terms_of(lag: &Expr, tau: Sym, facts: &Facts) -> Result<(Expr, Expr), CrossingError> {
    let (scale, offset) = (facts.simplify(&lag.diff(tau)), lag.at(tau, &Expr::zero()));
    let grows =
        facts.signs(&scale).within(Signs::NON_NEGATIVE) || facts.example_sign(&scale) == Some(1);
    if scale.has(tau) || offset.is_undefined() || !grows {
        return Err(CrossingError::Disproportionate { lag: lag.clone(), tau });
    }
    Ok((scale, offset))
}

/// The crossings as `tau` grows from 0. It must occur only in the lags of `system`.
pub fn crossings(
    system: &Linearisation,
    tau: Sym,
    omega: &Expr,
    facts: &Facts,
) -> Result<Crossings, CrossingError> {
    let (mut moving, mut pending, mut polynomial) = (Vec::new(), Vec::new(), Some(Vec::new()));
    let (mut frequencies, mut trust) = (0, Trust::Exact);
    for block in system.blocks(facts) {
        let mut factors = factors(&block, facts);
        factors.retain(|factor| factor.delayed.iter().any(|(lag, _)| lag.has(tau)));
        let exact = |factor: &Factor| {
            (factor.delayed.len() == 1).then(|| families(factor, facts)).flatten()
        };
        if let Some(found) = factors.iter().map(exact).collect::<Option<Vec<_>>>() {
            for (factor, families) in factors.iter().zip(found) {
                let (scale, offset) = in_terms_of(&factor.delayed[0].0, tau, facts)?;
                let with_lag = |family| Moving {
                    family,
                    scale: scale.clone(),
                    offset: offset.clone(),
                    power: factor.power,
                };
                moving.extend(families.into_iter().map(with_lag));
                let f = frequency_polynomial(&factor.plain, &factor.delayed[0].1, facts);
                polynomial
                    .iter_mut()
                    .for_each(|all| all.push(Expr::polynomial(&f, &omega.powi(2))));
            }
            continue;
        }
        let computed = computed_crossings(&block, tau, facts)?;
        trust = Trust::Numerical;
        frequencies += computed.iter().map(|c| c.omega.to_bits()).collect::<BTreeSet<_>>().len();
        let more = factors
            .iter()
            .map(|factor| family::eliminated(factor, &tau.into(), omega, facts))
            .collect::<Option<Vec<_>>>();
        let genuine = |f: &Expr| is_genuine(f, omega, &computed, facts);
        polynomial = polynomial.zip(more).map(|(all, more)| {
            all.into_iter().chain(more.concat().into_iter().filter(genuine)).collect()
        });
        pending.extend(computed.into_iter().map(|crossing| Pending {
            when: crossing.delay,
            // A root whose speed may be zero only touches the axis, as far as can be told.
            step: match crossing.relative_errors[2] < 1.0 && crossing.transversality != 0.0 {
                true => 2 * crossing.transversality.signum() as isize,
                false => 0,
            },
            source: Origin::Computed(crossing),
        }));
    }
    let polynomial = polynomial.map(Expr::product);
    let number = |e: &Expr| e.subs(&facts.example).to_f64();
    for (index, one) in moving.iter().enumerate() {
        let numbers =
            [&one.family.angle, &one.family.omega, &one.family.direction, &one.scale, &one.offset]
                .map(number);
        let [Some(angle), Some(omega), Some(direction), Some(scale), Some(offset)] = numbers else {
            let alone = moving.len() == 1 && pending.is_empty() && one.offset.is_zero();
            let list = match alone {
                true => (0..REPORTED).map(|turn| one.crossing(turn, facts)).collect(),
                false => {
                    let computed =
                        pending.iter().filter_map(|earlier: &Pending| match &earlier.source {
                            Origin::Computed(crossing) => Some(crossing),
                            Origin::Turn(..) => None,
                        });
                    let first = computed.min_by(|a, b| a.delay.total_cmp(&b.delay)).map(estimated);
                    moving.iter().map(|each| each.crossing(0, facts)).chain(first).collect()
                }
            };
            return Ok(Crossings { list, ordered: alone, polynomial, stable: None, trust });
        };
        let step =
            if direction == 0.0 { 0 } else { 2 * direction.signum() as isize * one.power as isize };
        let first = ((offset * omega - angle) / std::f64::consts::TAU).ceil().max(0.0) as usize;
        pending.extend((first..first + FOLLOWED).map(|turn| {
            let when = ((angle + std::f64::consts::TAU * turn as f64) / omega - offset) / scale;
            Pending { when, step, source: Origin::Turn(index, turn) }
        }));
        frequencies += one.power as usize;
    }
    pending.sort_by(|a, b| a.when.total_cmp(&b.when));
    pending.truncate(FOLLOWED);
    let written = |pending: &Pending| match &pending.source {
        Origin::Turn(index, turn) => moving[*index].crossing(*turn, facts),
        Origin::Computed(crossing) => estimated(crossing),
    };
    let stable = stable_intervals(
        system,
        tau,
        &pending,
        frequencies,
        &|pending| written(pending).delay,
        facts,
    )
    .transpose()?;
    Ok(Crossings {
        list: pending.iter().take(REPORTED).map(written).collect(),
        ordered: true,
        polynomial,
        stable,
        trust,
    })
}

fn estimated(c: &spectrum::AxisCrossing) -> Crossing {
    let values = [c.delay, c.omega, c.transversality];
    let [delay, omega, transversality] =
        std::array::from_fn(|k| Expr::estimate(values[k], c.relative_errors[k] * values[k].abs()));
    Crossing { delay, omega, transversality, exists: Cond::TRUE }
}

/// Whether a factor of the resultant has no positive root, or one that is a crossing.
fn is_genuine(f: &Expr, omega: &Expr, computed: &[spectrum::AxisCrossing], facts: &Facts) -> bool {
    let roots = omega
        .as_symbol()
        .and_then(|omega| roots::real_roots(&roots::coefficients(f, omega, facts)?));
    let positive: Vec<f64> =
        roots.iter().flatten().filter_map(Expr::to_f64).filter(|&w| w > 0.0).collect();
    positive.is_empty()
        || positive
            .iter()
            .any(|w| computed.iter().any(|c| (c.omega - w).abs() < SAME_FREQUENCY * w))
}

/// In floating point, for a block whose characteristic function has several delayed terms.
fn computed_crossings(
    block: &Linearisation,
    tau: Sym,
    facts: &Facts,
) -> Result<Vec<spectrum::AxisCrossing>, CrossingError> {
    let needs_values = || {
        let names: BTreeSet<Sym> =
            block.exprs().flat_map(Expr::symbols).filter(|&name| name != tau).collect();
        CrossingError::NeedsValues(names)
    };
    let mut fixed =
        Linear { present: floats(&block.present).ok_or_else(needs_values)?, delayed: Vec::new() };
    let mut parts = Vec::new();
    for part in &block.delayed {
        let (scale, offset) = in_terms_of(&part.lag, tau, facts)?;
        let (offset, matrix) =
            offset.to_f64().zip(floats(&part.matrix)).ok_or_else(needs_values)?;
        match scale.as_number().ok_or_else(needs_values)? {
            scale if scale.is_zero() => fixed.delayed.push((offset, matrix)),
            scale => parts.push((scale.clone(), offset, matrix)),
        }
    }
    // In a unit of which every lag is a whole multiple.
    let parts_per_tau =
        parts.iter().fold(Q::ONE, |n, (scale, ..)| Q::from((&n * scale).denominator().clone()) * n);
    let whole = |(scale, offset, matrix): (Q, _, _)| {
        Some((
            u32::try_from((scale * &parts_per_tau).numerator())
                .ok()
                .filter(|&m| m <= MAX_MULTIPLE)?,
            offset,
            matrix,
        ))
    };
    let parts: Vec<_> = parts
        .into_iter()
        .map(whole)
        .collect::<Option<_>>()
        .ok_or(CrossingError::Incommensurate(tau))?;
    let (found, n) = (
        spectrum::crossings(&fixed, &parts, FOLLOWED).map_err(CrossingError::Spectrum)?,
        parts_per_tau.to_f64().value(),
    );
    Ok(found
        .into_iter()
        .map(|c| spectrum::AxisCrossing {
            delay: c.delay * n,
            transversality: c.transversality / n,
            ..c
        })
        .collect())
}

/// Counts the unstable roots before the first crossing, and follows the count from there.
fn stable_intervals(
    system: &Linearisation,
    tau: Sym,
    pending: &[Pending],
    frequencies: usize,
    delay: &dyn Fn(&Pending) -> Expr,
    facts: &Facts,
) -> Option<Result<Intervals, CrossingError>> {
    let later: Vec<&Pending> =
        pending.iter().skip_while(|crossing| delay(crossing).sign() != Some(1)).collect();
    let early = later.first().map_or(1.0, |first| first.when / 2.0);
    let early =
        Expr::number(Q::simplest_in(Q::try_from(early / 2.0).ok()?, Q::try_from(early).ok()?));
    let before = system.map(&|e| e.at(tau, &early)).merged(facts);
    if !before.exprs().all(Expr::is_constant) {
        return None;
    }
    let roots = stability(&before, facts).roots;
    let mut count = match (roots.inside.known()?, roots.on_edge.known()?) {
        (true, _) => 0,
        // A root that is on the axis between crossings never leaves it.
        (_, true) => return Some(Ok(Intervals { list: Vec::new(), complete: true })),
        _ if later.is_empty() => 1,
        _ => {
            let roots = spectrum::rightmost(&before.floats()?, 1).ok()?.estimates();
            if roots.iter().any(|z| z.value.re.abs() <= z.error) {
                return None;
            }
            roots.iter().filter(|z| z.value.re > 0.0).count() as isize
        }
    };
    let (mut list, mut since) = (Vec::new(), (count == 0).then(Expr::zero));
    for crossing in &later {
        // Each frequency is at most one pair behind its steady rate, and those rates add up to growth.
        if count > 2 * frequencies as isize {
            return Some(Ok(Intervals { list, complete: true }));
        }
        count += crossing.step;
        if count < 0 && matches!(crossing.source, Origin::Computed(_)) {
            return Some(Err(CrossingError::Missed(tau)));
        }
        list.extend(since.take().map(|from| (from, Some(delay(crossing)))));
        since = (count == 0).then(|| delay(crossing));
    }
    list.extend(since.filter(|_| later.is_empty()).map(|from| (from, None)));
    Some(Ok(Intervals { list, complete: later.is_empty() }))
}
