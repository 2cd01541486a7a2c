//! The parts of the rates that can do something sharp between two points of a branch.
//!
//! A polynomial shows at the ends of a step what it does within it. A narrow peak of a quotient or
//! an exponential, a steep switch and a fast wave do not, and the Jacobian changes with them.

use crate::algebra::{Bounds, Expr, Func, Kind, Sym};
use crate::compile::{Input, Lowering, Program};
use crate::model::Model;
use crate::numerics::scalar::Estimate;

/// How far a term may stray from the values at the ends of a step, as a share of their size.
const SLACK: f64 = 0.1;
/// This share of its enclosure is rounding, in a term that cancels all along the branch.
const NOISE: f64 = 1e-9;
/// The most that the argument of a sine may change in a step, in radians.
const PHASE: f64 = 1.0;
/// Halving a step this often exhausts its digits.
const DEEPEST: usize = 45;
/// A peak is looked for at so many phases of a cycle. One that moves a mean is met at most of them.
const PHASES_TRIED: usize = 16;

/// Programs in the states followed by the free parameter.
pub struct SharpTerms {
    peaks: Vec<Program>,
    phases: Vec<Program>,
    /// The rates have a corner or a jump where one of these changes its sign.
    switches: Vec<Program>,
    /// What vanishes at an equilibrium, as the model was written.
    residuals: Option<Vec<Program>>,
}

impl SharpTerms {
    pub fn new(model: &Model, free: Sym, others: &[Sym]) -> Self {
        let moving: Vec<Sym> = model.states.iter().copied().chain([free]).collect();
        let mut found = Default::default();
        for rate in &model.rates {
            collect(&rate.undelayed(), &moving, &mut found);
        }
        let lower = |term: &Expr| {
            let mut lowering = Lowering::default();
            lowering.bind_all(&moving, Input::State);
            lowering.bind_all(others, Input::Parameter);
            lowering.finish(std::slice::from_ref(term)).ok()
        };
        let [peaks, phases, switches] = found.map(|all| all.iter().filter_map(lower).collect());
        let residuals = model.residuals().ok().and_then(|all| all.iter().map(lower).collect());
        Self { peaks, phases, switches, residuals }
    }

    /// `None` if some rate may have no value at `u`.
    pub fn enclose_residuals(&self, u: &[f64], values: &[f64]) -> Option<Vec<Estimate>> {
        let u: Vec<Bounds> = u.iter().copied().map(Bounds::point).collect();
        let values: Vec<Bounds> = values.iter().copied().map(Bounds::rounded).collect();
        let enclose = |residual: &Program| {
            let bounds = Some(residual.enclose(&u, &[], &values)[0]).filter(|b| b.is_sound())?;
            Some(Estimate { value: bounds.middle(), error: bounds.width() })
        };
        self.residuals.as_ref()?.iter().map(enclose).collect()
    }

    pub fn switch_between(&self, a: &[f64], b: &[f64], values: &[f64]) -> bool {
        self.switches.iter().map(|term| TermAlongStep { term, a, b, values }).any(|chord| {
            let (first, last) = (chord.at(0.0), chord.at(1.0));
            first * last < 0.0 && (last - first).abs() > NOISE * chord.over((0.0, 1.0)).width()
        })
    }

    /// Whether some term does between `a` and `b` what its values there do not show.
    pub fn hide_something(&self, a: &[f64], b: &[f64], values: &[f64]) -> bool {
        let along = |term| TermAlongStep { term, a, b, values };
        let spins = |chord: TermAlongStep| (chord.at(1.0) - chord.at(0.0)).abs() > PHASE;
        self.phases.iter().map(along).any(spins)
            || self.peaks.iter().map(along).any(|chord| chord.stray().is_some())
    }

    /// See [`ParametricFamily::hidden_between`](crate::numerics::family::ParametricFamily::hidden_between).
    /// A peak that the cycles themselves pass through is met at some phase or other all the way, so
    /// only one that shows in the mean over the period counts.
    pub fn hidden_between(&self, a: &[Vec<f64>], b: &[Vec<f64>], values: &[f64]) -> Option<f64> {
        let chords = |term| a.iter().zip(b).map(move |(a, b)| TermAlongStep { term, a, b, values });
        let spins = |term| {
            let extreme = |s, pick: fn(f64, f64) -> f64| {
                chords(term).map(|chord| chord.at(s)).fold(f64::NAN, pick)
            };
            [f64::min, f64::max]
                .iter()
                .any(|&pick| (extreme(1.0, pick) - extreme(0.0, pick)).abs() > PHASE)
        };
        let peak = |term| {
            let total = |s: f64| chords(term).map(|chord| chord.at(s)).sum::<f64>();
            let tried = chords(term).step_by(a.len().div_ceil(PHASES_TRIED));
            tried.filter_map(TermAlongStep::stray).find(|&s| {
                let [first, inside, last] = [0.0, s, 1.0].map(total);
                (inside - first.max(last)).max(first.min(last) - inside)
                    > SLACK * first.abs().max(last.abs())
            })
        };
        self.peaks.iter().find_map(peak).or(self.phases.iter().any(spins).then_some(0.5))
    }
}

