//! A probability density that is constant on each cell.

use ndarray::Array2;

use super::{Grid, Point, Window};
use crate::error::{Error, Result};

/// A density per unit area: non-negative, 0 outside its window, and integrating to 1.
#[derive(Debug, Clone, PartialEq)]
pub struct Density {
    grid: Grid,
    values: Array2<f64>,
}

impl Density {
    /// The density on `window` that is proportional to `values`. Cells outside the window are
    /// ignored.
    ///
    /// Fails if the shape is not the grid's, if a value inside is negative or not finite, or if all
    /// are 0.
    pub fn new(window: &Window, mut values: Array2<f64>) -> Result<Self> {
        let grid = window.grid();
        if values.dim() != grid.shape() {
            return Err(Error::failure(format!(
                "the density's (rows, columns) are {:?}; the grid needs {:?}",
                values.dim(),
                grid.shape()
            )));
        }
        if !values.is_standard_layout() {
            values = values.as_standard_layout().into_owned();
        }
        values.zip_mut_with(window.mask(), |value, &inside| {
            *value = if inside { *value } else { 0.0 }
        });
        if let Some(index) = values
            .iter()
            .position(|value| !(0.0..f64::INFINITY).contains(value))
        {
            let row = index / grid.cols();
            let col = index % grid.cols();
            return Err(Error::failure(format!(
                "the density is {} in row {row}, column {col}; it must be finite and not \
                 negative",
                values[(row, col)]
            )));
        }
        let integral = values.sum() * grid.cell_area();
        if !integral.is_normal() {
            return Err(Error::failure(format!(
                "the density's mass in the window is {integral}; it must be positive"
            )));
        }
        values /= integral;
        Ok(Self { grid, values })
    }

    /// Takes back the values of a density, to the last bit.
    pub(crate) fn restore(grid: Grid, values: Array2<f64>) -> Self {
        Self { grid, values }
    }

    /// The grid.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// The density in the cell that holds a point, and 0 beyond the grid.
    pub fn at(&self, point: Point) -> f64 {
        let cell = self.grid.cell_of(point);
        cell.map_or(0.0, |cell| self.values[cell])
    }

    /// The density in each cell, `[row][col]` with row 0 in the north.
    pub fn values(&self) -> &Array2<f64> {
        &self.values
    }
}
