//! The steps of a proof, in words.

use crate::algebra::{Cond, Expr, Sym};
use crate::analysis::theorems::{Deduction, Facet, Phase, Summand, Witness};
use crate::language::describe::decimal;
use crate::language::doc::{Block, Doc, Line, enclosed, parts};
use crate::language::prose::listed;
use crate::model::{Dynamics, Model};

/// More faces than this are not shown one by one.
const MOST_FACES: usize = 12;

pub struct Writer<'a> {
    dynamics: Dynamics,
    time: Sym,
    states: &'a [Sym],
    /// Letters that the model leaves free: for a Lyapunov function, Volterra's, Dulac's, and a sum.
    letters: [Sym; 4],
}

fn point(coordinates: &[Expr]) -> Line {
    let short = |c: &Expr| if c.is_constant() && c.size() > 6 { decimal(c) } else { c.clone() };
    enclosed("(", coordinates.iter().map(|c| parts![short(c)]), ")")
}

fn phase(at: &Phase) -> Line {
    enclosed("", at.iter().map(|(name, value)| parts![name.clone(), " = ", value.clone()]), "")
}

/// `weight*`, with its sign as the link to the term before.
fn weighted(is_first: bool, is_subtracted: bool, weight: &Expr) -> Line {
    let link = match (is_first, is_subtracted) {
        (true, false) => "",
        (true, true) => "-",
        (false, false) => " + ",
        (false, true) => " - ",
    };
    match weight {
        _ if weight.is_one() => parts![link],
        _ if weight.terms().len() > 1 || weight.has_minus() => {
            parts![link, "(", weight.clone(), ")*"]
        }
        _ => parts![link, weight.clone(), "*"],
    }
}

fn are(states: &[Sym], one: &str, several: &str) -> String {
    format!("{} {}", listed(states), if states.len() == 1 { one } else { several })
}

impl<'a> Writer<'a> {
    pub fn new(model: &'a Model, is_taken: &dyn Fn(Sym) -> bool) -> Self {
        let is_taken = |name: Sym| {
            is_taken(name)
                || model.place(name).is_some()
                || model.rates.iter().any(|rate| rate.has(name))
        };
        let choices: [&[&str]; 4] =
            [&["V", "L", "U"], &["g", "G", "phi"], &["B", "D"], &["W", "Z"]];
        Self {
            dynamics: model.dynamics,
            time: model.time,
            states: &model.states,
            letters: choices.map(|own| Sym::unused(own, is_taken)),
        }
    }

    pub fn all(&self, steps: &[Deduction]) -> Doc {
        let mut doc = Doc::default();
        for step in steps {
            self.step(step, steps.len() == 1, &mut doc);
        }
        doc
    }

    /// `x'` for a flow, and for a map the words for its change in a step.
    fn change(&self, of: &Expr) -> Line {
        let bracketed = if of.as_symbol().is_some() {
            parts![of.clone()]
        } else {
            parts!["(", of.clone(), ")"]
        };
        match self.dynamics {
            Dynamics::Flow => [bracketed, parts!["'"]].concat(),
            Dynamics::Map => [parts!["Δ"], bracketed].concat(),
        }
    }

    fn of_function(&self) -> Line {
        self.change(&self.letters[0].into())
    }

    fn next(&self, state: Sym) -> Line {
        match self.dynamics {
            Dynamics::Flow => parts![state, "'"],
            Dynamics::Map => parts!["next ", state],
        }
    }

