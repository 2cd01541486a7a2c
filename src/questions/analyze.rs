//! `analyze`: the standard local analysis of a paper.

use super::delay::report_each;
use super::equilibria::{ENTRY_BUDGET, Entry, Equilibria};
use super::stability::{kind, report};
use crate::algebra::exact::Signs;
use crate::algebra::{Expr, Sym, Trust};
use crate::analysis::characteristic;
use crate::analysis::equilibria::Solution;
use crate::analysis::linear::linearise;
use crate::analysis::local::Local;
use crate::halt;
use crate::language::describe::{InNames, MAX_SHOWN, decimal};
use crate::language::doc::{Block, Doc, Inline, parts};
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Reads, Trait};
use crate::language::{Answer, Call, Record, Result, Scope, Setting, Value};
use crate::model::Dynamics;
use crate::syntax::source::Diagnostic;

pub const TABLE: &[Builtin] = &[Builtin {
    name: "analyze",
    signature: "analyze",
    help: "The standard analysis of a paper: the Jacobian, and for each equilibrium its existence, characteristic \
           equation, stability and critical delays.",
    example: "x' = r*x*(1 - x(t - tau)/K)\nr = 2, K = 10, tau = 0.5\nassume positive\nanalyze",
    arguments: 0..=0,
    options: NO_OPTIONS,
    reads: Reads::Model(admits),
    extras: Extras { traits: &[Trait::IgnoresEvents("is asked")], ..NO_EXTRAS },
    run: |call: &Call| {
        let lambda = call.scope.spectral_variable();
        call.scope.introduce(lambda, Signs::ANY)?;
        Ok(Analysis { equilibria: Equilibria::of(call.scope, None)?, lambda }.into())
    },
}];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

/// Of a matrix that is shown.
const MAX_ROWS: usize = 12;

struct Analysis {
    equilibria: Equilibria,
    lambda: Sym,
}

fn general_jacobian(setting: &Setting) -> Result<Vec<Vec<Expr>>> {
    let system =
        linearise(&setting.model, &setting.values, &setting.model.general_point(), &setting.facts)?;
    Ok(system.sum(&setting.facts, |_| true))
}

fn is_printable(matrix: &[Vec<Expr>]) -> bool {
    matrix.len() <= MAX_ROWS
        && matrix
            .iter()
            .flatten()
            .all(|entry| entry.is_constant() || entry.weight() <= MAX_SHOWN / 6)
}

impl Analysis {
    fn charpoly(&self, local: &Local) -> Option<Expr> {
        Some(characteristic::product(local.stability.factors()?, &self.lambda.into()))
    }

    fn record(&self, solution: &Solution) -> Record {
        let local = Local::new(self.equilibria.setting.clone(), solution.point.clone())
            .map_err(Diagnostic::from);
        let of = |pick: &dyn Fn(&Local) -> Value| {
            local
                .as_ref()
                .map_or_else(|error| Value::Undecided(error.message.as_str().into()), pick)
        };
        Record::new([
            ("point", Value::Point(solution.point.clone())),
            ("exists", solution.exists.clone().into()),
            (
                "charpoly",
                of(&|local| {
                    let large =
                        || Value::Undecided("it is too large; `charpoly` may still give it".into());
                    self.charpoly(local).map_or_else(large, Value::from)
                }),
            ),
            ("stable", of(&|local| local.stability.roots.inside.clone().into())),
            ("kind", of(&kind)),
        ])
    }

