//! Signs at an equilibrium, with its coordinates kept as names.
//!
//! Authors do not put the formulas of an endemic point into its Jacobian. They keep S* and I* as
//! positive names, and use each equilibrium equation to remove a parameter: β = (γ + μ)/S*. Any
//! values of the parameters with that equilibrium are then reached by positive values of the names
//! that remain, and a Hurwitz determinant is often a sum of positive terms.

use super::equilibria::{coordinate_name, label};
use super::local::stands_apart;
use crate::algebra::exact::{Fraction, Poly, Signs};
use crate::algebra::{Cond, Expr, Facts, Func, Kind, Ring, Sym, Values};
use crate::halt;
use crate::model::Setting;
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// The work for removing the parameters, and for multiplying out one formula after that.
const REMOVAL_BUDGET: u64 = 1_000_000;
const EXPANSION_BUDGET: u64 = 12_000_000;
/// The work for proving a sign that the terms do not show.
const PROOF_BUDGET: u64 = 4_000_000;

pub struct Named {
    /// Each long coordinate with the label that it has in formulas, and its name here.
    names: Vec<(Sym, Expr, Sym)>,
    /// The parameters that were removed, in terms of the names and the other parameters.
    removed: Values,
    /// With the signs of the names, and nothing about the removed parameters.
    plain: Facts,
    /// With all that is known.
    facts: Facts,
    known: RefCell<FxHashMap<Expr, Signs>>,
}

/// The equations, which come each with its own coordinate, apart from those of classes that only
/// receive, as the recovered do. Such an equation ties no parameter, as its coordinate can meet it.
fn without_sinks(mut equations: Vec<(Expr, Expr)>) -> Vec<Expr> {
    let is_sink = |all: &[(Expr, Expr)], k: usize| {
        all[k].1.as_symbol().filter(|name| name.is_private()).is_some_and(|name| {
            all[k].0.diff(name).symbols().iter().all(|other| !other.is_private())
                && all.iter().enumerate().all(|(j, (other, _))| j == k || !other.has(name))
        })
    };
    while let Some(k) = (0..equations.len()).find(|&k| is_sink(&equations, k)) {
        equations.remove(k);
    }
    equations.into_iter().map(|(equation, _)| equation).collect()
}

/// a ≥ max(b, c) as a ≥ b and a ≥ c, and the like. Any other premise stays as it is.
fn without_extremes(premise: &Cond) -> Vec<Cond> {
    let Cond::Sign(value, signs) = premise else { return vec![premise.clone()] };
    let is_extreme = |e: &Expr| matches!(e.kind(), Kind::Call(Func::Max | Func::Min, _));
    let stand_in = Sym::private("extreme", 0);
    if let Some(extreme) = value.find(is_extreme)
        && let Kind::Call(func, parts) = extreme.kind()
        && let Some(slope) = value.replace(extreme, &stand_in.into()).diff(stand_in).sign()
    {
        // The side on which the value falls as the extreme gets more so.
        let side = Signs::of(if *func == Func::Max { -slope } else { slope });
        if slope != 0 && signs.and(Signs::NON_ZERO) == side {
            let each = parts.iter().map(|part| Cond::sign(value.replace(extreme, part), *signs));
            return each.flat_map(|cond| without_extremes(&cond)).collect();
        }
    }
    vec![premise.clone()]
}

/// Whether `value` is positive where `given` holds, by its shape, once each sum p + √D in it is known
/// to be so from D > p².
pub fn is_positive_root(value: &Expr, facts: &Facts, given: &Cond) -> bool {
    let given = given.conjuncts().iter().flat_map(without_extremes);
    let (premises, mut known) = (facts.with(&Cond::all(given)), facts.clone());
    let mut ring = Ring::new(&premises);
    value.walk(&mut |part| {
        if let Some((root, radicand)) = part.terms().iter().find_map(|e| Some((e, e.radicand()?)))
            && root != part
            && let Some(excess) = ring.fraction(&(radicand - (part - root).powi(2)))
            && !excess.is_zero()
            && ring.fraction_signs(&excess) == Signs::POSITIVE
        {
            known.assume(&Cond::positive(part.clone()));
        }
        true
    });
    known.signs(value) == Signs::POSITIVE
}

