//! A map: a density or plain ground, with points and outlines over it.

use ndarray::Array2;

use super::axis::{Axis, Range};
use super::colour::ColourScale;
use super::scene::{Colour, Frame, INK, PAPER, Place, Scene};
use super::sheet::Key;
use crate::space::{Point, Points, Region, Window};
use crate::spec::Scale;

const OUTSIDE: Colour = [222, 222, 222];

pub(crate) struct Map<'a> {
    pub window: &'a Window,
    pub axes: [String; 2],
    pub density: Option<&'a Array2<f64>>,
    /// Shown where there is no density: three channels as colours, or else the first from white to black.
    pub backdrop: &'a [Array2<f64>],
    pub points: Option<Points>,
    pub outlines: Vec<(Outline, Region)>,
}

/// What an outline stands for, which decides how it looks.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outline {
    TrueRegion,
    Region,
    Contour,
}

impl Outline {
    pub(super) fn key(self) -> Key {
        let (name, colour) = match self {
            Self::TrueRegion => ("True region", INK),
            Self::Region => ("Estimated region", [213, 94, 0]),
            Self::Contour => ("Contours of the estimate", [0, 114, 178]),
        };
        Key {
            name: name.into(),
            colour,
            has_line: true,
            is_dashed: self == Self::TrueRegion,
            marker: None,
        }
    }
}

