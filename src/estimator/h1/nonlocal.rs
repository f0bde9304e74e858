//! Non-local H1 (Woodworth et al. 2014): cells whose surroundings look alike get like densities. With eigenvectors
//! V and eigenvalues lambda of the image's graph Laplacian,
//!
//! ```text
//! A = V diag(lambda) V' + tail (I - V V').
//! ```
//!
//! A tail of 1 barely uses the image. A tail of 1000 all but restricts the density to the span of V, as the paper's
//! algorithm does, and cannot form hot spots that the image does not show.

use ndarray::s;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    Algorithm, Folds, Solving, TOLERANCE, beta_ladder, folds, on_fold, require_weight, unit,
};
use crate::error::{Result, require, require_positive, require_within};
use crate::estimator::Selection;
use crate::estimator::covariates::Recipe;
use crate::estimator::{Choice, Fit, Method, Problem};
use crate::numeric::nystrom::{Basis, Normalisation, Nystrom};
use crate::numeric::quadratic::{Graph, Mesh, Penalty};
use crate::numeric::search::Ladder;

const LIGHT_TAIL: f64 = 1.0;
const HEAVY_TAIL: f64 = 1000.0;
/// The shorter bases that a heavy tail is also tried on.
const RESTRICTIONS: [usize; 2] = [20, 5];

/// H1 that also ties together cells whose surroundings look alike in a map or an image (Woodworth et al. 2014).
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NonlocalH1 {
    /// The weight of the non-local penalty. Selected if left out, and then 0 if the image does not help.
    alpha: Option<f64>,
    /// The weight of the local penalty. Selected if left out.
    beta: Option<f64>,
    /// The eigenvalue given to all that the eigenvectors leave out. Selected from 1 and 1000 if left out.
    tail: Option<f64>,
    /// The number of eigenvectors. Selected from 50, 20 and 5 if left out. Few, with a heavy tail, is the paper's
    /// restricted variant.
    eigenvectors: Option<usize>,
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
        let Nystrom {
            radius: patch_radius,
            sigma,
            landmarks,
            normalisation,
            ..
        } = Recipe::default().nystrom;
        Self {
            alpha: None,
            beta: None,
            tail: None,
            eigenvectors: None,
            landmarks,
            patch_radius,
            sigma,
            normalisation,
            shuffle: false,
            solver: Algorithm::InteriorPoint,
            tolerance: TOLERANCE,
            max_iterations: None,
            timestep: 0.1,
        }
    }
}

#[derive(Clone, Copy)]
struct Candidate {
    alpha: f64,
    beta: f64,
    tail: f64,
    eigenvectors: usize,
}

/// What all candidates of one fit share.
struct Model<'a> {
    mesh: Mesh,
    basis: &'a Basis,
    unit: f64,
}

impl Model<'_> {
    fn penalty(
        &self,
        Candidate {
            alpha,
            beta,
            tail,
            eigenvectors,
        }: Candidate,
    ) -> Penalty<'_> {
        let (values, vectors) = (
            &self.basis.values[..eigenvectors],
            self.basis.vectors.slice(s![..eigenvectors, ..]),
        );
        let graph = (alpha > 0.0).then_some(Graph {
            a: (alpha / self.unit).min(1e6),
            tail,
            values,
            vectors,
        });
        Penalty {
            mesh: &self.mesh,
            b: (beta / self.unit).min(1e12),
            graph,
        }
    }
}

/// A candidate with its held-out loss, and the searches that led to it.
type Scored = (f64, Candidate, Vec<Choice>);

impl NonlocalH1 {
    fn solving(&self) -> Solving {
        Solving {
            algorithm: self.solver,
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
            timestep: self.timestep,
        }
    }

