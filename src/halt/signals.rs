//! What passes between the threads of one session and those that watch it: an interrupt one way,
//! and progress the other.

use super::Halt;
use std::cell::RefCell;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU32, Ordering::Relaxed};

/// How many sessions have an interrupt pending. While none has, a poll is one load from a fixed
/// address. It decides nothing: a thread stops only for its own session's flag.
static PENDING: AtomicIsize = AtomicIsize::new(0);

thread_local! {
    static CURRENT: RefCell<Option<Arc<Signals>>> = const { RefCell::new(None) };
}

#[derive(Debug, Default)]
pub struct Signals {
    interrupted: AtomicBool,
    /// The bits of an `f32` fraction; zero while the size of the job is unknown.
    progress: AtomicU32,
}

impl Signals {
    /// Makes the calling thread work for this session.
    pub(super) fn attach(self: Arc<Self>) {
        CURRENT.set(Some(self));
    }

    /// Asks the running computation to stop, or else the next.
    pub fn interrupt(&self) {
        if !self.interrupted.swap(true, Relaxed) {
            PENDING.fetch_add(1, Relaxed);
        }
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }

    /// Forgets an interrupt that has been dealt with, and the progress.
    pub fn reset(&self) {
        if self.interrupted.swap(false, Relaxed) {
            PENDING.fetch_sub(1, Relaxed);
        }
        self.progress.store(0, Relaxed);
    }

    /// The last reported fraction, if any.
    pub fn progress(&self) -> Option<f64> {
        let fraction = f32::from_bits(self.progress.load(Relaxed));
        (fraction > 0.0).then_some(f64::from(fraction))
    }
}

impl Drop for Signals {
    fn drop(&mut self) {
        self.reset();
    }
}

/// Stops here if the user asked to. Every long loop calls this or [`spend`](super::spend).
#[inline]
pub fn poll() {
    if PENDING.load(Relaxed) != 0 {
        stop_if_interrupted();
    }
}

#[cold]
#[inline(never)]
fn stop_if_interrupted() {
    if CURRENT.with_borrow(|signals| signals.as_ref().is_some_and(|own| own.is_interrupted())) {
        resume_unwind(Box::new(Halt::Interrupted));
    }
}

pub(super) fn set_progress(fraction: f64) {
    CURRENT.with_borrow(|signals| {
        if let Some(own) = signals {
            own.progress.store((fraction as f32).to_bits(), Relaxed);
        }
    });
}
