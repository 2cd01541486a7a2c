use super::tree::*;
use super::*;

fn all<'a>(nodes: impl IntoIterator<Item = &'a Node>) -> String {
    nodes.into_iter().map(show).collect::<Vec<_>>().join(" ")
}

fn bindings(list: &[Binding]) -> String {
    let one = |binding: &Binding| {
        let mark = match &binding.target {
            Target::Name(_) => String::new(),
            Target::Initial(_) => "@0".into(),
            Target::Function(_, parameters) => format!("/{}", parameters.len()),
        };
        format!(" {}{mark}={}", binding.target.name().text, show(&binding.value))
    };
    list.iter().map(one).collect()
}

/// The tree with every grouping written out.
fn show(node: &Node) -> String {
    let chain = |items: &[(bool, Node)], signs: [&str; 2]| {
        let item =
            |(inverse, node): &(bool, Node)| signs[usize::from(*inverse)].to_owned() + &show(node);
        format!("({})", &items.iter().map(item).collect::<String>()[1..])
    };
    match &node.kind {
        NodeKind::Number(n) if n.exponent == 0 => n.digits.clone(),
        NodeKind::Number(n) => format!("{}e{}", n.digits, n.exponent),
        NodeKind::Imaginary(n) => format!("im{}", n.digits),
        NodeKind::Name(name) => name.clone(),
        NodeKind::Text(text) => format!("{text:?}"),
        NodeKind::Bracket(inner) => show(inner),
        NodeKind::Point(items) => format!("<{}>", all(items)),
        NodeKind::List(items) => format!("[{}]", all(items)),
        NodeKind::Negate(inner) => format!("(-{})", show(inner)),
        NodeKind::Sum(terms) => chain(terms, ["+", "-"]),
        NodeKind::Product(factors) => chain(factors, ["*", "/"]),
        NodeKind::Power(base, exponent) => format!("({}^{})", show(base), show(exponent)),
        NodeKind::Call { callee, arguments, options } => {
            format!("{}{{{}{}}}", show(callee), all(arguments), bindings(options))
        }
        NodeKind::Index(list, index) => format!("{}[{}]", show(list), show(index)),
        NodeKind::Field(record, field) => format!("{}.{}", show(record), field.text),
        NodeKind::Compare(first, rest) => {
            let rest: String = rest.iter().map(|(c, n)| format!(" {c:?} {}", show(n))).collect();
            format!("({}{rest})", show(first))
        }
        NodeKind::Near { left, right, within } => {
            let within = within.as_ref().map(|w| format!(" {} {}", show(&w.size), w.percent));
            format!("({}~{}{})", show(left), show(right), within.unwrap_or_default())
        }
        NodeKind::Not(inner) => format!("(not {})", show(inner)),
        NodeKind::Logic(connective, items) => format!("({connective:?} {})", all(items)),
        NodeKind::With(inner, values) => format!("({} with{})", show(inner), bindings(values)),
    }
}

fn read_as(text: &str) -> String {
    use StatementKind::*;
    let statement = |statement: &Statement| match &statement.kind {
        Rate { state, time, rate } => {
            format!("{}'{} {}", state.text, time.as_ref().map_or("", |t| &t.text), show(rate))
        }
        Map { state, index, next } => format!("{}>{} {}", state.text, index.text, show(next)),
        Declare(names) => format!("parameter {}", names.len()),
        Assign(list) => format!("let{}", bindings(list)),
        History { state, past } => format!("past {} {}", state.text, show(past)),
        When { condition: on, changes } | Every { period: on, changes } => {
            format!("event {}{}", show(on), bindings(changes))
        }
        Assume { positive, facts } => format!("assume {positive} {}", all(facts)),
        Claim { refute, always, claim } => format!("claim {refute} {always} {}", show(claim)),
        Print(node) => show(node),
        Load(node) => format!("load {}", show(node)),
        Clear => "clear!".into(),
        Unset(targets) => format!("unset {}", targets.len()),
        Help(topic) => format!("help! {}", topic.as_ref().map_or("", |t| &t.text)),
        Comment(text) => format!("#{text}"),
    };
    let parsed = parse(&Source::new("test", text)).unwrap_or_else(|e| panic!("{text}: {e:?}"));
    parsed.iter().map(statement).collect::<Vec<_>>().join("; ")
}

fn assert_readings(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(read_as(text), *expected, "{text}");
    }
}

