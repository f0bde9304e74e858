//! A profile that is constant on each cell of a raster, and 0 outside the raster.

use rand_chacha::ChaCha20Rng;

use crate::error::{Result, require};
use crate::numeric::random::{CategoricalSampler, uniform};
use crate::space::{Grid, Point, Raster, Span};

/// Values stay below this, so that their products with levels and areas are far from overflow.
const VALUE_LIMIT: f64 = 1e50;

#[derive(Debug, Clone)]
pub(super) struct RasterProfile {
    /// No value is negative or missing.
    raster: Raster,
    /// Draws a cell in proportion to its value. The cells are numbered row by row.
    cells: CategoricalSampler,
}

impl RasterProfile {
    /// Missing values count as 0. Fails if a value is negative or too large.
    pub fn new(raster: &Raster) -> Result<Self> {
        let values = raster
            .values()
            .mapv(|value| if value.is_nan() { 0.0 } else { value });
        for ((row, col), value) in values.indexed_iter() {
            require!(
                (0.0..VALUE_LIMIT).contains(value),
                "the raster is {value} in row {row}, column {col}; \
                 a density must be from 0 to {VALUE_LIMIT:e}"
            );
        }
        Ok(Self {
            cells: CategoricalSampler::new(values.iter().copied()),
            raster: Raster::new(raster.grid().extent(), values)?,
        })
    }

    /// The integral over the whole raster.
    pub fn mass(&self) -> f64 {
        self.cells.total() * self.raster.grid().cell_area()
    }

    /// A point from the density that is proportional to the whole raster.
    pub fn draw(&self, generator: &mut ChaCha20Rng) -> Point {
        let grid = self.raster.grid();
        let cell = self.cells.draw(generator);
        let row = (cell / grid.cols()) as f64 + uniform(generator);
        let col = (cell % grid.cols()) as f64 + uniform(generator);
        grid.position(row, col)
    }

    /// The integral along a span of the horizontal line at `y`.
    pub fn integral(&self, span: Span, y: f64) -> f64 {
        let grid = self.raster.grid();
        let Some((row, _)) = grid.cell_of([grid.extent().west(), y]) else {
            return 0.0;
        };
        grid.pieces(span)
            .map(|(col, [west, east])| self.raster.values()[(row, col)] * (east - west))
            .sum()
    }

    /// The y of each edge of a row.
    pub fn breakpoints(&self) -> Vec<f64> {
        row_edges(self.raster.grid())
    }
}

/// The y of each edge of a grid's rows, from north to south.
pub(super) fn row_edges(grid: Grid) -> Vec<f64> {
    let mut edges = Vec::new();
    for row in 0..=grid.rows() {
        let [_, y] = grid.position(row as f64, 0.0);
        edges.push(y);
    }
    edges
}
