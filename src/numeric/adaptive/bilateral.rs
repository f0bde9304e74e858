//! A joint bilateral filter: the mean count over nearby cells where a pilot estimate is alike. It
//! keeps the pilot's large jumps, and turns its small steps back into slopes.
//!
//! The pilot's range is covered by evenly spaced levels, and each cell belongs to the levels near
//! its own value with a membership m. Each level then takes two ordinary blurs:
//!
//! ```text
//! sum over levels of m blur(m counts)  /  sum over levels of m blur(m).
//! ```

use ndarray::{Array2, Zip};

use crate::numeric::blur::{Blur, Kernel, ratio};

/// The distance between levels, on the scale asinh(sqrt(u)) for a pilot u of mean 1. That is a
/// square root for sparse cells and a logarithm for dense ones. The value is tuned: closer levels
/// keep smaller jumps, but average fewer cells and take more blurs.
const LEVEL_SPACING: f64 = 0.17;
/// The square of the distance, in levels, at which membership ends. A cell belongs to three or four
/// levels.
const SQUARED_MEMBERSHIP_RADIUS: f64 = 3.0;

/// The estimate, with a mean near 1. `window` is 1 inside and 0 outside, and `sigma` is the
/// standard deviation of the blur, in cells.
pub(crate) fn bilateral_filter(
    counts: &Array2<f64>,
    pilot: &Array2<f64>,
    window: &Array2<f64>,
    sigma: f64,
) -> Array2<f64> {
    let blur = Blur::reflected(Kernel::Gaussian(sigma), counts.dim());
    let counts = counts * (window.sum() / counts.sum());
    let pilot_scale = window.sum() / pilot.sum();
    let own_levels = pilot.mapv(|value| fractional_level(pilot_scale * value));
    let highest = own_levels.iter().copied().fold(0.0, f64::max);

    let mut numerator = Array2::zeros(counts.dim());
    let mut denominator = Array2::zeros(counts.dim());
    for level in 0..=highest as usize + 1 {
        let memberships = Zip::from(&own_levels)
            .and(window)
            .map_collect(|own, inside| inside * membership(own - level as f64));
        if memberships.iter().any(|&membership| membership > 0.0) {
            rayon::join(
                || numerator += &(blur.apply(&(&memberships * &counts)) * &memberships),
                || denominator += &(blur.apply(&memberships) * &memberships),
            );
        }
    }
    ratio(numerator, &denominator)
}

/// Where a density lies among the levels.
fn fractional_level(density: f64) -> f64 {
    let asinh_of_root = libm::log(density.sqrt() + (density + 1.0).sqrt());
    asinh_of_root / LEVEL_SPACING
}

/// The triweight kernel of a distance in levels.
fn membership(distance: f64) -> f64 {
    (1.0 - distance.powi(2) / SQUARED_MEMBERSHIP_RADIUS)
        .max(0.0)
        .powi(3)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHAPE: (usize, usize) = (6, 20);

    fn step(low: f64, high: f64) -> Array2<f64> {
        Array2::from_shape_fn(SHAPE, |(_, col)| if col < 10 { low } else { high })
    }

    #[test]
    fn a_large_jump_in_the_pilot_is_kept_at_any_scale_of_the_pilot() {
        let counts = step(0.1, 1.9);
        let found = bilateral_filter(&counts, &(1e-3 * &counts), &Array2::ones(SHAPE), 3.0);
        assert!((found - counts).abs().sum() < 1e-9);
    }

    #[test]
    fn a_small_step_in_the_pilot_is_blurred_as_by_a_plain_kernel() {
        let counts = step(0.1, 1.9);
        let found = bilateral_filter(&counts, &step(0.99, 1.01), &Array2::ones(SHAPE), 3.0);
        let blurred = Blur::reflected(Kernel::Gaussian(3.0), SHAPE).apply(&counts);
        assert!((found - blurred).iter().all(|error| error.abs() < 0.01));
    }

    #[test]
    fn cells_outside_the_window_do_not_dilute_those_inside() {
        let window = step(0.0, 1.0);
        let found = bilateral_filter(&window, &Array2::ones(SHAPE), &window, 3.0);
        assert!((found - window).abs().sum() < 1e-9);
    }
}
