//! Parts of a question that have no effect, and parts of the model that it ignores.

use super::likeness::{factors_of, is_greek, meant};
use super::reach::{Reach, as_call};
use super::{Review, quoted};
use crate::eval::definitions::names_in;
use crate::eval::{Scope, builtins};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Binding, Node, NodeKind, Target};
use std::collections::BTreeSet;
use std::mem::discriminant;

/// Questions about points, which read neither events nor initial values and give no formula in the states.
const OF_POINTS: [&str; 11] = [
    "equilibria",
    "interior",
    "nearest",
    "is_equilibrium",
    "charpoly",
    "eigenvalues",
    "stability",
    "stable",
    "unstable",
    "kind",
    "critical_delay",
];
/// The other questions that leave the events out. Those that refuse events are not listed.
const WITHOUT_EVENTS: [&str; 5] =
    ["jacobian", "reproduction_number", "analyze", "discretize", "portrait"];
/// Built-ins that read their arguments and nothing else.
const OF_ARGUMENTS: [&str; 15] = [
    "count",
    "mean",
    "det",
    "trace",
    "inverse",
    "transpose",
    "identity",
    "range",
    "expand",
    "factor",
    "simplify",
    "coefficients",
    "diff",
    "root",
    "solve",
];
/// Questions whose answers have the names of the model and no others.
const IN_MODEL_NAMES: [&str; 4] = ["rate", "jacobian", "interior", "reproduction_number"];
/// Built-ins whose later arguments bring in new names, and those that may do so anywhere.
const WITH_VARIABLES: [&str; 4] = ["charpoly", "solve", "root", "coefficients"];
const WITH_NEW_NAMES: [&str; 2] = ["transform", "discretize"];
/// Options whose values are words.
const WORDS: [&str; 3] = ["method", "log", "phi"];

fn is_same(a: &Target, b: &Target) -> bool {
    a.name().text == b.name().text && discriminant(a) == discriminant(b)
}

fn written(target: &Target) -> String {
    format!(
        "{}{}",
        target.name().text,
        if matches!(target, Target::Initial(_)) { "(0)" } else { "" }
    )
}

/// Warns of `a = 1, a = 2` in one list.
pub fn repeated(scope: &Scope, bindings: &[Binding]) {
    let mut given = BTreeSet::new();
    for Binding { target, value } in bindings {
        for name in names_in(value) {
            given.remove(&name);
        }
        if !given.insert(written(target)) {
            let message = format!(
                "{} is given two values here, and the first has no effect",
                written(target)
            );
            scope.warn(
                Diagnostic::new(message)
                    .at(&target.name().span)
                    .help("take one away, or mend its name"),
            );
        }
    }
}

impl Reach<'_> {
    fn asks_only(&self, lists: &[&[&str]]) -> bool {
        self.questions.iter().all(|name| lists.iter().any(|list| list.contains(name)))
    }

    /// Whether it has `x(0)` or `x[0]` in it.
    fn reads_start(&self) -> bool {
        self.nodes.iter().any(|node| match &node.kind {
            NodeKind::Call { arguments, .. } => {
                matches!(&arguments[..], [zero] if zero.span.text().parse() == Ok(0.0))
                    && as_call(node).is_none_or(|(name, ..)| !self.questions.contains(name))
            }
            NodeKind::Index(_, index) => index.span.text() == "0",
            _ => false,
        })
    }
}

impl<'a> Review<'a> {
    pub(super) fn question(&self) {
        for node in &self.asked.nodes {
            match (&node.kind, as_call(node)) {
                (NodeKind::With(body, bindings), _) => {
                    repeated(self.scope, bindings);
                    self.idle_bindings(body, bindings);
                }
                (_, Some((name, ..))) if !self.asked.questions.contains(name) => {}
                // Other questions make up names, as `charpoly` does lambda.
                (_, Some(("subs", [body, ..], bindings)))
                    if self.index.reach([body]).asks_only(&[&OF_ARGUMENTS, &IN_MODEL_NAMES]) =>
                {
                    self.idle_bindings(body, bindings)
                }
                (_, Some((name, _, options))) => {
                    options.iter().for_each(|option| self.idle_option(name, option))
                }
                _ => {}
            }
        }
        self.strangers();
        self.ignored_events();
    }

