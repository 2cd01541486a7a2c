//! The questions and functions: for each, its row in the table, its arguments, fields and wording.
//! The mathematics is in `analysis`.

mod algebra;
mod analyze;
mod basins;
mod bifurcation;
mod cases;
mod delay;
mod elementary;
mod epidemic;
mod equilibria;
mod linear;
mod lists;
mod pictures;
mod points;
mod sensitivity;
mod simulate;
mod stability;
mod sweep;
mod theorems;
mod thresholds;
mod variants;
mod wording;

pub use pictures::Picture;

use crate::language::library::Library;

pub static LIBRARY: Library = Library {
    topics: &[
        ("The whole model", analyze::TABLE),
        ("Variants of the model", variants::TABLE),
        ("Equilibria", equilibria::TABLE),
        ("Linearisation", linear::TABLE),
        ("Stability", stability::TABLE),
        ("Theorems", theorems::TABLE),
        ("Delays", delay::TABLE),
        ("Bifurcations and cycles", bifurcation::TABLE),
        ("Thresholds and sensitivity", &[thresholds::THRESHOLDS, sensitivity::SENSITIVITY]),
        ("Simulation", simulate::TABLE),
        ("Sweeps", &[sweep::RANGE, sweep::SWEEP, basins::BASINS]),
        ("Epidemics", epidemic::TABLE),
        ("Pictures and files", pictures::TABLE),
        ("Algebra", algebra::TABLE),
        ("Lists and matrices", lists::TABLE),
        ("Elementary functions", elementary::TABLE),
    ],
    introduction: "dx/dt = r*x*(1 - x(t - tau)/K)\nr = 1, K = 10, tau = 2, x(0) = 1\nassume positive\nanalyze\nplot(simulate(50))",
};
