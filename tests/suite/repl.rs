//! The prompt, through a pseudo-terminal, and Ctrl-C.

use crate::command::{contents, folder};
use crate::library::{ENDLESS, ENDLESS_MODEL};
use rexpect::session::{PtySession, spawn_command};
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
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
        // The limit is only against a hang.
        let mut terminal = Self(spawn_command(command, Some(900_000)).unwrap());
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
    // Tab gives up on a slow computation, so the run is made beforehand.
    terminal.enter("simulate(1, rtol = 1e-9).steps", "");
    terminal.enter("1000 + simul\t1, rto\t1e-9).fin\t.pr\t", "1007");
    terminal.press("critical_delay(");
    terminal.until("critical_delay(P");
    terminal.press("\u{3}");
    terminal.until(PROMPT);
    terminal.leave();
}

#[test]
fn tab_writes_no_file() {
    let folder = folder(&[("keep.svg", "mine")]);
    let mut terminal = Terminal::open(&folder, false);
    terminal.enter("p = plot(sin(u), \"keep.svg\")", "");
    terminal.press("p.\t\u{3}");
    terminal.until(PROMPT);
    terminal.leave();
    assert_eq!(contents(&folder, "keep.svg"), "mine");
}

#[test]
fn a_damaged_history_goes_on() {
    let folder = folder(&[]);
    std::fs::create_dir(folder.path().join("lotka")).unwrap();
    std::fs::write(folder.path().join("lotka/history"), b"#V2\n# caf\xe9\n6*7\n").unwrap();
    let mut terminal = Terminal::open(&folder, false);
    terminal.enter("\u{1b}[A", "42");
    terminal.enter("7*8", "56");
    terminal.leave();
    assert_eq!(contents(&folder, "lotka/history"), "#V2\n# café\n6*7\n7*8\n");
}

#[test]
fn ctrl_c_stops_a_computation_and_keeps_the_workspace() {
    let folder = folder(&[]);
    let mut terminal = Terminal::open(&folder, true);
    terminal.enter(&format!("{ENDLESS_MODEL}; w = 21"), "");
    terminal.press(&format!("{ENDLESS}\r"));
    terminal.until("Ctrl-C stops");
    terminal.press("\u{3}");
    assert!(terminal.until(PROMPT).contains("interrupted"));
    terminal.enter("check 2*w == 42", "\u{1b}[32mok");
    terminal.leave();
}

#[test]
fn ctrl_c_ends_a_script_by_the_signal_and_leaves_no_draft() {
    // The pictures are where the time goes, and drawing one does not poll.
    let pictures = "plot(sin(u), \"a.png\")\n".repeat(2000);
    let folder = folder(&[("m.lotka", &format!("{ENDLESS_MODEL}\n{pictures}{ENDLESS}"))]);
    let mut command = Command::new(env!("CARGO_BIN_EXE_lotka"));
    command.current_dir(folder.path()).args(["--json", "m.lotka", "--report", "r.html"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    lines.next();
    let kill = format!("kill -INT {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    assert!(lines.last().unwrap().unwrap().contains("interrupted"));
    assert_eq!(child.wait().unwrap().signal(), Some(2));
    assert!(contents(&folder, "r.html").contains("interrupted"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 3);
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
