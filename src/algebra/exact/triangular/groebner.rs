//! Lexicographic Gröbner bases of systems with finitely many solutions: Buchberger's algorithm
//! in the graded reverse order, then the change of order of Faugère, Gianni, Lazard and Mora.
//!
//! The graded reverse order is the lexicographic order of the partial sums of the exponents,
//! longest first. Monomials are stored as those sums, so that `Poly` does the arithmetic.

use crate::algebra::exact::monomial::Monomial;
use crate::algebra::exact::{Poly, Var, Z, integer};
use crate::halt;
use std::collections::BTreeSet;

/// The power of each variable, by position.
type Multidegree = Vec<u32>;

fn encode(exponents: &[u32]) -> Monomial {
    let sums =
        (0..exponents.len()).map(|k| (k as Var, exponents[..exponents.len() - k].iter().sum()));
    Monomial(sums.filter(|sum| sum.1 > 0).collect())
}

fn decode(monomial: &Monomial, count: usize) -> Multidegree {
    (0..count as Var).rev().map(|k| monomial.degree(k) - monomial.degree(k + 1)).collect()
}

fn divides(a: &[u32], b: &[u32]) -> bool {
    a.iter().zip(b).all(|(x, y)| x <= y)
}

fn lcm(a: &[u32], b: &[u32]) -> Multidegree {
    a.iter().zip(b).map(|(x, y)| *x.max(y)).collect()
}

/// A basis for `equations = 0`, perhaps without points where one of `nonzero` vanishes.
/// `None` if infinitely many solutions remain.
pub fn lexicographic(equations: &[Poly], nonzero: &BTreeSet<Poly>) -> Option<Vec<Poly>> {
    let vars: BTreeSet<Var> = equations.iter().flat_map(Poly::vars).collect();
    let vars: Vec<Var> = vars.into_iter().collect();
    if equations.len() < vars.len() {
        return None;
    }
    let finite = |equations: &[Poly], all: &[Var]| {
        let basis = GroebnerBasis::new(equations, all);
        basis.is_finite().then(|| basis.change_order(&vars))
    };
    finite(equations, &vars).or_else(|| {
        // Rabinowitsch: a new variable for each inverse removes the excluded components.
        let relevant = nonzero.iter().filter(|q| q.vars().iter().all(|var| vars.contains(var)));
        let (mut equations, mut all) = (equations.to_vec(), vars.clone());
        for (poly, inverse) in relevant.zip((0..).filter(|var| !vars.contains(var))) {
            equations.push(poly * Poly::var(inverse) - Poly::one());
            all.push(inverse);
        }
        finite(&equations, &all)
    })
}

/// A polynomial under reduction, with a companion that undergoes the same row operations.
#[derive(Clone)]
struct TrackedPoly(Poly, Poly);

impl TrackedPoly {
    /// Cancels the term at `index` against the first of `by`.
    fn cancel(&mut self, index: usize, by: &Poly, companion: &Poly) {
        let ((monomial, c), (head, lead)) = (&self.0.0[index], &by.0[0]);
        let shift = monomial.over(head).expect("the head divides the term");
        let common = integer::gcd(c, lead);
        let (mine, theirs) = (lead / &common, c / common);
        self.0 = self.0.scale(&mine) - by.times_term(&shift, &theirs);
        self.1 = self.1.scale(&mine) - companion.scale(&theirs);
    }

    fn primitive(self) -> TrackedPoly {
        let content = Poly::constant(self.0.content());
        let common =
            if self.0.is_zero() { Poly::constant(self.1.content()) } else { content.gcd(&self.1) };
        TrackedPoly(self.0.exact(&common), self.1.exact(&common))
    }
}

struct GroebnerBasis {
    count: usize,
    /// Every member ever added, with its leading exponents.
    members: Vec<(Multidegree, Poly)>,
    /// Those whose leading monomial no later one divides.
    active: Vec<usize>,
    /// Critical pairs by their encoded lcm.
    pairs: BTreeSet<(Monomial, usize, usize)>,
}

impl GroebnerBasis {
    fn new(equations: &[Poly], vars: &[Var]) -> GroebnerBasis {
        let mut basis = GroebnerBasis {
            count: vars.len(),
            members: Vec::new(),
            active: Vec::new(),
            pairs: BTreeSet::new(),
        };
        for equation in equations {
            let graded =
                |m: &Monomial| encode(&vars.iter().map(|&v| m.degree(v)).collect::<Vec<_>>());
            basis.add(Poly::collect(
                equation.0.iter().map(|(m, c)| (graded(m), c.clone())).collect(),
            ));
        }
        while let Some((common, i, j)) = basis.pairs.pop_first() {
            let first = &basis.members[i].1;
            let shift = common.over(&first.0[0].0).expect("a head divides its lcm");
            let mut row = TrackedPoly(first.times_term(&shift, &Z::ONE), Poly::zero());
            row.cancel(0, &basis.members[j].1, &Poly::zero());
            basis.add(row.0);
        }
        basis
    }

