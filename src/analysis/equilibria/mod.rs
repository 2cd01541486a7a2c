//! Equilibria of flows and fixed points of maps.

mod branch;
mod eliminate;
mod isolate;
mod solve;
mod subdivide;

pub use branch::{Solution, Solutions, label};
pub use solve::solve;
pub use subdivide::Region;

use crate::algebra::exact::Signs;
use crate::algebra::notation::format_rational;
use crate::algebra::{Cond, Expr, Facts, Kind, Trust, roots};
use crate::model::{Model, listed, point_text};
use crate::syntax::source::Diagnostic;

/// Every real equilibrium that the facts allow: those with more zeros first, then ascending.
pub fn equilibria(
    model: &Model,
    facts: &Facts,
    region: Option<&Region>,
) -> Result<Solutions, Diagnostic> {
    let mut facts = facts.clone();
    for (&name, (lo, hi)) in region.into_iter().flatten() {
        facts.assume(&Cond::sign(Expr::from(name) - Expr::number(lo.clone()), Signs::NON_NEGATIVE));
        facts.assume(&Cond::sign(Expr::number(hi.clone()) - Expr::from(name), Signs::NON_NEGATIVE));
    }
    let mut found = solve(&model.residuals()?, &[], &model.states, &facts, region);
    found.sort();
    Ok(found)
}

impl Solution {
    /// Whether it stands for all the real roots of a polynomial with parameters.
    pub fn is_family(&self) -> bool {
        self.unspecified_root().is_some()
    }

    fn unspecified_root(&self) -> Option<&Expr> {
        self.point
            .iter()
            .find_map(|c| c.find(|e| matches!(e.kind(), Kind::Root(root) if root.index == 0)))
    }

    /// The members of a family that are real at the example values, or the one that Descartes'
    /// rule shows to be the only positive root; otherwise the solution itself.
    pub fn members(&self, facts: &Facts) -> Vec<Solution> {
        let Some(any) = self.unspecified_root() else { return vec![self.clone()] };
        let Kind::Root(root) = any.kind() else { return vec![self.clone()] };
        let indices: Vec<i32> =
            if let Some(count) = roots::count_at(&root.coefficients, &facts.example) {
                (1..=count).collect()
            } else if self.point.contains(any)
                && has_one_positive_root(&root.coefficients, facts)
                && facts.proves(&self.exists.implies(&Cond::positive(any.clone())))
            {
                vec![-1]
            } else {
                return vec![self.clone()];
            };
        let member = |index: i32| {
            let chosen = Expr::root(root.coefficients.clone(), index);
            let point = self.point.iter().map(|c| c.replace(any, &chosen)).collect();
            let exists = self.exists.map(&mut |value| value.replace(any, &chosen));
            Solution { point, exists, free: self.free.clone() }.members(facts)
        };
        indices.into_iter().flat_map(member).collect()
    }

    pub fn floats(&self) -> Option<Vec<f64>> {
        self.point.iter().map(Expr::to_f64).collect()
    }
}

/// Whether the coefficients change sign exactly once, whatever the one of unknown sign does.
fn has_one_positive_root(coefficients: &[Expr], facts: &Facts) -> bool {
    let signs: Vec<Signs> = coefficients.iter().map(|c| facts.signs(c)).collect();
    let (first, last) = (signs[0], signs[signs.len() - 1]);
    let below = signs.iter().take_while(|s| s.within(first.or(Signs::ZERO))).count();
    let above = signs.iter().rev().take_while(|s| s.within(last.or(Signs::ZERO))).count();
    first.times(last) == Signs::NEGATIVE && below + above + 1 >= signs.len()
}

impl Solutions {
    pub fn sort(&mut self) {
        let key = |s: &Solution| {
            let zeros: Vec<bool> = s.point.iter().map(Expr::is_zero).collect();
            (s.free.len(), zeros.iter().filter(|zero| !**zero).count(), zeros)
        };
        let mut keyed: Vec<_> = self.list.drain(..).map(|s| (key(&s), s.floats(), s)).collect();
        keyed.sort_by(|a, b| {
            a.0.cmp(&b.0).then(a.1.partial_cmp(&b.1).unwrap_or(std::cmp::Ordering::Equal))
        });
        self.list = keyed.into_iter().map(|(.., solution)| solution).collect();
    }

    /// Why there may be more solutions than are listed.
    pub fn incompleteness(&self) -> Option<String> {
        let side = |(name, (lo, hi))| {
            format!("{name} = [{}, {}]", format_rational(lo), format_rational(hi))
        };
        let boxed = self.only_within.as_ref().map(|region| {
            let sides = region.iter().map(|(name, (lo, hi))| side((name, (lo, hi))));
            format!("there may be more outside the box {}", sides.collect::<Vec<_>>().join(", "))
        });
        self.doubt.clone().or(boxed)
    }

    pub fn trust(&self) -> Trust {
        self.list.iter().flat_map(|s| &s.point).map(Expr::trust).max().unwrap_or(Trust::Exact)
    }
}

/// The equilibria with every coordinate positive.
pub fn interior_equilibria(model: &Model, facts: &Facts) -> Result<Solutions, Diagnostic> {
    let positive = Cond::all(model.general_point().into_iter().map(Cond::positive));
    equilibria(model, &facts.with(&positive), None)
}

