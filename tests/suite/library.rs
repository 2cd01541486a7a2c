//! The public `Session`, on threads with ordinary stacks.

use crate::command::folder;
use crate::run::passes;
use lotka::{Error, ErrorKind, Handle, Number, Outcome, Session, Settings, Trust, Value, Verdict};
use std::num::NonZeroUsize;
use std::sync::Barrier;
use std::thread;

/// 10^14 steps of a chaotic map, which no machine finishes and no shortcut spares.
pub const ENDLESS_MODEL: &str = "x[n+1] = r*x*(1 - x); x(0) = 0.3";
pub const ENDLESS: &str = "sweep(simulate(1e9).final.x, r = range(3.9, 4, 100000))";

#[track_caller]
fn value(statements: &str) -> Value {
    Session::new().run(statements).unwrap().value().unwrap().clone()
}

#[track_caller]
fn number(statements: &str) -> Number {
    match value(statements) {
        Value::Number(number) => number,
        other => panic!("{other:?}"),
    }
}

fn floats(values: &[Value]) -> Vec<f64> {
    values.iter().map(|value| value.as_f64().unwrap()).collect()
}

fn wait_until(condition: impl Fn() -> bool) {
    while !condition() {
        thread::sleep(std::time::Duration::from_millis(1));
    }
}

#[test]
fn the_types_cross_threads() {
    fn is_shared<T: Send + Sync + 'static>() {}
    is_shared::<(Session, Handle, Outcome, Error)>();
    let error: Box<dyn std::error::Error> = Session::new().run("1 +* 2").unwrap_err().into();
    assert!(!error.to_string().is_empty());
}

#[test]
fn numbers_carry_their_trust_and_error() {
    let root = number("sqrt(2)");
    assert_eq!((root.value(), root.trust(), root.error()), (2f64.sqrt(), Trust::Exact, Some(0.0)));
    assert_eq!(root.exact().unwrap().latex(), r"\sqrt{2}");

    // The omega constant, the root of x = exp(-x).
    let omega = number("x' = exp(-x) - x; assume positive; interior.x");
    assert_eq!(omega.trust(), Trust::Certified);
    assert!((omega.value() - 0.567_143_290_409_783_8).abs() <= omega.error().unwrap());

    let decay = number("x' = -x; x(0) = 1; simulate(1).final.x");
    assert_eq!((decay.trust(), decay.error()), (Trust::Numerical, None));
    assert!((decay.value() - (-1f64).exp()).abs() < RUN_ERROR && decay.exact().is_none());
}

/// Far above the error of a short run at the default tolerance.
const RUN_ERROR: f64 = 1e-6;

#[test]
fn every_kind_of_value_is_typed() {
    assert!(matches!(value("sqrt(4) + 3i"),
        Value::Complex(z) if [z.re().value(), z.im().value()] == [2.0, 3.0]));
    assert!(matches!(value("alpha/b"),
        Value::Formula(f) if [f.text(), f.latex()] == ["alpha/b", r"\frac{\alpha}{b}"]));
    assert!(matches!(value("exp(-1000)"), Value::Formula(f) if f.text() == "exp(-1000)"));
    assert!(matches!(value("1 < 2"), Value::Truth(true)));
    assert!(matches!(value("a > 0"), Value::Condition(f) if f.text() == "a > 0"));
    assert!(matches!(value("\"prey\""), Value::Text(text) if text == "prey"));
    assert!(matches!(value("none"), Value::None));
    assert!(matches!(value("(1, 2)"), Value::Point(point) if floats(&point) == [1.0, 2.0]));
    assert_eq!(floats(value("[[1, 2], [3, 4]]").items().unwrap()[1].items().unwrap()), [3.0, 4.0]);
    let run = value("x[n+1] = 2*x; x(0) = 1; simulate(10)");
    assert_eq!(floats(run.field("final").unwrap().items().unwrap()), [1024.0]);
    let Value::Figure(figure) = value("plot(sin(u), title = \"Wave\")") else { panic!() };
    assert!(figure.svg().contains(">Wave<") && figure.png().starts_with(b"\x89PNG"));
}

