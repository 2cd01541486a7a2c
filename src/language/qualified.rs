//! A result together with how far it can be trusted, and what must be said beside it.
//!
//! Numbers, conditions and answers know their own trust. A count or a word that is taken from an
//! answer does not, and no value has room for a note. So a definition, a statement and a case of a
//! claim each give a [`Qualified`] value, which has the qualifiers of all that it was computed from.

use super::Scope;
use super::scope::Mode;
use super::shared::lock;
use crate::algebra::{Expr, Trust};
use crate::model::Dynamics;
use crate::syntax::source::abridged;
use std::sync::Arc;

/// More notes of one sort than this would bury the answer.
const MAX_NOTES: usize = 8;
/// Only the latest spectra are kept: more than one picture could tell apart.
const MAX_SPECTRA: usize = 64;

/// Where the roots of a spectrum turn from stable to unstable.
#[derive(Clone, Copy)]
pub enum StabilityEdge {
    ImaginaryAxis,
    UnitCircle,
}

pub struct Qualified<T> {
    pub value: T,
    pub qualifiers: Qualifiers,
}

impl From<Dynamics> for StabilityEdge {
    /// That of the eigenvalues of an equilibrium.
    fn from(dynamics: Dynamics) -> Self {
        match dynamics {
            Dynamics::Flow => Self::ImaginaryAxis,
            Dynamics::Map => Self::UnitCircle,
        }
    }
}

#[derive(Clone, Default)]
pub struct Qualifiers {
    /// Of the least trusted answer that was used.
    pub trust: Trust,
    /// Whether it uses numbers whose errors were not estimated.
    pub lacks_errors: bool,
    /// How the value was reached.
    methods: Vec<String>,
    /// Limits on what it means.
    limits: Vec<String>,
    /// The lists of roots that it was computed from. A list of real numbers does not show what it is.
    spectra: Vec<(Arc<[Expr]>, StabilityEdge)>,
}

fn add_new(notes: &mut Vec<String>, note: &str) {
    let note = abridged(note);
    if notes.len() < MAX_NOTES && notes.iter().all(|known| *known != note) {
        notes.push(note);
    }
}

impl Qualifiers {
    pub fn include(&mut self, other: &Self) {
        self.trust = self.trust.max(other.trust);
        self.lacks_errors |= other.lacks_errors;
        other.methods.iter().for_each(|note| add_new(&mut self.methods, note));
        other.limits.iter().for_each(|note| add_new(&mut self.limits, note));
        other.spectra.iter().for_each(|(roots, edge)| self.add_spectrum(roots.clone(), *edge));
    }

    fn add_spectrum(&mut self, roots: Arc<[Expr]>, edge: StabilityEdge) {
        self.spectra.retain(|(known, _)| !Arc::ptr_eq(known, &roots));
        self.spectra.push((roots, edge));
        self.spectra.drain(..self.spectra.len().saturating_sub(MAX_SPECTRA));
    }

    pub fn notes(self) -> Vec<String> {
        [self.methods, self.limits].concat()
    }

    /// The notes without those on method, which a claim that passes has no need of.
    pub fn limits(self) -> Vec<String> {
        self.limits
    }
}

impl Scope {
    /// The result of `work`, with the qualifiers that arose in it. They reach no other value unless
    /// it is to [`Self::inherit`] them.
    pub(super) fn qualified<T>(&self, work: impl FnOnce() -> T) -> Qualified<T> {
        /// Puts those of the enclosing evaluation back, also when the work is abandoned.
        struct Enclosing<'a>(&'a Scope, Qualifiers);
        impl Drop for Enclosing<'_> {
            fn drop(&mut self) {
                self.0.qualify(|open| std::mem::swap(open, &mut self.1));
            }
        }
        let _enclosing = Enclosing(self, self.qualify(std::mem::take));
        let value = work();
        Qualified { value, qualifiers: self.qualify(std::mem::take) }
    }

    /// The result of `work` without its notes, for work that repeats what has been noted.
    pub fn without_notes<T>(&self, work: impl FnOnce() -> T) -> T {
        self.qualified(work).value
    }

    /// Changes the qualifiers of the value that is being computed.
    fn qualify<T>(&self, change: impl FnOnce(&mut Qualifiers) -> T) -> T {
        change(&mut lock(&self.context().shared.open))
    }

    /// The value that is being computed uses one with these qualifiers.
    pub(super) fn inherit(&self, qualifiers: &Qualifiers) {
        self.qualify(|open| open.include(qualifiers));
    }

    /// It uses an answer of this trust.
    pub fn rely_on(&self, trust: Trust) {
        self.qualify(|open| open.trust = open.trust.max(trust));
    }

    /// It uses numbers that carry a tolerance in the place of an error.
    pub fn omit_errors(&self) {
        self.qualify(|open| open.lacks_errors = true);
    }

    /// It uses these eigenvalues or multipliers.
    pub fn use_spectrum(&self, roots: &[Expr], edge: StabilityEdge) {
        self.qualify(|open| open.add_spectrum(roots.into(), edge));
    }

    /// The edge of the spectrum that `numbers` are, if they are one that it uses.
    pub fn edge_of(&self, numbers: &[Expr]) -> Option<StabilityEdge> {
        let floats = |list: &[Expr]| list.iter().map(Expr::to_complex).collect::<Vec<_>>();
        let (wanted, spectra) = (floats(numbers), self.qualify(|open| open.spectra.clone()));
        spectra.iter().rfind(|(roots, _)| floats(roots) == wanted).map(|(_, edge)| *edge)
    }

    /// A limit on what it means. The formula shown beside a number adds none.
    pub fn note(&self, note: impl AsRef<str>) {
        if self.mode() != Mode::Formula {
            self.qualify(|open| add_new(&mut open.limits, note.as_ref()));
        }
    }

    /// A note on how it was reached.
    pub fn note_method(&self, note: impl AsRef<str>) {
        if self.mode() != Mode::Formula {
            self.qualify(|open| add_new(&mut open.methods, note.as_ref()));
        }
    }
}
