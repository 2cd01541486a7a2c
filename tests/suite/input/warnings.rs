//! Warnings for input that is probably misread, or has no effect.

use crate::run::{files, lotka, passes, project};

/// Each script draws a warning with the given words, and its mended form runs without any.
#[track_caller]
fn assert_warns(cases: &[(&str, &str, &str)]) {
    let mut faults = Vec::new();
    for (script, words, mended) in cases {
        let (before, after) = (lotka(&["--json", "-"], script), lotka(&["--json", "-"], mended));
        if !(before.err.starts_with("warning") && before.err.contains(words)) {
            faults.push(format!("{script}\n{}", before.err));
        }
        if after.code == 2 || !after.err.is_empty() {
            faults.push(format!("{mended}\n{}", after.err));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn captured_names() {
    assert_warns(&[
        ("I' = -(m + t)*I\nrate(I)", "t is the time", "dI/dT = -(m + t)*I\nrate(I)"),
        (
            "S' = -pi*S*I^2; I' = -I\njacobian",
            "pi is the constant",
            "S' = -pi*I^2; I' = -I\njacobian",
        ),
        (
            "S' = 1\nevery 1: S = (1 - pi)*S\nrate(S)",
            "pi is the constant",
            "S' = 1; pi = 0.2\nevery 1: S = (1 - pi)*S\nrate(S)",
        ),
        ("check log(e) == 1", "e alone", "check log(exp(1)) == 1"),
        (
            "S' = π - m*S\nequilibria",
            "pi is the constant",
            "parameter pi; S' = π - m*S\nequilibria",
        ),
        (
            "S' = (1 - pi)*L - m*S\nequilibria",
            "pi is the constant",
            "S' = (1 - pi)*L - m*S; pi = 0.3\nequilibria",
        ),
        (
            "S' = b - m*S; b = pi*N\nequilibria",
            "pi is the constant",
            "S' = b - m*S; b = c*N; c = pi\nequilibria",
        ),
        ("assume 0 < pi < 1\n1", "pi is the constant", "parameter pi; assume 0 < pi < 1\npi^2"),
        (
            "x' = pi*sin(2*pi*t); pi = 0.2\nrate(x)",
            "is your own",
            "x' = pi*sin(2*arccos(-1)*t); pi = 0.2\nrate(x)",
        ),
        (
            "x' = e*x*e^(-d*tau); e = 0.5\nrate(x)",
            "your own e",
            "x' = e*x*exp(-d*tau); e = 0.5\nrate(x)",
        ),
        ("x' = e*x*e^(-d*tau)\nrate(x)", "only until", "x' = e*x*(e)^(-d*tau)\nrate(x)"),
        ("check e^-1 < 1", "power of a parameter e", "check exp(-1) < 1"),
        (
            "s' = -2*i; i' = 2*s\ncheck eigenvalues((0, 0))[1] == 2i",
            "model's own i",
            "s' = -2*i; i' = 2*s\ncheck eigenvalues((0, 0))[1] == 2*sqrt(-1)",
        ),
        (
            "x' = -y; y' = x\ncheck eigenvalues((0, 0))[1] == i",
            "imaginary unit",
            "x' = -y; y' = x\ncheck eigenvalues((0, 0))[1] == 1i",
        ),
        ("I' = b*I - (m + t)*I\nrate(I)", "t is the time", "dI/dt = b*I - (m + t)*I\nrate(I)"),
        ("I' = b - t*I; R' = t*I\nrate(I)", "t is the time", "I' = b - u*I; R' = u*I\nrate(I)"),
        (
            "x[n+1] = r*x/(1 + x^n)\nrate(x)",
            "counts the steps",
            "x[n+1] = r*x/(1 + x^(n + 0))\nrate(x)",
        ),
        (
            "dx/dT = sin(t) - x\nrate(x)",
            "t is a parameter",
            "parameter t; dx/dT = sin(t) - x\nrate(x)",
        ),
        (
            "x' = cycle - x\nequilibria",
            "`parameter cycle`",
            "parameter cycle; x' = cycle - x\nequilibria",
        ),
        (
            "x' = interior - x\nequilibria",
            "`parameter interior`",
            "x' = interior - x; interior = 2\nequilibria",
        ),
        ("x' = re(1 - x)\nrate(x)", "calls the built-in re", "x' = re*(1 - x)\nrate(x)"),
    ]);
}

#[test]
fn brackets_read_as_factors() {
    assert_warns(&[
        ("x' = -x(T/2)\nrate(x)", "read as the product", "x' = -x(t/2)\nrate(x)"),
        (
            "S' = -N(s - tau); N = 2*S\nrate(S)",
            "`N(t - tau)`",
            "S' = -N(t - tau); N = 2*S\nrate(S)",
        ),
        ("x' = -x(tau)\nrate(x)", "read as the product", "x' = -x(t - tau)\nrate(x)"),
        ("x' = -x(T - 1)\nrate(x)", "read as the product", "x' = -x*(T - 1)\nrate(x)"),
        ("x[n+1] = r*x(t)\nrate(x)", "`x[n]`", "x[n+1] = r*x[n]\nrate(x)"),
        (
            "x' = -beta(x)*x; beta = 2\nrate(x)",
            "`beta(u) = …`",
            "x' = -beta(x)*x; beta(u) = 2*u\nrate(x)",
        ),
        (
            "x' = gamma(3) - x; gamma = 2\nrate(x)",
            "read as the product",
            "x' = gamma*(3) - x; gamma = 2\nrate(x)",
        ),
        ("x' = exp(-x); exp = 2\nrate(x)", "rename your own exp", "x' = exp(-x)\nrate(x)"),
        (
            "v' = -v(exp(1 - v)); history v = 1/t\nrate(v)",
            "`v(t - (t - exp(1 - v)))`",
            "v' = -v(t - (t - exp(1 - v))); history v = 1/t\nrate(v)",
        ),
        (
            "x' = -x; history x = 1 - t\nrate(x)",
            "no delays",
            "x' = -x(t - tau); tau = 0; history x = 1 - t\nrate(x)",
        ),
    ]);
}

#[test]
fn what_nothing_uses() {
    assert_warns(&[
        (
            "x' = K - x; K1 = 5\nequilibria",
            "did you mean `K`?",
            "x' = K - x; K = 1, K1 = 5\nequilibria",
        ),
        (
            "S' = -gamma*S; I' = gama*S\njacobian",
            "did you mean `gamma`?",
            "S' = -gamma*S; I' = gamma2*S\njacobian",
        ),
        (
            "S' = -b*s*I; I' = b*S*I\njacobian",
            "did you mean `S`?",
            "S' = -b*s*S*I; I' = b*S*I\njacobian",
        ),
        (
            "x' = K - x; K = 1; k = 5\nequilibria",
            "did you mean `K`?",
            "x' = K - x; K = 1; k = 5\nequilibria\nk + 1",
        ),
        (
            "x' = -gamma*x; gamma = 1; gama = 2\njacobian",
            "did you mean `gamma`?",
            "x' = -gamma*x; gamma = 2\njacobian",
        ),
        (
            "x' = a1 - x; a1 = 1; a_1 = 2\nequilibria",
            "did you mean `a1`?",
            "x' = a1 - x; a1 = 1; a2 = 2\nequilibria",
        ),
        ("x' = -x; x(0) = 1; x0 = 3\nsimulate(1)", "`x(0) = 3`", "x' = -x; x(0) = 3\nsimulate(1)"),
        (
            "S' = -b*S*I/N; I' = 0; n = S + I\njacobian",
            "did you mean `N`?",
            "S' = -b*S*I/N; I' = 0; N = S + I\njacobian",
        ),
        ("S' = L - βSI; I' = -I\njacobian", "`beta*S*I`", "S' = L - β*S*I; I' = -I\njacobian"),
        ("a = 1, a = 2", "two values", "a = 1, b = 2"),
        (
            "x' = K - x; assume k > 0\nequilibria",
            "did you mean `K`?",
            "x' = K - x; assume K > 0\nequilibria",
        ),
        (
            "x' = K - x; assume q > 0\nequilibria",
            "nothing uses q",
            "x' = K - x; assume K > q, q > 0\nequilibria",
        ),
        (
            "x' = K; K = 1, x(0) = 0\nwhen K > 2: x = 0\nsimulate(1)",
            "never fires",
            "x' = K; K = 1, x(0) = 0\nwhen x > 2: x = 0\nsimulate(1)",
        ),
        (
            "x' = 1\nevery 1: x = X/2\nrate(x)",
            "did you mean `x`?",
            "x' = 1\nevery 1: x = x/2\nrate(x)",
        ),
        (
            "x' = K; k' = 0\nevery 1: k = 2\nrate(x)",
            "an event changes k",
            "x' = K; K' = 0\nevery 1: K = 2\nrate(x)",
        ),
    ]);
}

#[test]
fn parts_of_a_question() {
    assert_warns(&[
        (
            "x' = K - x\ncheck interior.x != k",
            "did you mean `K`?",
            "x' = K - x; parameter k\ncheck interior.x != k",
        ),
        ("x' = K - x\ndiff(rate(x), k)", "did you mean `K`?", "x' = K - x\ndiff(rate(x), K)"),
        (
            "x' = beta - x; R = bata/2\ncheck R == interior.x/2",
            "did you mean `beta`?",
            "x' = beta - x; R = beta/2\ncheck R == interior.x/2",
        ),
        (
            "x' = a*b - x\ncheck rate(x) == ab - x",
            "did you mean `a*b`?",
            "x' = a*b - x\ncheck rate(x) == a*b - x",
        ),
        (
            "x' = -K*x\n(stable(0) with k = 1) and true",
            "did you mean `K`?",
            "x' = -K*x\n(stable(0) with K = 1) and true",
        ),
        ("x' = -K*x; R = 2*a\nR with K = 1", "nothing uses it", "x' = -K*x; R = 2*K\nR with K = 1"),
        (
            "x' = -x\nequilibria with x(0) = 3",
            "initial values",
            "x' = x(0) - x\nequilibria with x(0) = 3",
        ),
        ("x' = -x\nstable(0) with x = 2", "has no x in it", "x' = -x^2\njacobian with x = 2"),
        ("sweep(a, a = [1, 2]) with a = 3", "further in", "sweep(a, a = [1, a]) with a = 3"),
        ("subs(a + b, A = 1)", "did you mean `a`?", "subs(a + b, a = 1)"),
        (
            "x' = -x\neigenvalues(0, count = 5)",
            "`count` has no effect",
            "x' = -x(t - 1)\neigenvalues(0, count = 5)",
        ),
        (
            "x' = -x; x(0) = 1\nsimulate(1, points = 5)",
            "`points` has no effect",
            "x' = -x; x(0) = 1\nsave(simulate(1, points = 5), \"a.csv\")",
        ),
        (
            "plot(u, legend = \"a\")",
            "`legend` has no effect",
            "plot(u, u^2, legend = [\"a\", \"b\"])",
        ),
        (
            "x' = -x; y' = -y\nportrait(legend = \"a\")",
            "`legend` has no effect",
            "x' = -x; y' = -y\nportrait(title = \"a\")",
        ),
        ("S' = L\n-mu*S", "`S' = L -mu*S`", "S' = L -mu*S\n\n-mu*S"),
    ]);
}

#[test]
fn a_question_that_ignores_events_says_so() {
    let model =
        "S' = 1 - S - S*I; I' = S*I - 2*I; S(0) = 1, I(0) = 1\nevery 1: I = 2*I\nE = (1, 0)\n";
    for question in [
        "stable(E)",
        "eigenvalues(E)",
        "jacobian",
        "reproduction_number(I)",
        "equilibria",
        "analyze",
        "sweep(a*trace(jacobian(E)), a = [1, 2])",
    ] {
        let run = lotka(&["--json", "-"], &format!("{model}{question}"));
        assert_eq!(run.err.matches("without the events").count(), 1, "{question}: {}", run.err);
    }
    assert_eq!(lotka(&["-"], &format!("{model}simulate(1)\neigenvalues([[1]])")).err, "");
}

#[test]
fn a_term_typed_on_the_next_line_is_not_lost_in_silence() {
    let run = lotka(&["-i"], "S' = L\n  - mu*S\n  + g*R\n");
    assert!(run.err.contains("write `S' = L - mu*S + g*R`"), "{}", run.err);
    assert_eq!(lotka(&["-i"], "a = 1\n-a\n").err, "");
}

#[test]
fn sound_input_draws_none() {
    for script in [
        "x' = sin(2*pi*t) + cos(w*t) - x; w = pi*f\nrate(x)",
        "r' = a - pi*r^2 - 4/3*pi*r*r*r + 2*pi*r - D*pi^2*r + exp(-r^2)/sqrt(pi*s)\nrate(r)",
        "x' = 1/2 + arctan(x)/pi - c*x; c = pi\nrate(x)",
        "theta' = pi - sin(theta)\nwhen theta > pi: theta = -pi\nrate(theta)",
        "x' = sin(2*pi*t); pi = 3.1416\nrate(x)",
        "S' = pi - S\nequilibria with pi = 2",
        "x' = e^(-d*tau)*x(t - tau) - x\nrate(x)",
        "x' = e*x - e^2; e = 0.5\nrate(x)",
        "x' = -t*x + x/(a + t)\nrate(x)",
        "x' = x(1 - x) + x(r - d) + x(a*y); y' = y(x - s)\njacobian",
        "S' = Lambda - muS*S - dI*I; I' = -I - h\njacobian",
        "S' = Lambda - S\ncoefficients(charpoly(Lambda), lambda)\ncharpoly(Lambda, s)",
        "x' = -x; y' = -y\njacobian((X, Y))\nsubs(rate(x), x = X + 1)",
        "N' = r*N*(1 - N/K)\ncheck transform(N = K*n).n == r*n*(1 - n)",
        "x' = H - x\ndiscretize(euler, step = h)",
        "x' = beta - x\ncheck rate(x) + zeta > rate(x) iff zeta > 0",
        "x' = A - x\ncheck (a + b)^2 >= 0",
        "assume a > b, b > c\ncheck a > c",
        "x' = -x; x(0) = a\nsimulate(1) with a = 1",
        "x' = -x\nsubs(charpoly(0), lambda = 2)\nf(u) = subs(u, a = 1)\nf(a^2)",
        "I' = I(1 - tau) - I(mu + tau) + I(beta - tau)\njacobian",
        "S' = Lambda - lambda*S - betaS*S*I + r*R; I' = betaI*S*I - beta*I; R' = -r*R\njacobian",
        "R' = -R; R0 = 2\njacobian",
    ] {
        let run = lotka(&["--json", "-"], script);
        assert!(run.err.is_empty(), "{script}\n{}", run.err);
    }
}

#[test]
fn the_shipped_models_draw_none() {
    for path in
        files(&project("models"), "lotka").iter().filter(|path| path.ends_with("model.lotka"))
    {
        let run = lotka(&[path.to_str().unwrap(), "-e", "jacobian"], "");
        assert_eq!(run.err, "", "{}", path.display());
    }
}

#[test]
fn a_declared_name_is_a_parameter_like_any_other() {
    passes(
        "parameter pi
        S' = pi - m*S; half = pi/2
        assume positive
        check always interior.S == pi/m
        refute pi > 3
        check (interior.S with pi = 6, m = 2) == 3
        check (half with pi = 6) == 3
        check sweep(interior.S, pi = [1, 2]).values == [1, 2] with m = 1
        check diff(rate(S), pi) == 1
        save(model, \"m.lotka\"); clear; load \"m.lotka\"
        refute rate(S) + m*S > 3
        pi = 4; check half == 2
        unset pi; refute pi > 3
        unset pi; check pi > 3",
    );
}