    fn idle_bindings(&self, body: &'a Node, bindings: &'a [Binding]) {
        // A function's arguments may hold any name.
        let mut functions = self.definitions.names.iter().filter(|d| !d.arguments.is_empty());
        if functions.any(|function| function.body.span.contains(&body.span)) {
            return;
        }
        let inside = self.index.reach([body]);
        let all = self.definitions;
        let others = self.index.reach(
            bindings
                .iter()
                .map(|binding| &binding.value)
                .chain(all.assumptions.iter().map(|fact| &**fact)),
        );
        let starts =
            self.index.reach(all.initial.iter().chain(all.history.iter()).map(|d| &d.body));
        let asks_model = !inside.asks_only(&[&OF_ARGUMENTS]);
        let reads_start = !inside.asks_only(&[&OF_ARGUMENTS, &OF_POINTS, &["jacobian", "rate"]])
            || inside.reads_start()
            || others.reads_start()
            || asks_model && self.model.reads_start();
        let mut used: BTreeSet<&str> = &inside.names | &others.names;
        used.extend(self.model.names.iter().filter(|_| asks_model));
        used.extend(starts.names.iter().filter(|_| reads_start));
        // `model with a = 1` writes the value out.
        if inside.questions.contains("model") {
            return;
        }
        for Binding { target, .. } in bindings {
            let (name, place) = (&target.name().text[..], &target.name().span);
            let is_variable = self.index.is_state(name) || name == all.time();
            let (why, help) = match target {
                _ if self.sets_anew(body, target) => (
                    "it is given another further in".to_owned(),
                    "take one of them away".to_owned(),
                ),
                Target::Initial(_) if !reads_start => (
                    format!("`{}` does not depend on the initial values", quoted(body)),
                    "take it away; `simulate` and `cycle` start from it".into(),
                ),
                Target::Name(_)
                    if is_variable
                        && !inside.names.contains(name)
                        && inside.asks_only(&[&OF_ARGUMENTS, &OF_POINTS]) =>
                {
                    (
                        format!("`{}` has no {name} in it", quoted(body)),
                        "take it away; a point is given as an argument, as in `stable((1, 0))`"
                            .into(),
                    )
                }
                Target::Name(_) if !is_variable && !used.contains(name) => {
                    let other = meant(name, used.iter().copied(), |_| true);
                    (
                        "nothing uses it".into(),
                        other.map_or("take it away".into(), |other| {
                            format!("did you mean `{other}`?")
                        }),
                    )
                }
                _ => continue,
            };
            self.warn(place, format!("{} is given a value, but {why}", written(target)), help);
        }
    }

    /// Whether `body` is itself a `with` or a sweep that sets the target, and does not read it.
    fn sets_anew(&self, body: &'a Node, target: &Target) -> bool {
        let inner = match (&body.bare().kind, as_call(body.bare())) {
            (NodeKind::With(_, bindings), _) => &bindings[..],
            (_, Some(("sweep", _, options))) => options,
            _ => return false,
        };
        inner.iter().any(|binding| is_same(&binding.target, target))
            && !self
                .index
                .reach(inner.iter().map(|binding| &binding.value))
                .names
                .contains(&target.name().text[..])
    }

    fn idle_option(&self, function: &str, option: &Binding) {
        let name = option.target.name();
        let is_written_here = self.question.span.contains(&name.span);
        let why = match (function, &name.text[..]) {
            ("simulate", "points") if is_written_here && !self.asked.questions.contains("save") => {
                "it sets the rows that `save` writes"
            }
            ("eigenvalues", "count")
                if self.definitions.equations.is_empty() || self.has_delays() == Some(false) =>
            {
                "without delays all the eigenvalues are given"
            }
            _ => return,
        };
        self.warn(&name.span, format!("`{}` has no effect here: {why}", name.text), "take it away");
    }