    /// The best of the families that the given settings allow: no image; a light tail with the local penalty; and
    /// a heavy tail without it.
    fn select(&self, problem: &Problem, model: &Model) -> Result<Scored> {
        let (mut folds, all) = (folds(problem, &model.mesh)?, model.basis.values.len());
        let try_beta = |folds: &mut Folds, base: Candidate, ladder: Ladder| -> Result<Scored> {
            let choice = folds.search("beta", ladder, |beta| {
                on_fold(model.penalty(Candidate { beta, ..base }))
            })?;
            Ok((
                choice.loss(),
                Candidate {
                    beta: choice.value(),
                    ..base
                },
                vec![choice],
            ))
        };
        let try_as_is = |folds: &mut Folds, candidate| -> Result<Scored> {
            Ok((
                folds.loss(on_fold(model.penalty(candidate)))?,
                candidate,
                Vec::new(),
            ))
        };
        let try_alpha = |folds: &mut Folds, base: Candidate| -> Result<Scored> {
            if self.alpha.is_some() {
                return try_as_is(folds, base);
            }
            // Past either limit the candidate is one of another family, so ending there needs no warning.
            let ladder = Ladder::new(
                0.2 * model.unit,
                0.25,
                [1e-4 * model.unit, 30.0 * model.unit],
            )
            .stopping_at_first_rise();
            let choice = folds.search("alpha", ladder, |alpha| {
                on_fold(model.penalty(Candidate { alpha, ..base }))
            })?;
            Ok((
                choice.loss(),
                Candidate {
                    alpha: choice.value(),
                    ..base
                },
                vec![choice.accepting_limits()],
            ))
        };

        let base = Candidate {
            alpha: self.alpha.unwrap_or(0.0),
            beta: self.beta.unwrap_or(0.0),
            tail: self.tail.unwrap_or(LIGHT_TAIL),
            eigenvectors: all,
        };
        let mut scored = vec![if self.beta.is_some() {
            try_as_is(&mut folds, base)?
        } else {
            try_beta(&mut folds, base, beta_ladder(problem))?
        }];
        if self.alpha.is_none() && base.tail < HEAVY_TAIL {
            // The non-local penalty takes over part of the smoothing, so less of the local one is tried with it.
            let beta = self.beta.unwrap_or(0.4 * scored[0].1.beta);
            scored.push(try_alpha(&mut folds, Candidate { beta, ..base })?);
        }
        if self.alpha != Some(0.0) && self.tail.is_none_or(|tail| tail >= HEAVY_TAIL) {
            let heavy = try_alpha(
                &mut folds,
                Candidate {
                    tail: self.tail.unwrap_or(HEAVY_TAIL),
                    ..base
                },
            )?;
            for eigenvectors in RESTRICTIONS
                .into_iter()
                .filter(|&count| self.eigenvectors.is_none() && count < all)
            {
                scored.push(try_alpha(
                    &mut folds,
                    Candidate {
                        eigenvectors,
                        ..heavy.1
                    },
                )?);
            }
            scored.push(heavy);
        }
        Ok(scored
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("the first family is always tried"))
    }
}

impl Method for NonlocalH1 {
    const NAME: &'static str = "nonlocal_h1";

    fn default_selection() -> Option<Selection> {
        Some(super::selection())
    }

    fn validate(&self) -> Result<()> {
        require_weight("alpha", self.alpha).and(require_weight("beta", self.beta))?;
        require_within("tail", self.tail.unwrap_or(1.0), 0.0..=1e6)?;
        require_within("landmarks", self.landmarks, 1..=4000)?;
        let count = self.eigenvectors.unwrap_or(1);
        require!((1..=self.landmarks).contains(&count), at "eigenvectors", "`eigenvectors` is {count}; give from 1 to the {} `landmarks`", self.landmarks);
        require_within("patch_radius", self.patch_radius, 0..=30)?;
        require_positive("sigma", self.sigma).and(self.solving().validate())
    }

    fn check(&self, problem: &Problem) -> Result<()> {
        self.recipe().check(problem.covariates(), problem.window())
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let basis = problem
            .covariates()
            .basis(self.recipe(), problem.window())?;
        let model = Model {
            mesh: Mesh::new(problem.window().mask(), |_, _| 1.0),
            basis: &basis,
            unit: unit(problem),
        };
        let (best, searches) = match (self.alpha, self.beta) {
            (Some(alpha), Some(beta)) => (
                Candidate {
                    alpha,
                    beta,
                    tail: self.tail.unwrap_or(HEAVY_TAIL),
                    eigenvectors: basis.values.len(),
                },
                Vec::new(),
            ),
            _ => self
                .select(problem, &model)
                .map(|(_, best, searches)| (best, searches))?,
        };
        let mut fit = searches.into_iter().fold(
            self.solving().fit(problem, model.penalty(best))?,
            Fit::with_choice,
        );
        for (key, given, value) in [
            ("alpha", self.alpha, best.alpha),
            ("beta", self.beta, best.beta),
            ("tail", self.tail, best.tail),
        ] {
            fit = if given.is_none() {
                fit.with_setting(key, value)
            } else {
                fit
            };
        }
        if self.eigenvectors != Some(best.eigenvectors) {
            fit = fit.with_setting("eigenvectors", best.eigenvectors);
        }
        Ok(if basis.values.len() == 1 && self.eigenvectors != Some(1) {
            fit.with_warning("all patches of the image are alike, so it adds nothing")
        } else {
            fit
        })
    }
}

impl NonlocalH1 {
    fn recipe(&self) -> Recipe {
        let eigenvectors = self
            .eigenvectors
            .unwrap_or(Recipe::default().nystrom.eigenvectors);
        let nystrom = Nystrom {
            radius: self.patch_radius,
            sigma: self.sigma,
            landmarks: self.landmarks,
            eigenvectors,
            normalisation: self.normalisation,
        };
        Recipe {
            nystrom,
            is_shuffled: self.shuffle,
        }
    }
}
