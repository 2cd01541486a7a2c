//! Where text is shown.

use colored::ColoredString;

#[derive(Clone, Copy)]
pub struct Screen {
    /// The columns that a line may fill.
    pub width: usize,
    pub coloured: bool,
}

impl Screen {
    /// A file, a pipe or another program.
    pub const PLAIN: Self = Self { width: 100, coloured: false };

    pub fn paint<'a>(self, text: &'a str, style: impl FnOnce(&'a str) -> ColoredString) -> String {
        if self.coloured { style(text).to_string() } else { text.to_owned() }
    }
}
