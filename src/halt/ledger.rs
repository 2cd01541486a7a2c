//! What remembered results cost, so that no answer depends on what happens to be remembered.
//!
//! Each statement, and each cell of a sweep, pays once for every result that it uses: by computing
//! it, or by the receipt from when it was computed.

use super::{WORK_LEFT, afresh, give_up, spend};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::sync::Arc;

/// The work that a result took, apart from that of the remembered results that it used.
pub struct Receipt {
    key: u64,
    units: u64,
    parts: Vec<Arc<Receipt>>,
}

#[derive(Default)]
struct Ledger {
    paid: FxHashSet<u64>,
    /// For each result that is being computed: the receipts that it has used, and what they cost it.
    open: Vec<(FxHashMap<u64, Arc<Receipt>>, u64)>,
}

thread_local! {
    static LEDGER: RefCell<Ledger> = RefCell::default();
}

/// Runs its closure when it is dropped, also by a stop.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// Runs `work`, which has a budget of its own, with nothing paid for yet.
pub(super) fn apart<T>(work: impl FnOnce() -> T) -> T {
    let mut outer = LEDGER.take();
    let _restore = Finally(|| LEDGER.set(std::mem::take(&mut outer)));
    work()
}

impl Receipt {
    /// Computes a result that is to be remembered. `key` is the hash of what it depends on.
    pub fn of<T>(key: u64, work: impl FnOnce() -> T) -> (T, Arc<Self>) {
        if LEDGER.with_borrow(|ledger| ledger.paid.contains(&key)) {
            // It has been paid for and forgotten, perhaps to make room for another thread's results.
            let again = afresh(u64::MAX, || Self::record(key, work)).unwrap_or_else(|| give_up());
            again.1.enter(0);
            return again;
        }
        Self::record(key, work)
    }

    fn record<T>(key: u64, work: impl FnOnce() -> T) -> (T, Arc<Self>) {
        let (before, mut used) = (WORK_LEFT.get(), None);
        LEDGER.with_borrow_mut(|ledger| ledger.open.push(Default::default()));
        let value = {
            let _close = Finally(|| used = LEDGER.with_borrow_mut(|ledger| ledger.open.pop()));
            work()
        };
        let (total, (parts, for_parts)) = (before - WORK_LEFT.get(), used.unwrap_or_default());
        let (units, parts) = (total.saturating_sub(for_parts), parts.into_values().collect());
        let receipt = Arc::new(Self { key, units, parts });
        receipt.enter(total);
        (value, receipt)
    }

    /// Spends what computing the result again would.
    pub fn pay(self: &Arc<Self>) {
        let before = WORK_LEFT.get();
        self.settle();
        self.enter(before - WORK_LEFT.get());
    }

    fn settle(&self) {
        if !LEDGER.with_borrow(|ledger| ledger.paid.contains(&self.key)) {
            self.parts.iter().for_each(|part| part.settle());
            spend(self.units);
            LEDGER.with_borrow_mut(|ledger| ledger.paid.insert(self.key));
        }
    }

    /// Marks it as paid, and as a part of the result that is being computed.
    fn enter(self: &Arc<Self>, cost: u64) {
        LEDGER.with_borrow_mut(|ledger| {
            ledger.paid.insert(self.key);
            if let Some((parts, for_parts)) = ledger.open.last_mut() {
                parts.insert(self.key, self.clone());
                *for_parts += cost;
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cost(work: impl FnOnce()) -> u64 {
        afresh(1000, || {
            work();
            1000 - WORK_LEFT.get()
        })
        .unwrap()
    }

    #[test]
    fn a_result_costs_the_same_computed_remembered_or_forgotten() {
        let inner = || Receipt::of(1, || spend(100)).1;
        let outer = || Receipt::of(2, || (inner(), spend(10))).1;
        let (kept_inner, kept_outer) = (afresh(1000, inner).unwrap(), afresh(1000, outer).unwrap());
        assert_eq!(cost(|| drop(outer())), 110);
        assert_eq!(cost(|| kept_outer.pay()), 110);
        assert_eq!(cost(|| drop((inner(), outer(), outer()))), 110);
        assert_eq!(cost(|| [&kept_inner, &kept_outer, &kept_outer].map(Receipt::pay)[0]), 110);
        assert_eq!(afresh(109, || kept_outer.pay()), None);
    }
}
