//! The syntax tree. Names are canonical: `α₁` is stored as `alpha1`.

use super::source::Span;

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    /// `dx/dt = …`, `dx(t)/dt = …` or `x' = …` (which names no time).
    Rate {
        state: Name,
        time: Option<Name>,
        rate: Node,
    },
    /// `x[n+1] = …`
    Map {
        state: Name,
        index: Name,
        next: Node,
    },
    /// `a = 1, x(0) = 2, f(u) = u^2`
    Assign(Vec<Binding>),
    /// `history x = 1 - t`
    History {
        state: Name,
        past: Node,
    },
    /// `when x > 1: x = x/2, y = 0`
    When {
        condition: Node,
        changes: Vec<Binding>,
    },
    /// `every 5: y = 0.8*y`
    Every {
        period: Node,
        changes: Vec<Binding>,
    },
    /// `assume positive, F < 1`: the word `positive` sets the flag and is not among the facts.
    Assume {
        positive: bool,
        facts: Vec<Node>,
    },
    /// `check` or `refute`, with or without `always`.
    Claim {
        refute: bool,
        always: bool,
        claim: Node,
    },
    Print(Node),
    /// `load "file"`, or an expression that gives equations.
    Load(Node),
    Clear,
    /// `parameter pi, cycle`
    Declare(Vec<Name>),
    /// `unset a, x(0)`
    Unset(Vec<Target>),
    Help(Option<Name>),
    /// A run of whole-line comments without their `#`, kept as prose for reports.
    Comment(String),
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub target: Target,
    pub value: Node,
}

#[derive(Clone, Debug)]
pub enum Target {
    Name(Name),
    /// `x(0)`
    Initial(Name),
    /// `f(u, v)`
    Function(Name, Vec<Name>),
}

impl Target {
    pub fn name(&self) -> &Name {
        let (Self::Name(name) | Self::Initial(name) | Self::Function(name, _)) = self;
        name
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    pub kind: NodeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum NodeKind {
    Number(Decimal),
    /// `2.5i`, which is a product where the model has an `i`.
    Imaginary(Decimal),
    Name(String),
    Text(String),
    /// `(a)`
    Bracket(Box<Node>),
    /// `(a, b)`
    Point(Vec<Node>),
    List(Vec<Node>),
    Negate(Box<Node>),
    /// Two or more terms, each with whether it is subtracted. The first never is.
    Sum(Vec<(bool, Node)>),
    /// Two or more factors, each with whether it divides. The first never does.
    /// `2x`, `2(1 - x)` and `(a)(b)` are products too.
    Product(Vec<(bool, Node)>),
    Power(Box<Node>, Box<Node>),
    /// `name(…)`, `a.b(…)` or `a[1](…)`: a call, a delayed value or a product, by what the
    /// callee turns out to be.
    Call {
        callee: Box<Node>,
        arguments: Vec<Node>,
        options: Vec<Binding>,
    },
    Index(Box<Node>, Box<Node>),
    Field(Box<Node>, Name),
    /// `a < b <= c`
    Compare(Box<Node>, Vec<(Comparison, Node)>),
    /// `a ~ b within 1e-6`
    Near {
        left: Box<Node>,
        right: Box<Node>,
        within: Option<Tolerance>,
    },
    Not(Box<Node>),
    Logic(Connective, Vec<Node>),
    /// `… with tau = 0.75, x(0) = 1`
    With(Box<Node>, Vec<Binding>),
}

/// A number as written: `digits` × 10^`exponent`. `0.250` is 250 × 10^-3.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decimal {
    pub digits: String,
    pub exponent: i32,
    /// Whether it was written with a decimal point, so that `~` can read its last place.
    pub has_point: bool,
}

#[derive(Clone, Debug)]
pub struct Tolerance {
    pub size: Box<Node>,
    pub percent: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// `And` and `Or` join two or more nodes; `Implies` and `Iff` exactly two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    And,
    Or,
    Implies,
    Iff,
}
