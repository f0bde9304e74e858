//! A target averaged over each cell, which is what estimates are scored against.
//!
//! The integral over a cell is exact along x. Along y, the grid is cut into bands at every height
//! where the integrand may have a jump or a kink, each band is cut into strips, and each strip is
//! integrated by the two-point Gauss-Legendre rule. That rule is exact for cubics.

use ndarray::Array2;

use super::raster::row_edges;
use super::{Component, Layer, Target};
use crate::error::{Error, Result, require};
use crate::space::{Density, Grid, Span, Window};

/// Each row of cells is cut into at least this many strips. More are slower, and more accurate
/// where a curved or slanting edge crosses the side of a cell.
const STRIPS_PER_ROW: f64 = 8.0;
/// A band thinner than this share of a strip is two roundings of one height. It gets no strip, or
/// it would leave a trace of mass in cells that are truly empty.
const ROUNDING: f64 = 1e-9;
/// The grid on which a component's total mass is found. Only its rows add accuracy.
const TOTAL_MASS_COLS: usize = 16;
const TOTAL_MASS_ROWS: usize = 256;

/// What estimates are scored against.
#[derive(Debug, Clone)]
pub(crate) struct Truth {
    pub density: Density,
    /// The cells whose centres lie in the target's marked region, if it marks one.
    pub region: Option<Array2<bool>>,
}

impl Target {
    /// The target's mean over each cell, given that points fall in `window`.
    pub fn density(&self, window: &Window) -> Result<Density> {
        let grid = window.grid();
        let own_grid = Grid::new(self.extent, TOTAL_MASS_COLS, TOTAL_MASS_ROWS)?;
        let corners = self.extent.corners();
        let grid_covers_target = corners.iter().all(|&corner| grid.extent().contains(corner));

        let mut values = Array2::zeros(grid.shape());
        for component in &self.components {
            let masses = component.cell_masses(grid);
            // A component's share is of the whole target, and not of the part that is on the grid.
            let total = if grid_covers_target {
                masses.sum()
            } else {
                component.cell_masses(own_grid).sum()
            };
            require!(
                total.is_normal(),
                "the target, or a component of it, has no mass; \
                 leave a layer with a level above 0 uncovered"
            );
            values.scaled_add(component.share / total, &masses);
        }
        Density::new(window, values)
            .map_err(|_| Error::input("the target has no mass in the window; make the two overlap"))
    }

    pub(crate) fn truth(&self, window: &Window) -> Result<Truth> {
        Ok(Truth {
            density: self.density(window)?,
            region: self.region(window),
        })
    }

    /// The cells of the window that any component marks, or `None` if no layer marks a region.
    fn region(&self, window: &Window) -> Option<Array2<bool>> {
        let union = self
            .components
            .iter()
            .filter_map(|component| component.region(window.grid()))
            .reduce(|a, b| a | b)?;
        Some(union & window.mask())
    }
}

impl Component {
    /// The cells at whose centre a marked layer is on top, or `None` if no layer is marked.
    fn region(&self, grid: Grid) -> Option<Array2<bool>> {
        if !self.layers.iter().any(|layer| layer.is_region) {
            return None;
        }
        let mut region = Array2::from_elem(grid.shape(), false);
        for layer in &self.layers {
            region.zip_mut_with(&layer.shape.cells(grid), |cell, &is_covered| {
                if is_covered {
                    *cell = layer.is_region;
                }
            });
        }
        Some(region)
    }

    /// The integral over each cell, before the component is scaled to its share.
    fn cell_masses(&self, grid: Grid) -> Array2<f64> {
        let mut masses = Array2::zeros(grid.shape());
        let breakpoints = self.breakpoints(grid);
        for (&south, &north) in breakpoints.iter().zip(&breakpoints[1..]) {
            let Some((row, _)) = grid.cell_of([grid.extent().west(), south.midpoint(north)]) else {
                continue;
            };
            let strips = (STRIPS_PER_ROW * (north - south) / grid.cell_height() - ROUNDING).ceil();
            for node in gauss_legendre_nodes(south, north, strips as usize) {
                self.integrate_along_line(grid, node.y, |col, integral| {
                    masses[(row, col)] += node.weight * integral;
                });
            }
        }
        masses
    }

