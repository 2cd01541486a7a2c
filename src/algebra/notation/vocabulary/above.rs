//! A divisor that is positive above a threshold, written so that its terms show it.

use super::{Tie, Vocabulary, is_threshold};
use crate::algebra::exact::{Fraction, Poly, Signs};
use crate::algebra::{Expr, Kind, Ring, Sym, Values};

fn has_difference(value: &Expr) -> bool {
    value.find(|e| e.terms().len() > 1 && e.terms().iter().any(Expr::has_minus)).is_some()
}

impl Vocabulary {
    /// (R₀ − 1)/(a·(R₀ − 1) + b·R₀) for a quotient whose divisor has other differences than that.
    pub(super) fn with_positive_divisor(&self, quotient: &Expr) -> Option<Expr> {
        let divisor = quotient.factors().iter().find_map(|factor| match factor.kind() {
            Kind::Power(sum, n) if n.as_integer() == Some(-1) && has_difference(sum) => Some(sum),
            _ => None,
        })?;
        let mut thresholds = self.meanings.iter().filter(|(name, _)| is_threshold(name));
        let (name, meaning, excess) = thresholds.find_map(|(name, meaning)| {
            let is_excess = |factor: &&Expr| (Expr::from(*name) - *factor).is_one();
            Some((*name, meaning, quotient.factors().iter().find(is_excess)?))
        })?;
        if !has_difference(&divisor.replace(excess, &Expr::one())) {
            return None;
        }
        let mut others = self.only(|other| other != meaning);
        let spelt: Values = others.meanings.iter().cloned().collect();
        let mut ring = Ring::new(&self.facts);
        let rest = ring.fraction(&(quotient * divisor / excess).subs(&spelt))?;
        let forms = positive_forms(&divisor.subs(&spelt), name, meaning, &mut ring)?;
        let written = |Form { scale, of_excess, other, has_name }: Form| {
            let mut short = |part: &Fraction| others.formula(&ring.factored(part));
            let last = if has_name { name.into() } else { Expr::one() };
            let sum = short(&of_excess.into()) * excess + last * short(&other.into());
            Some(short(&(&rest * &scale.inverse()?)) * excess / sum)
        };
        let best = forms.into_iter().filter_map(written).min_by_key(Expr::weight)?;
        (2 * best.weight() <= 3 * quotient.weight()).then_some(best)
    }
}

/// `scale`·(`of_excess`·(R₀ − 1) + `other`), where `other` is times R₀ if it `has_name`.
struct Form {
    scale: Fraction,
    of_excess: Poly,
    other: Poly,
    has_name: bool,
}

/// Those in which both parts are plainly positive, each with one parameter given up for the name.
fn positive_forms(divisor: &Expr, name: Sym, meaning: &Expr, ring: &mut Ring) -> Option<Vec<Form>> {
    let (tie, divisor) = (Tie::new(name, meaning, ring)?, ring.fraction(divisor)?);
    let (top, mut forms) = (divisor.numerator(), Vec::new());
    for var in tie.relation.vars().into_iter().filter(|&var| var != tie.name && top.has(var)) {
        let [offset, slope] = &tie.relation.coefficients(var)[..] else { continue };
        if slope.has(tie.name) || !ring.evident_signs(slope).is_strict() {
            continue;
        }
        let below = &slope.pow(top.degree(var)) * divisor.denominator();
        let in_name = top.substitute(var, &-offset, slope).coefficients(tie.name);
        let [constant, linear] = &in_name[..] else { continue };
        for (first, has_name) in [(linear.clone(), false), (-constant, true)] {
            if first.is_zero() {
                continue;
            }
            let ratio = Fraction::new(constant + linear, first.clone());
            let (other, of_excess) = (ratio.numerator().clone(), ratio.denominator().clone());
            if [&other, &of_excess].iter().all(|part| ring.term_signs(part) == Signs::POSITIVE) {
                let scale = Fraction::new(first, &below * &of_excess);
                forms.push(Form { scale, of_excess, other, has_name });
            }
        }
    }
    Some(forms)
}
