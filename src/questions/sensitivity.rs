//! `sensitivity`: the normalised forward sensitivity index, or elasticity, for each parameter.

use super::algebra::{derivative, require_on_both_sides};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Sym, Trust, Values};
use crate::figure::{Colour, Drawing, Figure, Panel};
use crate::halt;
use crate::language::describe::{InNames, decimal, forms};
use crate::language::doc::{Block, Doc, Inline, Table, parts};
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Reads};
use crate::language::prose::listed;
use crate::language::{Answer, Call, Result, Scope, Value};
use crate::syntax::source::{Cause, Diagnostic};
use crate::syntax::tree::Node;
use std::collections::BTreeSet;

/// The work for one formula in all the parameters, before each is left open alone.
const JOINT_BUDGET: u64 = 8_000_000;
/// A formula heavier than this does not fit a row of the table.
const MOST_IN_A_ROW: u32 = 70;

pub const SENSITIVITY: Builtin = Builtin {
    name: "sensitivity",
    signature: "sensitivity(f)",
    help: "The sensitivity index, or elasticity, (p/f)·∂f/∂p of a formula for each parameter p, as a table with a \
           field for each. Values go in afterwards. `plot` draws it as bars, and `save` writes it as CSV.",
    example: "R0 = beta/(gamma + mu)\nbeta = 0.5, gamma = 0.2, mu = 0.05\nsensitivity(R0)",
    arguments: 1..=1,
    options: NO_OPTIONS,
    reads: Reads::Arguments,
    extras: Extras { other_names: &["elasticity"], ..NO_EXTRAS },
    run: sensitivity,
};

struct Sensitivity {
    /// The formula as it was written.
    subject: String,
    /// Each index with where it exists, or why there is none.
    indices: Vec<(Sym, Result<(Expr, Cond)>)>,
}

/// The parameters of the model, and any others that the formula reads.
fn parameters(call: &Call, value: &Expr) -> Result<Vec<Sym>> {
    let whole = call.scope.without_cases();
    let mut names: BTreeSet<Sym> = value.symbols();
    let (written, reach) = (whole.with_ties_written_out()?, whole.reach(call));
    if whole.has_ties() {
        let formula = written.without_notes(|| written.scalar(&call.arguments[0]));
        names.extend(formula.iter().flat_map(Expr::symbols));
    }
    names.extend(written.model().iter().flat_map(|model| model.parameters()));
    for name in reach.iter().map(|name| Sym::new(name)) {
        // A claim may have written one parameter in terms of the others.
        if whole.given(name)?.is_some() || call.scope.is_replaced(name) || whole.is_tied(name) {
            names.insert(name);
        }
    }
    let states = whole.states();
    let is_parameter = |name: &Sym| {
        !states.contains(name)
            && *name != whole.time()
            && !name.is_private()
            && !whole.is_defined_by_with(*name)
    };
    let mut names: Vec<Sym> = names.into_iter().filter(is_parameter).collect();
    names.sort_by_cached_key(|name| name.reading_order());
    Ok(names)
}

/// The formula in `names`, and what goes in for them afterwards. It must then give `value`.
fn left_open(scope: &Scope, node: &Node, names: &[Sym], value: &Expr) -> Result<(Expr, Values)> {
    let own = |&name: &Sym| Ok((name, scope.value_of_name(name)?));
    let values: Values = names.iter().map(own).collect::<Result<_>>()?;
    let within = |held: Scope| held.without_notes(|| held.then_with(&values, || held.scalar(node)));
    // A formula for all values shows a tie, as between two eigenvalues, by a corner. One that is chosen
    // by the given values would hide it.
    let global = within(scope.ranging_over(names));
    let formula = global.or_else(|_| within(scope.holding(names)))?;
    let gap = formula.subs(&values) - value;
    let is_within_error = gap.is_constant()
        && gap.trust() != Trust::Exact
        && gap.to_f64().is_some()
        && gap.sign().is_none();
    if is_within_error || scope.facts()?.vanishes(&gap) || scope.follows(&Cond::zero(gap)) {
        return Ok((formula, values));
    }
    Err(Diagnostic::undecided(format!(
        "its formula in {} is not shown to hold at these values",
        listed(names)
    )))
}

