//! Eigenvectors of the graph Laplacian of non-local means, by Nyström's extension.
//!
//! With X a few landmark cells and W_XX = U E U', the affinities are W = F F' for F = W_NX U E^(-1/2). With
//! G = diag(s) F and G'G = R diag(m) R', the Laplacian I - diag(s) W diag(s) has the eigenvectors G R m^(-1/2) and
//! the eigenvalues 1 - m. F is kept in single precision; all that follows from it is in double.

mod patches;

use nalgebra::DMatrix;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::random::{Seed, permutation};
use crate::error::{Result, require};
use patches::{Patches, distances};

/// Eigenvalues below this share of the largest are rounding, or come from duplicate patches.
const RANK_CUTOFF: f64 = 1e-8;
/// The most memory for F and the eigenvectors together, in bytes.
const MAX_BYTES: usize = 4 << 30;
/// Work is cut into blocks of cells of this fixed size, so that the thread count changes no sum.
const BLOCK: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Normalisation {
    /// Every row of the affinities sums to 1, so the penalty pulls towards the uniform density.
    Balanced,
    /// The paper's L_sym, which pulls towards common patches such as empty land.
    Symmetric,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Nystrom {
    pub radius: usize,
    pub sigma: f64,
    pub landmarks: usize,
    pub eigenvectors: usize,
    pub normalisation: Normalisation,
}

#[derive(Debug)]
pub(crate) struct Basis {
    /// The Laplacian's eigenvalues, ascending. There may be fewer than were asked for.
    pub values: Vec<f64>,
    /// One orthonormal vector to a row, over all cells of the grid, with 0 outside the window.
    pub vectors: Array2<f64>,
}

/// The significant eigenvalues of a symmetric matrix, largest first, and its eigenvectors over their square roots.
fn whiten(matrix: &Array2<f64>, most: usize) -> (Vec<f64>, Array2<f64>) {
    let size = matrix.nrows();
    let eigen = DMatrix::from_fn(size, size, |i, j| matrix[(i.min(j), i.max(j))]).symmetric_eigen();
    let mut order: Vec<usize> = (0..size)
        .filter(|&index| eigen.eigenvalues[index] > RANK_CUTOFF * eigen.eigenvalues.max())
        .collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    order.truncate(most);
    let scaled = Array2::from_shape_fn((size, order.len()), |(i, k)| {
        eigen.eigenvectors[(i, order[k])] / eigen.eigenvalues[order[k]].sqrt()
    });
    (
        order
            .iter()
            .map(|&index| eigen.eigenvalues[index])
            .collect(),
        scaled,
    )
}

/// Adds up a term for each block of rows, in an order that is always the same.
fn sum_blocks(
    factor: &Array2<f32>,
    term: impl Fn(usize, ArrayView2<f32>) -> Array2<f64> + Sync,
) -> Array2<f64> {
    let blocks: Vec<_> = factor
        .axis_chunks_iter(Axis(0), BLOCK)
        .enumerate()
        .collect();
    let add = |a: Array2<f64>, b| a + b;
    let groups = blocks
        .par_chunks(blocks.len().div_ceil(16))
        .filter_map(|group| {
            group
                .iter()
                .map(|(index, block)| term(index * BLOCK, *block))
                .reduce(add)
        });
    groups
        .collect::<Vec<_>>()
        .into_iter()
        .reduce(add)
        .unwrap_or_default()
}

/// Calls `update` with each cell's scale and its entry of W s, where F's = `sums`, and returns the new F's.
fn sweep(
    factor: &Array2<f32>,
    scales: &mut [f64],
    sums: &Array1<f32>,
    update: impl Fn(f64, f64) -> f64 + Sync,
) -> Array1<f32> {
    let rank = factor.ncols();
    let blocks = factor
        .as_slice()
        .expect("arrays are in row order")
        .par_chunks(BLOCK * rank)
        .zip(scales.par_chunks_mut(BLOCK));
    let parts = blocks.map(|(block, scales)| {
        let mut part = Array1::<f32>::zeros(rank);
        for (row, scale) in block.chunks_exact(rank).map(ndarray::aview1).zip(scales) {
            *scale = update(*scale, f64::from(row.dot(sums)));
            part.scaled_add(*scale as f32, &row);
        }
        part
    });
    parts
        .collect::<Vec<_>>()
        .iter()
        .fold(Array1::<f64>::zeros(rank), |sum, part| {
            sum + part.mapv(f64::from)
        })
        .mapv(|sum| sum as f32)
}

impl Nystrom {
    pub fn check_memory(&self, cells: usize, channels: usize) -> Result<()> {
        let landmarks = self.landmarks.min(cells);
        let eigenvectors = self.eigenvectors.min(landmarks);
        let bytes = cells * (4 * landmarks + 8 * eigenvectors);
        let share = MAX_BYTES as f64 / bytes as f64;
        require!(
            bytes <= MAX_BYTES,
            "{landmarks} landmarks and {eigenvectors} eigenvectors on {cells} cells need {} MB, past the limit of {} MB; \
             landmarks = {} with eigenvectors = {} would fit, and so would a grid of {} cells",
            bytes >> 20,
            MAX_BYTES >> 20,
            (landmarks as f64 * share) as usize,
            (eigenvectors as f64 * share) as usize,
            (cells as f64 * share) as usize
        );
        let patch = channels * (2 * self.radius + 1).pow(2);
        require!(
            patch <= 20_000,
            "a patch has {patch} values, past the limit of 20000; use fewer channels or a smaller `patch_radius`"
        );
        Ok(())
    }

    /// The basis for an image with no missing values, over the cells of `window`.
    pub fn basis(&self, channels: &[Array2<f64>], window: &Array2<bool>, seed: Seed) -> Basis {
        let cells: Vec<(usize, usize)> = window
            .indexed_iter()
            .filter(|(_, inside)| **inside)
            .map(|(cell, _)| cell)
            .collect();
        let factor = self.factor(
            &Patches::new(channels, self.radius, self.sigma),
            &cells,
            seed,
        );
        let scales = self.scales(&factor);
        let scaled = |first: usize, block: ArrayView2<f32>| {
            let mut scaled = block.mapv(f64::from);
            scaled
                .rows_mut()
                .into_iter()
                .zip(&scales[first..])
                .for_each(|(mut row, &scale)| row *= scale);
            scaled
        };
        let gram = sum_blocks(&factor, |first, block| {
            // Only the upper triangle is read, so its lower left quarter is left out.
            let (block, half) = (scaled(first, block), block.ncols() / 2);
            let mut gram = Array2::zeros((block.ncols(), block.ncols()));
            gram.slice_mut(s![..half, ..])
                .assign(&block.slice(s![.., ..half]).t().dot(&block));
            gram.slice_mut(s![half.., half..]).assign(
                &block
                    .slice(s![.., half..])
                    .t()
                    .dot(&block.slice(s![.., half..])),
            );
            gram
        });
        let (strengths, rotation) = whiten(&gram, self.eigenvectors);

        let mut vectors = Array2::zeros((strengths.len(), window.len()));
        let places: Vec<usize> = cells
            .iter()
            .map(|(row, col)| row * window.ncols() + col)
            .collect();
        let stretches: Vec<_> = vectors
            .axis_chunks_iter_mut(Axis(1), BLOCK)
            .enumerate()
            .collect();
        stretches.into_par_iter().for_each(|(index, mut stretch)| {
            let [first, end] = [index, index + 1]
                .map(|index| places.partition_point(|&place| place < index * BLOCK));
            let values = rotation
                .t()
                .dot(&scaled(first, factor.slice(s![first..end, ..])).t());
            for (mut vector, values) in stretch.rows_mut().into_iter().zip(values.rows()) {
                places[first..end]
                    .iter()
                    .zip(values)
                    .for_each(|(place, &value)| vector[place % BLOCK] = value);
            }
        });
        for mut vector in vectors.rows_mut() {
            // An eigenvector's sign is arbitrary. A positive skew fixes it.
            let sign = vector
                .fold(0.0, |skew: f64, value: &f64| skew + value.powi(3))
                .signum();
            vector *= sign;
        }
        Basis {
            values: strengths
                .iter()
                .map(|strength| (1.0 - strength).max(0.0))
                .collect(),
            vectors,
        }
    }

    /// F, with a row for each cell.
    fn factor(&self, patches: &Patches, cells: &[(usize, usize)], seed: Seed) -> Array2<f32> {
        let chosen: Vec<usize> = permutation(cells.len(), &mut seed.generator())
            .into_iter()
            .take(self.landmarks)
            .collect();
        let landmarks =
            patches.gather(&chosen.iter().map(|&index| cells[index]).collect::<Vec<_>>());
        let whitening = whiten(
            &distances(&landmarks, &landmarks).mapv(|distance| libm::exp(-distance)),
            usize::MAX,
        )
        .1
        .mapv(|value| value as f32);

        let mut factor = Array2::zeros((cells.len(), whitening.ncols()));
        let mut nearest = vec![0; cells.len()];
        let blocks: Vec<_> = factor
            .axis_chunks_iter_mut(Axis(0), BLOCK)
            .zip(cells.chunks(BLOCK))
            .zip(nearest.chunks_mut(BLOCK))
            .collect();
        blocks
            .into_par_iter()
            .for_each(|((mut block, cells), nearest)| {
                let distances = distances(&patches.gather(cells), &landmarks);
                for (nearest, row) in nearest.iter_mut().zip(distances.rows()) {
                    *nearest = row
                        .iter()
                        .zip(&chosen)
                        .fold((f64::INFINITY, 0), |best, (&far, &index)| {
                            if far < best.0 { (far, index) } else { best }
                        })
                        .1;
                }
                // Affinities below e^-40 are dropped before they reach the subnormal numbers.
                let affinities = distances.mapv(|distance| {
                    if distance < 40.0 {
                        libm::expf(-distance as f32)
                    } else {
                        0.0
                    }
                });
                ndarray::linalg::general_mat_mul(1.0, &affinities, &whitening, 0.0, &mut block);
            });

        // A true degree is at least 1. A cell that falls short is unlike every landmark, and stands in for its nearest.
        let mut degrees = vec![1.0; cells.len()];
        let sums = sweep(
            &factor,
            &mut degrees,
            &Array1::zeros(factor.ncols()),
            |one, _| one,
        );
        sweep(&factor, &mut degrees, &sums, |_, degree| degree);
        for cell in (0..cells.len()).filter(|&cell| degrees[cell] < 0.999) {
            let row = factor.row(nearest[cell]).to_owned();
            factor.row_mut(cell).assign(&row);
        }
        factor
    }

    /// s. One round from s = 1 gives the inverse square root of the degree, and further rounds balance it.
    fn scales(&self, factor: &Array2<f32>) -> Vec<f64> {
        let mut scales = vec![1.0; factor.nrows()];
        let mut sums = sweep(
            factor,
            &mut scales,
            &Array1::zeros(factor.ncols()),
            |one, _| one,
        );
        // Each round at least halves the imbalance.
        for _ in 0..if self.normalisation == Normalisation::Balanced {
            20
        } else {
            1
        } {
            // A cell's affinity to itself bounds its sum from below, though the approximation may not.
            sums = sweep(factor, &mut scales, &sums, |scale, sum| {
                (scale / sum.max(scale)).sqrt()
            });
        }
        scales
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::oracle::Oracle;

    #[test]
    fn eigenvalues_match_those_of_the_full_matrix() {
        let oracle = Oracle::read("nystrom_1");
        let image = oracle.array("image");
        for (normalisation, key) in [
            (Normalisation::Symmetric, "eigenvalues"),
            (Normalisation::Balanced, "balanced_eigenvalues"),
        ] {
            for (landmarks, nearness) in [(image.len(), 2e-5), (100, 0.03)] {
                let nystrom = Nystrom {
                    radius: 2,
                    sigma: oracle.number("sigma"),
                    landmarks,
                    eigenvectors: 12,
                    normalisation,
                };
                let basis = nystrom.basis(
                    std::slice::from_ref(&image),
                    &image.mapv(|_| true),
                    Seed::new(1),
                );
                let error = basis
                    .values
                    .iter()
                    .zip(oracle.list(key))
                    .map(|(ours, theirs)| (1.0 - ours - theirs).abs())
                    .fold(0.0, f64::max);
                assert!(
                    basis.values.len() == 12 && error < nearness,
                    "{key}, {landmarks} landmarks: {error}"
                );
                assert!(
                    (basis.vectors.dot(&basis.vectors.t()) - Array2::<f64>::eye(12))
                        .abs()
                        .sum()
                        < 1e-9
                );
                let null = if normalisation == Normalisation::Symmetric {
                    oracle.array("degrees").sqrt()
                } else {
                    image.mapv(|_| 1.0)
                };
                assert!(
                    basis.vectors.row(0).dot(&null.flatten()) / null.pow2().sum().sqrt()
                        > 1.0 - nearness
                );
            }
        }
    }
}
