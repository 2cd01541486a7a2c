//! The names of an `.ode` file, which ignore case, and their spellings in lotka.

use super::declaration::{Role, is_name};
use super::lines::SourceLine;
use crate::syntax::OPERATORS;
use crate::syntax::source::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

/// Names that the translation itself writes, which a model's own name must not hide.
const TAKEN: [&str; 11] = [
    "arcsin",
    "arccos",
    "arctan",
    "floor",
    "heaviside",
    "plot",
    "simulate",
    "model",
    "clear",
    "help",
    "check",
];

/// Each such name is tried at every token.
const MAX_UNUSUAL: usize = 1000;

pub struct Declared {
    pub spelling: String,
    pub kind: Role,
    /// Its place among all declarations.
    pub order: usize,
    /// The arguments and formula of a function, or the formula of a fixed or derived quantity.
    pub body: Option<(Vec<String>, String)>,
}

#[derive(Default)]
pub struct Names {
    entries: Vec<Declared>,
    places: FxHashMap<String, usize>,
    spellings: FxHashSet<String>,
    /// Names such as `2b` and `k-1`, which only their declarations tell from arithmetic.
    unusual: Vec<String>,
}

impl Names {
    pub fn get(&self, name: &str) -> Option<&Declared> {
        self.places.get(&name.to_lowercase()).map(|place| &self.entries[*place])
    }

    /// The entry that has this spelling in lotka.
    pub fn spelled(&self, spelling: &str) -> Option<&Declared> {
        let is_it = |entry: &&Declared| entry.spelling == spelling;
        self.get(spelling).filter(is_it).or_else(|| self.entries.iter().find(is_it))
    }

    /// The length of the longest unusual name that `text` starts with.
    pub fn unusual_at(&self, text: &str) -> Option<usize> {
        let starts = |name: &&String| {
            text.split_at_checked(name.len()).is_some_and(|(head, rest)| {
                head.eq_ignore_ascii_case(name)
                    && !rest.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
            })
        };
        self.unusual.iter().filter(starts).map(String::len).max()
    }

    pub fn declare(
        &mut self,
        line: &SourceLine,
        name: &str,
        kind: Role,
        body: Option<(Vec<String>, String)>,
    ) -> Result<(), Diagnostic> {
        if !is_declarable(name) || !is_name(name) && self.unusual.len() == MAX_UNUSUAL {
            return Err(line.error(name, format!("`{name}` is not a name")));
        }
        if super::formula::is_built_in(name) {
            return Err(line.error(name, format!("XPPAUT keeps the name `{name}` for itself")));
        }
        let order = self.entries.len();
        if self.places.insert(name.to_lowercase(), order).is_some() {
            let error = line.error(name, format!("`{name}` is declared twice"));
            return Err(error.help("in XPPAUT, upper and lower case are the same"));
        }
        let spelling = self.fresh(name);
        self.entries.push(Declared { spelling, kind, order, body });
        if !is_name(name) {
            self.unusual.push(name.to_owned());
        }
        Ok(())
    }

    /// A spelling close to `name` that nothing else has. Labels such as `P.E.` become `P_E_`.
    pub fn fresh(&mut self, name: &str) -> String {
        let mut spelling = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if !is_name(&spelling) {
            spelling.insert(0, '_');
        }
        while !self.is_free(&spelling) {
            spelling.push('_');
        }
        self.spellings.insert(spelling.clone());
        spelling
    }

    fn is_free(&self, spelling: &str) -> bool {
        !(is_taken(spelling) || self.spellings.contains(spelling))
    }

    /// The name of the same kind that was declared `offset` places after `first`.
    pub fn shifted(&self, first: &Declared, offset: i64) -> Option<&Declared> {
        let same = |entry: &&Declared| entry.kind == first.kind;
        let steps = offset.unsigned_abs() as usize;
        match offset {
            0.. => self.entries[first.order..].iter().filter(same).nth(steps),
            _ => self.entries[..=first.order].iter().rev().filter(same).nth(steps),
        }
    }

    pub fn closest(&self, name: &str) -> Option<&str> {
        let name = name.to_lowercase();
        let is_close = |other: &&str| strsim::osa_distance(&other.to_lowercase(), &name) == 1;
        let mut spellings = self.entries.iter().map(|entry| entry.spelling.as_str());
        spellings.find(is_close).filter(|_| name.len() > 2)
    }
}

/// XPPAUT lets a name have almost any character, as it finds the names in a formula by its list.
pub fn is_declarable(name: &str) -> bool {
    let is_part = |c: char| c.is_ascii_alphanumeric() || "_.$?~-+".contains(c);
    is_name(name)
        || name.chars().all(is_part)
            && name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
            && name.contains(|c: char| c.is_ascii_alphabetic())
            && name.parse::<f64>().is_err()
}

pub fn is_taken(spelling: &str) -> bool {
    OPERATORS.contains(&spelling) || TAKEN.contains(&spelling)
}