    fn invariance(
        &self,
        set: &Cond,
        faces: &[Facet],
        has_events: bool,
        is_alone: bool,
        doc: &mut Doc,
    ) {
        let is_orthant = set.conjuncts().len() == self.states.len()
            && set
                .conjuncts()
                .iter()
                .all(|part| self.states.iter().any(|&s| *part == Cond::negative(s.into()).not()));
        let lead = if is_orthant {
            parts!["No state becomes negative"]
        } else {
            parts!["The set ", set.clone(), " is invariant"]
        };
        match faces.len() {
            0 => doc.line([lead, parts![": the map takes the set into itself."]].concat()),
            1..=MOST_FACES if is_alone => {
                doc.line(
                    [lead, parts![", as the rates never point outwards on the boundary:"]].concat(),
                );
                let line = |Facet { side, rate }: &Facet| {
                    let rate =
                        rate.clone().map_or(parts![" is not negative"], |rate| parts![" = ", rate]);
                    [parts!["where ", Cond::zero(side.clone()), ",  "], self.change(side), rate]
                        .concat()
                };
                doc.indented(Doc(faces.iter().flat_map(|face| Doc::from(line(face)).0).collect()));
            }
            _ => doc.line(
                [lead, parts![", as the rates never point outwards on the boundary."]].concat(),
            ),
        }
        if has_events {
            doc.line(parts!["Each event takes the set into itself."]);
        }
    }

    fn function(&self, summands: &[(Expr, Summand)], doc: &mut Doc) {
        let [v, g, ..] = self.letters;
        let mut line = parts!["Let ", v, " = "];
        for (k, (weight, summand)) in summands.iter().enumerate() {
            let lead = |weight: &Expr| weighted(k == 0, false, weight);
            line.extend(match summand {
                Summand::Formula(formula) => {
                    parts![if k == 0 { "" } else { " + " }, weight * formula]
                }
                Summand::Volterra { state, at } => {
                    [lead(&(weight * at)), parts![g, "(", state / at, ")"]].concat()
                }
                Summand::Integral { slope, state, at } => [
                    lead(weight),
                    parts!["∫ (", slope.clone(), ") d", *state, " from ", at.clone()],
                ]
                .concat(),
                Summand::Memory { value, is_ratio, lag } => {
                    let open = if *is_ratio { format!("{g}(") } else { "(".into() };
                    [
                        lead(weight),
                        parts![
                            "∫[",
                            Expr::from(self.time) - lag,
                            ", ",
                            self.time,
                            "] ",
                            open,
                            value.clone(),
                            ")"
                        ],
                    ]
                    .concat()
                }
            });
        }
        doc.line(line);
        if summands.iter().any(|(_, summand)| {
            matches!(summand, Summand::Volterra { .. } | Summand::Memory { is_ratio: true, .. })
        }) {
            doc.indented(parts![format!("with {g}(u) = u - 1 - log(u)")].into());
        }
    }

