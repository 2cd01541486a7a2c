//! Conditions, in a logic of three values: true, false and undecided.

use super::exact::Signs;
use super::{Bounds, Boxed, Expr, Sym, Trust, Values};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Cond {
    Known(bool, Trust),
    /// Undecided, and why.
    Unknown(Arc<str>),
    /// The expression is real and has one of these signs.
    Sign(Expr, Signs),
    All(Vec<Cond>),
    Any(Vec<Cond>),
}

impl Cond {
    pub const TRUE: Self = Self::Known(true, Trust::Exact);
    pub const FALSE: Self = Self::Known(false, Trust::Exact);

    pub fn exactly(truth: bool) -> Self {
        Self::Known(truth, Trust::Exact)
    }

    pub fn unknown(reason: impl AsRef<str>) -> Self {
        Self::Unknown(reason.as_ref().into())
    }

    /// That `value` has one of `signs`; decided at once for a constant.
    pub fn sign(value: Expr, signs: Signs) -> Self {
        if value.is_complex() {
            let Some((re, im)) = value.parts() else {
                return Self::unknown(format!("{value} could not be split into its two parts"));
            };
            return if signs == Signs::NON_ZERO {
                Self::any([Self::sign(re, signs), Self::sign(im, signs)])
            } else {
                Self::all([Self::sign(re, signs), Self::zero(im)])
            };
        }
        if !value.is_constant() {
            return Self::Sign(value, signs);
        }
        let is_sample = |e: &Expr| matches!(e.kind(), super::Kind::Approx(a) if a.is_sample());
        let is_underflow =
            |e: &Expr| matches!(e.kind(), super::Kind::Approx(a) if a.is_underflow());
        match (value.sign(), value.trust()) {
            (Some(sign), trust) => Self::Known(signs.has(sign), trust),
            (None, _) if value.find(is_underflow).is_some() => {
                Self::unknown("it depends on how far below 2.2e-308 a state has sunk")
            }
            (None, _) if value.to_f64().is_none() => Self::unknown("a part of it has no value"),
            (None, Trust::Exact) => {
                Self::unknown("the sides agree to hundreds of digits, but no proof was found")
            }
            (None, _) if value.find(is_sample).is_some() => Self::unknown(
                "runs that differ only by rounding part, and the claim depends on which is right",
            ),
            (None, _) => Self::unknown("the sides agree to within the error of the computation"),
        }
    }

    pub fn positive(value: Expr) -> Self {
        Self::sign(value, Signs::POSITIVE)
    }

    pub fn negative(value: Expr) -> Self {
        Self::sign(value, Signs::NEGATIVE)
    }

    pub fn zero(value: Expr) -> Self {
        Self::sign(value, Signs::ZERO)
    }

    pub fn all(parts: impl IntoIterator<Item = Cond>) -> Self {
        Self::join(true, parts)
    }

    pub fn any(parts: impl IntoIterator<Item = Cond>) -> Self {
        Self::join(false, parts)
    }

    /// `neutral` is the truth value that changes nothing: true for `and`, false for `or`.
    fn join(neutral: bool, parts: impl IntoIterator<Item = Cond>) -> Self {
        let (mut kept, mut trust) = (Vec::new(), Trust::Exact);
        for part in parts {
            let members = match part {
                Self::All(members) if neutral => members,
                Self::Any(members) if !neutral => members,
                other => vec![other],
            };
            for member in members {
                // Each is compared with all that are kept.
                crate::halt::spend(kept.len() as u64 / 16);
                match member {
                    Self::Known(truth, _) if truth != neutral => return member,
                    Self::Known(_, its_trust) => trust = trust.max(its_trust),
                    _ if !kept.contains(&member) => kept.push(member),
                    _ => {}
                }
            }
        }
        if kept.is_empty() || trust != Trust::Exact {
            kept.push(Self::Known(neutral, trust));
        }
        match kept.len() {
            1 => kept.remove(0),
            _ if neutral => Self::All(kept),
            _ => Self::Any(kept),
        }
    }

    pub fn not(&self) -> Self {
        match self {
            Self::Known(truth, trust) => Self::Known(!truth, *trust),
            Self::Unknown(_) => self.clone(),
            Self::Sign(value, signs) => Self::Sign(value.clone(), signs.complement()),
            Self::All(parts) => Self::Any(parts.iter().map(Self::not).collect()),
            Self::Any(parts) => Self::All(parts.iter().map(Self::not).collect()),
        }
    }

