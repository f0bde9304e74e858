//! Values on a grid of their own.

use ndarray::Array2;

use super::{Extent, Grid};
use crate::error::Result;

/// One value for each cell of a grid. NaN marks a cell with no data.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Raster {
    grid: Grid,
    values: Array2<f64>,
}

impl Raster {
    /// Spreads the values over `extent`. Fails if there are none, or more than a grid may have.
    pub fn new(extent: Extent, values: Array2<f64>) -> Result<Self> {
        let grid = Grid::new(extent, values.ncols(), values.nrows())?;
        Ok(Self { grid, values })
    }

    pub fn grid(&self) -> Grid {
        self.grid
    }

    pub fn values(&self) -> &Array2<f64> {
        &self.values
    }

    pub fn into_values(self) -> Array2<f64> {
        self.values
    }
}