    fn step(&self, step: &Deduction, is_alone: bool, doc: &mut Doc) {
        let [v, g, b, w] = self.letters;
        let line = match step.clone() {
            Deduction::Invariant { set, faces, has_events } => {
                return self.invariance(&set, &faces, has_events, is_alone, doc);
            }
            Deduction::Function(summands) => return self.function(&summands, doc),
            Deduction::Refutes(witness) => self.witness(witness),
            Deduction::Bound { total, change, limit, is_eventual } => {
                let name = if total.as_symbol().is_some() { total.clone() } else { w.into() };
                let lead = if name == total {
                    Line::new()
                } else {
                    parts![name.clone(), " = ", total, " has "]
                };
                let link = if is_eventual { " in the end, so limsup " } else { ", so limsup " };
                let bound = parts![" <= ", change.replace(&Deduction::total(), &name), link];
                let end =
                    parts![name.clone(), if limit.is_zero() { " = " } else { " <= " }, limit, "."];
                [lead, self.change(&name), bound, end].concat()
            }
            Deduction::Dominance(matrix) => {
                doc.line(parts!["The largest distances m of the states from the point satisfy A*m >= 0, and this A is stable, so m = 0:"]);
                return doc.indented(Doc(vec![Block::Matrix(matrix)]));
            }
            Deduction::Linear => parts!["The equations are linear, and the point is stable."],
            Deduction::Ceiling { total, change, limit } => [
                self.change(&total),
                parts![
                    " = ",
                    change,
                    ", so ",
                    total,
                    " stays below its greatest value at the start, ",
                    limit,
                    "."
                ],
            ]
            .concat(),
            Deduction::Squares { total, change } => [
                self.change(&total),
                parts![" = ", change, ", which is negative wherever that sum is large."],
            ]
            .concat(),
            Deduction::Confined => parts!["That set is bounded."],
            Deduction::Settles { total, change, value } => [
                self.change(&total),
                parts![" = ", change, ", so in the end ", total, " = ", value, "."],
            ]
            .concat(),
            Deduction::Comparison { changes, at, side, may_be_critical } => {
                let is_pinned = side == 0 || at.iter().all(Expr::is_zero);
                let each = changes.iter().map(|(state, change)| {
                    [
                        self.next(*state),
                        parts![if side == 0 { " = " } else { " <= " }, change.clone()],
                    ]
                    .concat()
                });
                let ends = changes.iter().zip(&at).map(|((state, _), at)| {
                    parts![*state, if is_pinned { " = " } else { " <= " }, at.clone()]
                });
                if changes.len() == 1 && !may_be_critical {
                    [enclosed("Then ", each, ", so in the end "), enclosed("", ends, ".")].concat()
                } else {
                    doc.line(enclosed("Then ", each, "."));
                    let why = match may_be_critical {
                        true if changes.len() == 1 => {
                            "So that state never grows, and by LaSalle's principle in the end "
                        }
                        true => {
                            "The left Perron vector of that linear system gives a Lyapunov function, so by LaSalle "
                        }
                        false => "That linear system is cooperative and stable, so in the end ",
                    };
                    enclosed(why, ends, ".")
                }
            }
            Deduction::Declines { state, growth } => [
                self.change(&state.into()),
                parts!["/", state, " = ", growth, " < 0, so ", state, " dies out."],
            ]
            .concat(),
            Deduction::Fed { state, gain } => match self.dynamics {
                Dynamics::Flow => {
                    parts![state, " persists, as ", state, "' = ", gain, " > 0 where it is zero."]
                }
                Dynamics::Map => parts![state, " persists, as its next value is ", gain, " > 0."],
            },
            Deduction::Invades { states, without, at, growth } => {
                let lead =
                    parts![format!("{}, as while rare ", are(&states, "persists", "persist"))];
                let how = match growth {
                    Some(growth) => parts!["it grows at the rate ", growth, " > 0"],
                    None => parts!["the linearisation has a growing positive solution"],
                };
                let place = at
                    .filter(|at| !at.is_empty())
                    .map(|at| [parts![" at "], phase(&at)].concat())
                    .unwrap_or_default();
                if !without.is_empty() {
                    doc.line(parts![format!("Without {}:", listed(&states))]);
                    doc.indented(self.all(&without));
                }
                [lead, how, place, parts!["."]].concat()
            }
            Deduction::InvadesEach { state, growth, without } => {
                doc.line(parts![
                    state,
                    " persists, as while rare it grows at the rate ",
                    growth,
                    ", which is positive at each equilibrium. Without ",
                    state,
                    " there is no cycle:"
                ]);
                return doc.indented(self.all(&without));
            }
            Deduction::Minimum => parts![v, " has its only minimum at the point."],
            Deduction::Means { terms, is_exact } => {
                let mut line = parts!["Then ", v, if is_exact { "' = " } else { "' <= " }];
                for (k, (weight, value, is_ratio)) in terms.iter().enumerate() {
                    line.extend(weighted(k == 0, true, weight));
                    line.extend(if *is_ratio {
                        parts![g, "(", value.clone(), ")"]
                    } else {
                        parts![value.clone()]
                    });
                }
                [line, parts![if terms.is_empty() { "0." } else { " <= 0." }]].concat()
            }
            Deduction::Descent { change, is_form } => {
                let why = if is_form {
                    " <= 0 throughout the set, by Sylvester's criterion."
                } else {
                    " <= 0."
                };
                [parts!["Then "], self.of_function(), parts![" = ", change, why]].concat()
            }
            Deduction::LaSalle(order) => {
                let order: Vec<&str> = order.iter().map(|state| state.name()).collect();
                let how = if order.len() > 1 {
                    format!(" (first {})", order.join(", then "))
                } else {
                    String::new()
                };
                parts![
                    v,
                    format!(
                        " stays constant only at the point{how}, so LaSalle's principle applies."
                    )
                ]
            }
            Deduction::PhaseLine { state, rate, at } => {
                let how = if at.is_zero() { " has the sign of -" } else { " has the sign of " };
                let gap = if at.is_zero() { state.into() } else { &at - Expr::from(state) };
                parts![state, "' = ", rate, how, gap, ", so ", state, " tends to ", at, "."]
            }
            Deduction::Follow(states) => parts![format!(
                "{}, by a stable linear equation.",
                are(&states, "comes to rest", "each come to rest")
            )],
            Deduction::Sublinear => parts![
                "The system is cooperative and strictly sublinear, so the largest and smallest ratio of a state to its coordinate tend to 1."
            ],
            Deduction::Schwarzian { map, slope, has_delay } => {
                doc.line(parts![
                    "The map ",
                    map,
                    " has at most one turn, and a negative Schwarzian derivative."
                ]);
                let end = if has_delay {
                    " >= -1, so the point attracts the map, and the equation at any lag."
                } else {
                    " >= -1, so Singer's theorem applies."
                };
                parts!["Its slope at the point is ", slope, end]
            }
            Deduction::Dulac { states: [x, y], function, divergence } => {
                doc.line(parts![
                    "Dulac's function ",
                    b,
                    " = ",
                    function,
                    format!(" leaves no cycle in {x} and {y}, as this has one sign:")
                ]);
                return doc.indented(
                    parts![format!("d({b}*{x}')/d{x} + d({b}*{y}')/d{y} = "), divergence].into(),
                );
            }
            Deduction::Planar => parts![
                "The point is locally stable and the only equilibrium left, so the Poincaré–Bendixson theorem applies."
            ],
            Deduction::Cascade => parts![
                "A state that is in no loop with others cannot oscillate unless it is driven."
            ],
            Deduction::Rising => {
                parts!["The map never falls as its state rises, so each orbit is monotone."]
            }
            Deduction::Within { zero, steps } => {
                doc.line(parts![format!("Where {} zero:", are(&zero, "is", "are"))]);
                return doc.indented(self.all(&steps));
            }
        };
        doc.line(line);
    }

