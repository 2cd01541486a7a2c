//! What the adaptive methods share: the measure of error, and the change of method.

use super::control::{GREATEST_FACTOR, LEAST_FACTOR, STABLE_SHARE};
use super::explicit::Explicit;
use super::piece::DenseStep;
use super::radau::Radau;
use super::rhs::RightHandSide;
use super::{Method, SolverOptions, Statistics};

/// Steps that must favour the other method before it takes over.
const PATIENCE: u64 = 15;
/// Explicit steps aim at half of what stability allows. Up to this much longer, the error between
/// the ends of a step of dop853 is within ten times its estimate; then it soars.
const MOST_EXCESS: f64 = 1.2;
/// An error estimate this small leaves room even for that.
const NEGLIGIBLE_ERROR: f64 = 1e-6;
/// The share of a remembered eigenvalue that outlasts a step.
const FADING: f64 = 0.98;
/// From this tolerance down, the longer steps of order 8 repay its twelve stages.
const HIGH_ORDER_RTOL: f64 = 1e-5;
/// A refused step gets the error that shortens it by its excess, up to this factor.
const WORST_EXCESS: f64 = 4.0;
/// The factor for a step that gave no error estimate at all.
const AFTER_BREAKDOWN: f64 = 0.25;
/// Steps aim this far below the length that would just meet the tolerance, so that few are
/// rejected.
const SAFETY: f64 = 0.8;
/// A step lengthens to at most this multiple of what the step before called for.
const BEYOND_LAST_IDEAL: f64 = 1.1;
/// The estimate of the eigenvalue is rough, so it shortens a step by no more than this factor.
const LEAST_FOR_STABILITY: f64 = 0.7;
/// Radau's step is lengthened only by this factor or more, as in Hairer and Wanner's code.
const WORTH_REFACTORING: f64 = 1.2;
/// Steps beyond this share of the stability limit favour Radau. It is below the share at which
/// explicit steps are held, so that such steps count.
const STIFF_SHARE: f64 = 0.4;
/// So many explicit steps in a row may speak against Radau without undoing the votes for it.
const FORGIVEN: u64 = 5;

/// The error allowed in coordinate `i` is `absolute[i] + relative[i] |u[i]|`.
pub(super) struct ErrorScale {
    pub absolute: Vec<f64>,
    pub relative: Vec<f64>,
}

impl ErrorScale {
    /// Writes the reciprocals of the errors allowed on a step from `from` to `to`.
    #[inline(always)]
    pub fn weights(&self, from: &[f64], to: &[f64], out: &mut [f64]) {
        for (i, weight) in out.iter_mut().enumerate() {
            *weight = 1.0 / (self.absolute[i] + self.relative[i] * from[i].abs().max(to[i].abs()));
        }
    }
}

/// The weighted root mean square.
#[inline(always)]
pub(super) fn norm(values: impl IntoIterator<Item = f64>, weights: &[f64]) -> f64 {
    let squares = values.into_iter().zip(weights).map(|(v, w)| (v * w) * (v * w));
    (squares.sum::<f64>() / weights.len() as f64).sqrt()
}

/// A step to try, from coordinates `u` with rates `f`.
#[derive(Clone, Copy)]
pub(super) struct TrialStep<'a> {
    pub t: f64,
    pub h: f64,
    pub u: &'a [f64],
    pub f: &'a [f64],
    pub tolerance: &'a ErrorScale,
}

pub(super) struct Stepper {
    explicit: Explicit,
    /// Made when first needed: its matrices may be large.
    radau: Option<Radau>,
    stiff: bool,
    automatic: bool,
    rtol: f64,
    /// The step that the error of the last accepted step called for.
    ideal: f64,
    /// The size of an eigenvalue that made a recent step too long.
    hidden_eigenvalue: f64,
    votes: u64,
    against: u64,
    /// Grows when Radau proves no help, so that the methods do not keep changing places.
    patience: u64,
    /// Roughly the explicit steps that Radau has saved since it took over.
    saving: f64,
}

impl Stepper {
    pub fn new(n: usize, options: &SolverOptions) -> Stepper {
        let high = match options.method {
            Method::Auto => options.rtol <= HIGH_ORDER_RTOL,
            method => method != Method::Dopri5,
        };
        Stepper {
            explicit: Explicit::new(high, n),
            radau: None,
            stiff: options.method == Method::Radau,
            automatic: options.method == Method::Auto,
            rtol: options.rtol,
            ideal: f64::NAN,
            hidden_eigenvalue: 0.0,
            votes: 0,
            against: 0,
            patience: PATIENCE,
            saving: 0.0,
        }
    }

