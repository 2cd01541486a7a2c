//! One threshold and its fields, each of which is worked out only if it is read.

use super::shown;
use crate::algebra::{Cond, Expr, Trust};
use crate::analysis::cases::{Cases, GeneralCase};
use crate::analysis::thresholds::{
    CriticalPoint, CriticalRoot, Oscillation, SteadyBifurcation, SteadyType, ThresholdDoubt,
    ThresholdType, Thresholds,
};
use crate::halt::Allowance;
use crate::language::describe::InNames;
use crate::language::doc::{Doc, Inline, parts};
use crate::language::{Answer, Result, Scope, Value};
use crate::questions::cases::with_proviso;
use std::sync::Arc;

/// The work for one field of an entry that is shown whole.
const FIELD_BUDGET: u64 = 10_000_000;

const COMMON: [&str; 8] =
    ["value", "point", "exists", "kind", "transversality", "criticality", "right", "left"];
const STEADY: [&str; 5] = ["a", "b", "sotomayor", "cubic", "backward"];
const OSCILLATING: [&str; 3] = ["omega", "period", "l1"];

type Checked<T> = std::result::Result<T, ThresholdDoubt>;

pub struct ThresholdEntry {
    pub problem: Arc<Thresholds>,
    pub point: CriticalPoint,
}

impl ThresholdEntry {
    /// `provided` is what its whole list has supposed.
    pub fn new(problem: Arc<Thresholds>, point: &CriticalPoint, provided: &Cond) -> Self {
        let provided = Cond::all([provided.clone(), point.provided.clone()]);
        Self { problem, point: CriticalPoint { provided, ..point.clone() } }
    }

    /// In the general case, with what that supposes beyond the existence of the entry.
    pub fn in_general(&self, name: &str, work: &Allowance) -> (Value, Cond) {
        let given = &self.point.provided;
        let case = GeneralCase::new(&self.problem.facts, given);
        let value = work.within(FIELD_BUDGET, || self.in_case(name, &case));
        let supposed = case.take_supposed();
        let more = supposed.conjuncts().iter().filter(|cond| !given.conjuncts().contains(cond));
        (value.unwrap_or_else(|| undecided(ThresholdDoubt::TooLarge)), Cond::all(more.cloned()))
    }

    fn in_case(&self, name: &str, cases: &dyn Cases) -> Value {
        let found = match (name, &self.point.critical) {
            ("value", _) => Ok(self.point.value.clone().into()),
            ("point", _) => Ok(Value::Point(self.point.point.clone())),
            ("exists", _) => Ok(self.point.provided.clone().into()),
            (_, CriticalRoot::Steady(steady)) => self.of_steady(steady, name, cases),
            (_, CriticalRoot::Turn(turn)) => self
                .problem
                .at_turn(turn, cases)
                .and_then(|fold| self.of_steady(&fold, name, cases)),
            (_, CriticalRoot::Oscillating(oscillation)) => {
                self.of_oscillation(oscillation, name, cases)
            }
        };
        found.unwrap_or_else(|doubt| match doubt {
            ThresholdDoubt::HigherOrder
            | ThresholdDoubt::OtherCriticalRoot
            | ThresholdDoubt::Resonance(_)
                if ["kind", "criticality"].contains(&name) =>
            {
                DegenerateKind(doubt).into()
            }
            doubt => undecided(doubt),
        })
    }

    fn of_steady(
        &self,
        steady: &SteadyBifurcation,
        name: &str,
        cases: &dyn Cases,
    ) -> Checked<Value> {
        let problem = &*self.problem;
        let b = || {
            let on_each = "it differs on the two branches; name one, as in `thresholds(P, p)`";
            Checked::Ok(
                steady.b(problem, cases)?.map_or(Value::Undecided(on_each.into()), Value::from),
            )
        };
        Ok(match name {
            "kind" => match steady.steady_type(problem, cases)? {
                SteadyType::SaddleNode => "saddle-node".into(),
                SteadyType::Transcritical => "transcritical".into(),
                SteadyType::Pitchfork => "pitchfork".into(),
            },
            "criticality" => match steady.steady_type(problem, cases)? {
                SteadyType::Pitchfork => {
                    let cubic = steady.cubic(problem, cases)?.ok_or(ThresholdDoubt::HigherOrder)?;
                    criticality(&cubic, cases)?
                }
                SteadyType::SaddleNode | SteadyType::Transcritical => Value::None,
            },
            "right" => Value::Point(steady.right()),
            "left" => Value::Point(steady.left(problem, cases)?),
            "a" => steady.a(problem, cases)?.into(),
            "transversality" if steady.is_fold() => steady.unfolding(problem, cases)?.into(),
            "b" | "transversality" => b()?,
            "sotomayor" => Value::list([
                steady.unfolding(problem, cases)?.into(),
                b()?,
                steady.a(problem, cases)?.into(),
            ]),
            "cubic" => steady.cubic(problem, cases)?.into(),
            _ if steady.is_invasion() => steady.is_backward(problem, cases)?.into(),
            _ => Value::None,
        })
    }

