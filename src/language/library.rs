//! What the language is told of its built-ins. It knows none of them by name.

use super::plan::FastPath;
use super::{Call, Result, Value, spelling};
use crate::algebra::Expr;
use crate::model::Dynamics;
use std::collections::BTreeSet;
use std::ops::RangeInclusive;

pub struct Library {
    /// Each topic with its built-ins, in the order of the manual.
    pub topics: &'static [(&'static str, &'static [Builtin])],
    /// The script with which `help` opens.
    pub introduction: &'static str,
}

pub struct Builtin {
    pub name: &'static str,
    pub signature: &'static str,
    pub help: &'static str,
    /// Statements that run in an empty workspace, one to a line.
    pub example: &'static str,
    pub arguments: RangeInclusive<usize>,
    pub options: Options,
    pub reads: Reads,
    pub extras: Extras,
    pub run: Run,
}

pub type Run = fn(&Call) -> Result<Value>;

#[derive(Clone, Copy)]
pub enum Options {
    Named(&'static [&'static str]),
    /// The user's own names, as in `subs(f, a = 1)`.
    Any,
}

pub const NO_OPTIONS: Options = Options::Named(&[]);

/// Refuses the kinds of model that a question does not answer. It is asked before the question.
pub type Admits = fn(Dynamics) -> Result<()>;

/// What an answer depends on.
#[derive(Clone, Copy)]
pub enum Reads {
    /// An elementary function or constant, which may stand in a parameter's value.
    Numbers,
    /// Its arguments and nothing else.
    Arguments,
    /// The equations at points: neither events nor initial values, and no state is in the answer.
    Points(Admits),
    /// Any part of the model.
    Model(Admits),
}

/// What few built-ins have.
#[derive(Clone, Copy)]
pub struct Extras {
    pub traits: &'static [Trait],
    /// What other systems call it, for "did you mean".
    pub other_names: &'static [&'static str],
    /// The options whose values are words, or formulas in a name of its own.
    pub word_options: &'static [&'static str],
    /// For a condition: numbers that show why it is true or false.
    pub evidence: Option<fn(&Call) -> Option<Exhibit>>,
    /// Why the option of this name has no effect, if it has none.
    pub idle_option: Option<fn(&str, &Asking) -> Option<&'static str>>,
    /// How a sweep asks it in many cells without evaluating it in each.
    pub fast_path: Option<FastPath>,
    /// A field of its answer that is found without the rest, when its bare name is asked for that.
    pub lone_field: Option<(&'static str, Run)>,
}

pub const NO_EXTRAS: Extras = Extras {
    traits: &[],
    other_names: &[],
    word_options: &[],
    evidence: None,
    idle_option: None,
    fast_path: None,
    lone_field: None,
};

/// Facts that let the language read a statement, and warn of what has no effect in it.
#[derive(Clone, Copy, PartialEq)]
pub enum Trait {
    /// Its bare name asks it, although it takes options of the user's naming.
    StandsAlone,
    GivesPoint,
    /// Its answer is an equilibrium of the model, which needs no check.
    GivesEquilibrium,
    /// The texts that its fast path can give.
    GivesWords(&'static [&'static str]),
    /// Its answer is compared with complex numbers.
    GivesComplex,
    /// It gives the length of the list that is its argument.
    Counts,
    IgnoresStart,
    /// It leaves the events out. The words say how: "is asked".
    IgnoresEvents(&'static str),
    /// Its answer has the names of the model and no others.
    KeepsNames,
    /// Its answer has the spectral variable in it.
    AddsSpectralVariable,
    /// The arguments after the first are variables, which may be new names.
    TakesVariables,
    /// New names may stand anywhere in it.
    TakesNewNames,
    /// Its options are values that go into its first argument.
    Substitutes,
    /// Its options give values to parameters, in the place of those that they have.
    Varies,
    /// Its answer writes out every value that is given.
    WritesValues,
    WritesFile,
    /// Its answer is a number such as R₀, in which other answers are written once it has a name.
    GivesThreshold,
    /// Its answer has the form that was asked for, so the user's names are not put into it.
    FixesForm,
    /// Its answer gives values to a parameter that it names, so no name that stands for a formula in
    /// that parameter is put into it: the threshold of β is not written β/R₀.
    SolvesForParameter,
    /// Its answer is a condition that shows its proof. Its name stays free for a parameter.
    Proves,
    /// Its argument is shown whole, however long.
    ShowsAll,
}

