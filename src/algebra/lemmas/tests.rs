//! Every lemma, expansion and reduced comparison, evaluated by intervals at many points.

use super::*;
use crate::algebra::{Bounds, Boxed, Cond, Facts, Sym, Values};
use crate::halt;
use fastrand::Rng;

const FUNCTIONS: [Func; 11] = {
    use Func::*;
    [Exp, Log, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh]
};
/// Where functions turn, touch their tangents or end, and where negative bases have powers.
const SPECIAL: [(i64, u64); 9] =
    [(0, 1), (1, 1), (-1, 1), (2, 1), (-2, 1), (1, 2), (-1, 2), (3, 1), (-4, 1)];

fn names() -> [Sym; 3] {
    ["a", "b", "c"].map(Sym::new)
}

fn pick<T: Clone>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())].clone()
}

fn rational(rng: &mut Rng) -> Expr {
    let [a, b] = [0, 0].map(|_| Expr::from(pick(rng, &names())));
    let (top, bottom) = pick(rng, &SPECIAL[1..]);
    let k = Expr::ratio(top, bottom);
    let forms = [a.clone(), &a * &b, &a / &b, &a + &b * &k, &a * &k, &a + &k, a.powi(2), k];
    if rng.u8(..4) == 0 { a } else { pick(rng, &forms) }
}

/// A comparison's left side, with `func` or a power in it twice.
fn formula(rng: &mut Rng, func: Option<Func>) -> Expr {
    let mut call = |func: Option<Func>| {
        let u = match rng.u8(..8) {
            0 => pick(rng, &FUNCTIONS).of(&rational(rng)),
            _ => rational(rng),
        };
        func.map_or_else(|| u.pow(&rational(rng)), |func| func.of(&u))
    };
    let (x, y) = (call(func), call(func));
    let (p, q) = (rational(rng), rational(rng));
    pick(
        rng,
        &[&x - &y, &p * &x - &q, &x + &y - &p, &x * &y - &p, &p * &x - &q * &y, &x - Expr::one()],
    )
}

fn some_facts(rng: &mut Rng) -> Facts {
    use Signs as S;
    let signs = [S::ANY, S::ANY, S::POSITIVE, S::POSITIVE, S::NEGATIVE, S::NON_NEGATIVE];
    Facts { symbols: names().map(|name| (name, pick(rng, &signs))).into(), ..Facts::default() }
}

/// Points that the facts allow, at which all of `values` are defined.
fn points(rng: &mut Rng, facts: &Facts, values: &[&Expr]) -> Vec<Values> {
    let mut number = |name: Sym| loop {
        let (top, bottom) = match rng.u8(..4) {
            0 => (rng.i64(-16..=16), 16),
            1 => (rng.i64(-80..=80), 8),
            _ => pick(rng, &SPECIAL),
        };
        if facts.of_symbol(name).has(top.signum() as i8) {
            break (name, Expr::ratio(top, bottom));
        }
    };
    let all = (0..16).map(|_| Values::from(names().map(&mut number)));
    // A power whose exponent divides by a name is a root, and has no negative base.
    let is_defined = |value: &Expr, point: &Values| {
        let is_negative = |base: &Expr| base.subs(point).bounds().lo < 0.0;
        value.find(|part| part.subs(point).bounds().partial).is_none()
            && !value.open_radicands().iter().any(is_negative)
    };
    all.filter(|point| values.iter().all(|value| is_defined(value, point))).collect()
}

/// Calls `test` with seeded facts, two formulas and points.
fn for_each_case(count: usize, test: &mut impl FnMut(&Facts, &[&Expr], &[Values])) {
    let mut rng = Rng::with_seed(1931);
    let family = [Some(Func::Exp), Some(Func::Log), None];
    let kinds: Vec<_> = FUNCTIONS.map(Some).into_iter().chain(family.repeat(3)).collect();
    for k in 0..count {
        let (facts, func) = (some_facts(&mut rng), kinds[k % kinds.len()]);
        let other = if rng.bool() { func } else { pick(&mut rng, &family) };
        let values = [&formula(&mut rng, func), &formula(&mut rng, other)];
        let points = points(&mut rng, &facts, &values);
        if !points.is_empty() {
            halt::within(2_000_000, || test(&facts, &values, &points));
        }
    }
}