fn sensitivity(call: &Call) -> Result<Value> {
    let (scope, node, value) = (call.scope, &call.arguments[0], call.scalar(0)?);
    if value.is_complex() {
        return Err(Diagnostic::new("`sensitivity` needs a real formula")
            .at(&node.span)
            .help("take `re(…)` or `abs(…)` of it"));
    } else if value.trust() == Trust::Numerical {
        return Err(Diagnostic::new(
            "`sensitivity` needs a formula, and this is a numerical result",
        )
        .at(&node.span)
        .help("`sweep` shows how it changes with a parameter"));
    }
    let (facts, names) = (scope.facts()?, parameters(call, &value)?);
    if names.is_empty() {
        return Err(Diagnostic::new("this has no parameters")
            .at(&node.span)
            .help("give a name to each number that is to vary"));
    } else if facts.vanishes(&value) {
        return Err(Diagnostic::no_value("this is 0, so it has no relative change")
            .at(&node.span)
            .help("`diff(f, p)` gives the plain derivative"));
    }
    scope.need(|| Cond::sign(value.clone(), Signs::NON_ZERO));
    let is_general = scope.values_of(names.iter().copied())?.is_empty() && scope.is_in_open_case();
    let joint = match is_general {
        // Under `with a = a + b`, a is a parameter of its own and also moves with b.
        _ if names.iter().any(|&name| scope.is_tied(name)) => None,
        true => Some((value.clone(), Values::new())),
        false => {
            halt::within(JOINT_BUDGET, || left_open(scope, node, &names, &value).ok()).flatten()
        }
    };
    let ties = scope.holding(&names).facts()?.equalities();
    let index = |name: Sym| {
        if ties.iter().any(|tie| tie.has(name)) {
            let reason = format!("an equality is assumed of {name}, so it cannot vary alone");
            return Err(Diagnostic::undecided(reason).help("write that equality as a definition"));
        }
        let (formula, values) =
            joint.clone().map_or_else(|| left_open(scope, node, &[name], &value), Ok)?;
        require_on_both_sides(call, &formula, name, &values)?;
        // The other numbers go in first, which keeps the derivative small.
        let (numbers, own): (Values, Values) =
            values.into_iter().partition(|(own, value)| *own != name && value.is_constant());
        let formula = formula.subs(&numbers);
        let (slope, defined) = derivative(&formula, &[name.into()], &own, &facts)?;
        let index = facts.simplify(&(Expr::from(name).subs(&own) * slope / &value));
        Ok((index, defined))
    };
    let indices: Vec<(Sym, Result<_>)> = names.iter().map(|&name| (name, index(name))).collect();
    if let Some((_, Err(error))) =
        indices.first().filter(|_| indices.iter().all(|(_, index)| index.is_err()))
    {
        return Err(error.clone());
    }
    let subject = node.span.text().split_whitespace().collect::<Vec<_>>().join(" ");
    Ok(Sensitivity { subject, indices }.into())
}

impl Sensitivity {
    fn index(&self, name: &str) -> Option<&Result<(Expr, Cond)>> {
        self.indices.iter().find(|(own, _)| own.name() == name).map(|(_, index)| index)
    }

    fn found(&self) -> impl Iterator<Item = (Sym, &Expr)> {
        self.indices.iter().filter_map(|(name, index)| Some((*name, &index.as_ref().ok()?.0)))
    }

    /// Those that are not 0, the largest first if they are numbers.
    fn ranked(&self) -> Vec<(Sym, &Expr)> {
        let mut all: Vec<_> = self.found().filter(|(_, index)| !index.is_zero()).collect();
        if all.iter().all(|(_, index)| index.is_constant()) {
            let size = |index: &Expr| index.to_f64().map_or(0.0, f64::abs);
            all.sort_by(|a, b| size(b.1).total_cmp(&size(a.1)));
        }
        all
    }
}

