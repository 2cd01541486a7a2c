//! Why a condition is left undecided.

use crate::algebra::Sym;
use crate::numerics::spectrum::SpectrumError;

/// It becomes a condition by `into`, in the words that the questions give it.
#[derive(Clone, Debug)]
pub enum Doubt {
    /// The sign of a real part, or of a modulus less 1, could not be told.
    RootNearEdge,
    RootNearAxis,
    /// Orlando's formula shows two roots that sum to zero, which need not be imaginary.
    HurwitzDeterminantVanishes,
    AllRootsReal,
    RightmostRootReal,
    RightmostRootNeedsValues,
    DelaysNeedValues,
    DependsOnDelay,
    LaterPairOnAxis,
    /// No root crosses as `tau` grows as far as it was followed.
    LargerDelays {
        tau: Sym,
        reached: f64,
    },
    /// Of a large cooperative block only the rightmost root is placed.
    OnlyLeadingRoot,
    /// Descartes' rule leaves the number of positive roots of a polynomial open.
    PositiveRoots,
    /// The delay spectrum could not be computed.
    Spectrum(SpectrumError),
}
