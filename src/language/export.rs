//! What a question may ask to have written to a file.

use super::doc::Table;
use super::{Result, Value};
use crate::figure::Figure;
use std::path::{Path, PathBuf};

pub enum Export<'a> {
    Svg(&'a Figure),
    Png(&'a Figure),
    Csv(Table<'a>),
    Json(&'a Value),
    /// Statements of lotka.
    Script(&'a str),
    Text(&'a str),
}

/// Writes a file, and tells where the one that it replaces is kept, if it is. The command supplies
/// this, as rendering comes after evaluation.
pub type Write = fn(&Path, Export) -> Result<Option<PathBuf>>;
