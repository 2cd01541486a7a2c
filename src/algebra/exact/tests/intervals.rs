use super::*;

fn holds(interval: &Interval, q: &Q) -> bool {
    interval.lower() <= *q && *q <= interval.upper()
}

fn roots_of(text: &str) -> Vec<RealRoot> {
    real_roots(&dense::from_poly(&poly(text), var('x')))
}

#[test]
fn arithmetic_encloses_the_exact_result() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..2000 {
        let bits = rng.usize(2..80);
        let [a, b, c, d] =
            [0; 4].map(|_| random_rational(&mut rng) * Q::from(7).pow(rng.isize(-30..30)));
        let (x, y) = (Interval::between(&a, &c, bits), Interval::between(&b, &d, bits));
        assert!(holds(&x.add(&y, bits), &(&a + &b)) && holds(&x.sub(&y, bits), &(&a - &b)));
        assert!(holds(&x.mul(&y, bits), &(&a * &b)) && holds(&x.powi(5, bits), &a.pow(5)));
        assert!(x.inverse(bits).is_none_or(|inverse| holds(&inverse, &(Q::ONE / &a))));
        assert!(holds(&x.powi(2, bits).sqrt(bits).unwrap(), &a.clone().max(-a)));
    }
}

#[test]
fn functions_match_mpmath_to_forty_places() {
    type Function = fn(&Interval, usize) -> Option<Interval>;
    let cases: [(Function, &str, &str); 10] = [
        (Interval::exp, "-77/3", "71303081284361887320114559073"),
        (Interval::exp, "10/7", "41727338835980962389251469580934408025052"),
        (Interval::log, "1000001/1000000", "9999995000003333330833335333331666"),
        (Interval::log, "1/7000", "-88536654280374503571593271074962723524404"),
        (Interval::sin, "10000000000000000000000", "-8522008497671888017727058937530293682618"),
        (Interval::sin, "-22/7", "12644889303773534003603504756459324917"),
        (Interval::cos, "11/7", "-6322445915532736545183507752145567304"),
        (Interval::cos, "3", "-9899924966004454572715727947312613023937"),
        (Interval::atan, "-50/3", "-15108681716736887347995063777782300326669"),
        (Interval::atan, "1/9", "1106572211738956465591398722100621059752"),
    ];
    let scale = Q::from(10).pow(40);
    for (function, x, digits) in cases {
        let at = |bits| function(&Interval::rational(&rational(x), 400), bits).unwrap();
        let fine = at(300);
        assert!(fine.is_tight(280), "{x}");
        assert_eq!((fine.lower() * &scale).floor().to_string(), digits);
        assert!((2..100).all(|bits| holds(&at(bits), &fine.lower())));
    }
    let pi = (Interval::pi(200).lower() * scale).floor();
    assert_eq!(pi.to_string(), "31415926535897932384626433832795028841971");
}

#[test]
fn extreme_and_wide_arguments() {
    let number = |text| Interval::rational(&rational(text), 64);
    let tiny = number("-1000000").exp(64).unwrap();
    assert_eq!((tiny.sign(), tiny.to_f64(), tiny.is_tight(60)), (Some(1), 0.0, true));
    assert!(holds(&tiny.log(64).unwrap(), &rational("-1000000")));
    assert!(tiny.sin(64).unwrap().is_tight(58) && tiny.add(&number("1"), 64).is_tight(60));
    assert_eq!(number("1").log(64).unwrap().sign(), Some(0));
    assert_eq!(number("100000000000000000000").exp(64), None);
    let wide = number("1").hull(&number("4"));
    assert_eq!((wide.sin(64).unwrap().upper(), wide.cos(64).unwrap().lower()), (Q::ONE, -Q::ONE));
    assert_eq!(wide.sub(&number("1"), 64).log(64), None);
}

#[test]
fn planted_roots_are_isolated_and_refined() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..100 {
        let mut planted: Vec<Q> = (0..rng.usize(..9)).map(|_| random_rational(&mut rng)).collect();
        let linear = |q: &Q| poly("x - y").at(var('y'), q);
        let whole = planted.iter().fold(poly("x^2 + x + 1"), |p, q| p * linear(q));
        planted.sort();
        planted.dedup();
        let roots = real_roots(&dense::from_poly(&whole, var('x')));
        assert_eq!(roots.len(), planted.len());
        assert!(roots.windows(2).all(|pair| pair[0].bounds().1 < pair[1].bounds().0));
        for (root, q) in roots.iter().zip(&planted) {
            assert!(holds(&root.enclose(200), q) && root.enclose(200).is_tight(200));
        }
    }
}

#[test]
fn hard_roots() {
    // Mignotte's polynomial has two roots within 10^-60 of 1/100.
    assert_eq!(roots_of("x^60 - 2(100x - 1)^2").len(), 4);
    let spread = roots_of("(10^300 x - 1)(x - 1)(10^30 x - 10^30 - 1)(x - 10^300)");
    assert_eq!(
        spread.iter().map(|r| r.enclose(80).to_f64()).collect::<Vec<_>>(),
        [1e-300, 1.0, 1.0, 1e300]
    );
    let root = crate::halt::within(100_000, || roots_of("x^2 - 2")[1].enclose(10_000)).unwrap();
    assert!(holds(&root.powi(2, 10_000), &Q::from(2)));
}

#[test]
fn roots_of_uncertain_coefficients() {
    let exact = |n: i32| Interval::rational(&n.into(), 64);
    let pi = Interval::pi(64);
    let roots = enclose_roots(&[exact(0), pi.neg(), exact(0), exact(1)], 64).unwrap();
    assert_eq!(roots.iter().map(Interval::sign).collect::<Vec<_>>(), [Some(-1), Some(0), Some(1)]);
    assert!(
        roots[2].is_tight(58) && holds(&roots[2], &Interval::pi(200).sqrt(200).unwrap().lower())
    );
    let double = [pi.powi(2, 64), pi.mul(&exact(-2), 64), exact(1)];
    assert_eq!(enclose_roots(&double, 64), None);
    assert_eq!(enclose_roots(&[exact(1), pi.sub(&pi, 64)], 64), None);
    assert_eq!(enclose_roots(&[pi.sub(&pi, 64), exact(1)], 64).unwrap()[0].sign(), None);
}
