//! Rationals, polynomials and intervals: the arithmetic under expressions.
