//! Equilibria of models that are too large to write by hand.

use crate::run::{lotka, passes};

/// Patches in a row, in which `#` stands for the state and `@` for a size that varies among them.
pub fn patches(n: usize, growth: &str, dispersal: f64) -> String {
    let equation = |i: usize| {
        let neighbours = [i - 1, i + 1].into_iter().filter(|j| (1..=n).contains(j));
        let flows: String = neighbours.map(|j| format!(" + {dispersal}*(N{j} - N{i})")).collect();
        let own = growth.replace('#', &format!("N{i}")).replace('@', &(1 + i % 3).to_string());
        format!("N{i}' = {own}{flows}\n")
    };
    (1..=n).map(equation).collect()
}

/// By comparison with constant states, each patch lies between the least and greatest capacity.
#[test]
fn logistic_patches_have_one_stable_interior_equilibrium() {
    passes(&(patches(7, "#*(1 - #)", 0.1) + "check interior == (1, 1, 1, 1, 1, 1, 1)"));
    passes(
        &(patches(900, "#*(1 - #/@)", 0.1)
            + "check 1 < interior.N450 < 3; check stable(interior)
               assume positive
               check count(equilibria) == 2; check unstable(equilibria[1])"),
    );
}

/// Bézout's bound is 2⁷, and weak dispersal moves each of the patches' own equilibria only a little.
#[test]
fn all_the_equilibria_of_seven_patches_are_found() {
    passes(&(patches(7, "#*(1 - #)", 0.01) + "check count(equilibria) == 128"));
}

/// Each patch with an Allee effect may be nearly empty, at its threshold, or full.
#[test]
fn a_list_that_cannot_be_completed_fits_a_screen_and_proves_no_count() {
    let model = patches(18, "#*(1 - #)*(# - 0.3)", 0.001) + "assume positive\n";
    let shown = passes(&format!("{model}equilibria\ncheck count(equilibria) >= 20"));
    assert!(shown.contains("not proved complete") && shown.lines().count() < 110, "{shown}");
    let run = lotka(&["-"], &format!("{model}check count(equilibria) < 100000"));
    assert!(run.code != 0 && run.out.contains("undecided"), "{}", run.out);
}
