//! Exact mathematics: numbers, polynomials, expressions and proofs. Knows nothing of models.

pub mod exact;
