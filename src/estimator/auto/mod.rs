//! A cross-validated mixture of smooth, edge-preserving and covariate estimates.
//!
//! `library` fits candidates to the folds, and finds the weights with which their mixture predicts
//! the held-out points best. This file fits those with some weight to all the points, mixes them,
//! and reports on each family of candidates.

mod builder;
mod candidate;
mod library;
mod scale;

use std::collections::BTreeMap;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::selection::stack_bytes;
use super::tv::{SharpTv, USUAL_MAX_ITERATIONS, stopping_rule, validate_tolerance};
use super::{ArrayCounts, Fit, FitSize, Method, Problem, Selection};
use crate::error::Result;
use crate::numeric::tv::{Goal, StoppingRule};
use crate::space::Density;
use builder::{CandidateBuilder, Sample, added_bytes};
use candidate::{Candidate, Candidates};
use library::{Component, select_components, usual_candidate_count};
use scale::nearest_log_scale;

/// When the solves on a fold stop. The map settles long before the gap proves it, and folds need no
/// proof.
const FOLD_STOP: StoppingRule = StoppingRule {
    goal: Goal::Gap(2e-3),
    max_iterations: 90,
};
/// When the solves on all the points stop, unless a `tolerance` is given. With a million points this
/// moves the mixture by about 0.001, where its distance from the truth is about 0.02. The stricter
/// goal of `sharp_tv` would nearly double the time of such a fit.
const LAST_STOP: StoppingRule = StoppingRule {
    goal: Goal::Error(3e-3),
    max_iterations: USUAL_MAX_ITERATIONS,
};
/// This many held-out locations fix the weights so well that more would hardly lower the error.
const ENOUGH_HELD_OUT: usize = 400_000;
/// About the most maps of `sharp_tv` that have some weight, and so are solved side by side.
const USUAL_SHARP_MAPS: usize = 5;
/// About the most bandwidths at which kernels are kept.
const USUAL_KERNELS: usize = 16;

/// A cross-validated mixture of smooth, sharp and covariate estimates, which reports their `weights`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Auto {
    /// Whether every fold is scored, even after 400,000 locations have been held out.
    all_folds: bool,
    /// A duality gap for the last solves of `sharp_tv` to prove, in nats per event. If left out, each
    /// stops when its map is within about 0.3% of the mean density.
    tolerance: Option<f64>,
    /// Whether the mixture is refined. With `false`, it is that of the original candidates alone.
    refine: bool,
}

impl Default for Auto {
    fn default() -> Self {
        Self {
            all_folds: false,
            tolerance: None,
            refine: true,
        }
    }
}

impl Auto {
    fn candidates(&self) -> Candidates {
        if self.refine {
            Candidates::Extended
        } else {
            Candidates::Original
        }
    }
}

impl Method for Auto {
    const NAME: &'static str = "auto";

    fn default_selection() -> Option<Selection> {
        // Its costliest candidates are those of `sharp_tv`, and the two were tuned together.
        SharpTv::default_selection()
    }

    fn validate(&self) -> Result<()> {
        validate_tolerance(self.tolerance)
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        let candidates = self.candidates();
        let stack = stack_bytes(size, usual_candidate_count(size.covariates, candidates));
        // A kernel in a window keeps two arrays that balance it.
        let balances = if size.has_window() {
            2 * USUAL_KERNELS
        } else {
            0
        };
        let side_by_side = FitSize {
            folds: size.folds.max(USUAL_SHARP_MAPS),
            ..size
        };
        stack
            + added_bytes(size, candidates)
            + side_by_side.bytes_with(ArrayCounts {
                shared: 4 + balances + 2 * size.covariates,
                per_fold: 3,
                per_thread: 25,
            })
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let mut builder = CandidateBuilder::new(problem, self.candidates());
        let stop = match self.tolerance {
            Some(_) => stopping_rule(self.tolerance, USUAL_MAX_ITERATIONS),
            None => LAST_STOP,
        };
        let mut sample = builder.whole_sample(stop);
        if problem.location_count() == 1 {
            return fit_one_location(problem, &mut builder, &mut sample);
        }

        let enough_held_out = (!self.all_folds).then_some(ENOUGH_HELD_OUT);
        let folds = problem.cross_validation_until(enough_held_out, |points| {
            Ok(builder.fold_sample(points, FOLD_STOP))
        })?;
        let components = select_components(problem, &mut builder, folds)?;
        let fit = Fit::new(mix(problem, &components, &mut builder, &mut sample)?);
        let families = family_totals(&components, builder.usual_bandwidth());
        Ok(report_families(fit, &families, problem.grid().cell_width())
            .warning_of_oblong_cells(problem)
            .with_diagnostic("candidates", components.len())
            .with_diagnostic("gap", sample.worst_gap())
            .with_convergence(sample.converged()))
    }
}

/// Fits each component that has some weight to the sample, and adds them up by their weights.
fn mix(
    problem: &Problem,
    components: &[Component],
    builder: &mut CandidateBuilder,
    sample: &mut Sample,
) -> Result<Density> {
    let used = components.iter().filter(|component| component.weight > 0.0);
    let sharp_settings = used
        .clone()
        .filter_map(|component| component.candidate.sharp_settings());
    builder.solve_side_by_side(sharp_settings, sample);

    let mut mixture = Array2::zeros(problem.grid().shape());
    for component in used {
        let map = builder.fitter(component.candidate)(sample);
        let density = Density::new(problem.window(), map)?;
        mixture.scaled_add(component.weight, density.values());
    }
    Density::new(problem.window(), mixture)
}

