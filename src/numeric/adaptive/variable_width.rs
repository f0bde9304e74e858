//! The adaptive kernel estimate of Abramson (1982). An event at x is spread with the bandwidth
//!
//! ```text
//! h(x) = h sqrt(G / pilot(x)),
//! ```
//!
//! where the pilot is the estimate with the fixed bandwidth h, and G is its geometric mean over the
//! events. To keep the speed of whole-grid blurs, each event is shared between the two nearest of a
//! few fixed bandwidths.

use std::borrow::Borrow;

use ndarray::{Array2, Zip};

use crate::numeric::blur::Blur;

/// Keeps the logarithm finite where the blur has rounded the pilot to 0.
const LEAST_PILOT: f64 = 1e-300;

/// Smooths `counts`. Each of `kernels` is sqrt(2) times as wide as the one before, and the middle
/// one has the bandwidth h.
pub(crate) fn variable_width_kernel(
    counts: &Array2<f64>,
    kernels: &[impl Borrow<Blur>],
) -> Array2<f64> {
    let ideal_indices = ideal_kernel_indices(counts, kernels);
    let mut estimate = Array2::zeros(counts.dim());
    for (index, kernel) in kernels.iter().enumerate() {
        let own_counts = Zip::from(counts)
            .and(&ideal_indices)
            .map_collect(|count, ideal| {
                let share = (1.0 - (ideal - index as f64).abs()).max(0.0);
                count * share
            });
        if own_counts.iter().any(|&count| count > 0.0) {
            estimate += &kernel.borrow().apply(&own_counts);
        }
    }
    estimate
}

/// For each cell with events, where its bandwidth lies among `kernels`, as a fractional index.
fn ideal_kernel_indices(counts: &Array2<f64>, kernels: &[impl Borrow<Blur>]) -> Array2<f64> {
    let middle = kernels.len() / 2;
    let last = kernels.len() - 1;
    let pilot = kernels[middle].borrow().apply(counts);
    let log_pilot = Zip::from(&pilot).and(counts).map_collect(|&pilot, &count| {
        if count > 0.0 {
            libm::log2(pilot.max(LEAST_PILOT))
        } else {
            0.0
        }
    });
    let mean_log = (&log_pilot * counts).sum() / counts.sum();
    // Half the pilot asks for sqrt(2) times the bandwidth, which is the next kernel.
    log_pilot.mapv(|log| (middle as f64 + mean_log - log).clamp(0.0, last as f64))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::blur::Kernel;

    #[test]
    fn bandwidths_go_as_the_inverse_square_root_of_the_pilot() {
        let shape = (1, 200);
        let kernels: Vec<Blur> = (-3..=3)
            .map(|step| Blur::reflected(Kernel::Gaussian(3.0 * 2f64.sqrt().powi(step)), shape))
            .collect();
        // The pilots are as 1 to 4, so their geometric mean over the five events is 4^0.8. The lone
        // event is then 1.6 kernels above the middle, and the other four are 0.4 below it.
        let mut lone = Array2::zeros(shape);
        lone[(0, 50)] = 1.0;
        let mut cluster = Array2::zeros(shape);
        cluster[(0, 150)] = 4.0;
        let expected = 0.4 * kernels[4].apply(&lone)
            + 0.6 * kernels[5].apply(&lone)
            + 0.4 * kernels[2].apply(&cluster)
            + 0.6 * kernels[3].apply(&cluster);
        let found = variable_width_kernel(&(lone + cluster), &kernels);
        assert!((found - expected).abs().sum() < 1e-9);
    }
}