#[test]
fn operators_bind_as_in_print() {
    assert_readings(&[
        ("-x^2 + a*b/c - d", "((-(x^2))+(a*b/c)-d)"),
        ("a^-b**c", "(a^(-(b^c)))"),
        ("2x^2 + 2(1-x) + (a)(b)", "((2*(x^2))+(2*(1-x))+(a*b))"),
        ("x(1-x)(x+y)^2", "(x{(1-x)}*((x+y)^2))"),
        ("e^(-d)N(t)", "((e^(-d))*N{t})"),
        ("2e - 2e-3 + .50 + 2.5i + 2i^2", "((2*e)-2e-3+50e-2+im25+(2*(im1^2)))"),
        ("not a < b <= c and d or f", "(Or (And (not (a Less b AtMost c)) d) f)"),
        ("a implies b implies c iff d", "(Iff (Implies a (Implies b c)) d)"),
        ("a ~ b within 1% with p = 2, x(0) = 1", "((a~b 1 true) with p=2 x@0=1)"),
        ("simulate(5)(2).x", "simulate{5}{2}.x"),
        ("d.hopf[1].with(2)", "d.hopf[1].with{2}"),
        ("[s with a = 1, (1, 2)]", "[(s with a=1) <1 2>]"),
        ("f(a == b, from = 1, x(0) = 2)", "f{(a Equal b) from=1 x@0=2}"),
        ("android + order + notes", "(android+order+notes)"),
    ]);
}

#[test]
fn every_statement_is_recognised() {
    assert_readings(&[
        ("dx/dt = 1; dy(T)/dT = 2\nz' = 3", "x't 1; y'T 2; z' 3"),
        ("x' = y,\ny' = -x.", "x' y; y' (-x)"),
        ("x' = x*[1 - x] + sqrt (2)", "x' ((x*(1-x))+sqrt{2})"),
        ("x[n+1] = r*x[n]", "x>n (r*x[n])"),
        ("a = 1, x(0) = 2, f(u, v) = u with b = 3, c = 4", "let a=1 x@0=2 f/2=(u with b=3 c=4)"),
        ("history x = 1, y(t) = t", "past x 1; past y t"),
        ("when x > 1: x = 0, y = 1", "event (x Greater 1) x=0 y=1"),
        ("every 5:\n y = 2", "event 5 y=2"),
        ("assume positive, F < 1", "assume true (F Less 1)"),
        ("refute always (a) == b", "claim true true (a Equal b)"),
        ("load \"a#b;\\c\"; clear; unset a, x(0)", "load \"a#b;\\\\c\"; clear!; unset 2"),
        ("help\nhelp with\nmodel", "help! ; help! with; model"),
        ("load = 1, every = 2; help' = clear; history", "let load=1 every=2; help' clear; history"),
        ("#!/bin/lotka\n# a\n#  b\n\n# c\n1 + # d\n# e\n2 # f", "#a\n b; #c; (1+2)"),
    ]);
}

#[test]
fn typeset_text_reads_as_plain_text() {
    for (typeset, plain) in [
        ("𝑑𝑥/𝑑𝑇 = 𝑥(1 − 𝛼₁·𝑧(𝑇−𝜏))", "dx/dT = x(1 - alpha1*z(T-tau))"),
        ("x′ = µ\u{a0}× 10⁻³ ÷ 2 + β₂y", "x' = mu*10^-3/2 + beta2*y"),
        ("ẋ = x²y + √(a)", "x' = x^2*y + sqrt(a)"),
        ("xₙ₊₁ = r·xₙ", "x[n+1] = r*x[n]"),
        ("a ≤ b ∧ c ≠ ½", "a <= b and c != 1/2"),
        ("load “α.lotka”", "load \"α.lotka\""),
    ] {
        assert_eq!(read_as(typeset), read_as(plain));
    }
}