impl Answer for Sensitivity {
    fn noun(&self) -> &'static str {
        "a table of sensitivity indices"
    }

    fn field_names(&self) -> Vec<String> {
        self.indices.iter().map(|(name, _)| name.to_string()).collect()
    }

    fn field(&self, name: &str) -> Result<Value> {
        Ok(match self.index(name) {
            Some(Ok((index, _))) => index.clone().into(),
            Some(Err(error)) if error.cause != Cause::NoValue => {
                Value::Undecided(error.message.as_str().into())
            }
            _ => Value::None,
        })
    }

    fn field_in(&self, scope: &Scope, name: &str) -> Result<Value> {
        match self.index(name) {
            Some(Ok((_, defined))) => scope.need(|| defined.clone()),
            Some(Err(error)) if error.cause == Cause::NoValue => return Err(error.clone()),
            _ => {}
        }
        self.field(name)
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        let (mut doc, ranked) = (Doc::default(), self.ranked());
        let formula = |name: Sym, index: &Expr| {
            in_names.formula(
                in_names.field(name.name()).value.as_ref().and_then(Value::as_scalar),
                index,
            )
        };
        if ranked.iter().all(|(_, index)| index.is_constant()) && !ranked.is_empty() {
            let row = |&(name, index): &(Sym, &Expr)| {
                let formula =
                    formula(name, index).filter(|formula| formula.weight() <= MOST_IN_A_ROW);
                vec![
                    parts![name],
                    parts![decimal(index)],
                    formula.map(|f| parts![f]).unwrap_or_default(),
                ]
            };
            let header = ["parameter", "index", ""].map(String::from).into();
            doc.0.push(Block::Table(header, ranked.iter().map(row).collect()));
        } else {
            for (name, index) in ranked {
                doc.line(parts![name, ": ", forms(index).swap_remove(0)]);
            }
        }
        let idle: Vec<Sym> =
            self.found().filter(|(_, index)| index.is_zero()).map(|(name, _)| name).collect();
        if !idle.is_empty() {
            doc.line(parts![format!("0 for {}", listed(idle))]);
        }
        for (name, index) in &self.indices {
            if let Err(error) = index {
                doc.line(parts![
                    *name,
                    ": ",
                    Inline::Faint(format!("no index: {}", error.message))
                ]);
            }
        }
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        self.found().map(|(_, index)| index.trust()).max().unwrap_or(Trust::Exact)
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let row =
            |name: String| vec![name.as_str().into(), self.field(&name).unwrap_or(Value::None)];
        let header = ["parameter", "index"].map(String::from).into();
        Some(Ok(Table { header, rows: Box::new(self.field_names().into_iter().map(row)) }))
    }

    fn figure(&self) -> Option<Result<Figure>> {
        let open: BTreeSet<Sym> = self.found().flat_map(|(_, index)| index.symbols()).collect();
        if !open.is_empty() {
            let blanks: Vec<String> = open.iter().map(|name| format!("{name} = …")).collect();
            let error = Diagnostic::new(format!("the bars need values for {}", listed(&open)));
            return Some(Err(error.help(format!("add a line `{}`", blanks.join(", ")))));
        } else if let Some((name, Err(error))) =
            self.indices.iter().find(|(_, index)| index.is_err())
        {
            return Some(Err(Diagnostic::new(format!(
                "there is no bar for {name}: {}",
                error.message
            ))));
        }
        let mut bars = self.ranked();
        if bars.is_empty() {
            bars = self.found().collect();
        }
        let mut panel = Panel::new(format!("sensitivity index of {}", self.subject), "");
        panel.y.names = bars.iter().rev().map(|(name, _)| name.to_string()).collect();
        panel.y.range = Some([-0.5, bars.len() as f64 - 0.5]);
        let end =
            |((_, index), k): (&(Sym, &Expr), i32)| [index.to_f64().unwrap_or(f64::NAN), k.into()];
        panel.add(Drawing::Bars(bars.iter().rev().zip(0..).map(end).collect()), Colour::Ink);
        Some(Ok(panel.into()))
    }
}
