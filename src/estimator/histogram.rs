//! The histogram: each bin's weight, spread evenly over those of its cells that are in the window.

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ArrayCounts, Choice, Fit, FitSize, Method, Problem};
use crate::error::{Result, require_positive};
use crate::numeric::search::Ladder;
use crate::space::{Density, Window};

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

    fn memory_need(&self, size: FitSize) -> u64 {
        let size = size.selecting_if(self.bin_width.is_none());
        size.bytes_with(ArrayCounts {
            shared: 1,
            per_fold: 1,
            per_thread: 3,
        })
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let choice = match self.bin_width {
            Some(width) => Choice::fixed(width),
            None => select_bin_width(problem)?,
        };
        let shape = BinShape::nearest(choice.value(), problem);
        let means = bin_means(&problem.counts(), problem.window(), shape);
        let mut fit = Fit::new(Density::new(problem.window(), means)?)
            .with_diagnostic("cells_per_bin", shape.cols)
            .with_choice(choice);
        if shape.rows != shape.cols {
            fit = fit.with_diagnostic("rows_per_bin", shape.rows);
        }
        Ok(fit.warning_of_uneven_length(problem, "bin_width"))
    }
}

fn select_bin_width(problem: &Problem) -> Result<Choice> {
    let window = problem.window();
    let cell_width = problem.grid().cell_width();
    let aspect = problem.cell_aspect();
    let window_side = (window.cells() as f64 * aspect).sqrt();
    let start = OVERSMOOTHING * window_side * libm::pow(problem.location_count() as f64, -0.25);
    let step = cell_width * aspect.min(1.0);
    let most_steps = (longer_side(problem) / aspect.min(1.0)).ceil();
    let limits = [step, most_steps * step];
    let ladder = Ladder::new(start * cell_width, SEARCH_FACTOR, limits).in_steps_of(step);

    let mut folds = problem.cross_validation(|points| Ok(window.counts(points)))?;
    folds.search("bin_width", ladder, |width| {
        let shape = BinShape::nearest(width, problem);
        move |counts: &mut Array2<f64>| Ok(bin_means(counts, window, shape))
    })
}

/// The grid's longer side, in widths of a cell.
fn longer_side(problem: &Problem) -> f64 {
    let grid = problem.grid();
    (grid.rows() as f64 * problem.cell_aspect()).max(grid.cols() as f64)
}

/// The cells that a bin spans.
#[derive(Clone, Copy)]
struct BinShape {
    rows: usize,
    cols: usize,
}

impl BinShape {
    /// The whole numbers of cells nearest to a width, from one cell to the whole grid.
    fn nearest(width: f64, problem: &Problem) -> Self {
        let cols = (width / problem.grid().cell_width()).min(longer_side(problem));
        let rows = cols / problem.cell_aspect();
        Self {
            rows: rows.round().max(1.0) as usize,
            cols: cols.round().max(1.0) as usize,
        }
    }
}

/// The part of a bin that lies in the window.
#[derive(Clone, Copy, Default)]
struct Bin {
    weight: f64,
    cells: f64,
}

/// For each cell, the mean count of the window's cells in its bin.
fn bin_means(
    counts: &Array2<f64>,
    window: &Window,
    BinShape { rows, cols }: BinShape,
) -> Array2<f64> {
    let shape = (counts.nrows().div_ceil(rows), counts.ncols().div_ceil(cols));
    let mut bins = Array2::from_elem(shape, Bin::default());
    for ((row, col), count) in counts.indexed_iter() {
        if window.mask()[(row, col)] {
            let bin = &mut bins[(row / rows, col / cols)];
            bin.weight += count;
            bin.cells += 1.0;
        }
    }
    Array2::from_shape_fn(counts.dim(), |(row, col)| {
        let bin = bins[(row / rows, col / cols)];
        // A bin wholly outside the window gets 0.
        bin.weight / bin.cells.max(1.0)
    })
}
