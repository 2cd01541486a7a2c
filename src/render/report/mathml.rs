//! Formulas as MathML Core, which browsers typeset with no script or download.

use super::escaped;
use crate::algebra::notation::Layout;
use crate::algebra::notation::greek_letter;
use crate::syntax::tree::{Node, NodeKind};

fn tag(name: &str, inside: &str) -> String {
    format!("<{name}>{inside}</{name}>")
}

pub fn operator(symbol: &str) -> String {
    tag("mo", &escaped(symbol))
}

fn word(text: &str) -> String {
    match greek_letter(text) {
        Some(letter) => tag("mi", &letter.to_string()),
        None if text.chars().all(|c| c.is_ascii_digit()) => tag("mn", text),
        None => tag("mi", &escaped(text)),
    }
}

pub fn name(text: &str) -> String {
    match Layout::split_name(text) {
        (stem, "") => word(stem),
        (stem, subscript) => tag("msub", &(word(stem) + &word(subscript))),
    }
}

pub fn fenced(open: &str, inside: &str, close: &str) -> String {
    // Some fonts draw even a short stretchy bracket too tall.
    let stretchy = inside.contains("<mfrac>") || inside.contains("<mtable>");
    tag(
        "mrow",
        &format!(
            "<mo stretchy=\"{stretchy}\">{open}</mo>{inside}<mo stretchy=\"{stretchy}\">{close}</mo>"
        ),
    )
}

fn enclosed(layout: &Layout, brackets: bool) -> String {
    if brackets { fenced("(", &row(layout), ")") } else { row(layout) }
}

fn number(written: &str) -> String {
    let (digits, unit) =
        written.strip_suffix('i').map_or((written, ""), |rest| (rest, "<mi>i</mi>"));
    match digits.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => {
            let power = tag("msup", &(tag("mn", "10") + &tag("mn", &exponent.replace('-', "−"))));
            format!("{}{}{power}{unit}", tag("mn", &escaped(mantissa)), operator("×"))
        }
        None if digits == "1" && !unit.is_empty() => unit.into(),
        None => tag("mn", &escaped(digits)) + unit,
    }
}

/// A formula in pieces, between which a line may break.
pub fn pieces(layout: &Layout) -> Vec<String> {
    let infix = |symbol: &str| format!("<mo form=\"infix\">{}</mo>", escaped(symbol));
    match layout {
        Layout::Sum(terms) => {
            let term = |(place, (minus, term)): (usize, &(bool, Layout))| {
                let sign = match (place, minus) {
                    (0, false) => String::new(),
                    (0, true) => "<mo form=\"prefix\">−</mo>".into(),
                    _ => infix(if *minus { "−" } else { "+" }),
                };
                sign + &enclosed(term, term.is_loose())
            };
            terms.iter().enumerate().map(term).collect()
        }
        Layout::Product(factors) => {
            let factor = |(place, factor): (usize, &Layout)| {
                let text = enclosed(factor, factor.is_loose());
                let is_numeric =
                    text.replace("<mrow>", "").replace("<msup>", "").starts_with("<mn>");
                let gap = if is_numeric {
                    infix("⋅")
                } else {
                    "<mspace width=\"0.15em\"></mspace>".into()
                };
                if place == 0 { text } else { gap + &text }
            };
            factors.iter().enumerate().map(factor).collect()
        }
        Layout::Relation(left, relation, right) => {
            let symbols = [("<=", "≤"), (">=", "≥"), ("==", "="), ("!=", "≠")];
            let symbol = symbols
                .iter()
                .find(|(plain, _)| plain == relation)
                .map_or(*relation, |pair| pair.1);
            [pieces(left), vec![infix(symbol)], pieces(right)].concat()
        }
        Layout::Logic(word, parts) => {
            let part = |part: &Layout| match part {
                Layout::Logic(..) => vec![enclosed(part, true)],
                _ => pieces(part),
            };
            parts
                .iter()
                .map(part)
                .collect::<Vec<_>>()
                .join(&tag("mtext", &format!("\u{2002}{word}\u{2002}")))
        }
        Layout::Name(text) => vec![name(text)],
        Layout::Number(written) => vec![number(written)],
        Layout::Word(word) => vec![tag("mtext", word)],
        Layout::Fraction(top, bottom) => vec![fraction(&row(top), &row(bottom))],
        Layout::Power(base, exponent) => {
            let is_exp = matches!(&**base, Layout::Call(name, _) if name == "exp");
            vec![tag("msup", &(enclosed(base, !base.is_tight() || is_exp) + &row(exponent)))]
        }
        Layout::Call(function, arguments) => {
            let inside = arguments.iter().map(row).collect::<Vec<_>>().join(&operator(","));
            vec![match function.as_str() {
                "sqrt" => tag("msqrt", &inside),
                "exp" => tag("msup", &(tag("mi", "e") + &tag("mrow", &inside))),
                "abs" => fenced("|", &inside, "|"),
                _ => name(function) + &fenced("(", &inside, ")"),
            }]
        }
    }
}

