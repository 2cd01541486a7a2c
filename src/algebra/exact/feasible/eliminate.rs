//! Removing one variable at a time: by an equation, by Fourier and Motzkin's pairing of bounds,
//! or by virtual substitution of the roots of quadratics (Weispfenning, 1997).

use super::system::{Condition, SignSystem, is_strict};
use super::{TacticResult, Witness, cells, line};
use crate::algebra::exact::{Poly, Signs, Var, dense, real_roots};

/// Alternatives, each a conjunction.
type Choice = Vec<Vec<Condition>>;

const SIDES: [Signs; 2] = [Signs::POSITIVE, Signs::NEGATIVE];

/// Splits products by the signs of their factors and uses up the equations that are linear in
/// a variable, then hands each case to `leaf`.
pub fn by_cases(
    system: &SignSystem,
    leaf: &mut dyn FnMut(&SignSystem) -> TacticResult,
) -> TacticResult {
    let mut recurse =
        |case: Option<SignSystem>| case.map_or(TacticResult::Empty, |case| by_cases(&case, leaf));
    if let Some(factor) = undecided_factor(system) {
        return TacticResult::any(sign_cases(system, factor).map(recurse));
    }
    let Some((equation, var)) = equation_of_degree(system, 1) else { return leaf(system) };
    let [offset, slope] = &equation.coefficients(var)[..] else { unreachable!("it is linear") };
    let (rest, conditions) = system.without(var);
    let at_root =
        conditions.iter().map(|(poly, signs)| (at_fraction(poly, var, &-offset, slope), *signs));
    let regular = recurse(rest.clone().and(at_root.chain([(slope.clone(), Signs::NON_ZERO)])));
    let degenerate = std::iter::once_with(|| {
        let others = conditions.iter().filter(|condition| condition.0 != *equation).cloned();
        let vanishing = rest.and([(slope.clone(), Signs::ZERO)])?;
        vanishing.and(others.chain([(offset.clone(), Signs::ZERO)]))
    });
    let regular = line::extend(regular, &conditions, var);
    TacticResult::any([regular].into_iter().chain(degenerate.map(recurse)))
}

/// The whole procedure. It leaves `Unknown` only for want of rational points, or where
/// equations of degree three or more have to be weakened.
pub fn solve(system: &SignSystem) -> TacticResult {
    by_cases(system, &mut step)
}

fn solve_case(case: Option<SignSystem>) -> TacticResult {
    case.map_or(TacticResult::Empty, |case| solve(&case))
}

fn undecided_factor(system: &SignSystem) -> Option<&Poly> {
    let factors = system.products.iter().flat_map(|product| &product.0).map(|factor| &factor.0);
    // A product with a factor known to be zero is gone, so each of these has several signs.
    factors.min_by_key(|factor| factor.len())
}

/// The system with each sign that an irreducible polynomial may have. An open set has points
/// off any hypersurface, so there zero is passed over.
fn sign_cases<'a>(
    system: &'a SignSystem,
    factor: &'a Poly,
) -> impl Iterator<Item = Option<SignSystem>> + 'a {
    let open = system.is_open() && system.products.iter().all(|product| !product.1.has(0));
    let possible = system.factor_signs(factor);
    let signs = [1, -1, 0].into_iter().filter(move |&s| possible.has(s) && (s != 0 || !open));
    signs.map(|sign| system.with([(factor.clone(), Signs::of(sign))]))
}

/// The equation and variable of this degree with the most convenient leading coefficient.
fn equation_of_degree(system: &SignSystem, degree: u32) -> Option<(&Poly, Var)> {
    let equations = system.atoms.iter().filter(|atom| *atom.1 == Signs::ZERO).map(|atom| atom.0);
    let choices = equations.flat_map(|equation| {
        let powers = equation.degrees().0.into_iter();
        powers.filter(|power| power.1 == degree).map(move |power| (equation, power.0))
    });
    choices.min_by_key(|&(equation, var)| {
        let lead = equation.leading(var);
        let growth: u32 = system.atoms.keys().map(|poly| poly.degree(var).pow(2)).sum();
        (equation.len() > 1, system.signs(&lead).has(0), growth, lead.len(), equation.len())
    })
}

/// A polynomial with the sign of `poly` at `var = numerator / denominator`.
fn at_fraction(poly: &Poly, var: Var, numerator: &Poly, denominator: &Poly) -> Poly {
    let value = poly.substitute(var, numerator, denominator);
    if poly.degree(var) % 2 == 1 { value * denominator } else { value }
}

