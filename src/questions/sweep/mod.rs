//! An expression over a grid of parameters and initial values, on every thread.
//!
//! A cell's result depends on nothing but its own values and the size of the whole grid, so it is
//! the same whatever the number of threads or shards.

mod answer;
mod cell;
mod columns;
mod picture;
mod range;
mod results;
#[cfg(test)]
mod tests;

pub use range::RANGE;
pub use results::Results;

use crate::algebra::Sym;
use crate::halt;
use crate::language::library::{Builtin, Extras, NO_EXTRAS, Options, Reads, Trait};
use crate::language::plan::{MOST_NOTES, Plan, ValueGrid};
use crate::language::{Call, Result, STATEMENT_BUDGET, Scope, Value, settled, spelling};
use crate::model::Dynamics;
use crate::syntax::source::{Diagnostic, Span};
use crate::syntax::tree::{Node, NodeKind, Target};
use answer::Sweep;
use cell::SweepCell;
use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Up to this many cells, questions about the model get their exact answers.
const EXACT_QUESTIONS: usize = 64;
/// The same for a plain formula, which costs far less.
const EXACT_FORMULAS: usize = 10_000;
/// The symbolic work that a plan may take for each cell that it will serve.
const PLAN_BUDGET: u64 = 50_000;
/// The most memory for the results that one process holds.
const MOST_MEGABYTES: usize = 800;

thread_local! {
    /// The sweeps whose cells this thread is inside.
    static OPEN: RefCell<Vec<Span>> = const { RefCell::new(Vec::new()) };
}

pub const SWEEP: Builtin = Builtin {
    name: "sweep",
    signature: "sweep(EXPR, p = range(0, 1, 101), x(0) = [1, 2])",
    help: "A table of any expression over parameters or initial values. `.values` lists the results, the last name \
               varying fastest; `.p` lists the value of p in each cell; `.failed` counts the cells that hold a reason in \
               place of a result. `plot` draws curves, a heat map, regions, or for solutions an orbit diagram.",
    example: "x' = x*(1 - x) - F*x\nassume positive\nsweep(interior.x, F = range(0.25, 1, 4))",
    arguments: 1..=1,
    options: Options::Any,
    reads: Reads::Model(admits),
    extras: Extras { traits: &[Trait::Varies], ..NO_EXTRAS },
    run: |call| part(call, None),
};

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

/// What to save and under which name. Of a sweep that is just the shard asked for, in a file of
/// its own, named so that the shards sort in order.
pub fn to_save(scope: &Scope, node: &Node, file: String) -> Result<(Value, String)> {
    let Some((k, n)) = scope.config().shard else { return Ok((scope.eval(node)?, file)) };
    let (inner, resolved) = scope.resolve(node)?;
    match &resolved.kind {
        NodeKind::Call { callee, arguments, options }
            if callee.as_name() == Some(SWEEP.name)
                && inner.meaning(SWEEP.name).is_none()
                && arguments.len() == 1 =>
        {
            let call = Call::new(&inner, SWEEP.name, arguments, options, &resolved.span);
            let value = part(&call, Some((k, n))).map_err(|error| error.at(&resolved.span))?;
            let (stem, ending) = file.rsplit_once('.').unwrap_or((&file, ""));
            Ok((value, format!("{stem}.{k:0width$}-of-{n}.{ending}", width = n.to_string().len())))
        }
        _ => Ok((scope.eval(node)?, file)),
    }
}

