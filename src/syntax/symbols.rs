//! The plain spelling of characters that come from PDFs and word processors.

use crate::algebra::notation::GREEK;
use unicode_normalization::UnicodeNormalization;

/// Marks a product that the typesetting makes plain, as in `α₁x`.
pub const UNWRITTEN_TIMES: char = '\u{2062}';

/// Greek letters that no reader can tell from Latin ones.
const LOOKALIKES: (&str, &str) = ("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo");

pub fn is_superscript(c: char) -> bool {
    "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵝᵞᵟᶿᵠᵡ".contains(c)
}

pub fn is_subscript(c: char) -> bool {
    matches!(c, '₀'..='ₜ' | 'ᵢ'..='ᵪ' | 'ⱼ')
}

pub fn is_quote(c: char) -> bool {
    matches!(c, '"' | '“' | '”' | '„' | '＂' | '«' | '»')
}

pub fn is_fraction(c: char) -> bool {
    matches!(c, '¼'..='¾' | '⅐'..='⅞')
}

pub fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || unicode_normalization::char::is_combining_mark(c)
}

/// Appends what the grammar reads for `c`.
pub fn spell(c: char, out: &mut String) {
    if let Some(plain) = symbol(c) {
        return out.push_str(plain);
    }
    // Compatibility decomposition turns 𝑥 into x, ₁ into 1, µ into μ and ẋ into x and a dot.
    for part in std::iter::once(c).nfkd() {
        let lookalike = LOOKALIKES.0.chars().zip(LOOKALIKES.1.chars()).find(|l| l.0 == part);
        let greek = GREEK.iter().find(|(_, letter)| *letter == part).map(|(name, _)| *name);
        match symbol(part).or(greek) {
            Some(plain) => out.push_str(plain),
            None => out.push(lookalike.map_or(part, |(_, latin)| latin)),
        }
    }
}

fn symbol(c: char) -> Option<&'static str> {
    Some(match c {
        '−' | '‐'..='―' | '﹣' => "-",
        '×' | '·' | '⋅' | '∙' | '•' | '∗' | '⨯' | '✕' => "*",
        '÷' | '⁄' | '∕' => "/",
        'ˆ' => "^",
        '′' | '’' | '‘' | 'ʹ' | 'ʼ' | '´' | '\u{307}' => "'",
        '≤' | '⩽' | '≦' => "<=",
        '≥' | '⩾' | '≧' => ">=",
        '≠' => "!=",
        '≈' | '≃' | '∼' | '˜' => "~",
        '≔' => "=",
        '∧' => " and ",
        '∨' => " or ",
        '¬' => " not ",
        '⇒' | '⟹' => " implies ",
        '⇔' | '⟺' => " iff ",
        '∆' => "Delta",
        'ς' => "sigma",
        '∂' => "d",
        // Soft hyphens, joiners, direction marks, "function application" and byte-order marks.
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' => "",
        '\u{2060}' | '\u{2061}' | '\u{feff}' => "",
        _ if c.is_whitespace() => " ",
        _ => return None,
    })
}
