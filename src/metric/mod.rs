//! Scores of an estimate, against the truth or against held-out events: the trait, the registry,
//! and one file for each family of scores.

mod definition;
mod evidence;
mod registry;
mod scoring;

mod distance;
mod divergence;
mod hot_spots;
mod interval;
mod likelihood;
mod region;

pub use definition::{Better, Metric, Needs};
pub use evidence::Evidence;
pub(crate) use likelihood::{LogLikelihood, floored_share};
pub(crate) use registry::{MetricEntry, Metrics};
pub use scoring::Scoring;

/// The metrics of an experiment that names none, as far as its data allow.
pub(crate) const USUAL_METRICS: [&str; 2] = [distance::Ise::NAME, LogLikelihood::NAME];

/// The built-in metrics, in the order in which messages list them.
pub(crate) fn built_in_metrics() -> Metrics {
    Metrics::default()
        .with(distance::Ise)
        .with(distance::RelativeIse)
        .with(distance::FlooredIse)
        .with(distance::Iae)
        .with(distance::Mae)
        .with(distance::StrayMass)
        .with(divergence::Hellinger)
        .with(divergence::KullbackLeibler)
        .with(likelihood::LogLikelihood)
        .with(hot_spots::Pai)
        .with(hot_spots::Pei)
        .with(region::Iou)
        .with(region::DensityInside)
        .with(region::DensityOutside)
        .with(interval::Coverage)
        .with(interval::HotCoverage)
        .with(interval::IntervalScore)
        .with(interval::IntervalWidth)
}