/// The one interior equilibrium. With example values, the branch that is interior there.
pub fn interior(candidates: &Solutions, facts: &Facts) -> Result<Solution, Diagnostic> {
    if let Some(doubt) = &candidates.doubt {
        return Err(Diagnostic::new(format!(
            "the interior equilibria could not all be found: {doubt}"
        ))
        .help("see `equilibria`, and pick one with `nearest`"));
    }
    let mut list: Vec<Solution> = candidates.list.iter().flat_map(|s| s.members(facts)).collect();
    if list.len() > 1 {
        list.retain(|s| {
            s.exists.subs(&facts.example).known() != Some(false)
                && s.point.iter().all(|c| !c.subs(&facts.example).is_undefined())
        });
    }
    let shown = || listed(list.iter().map(|s| point_text(&s.point)));
    match &list[..] {
        [] => Err(Diagnostic::new("no equilibrium has every coordinate positive")),
        [only] if !only.free.is_empty() => Err(Diagnostic::new(format!(
            "the interior equilibria form a curve: {} for any {}",
            shown(),
            listed(&only.free)
        ))
        .help("name one of its points, or remove a state by the total that is conserved")),
        [only] if only.is_family() => {
            Err(Diagnostic::new(format!("there may be several interior equilibria: {}", shown()))
                .help("give the parameters values"))
        }
        [only] => Ok(only.clone()),
        [first, ..] => Err(Diagnostic::new(format!(
            "there are {} interior equilibria: {}",
            list.len(),
            shown()
        ))
        .help(match first.floats() {
            Some(_) => format!("pick one, as in `nearest({})`", point_text(&first.point)),
            None => "give the parameters values, or pick one as in `equilibria[3]`".into(),
        })),
    }
}

/// The equilibrium nearest to `target`; with formulas, the nearest at the example values.
pub fn nearest(all: &Solutions, target: &[Expr], facts: &Facts) -> Result<Solution, Diagnostic> {
    if let Some(doubt) = &all.doubt {
        return Err(Diagnostic::new(format!("the equilibria could not all be found: {doubt}"))
            .help("`equilibria` lists those that were; pick one as in `equilibria[2]`"));
    }
    let mut best: Option<(Expr, Solution, bool)> = None;
    for candidate in all.list.iter().flat_map(|s| s.members(facts)) {
        let candidate = on_curve_nearest(candidate, target, facts)?;
        let squares = candidate.point.iter().zip(target).map(|(a, b)| (a - b).powi(2));
        let distance = Expr::sum(squares).subs(&facts.example);
        if distance.is_undefined() || candidate.exists.subs(&facts.example).known() == Some(false) {
            continue;
        }
        if !distance.is_constant() {
            return Err(Diagnostic::new(format!(
                "`nearest` needs values for {}",
                listed(distance.symbols())
            )));
        }
        match best.as_mut().map(|(least, _, tied)| ((&distance - &*least).sign(), tied)) {
            Some((Some(1), _)) => {}
            Some((Some(0) | None, tied)) => *tied = true,
            _ => best = Some((distance, candidate, false)),
        }
    }
    match best {
        None => Err(Diagnostic::new("the model has no equilibrium that the assumptions allow")),
        Some((_, _, true)) => Err(Diagnostic::new(format!(
            "two equilibria are equally near to {}",
            point_text(target)
        ))
        .help("move the point towards the one you mean")),
        Some((_, solution, false)) => Ok(solution),
    }
}

/// The point of a curve nearest to `target`, if that is its one stationary point of distance.
fn on_curve_nearest(
    curve: Solution,
    target: &[Expr],
    facts: &Facts,
) -> Result<Solution, Diagnostic> {
    if curve.free.is_empty() {
        return Ok(curve);
    }
    let distance = Expr::sum(curve.point.iter().zip(target).map(|(a, b)| (a - b).powi(2)));
    let slopes: Vec<Expr> = curve.free.iter().map(|&name| distance.diff(name)).collect();
    let straight = slopes
        .iter()
        .all(|slope| curve.free.iter().all(|&name| !slope.diff(name).has_any(&curve.free)));
    let feet = if straight {
        solve(&slopes, &[], &curve.free, &facts.with(&curve.exists), None).list
    } else {
        Vec::new()
    };
    let [foot] = &feet[..] else {
        return Err(Diagnostic::new(format!(
            "the nearest point of the curve of equilibria {} could not be found",
            point_text(&curve.point)
        ))
        .help("write out the point that you mean"));
    };
    let values = curve.free.iter().copied().zip(foot.point.iter().cloned()).collect();
    let point = curve.point.iter().map(|c| facts.simplify(&c.subs(&values))).collect();
    Ok(Solution { point, exists: foot.exists.clone(), free: Vec::new() })
}

/// That the rates have values at `point` and vanish there.
pub fn is_equilibrium(model: &Model, point: &[Expr], facts: &Facts) -> Result<Cond, Diagnostic> {
    let at = model.bind(point);
    let vanishes = |residual: &Expr| {
        let (value, defined) = (residual.subs(&at), residual.domain().subs(&at));
        let on_pole =
            |need: &Cond| matches!(need, Cond::Sign(e, Signs::NON_ZERO) if facts.vanishes(e));
        if value.is_undefined()
            || defined.known() == Some(false)
            || defined.conjuncts().iter().any(on_pole)
        {
            Cond::FALSE
        } else if facts.vanishes(&value) {
            Cond::Known(true, value.trust())
        } else {
            Cond::zero(facts.simplify(&value))
        }
    };
    Ok(Cond::all(model.residuals()?.iter().map(vanishes)))
}
