//! Divergences between the estimate u and the true density f. They have no unit.
//!
//! As in the integrated squared error, f is taken to be constant in each cell.

use ndarray::Zip;

use super::distance::integrate;
use super::{Better, Evidence, Metric, Needs, Scoring};
use crate::io::number::exact;

/// The Hellinger distance, √(½ ∫ (√u − √f)²), which runs from 0 to 1.
pub(super) struct Hellinger;

impl Metric for Hellinger {
    const NAME: &'static str = "hellinger";
    const LABEL: &'static str = "Hellinger distance";
    const NEEDS: Needs = Needs::Truth;
    const BETTER: Option<Better> = Some(Better::Lower);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        let integral = integrate(evidence, |estimate, truth| {
            (estimate.sqrt() - truth.sqrt()).powi(2)
        })?;
        // Rounding can take densities that do not overlap just past 1.
        Some((integral / 2.0).sqrt().clamp(0.0, 1.0))
    }
}

/// The Kullback–Leibler divergence ∫ f log(f / v), where v = (1 − floor) u + floor / A and A is the
/// window's area.
pub(super) struct KullbackLeibler;

impl Metric for KullbackLeibler {
    const NAME: &'static str = "kl";
    const LABEL: &'static str = "KL divergence (nats)";
    const NEEDS: Needs = Needs::Truth;
    const BETTER: Option<Better> = Some(Better::Lower);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        let floor = evidence.scoring().floor;
        let window = evidence.window();
        let uniform = 1.0 / window.area();
        let mut sum = 0.0;
        let cells = Zip::from(evidence.estimate()).and(evidence.truth()?.values());
        cells.for_each(|&estimate, &truth| {
            if truth > 0.0 {
                let floored = (1.0 - floor) * estimate + floor * uniform;
                // The ratio would round to 0 in the far tail of a narrow peak.
                sum += truth * (libm::log(truth) - libm::log(floored));
            }
        });
        // Rounding can take a perfect estimate just below 0.
        Some((sum * window.grid().cell_area()).clamp(0.0, f64::INFINITY))
    }

    fn legend(&self, scoring: &Scoring) -> Option<String> {
        Some(format!(
            "KL divergence is from the truth to the estimate, with a floor of {}.",
            exact(scoring.floor)
        ))
    }
}
