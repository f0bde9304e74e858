//! The estimates that `auto` mixes, and the work that their folds share.

use std::collections::BTreeMap;
use std::sync::Arc;

use ndarray::Array2;

use crate::estimator::Problem;
use crate::estimator::tv::SharpTv;
use crate::numeric::Stop;
use crate::numeric::adaptive::{Regression, modulated, variable_width, within_levels};
use crate::numeric::blur::{Blur, Kernel};
use crate::numeric::sharpen::{Sharpener, usual_bandwidth};

pub(super) const STOP: Stop = Stop {
    tolerance: 2e-3,
    max_iterations: 20_000,
};
/// The maps settle long before the gap proves it, and folds need no proof.
pub(super) const FOLD_STOP: Stop = Stop {
    max_iterations: 90,
    ..STOP
};
/// How many rungs to each side of its own an adaptive kernel's widths reach.
const ADAPTIVE_RUNGS: i32 = 5;
/// The blurs of a covariate that the regression reads, in cells.
const FEATURE_BLURS: [f64; 3] = [0.0, 1.0, 3.0];
/// The least of a guide with mean 1, so that it rules no cell out.
const GUIDE_FLOOR: f64 = 0.01;

/// A Gaussian's standard deviation is sqrt(2) to the power of its rung, in cells.
pub(super) fn width(rung: i32) -> f64 {
    libm::exp2(f64::from(rung) / 2.0)
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Guide {
    /// The rate that a regression on all covariates predicts.
    Learnt,
    /// One covariate as it is, blurred by the Gaussian of a rung. It suits a count, such as of households.
    Channel(usize, i32),
}

/// `sharp_tv`, with its bandwidth and its penalty as rungs above the usual ones.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Sharp(pub i32, pub i32);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Candidate {
    Flat,
    Kernel(i32),
    Adaptive(i32),
    Sharp(Sharp),
    /// A kernel that stops at the edges that `sharp_tv` found.
    Bounded(Sharp, i32),
    /// A guide, with its level set by a kernel.
    Guided(Guide, i32),
}

/// The counts of one fold or of all points, and the sharp estimates made from them so far.
pub(super) struct Sample {
    stop: Stop,
    counts: Array2<f64>,
    sharp: Vec<(Sharp, Array2<f64>)>,
    /// The largest duality gap of any solve.
    pub gap: f64,
}

impl Sample {
    pub fn new(counts: Array2<f64>, stop: Stop) -> Self {
        Self {
            stop,
            counts,
            sharp: Vec::new(),
            gap: 0.0,
        }
    }

    fn sharpen(&mut self, sharp: Sharp, sharpener: &Sharpener, penalty: f64) -> Array2<f64> {
        if let Some((_, map)) = self.sharp.iter().find(|(other, _)| *other == sharp) {
            return map.clone();
        }
        let (map, progress) = sharpener.estimate(&self.counts, penalty, SharpTv::ROUNDS, self.stop);
        self.gap = self.gap.max(progress.gap);
        self.sharp.push((sharp, map.clone()));
        map
    }
}

type Fitter<'a> = Box<dyn Fn(&mut Sample) -> Array2<f64> + Sync + 'a>;

pub(super) struct Workshop<'a> {
    problem: &'a Problem,
    window: Array2<f64>,
    blurs: BTreeMap<i32, Arc<Blur>>,
    regression: Regression,
}

impl<'a> Workshop<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let (window, channels) = (
            problem.window(),
            problem.covariates().standardised(problem.window()),
        );
        let blurred = |sigma: f64| {
            channels.iter().map(move |channel| {
                Blur::reflected(Kernel::Gaussian(sigma.max(0.01)), channel.dim())
                    .apply_signed(channel.clone())
            })
        };
        let regression =
            Regression::new(FEATURE_BLURS.into_iter().flat_map(blurred), window.mask());
        Self {
            problem,
            window: window.indicator(),
            blurs: BTreeMap::new(),
            regression,
        }
    }

    /// The usual bandwidth of `sharp_tv`, in cells.
    pub fn usual(&self) -> f64 {
        usual_bandwidth(
            self.problem.window().cells(),
            self.problem.location_count() as f64,
        )
    }

    fn blur(&mut self, rung: i32) -> Arc<Blur> {
        self.blurs
            .entry(rung)
            .or_insert_with(|| {
                Arc::new(Blur::new(
                    Kernel::Gaussian(width(rung)),
                    self.problem.window(),
                ))
            })
            .clone()
    }

    fn sharpen(&self, sharp: Sharp) -> impl Fn(&mut Sample) -> Array2<f64> + Sync + use<> {
        let sharpener = Sharpener::new(self.window.clone(), self.usual() * width(sharp.0));
        let penalty = SharpTv::PENALTY * width(sharp.1) * self.problem.mean_spacing();
        move |sample| sample.sharpen(sharp, &sharpener, penalty)
    }

    /// Does the work that all folds share, and returns the function that fits one.
    pub fn prepare(&mut self, candidate: Candidate) -> Fitter<'_> {
        match candidate {
            Candidate::Flat => Box::new(|_| self.window.clone()),
            Candidate::Kernel(rung) => {
                let blur = self.blur(rung);
                Box::new(move |sample| blur.apply(&sample.counts))
            }
            Candidate::Adaptive(rung) => {
                let blurs: Vec<_> = (rung - ADAPTIVE_RUNGS..=rung + ADAPTIVE_RUNGS)
                    .map(|rung| self.blur(rung))
                    .collect();
                Box::new(move |sample| {
                    variable_width(
                        &sample.counts,
                        &blurs.iter().map(|blur| &**blur).collect::<Vec<_>>(),
                    )
                })
            }
            Candidate::Sharp(sharp) => Box::new(self.sharpen(sharp)),
            Candidate::Bounded(sharp, rung) => {
                let (sharpen, window) = (self.sharpen(sharp), &self.window);
                Box::new(move |sample| {
                    let pilot = sharpen(sample);
                    within_levels(&sample.counts, &pilot, window, width(rung))
                })
            }
            Candidate::Guided(Guide::Learnt, rung) => {
                let (blur, this, events) = (
                    self.blur(rung),
                    &*self,
                    self.problem.location_count() as f64,
                );
                Box::new(move |sample| {
                    modulated(
                        &sample.counts,
                        &this.regression.rate(&sample.counts, &this.window, events),
                        &blur,
                    )
                })
            }
            Candidate::Guided(Guide::Channel(channel, softness), rung) => {
                // `max` turns a cell with no data into 0.
                let guide = self.blur(softness).apply(
                    &(self.problem.covariates().channels()[channel].mapv(|value| value.max(0.0))
                        * &self.window),
                );
                let (guide, blur) = (
                    &guide * (self.window.sum() / guide.sum().max(1e-200))
                        + GUIDE_FLOOR * &self.window,
                    self.blur(rung),
                );
                Box::new(move |sample| modulated(&sample.counts, &guide, &blur))
            }
        }
    }
}
