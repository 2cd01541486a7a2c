//! From an expression to steps: the operators of the language, and the user's own functions.

use super::{
    BatchWork, Batched, Enclosure, Environment, PlanStep, Query, ValueGrid, Wanted, constant,
    joined, then,
};
use crate::algebra::{Bounds, Expr, Sym};
use crate::compile::{Input, Lowering};
use crate::language::library::{Builtin, Trait};
use crate::language::{Setting, Value};
use crate::syntax::tree::{Connective, Node, NodeKind};
use std::ops::Range;
use std::sync::Arc;

/// Definitions are written out in a plan, so it can be far larger than its text.
const MOST_STEPS: usize = 1000;

pub struct Planner {
    /// The symbol of each axis.
    pub symbols: Vec<Sym>,
    steps: usize,
    pub(super) batches: Vec<BatchWork>,
    pub(super) asks_model: bool,
    pub(super) is_approximate: bool,
}

impl Planner {
    pub(super) fn new(grid: &ValueGrid) -> Self {
        let symbols = grid.axes.iter().map(|axis| axis.symbol()).collect();
        Self { symbols, steps: 0, batches: Vec::new(), asks_model: false, is_approximate: false }
    }

    /// The model at the values that do not vary, if it has no events and nothing else in it is open.
    pub fn setting(&mut self, names: &Environment) -> Option<Setting> {
        self.asks_model = true;
        let setting = names.scope.setting().ok()?;
        let known = |name| setting.values.contains_key(name) || self.symbols.contains(name);
        (setting.model.events.is_empty() && setting.model.parameters().iter().all(known))
            .then_some(setting)
    }

    /// Says that a step solves the model by a numerical method, whose error its intervals hold.
    pub fn approximates_model(&mut self) {
        (self.asks_model, self.is_approximate) = (true, true);
    }

    /// A step whose results `work` gives for many cells at once, as vector lanes need.
    pub fn batched(
        &mut self,
        work: impl Fn(&ValueGrid, Range<usize>) -> Vec<Option<Batched>> + Send + Sync + 'static,
    ) -> PlanStep {
        let batch = self.batches.len();
        self.batches.push(Box::new(work));
        Arc::new(move |site| {
            let found = site.batches.0[batch][site.batches.1].as_ref()?;
            if found.calls_for_note {
                site.calls_for_note();
            }
            Some(found.value.clone())
        })
    }

    /// A function of one argument, which `f` computes from the real and the imaginary part of
    /// each number in it.
    pub fn entrywise(
        &mut self,
        query: &Query,
        f: impl Fn(Bounds, Option<Bounds>) -> Option<Bounds> + Send + Sync + 'static,
    ) -> Option<PlanStep> {
        let [argument] = query.plain()? else { return None };
        then(self.step(argument, query.names)?, move |x, _| x.map(&f))
    }

    /// What is wanted of the built-in that `node` stands for, by that built-in's fast path.
    pub fn read(&mut self, node: &Node, wanted: Wanted, names: &Environment) -> Option<PlanStep> {
        let (names, node) = names.resolve(node)?;
        self.ask(&names.query(&node, wanted)?)
    }

    fn ask(&mut self, query: &Query) -> Option<PlanStep> {
        query.builtin.admit(query.names.scope.definitions().dynamics).ok()?;
        query.builtin.extras.fast_path?(self, query)
    }

