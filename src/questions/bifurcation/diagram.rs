//! The answer of `bifurcations`.

use super::families::Families;
use super::points::{self, Points};
use super::{brief, brief_point, doubts, field, picture, refuse_events};
use crate::algebra::{Expr, Sym, Trust};
use crate::analysis::bifurcation::{
    self, Bifurcations, CycleFamilies, ModelFamily, Shortfall, reduced,
};
use crate::figure::Figure;
use crate::language::describe::InNames;
use crate::language::doc::{Doc, Inline, Table, parts};
use crate::language::prose::listed;
use crate::language::{Answer, Call, Record, Result, Value};
use crate::model::Dynamics;
use crate::numerics::branch::{Bifurcation, BranchEnd, EquilibriumBranch, GapCause};
use crate::numerics::family::ParametricFamily;
use crate::numerics::orbit::CycleBifurcation;
use crate::questions::points::varying_parameter;
use crate::syntax::source::Diagnostic;
use std::sync::{Arc, OnceLock};

const OF_EQUILIBRIA: [(&str, Bifurcation); 5] = [
    ("hopf", Bifurcation::Hopf),
    ("folds", Bifurcation::Fold),
    ("branch_points", Bifurcation::BranchPoint),
    ("flips", Bifurcation::Flip),
    ("neimark_sacker", Bifurcation::NeimarkSacker),
];
const OF_CYCLES: [(&str, CycleBifurcation); 4] = [
    ("cycle_folds", CycleBifurcation::Fold),
    ("period_doublings", CycleBifurcation::PeriodDoubling),
    ("tori", CycleBifurcation::Torus),
    ("cycle_branch_points", CycleBifurcation::BranchPoint),
];
const MOST_DESCRIBED: usize = 12;
/// A range narrower than this share of its ends leaves too few digits for the steps within it.
const NARROWEST: f64 = 1e-9;

/// The parameter, its range, and the states as the user wrote them.
#[derive(Clone)]
pub struct Axes {
    pub parameter: Sym,
    pub range: (f64, f64),
    pub states: Vec<Sym>,
}

impl Axes {
    pub fn between(&self) -> String {
        format!("{} < {} < {}", brief(self.range.0), self.parameter, brief(self.range.1))
    }

    pub fn ranges(&self, ranges: &[(f64, f64)]) -> String {
        listed(ranges.iter().map(|&range| Axes { range, ..self.clone() }.between()))
    }
}

pub struct DiagramAnswer {
    pub axes: Axes,
    pub field: ModelFamily,
    pub found: Bifurcations,
    cycles: OnceLock<Arc<Families>>,
}

pub fn bifurcations(call: &Call) -> Result<Value> {
    call.scope.require_values(call.name)?;
    let (parameter, scope) = varying_parameter(call, 0)?;
    let model = scope.model()?;
    let range = (call.scope.float(&call.arguments[1])?, call.scope.float(&call.arguments[2])?);
    if !(range.1 - range.0).is_finite() || range.1 - range.0 <= NARROWEST * range.0.abs() {
        let message = if range.0 < range.1 {
            "this range is too narrow or too wide for floating point"
        } else {
            "the range must go from a lower number to a higher one"
        };
        return Err(Diagnostic::new(message).at(&call.arguments[2].span));
    }
    refuse_events(&model, call.name)?;
    let numbers = scope.numbers(call.name, false)?;
    let model = model.with_ties_settled(&numbers.values);
    let initial = model.states.iter().map(|&state| call.scope.initial(state).ok()??.to_f64());
    let typical: Vec<Vec<f64>> = initial.collect::<Option<_>>().into_iter().collect();
    let bits: Vec<u64> =
        typical.iter().flatten().chain([&range.0, &range.1]).map(|x| x.to_bits()).collect();
    let diagram = scope.cached((numbers.clone(), scope.facts()?, parameter, bits), || {
        let plain = reduced(&model, &numbers.values);
        let field = field(&scope, plain, &numbers.values, parameter, call.name)?;
        let found =
            bifurcation::bifurcations(&model, &numbers.values, &field, parameter, range, &typical)?;
        let axes = Axes { parameter, range, states: model.states.clone() };
        if let Some(curve @ Shortfall::Curve(..)) = &found.shortfall
            && found.diagram.branches.is_empty()
        {
            let curve = doubts::curve(curve, &axes);
            return Err(Diagnostic::new(format!(
                "the equilibria are not isolated, so there is no branch to follow: {curve}"
            ))
            .help("if a total is conserved, remove one state by it, as in `R = N - S - I`"));
        }
        Ok(DiagramAnswer { axes, field, found, cycles: OnceLock::new() })
    })?;
    diagram.notes().iter().for_each(|note| scope.note(doubts::sentence(note)));
    Ok(Value::Answer(diagram))
}

