//! From syntax to values.

use super::apply::Applied;
use super::cases::Purpose;
use super::library::{Builtin, Trait};
use super::listing::Listing;
use super::operators::{self, Operator};
use super::partial::{AtLeast, Missing, PartialList};
use super::prose::listed;
use super::sparse::SparseMatrix;
use super::{Call, Result, Scope, Value, compare, spelling};
use crate::algebra::exact::{Q, Signs, Z};
use crate::algebra::{Cond, Expr, Sym};
use crate::halt;
use crate::model::Dynamics;
use crate::syntax::source::{Cause, Diagnostic};
use crate::syntax::tree::{Comparison, Decimal, Name, Node, NodeKind};

/// The most names and numbers in a formula when written out, and its deepest nesting.
const MAX_SIZE: u32 = 2_000_000;
const MAX_DEPTH: u32 = 1_500;

/// The work of evaluating one node, beside its arithmetic.
const NODE_WORK: u64 = 8;

/// 10 to a power.
pub fn power_of_ten(exponent: i32) -> Expr {
    Expr::integer(10).powi(exponent.into())
}

fn number(decimal: &Decimal) -> Expr {
    Expr::number(Q::from(decimal.digits.parse::<Z>().unwrap_or_default()))
        * power_of_ten(decimal.exponent)
}

fn is_written_integer(node: &Node) -> bool {
    match &node.bare().kind {
        NodeKind::Number(decimal) => number(decimal).as_integer().is_some(),
        NodeKind::Negate(inner) => is_written_integer(inner),
        _ => false,
    }
}

/// Refuses a result that has no value, or that has outgrown the limits.
pub fn checked(e: Expr) -> Result<Expr> {
    if e.is_undefined() {
        Err(Diagnostic::no_value(
            "this has no value: it divides by zero, or takes a function outside its domain",
        ))
    } else if e.size() > MAX_SIZE || e.depth() > MAX_DEPTH {
        Err(Diagnostic::new(format!(
            "this formula is too large when written out: the limits are {MAX_SIZE} terms and {MAX_DEPTH} levels"
        )))
    } else {
        Ok(e)
    }
}

impl Scope {
    pub fn eval(&self, node: &Node) -> Result<Value> {
        self.closed(self.eval_open(node)?, node)
    }

    /// The same for a value that is only to be shown, so that a large matrix may stay sparse
    /// and a theorem keep its proof.
    pub fn eval_to_show(&self, node: &Node) -> Result<Value> {
        match self.eval_open(node)? {
            sparse if sparse.as_answer::<SparseMatrix>().is_some() => Ok(sparse),
            theorem if theorem.is_theorem() => Ok(theorem),
            value => self.closed(value, node),
        }
    }

    /// From what [`Self::eval_open`] gives to what [`Self::eval`] does.
    pub fn closed(&self, value: Value, node: &Node) -> Result<Value> {
        match value {
            Value::Answer(answer) if let Some(list) = answer.in_case(self) => {
                list.map_err(|error| error.at(&node.span))
            }
            Value::Answer(_) => Ok(value.written_out()),
            value => Ok(value),
        }
    }

    /// Without writing out a compact list, or asking which entries a list of formulas has: for those
    /// who need less than that.
    pub fn eval_open(&self, node: &Node) -> Result<Value> {
        halt::spend(NODE_WORK);
        super::misreading::refuse(node, self.definitions())?;
        let is_alias =
            matches!(node.kind, NodeKind::Name(_) | NodeKind::Bracket(_) | NodeKind::With(..));
        match self.by_kind(node) {
            Ok(Value::Scalar(e)) => checked(e).map(Value::Scalar),
            Err(error)
                if matches!(error.cause, Cause::NoPoint | Cause::Curve { .. }) && !is_alias =>
            {
                Err(error.because(Cause::NoValue))
            }
            Err(error) if error.cause == Cause::SeveralPoints && !is_alias => {
                Err(error.because(Cause::Refused))
            }
            Err(error) if error.cause == Cause::PerhapsSeveralPoints && !is_alias => {
                Err(error.because(Cause::Undecided))
            }
            other => other,
        }
        .map_err(|error| error.at(&node.span))
    }

    /// The same where no condition can be meant, so that the name of a theorem is a parameter.
    pub fn operand(&self, node: &Node) -> Result<Value> {
        match node.bare().as_name() {
            Some(name) if self.library().proves(name) && self.meaning(name).is_none() => {
                Ok(self.symbol(name).into())
            }
            _ => self.eval(node),
        }
    }