fn part(call: &Call, shard: Option<(usize, usize)>) -> Result<Value> {
    let scope = call.scope;
    scope.require_values("sweep")?;
    let same =
        |span: &Span| span.start == call.span.start && Arc::ptr_eq(&span.source, &call.span.source);
    if OPEN.with_borrow(|open| open.iter().any(same)) {
        return Err(Diagnostic::new("this sweep is defined by means of itself"));
    }
    let reach = scope.reach(call);
    for name in
        call.options.iter().filter(|o| matches!(o.target, Target::Name(_))).map(|o| o.target.name())
    {
        if !reach.contains(&name.text) && !scope.definitions().is_state(&name.text) {
            let warning = Diagnostic::new(format!("{} is swept, but nothing uses it", name.text))
                .at(&name.span);
            scope.warn(spelling::suggest(warning, &name.text, reach.iter().map(String::as_str)));
        }
    }
    // Cells are not split into cases, so a claim about them must be checked with values.
    if scope.explores() {
        let is_swept =
            |name: &Sym| call.options.iter().any(|o| o.target.name().text == name.name());
        let is_open = |name: &Sym| !is_swept(name) && scope.given(*name).is_ok_and(|v| v.is_none());
        scope.meet(scope.model().iter().flat_map(|model| model.parameters()).filter(is_open));
    }
    let sweep = match scope.fingerprint(call) {
        Some(key) => scope.cached_large((key, shard), Sweep::bytes, || compute(call, shard))?,
        None => Arc::new(compute(call, shard)?),
    };
    sweep.notes.iter().for_each(|note| scope.note(note));
    sweep.warnings.iter().for_each(|warning| scope.warn(warning.clone()));
    Ok(Value::Answer(sweep))
}

struct Work<'a> {
    call: &'a Call<'a>,
    grid: &'a ValueGrid,
    plan: Option<Plan>,
}

fn compute(call: &Call, shard: Option<(usize, usize)>) -> Result<Sweep> {
    let (scope, node) = (call.scope, &call.arguments[0]);
    scope.start_threads()?;
    // A `with` takes all that follows it, unless it has brackets of its own.
    let example = match node.kind {
        NodeKind::With(..) => "sweep((interior with a = 1), F = range(0, 1, 101))",
        _ => "sweep(interior, F = range(0, 1, 101))",
    };
    let grid = ValueGrid::of(call, example)?;
    let budget = (PLAN_BUDGET * grid.cells as u64).min(STATEMENT_BUDGET);
    let plan = || halt::afresh(budget, || Plan::new(&scope.apart(), &grid, node)).flatten();
    let plan = (grid.cells > EXACT_QUESTIONS).then(plan).flatten();
    let work = Work {
        call,
        grid: &grid,
        plan: plan.filter(|plan| plan.asks_model || grid.cells > EXACT_FORMULAS),
    };
    // Outside a claim, what a cell holds beside a numerical value is a tolerance.
    if !scope.is_judging() {
        scope.omit_errors();
    }
    // Built once here, the model is shared by the scopes of all cells.
    let _ = scope.model();

    let (k, n) = shard.unwrap_or((1, 1));
    let boundary = |k: usize| (grid.cells as u128 * k as u128 / n as u128) as usize;
    let range = boundary(k - 1)..boundary(k);
    let bytes = AtomicUsize::new(range.len() * size_of::<SweepCell>());
    let fits = || match bytes.load(Relaxed) <= MOST_MEGABYTES << 20 {
        true => Ok(()),
        false => Err(Diagnostic::new(format!(
            "the results of this sweep would take more than {MOST_MEGABYTES} MB"
        ))
        .help("use fewer values, or `save` it in parts with `--shard`")),
    };
    fits()?;
    let mut cells = vec![SweepCell::Truth(false); range.len()];
    let (size, done) = (work.chunk_size(range.len()), AtomicUsize::new(0));
    let fill = |(index, chunk): (usize, &mut [SweepCell])| {
        let scope = scope.apart();
        if fits().is_ok() {
            work.fill(&scope, range.start + index * size, chunk);
            let all: usize = chunk.iter().map(SweepCell::bytes).sum();
            bytes.fetch_add(all - size_of_val(chunk), Relaxed);
        }
        halt::report(
            (done.fetch_add(chunk.len(), Relaxed) + chunk.len()) as f64 / range.len() as f64,
        );
        scope.take_messages()
    };
    // A sweep inside a cell stays on its thread, which holds the definitions that are open.
    let mut messages: Vec<_> = match OPEN.with_borrow(Vec::is_empty) {
        true => halt::threads::map(cells.chunks_mut(size).enumerate(), fill),
        false => cells.chunks_mut(size).enumerate().map(fill).collect(),
    };
    fits()?;
    for cell in work.plan.iter().flat_map(Plan::take_noted_cells) {
        let scope = scope.apart();
        work.inside(|| drop(work.exactly(&scope, cell)));
        messages.push(scope.take_messages());
    }
    let (notes, warnings): (Vec<_>, Vec<_>) = messages.into_iter().unzip();
    let mut warnings = first_distinct(warnings, |warning| &warning.message);
    if !cells.is_empty()
        && cells.iter().all(|cell| matches!(cell, SweepCell::Failed(_)))
        && let Err(error) = work.exactly(&scope.apart(), range.start)
    {
        warnings
            .push(Diagnostic { message: format!("every cell failed: {}", error.message), ..error });
    }
    let samples = match shard {
        Some(_) => columns::samples(grid.cells)
            .flat_map(|cell| work.some(&scope.apart(), cell..cell + 1))
            .collect(),
        None => columns::samples(grid.cells).map(|cell| cells[cell].clone()).collect(),
    };
    let title = node.span.text().to_owned();
    let notes = first_distinct(notes, |note| note);
    Ok(Sweep {
        title,
        states: scope.states(),
        grid,
        range,
        cells: Arc::new(cells),
        samples,
        notes,
        warnings,
    })
}