#[test]
fn a_run_comes_as_a_table() {
    let outcomes = Session::new().tabulate("x[n+1] = 2*x; x(0) = 1; simulate(3)").unwrap();
    let Some(Value::Table(table)) = outcomes.value() else { panic!("{outcomes:?}") };
    assert_eq!(table.header(), ["n", "x"]);
    assert!(table.rows().map(floats).eq([[0.0, 1.0], [1.0, 2.0], [2.0, 4.0], [3.0, 8.0]]));
}

#[test]
fn claims_get_their_verdicts() {
    let script = "check always (a + 1)^2 >= 4*a
        check always a^2 >= a
        refute 1 > 2
        x' = -x; x(0) = 1
        check simulate(1).final.x < 0.4
        check simulate(1).final.x > exp(-1)";
    let outcomes = Session::new().run(script).unwrap();
    let claims: Vec<_> = outcomes.claims().collect();
    let found = claims.iter().map(|c| (c.statement().line(), c.verdict(), c.passed(), c.trust()));
    let expected = [
        (1, Verdict::Proved, true, Some(Trust::Exact)),
        (2, Verdict::False, false, Some(Trust::Exact)),
        (3, Verdict::False, true, Some(Trust::Exact)),
        (5, Verdict::Confirmed, true, Some(Trust::Numerical)),
        (6, Verdict::Undecided, false, None),
    ];
    assert_eq!(found.collect::<Vec<_>>(), expected);
    let a = claims[1].counterexample().unwrap().get("a").unwrap().as_f64().unwrap();
    assert!(a * a < a && !claims[4].evidence().is_empty());
}

#[test]
fn a_failed_statement_changes_nothing_and_keeps_what_came_before() {
    let files = folder(&[("m.lotka", "a = 21\n2*a\nα = 1; sinn(1)"), ("bad.lotka", "a = 5\n1 +")]);
    let mut session = Session::new();
    let error = session.run_file(files.path().join("m.lotka")).unwrap_err();
    let at = error.location().unwrap();
    assert_eq!((error.kind(), at.line(), at.column()), (ErrorKind::Refused, 3, 8));
    assert!(at.file().unwrap().ends_with("m.lotka") && at.text().starts_with("sinn"));
    assert!(error.help().unwrap().contains("sin") && format!("{error:#}").contains("^^^^"));
    assert_eq!(error.outcomes().value().unwrap().as_f64(), Some(42.0));
    assert!(session.run("a = 1, b = 1/0").is_err());
    assert!(session.run_file(files.path().join("absent.lotka")).is_err());
    assert_eq!(session.run("a").unwrap().value().unwrap().as_f64(), Some(21.0));
}

#[test]
fn warnings_and_text_are_those_of_the_command() {
    let model = "S' = pi - mu*S\n";
    let outcomes = Session::new().run(&format!("{model}equilibria")).unwrap();
    assert!(outcomes.warnings().any(|warning| warning.message().contains("pi")), "{outcomes:?}");
    let text = outcomes.answers().next().unwrap().text();
    assert_eq!(format!("> equilibria\n{text}"), passes(&format!("{model}equilibria")));
}

#[test]
fn two_sessions_at_once_give_what_they_give_alone() {
    // The same names with other meanings, met in the opposite order.
    let scripts = [
        "x' = x*(a - x - b*y); y' = y*(c - y - x); assume positive; equilibria
        a = 3, b = 2, c = 2, x(0) = 1, y(0) = 0.5
        sweep(simulate(5).final, a = range(1, 3, 40))
        basins(x = range(0.1, 3, 6), y = range(0.1, 3, 6))",
        "y' = c*y*(1 - y/b) - x*y; x' = x*(y - a); assume positive; equilibria
        c = 1, b = 4, a = 2; sweep(stable(interior), a = range(1, 3, 40))
        check always interior.y == a",
    ];
    let run = |script: &str| {
        let settings = Settings::default().threads(NonZeroUsize::new(2).unwrap());
        format!("{:#?}", Session::with_settings(settings).run(script).unwrap())
    };
    let start = Barrier::new(2);
    let together = thread::scope(|threads| {
        let (start, run) = (&start, &run);
        let running = scripts.map(|script| threads.spawn(move || (start.wait(), run(script)).1));
        running.map(|thread| thread.join().unwrap())
    });
    assert_eq!(together, scripts.map(run));
}

