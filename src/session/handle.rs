//! Cancelling and watching a session from another thread.

use crate::halt::Signals;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// Cancels and watches one [`Session`](super::Session) from any thread.
#[derive(Clone, Debug)]
pub struct Handle {
    signals: Arc<Signals>,
    running: Arc<AtomicBool>,
}

impl Handle {
    pub(super) fn new(signals: Arc<Signals>) -> Self {
        Self { signals, running: Arc::default() }
    }

    /// Stops the call that is running, which soon returns an error of the kind
    /// [`Cancelled`](super::ErrorKind::Cancelled). It has no effect on a later call.
    pub fn cancel(&self) {
        if self.is_running() {
            self.signals.interrupt();
        }
    }

    /// Whether the session is running statements.
    pub fn is_running(&self) -> bool {
        self.running.load(SeqCst)
    }

    /// How much of the present computation is done, from 0 to 1, if that is known. A statement may
    /// hold several computations.
    pub fn progress(&self) -> Option<f64> {
        self.signals.progress()
    }

    /// Runs one call of the public API, which no earlier `cancel` reaches.
    pub(super) fn during<T>(&self, call: impl FnOnce() -> T) -> T {
        self.signals.reset();
        self.running.store(true, SeqCst);
        let result = call();
        self.running.store(false, SeqCst);
        self.signals.reset();
        result
    }

    /// Stops the running statement, or else the next: Ctrl-C between two statements must count.
    pub(crate) fn interrupt(&self) {
        self.signals.interrupt();
    }

    /// Forgets an interrupt that has had its effect.
    pub(crate) fn resume(&self) {
        self.signals.reset();
    }
}