    pub fn implies(&self, other: &Self) -> Self {
        Self::any([self.not(), other.clone()])
    }

    pub fn iff(&self, other: &Self) -> Self {
        Self::all([self.implies(other), other.implies(self)])
    }

    pub fn known(&self) -> Option<bool> {
        if let Self::Known(truth, _) = self { Some(*truth) } else { None }
    }

    /// Whether intervals show that it holds whatever the values of its names.
    pub fn holds_everywhere(&self) -> bool {
        Boxed::new(&|_| Bounds::new(f64::NEG_INFINITY, f64::INFINITY)).truth(self) == Some(true)
    }

    /// The conditions that `and` joins at the top.
    pub fn conjuncts(&self) -> &[Cond] {
        match self {
            Self::All(parts) => parts,
            Self::Known(true, Trust::Exact) => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// Everything that is not an `and` or an `or`.
    pub fn leaves(&self) -> Vec<&Cond> {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::leaves).collect(),
            _ => vec![self],
        }
    }

    /// The expressions whose signs are asked about.
    pub fn exprs(&self) -> Vec<&Expr> {
        let leaves = self.leaves().into_iter();
        leaves.filter_map(|leaf| if let Self::Sign(e, _) = leaf { Some(e) } else { None }).collect()
    }

    pub fn symbols(&self) -> BTreeSet<Sym> {
        self.exprs().into_iter().flat_map(Expr::symbols).collect()
    }

    /// The reason of the first undecided part.
    pub fn doubt(&self) -> Option<&str> {
        self.leaves().into_iter().find_map(|leaf| match leaf {
            Self::Unknown(reason) => Some(&**reason),
            _ => None,
        })
    }

    pub fn trust(&self) -> Trust {
        let trust = |leaf: &Cond| match leaf {
            Self::Known(_, trust) => *trust,
            Self::Sign(value, _) => value.trust(),
            _ => Trust::Exact,
        };
        self.leaves().into_iter().map(trust).max().unwrap_or(Trust::Exact)
    }

    /// With the comparisons of one expression joined: `u >= 0 and u != 0` is `u > 0`.
    pub fn merged(&self) -> Self {
        let (Self::All(parts) | Self::Any(parts)) = self else { return self.clone() };
        let neutral = matches!(self, Self::All(_));
        let mut kept: Vec<Cond> = Vec::new();
        for part in parts.iter().map(Self::merged) {
            let same = kept.iter_mut().find_map(|known| match (known, &part) {
                (Self::Sign(own, signs), Self::Sign(value, more)) if own == value => {
                    Some((signs, *more))
                }
                _ => None,
            });
            match same {
                Some((signs, more)) => {
                    *signs = if neutral { signs.and(more) } else { signs.or(more) }
                }
                None => kept.push(part),
            }
        }
        let settled = |part| match part {
            Self::Sign(_, signs @ (Signs::NONE | Signs::ANY)) => Self::exactly(signs == Signs::ANY),
            other => other,
        };
        Self::join(neutral, kept.into_iter().map(settled))
    }

    /// Replaces each comparison.
    pub fn map_signs(&self, f: &mut dyn FnMut(&Expr, Signs) -> Cond) -> Self {
        match self {
            Self::Sign(value, signs) => f(value, *signs),
            Self::All(parts) => Self::all(parts.iter().map(|part| part.map_signs(f))),
            Self::Any(parts) => Self::any(parts.iter().map(|part| part.map_signs(f))),
            _ => self.clone(),
        }
    }

    pub fn map(&self, f: &mut dyn FnMut(&Expr) -> Expr) -> Self {
        self.map_signs(&mut |value, signs| Self::sign(f(value), signs))
    }

    pub fn subs(&self, values: &Values) -> Self {
        self.map(&mut |value| value.subs(values))
    }

    /// With every piecewise function replaced by its cases.
    pub fn by_cases(&self) -> Self {
        self.map_signs(&mut |value, signs| {
            let Some(node) = value.find(Expr::is_piecewise) else {
                return Self::Sign(value.clone(), signs);
            };
            crate::halt::spend(200);
            Self::any(node.pieces().into_iter().flatten().map(|(cond, piece)| {
                Self::all([cond, Self::sign(value.replace(node, &piece), signs)]).by_cases()
            }))
        })
    }
}
