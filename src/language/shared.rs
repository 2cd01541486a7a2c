//! What all scopes of a workspace share: the cache, and what is said beside an answer.

use super::Scope;
use super::cache::Cache;
use super::scope::Mode;
use super::{Result, Settings};
use crate::algebra::Trust;
use crate::syntax::source::Diagnostic;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// What every scope of a workspace shares.
#[derive(Default)]
pub(super) struct Shared {
    pub settings: Mutex<Settings>,
    pub cache: Arc<Cache>,
    pub warnings: Mutex<Vec<Diagnostic>>,
    pub notes: Mutex<Vec<String>>,
    pub remarks: Mutex<Vec<String>>,
    /// The least trusted of the answers that the statement has used.
    pub trust: Mutex<Option<Trust>>,
    pub is_apart: bool,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Scope {
    /// A result that depends on `key` alone, kept for later statements.
    pub fn cached<K, V>(&self, key: K, compute: impl FnOnce() -> Result<V>) -> Result<Arc<V>>
    where
        K: Hash + Eq + Send + Sync + 'static,
        V: Send + Sync + 'static,
    {
        self.cached_large(key, |_| 0, compute)
    }

    /// The same for a result whose size in `bytes` counts against the cache's limit.
    pub fn cached_large<K, V>(
        &self,
        key: K,
        bytes: impl Fn(&V) -> usize,
        compute: impl FnOnce() -> Result<V>,
    ) -> Result<Arc<V>>
    where
        K: Hash + Eq + Send + Sync + 'static,
        V: Send + Sync + 'static,
    {
        self.context().shared.cache.get(key, bytes, compute)
    }

    /// Shown once in a workspace, however often it arises.
    pub fn warn(&self, warning: Diagnostic) {
        let mut warnings = lock(&self.context().shared.warnings);
        if self.mode() != Mode::Formula
            && warnings.len() < 20
            && warnings.iter().all(|known| known.message != warning.message)
        {
            warnings.push(warning);
        }
    }

    /// A limit on the meaning of this statement's answer or verdict, shown with it.
    pub fn note(&self, note: impl Into<String>) {
        self.add(&self.context().shared.notes, note.into());
    }

    /// How an answer was reached. It is left out when the answer is only part of a passing claim.
    pub fn remark(&self, remark: impl Into<String>) {
        self.add(&self.context().shared.remarks, remark.into());
    }

    fn add(&self, texts: &Mutex<Vec<String>>, text: String) {
        let mut texts = lock(texts);
        if self.mode() != Mode::Formula && texts.len() < 8 && !texts.contains(&text) {
            texts.push(text);
        }
    }

    /// The same scope with notes and warnings of its own, which go nowhere unless they are passed
    /// on, and outside any case of a claim.
    pub fn apart(&self) -> Self {
        let (settings, cache) = (Mutex::new(self.settings()), self.context().shared.cache.clone());
        self.without_cases().changed(|context| {
            context.shared =
                Arc::new(Shared { settings, cache, is_apart: true, ..Shared::default() });
            context.judging = self.is_judging();
        })
    }

    /// Whether this is a cell of a sweep, or other work on the side.
    pub fn is_apart(&self) -> bool {
        self.context().shared.is_apart
    }

    /// Takes over the warnings of a scope made by [`Self::apart`].
    pub(super) fn pass_on_warnings(&self, apart: &Scope) {
        let warnings = std::mem::take(&mut *lock(&apart.context().shared.warnings));
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    /// Records the trust of an answer, as counts and words taken from it carry none of their own.
    pub fn rely_on(&self, trust: Trust) {
        let mut least = lock(&self.context().shared.trust);
        *least = Some(trust).max(*least);
    }

    pub(super) fn take_trust(&self) -> Trust {
        lock(&self.context().shared.trust).take().unwrap_or(Trust::Exact)
    }

    /// The notes so far, and the remarks if they are wanted.
    pub(super) fn take_notes(&self, with_remarks: bool) -> Vec<String> {
        let shared = &self.context().shared;
        let (notes, remarks) = (
            std::mem::take(&mut *lock(&shared.notes)),
            std::mem::take(&mut *lock(&shared.remarks)),
        );
        remarks.into_iter().filter(|_| with_remarks).chain(notes).collect()
    }
}
