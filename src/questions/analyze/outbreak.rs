//! The reproduction number around which the analysis of an epidemic is organised.

use crate::algebra::{Expr, Func, Kind, Sym};
use crate::analysis::equilibria::Solution;
use crate::analysis::reproduction::{
    Choices, Clue, Epidemic, Infected, Reproduction, infected_states, unknown_start,
};
use crate::halt;
use crate::language::describe::{InNames, chain, decimal, truth_line};
use crate::language::doc::{Block, Doc, Inline, enclosed, parts};
use crate::language::prose::listed;
use crate::language::{Scope, Setting};

/// The work for R₀ with one choice of the infected states, and how many choices are tried.
const CHOICE_BUDGET: u64 = 10_000_000;
const MOST_CHOICES: usize = 3;
/// How users write R₀. The first that is free is ours.
const NAMES: &[&str] = &["R0", "R_0", "Rn"];

pub struct Outbreak {
    infected: Infected,
    reproduction: Reproduction,
    /// The user's own name for an R₀, and how it compares.
    own: Option<(Sym, Agreement)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Agreement {
    Equal,
    /// It counts a whole cycle through host and vector as one generation.
    Square,
    Different,
}

impl Outbreak {
    /// `None` unless the model looks like an epidemic, and has an R₀.
    pub fn of(scope: &Scope, setting: &Setting) -> Option<Self> {
        let Setting { model, values, facts } = setting;
        let own =
            scope.named_formulas().into_iter().find(|(name, _)| NAMES[..2].contains(&name.name()));
        let mut choices = infected_states(model, facts);
        choices.retain(|choice| choice.clue != Clue::Contact || own.is_some());
        let initial =
            || model.states.iter().map(|&state| scope.initial(state).ok().flatten()).collect();
        let mut first = None;
        for infected in choices.into_iter().take(MOST_CHOICES) {
            let epidemic = Epidemic { model, values, infected: &infected.states, facts };
            let choices = Choices { allows_unknown_size: true, ..Choices::default() };
            let find = || epidemic.reproduction_number(choices, &initial).ok();
            let found = halt::within(CHOICE_BUDGET, find).flatten();
            let Some(reproduction) = found.filter(|found| !found.number.is_zero()) else {
                continue;
            };
            let own = own.as_ref().map(|(name, formula)| {
                let is = |ours: Expr| facts.vanishes(&(formula.subs(values) - ours));
                let agreement = match &reproduction.number {
                    number if is(number.clone()) => Agreement::Equal,
                    number if is(number.powi(2)) => Agreement::Square,
                    _ => Agreement::Different,
                };
                (*name, agreement)
            });
            let found = Self { infected, reproduction, own };
            if !matches!(own, Some((_, Agreement::Different))) {
                return Some(found);
            }
            first.get_or_insert(found);
        }
        first
    }

    /// Whether the model's own names show that it is about a disease.
    fn is_disease(&self) -> bool {
        self.infected.clue == Clue::Names
    }

    /// If there is just one.
    pub fn disease_free(&self) -> Option<&[Expr]> {
        if let [only] = &self.reproduction.disease_free[..] { Some(only) } else { None }
    }

    /// The user's name for an R₀ that is not this one.
    pub fn rival(&self) -> Option<Sym> {
        self.own.filter(|(_, agreement)| *agreement == Agreement::Different).map(|(name, _)| name)
    }

    /// What an author calls this equilibrium.
    pub fn kind_of(&self, solution: &Solution, states: &[Sym]) -> Option<&'static str> {
        let mut own = states
            .iter()
            .zip(&solution.point)
            .filter(|(state, _)| self.infected.states.contains(state));
        self.is_disease()
            .then(|| if own.all(|(_, c)| c.is_zero()) { "disease-free" } else { "endemic" })
    }

    /// The names that are to be introduced, R₀ last, each with its meaning in the `general` formula.
    pub fn names(&self, in_names: &InNames) -> Vec<(Sym, Expr)> {
        let (number, glossary) = (&self.reproduction.number, &in_names.glossary);
        if let Some((name, Agreement::Equal | Agreement::Square)) = self.own {
            return glossary.known.iter().filter(|(own, _)| *own == name).cloned().collect();
        }
        let (mut strains, mut pending) = (Vec::new(), vec![number]);
        while let Some(part) = pending.pop() {
            match part.kind() {
                Kind::Call(Func::Max, parts) => pending.extend(parts.iter().rev()),
                _ => strains.push(part.clone()),
            }
        }
        let mut free =
            (1..).map(|k| Sym::new(&format!("R{k}"))).filter(|&name| !glossary.is_taken(name));
        let of_strain = |strain: Expr| match glossary.name_of(&strain) {
            Some(name) => Some((name, strain)),
            None => Some((free.next()?, strain)),
        };
        let mut names: Vec<(Sym, Expr)> = match strains.len() {
            1 => Vec::new(),
            _ => strains.into_iter().filter_map(of_strain).collect(),
        };
        let name = glossary
            .name_of(number)
            .unwrap_or_else(|| Sym::unused(NAMES, |name| glossary.is_taken(name)));
        names.push((name, number.clone()));
        names
    }

    /// `names` are those of the answer with the parameters as names, if there is one.
    pub fn section(&self, general: &Self, names: &[(Sym, Expr)], in_names: &InNames) -> Doc {
        let mut doc = Doc(vec![Block::Heading("Basic reproduction number".into())]);
        for (name, formula) in names {
            let number = formula.subs(&in_names.example);
            let number = (number.is_constant() && number != *formula).then(|| decimal(&number));
            doc.line(chain([(*name).into(), formula.clone()].into_iter().chain(number)));
        }
        let (found, faint) = (&general.reproduction, |text: String| Inline::Faint(text));
        let states = listed(&self.infected.states);
        let mut below = Doc::default();
        let lead = match general.own {
            Some((_, Agreement::Square)) => "the square of the radius",
            _ => "the radius",
        };
        let points = found
            .disease_free
            .iter()
            .map(|point| enclosed("(", point.iter().map(|c| parts![c.clone()]), ")"));
        let points: Vec<_> = points.collect();
        below.line(
            [
                parts![faint(format!("{lead} of the next-generation matrix of {states} at "))],
                points.join(&faint(" or ".into())),
            ]
            .concat(),
        );
        let starts = in_names.states.iter().map(|&state| unknown_start(state));
        let sizes: Vec<Sym> = starts.filter(|&size| found.number.has(size)).collect();
        if !sizes.is_empty() {
            below.aside(format!(
                "the population is closed, with {} susceptible before any infection",
                listed(sizes)
            ));
        }
        for flows in found.split.iter().filter(|flows| !flows.new.is_zero()) {
            below.line(parts![faint(format!("new cases in {}: ", flows.state)), flows.new.clone()]);
        }
        if found.provided.known().is_none() {
            below.line(
                [parts![faint("provided that ".into())], truth_line(&found.provided)].concat(),
            );
        }
        if let Some(name) = general.rival() {
            below.line(parts![Inline::Bad(format!(
                "This is not shown to equal the {name} that you defined."
            ))]);
        }
        doc.indented(below);
        doc
    }

    /// Whether `general`, with the values put in, gives this R₀ for the same states.
    pub fn follows_from(&self, general: &Self, in_names: &InNames) -> bool {
        self.infected.states == general.infected.states
            && in_names.agrees(&general.reproduction.number, &self.reproduction.number)
    }
}