impl Named {
    /// For values at which the point exists apart from the others.
    pub fn where_it_exists(setting: &Setting, point: &[Expr]) -> Option<Self> {
        let is_positive = |k: usize| !setting.facts.of_symbol(setting.model.states[k]).has(-1);
        Self::new(setting, point, &stands_apart(setting, point), &is_positive)
    }

    /// For values that satisfy `given`, at which the coordinates that `is_positive` picks are
    /// positive. `None` if no coordinate is long enough to need a name.
    pub fn new(
        setting: &Setting,
        point: &[Expr],
        given: &Cond,
        is_positive: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        let (model, states) = (setting.at_values(), &setting.model.states);
        let mut plain = Facts { conditions: Vec::new(), local: false, ..(*setting.facts).clone() };
        let (mut names, mut there) = (Vec::new(), Vec::new());
        for (k, coordinate) in point.iter().enumerate() {
            let Kind::Label(own, inner) = coordinate.labelled(label(states[k])).kind().clone()
            else {
                there.push(coordinate.clone());
                continue;
            };
            let name = coordinate_name(k);
            plain.symbols.insert(name, if is_positive(k) { Signs::POSITIVE } else { Signs::ANY });
            names.push((own, inner, name));
            there.push(name.into());
        }
        let has_names = (0..point.len()).any(|k| there[k].as_symbol() == Some(coordinate_name(k)));
        if !has_names || point.iter().any(|coordinate| coordinate.has_any(states)) {
            return None;
        }
        let (removed, known) = Default::default();
        let mut named = Self { names, removed, facts: plain.clone(), plain, known };
        let there: Vec<Expr> = there.iter().map(|c| named.renamed(c)).collect();
        let at = model.bind(&there);
        let equations = model.residuals().ok()?.into_iter().map(|e| e.subs(&at));
        let equations = without_sinks(equations.zip(there).collect());
        let sides = named.sides_of_radicals(&setting.facts.with(given));
        let premises = sides.iter().chain(&setting.facts.conditions).chain(given.conjuncts());
        let premises =
            premises.flat_map(|cond| without_extremes(&cond.map(&mut |e| named.renamed(e))));
        // Leaving a premise out only asks for more, and these would cost the most.
        let is_cheap = |cond: &Cond| {
            cond.doubt().is_none()
                && cond.exprs().iter().all(|e| !e.has_any(states) && !e.has_root())
        };
        named.facts.assume(&Cond::all(premises.filter(is_cheap)));
        named.plain.symbols = named.facts.symbols.clone();
        halt::within(REMOVAL_BUDGET, || named.remove_parameters(equations))??;
        Some(named)
    }

    /// A name forgets which root of a quadratic it is. For x = (p + q·√D)/r, this keeps that
    /// (r·x − p)/q is not negative.
    fn sides_of_radicals(&self, facts: &Facts) -> Vec<Cond> {
        let side = |(_, coordinate, name): &(Sym, Expr, Sym)| {
            let own = coordinate.map_children(&mut |part| self.renamed(part));
            let radical = own.find(|e| e.radicand().is_some())?;
            let (offset, slope) = own.linear_in(radical)?;
            let mut ring = Ring::new(facts);
            let mut signs = |e: &Expr| match facts.signs(e) {
                Signs::ANY => ring.fraction(e).map_or(Signs::ANY, |f| ring.fraction_signs(&f)),
                plain => plain,
            };
            let terms = radical.radicand()?.terms().iter();
            let below = terms.fold(Signs::ZERO, |sum, term| sum.plus(signs(term)));
            Some(Cond::sign(
                (Expr::from(*name) - offset) * &slope,
                below.and(Signs::NON_NEGATIVE).times(signs(&slope).power(2)),
            ))
        };
        let all = || self.names.iter().filter_map(side).collect();
        halt::within(REMOVAL_BUDGET, all).unwrap_or_default()
    }