/// With one location nothing can be held out, so nothing can be selected.
fn fit_one_location(
    problem: &Problem,
    builder: &mut CandidateBuilder,
    sample: &mut Sample,
) -> Result<Fit> {
    let bandwidth = nearest_log_scale(1.0);
    let map = builder.fitter(Candidate::Kernel { bandwidth })(sample);
    let fit = Fit::new(Density::new(problem.window(), map)?);
    Ok(fit.with_warning(
        "all points lie at one location, which tells nothing of their spread; it was blurred by \
         one cell",
    ))
}

/// Sums over the candidates of one family.
#[derive(Default)]
struct FamilyTotals {
    weight: f64,
    /// The sum of each candidate's weight times its bandwidth in cells.
    weighted_bandwidth: f64,
}

type Families = BTreeMap<&'static str, FamilyTotals>;

fn family_totals(components: &[Component], usual_bandwidth: f64) -> Families {
    let mut families = Families::new();
    for &Component { candidate, weight } in components {
        let totals = families.entry(candidate.family()).or_default();
        totals.weight += weight;
        if let Some(bandwidth) = candidate.bandwidth(usual_bandwidth) {
            totals.weighted_bandwidth += weight * bandwidth;
        }
    }
    families
}

/// Records each family's weight, and its mean bandwidth in the grid's units if it has one.
fn report_families(mut fit: Fit, families: &Families, cell_width: f64) -> Fit {
    let mut weights = serde_json::Map::new();
    for (&family, totals) in families {
        weights.insert(family.to_owned(), totals.weight.into());
        if totals.weighted_bandwidth > 0.0 {
            let mean_bandwidth = totals.weighted_bandwidth / totals.weight * cell_width;
            fit = fit.with_diagnostic(&format!("{family}_bandwidth"), mean_bandwidth);
        }
    }
    fit.with_setting("weights", weights)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::candidate::{Guide, SharpSettings};
    use super::*;
    use crate::estimator::Covariates;
    use crate::numeric::random::Seed;
    use crate::space::{Extent, Grid, Points, Window};

    /// A row of 20 unit cells, with points in the second and the third.
    fn problem() -> Problem {
        let grid = Grid::new(Extent::new(0.0, 0.0, 20.0, 1.0).unwrap(), 20, 1).unwrap();
        let points = Points::new(vec![[1.5, 0.5], [2.5, 0.5]]).unwrap();
        Problem::new(&points, Window::full(grid), Seed::new(0)).unwrap()
    }

    #[test]
    fn the_mixture_gives_each_candidate_its_weight() {
        let problem = problem();
        let components = [
            (Candidate::Flat, 0.2),
            (Candidate::Kernel { bandwidth: 0 }, 0.8),
        ]
        .map(|(candidate, weight)| Component { candidate, weight });
        let mut builder = CandidateBuilder::new(&problem, Candidates::Extended);
        let mut sample = builder.whole_sample(FOLD_STOP);
        let mixture = mix(&problem, &components, &mut builder, &mut sample).unwrap();
        // Only the flat candidate reaches the far end.
        assert!((mixture.values()[(0, 19)] - 0.2 / 20.0).abs() < 1e-6);
    }

    #[test]
    fn a_sample_keeps_one_sharp_map_for_each_pair_of_settings() {
        let problem = problem();
        let mut builder = CandidateBuilder::new(&problem, Candidates::Extended);
        let mut sample = builder.whole_sample(FOLD_STOP);
        let [narrow, wide, narrow_again] = [0, 4, 0].map(|relative_bandwidth| {
            let candidate = Candidate::SharpTv(SharpSettings {
                relative_bandwidth,
                relative_penalty: -6,
            });
            builder.fitter(candidate)(&mut sample)
        });
        assert_ne!(narrow, wide);
        assert_eq!(narrow, narrow_again);
    }

    #[test]
    fn a_covariate_of_zero_rules_no_cell_out() {
        let far_from_points = Array2::from_shape_fn((1, 20), |(_, col)| f64::from(col == 19));
        let covariates = Covariates::new(vec![far_from_points]);
        let problem = problem().with_covariates(covariates).unwrap();
        let guide = Guide::Covariate {
            channel: 0,
            blur: -4,
        };
        let candidate = Candidate::Guided {
            guide,
            bandwidth: 0,
        };
        let mut builder = CandidateBuilder::new(&problem, Candidates::Extended);
        let mut sample = builder.whole_sample(FOLD_STOP);
        let map = builder.fitter(candidate)(&mut sample);
        assert!(map[(0, 1)] > 0.1, "{map}");
    }

    #[test]
    fn each_family_reports_its_weight_and_its_weighted_mean_bandwidth() {
        let twice_the_usual = SharpSettings {
            relative_bandwidth: 2,
            relative_penalty: 0,
        };
        let components = [
            (Candidate::Flat, 0.25),
            (Candidate::Kernel { bandwidth: 0 }, 0.375),
            (Candidate::Kernel { bandwidth: 4 }, 0.125),
            (Candidate::AdaptiveKernel { bandwidth: 0 }, 0.0),
            (Candidate::SharpTv(twice_the_usual), 0.25),
        ]
        .map(|(candidate, weight)| Component { candidate, weight });
        let grid = Grid::new(Extent::new(0.0, 0.0, 10.0, 10.0).unwrap(), 1, 1).unwrap();
        let density = Density::new(&Window::full(grid), Array2::ones((1, 1))).unwrap();

        let families = family_totals(&components, 3.0);
        let fit = report_families(Fit::new(density), &families, grid.cell_width());
        let bandwidths = json!({ "kernel_bandwidth": 17.5, "sharp_tv_bandwidth": 60.0 });
        assert_eq!(json!(fit.diagnostics()), bandwidths);
        let weights =
            json!({ "adaptive_kernel": 0.0, "flat": 0.25, "kernel": 0.5, "sharp_tv": 0.25 });
        assert_eq!(fit.selected_settings()["weights"], weights);
    }
}
