//! Keeps a file that a person wrote, when `save` is about to replace it.

use crate::language::Export;
use crate::syntax;
use crate::syntax::source::Source;
use crate::syntax::tree::{Binding, NodeKind, StatementKind, Target};
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// What a LaTeX document has, and a saved formula has not.
const DOCUMENT_MARKS: [&str; 5] =
    ["\\documentclass", "\\begin{document}", "\\section", "\\label", "%"];

/// Copies `notes.lotka` to `notes.old.lotka`, or `notes.old2.lotka` and so on, if `content` would
/// lose some of it. No earlier copy is ever replaced.
pub fn keep(path: &Path, content: &Export) -> io::Result<Option<PathBuf>> {
    let (Export::Script(new) | Export::Text(new)) = content else { return Ok(None) };
    let old = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        old => old?,
    };
    let is_spare = |old: String| match content {
        _ if old == *new => true,
        Export::Script(_) => {
            substance(&old).zip(substance(new)).is_some_and(|(old, new)| old.is_subset(&new))
        }
        _ => DOCUMENT_MARKS.iter().all(|mark| !old.contains(mark)),
    };
    if syntax::decode(&old).is_ok_and(is_spare) {
        return Ok(None);
    }
    let ending = path.extension().unwrap_or_default().to_string_lossy();
    let mut copy = path.with_extension(format!("old.{ending}"));
    for count in 2usize.. {
        match File::create_new(&copy) {
            Ok(mut file) => {
                // Not `fs::copy`, which Windows refuses while its target is open.
                file.set_permissions(path.metadata()?.permissions())?;
                file.write_all(&old)?;
                file.sync_all()?;
                break;
            }
            Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
            Err(_) if copy.is_file() && fs::read(&copy).is_ok_and(|same| same == old) => break,
            Err(_) => copy = path.with_extension(format!("old{count}.{ending}")),
        }
    }
    Ok(Some(copy))
}

/// The comments and statements of a script, but for the numbers given to names: to change those is
/// what a model is saved again for. `None` if it is no script.
fn substance(script: &str) -> Option<BTreeSet<String>> {
    let comments = script.lines().filter_map(|line| Some(&line[line.find('#')?..]));
    let mut parts: Vec<String> = comments.map(String::from).collect();
    let binding = |Binding { target, value }: &Binding| {
        let size = if let NodeKind::Negate(size) = &value.kind { size } else { value };
        let formula = if matches!(size.kind, NodeKind::Number(_)) { "" } else { value.span.text() };
        let start = if matches!(target, Target::Initial(_)) { "(0)" } else { "" };
        format!("{}{start} = {formula}", target.name().text)
    };
    for statement in syntax::parse(&Source::new("", script)).ok()? {
        match &statement.kind {
            StatementKind::Comment(_) => {}
            StatementKind::Assign(bindings) => parts.extend(bindings.iter().map(binding)),
            StatementKind::Rate { state, rate, .. } => {
                parts.push(format!("{}' = {}", state.text, rate.span.text()))
            }
            _ => parts.push(statement.span.text().into()),
        }
    }
    Some(parts.into_iter().collect())
}
