//! Solving for all the unknowns but one, each from an equation that is linear in it.
//!
//! Every unknown is positive. A step is taken only if it loses no solution at any values of the
//! parameters, and those that give a plainly positive formula come first.

use crate::algebra::Ring;
use crate::algebra::exact::{Fraction, Poly, Signs, Var};
use crate::halt;

/// Equations on their way to one polynomial in one unknown.
#[derive(Clone)]
pub struct Reduction {
    /// Without the factors that cannot vanish.
    pub equations: Vec<Poly>,
    pub unknowns: Vec<Var>,
    /// Each in terms of those solved after it, and of `unknowns`.
    pub solved: Vec<(Var, Fraction)>,
    /// What must be positive for the solved unknowns to be so, where that is not plain.
    pub positive: Vec<Poly>,
    /// Factors in the parameters alone that were taken not to vanish.
    pub generic: Vec<Poly>,
    /// Set once an equation is seen to have no solution.
    pub is_empty: bool,
}

/// The equation at `place` is `slope`·`var` + `offset` = 0.
struct Pivot {
    place: usize,
    var: Var,
    slope: Poly,
    offset: Poly,
    /// Has the sign of `var`, unless that is plainly positive.
    sign: Option<Poly>,
}

/// A polynomial with the sign that `poly` has where `var` is `value`.
pub fn sign_at(poly: &Poly, var: Var, value: &Fraction) -> Poly {
    let scaled = poly.substitute(var, value.numerator(), value.denominator());
    if poly.degree(var) % 2 == 1 { scaled * value.denominator().clone() } else { scaled }
}

/// `poly` without the factors whose signs are known, and with the same sign.
pub fn open_part(poly: &Poly, ring: &mut Ring) -> Poly {
    let known = ring.evident_signs(poly);
    if known.is_strict() || poly.is_zero() {
        return Poly::constant((i8::from(known.has(1)) - i8::from(known.has(-1))).into());
    }
    let (content, factors) = poly.factor();
    let mut open = Poly::constant(content.signum());
    for (factor, power) in factors {
        match ring.proved_signs(&factor).power(power) {
            Signs::POSITIVE => {}
            Signs::NEGATIVE => open = -open,
            _ => open = open * factor.pow(2 - power % 2),
        }
    }
    open
}

impl Reduction {
    pub fn new(equations: Vec<Poly>, unknowns: Vec<Var>, ring: &mut Ring) -> Self {
        let (solved, positive, generic) = Default::default();
        let mut start =
            Self { equations: Vec::new(), unknowns, solved, positive, generic, is_empty: false };
        equations.iter().for_each(|equation| start.add(equation, ring));
        start
    }

    fn add(&mut self, equation: &Poly, ring: &mut Ring) {
        if equation.is_zero() || self.is_empty {
            return;
        }
        let mut kept = Poly::one();
        for factor in open_part(equation, ring).irreducibles() {
            if self.positive.iter().any(|poly| poly.irreducibles().any(|own| own == factor)) {
            } else if self.unknowns.iter().any(|&var| factor.has(var)) {
                kept = kept * factor;
            } else if !self.generic.contains(&factor) {
                self.generic.push(factor);
            }
        }
        self.is_empty = kept.is_one();
        if !self.equations.contains(&kept) {
            self.equations.push(kept);
        }
    }

    /// Those that depend on the fewest other unknowns come first, which keeps the system triangular.
    fn pivots(&self, last: Var, ring: &mut Ring) -> Vec<Pivot> {
        let mut all = Vec::new();
        for (place, equation) in self.equations.iter().enumerate() {
            let present = || self.unknowns.iter().filter(|&&var| var != last && equation.has(var));
            for &var in present().filter(|&&var| equation.degree(var) == 1) {
                let [offset, slope] = &equation.coefficients(var)[..] else { continue };
                let [of_offset, of_slope] = [offset, slope].map(|poly| open_part(poly, ring));
                // With neither of one sign, both might vanish, and leave the unknown free.
                if !of_offset.is_constant() && !of_slope.is_constant() {
                    continue;
                }
                let sign = Some(-(of_offset * of_slope)).filter(|sign| !sign.is_one());
                let is_open = sign.as_ref().is_some_and(|sign| !sign.is_constant());
                let (slope, offset) = (slope.clone(), offset.clone());
                all.push((
                    (is_open, present().count(), equation.len()),
                    Pivot { place, var, slope, offset, sign },
                ));
            }
        }
        all.sort_by_key(|(cost, _)| *cost);
        all.into_iter().map(|(_, pivot)| pivot).collect()
    }

    fn after(&self, pivot: &Pivot, ring: &mut Ring) -> Self {
        let (var, value) = (pivot.var, Fraction::new(-&pivot.offset, pivot.slope.clone()));
        let mut next = Self { equations: Vec::new(), positive: Vec::new(), ..self.clone() };
        next.unknowns.retain(|&other| other != var);
        let earlier = self.positive.iter().map(|poly| sign_at(poly, var, &value));
        for poly in earlier.chain(pivot.sign.clone()) {
            match open_part(&poly, ring) {
                open if open.is_one() || next.positive.contains(&open) => {}
                open if open.is_constant() => next.is_empty = true,
                open => next.positive.push(open),
            }
        }
        for (_, equation) in self.equations.iter().enumerate().filter(|(k, _)| *k != pivot.place) {
            next.add(&equation.substitute(var, value.numerator(), value.denominator()), ring);
        }
        next.solved.push((var, value));
        next
    }

    /// Down to one equation in `last`, or to the proof that there is no solution. Up to `detours`
    /// steps may be other than the most promising. It stops at a result that `is_good`, and
    /// otherwise gives the first.
    pub fn solved_in(
        &self,
        last: Var,
        detours: usize,
        is_good: &dyn Fn(&Self) -> bool,
        ring: &mut Ring,
    ) -> Option<Self> {
        halt::spend(200);
        if self.is_empty || (self.unknowns == [last] && self.equations.len() == 1) {
            return Some(self.clone());
        }
        let mut first = None;
        for (k, pivot) in self.pivots(last, ring).iter().enumerate().take(detours + 1) {
            match self.after(pivot, ring).solved_in(last, detours - k, is_good, ring) {
                Some(end) if is_good(&end) => return Some(end),
                end => first = first.or(end),
            }
        }
        first
    }
}
