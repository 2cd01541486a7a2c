//! Keeping steps from passing over a pulse in a state, such as exp(-(x - 300)^2).
//!
//! The test is that of the forcing, made after the step, when the path of the states is known. The
//! linear forms in a signal are as smooth as that path, so samples give their ranges. Interval
//! arithmetic does the rest, and never sees the cancellation in a form such as x − y.

use super::compiled::InputMap;
use super::forcing::{LEAST_FLOOR, NEGLIGIBLE, is_shown};
use super::switches::is_floor;
use crate::algebra::{Bounds, Expr, Func, Kind, Sym};
use crate::compile::{Input, Lowering, Program};
use crate::numerics::integrate::{At, PULSE_NODES};

/// What moves by less than so many tolerances may be the error of the path.
const NOISE: f64 = 100.0;
/// A form whose bend is below this share of its rise is monotone; a parabola is up to a quarter.
const STRAIGHT: f64 = 0.1;

pub(super) struct Pulses {
    /// The linear forms, from the states with the time after them.
    forms: Program,
    /// The signals, from the forms.
    signals: Program,
}

/// Whether `e` is linear in the time and the present and delayed states.
fn is_linear(e: &Expr, layout: &InputMap) -> bool {
    match e.kind() {
        Kind::Symbol(_) | Kind::Delayed { .. } => true,
        Kind::Sum(terms) => terms.iter().all(|term| is_linear(term, layout)),
        Kind::Product(factors) => {
            let mut moving = factors.iter().filter(|factor| layout.moves(factor));
            moving.next().is_none_or(|one| is_linear(one, layout)) && moving.next().is_none()
        }
        _ => !layout.moves(e),
    }
}

/// The functions of the states in `formulas` that can be flat on both sides of a feature. A
/// polynomial, a logarithm or a simple pole shows from afar.
pub(super) fn signals<'a>(
    formulas: impl Iterator<Item = &'a Expr>,
    layout: &InputMap,
) -> Vec<Expr> {
    let (mut found, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
    let mut visit = |e: &'a Expr| {
        let is_entered = !matches!(e.kind(), Kind::Delayed { .. })
            && e.has_name(|name| layout.places.contains_key(&name))
            && seen.insert(e.clone());
        let may_flatten = || match e.kind() {
            Kind::Call(func, _) => *func != Func::Log,
            Kind::Power(base, n) => layout.moves(n) || n.has_minus() && !is_linear(base, layout),
            _ => false,
        };
        if is_entered && may_flatten() && e.find(is_floor).is_none() {
            found.push(e.clone());
        }
        is_entered
    };
    formulas.for_each(|formula| formula.walk(&mut visit));
    found
}

/// Whether a signal is even about some value of a state, as the curves of Gauss and Cauchy are.
pub(super) fn is_bell(signal: &Expr, layout: &InputMap) -> bool {
    let is_even = |e: &Expr| match e.kind() {
        Kind::Power(base, n) => {
            n.as_integer().is_some_and(|n| n > 0 && n % 2 == 0)
                && layout.moves(base)
                && base.find(|part| part.terms().len() > 1).is_some()
        }
        Kind::Call(Func::Cosh, u) => layout.moves(&u[0]),
        _ => false,
    };
    signal.find(is_even).is_some()
}

impl Pulses {
    /// `None` if there are no signals.
    pub fn new(signals: &[Expr], layout: &InputMap) -> Option<Self> {
        signals.first()?;
        let (mut forms, mut outer) = (Vec::new(), Lowering::default());
        let mut names = rustc_hash::FxHashMap::default();
        let mut name = |e: &Expr| match layout.moves(e) {
            false => Some(e.clone()),
            true => is_linear(e, layout).then(|| {
                let new = || {
                    let name = Sym::private("form", forms.len());
                    outer.bind(name, Input::State(forms.len()));
                    forms.push(e.clone());
                    Expr::from(name)
                };
                names.entry(e.clone()).or_insert_with(new).clone()
            }),
        };
        let signals: Vec<Expr> = signals.iter().map(|signal| signal.rewrite(&mut name)).collect();
        outer.bind_all(&layout.arguments, Input::Parameter);
        let mut inner = layout.lowering();
        inner.bind(layout.model.time, Input::State(layout.model.states.len()));
        Some(Self { forms: inner.finish(&forms).ok()?, signals: outer.finish(&signals).ok()? })
    }

    /// See [`System::may_hide_pulse`](crate::numerics::integrate::System::may_hide_pulse).
    pub fn may_hide(
        &self,
        nodes: [At; PULSE_NODES],
        arguments: &[f64],
        rtol: f64,
        atols: &[f64],
    ) -> bool {
        let arguments: Vec<Bounds> = arguments.iter().map(|&p| Bounds::point(p)).collect();
        let blurred = |(&y, atol): (&f64, &f64)| {
            let error = NOISE * (atol + rtol * y.abs());
            Bounds::new(y - error, y + error)
        };
        let forms = nodes.map(|at| {
            let state: Vec<_> =
                at.y.iter().zip(atols).map(blurred).chain([Bounds::around(at.t)]).collect();
            self.forms.enclose(
                &state,
                &Vec::from_iter(at.lagged.iter().zip(atols.iter().cycle()).map(blurred)),
                &arguments,
            )
        });
        let ranges: Vec<Bounds> =
            (0..forms[0].len()).map(|k| range(forms.each_ref().map(|all| all[k]))).collect();
        let signals = |forms: &[Bounds]| self.signals.enclose(forms, &[], &arguments);
        let samples = [0, PULSE_NODES / 2, PULSE_NODES - 1].map(|node| signals(&forms[node]));
        let mut sizes = None;
        signals(&ranges).into_iter().enumerate().any(|(k, between)| {
            let samples = samples.each_ref().map(|all| all[k]);
            let noise = samples.iter().map(|sample| sample.width()).sum::<f64>() + LEAST_FLOOR;
            let passes = |floor: f64| is_shown(samples.map(Bounds::middle), || between, floor);
            // A huge signal is the flat side of a sigmoid, or else the error control sees it.
            if passes(noise) || between.lo > 1.0 / NEGLIGIBLE {
                return false;
            }
            let sizes = sizes.get_or_insert_with(|| signals(&vec![Bounds::ALL; ranges.len()]));
            !passes(noise + NEGLIGIBLE * sizes[k].magnitude().min(1.0))
        })
    }
}

/// The range of a form over a step, from its values at the nodes.
fn range(samples: [Bounds; PULSE_NODES]) -> Bounds {
    let (first, last) = (samples[0].middle(), samples[PULSE_NODES - 1].middle());
    let off_chord = |(node, sample): (usize, &Bounds)| {
        let chord = first + (last - first) * node as f64 / (PULSE_NODES - 1) as f64;
        (sample.middle() - chord).abs() - sample.width()
    };
    let bend = samples.iter().enumerate().map(off_chord).fold(0.0, f64::max);
    let ends = samples[0].hull(samples[PULSE_NODES - 1]);
    if bend <= STRAIGHT * (last - first).abs() {
        return ends;
    }
    samples.into_iter().fold(ends, Bounds::hull).add(Bounds::new(-bend, bend))
}
