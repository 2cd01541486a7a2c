//! Proofs and refutations as data.

use super::PhaseSpace;
use crate::algebra::{Cond, Expr, Sym};

/// States, and delayed values, with the values that they have at one moment.
pub type Phase = Vec<(Expr, Expr)>;

/// A part of the boundary of a set, where `side` vanishes, and the rate of `side` there.
#[derive(Clone)]
pub struct Facet {
    pub side: Expr,
    /// `None` if the rates have no value there, or have several formulas.
    pub rate: Option<Expr>,
}

/// A term of a Lyapunov function or functional, without its weight.
#[derive(Clone)]
pub enum Summand {
    Formula(Expr),
    /// x*·g(x/x*), where g(u) = u − 1 − ln u.
    Volterra {
        state: Expr,
        at: Expr,
    },
    /// The integral of `slope` over the state, from `at`.
    Integral {
        slope: Expr,
        state: Sym,
        at: Expr,
    },
    /// The integral over the last `lag` of `value`, or of g(`value`).
    Memory {
        value: Expr,
        is_ratio: bool,
        lag: Expr,
    },
}

/// One step of a proof. "In the end" means on every solution that is bounded for all times, past
/// and future, and on which the persistent states keep away from zero.
#[derive(Clone)]
pub enum Deduction {
    /// No solution leaves the set, by the rates on its faces or, with none, by the map's values.
    Invariant {
        set: Cond,
        faces: Vec<Facet>,
        has_events: bool,
    },
    /// The change of `total` is at most `change`, so in the end `total` is at most `limit`.
    Bound {
        total: Expr,
        change: Expr,
        limit: Expr,
        /// Whether the first inequality too holds only in the end.
        is_eventual: bool,
    },
    /// The change of `total` is never positive, so it stays below its start, which is named `limit`.
    Ceiling {
        total: Expr,
        change: Expr,
        limit: Expr,
    },
    /// The change of this sum of squares is negative wherever it is large.
    Squares {
        total: Expr,
        change: Expr,
    },
    /// The invariant set is itself bounded.
    Confined,
    /// The change of `total` is linear in it, so in the end it is `value`.
    Settles {
        total: Expr,
        change: Expr,
        value: Expr,
    },
    /// Each change is at most the linear one of a stable cooperative system; with `side` 0, also at least.
    Comparison {
        changes: Vec<(Sym, Expr)>,
        at: Vec<Expr>,
        side: i8,
        may_be_critical: bool,
    },
    /// The state falls wherever it is positive.
    Declines {
        state: Sym,
        growth: Expr,
    },
    /// The state gains this where it is zero, so it keeps away from zero.
    Fed {
        state: Sym,
        gain: Expr,
    },
    /// Without these states, solutions end as `without` shows; there the states grow.
    Invades {
        states: Vec<Sym>,
        without: Vec<Deduction>,
        at: Option<Phase>,
        growth: Option<Expr>,
    },
    /// Without the state there is no cycle, as `without` shows, and it grows at each equilibrium.
    InvadesEach {
        state: Sym,
        growth: Expr,
        without: Vec<Deduction>,
    },
    /// The function or functional V, as weights and terms.
    Function(Vec<(Expr, Summand)>),
    /// V has its only minimum at the point.
    Minimum,
    /// The change of V is at most minus the sum of weight × g(ratio), or weight × value.
    Means {
        terms: Vec<(Expr, Expr, bool)>,
        is_exact: bool,
    },
    /// The change of V, which is never positive, and whether as a quadratic form.
    Descent {
        change: Expr,
        is_form: bool,
    },
    /// V is constant only at the point: these states come to their coordinates in turn.
    LaSalle(Vec<Sym>),
    /// The rates per head are linear, and their slopes, by size off the diagonal, make this stable matrix.
    Dominance(Vec<Vec<Expr>>),
    /// The equations are linear, and the point is stable.
    Linear,
    /// The only state rises below the point and falls above it.
    PhaseLine {
        state: Sym,
        rate: Expr,
        at: Expr,
    },
    /// These states act on no others, and are driven linearly.
    Follow(Vec<Sym>),
    /// The system is cooperative and strictly sublinear.
    Sublinear,
    /// This map is unimodal with a negative Schwarzian derivative, and has this slope at the point.
    Schwarzian {
        map: Expr,
        slope: Expr,
        has_delay: bool,
    },
    Dulac {
        states: [Sym; 2],
        function: Expr,
        divergence: Expr,
    },
    /// The point is stable, and is the only equilibrium that is left in the plane.
    Planar,
    /// No two of the states that are left act on each other, apart from the pairs above.
    Cascade,
    /// A rising map of one state.
    Rising,
    /// What follows is about the solutions on which these states are zero and the others positive.
    Within {
        zero: Vec<Sym>,
        steps: Vec<Deduction>,
    },
    Refutes(Witness),
}

