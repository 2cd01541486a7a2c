//! Interned names.

use rustc_hash::FxHashSet;
use std::fmt;
use std::sync::{LazyLock, Mutex, PoisonError};

/// A name. Ordered by its text, so no result depends on the order of interning.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Sym(&'static str);

impl Sym {
    pub fn new(name: &str) -> Self {
        static NAMES: LazyLock<Mutex<FxHashSet<&'static str>>> = LazyLock::new(Mutex::default);
        let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = names.get(name) {
            return Self(known);
        }
        let name: &'static str = String::from(name).leak();
        names.insert(name);
        Self(name)
    }

    /// A name that no user can type, for a variable internal to one method.
    pub fn private(stem: &str, number: usize) -> Self {
        Self::new(&format!("{stem}#{number}"))
    }

    pub fn is_private(self) -> bool {
        self.0.contains('#')
    }

    pub fn name(self) -> &'static str {
        self.0
    }

    /// The first of `choices` that is not taken, or else the first with a number after it.
    pub fn unused(choices: &[&str], taken: impl Fn(Sym) -> bool) -> Self {
        let numbered = (1..).map(|n| format!("{}{n}", choices[0]));
        let mut names = choices.iter().map(|name| name.to_string()).chain(numbered);
        names.find_map(|name| Some(Self::new(&name)).filter(|&s| !taken(s))).expect("endless")
    }

    /// A key that puts `a2` before `a10` and ignores case.
    pub fn reading_order(self) -> (String, u64, &'static str) {
        let stem = self.0.trim_end_matches(|c: char| c.is_ascii_digit());
        (stem.to_lowercase(), self.0[stem.len()..].parse().unwrap_or(0), self.0)
    }
}

impl fmt::Display for Sym {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl fmt::Debug for Sym {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.0)
    }
}
