//! Claims that hold only because a part of them has no value where it would matter.
//!
//! A claim is about the values at which it is defined. But what does not exist has no properties,
//! and a reader would take these for theorems about it, so they are left undecided.

use super::general::Evaluated;
use crate::algebra::Cond;

/// A conclusion that has no value wherever its premise holds, as in `R0 < 1 implies stable(interior)`.
pub fn empty_conclusion(cases: &[Evaluated]) -> Option<String> {
    let all =
        || cases.iter().flat_map(|found| found.implications.iter().map(move |one| (found, one)));
    let (_, empty) = all().find(|(found, one)| {
        let mut same = all().filter(|(_, other)| other.place.is_same_place(&one.place));
        one.defined.known() != Some(true)
            && !same.any(|(found, other)| found.allows(&[&other.premise, &other.defined]))
            && found.allows(&[&one.premise])
    })?;
    let why = empty.error.as_ref().map(|error| format!(": {error}")).unwrap_or_default();
    Some(format!("`{}` has no value wherever it would matter{why}", empty.place.text()))
}

/// An `iff` whose sides never change where both have values, while one also holds where the other
/// has none, as in `stable(interior) iff R0 > 1/2`. Any weaker threshold would pass as well.
pub fn empty_equivalence(cases: &[&Evaluated]) -> Option<String> {
    let all =
        || cases.iter().flat_map(|found| found.equivalences.iter().map(move |one| (*found, one)));
    let (_, empty) = all().find(|(found, one)| {
        let ([Some(other), None] | [None, Some(other)]) = &one.sides else { return false };
        let can_be = |truth: bool| {
            all().filter(|(_, both)| both.place.is_same_place(&one.place)).any(|(found, both)| {
                let [Some(left), Some(_)] = &both.sides else { return false };
                found.allows(&[&if truth { left.clone() } else { left.not() }])
            })
        };
        let premises = Cond::all(found.scope.trace().supposed.clone());
        found.allows(&[other, &premises]) && !(can_be(true) && can_be(false))
    })?;
    let [lacks, holds] =
        if empty.sides[0].is_none() { ["left", "right"] } else { ["right", "left"] };
    Some(format!(
        "the {holds} side also holds where the {lacks} side has no value, and neither changes where both have one"
    ))
}
