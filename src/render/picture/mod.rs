//! Draws a [`Figure`] in the terminal, as SVG or as PNG.

mod geometry;
mod legend;
mod page;
mod raster;
mod scale;
mod sheet;
mod style;
mod svg;
mod terminal;
#[cfg(test)]
mod tests;

pub use terminal::terminal;

use crate::figure::Figure;

pub fn svg(figure: &Figure) -> String {
    svg::write(&page::draw(figure))
}

pub fn png(figure: &Figure) -> Vec<u8> {
    raster::write(&page::draw(figure))
}
