//! The fast route of a sweep: the expression is turned once into steps on machine intervals.
//!
//! Only what is listed here and in `questions` has a plan. A step that meets any doubt gives
//! `None`, and that cell is evaluated in the ordinary way, so a plan changes speed and never answers.

mod questions;
mod quick;
mod runs;

use super::cell::Cell;
use super::grid::Grid;
use crate::algebra::{Bounds, Expr, Sym};
use crate::compile::{Input, Lowering};
use crate::language::shared::lock;
use crate::language::{Scope, Value};
use crate::syntax::tree::{Binding, Connective, Node, NodeKind, Target};
use quick::Quick;
use runs::{Finals, Reading, Run};
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// Definitions are written out in a plan, so it can be far larger than its text.
const MOST_STEPS: usize = 1000;
/// A result is kept if its interval is this narrow beside its size, as ten digits are printed.
const TIGHT: f64 = 1e-10;

/// One cell, as the steps see it.
struct Site<'a> {
    grid: &'a Grid,
    cell: usize,
    /// The value on each axis.
    values: &'a [Bounds],
    /// The final states of each run, and the place of this cell among them.
    finals: (&'a [Finals], usize),
    noted: &'a Noted,
}

type Step = Arc<dyn Fn(&Site) -> Option<Quick> + Send + Sync>;

pub struct Plan {
    root: Step,
    runs: Vec<Run>,
    /// Whether it asks about the model, and is not just a formula.
    pub asks: bool,
    simulates: bool,
    pub noted: Noted,
}

/// The first few cells whose runs call for a note. Only the ordinary evaluation words it.
#[derive(Default)]
pub struct Noted(Mutex<BTreeSet<usize>>);

impl Noted {
    fn add(&self, cell: usize) {
        let mut cells = lock(&self.0);
        cells.insert(cell);
        if cells.len() > super::MOST_REMARKS {
            cells.pop_last();
        }
    }

    pub fn take(&self) -> BTreeSet<usize> {
        std::mem::take(&mut lock(&self.0))
    }
}

struct Planner {
    /// The symbol of each axis.
    symbols: Vec<Sym>,
    runs: Vec<Run>,
    steps: usize,
    asks: bool,
    simulates: bool,
}

/// The meaning of names at one place in the expression.
#[derive(Clone)]
struct Names {
    scope: Scope,
    /// The arguments of the function that is being written out.
    locals: Vec<(String, Step)>,
}

impl Plan {
    pub fn new(scope: &Scope, grid: &Grid, node: &Node) -> Option<Self> {
        // A plan compiles the model once, but one that reads an initial value changes with it.
        let moves_start = grid.axes.iter().any(|axis| matches!(axis.target, Target::Initial(_)));
        if grid.axes.iter().any(|axis| axis.floats.is_none())
            || moves_start && scope.reads_initial_values()
        {
            return None;
        }
        let symbols = grid.axes.iter().map(|axis| axis.symbol()).collect();
        let mut planner =
            Planner { symbols, runs: Vec::new(), steps: 0, asks: false, simulates: false };
        let names = Names { scope: grid.open_scope(scope).ok()?, locals: Vec::new() };
        let root = planner.step(node, &names)?;
        Some(Self {
            root,
            runs: planner.runs,
            asks: planner.asks,
            simulates: planner.simulates,
            noted: Noted::default(),
        })
    }

    pub fn uses_lanes(&self) -> bool {
        !self.runs.is_empty()
    }

    /// The results for some cells; `None` where the plan cannot tell.
    pub fn cells(&self, grid: &Grid, cells: Range<usize>) -> impl Iterator<Item = Option<Cell>> {
        let finals: Vec<Finals> =
            self.runs.iter().map(|run| run.finals(grid, cells.clone())).collect();
        // The error of a simulation is the solver's, which evaluating again would not lessen.
        let (mut values, tightness) = (Vec::new(), if self.simulates { f64::MAX } else { TIGHT });
        cells.enumerate().map(move |(place, cell)| {
            values.clear();
            values.extend(grid.floats(cell).map(Bounds::rounded));
            (self.root)(&Site {
                grid,
                cell,
                values: &values,
                finals: (&finals, place),
                noted: &self.noted,
            })?
            .cell(tightness)
        })
    }
}

fn constant(value: Quick) -> Option<Step> {
    Some(Arc::new(move |_| Some(value.clone())))
}

/// `f` of the result of a step, unless that has failed.
fn then(
    step: Step,
    f: impl Fn(Quick, &Site) -> Option<Quick> + Send + Sync + 'static,
) -> Option<Step> {
    Some(Arc::new(move |site| match step(site)? {
        failed @ Quick::Failed(_) => Some(failed),
        value => f(value, site),
    }))
}

/// `f` of the results of several steps, unless one has failed.
fn joined(
    steps: Vec<Step>,
    f: impl Fn(&[Quick]) -> Option<Quick> + Send + Sync + 'static,
) -> Option<Step> {
    Some(Arc::new(move |site| {
        let mut values = smallvec::SmallVec::<[Quick; 4]>::new();
        for step in &steps {
            match step(site)? {
                failed @ Quick::Failed(_) => return Some(failed),
                value => values.push(value),
            }
        }
        f(&values)
    }))
}