impl Deduction {
    /// What stands for a sum of several states in the bound on its own change.
    pub fn total() -> Expr {
        Sym::private("sum", 0).into()
    }
}

#[derive(Clone)]
pub enum Witness {
    /// On the boundary, `side` has this negative rate.
    Leaves {
        at: Phase,
        side: Expr,
        rate: Expr,
    },
    /// A step of the map leads out of the set.
    Jumps {
        from: Phase,
        to: Vec<Expr>,
    },
    /// While these states are zero, `total` grows wherever it is large.
    Grows {
        zero: Vec<Sym>,
        total: Expr,
        change: Expr,
    },
    Unstable,
    /// The point has a negative coordinate, and no solution has.
    Outside(Sym),
    /// An equilibrium among the starts.
    Equilibrium(Vec<Expr>),
    /// A stable equilibrium on the boundary, which attracts starts near it.
    Attractor(Vec<Expr>),
    /// This formula is constant along solutions.
    Conserved(Expr),
    /// The function before is constant along solutions.
    Centre,
    /// This total never grows, so small populations stay small.
    Shrinks(Expr),
    /// A bounded persistent system has an interior equilibrium, and this has none.
    NoInterior,
    /// The steps before show that solutions stay in a compact part of the plane that has only sources.
    Trapped,
    Increases {
        at: Phase,
        change: Expr,
    },
    /// The function is here no greater than at the point.
    NoMinimum(Phase),
}

/// Steps that are right wherever the parameters satisfy `provided`.
#[derive(Clone)]
pub struct Argument {
    pub provided: Cond,
    pub steps: Vec<Deduction>,
}

impl Argument {
    pub(super) fn new() -> Self {
        Self { provided: Cond::TRUE, steps: Vec::new() }
    }

    pub(super) fn of(provided: Cond, step: Deduction) -> Option<Self> {
        Self::new().needing(provided).map(|argument| argument.saying(step))
    }

    pub(super) fn refuting(provided: Cond, witness: Witness) -> Option<Self> {
        Self::of(provided, Deduction::Refutes(witness))
    }

    /// `None` if the condition is false, or can never be known.
    pub(super) fn needing(mut self, cond: Cond) -> Option<Self> {
        self.provided = Cond::all([self.provided, cond]);
        let is_hopeless = |part: &Cond| matches!(part, Cond::Known(false, _) | Cond::Unknown(_));
        (!self.provided.conjuncts().iter().any(is_hopeless)).then_some(self)
    }

    pub(super) fn saying(mut self, step: Deduction) -> Self {
        self.steps.push(step);
        self
    }

    pub(super) fn then(mut self, next: Self) -> Option<Self> {
        self.steps.extend(next.steps);
        self.needing(next.provided)
    }

    pub fn is_unconditional(&self) -> bool {
        self.provided.known() == Some(true)
    }

    /// The first that needs no condition, or else the first. Later ones are made only if need be.
    pub(super) fn best(all: impl IntoIterator<Item = Self>) -> Option<Self> {
        Self::best_with(all.into_iter().map(|argument| (argument, ()))).map(|(best, ())| best)
    }

    /// The same of arguments that each come with what they are about.
    pub(super) fn best_with<T>(all: impl IntoIterator<Item = (Self, T)>) -> Option<(Self, T)> {
        let mut first = None;
        for one in all {
            if one.0.is_unconditional() {
                return Some(one);
            }
            first.get_or_insert(one);
        }
        first
    }
}