    fn of_oscillation(&self, own: &Oscillation, name: &str, cases: &dyn Cases) -> Checked<Value> {
        let problem = &*self.problem;
        Ok(match name {
            "kind" => {
                own.require_generic(problem, cases)?;
                match own.threshold_type {
                    ThresholdType::Flip => "flip".into(),
                    ThresholdType::NeimarkSacker => "neimark-sacker".into(),
                    _ => "hopf".into(),
                }
            }
            "transversality" => own.transversality.clone().into(),
            "omega" => own.omega(problem).into(),
            "period" => {
                problem.facts.simplify(&(Expr::integer(2) * Expr::pi() / own.omega(problem))).into()
            }
            "l1" => own.l1(problem, cases)?.into(),
            "criticality" => criticality(&own.l1(problem, cases)?, cases)?,
            _ => {
                let [right, left] = own.eigenvectors(problem, cases)?;
                Value::Point(if name == "right" { right } else { left })
            }
        })
    }
}

fn undecided(doubt: ThresholdDoubt) -> Value {
    Value::Undecided(doubt.to_string().into())
}

/// The word for the sign of a cubic coefficient.
fn criticality(coefficient: &Expr, cases: &dyn Cases) -> Checked<Value> {
    if cases.holds(&Cond::negative(coefficient.clone()))? {
        Ok("supercritical".into())
    } else if cases.is_zero(coefficient)? {
        Err(ThresholdDoubt::HigherOrder)
    } else {
        Ok("subcritical".into())
    }
}

impl Answer for ThresholdEntry {
    fn noun(&self) -> &'static str {
        "a threshold"
    }

    fn field_names(&self) -> Vec<String> {
        let own = match self.point.critical {
            CriticalRoot::Steady(_) | CriticalRoot::Turn(_) => &STEADY[..],
            CriticalRoot::Oscillating(_) => &OSCILLATING[..],
        };
        COMMON.iter().chain(own).map(|name| name.to_string()).collect()
    }

    /// Plain data has no room for a proviso, which a formula shows by its poles, but a word does not.
    fn field(&self, name: &str) -> Result<Value> {
        Ok(match self.in_general(name, &Allowance::new(u64::MAX)) {
            (Value::Text(word), supposed) if supposed.known().is_none() => {
                Value::Undecided(format!("it is {word} where {supposed}").into())
            }
            (Value::Truth(cond), supposed) if supposed.known().is_none() => {
                Value::Undecided(format!("it is {cond} where {supposed}").into())
            }
            (value, _) => value,
        })
    }

    fn field_in(&self, scope: &Scope, name: &str) -> Result<Value> {
        let (facts, given) = (&self.problem.facts, &self.point.provided);
        with_proviso(scope, facts, given, |cases| Ok(self.in_case(name, cases)))
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        Ok(shown::one(
            self,
            in_names.answer(),
            in_names,
            true,
            &Allowance::new(shown::SHOWING_BUDGET),
        ))
    }

    fn trust(&self) -> Trust {
        self.point.trust()
    }
}

/// The word "degenerate", for a point at which a hypothesis fails. It denies no other kind, as terms
/// that were not looked at may yet give that.
pub struct DegenerateKind(pub ThresholdDoubt);

impl Answer for DegenerateKind {
    fn noun(&self) -> &'static str {
        "text"
    }

    fn describe(&self, _: &InNames) -> Result<Doc> {
        Ok(parts!["degenerate", Inline::Faint(format!("  ({})", self.0))].into())
    }

    fn trust(&self) -> Trust {
        Trust::Exact
    }

    fn data(&self) -> Result<Value> {
        Ok("degenerate".into())
    }

    fn equals(&self, other: &Value) -> Option<Cond> {
        match other {
            Value::Text(word) if &**word == "degenerate" => Some(Cond::TRUE),
            Value::Text(_) | Value::Answer(_) => Some(Cond::unknown(self.0.to_string())),
            _ => None,
        }
    }
}