    pub fn steps<'a>(
        &mut self,
        nodes: impl IntoIterator<Item = &'a Node>,
        names: &Environment,
    ) -> Option<Vec<PlanStep>> {
        nodes.into_iter().map(|node| self.step(node, names)).collect()
    }

    pub fn step(&mut self, node: &Node, names: &Environment) -> Option<PlanStep> {
        self.steps += 1;
        if self.steps >= MOST_STEPS {
            return None;
        }
        let (names, node) = &names.resolve(node)?;
        let fold = |parts: &[(bool, Node)],
                    planner: &mut Self,
                    combine: fn(Bounds, bool, Bounds) -> Bounds| {
            let inverted: Vec<bool> = parts.iter().map(|(inverted, _)| *inverted).collect();
            joined(planner.steps(parts.iter().map(|(_, part)| part), names)?, move |values| {
                let mut rest = values.iter().zip(&inverted).skip(1);
                Enclosure::of(rest.try_fold(values[0].real()?, |a, (b, &inverted)| {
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
            NodeKind::Name(name) if name == "none" && names.is_free(name) => {
                constant(Enclosure::None)
            }
            NodeKind::Name(name) if !names.is_free(name) => {
                self.formula(&names.scope.scalar(node).ok()?)
            }
            NodeKind::Number(_) => self.formula(&names.scope.scalar(node).ok()?),
            NodeKind::Text(text) => constant(Enclosure::Word(
                names.scope.library().all().flat_map(words).find(|word| *word == text)?,
            )),
            NodeKind::Point(items) => joined(self.steps(items, names)?, |values| {
                values.iter().map(Enclosure::real).collect::<Option<_>>().map(Enclosure::Point)
            }),
            NodeKind::List(items) => {
                joined(self.steps(items, names)?, |values| Some(Enclosure::List(values.into())))
            }
            NodeKind::Negate(inner) => {
                then(self.step(inner, names)?, |x, _| Enclosure::of(x.real()?.neg()))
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
                            .map(Enclosure::Truth)
                    },
                )
            }
            NodeKind::Not(inner) => {
                then(self.step(inner, names)?, |x, _| Some(Enclosure::Truth(!x.truth()?)))
            }
            // Later parts may rely on earlier ones, so they wait for them.
            NodeKind::Logic(connective @ (Connective::And | Connective::Or), parts) => {
                let decisive = *connective == Connective::Or;
                let last = constant(Enclosure::Truth(!decisive))?;
                self.steps(parts, names)?.into_iter().try_rfold(last, |rest, part| {
                    then(
                        part,
                        move |x, site| if x.truth()? == decisive { Some(x) } else { rest(site) },
                    )
                })
            }
            NodeKind::Name(_) | NodeKind::Call { .. } => match names.query(node, Wanted::Whole) {
                Some(query) => self.ask(&query),
                None => self.application(node, names),
            },
            _ => None,
        }
    }

    /// A formula in the symbols of the axes.
    pub fn formula(&self, formula: &Expr) -> Option<PlanStep> {
        if let Some(axis) =
            self.symbols.iter().position(|&symbol| formula.as_symbol() == Some(symbol))
        {
            return Some(Arc::new(move |site| Some(Enclosure::Real(site.values[axis]))));
        }
        let mut lowering = Lowering::default();
        lowering.bind_all(&self.symbols, Input::Parameter);
        let program = lowering.finish(std::slice::from_ref(formula)).ok()?;
        match formula.is_constant() {
            true if formula.as_integer().is_none() => constant(Enclosure::of(formula.bounds())?),
            true => constant(Enclosure::of(program.enclose(&[], &[], &[])[0])?),
            false => {
                Some(Arc::new(move |site| Enclosure::of(program.enclose(&[], &[], site.values)[0])))
            }
        }
    }

    fn power(&mut self, base: &Node, exponent: &Node, names: &Environment) -> Option<PlanStep> {
        joined(self.steps([base, exponent], names)?, |values| {
            let (base, exponent) = (values[0].real()?, values[1].real()?);
            match exponent.width() == 0.0 && exponent.lo.fract() == 0.0 && exponent.lo != 0.0 {
                true => Enclosure::of(base.powi(exponent.lo as i64)),
                false => Enclosure::of(base.pow(exponent)).filter(|_| base.lo > 0.0),
            }
        })
    }

    /// A field of an answer, or a coordinate of a point.
    fn field(&mut self, owner: &Node, field: &str, names: &Environment) -> Option<PlanStep> {
        if let Some(step) = self.read(owner, Wanted::Field(field), names) {
            return Some(step);
        }
        let states = names.scope.states();
        let place = states.iter().position(|state| state.name() == field)?;
        then(self.step(owner, names)?, move |point, _| {
            Some(Enclosure::Real(point.point(states.len())?[place]))
        })
    }

    /// One of the user's functions, an initial value, or an answer at an argument.
    fn application(&mut self, node: &Node, names: &Environment) -> Option<PlanStep> {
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
                    &Environment { scope: names.scope.with_locals(Vec::new()), locals },
                )?;
                // An argument that fails fails the call, whether or not the body uses it.
                then(joined(strict, |_| Some(Enclosure::None))?, move |_, site| body(site))
            }
            (_, [Node { kind: NodeKind::Number(_), .. }])
                if name.is_some_and(|name| definitions.is_state(name)) =>
            {
                let Ok(Value::Scalar(initial)) = names.scope.eval(node) else { return None };
                self.formula(&initial)
            }
            (_, [argument]) => self.read(callee, Wanted::At(argument, names), names),
            _ => None,
        }
    }
}

/// The texts that the fast path of a built-in can give.
fn words(builtin: &'static Builtin) -> impl Iterator<Item = &'static &'static str> {
    builtin.extras.traits.iter().flat_map(|one| match one {
        Trait::GivesWords(words) => *words,
        _ => &[],
    })
}
