use super::*;
use crate::halt;

#[test]
fn arithmetic_commutes_with_evaluation() {
    let mut rng = Rng::with_seed(1);
    for round in 0..200 {
        // With many variables the exponents no longer fit one integer.
        let (vars, degree) = if round % 10 == 0 { (200, 30) } else { (4, 4) };
        let [a, b] = [0; 2].map(|_| random_poly(&mut rng, vars, degree, 6));
        let point: Vec<Q> = (0..vars).map(|_| random_rational(&mut rng)).collect();
        let at = |p: &Poly| p.evaluate(&|v| point[v as usize].clone());
        assert_eq!(at(&(&a * &b - &a + b.pow(2))), at(&a) * at(&b) - at(&a) + at(&b).sqr());
        assert_eq!(Poly::from_coefficients(1, &a.coefficients(1)), a);
        assert_eq!(at(&a.at(1, &point[1])).sign(), at(&a).sign());
        if !b.is_constant() {
            assert_eq!((&a * &b).divide(&b), Some(a.clone()));
            assert_eq!((&a * &b + Poly::one()).divide(&b), None);
            let (rest, k) = a.pseudo_remainder(&b, 0);
            assert!(rest.is_zero() || rest.degree(0) < b.degree(0));
            assert!((b.leading(0).pow(k) * &a - rest).divide(&b).is_some());
        }
    }
}

#[test]
fn gcd_finds_a_planted_factor() {
    let mut rng = Rng::with_seed(2);
    for round in 0..300 {
        let vars = [1, 2, 3, 6, 15][round % 5];
        let [a, c, mut common] = [0; 3].map(|_| random_poly(&mut rng, vars, 4, 5));
        if round % 7 == 0 {
            common = common.scale(&Z::from(10).pow(50)) + Poly::var(0);
        }
        let b = &a * c + Poly::one();
        let found = (a * &common).gcd(&(b * &common));
        assert_eq!(found, if common.leading_sign() < 0 { -common } else { common });
    }
}

#[test]
fn gcd_survives_multiples_of_its_first_prime() {
    let common = poly("(2^61 - 1)xy + x + (2^61 - 1)");
    assert_eq!((&common * poly("x + y")).gcd(&(&common * poly("x + 2^61 y"))), common);
    assert!(poly("x + 1").gcd(&poly("x + 2^61")).is_one());
}

#[test]
fn known_factorisations() {
    let cases: [&[&str]; 9] = [
        &["x - 1", "x + 1", "x^2 + 1", "x^2 + x + 1", "x^2 - x + 1", "x^4 - x^2 + 1"],
        // Swinnerton-Dyer polynomials split modulo every prime.
        &["x^8 - 40x^6 + 352x^4 - 960x^2 + 576", "x^4 - 10x^2 + 1"],
        &["a + b + c", "a^2 + b^2 + c^2 - ab - bc - ac"],
        &["x^2 + 2xy + 2y^2", "x^2 - 2xy + 2y^2"],
        &["x", "x", "y - 1", "y - 1", "y - 1", "xy + 3", "xy + 3"],
        &["10^30 x - 10^30 - 1", "x - 1", "3x^3 - 10^40"],
        &["(a + b)x^2 + (a - c)x + b^2 c^2 + a^2", "(ab + c^2)x^2 + a^2 b^2 + 7c"],
        &["a - b", "a - c", "a - d", "b - c", "b - d", "c - d"],
        &["x^2 - y^3", "x^3 - y^2"],
    ];
    for case in cases {
        let mut expected: Vec<Poly> = case.iter().map(|text| poly(text).primitive()).collect();
        expected.sort();
        let (content, factors) = expected.iter().fold(poly("-6"), |p, f| p * f).factor();
        let found: Vec<_> = factors.into_iter().flat_map(|(f, k)| vec![f; k as usize]).collect();
        assert_eq!((content, found), (Z::from(-6), expected));
    }
    // One cyclotomic factor for each divisor of 60.
    assert_eq!(poly("x^60 - 1").factor().1.len(), 12);
}

