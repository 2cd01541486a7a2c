//! Writes files whole or not at all: beside their place first, and then renamed into it.

use super::{backup, csv, json, picture};
use crate::language::{Export, Result};
use crate::syntax::source::Diagnostic;
use std::fs::{File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// The longest chain of symbolic links that is followed, as in Linux.
const MAX_LINKS: usize = 40;

/// Why writing stopped: the disk, or the making of what was to be written.
pub enum WriteError {
    Io(io::Error),
    Content(Diagnostic),
}

impl From<io::Error> for WriteError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<Diagnostic> for WriteError {
    fn from(error: Diagnostic) -> Self {
        Self::Content(error)
    }
}

pub type Written = std::result::Result<(), WriteError>;

/// How `plot` and `save` reach the disk. Gives the name under which the old file is kept, if it is.
pub fn export(path: &Path, content: Export) -> Result<Option<PathBuf>> {
    let kept = match Target::of(path)? {
        Target::File(_) => backup::keep(path, &content).map_err(|cause| {
            refusal(path, format!("the old file cannot be kept: {cause}"))
                .help("choose another name")
        })?,
        _ => None,
    };
    write(path, |file| match content {
        Export::Svg(figure) => Ok(file.write_all(picture::svg(figure).as_bytes())?),
        Export::Png(figure) => Ok(file.write_all(&picture::png(figure))?),
        Export::Csv(table) => csv::write(table, file),
        Export::Json(value) => Ok(writeln!(file, "{}", json::value(value)?)?),
        Export::Script(text) | Export::Text(text) => Ok(file.write_all(text.as_bytes())?),
    })?;
    Ok(kept)
}

fn refusal(path: &Path, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("cannot write {}: {cause}", path.display()))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Where a name leads.
enum Target {
    /// A place for an ordinary file, at the end of any symbolic links.
    File(PathBuf),
    /// This program's own output or error stream.
    Stream(File),
    /// A device, or a file that is open in this program, as `/dev/fd/3` names it.
    Device,
}

impl Target {
    fn of(path: &Path) -> Result<Self> {
        let found = path.metadata().ok();
        if let Some(stream) = found.as_ref().and_then(system::own_stream) {
            return Ok(Self::Stream(stream));
        }
        let links = || {
            let next = |link: &PathBuf| Some(folder_of(link).join(link.read_link().ok()?));
            std::iter::successors(Some(path.to_owned()), next).take(MAX_LINKS + 1)
        };
        let is_descriptor = links().any(|link| system::lists_descriptors(folder_of(&link)));
        let place = links().last().unwrap_or_else(|| path.into());
        match found {
            Some(found) if found.is_dir() => Err(refusal(path, "it is a folder")),
            Some(found) if is_descriptor || system::is_device(&found) => Ok(Self::Device),
            Some(found) if !found.is_file() => Err(refusal(path, "it is not an ordinary file")),
            Some(found) if found.permissions().readonly() => Err(refusal(path, "it is read-only")),
            None if place.is_symlink() => Err(refusal(path, "its links go in a circle")),
            None if !folder_of(&place).is_dir() => {
                Err(refusal(path, format!("there is no folder {}", folder_of(&place).display()))
                    .help("make it first"))
            }
            _ => Ok(Self::File(place)),
        }
    }
}

/// Refuses a place where no file can be put.
pub fn check(path: &Path) -> Result<()> {
    Target::of(path).map(drop)
}

pub fn write(path: &Path, content: impl FnOnce(&mut dyn Write) -> Written) -> Result<()> {
    let written = match Target::of(path)? {
        Target::File(place) => replace(&place, content),
        Target::Stream(stream) => fill(&stream, content),
        Target::Device => {
            let device = File::options().append(true).open(path);
            device.map_err(WriteError::Io).and_then(|device| fill(&device, content))
        }
    };
    written.map_err(|failure| match failure {
        WriteError::Content(error) => error,
        WriteError::Io(error) if error.kind() == ErrorKind::PermissionDenied => {
            refusal(path, "permission is denied")
        }
        WriteError::Io(error) => refusal(path, error),
    })
}

fn fill(file: &File, content: impl FnOnce(&mut dyn Write) -> Written) -> Written {
    let mut buffer = BufWriter::new(file);
    content(&mut buffer)?;
    Ok(buffer.flush()?)
}

fn replace(place: &Path, content: impl FnOnce(&mut dyn Write) -> Written) -> Written {
    let create = |draft: &Path| File::create_new(draft);
    let draft = tempfile::Builder::new().prefix(".lotka").make_in(folder_of(place), create)?;
    if let Ok(old) = place.metadata() {
        draft.as_file().set_permissions(old.permissions())?;
    }
    fill(draft.as_file(), content)?;
    draft.as_file().sync_all()?;
    draft.persist(place).map_err(|failure| failure.error)?;
    Ok(())
}

#[cfg(unix)]
mod system {
    use super::{File, Metadata, Path, io};
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    /// Standard output or error, if it is this file. Opened anew, the file would have a position
    /// of its own, and later output would overwrite what is saved.
    pub fn own_stream(file: &Metadata) -> Option<File> {
        let streams =
            [io::stdout().as_fd(), io::stderr().as_fd()].map(|fd| fd.try_clone_to_owned());
        let is_same = |own: Metadata| (own.dev(), own.ino()) == (file.dev(), file.ino());
        streams.into_iter().flatten().map(File::from).find(|own| own.metadata().is_ok_and(is_same))
    }

    pub fn is_device(file: &Metadata) -> bool {
        file.file_type().is_char_device()
    }

    pub fn lists_descriptors(folder: &Path) -> bool {
        let real = |folder: &Path| folder.canonicalize().ok();
        real(folder).is_some_and(|folder| Some(folder) == real(Path::new("/dev/fd")))
    }
}

#[cfg(not(unix))]
mod system {
    use super::{File, Metadata, Path};

    pub fn own_stream(_: &Metadata) -> Option<File> {
        None
    }

    pub fn is_device(_: &Metadata) -> bool {
        false
    }

    pub fn lists_descriptors(_: &Path) -> bool {
        false
    }
}
