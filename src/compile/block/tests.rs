use super::*;
use crate::compile::tests::{awkward_number, random_program, same};
use crate::compile::{Binary::*, Input, ProgramBuilder};
use crate::numerics::lanes::{Accuracy, Batch, Instructions};
use fastrand::Rng;

/// One number at a time.
impl Simd for f64 {
    const WIDTH: usize = 1;
    fn splat(value: f64) -> Self {
        value
    }
    fn load(from: &[f64]) -> Self {
        from[0]
    }
    fn store(self, to: &mut [f64]) {
        to[0] = self;
    }
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        if self < bound { then } else { otherwise }
    }
}

#[test]
fn every_lane_gives_the_bits_of_the_interpreter() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..300 {
        let (program, _) = random_program(&mut rng, 90, [0.0; 7], Input::State(3));
        let mut block = LaneKernel::new(&program).unwrap();
        let inputs = [(); LANES].map(|()| [(); 7].map(|()| awkward_number(&mut rng)));
        for (lane, inputs) in inputs.iter().enumerate() {
            block.set_parameters(lane, &inputs[5..]);
            let (time, state) = block.arguments();
            time.0[lane] = inputs[0];
            (0..4).for_each(|i| state[i].0[lane] = inputs[1 + i]);
        }
        let mut out = [Row::ZERO; 30];
        // The second run shows that the first spoiled no input.
        block.evaluate::<f64>(&mut out);
        block.evaluate::<f64>(&mut out);
        for (lane, inputs) in inputs.iter().enumerate() {
            let mut expected = [0.0; 30];
            program.interpret(inputs[0], &inputs[1..5], &[], &inputs[5..], &mut expected);
            assert!(out.iter().zip(expected).all(|(row, x)| same(row.0[lane], x)), "{program:?}");
        }
    }
}

/// With so many outputs and late uses, some intermediate rows get no register.
#[cfg(target_arch = "x86_64")]
#[test]
fn machine_code_gives_the_bits_of_the_interpreted_lanes() {
    let mut rng = Rng::with_seed(4);
    for length in 1..200 {
        let mut b = ProgramBuilder::default();
        let inputs = [Input::Time, Input::State(0), Input::State(1), Input::Parameter(0)];
        let mut slots = inputs.map(|input| b.input(input)).to_vec();
        for _ in 0..length {
            let [x, y] = [(); 2].map(|()| slots[rng.usize(..slots.len())]);
            slots.push(match [Add, Sub, Mul, Div].get(rng.usize(..5)) {
                Some(&op) => b.binary(op, x, y),
                None => b.unary(Unary::Neg, x),
            });
        }
        let outputs = [(); 30].map(|()| slots[rng.usize(..slots.len())]);
        let mut block = LaneKernel::new(&b.finish(&outputs)).unwrap();
        let Some(code) = block.machine_code.clone() else {
            return assert!(!is_x86_feature_detected!("avx512f"));
        };
        for lane in 0..LANES {
            block.set_parameters(lane, &[awkward_number(&mut rng)]);
            let mut number = || if lane < 8 { awkward_number(&mut rng) } else { rng.f64() };
            block.rows[..3].iter_mut().for_each(|row| row.0[lane] = number());
        }
        let (mut found, mut expected) = ([Row::ZERO; 30], [Row::ZERO; 30]);
        code.call(&mut block.rows, &mut found);
        block.evaluate::<f64>(&mut expected);
        let mut pairs = found.iter().zip(&expected).flat_map(|(a, b)| a.0.iter().zip(&b.0));
        assert!(pairs.all(|(a, b)| same(*a, *b)), "{length}");
    }
}

/// x′ = x(p − qx) and y′ = p cos t.
fn logistic_and_forcing() -> LaneKernel {
    let mut b = ProgramBuilder::default();
    let [t, x, p, q] = [Input::Time, Input::State(0), Input::Parameter(0), Input::Parameter(1)]
        .map(|i| b.input(i));
    let crowding = b.binary(Mul, q, x);
    let growth = b.binary(Sub, p, crowding);
    let cosine = b.unary(Unary::Cos, t);
    let rates = [b.binary(Mul, x, growth), b.binary(Mul, p, cosine)];
    LaneKernel::new(&b.finish(&rates)).unwrap()
}

/// Solves for each `[x(0), p, q, end]`.
fn solve(cells: &[[f64; 4]], instructions: Instructions) -> Vec<Option<Vec<f64>>> {
    let mut batch = Batch::default();
    for &[x, p, q, end] in cells {
        batch.push([0.0, end], &[x, 0.0], &[p, q], 1e-12);
    }
    let accuracy = Accuracy { rtol: 1e-10, keeps_sign: &[true, false], stiff_steps: 1e4 };
    let mut block = logistic_and_forcing();
    batch.solve(&mut block, accuracy, instructions);
    batch.finals().map(|state| Some(state?.0.to_vec())).collect()
}

fn random_cells() -> Vec<[f64; 4]> {
    let mut rng = Rng::with_seed(3);
    (0..300).map(|_| [rng.f64(), 6.0 * rng.f64() - 3.0, rng.f64(), 30.0 * rng.f64()]).collect()
}

#[test]
fn lanes_follow_closed_forms_and_keep_relative_accuracy_in_a_decline() {
    let mut cells = random_cells();
    cells.extend([[0.0, 1.0, 1.0, 5.0], [0.5, 1.0, 1.0, 0.0]]);
    for (&[x, p, q, t], state) in cells.iter().zip(solve(&cells, Instructions::widest())) {
        let state = state.unwrap();
        let exact = x * (p * t).exp() / (1.0 + q * x * (p * t).exp_m1() / p);
        // Local errors of 1e-10 add up over a few hundred steps.
        assert!((state[0] - exact).abs() <= 1e-8 * exact, "{state:?} {exact}");
        assert!((state[1] - p * t.sin()).abs() < 1e-8);
    }
}

#[test]
fn a_result_depends_on_neither_instructions_nor_lane_nor_neighbours() {
    let mut cells = random_cells();
    cells[7] = [1.0, 1.0, -1.0, 10.0];
    cells[9] = [f64::NAN, 1.0, 1.0, 10.0];
    let whole = solve(&cells, Instructions::widest());
    assert_eq!(solve(&cells[200..201], Instructions::widest()), whole[200..201]);
    cells.reverse();
    for instructions in Instructions::available() {
        assert!(solve(&cells, instructions).iter().rev().eq(&whole), "{instructions:?}");
    }
}

#[test]
fn trouble_is_handed_back() {
    let blows_up = [1.0, 0.0, -1.0, 2.0];
    let stiff = [0.5, 1e6, 1e6, 100.0];
    let underflows = [1.0, -1.0, 0.0, 800.0];
    let undefined = [1.0, f64::NAN, 1.0, 1.0];
    let backwards = [0.5, 1.0, 1.0, -1.0];
    let cells = [blows_up, stiff, underflows, undefined, backwards];
    assert_eq!(solve(&cells, Instructions::widest()), [const { None }; 5]);
}
