//! Equilibria of flows and fixed points of maps.

mod branch;
mod eliminate;
mod isolate;
mod solve;
mod subdivide;

pub use branch::{Solution, Solutions, label};
pub use solve::{solve, solve_within};
pub use subdivide::Region;

use crate::algebra::exact::Signs;
use crate::algebra::notation::format_rational;
use crate::algebra::{Cond, Expr, Facts, Kind, Sym, Trust, roots};
use crate::model::{Model, listed, point_text};
use crate::syntax::source::{Cause, Diagnostic};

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
    let mut found =
        solve_within(&model.residuals()?, &[], &model.states, &model.domain, &facts, region);
    found.sort();
    Ok(found)
}

impl Solution {
    /// Whether it stands for all the real roots of a polynomial with parameters.
    pub fn is_family(&self) -> bool {
        self.unspecified_root().is_some()
    }

    fn unspecified_root(&self) -> Option<&Expr> {
        self.point.iter().find_map(|c| c.find(Expr::is_any_root))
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
            let [exists, regular] = [&self.exists, &self.regular]
                .map(|cond| cond.map(&mut |value| value.replace(any, &chosen)));
            Solution { point, exists, regular, free: self.free.clone() }.members(facts)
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
        return Err(Diagnostic::undecided(format!(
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
        [] if candidates.only_within.is_some() => {
            Err(Diagnostic::undecided("no equilibrium with every coordinate positive was found"))
        }
        [] => Err(no_interior()),
        [only] if !only.free.is_empty() => Err(Diagnostic::no_value(format!(
            "the interior equilibria form a curve: {} for any {}",
            shown(),
            listed(&only.free)
        ))
        .help("name one of its points, or remove a state by the total that is conserved")
        .because(Cause::Curve { is_endless: only.is_endless(facts) })),
        [only] if only.is_family() => {
            Err(Diagnostic::new(format!("there may be several interior equilibria: {}", shown()))
                .help("give the parameters values"))
        }
        [only] => Ok(only.clone()),
        [first, ..] if list.iter().all(Solution::is_numeric) => Err(Diagnostic::new(format!(
            "there are {} interior equilibria: {}",
            list.len(),
            shown()
        ))
        .help(format!("pick one, as in `nearest({})`", point_text(&first.point)))
        .because(Cause::SeveralPoints)),
        _ => Err(Diagnostic::new(format!(
            "there may be {} interior equilibria: {}",
            list.len(),
            shown()
        ))
        .help("give the parameters values, or pick one as in `equilibria.interior[1]`")),
    }
}

pub fn no_interior() -> Diagnostic {
    Diagnostic::new("no equilibrium has every coordinate positive").because(Cause::NoPoint)
}

/// The equilibrium nearest to `target`; with formulas, the nearest at the example values.
pub fn nearest(all: &Solutions, target: &[Expr], facts: &Facts) -> Result<Solution, Diagnostic> {
    if let Some(doubt) = &all.doubt {
        return Err(Diagnostic::undecided(format!(
            "the equilibria could not all be found: {doubt}"
        ))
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
        None if all.only_within.is_some() => Err(Diagnostic::undecided("no equilibrium was found")),
        None => {
            Err(Diagnostic::no_value("the model has no equilibrium that the assumptions allow"))
        }
        Some((_, _, true)) => Err(Diagnostic::no_value(format!(
            "two equilibria are equally near to {}",
            point_text(target)
        ))
        .help("move the point towards the one you mean")),
        Some((distance, ..)) if may_be_nearer_outside(all, target, &distance, facts) => {
            Err(Diagnostic::undecided(format!(
                "an equilibrium may be nearer than those found: {}",
                all.incompleteness().unwrap_or_default()
            )))
        }
        Some((_, solution, false)) => Ok(solution),
    }
}

/// Whether the ball about `target` with this squared radius reaches beyond the box that was searched.
fn may_be_nearer_outside(all: &Solutions, target: &[Expr], square: &Expr, facts: &Facts) -> bool {
    let reaches = |(name, centre): (&Sym, &Expr)| {
        let Some((lo, hi)) = all.only_within.as_ref().and_then(|region| region.get(name)) else {
            return false;
        };
        let gaps =
            [(lo, centre - Expr::number(lo.clone())), (hi, Expr::number(hi.clone()) - centre)];
        // A side at zero is where the assumptions end the states, not where the search did.
        gaps.iter().any(|(end, gap)| !end.is_zero() && (gap - square.sqrt()).sign() != Some(1))
    };
    facts.variables.iter().zip(target).any(reaches)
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
    Ok(Solution { point, free: Vec::new(), ..foot.clone() })
}

/// Where the rates have values at `point`, as the model was written: apart from the poles, and
/// off the poles.
pub fn domain_at(model: &Model, point: &[Expr]) -> Result<(Cond, Cond), Diagnostic> {
    let needs = model.residuals()?.into_iter().map(|residual| residual.domain_if_whole());
    let needs = Cond::all(needs.chain([model.domain.clone()]));
    let (poles, others): (Vec<Cond>, Vec<Cond>) = (needs.conjuncts().iter())
        .filter(|need| need.exprs().iter().any(|e| e.has_any(&model.states)))
        .cloned()
        .partition(|need| matches!(need, Cond::Sign(_, Signs::NON_ZERO)));
    let at = model.bind(point);
    Ok((Cond::all(others).subs(&at), Cond::all(poles).subs(&at)))
}

/// That the rates have values at `point` and vanish there. Values of the parameters that happen to
/// put the point on a pole are not told apart.
pub fn is_equilibrium(model: &Model, point: &[Expr], facts: &Facts) -> Result<Cond, Diagnostic> {
    let (at, (defined, off_poles)) = (model.bind(point), domain_at(model, point)?);
    let on_pole = |need: &Cond| matches!(need, Cond::Sign(e, _) if facts.vanishes(e));
    if off_poles.known() == Some(false) || off_poles.conjuncts().iter().any(on_pole) {
        return Ok(Cond::FALSE);
    }
    let vanishes = |residual: &Expr| match residual.subs(&at) {
        value if value.is_undefined() => Cond::FALSE,
        value if facts.vanishes(&value) => Cond::Known(true, value.trust()),
        value => Cond::zero(facts.simplify(&value)),
    };
    let open =
        defined.conjuncts().iter().filter(|need| need.doubt().is_none() && !facts.proves(need));
    Ok(Cond::all(open.cloned().chain(model.residuals()?.iter().map(vanishes))))
}
