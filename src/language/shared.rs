//! What all scopes of a workspace share: the cache and the warnings.

use super::Scope;
use super::cache::Cache;
use super::qualified::Qualifiers;
use super::scope::Mode;
use super::{Config, Result};
use crate::syntax::source::Diagnostic;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// What every scope of a workspace shares.
#[derive(Default)]
pub(super) struct Shared {
    pub config: Mutex<Config>,
    pub cache: Arc<Cache>,
    pub warnings: Mutex<Vec<Diagnostic>>,
    /// Those of the value that is being computed.
    pub open: Mutex<Qualifiers>,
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

    /// The same scope with notes and warnings of its own, which go nowhere unless they are passed
    /// on, and outside any case of a claim.
    pub fn apart(&self) -> Self {
        let (config, cache) = (Mutex::new(self.config()), self.context().shared.cache.clone());
        self.without_cases().changed(|context| {
            context.shared =
                Arc::new(Shared { config, cache, is_apart: true, ..Shared::default() });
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
}
