//! Products of powers of variables.

use super::Var;
use crate::halt;
use smallvec::SmallVec;
use std::cmp::Ordering;

/// Positive powers, by ascending variable. Ordered lexicographically, with the
/// lowest-numbered variable the most significant.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Monomial(pub SmallVec<[(Var, u32); 6]>);

impl Clone for Monomial {
    fn clone(&self) -> Self {
        Monomial(SmallVec::from_slice(&self.0))
    }
}

impl Monomial {
    pub fn power(var: Var, exponent: u32) -> Monomial {
        Monomial((exponent > 0).then_some((var, exponent)).into_iter().collect())
    }

    pub fn is_one(&self) -> bool {
        self.0.is_empty()
    }

    pub fn degree(&self, var: Var) -> u32 {
        self.0.iter().find(|power| power.0 == var).map_or(0, |power| power.1)
    }

    pub fn total_degree(&self) -> u32 {
        self.0.iter().fold(0, |sum, power| sum.saturating_add(power.1))
    }

    /// The powers of the variables that pass the test.
    pub fn only(&self, keep: impl Fn(Var) -> bool) -> Monomial {
        Monomial(self.0.iter().copied().filter(|power| keep(power.0)).collect())
    }

    pub fn times(&self, other: &Monomial) -> Monomial {
        self.merge(other, |a, b| a.checked_add(b)).unwrap_or_else(|| halt::give_up())
    }

    pub fn over(&self, other: &Monomial) -> Option<Monomial> {
        self.merge(other, |a, b| a.checked_sub(b))
    }

    pub fn gcd(&self, other: &Monomial) -> Monomial {
        self.merge(other, |a, b| Some(a.min(b))).unwrap_or_default()
    }

    fn merge(&self, other: &Monomial, join: impl Fn(u32, u32) -> Option<u32>) -> Option<Monomial> {
        let (mut a, mut b) = (&self.0[..], &other.0[..]);
        let mut powers = SmallVec::new();
        loop {
            let var = match (a.first(), b.first()) {
                (Some(x), Some(y)) => x.0.min(y.0),
                (Some(x), None) | (None, Some(x)) => x.0,
                (None, None) => return Some(Monomial(powers)),
            };
            let take = |side: &mut &[(Var, u32)]| match side.first() {
                Some(&(first, exponent)) if first == var => {
                    *side = &side[1..];
                    exponent
                }
                _ => 0,
            };
            let exponent = join(take(&mut a), take(&mut b))?;
            if exponent > 0 {
                powers.push((var, exponent));
            }
        }
    }
}

impl Ord for Monomial {
    fn cmp(&self, other: &Monomial) -> Ordering {
        for (a, b) in self.0.iter().zip(&other.0) {
            if a != b {
                return b.0.cmp(&a.0).then(a.1.cmp(&b.1));
            }
        }
        self.0.len().cmp(&other.0.len())
    }
}

impl PartialOrd for Monomial {
    fn partial_cmp(&self, other: &Monomial) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
