//! Bounds in the end, by comparison with the linearisation of a cooperative block.
//!
//! If x′ ≤ B·(x − x*) with B Metzler and stable, then x ≤ x* on every bounded complete solution.
//! If B is irreducible and only critical, its left Perron vector gives a Lyapunov function (Shuai and
//! van den Driessche 2013, theorem 2.1), and LaSalle's step is needed.

use super::lasalle::lasalle;
use super::rest::RestPoint;
use super::terms::{Flux, Shapes, magnitude, quotient, variables};
use super::{Argument, Deduction, PhaseSpace};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr};
use crate::analysis::linear::Linearisation;
use crate::analysis::stability::Threshold;
use crate::numerics::eigen::irreducible_blocks;

/// For each rate, the variables that it has a slope in at a point, with their states and the slopes.
pub(super) struct Slopes(Vec<Vec<(Expr, usize, Expr)>>);

impl Slopes {
    pub fn at(rest: &RestPoint) -> Option<Self> {
        let space = &rest.space;
        let row = |rate: &Expr| {
            let slope = |variable: Expr| {
                let slope = space.facts.simplify(&rest.value(&rate.diff_by(&variable)));
                let place = space.model.place(variable.undelayed().as_symbol()?)?;
                (!slope.is_undefined()).then_some((variable, place, slope))
            };
            let mut row: Vec<_> =
                variables(space, rate).into_iter().map(slope).collect::<Option<_>>()?;
            row.retain(|(.., slope)| !space.facts.vanishes(slope));
            Some(row)
        };
        space.model.rates.iter().map(row).collect::<Option<_>>().map(Self)
    }

    pub fn blocks(&self) -> Vec<Vec<usize>> {
        irreducible_blocks(self.0.len(), |i, j| self.0[i].iter().any(|(_, own, _)| *own == j))
    }

    fn within<'a>(
        &'a self,
        i: usize,
        block: &'a [usize],
    ) -> impl Iterator<Item = &'a (Expr, usize, Expr)> {
        self.0[i].iter().filter(|(_, j, _)| block.contains(j))
    }

    /// That the block is cooperative and irreducible, and then the sign of its rightmost root.
    pub fn threshold(&self, space: &PhaseSpace, block: &[usize]) -> Option<(Cond, Threshold)> {
        if !self.blocks().iter().any(|own| block.iter().all(|k| own.contains(k))) {
            return None;
        }
        let gains = block.iter().flat_map(|&i| {
            self.within(i, block)
                .filter(move |(variable, ..)| *variable != space.state(i) || !space.is_flow())
        });
        let is_cooperative =
            space.settled(&Cond::all(gains.map(|(.., slope)| Cond::positive(slope.clone()))));
        let entry =
            |i: usize, j: usize| Expr::sum(self.within(i, &[j]).map(|(.., slope)| slope.clone()));
        let matrix = block.iter().map(|&i| block.iter().map(|&j| entry(i, j)).collect()).collect();
        let is_connected =
            irreducible_blocks(block.len(), |i, j| self.within(block[i], &[block[j]]).count() > 0)
                .len()
                == 1;
        if is_cooperative.known() == Some(false) || !is_connected {
            return None;
        }
        let threshold = Threshold::of(
            &Linearisation::of_matrix(space.model.dynamics, matrix),
            &space.facts.with(&is_cooperative),
        )?;
        Some((is_cooperative, threshold))
    }

    /// That in the end the states of the block are at most their coordinates, or with `side` −1, at least.
    pub fn compared(&self, rest: &RestPoint, block: &[usize], side: i8) -> Option<Argument> {
        let (space, centred) = (&rest.space, rest.centred());
        let (is_cooperative, threshold) = self.threshold(space, block)?;
        let (mut argument, mut changes, mut gaps) =
            (Argument::new().needing(is_cooperative)?, Vec::new(), Vec::new());
        for &i in block {
            let linear = Expr::sum(
                self.within(i, block).map(|(variable, j, slope)| slope * (variable - &rest.at[*j])),
            );
            let linear = if space.is_flow() { linear } else { &rest.at[i] + linear };
            let gap = Expr::integer(side) * (&linear - &centred.model.rates[i]);
            argument = argument.needing(space.throughout(&gap, Signs::NON_NEGATIVE))?;
            changes.push((space.states()[i], linear));
            gaps.push(gap);
        }
        let (is_below, is_not_above) =
            (space.settled(&threshold.is_below()), space.settled(&threshold.is_not_above()));
        let may_be_critical = is_below.known() != Some(true)
            && is_not_above.known() != Some(false)
            && block.iter().all(|&k| rest.is_boundary(k))
            && lasalle(&rest.within(space.with(&argument.provided)), &gaps, block).is_some();
        let at = block.iter().map(|&k| rest.at[k].clone()).collect();
        let argument = argument.needing(if may_be_critical { is_not_above } else { is_below })?;
        Some(argument.saying(Deduction::Comparison { changes, at, side, may_be_critical }))
    }
}

/// The growth of a state per head, less 1 for a map, if it has the state as a factor.
pub(super) fn growth_rate(space: &PhaseSpace, k: usize) -> Option<Expr> {
    let growth = quotient(space, &space.change(&space.state(k)), &space.state(k))?;
    (space.smoothness_of(std::slice::from_ref(&growth)).known() == Some(true)).then_some(growth)
}

/// That a state dies out because it falls wherever it is positive.
pub(super) fn decline(space: &PhaseSpace, k: usize) -> Option<Argument> {
    let growth = growth_rate(space, k)?;
    let provided = space.positive(|j| j == k).throughout(&growth, Signs::NEGATIVE);
    Argument::of(
        provided,
        Deduction::Declines { state: space.states()[k], growth: space.facts.simplify(&growth) },
    )
}

/// Where a state is furthest from its coordinate on a bounded complete solution, it is at rest. If the
/// rates per head are linear, its own damping then balances the rest, at any lags; so if the damping
/// dominates, no state is off its coordinate at all (Hofbauer and So 2000).
pub(super) fn dominance(space: &PhaseSpace) -> Option<Argument> {
    let row = |i: usize| {
        let field = growth_rate(space, i)
            .filter(|_| space.is_flow() && space.sign(i) == Signs::POSITIVE)?;
        let mut row = vec![Expr::zero(); space.len()];
        for Flux { coefficient, shape } in Shapes::default().of(space, &field) {
            if space.varies(&shape) {
                let j = space.model.place(shape.undelayed().as_symbol()?)?;
                row[j] = &row[j]
                    + if shape == space.state(i) {
                        coefficient
                    } else {
                        magnitude(space, &coefficient)
                    };
            }
        }
        Some(row)
    };
    let matrix: Vec<Vec<Expr>> = (0..space.len()).map(row).collect::<Option<_>>()?;
    let threshold = Threshold::of(
        &Linearisation::of_matrix(space.model.dynamics, matrix.clone()),
        &space.facts,
    )?;
    Argument::of(space.settled(&threshold.is_below()), Deduction::Dominance(matrix))
}
