//! Why a condition is left undecided.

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
    /// The delay spectrum could not be computed.
    Spectrum(SpectrumError),
}