/// The signs that `poly` may have, given an enclosure of each atom.
fn signs_of(poly: &Poly, atoms: &[Bounds]) -> Signs {
    let term = |(powers, coefficient): (&[(Var, u32)], &crate::algebra::exact::Z)| {
        let start = Expr::integer(coefficient.clone()).bounds();
        powers.iter().fold(start, |all, &(var, n)| all.mul(atoms[var as usize].powi(n.into())))
    };
    let sum = poly.terms().map(term).fold(Bounds::point(0.0), Bounds::add);
    let possible = [(-1, sum.lo < 0.0), (0, sum.contains(0.0)), (1, sum.hi > 0.0)];
    possible.iter().filter(|p| p.1).fold(Signs::NONE, |all, p| all.or(Signs::of(p.0)))
}

#[test]
fn some_branch_of_each_lemma_holds_at_each_point() {
    let (mut checked, mut rng) = (0, Rng::with_seed(1934));
    for_each_case(200, &mut |facts, values, points| {
        for expansion in [Rewriting::default()].into_iter().chain(Rewriting::new(values, facts)) {
            let mut ring = Ring::new(facts);
            let mut lemmas = Lemmas::new(&mut ring, &expansion, values);
            let vars = 0..ring.atoms.len() as Var;
            let wrong = vars.clone().map(|var| (var, Q::from(rng.u8(1..40)) / Q::from(8)));
            lemmas.list.extend(lemmas.cut(&wrong.collect()));
            let branches: Vec<_> = lemmas.list.iter().map(|lemma| lemma.branches(&ring)).collect();
            for point in points {
                let there: Vec<Expr> =
                    vars.clone().map(|var| ring.atom_expr(var).subs(point)).collect();
                let atoms: Vec<Bounds> = there.iter().map(Expr::bounds).collect();
                let exact: AtomValues = (vars.clone().zip(&there))
                    .filter_map(|(var, value)| Some((var, value.as_number()?.clone())))
                    .collect();
                // Exactly where that can be done, so that `>` is told from `>=`. An atom with no
                // value has no sign, and so fails every branch that it is in.
                let may_hold = |Constraint { poly, signs }: &Constraint| {
                    if poly.vars().iter().all(|var| exact.contains_key(var)) {
                        signs.has(poly.evaluate(&|var| exact[&var].clone()).cmp(&Q::ZERO) as i8)
                    } else {
                        signs_of(poly, &atoms).and(*signs) != Signs::NONE
                    }
                };
                for lemma in &branches {
                    let written = |c: &Constraint| Cond::Sign(ring.expr(&c.poly), c.signs);
                    assert!(
                        lemma.iter().any(|branch| branch.iter().all(may_hold)),
                        "{} from {} and {} at {:?}",
                        Cond::any(lemma.iter().map(|branch| Cond::all(branch.iter().map(written)))),
                        values[0],
                        values[1],
                        point.values().map(Expr::to_string).collect::<Vec<_>>(),
                    );
                    checked += 1;
                }
            }
        }
    });
    assert!(checked > 20_000, "{checked}");
}

#[test]
fn an_expansion_has_the_same_value() {
    let mut checked = 0;
    for_each_case(400, &mut |facts, values, points| {
        let Some(expansion) = Rewriting::new(values, facts) else { return };
        for value in values {
            let gap = expansion.of(value) - *value;
            for point in points {
                assert!(gap.subs(point).bounds().contains(0.0), "{value}: {gap}");
                checked += 1;
            }
        }
    });
    assert!(checked > 1000, "{checked}");
}

