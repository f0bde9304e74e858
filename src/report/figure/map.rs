//! A map: a density or a backdrop, with points and outlines over it.

use std::ops::RangeInclusive;

use ndarray::Array2;

use super::axis::{Axes, Axis, Side};
use super::colour::ColourScale;
use super::legend::{LegendEntry, LineType};
use super::range::Range;
use super::scene::{Colour, Frame, INK, PAPER, Position, Scene, Size, round_to_pixels};
use super::{dots, map_image};
use crate::space::{Point, Points, Region, Window};

/// The side of a square map. Maps of other shapes have the same area, up to [`LONGEST_SIDE`].
const SQUARE_SIDE: f64 = 240.0;
const LONGEST_SIDE: f64 = 420.0;
/// The shortest length that is a whole number of pixels.
const SHORTEST_SIDE: f64 = 2.0;
/// If the ratio of a cell's height to its width is outside this, x and y are taken to have unlike
/// units, such as years and metres.
const LIKE_UNITS: RangeInclusive<f64> = 0.25..=4.0;
/// The width of the pale line under an outline, which keeps it visible on any colour.
const HALO_WIDTH: f64 = 2.0;

/// Two of the colours of Okabe and Ito, which are safe for colour blindness.
const VERMILION: Colour = [213, 94, 0];
const BLUE: Colour = [0, 114, 178];

pub(crate) struct Map<'a> {
    pub window: &'a Window,
    /// The labels of x and of y.
    pub axes: [String; 2],
    /// Whether y is drawn running down, as in an image.
    pub y_down: bool,
    pub density: Option<&'a Array2<f64>>,
    /// Shown if there is no density: three channels as colours, or else the first from white to
    /// black.
    pub backdrop: &'a [Array2<f64>],
    pub points: Option<Points>,
    pub outlines: Vec<(Outline, Region)>,
}

/// What an outline stands for, which decides how it looks.
#[derive(Clone, Copy)]
pub(crate) enum Outline {
    TrueRegion,
    Region,
    Contour,
}

impl Outline {
    fn legend_entry(self) -> LegendEntry {
        let (name, colour, line_type) = match self {
            Self::TrueRegion => ("True region", INK, LineType::Dashed),
            Self::Region => ("Estimated region", VERMILION, LineType::Solid),
            Self::Contour => ("Contours of the estimate", BLUE, LineType::Solid),
        };
        LegendEntry {
            name: name.into(),
            colour,
            line_type,
            marker: None,
        }
    }

    /// The estimated region is the subject of its map, so its line is the heaviest.
    fn width(self) -> f64 {
        match self {
            Self::Region => 1.4,
            Self::TrueRegion | Self::Contour => 1.0,
        }
    }
}

