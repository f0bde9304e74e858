//! What a length means on cells that are not square.
//!
//! If x and y are known to share a unit, a setting such as `bandwidth` is one length in every
//! direction. Otherwise they may be as unlike as an area and a price, and only the grid relates
//! them. The setting is then a length along x, and spans as many cells along y.

use super::fit::Fit;
use super::problem::Problem;
use crate::io::number::significant;
use crate::space::Grid;

/// Cells count as square if their sides differ by at most this share. No map shows so small a
/// difference, and a grid fitted to a raster's extent often has one.
const SQUARE_TOLERANCE: f64 = 0.01;
const ASPECT_DIGITS: usize = 3;

/// A cell's height over its width, or `None` if it is square.
pub(crate) fn oblong_aspect(grid: Grid) -> Option<f64> {
    let aspect = grid.cell_height() / grid.cell_width();
    ((aspect - 1.0).abs() > SQUARE_TOLERANCE).then_some(aspect)
}

impl Problem {
    /// A cell's height over its width, for measuring lengths. It is 1 unless x and y share a unit.
    pub(super) fn cell_aspect(&self) -> f64 {
        match oblong_aspect(self.grid()) {
            Some(aspect) if self.has_common_unit() => aspect,
            _ => 1.0,
        }
    }
}

impl Fit {
    /// For a method whose setting `key` is a length: warns if it was not the same along x and y.
    pub(super) fn warning_of_uneven_length(self, problem: &Problem, key: &str) -> Self {
        match oblong_aspect(problem.grid()) {
            Some(aspect) if !problem.has_common_unit() => self.with_warning(format!(
                "the cells are not square, and no coordinate system says that x and y share a \
                 unit, so `{key}` is a length along x and {} times as long along y; if they do \
                 share one, use square cells",
                significant(aspect, ASPECT_DIGITS)
            )),
            _ => self,
        }
    }

    /// For a method that counts distance in cells: warns if that distorts true distances.
    pub(super) fn warning_of_oblong_cells(self, problem: &Problem) -> Self {
        match oblong_aspect(problem.grid()) {
            Some(aspect) if problem.has_common_unit() => self.with_warning(format!(
                "the cells are not square, and this method counts distance in cells, so its \
                 smoothing reaches {} times as far along y as along x; use square cells",
                significant(aspect, ASPECT_DIGITS)
            )),
            _ => self,
        }
    }
}
