//! Equilibria at the roots of a polynomial, written by that polynomial and not by radicals.

use super::Entry;
use super::cases::{by_rule_of_signs, table};
use crate::algebra::exact::Signs;
use crate::algebra::roots::derivative;
use crate::algebra::{Cond, Expr};
use crate::analysis::coordinates::in_order_of_use;
use crate::analysis::equilibria::{Polynomial, PolynomialRoot, RangeEnd};
use crate::language::describe::chain;
use crate::language::doc::{Doc, Inline, Line, parts};
use crate::language::prose::listed;

/// The root of the next rank stands for all further ones.
const ORDINALS: [&str; 3] = ["", "second ", "third "];

fn faint(text: impl Into<String>) -> Inline {
    Inline::Faint(text.into())
}

fn range(polynomial: &Polynomial) -> Line {
    match polynomial.range.clone() {
        [None, None] => Vec::new(),
        [Some(lower), None] => parts![faint(" above "), lower],
        [None, Some(upper)] => parts![faint(" below "), upper],
        [Some(lower), Some(upper)] => parts![faint(" between "), lower, faint(" and "), upper],
    }
}

/// What tells a root from the others.
enum Place {
    /// Of a quadratic that opens upwards: "larger" or "smaller".
    OfTwo(&'static str),
    /// Among the positive roots in the range: "second largest".
    InRange(String),
    Further,
    /// The sign of the derivative, where not even the order of a quadratic's roots is known.
    Slope(Cond),
}

impl Place {
    fn of(root: &PolynomialRoot) -> Self {
        let Polynomial { coefficients, unknown, count, is_upright, .. } = &*root.polynomial;
        let rises = root.rises == Some(true);
        match (count.from, ORDINALS.get(root.rank)) {
            _ if coefficients.len() == 3 && *is_upright => {
                Self::OfTwo(if rises { "larger" } else { "smaller" })
            }
            (_, None) => Self::Further,
            (Some(RangeEnd::Upper), Some(ordinal)) => Self::InRange(format!("{ordinal}largest")),
            (Some(RangeEnd::Lower), Some(ordinal)) => Self::InRange(format!("{ordinal}smallest")),
            (None, _) => Self::Slope(Cond::sign(
                Expr::polynomial(&derivative(coefficients), &(*unknown).into()),
                if rises { Signs::NON_NEGATIVE } else { Signs::NEGATIVE },
            )),
        }
    }

    /// The words before the polynomial, and those after it.
    fn around(&self, polynomial: &Polynomial) -> (String, Line) {
        match self {
            Self::OfTwo(which) => (format!("the {which} root"), Vec::new()),
            Self::InRange(which) => (format!("the {which} positive root"), range(polynomial)),
            Self::Further => ("any further positive root".into(), range(polynomial)),
            Self::Slope(cond) => ("the root".into(), parts![faint(" with "), cond.clone()]),
        }
    }
}

impl Entry<'_> {
    /// The polynomial, with `which` of its roots is meant, and the other coordinates.
    fn definition(&self, polynomial: &Polynomial, which: &str, after: Line) -> Doc {
        let (unknown, states) = (polynomial.unknown, &self.setting.model.states);
        let mut line = parts![unknown];
        if polynomial.meaning.as_symbol() != Some(unknown) {
            line.extend(parts![" = ", polynomial.meaning.clone()]);
        }
        let equation = Expr::polynomial(&polynomial.coefficients, &unknown.into());
        line.extend(parts![faint(format!(" is {which} of ")), equation, " = 0"]);
        let mut doc = Doc::from([line, after].concat());
        for (state, formula) in in_order_of_use(states, &polynomial.point) {
            if !formula.is_zero() && state != unknown {
                doc.line(chain([state.into(), formula]));
            }
        }
        doc
    }

    /// The lines that define an equilibrium at a root. The first of its polynomial has them all.
    pub(super) fn at_root(&self, root: &PolynomialRoot) -> Doc {
        let polynomial = &root.polynomial;
        let (which, after) = match polynomial.roots_in(self.formulas).len() {
            1 if polynomial.is_exhausted => ("the positive root".into(), range(polynomial)),
            _ => Place::of(root).around(polynomial),
        };
        let Some(first) = self.shares_polynomial_with else {
            return self.definition(polynomial, &which, after);
        };
        let lead = faint(format!("as number {first}, with "));
        [parts![lead, polynomial.unknown, faint(format!(" {which}"))], after].concat().into()
    }

