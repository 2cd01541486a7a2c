//! The fast route of a sweep: the expression is turned once into steps on machine intervals.
//!
//! The planner knows the operators of the language. A built-in takes part by a [`FastPath`] in its
//! row. A step that meets any doubt gives `None`, and that cell is evaluated in the ordinary way,
//! so a plan changes speed and never answers.

mod enclosure;
mod environment;
mod grid;
mod planner;

pub use enclosure::Enclosure;
pub use environment::Environment;
pub use grid::{GridAxis, ValueGrid};
pub use planner::Planner;

use super::Scope;
use super::library::Builtin;
use super::shared::lock;
use crate::algebra::Bounds;
use crate::syntax::source::Span;
use crate::syntax::tree::{Binding, Node, Target};
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// How many notes a sweep passes on from its cells, and how many warnings.
pub const MOST_NOTES: usize = 3;

/// Plans a use of a built-in. `None` leaves every cell to the ordinary evaluation.
pub type FastPath = fn(&mut Planner, &Query) -> Option<PlanStep>;

/// Gives a value in one cell; `None` leaves that cell to the ordinary evaluation.
pub type PlanStep = Arc<dyn Fn(&GridPoint) -> Option<Enclosure> + Send + Sync>;

/// One use of a built-in.
pub struct Query<'a> {
    pub builtin: &'static Builtin,
    /// What names mean in the arguments.
    pub names: &'a Environment,
    pub arguments: &'a [Node],
    pub options: &'a [Binding],
    pub span: &'a Span,
    pub wanted: Wanted<'a>,
}

/// What is read from the answer.
#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    Whole,
    Field(&'a str),
    /// How many entries it has.
    Count,
    /// Its value at an argument, as in `s(20)`, which is written among names of its own.
    At(&'a Node, &'a Environment),
}

impl<'a> Query<'a> {
    /// The arguments, if there are no options and the whole answer is wanted.
    pub fn plain(&self) -> Option<&'a [Node]> {
        matches!((self.wanted, self.options), (Wanted::Whole, [])).then_some(self.arguments)
    }

    /// The arguments and the field that is wanted, if there are no options.
    pub fn field(&self) -> Option<(&'a [Node], &'a str)> {
        match (self.wanted, self.options) {
            (Wanted::Field(name), []) => Some((self.arguments, name)),
            _ => None,
        }
    }
}

/// One cell, as the steps see it.
pub struct GridPoint<'a> {
    pub grid: &'a ValueGrid,
    pub cell: usize,
    /// The value on each axis.
    pub values: &'a [Bounds],
    /// The results of each batch, and the place of this cell among them.
    batches: (&'a [Vec<Option<Batched>>], usize),
    noted: &'a Noted,
}

impl GridPoint<'_> {
    /// Asks for the notes and warnings of this cell, which only the ordinary evaluation words.
    pub fn calls_for_note(&self) {
        let mut cells = lock(&self.noted.0);
        cells.insert(self.cell);
        if cells.len() > MOST_NOTES {
            cells.pop_last();
        }
    }
}

/// The first few cells that call for a note.
#[derive(Default)]
struct Noted(Mutex<BTreeSet<usize>>);

/// The result in one of many cells that were computed together.
pub struct Batched {
    pub value: Enclosure,
    pub calls_for_note: bool,
}

type BatchWork = Box<dyn Fn(&ValueGrid, Range<usize>) -> Vec<Option<Batched>> + Send + Sync>;

pub struct Plan {
    root: PlanStep,
    batches: Vec<BatchWork>,
    /// Whether it asks about the model, and is not just a formula.
    pub asks_model: bool,
    /// Whether its intervals hold the error of a method, which evaluating again would not lessen.
    pub is_approximate: bool,
    noted: Noted,
}

impl Plan {
    pub fn new(scope: &Scope, grid: &ValueGrid, node: &Node) -> Option<Self> {
        // A plan compiles the model once, but one that reads an initial value changes with it.
        let moves_start = grid.axes.iter().any(|axis| matches!(axis.target, Target::Initial(_)));
        if grid.axes.iter().any(|axis| axis.floats.is_none())
            || moves_start && scope.reads_initial_values()
        {
            return None;
        }
        let mut planner = Planner::new(grid);
        let names = Environment { scope: grid.open_scope(scope).ok()?, locals: Vec::new() };
        let root = planner.step(node, &names)?;
        let Planner { batches, asks_model, is_approximate, .. } = planner;
        Some(Self { root, batches, asks_model, is_approximate, noted: Noted::default() })
    }

    pub fn has_batches(&self) -> bool {
        !self.batches.is_empty()
    }

    pub fn take_noted_cells(&self) -> BTreeSet<usize> {
        std::mem::take(&mut lock(&self.noted.0))
    }

    /// The results for some cells; `None` where the plan cannot tell.
    pub fn cells(
        &self,
        grid: &ValueGrid,
        cells: Range<usize>,
    ) -> impl Iterator<Item = Option<Enclosure>> {
        let batches: Vec<_> = self.batches.iter().map(|work| work(grid, cells.clone())).collect();
        let mut values = Vec::new();
        cells.enumerate().map(move |(place, cell)| {
            values.clear();
            values.extend(grid.floats(cell).map(Bounds::rounded));
            let batches = (&batches[..], place);
            (self.root)(&GridPoint { grid, cell, values: &values, batches, noted: &self.noted })
        })
    }
}

pub fn constant(value: Enclosure) -> Option<PlanStep> {
    Some(Arc::new(move |_| Some(value.clone())))
}

/// `f` of the result of a step, unless that has failed.
pub fn then(
    step: PlanStep,
    f: impl Fn(Enclosure, &GridPoint) -> Option<Enclosure> + Send + Sync + 'static,
) -> Option<PlanStep> {
    Some(Arc::new(move |site| match step(site)? {
        failed @ Enclosure::Failed(_) => Some(failed),
        value => f(value, site),
    }))
}

/// `f` of the results of several steps, unless one has failed.
pub fn joined(
    steps: Vec<PlanStep>,
    f: impl Fn(&[Enclosure]) -> Option<Enclosure> + Send + Sync + 'static,
) -> Option<PlanStep> {
    Some(Arc::new(move |site| {
        let mut values = smallvec::SmallVec::<[Enclosure; 4]>::new();
        for step in &steps {
            match step(site)? {
                failed @ Enclosure::Failed(_) => return Some(failed),
                value => values.push(value),
            }
        }
        f(&values)
    }))
}
