//! Taking the switches out of formulas, so that the solver can hold and locate each one.

use super::error::Surface;
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Func, Kind, Sym};
use crate::model::{Dynamics, Model};
use crate::numerics::integrate::Continuity;
use rustc_hash::FxHashSet;

/// Keeps the switching function of a floor from vanishing at a whole number, where it has a parity.
const OFF_ZERO: f64 = 1e-300;

pub struct Switch {
    /// Changes sign where the formula changes branch.
    pub function: Expr,
    /// What it watches, with the switches inside that held.
    pub held: Expr,
    pub threshold: Surface,
    /// Stands for the sign of `function` in held formulas.
    pub side: Sym,
}

pub struct Switches {
    pub found: Vec<Switch>,
    /// The time and the states.
    moving: FxHashSet<Sym>,
}

impl Switches {
    pub fn new(time: Sym, states: &[Sym]) -> Self {
        Self { found: Vec::new(), moving: states.iter().copied().chain([time]).collect() }
    }

    fn moves(&self, formula: &Expr) -> bool {
        formula.has_name(|name| self.moving.contains(&name))
    }

    /// The formula with every branch chosen by a side, so that it is smooth while they are held.
    pub fn hold(&mut self, formula: &Expr) -> Expr {
        formula.rewrite(&mut |e| match e.kind() {
            _ if !self.moves(e) => Some(e.clone()),
            Kind::Delayed { .. } => Some(e.clone()),
            Kind::Call(Func::Floor, u) => Some(self.hold_floor(&u[0])),
            _ => {
                let mut pieces = e.pieces()?;
                let last = self.hold(&pieces.pop()?.1);
                Some(pieces.iter().rev().fold(last, |otherwise, (cond, piece)| {
                    Expr::choose(self.hold_cond(cond), self.hold(piece), otherwise)
                }))
            }
        })
    }

    pub fn hold_cond(&mut self, cond: &Cond) -> Cond {
        cond.map_signs(&mut |value, signs| {
            if !self.moves(value) {
                return Cond::Sign(value.clone(), signs);
            }
            // Switches inside this one are watched too.
            let held = self.hold(value);
            Cond::Sign(self.side_of(value, held, Surface::ZeroOf(value.clone())), signs)
        })
    }

    /// The same for the condition of an event. A square or an absolute value only touches zero,
    /// which no search would find, so its argument is watched instead.
    pub fn hold_trigger(&mut self, cond: &Cond) -> Cond {
        self.hold_cond(&cond.map_signs(&mut |value, signs| {
            let whole = Cond::Sign(value.clone(), signs);
            let Some((argument, side)) = touching(value) else { return whole };
            let signs = if side > 0 { signs } else { signs.flip() };
            match (signs.has(0), signs.has(1)) {
                (true, false) => Cond::Sign(argument, Signs::ZERO),
                (false, true) => Cond::Sign(argument, Signs::NON_ZERO),
                _ => whole,
            }
        }))
    }

    /// The side tells whether the floor is even, which fixes it while `u` moves by less than ½.
    fn hold_floor(&mut self, u: &Expr) -> Expr {
        let (one, two, half) = (Expr::one(), Expr::integer(2), Expr::ratio(1, 2));
        let floor = |u: Expr| Func::Floor.of(&u);
        let fraction = u - floor(u.clone());
        let odd = floor(u.clone()) - &two * floor(u * &half);
        // A smooth wave, whose sign is exactly that of the parity.
        let wave = (&half - odd) * (&fraction * (&one - &fraction) + Expr::float(OFF_ZERO));
        let held = self.hold(u);
        let side = self.side_of(&wave, held.clone(), Surface::Floor(u.clone()));
        let odd = Expr::choose(Cond::Sign(side, Signs::NEGATIVE), one, Expr::zero());
        two * floor((held - &odd + &half) * &half) + odd
    }

    fn side_of(&mut self, function: &Expr, held: Expr, threshold: Surface) -> Expr {
        if let Some(known) = self.found.iter().find(|switch| switch.function == *function) {
            return known.side.into();
        }
        let side = Sym::private("side", self.found.len());
        self.found.push(Switch { function: function.clone(), held, threshold, side });
        side.into()
    }
}

/// For a number times an even power or an absolute value: its argument, and the sign of the number.
fn touching(value: &Expr) -> Option<(Expr, i8)> {
    let (mut argument, mut side) = (None, 1);
    for factor in value.factors().iter() {
        match factor.kind() {
            _ if factor.is_constant() => side *= factor.sign().filter(|&sign| sign != 0)?,
            _ if argument.is_some() => return None,
            Kind::Call(Func::Abs, u) => argument = Some(u[0].clone()),
            Kind::Power(base, n) if n.as_integer().is_some_and(|n| n > 0 && n % 2 == 0) => {
                argument = Some(base.clone());
            }
            _ => return None,
        }
    }
    Some((argument?, side))
}

impl Switch {
    /// `conditions` are those of the events, with their switches held.
    pub fn continuity(&self, model: &Model, conditions: &[Option<Expr>]) -> Continuity {
        let breaks = |e: &Expr| match e.kind() {
            Kind::Delayed { .. } => true,
            _ if !e.has(model.time) && !e.has_any(&model.states) => false,
            Kind::Call(Func::Tan, _) => true,
            Kind::Power(_, n) => n.sign() != Some(1),
            _ => jumps(e),
        };
        let is_read = conditions.iter().flatten().any(|condition| condition.has(self.side));
        let in_flow = if matches!(self.threshold, Surface::Floor(_)) {
            Continuity::Parity
        } else if is_read && self.function.find(breaks).is_some() {
            Continuity::Piecewise
        } else {
            Continuity::Continuous
        };
        match model.dynamics {
            Dynamics::Flow => in_flow,
            Dynamics::Map => Continuity::Discrete,
        }
    }
}

pub(super) fn is_floor(e: &Expr) -> bool {
    matches!(e.kind(), Kind::Call(Func::Floor, _))
}

/// Whether this is a jump or a kink.
pub(super) fn jumps(e: &Expr) -> bool {
    e.is_piecewise() || is_floor(e)
}

/// A state whose rate tests a smooth function of time for equality, and that equality.
pub fn idle_instant(model: &Model) -> Option<(Sym, Cond)> {
    let mut found = None;
    for (&state, rate) in model.states.iter().zip(&model.rates) {
        rate.walk(&mut |e| {
            if let Kind::If(cond, ..) = e.kind() {
                cond.map_signs(&mut |value, signs| {
                    if (signs == Signs::of(0) || signs == Signs::NON_ZERO)
                        && !value.has_any(&model.states)
                        && value.has(model.time)
                        && value.find(jumps).is_none()
                    {
                        found.get_or_insert((state, Cond::sign(value.clone(), Signs::of(0))));
                    }
                    Cond::Sign(value.clone(), signs)
                });
            }
            e.has(model.time)
        });
    }
    found
}