/// One step on a system without products or linear equations.
fn step(system: &SignSystem) -> TacticResult {
    let vars = system.variables();
    // Each variable is looked for in every condition.
    crate::halt::spend(vars.len() as u64 * system.weight() / 8);
    if system.holds_at(&Witness::default()) {
        return TacticResult::Found(Witness::default());
    }
    if let (Some(&var), 1) = (vars.first(), vars.len()) {
        return line::solve(&system.without(var).1, var, &Witness::default());
    }
    let open = system.is_open();
    // In an open set, a condition that only excludes zero removes nothing that matters.
    let bounding = |var| {
        system.atoms.iter().filter(move |(p, s)| p.has(var) && !(open && **s == Signs::NON_ZERO))
    };
    let is_bound =
        |var, (poly, signs): (&Poly, &Signs)| poly.degree(var) == 1 && *signs != Signs::NON_ZERO;
    let linear = vars.iter().filter(|&&var| bounding(var).all(|atom| is_bound(var, atom)));
    if let Some(&var) = linear.min_by_key(|&&var| pairing_cost(system, bounding(var), var)) {
        return pair_bounds(system, var);
    }
    if let Some((equation, var)) = equation_of_degree(system, 2) {
        return on_quadratic(system, equation, var);
    }
    let weak = system.atoms.iter().filter(|(_, signs)| signs.has(0) && **signs != Signs::ZERO);
    if let Some((poly, _)) = weak.min_by_key(|atom| atom.0.len()) {
        return TacticResult::any(sign_cases(system, poly).map(solve_case));
    }
    if !open {
        return on_higher_equations(system);
    }
    if let Some((var, unit)) = cells::scalable(system) {
        let (rest, conditions) = system.without(var);
        let scaled = conditions.iter().map(|(poly, signs)| (poly.at(var, &unit), *signs));
        return solve_case(rest.and(scaled)).and_then(|point| Some(point.with(var, unit)));
    }
    let quadratic = vars.iter().filter(|&&var| bounding(var).all(|atom| atom.0.degree(var) <= 2));
    let size =
        |var| bounding(var).map(|(p, _)| p.len() * p.degree(var).pow(2) as usize).sum::<usize>();
    match quadratic.min_by_key(|&&var| size(var)) {
        Some(&var) if vars.len() > 3 => left_ends(system, var),
        _ => cells::search(system, None),
    }
}

/// The number of cases to split into, then the size of what pairing the bounds would make.
fn pairing_cost<'a>(
    system: &SignSystem,
    bounds: impl Iterator<Item = (&'a Poly, &'a Signs)>,
    var: Var,
) -> (usize, usize) {
    let (mut lower, mut upper, mut unsigned) = (0, 0, 0);
    for (poly, signs) in bounds {
        let side = system.signs(&poly.leading(var)).times(signs.and(Signs::NON_ZERO));
        lower += if side.has(1) { poly.len() } else { 0 };
        upper += if side.has(-1) { poly.len() } else { 0 };
        unsigned += usize::from(!is_strict(side));
    }
    (unsigned, lower * upper)
}

/// Keeps a polynomial from vanishing for all values of `var`.
fn avoidance((poly, signs): &Condition, var: Var) -> Option<Condition> {
    (*signs == Signs::NON_ZERO).then(|| (poly.leading(var), Signs::NON_ZERO))
}

/// There is room for `var` exactly if each lower bound is below each upper bound.
fn pair_bounds(system: &SignSystem, var: Var) -> TacticResult {
    let (rest, conditions) = system.without(var);
    let (mut lower, mut upper) = (Vec::new(), Vec::new());
    for (poly, signs) in conditions.iter().filter(|condition| condition.1 != Signs::NON_ZERO) {
        let parts = if signs.has(1) { poly.coefficients(var) } else { (-poly).coefficients(var) };
        match system.signs(&parts[1]) {
            Signs::POSITIVE => lower.push((parts, signs.has(0))),
            Signs::NEGATIVE => upper.push((parts, signs.has(0))),
            _ => return by_slope(system, poly, var),
        }
    }
    let pairs = lower.iter().flat_map(|(a, a_weak)| {
        upper.iter().map(move |(b, b_weak)| {
            let signs = if *a_weak && *b_weak { Signs::NON_NEGATIVE } else { Signs::POSITIVE };
            (&a[1] * &b[0] - &a[0] * &b[1], signs)
        })
    });
    let avoided = conditions.iter().filter_map(|condition| avoidance(condition, var));
    line::extend(solve_case(rest.and(pairs.chain(avoided))), &conditions, var)
}

