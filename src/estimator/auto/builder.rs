//! Fits candidates, and shares what work it can between folds and between candidates.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use ndarray::{Array2, Zip};
use rayon::prelude::*;

use super::candidate::{Candidate, Candidates, Guide, SharpSettings};
use super::scale::{LogScale, from_log_scale};
use crate::estimator::tv::SharpTv;
use crate::estimator::{FitSize, Problem};
use crate::numeric::adaptive::{
    Regression, SurroundingsRegression, bilateral_filter, guided_kernel, variable_width_kernel,
};
use crate::numeric::blur::{Blur, Kernel};
use crate::numeric::capped::CappedCounts;
use crate::numeric::sharpen::{self, Estimate, Sharpener};
use crate::numeric::tv::StoppingRule;
use crate::space::Points;

/// An adaptive kernel's bandwidths reach this far to each side of the typical one, which is a
/// factor of 5.7. Each step more would take two more blurs.
const ADAPTIVE_RANGE: LogScale = 5;
/// The regression reads each covariate at these blurs, in cells, so that it sees both a cell's own
/// value and its surroundings. The first is too narrow to change anything.
const FEATURE_BLURS: [f64; 3] = [0.01, 1.0, 3.0];
/// Added to a guide of mean 1, so that it rules no cell out.
const GUIDE_FLOOR: f64 = 0.01;
/// Keeps the scaling of a covariate that is 0 everywhere from dividing by 0.
const LEAST_GUIDE_TOTAL: f64 = 1e-200;

/// The counts of one fold or of all points, and the `sharp_tv` maps made from them so far. Those
/// are costly, and the bounded kernels need them again.
pub(super) struct Sample {
    counts: CappedCounts,
    stop: StoppingRule,
    sharp_estimates: BTreeMap<SharpSettings, Estimate>,
    /// The guide of `Guide::Surroundings`, which is fitted once for all bandwidths.
    surroundings_rate: Option<Array2<f64>>,
}

impl Sample {
    /// `stop` is the stopping rule for the solves of `sharp_tv`.
    fn new(counts: CappedCounts, stop: StoppingRule) -> Self {
        Self {
            counts,
            stop,
            sharp_estimates: BTreeMap::new(),
            surroundings_rate: None,
        }
    }

    /// Whether the solves of all the maps that it holds reached their goal.
    pub fn converged(&self) -> bool {
        self.sharp_estimates.values().all(|each| each.converged)
    }

    /// The largest duality gap of the maps that it holds.
    pub fn worst_gap(&self) -> f64 {
        let gaps = self.sharp_estimates.values().map(|each| each.progress.gap);
        gaps.fold(0.0, f64::max)
    }

    pub fn free_sharp_maps(&mut self) {
        self.sharp_estimates.clear();
    }

    /// Frees the other maps of `sharp_tv`. One that is wanted after all is solved again.
    pub fn keep_only(&mut self, wanted: SharpSettings) {
        self.sharp_estimates
            .retain(|&settings, _| settings == wanted);
    }
}

/// `sharp_tv` at one pair of settings, ready for any sample.
struct SharpFitter<'a> {
    settings: SharpSettings,
    window: &'a Array2<f64>,
    /// In cells.
    bandwidth: f64,
    /// In cells.
    penalty: f64,
    /// It is made by the first solve, since the samples may all have their maps already.
    sharpener: OnceLock<Sharpener>,
}

impl SharpFitter<'_> {
    fn fit(&self, sample: &mut Sample) -> Array2<f64> {
        if let Some(known) = sample.sharp_estimates.get(&self.settings) {
            return known.map.clone();
        }
        let estimate = self.solve(sample);
        let map = estimate.map.clone();
        sample.sharp_estimates.insert(self.settings, estimate);
        map
    }

    fn solve(&self, sample: &Sample) -> Estimate {
        let settings = sharpen::Settings {
            penalty: self.penalty,
            rounds: SharpTv::USUAL_ROUNDS,
            stop: sample.stop,
        };
        let sharpener = self
            .sharpener
            .get_or_init(|| Sharpener::new(self.window.clone(), self.bandwidth));
        sharpener.estimate(&sample.counts, settings)
    }
}

