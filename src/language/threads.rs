//! The threads for sweeps and basins.

use super::{Result, Scope};
use crate::halt;
use crate::syntax::source::Diagnostic;

impl Scope {
    pub fn start_threads(&self) -> Result<()> {
        halt::threads::start().map_err(|error| {
            Diagnostic::new(format!("cannot start the threads: {error}"))
                .help("ask for fewer: `--threads 1`")
        })
    }
}
