//! Why something is undecided or incomplete, in words.

use crate::algebra::notation::{format_float, format_rational};
use crate::algebra::{Cond, Expr};
use crate::analysis::Doubt;
use crate::analysis::equilibria::Incomplete;
use crate::language::prose::listed;
use std::fmt;

impl From<Doubt> for Cond {
    fn from(doubt: Doubt) -> Self {
        Cond::unknown(match &doubt {
            Doubt::RootNearEdge => "a root is too close to the edge of stability to tell its side",
            Doubt::RootNearAxis => "a root is too close to the imaginary axis to tell its side",
            Doubt::HurwitzDeterminantVanishes => {
                "a Hurwitz determinant vanishes, and the degree is above 3"
            }
            Doubt::AllRootsReal => "whether all the eigenvalues are real was not decided",
            Doubt::RightmostRootReal => "whether the rightmost root is real lies within its error",
            Doubt::RightmostRootNeedsValues => "the rightmost root needs values for the parameters",
            Doubt::DelaysNeedValues => "the delays need values that floats can hold and tell apart",
            Doubt::DependsOnDelay => {
                "it depends on the delay in a way that needs values for the parameters"
            }
            Doubt::LaterPairOnAxis => "a later pair of roots may be on the axis",
            &Doubt::LargerDelays { tau, reached } => {
                return Cond::unknown(format!(
                    "no root crosses up to {tau} = {}, and larger delays were not examined",
                    Expr::float(reached)
                ));
            }
            Doubt::OnlyLeadingRoot => "only the leading root is known without values",
            Doubt::PositiveRoots => {
                "the signs of its coefficients do not settle how many positive roots the polynomial has"
            }
            Doubt::Spectrum(error) => return Cond::unknown(error.to_string()),
        })
    }
}

impl fmt::Display for Incomplete {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let system = |equations: &[Expr]| listed(equations.iter().map(|e| format!("{e} = 0")));
        match self {
            Self::Outside(region) => {
                let sides = region.iter().map(|(name, (lo, hi))| {
                    format!("{name} = [{}, {}]", format_rational(lo), format_rational(hi))
                });
                write!(f, "there may be more outside the box {}", Vec::from_iter(sides).join(", "))
            }
            Self::DividedByZero(value) => {
                write!(f, "elimination divided by {value}, which is zero")
            }
            Self::NearZero(value) => write!(f, "{value} could not be told from zero"),
            Self::Inseparable(name) => write!(f, "two values of {name} could not be told apart"),
            Self::NeedsValues { equations, names } => write!(
                f,
                "{} has no closed form, so it needs values for {}",
                system(equations),
                listed(names)
            ),
            Self::Unsolved(equations) => write!(f, "{} could not be solved", system(equations)),
            Self::Unsettled(place) => {
                const MOST_SHOWN: usize = 8;
                let more = if place.len() > MOST_SHOWN { ", …" } else { "" };
                let place = place.iter().map(|(name, x)| format!("{name} = {}", format_float(*x)));
                let place = Vec::from_iter(place.take(MOST_SHOWN)).join(", ");
                write!(f, "the search could not settle the region near {place}{more}")
            }
            Self::Unproved => write!(f, "others could not be ruled out within the limit on work"),
            Self::UnwrittenCurve => {
                write!(f, "a curve of solutions could not be written in terms of the states")
            }
            Self::MayBeExcluded(cond) => {
                write!(f, "one solution may not be allowed: {}", cond.doubt().unwrap_or_default())
            }
        }
    }
}
