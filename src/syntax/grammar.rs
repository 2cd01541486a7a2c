//! The parser that pest generates from `grammar/lotka.pest`.

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/lotka.pest"]
pub struct Grammar;

pub type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// The parts of a rule that carry meaning: all but punctuation and fixed words.
pub fn parts(pair: Pair<'_>) -> Vec<Pair<'_>> {
    pair.into_inner().filter(carries_meaning).collect()
}

pub fn carries_meaning(pair: &Pair) -> bool {
    use Rule::*;
    let punctuation = matches!(pair.as_rule(), comma | colon | equals | EOI);
    let opener =
        matches!(pair.as_rule(), ASSUME | PARAMETER | UNSET | WHEN | EVERY | HISTORY | LOAD | HELP);
    let joint = matches!(pair.as_rule(), WITH | WITHIN | IFF | IMPLIES | OR | AND);
    !(punctuation || opener || joint)
}
