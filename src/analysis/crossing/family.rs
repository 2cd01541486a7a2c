//! The imaginary roots of p(λ) + q(λ)·e^(−λL), in closed form.
//!
//! At λ = iω the exponential has modulus 1, so |p(iω)|² = |q(iω)|²: a polynomial in ω².

use crate::algebra::exact::{Poly, Signs};
use crate::algebra::roots::{derivative, polynomial_roots};
use crate::algebra::{Cond, Expr, Facts, Func, Kind, Parts, Ring, Sym, roots};
use crate::analysis::characteristic::Factor;

/// The pair ±iω, which is on the axis whenever L·ω = `angle` + 2πk.
#[derive(Clone)]
pub struct Family {
    pub omega: Expr,
    pub angle: Expr,
    /// Has the sign of Re dλ/dL, which is the same at every k.
    pub direction: Expr,
    pub exists: Cond,
    /// q′/q − p′/p at iω.
    log_slope: Parts,
}

impl Family {
    pub fn lag(&self, turn: usize) -> Expr {
        (&self.angle + Expr::integer(2 * turn) * Expr::pi()) / &self.omega
    }

    /// Re dλ/dL where the lag is `lag`, from dλ/dL = λ/(q′/q − p′/p − L).
    pub fn transversality(&self, lag: &Expr) -> Expr {
        let below = Parts { re: &self.log_slope.re - lag, im: self.log_slope.im.clone() };
        &self.omega * &below.im / below.norm_squared()
    }
}

/// p(iω) as the polynomials E and O in w = ω² with p = E + iωO.
fn on_axis(p: &[Expr], w: &Expr) -> (Expr, Expr) {
    let half = |start: usize| {
        Expr::sum(p.iter().skip(start).step_by(2).enumerate().map(|(k, c)| c * (-w).powi(k as i64)))
    };
    (half(0), half(1))
}

/// |p(iω)|² − |q(iω)|², in ascending powers of ω².
pub fn frequency_polynomial(p: &[Expr], q: &[Expr], facts: &Facts) -> Vec<Expr> {
    let square =
        |p: &[Expr], k: usize| {
            let pairs = (0..=2 * k).filter_map(|i| Some((i, p.get(i)?, p.get(2 * k - i)?)));
            Expr::sum(pairs.map(|(i, a, b)| {
                a * b * Expr::integer(if (i + k).is_multiple_of(2) { 1 } else { -1 })
            }))
        };
    (0..p.len()).map(|k| facts.simplify(&(square(p, k) - square(q, k)))).collect()
}

/// The families of a factor with one delayed term; `None` if they could not be told apart.
pub fn families(factor: &Factor, facts: &Facts) -> Option<Vec<Family>> {
    let (p, q) = (&factor.plain, &factor.delayed[0].1);
    let f = frequency_polynomial(p, q, facts);
    let at_example =
        |cond: &Cond| if facts.local { cond.subs(&facts.example).known() } else { cond.known() };
    let mut all = Vec::new();
    for (w, real) in polynomial_roots(&f, facts)?
        .into_iter()
        .flat_map(|(w, real)| specified(&w, facts).into_iter().map(move |w| (w, real.clone())))
    {
        let exists = Cond::all([real, Cond::positive(w.clone())]);
        match at_example(&exists).or_else(|| facts.allows(&exists)) {
            Some(false) => continue,
            None if w.is_constant() => return None,
            _ => {}
        }
        let facts = &facts.with(&exists);
        let omega = facts.simplify(&w.sqrt());
        let ((pe, po), (qe, qo)) = (on_axis(p, &w), on_axis(q, &w));
        let (p_norm, q_norm) = (pe.powi(2) + &w * po.powi(2), qe.powi(2) + &w * qo.powi(2));
        if facts.vanishes(&q_norm) {
            return None;
        }
        // e^(−iθ) = −p/q
        let cosine = facts.simplify(&(-(&pe * &qe + &w * &po * &qo) / &q_norm));
        let sine = facts.simplify(&(&po * &qe - &pe * &qo));
        let upper = Cond::sign(sine, Signs::NON_NEGATIVE);
        let upper = at_example(&upper).map_or_else(|| facts.reduce(&upper), Cond::exactly);
        let arc = Func::Acos.of(&cosine);
        let angle = Expr::choose(upper, arc.clone(), Expr::integer(2) * Expr::pi() - arc);
        let ratio = |r: &[Expr], (even, odd): (&Expr, &Expr), norm: &Expr| {
            let (de, dodd) = on_axis(&derivative(r), &w);
            ((&de * even + &w * &dodd * odd) / norm, (dodd * even - de * odd) / norm)
        };
        let ((p_re, p_im), (q_re, q_im)) =
            (ratio(p, (&pe, &po), &p_norm), ratio(q, (&qe, &qo), &q_norm));
        let log_slope = Parts {
            re: facts.simplify(&(q_re - p_re)),
            im: facts.simplify(&(q_im - p_im)) * &omega,
        };
        all.push(Family {
            direction: Expr::polynomial(&derivative(&f), &w),
            omega,
            angle,
            exists,
            log_slope,
        });
    }
    Some(all)
}

/// An unspecified root as each of the real roots at the example values, if there are any such.
fn specified(root: &Expr, facts: &Facts) -> Vec<Expr> {
    if let Kind::Root(any) = root.kind()
        && any.index == 0
        && let Some(count) = roots::count_at(&any.coefficients, &facts.example)
    {
        return (1..=count).map(|index| Expr::root(any.coefficients.clone(), index)).collect();
    }
    vec![root.clone()]
}

/// For a factor whose lags are multiples of `unit`: the factors, in ω, of the resultant that
/// eliminates the exponential. Some of their roots may belong to no crossing.
pub fn eliminated(factor: &Factor, unit: &Expr, omega: &Expr, facts: &Facts) -> Option<Vec<Expr>> {
    let (x, z) = (Sym::private("lambda", 0), Sym::private("shift", 0));
    let mut terms = vec![(0, &factor.plain)];
    for (lag, q) in &factor.delayed {
        terms.push((
            facts.simplify(&(lag / unit)).as_integer().filter(|n| (1..=12).contains(n))?,
            q,
        ));
    }
    let top = terms.iter().map(|(n, _)| *n).max()?;
    let whole = |x: Expr, power: &dyn Fn(i64) -> i64| {
        Expr::sum(
            terms.iter().map(|(n, q)| Expr::polynomial(q, &x) * Expr::from(z).powi(power(*n))),
        )
    };
    let mut ring = Ring::with_labels(facts);
    let (x_var, z_var) = (ring.variable(x), ring.variable(z));
    let (direct, mirrored) = (
        ring.fraction(&whole(x.into(), &|n| n))?,
        ring.fraction(&whole(-Expr::from(x), &|n| top - n))?,
    );
    let resultant = direct.numerator().resultant(mirrored.numerator(), z_var);
    let resultant = ring.reduce(resultant.into()).filter(|r| !r.is_zero())?;
    // The resultant is even or odd in λ.
    let coefficients: Vec<Poly> =
        resultant.numerator().coefficients(x_var).into_iter().skip_while(Poly::is_zero).collect();
    let signed = coefficients
        .iter()
        .step_by(2)
        .enumerate()
        .map(|(k, c)| ring.expr(&if k % 2 == 0 { c.clone() } else { -c }));
    let factors = roots::factors(&signed.collect::<Vec<_>>(), Ring::with_labels(facts))?;
    Some(factors.iter().map(|(f, _)| Expr::polynomial(f, &omega.powi(2))).collect())
}
