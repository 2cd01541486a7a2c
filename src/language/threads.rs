//! The threads for sweeps and basins. Their stacks take much address space, so they start only
//! when a question needs them.

use super::{Result, Scope};
use crate::syntax::source::Diagnostic;
use std::sync::OnceLock;

/// A worker evaluates formulas, which recurses.
const STACK: usize = 64 << 20;

impl Scope {
    pub fn start_threads(&self) -> Result<()> {
        static STARTED: OnceLock<Result<()>> = OnceLock::new();
        let start = || {
            let count = self.settings().threads.map_or(0, usize::from);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(count).stack_size(STACK);
            pool.build_global().map_err(|error| {
                Diagnostic::new(format!("cannot start the threads: {error}"))
                    .help("ask for fewer: `--threads 1`")
            })
        };
        STARTED.get_or_init(start).clone()
    }
}