/// Adds the peaks, phases and switches of `e`.
fn collect(e: &Expr, moving: &[Sym], found: &mut [Vec<Expr>; 3]) {
    if !e.has_any(moving) {
        return;
    }
    let [peaks, phases, switches] = found;
    let add = |list: &mut Vec<Expr>, term: Expr| {
        if !list.contains(&term) {
            list.push(term);
        }
    };
    // A switch is steepest where its argument passes zero, which this turns into a peak.
    let bell = |u: &Expr| Expr::one() / (Expr::one() + u * u);
    match e.kind() {
        Kind::Power(_, exponent) if exponent.has_any(moving) => add(peaks, e.clone()),
        Kind::Power(base, exponent) if exponent.has_minus() => add(peaks, Expr::one() / base),
        Kind::Call(Func::Sin | Func::Cos | Func::Tan, u) => add(phases, u[0].clone()),
        Kind::Call(Func::Tanh | Func::Atan, u) => add(peaks, bell(&u[0])),
        Kind::Call(Func::Exp, u) => {
            add(peaks, e.clone());
            add(peaks, bell(&u[0]));
        }
        Kind::Call(Func::Min | Func::Max, u) => {
            add(peaks, e.clone());
            u.array_windows().for_each(|[a, b]| add(switches, a - b));
        }
        Kind::Call(Func::Heaviside | Func::Sign | Func::Abs, u) => {
            add(peaks, Expr::call(Func::Heaviside, u.to_vec()));
            add(switches, u[0].clone());
        }
        Kind::If(cond, ..) => {
            add(peaks, e.clone());
            cond.exprs().into_iter().for_each(|u| add(switches, u.clone()));
        }
        _ => {}
    }
    e.map_children(&mut |child| {
        collect(child, moving, found);
        child.clone()
    });
}

/// A term along the straight line from `a`, at 0, to `b`, at 1.
struct TermAlongStep<'a> {
    term: &'a Program,
    a: &'a [f64],
    b: &'a [f64],
    values: &'a [f64],
}

impl TermAlongStep<'_> {
    fn point(&self, s: f64) -> impl Iterator<Item = f64> {
        self.a.iter().zip(self.b).map(move |(a, b)| (1.0 - s) * a + s * b)
    }

    fn at(&self, s: f64) -> f64 {
        let mut out = [0.0];
        self.term.interpret(0.0, &self.point(s).collect::<Vec<_>>(), &[], self.values, &mut out);
        out[0]
    }

    fn over(&self, (from, to): (f64, f64)) -> Bounds {
        let side = |(a, b): (f64, f64)| Bounds::new(a.min(b), a.max(b));
        let sides: Vec<Bounds> = self.point(from).zip(self.point(to)).map(side).collect();
        let values: Vec<Bounds> = self.values.iter().copied().map(Bounds::point).collect();
        self.term.enclose(&sides, &[], &values)[0]
    }

    /// Where the term takes a value well outside those at the ends. An enclosure is too wide to
    /// prove that, but its wider half leads to such a value.
    fn stray(self) -> Option<f64> {
        let (first, last) = (self.at(0.0), self.at(1.0));
        // A pole that changes the sign shows itself.
        if !(first + last).is_finite() || first.signum() != last.signum() && first * last != 0.0 {
            return None;
        }
        let whole = self.over((0.0, 1.0));
        let noise = if whole.is_sound() { NOISE * whole.width().min(1.0) } else { 0.0 };
        let slack = SLACK * first.abs().max(last.abs()) + noise + f64::MIN_POSITIVE.sqrt();
        let excess = |lo: f64, hi: f64| (hi - first.max(last)).max(first.min(last) - lo) - slack;
        let (mut part, mut room) = ((0.0, 1.0), excess(whole.lo, whole.hi));
        for _ in 0..DEEPEST {
            if room <= 0.0 {
                break;
            }
            let middle = 0.5 * (part.0 + part.1);
            let [left, right] = [(part.0, middle), (middle, part.1)].map(|half| {
                let (bounds, value) = (self.over(half), self.at(0.5 * (half.0 + half.1)));
                ((excess(bounds.lo, bounds.hi), excess(value, value)), half)
            });
            if let Some((_, (from, to))) = [left, right].iter().find(|half| half.0.1 > 0.0) {
                return Some(0.5 * (from + to));
            }
            ((room, _), part) = if left.0 > right.0 { left } else { right };
        }
        None
    }
}
