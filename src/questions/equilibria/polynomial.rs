//! Equilibria at the roots of a polynomial, written by that polynomial and not by radicals.

use super::Entry;
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Sym};
use crate::analysis::equilibria::{Polynomial, PolynomialRoot, Solution};
use crate::language::Setting;
use crate::language::describe::{chain, truth_line};
use crate::language::doc::{Doc, Inline, Line, parts};

const MOST_CASES: usize = 6;
const COUNTS: [&str; 3] = ["one", "two", "three"];

fn faint(text: impl Into<String>) -> Inline {
    Inline::Faint(text.into())
}

/// Which root it is: the words before the polynomial, and those after it.
fn place(root: &PolynomialRoot, is_alone: bool) -> (&'static str, Line) {
    let polynomial = &root.polynomial;
    let below = polynomial.range[1].clone().map(|upper| parts![faint(" below "), upper]);
    let by_sign = |sign: &str| parts![faint(format!(" that has {sign} in the quadratic formula"))];
    match (polynomial.coefficients.len() - 1, root.rank) {
        _ if is_alone && polynomial.is_exhausted => ("the positive root", range(polynomial)),
        (2, 0) if polynomial.is_upright => ("the larger root", Vec::new()),
        (2, _) if polynomial.is_upright => ("the smaller root", Vec::new()),
        (2, rank) => ("the root", by_sign(if rank == 0 { "+" } else { "-" })),
        (_, 0) => ("the largest root", below.unwrap_or_default()),
        (_, 1) => ("the second largest root", below.unwrap_or_default()),
        (_, 2) => ("the third largest root", below.unwrap_or_default()),
        _ => ("any further positive root", range(polynomial)),
    }
}

/// With a cubic's discriminant under a name.
pub(super) fn with_discriminant(cond: &Cond, root: &PolynomialRoot) -> Cond {
    let is_it = |e: &Expr| root.discriminant.as_ref() == Some(e);
    cond.map(&mut |e| if is_it(e) { e.labelled(Sym::new("Delta")) } else { e.clone() })
}

fn range(polynomial: &Polynomial) -> Line {
    match polynomial.range.clone() {
        [None, None] => Vec::new(),
        [Some(lower), None] => parts![" above ", lower],
        [None, Some(upper)] => parts![" below ", upper],
        [Some(lower), Some(upper)] => parts![" between ", lower, " and ", upper],
    }
}

fn alternatives(cond: &Cond) -> &[Cond] {
    if let Cond::Any(all) = cond { all } else { std::slice::from_ref(cond) }
}

/// How many equilibria the roots give, case by case. Of many cases, the borderlines are left out.
fn cases(counts: &[Cond]) -> Doc {
    let (mut doc, mut is_whole) = (Doc::default(), true);
    let is_long = counts.iter().map(|cond| alternatives(cond).len()).sum::<usize>() > MOST_CASES;
    let is_borderline = |case: &Cond| {
        case.conjuncts().iter().any(|part| matches!(part, Cond::Sign(_, Signs::ZERO)))
    };
    for (cond, word) in counts.iter().zip(COUNTS).filter(|(cond, _)| cond.known() != Some(false)) {
        let shown = alternatives(cond).iter().filter(|case| !(is_long && is_borderline(case)));
        is_whole &= shown.clone().count() == alternatives(cond).len();
        for (k, case) in shown.enumerate() {
            let lead = if k == 0 {
                format!("{word} if ")
            } else {
                format!("{:1$}or if ", "", word.len() - 2)
            };
            doc.line([parts![faint(lead)], truth_line(case)].concat());
        }
    }
    doc.aside(if is_whole {
        "none otherwise"
    } else {
        "none otherwise, unless one of these comparisons is an equality"
    });
    doc
}

impl Entry<'_> {
    /// The lines that define an equilibrium at a root. The first of its polynomial has them all.
    pub(super) fn at_root(&self, setting: &Setting, root: &PolynomialRoot) -> Doc {
        let (polynomial, states, mut doc) =
            (&root.polynomial, &setting.model.states, Doc::default());
        let (unknown, (which, after)) = (polynomial.unknown, place(root, self.is_only_root(root)));
        if let Some(first) = self.shares_polynomial_with {
            let lead = parts![
                faint(format!("as number {first}, with ")),
                unknown,
                faint(format!(" {which}"))
            ];
            doc.line([lead, after].concat());
            return doc;
        }
        let mut line = parts![unknown];
        if polynomial.meaning.as_symbol() != Some(unknown) {
            line.extend(parts![" = ", polynomial.meaning.clone()]);
        }
        let equation = Expr::polynomial(&polynomial.coefficients, &unknown.into());
        line.extend(parts![faint(format!(" is {which} of ")), equation, " = 0"]);
        doc.line([line, after].concat());
        let others = polynomial.point.iter().zip(states);
        for (formula, &state) in others.filter(|(c, state)| !c.is_zero() && **state != unknown) {
            doc.line(chain([state.into(), formula.clone()]));
        }
        doc
    }

    fn is_only_root(&self, root: &PolynomialRoot) -> bool {
        let is_own =
            |one: &&Solution| one.root().is_some_and(|own| own.polynomial == root.polynomial);
        self.formulas.iter().filter(is_own).count() == 1
    }

    /// How many equilibria its polynomial gives, said once.
    pub(super) fn counts(&self, setting: &Setting, root: &PolynomialRoot) -> Doc {
        let mut doc = Doc::default();
        if self.is_only_root(root) || self.shares_polynomial_with.is_some() {
            return doc;
        }
        let counts = root.polynomial.counts(self.formulas, &setting.model.states, &setting.facts);
        if let Some(counts) = counts {
            let lead = parts![faint("the positive roots")];
            doc.line(
                [lead, range(&root.polynomial), parts![faint(" that are equilibria:")]].concat(),
            );
            doc.indented(cases(&Vec::from_iter(
                counts.iter().map(|cond| with_discriminant(cond, root)),
            )));
        }
        doc
    }
}
