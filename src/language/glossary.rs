//! The names in which an answer is written: the user's own, and short ones for sums of rates.

use super::Scope;
use super::definitions::names_in;
use super::doc::{Block, Doc, Inline, Line, parts};
use super::library::{Builtin, Reads, Trait};
use crate::algebra::notation::Vocabulary;
use crate::algebra::{Expr, Facts, Kind, Sym, Values};
use crate::halt;
use crate::syntax::tree::Node;
use std::collections::BTreeSet;

/// The work for the value of one definition, and for putting one answer into the names.
const DEFINITION_BUDGET: u64 = 3_000_000;
const WRITING_BUDGET: u64 = 10_000_000;
/// A reader keeps no more names in mind than this, nor a longer meaning.
const MOST_NAMES: usize = 24;
const LONGEST_MEANING: u32 = 400;
/// Names of ours are worth learning only if together they spare about a line.
const LEAST_SAVING: u32 = 20;
/// The weight of a name, and what the line that explains it costs beyond its formula.
const NAME: u32 = 2;
const EXPLANATION: u32 = 6;

/// What an answer may be written in.
#[derive(Clone, Default)]
pub struct Glossary {
    /// Names that the reader knows, with the parameters as names in their meanings.
    pub known: Vec<(Sym, Expr)>,
    /// The total rates at which states are left.
    sums: Vec<Expr>,
    facts: Facts,
    /// The parameters and the states.
    of_model: BTreeSet<Sym>,
    /// Names that the workspace uses.
    taken: BTreeSet<Sym>,
}

impl Scope {
    /// The names, and those that their definitions lead to.
    fn names_behind(&self, names: BTreeSet<String>) -> BTreeSet<String> {
        let (mut pending, mut seen) = (Vec::from_iter(names), BTreeSet::new());
        while let Some(name) = pending.pop() {
            let definition = self.definitions().names.get(&name);
            if seen.insert(name) {
                pending.extend(definition.iter().flat_map(|d| d.uses.iter().cloned()));
            }
        }
        seen
    }

    /// The built-ins that the names lead to, through any definitions.
    fn builtins_behind(&self, names: BTreeSet<String>) -> Vec<&'static Builtin> {
        let is_free = |name: &String| self.definitions().names.get(name).is_none();
        let free = self.names_behind(names).into_iter().filter(is_free);
        free.filter_map(|name| self.library().find(&name)).collect()
    }

    /// The definitions that are formulas in the model's names, and cost little to evaluate.
    pub fn named_formulas(&self) -> Vec<(Sym, Expr)> {
        let (scope, definitions) = (self.apart().general(), self.definitions());
        let is_cheap = |builtin: &&Builtin| {
            matches!(builtin.reads, Reads::Numbers) || builtin.has(Trait::GivesThreshold)
        };
        let formulas = definitions.names.iter().filter(|d| !definitions.is_value(d));
        let formulas =
            formulas.filter(|d| self.builtins_behind(d.uses.clone()).iter().all(is_cheap));
        let meaning = |name: &str| {
            let value = halt::within(DEFINITION_BUDGET, || scope.meaning(name))??.ok()?;
            let value = value.as_scalar()?.clone();
            let is_formula = value.symbols().len() > 1 && !matches!(value.kind(), Kind::Label(..));
            let is_plain = !value.is_delayed() && value.weight() <= LONGEST_MEANING;
            (is_formula && is_plain).then(|| (Sym::new(name), value))
        };
        formulas.take(MOST_NAMES).filter_map(|d| meaning(&d.name.text)).collect()
    }

    /// For the answer to `node`. It is empty unless that is about the model, in no particular form.
    pub(super) fn glossary(&self, node: &Node) -> Glossary {
        let asked = self.builtins_behind(names_in(node));
        let is_about_model = asked.iter().any(|builtin| builtin.reads_model())
            && asked.iter().all(|builtin| !builtin.has(Trait::FixesForm));
        let setting = is_about_model.then(|| self.apart().general().setting().ok()).flatten();
        let Some(setting) = setting else { return Glossary::default() };
        let (model, mut known) = (&setting.model, self.named_formulas());
        if asked.iter().any(|builtin| builtin.has(Trait::SolvesForParameter)) {
            let written = self.names_behind(names_in(node));
            known.retain(|(_, meaning)| !meaning.has_name(|name| written.contains(name.name())));
        }
        let facts = (*setting.facts).clone();
        let of_model: BTreeSet<Sym> =
            model.parameters().into_iter().chain(model.states.clone()).collect();
        let mut sums = Vec::new();
        for sum in
            model.exits().take(MOST_NAMES).map(|(sum, _)| sum).filter(|sum| sum.terms().len() > 1)
        {
            let is_it = |other: &Expr| facts.vanishes(&(other - &sum));
            if !known.iter().map(|(_, meaning)| meaning).chain(&sums).any(is_it) {
                sums.push(sum);
            }
        }
        let defined = self.definitions().names.iter().map(|d| Sym::new(&d.name.text));
        let defined = defined.filter(|&name| self.reserves(name));
        let taken = defined.chain(of_model.clone()).collect();
        Glossary { known, sums, facts, of_model, taken }
    }
}