/// A few numbers, and the words that lead them in.
pub struct Exhibit {
    pub lead: &'static str,
    pub entries: Vec<Expr>,
    /// How many of them are worth showing.
    pub shown: usize,
}

/// The statement in which an option stands.
pub struct Asking<'a> {
    /// Whether the option is in the statement itself, and not in a definition that it names.
    pub is_written_here: bool,
    pub writes_file: bool,
    /// `None` if the model cannot be built.
    pub has_delays: &'a dyn Fn() -> Option<bool>,
}

impl Library {
    pub fn all(&self) -> impl Iterator<Item = &'static Builtin> + use<> {
        self.topics.iter().flat_map(|(_, table)| table.iter())
    }

    pub fn find(&self, name: &str) -> Option<&'static Builtin> {
        self.all().find(|builtin| builtin.name == name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    /// Whether the name is a function or constant that does not depend on the model.
    pub fn is_elementary(&self, name: &str) -> bool {
        self.find(name).is_some_and(Builtin::is_elementary)
    }

    pub fn stands_alone(&self, name: &str) -> bool {
        self.find(name).is_some_and(Builtin::stands_alone)
    }

    pub fn proves(&self, name: &str) -> bool {
        self.find(name).is_some_and(|builtin| builtin.has(Trait::Proves))
    }

    /// The options, of any built-in, whose values are not evaluated as they stand.
    pub fn word_options(&self) -> BTreeSet<&'static str> {
        self.all().flat_map(|builtin| builtin.extras.word_options).copied().collect()
    }

    /// The built-in that an unknown name was probably meant to be.
    pub fn suggestion(&self, name: &str) -> Option<&'static str> {
        let renamed = self.all().find(|builtin| builtin.extras.other_names.contains(&name));
        let names = self.all().map(|builtin| builtin.name).filter(|ours| ours.len() > 2);
        renamed.map(|builtin| builtin.name).or_else(|| spelling::closest(name, names))
    }
}

impl Builtin {
    /// A function of one argument, with no options.
    pub const fn of_one(
        [name, signature, help, example]: [&'static str; 4],
        reads: Reads,
        run: Run,
    ) -> Self {
        let (arguments, options, extras) = (1..=1, NO_OPTIONS, NO_EXTRAS);
        Self { name, signature, help, example, arguments, options, reads, extras, run }
    }

    pub const fn also_called(mut self, other_names: &'static [&'static str]) -> Self {
        self.extras.other_names = other_names;
        self
    }

    pub const fn with_traits(mut self, traits: &'static [Trait]) -> Self {
        self.extras.traits = traits;
        self
    }

    pub const fn with_fast_path(mut self, fast_path: FastPath) -> Self {
        self.extras.fast_path = Some(fast_path);
        self
    }

    /// Refuses a kind of model that it does not answer.
    pub fn admit(&self, dynamics: Dynamics) -> Result<()> {
        match self.reads {
            Reads::Points(admits) | Reads::Model(admits) => admits(dynamics),
            Reads::Numbers | Reads::Arguments => Ok(()),
        }
    }

    pub fn has(&self, wanted: Trait) -> bool {
        self.extras.traits.contains(&wanted)
    }

    pub fn is_elementary(&self) -> bool {
        matches!(self.reads, Reads::Numbers)
    }

    pub fn reads_model(&self) -> bool {
        matches!(self.reads, Reads::Points(_) | Reads::Model(_))
    }

    /// Whether its answer may have states in it that its arguments have not.
    pub fn may_give_states(&self) -> bool {
        matches!(self.reads, Reads::Model(_))
    }

    pub fn reads_start(&self) -> bool {
        matches!(self.reads, Reads::Model(_)) && !self.has(Trait::IgnoresStart)
    }

    /// How it is asked without the events, in words, if it neither applies nor refuses them.
    pub fn ignoring_events(&self) -> Option<&'static str> {
        let stated = self.extras.traits.iter().find_map(|one| match one {
            Trait::IgnoresEvents(how) => Some(*how),
            _ => None,
        });
        stated.or(matches!(self.reads, Reads::Points(_)).then_some("is asked"))
    }

    /// Whether its bare name asks the question. Any other built-in's name is free for a parameter.
    pub fn stands_alone(&self) -> bool {
        *self.arguments.start() == 0 && matches!(self.options, Options::Named(_))
            || self.has(Trait::StandsAlone)
    }
}
