//! The plain spelling of characters that come from PDFs and word processors.

use unicode_normalization::UnicodeNormalization;

/// Marks a product that the typesetting makes plain, as in `α₁x`.
pub const UNWRITTEN_TIMES: char = '\u{2062}';

#[rustfmt::skip]
const GREEK: [(char, &str); 35] = [
    ('α', "alpha"), ('β', "beta"), ('γ', "gamma"), ('δ', "delta"), ('ε', "epsilon"),
    ('ζ', "zeta"), ('η', "eta"), ('θ', "theta"), ('ι', "iota"), ('κ', "kappa"),
    ('λ', "lambda"), ('μ', "mu"), ('ν', "nu"), ('ξ', "xi"), ('π', "pi"), ('ρ', "rho"),
    ('σ', "sigma"), ('τ', "tau"), ('υ', "upsilon"), ('φ', "phi"), ('χ', "chi"), ('ψ', "psi"),
    ('ω', "omega"), ('Γ', "Gamma"), ('Δ', "Delta"), ('Θ', "Theta"), ('Λ', "Lambda"),
    ('Ξ', "Xi"), ('Π', "Pi"), ('Σ', "Sigma"), ('Υ', "Upsilon"), ('Φ', "Phi"), ('Ψ', "Psi"),
    ('Ω', "Omega"), ('ς', "sigma"),
];

/// Greek letters that no reader can tell from Latin ones.
const LOOKALIKES: (&str, &str) = ("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo");

/// The letter that a name spells: `α` for `alpha`.
pub fn greek_letter(name: &str) -> Option<char> {
    GREEK.iter().find(|(_, spelled)| *spelled == name).map(|(letter, _)| *letter)
}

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
        let greek = GREEK.iter().find(|(letter, _)| *letter == part).map(|(_, name)| *name);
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
        '∂' => "d",
        // Soft hyphens, joiners, direction marks, "function application" and byte-order marks.
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' => "",
        '\u{2060}' | '\u{2061}' | '\u{feff}' => "",
        _ if c.is_whitespace() => " ",
        _ => return None,
    })
}
