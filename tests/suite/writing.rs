//! Answers as an author would write them. The formulas are the textbook ones, derived by hand.

use crate::docs::assert_shows;
use crate::run::{files, passes, project};

const SEIR: &str =
    "S' = m - b*S*I - m*S; E' = b*S*I - (s + m)*E; I' = s*E - (g + m)*I; assume positive\n";
const OWN_R0: &str = "R0 = b*s/((s + m)*(g + m))\n";
const VACCINATION: &str = "S' = L - b*S*I - (m + p)*S + w*V + g*I; V' = p*S - s*b*V*I - (m + w)*V
    I' = b*S*I + s*b*V*I - (m + g)*I; assume positive, s < 1\n";

/// "About 100 lines", with the blank ones and the notes.
const MOST_LINES: usize = 115;

#[test]
fn the_endemic_point_is_in_the_users_r0() {
    let printed = passes(&format!("{SEIR}{OWN_R0}equilibria"));
    assert_shows(&printed, "stable if R0 < 1\nS = 1/R0\nI = m*(R0 - 1)/b\nexists if R0 > 1");
    let by_question = passes(&format!("{SEIR}R0 = reproduction_number(E, I); interior"));
    assert_shows(&by_question, "I = m*(R0 - 1)/b");
    let with_values = passes(&format!("{SEIR}{OWN_R0}b = 8, s = 1, g = 1, m = 1; interior"));
    assert_shows(&with_values, "S = 1/R0 = 0.5\nI = m*(R0 - 1)/b = 0.125");
}

#[test]
fn a_name_is_not_explained_by_itself() {
    for question in ["reproduction_number(E, I)", "R0", "expand(interior.S)"] {
        let printed = passes(&format!("{SEIR}{OWN_R0}{question}"));
        assert!(!printed.lines().skip(1).any(|line| line.contains("R0")), "{printed}");
    }
    let ross =
        "Sh' = 1 - a*Sh*Iv - Sh; Ih' = a*Sh*Iv - g*Ih; Iv' = c*Ih*(1 - Iv) - m*Iv; assume positive";
    assert_shows(
        &passes(&format!("{ross}; analyze")),
        "R0 = sqrt(a*c/(g*m))\nR0 < 1\nexists if R0 > 1",
    );
    let square = passes(&format!("{ross}; R0 = a*c/(g*m); analyze"));
    assert_shows(&square, "R0 = a*c/(g*m)\nthe square of the radius\nexists if R0 > 1");
}

#[test]
fn analyze_finds_the_epidemic_and_only_that() {
    let printed = passes(&format!("{SEIR}analyze"));
    assert_shows(
        &printed,
        "Basic reproduction number\n1: disease-free\nR0 < 1\n2: endemic\nexists if R0 > 1",
    );
    let predation = passes("x' = x*(1 - x) - x*y; y' = x*y - d*y; assume positive; analyze");
    assert!(!predation.contains("R0"), "{predation}");
    let mistaken = passes(&format!("{SEIR}R0 = b/(g + m); analyze"));
    assert_shows(&mistaken, "R_0 =\nnot shown to equal the R0 that you defined\nexists if R_0 > 1");
}

#[test]
fn strains_have_their_own_numbers() {
    let model =
        "S' = 1 - b*S*I1 - c*S*I2 - S; I1' = b*S*I1 - g*I1; I2' = c*S*I2 - h*I2; assume positive";
    let printed = passes(&format!("{model}; analyze"));
    assert_shows(
        &printed,
        "R1 = b/g\nR2 = c/h\nR0 = max(R1, R2)\nexists if R1 > 1\nexists if R2 > 1",
    );
}

#[test]
fn r0_has_a_term_for_each_route() {
    let model =
        "S' = 1 - S*(a*I + b*H) - S; I' = S*(a*I + b*H) - g*I; H' = h*I - d*H; assume positive";
    assert_shows(&passes(&format!("{model}; reproduction_number(I, H)")), "a/g + b*h/(d*g)");
}

#[test]
fn a_quadratic_is_shown_with_its_cases() {
    let printed = passes(&format!("{VACCINATION}analyze"));
    let expected = "Equilibria 2 and 3: endemic\nI is a positive root of\none if R0 > 1\n\
                    two if R0 < 1 and C2 < 0 and C2^2 >\nnone otherwise\n\
                    at the larger root, or the only one\nat the smaller root\nnever stable";
    assert_eq!(printed.matches("C2 = ").count(), 1, "{printed}");
    assert_shows(&printed, expected);
    assert!(!printed.contains("sqrt"), "{printed}");
}

