use super::narrow::Growth;
use super::tape::Tape;
use super::*;
use crate::algebra::{Func, Values};
use crate::analysis::equilibria::solve;
use fastrand::Rng;

fn names(n: usize) -> Vec<Sym> {
    (0..n).map(|k| Sym::new(&format!("x{k}"))).collect()
}

fn unknowns<const N: usize>() -> [Expr; N] {
    std::array::from_fn(|k| names(N)[k].into())
}

fn whole(n: i64) -> Expr {
    Expr::integer(n)
}

fn ten(power: i64) -> Expr {
    whole(10).powi(power)
}

fn facts(signs: Signs) -> Facts {
    Facts { others: signs, ..Facts::default() }
}

fn search(equations: &[Expr], signs: Signs) -> Solutions {
    let names = names(equations.len());
    let mut found = Search::new(equations, &names, &Cond::TRUE, &facts(signs)).everywhere();
    found.sort();
    found
}

fn holds(solution: &Solution, point: &[Expr]) -> bool {
    intersection(&enclosure(&solution.point), &enclosure(point)).is_some()
}

/// That each listed point is a different one of `roots`, and that a complete list lacks none.
#[track_caller]
fn assert_sound(found: &Solutions, roots: &[Vec<Expr>], case: &dyn std::fmt::Debug) {
    let places = found.list.iter().map(|s| roots.iter().position(|root| holds(s, root)));
    let places: Option<std::collections::BTreeSet<usize>> = places.collect();
    assert_eq!(places.map(|places| places.len()), Some(found.list.len()), "{case:?}");
    assert!(found.doubt.is_some() || found.list.len() == roots.len(), "{case:?}");
}

#[track_caller]
fn assert_all(equations: &[Expr], signs: Signs, roots: &[Vec<Expr>]) {
    let found = search(equations, signs);
    assert_sound(&found, roots, &equations);
    assert!(found.doubt.is_none(), "{equations:?}: {:?}", found.doubt);
}

/// Small whole coefficients make multiple roots, shared roots and curves common.
fn rate(rng: &mut Rng, names: &[Sym], own: usize) -> Expr {
    let state = |rng: &mut Rng| Expr::from(names[rng.usize(..names.len())]);
    let term = |rng: &mut Rng| {
        let (x, y) = (state(rng), state(rng));
        whole(rng.i64(-3..=3))
            * match rng.u8(..8) {
                0 | 1 => x * y,
                2 => &x / (whole(rng.i64(1..3)) + &x),
                3 => x / (y + whole(1)),
                _ => x,
            }
    };
    let sum = Expr::sum((0..3).map(|_| term(rng))) + whole(rng.i64(-2..=3));
    if rng.bool() { sum * Expr::from(names[own]) } else { sum }
}

#[test]
fn random_systems_have_the_solutions_that_exact_methods_give() {
    let (mut rng, mut compared, mut complete) = (Rng::with_seed(12), 0, 0);
    for _ in 0..120 {
        let names = names(rng.usize(1..=3));
        let equations: Vec<Expr> = (0..names.len()).map(|k| rate(&mut rng, &names, k)).collect();
        let signs = [Signs::ANY, Signs::NON_NEGATIVE, Signs::POSITIVE][rng.usize(..3)];
        let exact = halt::within(300_000, || solve(&equations, &[], &names, &facts(signs), None));
        let Some(exact) = exact.filter(|exact| exact.incompleteness().is_none()) else { continue };
        // A search that is cut short must be sound as well.
        let mut quick = Search::new(&equations, &names, &Cond::TRUE, &facts(signs));
        quick.budget = 40_000;
        let (found, case) = (quick.everywhere(), (&equations, signs));
        if exact.list.iter().any(|s| s.is_endless(&facts(signs))) {
            assert!(found.doubt.is_some(), "{case:?}");
        } else if exact.list.iter().all(Solution::is_numeric) {
            assert_sound(&found, &Vec::from_iter(exact.list.into_iter().map(|s| s.point)), &case);
            (compared, complete) = (compared + 1, complete + usize::from(found.doubt.is_none()));
        }
    }
    assert!(compared > 80 && 3 * complete > 2 * compared, "{complete} of {compared}");
}