/// Gives one candidate's estimate from a sample, at any scale.
type Fitter<'a> = Box<dyn Fn(&mut Sample) -> Array2<f64> + Sync + 'a>;

/// Makes the candidates of one problem.
pub(super) struct CandidateBuilder<'a> {
    problem: &'a Problem,
    candidates: Candidates,
    /// 1 inside and 0 outside.
    window: Array2<f64>,
    /// The Gaussian kernels made so far, by bandwidth.
    kernels: BTreeMap<LogScale, Arc<Blur>>,
    regression: Regression,
    /// It is made when first needed, which is after the folds' solves have freed their memory.
    surroundings: Option<SurroundingsRegression>,
}

impl<'a> CandidateBuilder<'a> {
    pub fn new(problem: &'a Problem, candidates: Candidates) -> Self {
        Self {
            problem,
            candidates,
            window: problem.window().indicator(),
            kernels: BTreeMap::new(),
            regression: regression_on_covariates(problem),
            surroundings: None,
        }
    }

    pub fn candidates(&self) -> Candidates {
        self.candidates
    }

    /// The sample of all the points.
    pub fn whole_sample(&self, stop: StoppingRule) -> Sample {
        let counts = match self.candidates {
            Candidates::Original => CappedCounts::uncapped(self.problem.counts()),
            Candidates::Extended => SharpTv::counts(self.problem),
        };
        Sample::new(counts, stop)
    }

    /// The sample of a fold's training points.
    pub fn fold_sample(&self, training: &Points, stop: StoppingRule) -> Sample {
        let counts = match self.candidates {
            Candidates::Original => CappedCounts::uncapped(self.problem.window().counts(training)),
            Candidates::Extended => SharpTv::training_counts(self.problem, training),
        };
        Sample::new(counts, stop)
    }

    /// The usual bandwidth of `sharp_tv`, in cells.
    pub fn usual_bandwidth(&self) -> f64 {
        let locations = self.problem.location_count() as f64;
        sharpen::usual_bandwidth(self.problem.window().cells(), locations)
    }

