//! Why there are no thresholds, or may be more, in words.

use crate::algebra::Sym;
use crate::analysis::thresholds::{ThresholdDoubt, ThresholdError, ThresholdType};
use crate::questions::wording::criticality::not_smooth;
use crate::syntax::source::Diagnostic;
use std::fmt;

/// The weight of the longest formula that a reason writes out.
const MOST_WEIGHT: u32 = 40;

pub fn refusal(error: ThresholdError, parameter: Sym) -> Diagnostic {
    match error {
        ThresholdError::Model(error) => error.into(),
        ThresholdError::Linear(error) => error.into(),
        ThresholdError::OnlyInLags => Diagnostic::new(format!(
            "{parameter} is only a delay, and `thresholds` does not vary delays"
        ))
        .help(format!("ask `critical_delay(P, {parameter})`")),
        ThresholdError::VaryingLag(lag) => {
            Diagnostic::new(format!("`thresholds` needs constant lags, and {lag} is not one"))
                .help("`critical_delay` and `stable` take a lag at its value at the point")
        }
        ThresholdError::Family => Diagnostic::undecided(
            "this point stands for any root of a polynomial, so it is not one branch",
        )
        .help(format!("ask `thresholds({parameter})`, or give the parameters values")),
    }
}

impl fmt::Display for ThresholdDoubt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unsettled(unsettled) => write!(f, "{}", unsettled.0),
            Self::Unsolved(why) => write!(f, "{why}"),
            Self::Linear(error) => write!(f, "{}", Diagnostic::from(error.clone()).message),
            Self::TooLarge => write!(f, "the formulas outgrew the limit on work"),
            Self::HighDegree => write!(
                f,
                "they are at the roots of a polynomial of degree above 2, which needs values for the parameters"
            ),
            Self::Special(value) if value.weight() <= MOST_WEIGHT => {
                write!(f, "the general formulas do not apply where {value} = 0")
            }
            Self::Special(_) => {
                write!(f, "the general formulas do not apply where a divisor vanishes")
            }
            Self::NotIsolated => write!(
                f,
                "the equilibria are not isolated; if a total is conserved, remove one state by it"
            ),
            Self::Throughout(ThresholdType::Fold | ThresholdType::BranchPoint) => write!(
                f,
                "a root is neutral all along a branch; if a total is conserved, remove one state by it"
            ),
            Self::Throughout(ThresholdType::Flip) => write!(f, "a root is -1 all along a branch"),
            Self::Throughout(ThresholdType::Hopf | ThresholdType::NeimarkSacker) => {
                write!(f, "a pair of roots may be on the edge of stability all along a branch")
            }
            Self::NotSmooth(state) => f.write_str(&not_smooth(*state)),
            Self::Multiple => write!(f, "at one place several roots are critical together"),
            Self::NotTransversal => write!(
                f,
                "at one place a root is critical, but the condition of transversality fails"
            ),
            Self::HigherOrder => write!(f, "the terms up to the third order do not decide"),
            Self::OtherCriticalRoot => write!(f, "another root is on the edge of stability too"),
            Self::Resonance(order) => write!(f, "the roots are in the strong resonance 1:{order}"),
            Self::DelayedRoots => write!(
                f,
                "with these delays, other roots on the imaginary axis could not be ruled out"
            ),
            Self::Delays => {
                write!(f, "`thresholds` does not find the Hopf points of a delay equation")
            }
        }
    }
}
