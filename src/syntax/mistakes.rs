//! Names the cause of a syntax error, and its mend, from the text around it.

use super::layout::PlainLine;
use super::source::{Diagnostic, Span};
use super::symbols::is_name_part;
use super::tree::{Statement, StatementKind};
use super::{COMMANDS, MAX_NESTING, OPERATORS};
use crate::algebra::notation::greek_letter;
use std::ops::Range;

/// Functions that papers print without brackets.
const BRACKETLESS: [&str; 11] =
    ["sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "ln", "sqrt", "plot"];

fn error(message: impl Into<String>, span: &Span, help: impl Into<String>) -> Diagnostic {
    Diagnostic::new(message).at(span).help(help)
}

/// The text of a span, on one line and short enough to quote.
fn quote(span: &Span) -> String {
    let text = span.text().split_whitespace().collect::<Vec<_>>().join(" ");
    match text.char_indices().nth(60) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text,
    }
}

pub fn too_deep() -> Diagnostic {
    Diagnostic::new(format!("this is nested more than {MAX_NESTING} deep"))
        .help("give the inner parts names of their own")
}

/// `head` ends in `/` or `^`, which may govern `first` alone or `rest` too.
pub fn two_readings(head: &Span, first: &Span, rest: &Span) -> Diagnostic {
    let whole = head.to(rest);
    let (head, first, rest) = (quote(head), quote(first), quote(rest));
    let help = match head.strip_suffix('^').filter(|base| BRACKETLESS.contains(base)) {
        Some(function) => format!("write `{function}{rest}^{first}`"),
        None => format!("write `({head}{first})*{rest}` or `{head}({first}*{rest})`"),
    };
    error(format!("`{}` can be read in two ways", quote(&whole)), &whole, help)
}

pub fn no_operator(line: &PlainLine, left: &Span, right: &Span) -> Diagnostic {
    let (a, b) = (quote(left), quote(right));
    if left.start == line.whole().start
        && let Some(mistake) = unknown_command(line)
    {
        return mistake;
    }
    let help = match a.as_str() {
        name if BRACKETLESS.contains(&name) => format!("write `{a}({b})`"),
        _ if matches!(b.as_str(), "where" | "at" | "for") => "give values with `with a = 1`".into(),
        _ if matches!(b.as_str(), "if" | "then") => "write `if(condition, a, b)`".into(),
        _ => format!("for a product write `{a}*{b}`"),
    };
    error(format!("an operator is missing between `{a}` and `{b}`"), &left.to(right), help)
}

/// Refuses a comma at `at` that stands between the digits of a number.
pub fn decimal_comma(line: &PlainLine, at: usize) -> Result<(), Diagnostic> {
    let digit = |c: char| c.is_ascii_digit();
    let Some(after) = line.text.get(at..).and_then(|rest| rest.strip_prefix(',')) else {
        return Ok(());
    };
    let whole = &line.text[token_before(&line.text, at)];
    let fraction = &after[..after.find(|c| !digit(c)).unwrap_or(after.len())];
    if !line.text[..at].ends_with(digit) || !whole.chars().all(digit) || fraction.is_empty() {
        return Ok(());
    }
    let mut help = format!("write `{whole}.{fraction}`");
    if fraction.len() == 3 && whole != "0" {
        help += &format!(", or `{whole}{fraction}` if the comma marks thousands");
    }
    let span = line.span(at - whole.len()..at + 1 + fraction.len());
    Err(error("decimals are written with a point, not a comma", &span, help))
}

/// Refuses a line that looks like the rest of the equation above it. Read as a statement of
/// its own, it would leave a wrong model behind.
pub fn stray_continuation(last: Option<&Statement>, line: &PlainLine) -> Result<(), Diagnostic> {
    use StatementKind::{Assign, Claim, Map, Rate};
    let Some(Statement { kind: Rate { .. } | Map { .. } | Assign(_) | Claim { .. }, span }) = last
    else {
        return Ok(());
    };
    let Some(rest) = line.text.strip_prefix(['+', '-', '*', '/']) else { return Ok(()) };
    let operator = line.span(0..1);
    let gap = &span.source.text[span.end..operator.start];
    let indent = |at: usize| {
        let start = span.source.text[..at].rfind('\n').map_or(0, |newline| newline + 1);
        span.source.text[start..].find(|c: char| !c.is_whitespace())
    };
    let is_negation = || {
        line.text.starts_with('-')
            && !rest.starts_with(' ')
            && indent(operator.start) <= indent(span.start)
    };
    if gap.matches('\n').count() != 1 || is_negation() {
        return Ok(());
    }
    let help =
        format!("to continue a line, put the `{}` at the end of the line above", operator.text());
    Err(error("this line starts with an operator", &operator, help))
}