    fn witness(&self, witness: Witness) -> Line {
        let at = |at: &Phase| [parts!["At "], phase(at), parts![", "]].concat();
        match witness {
            Witness::Leaves { at: place, side, rate } => [
                at(&place),
                self.change(&side),
                parts![" = ", rate, " < 0, so the solution leaves."],
            ]
            .concat(),
            Witness::Jumps { from, to } => {
                [at(&from), parts!["the next point is "], point(&to), parts![", which is outside."]]
                    .concat()
            }
            Witness::Grows { zero, total, change } => {
                let place = if zero.is_empty() {
                    String::new()
                } else {
                    format!("While {} zero, ", are(&zero, "is", "are"))
                };
                [
                    parts![place],
                    self.change(&total),
                    parts![" = ", change, ", which is positive wherever ", total, " is large."],
                ]
                .concat()
            }
            Witness::Unstable => parts!["The point is unstable."],
            Witness::Outside(state) => {
                parts![state, " is negative at the point, and on no solution."]
            }
            Witness::Equilibrium(own) => {
                [point(&own), parts![" is another equilibrium among the starts."]].concat()
            }
            Witness::Attractor(own) => {
                [point(&own), parts![" is stable, and attracts the starts near it."]].concat()
            }
            Witness::Conserved(total) => {
                parts![total, " is constant along each solution, and differs between them."]
            }
            Witness::Centre => parts![
                self.letters[0],
                " is constant along each solution, and least only at the point."
            ],
            Witness::Shrinks(total) => parts![total, " never grows, so a small start stays small."],
            Witness::NoInterior => parts![
                "A bounded system that persists has an interior equilibrium, and this has none."
            ],
            Witness::Trapped => parts![
                "Every equilibrium that is left is a source, so by the Poincaré–Bendixson theorem there is a cycle."
            ],
            Witness::Increases { at: place, change } => {
                [at(&place), self.of_function(), parts![" = ", change, " > 0."]].concat()
            }
            Witness::NoMinimum(place) => {
                [at(&place), parts![self.letters[0], " is no greater than at the point."]].concat()
            }
        }
    }
}
