//! The file of the lines typed at the prompt.

use super::Editor;
use crate::render;
use crate::syntax::source::Diagnostic;
use std::path::PathBuf;

pub struct History {
    path: PathBuf,
    has_warned: bool,
}

impl History {
    /// Gives the editor the earlier lines. A history that cannot be kept is no reason to refuse work.
    pub fn open(editor: &mut Editor) -> Option<Self> {
        let folder =
            |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let state = folder("XDG_STATE_HOME").or_else(|| folder("LOCALAPPDATA"));
        let home = state.or_else(|| Some(folder("HOME")?.join(".local/state")))?.join("lotka");
        let _ = std::fs::create_dir_all(&home);
        let history = Self { path: home.join("history"), has_warned: false };
        history.mend();
        let _ = editor.load_history(&history.path);
        Some(history)
    }

    /// Adds the editor's new lines to the file. The first failure gives a warning.
    pub fn append(&mut self, editor: &mut Editor) -> Option<Diagnostic> {
        self.mend();
        let cause = editor.append_history(&self.path).err()?;
        let message = format!("the history cannot be kept in {}: {cause}", self.path.display());
        let warning = Diagnostic::new(message).help("set XDG_STATE_HOME to another folder");
        (!std::mem::replace(&mut self.has_warned, true)).then_some(warning)
    }

    /// The editor neither reads nor extends a file with a byte that is not UTF-8. Such bytes are
    /// taken for Windows-1252, in which each has a meaning.
    fn mend(&self) {
        let bytes = self.path.is_file().then(|| std::fs::read(&self.path).ok()).flatten();
        let Some(bytes) = bytes.filter(|bytes| str::from_utf8(bytes).is_err()) else { return };
        let mut text = String::new();
        for chunk in bytes.utf8_chunks() {
            text += chunk.valid();
            text += &encoding_rs::WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
        }
        let _ = render::file::write(&self.path, |file| Ok(file.write_all(text.as_bytes())?));
    }
}
