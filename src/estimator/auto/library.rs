//! Chooses which candidates to try, and weighs them.
//!
//! In each family, the smoothing is changed step by step until the held-out loss starts to rise. So
//! the candidates suit the grid and the sample. Every one that is tried on the way may enter the
//! mixture. The starts, steps and limits are tuned: more candidates take more time, and make the
//! weights noisier.

use std::ops::RangeInclusive;

use ndarray::Array2;

use super::builder::{CandidateBuilder, Sample};
use super::candidate::{Candidate, Candidates, Guide, SharpSettings};
use super::scale::{LocalSearch, LogScale, nearest_log_scale};
use crate::error::Result;
use crate::estimator::selection::Stack;
use crate::estimator::{CrossValidation, Problem};
use crate::space::Density;

/// The step on the log scale that doubles a quantity.
const DOUBLING: LogScale = 2;
/// A bandwidth of a quarter of a cell leaves nearly all of a point in its own cell.
const NARROWEST: LogScale = -4;
/// The first kernel is this much wider than the usual blur of `sharp_tv`, since it has no penalty
/// to do the rest of the smoothing.
const KERNEL_OVER_USUAL: LogScale = 3;
/// `sharp_tv` is tried from 1/64 of its usual bandwidth, for tight clusters, to 2.8 times it.
const SHARP_LIMITS: RangeInclusive<LogScale> = -12..=3;
/// How much wider the bounded kernels are than the blur of the `sharp_tv` that found their edges.
/// They can be wide, because they do not cross those edges.
const BOUNDED_OVER_SHARP: [LogScale; 2] = [3, 5];
/// The most covariates that are tried as they are, each with two searches. The regression reads all.
const MOST_RAW_COVARIATES: usize = 4;
/// Such a covariate is first blurred by half a cell.
const FIRST_COVARIATE_BLUR: LogScale = -2;
/// About how many candidates the searches try without covariates, and for each guide.
const USUAL_CANDIDATES: usize = 18;
const USUAL_CANDIDATES_PER_GUIDE: usize = 6;

/// A candidate with its weight in the mixture, which may be 0.
pub(super) struct Component {
    pub candidate: Candidate,
    pub weight: f64,
}

