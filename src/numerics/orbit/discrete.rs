//! The cycle that a map settles on, by comparing the run with ever later checkpoints.

use super::{Cycle, Fate};
use crate::numerics::eigen::eigenvalues;
use crate::numerics::family::{Family, linearise};
use crate::numerics::integrate::{Failure, Integrator, Method, Options, Scheme, System};
use nalgebra::DMatrix;
use num_complex::Complex64;

const LONGEST_PERIOD: usize = 4096;
const CHECKPOINTS: usize = 250;

pub fn settle(
    system: &mut dyn System,
    family: &dyn Family,
    p: f64,
    initial: &[f64],
) -> Result<Fate, Failure> {
    let options = Options { method: Method::Fixed(Scheme::Map, 1.0), ..Options::default() };
    let mut run = Integrator::new(system, (0.0, f64::INFINITY), initial, &options);
    let mut peaks = vec![0.0f64; initial.len()];
    for checkpoint in 0..CHECKPOINTS {
        let mut lap = vec![run.state().to_vec()];
        while lap.len() <= LONGEST_PERIOD.min(64 * (checkpoint + 1)) {
            run.step()?;
            let state = run.state();
            peaks.iter_mut().zip(state).for_each(|(peak, x)| *peak = peak.max(x.abs()));
            if agree(&lap[0], state, &peaks, 1e-13) {
                match fate(family, p, &lap, state, &peaks) {
                    Some(fate) => return Ok(fate),
                    None => break,
                }
            }
            lap.push(state.to_vec());
        }
    }
    Ok(Fate::Unsettled(run.time()))
}

fn agree(a: &[f64], b: &[f64], peaks: &[f64], tolerance: f64) -> bool {
    (0..a.len()).all(|i| (a[i] - b[i]).abs() <= tolerance * (a[i].abs() + 1e-6 * peaks[i]))
}

/// `None` if the run has only come close to a cycle that repels.
fn fate(
    family: &dyn Family,
    p: f64,
    lap: &[Vec<f64>],
    next: &[f64],
    peaks: &[f64],
) -> Option<Fate> {
    let n = next.len();
    // A run that spirals in can repeat after several laps before it does after one.
    let period = (1..lap.len())
        .find(|&k| lap.len().is_multiple_of(k) && agree(&lap[0], &lap[k], peaks, 1e-8))
        .unwrap_or(lap.len());
    let fading = |i: usize| lap.iter().all(|x| x[i].abs() < 1e-13 * peaks[i]);
    let cleaned =
        |x: &Vec<f64>| (0..n).map(|i| if fading(i) { 0.0 } else { x[i] }).collect::<Vec<f64>>();
    let points: Vec<Vec<f64>> = lap[..period].iter().map(cleaned).collect();
    let product = points
        .iter()
        .fold(DMatrix::identity(n, n), |product, x| linearise(family, x, p).present * product);
    let mut multipliers = eigenvalues(&product)?;
    multipliers
        .sort_by(|a: &Complex64, b| b.norm().total_cmp(&a.norm()).then(b.im.total_cmp(&a.im)));
    let bound = |pick: fn(f64, f64) -> f64| {
        (0..n).map(|i| points.iter().map(|x| x[i]).fold(points[0][i], pick)).collect()
    };
    let (min, max) = (bound(f64::min), bound(f64::max));
    let path =
        points.iter().chain(&points[..1]).enumerate().map(|(k, x)| (k as f64, x.clone())).collect();
    let cycle =
        Cycle { value: p, period: period as f64, accuracy: 1e-10, multipliers, min, max, path };
    // Rounding makes every chaotic run repeat in the end, but not soon.
    let lands = lap[0] == next && period <= 16;
    (cycle.stable() != Some(false) || lands).then(|| {
        if period == 1 { Fate::Equilibrium(points[0].clone()) } else { Fate::Cycle(cycle) }
    })
}
