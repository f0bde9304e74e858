//! Smoothing by a separable kernel that loses no mass at the edge of the grid or of a window.
//!
//! At the grid's edge the kernel K is reflected. Inside a window it is also balanced, to diag(s) K diag(s) with
//! rows and columns that sum to 1 (Sinkhorn). Like reflection, that keeps the mass of every point and leaves a
//! flat density flat. Dividing by the kernel's mass in the window does only one or the other.

use ndarray::{Array2, Zip};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

use super::cosine::CosineTransform;
use crate::space::Window;

/// Each round at least halves the imbalance.
const BALANCING_ROUNDS: usize = 10;

/// A symmetric kernel along one axis. Its width is in cells.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Kernel {
    /// A Gaussian of this standard deviation, integrated over each cell.
    Gaussian(f64),
    /// Weights (1 - (i/m)^2)^2 for |i| < m.
    Biweight(f64),
}

impl Kernel {
    fn weight(self, offset: f64) -> f64 {
        match self {
            Self::Gaussian(sigma) => {
                let tail = |x: f64| libm::erfc(x / (sigma * std::f64::consts::SQRT_2));
                tail(offset.abs() - 0.5) - tail(offset.abs() + 0.5)
            }
            Self::Biweight(m) => (1.0 - (offset / m).powi(2)).max(0.0).powi(2),
        }
    }

    /// The gain of each cosine mode on a line of `length` cells.
    fn gains(self, length: usize) -> Vec<f64> {
        let reach = match self {
            Self::Gaussian(sigma) => 9.0 * sigma + 1.0,
            Self::Biweight(m) => m,
        };
        // A kernel this wide has flattened the line, to within 1e-9.
        if reach > 1000.0 * length as f64 {
            return (0..length).map(|mode| f64::from(mode == 0)).collect();
        }
        // Reflection makes the line periodic with twice its length.
        let mut wrapped = vec![Complex::new(0.0, 0.0); 2 * length];
        for offset in -(reach as i64)..=reach as i64 {
            wrapped[offset.rem_euclid(2 * length as i64) as usize].re += self.weight(offset as f64);
        }
        FftPlanner::new()
            .plan_fft_forward(2 * length)
            .process(&mut wrapped);
        wrapped[..length]
            .iter()
            .map(|mode| mode.re / wrapped[0].re)
            .collect()
    }
}

/// A kernel made ready for one window.
pub(crate) struct Blur {
    transform: CosineTransform,
    down: Vec<f64>,
    across: Vec<f64>,
    /// What multiplies the values before and after the reflected kernel. A full window needs neither.
    balance: Option<[Array2<f64>; 2]>,
}

impl Blur {
    /// A kernel for the whole grid.
    pub fn reflected(kernel: Kernel, (rows, cols): (usize, usize)) -> Self {
        Self {
            transform: CosineTransform::new((rows, cols)),
            down: kernel.gains(rows),
            across: kernel.gains(cols),
            balance: None,
        }
    }

    pub fn new(kernel: Kernel, window: &Window) -> Self {
        let mut blur = Self::reflected(kernel, window.grid().shape());
        if !window.is_full() {
            // The factor that, with `scale` on the other side, makes each column of the kernel sum to exactly 1.
            let counterpart = |scale: &Array2<f64>| {
                Zip::from(&blur.apply(scale))
                    .and(window.mask())
                    .map_collect(|sum, &inside| if inside { 1.0 / sum } else { 0.0 })
            };
            let mut after = window.indicator();
            for _ in 0..BALANCING_ROUNDS {
                after = (counterpart(&after) * &after).mapv(f64::sqrt);
            }
            blur.balance = Some([counterpart(&after), after]);
        }
        blur
    }

    /// Smooths values of either sign over the whole grid, whatever the window.
    pub fn apply_signed(&self, mut values: Array2<f64>) -> Array2<f64> {
        self.transform
            .filter(&mut values, |i, j| self.down[i] * self.across[j]);
        values
    }

    /// Smooths non-negative values, keeping their sum over the window.
    pub fn apply(&self, values: &Array2<f64>) -> Array2<f64> {
        let values = match &self.balance {
            Some([before, _]) => values * before,
            None => values.clone(),
        };
        // The transform leaves rounding noise of either sign where the true value is 0.
        let noise = 1e-15 * values.fold(0.0, |most: f64, &value| most.max(value));
        let mut values = self.apply_signed(values);
        values.mapv_inplace(|value| if value > noise { value } else { 0.0 });
        if let Some([_, after]) = &self.balance {
            values *= after;
        }
        values
    }
}

/// One array over another, and 0 where the second has faded to rounding noise.
pub(crate) fn ratio(mut above: Array2<f64>, below: &Array2<f64>) -> Array2<f64> {
    above.zip_mut_with(below, |above, &below| {
        *above = if below > 1e-9 { *above / below } else { 0.0 }
    });
    above
}