    pub fn scalar(&self, node: &Node) -> Result<Expr> {
        match self.operand(node)? {
            Value::Scalar(e) => Ok(e),
            Value::Truth(cond) => Err(Value::Truth(cond)
                .mismatch("a number or a formula")
                .at(&node.span)
                .help("to switch a term on and off, write `if(condition, 1, 0)`")),
            other => Err(other.mismatch("a number or a formula").at(&node.span)),
        }
    }

    pub fn truth(&self, node: &Node) -> Result<Cond> {
        let value = match self.eval(node) {
            Err(error) if error.cause == Cause::Undecided && self.is_judging() => {
                return Ok(Cond::unknown(error.message));
            }
            value => value?,
        };
        match value {
            Value::Truth(cond) => Ok(cond),
            Value::Undecided(reason) => Ok(Cond::Unknown(reason)),
            other => {
                Err(other.mismatch("a condition, such as `a == b` or `stable(E)`,").at(&node.span))
            }
        }
    }

    /// A real number, exact or not.
    pub fn constant(&self, node: &Node) -> Result<Expr> {
        match self.scalar(node)? {
            e if !e.is_constant() => Err(Diagnostic::new(format!(
                "a number is needed here, but {} has no value",
                listed(e.symbols())
            ))
            .at(&node.span)),
            e if e.to_f64().is_none_or(|x| !x.is_finite()) => {
                Err(Diagnostic::new("a real number of ordinary size is needed here").at(&node.span))
            }
            e => Ok(e),
        }
    }

    pub fn float(&self, node: &Node) -> Result<f64> {
        Ok(self.constant(node)?.to_f64().unwrap_or(f64::NAN))
    }

    /// A whole number within `range`.
    pub fn whole(&self, node: &Node, range: std::ops::RangeInclusive<usize>) -> Result<usize> {
        let value = self.in_mode(super::Mode::Given).scalar(node)?;
        let counted = value.to_f64().filter(|x| x.fract() == 0.0 && value == Expr::float(*x));
        let whole = value
            .as_integer()
            .or(counted.map(|x| x as i64))
            .and_then(|n| usize::try_from(n).ok())
            .filter(|n| range.contains(n));
        whole.ok_or_else(|| {
            Diagnostic::new(format!(
                "expected a whole number from {} to {} here, but this is {value}",
                range.start(),
                range.end()
            ))
            .at(&node.span)
        })
    }

    pub fn text(&self, node: &Node) -> Result<String> {
        match self.eval(node)? {
            Value::Text(text) => Ok(text.to_string()),
            other => Err(other.mismatch("text in quotes").at(&node.span)),
        }
    }

    /// A point of the model's state space. With one state, a number will do.
    pub fn point(&self, node: &Node) -> Result<Vec<Expr>> {
        let (value, states) = (self.eval(node)?, self.model()?.states.clone());
        let points = self.library().all().filter(|b| b.has(Trait::GivesPoint)).map(|b| b.name);
        if let Some(name) =
            value.as_scalar().and_then(Expr::as_symbol).filter(|&name| !self.is_taken(name))
            && let Some(meant) = spelling::closest(name.name(), points)
        {
            return Err(Diagnostic::new(format!("{name} is not defined"))
                .at(&node.span)
                .help(format!("did you mean `{meant}`?")));
        }
        let point = value.as_vector().or_else(|| value.as_scalar().map(|x| vec![x.clone()]));
        match point.ok_or_else(|| {
            value.mismatch("a point, such as `interior` or `(1, 0)`,").at(&node.span)
        })? {
            point if point.iter().any(Expr::is_complex) => {
                Err(Diagnostic::no_value("the coordinates of a point must be real").at(&node.span))
            }
            point if point.len() == states.len() => Ok(point),
            point => Err(Diagnostic::new(format!(
                "a point of this model has {} coordinates ({}), but this has {}",
                states.len(),
                listed(&states),
                point.len()
            ))
            .at(&node.span)),
        }
    }

