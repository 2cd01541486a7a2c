//! Names that lotka has a meaning for, where the author had another, and the reverse.

use super::reach::{as_call, factors, is_number, terms};
use super::{Review, quoted};
use crate::algebra::Sym;
use crate::language::library::Trait;
use crate::model::Dynamics;
use crate::syntax::tree::{Node, NodeKind, StatementKind};
use std::collections::BTreeSet;
use std::f64::consts::{E, PI};

const WAVES: [&str; 3] = ["sin", "cos", "tan"];
const ANGLES: [&str; 3] = ["arcsin", "arccos", "arctan"];
/// A value this close to a constant, relatively, is that constant rounded, as 3.14 and 2.72 are.
const ROUNDING: f64 = 1e-3;

/// Whether `node` calls one of `functions`.
fn calls(node: &Node, functions: &[&str]) -> bool {
    as_call(node).is_some_and(|(name, ..)| functions.contains(&name))
}

fn is_named(node: &Node, name: &str) -> bool {
    node.as_name() == Some(name)
}

impl<'a> Review<'a> {
    pub(super) fn captured_names(&self) {
        if self.index.is_own("pi") {
            self.own_pi_in_waves();
        } else if !self.asked.binds("pi") {
            self.pi_as_parameter();
        }
        self.powers_of_e();
        self.lone_e();
        self.imaginary_unit();
        self.time_as_parameter();
        self.questions_as_parameters();
    }

    fn has_value_near(&self, name: &str, constant: f64) -> bool {
        let value =
            self.scope.given(Sym::new(name)).ok().flatten().and_then(|value| value.to_f64());
        value.is_some_and(|value| (value / constant - 1.0).abs() < ROUNDING)
    }

