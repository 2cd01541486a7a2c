//! Draws a [`Figure`] in the terminal, as SVG or as PNG.

mod geometry;
mod legend;
mod page;
mod scale;
mod sheet;
mod style;
mod terminal;
#[cfg(test)]
mod tests;

pub use terminal::terminal;

use crate::figure::Figure;
use sheet::Medium;

pub fn svg(figure: &Figure) -> String {
    page::draw(figure, Medium::Vector).svg()
}

pub fn png(figure: &Figure) -> Vec<u8> {
    page::draw(figure, Medium::Pixels).png()
}
