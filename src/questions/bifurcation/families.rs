//! The families of cycles of a diagram.

use super::diagram::Axes;
use super::points::{self, Points};
use super::{brief, doubts, estimate, picture};
use crate::algebra::Trust;
use crate::analysis::bifurcation::CycleFamilies;
use crate::figure::Figure;
use crate::language::describe::InNames;
use crate::language::doc::{Doc, Inline, Table, parts};
use crate::language::{Answer, Record, Result, Scope, Value};
use crate::numerics::orbit::{CycleBifurcation, CycleFamily, FamilyEnd, Transition};

pub struct Families {
    pub axes: Axes,
    pub found: CycleFamilies,
    /// Why a Hopf point may have been missed.
    pub doubt: Option<String>,
    /// Whether the model is of a kind that can have cycles at all.
    pub may_cycle: bool,
}

impl Families {
    pub fn points(&self, change: Option<CycleBifurcation>) -> Points {
        let transitions = self.found.list.iter().flat_map(|family| &family.transitions);
        let list = transitions
            .filter(|found| change.is_none_or(|change| found.change == change))
            .map(points::of_cycle)
            .collect();
        Points {
            axes: self.axes.clone(),
            noun: change.map_or("bifurcation of a cycle", points::cycle_name),
            fields: points::PERIODIC,
            list,
            doubt: change.and_then(|change| self.doubt_about(change)),
            unsought: self.may_cycle.then_some(
                "only the families of cycles born at Hopf points in the range are followed",
            ),
        }
        .sorted()
    }

    /// Why there may be more families, or two of them may be one.
    fn incompleteness(&self) -> Option<String> {
        let unfinished = self.found.list.iter().find(|family| family.end.is_premature());
        let unfinished =
            unfinished.map(|family| format!("a family of cycles {}", self.ending(family)));
        self.doubt.clone().or(unfinished)
    }

    fn doubt_about(&self, change: CycleBifurcation) -> Option<String> {
        let offshoot = self.found.offshoot(change).map(|Transition { change, cycle }| {
            let (name, at) = (points::cycle_name(*change), brief(cycle.value));
            format!(
                "the cycles born at the {name} at {} = {at} are not followed",
                self.axes.parameter
            )
        });
        let unsought = (self.found.list.is_empty() && self.may_cycle).then(|| {
            "cycles are followed only from Hopf points, and the range has none".to_string()
        });
        let own = self.found.list.iter().find_map(|family| family.doubt);
        let own = own.map(|doubt| doubts::of_family(doubt, &self.axes));
        self.incompleteness().or(own).or(offshoot).or(unsought)
    }

    /// A value at which a stretch of a family begins or ends, with its error.
    fn bound(&self, family: &CycleFamily, value: f64) -> Value {
        match self.found.bound_error(family, value) {
            Some(error) => estimate(value, error),
            None => Value::Undecided(format!("the family {}", self.ending(family)).into()),
        }
    }

    fn ending(&self, family: &CycleFamily) -> String {
        let (states, at) = (
            &self.axes.states,
            format!("{} = {}", self.axes.parameter, brief(self.found.last_value(family))),
        );
        match family.end {
            FamilyEnd::Range => format!("reaches the end of the range at {at}"),
            FamilyEnd::Hopf(Some(_)) => format!("shrinks to the Hopf point at {at}"),
            FamilyEnd::Hopf(None) => format!("shrinks to an equilibrium near {at}"),
            FamilyEnd::LongPeriod => format!(
                "ends near {at}, where the period grows without bound, as it does towards a homoclinic or heteroclinic loop"
            ),
            FamilyEnd::Extinct(i) => format!("ends near {at}, where {} dies out", states[i]),
            FamilyEnd::Underflow(i) => {
                format!(
                    "was left at {at}, where the rates depend on a trough of {} below 1e-260",
                    states[i]
                )
            }
            FamilyEnd::Unbounded => format!("grows without bound near {at}"),
            FamilyEnd::Assumptions => format!("leaves what the assumptions allow near {at}"),
            FamilyEnd::Stuck => {
                format!("could not be followed beyond {at}, where collocation does not converge")
            }
            FamilyEnd::TooLong => format!("was left at {at} after {} steps", family.cycles.len()),
        }
    }

