//! Expressions: immutable shared trees that keep the shape their author gave them.
//!
//! The constructors in `build` do only cheap, local simplification. Deciding that two
//! expressions are equal is the job of [`Ring`](super::Ring).

mod traverse;

use super::exact::{Q, Z};
use super::roots::Root;
use super::{Cond, Func, Sym};
use rustc_hash::FxHasher;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// Names with the expressions that replace them.
pub type Values = BTreeMap<Sym, Expr>;

/// How far an answer can be trusted, from most to least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Trust {
    #[default]
    Exact,
    /// Enclosed by interval arithmetic.
    Certified,
    /// Floating point, with no proof of its error.
    Numerical,
}

impl Trust {
    pub fn word(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Certified => "certified",
            Self::Numerical => "numerical",
        }
    }
}

#[derive(Clone)]
pub struct Expr(Arc<ExprNode>);

struct ExprNode {
    kind: Kind,
    hash: u64,
    /// One bit for each symbol below, so that most searches end at once.
    symbols: u64,
    leaves: u32,
    depth: u32,
    trust: Trust,
    complex: bool,
    delayed: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Kind {
    Number(Q),
    Approx(Approx),
    Symbol(Sym),
    Pi,
    /// The imaginary unit.
    I,
    /// A division by zero or the like. It absorbs everything but the unused side of an `If`.
    Undefined,
    Sum(Vec<Expr>),
    /// A rational coefficient, if any, comes first.
    Product(Vec<Expr>),
    Power(Expr, Expr),
    Call(Func, Vec<Expr>),
    If(Cond, Expr, Expr),
    /// `state(time - lag)`
    Delayed {
        state: Sym,
        time: Sym,
        lag: Expr,
    },
    Root(Root),
    /// The inner expression, shown by a short name as authors write x* for a coordinate.
    Label(Sym, Expr),
}

/// A real number known to lie within `radius` of its middle, or thought to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Approx {
    value: u64,
    radius: u64,
    /// The middle, if `value` is only one sample from the range of a chaotic run.
    middle: Option<u64>,
    basis: Basis,
    /// Tells apart numbers that have the same enclosure, so that they do not cancel. Zero for plain
    /// floats.
    identity: u64,
}

/// What the radius of an inexact number rests on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Basis {
    Estimate,
    /// It stands for a state below the range of doubles, or for the logarithm of one.
    Underflow,
    Proof,
}

impl Approx {
    pub fn value(self) -> f64 {
        f64::from_bits(self.value)
    }

    pub fn middle(self) -> f64 {
        f64::from_bits(self.middle.unwrap_or(self.value))
    }

    pub fn is_sample(self) -> bool {
        self.middle.is_some()
    }

    pub fn is_underflow(self) -> bool {
        self.basis == Basis::Underflow
    }

    pub fn radius(self) -> f64 {
        f64::from_bits(self.radius)
    }
}

pub(super) fn hash_of(value: &impl Hash) -> u64 {
    let mut hasher = FxHasher::default();
    value.hash(&mut hasher);
    hasher.finish()
}

impl Kind {
    fn each_child<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        match self {
            Self::Sum(parts) | Self::Product(parts) | Self::Call(_, parts) => {
                parts.iter().for_each(visit);
            }
            Self::Root(root) => root.coefficients.iter().for_each(visit),
            Self::Power(a, b) => [a, b].into_iter().for_each(visit),
            Self::If(cond, a, b) => cond.exprs().into_iter().chain([a, b]).for_each(visit),
            Self::Delayed { lag: inner, .. } | Self::Label(_, inner) => visit(inner),
            _ => {}
        }
    }
}

impl Expr {
    pub(super) fn raw(kind: Kind) -> Self {
        let (mut symbols, mut leaves, mut depth) = (0, 0u32, 0);
        let (mut trust, mut complex, mut delayed) = (Trust::Exact, false, false);
        kind.each_child(&mut |child| {
            symbols |= child.0.symbols;
            leaves = leaves.saturating_add(child.0.leaves);
            depth = depth.max(child.0.depth);
            trust = trust.max(child.0.trust);
            complex |= child.0.complex;
            delayed |= child.0.delayed;
        });
        match &kind {
            Kind::Symbol(name) => symbols = name.bit(),
            Kind::Delayed { state, .. } => (symbols, delayed) = (symbols | state.bit(), true),
            Kind::Approx(a) if a.basis == Basis::Proof => trust = Trust::Certified,
            Kind::Approx(_) => trust = Trust::Numerical,
            Kind::I | Kind::Call(Func::ComplexSqrt, _) => complex = true,
            // An unspecified root is no one number, even with constant coefficients.
            Kind::Root(root) if root.index == 0 => symbols |= 1,
            _ => {}
        }
        let (hash, leaves, depth) = (hash_of(&kind), leaves.max(1), depth + 1);
        Self(Arc::new(ExprNode { kind, hash, symbols, leaves, depth, trust, complex, delayed }))
    }

