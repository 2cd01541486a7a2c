//! Parts of a question that have no effect, and parts of the model that it ignores.

use super::likeness::{factors_of, is_greek, meant};
use super::reach::{Reach, as_call};
use super::{Review, quoted};
use crate::language::Scope;
use crate::language::definitions::names_in;
use crate::language::library::{Asking, Builtin, Trait};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Binding, Node, NodeKind, Target};
use std::collections::BTreeSet;
use std::mem::discriminant;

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
    /// Whether it has `x(0)` or `x[0]` in it.
    fn reads_start(&self) -> bool {
        self.nodes.iter().any(|node| match &node.kind {
            NodeKind::Call { arguments, .. } => {
                matches!(&arguments[..], [zero] if zero.span.text().parse() == Ok(0.0))
                    && as_call(node).is_none_or(|(name, ..)| !self.questions.contains_key(name))
            }
            NodeKind::Index(_, index) => index.span.text() == "0",
            _ => false,
        })
    }
}

impl<'a> Review<'a> {
    pub(super) fn question(&self) {
        for node in &self.asked.nodes {
            if let NodeKind::With(body, bindings) = &node.kind {
                repeated(self.scope, bindings);
                self.idle_bindings(body, bindings);
            } else if let Some((name, arguments, options)) = as_call(node)
                && let Some(question) = self.asked.questions.get(name)
            {
                match arguments {
                    [body, ..]
                        if question.has(Trait::Substitutes) && !self.may_make_up_names(body) =>
                    {
                        self.idle_bindings(body, options)
                    }
                    _ => options.iter().for_each(|option| self.idle_option(question, option)),
                }
            }
        }
        self.strangers();
        self.ignored_events();
    }

    /// Whether the value may have names that are written nowhere, such as the spectral variable.
    fn may_make_up_names(&self, node: &'a Node) -> bool {
        self.index.reach([node]).asks_any(|one| one.reads_model() && !one.has(Trait::KeepsNames))
    }

    /// The built-in that `node` calls, if it has the trait.
    fn call_with(&self, node: &'a Node, wanted: Trait) -> Option<(&'a [Node], &'a [Binding])> {
        let (name, arguments, options) = as_call(node)?;
        self.definitions.library.find(name)?.has(wanted).then_some((arguments, options))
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
        let asks_model = inside.asks_any(Builtin::reads_model);
        let reads_start = inside.asks_any(Builtin::reads_start)
            || inside.reads_start()
            || others.reads_start()
            || asks_model && self.model.reads_start();
        let mut used: BTreeSet<&str> = &inside.names | &others.names;
        used.extend(self.model.names.iter().filter(|_| asks_model));
        used.extend(starts.names.iter().filter(|_| reads_start));
        if inside.asks(Trait::WritesValues) {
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
                        && !inside.asks_any(Builtin::may_give_states) =>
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
        let inner = match (&body.bare().kind, self.call_with(body.bare(), Trait::Varies)) {
            (NodeKind::With(_, bindings), _) => &bindings[..],
            (_, Some((_, options))) => options,
            _ => return false,
        };
        inner.iter().any(|binding| is_same(&binding.target, target))
            && !self
                .index
                .reach(inner.iter().map(|binding| &binding.value))
                .names
                .contains(&target.name().text[..])
    }

    fn idle_option(&self, question: &Builtin, option: &Binding) {
        let name = option.target.name();
        let has_delays =
            || if self.definitions.equations.is_empty() { Some(false) } else { self.has_delays() };
        let asking = Asking {
            is_written_here: self.question.span.contains(&name.span),
            writes_file: self.asked.asks(Trait::WritesFile),
            has_delays: &has_delays,
        };
        if let Some(why) = question.extras.idle_option.and_then(|idle| idle(&name.text, &asking)) {
            self.warn(
                &name.span,
                format!("`{}` has no effect here: {why}", name.text),
                "take it away",
            );
        }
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
        let words = self.definitions.library.word_options();
        let is_word = |binding: &&Binding| words.contains(&binding.target.name().text[..]);
        let mut bringers: Vec<&Node> =
            self.asked.bindings().filter(is_word).map(|binding| &binding.value).collect();
        for node in &self.asked.nodes {
            if let NodeKind::Point(coordinates) = &node.kind {
                stand_ins.extend(coordinates);
            } else if self.call_with(node, Trait::TakesNewNames).is_some() {
                bringers.push(node);
            } else if let Some(([_, later @ ..], _)) = self.call_with(node, Trait::TakesVariables) {
                bringers.extend(later);
            }
        }
        new.extend(self.index.reach(bringers).names);
        let stand_ins = self.index.reach(stand_ins).names;
        let spectral =
            self.asked.asks(Trait::AddsSpectralVariable).then(|| self.scope.spectral_variable());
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
        let of_matrix = |arguments: &[Node]| {
            arguments.first().is_some_and(|first| matches!(first.kind, NodeKind::List(_)))
        };
        let stands_alone = |name: &&str| self.definitions.library.stands_alone(name);
        let found = self.asked.nodes.iter().find_map(|node| {
            let name = match as_call(node) {
                Some((name, arguments, _)) => Some(name).filter(|_| !of_matrix(arguments)),
                None => node.as_name().filter(stands_alone),
            };
            let question = self.asked.questions.get(name?)?;
            Some((question.name, question.ignoring_events()?, node))
        });
        if let Some((name, what, node)) = found {
            self.warn(
                &node.span,
                format!("`{name}` {what} of the equations alone, without the events"),
                "`simulate` applies the events; for this question, load the model without them",
            );
        }
    }
}