#[test]
fn factors_of_a_product_are_those_of_its_parts() {
    let mut rng = Rng::with_seed(3);
    for round in 0..300 {
        let (vars, degree) = [(1, 8), (2, 4), (3, 4), (5, 5), (12, 3)][round % 5];
        let parts = [0; 3].map(|_| random_poly(&mut rng, vars, degree, 5));
        let whole = &parts[0] * &parts[1] * &parts[2];
        let (content, factors) = whole.factor();
        assert_eq!(factors.iter().fold(Poly::constant(content), |p, (f, k)| p * f.pow(*k)), whole);
        for part in parts.iter().flat_map(Poly::irreducibles) {
            assert!(whole.is_zero() || factors.iter().any(|factor| factor.0 == part));
        }
    }
}

#[test]
fn a_resultant_is_the_product_of_values_at_roots() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..60 {
        // Roots in opposite pairs and sparse partners make the degrees skip.
        let mut roots: Vec<Poly> =
            (0..rng.usize(1..4)).map(|_| random_poly(&mut rng, 2, 1, 2)).collect();
        if rng.bool() {
            roots.extend(roots.clone().iter().map(|root| -root));
        }
        let a = roots.iter().fold(poly("3"), |p, root| p * (poly("x") - root));
        let b = (0..3).fold(poly("1"), |p, _| {
            p + poly("x").pow(rng.u32(1..7)) * random_poly(&mut rng, 2, 1, 1)
        });
        let values = roots.iter().map(|root| b.substitute(var('x'), root, &Poly::one()));
        let expected = values.fold(poly("3").pow(b.degree(var('x'))), |p, value| p * value);
        assert_eq!(a.resultant(&b, var('x')), expected);
    }
    assert_eq!(poly("x^3 + px + q").discriminant(var('x')), poly("-4p^3 - 27q^2"));
    assert_eq!(poly("x^4 + px + q").discriminant(var('x')), poly("256q^3 - 27p^4"));
}

#[test]
fn fractions_stay_in_lowest_terms() {
    let over = |a, b| Fraction::new(poly(a), poly(b));
    assert_eq!(&over("1", "x(x - 1)") + &over("1", "x(x + 1)"), over("-4", "2 - 2x^2"));
    assert_eq!(&over("a^2 - b^2", "2c") * &over("4c", "b - a"), over("-2a - 2b", "1"));
    assert_eq!(&over("a", "b") - &over("a", "b"), Fraction::zero());
    assert_eq!(&over("a", "b") * &Fraction::zero(), Fraction::zero());
    assert_eq!(over("2x", "-6x").as_rational(), Some(rational("-1/3")));
}

#[test]
fn budgets_stop_runaways() {
    let stopped = |work: fn() -> Poly| halt::within(200_000, work).is_none();
    assert!(stopped(|| poly("(a + b + c + d)^1000")));
    assert!(stopped(|| poly("7^4000000000")));
    assert!(stopped(|| poly("(x^4000000000)^2")));
    assert!(stopped(|| poly("x^1000000000 - 1").gcd(&poly("x^3 - 1"))));
    assert!(stopped(|| poly("x^5000 - 1").factor().1.remove(0).0));
}

#[test]
fn sign_sets_cover_sums_and_products() {
    for (a, b) in (-2..=2).flat_map(|a| (-2..=2).map(move |b| (a, b))) {
        assert!(Signs::of(a).plus(Signs::of(b)).has(a + b));
        assert_eq!(Signs::of(a).times(Signs::of(b)).flip(), Signs::of(-a * b));
    }
    assert_eq!(Signs::ANY.power(2), Signs::NEGATIVE.complement());
    assert_eq!(Signs::NON_NEGATIVE.plus(Signs::POSITIVE), Signs::POSITIVE);
}