fn stand_in(k: usize) -> Sym {
    Sym::private("k", k)
}

impl Glossary {
    pub fn is_taken(&self, name: Sym) -> bool {
        self.taken.contains(&name) || self.known.iter().any(|(own, _)| *own == name)
    }

    /// The name that the reader has for `formula`, if any.
    pub fn name_of(&self, formula: &Expr) -> Option<Sym> {
        let is_it = |(_, meaning): &&(Sym, Expr)| self.facts.vanishes(&(meaning - formula));
        self.known.iter().find(is_it).map(|(name, _)| *name)
    }

    /// Writes nothing in this name, which stays taken.
    pub fn avoid(&mut self, name: Sym) {
        self.known.retain(|(own, _)| *own != name);
    }

    /// Adds names that the answer itself explains.
    pub fn introduce(&mut self, mut names: Vec<(Sym, Expr)>) {
        names.retain(|(name, _)| self.known.iter().all(|(own, _)| own != name));
        self.known.extend(names);
    }

    /// Writes each of `docs` in the names, with stand-ins for the sums until [`Self::name_sums`].
    /// With `is_definition`, a formula that stands alone is not written as a bare name.
    pub fn write<'a>(&self, docs: impl IntoIterator<Item = &'a mut Doc>, is_definition: bool) {
        let sums = self.sums.iter().enumerate().map(|(k, sum)| (stand_in(k), sum.clone()));
        let meanings: Vec<(Sym, Expr)> = self.known.iter().cloned().chain(sums).collect();
        if meanings.is_empty() {
            return;
        }
        let mut vocabulary = Vocabulary::new(meanings, self.of_model.clone(), &self.facts);
        let mut docs = Vec::from_iter(docs);
        // Each formula is whole in either form, so the work may end anywhere.
        let each = || docs.iter_mut().for_each(|doc| write(doc, is_definition, &mut vocabulary));
        halt::within(WRITING_BUDGET, each);
        docs.into_iter().for_each(|doc| doc.each_formula(&mut |e| vocabulary.with_known_labels(e)));
    }

    /// Names the sums that `doc` repeats, writes out the others, and gives each name's meaning.
    pub fn name_sums(&self, doc: &mut Doc) -> Vec<Line> {
        let formulas = doc.clone().abbreviated(&|_| false).formulas();
        let saving = |(k, sum): (usize, &Expr)| {
            let uses: u32 = formulas.iter().map(|formula| uses(formula, stand_in(k))).sum();
            (uses * (sum.weight() - NAME)).saturating_sub(sum.weight() + EXPLANATION)
        };
        let savings: Vec<u32> = self.sums.iter().enumerate().map(saving).collect();
        let mut taken: BTreeSet<Sym> = formulas.iter().flat_map(Expr::symbols).collect();
        let (mut written, mut lines) = (Values::new(), Vec::new());
        for (k, sum) in self.sums.iter().enumerate() {
            let mut name = sum.clone();
            if savings[k] > 0 && savings.iter().sum::<u32>() >= LEAST_SAVING {
                let is_free = |name: &Sym| !self.is_taken(*name) && !taken.contains(name);
                let short = (1..).map(|n| Sym::new(&format!("k{n}"))).find(is_free);
                if let Some(short) = short {
                    taken.insert(short);
                    lines.push(parts![short, " = ", std::mem::replace(&mut name, short.into())]);
                }
            }
            written.insert(stand_in(k), name);
        }
        if formulas.iter().any(|e| written.keys().any(|&name| e.has(name))) {
            doc.each_formula(&mut |e| e.subs(&written));
        }
        lines
    }
}

fn uses(formula: &Expr, name: Sym) -> u32 {
    match formula.as_symbol() {
        _ if !formula.has(name) => 0,
        Some(_) => 1,
        None => formula.children().into_iter().map(|part| uses(part, name)).sum(),
    }
}

fn write(doc: &mut Doc, is_definition: bool, vocabulary: &mut Vocabulary) {
    for block in &mut doc.0 {
        match block {
            Block::Line(line) => {
                let subject = match line.first() {
                    Some(Inline::Math(e)) => e.as_symbol(),
                    _ => None,
                };
                let is_definition =
                    is_definition || subject.is_some_and(|name| vocabulary.has(name));
                for inline in line {
                    match inline {
                        Inline::Math(e) if is_definition => *e = vocabulary.spelt_out(e),
                        Inline::Math(e) => match subject.filter(|&name| !e.has(name)) {
                            Some(name) => *e = vocabulary.formula_for(name, e),
                            None => *e = vocabulary.formula(e),
                        },
                        Inline::Cond(cond) => *cond = vocabulary.condition(cond),
                        _ => {}
                    }
                }
            }
            Block::Matrix(rows) => {
                rows.iter_mut().flatten().for_each(|e| *e = vocabulary.formula(e))
            }
            Block::Indented(inner) => write(inner, false, vocabulary),
            _ => {}
        }
    }
}
