//! The analysis as a section of a paper, with as much detail as fits.

use super::Analysis;
use super::outbreak::Outbreak;
use crate::algebra::{Expr, Sym, matrix};
use crate::analysis::local::{Local, where_it_exists};
use crate::halt;
use crate::language::describe::{InNames, MAX_SHOWN, decimal, truth_line};
use crate::language::doc::{Block, Doc, Inline, Line, parts};
use crate::language::screen::MOST_LINES;
use crate::language::{Result, Setting};
use crate::model::Dynamics;
use crate::questions::delay::report_each;
use crate::questions::equilibria::{AtRoot, Conjugates, ENTRY_BUDGET, Entry};
use crate::questions::stability::report;

/// Of a matrix that is shown.
const MAX_ROWS: usize = 12;
/// The work for the stability of one equilibrium, with its delays.
const SECTION_BUDGET: u64 = 16 * ENTRY_BUDGET;

/// What a piece of the analysis is. Where not all fit, the last kinds are left out first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Detail {
    Essential,
    Conditions,
    Delays,
    Theorems,
    Jacobian,
    Equation,
    JacobianThere,
    /// An equation with named coefficients that no condition speaks of. It is shown only in full.
    IdleEquation,
}

impl Detail {
    /// A piece of more lines than this is not one that an author would print.
    fn most_lines(self) -> usize {
        match self {
            Self::Essential => usize::MAX,
            Self::Conditions | Self::Delays => 16,
            Self::Theorems | Self::Jacobian => 28,
            Self::JacobianThere => 16,
            Self::Equation | Self::IdleEquation => 8,
        }
    }

    /// So it is in the names of the coordinates.
    fn is_same_at_each_root(self) -> bool {
        matches!(self, Self::Equation | Self::IdleEquation | Self::JacobianThere)
    }

    fn in_its_place(self) -> Option<&'static str> {
        match self {
            Self::Conditions => {
                Some("Its stability depends on conditions that are too long to show here.")
            }
            Self::Delays => Some("The formulas for its critical delays are too long to show here."),
            _ => None,
        }
    }
}

/// A head, with pieces and then further parts below it. The outermost has one `where` clause for all.
#[derive(Default)]
struct Part {
    head: Doc,
    pieces: Vec<(Detail, Doc)>,
    inner: Vec<Part>,
}

impl Part {
    fn of(detail: Detail, doc: Doc) -> Self {
        Self { pieces: vec![(detail, doc)], ..Self::default() }
    }

    fn docs(&mut self) -> Vec<(Detail, &mut Doc)> {
        let own = self.pieces.iter_mut().map(|(detail, doc)| (*detail, doc));
        let inner = self.inner.iter_mut().flat_map(Self::docs);
        [(Detail::Essential, &mut self.head)].into_iter().chain(own).chain(inner).collect()
    }

    /// What is below its head, with the pieces that `is_shown` picks.
    fn body(&self, is_shown: &mut dyn FnMut(Detail, &Doc) -> bool) -> Doc {
        let mut body = Doc::default();
        for (detail, doc) in &self.pieces {
            if doc.0.is_empty() || is_shown(*detail, doc) {
                body.0.extend(doc.0.iter().cloned());
            } else {
                detail.in_its_place().into_iter().for_each(|text| body.aside(text));
            }
        }
        for part in &self.inner {
            body.0.extend(part.above(part.body(is_shown)).0);
        }
        body
    }

    fn above(&self, body: Doc) -> Doc {
        let mut doc = self.head.clone();
        if doc.0.is_empty() {
            return body;
        }
        doc.indented(body);
        doc
    }
}

fn is_printable(matrix: &[Vec<Expr>]) -> bool {
    matrix.len() <= MAX_ROWS
        && matrix
            .iter()
            .flatten()
            .all(|entry| entry.is_constant() || entry.weight() <= MAX_SHOWN / 6)
}