/// Splits by the sign of the coefficient of `var` in a linear condition.
fn by_slope(system: &SignSystem, poly: &Poly, var: Var) -> TacticResult {
    let parts = poly.coefficients(var);
    let mut unsigned = parts[1].irreducibles().filter(|f| !is_strict(system.factor_signs(f)));
    // If all the factors have signs, they contradict those of the terms.
    let Some(factor) = unsigned.next() else { return TacticResult::Empty };
    let cases = [Signs::POSITIVE, Signs::NEGATIVE, Signs::ZERO].into_iter();
    TacticResult::any(cases.filter(|&signs| signs != Signs::ZERO || !system.is_open()).map(
        |signs| {
            let mut case = system.clone();
            let flat = (signs == Signs::ZERO).then(|| case.atoms.remove(poly)).flatten();
            let flat = flat.map(|own| (parts[0].clone(), own));
            solve_case(case.and([(factor.clone(), signs)].into_iter().chain(flat)))
        },
    ))
}

/// Solves `base` with one alternative from each choice.
fn choose(base: Option<SignSystem>, choices: &[Choice]) -> TacticResult {
    match (base, choices.split_first()) {
        (Some(base), Some((first, rest))) => TacticResult::any(
            first.iter().map(|conditions| choose(base.with(conditions.clone()), rest)),
        ),
        (base, _) => solve_case(base),
    }
}

/// What makes `poly` have these signs at the root (−b + side √D) / 2a of a quadratic with
/// a ≠ 0 and D > 0: the root at which its slope has the sign `side`.
fn at_surd(
    (poly, signs): &Condition,
    quadratic: &Poly,
    discriminant: &Poly,
    side: Signs,
    var: Var,
) -> Choice {
    let parts = quadratic.coefficients(var);
    let (rest, count) = poly.pseudo_remainder(quadratic, var);
    let mut rest = if count % 2 == 1 { rest * &parts[2] } else { rest }.coefficients(var);
    if rest.len() == 1 {
        return vec![vec![(rest.remove(0), *signs)]];
    }
    // The value is (p + q √D) / 2a. Its sign is that of p or of q, whichever term is larger.
    let p = (&rest[0] * &parts[2]).scale(&2.into()) - &rest[1] * &parts[1];
    let norm = &p * &p - &rest[1] * &rest[1] * discriminant;
    let (p, q) = (p * &parts[2], &rest[1] * &parts[2]);
    let q = if side == Signs::POSITIVE { q } else { -q };
    let mut choice = Vec::new();
    for sign in signs.and(Signs::NON_ZERO).iter().map(Signs::of) {
        choice.push(vec![(p.clone(), sign), (q.clone(), sign.or(Signs::ZERO))]);
        choice.push(vec![
            (p.clone(), sign),
            (q.clone(), sign.flip()),
            (norm.clone(), Signs::POSITIVE),
        ]);
        choice.push(vec![
            (p.clone(), sign.complement()),
            (q.clone(), sign),
            (norm.clone(), Signs::NEGATIVE),
        ]);
    }
    if signs.has(0) {
        choice.push(vec![(p * q, Signs::NON_POSITIVE), (norm, Signs::ZERO)]);
    }
    choice
}

/// Solves `rest` and `others` at a simple root of a polynomial of degree one or two, where its
/// slope has the sign `side`. The point found has no value for `var`.
fn at_simple_root(
    rest: &SignSystem,
    others: &[Condition],
    poly: &Poly,
    side: Signs,
    var: Var,
) -> TacticResult {
    let parts = poly.coefficients(var);
    if let [offset, slope] = &parts[..] {
        let values = others.iter().map(|(p, signs)| (at_fraction(p, var, &-offset, slope), *signs));
        return solve_case(rest.with([(slope.clone(), side)]).and_then(|case| case.and(values)));
    }
    let discriminant = poly.discriminant(var);
    let base =
        rest.with([(parts[2].clone(), Signs::NON_ZERO), (discriminant.clone(), Signs::POSITIVE)]);
    let Some(base) = base else { return TacticResult::Empty };
    let choices: Vec<_> =
        others.iter().map(|c| at_surd(c, poly, &discriminant, side, var)).collect();
    choose(Some(base), &choices)
}

