//! Writes files whole or not at all: beside their place first, and then renamed into it.

use super::{csv, json, picture};
use crate::eval::{Export, Result};
use crate::syntax::source::Diagnostic;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

/// Why writing stopped: the disk, or the making of what was to be written.
pub enum Failure {
    Io(io::Error),
    Content(Diagnostic),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self::Content(error)
    }
}

pub type Written = std::result::Result<(), Failure>;

/// How `plot` and `save` reach the disk.
pub fn export(path: &Path, content: Export) -> Result<()> {
    write(path, |file| match content {
        Export::Svg(figure) => Ok(file.write_all(picture::svg(figure).as_bytes())?),
        Export::Png(figure) => Ok(file.write_all(&picture::png(figure))?),
        Export::Csv(table) => csv::write(table, file),
        Export::Json(value) => Ok(writeln!(file, "{}", json::value(value)?)?),
        Export::Text(text) => Ok(file.write_all(text.as_bytes())?),
    })
}

fn refusal(path: &Path, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("cannot write {}: {cause}", path.display()))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Refuses a place where no file can be put.
pub fn check(path: &Path) -> Result<()> {
    match path.metadata() {
        Ok(found) if found.is_dir() => Err(refusal(path, "it is a folder")),
        Ok(found) if !found.is_file() => Err(refusal(path, "it is not an ordinary file")),
        Ok(found) if found.permissions().readonly() => Err(refusal(path, "it is read-only")),
        Err(_) if !folder_of(path).is_dir() => {
            Err(refusal(path, format!("there is no folder {}", folder_of(path).display()))
                .help("make it first"))
        }
        _ => Ok(()),
    }
}

pub fn write(path: &Path, content: impl FnOnce(&mut dyn Write) -> Written) -> Result<()> {
    check(path)?;
    // A link keeps pointing at its file.
    let place = path.canonicalize().unwrap_or_else(|_| path.into());
    let attempt = || -> Written {
        let create = |draft: &Path| std::fs::File::create_new(draft);
        let mut draft =
            tempfile::Builder::new().prefix(".lotka").make_in(folder_of(&place), create)?;
        if let Ok(old) = place.metadata() {
            draft.as_file().set_permissions(old.permissions())?;
        }
        let mut buffer = BufWriter::new(draft.as_file_mut());
        content(&mut buffer)?;
        buffer.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?;
        draft.persist(&place).map_err(|failure| failure.error)?;
        Ok(())
    };
    attempt().map_err(|failure| match failure {
        Failure::Content(error) => error,
        Failure::Io(error) if error.kind() == ErrorKind::PermissionDenied => {
            refusal(path, "permission is denied")
        }
        Failure::Io(error) => refusal(path, error),
    })
}
