//! Results kept by what they were computed from, so that they outlive unrelated changes.

use crate::halt::Receipt;
use rustc_hash::FxBuildHasher;
use std::any::{Any, TypeId};
use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};
use std::sync::{Arc, Mutex, PoisonError};

const MAX_ENTRIES: usize = 128;
const MAX_BYTES: usize = 512 << 20;

struct Remembered {
    hash: u64,
    bytes: usize,
    receipt: Arc<Receipt>,
    /// The key and the value, as `(K, Arc<V>)`.
    pair: Box<dyn Any + Send + Sync>,
}

/// The least recently used entries go first.
#[derive(Default)]
pub struct Cache(Mutex<VecDeque<Remembered>>);

impl Cache {
    /// The value for `key`, computed if need be. The two types are part of the key. `bytes`
    /// gives the size of a value that may be large.
    pub fn get<K, V, E>(
        &self,
        key: K,
        bytes: impl Fn(&V) -> usize,
        compute: impl FnOnce() -> Result<V, E>,
    ) -> Result<Arc<V>, E>
    where
        K: Hash + Eq + Send + Sync + 'static,
        V: Send + Sync + 'static,
    {
        let hash = FxBuildHasher.hash_one((TypeId::of::<(K, V)>(), &key));
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        {
            let mut entries = lock();
            let found =
                entries.iter().enumerate().filter(|(_, entry)| entry.hash == hash).find_map(
                    |(place, entry)| {
                        let (known, value) = entry.pair.downcast_ref::<(K, Arc<V>)>()?;
                        (*known == key).then(|| (place, value.clone(), entry.receipt.clone()))
                    },
                );
            if let Some((place, value, receipt)) = found {
                let entry = entries.remove(place);
                entries.extend(entry);
                drop(entries);
                receipt.pay();
                return Ok(value);
            }
        }
        let (value, receipt) = Receipt::of(hash, compute);
        let value = Arc::new(value?);
        let mut entries = lock();
        entries.push_back(Remembered {
            hash,
            bytes: bytes(&value),
            receipt,
            pair: Box::new((key, value.clone())),
        });
        while entries.len() > MAX_ENTRIES
            || (entries.len() > 1
                && entries.iter().map(|entry| entry.bytes).sum::<usize>() > MAX_BYTES)
        {
            entries.pop_front();
        }
        Ok(value)
    }
}