/// Refuses the `(2)` that a paper prints beside an equation, which would be read as a factor.
pub fn equation_number(line: &PlainLine) -> Result<(), Diagnostic> {
    let text = line.text.trim_end();
    let (Some((head, _)), Some((before, label))) = (text.split_once('='), text.rsplit_once(" ("))
    else {
        return Ok(());
    };
    let is_equation =
        head.trim_end().ends_with(['\'', ']']) || head.replace(' ', "").contains("/d");
    let is_label = label.strip_suffix(')').is_some_and(|label| {
        let number = label.strip_suffix(|c: char| c.is_ascii_lowercase()).unwrap_or(label);
        number.starts_with(|c| matches!(c, '1'..='9'))
            && number.chars().all(|c| c.is_ascii_digit() || c == '.')
    });
    let last = &before[token_before(before, before.len())];
    let is_after_end =
        last.ends_with(|c| is_word_part(c) || ")],".contains(c)) && !BRACKETLESS.contains(&last);
    if !(is_equation && is_label && is_after_end) {
        return Ok(());
    }
    let span = line.span(before.len()..text.len());
    Err(error(
        "this looks like the number of the equation",
        &span,
        "take it away; if it is a factor, put `*` before it",
    ))
}

fn is_word_part(c: char) -> bool {
    is_name_part(c) || c == '.'
}

/// The last word, number or symbol that ends at or before `at`.
pub fn token_before(text: &str, at: usize) -> Range<usize> {
    let text = text[..at].trim_end();
    let symbol = text.chars().next_back().map_or(0, char::len_utf8);
    let start = text.trim_end_matches(is_word_part).len().min(text.len() - symbol);
    let is_pair = ["==", "!=", "<=", ">=", "**"].iter().any(|pair| text.ends_with(pair));
    start - usize::from(is_pair)..text.len()
}

fn token_after(text: &str, at: usize) -> Range<usize> {
    let rest = text[at..].trim_start();
    let start = text.len() - rest.len();
    let word = rest.len() - rest.trim_start_matches(is_word_part).len();
    start..start + word.max(rest.chars().next().map_or(0, char::len_utf8))
}

/// Why the grammar stopped at `at`.
pub fn explain(line: &PlainLine, at: usize) -> Diagnostic {
    let mut mistake = latex(line)
        .or_else(|| decimal_comma(line, at).err())
        .or_else(|| decimal_comma(line, at.saturating_sub(1)).err())
        .or_else(|| unknown_command(line))
        .or_else(|| odd_equation(line))
        .unwrap_or_else(|| unexpected(line, at));
    if let Some(span) = &mistake.span {
        let start = line.whole().start;
        let above = span.source.text[start..span.start.max(start)].rsplit_once('\n');
        let code = above.and_then(|(above, _)| above.lines().last()?.split('#').next());
        if let Some(last) = code.and_then(|code| code.trim_end().chars().next_back())
            && "+-−*/^,=".contains(last)
        {
            let help = mistake.help.take().map_or(String::new(), |help| help + "\n");
            mistake.help =
                Some(format!("{help}the line above ends in `{last}`, so it goes on here"));
        }
    }
    mistake
}

fn latex(line: &PlainLine) -> Option<Diagnostic> {
    let mut quoted = false;
    let (at, _) = line.text.char_indices().find(|&(at, c)| {
        quoted ^= c == '"';
        let is_command = c == '\\' && at + 1 < line.text.trim_end().len();
        !quoted && (is_command || c == '$' || c == '{' && line.text[..at].ends_with(['^', '_']))
    })?;
    let rest = &line.text[at + 1..];
    let word = &rest[..rest.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(rest.len())];
    let help = match (&line.text[at..=at], word) {
        ("\\", "frac" | "dfrac" | "tfrac") => {
            r"write `\frac{dx}{dt}` as `dx/dt`, and `\frac{a}{b + c}` as `a/(b + c)`".into()
        }
        ("\\", "dot") => r"write `\dot{x}` as `x'`".into(),
        ("\\", "cdot" | "times") => format!(r"write `\{word}` as `*`"),
        ("\\", "left" | "right") => r"write `\left(` and `\right)` as `(` and `)`".into(),
        ("\\", _) if greek_letter(word).is_some() || BRACKETLESS.contains(&word) => {
            format!(r"write `\{word}` as `{word}`")
        }
        ("{", _) => "write `x^{a + b}` as `x^(a + b)`, and `a_{12}` as `a12`".into(),
        _ => "write it plainly: `dx/dt = alpha*x/(1 + x)`".to_owned(),
    };
    Some(error(
        "this looks like LaTeX, which lotka does not read",
        &line.span(at..at + 1 + word.len()),
        help,
    ))
}

