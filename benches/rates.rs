//! Times one evaluation of a model's rates: as machine code from a program, and written in Rust.
//! Prints the two times in nanoseconds, and the difference between the results.

#[allow(dead_code)]
#[path = "../src/compile"]
mod compile {
    pub mod builder;
    mod executable;
    mod guard;
    pub mod kernel;
    pub mod operation;
    mod program;
    mod translate;
    mod wide;
}

use compile::builder::ProgramBuilder;
use compile::kernel::Kernel;
use compile::operation::{Binary, Input, Slot};
use std::cell::RefCell;
use std::hint::black_box;
use std::ops::{Add, Div, Mul, Sub};
use std::time::Instant;

/// The ratio-dependent model, over numbers or over [`Recorded`] values.
fn rates<T>([x, y]: [T; 2], [alpha, beta, gamma, effort, half]: [T; 5], one: T) -> [T; 2]
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
{
    [
        alpha * x * (one - x) * (x + y) - x * y,
        beta * x * y - gamma * y * (x + y) - effort * y * (x + y) / (half + y),
    ]
}

/// A value whose arithmetic is written to a program.
#[derive(Clone, Copy)]
struct Recorded<'a>(Slot, &'a RefCell<ProgramBuilder>);

macro_rules! record {
    ($($op:ident $method:ident),*) => {$(
        impl $op for Recorded<'_> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self(self.1.borrow_mut().binary(Binary::$op, self.0, other.0), self.1)
            }
        }
    )*};
}
record!(Add add, Sub sub, Mul mul, Div div);

fn compiled() -> Kernel {
    let builder = RefCell::new(ProgramBuilder::default());
    let input = |input| Recorded(builder.borrow_mut().input(input), &builder);
    let state = std::array::from_fn(|i| input(Input::State(i)));
    let parameters = std::array::from_fn(|i| input(Input::Parameter(i)));
    let one = Recorded(builder.borrow_mut().constant(1.0), &builder);
    let outputs = rates(state, parameters, one).map(|value| value.0);
    Kernel::new(builder.into_inner().finish(&outputs))
}

#[inline(never)]
fn native(state: &[f64], p: &[f64], out: &mut [f64]) {
    [out[0], out[1]] = rates([state[0], state[1]], [p[0], p[1], p[2], p[3], p[4]], 1.0);
}

/// Nanoseconds a call, and the rates.
fn time(evaluate: impl Fn(&[f64], &[f64], &mut [f64])) -> (f64, [f64; 2]) {
    const CALLS: u32 = 1_000_000;
    let (state, parameters, mut out) = ([0.3, 0.159], [0.5, 0.16, 0.1, 0.004, 0.05], [0.0; 2]);
    let began = Instant::now();
    for _ in 0..CALLS {
        evaluate(black_box(&state), black_box(&parameters), black_box(&mut out));
    }
    (began.elapsed().as_secs_f64() * 1e9 / f64::from(CALLS), out)
}

fn main() {
    let kernel = compiled();
    let (mut ours, mut rust, mut difference) = (f64::MAX, f64::MAX, 0.0);
    for _ in 0..50 {
        let (a, x) = time(|state, parameters, out| kernel.call(0.0, state, &[], parameters, out));
        let (b, y) = time(native);
        (ours, rust) = (ours.min(a), rust.min(b));
        difference = (x[0] - y[0]).abs() + (x[1] - y[1]).abs();
    }
    println!("{ours} {rust} {difference}");
}
