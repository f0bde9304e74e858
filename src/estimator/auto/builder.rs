//! Fits candidates, and shares what work it can between folds and between candidates.

use std::collections::BTreeMap;
use std::sync::Arc;

use ndarray::Array2;

use super::candidate::{Candidate, Guide, SharpSettings};
use super::scale::{LogScale, from_log_scale};
use crate::estimator::Problem;
use crate::estimator::tv::SharpTv;
use crate::numeric::Stop;
use crate::numeric::adaptive::{
    Regression, bilateral_filter, guided_kernel, variable_width_kernel,
};
use crate::numeric::blur::{Blur, Kernel};
use crate::numeric::sharpen::{self, Sharpener};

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
    counts: Array2<f64>,
    stop: Stop,
    sharp_maps: Vec<(SharpSettings, Array2<f64>)>,
    worst_gap: f64,
}

impl Sample {
    /// `stop` is the stopping rule for the solves of `sharp_tv`.
    pub fn new(counts: Array2<f64>, stop: Stop) -> Self {
        Self {
            counts,
            stop,
            sharp_maps: Vec::new(),
            worst_gap: 0.0,
        }
    }

    /// The largest duality gap of any solve so far.
    pub fn worst_gap(&self) -> f64 {
        self.worst_gap
    }
}

/// `sharp_tv` at one pair of settings, ready for any sample.
struct SharpFitter {
    settings: SharpSettings,
    sharpener: Sharpener,
    /// In cells.
    penalty: f64,
}

impl SharpFitter {
    fn fit(&self, sample: &mut Sample) -> Array2<f64> {
        for (settings, map) in &sample.sharp_maps {
            if *settings == self.settings {
                return map.clone();
            }
        }
        let settings = sharpen::Settings {
            penalty: self.penalty,
            rounds: SharpTv::USUAL_ROUNDS,
            stop: sample.stop,
        };
        let estimate = self.sharpener.estimate(&sample.counts, settings);
        sample.worst_gap = sample.worst_gap.max(estimate.progress.gap);
        sample
            .sharp_maps
            .push((self.settings, estimate.map.clone()));
        estimate.map
    }
}

/// Gives one candidate's estimate from a sample, at any scale.
type Fitter<'a> = Box<dyn Fn(&mut Sample) -> Array2<f64> + Sync + 'a>;

/// Makes the candidates of one problem.
pub(super) struct CandidateBuilder<'a> {
    problem: &'a Problem,
    /// 1 inside and 0 outside.
    window: Array2<f64>,
    /// The Gaussian kernels made so far, by bandwidth.
    kernels: BTreeMap<LogScale, Arc<Blur>>,
    regression: Regression,
}

impl<'a> CandidateBuilder<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            window: problem.window().indicator(),
            kernels: BTreeMap::new(),
            regression: regression_on_covariates(problem),
        }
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
                Box::new(move |sample| kernel.apply(&sample.counts))
            }
            Candidate::AdaptiveKernel { bandwidth } => {
                let bandwidths = bandwidth - ADAPTIVE_RANGE..=bandwidth + ADAPTIVE_RANGE;
                let kernels: Vec<Arc<Blur>> = bandwidths.map(|each| self.kernel(each)).collect();
                Box::new(move |sample| variable_width_kernel(&sample.counts, &kernels))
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
                    bilateral_filter(&sample.counts, &pilot, window, from_log_scale(bandwidth))
                })
            }
            Candidate::Guided { guide, bandwidth } => self.guided_fitter(guide, bandwidth),
        }
    }

    fn guided_fitter(&mut self, guide: Guide, bandwidth: LogScale) -> Fitter<'_> {
        let kernel = self.kernel(bandwidth);
        match guide {
            Guide::Regression => {
                let regression = &self.regression;
                let window = &self.window;
                let events = self.problem.location_count() as f64;
                Box::new(move |sample| {
                    let rate = regression.rate(&sample.counts, window, events);
                    guided_kernel(&sample.counts, &rate, &kernel)
                })
            }
            Guide::Covariate { channel, blur } => {
                let guide = self.covariate_as_guide(channel, blur);
                Box::new(move |sample| guided_kernel(&sample.counts, &guide, &kernel))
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

    fn sharp_fitter(&self, settings: SharpSettings) -> SharpFitter {
        let bandwidth = settings.bandwidth(self.usual_bandwidth());
        let penalty = SharpTv::USUAL_PENALTY * from_log_scale(settings.relative_penalty);
        SharpFitter {
            settings,
            sharpener: Sharpener::new(self.window.clone(), bandwidth),
            penalty: penalty * self.problem.mean_spacing(),
        }
    }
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