    fn renamed(&self, value: &Expr) -> Expr {
        value.rewrite(&mut |part| {
            let is_it = |(own, coordinate, _): &&(Sym, Expr, Sym)| match part.kind() {
                Kind::Label(name, inner) => name == own && inner == coordinate,
                _ => part == coordinate,
            };
            match (self.names.iter().find(is_it), part.kind()) {
                (Some((.., name)), _) => Some((*name).into()),
                (None, Kind::Label(_, inner)) => Some(self.renamed(inner)),
                (None, _) => None,
            }
        })
    }

    /// Takes next the equation that gives the shortest formula for a parameter.
    fn remove_parameters(&mut self, mut equations: Vec<Expr>) -> Option<()> {
        loop {
            let mut ring = Ring::new(&self.facts);
            let mut polys = Vec::new();
            for equation in &equations {
                let fraction = ring.fraction(equation)?;
                if !fraction.is_zero() {
                    let (_, open) = ring.open_factors(&fraction);
                    let open = open.into_iter().filter(|(_, power)| *power > 0);
                    polys.push(open.fold(Poly::one(), |all, (factor, _)| all * factor));
                }
            }
            equations = polys.iter().map(|poly| ring.expr(poly)).collect();
            let Some((place, name, value, is_positive)) = self.best_removal(&mut ring, &polys)
            else {
                self.facts.assume(&Cond::all(equations.into_iter().map(Cond::zero)));
                return Some(());
            };
            equations.remove(place);
            let allowed = Cond::sign(value.clone(), self.facts.of_symbol(name));
            let one = Values::from([(name, value)]);
            let before = std::mem::take(&mut self.facts.conditions);
            let after = before.iter().map(|cond| cond.subs(&one));
            self.facts.assume(&Cond::all(after.chain((!is_positive).then_some(allowed))));
            for formula in equations.iter_mut().chain(self.removed.values_mut()) {
                *formula = formula.subs(&one);
            }
            self.removed.extend(one);
        }
    }

    /// An equation, the parameter that it gives, its value, and whether that is plainly positive.
    fn best_removal(&self, ring: &mut Ring, polys: &[Poly]) -> Option<(usize, Sym, Expr, bool)> {
        let mut options = Vec::new();
        for (place, poly) in polys.iter().enumerate() {
            let vars = poly.vars();
            for &var in vars.iter().filter(|&&var| poly.degree(var) == 1) {
                let Some(name) = ring.atom_expr(var).as_symbol().filter(|name| !name.is_private())
                else {
                    continue;
                };
                let is_inside = |&other: &_| other != var && ring.atom_expr(other).has(name);
                let [offset, slope] = &poly.coefficients(var)[..] else { continue };
                if vars.iter().any(is_inside) || !ring.evident_signs(slope).is_strict() {
                    continue;
                }
                let signs = ring.evident_signs(offset).times(ring.evident_signs(slope)).flip();
                let is_positive = signs.is_strict() && signs.within(self.facts.of_symbol(name));
                let stated = self.facts.conditions.iter().filter(|c| c.symbols().contains(&name));
                let uses = polys.iter().filter(|other| other.has(var)).count();
                let cost = (!is_positive, stated.count(), slope.len(), uses, offset.len(), name);
                options.push((cost, place, Fraction::new(-offset, slope.clone())));
            }
        }
        let ((is_open, .., name), place, value) =
            options.into_iter().min_by_key(|option| option.0)?;
        Some((place, name, ring.quotient(&value), !is_open))
    }

