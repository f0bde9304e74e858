//! The histogram: each bin's weight, spread evenly over those of its cells that are in the window.

use ndarray::{Array2, Zip};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::selection::{AtCell, RelativeEstimate};
use super::{ArrayCounts, Choice, Fit, FitSize, Method, Problem};
use crate::error::{Result, require_positive};
use crate::numeric::search::Ladder;
use crate::space::{Density, Points, Window};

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
        let occupied = size.points.min(size.cells()) * size.folds.max(1);
        let arrays = ArrayCounts {
            shared: 1,
            per_fold: 0,
            per_thread: 2,
        };
        size.bytes_with(arrays) + (occupied * size_of::<OccupiedCell>()) as u64
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let choice = match self.bin_width {
            Some(width) => Choice::fixed(width),
            None => select_bin_width(problem)?,
        };
        let shape = BinShape::nearest(choice.value(), problem);
        let bins = Bins::new(problem.window(), shape);
        let means = bins.means(&occupied_cells(problem.points(), problem.window()));
        let values = Array2::from_shape_fn(problem.grid().shape(), |cell| means[bins.bin_of(cell)]);
        let mut fit = Fit::new(Density::new(problem.window(), values)?)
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

    // A fold never fills the grid, so a trial costs far less than making the folds.
    let mut folds = problem.cross_validation(|points| Ok(occupied_cells(points, window)))?;
    folds.search_by("bin_width", ladder, |folds, width| {
        let bins = Bins::new(window, BinShape::nearest(width, problem));
        folds.loss_of_relative(|occupied| Ok(bins.relative_estimate(occupied)))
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

/// A cell that holds points. No side of a grid is too long for these indices.
struct OccupiedCell {
    row: u32,
    col: u32,
    weight: f64,
}

fn occupied_cells(points: &Points, window: &Window) -> Vec<OccupiedCell> {
    let mut occupied = Vec::with_capacity(points.len().min(window.cells()));
    for (row, counts) in (0..).zip(window.counts(points).rows()) {
        for (col, &weight) in (0..).zip(counts) {
            if weight > 0.0 {
                occupied.push(OccupiedCell { row, col, weight });
            }
        }
    }
    occupied
}

/// The bins of one shape over a window.
struct Bins {
    /// For each row of the grid, the row of its bins. Looking it up is quicker than dividing.
    bin_rows: Vec<usize>,
    bin_cols: Vec<usize>,
    /// For each bin, the number of its cells that lie in the window.
    window_cells: Array2<f64>,
}

impl Bins {
    fn new(window: &Window, shape: BinShape) -> Self {
        let (rows, cols) = window.grid().shape();
        let mut window_cells =
            Array2::zeros((rows.div_ceil(shape.rows), cols.div_ceil(shape.cols)));
        let mask = window.mask().as_slice().expect("arrays are in row order");
        for (row, line) in mask.chunks(cols).enumerate() {
            let totals = window_cells.row_mut(row / shape.rows);
            for (total, cells) in totals.into_iter().zip(line.chunks(shape.cols)) {
                *total += cells.iter().filter(|&&is_inside| is_inside).count() as f64;
            }
        }
        Self {
            bin_rows: (0..rows).map(|row| row / shape.rows).collect(),
            bin_cols: (0..cols).map(|col| col / shape.cols).collect(),
            window_cells,
        }
    }

    fn bin_of(&self, (row, col): (usize, usize)) -> (usize, usize) {
        (self.bin_rows[row], self.bin_cols[col])
    }

    /// For each bin, the mean count of its cells in the window. One with no such cells gets 0.
    fn means(&self, occupied: &[OccupiedCell]) -> Array2<f64> {
        let mut means = Array2::zeros(self.window_cells.dim());
        for cell in occupied {
            means[self.bin_of((cell.row as usize, cell.col as usize))] += cell.weight;
        }
        means.zip_mut_with(&self.window_cells, |weight, cells| {
            *weight /= cells.max(1.0)
        });
        means
    }

    fn relative_estimate(
        &self,
        occupied: &[OccupiedCell],
    ) -> RelativeEstimate<impl AtCell + use<'_>> {
        let mut relative = self.means(occupied);
        relative /= self.mean_over_window(&relative, |mean| mean);
        RelativeEstimate {
            mean_square: self.mean_over_window(&relative, |value| value * value),
            at: move |cell: (usize, usize)| relative[self.bin_of(cell)],
        }
    }

    /// The mean over the window's cells of a function of their bins' values.
    fn mean_over_window(&self, values: &Array2<f64>, function: impl Fn(f64) -> f64) -> f64 {
        let sum = Zip::from(values)
            .and(&self.window_cells)
            .fold(0.0, |sum, &value, cells| sum + cells * function(value));
        sum / self.window_cells.sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimator::{Criterion, Selection};
    use crate::numeric::random::Seed;
    use crate::space::{Extent, Grid};

    #[test]
    fn the_loss_from_the_bins_is_that_of_the_whole_map() {
        // The bins overhang the grid on two sides, and the window cuts some and misses one.
        let grid = Grid::new(Extent::new(0.0, 0.0, 11.0, 7.0).unwrap(), 11, 7).unwrap();
        let mask = Array2::from_shape_fn(grid.shape(), |(row, col)| row + col > 4);
        let window = Window::new(grid, mask).unwrap();
        let cells = (0..60).map(|index| (index % 7, index * index % 11));
        let points = Points::gather(cells.map(|cell| (grid.centre(cell), 1.0 + cell.0 as f64)));
        let problem = Problem::new(&points, window.clone(), Seed::new(0)).unwrap();
        let problem = problem.for_fit(Selection::default().with_criterion(Criterion::Both));

        let bins = Bins::new(&window, BinShape { rows: 2, cols: 3 });
        let mut folds = problem
            .cross_validation(|points| Ok(occupied_cells(points, &window)))
            .unwrap();
        let from_bins = folds.loss_of_relative(|occupied| Ok(bins.relative_estimate(occupied)));
        let from_map = folds.loss(|occupied| {
            let means = bins.means(occupied);
            Ok(Array2::from_shape_fn(grid.shape(), |(row, col)| {
                means[(row / 2, col / 3)]
            }))
        });
        assert!((from_bins.unwrap() - from_map.unwrap()).abs() < 1e-12);
    }
}
