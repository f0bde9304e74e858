//! Selects the settings of non-local H1 that were left out.
//!
//! A search over all four at once would cost too much. So it finds the best of each of three
//! families, as far as the given settings allow, and takes the one with the least held-out loss:
//!
//! 1. the local penalty alone, so that a useless image does no harm;
//! 2. a light tail with some of the local penalty;
//! 3. a heavy tail without the local penalty, on the whole basis and on shorter ones.

use super::model::{Candidate, Model};
use super::selection::{Folds, beta_ladder, fit_fold, make_folds};
use crate::error::Result;
use crate::estimator::{Choice, Problem};
use crate::numeric::nystrom::Basis;
use crate::numeric::search::Ladder;

/// The largest eigenvalue that the Laplacian can have, which most of those left out are near.
const LIGHT_TAIL: f64 = 1.0;
/// Enough to all but restrict the density to the span of the eigenvectors.
const HEAVY_TAIL: f64 = 1000.0;
/// The lengths of the shorter bases. Five is the paper's restricted variant.
const SHORTER_BASES: [usize; 2] = [20, 5];
/// With a light tail, the non-local penalty takes over part of the smoothing. So beta is this share
/// of the one that was best alone.
const BETA_SHARE_WITH_LIGHT_TAIL: f64 = 0.4;

/// The search for alpha starts here, in the solvers' units, on the smooth side of the usual best.
const FIRST_WEIGHT: f64 = 0.2;
/// The steps are long because the loss has one wide minimum in alpha.
const WEIGHT_FACTOR: f64 = 0.25;
/// Past either limit, the estimate is much like one of another family.
const WEIGHT_LIMITS: [f64; 2] = [1e-4, 30.0];

/// The settings that the user fixed.
#[derive(Clone, Copy)]
pub(super) struct Given {
    pub alpha: Option<f64>,
    pub beta: Option<f64>,
    pub tail: Option<f64>,
    pub eigenvectors: Option<usize>,
}

/// The candidate to fit with, and how it was found.
pub(super) struct Outcome {
    pub candidate: Candidate,
    /// The search that led to it, if there was one.
    pub search: Option<Choice>,
    /// The settings that held-out points decided.
    pub selected_keys: Vec<&'static str>,
}

/// The best candidate of one family.
struct Scored {
    candidate: Candidate,
    search: Option<Choice>,
    held_out_loss: f64,
}

/// If alpha and beta are both given, nothing is searched for: the tail is heavy unless it is given,
/// and the whole basis is used.
pub(super) fn select(
    problem: &Problem,
    model: &Model,
    basis: &Basis,
    given: Given,
) -> Result<Outcome> {
    if let (Some(alpha), Some(beta)) = (given.alpha, given.beta) {
        let candidate = Candidate {
            alpha,
            beta,
            tail: given.tail.unwrap_or(HEAVY_TAIL),
            eigenvectors: basis.eigenvalues.len(),
        };
        return Ok(Outcome {
            candidate,
            search: None,
            selected_keys: Vec::new(),
        });
    }

    let mut search = Search {
        problem,
        model,
        basis,
        given,
        folds: make_folds(problem, model)?,
    };
    let families = search.best_of_each_family()?;
    let best = families
        .iter()
        .min_by(|a, b| a.held_out_loss.total_cmp(&b.held_out_loss))
        .expect("the first family is always tried");
    Ok(Outcome {
        candidate: best.candidate,
        search: best.search.clone(),
        selected_keys: selected_keys(given, best.candidate, &families),
    })
}

/// Alpha and beta are searched for unless they are given. The other two settings count as selected
/// only if they act, which takes an alpha above 0, and a rival had another value.
fn selected_keys(given: Given, best: Candidate, families: &[Scored]) -> Vec<&'static str> {
    let mut keys = Vec::new();
    if given.alpha.is_none() {
        keys.push("alpha");
    }
    if given.beta.is_none() {
        keys.push("beta");
    }
    if best.alpha > 0.0 {
        let rivals = || families.iter().map(|family| family.candidate);
        if rivals().any(|rival| rival.tail != best.tail) {
            keys.push("tail");
        }
        if rivals().any(|rival| rival.eigenvectors != best.eigenvectors) {
            keys.push("eigenvectors");
        }
    }
    keys
}