#[test]
fn cancelling_one_session_leaves_the_other_running() {
    let start = || {
        let mut session = Session::with_settings(Settings::default().threads(NonZeroUsize::MIN));
        session.run(&format!("{ENDLESS_MODEL}; w = 21")).unwrap();
        let handle = session.handle();
        let running = thread::spawn(move || (session.run(ENDLESS), session));
        wait_until(|| handle.is_running());
        (handle, running)
    };
    let ((first, first_run), (second, second_run)) = (start(), start());
    first.cancel();
    let (result, mut session) = first_run.join().unwrap();
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
    // A cancel between calls is forgotten, and the other session's pool is not waited for.
    first.cancel();
    let outcomes = session.run("sweep(w*k, k = [1, 2]).values").unwrap();
    assert_eq!(floats(outcomes.value().unwrap().items().unwrap()), [21.0, 42.0]);
    assert!(second.is_running() && !first.is_running());
    second.cancel();
    assert_eq!(second_run.join().unwrap().0.unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn progress_is_read_from_another_thread() {
    let mut session = Session::new();
    let (handle, idle) = (session.handle(), Session::new().handle());
    // Run after run, so that no machine is too fast for one to be seen under way.
    let running = thread::spawn(move || {
        let script = |k: u64| format!("x' = y; y' = -x; x(0) = {k}, y(0) = 0; simulate(1e4).final");
        (1..).find_map(|k| session.run(&script(k)).err()).unwrap()
    });
    wait_until(|| handle.progress().is_some_and(|done| done <= 1.0) || running.is_finished());
    assert_eq!(idle.progress(), None);
    wait_until(|| (handle.cancel(), running.is_finished()).1);
    assert_eq!(running.join().unwrap().kind(), ErrorKind::Cancelled);
    assert_eq!(handle.progress(), None);
}

#[test]
fn deep_formulas_need_no_deep_stack_of_the_caller() {
    const DEPTH: usize = 450;
    let chain = |step: &str| {
        let link = |k: usize| format!("f{k} = {}\n", step.replace('@', &format!("f{}", k - 1)));
        format!("f0 = u\n{}f{DEPTH}", (1..=DEPTH).map(link).collect::<String>())
    };
    let small = thread::Builder::new().stack_size(256 << 10).spawn(move || {
        let mut session = Session::with_settings(Settings::default().describe(false));
        let outcomes = session.run(&chain("sin(1 + @)")).unwrap();
        let Some(Value::Formula(formula)) = outcomes.value() else { panic!("{outcomes:?}") };
        assert_eq!(formula.text().matches("sin(").count(), DEPTH);
        let nested = format!("{}1{}", "(".repeat(190), ")".repeat(190));
        assert_eq!(session.run(&nested).unwrap().value().unwrap().as_f64(), Some(1.0));
        assert!(session.run(&chain("[@]")).unwrap_err().message().contains("nested"));
    });
    small.unwrap().join().unwrap();
}

#[test]
fn a_swept_run_has_no_error_outside_a_claim() {
    let swept = number("x' = -k*x; x(0) = 1; sweep(simulate(1).final.x, k = [1]).values[1]");
    assert_eq!((swept.trust(), swept.error()), (Trust::Numerical, None));
}

#[test]
fn a_load_whose_answer_is_refused_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let nested: String = (1..300).map(|k| format!("L{k} = [L{}]\n", k - 1)).collect();
    let path = folder.path().join("deep.lotka");
    std::fs::write(&path, format!("L0 = 1\n{nested}L299\nz = 2")).unwrap();
    let mut session = Session::new();
    session.run("z = 1").unwrap();
    let path = path.display().to_string().replace('\\', "/");
    let error = session.run(&format!("load \"{path}\"")).unwrap_err();
    assert!(error.message().contains("nested"), "{error}");
    assert!(session.run("check z == 1").unwrap().claims().all(|claim| claim.passed()));
}