impl Names {
    /// Whether the name is free to mean a built-in.
    fn is_free(&self, name: &str) -> bool {
        !self.is_bound(name) && !self.scope.definitions().defines(name)
    }

    /// Whether a `with`, an axis or a function's argument hides any definition of the name.
    fn is_bound(&self, name: &str) -> bool {
        self.scope.is_bound(name) || self.locals.iter().any(|(local, _)| local == name)
    }

    /// What an expression stands for, past its brackets, `with` clauses and definitions.
    fn resolve(&self, node: &Node) -> Option<(Self, Node)> {
        if !self.locals.is_empty() {
            // The scope does not know the arguments, so only a definition can be looked into.
            match &node.bare().kind {
                NodeKind::With(..) => return None,
                NodeKind::Name(name) if !self.is_bound(name) => {}
                _ => return Some((self.clone(), node.bare().clone())),
            }
        }
        let (scope, node) = self.scope.resolve(node).ok()?;
        Some((Self { scope, locals: Vec::new() }, node))
    }

    /// The built-in that a node calls, with its arguments and options.
    fn call<'a>(&self, node: &'a Node) -> Option<(&'a str, &'a [Node], &'a [Binding])> {
        let (name, arguments, options) = match &node.kind {
            NodeKind::Call { callee, arguments, options } => {
                (callee.as_name()?, &arguments[..], &options[..])
            }
            _ => (node.as_name()?, &[][..], &[][..]),
        };
        self.is_free(name).then_some((name, arguments, options))
    }
}