#[test]
fn mistakes_are_placed_and_mended() {
    for (text, place, mend) in [
        ("1/2x", "1/2x", "`(1/2)*x` or `1/(2*x)`"),
        ("𝛼 + x^2y", "x^2y", "`(x^2)*y` or `x^(2*y)`"),
        ("sin^2(x)", "sin^2(x)", "`sin(x)^2`"),
        ("a = 0,7", "0,7", "`0.7`"),
        ("x' = 0,5*x", "0,5", "`0.5`"),
        ("x' = x*(1 - 0,5*x)", "0,5", "`0.5`"),
        ("f(1, step = 0,1)", "0,1", "`0.1`"),
        ("assume F < 0,5", "0,5", "`0.5`"),
        ("check a ~ 0,5", "0,5", "`0.5`"),
        (r"\frac{dx}{dt} = x", r"\frac", "`dx/dt`"),
        ("check a = b", "=", "`==`"),
        ("x' = (1 − x\ny' = 2", "(", "`)`"),
        ("x' = 𝑥)", ")", "take it away"),
        ("x' = 𝛽 S", "𝛽 S", "`𝛽*S`"),
        ("x'' = -x", "x''", "x' = v"),
        ("d²x/dt² = -x", "d²x/dt²", "x' = v"),
        ("x(t+1) = x", "x(t+1)", "x[n+1]"),
        ("y' = x'", "'", "rate(x)"),
        ("x' = a*x\n   - b", "-", "end of the line above"),
        ("chekc a == 1", "chekc", "`check`"),
        ("a = 1 + * 2", "*", "a number"),
        ("a = 1 +", "+", "finish"),
        ("a = 1 +\nb = 2", "=", "line above ends in `+`"),
        ("dx/dt = x(1 - x)   (2)", "(2)", "take it away"),
        ("x' = x(t - 0,5)", "0,5", "`0.5`"),
        ("(1 - x)2", "2", "`^2`"),
        ("when x > 1", "1", "when x > 1: x"),
        ("1e99999", "1e99999", "1e10000"),
    ] {
        let error = parse(&Source::new("test", text)).expect_err(text);
        assert_eq!(error.span.as_ref().unwrap().text(), place, "{text}: {error:?}");
        assert!(error.help.as_ref().unwrap().contains(mend), "{text}: {error:?}");
    }
}

#[test]
fn statements_before_a_mistake_are_kept() {
    let (before, mistake) = statements(&Source::new("test", "a = 1\nb = 2\nc = )\nd = 4"));
    assert_eq!((before.len(), mistake.unwrap().span.unwrap().line()), (2, 3));
}

#[test]
fn open_brackets_and_operators_ask_for_more() {
    assert!(["(1", "a = 1,", "a and # b", "[[1],\n[2]", "x −"].into_iter().all(is_unfinished));
    assert!(!["a)", "\"(", "# (", "a ~ b within 1%", "s.with", ""].into_iter().any(is_unfinished));
}

#[test]
fn nesting_is_bounded_and_takes_no_backtracking() {
    // A test's own stack is far smaller than the command's.
    let roomy = std::thread::Builder::new().stack_size(64 << 20);
    roomy.spawn(nest_to_the_limit_and_beyond).unwrap().join().unwrap();
}

fn nest_to_the_limit_and_beyond() {
    for (open, close) in [("(", ")"), ("f(", ")"), ("[", "]"), ("f(a=", ")"), ("2(", ")")] {
        let nest = |n: usize, core| Source::new("", open.repeat(n) + core + &close.repeat(n));
        assert!(parse(&nest(MAX_NESTING, "1")).is_ok(), "{open}");
        assert!(parse(&nest(MAX_NESTING, "1 ? 2")).is_err());
        assert!(parse(&nest(100_000, "1")).unwrap_err().message.contains("nested"));
    }
    assert!(
        parse(&Source::new("", "f(a with b=1, c=".repeat(99) + "?" + &")".repeat(99))).is_err()
    );
    for link in ["-", "2^", "not ", "a.", "a implies "] {
        let error = parse(&Source::new("", link.repeat(5000) + "a")).unwrap_err();
        assert!(error.message.contains("nested"), "{link}");
    }
}

#[test]
fn encodings_and_line_endings_agree() {
    let text = "µ = 2 × 3\r\nb = 1\rc";
    let wide = |mark: &[u8], bytes: fn(u16) -> [u8; 2]| {
        mark.iter().copied().chain(text.encode_utf16().flat_map(bytes)).collect::<Vec<u8>>()
    };
    for bytes in [
        text.as_bytes().to_vec(),
        [b"\xef\xbb\xbf", text.as_bytes()].concat(),
        b"\xb5 = 2 \xd7 3\r\nb = 1\rc".to_vec(),
        wide(b"\xff\xfe", u16::to_le_bytes),
        wide(b"\xfe\xff", u16::to_be_bytes),
        wide(b"", u16::to_le_bytes),
        wide(b"", u16::to_be_bytes),
    ] {
        assert_eq!(decode(&bytes).unwrap(), "µ = 2 × 3\nb = 1\nc");
    }
    assert!(decode(b"\xce\xb1 = 1 # \x82\xff").is_ok());
    assert!(decode(b"%PDF-1.7").unwrap_err().message.contains("PDF"));
    assert!(decode(b"\xce\xb1 = 1\n\xff").unwrap_err().message.contains("line 2"));
}
