use super::*;
use crate::algebra::{Expr, Func, Sym};
use fastrand::Rng;

const UNARY: [Unary; 16] = {
    use Unary::*;
    [Neg, Abs, Sign, Sqrt, Exp, Log, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Floor]
};
const BINARY: [Binary; 10] = {
    use Binary::*;
    [Add, Sub, Mul, Div, Pow, Min, Max, Less, AtMost, Equal]
};

pub(super) fn awkward_number(rng: &mut Rng) -> f64 {
    let special = [0.0, -0.0, 1.0, -1.0, 2.0, 0.25, 1e-310, 1e308, f64::INFINITY, f64::NAN];
    if rng.bool() { special[rng.usize(..special.len())] } else { 6.0 * rng.f64() - 3.0 }
}

pub(super) fn same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan()
}

/// A random program, and its outputs worked out with no simplification. The inputs are the time,
/// three states, `fifth` and two parameters.
pub(super) fn random_program(
    rng: &mut Rng,
    size: usize,
    inputs: [f64; 7],
    fifth: Input,
) -> (Program, Vec<f64>) {
    use Input::*;
    let mut builder = ProgramBuilder::default();
    let names = [Time, State(0), State(1), State(2), fifth, Parameter(0), Parameter(1)];
    let mut known: Vec<_> = names.map(|name| builder.input(name)).into_iter().zip(inputs).collect();
    for _ in 0..size {
        let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| known[rng.usize(..known.len())]);
        known.push(match rng.u8(..10) {
            0 => {
                let value = awkward_number(rng);
                (builder.constant(value), value)
            }
            1 => (builder.select(a, b, c), if x != 0.0 { y } else { z }),
            2 => (builder.unary(Unary::Neg, a), -x),
            3 | 4 => {
                let op = UNARY[rng.usize(..UNARY.len())];
                (builder.unary(op, a), op.apply(x))
            }
            kind => {
                let op = BINARY[rng.usize(..if kind < 8 { 4 } else { BINARY.len() })];
                (builder.binary(op, a, b), op.apply(x, y))
            }
        });
    }
    let (outputs, values): (Vec<_>, _) =
        (0..size / 3).map(|_| known[rng.usize(..known.len())]).unzip();
    (builder.finish(&outputs), values)
}

#[test]
fn machine_code_and_interpreter_give_the_bits_of_the_unsimplified_program() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..300 {
        let inputs = [(); 7].map(|()| awkward_number(&mut rng));
        let (program, expected) = random_program(&mut rng, 90, inputs, Input::Extra(0));
        let kernel = Kernel::new(program);
        assert!(
            kernel.is_machine_code() || !cfg!(any(target_arch = "x86_64", target_arch = "aarch64"))
        );
        let (t, state, extra, parameters) = (inputs[0], &inputs[1..4], &inputs[4..5], &inputs[5..]);
        let (mut compiled, mut interpreted) = ([0.0; 30], [0.0; 30]);
        kernel.call(t, state, extra, parameters, &mut compiled);
        kernel.program().interpret(t, state, extra, parameters, &mut interpreted);
        for ((a, b), c) in compiled.into_iter().zip(interpreted).zip(expected) {
            assert!(same(a, c) && same(b, c), "{a} {b} {c}: {kernel:?}");
        }
    }
}

#[test]
fn a_nan_is_never_hidden() {
    assert!(Unary::Sign.apply(f64::NAN).is_nan());
    for op in [Binary::Min, Binary::Max] {
        assert!(op.apply(f64::NAN, 1.0).is_nan() && op.apply(1.0, f64::NAN).is_nan());
    }
}

#[test]
fn shared_work_is_done_once_and_unused_work_not_at_all() {
    let mut builder = ProgramBuilder::default();
    let [x, y] = [0, 1].map(|index| builder.input(Input::State(index)));
    let (xy, yx) = (builder.binary(Binary::Mul, x, y), builder.binary(Binary::Mul, y, x));
    let unused = builder.input(Input::Parameter(5));
    builder.unary(Unary::Exp, unused);
    let program = builder.finish(&[xy, yx]);
    assert_eq!((program.operations.len(), program.reads), (3, [2, 0, 0]));
}

#[test]
fn whole_powers() {
    let mut builder = ProgramBuilder::default();
    let x = builder.input(Input::Time);
    let powers = [0, 1, 2, 5, -3, i32::MIN].map(|exponent| builder.powi(x, exponent));
    let mut out = [0.0; 6];
    Kernel::new(builder.finish(&powers)).call(-2.0, &[], &[], &[], &mut out);
    assert_eq!(out, [1.0, -2.0, 4.0, -32.0, -0.125, 0.0]);
}