#[test]
fn a_reduced_comparison_has_the_same_truth() {
    let (mut checked, mut rng) = (0, Rng::with_seed(1935));
    let relations = [Signs::POSITIVE, Signs::NEGATIVE, Signs::ZERO];
    for_each_case(400, &mut |facts, values, points| {
        let signs = pick(&mut rng, &relations);
        let signs = if rng.bool() { signs } else { signs.complement() };
        let powers = [0, 0].map(|_| pick(&mut rng, &[1, -1, 2, -2]));
        let value = values[0].powi(powers[0]) * rational(&mut rng).powi(powers[1]);
        let reduced = facts.reduce_sign(&value, signs);
        for point in points {
            let truth = |cond: &Cond| match cond.exprs().iter().all(|e| e.subs(point).size() == 1) {
                true => cond.subs(point).known(),
                false => Boxed::new(&|name| point[&name].bounds()).truth(cond),
            };
            let is_defined = value.find(|part| part.subs(point).bounds().partial).is_none();
            if is_defined && let Some(expected) = truth(&Cond::Sign(value.clone(), signs)) {
                assert_ne!(truth(&reduced), Some(!expected), "{value} {signs:?} as {reduced}");
                checked += 1;
            }
        }
    });
    assert!(checked > 1000, "{checked}");
}

#[test]
fn comparisons_that_hold_at_a_point_are_never_excluded() {
    let mut checked = 0;
    for_each_case(100, &mut |facts, values, points| {
        let point = &points[0];
        let signs: Option<Vec<i8>> = values.iter().map(|value| value.subs(point).sign()).collect();
        let Some(signs) = signs else { return };
        let compared =
            values.iter().zip(signs).map(|(e, s)| Cond::sign((*e).clone(), Signs::of(s)));
        // Held close to the point, so that the search does not end at its first example.
        let near = point.iter().map(|(&name, value)| {
            Cond::positive(Expr::ratio(1, 100) - (Expr::from(name) - value).powi(2))
        });
        let cond = Cond::all(compared.chain(near));
        assert!(!facts.excludes(&cond), "{cond}");
        checked += 1;
    });
    assert!(checked > 50, "{checked}");
}

#[test]
fn conditions_read_as_an_author_writes_them() {
    let [a, b, c] = names().map(Expr::from);
    let (any, one) = (Facts::default(), Expr::one());
    let positive = Facts { others: Signs::POSITIVE, ..Facts::default() };
    let cases = [
        (&any, a.powi(-1), Signs::NON_POSITIVE, "a < 0"),
        (&positive, &c / (&a - &b), Signs::NON_NEGATIVE, "a > b"),
        (&any, (&a - &b).powi(2), Signs::POSITIVE, "a != b"),
        (&any, (&a - &b).powi(2), Signs::NON_POSITIVE, "a == b"),
        (&any, &a * b.powi(2), Signs::POSITIVE, "a > 0 and b != 0"),
        (&any, (&a - &b).sqrt(), Signs::POSITIVE, "a > b"),
        (&any, (&a - &b).exp() - &one, Signs::NEGATIVE, "a < b"),
        (&any, Func::Tanh.of(&(&a - &b)), Signs::POSITIVE, "a > b"),
        (&positive, (&a / &b).log(), Signs::POSITIVE, "a > b"),
        (&positive, (&a / &b).log() - Expr::integer(2), Signs::NEGATIVE, "a < b*exp(2)"),
        (&positive, (&a / &b).pow(&c) - &one, Signs::POSITIVE, "a > b"),
        (&positive, a.pow(&c.powi(-1)) - &one, Signs::POSITIVE, "a > 1"),
        // The argument may be negative, so `a < 1` would say more.
        (&any, a.log(), Signs::NEGATIVE, "log(a) < 0"),
    ];
    for (facts, value, signs, expected) in cases {
        assert_eq!(facts.reduce(&Cond::sign(value, signs)).to_string(), expected);
    }
}

#[test]
fn a_power_of_zero_is_not_lost_by_dividing() {
    let [a, b, c] = names().map(Expr::from);
    let facts = Facts { others: Signs::NON_NEGATIVE, ..Facts::default() };
    for exponent in [&b - Expr::one(), &b - &c] {
        let has_value = Cond::positive(exponent.clone());
        let with = |signs| Cond::all([has_value.clone(), Cond::sign(a.pow(&exponent), signs)]);
        assert!(!facts.excludes(&with(Signs::ZERO)));
        assert!(facts.excludes(&with(Signs::NEGATIVE)));
    }
}
