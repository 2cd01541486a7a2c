//! Naming long parts of formulas once: `where A = …`.

use crate::algebra::{Expr, Kind, Sym};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The least weight of a root, and of a sum, that is worth a name when repeated.
const LONG_ROOT: u32 = 12;
const LONG_SUM: u32 = 20;

/// Names for the labels and the long repeated parts of formulas that are shown together. A label with
/// a private name has been explained already, and goes by the stem of that name.
#[derive(Default)]
pub struct Abbreviations {
    names: FxHashMap<Expr, Sym>,
    /// Each name with its meaning, which uses only the names before it.
    pub definitions: Vec<(Sym, Expr)>,
}

impl Abbreviations {
    /// A part counts as repeated within one of `groups`: a line, say, or a matrix. `reserved`
    /// holds names that mean something else to the reader.
    pub fn new(groups: &[Vec<Expr>], reserved: &dyn Fn(Sym) -> bool) -> Self {
        let (mut counts, mut order) = (FxHashMap::<Expr, usize>::default(), Vec::new());
        for group in groups {
            let (mut own, mut parts) = (FxHashMap::default(), Vec::new());
            group.iter().for_each(|formula| count(formula, &mut own, &mut parts));
            for part in parts {
                order.extend((!counts.contains_key(&part)).then(|| part.clone()));
                let most = counts.entry(part.clone()).or_default();
                *most = own[&part].max(*most);
            }
        }
        let formulas = groups.concat();
        let mut taken: BTreeSet<Sym> = formulas.iter().flat_map(Expr::symbols).collect();
        let mut all = Self::default();
        for part in order {
            let repeated =
                |least| counts[&part] > 1 && part.weight() >= least && !part.is_constant();
            let (choices, meaning) = match part.kind() {
                Kind::Label(name, _) if name.is_private() => {
                    all.names.insert(part.clone(), name.stem());
                    continue;
                }
                Kind::Label(name, inner) => (vec![name.name()], all.shorten(inner)),
                Kind::Root(_) if counts[&part] > 1 => (vec!["R"], all.shorten(&part)),
                Kind::Power(_, n) if n.as_integer().is_none() && repeated(LONG_ROOT) => {
                    (vec!["A", "B", "C", "G", "H"], all.shorten(&part))
                }
                Kind::Sum(_) if repeated(LONG_SUM) && !formulas.contains(&part) => {
                    (vec!["D", "P", "Q", "W"], all.shorten(&part))
                }
                _ => continue,
            };
            let name = Sym::unused(&choices, |name| taken.contains(&name) || reserved(name));
            taken.insert(name);
            if let Kind::Label(_, inner) = part.kind()
                && formulas.iter().all(|formula| formula != inner)
            {
                all.names.insert(inner.clone(), name);
            }
            all.names.insert(part, name);
            // Names of one letter are explained in the order of their numbers, as far as they can be.
            let own = name.reading_order();
            let follows = |(other, _): &&(Sym, Expr)| {
                let its = other.reading_order();
                its.0 == own.0 && its.1 > own.1 && !meaning.has(*other)
            };
            let later = all.definitions.iter().rev().take_while(follows).count();
            all.definitions.insert(all.definitions.len() - later, (name, meaning));
        }
        all
    }

    pub fn shorten(&self, formula: &Expr) -> Expr {
        if self.names.is_empty() {
            return formula.clone();
        }
        formula.rewrite(&mut |part| self.names.get(part).map(|&name| name.into()))
    }
}

/// Counts each part once for every distinct place that holds it, inner parts first.
fn count(part: &Expr, counts: &mut FxHashMap<Expr, usize>, order: &mut Vec<Expr>) {
    let nameable = matches!(part.kind(), Kind::Label(..) | Kind::Root(_) | Kind::Sum(_))
        || matches!(part.kind(), Kind::Power(_, n) if n.as_integer().is_none());
    if let Some(seen) = counts.get_mut(part) {
        *seen += 1;
        return;
    }
    crate::halt::poll();
    if !matches!(part.kind(), Kind::Label(name, _) if name.is_private()) {
        part.children().into_iter().for_each(|child| count(child, counts, order));
    }
    if nameable {
        counts.insert(part.clone(), 1);
        order.push(part.clone());
    }
}