    /// How many equilibria its polynomial gives, if it may give several and that can be said.
    pub(super) fn counts(&self, root: &PolynomialRoot) -> Option<Doc> {
        let (polynomial, (setting, _)) = (&root.polynomial, self.most_general());
        if polynomial.roots_in(self.formulas).len() == 1 {
            return None;
        }
        match polynomial.counts(self.formulas, &setting.model.states, &setting.facts) {
            Some(counts) => Some(table(&counts, polynomial, &setting.facts)),
            None => polynomial.is_exhausted.then(|| by_rule_of_signs(polynomial, &setting.facts)),
        }
    }
}

/// The formulas at the roots of one polynomial, as one item of a list.
pub struct Conjugates<'a> {
    /// The polynomial, the other coordinates, and how many equilibria there are.
    pub definition: Doc,
    /// In order of rank, so that a root which can be alone comes first.
    pub each: Vec<AtRoot<'a>>,
}

/// One root, or several of which the same is to be said.
pub struct AtRoot<'a> {
    pub entry: &'a Entry<'a>,
    pub title: Line,
    /// When it exists, unless the number of equilibria says so.
    pub exists: Doc,
}

impl<'a> Conjugates<'a> {
    /// Of entries that share a polynomial. `None` for numbers, which each have a place of their own.
    pub fn of(entries: &'a [Entry<'a>]) -> Option<Self> {
        let with_root = |entry: &'a Entry| {
            Some((entry, entry.most_general().1.root()?)).filter(|_| !entry.solution.is_numeric())
        };
        let mut all: Vec<_> = entries.iter().map(with_root).collect::<Option<_>>()?;
        all.sort_by_key(|(_, root)| root.rank);
        let [(first, root), _, ..] = all[..] else { return None };
        let (polynomial, counts) = (&root.polynomial, first.counts(root));
        // The root of rank k is then an equilibrium just when there are more than k.
        let is_counted =
            counts.is_some() && polynomial.is_exhausted && polynomial.count.from.is_some();
        let mut definition = first.definition(polynomial, "a positive root", range(polynomial));
        definition.0.extend(counts.into_iter().flat_map(|counts| counts.0));
        // In the names of the coordinates, only the slope sets the stability of two roots apart.
        let is_by_slope = is_counted
            && first.setting.model.lags().is_empty()
            && all.iter().all(|(entry, _)| entry.general.is_none());
        // Simple roots rise and fall in turn, so the first two speak for all the further ones.
        let goes_on = is_by_slope && root.rises.is_some() && all.len() > ORDINALS.len();
        all.truncate(if goes_on { 2 } else { all.len() });
        let mut alike: Vec<(&Entry, Vec<&PolynomialRoot>)> = Vec::new();
        for (entry, root) in all {
            let is_alike = |own: &PolynomialRoot| {
                is_by_slope && root.rank < ORDINALS.len() && own.rises == root.rises
            };
            match alike.iter_mut().find(|(_, roots)| is_alike(roots[0])) {
                Some((_, roots)) => roots.push(root),
                None => alike.push((entry, vec![root])),
            }
        }
        let at = |(entry, roots): (&'a Entry, Vec<&PolynomialRoot>)| AtRoot {
            entry,
            title: title(&roots, is_counted, goes_on),
            exists: if is_counted { Doc::default() } else { entry.existence() },
        };
        Some(Self { definition, each: alike.into_iter().map(at).collect() })
    }
}

fn title(roots: &[&PolynomialRoot], is_counted: bool, goes_on: bool) -> Line {
    match Place::of(roots[0]) {
        Place::OfTwo(which) if is_counted && roots[0].rank == 0 => {
            parts![format!("at the {which} root, or the only one:")]
        }
        Place::OfTwo(which) => parts![format!("at the {which} root:")],
        Place::InRange(which) if goes_on => {
            parts![format!("at the {which} of these roots, and every second one from it:")]
        }
        Place::InRange(_) => {
            let which = roots.iter().filter_map(|root| match Place::of(root) {
                Place::InRange(which) => Some(format!("the {which}")),
                _ => None,
            });
            parts![format!("at {} of these roots:", listed(which))]
        }
        Place::Further => parts!["at any further root:"],
        Place::Slope(cond) => parts!["at the root with ", cond, ":"],
    }
}