    fn by_kind(&self, node: &Node) -> Result<Value> {
        Ok(match &node.kind {
            NodeKind::Number(decimal) => number(decimal).into(),
            NodeKind::Imaginary(decimal) if self.has_own_i() => {
                operators::apply(Operator::Times, &number(decimal).into(), &self.name("i", node)?)?
            }
            NodeKind::Imaginary(decimal) => (number(decimal) * Expr::i()).into(),
            NodeKind::Name(name) => self.name(name, node)?,
            NodeKind::Text(text) => text.as_str().into(),
            NodeKind::Bracket(inner) => self.eval_open(inner)?,
            NodeKind::Point(items) => {
                Value::Point(items.iter().map(|item| self.scalar(item)).collect::<Result<_>>()?)
            }
            NodeKind::List(items) => {
                Value::List(items.iter().map(|item| self.eval(item)).collect::<Result<_>>()?)
            }
            NodeKind::Negate(inner) => {
                operators::apply(Operator::Times, &Expr::integer(-1).into(), &self.operand(inner)?)?
            }
            NodeKind::Sum(terms) => {
                let terms = terms.iter().map(|(minus, term)| Ok((*minus, self.operand(term)?)));
                operators::sum(terms.collect::<Result<_>>()?)?
            }
            NodeKind::Product(factors) => {
                let factor = |(divides, factor): &(bool, Node)| {
                    Ok((
                        *divides,
                        if *divides { self.divisor(factor)? } else { self.operand(factor)? },
                    ))
                };
                operators::product(factors.iter().map(factor).collect::<Result<_>>()?)?
            }
            NodeKind::Power(..) | NodeKind::Call { .. } => self.applied(node)?.value()?,
            NodeKind::Index(list, index) => self.index(list, index)?,
            NodeKind::Field(owner, name) if let Some(alone) = self.lone_field(owner, name) => {
                alone?
            }
            NodeKind::Field(owner, name) => {
                self.field(&self.eval_open(owner)?.written_out(), name)?
            }
            NodeKind::Compare(first, rest) => match (self.chain(first, rest)?.into(), &rest[..]) {
                (real, [(Comparison::Equal | Comparison::Unequal, _)]) => {
                    self.with_complex_roots(real, |scope| Ok(scope.chain(first, rest)?.into()))
                }
                (cond, _) => cond,
            },
            NodeKind::Near { left, right, within } => {
                compare::near(self, left, right, within.as_ref())?.into()
            }
            NodeKind::Not(inner) => self.truth(inner)?.not().into(),
            NodeKind::Logic(connective, parts) => {
                self.logic(*connective, parts, &node.span)?.into()
            }
            NodeKind::With(body, bindings) => match self.with_bindings(bindings)? {
                (scope, afterwards) if afterwards.is_empty() => scope.eval_open(body)?,
                (scope, afterwards) => {
                    let value = scope.then_with(&afterwards, || scope.eval(body))?;
                    if (matches!(value, Value::Answer(_)) && value.as_vector().is_none())
                        || value.trust() == crate::algebra::Trust::Numerical
                    {
                        let state = listed(afterwards.keys());
                        return Err(Diagnostic::new(format!("`with` cannot set {state} here"))
                            .help("an initial value is set as in `with x(0) = 1`"));
                    }
                    value.try_map(&mut |e| checked(e.undelayed().subs(&afterwards)))?
                }
            },
        })
    }

    fn has_own_i(&self) -> bool {
        self.locals.iter().any(|(name, _)| name == "i")
            || self.definitions().time() == "i"
            || self.is_taken(Sym::new("i"))
    }

    /// Whether a name that no definition has cannot be a question about the model.
    fn is_parameter(&self, name: &str) -> bool {
        self.context().purpose == Purpose::Model
            || self.definitions().equations.is_empty()
            || self.model().is_ok_and(|model| model.parameters().contains(&Sym::new(name)))
    }

    fn name(&self, name: &str, node: &Node) -> Result<Value> {
        if let Some(meaning) = self.meaning(name) {
            return meaning;
        }
        match (name, self.library().find(name)) {
            ("none", _) => Ok(Value::None),
            ("true" | "false", _) => Ok(Cond::exactly(name == "true").into()),
            (_, Some(builtin)) if builtin.has(Trait::Proves) && self.is_parameter(name) => {
                Ok(self.symbol(name).into())
            }
            (_, Some(builtin)) if builtin.stands_alone() && name != self.definitions().time() => {
                Call::new(self, name, &[], &[], &node.span).run(builtin)
            }
            _ => Ok(self.symbol(name).into()),
        }
    }