    /// Does the work that all samples share, and returns the function that fits one.
    pub fn fitter(&mut self, candidate: Candidate) -> Fitter<'_> {
        match candidate {
            Candidate::Flat => Box::new(|_| self.window.clone()),
            Candidate::Kernel { bandwidth } => {
                let kernel = self.kernel(bandwidth);
                Box::new(move |sample| kernel.apply(sample.counts.total()))
            }
            Candidate::AdaptiveKernel { bandwidth } => {
                let bandwidths = bandwidth - ADAPTIVE_RANGE..=bandwidth + ADAPTIVE_RANGE;
                let kernels: Vec<Arc<Blur>> = bandwidths.map(|each| self.kernel(each)).collect();
                Box::new(move |sample| variable_width_kernel(sample.counts.total(), &kernels))
            }
            Candidate::SharpTv(settings) => {
                let sharp = self.sharp_fitter(settings);
                Box::new(move |sample| sharp.fit(sample))
            }
            Candidate::BoundedKernel { edges, bandwidth } => {
                let sharp = self.sharp_fitter(edges);
                let window = &self.window;
                Box::new(move |sample| {
                    let pilot = sharp.fit(sample);
                    let counts = sample.counts.total();
                    bilateral_filter(counts, &pilot, window, from_log_scale(bandwidth))
                })
            }
            Candidate::Guided { guide, bandwidth } => self.guided_fitter(guide, bandwidth),
        }
    }

    /// Gives a sample its `sharp_tv` maps at these settings, on as many threads as are free.
    pub fn solve_side_by_side(
        &self,
        wanted: impl Iterator<Item = SharpSettings>,
        sample: &mut Sample,
    ) {
        let distinct: BTreeSet<SharpSettings> = wanted.collect();
        let solved: Vec<(SharpSettings, Estimate)> = Vec::from_iter(distinct)
            .into_par_iter()
            .map(|settings| (settings, self.sharp_fitter(settings).solve(sample)))
            .collect();
        sample.sharp_estimates.extend(solved);
    }

    fn guided_fitter(&mut self, guide: Guide, bandwidth: LogScale) -> Fitter<'_> {
        let kernel = self.kernel(bandwidth);
        match guide {
            Guide::Regression => {
                let regression = &self.regression;
                let window = &self.window;
                let events = self.problem.location_count() as f64;
                Box::new(move |sample| {
                    let rate = regression.rate(sample.counts.total(), window, events);
                    guided_kernel(sample.counts.total(), &rate, &kernel)
                })
            }
            Guide::Surroundings => {
                let problem = self.problem;
                let regression = &*self
                    .surroundings
                    .get_or_insert_with(|| regression_on_surroundings(problem));
                let window = &self.window;
                let events = problem.location_count() as f64;
                Box::new(move |sample| {
                    // With its whole weight, one address would teach the regression its own looks.
                    let rate = sample.surroundings_rate.get_or_insert_with(|| {
                        regression.rate(&sample.counts.capped(), events) + GUIDE_FLOOR * window
                    });
                    guided_kernel(sample.counts.total(), rate, &kernel)
                })
            }
            Guide::Covariate { channel, blur } => {
                let guide = self.covariate_as_guide(channel, blur);
                Box::new(move |sample| guided_kernel(sample.counts.total(), &guide, &kernel))
            }
        }
    }

    /// A covariate that is blurred, scaled to a mean of 1 and raised by the floor.
    fn covariate_as_guide(&mut self, channel: usize, blur: LogScale) -> Array2<f64> {
        let covariate = &self.problem.covariates().channels()[channel];
        // A cell with no data holds NaN, which `max` turns into 0.
        let in_window = covariate.mapv(|value| value.max(0.0)) * &self.window;
        let blurred = self.kernel(blur).apply(&in_window);
        let scale = self.window.sum() / blurred.sum().max(LEAST_GUIDE_TOTAL);
        blurred * scale + GUIDE_FLOOR * &self.window
    }

    fn kernel(&mut self, bandwidth: LogScale) -> Arc<Blur> {
        let kernel = self.kernels.entry(bandwidth).or_insert_with(|| {
            let gaussian = Kernel::Gaussian(from_log_scale(bandwidth));
            Arc::new(Blur::new(gaussian, self.problem.window()))
        });
        kernel.clone()
    }

    fn sharp_fitter(&self, settings: SharpSettings) -> SharpFitter<'_> {
        let penalty = SharpTv::USUAL_PENALTY * from_log_scale(settings.relative_penalty);
        SharpFitter {
            settings,
            window: &self.window,
            bandwidth: settings.bandwidth(self.usual_bandwidth()),
            penalty: penalty * self.problem.mean_spacing(),
            sharpener: OnceLock::new(),
        }
    }
}

/// The bytes that a set of candidates takes beyond those of the original ones.
pub(super) fn added_bytes(size: FitSize, candidates: Candidates) -> u64 {
    if candidates == Candidates::Original {
        return 0;
    }
    // Each fold, and the sample of all the points, keeps its heavy cells and perhaps a guide.
    let arrays = (size.folds + 1) * (1 + usize::from(size.covariates > 0));
    let fits_at_once = size.folds.min(size.threads).max(1);
    let regression = SurroundingsRegression::bytes(size.cells(), size.covariates, fits_at_once);
    (arrays * size_of::<f64>()) as u64 * size.cells() as u64 + regression
}

fn regression_on_surroundings(problem: &Problem) -> SurroundingsRegression {
    let covariates = problem.covariates();
    let standardised = covariates.standardised(problem.window());
    let with_gaps = standardised
        .into_iter()
        .zip(covariates.channels())
        .map(|(values, given)| {
            Zip::from(&values)
                .and(given)
                .map_collect(|&value, given| if given.is_nan() { f64::NAN } else { value })
        });
    SurroundingsRegression::new(with_gaps, problem.window().mask())
}

/// The regression whose features are all the covariates at each of `FEATURE_BLURS`.
fn regression_on_covariates(problem: &Problem) -> Regression {
    let channels = problem.covariates().standardised(problem.window());
    // The features are made one by one, so that only their classes take up memory together.
    let features = FEATURE_BLURS.into_iter().flat_map(|sigma| {
        channels.iter().map(move |channel| {
            let blur = Blur::reflected(Kernel::Gaussian(sigma), channel.dim());
            blur.apply_signed(channel.clone())
        })
    });
    Regression::new(features, problem.window().mask())
}