impl DiagramAnswer {
    pub fn cycles(&self) -> &Arc<Families> {
        self.cycles.get_or_init(|| {
            Arc::new(Families {
                axes: self.axes.clone(),
                found: CycleFamilies::new(&self.field, &self.found.diagram, self.axes.range),
                doubt: self.doubt(Bifurcation::Hopf),
                may_cycle: self.axes.states.len() > 1
                    || !self.field.lags(self.axes.range.0).is_empty(),
            })
        })
    }

    fn at(&self, value: f64, point: &[f64]) -> String {
        format!("{} at {} = {}", brief_point(point), self.axes.parameter, brief(value))
    }

    /// What is left out of the diagram, with each cause once.
    fn notes(&self) -> Vec<String> {
        let mut causes: Vec<GapCause> = Vec::new();
        let gaps = self.found.diagram.gaps.iter().filter(|gap| {
            // These two are worded alike.
            let cause = if gap.cause == GapCause::Tangency { GapCause::Touch } else { gap.cause };
            let is_new = !causes.contains(&cause);
            causes.push(cause);
            is_new
        });
        let seeds = self.found.shortfall.iter().map(|why| doubts::of_seeds(why, &self.axes));
        seeds.chain(gaps.map(|gap| doubts::of_gap(gap, &self.axes))).collect()
    }

    /// Why there may be more points of a kind than were found.
    fn doubt(&self, kind: Bifurcation) -> Option<String> {
        let diagram = &self.found.diagram;
        let has = |kind: Bifurcation| diagram.special.iter().any(|special| special.kind == kind);
        // Papers also use each of these names for its twin in the other kind of model.
        let elsewhere = |twin: Bifurcation, text: &str| {
            (has(twin) || self.doubt(twin).is_some()).then(|| text.to_string())
        };
        match (kind, self.field.compiled.model.dynamics) {
            (Bifurcation::Hopf, Dynamics::Map) => elsewhere(
                Bifurcation::NeimarkSacker,
                "those of a map are listed as `.neimark_sacker`",
            ),
            (Bifurcation::Flip, Dynamics::Flow) => {
                elsewhere(Bifurcation::Hopf, "those of cycles are listed as `.period_doublings`")
            }
            (Bifurcation::NeimarkSacker, Dynamics::Flow) => {
                elsewhere(Bifurcation::Hopf, "those of cycles are listed as `.tori`")
            }
            // One state with no lag has nothing to turn about.
            (Bifurcation::Hopf, Dynamics::Flow) | (Bifurcation::NeimarkSacker, Dynamics::Map)
                if self.axes.states.len() == 1 && self.field.lags(self.axes.range.0).is_empty() =>
            {
                None
            }
            (_, Dynamics::Flow | Dynamics::Map) => {
                let gap = diagram.gaps.iter().find(|gap| gap.hidden.includes(kind));
                let seeds =
                    self.found.shortfall.as_ref().map(|why| doubts::of_seeds(why, &self.axes));
                seeds.or(gap.map(|gap| doubts::of_gap(gap, &self.axes)))
            }
        }
    }

    fn describe_branch(&self, branch: &EquilibriumBranch) -> Doc {
        let mut doc = Doc::default();
        let (Some(first), Some(last)) = (branch.samples.first(), branch.samples.last()) else {
            return doc;
        };
        let end = |k: usize, sample: &crate::numerics::branch::BranchSample| match branch.ends[k] {
            BranchEnd::Unbounded => {
                format!("infinity near {} = {}", self.axes.parameter, brief(sample.value))
            }
            _ => self.at(sample.value, &sample.point),
        };
        doc.line(parts![match branch.ends[0] {
            BranchEnd::Closed => format!("a closed loop through {}", end(0, first)),
            _ if branch
                .samples
                .iter()
                .all(|sample| brief_point(&sample.point) == brief_point(&first.point)) =>
            {
                format!("{} throughout", brief_point(&first.point))
            }
            _ => format!("from {} to {}", end(0, first), end(1, last)),
        }]);
        let stable = branch.stable_ranges();
        if !stable.is_empty() {
            doc.line(parts![
                Inline::Good("stable".into()),
                format!(" for {}", self.axes.ranges(&stable))
            ]);
        } else if branch.samples.iter().all(|sample| sample.unstable > 0) || !branch.degenerate {
            doc.line(parts![Inline::Bad("unstable".into())]);
        }
        if branch.degenerate {
            doc.line(parts!["degenerate: a root stays on the boundary of stability, so the linearisation does not decide"]);
        }
        doc
    }