    /// Names of the question that are not the model's, but nearly.
    fn strangers(&self) {
        let known = self.model_names();
        if self.asked.questions.is_empty()
            && known.iter().all(|name| !self.asked.names.contains(name))
        {
            return;
        }
        let mut new: BTreeSet<&str> =
            self.asked.bindings().map(|binding| &binding.target.name().text[..]).collect();
        // A general point, or a new state, is often the state's letter in the other case.
        let mut stand_ins: Vec<&Node> = self
            .asked
            .bindings()
            .filter(|binding| self.index.is_state(&binding.target.name().text))
            .map(|binding| &binding.value)
            .collect();
        let is_word = |binding: &&Binding| WORDS.contains(&&binding.target.name().text[..]);
        let mut bringers: Vec<&Node> =
            self.asked.bindings().filter(is_word).map(|binding| &binding.value).collect();
        for node in &self.asked.nodes {
            match (&node.kind, as_call(node)) {
                (NodeKind::Point(coordinates), _) => stand_ins.extend(coordinates),
                (_, Some((name, ..))) if WITH_NEW_NAMES.contains(&name) => bringers.push(node),
                (_, Some((name, [_, later @ ..], _))) if WITH_VARIABLES.contains(&name) => {
                    bringers.extend(later)
                }
                _ => {}
            }
        }
        new.extend(self.index.reach(bringers).names);
        let stand_ins = self.index.reach(stand_ins).names;
        let spectral =
            self.asked.questions.contains("charpoly").then(|| self.scope.spectral_variable());
        let is_stranger = |name: &&str| {
            self.index.is_open(name)
                && !self.model.names.contains(name)
                && !new.contains(name)
                && spectral.is_none_or(|own| own.name() != *name)
        };
        let defined = self
            .definitions
            .names
            .iter()
            .map(|d| &d.name.text[..])
            .filter(|name| !self.asked.names.contains(name));
        let known: Vec<&str> = known
            .into_iter()
            .chain(defined.filter(|_| !self.definitions.equations.is_empty()))
            .collect();
        for name in self.asked.names.iter().copied().filter(is_stranger) {
            let others = known
                .iter()
                .copied()
                .filter(|other| !(stand_ins.contains(name) && self.index.is_state(other)));
            let slip = meant(name, others, |_| name.len() > 2)
                .map(|other| format!("did you mean `{other}`?"));
            let product = || {
                let parts = factors_of(name, &|part| known.contains(&part))
                    .filter(|_| !is_greek(name) && !stand_ins.contains(name))?;
                Some(format!("did you mean `{}`?", parts.join("*")))
            };
            if let Some((help, node)) = slip.or_else(product).zip(self.asked.uses(name).next()) {
                let help = format!("{help} For a new name, say `parameter {name}`");
                self.warn(
                    &node.span,
                    format!("{name} is not in the model, so it is a new parameter"),
                    help,
                );
            }
        }
    }

    fn ignored_events(&self) {
        if self.definitions.events.is_empty() {
            return;
        }
        let ignores = |name: &str| {
            self.asked.questions.contains(name)
                && (OF_POINTS.contains(&name) || WITHOUT_EVENTS.contains(&name))
        };
        let of_matrix = |arguments: &[Node]| {
            arguments.first().is_some_and(|first| matches!(first.kind, NodeKind::List(_)))
        };
        let stands_alone =
            |name: &&str| builtins::find(name).is_some_and(|builtin| builtin.stands_alone());
        let found = self.asked.nodes.iter().find_map(|node| {
            let name = match as_call(node) {
                Some((name, arguments, _)) => Some(name).filter(|_| !of_matrix(arguments)),
                None => node.as_name().filter(stands_alone),
            };
            Some((name.filter(|name| ignores(name))?, node))
        });
        if let Some((name, node)) = found {
            let what = if name == "portrait" { "marks the equilibria" } else { "is asked" };
            self.warn(
                &node.span,
                format!("`{name}` {what} of the equations alone, without the events"),
                "`simulate` applies the events; for this question, load the model without them",
            );
        }
    }
}
