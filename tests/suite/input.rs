//! Files as people write them, bad files, and XPPAUT's.

mod warnings;
mod xppaut;

use crate::command::{folder, objects};
use crate::run::{files, lotka_in, project};

#[test]
fn bad_models_get_these_messages() {
    let bad = project("tests/bad");
    let mut messages = String::new();
    for path in [files(&bad, "lotka"), files(&bad, "ode")].concat() {
        let run = lotka_in(&bad, &[path.file_name().unwrap().to_str().unwrap()], "");
        assert_eq!(run.code, 2, "{}", path.display());
        messages += &(run.err + "\n");
    }
    insta::with_settings!({snapshot_path => bad, prepend_module_to_snapshot => false}, {
        insta::assert_snapshot!("messages", messages);
    });
}

#[test]
fn a_model_means_the_same_however_it_is_saved() {
    let plain = std::fs::read_to_string(project("models/two-prey/model.lotka")).unwrap();
    let typeset =
        plain.replace('-', "−").replace('*', "·").replace("tau", "𝜏").replace("rho1", "ρ₁");
    let wide =
        |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = folder(&[]);
    let answer = |bytes: Vec<u8>| {
        std::fs::write(folder.path().join("m.lotka"), bytes).unwrap();
        let run = lotka_in(
            folder.path(),
            &["--json", "m.lotka", "-e", "critical_delay(interior).delay"],
            "",
        );
        objects(&run.out)[0]["value"].as_f64().expect(&run.err)
    };
    for variant in [
        format!("\u{feff}{}", plain.replace('\n', " \r\n")).into_bytes(),
        plain.replace('\n', "\r").replace(' ', "\t").into_bytes(),
        typeset.replace(' ', "\u{a0}").into_bytes(),
        wide(&typeset),
        encoding_rs::WINDOWS_1252.encode(&plain.replace('-', "–").replace('*', "×")).0.into(),
    ] {
        assert!((answer(variant) - std::f64::consts::PI / 4.6).abs() < 1e-12);
    }
}

#[test]
fn input_past_the_limits_is_refused() {
    for (script, cause) in [
        ("(".repeat(100_000) + "1" + &")".repeat(100_000), "nested more than 200"),
        ("9^9^9^9".into(), "error"),
        ("1".repeat(20_000), "digits"),
        ("1e999999999999".into(), "exponent"),
        ("#".repeat(5 << 20), "larger than 4 MB"),
    ] {
        let folder = folder(&[("m.lotka", &script)]);
        let run = lotka_in(folder.path(), &["m.lotka"], "");
        assert!(run.code == 2 && run.err.contains(cause) && run.err.len() < 1000, "{}", run.err);
    }
    let folder = folder(&[("a.lotka", "load \"b.lotka\""), ("b.lotka", "load \"a.lotka\"")]);
    assert!(lotka_in(folder.path(), &["a.lotka"], "").err.contains("loads itself"));
}

#[test]
fn ode_files_run_and_load() {
    // Each final value is from the method of steps, or from the plain arithmetic of the rule.
    for (text, expected) in [
        ("X'=-delay(x,Tau)\np tau=1\ninit x=1\n@ total=2,delay=1\ndone\n{{{", 0.0),
        ("x'=-delay(x,1)\nx(0)=1\n@ total=2,delay=1", -0.5),
        ("x'=f(t)\nf(u)=if(u<1)then(2)else(heav(u-2))\n@ total=3", 3.0),
        ("x'=k\n!k=2*n\nnumber n=.5\nglobal 1 x-1 {x=0}\n@ total=2.25", 0.25),
        ("x(t+1)=x+mod(t,3)\n@ total=4,t0=1", 4.0),
    ] {
        let folder = folder(&[("m.ode", text)]);
        let run = lotka_in(folder.path(), &["--json", "m.ode"], "");
        let last = objects(&run.out)[0]["value"]["final"][0].as_f64().expect(&run.err);
        assert!((last - expected).abs() < 1e-7, "{text}: {last}");
        assert_eq!(lotka_in(folder.path(), &["-e", "load \"m.ode\""], "").out, "");
    }
}