    fn section(&self, entry: &Entry, in_names: &InNames) -> Result<Doc> {
        let (local, general, mut doc) = (entry.local()?, entry.general_local(), Doc::default());
        let fits = |general: &&Local| {
            is_printable(&general.system.present)
                && general.system.delayed.iter().all(|part| is_printable(&part.matrix))
        };
        let source = general.as_ref().filter(fits).unwrap_or(&local);
        let (system, facts) = (source.system.merged(&source.setting.facts), &source.setting.facts);
        let delayed = system.delayed.iter().map(|part| {
            (format!("Jacobian, part with lag {}:", part.written), part.matrix.clone())
        });
        let title =
            if system.delayed.is_empty() { "Jacobian:" } else { "Jacobian, undelayed part:" };
        for (title, matrix) in [(title.to_owned(), system.present.clone())]
            .into_iter()
            .chain(delayed)
            .filter(|(_, matrix)| is_printable(matrix))
        {
            let shown = crate::algebra::matrix::map(&matrix, |e| {
                if e.is_constant() { decimal(e) } else { facts.simplify(e) }
            });
            doc.line(parts![Inline::Faint(title)]);
            doc.indented(Doc(vec![Block::Matrix(shown)]));
        }
        let equation = self.charpoly(&local).and_then(|numbers| {
            let formula = general.as_ref().and_then(|general| self.charpoly(general));
            in_names.formula(formula.as_ref(), &numbers).or_else(|| {
                (numbers.weight() <= MAX_SHOWN && local.point.len() <= 2 * MAX_ROWS).then(|| {
                    if local.setting.values.is_empty() {
                        numbers.clone()
                    } else {
                        decimal(&numbers)
                    }
                })
            })
        });
        doc.0.extend(equation.map(|equation| {
            Block::Line(parts![Inline::Faint("characteristic equation: ".into()), equation, " = 0"])
        }));
        doc.0.extend(report(&local, general.as_ref(), in_names).0);
        if general.as_ref().unwrap_or(&local).stability.has_delays()
            || local.system.delayed.iter().any(|part| part.lag.is_zero())
        {
            doc.0.extend(report_each(&local, general.as_ref(), in_names).0);
        }
        Ok(doc)
    }
}

impl Answer for Analysis {
    fn noun(&self) -> &'static str {
        "an analysis"
    }

    fn field_names(&self) -> Vec<String> {
        ["jacobian", "complete", "equilibria"].map(String::from).into()
    }

    fn field(&self, name: &str) -> Result<Value> {
        let setting = &self.equilibria.setting;
        match name {
            "jacobian" => general_jacobian(setting).map(Value::matrix),
            "complete" => self.equilibria.field(name),
            _ => Ok(Value::list(
                self.equilibria.found.list.iter().map(|solution| self.record(solution)),
            )),
        }
    }

    fn field_in(&self, scope: &Scope, name: &str) -> Result<Value> {
        if name == "equilibria" && scope.explores() {
            let members = self.equilibria.members(scope)?.sorted(scope)?;
            return Ok(members.list(|solution| self.record(solution).into()));
        } else if name == "complete" {
            scope.speak_of_formulas();
        }
        self.field(name)
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        let general = in_names.answer::<Self>().map(|analysis| &analysis.equilibria);
        let (setting, mut doc) = (&general.unwrap_or(&self.equilibria).setting, Doc::default());
        let reserved = |name: Sym| {
            setting.model.rates.iter().any(|rate| rate.has(name))
                || in_names.example.contains_key(&name)
        };
        let jacobian = (setting.model.states.len() <= MAX_ROWS).then(|| general_jacobian(setting));
        if let Some(jacobian) = jacobian.and_then(Result::ok).filter(|matrix| is_printable(matrix))
        {
            let delays =
                if setting.model.lags().is_empty() { "" } else { ", with all delays zero" };
            doc.0.extend(
                Doc(vec![Block::Heading(format!("Jacobian{delays}")), Block::Matrix(jacobian)])
                    .abbreviated(&reserved)
                    .0,
            );
        }
        let [one, many] = match setting.model.dynamics {
            Dynamics::Flow => ["Equilibrium", "Equilibria"],
            Dynamics::Map => ["Fixed point", "Fixed points"],
        };
        doc.0.push(Block::Heading(many.into()));
        doc.0.extend(self.equilibria.headline().0);
        self.equilibria.write_entries(general, in_names, &mut doc, &|doc, number, entry| {
            let (point, mut below) = entry.point();
            doc.0.push(Block::Heading(format!("{one} {number}")));
            doc.line(point);
            match halt::within(16 * ENTRY_BUDGET, || self.section(entry, in_names)) {
                Some(Ok(section)) => below.0.extend(section.0),
                Some(Err(error)) => below.aside(format!("stability undecided: {}", error.message)),
                None => below.aside(
                    "stability undecided: its formulas are too large; give the parameters values",
                ),
            }
            doc.indented(entry.by_states(below).abbreviated(&reserved));
        });
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        self.equilibria.trust()
    }
}
