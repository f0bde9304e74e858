//! The shapes from which targets and windows are made.

use std::f64::consts::PI;

use ndarray::Array2;

use super::{Extent, Grid, Point, Region, Span};
use crate::error::Result;

/// The slices into which an ellipse is cut, so that its edge is almost straight across each.
const ELLIPSE_SLICES: u32 = 64;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Shape {
    Rectangle(Extent),
    /// `axis` is the unit vector along the first radius.
    Ellipse {
        centre: Point,
        radii: [f64; 2],
        axis: [f64; 2],
    },
    Region(Region),
}

impl Shape {
    pub fn contains(&self, point: Point) -> bool {
        match self {
            Self::Rectangle(extent) => extent.contains(point),
            Self::Ellipse {
                centre,
                radii: [a, b],
                axis: [cos, sin],
            } => {
                let x = point[0] - centre[0];
                let y = point[1] - centre[1];
                let along = (x * cos + y * sin) / a;
                let across = (y * cos - x * sin) / b;
                along * along + across * across <= 1.0
            }
            Self::Region(region) => region.contains(point),
        }
    }

    /// The stretches of the horizontal line at `y` that lie inside, from west to east and not
    /// overlapping.
    pub fn spans(&self, y: f64) -> Vec<Span> {
        match self {
            Self::Rectangle(extent) if (extent.south()..extent.north()).contains(&y) => {
                vec![[extent.west(), extent.east()]]
            }
            Self::Rectangle(_) => Vec::new(),
            Self::Ellipse {
                centre,
                radii: [a, b],
                axis: [cos, sin],
            } => {
                let [_, half_height] = ellipse_half_sides([*a, *b], [*cos, *sin]);
                // From -1 at the bottom of the ellipse to 1 at its top.
                let height = (y - centre[1]) / half_height;
                if height.abs() >= 1.0 {
                    return Vec::new();
                }
                // A tilted ellipse is an upright one of the same height and area, sheared along x.
                let middle = centre[0] + height * cos * sin * (a * a - b * b) / half_height;
                let half_chord = a * b / half_height * (1.0 - height * height).sqrt();
                vec![[middle - half_chord, middle + half_chord]]
            }
            Self::Region(region) => region.spans(y),
        }
    }

    /// The smallest extent round the shape. Fails if the shape has no area.
    pub fn bounds(&self) -> Result<Extent> {
        match self {
            Self::Rectangle(extent) => Ok(*extent),
            Self::Ellipse {
                centre: [x, y],
                radii,
                axis,
            } => {
                let [across, up] = ellipse_half_sides(*radii, *axis);
                Extent::new(x - across, y - up, x + across, y + up)
            }
            Self::Region(region) => Extent::around(region.vertices()),
        }
    }

    /// Heights between which the spans change almost linearly.
    pub fn corner_heights(&self) -> Vec<f64> {
        match self {
            Self::Rectangle(extent) => vec![extent.south(), extent.north()],
            Self::Ellipse {
                centre,
                radii,
                axis,
            } => {
                let [_, half_height] = ellipse_half_sides(*radii, *axis);
                // Equal steps of angle crowd the heights at the top and bottom, where spans change
                // fastest.
                (0..=ELLIPSE_SLICES)
                    .map(|step| f64::from(step) * PI / f64::from(ELLIPSE_SLICES))
                    .map(|angle| centre[1] + half_height * libm::cos(angle))
                    .collect()
            }
            Self::Region(region) => region.vertices().map(|[_, y]| y).collect(),
        }
    }

    /// The cells whose centres lie inside.
    pub fn cells(&self, grid: Grid) -> Array2<bool> {
        grid.cells_in_spans(|y| self.spans(y))
    }
}

/// Half the width and half the height of an ellipse's bounding box.
fn ellipse_half_sides([a, b]: [f64; 2], [cos, sin]: [f64; 2]) -> [f64; 2] {
    [libm::hypot(a * cos, b * sin), libm::hypot(a * sin, b * cos)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spans_of_a_tilted_ellipse_hold_the_points_inside_it() {
        let ellipse = Shape::Ellipse {
            centre: [0.5, 0.45],
            radii: [0.4, 0.15],
            axis: [0.8, 0.6],
        };
        let grid = Grid::new(Extent::UNIT, 31, 29).unwrap();
        let inside =
            Array2::from_shape_fn(grid.shape(), |cell| ellipse.contains(grid.centre(cell)));
        assert_eq!(ellipse.cells(grid), inside);
    }
}
