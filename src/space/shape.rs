//! The shapes from which targets and windows are made.

use ndarray::Array2;

use super::{Extent, Grid, Point, Region};
use crate::error::Result;

/// A stretch `[west, east]` of a horizontal line.
pub(crate) type Span = [f64; 2];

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
                radii,
                axis: [cos, sin],
            } => {
                let (x, y) = (point[0] - centre[0], point[1] - centre[1]);
                let (along, across) = (
                    (x * cos + y * sin) / radii[0],
                    (y * cos - x * sin) / radii[1],
                );
                along * along + across * across <= 1.0
            }
            Self::Region(region) => region.contains(point),
        }
    }

    /// The stretches of the horizontal line at `y` that lie inside, from west to east and not overlapping.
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
                let reach = ellipse_reach([*a, *b], [*cos, *sin])[1];
                let height = (y - centre[1]) / reach;
                if height.abs() >= 1.0 {
                    return Vec::new();
                }
                let middle = centre[0] + height * cos * sin * (a * a - b * b) / reach;
                let half = a * b / reach * (1.0 - height * height).sqrt();
                vec![[middle - half, middle + half]]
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
                let [across, up] = ellipse_reach(*radii, *axis);
                Extent::new(x - across, y - up, x + across, y + up)
            }
            Self::Region(region) => Extent::around(region.rings().flatten().copied()),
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
                let reach = ellipse_reach(*radii, *axis)[1];
                (0..=64)
                    .map(|step| {
                        centre[1] + reach * libm::cos(f64::from(step) * std::f64::consts::PI / 64.0)
                    })
                    .collect()
            }
            Self::Region(region) => region.rings().flatten().map(|vertex| vertex[1]).collect(),
        }
    }

    /// The cells whose centres lie inside.
    pub fn cells(&self, grid: Grid) -> Array2<bool> {
        cells_in_spans(grid, |y| self.spans(y))
    }
}

/// Half the width and half the height of an ellipse's bounding box.
fn ellipse_reach([a, b]: [f64; 2], [cos, sin]: [f64; 2]) -> [f64; 2] {
    [libm::hypot(a * cos, b * sin), libm::hypot(a * sin, b * cos)]
}

/// The cells whose centres lie in the spans of their row.
pub(super) fn cells_in_spans(grid: Grid, spans: impl Fn(f64) -> Vec<Span>) -> Array2<bool> {
    let mut cells = Array2::from_elem(grid.shape(), false);
    let first_at_or_after = |x: f64| {
        (((x - grid.extent().west()) / grid.cell_width() - 0.5).ceil() as usize).min(grid.cols())
    };
    for row in 0..grid.rows() {
        for [west, east] in spans(grid.centre((row, 0))[1]) {
            (first_at_or_after(west)..first_at_or_after(east))
                .for_each(|col| cells[(row, col)] = true);
        }
    }
    cells
}
