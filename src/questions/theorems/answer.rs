//! A theorem as an answer: a condition that shows its arguments.

use super::steps::Writer;
use crate::algebra::{Cond, Expr, Sym, Trust, Values};
use crate::analysis::theorems::{Argument, Deduction, Proofs, Stall};
use crate::language::describe::InNames;
use crate::language::doc::{Doc, Inline, parts};
use crate::language::prose::listed;
use crate::language::{Answer, Result, Value};
use crate::model::Model;
use crate::numerics::orbit::Cycle;
use crate::questions::wording::{brief, brief_point};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Subject {
    Nonnegative,
    Invariant,
    Bounded,
    Persistent,
    NoCycles,
    Lyapunov,
    Attracts,
}

impl Subject {
    pub fn question(self) -> &'static str {
        match self {
            Self::Nonnegative => "nonnegative",
            Self::Invariant => "invariant",
            Self::Bounded => "bounded",
            Self::Persistent => "persistent",
            Self::NoCycles => "no_cycles",
            Self::Lyapunov => "is_lyapunov",
            Self::Attracts => "globally_stable",
        }
    }

    /// What was tried.
    fn failure(self) -> &'static str {
        match self {
            Self::Nonnegative | Self::Invariant => {
                "the rates are not shown to point inwards on the whole boundary, nor outwards anywhere"
            }
            Self::Bounded => {
                "no weighted sum of the states was found that falls where it is large, nor one that grows"
            }
            Self::Persistent => "the growth of rare states on the boundary settles nothing",
            Self::NoCycles => "the search found neither a cycle nor a function that rules one out",
            Self::Lyapunov => "the function is neither shown to be one, nor to fail at some state",
            Self::Attracts => {
                "no Volterra or quadratic Lyapunov function, comparison or Dulac function was found, and no other attractor"
            }
        }
    }
}

#[derive(Clone)]
pub struct Theorem {
    pub(super) subject: Subject,
    pub(super) model: Arc<Model>,
    /// Where the point exists, if the answer is only about those values.
    pub(super) supposed: Cond,
    /// `None` if the search outgrew its limit.
    pub(super) found: Option<Proofs>,
    /// A simulated one, which refutes it.
    pub(super) cycle: Option<Cycle>,
    /// Whether it is proved without the function that was given.
    pub(super) holds_otherwise: bool,
}

impl Theorem {
    pub fn is_open(&self) -> bool {
        self.cycle.is_none() && self.found.as_ref().is_none_or(|found| !found.is_complete)
    }

    pub fn is_proved(&self) -> bool {
        self.cond().known() == Some(true)
    }

    pub fn supposed(&self) -> &Cond {
        &self.supposed
    }

    pub fn cond(&self) -> Cond {
        match &self.found {
            _ if self.cycle.is_some() => Cond::Known(false, Trust::Numerical),
            Some(found) if found.is_complete && found.proofs.is_empty() => {
                Cond::Known(false, found.refuted().trust())
            }
            Some(found) if found.is_complete && found.refutations.is_empty() => {
                Cond::Known(true, found.proved().trust())
            }
            Some(found) if found.is_complete => found.proved(),
            Some(found) => Cond::any([
                found.proved(),
                Cond::all([found.refuted().not(), Cond::unknown(self.reason())]),
            ]),
            None => Cond::unknown(self.reason()),
        }
    }

    fn reason(&self) -> String {
        let Some(found) = &self.found else {
            return "the search for a proof outgrew the limit on work".into();
        };
        let verdict = if self.holds_otherwise {
            "the theorem itself holds: ask without `using`"
        } else {
            "that does not make the theorem false"
        };
        match &found.stall {
            Stall::Function(_) if self.subject == Subject::Lyapunov => self.subject.failure().into(),
            Stall::Function(Some(_)) => format!("the given function increases at some states; {verdict}"),
            Stall::Function(None) => format!("the given function is not shown to work; {verdict}"),
            Stall::Certificate | Stall::Invariance => self.subject.failure().into(),
            Stall::Smoothness => "the rates have a corner, a pole or an infinite slope among these states".into(),
            Stall::Signs => "most methods need states that start and stay nonnegative, by `assume positive` and `nonnegative`, and that is not shown".into(),
            Stall::Boundedness => "the solutions are not shown to enter a bounded set".into(),
            Stall::Persistence(states) if states.is_empty() => "the proof does not reach these values".into(),
            Stall::Persistence(states) => format!("growth from rarity is not shown for {}", listed(states)),
        }
    }

    pub fn steps(&self, argument: &Argument, in_names: &InNames) -> Doc {
        Writer::new(&self.model, &|name| in_names.glossary.is_taken(name)).all(&argument.steps)
    }

