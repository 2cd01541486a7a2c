//! A progress bar for statements that take long, on a terminal only.

use crate::session::Handle;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{IsTerminal, stderr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);
const STEPS: f64 = 1000.0;

#[derive(Default)]
struct State {
    started: Option<Instant>,
    bar: Option<ProgressBar>,
}

#[derive(Clone, Default)]
pub struct Indicator(Arc<Mutex<State>>);

impl Indicator {
    pub fn new(session: Handle) -> Self {
        let indicator = Self::default();
        if stderr().is_terminal() {
            let watcher = indicator.clone();
            // With no thread to spare there is just no bar.
            let _ = std::thread::Builder::new().spawn(move || {
                loop {
                    std::thread::sleep(TICK);
                    watcher.state().draw(session.progress());
                }
            });
        }
        indicator
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn start(&self) {
        self.state().started = Some(Instant::now());
    }

    /// Takes the bar away, so that something else can be printed.
    pub fn stop(&self) {
        if let Some(bar) = std::mem::take(&mut *self.state()).bar {
            bar.finish_and_clear();
        }
    }
}

impl State {
    fn draw(&mut self, done: Option<f64>) {
        let Some(elapsed) = self.started.map(|at| at.elapsed()).filter(|time| *time >= PATIENCE)
        else {
            return;
        };
        let bar =
            self.bar.get_or_insert_with(|| ProgressBar::new(STEPS as u64).with_elapsed(elapsed));
        let template = match done {
            Some(_) => "{bar:30} {percent}%  {elapsed}  Ctrl-C stops",
            None => "{spinner} {elapsed}  Ctrl-C stops",
        };
        bar.set_style(ProgressStyle::with_template(template).expect("a sound template"));
        bar.set_position((done.unwrap_or(0.0) * STEPS) as u64);
        bar.tick();
    }
}