fn formula(rng: &mut Rng, names: &[Sym], depth: u32) -> Expr {
    if depth == 0 {
        return Expr::from(names[rng.usize(..names.len())]) * whole(rng.i64(1..3))
            + whole(rng.i64(-1..=1));
    }
    let lower = rng.u32(..depth);
    let (a, b) = (formula(rng, names, depth - 1), formula(rng, names, lower));
    use Func::*;
    match rng.u8(..12) {
        0 => a + b,
        1 => a - b,
        2 => a * b,
        3 => a / b,
        4 => a.powi(rng.i64(-3..=4)),
        5 => a.powi(2) / (a.powi(2) + b),
        6 => &a / (whole(1) - (-&a).exp()),
        7 => a.pow(&Expr::ratio(rng.i64(-3..6), 2)),
        8 => Expr::call([Min, Max][rng.usize(..2)], vec![a, b]),
        9 => Expr::choose(Cond::positive(b.clone()), a.log(), b),
        10 => a.exp() * b,
        _ => [Log, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Abs][rng.usize(..11)].of(&a),
    }
}

#[test]
fn a_tape_encloses_values_and_slopes_and_narrows_no_point_away() {
    let (mut rng, names, mut tested) = (Rng::with_seed(5), names(2), 0);
    for _ in 0..1500 {
        let f = formula(&mut rng, &names, 2);
        let point = [(); 2].map(|_| (rng.f64() - 0.3) * [3.0, 30.0][rng.usize(..2)]);
        let at: Values = names.iter().copied().zip(point.map(Expr::float)).collect();
        let value = f.subs(&at).bounds();
        if !value.is_sound() {
            continue;
        }
        tested += 1;
        let mut reach = || [0.0, 1e-3, 0.5, 4.0, f64::INFINITY][rng.usize(..5)];
        let mut cell = point.map(|x| Bounds::new(x - reach(), x + reach()));
        let (tape, case) = (Tape::new(&f, &system::places(&names)), (&f, point, cell));
        let (mut values, mut slopes) = (Vec::new(), Vec::new());
        let range = tape.value(&cell, &mut values);
        assert!(!range.meet(value).is_empty(), "{case:?}");
        tape.gradient(&values, &mut Vec::new(), &mut slopes);
        for (&j, slope) in tape.unknowns.iter().zip(slopes).filter(|_| !range.partial) {
            let expected = f.diff(names[j]).subs(&at).bounds();
            assert!(!expected.is_sound() || !slope.meet(expected).is_empty(), "{case:?}");
        }
        let signs = tape.signs(&cell, &[Signs::ANY; 2]);
        assert!(value.sign().is_none_or(|sign| signs.has(sign)), "{case:?}");
        assert!(tape.narrow(&mut cell, value, &mut values).is_some(), "{case:?}");
        assert!(cell.iter().zip(point).all(|(side, x)| side.contains(x)), "{case:?}");

        // f − f(point) has a zero at t = the largest coordinate.
        let t = point[0].abs().max(point[1].abs()).max(1.0);
        let shifted = Tape::new(&(&f - f.subs(&at)), &system::places(&names));
        let growth = |j: usize| Growth { degree: 1, factor: Bounds::around(point[j] / t) };
        assert!(!shifted.is_nonzero_far(&growth, (t * rng.f64()).max(1.0)), "{case:?}");
    }
    assert!(tested > 800);
}

#[test]
fn roots_of_every_size_and_close_together_are_found() {
    let [x, y] = unknowns();
    // Neither is linear in a state, so that reduction does not help.
    let follows = y.powi(3) + &y - x.powi(3) - &x;
    for roots in [[ten(-12), ten(12)], [whole(1), whole(1) + ten(-9)], [-ten(-12), ten(-12)]] {
        let equations = [(&x - &roots[0]) * (&x - &roots[1]), follows.clone()];
        assert_all(&equations, Signs::ANY, &roots.map(|root| vec![root; 2]));
    }
}

