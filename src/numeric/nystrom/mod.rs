//! Eigenvectors of the graph Laplacian of non-local means, by Nyström's extension (Woodworth et al.
//! 2014).
//!
//! The matrix W of affinities between all N cells is too large to form. So each cell is compared
//! with a few landmark cells X only, which gives a factor F of low rank:
//!
//! ```text
//! W ~ F F',    F = W_NX U E^(-1/2),    where W_XX = U E U'.
//! ```
//!
//! The Laplacian is I - diag(s) W diag(s), where the scales s normalise the affinities. Its
//! eigenvectors follow from a matrix with only a row and a column for each landmark:
//!
//! ```text
//! V = G R diag(m)^(-1/2),    lambda = 1 - m,    where G = diag(s) F and G'G = R diag(m) R'.
//! ```

mod eigenvectors;
mod factor;
mod patches;
#[cfg(test)]
mod tests;
mod whitening;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::random::{Seed, permutation};
use crate::error::{Result, require};
use eigenvectors::ScaledFactor;
use factor::Factor;
use patches::Patches;

/// Work is cut into blocks of this fixed size, so that the number of threads changes no sum.
const CELLS_PER_BLOCK: usize = 1024;
/// Each round at least halves the imbalance, so these leave about the rounding error of F.
const BALANCING_ROUNDS: usize = 20;
const MEGABYTE: usize = 1 << 20;
/// The most memory for F and the eigenvectors together.
const MOST_BYTES: usize = 4096 * MEGABYTE;
/// Each thread holds the patches of a whole block, which at this size take 160 MB.
const MOST_VALUES_IN_PATCH: usize = 20_000;

/// A row and a column.
type Cell = (usize, usize);

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Normalisation {
    /// Every row of the affinities sums to 1, so the penalty pulls towards the uniform density.
    Balanced,
    /// The paper's L_sym, which pulls towards common patches such as empty land.
    Symmetric,
}

/// The settings of the extension.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Nystrom {
    /// A patch reaches this many cells to each side.
    pub patch_radius: usize,
    /// The scale of the affinities, in the unit of the image.
    pub sigma: f64,
    pub landmarks: usize,
    /// The most eigenvectors to compute. An image with few distinct patches has fewer.
    pub eigenvectors: usize,
    pub normalisation: Normalisation,
}

/// The Laplacian's least eigenvalues and their eigenvectors.
#[derive(Debug)]
pub(crate) struct Basis {
    /// In ascending order.
    pub eigenvalues: Vec<f64>,
    /// One orthonormal vector to a row, over all cells of the grid, with 0 outside the window.
    pub eigenvectors: Array2<f64>,
}

impl Nystrom {
    /// Fails if an image of this size would need too much memory, and says what would fit.
    pub fn check_memory(&self, cells: usize, channels: usize) -> Result<()> {
        let landmarks = self.landmarks.min(cells);
        let eigenvectors = self.eigenvectors.min(landmarks);
        let bytes = cells * (size_of::<f32>() * landmarks + size_of::<f64>() * eigenvectors);
        let share_that_fits = MOST_BYTES as f64 / bytes as f64;
        require!(
            bytes <= MOST_BYTES,
            "{landmarks} landmarks and {eigenvectors} eigenvectors on {cells} cells need {} MB, \
             past the limit of {} MB; landmarks = {} with eigenvectors = {} would fit, and so \
             would a grid of {} cells",
            bytes / MEGABYTE,
            MOST_BYTES / MEGABYTE,
            (landmarks as f64 * share_that_fits) as usize,
            (eigenvectors as f64 * share_that_fits) as usize,
            (cells as f64 * share_that_fits) as usize
        );

        let values_in_patch = channels * (2 * self.patch_radius + 1).pow(2);
        require!(
            values_in_patch <= MOST_VALUES_IN_PATCH,
            "a patch has {values_in_patch} values, past the limit of {MOST_VALUES_IN_PATCH}; use \
             fewer channels or a smaller `patch_radius`"
        );
        Ok(())
    }

    /// The basis for an image with no missing values, over the cells of `window`. The seed chooses
    /// the landmarks.
    pub fn basis(&self, channels: &[Array2<f64>], window: &Array2<bool>, seed: Seed) -> Basis {
        let cells: Vec<Cell> = window
            .indexed_iter()
            .filter_map(|(cell, &is_inside)| is_inside.then_some(cell))
            .collect();
        let mut landmarks = permutation(cells.len(), &mut seed.generator());
        landmarks.truncate(self.landmarks);

        let patches = Patches::new(channels, self.patch_radius, self.sigma);
        let factor = Factor::new(patches, &cells, &landmarks);
        let scales = factor.scales(match self.normalisation {
            Normalisation::Balanced => BALANCING_ROUNDS,
            Normalisation::Symmetric => 1,
        });
        let scaled_factor = ScaledFactor {
            factor: factor.matrix(),
            scales: &scales,
        };
        scaled_factor.basis(self.eigenvectors, &cells, window.dim())
    }
}
