use super::*;
use crate::halt;

/// Decomposes within a budget, and checks the shape of the result.
fn solved(equations: &[Poly], nonzero: &[Poly], unknowns: &[Var], budget: u64) -> Decomposition {
    let result = halt::within(budget, || decompose(equations, nonzero, unknowns));
    let result = result.unwrap_or_else(|| panic!("over budget: {equations:?}"));
    for chain in &result.chains {
        assert_eq!(chain.levels.len() + chain.free.len(), unknowns.len());
        for (k, (var, level)) in chain.levels.iter().enumerate() {
            assert_eq!(level.factor().1, [(level.clone(), 1)]);
            assert!(
                level.has(*var) && chain.levels[k + 1..].iter().all(|later| !level.has(later.0))
            );
            let mut leads = level.leading(*var).irreducibles();
            assert!(leads.all(|f| chain.nonzero.contains(&f) || result.generic.contains(&f)));
        }
    }
    result
}

fn system(equations: &[&str], nonzero: &[&str], unknowns: &str) -> Decomposition {
    let read = |texts: &[&str]| texts.iter().map(|text| poly(text)).collect::<Vec<_>>();
    let unknowns: Vec<Var> = unknowns.chars().map(var).collect();
    let (equations, nonzero) = (read(equations), read(nonzero));
    let result = solved(&equations, &nonzero, &unknowns, 500_000);
    for (chain, equation) in
        result.chains.iter().flat_map(|c| equations.iter().map(move |e| (c, e)))
    {
        assert!(vanishes_on(chain, equation));
    }
    result
}

fn vanishes_on(chain: &Chain, equation: &Poly) -> bool {
    let reduce = |rest: Poly, (var, level): &(Var, Poly)| rest.pseudo_remainder(level, *var).0;
    chain.levels.iter().rev().fold(equation.clone(), reduce).is_zero()
}

/// The number of isolated complex solutions.
fn count(result: &Decomposition) -> u32 {
    let points = result.chains.iter().filter(|chain| chain.free.is_empty());
    points.map(|chain| chain.levels.iter().map(|(var, p)| p.degree(*var)).product::<u32>()).sum()
}

#[test]
fn models_with_parameters() {
    let lorenz = system(&["s(y - x)", "x(r - z) - y", "xy - bz"], &[], "xyz");
    assert_eq!(count(&lorenz), 3);
    assert!(lorenz.generic.contains(&poly("s")) && lorenz.generic.contains(&poly("b")));
    let seir = ["L - bSI - mS", "bSI - (s + m)E", "sE - (g + m)I"];
    assert_eq!(count(&system(&seir, &[], "SEI")), 2);
    let omnivore = ["x(r - ax - by - cz)", "y(s(x + k) - dy)", "z(fx + gy - hz - e)"];
    assert_eq!(count(&system(&omnivore, &["x + k"], "xyz")), 8);
    // Each prey has two values without the predator and three with it.
    let two_prey = [
        "x((1 - x - F)(m + x) - az)",
        "y((1 - y - F)(n + y) - bz)",
        "z(r(1 - cz) + s(1 - dz) - F)",
    ];
    assert_eq!(count(&system(&two_prey, &["m + x", "n + y"], "xyz")), 4 + 9);
    let ratio = ["x(a(1 - x)(x + y) - y)", "y((bx - g(x + y))(p + y) - E(x + y))"];
    assert_eq!(count(&system(&ratio, &["p + y"], "xy")), 6);
}

#[test]
fn curves_and_multiple_roots() {
    let sir = system(&["-bSI", "bSI - gI", "gI"], &[], "SIR");
    assert_eq!(sir.chains.iter().map(|c| c.free.len()).collect::<Vec<_>>(), [2]);
    assert!(system(&["x^2 - t", "y^2 - t"], &["x - y", "x + y"], "txy").chains.is_empty());
    assert_eq!(count(&system(&["x^2 - 2", "y^2 - 2"], &["x - y"], "xy")), 2);
    assert_eq!(count(&system(&["x^2 - 2", "y^2 - 2xy + 2"], &[], "xy")), 2);
    assert_eq!(count(&system(&["x^2 + y^2 - 1", "x^2 + 4y^2 - 4"], &[], "xy")), 2);
    assert_eq!(system(&["0"], &[], "x").chains[0].free, [var('x')]);
    assert!(system(&["x"], &["0"], "x").chains.is_empty());
}

