//! Newton's method: the one loop that every nonlinear solve runs.
//!
//! A solve supplies its linear algebra and its stopping rule, as [`Equations`]. They differ for
//! good reasons: an implicit step stops at a share of the integrator's tolerance, a point of a branch
//! when rounding stalls it, a characteristic root within its own error. All of them read the lengths
//! of successive corrections, whose ratio estimates the contraction (Deuflhard, *Newton Methods for
//! Nonlinear Problems*, 2004), so no residual need be scaled.

/// Equations together with their present iterate.
pub trait Equations {
    /// Solves the linearised equations, and keeps the correction without applying it. Returns its
    /// length in the norm that [`Self::judge`] expects, or `None` if there is no correction.
    fn propose(&mut self) -> Option<f64>;

    /// What to do with the proposed correction. It may also ask for a new Jacobian next time.
    fn judge(&mut self, correction: Correction) -> Decision;

    /// Moves the iterate by the proposed correction.
    fn apply(&mut self);
}

/// What a stopping rule knows of a proposed correction.
#[derive(Clone, Copy)]
pub struct Correction {
    /// How many were proposed before it.
    pub index: usize,
    pub length: f64,
    /// The length of the last one that was applied; infinite if there is none.
    pub previous: f64,
}

#[derive(Clone, Copy)]
pub enum Decision {
    /// Apply the correction and go on.
    Continue,
    /// Apply the correction, which gives the solution.
    Finish,
    /// The iterate is the solution as it stands.
    Keep,
    /// Drop the correction and propose another from the same iterate.
    Retry,
    Abandon,
}

/// How an iteration ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Termination {
    Converged,
    /// The linearised equations were singular or not finite.
    Singular,
    /// The stopping rule gave up.
    Abandoned,
    /// The allowed number of corrections was used up.
    Exhausted,
}

/// Iterates with at most `most` proposed corrections. Inlined, as each stiff step runs it.
#[inline(always)]
pub fn solve(equations: &mut impl Equations, most: usize) -> Termination {
    let mut previous = f64::INFINITY;
    for index in 0..most {
        let Some(length) = equations.propose() else { return Termination::Singular };
        match equations.judge(Correction { index, length, previous }) {
            Decision::Continue => {
                equations.apply();
                previous = length;
            }
            Decision::Finish => {
                equations.apply();
                return Termination::Converged;
            }
            Decision::Keep => return Termination::Converged,
            Decision::Retry => {}
            Decision::Abandon => return Termination::Abandoned,
        }
    }
    Termination::Exhausted
}

#[cfg(test)]
mod tests {
    use super::*;

    /// x² = `square`, by Heron's rule.
    struct SquareRoot {
        square: f64,
        x: f64,
        step: f64,
        rule: fn(Correction) -> Decision,
    }

    impl Equations for SquareRoot {
        fn propose(&mut self) -> Option<f64> {
            self.step = (self.x * self.x - self.square) / (2.0 * self.x);
            self.step.is_finite().then_some(self.step.abs())
        }

        fn judge(&mut self, correction: Correction) -> Decision {
            (self.rule)(correction)
        }

        fn apply(&mut self) {
            self.x -= self.step;
        }
    }

    fn run(square: f64, x: f64, rule: fn(Correction) -> Decision) -> (Termination, f64) {
        let mut equations = SquareRoot { square, x, step: 0.0, rule };
        (solve(&mut equations, 3), equations.x)
    }

    #[test]
    fn each_decision_leaves_the_iterate_that_it_promises() {
        use {Decision::*, Termination::*};
        // From 1 the iterates for √2 are 3/2, 17/12 and 577/408, after steps of 1/2, 1/12 and 1/408.
        let check = |rule, end, x: f64| {
            let found = run(2.0, 1.0, rule);
            assert!(found.0 == end && (found.1 - x).abs() < 1e-15, "{found:?}");
        };
        check(|_| Continue, Exhausted, 577.0 / 408.0);
        check(|c| if c.length < 0.1 { Finish } else { Continue }, Converged, 17.0 / 12.0);
        check(|c| if c.length < 0.1 { Keep } else { Continue }, Converged, 1.5);
        // A correction that is dropped does not count as the previous one.
        check(
            |c| if c.index == 1 || c.previous < 0.5 { Retry } else { Continue },
            Exhausted,
            17.0 / 12.0,
        );
    }

    #[test]
    fn failures_are_told_apart() {
        let wary = |c: Correction| {
            if c.length > c.previous { Decision::Abandon } else { Decision::Continue }
        };
        assert_eq!(run(2.0, 0.0, wary).0, Termination::Singular);
        // x² = −1 from 2: steps of 5/4, 25/24 and then 625/336.
        assert_eq!(run(-1.0, 2.0, wary).0, Termination::Abandoned);
    }
}
