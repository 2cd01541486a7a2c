//! The formulas and numbers of a problem as a witness computes them: with other rounding errors.

use crate::algebra::Expr;
use crate::analysis::simulate::{Compiled, Problem};
use crate::compile::{Kernel, Program, Rerounding};
use crate::numerics::integrate::{At, crept};
use smallvec::SmallVec;
use std::sync::{Arc, OnceLock};

/// What a witness runs in place of the compiled kernels.
pub(in super::super) struct Perturbed {
    side: f64,
    /// It has met the constants of the rates. Those of switches and events are left as they are, so
    /// that they still meet the times of `every`.
    pub rerounding: Rerounding,
    pub rates: Kernel,
    pub switch_values: Option<Kernel>,
    /// For each event.
    pub changes: Vec<Kernel>,
    per_capita: OnceLock<Kernel>,
    /// What each event adds to the states, and last what a step of a map does.
    increments: Vec<OnceLock<Option<Kernel>>>,
}

impl Perturbed {
    /// Moves by one bit each state that an `event`, or else a step of a map, has changed by less. No
    /// jitter would show that change in a whole number, or in a state on a switch.
    pub fn creep(
        &self,
        compiled: &Compiled,
        event: Option<usize>,
        at: At,
        arguments: &[f64],
        next: &mut [f64],
    ) {
        let model = &compiled.layout.model;
        let is_unmoved = |i: usize, next: &[f64]| next[i] == at.y[i] && next[i].is_normal();
        let may_creep = match event {
            Some(k) => model.events[k].changes.iter().any(|&(i, _)| is_unmoved(i, next)),
            None => (0..next.len()).any(|i| is_unmoved(i, next)),
        };
        let compile = || {
            let mut values = event.map_or(compiled.held_rates.clone(), |_| model.general_point());
            for (i, value) in event.iter().flat_map(|&k| &model.events[k].changes) {
                values[*i] = value.clone();
            }
            let increments = values.iter().zip(model.general_point()).map(|(new, old)| new - old);
            // On this side the errors of sums are taken away, so what they absorb comes back.
            let program = compiled.layout.program(&Vec::from_iter(increments)).ok()?;
            Some(Kernel::new(program.perturbed(1.0)))
        };
        let increments = &self.increments[event.unwrap_or(model.events.len())];
        if may_creep && let Some(kernel) = increments.get_or_init(compile) {
            let mut changes = SmallVec::<[f64; 8]>::from_slice(next);
            kernel.call(at.t, at.y, at.lagged, arguments, &mut changes);
            for (i, change) in changes.into_iter().enumerate() {
                if is_unmoved(i, next) {
                    next[i] = crept(next[i], change);
                }
            }
        }
    }

    pub fn per_capita(&self, compiled: &Compiled, plain: &Kernel) -> &Kernel {
        self.per_capita.get_or_init(|| {
            let (rates, mut rerounding) = (compiled.rates_per_capita(), self.rerounding.clone());
            compiled.rerounded(&rates, plain.program(), &mut rerounding, self.side)
        })
    }
}

impl Compiled {
    pub(in super::super) fn perturbed(&self, side: f64) -> &Arc<Perturbed> {
        self.perturbed[usize::from(side > 0.0)].get_or_init(|| {
            let mut rerounding = Rerounding::new(side);
            let perturbed = |kernel: &Kernel| Kernel::new(kernel.program().perturbed(side));
            Arc::new(Perturbed {
                side,
                rates: self.rerounded(&self.held_rates, &self.rates, &mut rerounding, side),
                rerounding,
                switch_values: self.switch_values.as_ref().map(perturbed),
                changes: self.events.iter().map(|event| perturbed(&event.changes)).collect(),
                per_capita: OnceLock::new(),
                increments: (0..=self.events.len()).map(|_| OnceLock::new()).collect(),
            })
        })
    }

    /// `plain` was compiled from the same `formulas`, so they do have a program.
    fn rerounded(
        &self,
        formulas: &[Expr],
        plain: &Program,
        rerounding: &mut Rerounding,
        side: f64,
    ) -> Kernel {
        let program = self.layout.lowering().finish_rerounded(formulas, rerounding);
        Kernel::new(program.as_ref().unwrap_or(plain).perturbed(side))
    }
}

impl Problem {
    /// Makes this a witness, whose errors go the other way on the other `side`.
    pub(super) fn perturb(&mut self, side: f64) {
        let perturbed = self.compiled.perturbed(side).clone();
        let mut rerounding = perturbed.rerounding.clone();
        for (argument, name) in self.arguments.iter_mut().zip(&self.compiled.parameters) {
            if let Some(value) = self.values.get(name) {
                *argument = rerounding.of(value, *argument);
            }
        }
        // Jitter moves the other states.
        self.moved_constants = (0..self.initial.len())
            .filter(|&i| self.unrounded[i])
            .map(|i| (i, rerounding.of(&self.exact_initial[i], self.initial[i])))
            .filter(|&(i, moved)| moved != self.initial[i])
            .collect();
        self.history_program = self.history_program.take().map(|plain| plain.perturbed(side));
        self.separate_lags(side);
        self.perturbed = Some(perturbed);
    }
}