struct Search<'a> {
    problem: &'a Problem,
    model: &'a Model,
    basis: &'a Basis,
    given: Given,
    folds: Folds<'a>,
}

impl Search<'_> {
    fn best_of_each_family(&mut self) -> Result<Vec<Scored>> {
        let given = self.given;
        let base = Candidate {
            alpha: given.alpha.unwrap_or(0.0),
            beta: given.beta.unwrap_or(0.0),
            tail: given.tail.unwrap_or(LIGHT_TAIL),
            eigenvectors: self.basis.eigenvalues.len(),
        };

        let local = self.with_best_beta(base)?;
        let reduced_beta = BETA_SHARE_WITH_LIGHT_TAIL * local.candidate.beta;
        let mut families = vec![local];

        // If alpha is given, the first family has already tried it with the light tail.
        if given.alpha.is_none() && base.tail < HEAVY_TAIL {
            let beta = given.beta.unwrap_or(reduced_beta);
            families.push(self.with_best_alpha(Candidate { beta, ..base })?);
        }

        let tail = given.tail.unwrap_or(HEAVY_TAIL);
        if given.alpha != Some(0.0) && tail >= HEAVY_TAIL {
            families.extend(self.best_of_each_basis(Candidate { tail, ..base })?);
        }
        Ok(families)
    }

    fn best_of_each_basis(&mut self, base: Candidate) -> Result<Vec<Scored>> {
        let whole_basis = self.with_best_alpha(base)?;
        let mut bases = Vec::new();
        for eigenvectors in SHORTER_BASES {
            if self.given.eigenvectors.is_none() && eigenvectors < base.eigenvectors {
                bases.push(self.with_best_alpha(Candidate {
                    eigenvectors,
                    ..base
                })?);
            }
        }
        bases.push(whole_basis);
        Ok(bases)
    }

    /// Searches for beta, unless it is given.
    fn with_best_beta(&mut self, base: Candidate) -> Result<Scored> {
        if self.given.beta.is_some() {
            return self.score(base);
        }
        let ladder = beta_ladder(self.problem, self.model);
        let choice = self.folds.search("beta", ladder, |beta| {
            fit_fold(self.model.penalty(self.basis, Candidate { beta, ..base }))
        })?;
        let beta = choice.value();
        Ok(Scored::by_search(Candidate { beta, ..base }, choice))
    }

    /// Searches for alpha, unless it is given.
    fn with_best_alpha(&mut self, base: Candidate) -> Result<Scored> {
        if self.given.alpha.is_some() {
            return self.score(base);
        }
        let unit = self.model.weight_unit;
        let limits = WEIGHT_LIMITS.map(|weight| weight * unit);
        let ladder =
            Ladder::new(FIRST_WEIGHT * unit, WEIGHT_FACTOR, limits).stopping_at_first_rise();
        let choice = self.folds.search("alpha", ladder, |alpha| {
            fit_fold(self.model.penalty(self.basis, Candidate { alpha, ..base }))
        })?;
        // Other families cover what lies past the limits, so ending on one needs no warning.
        let choice = choice.accepting_limits();
        let alpha = choice.value();
        Ok(Scored::by_search(Candidate { alpha, ..base }, choice))
    }

    fn score(&mut self, candidate: Candidate) -> Result<Scored> {
        let penalty = self.model.penalty(self.basis, candidate);
        Ok(Scored {
            held_out_loss: self.folds.loss(fit_fold(penalty))?,
            candidate,
            search: None,
        })
    }
}

impl Scored {
    fn by_search(candidate: Candidate, search: Choice) -> Self {
        Self {
            held_out_loss: search.loss(),
            candidate,
            search: Some(search),
        }
    }
}
