//! The prompt, through a pseudo-terminal.

use crate::command::{contents, folder};
use rexpect::session::{PtySession, spawn_command};
use std::process::Command;
use tempfile::TempDir;

/// The last thing that the line editor writes before it reads keys is the prompt.
const PROMPT: &str = "\u{1b}[?2004h";

struct Terminal(PtySession);

impl Terminal {
    fn open(folder: &TempDir, coloured: bool) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lotka"));
        command
            .current_dir(folder.path())
            .env("TERM", "xterm")
            .env("XDG_STATE_HOME", folder.path());
        if coloured {
            command.env_remove("NO_COLOR")
        } else {
            command.env("NO_COLOR", "1")
        };
        let mut terminal = Self(spawn_command(command, Some(120_000)).unwrap());
        terminal.until(PROMPT);
        terminal
    }

    fn until(&mut self, text: &str) -> String {
        self.0.exp_string(text).unwrap()
    }

    fn press(&mut self, keys: &str) {
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
    }

    /// Types a line, and checks what is shown before the next prompt.
    #[track_caller]
    fn enter(&mut self, line: &str, expected: &str) -> String {
        self.press(&format!("{line}\r"));
        let shown = self.until(PROMPT);
        assert!(shown.contains(expected), "{line:?} gave {shown:?}");
        shown
    }

    fn leave(mut self) {
        self.press("\u{4}");
        self.0.exp_eof().unwrap();
    }
}

#[test]
fn equations_are_echoed_and_errors_keep_the_workspace() {
    let folder = folder(&[]);
    let mut terminal = Terminal::open(&folder, false);
    terminal.enter("x' = r*x*(1 -", "");
    terminal.until("...");
    terminal.enter("x/K)", "new parameters: ");
    terminal.enter("K = 21", "");
    terminal.enter("K = 0,5", "write `0.5`");
    let shown = terminal.enter("2*K", "42");
    assert!(!shown.contains("[0m"), "NO_COLOR is ignored: {shown:?}");
    terminal.leave();
}

#[test]
fn tab_completes_names_fields_options_and_files() {
    let folder =
        folder(&[("logistic.lotka", "prey' = growth*prey*(7 - prey); growth = 123, prey(0) = 7")]);
    let mut terminal = Terminal::open(&folder, false);
    terminal.enter("load \"logi\t\"", "");
    terminal.enter("2*grow\t", "246");
    terminal.enter("1000 + simul\t1, rto\t1e-9).fin\t.pr\t", "1007");
    terminal.press("critical_delay(");
    terminal.until("critical_delay(P");
    terminal.press("\u{3}");
    terminal.until(PROMPT);
    terminal.leave();
}

#[test]
fn ctrl_c_stops_a_computation_and_keeps_the_workspace() {
    let folder = folder(&[]);
    let mut terminal = Terminal::open(&folder, true);
    terminal.enter("x' = y; y' = -w*x; w = 21, x(0) = 1, y(0) = 0", "");
    terminal.press("simulate(1e9).final\r");
    terminal.until("Ctrl-C stops");
    terminal.press("\u{3}");
    assert!(terminal.until(PROMPT).contains("interrupted"));
    terminal.enter("check 2*w == 42", "\u{1b}[32mok");
    terminal.leave();
}

#[test]
fn history_outlives_the_program() {
    let folder = folder(&[]);
    let mut terminal = Terminal::open(&folder, false);
    terminal.enter("6*7", "42");
    terminal.leave();
    assert!(contents(&folder, "lotka/history").contains("6*7"));
    let mut terminal = Terminal::open(&folder, false);
    terminal.enter("\u{1b}[A", "42");
    terminal.leave();
}

#[test]
fn lines_that_arrive_together_all_run() {
    let folder = folder(&[]);
    let mut terminal = Terminal::open(&folder, false);
    terminal.press("p = 100\rq = 20\rr = 3\rp + q + r\r");
    terminal.until("123");
    terminal.until(PROMPT);
    terminal.leave();
}
