//! What the public API cannot bring about. The rest is in `tests/suite/library.rs`.

use super::*;
use crate::language::{Output, Result};

/// Stands for a fault that strikes after a statement has made its change.
struct Faulty;

impl Listener for Faulty {
    fn event(&mut self, _: &Output) -> Result<()> {
        panic!("a fault that this test asks for")
    }
}

#[test]
fn a_fault_costs_one_statement_and_changes_nothing() {
    let mut session = Session::new();
    session.run("a = 21").unwrap();
    let stop = session.execute(&Source::new("", "a = 1"), Origin::File, &mut Faulty).unwrap_err();
    assert_eq!(stop.kind, ErrorKind::Fault);
    assert_eq!(stop.diagnostic.span.unwrap().text(), "a = 1");
    assert_eq!(session.run("2*a").unwrap().value().unwrap().as_f64(), Some(42.0));
}

#[test]
fn a_dropped_session_leaves_no_thread() {
    let mut session = Session::new();
    let signals = session.threads.signals.clone();
    session.run("sweep(a^2, a = range(0, 1, 100))").unwrap();
    // This test, the session's two parts, and each thread of the pool.
    assert!(Arc::strong_count(&signals) > 3);
    drop(session);
    assert_eq!(Arc::strong_count(&signals), 1);
}
