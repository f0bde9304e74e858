//! Maps and images that inform an estimate, and the costly work on them that all fits share.

use std::sync::{Arc, Mutex};

use ndarray::{Array2, Array3};

use crate::error::{Error, Result, require};
use crate::numeric::nystrom::{Basis, Normalisation, Nystrom};
use crate::numeric::random::{Seed, permutation};
use crate::space::Window;

/// The most bases that are kept at once.
const MOST_KEPT: usize = 4;

/// Rasters on a problem's grid. Clones share what has been computed from them, so give every problem a clone.
#[derive(Debug, Clone, Default)]
pub struct Covariates(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    channels: Vec<Array2<f64>>,
    bases: Mutex<Vec<Kept>>,
}

/// A basis, with the recipe and the window that gave it.
type Kept = (Recipe, Array2<bool>, Arc<Basis>);

/// Everything but the window that a basis depends on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Recipe {
    /// Its sigma is in standard deviations of the image.
    pub nystrom: Nystrom,
    pub is_shuffled: bool,
}

impl Default for Recipe {
    fn default() -> Self {
        Self {
            nystrom: Nystrom {
                radius: 5,
                sigma: 1.0,
                landmarks: 400,
                eigenvectors: 50,
                normalisation: Normalisation::Balanced,
            },
            is_shuffled: false,
        }
    }
}

impl Recipe {
    pub fn check(&self, covariates: &Covariates, window: &Window) -> Result<()> {
        require!(
            !covariates.channels().is_empty(),
            "this method needs a map or an image; give `covariates` in the data set, or --covariate"
        );
        self.nystrom
            .check_memory(window.mask().len(), covariates.channels().len())
    }
}

impl Covariates {
    /// One array for each channel, `[row][col]`, with NaN where there are no data.
    pub fn new(channels: Vec<Array2<f64>>) -> Self {
        Self(Arc::new(Shared {
            channels,
            bases: Mutex::default(),
        }))
    }

    /// The channels. A colour image has three.
    pub fn channels(&self) -> &[Array2<f64>] {
        &self.0.channels
    }

    /// The first `count` eigenvectors of the graph Laplacian that `nonlocal_h1` uses by default, as
    /// `[vector][row][col]`. An image with few distinct patches has fewer.
    pub fn eigenvectors(&self, window: &Window, count: usize) -> Result<Array3<f64>> {
        self.check(window)?;
        let usual = Recipe::default();
        let Basis { values, vectors } = self.compute(
            Recipe {
                nystrom: Nystrom {
                    eigenvectors: count,
                    ..usual.nystrom
                },
                ..usual
            },
            window,
        )?;
        Ok(vectors
            .into_shape_with_order((values.len(), window.grid().rows(), window.grid().cols()))
            .expect("each row holds the grid"))
    }

    pub(super) fn check(&self, window: &Window) -> Result<()> {
        for (number, channel) in (1..).zip(self.channels()) {
            let shape = window.grid().shape();
            require!(
                channel.dim() == shape,
                "covariate {number} has the shape {:?}; the grid needs {shape:?}",
                channel.dim()
            );
            require!(
                channel
                    .iter()
                    .all(|value| value.is_nan() || value.abs() < 1e100),
                "covariate {number} has an infinite value; mark it as missing"
            );
            require!(
                channel
                    .iter()
                    .zip(window.mask())
                    .any(|(value, &inside)| inside && !value.is_nan()),
                "covariate {number} has no data in the window; check where it lies"
            );
        }
        Ok(())
    }

    /// The channels with mean 0 and variance 1 over the window. Cells with no data get the mean.
    pub(super) fn standardised(&self, window: &Window) -> Vec<Array2<f64>> {
        let standardise = |channel: &Array2<f64>| {
            let known: ndarray::Array1<f64> = channel
                .iter()
                .zip(window.mask())
                .filter(|(value, inside)| **inside && !value.is_nan())
                .map(|(value, _)| *value)
                .collect();
            let (mean, spread) = (known.mean().unwrap_or(0.0), known.std(0.0));
            channel.mapv(|value| {
                if value.is_nan() || spread <= 1e-12 * mean.abs() {
                    0.0
                } else {
                    (value - mean) / spread
                }
            })
        };
        self.channels().iter().map(standardise).collect()
    }

    fn compute(
        &self,
        Recipe {
            nystrom,
            is_shuffled,
        }: Recipe,
        window: &Window,
    ) -> Result<Basis> {
        Recipe {
            nystrom,
            is_shuffled,
        }
        .check(self, window)?;
        // Landmarks are part of the geography, not of a replicate, so their seed is fixed.
        let (mut channels, seed) = (self.standardised(window), Seed::new(0));
        if is_shuffled {
            let order = permutation(window.mask().len(), &mut seed.derive("shuffle").generator());
            for channel in &mut channels {
                let values: Vec<f64> = channel.iter().copied().collect();
                channel
                    .iter_mut()
                    .zip(&order)
                    .for_each(|(value, &index)| *value = values[index]);
            }
        }
        Ok(Nystrom {
            sigma: nystrom.sigma * (channels.len() as f64).sqrt(),
            ..nystrom
        }
        .basis(&channels, window.mask(), seed.derive("landmarks")))
    }

    /// A basis, computed on first use.
    pub(super) fn basis(&self, recipe: Recipe, window: &Window) -> Result<Arc<Basis>> {
        let broken = || Error::failure("the eigenvectors could not be computed");
        let mut bases = self.0.bases.lock().map_err(|_| broken())?;
        if let Some((.., basis)) = bases
            .iter()
            .find(|(other, mask, _)| *other == recipe && mask == window.mask())
        {
            return Ok(basis.clone());
        }
        // Rayon could hand this thread another fit that wants the lock, so the work goes to a pool of its own.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(rayon::current_num_threads())
            .build()
            .map_err(|_| broken())?;
        let basis = std::thread::scope(|scope| {
            scope
                .spawn(|| pool.install(|| self.compute(recipe, window)))
                .join()
        });
        let basis = Arc::new(basis.map_err(|_| broken())??);
        if bases.len() == MOST_KEPT {
            bases.remove(0);
        }
        bases.push((recipe, window.mask().clone(), basis.clone()));
        Ok(basis)
    }
}