    /// The proofs, each with where it applies.
    pub fn proofs(&self) -> &[Argument] {
        self.found.as_ref().map_or(&[], |found| &found.proofs)
    }

    fn written(&self, in_names: &InNames) -> Doc {
        let mut doc = Doc::default();
        if let Some(cycle) = &self.cycle {
            doc.line(parts![Inline::Bad("false".into()), Inline::Faint("  (numerical)".into())]);
            let (period, point) = (brief(cycle.period), brief_point(&cycle.path[0].1));
            doc.indented(
                parts![format!(
                    "A simulation finds a stable cycle of period {period} through {point}."
                )]
                .into(),
            );
            return doc;
        }
        let Some(found) = &self.found else {
            return parts![format!("undecided: {}", self.reason())].into();
        };
        let is_sharp =
            found.is_complete && found.proofs.len() == 1 && !found.refutations.is_empty();
        for (word, arguments) in [
            (Inline::Good("true".into()), &found.proofs),
            (Inline::Bad("false".into()), &found.refutations),
        ] {
            for argument in arguments {
                let is_proof = matches!(word, Inline::Good(_));
                let mut line = vec![word.clone()];
                if is_sharp && !is_proof && arguments.len() == 1 {
                    line.extend(parts![" otherwise"]);
                } else if !argument.is_unconditional() {
                    line.extend(parts![
                        if is_sharp && is_proof { " if and only if " } else { " if " },
                        argument.provided.clone()
                    ]);
                } else if argument.provided.trust() != Trust::Exact {
                    line.push(Inline::Faint(format!("  ({})", argument.provided.trust().word())));
                }
                doc.line(line);
                // What the first argument has shown is not said again.
                let mut steps = argument.steps.clone();
                if doc.0.len() > 1 {
                    steps.retain(|step| match step {
                        Deduction::Invariant { .. } => false,
                        Deduction::Refutes(_) | Deduction::Function(_) => true,
                        _ => {
                            is_proof
                                || found.proofs.is_empty()
                                || matches!(self.subject, Subject::NoCycles)
                        }
                    });
                }
                doc.indented(self.steps(&Argument { steps, ..argument.clone() }, in_names));
            }
        }
        if !found.is_complete {
            let lead = if doc.0.is_empty() { "undecided" } else { "undecided otherwise" };
            doc.line(parts![format!("{lead}: {}", self.reason())]);
            if let Stall::Function(Some(failure)) = &found.stall {
                let place = (!failure.is_unconditional())
                    .then(|| Doc::from(parts!["If ", failure.provided.clone(), ":"]));
                doc.indented(Doc(
                    [place.unwrap_or_default().0, self.steps(failure, in_names).0].concat()
                ));
            }
        }
        doc
    }
}

/// With a letter for each bound that a proof only names.
pub fn with_constants_named(mut doc: Doc, in_names: &InNames) -> Doc {
    let mut letters = Values::new();
    doc.each_formula(&mut |formula| {
        for name in formula.symbols().into_iter().filter(|name| name.is_private()) {
            let is_taken = |letter: Sym| {
                in_names.glossary.is_taken(letter) || letters.values().any(|own| own.has(letter))
            };
            let letter = Expr::from(Sym::unused(&["C"], is_taken));
            letters.entry(name).or_insert(letter);
        }
        formula.subs(&letters)
    });
    doc
}

impl Answer for Theorem {
    fn noun(&self) -> &'static str {
        "a condition"
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        // The proof for all values reads better than one with numbers in it.
        let applies =
            |proof: &&Argument| proof.provided.subs(&in_names.example).known() == Some(true);
        let general = in_names
            .answer::<Self>()
            .filter(|_| self.is_proved())
            .and_then(|general| Some((general, general.proofs().iter().find(applies)?)));
        let mut doc = match general {
            Some((general, proof)) => {
                let mut line = parts![Inline::Good("true".into())];
                if !proof.is_unconditional() {
                    line.extend(parts![", as ", proof.provided.clone()]);
                }
                let mut doc = Doc::from(line);
                doc.indented(general.steps(proof, in_names));
                doc
            }
            None => self.written(in_names),
        };
        if self.supposed.known().is_none() {
            doc.line(parts![
                Inline::Faint("This is where the point exists: ".into()),
                self.supposed.clone()
            ]);
        }
        Ok(with_constants_named(doc, in_names))
    }

    fn trust(&self) -> Trust {
        self.cond().trust()
    }

    fn data(&self) -> Result<Value> {
        Ok(self.cond().into())
    }

    fn is_theorem(&self) -> bool {
        true
    }

    fn written_out(&self) -> Option<Value> {
        Some(self.cond().into())
    }
}
