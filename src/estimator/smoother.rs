//! What `kde` and `ash` share: counts convolved with a kernel whose bandwidth is given or selected.

use ndarray::Array2;

use super::{Choice, Fit, Problem};
use crate::error::Result;
use crate::numeric::blur::{Blur, Kernel};
use crate::numeric::search::Ladder;
use crate::space::Density;

/// Each bandwidth tried is this times the last, which about halves the kernel's area.
const SEARCH_FACTOR: f64 = 0.7;
/// A kernel whose standard deviation is this many times the grid's longer side gives a flat map.
const WIDEST_IN_SIDES: f64 = 2.0;

/// A family of kernels. Widths here are in cells along a row.
pub(super) struct Smoother {
    /// The kernel of a given width.
    pub kernel: fn(f64) -> Kernel,
    /// A kernel's width over its standard deviation.
    pub width_per_deviation: f64,
    /// The width below which nothing is smoothed.
    pub narrowest: f64,
}

impl Smoother {
    /// `bandwidth` is in the grid's units. If it is `None`, cross-validation selects it.
    pub fn fit(&self, problem: &Problem, bandwidth: Option<f64>) -> Result<Fit> {
        Ok(self.fit_with_blur(problem, bandwidth)?.0)
    }

    /// The same, with the blur that made the fit.
    pub fn fit_with_blur(&self, problem: &Problem, bandwidth: Option<f64>) -> Result<(Fit, Blur)> {
        let choice = match bandwidth {
            Some(bandwidth) => Choice::fixed(bandwidth),
            None => self.select_bandwidth(problem)?,
        };
        let blur = self.blur(problem, choice.value());
        let smoothed = blur.apply(&problem.counts());
        let mut fit = Fit::new(Density::new(problem.window(), smoothed)?).with_choice(choice);

        let longer_side = problem.grid().cell_width() * problem.cell_aspect().max(1.0);
        if let Some(bandwidth) = bandwidth
            && bandwidth < self.narrowest * longer_side
        {
            fit = fit.with_warning(format!(
                "the bandwidth is too small to smooth cells that are {longer_side:.3} across; it \
                 is in the grid's units, such as metres"
            ));
        }
        Ok((fit.warning_of_uneven_length(problem, "bandwidth"), blur))
    }

    fn blur(&self, problem: &Problem, bandwidth: f64) -> Blur {
        let kernel = (self.kernel)(bandwidth / problem.grid().cell_width());
        Blur::with_aspect(kernel, problem.cell_aspect(), problem.window())
    }

    fn select_bandwidth(&self, problem: &Problem) -> Result<Choice> {
        let grid = problem.grid();
        let cell_width = grid.cell_width();
        let aspect = problem.cell_aspect();
        let longer_side = (grid.rows() as f64 * aspect).max(grid.cols() as f64);
        let widest_deviation = longer_side * WIDEST_IN_SIDES;
        let start = scott_deviation(problem) * self.width_per_deviation * cell_width;
        let lowest = self.narrowest * cell_width * aspect.min(1.0);
        let highest = widest_deviation * self.width_per_deviation * cell_width;
        let ladder = Ladder::new(start, SEARCH_FACTOR, [lowest, highest]);

        let mut folds = problem.cross_validation(|points| Ok(problem.window().counts(points)))?;
        folds.search("bandwidth", ladder, |bandwidth| {
            let blur = self.blur(problem, bandwidth);
            move |counts: &mut Array2<f64>| Ok(blur.apply(counts))
        })
    }
}

/// The kernel's standard deviation in cells by Scott's rule, sigma n^(-1/6), for points that fill a
/// square window evenly. That oversmooths nearly any other points, so it is a safe start.
fn scott_deviation(problem: &Problem) -> f64 {
    // The variance of a uniform distribution is its squared length over 12.
    let sigma = (problem.window().cells() as f64 * problem.cell_aspect() / 12.0).sqrt();
    sigma * libm::pow(problem.location_count() as f64, -1.0 / 6.0)
}
