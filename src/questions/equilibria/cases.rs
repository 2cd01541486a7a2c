//! How many equilibria the roots of a polynomial give, case by case.

use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Sym};
use crate::analysis::equilibria::{Counts, Polynomial};
use crate::language::describe::truth_line;
use crate::language::doc::{Doc, Inline, enclosed, parts};

const COUNTS: [&str; 3] = ["one", "two", "three"];

fn faint(text: impl Into<String>) -> Inline {
    Inline::Faint(text.into())
}

/// With a cubic's discriminant under a name.
pub fn with_discriminant(cond: &Cond, polynomial: &Polynomial) -> Cond {
    let is_it = |e: &Expr| polynomial.count.discriminant.as_ref() == Some(e);
    cond.map(&mut |e| if is_it(e) { e.labelled(Sym::new("Delta")) } else { e.clone() })
}

/// The alternatives of `cond`, or `a and (b or c)` as one if they differ in a single comparison.
fn alternatives(cond: &Cond) -> Vec<Cond> {
    let Cond::Any(cases) = cond else { return vec![cond.clone()] };
    let is_shared = |part: &&Cond| cases.iter().all(|case| case.conjuncts().contains(part));
    let own = cases.iter().flat_map(Cond::conjuncts).filter(|part| !is_shared(part));
    let own: Vec<Cond> = own.cloned().collect();
    let shared = cases[0].conjuncts().iter().filter(is_shared).cloned();
    match cases.iter().all(|case| case.conjuncts().len() == shared.clone().count() + 1) {
        true => vec![Cond::all(shared.chain([Cond::any(own)]))],
        false => cases.clone(),
    }
}

pub fn table(counts: &Counts, polynomial: &Polynomial, facts: &Facts) -> Doc {
    let border = |value: &Expr| {
        let border = Cond::zero(facts.without_signed_factors(value));
        truth_line(&with_discriminant(&border, polynomial))
    };
    let borders = Vec::from_iter(counts.nonzero.iter().map(border)).join(&faint(" or "));
    let unless = if borders.is_empty() { "" } else { ", unless " };
    let lead = parts![faint(format!("the number of such equilibria{unless}"))];
    let (mut doc, mut rows) =
        (Doc::from([lead, borders, parts![faint(":")]].concat()), Doc::default());
    for (cond, word) in counts.cases.iter().zip(COUNTS) {
        if let Some(is_always) = cond.known() {
            is_always.then(|| rows.aside(word));
            continue;
        }
        for (k, case) in alternatives(&with_discriminant(cond, polynomial)).iter().enumerate() {
            let lead = format!("{:>1$} if ", if k == 0 { word } else { "or" }, word.len());
            rows.line([parts![faint(lead)], truth_line(case)].concat());
        }
    }
    if counts.may_be_none {
        rows.aside("none otherwise");
    }
    doc.indented(rows);
    doc
}

/// Descartes' rule of signs, for where no table is to be had. Every root in the range must count.
pub fn by_rule_of_signs(polynomial: &Polynomial, facts: &Facts) -> Doc {
    let (count, mut rows) = (&polynomial.count, Doc::default());
    let terms = count.coefficients.iter().rev().filter(|c| !c.is_zero());
    let terms: Vec<Expr> = terms.map(|c| facts.without_signed_factors(c)).collect();
    let sign = |term: &Expr| match facts.signs(term) {
        Signs::POSITIVE => parts!["+"],
        Signs::NEGATIVE => parts!["-"],
        _ => parts![term.clone()],
    };
    let signs = enclosed("(", terms.iter().map(sign), ")");
    let lead = parts![faint("that of the changes of sign in ")];
    rows.line([lead, signs, parts![faint(", or less by an even number")]].concat());
    if let [first, .., last] = &terms[..] {
        let is_odd = Cond::negative(first * last);
        let is_odd = facts.in_fewest_cases(&is_odd).unwrap_or(is_odd);
        if is_odd.known().is_none() {
            rows.line([parts![faint("so at least one if ")], truth_line(&is_odd)].concat());
        }
    }
    let mut doc = Doc::default();
    if count.provided.known().is_none() {
        doc.line([parts![faint("they exist only if ")], truth_line(&count.provided)].concat());
        doc.aside("their number is then, with multiplicity, by Descartes' rule:");
    } else {
        doc.aside("the number of such equilibria, with multiplicity, by Descartes' rule:");
    }
    doc.indented(rows);
    doc
}