fn other_than(conditions: &[Condition], poly: &Poly) -> Vec<Condition> {
    conditions.iter().filter(|condition| condition.0 != *poly).cloned().collect()
}

/// An equation in which the leading coefficient vanishes.
fn collapsed(equation: &Poly, var: Var) -> [Condition; 2] {
    let lead = equation.leading(var);
    let tail = equation - &lead * Poly::var(var).pow(equation.degree(var));
    [(lead, Signs::ZERO), (tail, Signs::ZERO)]
}

fn on_quadratic(system: &SignSystem, equation: &Poly, var: Var) -> TacticResult {
    let (rest, conditions) = system.without(var);
    let others = other_than(&conditions, equation);
    let double = [
        (equation.discriminant(var), Signs::ZERO),
        (equation.derivative(var), Signs::ZERO),
        (equation.leading(var), Signs::NON_ZERO),
    ];
    let special = [collapsed(equation, var).to_vec(), double.to_vec()].into_iter();
    let special = special.map(|case| solve_case(rest.with([case, others.clone()].concat())));
    let simple = SIDES.into_iter().map(|side| {
        line::extend(at_simple_root(&rest, &others, equation, side, var), &conditions, var)
    });
    TacticResult::any(simple.chain(special))
}

/// Over a general point, an open set's interval in `var` begins at −∞ or at a simple root of
/// exactly one of its conditions.
fn left_ends(system: &SignSystem, var: Var) -> TacticResult {
    let (rest, conditions) = system.without(var);
    let Some(rest) = rest.and(conditions.iter().filter_map(|c| avoidance(c, var))) else {
        return TacticResult::Empty;
    };
    let bounds: Vec<_> = conditions.iter().filter(|c| is_strict(c.1)).cloned().collect();
    let far_left = bounds.iter().map(|(poly, signs)| {
        (poly.leading(var), signs.times(Signs::NEGATIVE.power(poly.degree(var))))
    });
    let roots = bounds
        .iter()
        .map(|(poly, signs)| at_simple_root(&rest, &other_than(&bounds, poly), poly, *signs, var));
    let cases = [solve_case(rest.with(far_left))].into_iter().chain(roots);
    TacticResult::any(cases.map(|outcome| line::extend(outcome, &conditions, var)))
}

/// Equations of degree three or more in all their variables, with strict inequalities.
fn on_higher_equations(system: &SignSystem) -> TacticResult {
    let equations: Vec<&Poly> =
        system.atoms.iter().filter(|a| *a.1 == Signs::ZERO).map(|a| a.0).collect();
    // Keeping to the first variable ensures an end.
    let var =
        equations.iter().flat_map(|equation| equation.vars()).min().expect("there is an equation");
    let mut sharing: Vec<&Poly> = equations.iter().copied().filter(|p| p.has(var)).collect();
    sharing.sort_by_key(|equation| equation.degree(var));
    let replace = |old: &Poly, new: Vec<Condition>| {
        let mut case = system.clone();
        case.atoms.remove(old);
        solve_case(case.and(new)).and_then(|point| system.holds_at(&point).then_some(point))
    };
    let first = sharing[0];
    if let Some(second) = sharing.get(1) {
        return replace(second, vec![(first.resultant(second, var), Signs::ZERO)]);
    }
    if equations.len() == 1 {
        // A simple root moves with the other variables, so open cells in those will find it.
        let multiple = || {
            replace(first, vec![(first.clone(), Signs::ZERO), (first.derivative(var), Signs::ZERO)])
        };
        let special = [replace(first, collapsed(first, var).to_vec())].into_iter();
        return TacticResult::any(
            [cells::search(system, Some(var))]
                .into_iter()
                .chain(special)
                .chain(std::iter::once_with(multiple)),
        );
    }
    if first.vars().len() > 1 {
        return replace(first, Vec::new());
    }
    TacticResult::any(real_roots(&dense::from_poly(first, var)).iter().map(|root| {
        let near = root.enclose(40);
        let beyond = |end| (Poly::var(var) - Poly::var(var ^ 1)).at(var ^ 1, &end);
        replace(
            first,
            vec![(beyond(near.lower()), Signs::POSITIVE), (beyond(near.upper()), Signs::NEGATIVE)],
        )
    }))
}