    fn leaders(&self) -> impl Iterator<Item = &(Multidegree, Poly)> {
        self.active.iter().map(|&k| &self.members[k])
    }

    /// Reduces the terms from `index` on.
    fn reduce(&self, mut row: TrackedPoly, mut index: usize) -> TrackedPoly {
        while let Some((monomial, _)) = row.0.0.get(index) {
            halt::spend(2 + self.active.len() as u64 / 4);
            let exponents = decode(monomial, self.count);
            match self.leaders().filter(|m| divides(&m.0, &exponents)).min_by_key(|m| m.1.weight())
            {
                Some(member) => row.cancel(index, &member.1, &Poly::zero()),
                None => index += 1,
            }
        }
        row.primitive()
    }

    /// Adds the normal form, and the pairs that the criteria of Gebauer and Möller leave.
    fn add(&mut self, poly: Poly) {
        let poly = self.reduce(TrackedPoly(poly, Poly::zero()), 0).0;
        let Some(head) = poly.0.first().map(|term| decode(&term.0, self.count)) else { return };
        halt::spend(4 * self.pairs.len() as u64 + (self.active.len() as u64).pow(2) / 4);
        let (members, new) = (&self.members, self.members.len());
        let with = |k: usize| lcm(&members[k].0, &head);
        self.pairs.retain(|(common, i, j)| {
            let common = decode(common, self.count);
            !divides(&head, &common) || with(*i) == common || with(*j) == common
        });
        let overlaps = |k: usize| members[k].0.iter().zip(&head).any(|(a, b)| a.min(b) > &0);
        let fresh: Vec<_> = self.active.iter().map(|&k| (with(k), overlaps(k), k)).collect();
        for pair in fresh.iter().filter(|pair| pair.1) {
            if !fresh.iter().any(|other| other < pair && divides(&other.0, &pair.0)) {
                self.pairs.insert((encode(&pair.0), pair.2, new));
            }
        }
        self.active.retain(|&k| !divides(&head, &members[k].0));
        self.active.push(new);
        self.members.push((head, poly));
        // Reduced tails keep the coefficients small.
        for k in self.active.clone() {
            self.members[k].1 =
                self.reduce(TrackedPoly(self.members[k].1.clone(), Poly::zero()), 1).0;
        }
    }

    /// Whether a power of each variable is a leading monomial.
    fn is_finite(&self) -> bool {
        (0..self.count).all(|k| self.leaders().any(|m| m.0.iter().sum::<u32>() == m.0[k]))
    }

    /// The linear relations among the normal forms of the monomials in `vars`, which are
    /// ascending and stand in the first positions.
    fn change_order(&self, vars: &[Var]) -> Vec<Poly> {
        let (mut relations, mut echelon) = (Vec::<Poly>::new(), Vec::<TrackedPoly>::new());
        // Each row is a normal form, and the multiple of a monomial that it stands for.
        let mut queue = std::collections::BTreeMap::from([(
            Monomial::default(),
            TrackedPoly(Poly::one(), Poly::one()),
        )]);
        while let Some((monomial, row)) = queue.pop_first() {
            if relations.iter().any(|relation| monomial.over(&relation.0[0].0).is_some()) {
                continue;
            }
            let normal = self.reduce(row, 0);
            let mut row = normal.clone();
            for earlier in &echelon {
                if let Some(index) = row.0.0.iter().position(|term| term.0 == earlier.0.0[0].0) {
                    row.cancel(index, &earlier.0, &earlier.1);
                    row = row.primitive();
                }
            }
            if row.0.is_zero() {
                relations.push(row.1);
                continue;
            }
            echelon.push(row);
            for (k, &var) in vars.iter().enumerate() {
                let unit: Multidegree = (0..self.count).map(|j| u32::from(j == k)).collect();
                queue.entry(monomial.times(&Monomial::power(var, 1))).or_insert_with(|| {
                    TrackedPoly(
                        normal.0.times_term(&encode(&unit), &Z::ONE),
                        &normal.1 * Poly::var(var),
                    )
                });
            }
        }
        relations
    }
}