#[test]
fn a_food_chain_has_no_empty_condition() {
    let printed = passes(
        "x' = x*(1 - x) - a*x*y/(1 + b*x); y' = a*x*y/(1 + b*x) - c*y*z/(1 + h*y) - d*y
         z' = c*y*z/(1 + h*y) - m*z; assume positive; equilibria",
    );
    assert_shows(
        &printed,
        "x is a positive root of b*x^2 + (1 - b)*x + a*y - 1 = 0\ny = m/(c - h*m)",
    );
    assert!(
        ["x >= 0", "z >= 0", "y > 0"].iter().all(|empty| !printed.contains(empty)),
        "{printed}"
    );
}

#[test]
fn a_long_chain_is_not_multiplied_out() {
    let stages = 1..=20;
    let rate = |k: usize| match k {
        1 => "E1' = b*S*I - (s1 + m)*E1\n".to_owned(),
        _ => format!("E{k}' = s{0}*E{0} - (s{k} + m)*E{k}\n", k - 1),
    };
    let survival: String = stages.clone().map(|k| format!("*s{k}/(s{k} + m)")).collect();
    passes(&format!(
        "S' = m - b*S*I - m*S\n{}I' = s20*E20 - g*I; assume positive; R0 = b/g{survival}; P = (1{})
         check R0 < 1 implies stable(P); check R0 > 1 implies unstable(P); refute R0 < 2 implies stable(P)
         check interior > 0 iff R0 > 1",
        stages.map(rate).collect::<String>(),
        ", 0".repeat(21),
    ));
}

#[test]
fn answers_fit_unless_asked_for_in_full() {
    let long = "expand((a + b + c + d + g)^9)";
    let (cut, whole) = (passes(long), passes(&format!("in_full({long})")));
    // There are C(13, 4) ways to share nine powers among five names.
    assert_shows(&cut, "(715 terms)\nin_full");
    assert!(cut.lines().count() < MOST_LINES && whole.matches('+').count() == 714 + 4, "{cut}");
    for paper in files(&project("tests/acceptance/endemic"), "lotka") {
        let text = std::fs::read_to_string(&paper).unwrap();
        let model: Vec<&str> = text.lines().take_while(|line| !line.starts_with("check")).collect();
        let printed = passes(&format!("{}\nanalyze", model.join("\n")));
        assert!(printed.lines().count() < MOST_LINES, "{}:\n{printed}", paper.display());
    }
}

#[test]
fn a_cubic_says_no_more_of_its_roots_than_is_true() {
    // Bazykin's model is stable at (1.60, 0.52) for e = 0.5, g = 0.1, d = 1.
    let bazykin = "x' = x - x*y/(1 + x) - e*x^2; y' = -g*y + x*y/(1 + x) - d*y^2; assume positive";
    let printed = passes(&format!("{bazykin}; e = 0.5, g = 0.1, d = 1; equilibria.interior"));
    assert!(!printed.contains("never stable"), "{printed}");
    // The roots are 2.46, 1.39 and 0.04, and only the last leaves x positive.
    let tumour = "x' = s + p*x*y/(g + y) - m*x*y - d*x; y' = a*y*(1 - b*y) - x*y; assume positive";
    let printed = passes(&format!(
        "{tumour}; a = 1, b = 1, d = 2, g = 0.1, m = 1, p = 5, s = 0.5; equilibria"
    ));
    assert_shows(&printed, "y is the largest positive root of\n= 0 below 1/b");
    // (x − 1)(x − 2)² has a stable second root.
    let printed = passes("x' = a - b*x + c*x^2 - x^3; assume positive; equilibria");
    assert_shows(&printed, "if no root is double, never stable");
    assert!(!printed.contains("!="), "{printed}");
    let printed =
        passes("x' = a - b*x + c*x^2 - x^3; assume positive; a = 4, b = 8, c = 5; analyze");
    assert!(!printed.contains("never stable"), "{printed}");
    let quintic = passes("x' = a - b*x + c*x^2 - d*x^3 + g*x^4 - x^5; assume positive; equilibria");
    assert_shows(&quintic, "up to 5 equilibria");
}

const BAZYKIN: &str =
    "x' = x - x*y/(1 + a*x) - e*x^2; y' = -g*y + x*y/(1 + a*x) - d*y^2; assume positive\n";

#[test]
fn roots_are_counted_from_the_end_at_which_the_sign_is_known() {
    // The predator's nullcline starts below the prey's, so the second crossing is the saddle.
    assert_shows(
        &passes(&format!("{BAZYKIN}equilibria")),
        "[3, 4, 5]\nthree if\nat the smallest and the third smallest\nat the second smallest\nnever stable",
    );
    // With group defence the predator persists at x = 1/2 and x = 2, if these are below K.
    let defence = "x' = x*(1 - x/K) - x*y/(1 + x^2); y' = y*(m*x/(1 + x^2) - 1); assume positive";
    assert_shows(
        &passes(&format!("{defence}; equilibria")),
        "at the smaller root, or the only one\nat the larger root\nnever stable",
    );
    let open = passes("x' = (a - b)*x^2 + (c - 1)*x + d - 1; assume positive; equilibria");
    assert_shows(&open, "with 2*(a - b)*x + c >= 1\nnever stable\nwith 2*(a - b)*x + c < 1");
}