    /// Tries a step and returns its error, 1 being the most allowed; not finite if it broke down.
    /// `step` is written if the error is allowed, or if it is finite and the step read itself.
    pub fn attempt(
        &mut self,
        rhs: &mut RightHandSide,
        trial: TrialStep,
        dense: bool,
        step: &mut DenseStep,
    ) -> f64 {
        if self.stiff {
            let new = || Radau::new(rhs.system, trial.u.len(), self.rtol);
            self.radau.get_or_insert_with(new).attempt(rhs, trial, step)
        } else {
            let error = self.explicit.attempt(rhs, trial, dense, step);
            if rhs.live { error } else { self.allow_for_stiffness(trial.h, error) }
        }
    }

    /// Refuses a step of the high pair that is too near the edge of stability. Its ends may be
    /// right, and its error estimate small, while the values between are far out.
    fn allow_for_stiffness(&mut self, h: f64, error: f64) -> f64 {
        let (seen, tableau) = (self.explicit.eigenvalue, self.explicit.tableau);
        let excess = h * seen / (STABLE_SHARE * tableau.stability);
        let refused = tableau.order == 8
            && excess.is_finite()
            && excess > MOST_EXCESS
            && error > NEGLIGIBLE_ERROR;
        // A shorter step may not show the fast mode at all, so it is borne in mind for a while.
        self.hidden_eigenvalue = if refused { seen } else { FADING * self.hidden_eigenvalue };
        if self.hidden_eigenvalue > seen {
            self.explicit.eigenvalue = self.hidden_eigenvalue;
        }
        if refused { error.max(excess.min(WORST_EXCESS).powi(8)) } else { error }
    }

    pub fn is_implicit(&self) -> bool {
        self.stiff
    }

    fn active_radau(&self) -> Option<&Radau> {
        self.radau.as_ref().filter(|_| self.stiff)
    }

    /// The rates at the end of the last attempt.
    pub fn end_rates(&self) -> &[f64] {
        self.active_radau().map_or(self.explicit.end_rates(), Radau::end_rates)
    }

    /// By how much to change a step of length `h` that had this error.
    pub fn factor(&mut self, h: f64, error: f64) -> f64 {
        if !error.is_finite() {
            return AFTER_BREAKDOWN;
        }
        let order = if self.stiff { 4 } else { self.explicit.tableau.order };
        let root = match order {
            4 => error.sqrt().sqrt(),
            8 => error.sqrt().sqrt().sqrt(),
            _ => error.powf(1.0 / f64::from(order)),
        };
        let mut factor = (SAFETY / root).clamp(LEAST_FACTOR, GREATEST_FACTOR);
        if error <= 1.0 {
            // An estimate can be small by accident, so it takes two in a row to lengthen the step.
            let previous = std::mem::replace(&mut self.ideal, h * factor);
            factor = factor.min((BEYOND_LAST_IDEAL * previous / h).max(1.0));
        }
        if !self.stiff {
            // Near the edge of stability the estimate, and still more the dense output, fail.
            let safe =
                STABLE_SHARE * self.explicit.tableau.stability / (h * self.explicit.eigenvalue);
            factor =
                factor.min(if safe < LEAST_FOR_STABILITY { LEAST_FOR_STABILITY } else { safe });
        }
        // An unchanged step lets Radau keep its factorisations.
        if self.stiff && (1.0..WORTH_REFACTORING).contains(&factor) { 1.0 } else { factor }
    }

    /// Forgets what was learnt from earlier steps, after a discontinuity.
    pub fn restart(&mut self) {
        self.hidden_eigenvalue = 0.0;
        if let Some(radau) = &mut self.radau {
            radau.restart();
        }
    }

    /// Records an accepted step of length `h` ending at `t`, and chooses the method of the next.
    pub fn accept(&mut self, t: f64, h: f64, record: &mut Statistics) {
        if self.stiff {
            record.stiff_steps += 1;
        } else {
            record.explicit_order = Some(self.explicit.tableau.order);
        }
        if !self.automatic {
            return;
        }
        // At tight tolerances stiffness costs accuracy well before it costs stability.
        let limit = STIFF_SHARE * self.explicit.tableau.stability;
        let stiffness =
            h * self.active_radau().map_or(self.explicit.eigenvalue, Radau::spectral_radius);
        let favours_other = if self.stiff { stiffness < limit } else { stiffness > limit };
        // An explicit step hovers about its limit, so a few against do not undo the votes.
        self.against = if favours_other { 0 } else { self.against + 1 };
        self.votes += u64::from(favours_other);
        if self.against > if self.stiff { 0 } else { FORGIVEN } {
            self.votes = 0;
        }
        self.saving += if self.stiff { stiffness / limit - 1.0 } else { 0.0 };
        if self.votes >= if self.stiff { PATIENCE } else { self.patience } {
            if self.stiff {
                self.patience = if self.saving < 0.0 { 2 * self.patience } else { PATIENCE };
            }
            (self.stiff, self.votes, self.saving) = (!self.stiff, 0, 0.0);
            record.stiff_from.get_or_insert(t);
            self.restart();
        }
    }
}
