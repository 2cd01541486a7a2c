//! Why a diagram may lack something, in words.

use super::diagram::Axes;
use super::{brief, brief_point};
use crate::analysis::bifurcation::Shortfall;
use crate::language::prose::{listed, point_text};
use crate::numerics::branch::{Gap, GapCause};
use crate::numerics::orbit::FamilyDoubt;

pub fn of_seeds(shortfall: &Shortfall, axes: &Axes) -> String {
    match shortfall {
        Shortfall::Curve(..) => format!("curves of equilibria are left out: {}", curve(shortfall, axes)),
        Shortfall::Unproved(why) => {
            format!("a branch may be missing, as the equilibria are not proved complete: {why}")
        }
        Shortfall::TooCostly => "the equilibria were too costly to find exactly; the branches are those that a numerical search met".into(),
    }
}

/// The curve of equilibria that a shortfall is about, if any.
pub fn curve(shortfall: &Shortfall, axes: &Axes) -> String {
    let Shortfall::Curve(curve, value) = shortfall else { return String::new() };
    format!(
        "{} for any {}, at {} = {value}",
        point_text(&curve.point),
        listed(&curve.free),
        axes.parameter
    )
}

pub fn of_gap(gap: &Gap, axes: &Axes) -> String {
    let at = format!("{} at {} = {}", brief_point(&gap.point), axes.parameter, brief(gap.value));
    match gap.cause {
        GapCause::Stuck => format!("a branch ends at {at}, where the rates are singular or jump"),
        GapCause::Singular => format!("the equilibrium {at} is too singular to follow, and is left out"),
        GapCause::Endless => "the equilibria seem to go on without end, and only some were followed; limit the states, as in `assume 0 <= x < 7`".into(),
        GapCause::Unreadable => format!("a root cannot be told from the boundary of stability along the branch through {at}"),
        GapCause::Touch | GapCause::Tangency => format!("a root comes within rounding of the boundary of stability near {at}, and may or may not cross it"),
        GapCause::Unlocated => format!("something changes near {at} that could not be located; a narrower range may help"),
        GapCause::Unresolved => format!("the branches near {at} could not all be followed, as when they or their special points lie very close together"),
        GapCause::Degenerate => format!("the equilibrium {at} is singular, but is no simple fold or crossing of branches"),
        GapCause::Crowded => format!("a branch turns at {at}, too near a branch point or the edge of the assumptions to be told from it"),
        GapCause::AtEnd => format!("the equilibrium {at} is critical at the very end of the range, so a special point may lie on either side of it; move that end"),
        GapCause::Switch => format!("stability jumps at {at}, where the rates are not smooth"),
    }
}

pub fn of_family(doubt: FamilyDoubt, axes: &Axes) -> String {
    let at = |value: f64| format!("{} = {}", axes.parameter, brief(value));
    match doubt {
        FamilyDoubt::Unlocated(value) => {
            format!("the multipliers of a cycle change near {} in a way that could not be resolved", at(value))
        }
        FamilyDoubt::Neutral(value) => format!("a multiplier stays on the unit circle near {}", at(value)),
        FamilyDoubt::Touch(value) => {
            format!("a multiplier comes within its error of the unit circle near {}, and may or may not cross it", at(value))
        }
        FamilyDoubt::AtEnd(value) => {
            format!("a cycle is critical at {}, the very end of the range; move that end", at(value))
        }
        FamilyDoubt::Returns(value) => format!(
            "a family of cycles leaves the range and turns back at {}; widen the range to follow it",
            at(value)
        ),
        FamilyDoubt::SaddleFocus => {
            "a family of cycles ends on a loop to a saddle-focus, where folds and doublings may go on without end".into()
        }
    }
}

/// A clause as a sentence.
pub fn sentence(clause: &str) -> String {
    let mut letters = clause.chars();
    let first = letters.next().map(|first| first.to_ascii_uppercase());
    first.into_iter().chain(letters).chain(['.']).collect()
}