/// A statement that opens with two words, the first close to a command of ours or another tool's.
fn unknown_command(line: &PlainLine) -> Option<Diagnostic> {
    let (word, rest) = line.text.split_once(' ')?;
    if word == "parameter" && rest.contains('=') {
        let help = "a name with a value is a parameter already: write `a = 1, b = 2`";
        return Some(error(
            "`parameter` takes names without values",
            &line.span(0..word.len()),
            help,
        ));
    }
    let goes_on = rest.starts_with(|c| is_name_part(c) || c == '"');
    if !goes_on || !word.chars().all(char::is_alphabetic) || COMMANDS.contains(&word) {
        return None;
    }
    let is_close = |command: &&&str| strsim::osa_distance(command, &word.to_lowercase()) <= 1;
    let help = match (word, COMMANDS.iter().find(is_close)) {
        (_, Some(command)) => format!("did you mean `{command}`?"),
        ("par" | "param" | "let" | "set" | "const" | "var", _) => {
            "give values with no word before them: `a = 1, b = 2`".into()
        }
        ("init", _) => "write initial values as `x(0) = 1`".into(),
        ("print" | "show", _) => "an expression on its own prints its value".into(),
        ("always", _) => "write `check always …`".into(),
        _ => return None,
    };
    Some(error(format!("`{word}` is not a command"), &line.span(0..word.len()), help))
}

/// Left-hand sides that papers use and the language does not.
fn odd_equation(line: &PlainLine) -> Option<Diagnostic> {
    let (left, right) = line.text.split_once('=')?;
    let packed = left.replace(' ', "");
    let name = &packed[..packed.find(|c| !is_name_part(c)).unwrap_or(packed.len())];
    let tail = &packed[name.len()..];
    if right.starts_with('=') || name.is_empty() || COMMANDS.contains(&left.split(' ').next()?) {
        return None;
    }
    let is_higher = tail.contains("/d") && (packed.starts_with("d^") || packed.starts_with("d2"));
    let is_number = |text: &str| text.parse::<f64>().is_ok();
    let inside = tail.strip_prefix(['(', '[']).and_then(|tail| tail.strip_suffix([')', ']']));
    let (message, help) = if tail.starts_with("''") || tail == "\u{308}" || is_higher {
        ("equations are of first order", "name the derivative: `x' = v; v' = …`".into())
    } else if tail == "'(0)" {
        ("a derivative takes no initial value", "name it, as in `x' = v`, and give `v(0)`".into())
    } else if name == "d" && tail.starts_with("/d") {
        ("the state belongs above the line", "write `dx/dt = …`".into())
    } else if tail.ends_with('\'') && tail.len() > 1 || tail.contains("*d") && tail.contains("/d") {
        ("the derivative must stand alone on the left", "divide both sides by its factor".into())
    } else if tail == "*" {
        ("`*` cannot be part of a name", format!("write `{name}_star`"))
    } else if inside.is_some_and(is_number) {
        let help =
            format!("write `{name}(0) = …`, also where `simulate` starts `from` another time");
        ("a state is given its value at the start only", help)
    } else if inside.is_some_and(|inside| inside.ends_with("+1") || tail.starts_with('[')) {
        (
            "this is not the form of a map",
            format!("write `{name}[n+1] = …`, with `{name}[n]` on the right"),
        )
    } else {
        return None;
    };
    Some(error(message, &line.span(0..left.len()), help))
}

