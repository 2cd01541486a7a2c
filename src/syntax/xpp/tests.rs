//! The expected readings are those of XPPAUT 6.11.

use super::*;

fn translated(text: &str) -> Translation {
    let translation = translate(&Source::new("a.ode", text)).unwrap_or_else(|e| panic!("{e:?}"));
    crate::syntax::parse(&Source::new("", translation.model.clone())).expect(&translation.model);
    translation
}

fn assert_model(text: &str, expected: &str) {
    assert_eq!(translated(text).model.trim_end(), expected);
}

#[test]
fn names_ignore_case_and_keywords_are_names_too() {
    assert_model(
        "p A=1 p = -.5, and\ndX/dT = a*x + P\ni x=2\nn =AND\nd\nanything at all",
        "A = 1; p = -.5; and_ = 0\nX' = A*X + p\nX(0) = 2\nn = and_",
    );
}

#[test]
fn operators_bind_as_in_xppaut() {
    for (formula, expected) in [
        ("2^3^x", "(2^3)^x"),
        ("-x**2 - (x - 1)", "-x^2 - (x - 1)"),
        ("1<x+3", "if(1 < x, 1, 0) + 3"),
        ("if(x>0&t<1|x)then(1)else(ATAN(x))", "if(x > 0 and t < 1 or x != 0, 1, arctan(x))"),
        ("1/log10(x)", "1/(log(x)/log(10))"),
        ("2*sum(1,3)of(x^i')", "2*(x^1 + x^2 + x^3)"),
    ] {
        assert_model(&format!("x'={formula}"), &format!("x' = {expected}; x(0) = 0"));
    }
}

#[test]
fn the_past_is_zero_unless_given() {
    let equation = "x' = -x(t - (1 + 1))\n";
    for (start, expected) in [
        ("init x=1", "x(0) = 1; history x = 0"),
        ("x(0)=1", "x(0) = 1"),
        ("x(0)=1-t", "x(0) = 1; history x = 1 - t"),
    ] {
        assert_model(&format!("x'=-delay(x,1+1)\n{start}"), &format!("{equation}{expected}"));
    }
}

#[test]
fn arrays_maps_and_events() {
    assert_model(
        "u[1..2]'=[j]*\\\n shift(u1,[j-1])\n@ meth=discrete",
        "u1[t+1] = 1*u1; u2[t+1] = 2*u2; u1(0) = 0; u2(0) = 0",
    );
    assert_model(
        "%[1..2]\nu[j]'=1\nv[j]'=0\n%\nglobal -1 {u1-1} {u1=u1+1; u2=2*u1}",
        "u1' = 1; v1' = 0; u2' = 1; v2' = 0; u1(0) = 0; v1(0) = 0; u2(0) = 0; v2(0) = 0\n\n\n\nwhen u1 - 1 <= 0: u1 = u1 + 1, u2 = 2*(u1 + 1)",
    );
    let run = translated("x'=1\n@ TOTAL=5 t0=1").simulation;
    assert_eq!(run.unwrap(), "simulate(1 + 5, from = 1)");
}

#[test]
fn a_value_that_xppaut_cuts_short_draws_a_warning() {
    let translation = translated("x'=a\npar a=1/2");
    assert!(translation.model.contains("a = 1\n"));
    assert_eq!(translation.warnings[0].span.as_ref().unwrap().text(), "1/2");
}

#[test]
fn refusals_name_the_feature_and_point_into_the_file() {
    for (line, place, cause) in [
        ("wiener w", "wiener", "noise"),
        ("y'=normal(0,1)", "normal", "noise"),
        ("table w % 3 0 1 t", "table", "tables"),
        ("y(t)=int{exp(-t)#y}", "int", "Volterra"),
        ("markov z 2", "markov", "Markov"),
        ("y'=X*rate", "rate", "not declared"),
        ("par X=1", "X", "twice"),
        ("y[1..999999999]'=1", "y[1..999999999]'=1", "too large"),
        ("y=sum(1,9999)of(sum(1,9999)of(1))", "y=sum(1,9999)of(sum(1,9999)of(1))", "too large"),
    ] {
        let error = translate(&Source::new("a.ode", format!("x'=1\n{line}"))).err().expect(line);
        assert!(error.message.contains(cause), "{line}: {error:?}");
        assert_eq!(error.span.unwrap().text(), place);
    }
}
