//! Lemmas for the circular and hyperbolic functions and their inverses: where each is monotone,
//! its range, and on which side of its tangent at zero it lies.

use super::{Lemma, Premises, cleared, pairs, ratio};
use crate::algebra::exact::{Constraint, Fraction, Poly, Signs, Var};
use crate::algebra::{Expr, Func, Kind, Sym};

const FUNCTIONS: [Func; 8] =
    [Func::Asin, Func::Atan, Func::Tanh, Func::Sinh, Func::Cosh, Func::Sin, Func::Cos, Func::Tan];

/// A function has the value `y` at `u`.
#[derive(PartialEq)]
struct Sample {
    u: Fraction,
    y: Fraction,
}

/// That `u` lies between −`end` and `end`, with these signs for its distances from them.
fn between(u: &Fraction, end: &Fraction, signs: Signs) -> Vec<Constraint> {
    vec![cleared(&(end - u), signs), cleared(&(end + u), signs)]
}

impl Premises<'_, '_> {
    /// The lemmas on order, and those on shape.
    pub(super) fn of_monotone_functions(&mut self) -> (Vec<Lemma>, Vec<Lemma>) {
        let (mut orders, mut shapes) = (Vec::new(), Vec::new());
        for func in FUNCTIONS {
            let calls = self.calls(func);
            if calls.is_empty() {
                continue;
            }
            let Some(pi) = self.fraction(&Expr::pi()) else { continue };
            let samples: Vec<Sample> = calls.iter().filter_map(|call| self.sample(call)).collect();
            let anchors = self.anchors(func, &calls);
            for sample in &samples {
                orders.extend(anchors.iter().map(|anchor| order(func, sample, anchor, &pi)));
                shapes.extend(self.shape(func, sample, &pi));
            }
            for (a, b) in pairs(&samples) {
                orders.push(order(func, a, b, &pi));
                if func.is_odd() {
                    orders.push(order(func, a, &Sample { u: -&b.u, y: -&b.y }, &pi));
                }
            }
        }
        let all = |lemmas: Vec<Lemma>| lemmas.into_iter().map(Lemma::bringing_atoms).collect();
        (all(orders), all(shapes))
    }

    /// The arguments and values of `func`. An arccosine is π/2 less an arcsine.
    fn calls(&self, func: Func) -> Vec<(Expr, Expr)> {
        let call = |node: &Expr| match node.kind() {
            Kind::Call(own, u) if *own == func => Some((u[0].clone(), node.clone())),
            Kind::Call(Func::Acos, u) if func == Func::Asin => {
                Some((u[0].clone(), Expr::pi() / Expr::integer(2) - node))
            }
            _ => None,
        };
        self.nodes.iter().filter_map(call).collect()
    }

    fn sample(&mut self, (u, y): &(Expr, Expr)) -> Option<Sample> {
        Some(Sample { u: self.fraction(u)?, y: self.fraction(y)? })
    }

    /// The names that are compared with constants, and those constants.
    fn thresholds(&self) -> Vec<(Sym, Expr)> {
        let varies = |&var: &Var| !self.ring.atom_expr(var).is_constant();
        let threshold = |factor: &Poly| {
            let [var] = factor.vars().into_iter().filter(varies).collect::<Vec<_>>()[..] else {
                return None;
            };
            let [offset, slope] = &factor.coefficients(var)[..] else { return None };
            let name = self.ring.atom_expr(var).as_symbol()?;
            Some((name, -self.ring.expr(offset) / self.ring.expr(slope)))
        };
        self.factors.iter().filter_map(threshold).collect()
    }

    /// The values of `func` at its own landmarks, and at the thresholds of its arguments.
    fn anchors(&mut self, func: Func, calls: &[(Expr, Expr)]) -> Vec<Sample> {
        let mut places = vec![Expr::zero()];
        match func {
            Func::Asin => places.extend([Expr::one(), -Expr::one()]),
            Func::Cos => places.extend([Expr::pi() / Expr::integer(2), Expr::pi()]),
            _ => {}
        }
        for (name, value) in self.thresholds() {
            places
                .extend(calls.iter().filter(|(u, _)| u.has(name)).map(|(u, _)| u.at(name, &value)));
        }
        let mut anchors = Vec::new();
        for u in places.into_iter().filter(Expr::is_constant) {
            let y = func.of(&u);
            if !u.bounds().partial
                && !y.bounds().partial
                && let Some(anchor) = self.sample(&(u, y)).filter(|new| !anchors.contains(new))
            {
                anchors.push(anchor);
            }
        }
        anchors
    }

    fn shape(&mut self, func: Func, Sample { u, y }: &Sample, pi: &Fraction) -> Vec<Lemma> {
        let (one, right_angle) = (Fraction::one(), pi * &ratio(1, 2));
        let like_u = |value: Fraction| Lemma::same_sign(value, u.clone());
        let within = |end: &Fraction, signs| [end - y, end + y].map(|gap| Lemma::sign(gap, signs));
        let parabola = &u.pow(2) * &ratio(1, 2);
        let mut all = Vec::new();
        match func {
            Func::Asin => {
                all.push(like_u(y - u));
                // sin θ < θ and θ·cos θ < sin θ for 0 < θ ≤ π, at the arccosines of u and −u.
                if let Some(sine) = self.ring.power(Some(&one - &u.pow(2)), &ratio(1, 2)) {
                    for (cosine, angle) in [(u.clone(), &right_angle - y), (-u, &right_angle + y)] {
                        let gaps = [&angle - &sine, &sine - &(&angle * &cosine)];
                        all.extend(gaps.map(|gap| Lemma::touching(gap, &(&one - &cosine))));
                    }
                }
            }
            Func::Atan => {
                all.extend(within(&right_angle, Signs::POSITIVE));
                all.extend([like_u(u - y), like_u(&(y * &(&one + &u.pow(2))) - u)]);
            }
            Func::Tanh => {
                all.extend(within(&one, Signs::POSITIVE));
                all.extend([like_u(u - y), like_u(y - &(u * &(&one - &y.pow(2))))]);
            }
            Func::Sinh => all.push(like_u(y - u)),
            Func::Cosh => all.push(Lemma::touching(&(y - &one) - &parabola, u)),
            Func::Sin => {
                all.extend(within(&one, Signs::NON_NEGATIVE));
                all.extend([like_u(u - y), like_u(u + y)]);
                all.push(like_u(y.clone()).given(&between(u, pi, Signs::POSITIVE)));
            }
            Func::Cos => {
                all.extend(within(&one, Signs::NON_NEGATIVE));
                all.push(Lemma::touching(&(y - &one) + &parabola, u));
            }
            Func::Tan => all.push(like_u(y - u).given(&between(u, &right_angle, Signs::POSITIVE))),
            _ => {}
        }
        all
    }
}

/// The order of two values from that of their arguments, on the branch about zero.
fn order(func: Func, a: &Sample, b: &Sample, pi: &Fraction) -> Lemma {
    let rise = match func {
        Func::Cosh => &a.u.pow(2) - &b.u.pow(2),
        Func::Cos => &b.u.pow(2) - &a.u.pow(2),
        _ => &a.u - &b.u,
    };
    let branch = |u: &Fraction| match func {
        Func::Cos => between(u, pi, Signs::NON_NEGATIVE),
        Func::Sin | Func::Tan => between(u, &(pi * &ratio(1, 2)), Signs::NON_NEGATIVE),
        _ => Vec::new(),
    };
    Lemma::same_sign(&a.y - &b.y, rise).given(&[branch(&a.u), branch(&b.u)].concat())
}
