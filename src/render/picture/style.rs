//! Colours, and the typesetting of names.

use crate::algebra::notation::greek_letter;
use crate::figure::Colour;

pub type Rgb = [u8; 3];

pub const INK: Rgb = [0x1a; 3];
pub const WHITE: Rgb = [0xff; 3];

/// Okabe and Ito's palette for colour-blind readers, less its yellow and black, then three
/// of Paul Tol's muted colours.
const PALETTE: [Rgb; 9] = [
    [0x00, 0x72, 0xb2],
    [0xd5, 0x5e, 0x00],
    [0x00, 0x9e, 0x73],
    [0xcc, 0x79, 0xa7],
    [0xe6, 0x9f, 0x00],
    [0x56, 0xb4, 0xe9],
    [0x33, 0x22, 0x88],
    [0x99, 0x99, 0x33],
    [0x88, 0x22, 0x55],
];

pub fn rgb(colour: Colour) -> Rgb {
    match colour {
        Colour::Series(index) => PALETTE[index % PALETTE.len()],
        Colour::Ink => INK,
        Colour::Faint => [0xaa; 3],
    }
}

/// A series colour, paled so that curves and markers show on it.
pub fn region(index: usize) -> Rgb {
    rgb(Colour::Series(index)).map(|part| part / 2 + 120)
}

/// The colour of a height from 0 to 1, in few enough steps that equal cells can be merged.
pub fn heat(height: f64) -> Rgb {
    let step = (height.clamp(0.0, 1.0) * 127.0).round() / 127.0;
    colorous::VIRIDIS.eval_continuous(step).into_array()
}

fn raised(number: &str, figures: &str) -> String {
    let figure = |c| "0123456789-".find(c).and_then(|at| figures.chars().nth(at));
    number.chars().filter_map(figure).collect()
}

pub fn superscript(number: &str) -> String {
    raised(number, "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
}

/// A text with its names as print has them: `alpha1` as `α₁`, `R0` as `R₀`.
pub fn typeset(text: &str) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let piece = |piece: &str| {
        let word = piece.trim_end_matches(|c| !is_word(c));
        let stem = word.trim_end_matches(|c: char| c.is_ascii_digit());
        let stem_shown = greek_letter(stem).map_or(stem.to_owned(), String::from);
        match stem_shown.chars().count() {
            1 => stem_shown + &raised(&word[stem.len()..], "₀₁₂₃₄₅₆₇₈₉") + &piece[word.len()..],
            _ => piece.to_owned(),
        }
    };
    let printable =
        text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    printable.split_inclusive(|c| !is_word(c)).map(piece).collect()
}