#[test]
fn each_grid_solution_lies_on_exactly_one_chain() {
    let mut rng = Rng::with_seed(7);
    for _ in 0..600 {
        // Unit coefficients make for many solutions and many degenerate cases.
        let mut small = |terms| {
            let p = random_poly(&mut rng, 3, 3, terms);
            Poly(p.0.iter().map(|(m, c)| (m.clone(), c.signum())).collect())
        };
        let (mut equations, nonzero) = (vec![small(3), small(4), small(3)], [small(2)]);
        equations.truncate(rng.usize(2..=3));
        let unknowns = &[0, 1, 2][..rng.usize(2..=3)];
        let result = solved(&equations, &nonzero, unknowns, 20_000_000);
        for code in 0..64 {
            let zero = |p: &Poly| p.evaluate(&|v| Q::from((code >> (2 * v) & 3) - 1)).is_zero();
            let holds =
                |c: &&Chain| c.levels.iter().all(|l| zero(&l.1)) && !c.nonzero.iter().any(zero);
            let expected = usize::from(equations.iter().all(zero) && !zero(&nonzero[0]));
            if !result.generic.iter().any(zero) {
                assert_eq!(result.chains.iter().filter(holds).count(), expected, "{equations:?}");
            }
        }
    }
}

#[test]
fn dense_systems_reach_the_bezout_number() {
    let mut rng = Rng::with_seed(8);
    for (vars, degree) in [(2, 4), (2, 6), (3, 2), (4, 2), (3, 3)] {
        let unknowns: Vec<Var> = (0..vars).collect();
        let all = unknowns.iter().fold(Poly::one(), |sum, &v| sum + Poly::var(v)).pow(degree);
        let mut dense =
            || Poly(all.0.iter().map(|t| (t.0.clone(), rng.i32(1..99).into())).collect());
        let equations: Vec<Poly> = (0..vars).map(|_| dense()).collect();
        let result = solved(&equations, &[], &unknowns, 20_000_000);
        assert_eq!(count(&result), degree.pow(vars));
        assert!(
            degree.pow(vars) > 8 || equations.iter().all(|e| vanishes_on(&result.chains[0], e))
        );
    }
}

#[test]
fn symmetric_benchmarks_have_their_published_counts() {
    let count = |texts: &[&str], unknowns: &str| {
        let equations: Vec<Poly> = texts.iter().map(|text| poly(text)).collect();
        count(&solved(&equations, &[], &unknowns.chars().map(var).collect::<Vec<_>>(), 5_000_000))
    };
    let cyclic = [
        "a + b + c + d + e",
        "ab + bc + cd + de + ea",
        "abc + bcd + cde + dea + eab",
        "abcd + bcde + cdea + deab + eabc",
        "abcde - 1",
    ];
    assert_eq!(count(&cyclic, "abcde"), 70);
    let noonburg =
        ["10x(y^2 + z^2) - 11x + 10", "10y(x^2 + z^2) - 11y + 10", "10z(x^2 + y^2) - 11z + 10"];
    assert_eq!(count(&noonburg, "xyz"), 21);
}

#[test]
fn lotka_volterra_has_one_point_on_each_face() {
    let mut rng = Rng::with_seed(9);
    let unknowns: Vec<Var> = (0..10).collect();
    let mut number = || Poly::constant(rng.i32(1..100_000).into());
    let mut rate = |x| Poly::var(x) * (0..10).fold(number(), |g, y| g - number() * Poly::var(y));
    let equations: Vec<Poly> = (0..10).map(&mut rate).collect();
    assert_eq!(count(&solved(&equations, &[], &unknowns, 10_000_000)), 1024);
}

#[test]
fn food_chains() {
    // Hastings and Powell: none, x alone, x with y, y with z, and two with all three.
    let three = [
        "x((1 - x)(1 + bx) - ay)",
        "y((ax - d(1 + bx))(1 + fy) - cz(1 + bx))",
        "z(cy - e(1 + fy))",
    ];
    assert_eq!(count(&system(&three, &["1 + bx", "1 + fy"], "xyz")), 6);
    let four = [
        "x((1 - x)(1 + 3x) - 5y)",
        "y((50x - (4 + y)(1 + 3x))(1 + 2y) - z(1 + 3x))",
        "z((10y - (1 + z)(1 + 2y))(1 + 5z) - 7w(1 + 2y))",
        "w(70z - (1 + w)(1 + 5z))",
    ];
    let result = system(&four, &["1 + 3x", "1 + 2y", "1 + 5z"], "xyzw");
    assert!(result.chains.iter().all(|chain| chain.free.is_empty()));
}