    fn record(&self, family: &CycleFamily) -> Record {
        let interval = |(from, to)| Value::list([from, to].map(|end| self.bound(family, end)));
        let stable = self.found.stable_ranges(family).into_iter().map(interval).collect();
        let unfinished =
            family.end.is_premature().then(|| format!("the family {}", self.ending(family)));
        let doubt = unfinished.or(family.doubt.map(|doubt| doubts::of_family(doubt, &self.axes)));
        let hopf = &self.found.hopf[family.origin];
        let to = match family.end.is_premature() {
            true => Value::Undecided(format!("the family {}", self.ending(family)).into()),
            false => estimate(self.found.last_value(family), self.found.last_error(family)),
        };
        Record::new([
            ("from", estimate(hopf.value, hopf.error.value)),
            ("to", to),
            ("end", self.ending(family).as_str().into()),
            ("stable", super::list(stable, doubt.as_deref())),
        ])
    }
}

impl Answer for Families {
    fn noun(&self) -> &'static str {
        "a list of families of cycles"
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        if self.found.list.is_empty() {
            return Ok(parts![format!(
                "no cycles to follow: there is no Hopf point for {}",
                self.axes.between()
            )]
            .into());
        }
        let mut doc = self.points(None).describe(in_names)?;
        for (k, family) in self.found.list.iter().enumerate() {
            let hopf = &self.found.hopf[family.origin];
            let born = format!(
                "born at {} = {} with period {}",
                self.axes.parameter,
                brief(hopf.value),
                brief(std::f64::consts::TAU / hopf.omega)
            );
            let mut lines = Doc::from(parts![born]);
            let period =
                family.cycles.last().map(|last| format!(" (last period {})", brief(last.period)));
            lines.line(parts![self.ending(family), Inline::Faint(period.unwrap_or_default())]);
            match &self.found.stable_ranges(family)[..] {
                [] if family.cycles.is_empty() => {}
                [] if family.cycles.iter().all(|cycle| cycle.stable().is_none()) => {
                    lines.line(parts!["neutral: a multiplier stays on the unit circle"])
                }
                [] => lines.line(parts![Inline::Bad("unstable".into())]),
                ranges => lines.line(parts![
                    Inline::Good("stable".into()),
                    format!(" for {}", self.axes.ranges(ranges))
                ]),
            }
            if let Some(doubt) = family.doubt {
                lines.aside(doubts::sentence(&doubts::of_family(doubt, &self.axes)));
            }
            doc.after(parts![format!("family {}: ", k + 1)], lines);
        }
        doc.aside(
            "Numerical. Only cycles that are connected to a Hopf point in the range are followed.",
        );
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        Trust::Numerical
    }

    fn data(&self) -> Result<Value> {
        Ok(Value::list(self.found.list.iter().map(|family| self.record(family))))
    }

    fn items(&self) -> Option<Vec<Value>> {
        Some(self.found.list.iter().map(|family| self.record(family).into()).collect())
    }

    fn count(&self) -> Option<Value> {
        Some(super::count(self.found.list.len(), self.incompleteness().as_deref()))
    }

    fn count_in(&self, scope: &Scope) -> Option<Result<Value>> {
        // Two unfinished families may be the halves of one.
        let unfinished = self.found.list.iter().filter(|family| family.end.is_premature()).count();
        super::lower_bound(scope, self.found.list.len() - unfinished / 2, self.count())
    }

    fn ordered(&self, _: &Scope) -> Option<Result<Value>> {
        Some(Ok(super::list(self.items()?, self.incompleteness().as_deref())))
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let extremes = self
            .axes
            .states
            .iter()
            .flat_map(|state| [format!("min_{state}"), format!("max_{state}")]);
        let header = [
            "family".into(),
            self.axes.parameter.to_string(),
            "period".into(),
            "largest_multiplier".into(),
        ]
        .into_iter()
        .chain(extremes)
        .collect();
        let rows = self.found.list.iter().enumerate().flat_map(|(k, family)| {
            family.cycles.iter().map(move |cycle| {
                let extremes =
                    cycle.min.iter().zip(&cycle.max).flat_map(|(&low, &high)| [low, high]);
                let numbers = [cycle.value, cycle.period, cycle.largest_multiplier()]
                    .into_iter()
                    .chain(extremes);
                [(k + 1).into()].into_iter().chain(numbers.map(Value::from)).collect()
            })
        });
        Some(Ok(Table { header, rows: Box::new(rows) }))
    }

    fn figure(&self) -> Option<Result<Figure>> {
        Some(Ok(picture::periods(self)))
    }
}
