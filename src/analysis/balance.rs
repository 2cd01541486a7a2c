//! Formulas at an equilibrium, shortened by its equations: s/h for h·s·y²/x² where x = h·y.
//!
//! Each equation is solved for each name in which it is linear. Putting one of those into a formula
//! leaves its value at the point as it is, and is kept if the formula then reads better.

use super::coordinates::cost;
use super::equilibria::{coordinate_name, label};
use crate::algebra::exact::{Fraction, Poly, Q, Signs, Var};
use crate::algebra::{Expr, Facts, Kind, Ring, Sym, Values};
use crate::halt;
use crate::model::Setting;

/// The work for one formula. Without it the formula stays as it is.
const FORMULA_BUDGET: u64 = 600_000;
/// A longer formula would not be read even at half the length.
const LONGEST: u32 = 240;
/// How many of the results with the fewest terms are factored, to be weighed.
const MOST_WEIGHED: usize = 3;

pub struct Balance {
    /// What each named coordinate is in the formulas.
    coordinates: Values,
    facts: Facts,
    equations: Vec<Expr>,
}

/// The variable is the numerator over the denominator, which is not zero.
type Rule = (Var, Poly, Poly);

impl Balance {
    /// For an isolated point, where it exists apart from the others. `None` if no coordinate has a name.
    pub fn new(setting: &Setting, point: &[Expr]) -> Option<Self> {
        let model = setting.at_values();
        let mut facts = Facts { conditions: Vec::new(), local: false, ..(*setting.facts).clone() };
        let labelled = point.iter().zip(&model.states).map(|(c, &state)| c.labelled(label(state)));
        let (there, mut coordinates) = (Vec::from_iter(labelled), Values::new());
        for (k, coordinate) in there.iter().enumerate() {
            let name = coordinate_name(k);
            if matches!(coordinate.kind(), Kind::Label(..)) || coordinate.as_symbol() == Some(name)
            {
                let may_be_negative = facts.of_symbol(model.states[k]).has(-1);
                let signs = if may_be_negative { Signs::ANY } else { Signs::POSITIVE };
                facts.symbols.insert(name, signs);
                facts.variables.retain(|other| *other != name);
                facts.variables.push(name);
                coordinates.insert(name, coordinate.clone());
            }
        }
        if coordinates.is_empty() {
            return None;
        }
        let (mut balance, at) =
            (Self { coordinates, facts, equations: vec![] }, model.bind(&there));
        let residuals = model.residuals().ok()?;
        balance.equations = residuals.iter().map(|e| balance.in_names(&e.subs(&at))).collect();
        Some(balance)
    }

    fn in_names(&self, value: &Expr) -> Expr {
        value.rewrite(&mut |part| {
            self.coordinates.iter().find(|(_, own)| *own == part).map(|(&name, _)| name.into())
        })
    }

    /// `value`, or a shorter formula that equals it at the point.
    pub fn shortened(&self, value: &Expr) -> Expr {
        let (start, names) =
            (self.in_names(value), Vec::from_iter(self.coordinates.keys().copied()));
        // One in the parameters alone is as explicit as it can be, and a total is written as N later.
        let is_total = |e: &Expr| {
            let is_class = |term: &&Expr| term.as_symbol().is_some_and(|own| names.contains(&own));
            e.terms().iter().filter(is_class).count() > 1
        };
        let divides_by_total = |e: &Expr| matches!(e.kind(), Kind::Power(sum, _) if is_total(sum));
        if !start.has_any(&names)
            || start.find(divides_by_total).is_some()
            || !(5..=LONGEST).contains(&start.weight())
        {
            return value.clone();
        }
        let mut best = start.clone();
        // Each step is whole, so the work may end anywhere.
        halt::within(FORMULA_BUDGET, || self.improve(&mut best, &names));
        if best == start { value.clone() } else { best.subs(&self.coordinates) }
    }

    fn improve(&self, best: &mut Expr, names: &[Sym]) -> Option<()> {
        let mut ring = Ring::with_labels(&self.facts);
        let (mut current, rules) = (ring.fraction(best)?, self.rules(&mut ring));
        // No author brings in a further coordinate, or divides by one, to spare a parameter.
        let (start, vars) =
            (current.clone(), Vec::from_iter(names.iter().map(|&n| ring.variable(n))));
        let has = |f: &Fraction, var| f.numerator().has(var) || f.denominator().has(var);
        let divides = |f: &Fraction, var| f.denominator().at(var, &Q::ZERO).is_zero();
        let is_stranger = |f: &Fraction| {
            let is_new = |var| has(f, var) && !has(&start, var);
            vars.iter().any(|&var| is_new(var) || divides(f, var) && !divides(&start, var))
        };
        let terms = |f: &Fraction| f.numerator().len() + f.denominator().len();
        let degree = |f: &Fraction| f.numerator().total_degree() + f.denominator().total_degree();
        loop {
            let mut others: Vec<Fraction> =
                rules.iter().filter_map(|rule| substituted(&current, rule)).collect();
            others.retain(|f| terms(f) <= terms(&current) && !is_stranger(f));
            others.sort_by_key(|f| (terms(f), degree(f)));
            let others = [current].into_iter().chain(others.into_iter().take(MOST_WEIGHED));
            let forms = others.flat_map(|f| written(&f, &ring).map(|form| (form, f.clone())));
            let forms = forms.filter(|(form, _)| form.weight() <= best.weight());
            let (form, fraction) = forms.min_by_key(|(form, _)| cost(form, names))?;
            if cost(&form, names) >= cost(best, names) {
                return Some(());
            }
            (*best, current) = (form, fraction);
        }
    }

    fn rules(&self, ring: &mut Ring) -> Vec<Rule> {
        let mut rules = Vec::new();
        for equation in &self.equations {
            let Some(rate) = ring.fraction(equation).filter(|rate| !rate.is_zero()) else {
                continue;
            };
            let (_, open) = ring.open_factors(&rate.numerator().clone().into());
            let poly = open.into_iter().fold(Poly::one(), |all, (factor, _)| all * factor);
            for var in poly.vars() {
                if let [offset, slope] = &poly.coefficients(var)[..]
                    && ring.signs(slope).is_strict()
                {
                    rules.push((var, -offset, slope.clone()));
                }
            }
        }
        rules
    }
}

fn substituted(value: &Fraction, (var, top, bottom): &Rule) -> Option<Fraction> {
    let side = |poly: &Poly| match poly.degree(*var) {
        0 => poly.clone().into(),
        degree => Fraction::new(poly.substitute(*var, top, bottom), bottom.pow(degree)),
    };
    let (above, below) = (value.numerator(), value.denominator());
    (above.has(*var) || below.has(*var)).then(|| Some(&side(above) * &side(below).inverse()?))?
}

/// As one fraction, and term by term.
fn written(value: &Fraction, ring: &Ring) -> [Expr; 2] {
    let (top, bottom) = (ring.expr(value.numerator()), ring.expr(value.denominator()));
    [ring.factored(value), Expr::sum(top.terms().iter().map(|term| term / &bottom))]
}