    /// The field of a question that is asked by its bare name, if that needs no more of the answer.
    fn lone_field(&self, owner: &Node, field: &Name) -> Option<Result<Value>> {
        let name = owner.as_name().filter(|&name| name != self.definitions().time())?;
        let builtin = self.library().find(name)?;
        let (_, run) = builtin.extras.lone_field.filter(|(own, _)| *own == field.text)?;
        self.meaning(name).is_none().then(|| {
            let value = Call::new(self, name, &[], &[], &owner.span).run(&Builtin {
                run,
                arguments: 0..=0,
                ..*builtin
            });
            value.map_err(|error| error.at(&owner.span))
        })
    }

    /// A call or a power, telling apart the product `x(1 - x)`, whose power binds to the bracket.
    fn applied(&self, node: &Node) -> Result<Applied> {
        let (base, exponent) = match &node.kind {
            NodeKind::Call { callee, arguments, options } => {
                return self.apply(callee, arguments, options, &node.span);
            }
            NodeKind::Power(base, exponent) => (base, exponent),
            _ => return self.operand(node).map(Applied::Value),
        };
        let power = self.undivided(exponent, "^")?;
        if matches!(&base.kind, NodeKind::Name(name) if name == "e")
            && self.meaning("e").is_none()
            && !is_written_integer(exponent)
        {
            return Ok(Applied::Value(power.try_map(&mut |u| Ok(u.exp()))?));
        }
        Ok(match self.applied(base).map_err(|error| error.at(&base.span))? {
            Applied::Value(base) => Applied::Value(self.power(&base, &power)?),
            Applied::Product(left, right) => Applied::Product(left, self.power(&right, &power)?),
        })
    }

    fn power(&self, base: &Value, exponent: &Value) -> Result<Value> {
        if let (Value::Scalar(base), Value::Scalar(exponent)) = (base, exponent)
            && !base.is_constant()
        {
            self.need(|| base.has_power(exponent));
            if exponent.as_integer().is_none() {
                base.open_radicands().iter().try_for_each(|u| self.require_radicand(u))?;
            }
        }
        operators::apply(Operator::Power, base, exponent)
    }

    /// (u^(1/n))^m is u^(m/n) unless u is negative and 1/n is whole, for which there is no formula.
    fn require_radicand(&self, u: &Expr) -> Result<()> {
        let cond = Cond::sign(u.clone(), Signs::NON_NEGATIVE);
        if self.is_answering() && !self.is_judging() && !self.facts()?.proves(&cond) {
            self.note_method(format!("A power of a power is simplified as for {cond}."));
        } else if self.explores()
            && !(if self.has_cases(u) { self.decide(&cond)? } else { self.follows(&cond) })
        {
            return Err(Diagnostic::undecided(format!(
                "a power of a power of {u} depends on which exponents are whole, where {u} is negative"
            )));
        }
        Ok(())
    }

    fn divisor(&self, node: &Node) -> Result<Value> {
        let value = self.undivided(node, "/")?;
        for factor in value.as_scalar().map_or(&[][..], Expr::factors) {
            self.need(|| Cond::sign(factor.clone(), Signs::NON_ZERO));
        }
        Ok(value)
    }

    /// A divisor or an exponent, where an unwritten product could be read two ways.
    fn undivided(&self, node: &Node, operator: &str) -> Result<Value> {
        match self.applied(node).map_err(|error| error.at(&node.span))? {
            Applied::Value(value) => Ok(value),
            Applied::Product(..) => {
                let text = node.span.text();
                let (name, bracket) = text.split_at(text.find('(').unwrap_or(0));
                Err(Diagnostic::new(format!("`…{operator}{text}` can be read two ways"))
                    .at(&node.span)
                    .help(format!(
                        "write `…{operator}({name}*{bracket})` or `(…{operator}{name})*{bracket}`"
                    )))
            }
        }
    }