#[test]
fn a_list_with_a_multiple_root_or_a_curve_is_not_complete() {
    let [x, y] = unknowns();
    let (root, circle) = (whole(2).sqrt(), x.powi(2) + y.powi(2) - whole(2));
    let tangent = search(&[circle.clone(), &x + &y - whole(2)], Signs::ANY);
    assert_sound(&tangent, &[vec![whole(1); 2]], &"tangent");
    let double = search(&[(x.powi(2) - whole(2)).powi(2)], Signs::POSITIVE);
    assert_sound(&double, &[vec![root]], &"double");
    // Rounding cannot tell these two from the tangent, and they have no root and two.
    for (gap, count) in [(ten(-30), 0), (-ten(-30), 2)] {
        let near = search(&[circle.clone(), &x + &y - whole(2) - gap], Signs::ANY);
        assert!(near.list.len() <= count && (near.doubt.is_some() || near.list.len() == count));
    }
    for curve in [[circle.clone(), &circle * x.exp()], [&x * &y - &y, &y - &x * &y]] {
        assert!(search(&curve, Signs::NON_NEGATIVE).doubt.is_some());
    }
}

#[test]
fn poles_and_removable_gaps_are_not_roots() {
    let [x, y] = unknowns();
    assert_all(&[(&x - whole(1)).powi(-1)], Signs::ANY, &[]);
    assert_all(&[x.powi(2) + y.powi(2) + whole(1), &x * &y - whole(1)], Signs::ANY, &[]);
    assert_all(&[(&x - whole(1)).powi(-1) - ten(9)], Signs::ANY, &[vec![whole(1) + ten(-9)]]);
    // This rises through zero just where it is 0/0.
    assert!(search(&[&x / (whole(1) - (-&x).exp()) - whole(1)], Signs::ANY).list.is_empty());
    // The origin solves the numerators only.
    let eaten = &x * &y / (&x + &y);
    let equations = [&x * (whole(1) - &x) - &eaten, whole(2) * &eaten - &y];
    let roots = [vec![whole(1), whole(0)], vec![Expr::ratio(1, 2); 2]];
    assert_all(&equations, Signs::NON_NEGATIVE, &roots);
}

#[test]
fn uniqueness_is_claimed_only_under_its_hypotheses() {
    let [x, y] = unknowns();
    let is_unique = |equations: [Expr; 2]| {
        cooperative::has_one_positive_zero_at_most(&SparseSystem::new(equations.into(), names(2)))
    };
    let patches = |growth: &dyn Fn(&Expr) -> Expr| [growth(&x) + &y - &x, growth(&y) + &x - &y];
    assert!(is_unique(patches(&|u| u * (whole(1) - u))));
    assert!(is_unique([whole(3) * (whole(1) - &x) * &y - &x, (whole(1) - &y) * (&x + &y) - &y]));
    // An Allee effect, a line of equilibria, competition, a jump, a pole, and a state left free.
    assert!(!is_unique(patches(&|u| u * (whole(1) - u) * (u - Expr::ratio(1, 4)))));
    assert!(!is_unique(patches(&|_| whole(0))));
    assert!(!is_unique([&x * (whole(1) - &x - &y), &y * (whole(1) - &x - &y)]));
    assert!(!is_unique(patches(&|u| whole(2) + Func::Sign.of(&(u - whole(2))) - u)));
    assert!(!is_unique(patches(&|u| u / (u - whole(1)) - u)));
    assert!(!is_unique([whole(1) - &x, whole(0)]));
    // Infection that grows faster than in proportion gives a backward bifurcation.
    assert!(!is_unique([whole(9) * (whole(1) - &x) * y.powi(2) - &x, &x - &y]));
}
