//! The threads of one session: one with a deep stack for each call, and a pool for sweeps and basins.
//!
//! Outside a session, and on the threads of a pool, parallel work stays on the calling thread.

use super::Signals;
use rayon_core::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use std::cell::RefCell;
use std::io;
use std::num::NonZeroUsize;
use std::panic::resume_unwind;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::{Builder, JoinHandle};

/// Formulas and definitions are walked by recursion, to depths that are bounded but large.
const STACK: usize = 256 << 20;
/// A thread of the pool evaluates formulas too, and there are many such threads.
const POOL_STACK: usize = 64 << 20;

thread_local! {
    static CURRENT: RefCell<Option<Arc<Threads>>> = const { RefCell::new(None) };
}

pub struct Threads {
    pub signals: Arc<Signals>,
    /// One for each core, unless given.
    count: Option<NonZeroUsize>,
    /// Its stacks take much address space, so it starts only when a question needs it.
    pool: OnceLock<Pool>,
}

/// The fields are dropped in order: the pool tells its threads to end, and then they are waited for.
struct Pool {
    rayon: ThreadPool,
    _threads: Vec<Joined>,
}

/// A thread that is waited for when this is dropped.
struct Joined(Option<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        // A job's panic went to the thread that asked for it, so there is nothing to report.
        let _ = self.0.take().map(JoinHandle::join);
    }
}

impl Threads {
    pub fn new(count: Option<NonZeroUsize>) -> Arc<Self> {
        Arc::new(Self { signals: Arc::default(), count, pool: OnceLock::new() })
    }

    /// Runs `work` for this session on a thread with a deep stack, and waits for it.
    pub fn run<T: Send>(self: &Arc<Self>, work: impl FnOnce() -> T + Send) -> io::Result<T> {
        let (mut work, mut result) = (Some(work), None);
        self.run_erased(&mut || result = work.take().map(|work| work()))?;
        result.ok_or_else(|| io::Error::other("the thread did no work"))
    }

    /// Not generic, so that the code for starting a thread is compiled once.
    fn run_erased(self: &Arc<Self>, work: &mut (dyn FnMut() + Send)) -> io::Result<()> {
        std::thread::scope(|scope| {
            let thread = Builder::new().stack_size(STACK).spawn_scoped(scope, || {
                self.signals.clone().attach();
                CURRENT.set(Some(self.clone()));
                work();
            })?;
            thread.join().unwrap_or_else(|panic| resume_unwind(panic));
            Ok(())
        })
    }

    fn pool(&self) -> Result<&ThreadPool, ThreadPoolBuildError> {
        if let Some(pool) = self.pool.get() {
            return Ok(&pool.rayon);
        }
        let mut threads = Vec::new();
        let builder = ThreadPoolBuilder::new().num_threads(self.count.map_or(0, usize::from));
        let spawn = |thread: rayon_core::ThreadBuilder| {
            let signals = self.signals.clone();
            let handle = Builder::new().stack_size(POOL_STACK).spawn(|| {
                signals.attach();
                thread.run();
            })?;
            threads.push(Joined(Some(handle)));
            Ok(())
        };
        let rayon = builder.spawn_handler(spawn).build()?;
        Ok(&self.pool.get_or_init(|| Pool { rayon, _threads: threads }).rayon)
    }
}

fn current() -> Option<Arc<Threads>> {
    CURRENT.with_borrow(Clone::clone)
}

/// Starts the session's pool, unless it has started.
pub fn start() -> Result<(), ThreadPoolBuildError> {
    current().map_or(Ok(()), |threads| threads.pool().map(drop))
}

/// Among how many threads [`map`] shares its work.
pub fn count() -> usize {
    current().and_then(|threads| Some(threads.pool().ok()?.current_num_threads())).unwrap_or(1)
}

/// The results of `work` on each item, in order. Each thread takes the next item when it is free.
pub fn map<T: Send, U: Send>(
    items: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) -> U + Sync,
) -> Vec<U> {
    // A lone item leaves the pool free for what is inside it.
    let threads = current().filter(|_| items.len() > 1);
    let Some(pool) = threads.as_ref().and_then(|threads| threads.pool().ok()) else {
        return items.map(work).collect();
    };
    let mut results: Vec<Option<U>> = (0..items.len()).map(|_| None).collect();
    let queue = Mutex::new(items.zip(&mut results));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    pool.broadcast(|_| {
        while let Some((item, result)) = next() {
            *result = Some(work(item));
        }
    });
    drop(queue);
    results.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::halt::{self, Halt};
    use std::collections::HashSet;
    use std::sync::Barrier;

    fn two() -> Arc<Threads> {
        Threads::new(NonZeroUsize::new(2))
    }

    /// Runs `work` once on each thread of a pool of two.
    fn on_both<T: Send>(work: impl Fn() -> T + Sync) -> Vec<T> {
        let both = Barrier::new(2);
        map(0..2, |_| (both.wait(), work()).1)
    }

    #[test]
    fn results_keep_their_order_and_nested_work_stays_on_its_thread() {
        let triangle = |n: usize| (map(0..n, |k| k).into_iter().sum::<usize>(), count());
        let found = two().run(|| map(1..200, triangle)).unwrap();
        assert!(found.into_iter().eq((1..200).map(|n| (n * (n - 1) / 2, 1))));
    }

    #[test]
    fn sessions_share_no_thread_no_interrupt_and_no_progress() {
        let (first, second) = (two(), two());
        first.signals.interrupt();
        let look = || on_both(|| (std::thread::current().id(), halt::catch(halt::poll)));
        let (ids, polls): (HashSet<_>, Vec<_>) =
            [&first, &second].into_iter().flat_map(|threads| threads.run(look).unwrap()).unzip();
        assert_eq!(ids.len(), 4);
        assert_eq!(polls, [Err(Halt::Interrupted), Err(Halt::Interrupted), Ok(()), Ok(())]);
        second.run(|| on_both(|| halt::report(0.5))).unwrap();
        assert_eq!([first.signals.progress(), second.signals.progress()], [None, Some(0.5)]);
    }

    #[test]
    fn the_threads_end_with_the_session() {
        let threads = two();
        let signals = threads.signals.clone();
        threads.run(|| on_both(|| ())).unwrap();
        // Each thread holds the signals for as long as it lives.
        assert_eq!(Arc::strong_count(&signals), 4);
        drop(threads);
        assert_eq!(Arc::strong_count(&signals), 1);
    }
}