fn jacobian(setting: &Setting) -> Option<Doc> {
    let matrix =
        (setting.model.states.len() <= MAX_ROWS).then(|| super::general_jacobian(setting))?;
    let matrix = matrix.ok().filter(|matrix| is_printable(matrix))?;
    let delays = if setting.model.lags().is_empty() { "" } else { ", with all delays zero" };
    Some(Doc(vec![Block::Heading(format!("Jacobian{delays}")), Block::Matrix(matrix)]))
}

fn jacobian_at(local: &Local, general: Option<&Local>) -> Doc {
    let fits = |general: &&Local| {
        is_printable(&general.system.present)
            && general.system.delayed.iter().all(|part| is_printable(&part.matrix))
    };
    let (source, mut doc) = (general.filter(fits).unwrap_or(local), Doc::default());
    let (system, facts) = (source.system.merged(&source.setting.facts), &source.setting.facts);
    let delayed = (system.delayed.iter())
        .map(|part| (format!("Jacobian, part with lag {}:", part.written), &part.matrix));
    let title = if system.delayed.is_empty() { "Jacobian:" } else { "Jacobian, undelayed part:" };
    let all = [(title.to_owned(), &system.present)].into_iter().chain(delayed);
    for (title, matrix) in all.filter(|(_, matrix)| is_printable(matrix)) {
        let shown =
            matrix::map(matrix, |e| if e.is_constant() { decimal(e) } else { facts.simplify(e) });
        doc.line(parts![Inline::Faint(title)]);
        doc.indented(Doc(vec![Block::Matrix(shown)]));
    }
    doc
}

/// A point of a curve or surface of equilibria always fails the tests, by the root along that.
fn on_a_continuum(local: &Local) -> Doc {
    let mut doc = Doc::from(parts!["It is not isolated, so it is not asymptotically stable."]);
    let escapes = &local.stability.roots.some_outside;
    let escapes = halt::within(ENTRY_BUDGET, || {
        where_it_exists(&local.setting, &local.point).reduce(escapes)
    });
    if let Some(cond) = escapes.filter(|cond| cond.known().is_none() && cond.doubt().is_none()) {
        doc.line([parts!["It is unstable if "], truth_line(&cond)].concat());
    }
    doc
}

impl Analysis {
    fn equation(&self, local: &Local, general: Option<&Local>, in_names: &InNames) -> Option<Doc> {
        let numbers = self.charpoly(local)?;
        let formula = general.and_then(|general| self.charpoly(general));
        let equation = in_names.formula(formula.as_ref(), &numbers).or_else(|| {
            let is_short = numbers.weight() <= MAX_SHOWN && local.point.len() <= 2 * MAX_ROWS;
            is_short.then(|| {
                if local.setting.values.is_empty() { numbers.clone() } else { decimal(&numbers) }
            })
        })?;
        Some(parts![Inline::Faint("characteristic equation: ".into()), equation, " = 0"].into())
    }

    fn stability(&self, entry: &Entry, in_names: &InNames) -> Result<Vec<(Detail, Doc)>> {
        let short =
            |local: Local| if entry.solution.free.is_empty() { local.balanced() } else { local };
        let (local, general) = (short(entry.local()?), entry.general_local().map(short));
        let (general, in_names) = (general.as_ref(), &entry.with_coordinates(in_names));
        let mut pieces = vec![(Detail::JacobianThere, jacobian_at(&local, general))];
        let (verdict, mut conditions) = report(&local, general, in_names);
        if !entry.solution.free.is_empty() {
            conditions = on_a_continuum(general.unwrap_or(&local));
        } else if general.is_none() && !local.stability.has_delays() && local.verdict().is_some() {
            // They would only repeat a verdict that holds for all values.
            conditions = Doc::default();
        }
        if let Some(equation) = self.equation(&local, general, in_names) {
            let stability = &general.unwrap_or(&local).stability;
            let is_idle =
                stability.factors().is_some_and(|all| all.iter().any(|f| f.needs_names()))
                    && equation.formulas().iter().any(Expr::has_label)
                    && !stability.has_delays()
                    && conditions.formulas().is_empty();
            pieces.push((if is_idle { Detail::IdleEquation } else { Detail::Equation }, equation));
        }
        pieces.extend([(Detail::Essential, verdict), (Detail::Conditions, conditions)]);
        let has_delays = general.unwrap_or(&local).stability.has_delays()
            || local.system.delayed.iter().any(|part| part.lag.is_zero());
        if has_delays && (local.is_numeric() || !local.stability.is_delay_independent()) {
            let general = entry.general.as_ref().filter(|_| general.is_some());
            let general = general.map(|(setting, solution)| (*setting, &solution.point[..]));
            let detail = if local.is_numeric() { Detail::Essential } else { Detail::Delays };
            pieces.push((
                detail,
                report_each((entry.setting, &entry.solution.point), general, in_names),
            ));
        }
        Ok(pieces)
    }

