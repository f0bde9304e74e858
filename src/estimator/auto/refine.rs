//! Refines the mixture with the network of `learned`, which takes it as a guide.
//!
//! The folds choose the size of the network's cells, and the share of its answer that is blended
//! with the mixture.

use ndarray::Array2;

use crate::error::Result;
use crate::estimator::learned::{
    estimate_coarsened, evidence, final_estimate, fit_with_bounds, most_coarsenings,
    usual_coarsenings,
};
use crate::estimator::selection::Share;
use crate::estimator::{ArrayCounts, Fit, FitSize, Problem};
use crate::numeric::network::{self, Evidence};
use crate::space::Density;

/// How far the best share may lie from the prior's. It is small, because on real points the folds
/// underrate the network: they hold out an address whole, where later events come back to it.
const PRIOR_SPREAD: f64 = 0.2;
/// The prior share for a mixture that is all made from covariates. The network does not see those,
/// and spoils a guide that is better than the ones it was trained on. On those it costs little.
const SHARE_WITH_COVARIATES: f64 = 0.6;
/// The network is run once on a fold, with no turns.
const FOLD_TURNS: usize = 1;

/// The share before any point is seen, given the weight of the candidates that read covariates.
///
/// A few thousand held-out points cannot tell two good maps apart. On random scenes with no
/// covariates, the best share is 1 on average.
pub(super) fn prior_share(covariate_weight: f64) -> Share {
    Share {
        mean: 1.0 - covariate_weight * (1.0 - SHARE_WITH_COVARIATES),
        standard_error: PRIOR_SPREAD,
    }
}

/// What the folds chose. By default the network gives only the interval.
#[derive(Default, Clone, Copy)]
pub(super) struct Refinement {
    coarsenings: usize,
    share: f64,
}

/// A fold's input to the network, and its latest answer.
struct Fold {
    evidence: Evidence,
    refined: Option<Density>,
}

impl Refinement {
    /// `mixtures` has one for each of the folds that `enough_held_out` gives.
    pub fn select(
        problem: &Problem,
        enough_held_out: Option<usize>,
        mixtures: Vec<Density>,
        prior: Share,
    ) -> Result<Self> {
        let mut folds = problem.cross_validation_until(enough_held_out, |training| {
            // A random fold's copies are merged already. With validation points, they are not.
            let evidence = match problem.validation() {
                Some(_) => whole_evidence(problem),
                None => evidence(problem.window(), training, problem.selection().ties),
            };
            Ok(Fold {
                evidence,
                refined: None,
            })
        })?;
        for (fold, mixture) in folds.states_mut().zip(&mixtures) {
            fold.evidence.guide = Some(mixture.values().clone());
        }

        let mut best = Self::default();
        let mut least_loss = f64::INFINITY;
        for coarsenings in coarsenings_to_try(problem) {
            let loss = folds.loss(|fold| fold.refine(problem, coarsenings))?;
            if loss >= least_loss {
                break;
            }
            least_loss = loss;
            let refined = folds.states().filter_map(|fold| fold.refined.as_ref());
            let pairs: Vec<[&Density; 2]> = mixtures.iter().zip(refined).map(Into::into).collect();
            let share = folds.blend_share(&pairs, prior);
            best = Self { coarsenings, share };
        }
        Ok(best)
    }

    /// The refined mixture of all the points, with its interval.
    pub fn apply(self, problem: &Problem, mixture: Density) -> Result<Fit> {
        let evidence = Evidence {
            guide: Some(mixture.values().clone()),
            ..whole_evidence(problem)
        };
        let answer = final_estimate(&evidence, self.coarsenings);
        let refined = Density::new(problem.window(), answer.mapv(|cell| cell.rate))?;
        let blend = self.share * refined.values() + (1.0 - self.share) * mixture.values();
        let density = Density::new(problem.window(), blend)?;
        Ok(fit_with_bounds(density, &answer)
            .with_diagnostic("refinement_share", self.share)
            .with_diagnostic("coarsenings", self.coarsenings))
    }

    /// The most bytes that it holds, which is after the mixture's have been freed.
    pub fn memory_need(size: FitSize) -> u64 {
        let arrays = size.bytes_with(ArrayCounts {
            shared: 4,
            per_fold: 5,
            per_thread: 0,
        });
        let folds_at_once = size.folds.min(size.threads).max(1) as u64;
        arrays + folds_at_once * network::memory_need(size.rows, size.cols)
    }
}

impl Fold {
    fn refine(&mut self, problem: &Problem, coarsenings: usize) -> Result<Array2<f64>> {
        let answer = estimate_coarsened(&self.evidence, coarsenings, FOLD_TURNS);
        let rate = answer.mapv(|cell| cell.rate);
        self.refined = Some(Density::new(problem.window(), rate.clone())?);
        Ok(rate)
    }
}

fn whole_evidence(problem: &Problem) -> Evidence {
    let ties = problem.selection().ties;
    evidence(problem.window(), problem.merged_points(), ties)
}

/// From one step coarser than `learned` would work, to the grid itself. The coarse ones are cheap,
/// so they come first, and the search stops once the loss rises.
fn coarsenings_to_try(problem: &Problem) -> impl Iterator<Item = usize> {
    let evidence = whole_evidence(problem);
    let coarsest = most_coarsenings(&evidence).min(usual_coarsenings(&evidence) + 1);
    (0..=coarsest).rev()
}
