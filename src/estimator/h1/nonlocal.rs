//! Non-local H1 (Woodworth et al. 2014): cells whose surroundings look alike get like densities.
//!
//! With eigenvectors V and eigenvalues lambda of the image's graph Laplacian, the penalty is
//!
//! ```text
//! (alpha / 2) p'Ap,    A = V diag(lambda) V' + tail (I - V V').
//! ```
//!
//! A tail of 1 barely uses the image. A tail of 1000 all but restricts the density to the span of
//! V, as the paper's algorithm does, and cannot form hot spots that the image does not show.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::model::{Model, require_weight};
use super::nonlocal_search::{Given, Outcome, select};
use super::solver::{Algorithm, DEFAULT_TIMESTEP, DEFAULT_TOLERANCE, Solver};
use crate::error::{Result, require, require_positive, require_within};
use crate::estimator::covariates::BasisSettings;
use crate::estimator::skew::SkewTransform;
use crate::estimator::{ArrayCounts, Fit, FitSize, Method, Problem, Selection};
use crate::numeric::nystrom::{Normalisation, Nystrom};

/// H1 that also ties together cells whose surroundings look alike in a map or an image (Woodworth
/// et al. 2014).
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NonlocalH1 {
    /// The weight of the non-local penalty. Selected if left out, and then 0 if the image does not
    /// help.
    alpha: Option<f64>,
    /// The weight of the local penalty. Selected if left out.
    beta: Option<f64>,
    /// The eigenvalue given to all that the eigenvectors leave out. Selected from 1 and 1000 if
    /// left out, but 1000 if `alpha` and `beta` are both given.
    tail: Option<f64>,
    /// The number of eigenvectors. Selected from 50, 20 and 5 if left out, but 50 if `alpha` and
    /// `beta` are both given. Few, with a heavy tail, is the paper's restricted variant.
    eigenvectors: Option<usize>,
    /// What is done to a skewed covariate, whose few large values would hide all other differences.
    transform: SkewTransform,
    /// The number of cells that Nyström's extension compares all others with.
    landmarks: usize,
    /// A patch reaches this many cells to each side.
    patch_radius: usize,
    /// The scale of the affinities, in standard deviations of the image.
    sigma: f64,
    /// How the affinities are normalised.
    normalisation: Normalisation,
    /// Shuffles the image's cells first, as a control that shows what a useless image does.
    shuffle: bool,
    /// The algorithm.
    solver: Algorithm,
    /// The duality gap at which the interior-point method stops, in nats per event.
    tolerance: f64,
    /// The iterations after which it gives up. Left out, 100 Newton steps or 50000 of splitting.
    max_iterations: Option<usize>,
    /// The splitting scheme's timestep, times the squared number of cells.
    timestep: f64,
}

impl Default for NonlocalH1 {
    fn default() -> Self {
        let basis = BasisSettings::default();
        Self {
            alpha: None,
            beta: None,
            tail: None,
            eigenvectors: None,
            transform: basis.transform,
            landmarks: basis.nystrom.landmarks,
            patch_radius: basis.nystrom.patch_radius,
            sigma: basis.nystrom.sigma,
            normalisation: basis.nystrom.normalisation,
            shuffle: basis.is_shuffled,
            solver: Algorithm::InteriorPoint,
            tolerance: DEFAULT_TOLERANCE,
            max_iterations: None,
            timestep: DEFAULT_TIMESTEP,
        }
    }
}

impl NonlocalH1 {
    fn solver(&self) -> Solver {
        Solver {
            algorithm: self.solver,
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
            timestep: self.timestep,
        }
    }

    fn basis_settings(&self) -> BasisSettings {
        let default_count = BasisSettings::default().nystrom.eigenvectors;
        BasisSettings {
            nystrom: Nystrom {
                patch_radius: self.patch_radius,
                sigma: self.sigma,
                landmarks: self.landmarks,
                eigenvectors: self.eigenvectors.unwrap_or(default_count),
                normalisation: self.normalisation,
            },
            transform: self.transform,
            is_shuffled: self.shuffle,
        }
    }

    fn given(&self) -> Given {
        Given {
            alpha: self.alpha,
            beta: self.beta,
            tail: self.tail,
            eigenvectors: self.eigenvectors,
        }
    }
}

/// Records the four settings in effect, each as selected only if held-out points decided it.
fn record_settings(mut fit: Fit, outcome: Outcome) -> Fit {
    if let Some(search) = outcome.search {
        fit = fit.with_choice(search);
    }
    for (key, value) in outcome.candidate.settings() {
        fit = if outcome.selected_keys.contains(&key) {
            fit.with_setting(key, value)
        } else {
            fit.with_implied_setting(key, value)
        };
    }
    fit
}

impl Method for NonlocalH1 {
    const NAME: &'static str = "nonlocal_h1";

    fn default_selection() -> Option<Selection> {
        Some(super::selection::default_selection())
    }

    fn validate(&self) -> Result<()> {
        require_weight("alpha", self.alpha)?;
        require_weight("beta", self.beta)?;
        if let Some(tail) = self.tail {
            require_within("tail", tail, 0.0..=1e6)?;
        }
        require_within("landmarks", self.landmarks, 1..=4000)?;
        if let Some(count) = self.eigenvectors {
            require!(
                (1..=self.landmarks).contains(&count),
                at "eigenvectors",
                "`eigenvectors` is {count}; give from 1 to the {} `landmarks`",
                self.landmarks
            );
        }
        require_within("patch_radius", self.patch_radius, 0..=30)?;
        require_positive("sigma", self.sigma)?;
        self.solver().validate()
    }

    fn check(&self, problem: &Problem) -> Result<()> {
        let covariates = problem.covariates();
        covariates.check_basis(self.basis_settings(), problem.window())
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        let Nystrom {
            landmarks,
            eigenvectors,
            ..
        } = self.basis_settings().nystrom;
        // The affinities to the landmarks are in single precision.
        size.bytes_with(ArrayCounts {
            shared: 10 + landmarks / 2 + eigenvectors + 2 * size.covariates,
            per_fold: 10,
            per_thread: 20,
        })
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let covariates = problem.covariates();
        let basis = covariates.basis(self.basis_settings(), problem.window())?;
        let model = Model::unweighted(problem);
        let outcome = select(problem, &model, &basis, self.given())?;

        let penalty = model.penalty(&basis, outcome.candidate);
        let mut fit = record_settings(self.solver().fit(problem, penalty)?, outcome);
        let logarithms = covariates.logarithms(self.transform, problem.window());
        let logged_channels = logarithms.iter().flatten().count();
        if logged_channels > 0 {
            fit = fit.with_diagnostic("log_transformed_channels", logged_channels);
        }
        if basis.eigenvalues.len() == 1 && self.eigenvectors != Some(1) {
            fit = fit.with_warning("all patches of the image are alike, so it adds nothing");
        }
        Ok(fit)
    }
}
