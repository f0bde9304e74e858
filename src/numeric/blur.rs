//! Smoothing by a separable kernel, with no loss of mass at the edge of the grid or of a window.
//!
//! At the grid's edge the kernel K is reflected, so the cosine transform diagonalises it. Inside a
//! window it is also balanced (Sinkhorn 1964), to
//!
//! ```text
//! diag(s) K diag(s),    with s such that every row and every column sums to 1.
//! ```
//!
//! Like reflection, that keeps the mass of every point and leaves a flat density flat. The usual
//! edge corrections, which divide by the kernel's mass in the window, do only one or the other.

use std::f64::consts::SQRT_2;

use ndarray::{Array2, Zip};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

use super::cosine::CosineTransform;
use crate::space::Window;

/// Each round at least halves the imbalance, so this many leave about a thousandth of it.
const BALANCING_ROUNDS: usize = 10;
/// Beyond this many standard deviations, a Gaussian is below the rounding error of its peak.
const GAUSSIAN_REACH: f64 = 9.0;
/// A kernel that reaches this many times the length of a line flattens it, to within 1e-9.
const FLATTENING_REACH: f64 = 1000.0;
/// The rounding error of the transform, relative to the largest value that goes in.
const ROUNDING_NOISE: f64 = 1e-15;
/// A blurred value of order 1 that has faded to below this is too inexact to divide by.
const LEAST_DIVISOR: f64 = 1e-9;

/// A symmetric kernel along one axis. Its width is in cells.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Kernel {
    /// A Gaussian of this standard deviation, integrated over each cell.
    Gaussian(f64),
    /// The weights (1 - (i / m)^2)^2 for |i| < m, with this m.
    Biweight(f64),
}

impl Kernel {
    /// The same kernel on cells that are `factor` times as long.
    fn on_longer_cells(self, factor: f64) -> Self {
        match self {
            Self::Gaussian(sigma) => Self::Gaussian(sigma / factor),
            Self::Biweight(radius) => Self::Biweight(radius / factor),
        }
    }

    /// The weight of the cell at this offset, up to a constant factor.
    fn weight(self, offset: f64) -> f64 {
        match self {
            Self::Gaussian(sigma) => {
                let near_edge = (offset.abs() - 0.5) / (sigma * SQRT_2);
                let far_edge = (offset.abs() + 0.5) / (sigma * SQRT_2);
                libm::erfc(near_edge) - libm::erfc(far_edge)
            }
            Self::Biweight(radius) => (1.0 - (offset / radius).powi(2)).max(0.0).powi(2),
        }
    }

    /// The offset beyond which the weights are 0, or negligible.
    fn reach(self) -> f64 {
        match self {
            Self::Gaussian(sigma) => GAUSSIAN_REACH * sigma + 1.0,
            Self::Biweight(radius) => radius,
        }
    }

    /// The factor by which the kernel multiplies each cosine mode, on a line of `length` cells.
    /// That of the constant mode is 1, so the sum is kept.
    fn frequency_response(self, length: usize) -> Vec<f64> {
        if self.reach() > FLATTENING_REACH * length as f64 {
            return (0..length).map(|mode| f64::from(mode == 0)).collect();
        }
        // Reflection makes the line periodic, with twice its length.
        let period = 2 * length;
        let reach = self.reach() as i64;
        let mut spectrum = vec![Complex::new(0.0, 0.0); period];
        for offset in -reach..=reach {
            let wrapped = offset.rem_euclid(period as i64) as usize;
            spectrum[wrapped].re += self.weight(offset as f64);
        }
        let transform = FftPlanner::new().plan_fft_forward(period);
        transform.process(&mut spectrum);

        let total_weight = spectrum[0].re;
        let modes = spectrum[..length].iter();
        modes.map(|mode| mode.re / total_weight).collect()
    }
}

/// The factors that multiply the values before and after the reflected kernel. Both are 0 outside
/// the window, and inside they are nearly equal.
struct Balance {
    before: Array2<f64>,
    after: Array2<f64>,
}

impl Balance {
    fn new(reflected: &Blur, window: &Window) -> Self {
        // The balanced scale s is its own counterpart. Going straight to the counterpart would
        // swing to and fro, so each round takes the geometric mean of the two.
        let mut after = window.indicator();
        for _ in 0..BALANCING_ROUNDS {
            after = (counterpart(reflected, &after, window) * &after).mapv(f64::sqrt);
        }
        // This keeps mass exactly, and leaves what imbalance remains to the flatness.
        let before = counterpart(reflected, &after, window);
        Self { before, after }
    }
}