/// The hypothesis at which the search for a proof stopped.
#[derive(Clone)]
pub enum Stall {
    /// No method gave a certificate.
    Certificate,
    /// The rates have a corner, a pole or an infinite slope among the states.
    Smoothness,
    /// The states may be negative, or become so.
    Signs,
    /// The set is not shown to be invariant.
    Invariance,
    Boundedness,
    /// These states are not shown to keep away from zero.
    Persistence(Vec<Sym>),
    /// The function that was given is shown to fail, or is not shown to work.
    Function(Option<Argument>),
}

/// What is known of a theorem. Where no argument applies, it is undecided.
#[derive(Clone)]
pub struct Proofs {
    pub proofs: Vec<Argument>,
    pub refutations: Vec<Argument>,
    pub stall: Stall,
    /// Whether one of the arguments applies at every admissible value.
    pub is_complete: bool,
}

impl Proofs {
    pub(super) fn new() -> Self {
        let (proofs, refutations) = Default::default();
        Self { proofs, refutations, stall: Stall::Certificate, is_complete: false }
    }

    pub fn proved(&self) -> Cond {
        Cond::any(self.proofs.iter().map(|proof| proof.provided.clone()))
    }

    pub fn refuted(&self) -> Cond {
        Cond::any(self.refutations.iter().map(|refutation| refutation.provided.clone()))
    }

    /// Runs `method` unless all is settled.
    pub(super) fn prove<I>(&mut self, space: &PhaseSpace, method: impl FnOnce() -> I)
    where
        I: IntoIterator<Item = Argument>,
    {
        self.add(space, method, |all| &mut all.proofs);
    }

    pub(super) fn refute<I>(&mut self, space: &PhaseSpace, method: impl FnOnce() -> I)
    where
        I: IntoIterator<Item = Argument>,
    {
        self.add(space, method, |all| &mut all.refutations);
    }

    fn add<I: IntoIterator<Item = Argument>>(
        &mut self,
        space: &PhaseSpace,
        method: impl FnOnce() -> I,
        side: fn(&mut Self) -> &mut Vec<Argument>,
    ) {
        if self.is_complete {
            return;
        }
        let found = super::attempt(|| Some(Vec::from_iter(method())));
        for mut argument in found.into_iter().flatten() {
            // A bound that was only named cannot be a part of the condition.
            if argument
                .provided
                .symbols()
                .iter()
                .any(|name| name.is_private() && name.stem().name() == "M")
            {
                continue;
            }
            argument.provided = space.settled(&decided_part(&argument.provided));
            let open = Cond::any([self.proved(), self.refuted()]).not();
            if self.is_complete
                || space.excludes(&Cond::all([open.clone(), argument.provided.clone()]))
            {
                continue;
            }
            self.is_complete = space.excludes(&Cond::all([open, argument.provided.not()]));
            // An earlier argument is of no use once a later one applies wherever it does.
            let wider = argument.provided.not();
            side(self)
                .retain(|old| !space.excludes(&Cond::all([old.provided.clone(), wider.clone()])));
            side(self).push(argument);
            if self.is_complete {
                self.drop_needless(space);
            }
        }
    }

    /// Leaves out the arguments that the others make up for, those with long conditions first.
    fn drop_needless(&mut self, space: &PhaseSpace) {
        let sides: [fn(&mut Self) -> &mut Vec<Argument>; 2] =
            [|all| &mut all.proofs, |all| &mut all.refutations];
        for side in sides {
            side(self)
                .sort_by_key(|one| one.provided.exprs().iter().map(|e| e.weight()).sum::<u32>());
            for k in (0..side(self).len()).rev() {
                let mut fewer = self.clone();
                side(&mut fewer).remove(k);
                if !side(&mut fewer).is_empty()
                    && space.excludes(&Cond::any([fewer.proved(), fewer.refuted()]).not())
                {
                    *self = fewer;
                }
            }
        }
    }
}

/// The part of a condition that can be known to hold.
fn decided_part(cond: &Cond) -> Cond {
    match cond {
        Cond::Unknown(_) => Cond::FALSE,
        Cond::All(parts) => Cond::all(parts.iter().map(decided_part)),
        Cond::Any(parts) => Cond::any(parts.iter().map(decided_part)),
        Cond::Known(..) | Cond::Sign(..) => cond.clone(),
    }
}