impl Map<'_> {
    pub(super) fn size(&self, zoom: f64) -> Size {
        let aspect = self.aspect();
        let unzoomed_width = (SQUARE_SIDE / aspect.sqrt())
            .min(LONGEST_SIDE)
            .min(LONGEST_SIDE / aspect);
        let width = zoom * unzoomed_width;
        Size {
            width: round_to_pixels(width).max(SHORTEST_SIDE),
            height: round_to_pixels(width * aspect).max(SHORTEST_SIDE),
        }
    }

    /// The height over the width. It is true to the ground, unless x and y have unlike units, in
    /// which case the cells are drawn square.
    pub fn aspect(&self) -> f64 {
        let grid = self.window.grid();
        if LIKE_UNITS.contains(&(grid.cell_height() / grid.cell_width())) {
            grid.extent().height() / grid.extent().width()
        } else {
            grid.rows() as f64 / grid.cols() as f64
        }
    }

    pub(super) fn axes(&self, size: Size) -> Axes {
        let extent = self.window.grid().extent();
        let x_range = Range::linear(extent.west(), extent.east());
        let y_range = Range::linear(extent.south(), extent.north());
        let [x_label, y_label] = &self.axes;
        let mut y = Axis::new(Side::Left, y_range, y_label, size.height);
        for tick in &mut y.ticks {
            tick.share = self.height_of(tick.share);
        }
        Axes {
            x: Axis::new(Side::Bottom, x_range, x_label, size.width),
            y,
        }
    }

    /// How far up the frame a share of the range of y is drawn.
    fn height_of(&self, share: f64) -> f64 {
        if self.y_down { 1.0 - share } else { share }
    }

    /// The density in each cell of the window, relative to the uniform density.
    pub(super) fn relative_densities(&self) -> Option<Vec<f64>> {
        let area = self.window.area();
        let cells = self.density?.iter().zip(self.window.mask());
        let inside = cells.filter(|&(_, &is_inside)| is_inside);
        Some(inside.map(|(density, _)| density * area).collect())
    }

    pub(super) fn legend_entries(&self) -> Vec<LegendEntry> {
        self.outlines
            .iter()
            .map(|(outline, _)| outline.legend_entry())
            .collect()
    }

    pub(super) fn draw(&self, scene: &mut Scene, frame: Frame, scale: Option<&ColourScale>) {
        let shape = scene.map_shape(frame);
        let image = match (self.density, scale) {
            (Some(density), Some(scale)) => {
                map_image::of_density(self.window, density, scale, shape)
            }
            _ => map_image::of_channels(self.window, self.backdrop, shape),
        };
        self.draw_over(scene, frame, image);
    }

    /// Draws an image of the cells, and the points and outlines over it.
    pub(super) fn draw_over(&self, scene: &mut Scene, frame: Frame, mut image: Array2<Colour>) {
        if let Some(points) = &self.points {
            dots::draw(&mut image, self.window.grid().extent(), points);
        }
        if self.y_down {
            image.invert_axis(ndarray::Axis(0));
        }
        scene.image(frame, image.as_standard_layout().into_owned());
        for (outline, region) in &self.outlines {
            self.draw_outline(scene, frame, *outline, region);
        }
    }

    fn draw_outline(&self, scene: &mut Scene, frame: Frame, outline: Outline, region: &Region) {
        let entry = outline.legend_entry();
        for ring in region.rings() {
            let closed = ring.iter().chain(ring.first());
            let path: Vec<Position> = closed.map(|&point| self.position(frame, point)).collect();
            if self.density.is_some() {
                scene.line(path.as_slice(), HALO_WIDTH, PAPER);
            }
            entry.draw_line(scene, &path, outline.width());
        }
    }

    /// Where a point is drawn. One that is off the map is put on the frame.
    fn position(&self, frame: Frame, [x, y]: Point) -> Position {
        let extent = self.window.grid().extent();
        let across = (x - extent.west()) / extent.width();
        let up = (y - extent.south()) / extent.height();
        frame.at(across.clamp(0.0, 1.0), self.height_of(up.clamp(0.0, 1.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::{Extent, Grid, Polygon};

    /// A window of 40 by 10 cells.
    fn window(width: f64, height: f64) -> Window {
        let extent = Extent::new(0.0, 0.0, width, height).unwrap();
        Window::full(Grid::new(extent, 40, 10).unwrap())
    }

    fn blank(window: &Window) -> Map<'_> {
        Map {
            window,
            axes: ["x".into(), "y".into()],
            y_down: false,
            density: None,
            backdrop: &[],
            points: None,
            outlines: Vec::new(),
        }
    }

    #[test]
    fn a_map_is_true_to_the_ground_unless_its_axes_have_unlike_units() {
        let ground = blank(&window(9.0, 4.0)).size(1.0);
        assert_eq!([ground.width, ground.height], [360.0, 160.0]);
        let unlike = blank(&window(1.0, 1000.0)).size(2.0);
        assert_eq!([unlike.width, unlike.height], [840.0, 210.0]);
    }

    #[test]
    fn densities_are_shown_relative_to_the_uniform_one() {
        let window = window(40.0, 10.0);
        let density = Array2::from_elem((10, 40), 1.0 / 400.0);
        let mut map = blank(&window);
        map.density = Some(&density);
        assert_eq!(map.relative_densities(), Some(vec![1.0; 400]));
    }

    #[test]
    fn an_outline_is_closed_and_has_north_at_the_top() {
        let window = window(8.0, 4.0);
        let triangle = Polygon::new(vec![[0.0, 0.0], [8.0, 0.0], [2.0, 3.0]], Vec::new());
        let region = Region {
            polygons: vec![triangle.unwrap()],
        };
        let mut map = blank(&window);
        map.outlines.push((Outline::Region, region));
        let frame = Frame {
            left: 0.0,
            top: 0.0,
            width: 8.0,
            height: 4.0,
        };
        let mut scene = Scene::default();
        map.draw(&mut scene, frame, None);
        let path = [[0.0, 4.0], [8.0, 4.0], [2.0, 1.0], [0.0, 4.0]];
        assert_eq!(scene.paths(VERMILION), [path]);

        map.y_down = true;
        let mut scene = Scene::default();
        map.draw(&mut scene, frame, None);
        assert_eq!(scene.paths(VERMILION), [path.map(|[x, y]| [x, 4.0 - y])]);
    }
}