/// Sound lines with pieces dropped, repeated and put in.
fn mutants(lines: &[&str], pieces: &str, count: usize) -> Vec<String> {
    let mut rng = fastrand::Rng::with_seed(6);
    let pieces: Vec<&str> = pieces.split(' ').chain([" ", "\t"]).collect();
    let mutant = |_| {
        let mut text: Vec<String> =
            lines[rng.usize(..lines.len())].chars().map(String::from).collect();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..text.len());
            text[at] = match rng.u8(..4) {
                0 => String::new(),
                1 => text[rng.usize(..text.len())].clone(),
                _ => text[at].clone() + pieces[rng.usize(..pieces.len())],
            };
        }
        text.concat()
    };
    (0..count).map(mutant).collect()
}

/// At the prompt an error does not end the run, so one process can try thousands of lines.
fn assert_survives(folder: &tempfile::TempDir, lines: &[String]) {
    let run = lotka_in(folder.path(), &["-i"], &(lines.join("\n\nclear\n") + "\n\n6*7*1001\n"));
    let fault =
        run.err.find("panicked").map(|at| run.err[at..].chars().take(700).collect::<String>());
    assert_eq!((run.code, fault), (0, None));
    assert!(run.out.ends_with("42042\n"));
    assert!(!run.err.contains("(as lotka)"), "a translation did not parse");
}

#[test]
fn damaged_statements_never_cause_a_fault() {
    let lines = [
        "dx(t)/dt = r*x(1 - x(t - tau)/K) # a",
        "xₙ₊₁ = α₁·xₙ(1 − x²) + √(½)",
        "check always not a < b <= 2 or [1, 2][1] ~ 1.0 within 1% with a = 1, b = 2",
        "f(u, v) = 2u^-v; x(0) = 1.5e-3, g = \"a\"",
        "when x > 1: x = x/2; every 2: y' = 1; history x = t",
        "assume positive, a > 0; unset a; help f",
    ];
    let pieces = "( ) [ ] { } , ; : . = == ' '' \" “ \\ $ ^ - + * / % # ~ 0 1e 0,5 i d with not and ² ₁ ½ √ 𝑥 é \u{307} \u{200b} \u{2062} （ ⁽ ∧ … \u{7f}";
    assert_survives(&folder(&[]), &mutants(&lines, pieces, 4000));
}

#[test]
fn damaged_ode_files_never_cause_a_fault() {
    let lines = [
        "par a=1, b = -.5e1 c\nx'=-a*delay(x,b^2)+if(x<1&t>2)then(1)else(mod(t,2))\nx(0)=1-t\n@ total=5",
        "u[1..3]'=sum(1,3)of(shift(u1,i'-1))*[j]\\\n+f(u[j])\nf(x)=not(x)|1\naux p.e=u1\ninit u[1..2]=1",
        "%[0..1]\ndv[j]/dt=k\n%\n!k=2\nglobal -1 {v0-1} {v0=0;v1=v0}\nd",
    ];
    let pieces =
        "( ) [ ] { } , ; . .. = ' \" \\ \n ^ - + * / < & % # @ ! 0 1e j t i' with é İ ² if sum";
    let folder = folder(&[]);
    let load = |(k, text): (usize, &String)| {
        std::fs::write(folder.path().join(format!("{k}.ode")), text).unwrap();
        format!("load \"{k}.ode\"")
    };
    assert_survives(
        &folder,
        &mutants(&lines, pieces, 3000).iter().enumerate().map(load).collect::<Vec<_>>(),
    );
}

#[test]
fn windows_1252_is_not_taken_for_utf_8() {
    let folder = folder(&[]);
    for (bytes, expected) in [
        // `×µ`, `×½` and `×–` are sound UTF-8 too.
        (&b"x = 3, mu = 2\nx\xd7\xb5"[..], 6.0),
        (b"\xb5 = 2\n3\xd7\xb5", 6.0),
        (b"3\xd7\xbd", 1.5),
        (b"3\xd7\x962", -6.0),
        (b"# \xc9\x92\n3\xd72", 6.0),
        // And UTF-8 with a comment in another code page is not taken for Windows-1252.
        (b"# caf\xe9\n\xce\xb2 = 2; beta", 2.0),
    ] {
        std::fs::write(folder.path().join("m.lotka"), bytes).unwrap();
        let run = lotka_in(folder.path(), &["--json", "m.lotka"], "");
        assert_eq!(objects(&run.out)[0]["value"].as_f64(), Some(expected), "{}", run.err);
    }
}
