//! The log-likelihood of held-out events, in nats per event above the uniform density.
//!
//! It is the mean over the events of log((1 − floor) A u + floor), where u is the estimate and A
//! the window's area. The floor keeps it finite where the estimate is 0.

use super::{Better, Evidence, Metric, Needs, Scoring};
use crate::io::number::exact;

pub(crate) struct LogLikelihood;

impl Metric for LogLikelihood {
    const NAME: &'static str = "log_likelihood";
    const LABEL: &'static str = "Log-likelihood (nats per event)";
    const NEEDS: Needs = Needs::Events;
    const BETTER: Option<Better> = Some(Better::Higher);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        let floor = evidence.scoring().floor;
        mean_at_events(evidence, |relative_density| {
            libm::log((1.0 - floor) * relative_density + floor)
        })
    }

    fn legend(&self, scoring: &Scoring) -> Option<String> {
        Some(format!(
            "Log-likelihood is above the uniform density, with a floor of {}.",
            exact(scoring.floor)
        ))
    }
}

/// The share of the held-out events where the floor outweighs the estimate.
pub(crate) fn floored_share(evidence: &Evidence) -> Option<f64> {
    let floor = evidence.scoring().floor;
    mean_at_events(evidence, |relative_density| {
        f64::from((1.0 - floor) * relative_density < floor)
    })
}

/// The mean over the held-out events of a function of the estimate, which it gets as a multiple of
/// the uniform density.
fn mean_at_events(evidence: &Evidence, function: impl Fn(f64) -> f64) -> Option<f64> {
    let events = evidence.events()?;
    let area = evidence.window().area();
    let sum: f64 = evidence
        .estimate()
        .iter()
        .zip(events)
        .filter(|(_, weight)| **weight > 0.0)
        .map(|(estimate, weight)| weight * function(area * estimate))
        .sum();
    Some(sum / events.sum())
}