    pub fn number(value: Q) -> Self {
        Self::raw(Kind::Number(value))
    }

    pub fn integer(value: impl Into<Z>) -> Self {
        Self::number(Q::from(value.into()))
    }

    pub fn ratio(numerator: i64, denominator: u64) -> Self {
        Self::number(Q::from_parts(numerator.into(), denominator.into()))
    }

    pub fn zero() -> Self {
        Self::integer(0)
    }

    pub fn one() -> Self {
        Self::integer(1)
    }

    pub fn pi() -> Self {
        Self::raw(Kind::Pi)
    }

    pub fn i() -> Self {
        Self::raw(Kind::I)
    }

    pub fn undefined() -> Self {
        Self::raw(Kind::Undefined)
    }

    /// A floating-point result. NaN and infinities are undefined.
    pub fn float(value: f64) -> Self {
        Self::estimate(value, 0.0)
    }

    /// A floating-point result with an estimate of its error; comparisons closer than that
    /// are undecided.
    pub fn estimate(value: f64, radius: f64) -> Self {
        Self::approx(value, radius, Basis::Estimate, 0)
    }

    /// An estimate that cancels only against the same number. `identity` says which one it is.
    pub fn estimate_of(value: f64, radius: f64, identity: &impl Hash) -> Self {
        Self::approx(value, radius, Basis::Estimate, hash_of(identity))
    }

    /// The same inexact number, marked as rough because it comes from below the range of doubles.
    pub fn underflowed(&self) -> Self {
        let &Kind::Approx(approx) = self.kind() else { return self.clone() };
        Self::raw(Kind::Approx(Approx { basis: Basis::Underflow, ..approx }))
    }

    /// The same, with its estimates told apart from any others that agree with them to the last bit.
    pub fn identified(&self, identity: &impl Hash) -> Self {
        self.rewrite(&mut |part| match *part.kind() {
            Kind::Approx(approx) if approx.identity == 0 && approx.radius() > 0.0 => {
                Some(Self::raw(Kind::Approx(Approx { identity: hash_of(identity), ..approx })))
            }
            _ => None,
        })
    }

    /// A number from `low` to `high`, shown as `value`, which one of many runs that part has given.
    pub fn sample(value: f64, low: f64, high: f64) -> Self {
        let (low, high) = (low.min(value), high.max(value));
        let range = Self::estimate(0.5 * (low + high), 0.5 * (high - low));
        let &Kind::Approx(approx) = range.kind() else { return range };
        let (value, middle) = ((value + 0.0).to_bits(), Some(approx.value));
        Self::raw(Kind::Approx(Approx { value, middle, ..approx }))
    }

    /// A number proved to lie within `radius` of `value`. `identity` says which one.
    pub fn certified(value: f64, radius: f64, identity: &impl Hash) -> Self {
        Self::approx(value, radius, Basis::Proof, hash_of(identity) | 1)
    }

    fn approx(value: f64, radius: f64, basis: Basis, identity: u64) -> Self {
        if !value.is_finite() || !radius.is_finite() {
            return Self::undefined();
        }
        let (value, radius) = ((value + 0.0).to_bits(), radius.to_bits());
        Self::raw(Kind::Approx(Approx { value, radius, middle: None, basis, identity }))
    }

    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    pub fn as_number(&self) -> Option<&Q> {
        if let Kind::Number(value) = self.kind() { Some(value) } else { None }
    }

    pub fn as_integer(&self) -> Option<i64> {
        self.as_number().filter(|q| q.is_int())?.numerator().try_into().ok()
    }

    pub fn as_symbol(&self) -> Option<Sym> {
        if let Kind::Symbol(name) = self.kind() { Some(*name) } else { None }
    }

    /// Whether this is the literal 0. [`Facts::vanishes`](super::Facts::vanishes) looks deeper.
    pub fn is_zero(&self) -> bool {
        self.as_number().is_some_and(Q::is_zero)
    }

    pub fn is_one(&self) -> bool {
        self.as_number().is_some_and(Q::is_one)
    }

    pub fn is_undefined(&self) -> bool {
        matches!(self.kind(), Kind::Undefined)
    }

    pub fn is_constant(&self) -> bool {
        self.0.symbols == 0
    }

    /// Whether the value may have an imaginary part. Symbols are real.
    pub fn is_complex(&self) -> bool {
        self.0.complex
    }

    pub fn is_delayed(&self) -> bool {
        self.0.delayed
    }

    pub fn trust(&self) -> Trust {
        self.0.trust
    }

    /// The number of names and numbers when written out in full.
    pub fn size(&self) -> u32 {
        self.0.leaves
    }

    /// Tells this copy from every other that is alive.
    pub(super) fn address(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    pub fn depth(&self) -> u32 {
        self.0.depth
    }
}

impl From<Sym> for Expr {
    fn from(name: Sym) -> Self {
        Self::raw(Kind::Symbol(name))
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || (self.0.hash == other.0.hash && self.kind() == other.kind())
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}
