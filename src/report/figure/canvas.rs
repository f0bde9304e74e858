//! What the PNG and the SVG writer share: the canvas on which `plotters` draws.
//!
//! `plotters` draws on whole pixels and does not smooth the edges of polygons. So the canvas has
//! finer pixels than the PNG, each of whose pixels is then the mean of a block of them.

use plotters::prelude::{Color, Polygon, RGBColor};

use super::scene::{Colour, PIXELS_PER_POINT, Position};
use crate::error::Error;

/// The number of the canvas's pixels along the side of one pixel of the PNG or of an image.
pub(super) const OVERSAMPLING: usize = 2;
/// The canvas's pixels to a point.
pub(super) const SCALE: f64 = OVERSAMPLING as f64 * PIXELS_PER_POINT;

/// `(x, y)` on the canvas.
pub(super) type Pixel = (i32, i32);

pub(super) fn pixel([x, y]: Position) -> Pixel {
    ((x * SCALE).round() as i32, (y * SCALE).round() as i32)
}

pub(super) fn pixels(path: &[Position]) -> Vec<Pixel> {
    path.iter().copied().map(pixel).collect()
}

pub(super) fn rgb([red, green, blue]: Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

pub(super) fn polygon(corners: &[Position], colour: Colour) -> Polygon<Pixel> {
    Polygon::new(pixels(corners), rgb(colour).filled())
}

pub(super) fn failure(error: impl std::fmt::Display) -> Error {
    Error::failure(format!("cannot draw the figure: {error}"))
}
