//! XPPAUT's own readings. Each expected state is what `xppaut -silent` 6.11 gives at time 2.

use crate::command::{folder, objects};
use crate::run::lotka_in;

/// `warning` is part of the one that is expected, or empty if none is.
#[track_caller]
fn assert_ends(text: &str, expected: &[f64], warning: &str) {
    let folder = folder(&[("m.ode", &format!("@ total=2\n{text}\ndone\n"))]);
    let run = lotka_in(folder.path(), &["--json", "m.ode"], "");
    let last = objects(&run.out)[0]["value"]["final"].clone();
    let last: Vec<f64> =
        serde_json::from_value(last).unwrap_or_else(|_| panic!("{text}\n{}", run.err));
    let agrees = last.len() == expected.len()
        && last.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-7);
    assert!(agrees, "{text}\n{last:?}");
    assert!(
        run.err.contains(warning) && run.err.is_empty() == warning.is_empty(),
        "{text}\n{}",
        run.err
    );
}

#[test]
fn stray_lines_are_passed_over_with_a_warning() {
    for line in [
        "% a note x=3",
        "% see [1]",
        "%",
        "this is stray",
        "hello",
        "Smith (1999)",
        "-----",
        "+ 3*x",
        "species one",
        "; par b=1",
    ] {
        assert_ends(&format!("x'=1\n{line}\ny'=2"), &[2.0, 4.0], "has no effect in XPPAUT");
    }
    assert_ends("% one\nx'=1\n% two", &[2.0], "(lines 2, 4)");
    assert_ends("x'=1\ndata from Smith\ny'=2", &[2.0], "takes this line for `done`");
}

#[test]
fn unusual_spellings_are_read() {
    assert_ends("x[1...3]'=[j]", &[2.0, 4.0, 6.0], "");
    assert_ends("par 2b=3,a.b=1\nx'=2*2b+2*a.b", &[16.0], "");
    assert_ends("2b'=1\nx'=2b", &[2.0, 2.0], "");
    assert_ends("par k-1=3,k=10\nx'=k-1", &[6.0], "one name");
    assert_ends("x'=a\nparam x(0)=5, a=2", &[4.0], "`init x=5`");
    assert_ends("par a=1.0[0,2], b=3\nx'=a+b", &[8.0], "range");
    assert_ends("par a=1, \\\\\n b=2\nx'=a+\\\\\nb", &[6.0], "");
    assert_ends("x'=1\\\n2", &[24.0], "");
    assert_ends("x'=1\nf(t)=t*x\ny'=f(3)", &[2.0, 6.0], "");
}

#[test]
fn only_an_array_starts_from_a_formula() {
    assert_ends("x[1..3]'=0\nx[1..3](0)=0.5+0.1*[j]", &[0.6, 0.7, 0.8], "");
    assert_ends(
        "par a=2\ny'=0\nx[1..2]'=0\nx[1..2](0)=y+a*[j]+t\ninit y=4,x1=9",
        &[4.0, 6.0, 8.0],
        "",
    );
    assert_ends("x[1..2]'=-delay(x[j],1)\nx[1..2](0)=0.5+[j]\n@ delay=2", &[0.0, 0.0], "");
    assert_ends("x[1..2]'=0\ninit x[1..2]=0.5+0.1*[j]", &[0.5, 0.5], "as 0.5");
    assert_ends("%[1..2]\nx[j]'=0\nx[j](0)=0.5+0.1*[j]\n%", &[0.5, 0.5], "as 0.5");
}

#[test]
fn derived_parameters_are_worked_out_once() {
    assert_ends("!a=x+1\nx'=a\ninit x=1", &[5.0], "once");
    assert_ends("f(u)=u+x\n!a=f(1)+t\nx'=a\ninit x=1", &[5.0], "once");
    assert_ends("!a=b+1\n!b=c*2\npar c=2\nx'=a", &[10.0], "");
    assert_ends("!a=2*b\npar b=1\nx'=a\nglobal 1 t-1.005 {b=2}", &[2.0, 5.99], "");
}

#[test]
fn an_unknown_method_is_discrete() {
    assert_ends("x'=x+1\n@ meth=0", &[2.0], "");
    assert_ends("x'=x+1\n@ meth=heun", &[2.0], "no method `heun`");
    for options in ["meth=5dp", "meth=d\n@ meth=rk4", "meth=rk4\n@ meth=0"] {
        assert_ends(&format!("x'=x+1\n@ {options}"), &[2f64.exp() - 1.0], "");
    }
}

#[test]
fn mod_is_the_remainder_of_c_with_the_divisor_added_if_negative() {
    for (a, b, rest) in [(5, -3, 2.0), (-5, 3, 1.0), (-5, -3, -5.0), (-6, -3, 0.0), (-1, -3, -4.0)]
    {
        let text = format!("par a={a},b={b}\nx'=mod({a},{b})/2\ny'=mod(a,b)/2");
        assert_ends(&text, &[rest, rest], "");
    }
}

#[test]
fn events_change_states_in_turn_and_parameters_last() {
    let event =
        |rest: &str, changes: &str| format!("x'=1\ny'=0\n{rest}\nglobal 1 x-1.005 {{{changes}}}");
    assert_ends(&event("par a=1", "a=5;y=a"), &[2.0, 1.0, 5.0], "");
    assert_ends(&event("z'=0", "z=5;y=z"), &[2.0, 5.0, 5.0], "");
    assert_ends(&event("z'=0\nf=2*z", "z=5;y=f"), &[2.0, 0.0, 5.0], "");
    assert_ends(&event("z'=0\nf(u)=u*z", "z=5;y=f(2)"), &[2.0, 10.0, 5.0], "");
}

#[test]
fn an_event_needs_a_change_of_sign() {
    for condition in ["1 t", "1 x>1.005", "-1 x<1.005", "1 heav(x-1.005)"] {
        assert_ends(&format!("x'=1\ny'=0\nglobal {condition} {{y=1}}"), &[2.0, 0.0], "never fires");
    }
    assert_ends("x'=1\ny'=0\nglobal 1 x {y=1}\nglobal -1 -x {y=2}", &[2.0, 0.0], "");
    assert_ends("x'=1\ny'=0\nglobal 1 (x>1.005)-.5 {y=1}", &[2.0, 1.0], "");
}

#[test]
fn global_0_t_sets_the_start() {
    assert_ends("x'=1\ny'=0\npar a=3\nglobal 0 t {x=a;y=x+1}\ninit x=1", &[5.0, 4.0], "");
    assert_ends("x'=1\npar a=3\nglobal 0 {t} {x=a}\nglobal 0 t {x=x+1}", &[6.0], "");
    assert_ends("x'=b\npar a=3,b=1\nglobal 0 t {b=a}", &[6.0, 3.0], "");
    assert_ends("x'=f\npar a=3\n!f=x\ninit x=1\nglobal 0 t {x=a}", &[9.0], "once");
    assert_ends("x'=-delay(x,1)\nglobal 0 t {x=3}\n@ delay=2", &[0.0], "");
}