    /// `lead` and the stability, or else why that is undecided.
    fn pieces(&self, mut lead: Doc, entry: &Entry, in_names: &InNames) -> Vec<(Detail, Doc)> {
        let pieces = match halt::within(SECTION_BUDGET, || self.stability(entry, in_names)) {
            Some(Ok(pieces)) => pieces,
            failure => {
                let error = failure.and_then(Result::err).map(|error| error.message);
                let why = error.unwrap_or_else(|| entry.too_large().into());
                lead.aside(format!("stability undecided: {why}"));
                Vec::new()
            }
        };
        let all = [(Detail::Essential, lead)].into_iter().chain(pieces);
        all.map(|(detail, doc)| (detail, entry.by_states(doc))).collect()
    }

    fn head(&self, title: String, entry: &Entry, point: Line) -> Doc {
        let states = &entry.setting.model.states;
        let kind =
            self.outbreak.as_ref().and_then(|outbreak| outbreak.kind_of(entry.solution, states));
        let title = kind.map_or_else(|| title.clone(), |kind| format!("{title}: {kind}"));
        Doc(vec![Block::Heading(title), Block::Line(point)])
    }

    fn equilibrium(&self, title: String, entry: &Entry, in_names: &InNames) -> Part {
        let (point, below) = entry.point();
        let mut pieces = self.pieces(below, entry, in_names);
        if entry.shares_polynomial_with.is_some() && !entry.solution.is_numeric() {
            pieces.retain(|(detail, _)| !detail.is_same_at_each_root());
        }
        Part { head: self.head(title, entry, point), pieces, inner: Vec::new() }
    }

    fn at_roots(&self, title: String, roots: Conjugates, in_names: &InNames) -> Part {
        let first = roots.each[0].entry;
        let mut part = Part::of(Detail::Essential, first.by_states(roots.definition));
        part.head = self.head(title, first, first.outline());
        for AtRoot { entry, title, exists } in roots.each {
            let all = self.pieces(exists, entry, in_names).into_iter();
            let (shared, pieces): (Vec<_>, Vec<_>) =
                all.partition(|(detail, _)| detail.is_same_at_each_root());
            if part.inner.is_empty() {
                part.pieces.extend(shared);
            } else if shared.iter().any(|(detail, _)| *detail == Detail::Equation) {
                let idle = part.pieces.iter_mut().filter(|(own, _)| *own == Detail::IdleEquation);
                idle.for_each(|(own, _)| *own = Detail::Equation);
            }
            part.inner.push(Part {
                head: entry.by_states(title.into()),
                pieces,
                inner: Vec::new(),
            });
        }
        part
    }

    /// Of one entry, or of several at the roots of one polynomial.
    fn section(&self, first: usize, entries: &[Entry], in_names: &InNames) -> Part {
        let ([one, many], last) = (self.nouns(), first + entries.len() - 1);
        if let Some(roots) = Conjugates::of(entries) {
            let link = if entries.len() == 2 { "and" } else { "to" };
            return self.at_roots(format!("{many} {first} {link} {last}"), roots, in_names);
        }
        let alone = |(k, entry)| self.equilibrium(format!("{one} {k}"), entry, in_names);
        let mut inner: Vec<Part> = (first..).zip(entries).map(alone).collect();
        if inner.len() == 1 { inner.remove(0) } else { Part { inner, ..Part::default() } }
    }

