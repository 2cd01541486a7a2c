//! Formulas as MathML Core, which browsers typeset with no script or download.

use super::escaped;
use crate::algebra::notation::Typeset;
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
    match Typeset::split_name(text) {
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

fn enclosed(layout: &Typeset, brackets: bool) -> String {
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
pub fn pieces(layout: &Typeset) -> Vec<String> {
    let infix = |symbol: &str| format!("<mo form=\"infix\">{}</mo>", escaped(symbol));
    match layout {
        Typeset::Sum(terms) => {
            let term = |(place, (minus, term)): (usize, &(bool, Typeset))| {
                let sign = match (place, minus) {
                    (0, false) => String::new(),
                    (0, true) => "<mo form=\"prefix\">−</mo>".into(),
                    _ => infix(if *minus { "−" } else { "+" }),
                };
                sign + &enclosed(term, term.is_loose())
            };
            terms.iter().enumerate().map(term).collect()
        }
        Typeset::Product(factors) => {
            let factor = |(place, factor): (usize, &Typeset)| {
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
        Typeset::Relation(left, relation, right) => {
            let symbols = [("<=", "≤"), (">=", "≥"), ("==", "="), ("!=", "≠")];
            let symbol = symbols
                .iter()
                .find(|(plain, _)| plain == relation)
                .map_or(*relation, |pair| pair.1);
            [pieces(left), vec![infix(symbol)], pieces(right)].concat()
        }
        Typeset::Logic(word, parts) => {
            let part = |part: &Typeset| match part {
                Typeset::Logic(..) => vec![enclosed(part, true)],
                _ => pieces(part),
            };
            parts
                .iter()
                .map(part)
                .collect::<Vec<_>>()
                .join(&tag("mtext", &format!("\u{2002}{word}\u{2002}")))
        }
        Typeset::Name(text) => vec![name(text)],
        Typeset::Number(written) => vec![number(written)],
        Typeset::Word(word) => vec![tag("mtext", word)],
        Typeset::Fraction(top, bottom) => vec![fraction(&row(top), &row(bottom))],
        Typeset::Power(base, exponent) => {
            let is_exp = matches!(&**base, Typeset::Call(name, _) if name == "exp");
            vec![tag("msup", &(enclosed(base, !base.is_tight() || is_exp) + &row(exponent)))]
        }
        Typeset::Call(function, arguments) => {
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

pub fn row(layout: &Typeset) -> String {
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
pub fn as_typed(node: &Node) -> Option<Typeset> {
    let joined = |mut factors: Vec<Typeset>| {
        if factors.len() == 1 { factors.remove(0) } else { Typeset::Product(factors) }
    };
    Some(match &node.kind {
        NodeKind::Number(_) => Typeset::Number(node.span.text().into()),
        NodeKind::Name(name) => Typeset::Name(name.clone()),
        NodeKind::Bracket(inner) => as_typed(inner)?,
        NodeKind::Negate(inner) => Typeset::Sum(vec![(true, as_typed(inner)?)]),
        NodeKind::Sum(terms) => {
            let mut terms = terms
                .iter()
                .map(|(minus, term)| Some((*minus, as_typed(term)?)))
                .collect::<Option<Vec<_>>>()?;
            if let Typeset::Sum(first) = terms[0].1.clone() {
                terms.splice(0..1, first);
            }
            Typeset::Sum(terms)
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
                    true => vec![Typeset::Fraction(joined(above).into(), factor.into())],
                    false => [above, vec![factor]].concat(),
                };
            }
            if minus { Typeset::Sum(vec![(true, joined(above))]) } else { joined(above) }
        }
        NodeKind::Power(base, exponent) => {
            Typeset::Power(as_typed(base)?.into(), as_typed(exponent)?.into())
        }
        NodeKind::Call { callee, arguments, options } if options.is_empty() => Typeset::Call(
            callee.as_name()?.into(),
            arguments.iter().map(as_typed).collect::<Option<_>>()?,
        ),
        NodeKind::Index(state, step) => {
            Typeset::Name(format!("{}_{}", state.as_name()?, step.as_name()?))
        }
        _ => return None,
    })
}
