//! The public API: run statements, get typed outcomes, cancel. Knows nothing of terminals.

mod engine;
mod error;
mod handle;
mod outcome;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use engine::{Listener, Origin};
pub(crate) use error::{Stop, contained};

pub use error::{Error, ErrorKind, Location, Warning};
pub use handle::Handle;
pub use outcome::{Answer, Claim, Outcome, Outcomes, Verdict};
pub use value::{Complex, Figure, Formula, Number, Record, Table, Trust, Value};

use crate::halt::threads::Threads;
use crate::syntax::source::Source;
use crate::{render, syntax};
use engine::Engine;
use outcome::Collector;
use std::fmt;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

/// How a [`Session`] works. The default is that of the `lotka` command.
#[derive(Clone, Debug)]
pub struct Settings {
    describe: bool,
    threads: Option<NonZeroUsize>,
    shard: Option<(usize, usize)>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { describe: true, threads: None, shard: None }
    }
}

impl Settings {
    /// Whether answers are also put in words, with formulas beside the numbers. Without that they
    /// come sooner, [`Answer::text`] is empty, and [`Claim::evidence`] is brief.
    #[must_use]
    pub fn describe(self, describe: bool) -> Self {
        Self { describe, ..self }
    }

    /// The threads for sweeps and basins; one for each core by default. No answer depends on it.
    #[must_use]
    pub fn threads(self, count: NonZeroUsize) -> Self {
        Self { threads: Some(count), ..self }
    }

    /// Part K of N, from 1, of each saved sweep.
    pub(crate) fn shard(self, shard: Option<(usize, usize)>) -> Self {
        Self { shard, ..self }
    }
}

/// A model and its definitions, which statements change and ask about.
///
/// A session prints nothing. It computes on threads of its own, so the caller's stack may be small,
/// and they end when it is dropped. Sessions are independent of one another.
///
/// ```
/// use lotka::{Session, Value, Verdict};
///
/// let mut session = Session::new();
/// session.run("x' = r*x*(1 - x/K); r = 2, K = 5; assume positive")?;
///
/// let outcomes = session.run("interior.x; check always stable(interior)")?;
/// assert_eq!(outcomes.value().and_then(Value::as_f64), Some(5.0));
/// assert!(outcomes.claims().all(|claim| claim.verdict() == Verdict::Proved));
///
/// let error = session.run("K = 0,5").unwrap_err();
/// assert!(error.help().is_some_and(|help| help.contains("0.5")));
/// # Ok::<(), lotka::Error>(())
/// ```
pub struct Session {
    /// Used only through `threads`, as walking or dropping its formulas takes a deep stack.
    /// It is `None` only while the session is dropped.
    engine: Option<Engine>,
    threads: Arc<Threads>,
    handle: Handle,
}

impl Session {
    /// An empty session with the default settings.
    pub fn new() -> Self {
        Self::with_settings(Settings::default())
    }

    /// An empty session.
    pub fn with_settings(settings: Settings) -> Self {
        let Settings { describe, threads, shard } = settings;
        let write = Some(render::file::export as _);
        let engine = Engine::new(crate::language::Config { describe, shard, write });
        let threads = Threads::new(threads);
        Self { engine: Some(engine), handle: Handle::new(threads.signals.clone()), threads }
    }

    /// A way to cancel this session's work, and to watch it, from another thread.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Runs statements in order. A claim that does not pass is an outcome, and no error.
    ///
    /// # Errors
    ///
    /// The first statement that fails ends the run, and changes nothing. Those before it keep their
    /// effect, and [`Error::outcomes`] has what they gave.
    pub fn run(&mut self, statements: &str) -> Result<Outcomes, Error> {
        self.collect(Collector::default(), |session, collector| session.text(statements, collector))
    }

    /// Runs statements as [`run`](Self::run) does, but an answer that has a table, such as a
    /// simulation or a sweep, comes as that [`Value::Table`]: the rows that `save` writes as CSV.
    ///
    /// # Errors
    ///
    /// As for `run`.
    pub fn tabulate(&mut self, statements: &str) -> Result<Outcomes, Error> {
        self.collect(Collector::of_tables(), |session, collector| {
            session.text(statements, collector)
        })
    }

    /// Runs a script, or defines the model of an XPPAUT `.ode` file.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run), and for a file that cannot be read.
    pub fn run_file(&mut self, path: impl AsRef<Path>) -> Result<Outcomes, Error> {
        self.collect(Collector::default(), |session, collector| {
            let script = session.read(path.as_ref())?;
            script.warnings.iter().for_each(|warning| collector.warn(warning));
            session.execute(&script.source, Origin::File, collector)
        })
    }

    fn text(&mut self, statements: &str, collector: &mut Collector) -> Result<(), Stop> {
        let source = Source::new("", syntax::decode(statements.as_bytes())?);
        self.execute(&source, Origin::Argument, collector)
    }

    fn collect(
        &mut self,
        mut collector: Collector,
        run: impl FnOnce(&mut Self, &mut Collector) -> Result<(), Stop>,
    ) -> Result<Outcomes, Error> {
        let result = self.handle().during(|| run(self, &mut collector));
        match result {
            Ok(()) => Ok(collector.outcomes),
            Err(stop) => Err(Error::new(stop, collector.outcomes)),
        }
    }
}

impl Default for Session {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Session").finish_non_exhaustive()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let engine = &mut self.engine;
        if self.threads.run(|| *engine = None).is_err() {
            // With no thread to be had, a leak is better than an overflow of the caller's stack.
            std::mem::forget(engine.take());
        }
    }
}
