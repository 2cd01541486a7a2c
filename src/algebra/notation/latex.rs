//! Formulas as LaTeX.

use super::Typeset;

pub const GREEK: [(&str, char); 34] = [
    ("alpha", 'α'),
    ("beta", 'β'),
    ("gamma", 'γ'),
    ("delta", 'δ'),
    ("epsilon", 'ε'),
    ("zeta", 'ζ'),
    ("eta", 'η'),
    ("theta", 'θ'),
    ("iota", 'ι'),
    ("kappa", 'κ'),
    ("lambda", 'λ'),
    ("mu", 'μ'),
    ("nu", 'ν'),
    ("xi", 'ξ'),
    ("pi", 'π'),
    ("rho", 'ρ'),
    ("sigma", 'σ'),
    ("tau", 'τ'),
    ("upsilon", 'υ'),
    ("phi", 'φ'),
    ("chi", 'χ'),
    ("psi", 'ψ'),
    ("omega", 'ω'),
    ("Gamma", 'Γ'),
    ("Delta", 'Δ'),
    ("Theta", 'Θ'),
    ("Lambda", 'Λ'),
    ("Xi", 'Ξ'),
    ("Pi", 'Π'),
    ("Sigma", 'Σ'),
    ("Upsilon", 'Υ'),
    ("Phi", 'Φ'),
    ("Psi", 'Ψ'),
    ("Omega", 'Ω'),
];

/// The letter that a name such as `alpha` spells.
pub fn greek_letter(name: &str) -> Option<char> {
    GREEK.iter().find(|(spelled, _)| *spelled == name).map(|(_, letter)| *letter)
}

fn word(text: &str) -> String {
    match text {
        _ if greek_letter(text).is_some() => format!("\\{text}"),
        _ if text.chars().count() == 1 || text.chars().all(|c| c.is_ascii_digit()) => {
            text.replace('_', "\\_")
        }
        _ => format!("\\mathrm{{{}}}", text.replace('_', "\\_")),
    }
}

fn name(text: &str) -> String {
    match Typeset::split_name(text) {
        (stem, "") => word(stem),
        (stem, subscript) => format!("{}_{{{}}}", word(stem), word(subscript)),
    }
}

impl Typeset {
    /// A name as its stem and subscript: `beta1` is β₁ and `x_eq` has the subscript `eq`.
    pub fn split_name(text: &str) -> (&str, &str) {
        match text.split_once('_') {
            Some((stem, subscript)) if !stem.is_empty() && !subscript.is_empty() => {
                (stem, subscript)
            }
            _ => text.split_at(text.trim_end_matches(|c: char| c.is_ascii_digit()).len()),
        }
    }

    fn fenced(&self, brackets: bool) -> String {
        if brackets { format!("\\left({}\\right)", self.latex()) } else { self.latex() }
    }

    pub fn latex(&self) -> String {
        match self {
            Self::Name(text) => name(text),
            Self::Number(digits) => {
                let (digits, unit) =
                    digits.strip_suffix('i').map_or((&digits[..], ""), |rest| (rest, "i"));
                match digits.split_once('e') {
                    Some((mantissa, exponent)) => {
                        format!("{mantissa} \\times 10^{{{exponent}}}{unit}")
                    }
                    None if digits == "1" && !unit.is_empty() => unit.into(),
                    None => format!("{digits}{unit}"),
                }
            }
            Self::Word(word) => format!("\\text{{{word}}}"),
            Self::Sum(terms) => {
                let sign = |i: usize, minus: bool| {
                    [["", "-"], [" + ", " - "]][usize::from(i > 0)][usize::from(minus)]
                };
                let terms = terms.iter().enumerate();
                terms
                    .map(|(i, (minus, term))| {
                        sign(i, *minus).to_owned() + &term.fenced(term.is_loose())
                    })
                    .collect()
            }
            Self::Product(factors) => {
                factors.iter().enumerate().fold(String::new(), |all, (i, factor)| {
                    let text = factor.fenced(factor.is_loose());
                    let numeric = text.starts_with(|c: char| c.is_ascii_digit());
                    all + if i == 0 {
                        ""
                    } else if numeric {
                        " \\cdot "
                    } else {
                        " "
                    } + &text
                })
            }
            Self::Fraction(top, bottom) => {
                format!("\\frac{{{}}}{{{}}}", top.latex(), bottom.latex())
            }
            Self::Power(base, exponent) => {
                let is_exp = matches!(&**base, Self::Call(name, _) if name == "exp");
                format!("{}^{{{}}}", base.fenced(!base.is_tight() || is_exp), exponent.latex())
            }
            Self::Call(function, arguments) => {
                let inside = arguments.iter().map(Self::latex).collect::<Vec<_>>().join(", ");
                match function.as_str() {
                    "sqrt" => format!("\\sqrt{{{inside}}}"),
                    "exp" => format!("e^{{{inside}}}"),
                    "abs" => format!("\\left|{inside}\\right|"),
                    "log" | "sin" | "cos" | "tan" | "arcsin" | "arccos" | "arctan" | "sinh"
                    | "cosh" | "tanh" | "min" | "max" => {
                        format!("\\{function}\\left({inside}\\right)")
                    }
                    _ => format!("{}\\left({inside}\\right)", name(function)),
                }
            }
            Self::Relation(left, relation, right) => {
                let relation = match *relation {
                    "<=" => "\\le",
                    ">=" => "\\ge",
                    "==" => "=",
                    "!=" => "\\ne",
                    "±" => "\\pm",
                    strict => strict,
                };
                format!("{} {relation} {}", left.latex(), right.latex())
            }
            Self::Logic(word, parts) => {
                let parts = parts.iter().map(|part| part.fenced(matches!(part, Self::Logic(..))));
                parts.collect::<Vec<_>>().join(&format!(" \\text{{ {word} }} "))
            }
        }
    }
}
