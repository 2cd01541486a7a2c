//! Real and imaginary parts. Symbols are real.

use super::{Expr, Func, Kind};
use num_complex::Complex64;

/// A power is split into its parts by repeated products, whose size grows with it.
const MAX_POWER: i64 = 256;

/// A complex expression as its two real parts.
#[derive(Clone)]
pub struct Parts {
    pub re: Expr,
    pub im: Expr,
}

impl Parts {
    pub fn real(re: Expr) -> Self {
        Self { re, im: Expr::zero() }
    }

    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let (re, im): (Vec<Expr>, Vec<Expr>) = terms.into_iter().map(|z| (z.re, z.im)).unzip();
        Self { re: Expr::sum(re), im: Expr::sum(im) }
    }

    /// Whether both parts are the literal 0.
    pub fn is_zero(&self) -> bool {
        self.re.is_zero() && self.im.is_zero()
    }

    pub fn opposite(&self) -> Self {
        Self { re: self.re.opposite(), im: self.im.opposite() }
    }

    pub fn conjugate(&self) -> Self {
        Self { re: self.re.clone(), im: self.im.opposite() }
    }

    pub fn times(&self, other: &Self) -> Self {
        Self {
            re: &self.re * &other.re - &self.im * &other.im,
            im: &self.re * &other.im + &self.im * &other.re,
        }
    }

    pub fn norm_squared(&self) -> Expr {
        self.re.powi(2) + self.im.powi(2)
    }

    fn inverse(&self) -> Self {
        let norm = self.norm_squared();
        Self { re: &self.re / &norm, im: -&self.im / norm }
    }

    fn of(e: &Expr) -> Option<Self> {
        if !e.is_complex() {
            return Some(Self::real(e.clone()));
        }
        match e.kind() {
            Kind::I => Some(Self { re: Expr::zero(), im: Expr::one() }),
            Kind::Label(_, inner) => Self::of(inner),
            Kind::Sum(terms) => {
                terms.iter().map(Self::of).collect::<Option<Vec<_>>>().map(Self::sum)
            }
            Kind::Product(factors) => {
                factors.iter().try_fold(Self::real(Expr::one()), |all, factor| {
                    Some(all.times(&Self::of(factor)?))
                })
            }
            Kind::Power(base, exponent) => {
                let n = exponent.as_integer().filter(|n| n.abs() <= MAX_POWER)?;
                let base = Self::of(base)?;
                let power = (1..n.abs()).fold(base.clone(), |power, _| power.times(&base));
                Some(if n < 0 { power.inverse() } else { power })
            }
            Kind::Call(Func::Exp, u) => {
                let Self { re, im } = Self::of(&u[0])?;
                Some(Self { re: re.exp() * Func::Cos.of(&im), im: re.exp() * Func::Sin.of(&im) })
            }
            Kind::Call(Func::ComplexSqrt, u) if !u[0].is_complex() => {
                let root = |u: Expr| Expr::call(Func::Max, vec![u, Expr::zero()]).sqrt();
                Some(Self { re: root(u[0].clone()), im: root(u[0].opposite()) })
            }
            _ => None,
        }
    }
}

impl Expr {
    /// The real and imaginary parts; `None` for a function that is not extended to complex
    /// arguments.
    pub fn parts(&self) -> Option<(Expr, Expr)> {
        Parts::of(self).map(|parts| (parts.re, parts.im))
    }

    pub fn to_complex(&self) -> Option<Complex64> {
        let (re, im) = self.parts()?;
        Some(Complex64::new(re.to_f64()?, im.to_f64()?))
    }

    /// A floating-point complex number with an estimate of its error.
    pub fn complex_estimate(z: Complex64, radius: f64) -> Expr {
        let re = Expr::estimate(z.re, radius);
        if z.im == 0.0 { re } else { re + Expr::estimate(z.im, radius) * Expr::i() }
    }
}
