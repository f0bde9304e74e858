//! Distances between the estimate u and the true density f, as integrals over the window.

use ndarray::Zip;

use super::{Better, Evidence, Metric, Needs};

/// The integral of a function of the estimate and the truth, which it gets in that order.
pub(super) fn integrate(evidence: &Evidence, integrand: fn(f64, f64) -> f64) -> Option<f64> {
    let sum = Zip::from(evidence.estimate())
        .and(evidence.truth()?.values())
        .fold(0.0, |sum, &estimate, &truth| {
            sum + integrand(estimate, truth)
        });
    Some(sum * evidence.window().grid().cell_area())
}

/// The integrated squared error, ∫ (u − f)².
pub(super) struct Ise;

impl Metric for Ise {
    const NAME: &'static str = "ise";
    const LABEL: &'static str = "MISE";
    const NEEDS: Needs = Needs::Truth;
    const BETTER: Option<Better> = Some(Better::Lower);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        integrate(evidence, |estimate, truth| {
            let error = estimate - truth;
            error * error
        })
    }
}

/// The integrated squared error times the window's area, which has no unit.
pub(super) struct RelativeIse;

impl Metric for RelativeIse {
    const NAME: &'static str = "relative_ise";
    const LABEL: &'static str = "MISE on a window of area 1";
    const NEEDS: Needs = Needs::Truth;
    const BETTER: Option<Better> = Some(Better::Lower);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        Some(Ise.score(evidence)? * evidence.window().area())
    }
}

/// The integrated squared error of (1 − floor) u + floor / A, where A is the window's area.
pub(super) struct FlooredIse;

impl Metric for FlooredIse {
    const NAME: &'static str = "floored_ise";
    const LABEL: &'static str = "MISE with the floor mixed in";
    const NEEDS: Needs = Needs::Truth;
    const BETTER: Option<Better> = Some(Better::Lower);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        let floor = evidence.scoring().floor;
        let window = evidence.window();
        let uniform = window.indicator() / window.area();
        let floored = (1.0 - floor) * evidence.estimate() + floor * uniform;
        let error = floored - evidence.truth()?.values();
        Some(error.pow2().sum() * window.grid().cell_area())
    }
}

/// The integrated absolute error, ∫ |u − f|.
pub(super) struct Iae;

impl Metric for Iae {
    const NAME: &'static str = "iae";
    const LABEL: &'static str = "Mean integrated absolute error";
    const NEEDS: Needs = Needs::Truth;
    const BETTER: Option<Better> = Some(Better::Lower);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        integrate(evidence, |estimate, truth| (estimate - truth).abs())
    }
}

/// The integrated absolute error divided by the number of cells in the window.
pub(super) struct Mae;

impl Metric for Mae {
    const NAME: &'static str = "mae";
    const LABEL: &'static str = "Mean absolute error of a cell's probability";
    const NEEDS: Needs = Needs::Truth;
    const BETTER: Option<Better> = Some(Better::Lower);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        Some(Iae.score(evidence)? / evidence.window().cells() as f64)
    }
}

/// The integral of u over the cells where f is 0.
pub(super) struct StrayMass;

impl Metric for StrayMass {
    const NAME: &'static str = "stray_mass";
    const LABEL: &'static str = "Mass where the truth is 0";
    const NEEDS: Needs = Needs::Truth;
    const BETTER: Option<Better> = Some(Better::Lower);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        integrate(
            evidence,
            |estimate, truth| if truth == 0.0 { estimate } else { 0.0 },
        )
    }
}