/// The cells that a plan serves.
fn planned(
    plan: &Plan,
    grid: &ValueGrid,
    cells: Range<usize>,
) -> impl Iterator<Item = Option<SweepCell>> {
    plan.cells(grid, cells).map(|found| SweepCell::planned(plan, found?))
}

fn first_distinct<T>(lists: Vec<Vec<T>>, text: impl Fn(&T) -> &String) -> Vec<T> {
    let mut kept: Vec<T> = Vec::new();
    for item in lists.into_iter().flatten() {
        if kept.len() < MOST_NOTES && kept.iter().all(|known| text(known) != text(&item)) {
            kept.push(item);
        }
    }
    kept
}

impl Work<'_> {
    /// Small chunks share uneven work evenly, and large ones keep vector lanes full.
    fn chunk_size(&self, cells: usize) -> usize {
        let share = cells / halt::threads::count();
        match &self.plan {
            Some(plan) if plan.has_batches() => share.div_ceil(4).clamp(256, 4096),
            _ => (share / 32).clamp(1, 1024),
        }
    }

    fn some(&self, scope: &Scope, range: Range<usize>) -> Vec<SweepCell> {
        let mut cells = vec![SweepCell::Truth(false); range.len()];
        self.fill(scope, range.start, &mut cells);
        cells
    }

    /// Does some work on cells, with this sweep marked as open.
    fn inside(&self, work: impl FnOnce()) {
        struct Opened;
        impl Drop for Opened {
            fn drop(&mut self) {
                OPEN.with_borrow_mut(Vec::pop);
            }
        }
        OPEN.with_borrow_mut(|open| open.push(self.call.span.clone()));
        let _opened = Opened;
        halt::unreported(work);
    }

    fn fill(&self, scope: &Scope, first: usize, cells: &mut [SweepCell]) {
        let range = first..first + cells.len();
        self.inside(|| {
            let mut planned =
                self.plan.as_ref().map(|plan| planned(plan, self.grid, range.clone()));
            for (index, cell) in range.zip(cells) {
                halt::poll();
                *cell = planned.as_mut().and_then(Iterator::next).flatten().unwrap_or_else(|| {
                    self.exactly(scope, index).map_or_else(
                        |error| SweepCell::Failed(error.message.into()),
                        SweepCell::Value,
                    )
                });
            }
        });
    }

    /// As the statement `EXPR with …` would answer.
    fn exactly(&self, scope: &Scope, cell: usize) -> Result<Value> {
        let evaluate = || {
            let scope = self.grid.scope(scope, cell)?;
            settled(&scope, scope.eval(&self.call.arguments[0])?)
        };
        let too_large =
            || Err(Diagnostic::new("the formulas or numbers outgrew the limit on work"));
        halt::afresh(STATEMENT_BUDGET, evaluate).unwrap_or_else(too_large)
    }
}