fn unexpected(line: &PlainLine, at: usize) -> Diagnostic {
    let (before, after) = (token_before(&line.text, at), token_after(&line.text, at));
    let (last, next) = (&line.text[before.clone()], &line.text[after.clone()]);
    let (last_span, span) = (line.span(before.clone()), line.span(after.clone()));
    let verb = &line.text[token_after(&line.text, 0)];
    let rest = &line.text[after.start..];
    let shown = quote(&span);
    let after_operand = last.ends_with(|c| is_word_part(c) || ")]\"".contains(c))
        && !OPERATORS.contains(&last)
        && !(before.start == 0 && COMMANDS.contains(&last));
    let (message, help): (String, String) = match next {
        "" => return cut_short(verb, &last_span),
        "=" if rest.starts_with("=<") || rest.starts_with("=>") => {
            ("this is not a comparison".into(), "write `<=`, `>=` or `implies`".into())
        }
        "=" if OPERATORS.contains(&last) => {
            let message = format!("`{last}` is a word of the language");
            return error(message, &last_span, "choose another name");
        }
        "=" if verb == "when" || verb == "every" => {
            let help = "write `when x > 1: x = 0` or `every 5: x = x/2`";
            ("an event has a condition, a colon and changes".into(), help.into())
        }
        "=" if ["check", "refute", "assume"].contains(&verb) => (
            "`=` gives a value, and does not compare".into(),
            "write `==` for exactly equal, or `~` for equal to the decimals written".into(),
        ),
        "=" if line.text[..after.start].contains('=') => {
            ("this `=` has no name of its own before it".into(), "separate values with commas: `a = 1, b = 1`; compare with `==`".into())
        }
        "=" => (
            "only a name, `x(0)`, `f(u)`, `dx/dt`, `x'` or `x[n+1]` can stand before `=`".into(),
            "to compare write `==`".into(),
        ),
        "'" if after_operand => (
            "a derivative can only stand on the left of its equation".into(),
            format!("its right-hand side is `rate({last})`"),
        ),
        "'" | "`" => ("text goes in double quotes".into(), "write `\"figure.svg\"`".into()),
        "within" => ("`within` belongs to `~`".into(), "write `a ~ b within 1e-6`".into()),
        "iff" if after_operand => ("`iff` joins just two claims".into(), "add brackets".into()),
        _ if after_operand && next.starts_with(|c: char| c.is_ascii_digit()) => {
            let help = match last.parse::<f64>() {
                Ok(_) => "write a number without spaces, and a product with `*`".into(),
                Err(_) => format!("write `*{next}` for a product, or `^{next}` for a power"),
            };
            (format!("an operator is missing before `{shown}`"), help)
        }
        _ => match foreign_symbol(last, rest) {
            Some(help) => (format!("`{shown}` has no meaning here"), help.into()),
            None if last == "with" || last == "," && line.text[..at].contains(" with ") => {
                ("`with` takes values".into(), "write `with a = 1, x(0) = 2`".into())
            }
            None if next == "," || last == "," && !after_operand && !next.starts_with([')', ']']) => (
                "this comma separates nothing that can be listed".into(),
                "write values as `a = 1, b = 2`, a list as `[a, b]`, and `;` between statements".into(),
            ),
            None if !next.is_ascii() && !next.starts_with(is_name_part) || next.starts_with(char::is_control) => {
                let code = span.text().chars().next().map_or(0, u32::from);
                (format!("the character U+{code:04X} has no meaning here"), "take it away, or type the line again".into())
            }
            None if last.is_empty() => {
                (format!("a statement cannot start with `{shown}`"), "`help` lists the statements".into())
            }
            None if after_operand => {
                (format!("`{shown}` cannot follow `{}`", quote(&last_span)), "an operator or a comma may be missing".into())
            }
            None => (
                format!("a value is missing between `{}` and `{shown}`", quote(&last_span)),
                "put a number, a name or a bracket there".into(),
            ),
        },
    };
    error(message, &span, help)
}

fn cut_short(verb: &str, last: &Span) -> Diagnostic {
    let help = match verb {
        "check" | "refute" => "a claim is written `check stable(E)` or `check a == b`",
        "assume" => "write `assume positive` or `assume a < 1`",
        "unset" => "name what to forget: `unset a`",
        "when" => "an event is written `when x > 1: x = x/2`",
        "every" => "an impulse is written `every 5: x = 0.8*x`",
        "history" => "a history is written `history x = 1 - t`",
        _ => "each value needs a name and `=`, as in `a = 1, b = 2`",
    };
    error(format!("the statement stops short after `{}`", quote(last)), last, help)
}

/// The mend for a symbol that other languages use.
fn foreign_symbol(last: &str, rest: &str) -> Option<&'static str> {
    Some(match rest.chars().next()? {
        '&' => "write `and`",
        '|' if rest.starts_with("||") => "write `or`",
        '|' => "write `abs(x)` for an absolute value, and `or` between conditions",
        '!' => "write `not` to negate, and `!=` for unequal",
        '{' | '}' => "group with round brackets",
        '[' => "square brackets make lists; group with round ones",
        '%' => "a comment starts with `#`, and 5% is `0.05`",
        '/' if last == "/" || last.is_empty() => "a comment starts with `#`",
        ':' if rest.starts_with(":=") => "write `=`",
        ':' => "a range is written `range(0, 1, 11)`",
        '?' => "write `help NAME` for help, and `if(condition, a, b)` for a choice",
        '\\' => "a line goes on by itself after an operator, or inside a bracket",
        '@' => "a file in XPPAUT's language must be named `.ode`",
        '∞' => "use a large number",
        '±' => "write the two cases separately",
        '.' if rest[1..].starts_with(['*', '/', '^']) => "operators take no dot before them",
        _ => return None,
    })
}