impl Map<'_> {
    /// The width and height in points, at true aspect unless the cells show that x and y have unlike units.
    pub(super) fn size(&self, zoom: f64) -> Place {
        let grid = self.window.grid();
        let has_like_units = (0.25..=4.0).contains(&(grid.cell_height() / grid.cell_width()));
        let aspect = if has_like_units {
            grid.extent().height() / grid.extent().width()
        } else {
            grid.rows() as f64 / grid.cols() as f64
        };
        let width = zoom * (240.0 / aspect.sqrt()).min(420.0).min(420.0 / aspect);
        // Even lengths put the edges on whole pixels.
        [width, width * aspect].map(|length| (length / 2.0).round().max(1.0) * 2.0)
    }

    pub(super) fn axes(&self, [width, height]: Place) -> [Axis; 2] {
        let extent = self.window.grid().extent();
        let axis = |low, high, label, length, is_upright| {
            Axis::new(
                Range {
                    low,
                    high,
                    scale: Scale::Linear,
                },
                label,
                length,
                is_upright,
                Vec::new(),
            )
        };
        [
            axis(extent.west(), extent.east(), &self.axes[0], width, false),
            axis(extent.south(), extent.north(), &self.axes[1], height, true),
        ]
    }

    /// The density in each cell of the window, relative to the uniform one.
    pub(super) fn values(&self) -> Option<Vec<f64>> {
        let cells = self
            .density?
            .iter()
            .zip(self.window.mask())
            .filter(|(_, inside)| **inside);
        Some(cells.map(|(value, _)| value * self.window.area()).collect())
    }

    /// Where a point is, as shares of the width and the height.
    fn shares(&self, [x, y]: Point) -> [f64; 2] {
        let extent = self.window.grid().extent();
        [
            (x - extent.west()) / extent.width(),
            (y - extent.south()) / extent.height(),
        ]
    }

    pub(super) fn draw(&self, scene: &mut Scene, frame: Frame, colours: Option<&ColourScale>) {
        let mut image = self.ground(frame.pixels(), colours);
        if let Some(points) = &self.points {
            self.scatter(&mut image, points);
        }
        scene.images.push(([frame.left, frame.top], image));
        for (outline, region) in &self.outlines {
            let place = |&point: &Point| {
                let [across, up] = self.shares(point).map(|share| share.clamp(0.0, 1.0));
                frame.at(across, up)
            };
            let key = outline.key();
            for ring in region.rings() {
                let places: Vec<Place> = ring.iter().chain(ring.first()).map(place).collect();
                // A pale line beneath keeps the outline visible on any colour.
                if self.density.is_some() {
                    scene.line(&places[..], 2.0, PAPER);
                }
                key.draw_line(
                    scene,
                    &places,
                    if *outline == Outline::Region {
                        1.4
                    } else {
                        1.0
                    },
                );
            }
        }
    }

    fn ground(
        &self,
        (rows, cols): (usize, usize),
        colours: Option<&ColourScale>,
    ) -> Array2<Colour> {
        let (mask, area) = (self.window.mask(), self.window.area());
        let (down, across) = (
            mask.nrows() as f64 / rows as f64,
            mask.ncols() as f64 / cols as f64,
        );
        let range = self
            .backdrop
            .iter()
            .take(if self.backdrop.len() == 3 { 3 } else { 1 })
            .flatten();
        let [low, high] = range.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &value| {
            [low.min(value), high.max(value)]
        });
        let shade = |value: f64| (255.0 * (value - low) / (high - low)) as u8;
        let backdrop = |cell: (usize, usize)| match self.backdrop {
            [] => PAPER,
            [first, ..] if first[cell].is_nan() => OUTSIDE,
            [red, green, blue] => [red, green, blue].map(|channel| shade(channel[cell])),
            [first, ..] => [255 - shade(first[cell]); 3],
        };
        Array2::from_shape_fn((rows, cols), |(row, col)| {
            let (y, x) = ((row as f64 + 0.5) * down, (col as f64 + 0.5) * across);
            if !mask[(y as usize, x as usize)] {
                return OUTSIDE;
            }
            let Some((density, colours)) = self.density.zip(colours) else {
                return backdrop((y as usize, x as usize));
            };
            // The mean over a box. A box of one cell interpolates for contours; one of a pixel keeps cells crisp.
            let side = |pixel: f64| {
                if colours.bands.is_some() {
                    pixel.max(1.0)
                } else if pixel > 1.0 {
                    pixel
                } else {
                    1e-3
                }
            };
            let (mut sum, mut weight) = (0.0, 0.0);
            for (i, tall) in overlaps(y, side(down)) {
                for (j, wide) in
                    overlaps(x, side(across)).filter(|(j, _)| mask.get((i, *j)) == Some(&true))
                {
                    sum += tall * wide * density[(i, j)];
                    weight += tall * wide;
                }
            }
            colours.colour(area * sum / weight)
        })
    }

    /// Draws dots that shrink and fade as they grow many, with areas in proportion to their weights.
    fn scatter(&self, image: &mut Array2<Colour>, points: &Points) {
        let (rows, cols) = image.dim();
        let usual = (0.13 * (image.len() as f64 / points.len() as f64).sqrt()).min(2.2);
        let mean_weight = points.total_weight() / points.len() as f64;
        let mut clear = Array2::from_elem(image.dim(), 1.0);
        for (point, weight) in points.iter() {
            let wanted = (usual * (weight / mean_weight).sqrt()).min(8.0);
            let (radius, opacity) = (wanted.max(0.7), 0.9 * (wanted / 0.5).powi(2).min(1.0));
            let [across, up] = self.shares(point);
            let (x, y) = (across * cols as f64, (1.0 - up) * rows as f64);
            for (row, _) in overlaps(y, 2.0 * radius + 1.0).filter(|(row, _)| *row < rows) {
                for (col, _) in overlaps(x, 2.0 * radius + 1.0).filter(|(col, _)| *col < cols) {
                    let distance =
                        ((col as f64 + 0.5 - x).powi(2) + (row as f64 + 0.5 - y).powi(2)).sqrt();
                    clear[(row, col)] *= 1.0 - opacity * (radius + 0.5 - distance).clamp(0.0, 1.0);
                }
            }
        }
        image.zip_mut_with(&clear, |pixel, &clear: &f64| {
            let is_dark =
                3 * u32::from(pixel[0]) + 6 * u32::from(pixel[1]) + u32::from(pixel[2]) < 1250;
            // Sixteen shades look the same as all of them, and compress to half the size.
            let (dot, clear) = (
                if is_dark { PAPER } else { INK },
                (16.0 * clear).round() / 16.0,
            );
            *pixel = [0, 1, 2].map(|channel| {
                (clear * f64::from(pixel[channel]) + (1.0 - clear) * f64::from(dot[channel])) as u8
            });
        });
    }
}

/// The unit intervals that an interval round `centre` meets, with the length of each overlap.
fn overlaps(centre: f64, length: f64) -> impl Iterator<Item = (usize, f64)> {
    let (low, high) = (centre - length / 2.0, centre + length / 2.0);
    (low as usize..high.ceil() as usize)
        .map(move |index| (index, high.min(index as f64 + 1.0) - low.max(index as f64)))
}
