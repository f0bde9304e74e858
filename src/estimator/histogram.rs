//! The histogram: each bin's weight, spread evenly over those of its cells that are in the window.

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Choice, Fit, Method, Problem};
use crate::error::{Result, require_positive};
use crate::numeric::search::Ladder;
use crate::space::{Density, Grid, Window};

/// The search starts at this multiple of side * n^(-1/4), which is about Scott's rule for points
/// that fill a square window evenly. So it starts with bins that are too wide.
const OVERSMOOTHING: f64 = 1.5;
/// Each width tried is this times the last. The steps are small because the loss jumps about as the
/// edges of the bins move.
const SEARCH_FACTOR: f64 = 0.8;

/// Histogram with square bins of whole cells, laid from the north-west corner.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Histogram {
    /// The side of a bin, in the grid's units, rounded to whole cells. Selected if left out.
    bin_width: Option<f64>,
}

impl Method for Histogram {
    const NAME: &'static str = "histogram";

    fn validate(&self) -> Result<()> {
        require_positive("bin_width", self.bin_width)
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let choice = match self.bin_width {
            Some(width) => Choice::fixed(width),
            None => select_bin_width(problem)?,
        };
        let side = side_in_cells(choice.value(), problem.grid());
        let means = bin_means(&problem.counts(), problem.window(), side);
        Ok(Fit::new(Density::new(problem.window(), means)?)
            .with_diagnostic("cells_per_bin", side)
            .with_choice(choice))
    }
}

fn select_bin_width(problem: &Problem) -> Result<Choice> {
    let window = problem.window();
    let grid = problem.grid();
    let cell_width = grid.cell_width();
    let window_side = (window.cells() as f64).sqrt();
    let start = OVERSMOOTHING * window_side * libm::pow(problem.location_count() as f64, -0.25);
    let limits = [cell_width, longer_side(grid) * cell_width];
    let ladder = Ladder::new(start * cell_width, SEARCH_FACTOR, limits).in_steps_of(cell_width);

    let mut folds = problem.cross_validation(|points| Ok(window.counts(points)))?;
    folds.search("bin_width", ladder, |width| {
        let side = side_in_cells(width, grid);
        move |counts: &mut Array2<f64>| Ok(bin_means(counts, window, side))
    })
}

/// In cells.
fn longer_side(grid: Grid) -> f64 {
    grid.rows().max(grid.cols()) as f64
}

/// The whole number of cells nearest to a width, from one cell to the whole grid.
fn side_in_cells(width: f64, grid: Grid) -> usize {
    let cells = (width / grid.cell_width()).round();
    cells.clamp(1.0, longer_side(grid)) as usize
}

/// The part of a bin that lies in the window.
#[derive(Clone, Copy, Default)]
struct Bin {
    weight: f64,
    cells: f64,
}

/// For each cell, the mean count of the window's cells in its bin, which is `side` cells wide.
fn bin_means(counts: &Array2<f64>, window: &Window, side: usize) -> Array2<f64> {
    let shape = (counts.nrows().div_ceil(side), counts.ncols().div_ceil(side));
    let mut bins = Array2::from_elem(shape, Bin::default());
    for ((row, col), count) in counts.indexed_iter() {
        if window.mask()[(row, col)] {
            let bin = &mut bins[(row / side, col / side)];
            bin.weight += count;
            bin.cells += 1.0;
        }
    }
    Array2::from_shape_fn(counts.dim(), |(row, col)| {
        let bin = bins[(row / side, col / side)];
        // A bin wholly outside the window gets 0.
        bin.weight / bin.cells.max(1.0)
    })
}
