//! Scores of the estimate's dense region.

use super::{Better, Evidence, Metric, Needs};
use crate::estimator::MeanDensities;

/// The number of cells in both the estimated and the true region, divided by the number in either.
pub(super) struct Iou;

impl Metric for Iou {
    const NAME: &'static str = "iou";
    const LABEL: &'static str = "Intersection over union";
    const NEEDS: Needs = Needs::TrueRegion;
    const BETTER: Option<Better> = Some(Better::Higher);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        let truth = evidence.true_region()?;
        let mut intersection = 0.0;
        let mut union = 0.0;
        for (&is_estimated, &is_true) in evidence.estimated_region().iter().zip(truth) {
            intersection += f64::from(is_estimated && is_true);
            union += f64::from(is_estimated || is_true);
        }
        // Two empty regions agree.
        Some(if union > 0.0 {
            intersection / union
        } else {
            1.0
        })
    }
}

/// The estimate's mean in its dense region, as a multiple of the uniform density.
pub(super) struct DensityInside;

impl Metric for DensityInside {
    const NAME: &'static str = "density_inside";
    const LABEL: &'static str = "Relative density in the region";
    const NEEDS: Needs = Needs::Nothing;
    const BETTER: Option<Better> = None;

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        Some(mean_densities(evidence).inside)
    }
}

/// The estimate's mean in the rest of the window, as a multiple of the uniform density.
pub(super) struct DensityOutside;

impl Metric for DensityOutside {
    const NAME: &'static str = "density_outside";
    const LABEL: &'static str = "Relative density outside the region";
    const NEEDS: Needs = Needs::Nothing;
    const BETTER: Option<Better> = None;

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        Some(mean_densities(evidence).outside)
    }
}

fn mean_densities(evidence: &Evidence) -> MeanDensities {
    let region = evidence.estimated_region();
    evidence.fit().mean_densities(evidence.problem(), region)
}
