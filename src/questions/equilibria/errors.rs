//! Why no one equilibrium can be picked, in words.

use crate::algebra::Expr;
use crate::analysis::equilibria::PickError;
use crate::language::prose::{listed, point_text};
use crate::syntax::source::{Cause, Diagnostic};

/// The most points in a message, and the most coordinates of a point in a list.
pub const MOST_POINTS: usize = 16;
pub const MOST_COORDINATES: usize = 16;

/// As many of the points as make a short message.
pub fn points_text(points: &[Vec<Expr>]) -> String {
    const MOST_NUMBERS: usize = 64;
    let brief = |point: &Vec<Expr>| match point.get(..MOST_COORDINATES) {
        Some(first) if first.len() < point.len() => {
            format!("{}, …)", point_text(first).trim_end_matches(')'))
        }
        _ => point_text(point),
    };
    let length = points.first().map_or(1, |point| point.len().clamp(1, MOST_COORDINATES));
    let shown = points.len().min(MOST_POINTS).min(MOST_NUMBERS / length);
    let more = (shown < points.len()).then(|| format!("{} more", points.len() - shown));
    listed(points[..shown].iter().map(brief).chain(more))
}

/// How to name one equilibrium of several.
fn by_nearest(point: &[Expr]) -> String {
    match point.len() <= MOST_COORDINATES {
        true => format!("nearest({})", point_text(point)),
        false => "nearest(simulate(1000).final)".into(),
    }
}

impl From<PickError> for Diagnostic {
    fn from(error: PickError) -> Self {
        match error {
            PickError::Incomplete(why) => {
                Self::undecided(format!("the equilibria could not all be found: {why}"))
                    .help("`equilibria` lists those that were; pick one as in `equilibria[2]`")
            }
            PickError::InteriorIncomplete(why) => {
                Self::undecided(format!("the interior equilibria could not all be found: {why}"))
                    .help("see `equilibria`, and pick one with `nearest`")
            }
            PickError::NoEquilibrium => {
                Self::no_value("the model has no equilibrium that the assumptions allow")
            }
            PickError::NoInterior => {
                Self::new("no equilibrium has every coordinate positive").because(Cause::NoPoint)
            }
            PickError::NoneFound => Self::undecided("no equilibrium was found"),
            PickError::NoInteriorFound => {
                Self::undecided("no equilibrium with every coordinate positive was found")
            }
            PickError::Curve { curve, is_endless } => Self::new(format!(
                "the interior equilibria form a curve: {} for any {}",
                point_text(&curve.point),
                listed(&curve.free)
            ))
            .help("name one of its points, or remove a state by the total that is conserved")
            .because(Cause::Curve { is_endless }),
            PickError::Family(point) => Self::new(format!(
                "there may be several interior equilibria: {}",
                point_text(&point)
            ))
            .help("give the parameters values"),
            PickError::Several(points) => Self::new(format!(
                "there are {} interior equilibria: {}",
                points.len(),
                points_text(&points)
            ))
            .help(format!("pick one, as in `{}`", by_nearest(&points[0])))
            .because(Cause::SeveralPoints),
            PickError::AtLeast(points, why) if points.len() == 1 => {
                Self::new(format!("one interior equilibrium was found, but {why}"))
                    .help(format!("name it, as in `{}`", by_nearest(&points[0])))
                    .because(Cause::PerhapsSeveralPoints)
            }
            PickError::AtLeast(points, _) => Self::new(format!(
                "there are at least {} interior equilibria: {}",
                points.len(),
                points_text(&points)
            ))
            .help(format!("pick one, as in `{}`", by_nearest(&points[0])))
            .because(Cause::SeveralPoints),
            PickError::SeveralFormulas(points) => Self::new(format!(
                "there may be {} interior equilibria: {}",
                points.len(),
                points_text(&points)
            ))
            .help("give the parameters values, or pick one as in `equilibria.interior[1]`"),
            PickError::NeedsValues(names) => {
                Self::new(format!("`nearest` needs values for {}", listed(names)))
            }
            PickError::Tie(target) => Self::no_value(format!(
                "two equilibria are equally near to {}",
                point_text(&target)
            ))
            .help("move the point towards the one you mean"),
            PickError::MayBeNearer(why) => {
                Self::undecided(format!("an equilibrium may be nearer than those found: {why}"))
            }
            PickError::NoFoot(curve) => Self::new(format!(
                "the nearest point of the curve of equilibria {} could not be found",
                point_text(&curve)
            ))
            .help("write out the point that you mean"),
        }
    }
}