    /// The edges of the bands, from south to north. No band crosses from one row into the next.
    fn breakpoints(&self, grid: Grid) -> Vec<f64> {
        let on_grid = grid.extent().south()..grid.extent().north();
        let of_layers = self.layers.iter().flat_map(Layer::breakpoints);
        let mut breakpoints = row_edges(grid);
        breakpoints.extend(of_layers.filter(|y| on_grid.contains(y)));
        breakpoints.sort_unstable_by(f64::total_cmp);
        breakpoints
    }

    /// Integrates along the horizontal line at `y`. Each piece of the line that shows one layer in
    /// one column is reported to `add`, as its column and its integral.
    fn integrate_along_line(&self, grid: Grid, y: f64, mut add: impl FnMut(usize, f64)) {
        // From the top layer down, each shows in what those above it have left uncovered.
        let mut uncovered: Vec<Span> = vec![[f64::NEG_INFINITY, f64::INFINITY]];
        for layer in self.layers.iter().rev() {
            for span in layer.spans(y) {
                for &gap in &uncovered {
                    for (col, piece) in grid.pieces(intersection(gap, span)) {
                        add(col, layer.level * layer.profile.integral(piece, y));
                    }
                }
                uncovered = difference(&uncovered, span);
            }
        }
    }
}

impl Layer {
    /// Values of y between which both the shape and the profile change gently.
    fn breakpoints(&self) -> Vec<f64> {
        let mut breakpoints = self.shape.corner_heights();
        breakpoints.extend(self.profile.breakpoints());
        breakpoints.extend([self.bounds.south(), self.bounds.north()]);
        breakpoints
    }

    /// The spans of the horizontal line at `y` that the layer covers.
    fn spans(&self, y: f64) -> Vec<Span> {
        if !(self.bounds.south()..self.bounds.north()).contains(&y) {
            return Vec::new();
        }
        let mut spans = self.shape.spans(y);
        for span in &mut spans {
            *span = intersection(*span, [self.bounds.west(), self.bounds.east()]);
        }
        spans.retain(has_length);
        spans
    }
}

/// A node of a quadrature rule along y.
struct Node {
    y: f64,
    weight: f64,
}

/// The two nodes of each of the equal strips of a band. They lie 1 / √3 of a strip's half-height
/// from its middle, and each weighs that half-height.
fn gauss_legendre_nodes(south: f64, north: f64, strips: usize) -> impl Iterator<Item = Node> {
    let half_height = (north - south) / strips as f64 / 2.0;
    let offset = 1.0 / 3f64.sqrt();
    (0..strips).flat_map(move |strip| {
        let middle = 2.0 * strip as f64 + 1.0;
        [middle - offset, middle + offset].map(|half_heights| Node {
            y: south + half_height * half_heights,
            weight: half_height,
        })
    })
}

fn has_length([west, east]: &Span) -> bool {
    west < east
}

/// What two spans share. It has no length if they do not meet.
fn intersection([west, east]: Span, [other_west, other_east]: Span) -> Span {
    [west.max(other_west), east.min(other_east)]
}

/// What is left of `spans` when one span is cut out of them.
fn difference(spans: &[Span], [cut_west, cut_east]: Span) -> Vec<Span> {
    spans
        .iter()
        .flat_map(|&[west, east]| [[west, east.min(cut_west)], [west.max(cut_east), east]])
        .filter(has_length)
        .collect()
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use ndarray::array;

    use super::*;
    use crate::space::Extent;

    /// The region of a target, on a row of four cells of which the last is outside the window.
    fn region(text: &str) -> Option<Array2<bool>> {
        let table = text.parse().unwrap();
        let target = Target::from_table(table, Path::new(""), &toml::Table::new()).unwrap();
        let grid = Grid::new(Extent::UNIT, 4, 1).unwrap();
        let window = Window::new(grid, array![[true, true, true, false]]).unwrap();
        target.truth(&window).unwrap().region
    }

    #[test]
    fn the_region_is_where_a_marked_layer_of_any_component_shows_in_the_window() {
        let text = "
            layer = [{ region = true }, { rectangle = [0, 0, 0.5, 1] }]
            component = [{ share = 0.5, layer = [{ rectangle = [0, 0, 0.25, 1], region = true }] }]
        ";
        assert_eq!(region(text), Some(array![[true, false, true, false]]));
        assert_eq!(region("layer = [{}]"), None);
    }
}
