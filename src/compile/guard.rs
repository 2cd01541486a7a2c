//! Noticing that an exponential or a high power left the range of doubles.
//!
//! An overflow that ends in NaN shows itself, but (1/(1 + exp(800)))^0.01 comes out as 0 and not
//! as 3e-4. So each value that could hide one makes an output NaN when it is out of range, and
//! the program is then run again on [`Wide`](super::Wide) numbers.

use super::operation::{Binary, Operation, Slot, Unary};
use super::program::Program;

/// A product of this many factors of ordinary size may leave the range.
const STEEP: f64 = 12.0;

impl Program {
    /// For each value, its degree in the inputs: infinite if it is exponential in them.
    fn degrees(&self) -> Vec<f64> {
        let mut degrees: Vec<f64> = Vec::with_capacity(self.operations.len());
        for operation in &self.operations {
            let of = |slot: Slot| degrees[slot.index()];
            degrees.push(match *operation {
                Operation::Constant(_) => 0.0,
                Operation::Unary(Unary::Exp | Unary::ExpM1 | Unary::Sinh | Unary::Cosh, _) => {
                    f64::INFINITY
                }
                Operation::Unary(Unary::Neg | Unary::Abs | Unary::Sqrt, x) => of(x),
                Operation::Input(_) | Operation::Unary(..) => 1.0,
                Operation::Binary(Binary::Mul, a, b) => of(a) + of(b),
                Operation::Binary(Binary::Pow, a, b) => match self.operations[b.index()] {
                    Operation::Constant(bits) => of(a) * f64::from_bits(bits).abs(),
                    _ => f64::INFINITY,
                },
                Operation::Binary(_, a, b) | Operation::Select(_, a, b) => of(a).max(of(b)),
            });
        }
        degrees
    }

    pub(super) fn guarded(mut self) -> Self {
        let degrees = self.degrees();
        let is_steep = |slot: Slot| degrees[slot.index()] >= STEEP;
        if self.outputs.is_empty() || degrees.iter().all(|&degree| degree < STEEP) {
            return self;
        }
        let is_sum = |slot: Slot| {
            matches!(
                self.operations[slot.index()],
                Operation::Binary(Binary::Add | Binary::Sub, ..)
            )
        };
        let mut watched: Vec<Slot> = (self.operations.iter())
            .filter_map(|operation| match *operation {
                // As in a/(1 + exp(u)), where zero is the right answer to all digits.
                Operation::Binary(Binary::Div, a, b) if is_sum(b) && !is_steep(a) => None,
                Operation::Binary(Binary::Div, _, x)
                | Operation::Binary(Binary::Pow, x, _)
                | Operation::Unary(Unary::Log | Unary::Sqrt, x) => Some(x),
                _ => None,
            })
            .filter(|&slot| is_steep(slot))
            .collect();
        watched.sort_unstable();
        watched.dedup();

        self.unguarded = Some(self.outputs.clone());
        if !watched.is_empty() {
            let epsilon = self.append(Operation::Constant(f64::EPSILON.to_bits()));
            for slot in watched {
                // Exactly 1, unless the value is infinite or has lost digits to underflow.
                let shrunk = self.append(Operation::Binary(Binary::Mul, slot, epsilon));
                let one = self.append(Operation::Binary(Binary::Div, shrunk, shrunk));
                self.outputs[0] = self.append(Operation::Binary(Binary::Mul, self.outputs[0], one));
            }
        }
        self
    }

    fn append(&mut self, operation: Operation) -> Slot {
        self.operations.push(operation);
        Slot(self.operations.len() as u32 - 1)
    }

    /// The outputs before the guard.
    pub(super) fn results(&self) -> &[Slot] {
        self.unguarded.as_ref().unwrap_or(&self.outputs)
    }

    /// Computes `out` again if the range of doubles may have spoilt it.
    #[inline]
    pub(super) fn mend(
        &self,
        t: f64,
        state: &[f64],
        extra: &[f64],
        parameters: &[f64],
        out: &mut [f64],
    ) {
        if self.unguarded.is_some() && !out[..self.outputs.len()].iter().all(|x| x.is_finite()) {
            let (state, extra) = (|i: usize| state[i].into(), |k: usize| extra[k].into());
            self.widely(t, state, extra, parameters, |k, x| out[k] = x.to_f64());
        }
    }
}
