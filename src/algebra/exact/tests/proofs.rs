use super::*;
use crate::halt;

/// Reads conditions such as `a^2 >= b`; the variables in `positive` are also made positive.
fn constraints(positive: &str, texts: &[&str]) -> Vec<Constraint> {
    let relations = [
        (">=", Signs::NON_NEGATIVE),
        ("<=", Signs::NON_POSITIVE),
        ("!=", Signs::NON_ZERO),
        ("=", Signs::ZERO),
        (">", Signs::POSITIVE),
        ("<", Signs::NEGATIVE),
    ];
    let read = |text: &&str| {
        let (sides, signs) =
            relations.iter().find_map(|(r, s)| Some((text.split_once(r)?, *s))).unwrap();
        Constraint { poly: poly(sides.0) - poly(sides.1), signs }
    };
    let signed =
        positive.chars().map(|c| Constraint { poly: Poly::var(var(c)), signs: Signs::POSITIVE });
    signed.chain(texts.iter().map(read)).collect()
}

fn verdict(positive: &str, texts: &[&str]) -> Feasibility {
    halt::within(2_000_000, || feasible(&constraints(positive, texts)))
        .unwrap_or(Feasibility::Unknown)
}

#[test]
fn classical_inequalities() {
    let negations: [(&str, &[&str]); 17] = [
        ("abcdefg", &["(a^4 - a^2 b^2 + b^4)(c^3 + d^3) + e^3 f^3 + g^3 a^3 + c^3 e^3 <= 0"]),
        ("", &["a^2 + b^2 < 2ab"]),
        ("ab", &["a^2 - ab + b^2 <= 0"]),
        ("abc", &["a^3 + b^3 + c^3 < 3abc"]),
        ("abc", &["(a + b + c)^3 < 27abc"]),
        ("abc", &["(a + b + c)^3 <= 27abc", "a != b"]),
        ("abcd", &["(a + b + c + d)^4 < 256abcd"]),
        // Schur, Nesbitt, Motzkin, Cauchy and Schwarz.
        ("abc", &["a(a - b)(a - c) + b(b - a)(b - c) + c(c - a)(c - b) < 0"]),
        (
            "abc",
            &["2(a(a + b)(a + c) + b(b + a)(b + c) + c(c + a)(c + b)) < 3(a + b)(b + c)(a + c)"],
        ),
        ("", &["x^4 y^2 + x^2 y^4 + 1 < 3x^2 y^2"]),
        ("", &["(ax + by + cz)^2 > (a^2 + b^2 + c^2)(x^2 + y^2 + z^2)"]),
        ("", &["a^2 + b^2 + c^2 <= ab + bc + ca", "a != c"]),
        ("ab", &["s^2 = ab", "s >= 0", "2s > a + b"]),
        ("", &["x^2 + y^2 = 1", "x + y > 1", "xy <= 0"]),
        ("", &["x^3 + y^3 = 1", "x > 1", "y > 0"]),
        ("", &["x^3 = 2", "y^3 = 3", "x > y"]),
        ("", &["x^5 - x - 1 = 0", "100x < 116"]),
    ];
    for (positive, texts) in negations {
        assert_eq!(verdict(positive, texts), Feasibility::Empty, "{texts:?}");
    }
}

#[test]
fn conditions_from_models() {
    // Competition: a feasible saddle makes both boundary points stable.
    let saddle = ["(as - bq)(ps - qr) > 0", "(bp - ar)(ps - qr) > 0", "ps < qr", "as >= bq"];
    assert_eq!(verdict("abpqrs", &saddle), Feasibility::Empty);
    // The smaller root of a quadratic with a positive sum and product is positive.
    let root = [
        "s^2 = (1 - F - m)^2 + 4(m(1 - F) - az)",
        "s >= 0",
        "az > m(1 - F)",
        "1 - F > m",
        "s >= 1 - F - m",
    ];
    assert_eq!(verdict("Fmaz", &root), Feasibility::Empty);
    // SEIR: Routh–Hurwitz at the endemic point, where R is the reproduction number.
    let seir = "(mR + s + g + 2m)mR(s + g + 2m) <= m(R - 1)(s + m)(g + m)";
    assert_eq!(verdict("msg", &["R > 1", seir]), Feasibility::Empty);
}

/// The conditions for an interior point of a three-species Lotka–Volterra system that fails the
/// Hurwitz test, in terms of the growth rates.
fn unstable_interior(matrix: [[&str; 3]; 3], rates: [&str; 3], positive: &str) -> Vec<Constraint> {
    let a = matrix.map(|row| row.map(poly));
    let minor = |i: usize, j: usize| {
        let at = |di: usize, dj: usize| &a[(i + di) % 3][(j + dj) % 3];
        at(1, 1) * at(2, 2) - at(1, 2) * at(2, 1)
    };
    let sum = |term: &dyn Fn(usize) -> Poly| term(0) + term(1) + term(2);
    let det = sum(&|j| &a[0][j] * minor(0, j));
    let x = [0, 1, 2].map(|j| sum(&|i| poly(rates[i]) * minor(i, j)));
    let trace = sum(&|i| &a[i][i] * &x[i]);
    let pairs = sum(&|i| minor(i, i) * &x[(i + 1) % 3] * &x[(i + 2) % 3]);
    let hurwitz = (trace * pairs - &det * &x[0] * &x[1] * &x[2]) * &det;
    let mut all = constraints(positive, &[]);
    all.extend(x.map(|x| Constraint { poly: x * &det, signs: Signs::POSITIVE }));
    all.push(Constraint { poly: hurwitz, signs: Signs::NON_POSITIVE });
    all
}

#[test]
fn food_chains_are_stable_but_omnivory_need_not_be() {
    let decide = |all: Vec<Constraint>| halt::within(6_000_000, || feasible(&all));
    let chain = [["a", "b", "0"], ["-c", "d", "f"], ["0", "-g", "h"]];
    let all = unstable_interior(chain, ["r", "-m", "-n"], "abcdfghrmn");
    assert_eq!(decide(all), Some(Feasibility::Empty));
    let omnivory = [["a", "b", "p"], ["-c", "d", "f"], ["-q", "-g", "h"]];
    let mut all = unstable_interior(omnivory, ["r", "-m", "-n"], "abcdfghpqrmn");
    assert!(matches!(decide(all.clone()), Some(Feasibility::Point(_))));
    // With equal products round the loop, a diagonal Lyapunov function exists.
    all.extend(constraints("", &["bfq = pcg"]));
    assert_eq!(decide(all), Some(Feasibility::Empty));
}

#[test]
fn witnesses_are_found_in_narrow_places() {
    let point = |values: &[(char, &str)]| {
        Feasibility::Point(values.iter().map(|&(c, q)| (var(c), rational(q))).collect())
    };
    assert_eq!(verdict("", &["(3x - 1)^2 + (y + 7)^2 <= 0"]), point(&[('x', "1/3"), ('y', "-7")]));
    assert_eq!(verdict("", &[]), point(&[]));
    assert_eq!(verdict("", &["x^2 = 2"]), Feasibility::Unknown);
    let narrow: [&[&str]; 3] = [
        &["10^30 x^2 > 2(10^30)", "10^30 x^2 < 2(10^30) + 1"],
        &["10^9 (a + b + c)^3 < (27(10^9) + 1)abc", "a > 5"],
        &["s^2 = b^2 - 4ac", "s > 0", "1000s < b"],
    ];
    for texts in narrow {
        assert!(matches!(verdict("abc", texts), Feasibility::Point(_)), "{texts:?}");
    }
}