    fn of_equilibria(&self, kind: Option<Bifurcation>) -> Points {
        let chosen = self
            .found
            .diagram
            .special
            .iter()
            .filter(|special| kind.is_none_or(|kind| special.kind == kind));
        let list = chosen.map(|special| points::of_equilibrium(&self.field, special)).collect();
        Points {
            axes: self.axes.clone(),
            noun: kind.map_or("bifurcation of an equilibrium", points::name),
            fields: match kind {
                Some(Bifurcation::Hopf | Bifurcation::Flip | Bifurcation::NeimarkSacker) => {
                    points::OSCILLATORY
                }
                _ => points::STEADY,
            },
            list,
            doubt: kind.and_then(|kind| self.doubt(kind)),
            unsought: None,
        }
    }
}

impl Answer for DiagramAnswer {
    fn noun(&self) -> &'static str {
        "a bifurcation diagram"
    }

    fn field_names(&self) -> Vec<String> {
        let names = OF_EQUILIBRIA
            .map(|(name, _)| name)
            .into_iter()
            .chain(["cycles"])
            .chain(OF_CYCLES.map(|(name, _)| name));
        names.map(String::from).collect()
    }

    fn field(&self, name: &str) -> Result<Value> {
        if let Some((_, kind)) = OF_EQUILIBRIA.iter().find(|(own, _)| *own == name) {
            return Ok(self.of_equilibria(Some(*kind)).into());
        }
        match self.field.compiled.model.dynamics {
            Dynamics::Flow => {}
            Dynamics::Map => return Err(Diagnostic::new(format!("`.{name}` is for differential equations: the cycles of a map are not followed"))
                .help("`.flips` are the period doublings of its fixed points, and `cycle` finds the cycle at given values")),
        }
        Ok(match OF_CYCLES.iter().find(|(own, _)| *own == name) {
            Some((_, change)) => self.cycles().points(Some(*change)).into(),
            None => Value::Answer(self.cycles().clone()),
        })
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        let diagram = &self.found.diagram;
        if diagram.branches.is_empty() && diagram.special.is_empty() {
            return Ok(parts![format!(
                "no equilibrium that the assumptions allow was found for {}",
                self.axes.between()
            )]
            .into());
        }
        let mut doc = self.of_equilibria(None).describe(in_names)?;
        for (k, branch) in diagram.branches.iter().enumerate().take(MOST_DESCRIBED) {
            doc.after(parts![format!("branch {}: ", k + 1)], self.describe_branch(branch));
        }
        if diagram.branches.len() > MOST_DESCRIBED {
            doc.aside(format!("and {} more branches", diagram.branches.len() - MOST_DESCRIBED));
        }
        if self.found.forbidden > 0 {
            doc.aside(format!("Left out: {} crossings of an unstable equilibrium whose oscillations would break the assumptions.", self.found.forbidden));
        }
        let has_hopf = diagram.special.iter().any(|special| special.kind == Bifurcation::Hopf);
        doc.aside(if has_hopf {
            "Numerical. `.cycles` follows the cycles from the Hopf points, and `plot` draws it all."
        } else {
            "Numerical."
        });
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        Trust::Numerical
    }

    fn data(&self) -> Result<Value> {
        Ok(Record::new(
            OF_EQUILIBRIA.map(|(name, kind)| (name, self.of_equilibria(Some(kind)).into())),
        )
        .into())
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let Axes { parameter, states, .. } = &self.axes;
        let header = ["branch".into(), parameter.to_string()]
            .into_iter()
            .chain(states.iter().map(Sym::to_string))
            .chain(["unstable_roots".into()]);
        let rows = self.found.diagram.branches.iter().enumerate().flat_map(move |(k, branch)| {
            branch.samples.iter().map(move |sample| {
                let numbers = [&sample.value]
                    .into_iter()
                    .chain(&sample.point)
                    .map(|&x| Expr::float(x).into());
                [(k + 1).into()]
                    .into_iter()
                    .chain(numbers)
                    .chain([sample.unstable.into()])
                    .collect()
            })
        });
        Some(Ok(Table { header: header.collect(), rows: Box::new(rows) }))
    }

    fn figure(&self) -> Option<Result<Figure>> {
        Some(Ok(picture::diagram(&self.found.diagram, self.cycles())))
    }
}