#[test]
fn a_cubic_has_no_positive_factor_in_its_cases() {
    // The discriminant of r·V³ − K·r·V² + C·V − K·r·h² has the factor r.
    let printed = passes("V' = r*V*(1 - V/K) - c*V^2/(h^2 + V^2); assume positive; equilibria");
    assert_shows(&printed, "unless Delta == 0\none if Delta < 0\nthree if Delta > 0\n- 4*C3^3");
}

#[test]
fn a_quintic_is_counted_by_the_rule_of_signs() {
    let printed = passes("x' = a - b*x + c*x^2 - d*x^3 + g*x^4 - x^5; assume positive; equilibria");
    assert_shows(&printed, "changes of sign in (+, -, +, -, +, -)\nevery second one from it");
    assert!(!printed.contains("undecided"), "{printed}");
}

/// The printed cases, read back as claims at values where the roots are found on their own.
#[test]
fn the_cases_give_the_number_that_there_is() {
    let printed = passes(&format!("{BAZYKIN}equilibria"));
    let mut lines: Vec<String> = Vec::new();
    for line in printed.lines().map(|line| line.trim().trim_start_matches("where ")) {
        match lines.last_mut().filter(|_| line.starts_with(['+', '-', '*', '/'])) {
            Some(last) => *last += &format!(" {line}"),
            None => lines.push(line.into()),
        }
    }
    let names = lines.iter().filter(|line| line.starts_with(['B', 'D'])).cloned();
    let (mut script, mut count) = (Vec::from_iter(names).join("\n"), 0);
    let mut cases = Vec::new();
    for (word, cond) in lines.iter().filter_map(|line| line.split_once(" if ")) {
        match ["or", "one", "two", "three"].iter().position(|own| *own == word) {
            Some(0) => {}
            Some(k) => count = k,
            None => continue,
        }
        cases.push((count, cond));
    }
    // No predator persists if g·(a + e) > 1. With a = 1, the nullclines y = (1 + x)(1 − e·x) and
    // d·y = x/(1 + x) − g cross once in the second case. In the third their gap changes sign between
    // x = 0, 3, 20 and 100.
    for (values, expected) in [
        ("e = 1, g = 1, d = 1", 0),
        ("e = 1/2, g = 1/10, d = 1", 1),
        ("e = 1/100, g = 3/10, d = 1/14", 3),
    ] {
        for k in 1..=3 {
            let own = cases.iter().filter(|(count, _)| *count == k).map(|(_, c)| format!("({c})"));
            let any = Vec::from_iter(own.chain(["1 < 0".into()])).join(" or ");
            let not = if k == expected { "" } else { "not" };
            script += &format!("\na = 1, {values}\ncheck {not} ({any})");
        }
        script += &format!("\ncheck count(equilibria.interior) == {expected}");
    }
    passes(&format!("{BAZYKIN}{script}"));
}

#[test]
fn an_interior_point_keeps_its_condition() {
    // With Beddington and DeAngelis's response, the predator persists just if e > d·(1 + b).
    let model = "x' = x*(1 - x) - a*x*y/(1 + b*x + c*y); y' = e*x*y/(1 + b*x + c*y) - d*y";
    let printed = passes(&format!("{model}; assume positive; equilibria"));
    assert_shows(&printed, "y is the positive root\nexists if C3 < 0\nC3 = e*(b*d + d - e)");
}

#[test]
fn the_other_classes_follow_from_the_infectious() {
    let sirs = "N = S + I + R; S' = L - b*S*I/N - m*S + w*R; I' = b*S*I/N - (g + m + d)*I
        R' = g*I - (m + w)*R; assume positive; analyze";
    assert_shows(&passes(sirs), "endemic\nI =\n(R0 - 1)/\nR = g*I/\nS = (I + R)/(R0 - 1)");
    let chemostat = "S' = D*(F - S) - m*S*x/(a + S); x' = x*(m*S/(a + S) - D); assume positive";
    let printed = passes(&format!("{chemostat}; equilibria"));
    assert!(printed.contains("/(m - D)") && !printed.contains("/(D - m)"), "{printed}");
}

