//! What `kde` and `ash` share: counts blurred by a kernel whose width is fixed or selected.

use ndarray::Array2;

use super::{Choice, Fit, Problem};
use crate::error::Result;
use crate::numeric::blur::{Blur, Kernel};
use crate::numeric::search::Ladder;
use crate::space::Density;

/// A family of kernels, by their width in cells.
pub(super) struct Smoother {
    pub kernel: fn(f64) -> Kernel,
    /// The width at which the standard deviation is one cell.
    pub width_per_deviation: f64,
    /// The width below which nothing is smoothed.
    pub narrowest: f64,
}

impl Smoother {
    pub fn fit(&self, problem: &Problem, bandwidth: Option<f64>) -> Result<Fit> {
        let (window, grid) = (problem.window(), problem.grid());
        let blur = |bandwidth: f64| Blur::new((self.kernel)(bandwidth / grid.cell_width()), window);
        let choice = match bandwidth {
            Some(bandwidth) => Choice::fixed(bandwidth),
            None => {
                // Scott's rule for points that fill the window, which oversmooths nearly anything else.
                let scott = (window.cells() as f64 / 12.0).sqrt()
                    * libm::pow(problem.location_count() as f64, -1.0 / 6.0);
                let widest = grid.rows().max(grid.cols()) as f64 * 2.0;
                let length =
                    |deviation: f64| deviation * self.width_per_deviation * grid.cell_width();
                let ladder = Ladder::new(
                    length(scott),
                    0.7,
                    [self.narrowest * grid.cell_width(), length(widest)],
                );
                problem
                    .cross_validation(|points| Ok(window.counts(points)))?
                    .search("bandwidth", ladder, |bandwidth| {
                        let blur = blur(bandwidth);
                        move |counts: &mut Array2<f64>| Ok(blur.apply(counts))
                    })?
            }
        };
        let density = Density::new(window, blur(choice.value()).apply(&problem.counts()))?;
        let fit = Fit::new(density).with_choice(choice);
        let is_idle =
            bandwidth.is_some_and(|bandwidth| bandwidth < self.narrowest * grid.cell_width());
        let warning = format!(
            "the bandwidth is too small to smooth cells that are {:.3} wide; it is in the grid's units, such as metres",
            grid.cell_width()
        );
        Ok(if is_idle {
            fit.with_warning(warning)
        } else {
            fit
        })
    }
}
