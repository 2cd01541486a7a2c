//! Values to text, LaTeX, JSON, CSV, pictures and reports.

mod backup;
mod csv;
pub mod diagnostic;
pub mod file;
pub mod json;
pub mod number;
pub mod picture;
pub mod reference;
pub mod report;
mod screen;
pub mod text;

pub use screen::Screen;
