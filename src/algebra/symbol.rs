//! Interned names.

use rustc_hash::{FxBuildHasher, FxHashMap};
use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{LazyLock, Mutex, PoisonError};

/// A name. Ordered and hashed by its text, so no result depends on the order of interning.
#[derive(Clone, Copy)]
pub struct Sym(&'static Interned);

struct Interned {
    text: &'static str,
    bit: u64,
}

impl Sym {
    pub fn new(name: &str) -> Self {
        static NAMES: LazyLock<Mutex<FxHashMap<&'static str, Sym>>> = LazyLock::new(Mutex::default);
        let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = names.get(name) {
            return known;
        }
        let text: &'static str = String::from(name).leak();
        let bit = 1 << (FxBuildHasher.hash_one(text) % 64);
        *names.entry(text).or_insert(Self(Box::leak(Box::new(Interned { text, bit }))))
    }

    /// Its place in the Bloom filter that each expression keeps of its names.
    pub(super) fn bit(self) -> u64 {
        self.0.bit
    }

    /// A name that no user can type, for a variable internal to one method.
    pub fn private(stem: &str, number: usize) -> Self {
        Self::new(&format!("{stem}#{number}"))
    }

    pub fn is_private(self) -> bool {
        self.name().contains('#')
    }

    /// Of a private name.
    pub fn stem(self) -> Self {
        Self::new(self.name().split('#').next().unwrap_or_default())
    }

    pub fn name(self) -> &'static str {
        self.0.text
    }

    /// The first of `choices` that is not taken, or else the first with a number after it.
    pub fn unused(choices: &[&str], taken: impl Fn(Sym) -> bool) -> Self {
        let numbered = (1..).map(|n| format!("{}{n}", choices[0]));
        let mut names = choices.iter().map(|name| name.to_string()).chain(numbered);
        names.find_map(|name| Some(Self::new(&name)).filter(|&s| !taken(s))).expect("endless")
    }

    /// A key that puts `a2` before `a10` and ignores case.
    pub fn reading_order(self) -> (String, u64, &'static str) {
        let text = self.name();
        let stem = text.trim_end_matches(|c: char| c.is_ascii_digit());
        (stem.to_lowercase(), text[stem.len()..].parse().unwrap_or(0), text)
    }
}

impl PartialEq for Sym {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Sym {}

impl Hash for Sym {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name().hash(state);
    }
}

impl Ord for Sym {
    fn cmp(&self, other: &Self) -> Ordering {
        if self == other { Ordering::Equal } else { self.name().cmp(other.name()) }
    }
}

impl PartialOrd for Sym {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Sym {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Debug for Sym {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}
