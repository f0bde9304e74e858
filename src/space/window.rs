//! The cells of a grid where events can occur.

use ndarray::Array2;

use super::{Grid, Point, Points};
use crate::error::{Result, require};

/// A grid, and which of its cells may hold mass. At least one does.
#[derive(Debug, Clone, PartialEq)]
pub struct Window {
    grid: Grid,
    mask: Array2<bool>,
    cells: usize,
}

impl Window {
    /// Every cell of the grid.
    pub fn full(grid: Grid) -> Self {
        Self {
            grid,
            mask: Array2::from_elem(grid.shape(), true),
            cells: grid.rows() * grid.cols(),
        }
    }

    /// The cells where `mask` is true. Fails if it has another shape than the grid, or no true
    /// cell.
    pub fn new(grid: Grid, mask: Array2<bool>) -> Result<Self> {
        require!(
            mask.dim() == grid.shape(),
            "the mask's shape is {:?}; the grid needs {:?}",
            mask.dim(),
            grid.shape()
        );
        let cells = mask.iter().filter(|&&inside| inside).count();
        require!(
            cells > 0,
            "the window holds no cell centre of the grid over {}; check its coordinates, or use \
             smaller cells",
            grid.extent()
        );
        Ok(Self {
            grid,
            mask: mask.as_standard_layout().into_owned(),
            cells,
        })
    }

    /// The grid.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// True for the cells inside.
    pub fn mask(&self) -> &Array2<bool> {
        &self.mask
    }

    /// The number of cells inside.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// The area of the cells inside.
    pub fn area(&self) -> f64 {
        self.cells as f64 * self.grid.cell_area()
    }

    /// The `(row, col)` that holds the point, if that cell is inside.
    pub fn cell_of(&self, point: Point) -> Option<(usize, usize)> {
        self.grid.cell_of(point).filter(|&cell| self.mask[cell])
    }

    /// The weight of the points in each cell. Points outside the window are not counted.
    pub fn counts(&self, points: &Points) -> Array2<f64> {
        let mut counts = Array2::zeros(self.grid.shape());
        for (point, weight) in points.iter() {
            if let Some(cell) = self.cell_of(point) {
                counts[cell] += weight;
            }
        }
        counts
    }

    /// The points inside. Fails if there are none.
    pub(crate) fn keep(&self, points: &Points) -> Result<Points> {
        self.require_some(points)?;
        let inside = points.iter().filter(|&(point, _)| self.contains(point));
        Ok(Points::gather(inside))
    }

    fn contains(&self, point: Point) -> bool {
        self.cell_of(point).is_some()
    }

    /// Requires that at least one of the points is inside.
    pub(crate) fn require_some(&self, points: &Points) -> Result<()> {
        require!(
            !points.is_empty(),
            "there are no points; at least one is needed"
        );
        require!(
            points.iter().any(|(point, _)| self.contains(point)),
            advising["crs"],
            "no point lies in the window: the points span {:?} and the window {}; check that x and \
             y are not swapped and that they share a coordinate system, or give the points' as \
             `crs`",
            points.bounds(),
            self.grid.extent()
        );
        Ok(())
    }

    pub(crate) fn is_full(&self) -> bool {
        self.cells == self.mask.len()
    }

    /// 1 inside and 0 outside.
    pub(crate) fn indicator(&self) -> Array2<f64> {
        self.mask.mapv(f64::from)
    }
}