#[test]
fn a_closed_population_has_an_r0() {
    assert_shows(
        &passes("S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; assume positive; analyze"),
        "R0 = b*S(0)/g\nthe population is closed\nnot isolated\nunstable if b*S > g",
    );
    let reduced = "I' = b*I*(1 - I - R) - g*I; R' = g*I - w*R; assume positive; analyze";
    assert_shows(&passes(reduced), "R0 = b/g\nendemic\nexists if R0 > 1");
    let competition = "x' = x*(1 - x - a*y) - h*x; y' = y*(1 - y - b*x); assume positive; analyze";
    assert!(!passes(competition).contains("R0"));
}

/// The printed definitions of `names`, as statements.
fn definitions(printed: &str, names: &[&str]) -> String {
    let lines = printed.lines().map(|line| line.trim().trim_start_matches("where "));
    let is_wanted = |line: &&str| names.iter().any(|name| line.starts_with(&format!("{name} = ")));
    lines.filter(is_wanted).map(|line| format!("{line}\n")).collect()
}

#[test]
fn reinfection_is_no_new_case() {
    let tuberculosis = "N = S + E + I; S' = L - b*S*I/N - m*S; I' = p*b*E*I/N + k*E - g*I
        E' = b*S*I/N - p*b*E*I/N - (m + k)*E; assume positive
        check reproduction_number(E, I) == b*k/(g*(m + k)); reproduction_number(E, I)";
    assert_shows(
        &passes(tuberculosis),
        "E: new infections b*S*I/(S + I + E);\nI: new infections 0;",
    );
    // The two shares of one incidence have opposite terms, and are new cases all the same.
    let shares = "E' = (1 - q)*b*I*(1 - E - I) - k*E; I' = q*b*I*(1 - E - I) + k*E - g*I
        assume positive, q < 1; reproduction_number(E, I)";
    assert_shows(&passes(shares), "I: new infections b*q*I*(1 - E - I);");
}

#[test]
fn a_condition_that_always_holds_is_not_stated() {
    let immune = "x' = l - d*x - b*x*v; y' = b*x*v - a*y - p*y*z; v' = k*y - u*v; z' = c*y*z - h*z";
    let printed = passes(&format!("{immune}; assume positive; analyze"));
    assert_shows(&printed, "Equilibrium 3\nz = (b*x*v - a*y)/(p*y)\nthey hold wherever");
    assert!(!printed.contains("A1"), "{printed}");
}

#[test]
fn formulas_at_a_point_use_its_equations() {
    // With x = h·y and m·y = r·(1 − x/K)·(A + x), the determinant is r·s·(A·K + x²)/(K·(A + x)).
    let tanner = "x' = r*x*(1 - x/K) - m*x*y/(A + x); y' = s*y*(1 - h*y/x); assume positive";
    let printed = passes(&format!("{tanner}; analyze"));
    assert_shows(&printed, "s/h, -s]]\nr*s*(A*K + x^2)/(K*(A + x)) = 0");
    assert!(printed.contains("\n2 equilibria"), "{printed}");
    let water = "S' = m*N - b*W*S - c*S*I - m*S; I' = b*W*S + c*S*I - (g + m)*I; W' = a*I - k*W";
    let printed = passes(&format!("{water}; assume positive; in_full(analyze)"));
    assert_shows(&printed, "S = N/R0\nA3 =");
    assert!(!printed.contains("- a*I"), "{printed}");
}

#[test]
fn an_interior_point_has_the_sign_of_its_divisor() {
    let guild = "R' = R*(r*(1 - R/K) - a*N - c*P); N' = N*(a*b*R - m - h*P)
        P' = P*(g*c*R + k*h*N - n); assume positive\n";
    let printed = passes(&format!("{guild}equilibria"));
    assert_shows(&printed, "R = K*D1/D\nexists if D1, D2 and D3 have the sign of D\nD =\nD1 =");
    let names = definitions(&printed, &["D", "D1", "D2", "D3"]);
    passes(&format!("{guild}{names}check interior == (K*D1/D, D2/(h*D), D3/(h*D))"));
}

#[test]
fn a_divisor_is_plainly_positive_above_the_threshold() {
    // From L = m·N + d·I, with N = R₀·(I + R)/(R₀ − 1) and R = g·I/(m + w).
    let sirs = "N = S + I + R; S' = L - b*S*I/N - m*S + w*R; I' = b*S*I/N - (g + m + d)*I
        R' = g*I - (m + w)*R; assume positive; R0 = b/(g + m + d)\n";
    let printed = passes(&format!("{sirs}analyze"));
    let formula = definitions(&printed, &["I"]).replace("I = ", "");
    assert!(!formula.replace("(R0 - 1)", "").contains('-'), "{printed}");
    let sums = definitions(&printed, &["k1", "k2"]);
    passes(&format!("{sirs}{sums}check interior.I == {formula}"));
}