    fn nouns(&self) -> [&'static str; 2] {
        match self.equilibria.setting.model.dynamics {
            Dynamics::Flow => ["Equilibrium", "Equilibria"],
            Dynamics::Map => ["Fixed point", "Fixed points"],
        }
    }

    pub(super) fn report(&self, in_names: &InNames) -> Doc {
        let general = in_names.answer::<Self>();
        let setting = &general.unwrap_or(self).equilibria.setting;
        let (mut parts, mut glossary) = (Vec::new(), (*in_names.glossary).clone());
        if let Some(outbreak) = &self.outbreak {
            let formulas = general.and_then(|general| general.outbreak.as_ref());
            let is_right = |formulas: &&Outbreak| outbreak.follows_from(formulas, in_names);
            let source = formulas.filter(is_right).unwrap_or(outbreak);
            let names = source.names(in_names);
            parts.push(Part::of(Detail::Essential, outbreak.section(source, &names, in_names)));
            source.rival().into_iter().for_each(|name| glossary.avoid(name));
            glossary.introduce(names);
        }
        parts.extend(jacobian(setting).map(|doc| Part::of(Detail::Jacobian, doc)));
        let [_, many] = self.nouns();
        let headline = [vec![Block::Heading(many.into())], self.equilibria.headline().0].concat();
        parts.push(Part::of(Detail::Essential, Doc(headline)));
        let general = general.map(|analysis| &analysis.equilibria);
        let rest = self.equilibria.each_entry(general, in_names, &mut |first, entries| {
            let mut part = self.section(first, entries, in_names);
            let needed = part.docs().into_iter().filter(|(detail, _)| *detail <= Detail::Delays);
            let height = needed.map(|(_, doc)| doc.height()).sum();
            parts.push(part);
            height
        });
        parts.push(Part::of(Detail::Essential, rest));
        parts.extend(
            self.global.iter().map(|global| Part::of(Detail::Theorems, global.section(in_names))),
        );
        // What is essential comes first, in case the work runs out.
        let mut docs: Vec<(Detail, &mut Doc)> = parts.iter_mut().flat_map(Part::docs).collect();
        docs.sort_by_key(|(detail, _)| *detail as usize);
        glossary.write(docs.into_iter().map(|(_, doc)| doc), false);
        let reserved = |name: Sym| glossary.is_taken(name) || in_names.example.contains_key(&name);
        let written = |most: Detail| {
            let (mut doc, is_whole) = assembled(&parts, most, in_names.is_in_full, &reserved);
            let sums = glossary.name_sums(&mut doc);
            if !sums.is_empty() {
                let lines = [Block::Heading("Notation".into())]
                    .into_iter()
                    .chain(sums.into_iter().map(Block::Line));
                doc.0.splice(..0, lines);
            }
            if !is_whole {
                doc.aside("Long formulas are left out; `in_full(analyze)` shows them.");
            }
            doc
        };
        let fits = |doc: &Doc| in_names.is_in_full || doc.height() <= MOST_LINES;
        let mut fuller =
            [Detail::JacobianThere, Detail::Equation, Detail::Jacobian, Detail::Theorems]
                .into_iter()
                .map(written);
        fuller.find(fits).unwrap_or_else(|| written(Detail::Delays))
    }
}

/// The parts with no more detail than `most`, and whether that is all of them.
fn assembled(
    parts: &[Part],
    most: Detail,
    is_in_full: bool,
    reserved: &dyn Fn(Sym) -> bool,
) -> (Doc, bool) {
    let (mut all, mut is_whole) = (Doc::default(), true);
    let mut is_shown = |detail: Detail, doc: &Doc| {
        let is_short = || doc.clone().abbreviated(reserved).height() <= detail.most_lines();
        let is_shown = is_in_full || (detail <= most && is_short());
        is_whole &= is_shown;
        is_shown
    };
    for part in parts {
        all.0.extend(part.above(part.body(&mut is_shown).abbreviated(reserved)).0);
    }
    (all, is_whole)
}
