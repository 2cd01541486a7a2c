//! Values to text, LaTeX, JSON, CSV, pictures and reports.

pub mod json;
pub mod picture;
pub mod text;
