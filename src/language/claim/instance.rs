//! The same claim `with` values, which is what a claim without them is about.

use super::general::Evaluated;
use crate::algebra::{Cond, Expr, Facts, Sym, Trust, Values};
use crate::halt;
use crate::language::cases::Case;
use crate::language::{Mode, Scope};
use crate::syntax::source::Cause;
use crate::syntax::tree::Node;

/// The work allowed for one choice of values. With numbers, nearly every question needs far less.
const INSTANCE_BUDGET: u64 = 10_000_000;
/// Most floating-point work is not counted, so an answer that took some is charged this much.
const NUMERICAL_WORK: u64 = 800_000;
/// How many comparisons of a claim are made equalities in turn, in search of special values.
const MAX_BOUNDARIES: usize = 12;

pub enum Instance {
    Known(bool, Trust),
    /// The claim has no value there, or the assumptions do not allow the values.
    Undefined,
    /// It has a value, for all that is known, which could not be established.
    Open,
}

/// The scope with the parameters of `point` given their values. Its variables, such as the states,
/// get theirs afterwards, as under `with`.
pub fn scope_at(scope: &Scope, point: &Values, is_variable: &dyn Fn(Sym) -> bool) -> Scope {
    let mut parameters = point.clone();
    parameters.retain(|name, _| !is_variable(*name));
    scope.in_mode(Mode::Given).changed(|context| context.give(&parameters))
}

/// Asks the claim in `scope`, made by [`scope_at`]. Only the assumptions in `set_aside` may fail.
pub fn ask(scope: &Scope, node: &Node, point: &Values, set_aside: &[usize]) -> Instance {
    let answer = || {
        let mut others = Vec::new();
        let found = Evaluated::of(scope, node, Case::default(), &mut others);
        if found.qualifiers.trust == Trust::Numerical
            || found
                .cond
                .as_ref()
                .is_ok_and(|cond| cond.trust() == Trust::Numerical || cond.doubt().is_some())
        {
            halt::spend(NUMERICAL_WORK);
        }
        let there = |cond: &Cond| cond.map(&mut |e| e.undelayed().subs(point));
        let allowed = Cond::all(found.assumed.conditions.iter().map(there));
        if found.set_aside.iter().any(|place| !set_aside.contains(place))
            || [&allowed, &there(&found.defined), &there(&found.meant)]
                .iter()
                .any(|cond| cond.known() == Some(false))
        {
            return Instance::Undefined;
        }
        let is_sure = others.is_empty() && allowed.known() == Some(true);
        match found.cond.as_ref().map(there) {
            Ok(Cond::Known(truth, trust)) if is_sure => {
                Instance::Known(truth, trust.max(found.qualifiers.trust))
            }
            Err(error) if error.cause != Cause::Undecided => Instance::Undefined,
            _ => Instance::Open,
        }
    };
    halt::metered(INSTANCE_BUDGET, answer).unwrap_or(Instance::Open)
}

/// Values near `base` at which general formulas are apt to fail: where one of `edges` is zero,
/// where a name is zero, and where two names are equal.
pub fn special_values(base: &Values, edges: &[&Expr], facts: &Facts) -> Vec<Values> {
    let moved = |name: Sym, value: Expr| {
        let mut point = base.clone();
        point.insert(name, value);
        point
    };
    let is_allowed =
        |name: Sym, value: &Expr| value.sign().is_some_and(|s| facts.of_symbol(name).has(s));
    let on_edge = |(k, edge): (usize, &&Expr)| {
        let mut names = Vec::from_iter(edge.symbols());
        let turn = k % names.len().max(1);
        names.rotate_left(turn);
        names.into_iter().find_map(|name| {
            let zeros = edge.zeros_along(name, base).into_iter();
            zeros
                .filter(|zero| is_allowed(name, zero))
                .min_by_key(Expr::size)
                .map(|zero| moved(name, zero))
        })
    };
    let mut edges = edges.iter().take(MAX_BOUNDARIES).enumerate().filter_map(on_edge);
    let mut zeros = base
        .keys()
        .filter(|name| is_allowed(**name, &Expr::zero()))
        .map(|&name| moved(name, Expr::zero()));
    let pairs =
        base.keys().zip(base.values().skip(1)).filter(|(name, next)| is_allowed(**name, next));
    let mut pairs = pairs.map(|(&name, next)| moved(name, next.clone()));
    // In turns, so that each kind is tried however soon the work runs out.
    let turn = || {
        let next: Vec<Values> =
            [edges.next(), zeros.next(), pairs.next()].into_iter().flatten().collect();
        (!next.is_empty()).then_some(next)
    };
    std::iter::from_fn(turn).flatten().collect()
}
