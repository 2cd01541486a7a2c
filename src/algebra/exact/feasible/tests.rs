//! Soundness of each tactic by itself, since together the cheap ones would hide the rest.

use super::system::Condition;
use super::*;
use crate::algebra::exact::tests::random_poly;
use fastrand::Rng;

/// Conditions that hold, tightly or nearly so, at some point, which may be irrational.
fn satisfiable(rng: &mut Rng) -> Vec<Condition> {
    let (vars, degree) = (rng.u32(1..6), rng.u32(1..5));
    let point: Vec<Q> = (0..vars).map(|_| rng.i32(-2..4).into()).collect();
    let value = |p: &Poly| p.evaluate(&|var| point[var as usize].clone()).floor();
    let root = if point[0] > Q::ZERO && rng.u8(..4) == 0 { rng.u32(2..4) } else { 1 };
    let (strict, count) = (rng.bool(), vars + rng.u32(1..5));
    let condition = |k| {
        let mut poly = Poly::var(k);
        if k >= vars {
            poly = random_poly(rng, vars, degree, 4);
            poly = &poly - Poly::constant(value(&poly) + rng.i32(-1..=1));
            if rng.u8(..5) == 0 {
                poly = poly * random_poly(rng, vars, 1, 2).pow(rng.u32(1..3));
            }
        }
        let own = Signs::of(integer::sign(&value(&poly)));
        let signs = match own {
            Signs::ZERO if strict => Signs::ANY,
            _ if strict => own,
            _ => own.or(Signs::of(rng.i8(-1..=1))),
        };
        (poly.substitute(0, &Poly::var(0).pow(root), &Poly::one()), signs)
    };
    (0..count).map(condition).collect()
}

#[test]
fn no_tactic_denies_a_solution_or_invents_one() {
    type Tactic = fn(&SignSystem) -> TacticResult;
    let tactics: [(u64, Tactic); 3] =
        [(50_000, eliminate::solve), (3_000, |case| slack::search(case, 400)), (500, slack::polya)];
    let mut rng = Rng::with_seed(10);
    let mut found = 0;
    const ROUNDS: usize = 800;
    for _ in 0..ROUNDS {
        let conditions = satisfiable(&mut rng);
        let system = SignSystem::default().and(conditions.clone()).expect("there is a solution");
        for (k, (budget, mut tactic)) in tactics.into_iter().enumerate() {
            match halt::within(budget, || eliminate::by_cases(&system, &mut tactic)) {
                Some(TacticResult::Empty) => panic!("tactic {k} denies {conditions:?}"),
                Some(TacticResult::Found(point)) => {
                    let holds = |(poly, signs): &Condition| signs.has(point.sign(poly));
                    assert!(conditions.iter().all(holds), "tactic {k} errs on {conditions:?}");
                    found += usize::from(k == 0);
                }
                _ => {}
            }
        }
    }
    assert!(found > ROUNDS * 3 / 4, "elimination solved only {found}");
}
