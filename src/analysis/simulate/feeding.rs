//! Which states stay at zero together, as nothing outside them feeds them.

use crate::algebra::{Expr, Values};
use crate::model::Model;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(super) struct Feeding<'a> {
    model: &'a Model,
    dependencies: Vec<Vec<usize>>,
    readers: Vec<Vec<usize>>,
    /// Whether a rate vanishes when these of its states do. An invasion front asks the same of each
    /// patch ahead of it, again and again.
    vanishes: FxHashMap<(usize, SmallVec<[usize; 4]>), bool>,
}

impl<'a> Feeding<'a> {
    pub fn new(model: &'a Model) -> Self {
        let (dependencies, readers) = (model.dependencies(), model.readers());
        Self { model, dependencies, readers, vanishes: FxHashMap::default() }
    }

    /// The largest part of a group whose rates all vanish when its states do.
    pub fn closed(&mut self, mut is_member: Vec<bool>) -> Vec<usize> {
        let all = 0..is_member.len();
        let mut suspects: Vec<usize> = all.clone().collect();
        while !suspects.is_empty() {
            suspects.retain(|&i| is_member[i] && self.is_fed(i, &is_member));
            suspects.iter().for_each(|&i| is_member[i] = false);
            suspects = suspects.iter().flat_map(|&i| &self.readers[i]).copied().collect();
            suspects.sort_unstable();
            suspects.dedup();
        }
        all.filter(|&i| is_member[i]).collect()
    }

    fn is_fed(&mut self, state: usize, is_zero: &[bool]) -> bool {
        let absent = self.dependencies[state].iter().copied().filter(|&j| is_zero[j]).collect();
        !*self.vanishes.entry((state, absent)).or_insert_with_key(|(_, absent)| {
            let zeros: Values =
                absent.iter().map(|&j| (self.model.states[j], Expr::zero())).collect();
            self.model.rates[state].undelayed().subs(&zeros).is_zero()
        })
    }
}