impl Planner {
    fn steps<'a>(
        &mut self,
        nodes: impl IntoIterator<Item = &'a Node>,
        names: &Names,
    ) -> Option<Vec<Step>> {
        nodes.into_iter().map(|node| self.step(node, names)).collect()
    }

    fn step(&mut self, node: &Node, names: &Names) -> Option<Step> {
        self.steps = Some(self.steps + 1).filter(|steps| *steps < MOST_STEPS)?;
        let (names, node) = &names.resolve(node)?;
        let fold = |parts: &[(bool, Node)],
                    planner: &mut Self,
                    combine: fn(Bounds, bool, Bounds) -> Bounds| {
            let inverted: Vec<bool> = parts.iter().map(|(inverted, _)| *inverted).collect();
            joined(planner.steps(parts.iter().map(|(_, part)| part), names)?, move |values| {
                let mut rest = values.iter().zip(&inverted).skip(1);
                Quick::of(rest.try_fold(values[0].real()?, |a, (b, &inverted)| {
                    Some(combine(a, inverted, b.real()?))
                })?)
            })
        };
        match &node.kind {
            NodeKind::Name(name)
                if let Some((_, step)) = names.locals.iter().find(|(local, _)| local == name) =>
            {
                Some(step.clone())
            }
            NodeKind::Name(name) if name == "none" && names.is_free(name) => constant(Quick::None),
            NodeKind::Name(name) if name == "pi" || !names.is_free(name) => {
                self.formula(&names.scope.scalar(node).ok()?)
            }
            NodeKind::Number(_) => self.formula(&names.scope.scalar(node).ok()?),
            NodeKind::Text(text) => {
                constant(Quick::Word(questions::WORDS.into_iter().find(|word| word == text)?))
            }
            NodeKind::Point(items) => joined(self.steps(items, names)?, |values| {
                values.iter().map(Quick::real).collect::<Option<_>>().map(Quick::Point)
            }),
            NodeKind::List(items) => {
                joined(self.steps(items, names)?, |values| Some(Quick::List(values.into())))
            }
            NodeKind::Negate(inner) => {
                then(self.step(inner, names)?, |x, _| Quick::of(x.real()?.neg()))
            }
            NodeKind::Sum(terms) => {
                fold(terms, self, |a, minus, b| if minus { a.sub(b) } else { a.add(b) })
            }
            NodeKind::Product(factors) => {
                fold(factors, self, |a, divides, b| a.mul(if divides { b.inverse() } else { b }))
            }
            NodeKind::Power(base, exponent) => self.power(base, exponent, names),
            NodeKind::Index(list, index) => {
                joined(self.steps([&**list, index], names)?, |values| {
                    let place = values[1]
                        .real()
                        .filter(|x| x.width() == 0.0 && x.lo >= 1.0 && x.lo.fract() == 0.0)?;
                    values[0].clone().items()?.into_iter().nth(place.lo as usize - 1)
                })
            }
            NodeKind::Field(owner, field) => self.field(owner, &field.text, names),
            NodeKind::Compare(first, rest) => {
                let comparisons: Vec<_> = rest.iter().map(|(comparison, _)| *comparison).collect();
                joined(
                    self.steps(
                        [&**first].into_iter().chain(rest.iter().map(|(_, side)| side)),
                        names,
                    )?,
                    move |sides| {
                        let mut links = sides.windows(2).zip(&comparisons);
                        links
                            .try_fold(true, |all, (pair, &how)| {
                                Some(pair[0].compare(how, &pair[1])? && all)
                            })
                            .map(Quick::Truth)
                    },
                )
            }
            NodeKind::Not(inner) => {
                then(self.step(inner, names)?, |x, _| Some(Quick::Truth(!x.truth()?)))
            }
            // Later parts may rely on earlier ones, so they wait for them.
            NodeKind::Logic(connective @ (Connective::And | Connective::Or), parts) => {
                let decisive = *connective == Connective::Or;
                let last = constant(Quick::Truth(!decisive))?;
                self.steps(parts, names)?.into_iter().try_rfold(last, |rest, part| {
                    then(
                        part,
                        move |x, site| if x.truth()? == decisive { Some(x) } else { rest(site) },
                    )
                })
            }
            NodeKind::Name(_) | NodeKind::Call { .. } => self.call(node, names),
            _ => None,
        }
    }

    /// A formula in the symbols of the axes.
    fn formula(&self, formula: &Expr) -> Option<Step> {
        if let Some(axis) =
            self.symbols.iter().position(|&symbol| formula.as_symbol() == Some(symbol))
        {
            return Some(Arc::new(move |site| Some(Quick::Real(site.values[axis]))));
        }
        let mut lowering = Lowering::default();
        lowering.bind_all(&self.symbols, Input::Parameter);
        let program = lowering.finish(std::slice::from_ref(formula)).ok()?;
        match formula.is_constant() {
            true if formula.as_integer().is_none() => constant(Quick::of(formula.bounds())?),
            true => constant(Quick::of(program.enclose(&[], &[], &[])[0])?),
            false => {
                Some(Arc::new(move |site| Quick::of(program.enclose(&[], &[], site.values)[0])))
            }
        }
    }

    fn power(&mut self, base: &Node, exponent: &Node, names: &Names) -> Option<Step> {
        joined(self.steps([base, exponent], names)?, |values| {
            let (base, exponent) = (values[0].real()?, values[1].real()?);
            match exponent.width() == 0.0 && exponent.lo.fract() == 0.0 && exponent.lo != 0.0 {
                true => Quick::of(base.powi(exponent.lo as i64)),
                false => Quick::of(base.pow(exponent)).filter(|_| base.lo > 0.0),
            }
        })
    }

    fn call(&mut self, node: &Node, names: &Names) -> Option<Step> {
        let Some((name, arguments, options)) = names.call(node) else {
            return self.application(node, names);
        };
        match (name, arguments, options) {
            (_, [argument], []) if let Some(f) = quick::function(name) => {
                then(self.step(argument, names)?, move |x, _| x.map(&f))
            }
            ("min" | "max", [_, ..], []) => {
                let pick = if name == "min" { Bounds::min } else { Bounds::max };
                joined(self.steps(arguments, names)?, move |values| {
                    let items = if let [only] = values { only.clone().items() } else { None };
                    let reals = items.as_deref().unwrap_or(values).iter().map(Quick::real);
                    Quick::of(reals.reduce(|a, b| Some(pick(a?, b?)))??)
                })
            }
            ("if", [condition, a, b], []) => {
                let (a, b) = (self.step(a, names)?, self.step(b, names)?);
                then(
                    self.step(condition, names)?,
                    move |holds, site| if holds.truth()? { a(site) } else { b(site) },
                )
            }
            (_, _, []) => self.question(name, arguments, names),
            _ => None,
        }
    }

    /// One of the user's functions, an initial value, or a solution at a time.
    fn application(&mut self, node: &Node, names: &Names) -> Option<Step> {
        let NodeKind::Call { callee, arguments, options } = &node.kind else { return None };
        let (definitions, name) =
            (names.scope.definitions(), callee.as_name().filter(|name| !names.is_bound(name)));
        match (name.and_then(|name| definitions.names.get(name)), &arguments[..]) {
            _ if !options.is_empty() => None,
            (Some(function), _)
                if function.arguments.len() == arguments.len()
                    && !names.scope.is_of_time(function) =>
            {
                let locals =
                    function.arguments.iter().cloned().zip(self.steps(arguments, names)?).collect();
                let strict = self.steps(arguments, names)?;
                let body = self.step(
                    &function.body,
                    &Names { scope: names.scope.with_locals(Vec::new()), locals },
                )?;
                // An argument that fails fails the call, whether or not the body uses it.
                then(joined(strict, |_| Some(Quick::None))?, move |_, site| body(site))
            }
            (_, [Node { kind: NodeKind::Number(_), .. }])
                if name.is_some_and(|name| definitions.is_state(name)) =>
            {
                let Ok(Value::Scalar(initial)) = names.scope.eval(node) else { return None };
                self.formula(&initial)
            }
            (_, [time]) => self.run(callee, Reading::At(time), names),
            _ => None,
        }
    }
}