    fn index(&self, list: &Node, index: &Node) -> Result<Value> {
        let value = self.eval_open(list)?;
        let is_step = match self.definitions().dynamics {
            Dynamics::Flow => false,
            Dynamics::Map => true,
        };
        if let (Value::Scalar(present), true) = (&value, is_step) {
            let (name, step) = (list.span.text(), self.time());
            return match self.scalar(index)? {
                index if index == step.into() => Ok(value),
                index if index.is_zero() && let Some(start) = present.as_symbol().map(|state| self.initial(state)).transpose()?.flatten() => Ok(start.into()),
                _ => Err(Diagnostic::new(format!("a map can use only the present value {name}[{step}]"))
                    .help(format!("for {name}[{step}-1], add a state that remembers it: `before[{step}+1] = {name}[{step}]`"))),
            };
        }
        if let Some(listing) = value.as_answer::<Listing>()
            && let Ok(place) = self.whole(index, 1..=listing.len())
            && let Some(entry) = listing.ranked(place - 1)
        {
            return Ok(entry);
        }
        let value = match &value {
            Value::Answer(answer) if let Some(ordered) = answer.ordered(self) => ordered?,
            Value::Answer(answer)
                if answer.entry(0).is_some()
                    && let Ok(place) = self.whole(index, 1..=usize::MAX)
                    && let Some(entry) = answer.entry(place - 1) =>
            {
                return Ok(entry);
            }
            _ => value.written_out(),
        };
        let items = match (&value, value.items()) {
            (Value::Undecided(_), _) => return Ok(value),
            (_, None) => return Err(value.mismatch("a list").at(&list.span)),
            (_, Some(items)) => items,
        };
        // The last of those that were looked for.
        if let Some(list) = value.as_answer::<PartialList>()
            && matches!(list.missing, Missing::Unsought)
            && let Some(AtLeast { least: Some(place), is_all_sought: true, .. }) =
                self.eval(index)?.as_answer()
            && let Some(item) = place.checked_sub(1).and_then(|k| items.get(k))
        {
            return Ok(item.clone());
        }
        let wanted = self.whole(index, 1..=usize::MAX);
        let is_beyond = wanted.as_ref().is_ok_and(|&place| place > items.len());
        let cause = match value.as_answer::<PartialList>() {
            Some(PartialList { missing: Missing::Anywhere, reason, .. }) => {
                return Ok(Value::Undecided(reason.clone()));
            }
            Some(_) => Cause::Undecided,
            None => Cause::NoValue,
        };
        if is_beyond {
            let size = match items.len() {
                0 => "is empty".into(),
                1 => "has only one entry".into(),
                n => format!("has only {n} entries"),
            };
            let known = if cause == Cause::Undecided { ", as far as it is known" } else { "" };
            return Err(Diagnostic::new(format!("`{}` {size}{known}", list.span.text()))
                .help("`count(…)` tells how many entries a list has")
                .because(cause));
        }
        let place = self.whole(index, 1..=items.len().max(1)).map_err(|error| {
            let help = format!("lists count from 1, and this one has {} entries", items.len());
            error.help(help)
        })?;
        Ok(items[place - 1].clone())
    }

    pub fn field(&self, owner: &Value, Name { text, span }: &Name) -> Result<Value> {
        halt::spend(1 + self.definitions().equations.len() as u64);
        let states: Vec<String> = self.states().iter().map(Sym::to_string).collect();
        let names = match owner {
            Value::Undecided(_) => return Ok(owner.clone()),
            _ if owner.as_answer::<PartialList>().is_some() => {
                let name = Name { text: text.clone(), span: span.clone() };
                return owner.each_entry(&mut |item| self.field(item, &name));
            }
            Value::Answer(answer) => answer.field_names(),
            Value::Point(point) if point.len() == states.len() => states,
            Value::Scalar(_) if states == [text.clone()] => return Ok(owner.clone()),
            Value::List(items)
                if items.iter().all(|item| matches!(item, Value::Point(_) | Value::Answer(_))) =>
            {
                let name = Name { text: text.clone(), span: span.clone() };
                return Ok(Value::List(
                    items.iter().map(|item| self.field(item, &name)).collect::<Result<_>>()?,
                ));
            }
            Value::None => {
                return Err(Diagnostic::no_value(format!(
                    "there is no result, so there is no `.{text}`"
                ))
                .at(span)
                .help("test for that with `… == none`"));
            }
            _ => Vec::new(),
        };
        match (names.iter().position(|name| name == text), owner) {
            (Some(place), Value::Point(point)) => Ok(point[place].clone().into()),
            (Some(_), Value::Answer(answer)) => answer.field_in(self, text),
            _ => {
                let error =
                    Diagnostic::new(format!("{} has no field `{text}`", owner.noun())).at(span);
                let error = if names.is_empty() {
                    error
                } else {
                    error.help(format!("its fields are .{}", names.join(", .")))
                };
                Err(spelling::suggest(error, text, names.iter().map(String::as_str)))
            }
        }
    }
}
