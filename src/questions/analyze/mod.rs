//! `analyze`: the standard analysis of a paper.

mod global;
mod outbreak;
mod report;

use super::equilibria::Equilibria;
use super::stability::kind;
use crate::algebra::exact::Signs;
use crate::algebra::{Expr, Sym, Trust};
use crate::analysis::characteristic;
use crate::analysis::equilibria::Solution;
use crate::analysis::linear::linearise;
use crate::analysis::local::Local;
use crate::language::describe::InNames;
use crate::language::doc::Doc;
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Reads, Trait};
use crate::language::{Answer, Call, Mode, Record, Result, Scope, Setting, Value};
use crate::model::Dynamics;
use crate::syntax::source::Diagnostic;
use global::GlobalBehaviour;
use outbreak::Outbreak;

pub const TABLE: &[Builtin] = &[
    Builtin {
        name: "analyze",
        signature: "analyze",
        help: "The standard analysis of a paper: the Jacobian, and for each equilibrium its existence, characteristic \
           equation, stability and critical delays; then the global theorems that are quick to prove. \
           That of an epidemic is written in terms of R₀.",
        example: "x' = r*x*(1 - x(t - tau)/K)\nr = 2, K = 10, tau = 0.5\nassume positive\nanalyze",
        arguments: 0..=0,
        options: NO_OPTIONS,
        reads: Reads::Model(admits),
        extras: Extras { traits: &[Trait::IgnoresEvents("is asked")], ..NO_EXTRAS },
        run: |call: &Call| {
            let lambda = call.scope.spectral_variable();
            call.scope.introduce(lambda, Signs::ANY)?;
            let equilibria = Equilibria::of(call.scope, None)?;
            let is_for_people = call.scope.config().describe && !call.scope.is_judging();
            let outbreak =
                is_for_people.then(|| Outbreak::of(call.scope, &equilibria.setting)).flatten();
            let global = (is_for_people && call.scope.mode() != Mode::Formula)
                .then(|| GlobalBehaviour::of(call.scope, &equilibria, outbreak.as_ref()));
            Ok(Analysis { equilibria, outbreak, global, lambda }.into())
        },
    },
    Builtin::of_one(
        [
            "in_full",
            "in_full(answer)",
            "The answer with nothing left out. Others are cut to about 100 lines.",
            "x' = x*(a - x)\nin_full(analyze)",
        ],
        Reads::Arguments,
        |call| call.scope.eval_to_show(&call.arguments[0]),
    )
    .with_traits(&[Trait::ShowsAll]),
];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

struct Analysis {
    equilibria: Equilibria,
    outbreak: Option<Outbreak>,
    global: Option<GlobalBehaviour>,
    lambda: Sym,
}

fn general_jacobian(setting: &Setting) -> Result<Vec<Vec<Expr>>> {
    let system =
        linearise(&setting.model, &setting.values, &setting.model.general_point(), &setting.facts)?;
    Ok(system.sum(&setting.facts, |_| true))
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
        Ok(self.report(in_names))
    }

    fn uses_glossary(&self) -> bool {
        true
    }

    fn trust(&self) -> Trust {
        self.equilibria.trust()
    }
}