/// The factors before the kernel with which each cell keeps its mass, given those after it.
fn counterpart(reflected: &Blur, after: &Array2<f64>, window: &Window) -> Array2<f64> {
    Zip::from(&reflected.apply(after))
        .and(window.mask())
        .map_collect(|kept, &is_inside| if is_inside { 1.0 / kept } else { 0.0 })
}

/// A kernel made ready for one grid or window.
pub(crate) struct Blur {
    transform: CosineTransform,
    response_down: Vec<f64>,
    response_across: Vec<f64>,
    /// `None` if the window is the whole grid.
    balance: Option<Balance>,
}

impl Blur {
    /// A blur over the whole grid.
    pub fn reflected(kernel: Kernel, shape: (usize, usize)) -> Self {
        Self::reflected_with_aspect(kernel, 1.0, shape)
    }

    /// The same on cells that are `aspect` times as high as wide. The kernel's width is in cells
    /// along a row, and it reaches the same distance along a column.
    pub fn reflected_with_aspect(
        kernel: Kernel,
        aspect: f64,
        (rows, cols): (usize, usize),
    ) -> Self {
        Self {
            transform: CosineTransform::new((rows, cols)),
            response_down: kernel.on_longer_cells(aspect).frequency_response(rows),
            response_across: kernel.frequency_response(cols),
            balance: None,
        }
    }

    /// A blur that keeps within a window.
    pub fn new(kernel: Kernel, window: &Window) -> Self {
        Self::with_aspect(kernel, 1.0, window)
    }

    /// The same on cells that are `aspect` times as high as wide.
    pub fn with_aspect(kernel: Kernel, aspect: f64, window: &Window) -> Self {
        let mut blur = Self::reflected_with_aspect(kernel, aspect, window.grid().shape());
        if !window.is_full() {
            blur.balance = Some(Balance::new(&blur, window));
        }
        blur
    }

    /// Smooths values of either sign over the whole grid, whatever the window.
    pub fn apply_signed(&self, mut values: Array2<f64>) -> Array2<f64> {
        self.transform.filter(&mut values, |down, across| {
            self.response_down[down] * self.response_across[across]
        });
        values
    }

    /// Smooths non-negative values, keeping their sum over the window.
    pub fn apply(&self, values: &Array2<f64>) -> Array2<f64> {
        let scaled = match &self.balance {
            Some(balance) => values * &balance.before,
            None => values.clone(),
        };
        let largest = scaled.fold(0.0, |most: f64, &value| most.max(value));
        let mut smoothed = self.apply_signed(scaled);

        // The transform leaves rounding noise of either sign where the true value is 0.
        let noise = ROUNDING_NOISE * largest;
        smoothed.mapv_inplace(|value| if value > noise { value } else { 0.0 });
        if let Some(balance) = &self.balance {
            smoothed *= &balance.after;
        }
        smoothed
    }
}

/// One blurred array over another, and 0 where the second has faded to almost nothing.
pub(crate) fn ratio(mut numerator: Array2<f64>, denominator: &Array2<f64>) -> Array2<f64> {
    numerator.zip_mut_with(denominator, |value, &divisor| {
        *value = if divisor > LEAST_DIVISOR {
            *value / divisor
        } else {
            0.0
        };
    });
    numerator
}

#[cfg(test)]
mod tests {
    use ndarray::{array, s};

    use super::*;

    fn spike() -> Array2<f64> {
        let mut values = Array2::zeros((9, 40));
        values[(2, 3)] = 360.0;
        values
    }

    #[test]
    fn a_very_wide_kernel_spreads_the_sum_evenly() {
        for kernel in [Kernel::Gaussian(300.0), Kernel::Biweight(1e90)] {
            let smoothed = Blur::reflected(kernel, (9, 40)).apply(&spike());
            assert!(smoothed.iter().all(|value| (value - 1.0).abs() < 1e-9));
        }
    }

    #[test]
    fn cells_beyond_the_kernel_are_exactly_zero() {
        let smoothed = Blur::reflected(Kernel::Biweight(3.0), (9, 40)).apply(&spike());
        let beyond = smoothed.slice(s![.., 6..]);
        assert!(beyond.iter().all(|&value| value == 0.0));
    }

    #[test]
    fn a_ratio_is_zero_where_the_divisor_has_faded() {
        let quotient = ratio(array![[3.0, 1e-14, 1.0]], &array![[2.0, 1e-15, 0.0]]);
        assert_eq!(quotient, array![[1.5, 0.0, 0.0]]);
    }
}