pub fn fraction(top: &str, bottom: &str) -> String {
    tag("mfrac", &(tag("mrow", top) + &tag("mrow", bottom)))
}

pub fn row(layout: &Layout) -> String {
    tag("mrow", &pieces(layout).concat())
}

/// Browsers break no line inside `<math>`, so each piece gets its own.
pub fn math(pieces: &[String]) -> String {
    let piece = |piece: &String| {
        format!("<math displaystyle=\"true\"><mrow><mrow></mrow>{piece}<mrow></mrow></mrow></math>")
    };
    pieces.iter().map(piece).collect::<Vec<_>>().join("<wbr>")
}

/// The shape of a formula as it was typed, if it is plain arithmetic.
pub fn as_typed(node: &Node) -> Option<Layout> {
    let joined = |mut factors: Vec<Layout>| {
        if factors.len() == 1 { factors.remove(0) } else { Layout::Product(factors) }
    };
    Some(match &node.kind {
        NodeKind::Number(_) => Layout::Number(node.span.text().into()),
        NodeKind::Name(name) => Layout::Name(name.clone()),
        NodeKind::Bracket(inner) => as_typed(inner)?,
        NodeKind::Negate(inner) => Layout::Sum(vec![(true, as_typed(inner)?)]),
        NodeKind::Sum(terms) => {
            let mut terms = terms
                .iter()
                .map(|(minus, term)| Some((*minus, as_typed(term)?)))
                .collect::<Option<Vec<_>>>()?;
            if let Layout::Sum(first) = terms[0].1.clone() {
                terms.splice(0..1, first);
            }
            Layout::Sum(terms)
        }
        NodeKind::Product(factors) if factors.len() <= 32 => {
            let (mut above, mut minus) = (Vec::new(), false);
            for (divides, factor) in factors {
                let factor = match &factor.kind {
                    NodeKind::Negate(inner) if above.is_empty() => {
                        minus = true;
                        as_typed(inner)?
                    }
                    _ => as_typed(factor)?,
                };
                above = match divides {
                    true => vec![Layout::Fraction(joined(above).into(), factor.into())],
                    false => [above, vec![factor]].concat(),
                };
            }
            if minus { Layout::Sum(vec![(true, joined(above))]) } else { joined(above) }
        }
        NodeKind::Power(base, exponent) => {
            Layout::Power(as_typed(base)?.into(), as_typed(exponent)?.into())
        }
        NodeKind::Call { callee, arguments, options } if options.is_empty() => Layout::Call(
            callee.as_name()?.into(),
            arguments.iter().map(as_typed).collect::<Option<_>>()?,
        ),
        NodeKind::Index(state, step) => {
            Layout::Name(format!("{}_{}", state.as_name()?, step.as_name()?))
        }
        _ => return None,
    })
}
