//! The rate of convergence: the least-squares slope of log mean error on log n.
//!
//! The slope is Σ wᵢ log mᵢ, where mᵢ is the mean error at the i-th size and the weights wᵢ depend
//! only on the sizes. If the sizes have independent samples, the delta method gives its variance as
//! Σ (wᵢ seᵢ / mᵢ)². The interval is Student's, with the degrees of freedom of Welch (1947) and
//! Satterthwaite (1946). It is for the slope over these sizes, and does not assume a straight line.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// The mean error over the replicates of one sample size.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ErrorAtSize {
    pub n: usize,
    pub mean: f64,
    /// `None` if the replicates do not give a standard error that is independent of other sizes.
    pub se: Option<f64>,
    pub replicates: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Rate {
    pub slope: f64,
    /// `None` if a size has no standard error.
    pub interval: Option<[f64; 2]>,
}

impl Rate {
    /// The sizes must differ. `None` if there are fewer than two, or if a mean has no logarithm.
    pub fn of(errors: &[ErrorAtSize], confidence: f64) -> Option<Self> {
        if errors.len() < 2 || errors.iter().any(|error| error.mean <= 0.0) {
            return None;
        }
        let weights = slope_weights(errors);
        let mut slope = 0.0;
        for (weight, error) in weights.iter().zip(errors) {
            // The weights sum to 0. Measured from the first, equal errors give exactly 0.
            slope += weight * (libm::log(error.mean) - libm::log(errors[0].mean));
        }
        let half_width = half_width(errors, &weights, confidence);
        let interval = half_width.map(|half| [slope - half, slope + half]);
        Some(Self { slope, interval })
    }
}

fn slope_weights(errors: &[ErrorAtSize]) -> Vec<f64> {
    let logs: Vec<f64> = errors
        .iter()
        .map(|error| libm::log(error.n as f64))
        .collect();
    let centre = logs.iter().sum::<f64>() / logs.len() as f64;
    let squares: f64 = logs.iter().map(|log| (log - centre).powi(2)).sum();
    logs.iter().map(|log| (log - centre) / squares).collect()
}

fn half_width(errors: &[ErrorAtSize], weights: &[f64], confidence: f64) -> Option<f64> {
    let mut variance = 0.0;
    let mut squares_per_degree = 0.0;
    for (weight, error) in weights.iter().zip(errors) {
        let part = (weight * error.se? / error.mean).powi(2);
        variance += part;
        squares_per_degree += part * part / (error.replicates - 1) as f64;
    }
    if variance == 0.0 {
        return Some(0.0);
    }
    let degrees_of_freedom = variance * variance / squares_per_degree;
    let student = StudentsT::new(0.0, 1.0, degrees_of_freedom).ok()?;
    Some(student.inverse_cdf(0.5 + confidence / 2.0) * variance.sqrt())
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use rand::Rng;

    use super::*;
    use crate::numeric::random::Seed;

    fn at(n: usize, mean: f64, se: Option<f64>) -> ErrorAtSize {
        ErrorAtSize {
            n,
            mean,
            se,
            replicates: 6,
        }
    }

    #[test]
    fn two_sizes_with_equal_relative_errors_give_the_two_sample_interval() {
        let errors = [at(100, 1.0, Some(0.1)), at(10_000, 0.1, Some(0.01))];
        let rate = Rate::of(&errors, 0.95).unwrap();
        assert!((rate.slope + 0.5).abs() < 1e-12);
        // Student's t has 10 degrees of freedom here.
        let half_width = 2.228_139 * 0.02_f64.sqrt() / 100_f64.ln();
        assert!((rate.interval.unwrap()[1] + 0.5 - half_width).abs() < 1e-6);
    }

    #[test]
    fn what_cannot_be_estimated_is_left_out() {
        let first = at(10, 1.0, Some(0.1));
        assert!(Rate::of(&[first], 0.95).is_none());
        assert!(Rate::of(&[first, at(20, 0.0, Some(0.0))], 0.95).is_none());
        let rate = Rate::of(&[first, at(20, 0.5, None)], 0.95).unwrap();
        assert!(rate.interval.is_none());
    }

    /// Skewed errors whose mean is n^(−2/3): each is a mean of `terms` exponential variables.
    fn simulated(
        n: usize,
        terms: usize,
        replicates: usize,
        generator: &mut impl Rng,
    ) -> ErrorAtSize {
        let mut exponential = || -((f64::from(generator.next_u32()) + 0.5) / 2_f64.powi(32)).ln();
        let errors = Array1::from_shape_simple_fn(replicates, || {
            let sum: f64 = (0..terms).map(|_| exponential()).sum();
            (n as f64).powf(-2.0 / 3.0) * sum / terms as f64
        });
        ErrorAtSize {
            n,
            mean: errors.mean().unwrap(),
            se: Some(errors.std(1.0) / (replicates as f64).sqrt()),
            replicates,
        }
    }

    #[test]
    fn the_interval_covers_the_true_slope_as_often_as_it_claims() {
        const TRIALS: u32 = 2000;
        let mut generator = Seed::new(1).generator();
        for replicates in [3, 10, 20] {
            let mut covered = 0;
            for _ in 0..TRIALS {
                let errors = [(1000, 3), (4000, 6), (16_000, 12)]
                    .map(|(n, terms)| simulated(n, terms, replicates, &mut generator));
                let [low, high] = Rate::of(&errors, 0.95).unwrap().interval.unwrap();
                covered += u32::from((low..=high).contains(&(-2.0 / 3.0)));
            }
            let coverage = f64::from(covered) / f64::from(TRIALS);
            println!("{replicates} replicates: {coverage}");
            assert!((0.93..0.97).contains(&coverage), "{replicates}: {coverage}");
        }
    }
}