    /// The signs that a formula in the parameters and the coordinates may have.
    pub fn signs(&self, value: &Expr) -> Signs {
        if let Some(&signs) = self.known.borrow().get(value) {
            return signs;
        }
        let by_names = self.renamed(value).subs(&self.removed);
        let by_terms = || {
            let mut ring = Ring::new(&self.plain);
            let fraction = ring.fraction(&by_names)?;
            let signs = ring.proved_fraction_signs(&fraction);
            Some((signs, if signs.is_strict() { Expr::zero() } else { ring.quotient(&fraction) }))
        };
        let signs = match halt::within(EXPANSION_BUDGET, by_terms).flatten() {
            Some((signs, expanded)) if !signs.is_strict() && signs != Signs::ZERO => {
                let more = halt::within(PROOF_BUDGET, || self.by_single_premises(&expanded));
                let signs = signs.and(more.flatten().unwrap_or(signs));
                let mut sides = [Signs::POSITIVE, Signs::NEGATIVE].into_iter();
                let follows = |&side: &Signs| {
                    signs == side
                        || (side.within(signs) && self.follows(&Cond::sign(expanded.clone(), side)))
                };
                sides.find(follows).unwrap_or(signs)
            }
            Some((signs, _)) => signs,
            None => Signs::ANY,
        };
        self.known.borrow_mut().insert(value.clone(), signs);
        signs
    }

    /// The signs of a product, factor by factor, each by the one premise that shows it when absorbed
    /// by a change of variable. A factor that a premise shares needs no sign: a determinant is the
    /// slope of the equation for its equilibrium, times what is positive for other reasons.
    fn by_single_premises(&self, value: &Expr) -> Option<Signs> {
        let with_each: Vec<Facts> =
            self.facts.conditions.iter().map(|one| self.plain.with(one)).collect();
        let of_factor = |factor: &Expr| {
            let mut signs = Signs::ANY;
            for facts in &with_each {
                let mut ring = Ring::new(facts);
                let evident = || {
                    Some(ring.fraction(factor)?.numerator().clone())
                        .map(|poly| ring.evident_signs(&poly))
                };
                if !signs.is_strict() {
                    signs =
                        signs.and(halt::within(REMOVAL_BUDGET, evident).flatten().unwrap_or(signs));
                }
            }
            signs
        };
        let mut ring = Ring::new(&self.plain);
        let whole = ring.fraction(value)?;
        let mut quotients = vec![(whole.clone(), Signs::POSITIVE)];
        for premise in &self.facts.conditions {
            if let Cond::Sign(other, signs) = premise
                && let Some(other) = ring.fraction(other).filter(|_| signs.is_strict())
                && let Some(quotient) = other.inverse().map(|inverse| &whole * &inverse)
                && quotient.numerator().len() < whole.numerator().len()
            {
                quotients.insert(0, (quotient, *signs));
            }
        }
        let mut all = Signs::ANY;
        for (quotient, known) in quotients {
            if all.is_strict() {
                break;
            }
            let (sign, open) = ring.open_factors(&quotient);
            let of = |(factor, power): (Poly, i64)| {
                let allowed = if power < 0 { Signs::NON_ZERO } else { Signs::ANY };
                of_factor(&ring.expr(&factor)).and(allowed).power(power.unsigned_abs() as u32)
            };
            all =
                all.and(open.into_iter().map(of).fold(Signs::of(sign).times(known), Signs::times));
        }
        Some(all)
    }

    /// Most tests rest on one premise, and the others only lead the search astray.
    fn follows(&self, cond: &Cond) -> bool {
        let (denial, premises) = (cond.not(), &self.facts.conditions);
        let from_one =
            |premise: &Cond| self.plain.with(premise).rules_out(&denial, PROOF_BUDGET / 4);
        !self.facts.allows_at_once(&denial)
            && ((premises.len() > 1 && premises.iter().any(from_one))
                || self.facts.rules_out(&denial, PROOF_BUDGET))
    }

    /// `cond` without the comparisons that the names settle.
    pub fn reduce(&self, cond: &Cond) -> Cond {
        cond.map_signs(&mut |value, wanted| match self.signs(value) {
            signs if signs.within(wanted) => Cond::Known(true, value.trust()),
            signs if signs.within(wanted.complement()) => Cond::Known(false, value.trust()),
            _ => Cond::Sign(value.clone(), wanted),
        })
    }
}
