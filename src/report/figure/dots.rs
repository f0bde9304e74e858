//! Draws points as dots into the image of a map. Lengths are in pixels.
//!
//! The dots shrink and fade as they grow many, so that a large sample still shows its density. They
//! are part of the image, so that the size of an SVG does not grow with their number.

use ndarray::Array2;

use super::map_image::overlaps;
use super::scene::{Colour, INK, PAPER};
use crate::space::{Extent, Points};

/// The radius of a dot of mean weight, as a share of the distance between evenly spread points.
/// Such dots cover about a twentieth of the image.
const RADIUS_PER_SPACING: f64 = 0.13;
/// The largest radius of a dot of mean weight, which keeps a small sample from being drawn as discs.
const LARGEST_MEAN_RADIUS: f64 = 2.2;
/// The largest radius of any dot, so that one heavy point does not hide the map.
const LARGEST_RADIUS: f64 = 8.0;
/// No dot is drawn smaller, or it would fall between the centres of the pixels.
const SMALLEST_RADIUS: f64 = 0.7;
/// A dot that should be smaller than this fades in proportion to its area.
const FADING_RADIUS: f64 = 0.5;
/// A little below 1, so that dots on top of each other are darker than one.
const FULL_OPACITY: f64 = 0.9;
/// This many shades look the same as all of them, and compress to half the size.
const SHADES: f64 = 16.0;
/// Dots are white on colours whose [`brightness`] is below this, which is about half of white's.
const DARK_BELOW: u32 = 1250;

struct Dot {
    /// The centre, from the image's top left corner.
    x: f64,
    y: f64,
    radius: f64,
    opacity: f64,
}

impl Dot {
    /// The dot that stands for one of radius `ideal`, which may be too small to draw.
    fn new([x, y]: [f64; 2], ideal: f64) -> Self {
        Self {
            x,
            y,
            radius: ideal.max(SMALLEST_RADIUS),
            opacity: FULL_OPACITY * (ideal / FADING_RADIUS).powi(2).min(1.0),
        }
    }

    /// Lessens the share of each pixel's own colour that shows through the dots.
    fn cover(&self, transparency: &mut Array2<f64>) {
        // The rim is blurred over one pixel.
        let diameter = 2.0 * self.radius + 1.0;
        for (row, _) in overlaps(self.y, diameter) {
            for (col, _) in overlaps(self.x, diameter) {
                let Some(pixel) = transparency.get_mut((row, col)) else {
                    continue;
                };
                let across = col as f64 + 0.5 - self.x;
                let down = row as f64 + 0.5 - self.y;
                let distance = (across.powi(2) + down.powi(2)).sqrt();
                let coverage = (self.radius + 0.5 - distance).clamp(0.0, 1.0);
                *pixel *= 1.0 - self.opacity * coverage;
            }
        }
    }
}

/// Draws a dot for each point into an image of `extent`, with an area in proportion to its weight.
pub(super) fn draw(image: &mut Array2<Colour>, extent: Extent, points: &Points) {
    let (rows, cols) = image.dim();
    let spacing = (image.len() as f64 / points.len() as f64).sqrt();
    let mean_radius = (RADIUS_PER_SPACING * spacing).min(LARGEST_MEAN_RADIUS);
    let mean_weight = points.total_weight() / points.len() as f64;

    let mut transparency = Array2::from_elem(image.dim(), 1.0);
    for ([x, y], weight) in points.iter() {
        let across = (x - extent.west()) / extent.width();
        let up = (y - extent.south()) / extent.height();
        let centre = [across * cols as f64, (1.0 - up) * rows as f64];
        let radius = (mean_radius * (weight / mean_weight).sqrt()).min(LARGEST_RADIUS);
        Dot::new(centre, radius).cover(&mut transparency);
    }
    image.zip_mut_with(&transparency, |pixel, &transparency| {
        *pixel = under_dots(*pixel, transparency);
    });
}

/// The colour of a pixel under dots that contrast with it.
fn under_dots(background: Colour, transparency: f64) -> Colour {
    let is_dark = brightness(background) < DARK_BELOW;
    let dot = if is_dark { PAPER } else { INK };
    let transparency = (SHADES * transparency).round() / SHADES;
    std::array::from_fn(|channel| {
        let from_background = transparency * f64::from(background[channel]);
        let from_dot = (1.0 - transparency) * f64::from(dot[channel]);
        (from_background + from_dot) as u8
    })
}

/// Ten times the luma, with the channels' usual weights rounded to tenths.
fn brightness(colour: Colour) -> u32 {
    let [red, green, blue] = colour.map(u32::from);
    3 * red + 6 * green + blue
}

#[cfg(test)]
mod tests {
    use ndarray::{ArrayView2, s};

    use super::*;

    /// An image with a dot of weight 1 in the north-west, and one of weight 4 in the south-east.
    fn two_dots(background: Colour) -> Array2<Colour> {
        let points = Points::weighted(vec![[0.25, 0.75], [0.75, 0.25]], vec![1.0, 4.0]).unwrap();
        let mut image = Array2::from_elem((40, 40), background);
        draw(&mut image, Extent::UNIT, &points);
        image
    }

    fn ink(image: ArrayView2<Colour>) -> f64 {
        image.iter().map(|&[red, ..]| f64::from(255 - red)).sum()
    }

    #[test]
    fn a_dot_lies_at_its_point_with_an_area_in_proportion_to_its_weight() {
        let image = two_dots(PAPER);
        let light = ink(image.slice(s![5..15, 5..15]));
        let heavy = ink(image.slice(s![25..35, 25..35]));
        assert_eq!(light + heavy, ink(image.view()));
        assert!((3.5..4.5).contains(&(heavy / light)), "{heavy} / {light}");
    }

    #[test]
    fn dots_are_light_on_a_dark_ground() {
        let image = two_dots([0, 0, 0]);
        assert!(brightness(image[(30, 30)]) > DARK_BELOW);
    }
}