/// Fits each component that has some weight to the sample, and adds them up by their weights.
pub(super) fn mix(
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

/// About how many candidates are tried with this many channels of covariates.
pub(super) fn usual_candidate_count(covariates: usize, candidates: Candidates) -> usize {
    let guides = covariates.min(MOST_RAW_COVARIATES) + regressions(covariates, candidates).len();
    USUAL_CANDIDATES + USUAL_CANDIDATES_PER_GUIDE * guides
}

/// A candidate with its own held-out loss.
struct Trial {
    candidate: Candidate,
    loss: f64,
}

/// The candidates that have been fitted to the folds so far.
pub(super) struct Library<'a, 'b> {
    problem: &'a Problem,
    builder: &'b mut CandidateBuilder<'a>,
    stack: Stack<'a, Sample>,
    /// In the order of the stack.
    trials: Vec<Trial>,
}

impl<'a, 'b> Library<'a, 'b> {
    /// Tries each family of candidates on the folds.
    pub fn search(
        problem: &'a Problem,
        builder: &'b mut CandidateBuilder<'a>,
        folds: CrossValidation<'a, Sample>,
    ) -> Result<Self> {
        let mut library = Self {
            problem,
            builder,
            stack: Stack::new(folds),
            trials: Vec::new(),
        };
        library.add(Candidate::Flat)?;
        let best_kernel = library.add_kernels()?;
        library.add_adaptive_kernels(best_kernel)?;
        let best_sharp = library.add_sharp_tv(best_kernel)?;
        library.add_bounded_kernels(best_sharp)?;
        for guide in guides(problem, library.builder.candidates()) {
            library.add_guided(guide, best_kernel)?;
        }
        Ok(library)
    }

    /// Every candidate that was tried, with its weight.
    pub fn components(&self) -> Vec<Component> {
        self.trials
            .iter()
            .zip(self.stack.weights())
            .map(|(trial, weight)| Component {
                candidate: trial.candidate,
                weight,
            })
            .collect()
    }

    /// The mixture of each fold's training points.
    pub fn into_fold_mixtures(mut self, components: &[Component]) -> Result<Vec<Density>> {
        let window = self.problem.window();
        let weights = components.iter().map(|each| each.weight).collect();
        if let Some(maps) = self.stack.mixtures(&weights) {
            return maps
                .into_iter()
                .map(|map| Density::new(window, map))
                .collect();
        }
        // The stack did not keep whole maps, so those that have some weight are fitted again.
        let mut mixtures = Vec::new();
        for sample in self.stack.states_mut() {
            mixtures.push(mix(self.problem, components, self.builder, sample)?);
            sample.free_sharp_maps();
        }
        Ok(mixtures)
    }

    /// Adds a candidate, unless it is there already, and returns its held-out loss.
    fn add(&mut self, candidate: Candidate) -> Result<f64> {
        if let Some(known) = self
            .trials
            .iter()
            .find(|trial| trial.candidate == candidate)
        {
            return Ok(known.loss);
        }
        let loss = self.stack.add(self.builder.fitter(candidate))?;
        self.trials.push(Trial { candidate, loss });
        Ok(loss)
    }

    /// Returns the best bandwidth, from which the other families start.
    fn add_kernels(&mut self) -> Result<LogScale> {
        let search = LocalSearch {
            start: self.usual_bandwidth() + KERNEL_OVER_USUAL,
            step: 1,
            limits: self.bandwidth_limits(),
        };
        search.minimise(|bandwidth| self.add(Candidate::Kernel { bandwidth }))
    }

    fn add_adaptive_kernels(&mut self, best_kernel: LogScale) -> Result<()> {
        // It narrows on the peaks by itself, so it can start a step wider than a fixed kernel.
        let search = LocalSearch {
            start: best_kernel + 1,
            step: 1,
            limits: self.bandwidth_limits(),
        };
        search.minimise(|bandwidth| self.add(Candidate::AdaptiveKernel { bandwidth }))?;
        Ok(())
    }

    /// Changes the bandwidth and the penalty together, then the penalty alone, and returns the best
    /// settings.
    fn add_sharp_tv(&mut self, best_kernel: LogScale) -> Result<SharpSettings> {
        // The search starts at the usual settings, or a step below the best kernel if that is
        // narrower, which shows that the points cluster far more tightly than usual.
        let below_best_kernel = best_kernel - 1 - self.usual_bandwidth();
        let joint_search = LocalSearch {
            start: below_best_kernel.min(0),
            step: 1,
            limits: SHARP_LIMITS,
        };
        let scale = joint_search.minimise(|scale| {
            self.try_sharp_tv(SharpSettings {
                relative_bandwidth: scale,
                relative_penalty: scale,
            })
        })?;

        let penalty_search = LocalSearch {
            start: scale,
            step: DOUBLING,
            limits: scale - DOUBLING..=scale + DOUBLING,
        };
        let best_penalty = penalty_search.minimise(|relative_penalty| {
            self.try_sharp_tv(SharpSettings {
                relative_bandwidth: scale,
                relative_penalty,
            })
        })?;

        // A wide blur with a light penalty suits slopes between the edges.
        self.add(Candidate::SharpTv(SharpSettings {
            relative_bandwidth: scale + DOUBLING,
            relative_penalty: scale - DOUBLING,
        }))?;
        Ok(SharpSettings {
            relative_bandwidth: scale,
            relative_penalty: best_penalty,
        })
    }

    /// Adds `sharp_tv`, and returns its held-out loss. The folds then keep only the best such map so
    /// far, which is the one that the bounded kernels will need.
    fn try_sharp_tv(&mut self, settings: SharpSettings) -> Result<f64> {
        let loss = self.add(Candidate::SharpTv(settings))?;
        let best = self
            .trials
            .iter()
            .filter_map(|trial| Some((trial.candidate.sharp_settings()?, trial.loss)))
            .min_by(|(_, a), (_, b)| a.total_cmp(b))
            .map_or(settings, |(best, _)| best);
        for sample in self.stack.states_mut() {
            sample.keep_only(best);
        }
        Ok(loss)
    }

    fn add_bounded_kernels(&mut self, edges: SharpSettings) -> Result<()> {
        let sharp_bandwidth = self.usual_bandwidth() + edges.relative_bandwidth;
        for widening in BOUNDED_OVER_SHARP {
            let bandwidth = sharp_bandwidth + widening;
            self.add(Candidate::BoundedKernel { edges, bandwidth })?;
        }
        Ok(())
    }

    /// Changes the bandwidth of the kernel, and then the blur of a covariate that is its own guide.
    fn add_guided(&mut self, guide: Guide, best_kernel: LogScale) -> Result<()> {
        // The guide gives the detail, so the kernel can be wider than it is alone.
        let bandwidth_search = LocalSearch {
            start: best_kernel + DOUBLING,
            step: DOUBLING,
            limits: self.bandwidth_limits(),
        };
        let bandwidth = bandwidth_search
            .minimise(|bandwidth| self.add(Candidate::Guided { guide, bandwidth }))?;

        if let Guide::Covariate { channel, blur } = guide {
            let blur_search = LocalSearch {
                start: blur,
                step: DOUBLING,
                limits: self.bandwidth_limits(),
            };
            blur_search.minimise(|blur| {
                let guide = Guide::Covariate { channel, blur };
                self.add(Candidate::Guided { guide, bandwidth })
            })?;
        }
        Ok(())
    }

    /// The usual bandwidth of `sharp_tv`, to the nearest step.
    fn usual_bandwidth(&self) -> LogScale {
        nearest_log_scale(self.builder.usual_bandwidth())
    }

    /// From a kernel that changes next to nothing to one as wide as the grid.
    fn bandwidth_limits(&self) -> RangeInclusive<LogScale> {
        let grid = self.problem.grid();
        let longer_side = grid.rows().max(grid.cols()) as f64;
        NARROWEST..=nearest_log_scale(longer_side)
    }
}

/// The first few covariates that could be counts, being nowhere negative, and the regressions.
fn guides(problem: &Problem, candidates: Candidates) -> Vec<Guide> {
    let channels = problem.covariates().channels();
    let mut guides = Vec::new();
    for (channel, values) in channels.iter().enumerate() {
        let is_signed = values.iter().any(|&value| value < 0.0);
        if !is_signed && guides.len() < MOST_RAW_COVARIATES {
            guides.push(Guide::Covariate {
                channel,
                blur: FIRST_COVARIATE_BLUR,
            });
        }
    }
    guides.extend(regressions(channels.len(), candidates));
    guides
}

/// The guides that are fitted to this many channels of covariates together.
fn regressions(covariates: usize, candidates: Candidates) -> &'static [Guide] {
    match candidates {
        _ if covariates == 0 => &[],
        Candidates::Original => &[Guide::Regression],
        Candidates::Extended => &[Guide::Regression, Guide::Surroundings],
    }
}
