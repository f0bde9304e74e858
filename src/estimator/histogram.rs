//! The histogram: each bin's weight spread evenly over its cells in the window.

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Choice, Fit, Method, Problem};
use crate::error::{Result, require_positive};
use crate::numeric::search::Ladder;
use crate::space::{Density, Window};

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
        let (window, grid) = (problem.window(), problem.grid());
        let (cell, longest) = (grid.cell_width(), grid.rows().max(grid.cols()) as f64);
        let cells = |width: f64| (width / cell).round().clamp(1.0, longest) as usize;
        let choice = match self.bin_width {
            Some(width) => Choice::fixed(width),
            None => {
                let start = 1.5
                    * (window.cells() as f64).sqrt()
                    * libm::pow(problem.location_count() as f64, -0.25);
                let ladder =
                    Ladder::new(start * cell, 0.8, [cell, longest * cell]).in_steps_of(cell);
                let mut folds = problem.cross_validation(|points| Ok(window.counts(points)))?;
                folds.search("bin_width", ladder, |width| {
                    move |counts: &mut Array2<f64>| Ok(binned(counts, window, cells(width)))
                })?
            }
        };
        let density = Density::new(
            window,
            binned(&problem.counts(), window, cells(choice.value())),
        )?;
        Ok(Fit::new(density)
            .with_diagnostic("cells_per_bin", cells(choice.value()))
            .with_choice(choice))
    }
}

fn binned(counts: &Array2<f64>, window: &Window, side: usize) -> Array2<f64> {
    let mut bins = Array2::from_elem(
        (counts.nrows().div_ceil(side), counts.ncols().div_ceil(side)),
        (0.0, 0.0),
    );
    for ((row, col), count) in counts
        .indexed_iter()
        .filter(|(cell, _)| window.mask()[*cell])
    {
        let (weight, cells) = &mut bins[(row / side, col / side)];
        *weight += count;
        *cells += 1.0;
    }
    Array2::from_shape_fn(counts.dim(), |(row, col)| {
        let (weight, cells): (f64, f64) = bins[(row / side, col / side)];
        weight / cells.max(1.0)
    })
}
