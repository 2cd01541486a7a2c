//! Values to text, LaTeX, JSON, CSV, pictures and reports.

pub mod picture;