#[test]
fn a_program_of_fifty_thousand_operations_runs() {
    let n = 12_500;
    let mut builder = ProgramBuilder::default();
    let x = builder.input(Input::State(0));
    // All terms are alive at once, so that the frame spans many pages of stack.
    let terms: Vec<Slot> = (1..=n)
        .map(|k| {
            let k = builder.constant(f64::from(k));
            let shifted = builder.binary(Binary::Add, x, k);
            builder.powi(shifted, 2)
        })
        .collect();
    let sum = terms.into_iter().reduce(|a, b| builder.binary(Binary::Add, a, b)).unwrap();
    let mut out = [0.0];
    Kernel::new(builder.finish(&[sum])).call(0.0, &[0.0], &[], &[], &mut out);
    let n = f64::from(n);
    assert_eq!(out[0], n * (n + 1.0) * (2.0 * n + 1.0) / 6.0);
}

#[test]
#[should_panic(expected = "out of bounds")]
fn a_short_slice_is_refused() {
    let mut builder = ProgramBuilder::default();
    let x = builder.input(Input::State(1));
    Kernel::new(builder.finish(&[x])).call(0.0, &[1.0], &[], &[], &mut [0.0]);
}

/// A formula in x and its first two derivatives, by machine code and by the interpreter.
fn with_derivatives(formula: impl Fn(&Expr) -> Expr, at: f64) -> [f64; 3] {
    let x = Sym::new("x");
    let f = regular(&formula(&x.into()), &[x]);
    let mut lowering = Lowering::default();
    lowering.bind(x, Input::State(0));
    let kernel = Kernel::new(lowering.finish(&[f.clone(), f.diff(x), f.diff(x).diff(x)]).unwrap());
    let (mut compiled, mut interpreted) = ([0.0; 3], [0.0; 3]);
    kernel.call(0.0, &[at], &[], &[], &mut compiled);
    kernel.program().interpret(0.0, &[at], &[], &[], &mut interpreted);
    assert_eq!(compiled, interpreted);
    compiled
}

#[track_caller]
fn assert_close(found: [f64; 3], expected: [f64; 3]) {
    let close = |(a, b): (&f64, f64)| (a - b).abs() <= 1e-9 * b.abs() + 1e-200;
    assert!(found.iter().zip(expected).all(close), "{found:?} is not {expected:?}");
}

#[test]
fn an_overflow_on_the_way_spoils_no_result() {
    let logistic = |x: &Expr| (Expr::one() + (x * Expr::integer(-100)).exp()).powi(-1);
    for x in [-1.0f64, -3.0, -4.0, -7.05, -7.3, -8.0, -200.0] {
        assert_close(with_derivatives(|x| logistic(x).pow(&Expr::ratio(1, 100)), x), [x.exp(); 3]);
    }
    assert_close(with_derivatives(logistic, -1e6), [0.0; 3]);
    let softplus = |x: &Expr| (Expr::one() + x.exp()).log();
    assert_close(with_derivatives(softplus, 1e4), [1e4, 1.0, 0.0]);
    // Hill's function at its midpoint K has the slope n/4K and the curvature −n/4K².
    for k in [1e-9, 1e9] {
        let hill = |x: &Expr| x.powi(60) / (Expr::float(k).powi(60) + x.powi(60));
        assert_close(with_derivatives(hill, k), [0.5, 15.0 / k, -15.0 / (k * k)]);
    }
}

#[test]
fn a_removable_singularity_has_its_limit_and_a_pole_stays() {
    let rate = |x: &Expr| x / (Expr::one() - (-x).exp());
    for x in [0.0, 1e-13, -1e-7, 1e-4] {
        let expected = [1.0 + x / 2.0 + x * x / 12.0, 0.5 + x / 6.0, 1.0 / 6.0 - x * x / 60.0];
        assert_close(with_derivatives(rate, x), expected);
    }
    let shifted = |x: &Expr| {
        (Expr::integer(25) - x) / ((Expr::ratio(5, 2) - x * Expr::ratio(1, 10)).exp() - Expr::one())
    };
    assert_close(with_derivatives(shifted, 25.0), [10.0, 0.5, 1.0 / 60.0]);
    assert_close(with_derivatives(|x| Func::Sin.of(x) / x, 0.0), [1.0, 0.0, -1.0 / 3.0]);
    assert_close(with_derivatives(|x| (Expr::one() + x).log() / x, 0.0), [1.0, -0.5, 2.0 / 3.0]);
    let pole = |x: &Expr| (x + Expr::one()) / (Expr::one() - x.exp());
    let x = Sym::new("x");
    assert_eq!(regular(&pole(&x.into()), &[x]), pole(&x.into()));
}