    /// The parts of the model inside a sine, a cosine or a tangent.
    fn phases(&self) -> Vec<&'a Node> {
        let waves = self.model.nodes.iter().copied().filter(|node| calls(node, &WAVES));
        self.index.reach(waves).nodes
    }

    fn pi_as_parameter(&self) {
        let assumed = self.definitions.assumptions.iter().find_map(|fact| {
            let sides = fact.children();
            let is_plain = matches!(fact.kind, NodeKind::Compare(..))
                && sides.iter().all(|side| is_number(side) || is_named(side, "pi"));
            sides.into_iter().find(|side| is_plain && is_named(side, "pi"))
        });
        let in_rates = || {
            let phases = self.phases();
            // Where a state is an angle, pi may stand anywhere in its equation.
            let is_plain = |state: &str| phases.iter().all(|node| !is_named(node, state));
            let rates = self.definitions.equations.iter().filter(|d| is_plain(&d.name.text));
            let changes = self.definitions.events.iter().flat_map(|event| match &event.kind {
                StatementKind::When { changes, .. } | StatementKind::Every { changes, .. } => {
                    &changes[..]
                }
                _ => &[],
            });
            let changes = changes.filter(|change| is_plain(&change.target.name().text));
            let mut seen = BTreeSet::new();
            let mut pending: Vec<&Node> = rates
                .map(|equation| &equation.body)
                .chain(changes.map(|change| &change.value))
                .collect();
            pending.reverse();
            while let Some(node) = pending.pop() {
                match &node.kind {
                    NodeKind::Name(name) if name == "pi" => return Some(node),
                    NodeKind::Name(name) if seen.insert(name) => {
                        let definition = self.index.definition(name);
                        let formula = definition.filter(|d| {
                            !self.definitions.is_value(d)
                                && !d.arguments.iter().any(|own| own == "pi")
                        });
                        pending.extend(formula.map(|d| &d.body));
                    }
                    _ => pending.extend(self.parts_where_pi_is_odd(node).into_iter().rev()),
                }
            }
            None
        };
        let Some(place) = self.model.names.contains("pi").then(in_rates).flatten().or(assumed)
        else {
            return;
        };
        self.warn(
            &place.span,
            "pi is the constant 3.14159… here, but stands where a parameter would",
            "for a parameter, say `parameter pi` or give it a value; for the constant, name it: `c = pi`",
        );
    }

    /// The children of `node`, less those in which geometry or a wave explains the constant.
    fn parts_where_pi_is_odd(&self, node: &'a Node) -> Vec<&'a Node> {
        let is_state =
            |factor: &&Node| factor.as_name().is_some_and(|name| self.index.is_state(name));
        let is_geometric = |factor: &&Node| match &factor.kind {
            NodeKind::Number(_) => true,
            // pi*r^2 is an area, and pi*S*I^2 an incidence.
            NodeKind::Power(base, exponent) => {
                is_number(exponent) && !(is_state(&&**base) && factors(node).iter().any(is_state))
            }
            _ => {
                calls(factor, &ANGLES)
                    || calls(factor, &["sqrt"])
                    || is_named(factor, self.definitions.time())
            }
        };
        match &node.kind {
            NodeKind::Compare(..) => Vec::new(),
            NodeKind::Power(base, _) if is_named(base, "pi") => Vec::new(),
            NodeKind::Call { .. } if calls(node, &WAVES) || calls(node, &["sqrt"]) => Vec::new(),
            // The user's function may be a wave.
            NodeKind::Call { callee, .. }
                if callee
                    .as_name()
                    .and_then(|name| self.index.definition(name))
                    .is_some_and(|d| !d.arguments.is_empty()) =>
            {
                vec![callee]
            }
            NodeKind::Sum(parts) if parts.iter().any(|(_, term)| calls(term, &ANGLES)) => {
                Vec::new()
            }
            NodeKind::Product(_) => {
                let mut all = factors(node);
                let names: Vec<&str> = all.iter().filter_map(|factor| factor.as_name()).collect();
                let has_square = BTreeSet::from_iter(&names).len() < names.len();
                let has_angle = all
                    .iter()
                    .any(|factor| terms(factor).iter().any(|(_, term)| calls(term, &ANGLES)));
                if has_square || has_angle || all.iter().any(is_geometric) {
                    all.retain(|factor| !is_named(factor, "pi"));
                }
                all
            }
            _ => node.children(),
        }
    }

    fn own_pi_in_waves(&self) {
        let is_turn = |node: &&&Node| {
            let all = factors(node);
            let is_scale =
                |factor: &&Node| is_number(factor) || is_named(factor, self.definitions.time());
            all.iter().any(|factor| is_named(factor, "pi")) && all.iter().any(is_scale)
        };
        if !self.has_value_near("pi", PI)
            && let Some(turn) = self.phases().iter().find(is_turn)
        {
            let message =
                format!("the pi of `{}` is your own, not the constant 3.14159…", quoted(turn));
            self.warn(
                &turn.span,
                message,
                "write the constant as `arccos(-1)`, or rename your own",
            );
        }
    }

    fn powers_of_e(&self) {
        let nodes = || self.model.nodes.iter().chain(&self.asked.nodes);
        let powers = nodes().filter_map(|node| match &node.kind {
            NodeKind::Power(base, exponent) if matches!(&base.kind, NodeKind::Name(name) if name == "e") => Some((*node, exponent.bare())),
            _ => None,
        });
        let powers: Vec<(&Node, &Node)> = powers.collect();
        let uses = self.model.uses("e").chain(self.asked.uses("e")).count();
        if powers.is_empty() || uses == 0 || self.has_value_near("e", E) {
            return;
        }
        let is_own = self.index.is_own("e") || self.asked.binds("e");
        for (power, exponent) in &powers {
            let (text, exp) = (quoted(power), format!("exp({})", quoted(exponent)));
            let is_integer = factors(exponent)
                .iter()
                .all(|factor| matches!(&factor.kind, NodeKind::Number(n) if !n.has_point));
            let is_integer = is_integer && !exponent.span.text().contains('/');
            // An enzyme e may well have a Hill coefficient.
            let is_hill =
                is_number(exponent) || self.index.is_state("e") && exponent.as_name().is_some();
            let message = if is_own && !is_hill {
                format!("`{text}` is a power of your own e, not the exponential")
            } else if !is_own && is_integer && uses == powers.len() {
                format!("`{text}` is a power of a parameter e, as its exponent is a whole number")
            } else if !is_own
                && !is_integer
                && self.model.names.contains("e")
                && uses > powers.len()
            {
                format!("`{text}` is the exponential only until the parameter e gets a value")
            } else {
                continue;
            };
            let help = format!(
                "for the exponential write `{exp}`; for a power of your own e, `(e)^({})`",
                quoted(exponent)
            );
            return self.warn(&power.span, message, help);
        }
    }

    /// `1/e` in a question that is otherwise about numbers.
    fn lone_e(&self) {
        let open: Vec<&str> =
            self.asked.names.iter().copied().filter(|name| self.index.is_open(name)).collect();
        let is_base_or_variable = |node: &&Node| match &node.kind {
            NodeKind::Power(base, _) => is_named(base, "e"),
            NodeKind::Call { arguments, .. } => {
                arguments.iter().skip(1).any(|later| is_named(later, "e"))
            }
            _ => false,
        };
        let is_meant = self.model.names.contains("e")
            || self.asked.binds("e")
            || self.asked.nodes.iter().any(is_base_or_variable);
        if open == ["e"]
            && !is_meant
            && let Some(node) = self.asked.uses("e").next()
        {
            self.warn(
                &node.span,
                "e alone is a parameter, and not 2.71828…",
                "write the constant as `exp(1)`, or say `parameter e`",
            );
        }
    }

    fn imaginary_unit(&self) {
        if !self.asked.asks(Trait::GivesComplex) {
            return;
        }
        let is_own = self.index.is_own("i")
            || self.model.names.contains("i")
            || self.definitions.time() == "i";
        let mut imaginary =
            self.asked.nodes.iter().filter(|node| matches!(node.kind, NodeKind::Imaginary(_)));
        if is_own
            && let Some(node) = imaginary
                .find(|node| !self.model.nodes.iter().any(|own| std::ptr::eq(*own, **node)))
        {
            let message = format!(
                "`{}` is a product with the model's own i, and not imaginary",
                quoted(node)
            );
            self.warn(
                &node.span,
                message,
                "write the imaginary unit as `sqrt(-1)`, and a product with `*`",
            );
        } else if !is_own
            && !self.asked.binds("i")
            && let Some(node) = self.asked.uses("i").next()
        {
            self.warn(
                &node.span,
                "i alone is a parameter, and not the imaginary unit",
                "write the imaginary unit as `1i`",
            );
        }
    }

    fn time_as_parameter(&self) {
        let time = self.definitions.time();
        let is_parameter = |node: &Node| {
            node.as_name().is_some_and(|name| name != time && !self.index.is_state(name))
        };
        let is_state = |node: &Node| node.as_name().is_some_and(|name| self.index.is_state(name));
        if time != "t"
            && self.index.is_open("t")
            && !self.asked.binds("t")
            && let Some(node) = self.phases().iter().find(|node| is_named(node, "t"))
        {
            self.warn(
                &node.span,
                format!("t is a parameter here, as the time is called {time}"),
                format!("write `{time}`, or say `parameter t`"),
            );
        }
        let suspect = match self.definitions.dynamics {
            // The n of x^n/(1 + x^n).
            Dynamics::Map => self.model.nodes.iter().find_map(|node| match &node.kind {
                NodeKind::Power(base, exponent) if is_named(exponent, time) => {
                    let base = factors(base);
                    let is_present = |node: &&Node| {
                        is_state(node)
                            || matches!(&node.kind, NodeKind::Index(state, _) if is_state(state))
                    };
                    base.iter().any(is_present).then_some(&**exponent)
                }
                _ => None,
            }),
            Dynamics::Flow if self.definitions.names_time() => None,
            Dynamics::Flow => {
                // A treatment rate t among other rates, as in (mu + t)*I, or moving a flow t*I on.
                let mut flows: Vec<(bool, &str)> = Vec::new();
                let all =
                    self.definitions.equations.iter().flat_map(|equation| terms(&equation.body));
                all.into_iter().find_map(|(minus, term)| {
                    let NodeKind::Product(parts) = &term.kind else { return None };
                    let [(false, a), (false, b)] = &parts[..] else { return None };
                    let a = if let NodeKind::Negate(size) = &a.kind { &**size } else { a };
                    let (rate, state) = if is_state(a) { (b, a) } else { (a, b) };
                    let (rates, state) =
                        (terms(rate), state.as_name().filter(|_| is_state(state))?);
                    let (_, place) = *rates.iter().find(|(_, rate)| is_named(rate, time))?;
                    let is_sum = rates.len() > 1
                        && rates.iter().all(|(minus, rate)| {
                            !minus && (is_parameter(rate) || is_named(rate, time))
                        });
                    flows.push((minus, state));
                    (is_sum && minus || flows.contains(&(!minus, state))).then_some(place)
                })
            }
        };
        if let Some(node) = suspect {
            let (role, help) = match self.definitions.dynamics {
                Dynamics::Map => ("counts the steps of the map", format!("for a parameter, give it another name; for the step, write `({time} + 0)`")),
                Dynamics::Flow => ("is the time", "for a parameter, call the time T: `dx/dT = …`; for the time, write the equations as `dx/dt = …`".into()),
            };
            self.warn(
                &node.span,
                format!("{time} {role}, but stands where a parameter would"),
                help,
            );
        }
    }

    fn questions_as_parameters(&self) {
        for node in &self.model.nodes {
            match (&node.kind, as_call(node)) {
                (NodeKind::Name(name), _)
                    if !self.index.is_own(name) && !self.asked.binds(name) =>
                {
                    let is_question = self.model.questions.contains_key(&name[..])
                        && self.definitions.library.stands_alone(name)
                        && !self.definitions.library.proves(name);
                    if is_question || name == "none" {
                        let help =
                            format!("for a parameter, say `parameter {name}` or give it a value");
                        self.warn(
                            &node.span,
                            format!(
                                "`{name}` is a word of lotka, but stands where a parameter would"
                            ),
                            help,
                        );
                    }
                }
                (_, Some((name @ ("re" | "im" | "min" | "max"), [argument], [])))
                    if !self.index.is_own(name) && terms(argument).len() > 1 =>
                {
                    let message = format!(
                        "`{}` calls the built-in {name}, which is of no use here",
                        quoted(node)
                    );
                    self.warn(
                        &node.span,
                        message,
                        format!("for a product, write `{name}*({})`", quoted(argument)),
                    );
                }
                _ => {}
            }
        }
    }
}
