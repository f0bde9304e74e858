//! A cross-validated mixture of smooth, edge-preserving and covariate estimates.
//!
//! `library` fits candidates to the folds, and finds the weights with which their mixture predicts
//! the held-out points best. This file fits those with some weight to all the points, mixes them,
//! and reports on each family of candidates. `refine` then passes the mixture through a network.

mod builder;
mod candidate;
mod library;
mod refine;
mod scale;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::selection::stack_bytes;
use super::tv::{SharpTv, USUAL_MAX_ITERATIONS, stopping_rule, validate_tolerance};
use super::{ArrayCounts, Fit, FitSize, Method, Problem, Selection};
use crate::error::Result;
use crate::numeric::tv::{Goal, StoppingRule};
use crate::space::Density;
use builder::{CandidateBuilder, added_bytes};
use candidate::{COVARIATE_FAMILY, Candidate, Candidates};
use library::{Component, Library, mix, usual_candidate_count};
use refine::{Refinement, prior_share};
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
/// The `tolerance` that `refine = false` implies, which is that of the first release.
const UNREFINED_TOLERANCE: f64 = 2e-3;
/// This many held-out locations fix the weights so well that more would hardly lower the error.
const ENOUGH_HELD_OUT: usize = 400_000;
/// About the most maps of `sharp_tv` that have some weight, and so are solved side by side.
const USUAL_SHARP_MAPS: usize = 5;
/// About the most bandwidths at which kernels are kept.
const USUAL_KERNELS: usize = 16;

/// A cross-validated mixture of smooth, sharp and covariate estimates, which reports their
/// `weights`. The network of `learned` refines it, and gives a 90% interval.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Auto {
    /// Whether every fold is scored, even after 400,000 locations have been held out.
    all_folds: bool,
    /// A duality gap for the last solves of `sharp_tv` to prove, in nats per event. If left out, each
    /// stops when its map is within about 0.3% of the mean density.
    tolerance: Option<f64>,
    /// With `false`, this is the `auto` of release 0.1.0: a mixture of fewer candidates, with no
    /// network and no interval. That implies `all_folds`, and a `tolerance` of 0.002 if none is given.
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

/// The mixture of all the points, and what the folds made of it.
struct Mixture {
    density: Density,
    /// Each fold's own mixture, if it is to be refined.
    of_folds: Vec<Density>,
    families: Families,
    candidates: usize,
    gap: f64,
    converged: bool,
}

impl Auto {
    fn candidates(&self) -> Candidates {
        if self.refine {
            Candidates::Extended
        } else {
            Candidates::Original
        }
    }

    fn last_stop(&self) -> StoppingRule {
        let implied = (!self.refine).then_some(UNREFINED_TOLERANCE);
        match self.tolerance.or(implied) {
            Some(tolerance) => stopping_rule(Some(tolerance), USUAL_MAX_ITERATIONS),
            None => LAST_STOP,
        }
    }

    fn enough_held_out(&self) -> Option<usize> {
        (self.refine && !self.all_folds).then_some(ENOUGH_HELD_OUT)
    }

    fn mixture(&self, problem: &Problem) -> Result<Mixture> {
        let mut builder = CandidateBuilder::new(problem, self.candidates());
        let folds = problem.cross_validation_until(self.enough_held_out(), |points| {
            Ok(builder.fold_sample(points, FOLD_STOP))
        })?;
        let library = Library::search(problem, &mut builder, folds)?;
        let components = library.components();
        let of_folds = if self.refine {
            library.into_fold_mixtures(&components)?
        } else {
            drop(library);
            Vec::new()
        };

        let mut sample = builder.whole_sample(self.last_stop());
        Ok(Mixture {
            density: mix(problem, &components, &mut builder, &mut sample)?,
            of_folds,
            families: family_totals(&components, builder.usual_bandwidth()),
            candidates: components.len(),
            gap: sample.worst_gap(),
            converged: sample.converged(),
        })
    }

    /// With one location nothing can be held out, so nothing can be selected.
    fn fit_one_location(&self, problem: &Problem) -> Result<Fit> {
        let mut builder = CandidateBuilder::new(problem, self.candidates());
        let mut sample = builder.whole_sample(self.last_stop());
        let bandwidth = nearest_log_scale(1.0);
        let map = builder.fitter(Candidate::Kernel { bandwidth })(&mut sample);
        let density = Density::new(problem.window(), map)?;
        let fit = if self.refine {
            Refinement::default().apply(problem, density)?
        } else {
            Fit::new(density)
        };
        Ok(fit.with_warning(
            "all points lie at one location, which tells nothing of their spread; it was blurred \
             by one cell",
        ))
    }

    /// The most bytes that the mixture holds.
    fn mixture_bytes(&self, size: FitSize) -> u64 {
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
                per_fold: 3 + usize::from(self.refine),
                per_thread: 25,
            })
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
        let refining = self.refine.then(|| Refinement::memory_need(size));
        self.mixture_bytes(size).max(refining.unwrap_or(0))
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        if problem.location_count() == 1 {
            return self.fit_one_location(problem);
        }
        let mixture = self.mixture(problem)?;
        let fit = if self.refine {
            let covariates = mixture.families.get(COVARIATE_FAMILY);
            let prior = prior_share(covariates.map_or(0.0, |totals| totals.weight));
            let refinement =
                Refinement::select(problem, self.enough_held_out(), mixture.of_folds, prior)?;
            refinement.apply(problem, mixture.density)?
        } else {
            Fit::new(mixture.density)
        };
        let cell_width = problem.grid().cell_width();
        Ok(report_families(fit, &mixture.families, cell_width)
            .warning_of_oblong_cells(problem)
            .with_diagnostic("candidates", mixture.candidates)
            .with_diagnostic("gap", mixture.gap)
            .with_convergence(mixture.converged))
    }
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
    use ndarray::Array2;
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
