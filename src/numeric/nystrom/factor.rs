//! The factor F = W_NX U E^(-1/2) of the affinities W ~ F F', and the scales that normalise them.
//!
//! F has a row for each cell of the window. It is kept in single precision, to halve its memory.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};
use rayon::prelude::*;

use super::patches::{Patches, squared_distances};
use super::whitening::Whitening;
use super::{CELLS_PER_BLOCK, Cell};
use crate::numeric::control::stop_if_cancelled;

/// From this squared distance on, the affinity counts as 0. Otherwise products of affinities would
/// reach the subnormal numbers, on which arithmetic is slow.
const FARTHEST_SQUARED_DISTANCE: f64 = 40.0;
/// A true degree is at least 1, the cell's affinity to itself. This allows for rounding.
const LEAST_DEGREE: f64 = 0.999;

pub(super) struct Factor {
    matrix: Array2<f32>,
}

impl Factor {
    /// `landmarks` are indices into `cells`.
    pub fn new(patches: Patches, cells: &[Cell], landmarks: &[usize]) -> Self {
        let landmark_cells: Vec<Cell> = landmarks.iter().map(|&index| cells[index]).collect();
        let landmark_patches = patches.gather(&landmark_cells);
        let landmark_affinities = squared_distances(&landmark_patches, &landmark_patches)
            .mapv(|squared_distance| libm::exp(-squared_distance));
        let whitening = Whitening::new(&landmark_affinities, landmarks.len());
        let whitening = whitening.matrix.mapv(|value| value as f32);

        let mut matrix = Array2::zeros((cells.len(), whitening.ncols()));
        let mut nearest_landmarks = vec![0; cells.len()];
        let blocks: Vec<_> = matrix
            .axis_chunks_iter_mut(Axis(0), CELLS_PER_BLOCK)
            .collect();
        let cell_blocks = cells.par_chunks(CELLS_PER_BLOCK);
        let nearest_blocks = nearest_landmarks.par_chunks_mut(CELLS_PER_BLOCK);
        (blocks, cell_blocks, nearest_blocks)
            .into_par_iter()
            .for_each(|(mut block, cells, nearest)| {
                stop_if_cancelled();
                let distances = squared_distances(&patches.gather(cells), &landmark_patches);
                for (nearest, distances) in nearest.iter_mut().zip(distances.rows()) {
                    *nearest = nearest_landmark(distances, landmarks);
                }
                general_mat_mul(1.0, &distances.mapv(affinity), &whitening, 0.0, &mut block);
            });

        let mut factor = Self { matrix };
        factor.replace_outliers(&nearest_landmarks);
        factor
    }

    pub fn matrix(&self) -> ArrayView2<'_, f32> {
        self.matrix.view()
    }

    /// The scales s, after some rounds of the symmetric Sinkhorn iteration s <- sqrt(s / W s).
    ///
    /// One round from s = 1 gives the inverse square root of the degree. Further rounds bring the
    /// sum of every row of diag(s) W diag(s) towards 1.
    pub fn scales(&self, rounds: usize) -> Vec<f64> {
        self.iterate_from_ones(rounds, |scale, product| {
            // A cell's affinity to itself makes W s at least s, but F F' s may fall short of that.
            (scale / product.max(scale)).sqrt()
        })
    }

    /// A cell that is unlike every landmark gets a degree near 0, or below it, which cannot be
    /// normalised. So it takes the row of its nearest landmark.
    fn replace_outliers(&mut self, nearest_landmarks: &[usize]) {
        let degrees = self.iterate_from_ones(1, |_, product| product);
        for (cell, degree) in degrees.into_iter().enumerate() {
            if degree < LEAST_DEGREE {
                let replacement = self.matrix.row(nearest_landmarks[cell]).to_owned();
                self.matrix.row_mut(cell).assign(&replacement);
            }
        }
    }

    /// Starts from x = 1, and in each round replaces each entry of x by `update` of that entry and
    /// of the same entry of W x.
    fn iterate_from_ones(
        &self,
        rounds: usize,
        update: impl Fn(f64, f64) -> f64 + Sync,
    ) -> Vec<f64> {
        let mut x = vec![1.0; self.matrix.nrows()];
        // A sweep that changes nothing gives the first F'x.
        let unused = Array1::zeros(self.matrix.ncols());
        let mut projection = self.sweep(&mut x, &unused, |entry, _| entry);
        for _ in 0..rounds {
            stop_if_cancelled();
            projection = self.sweep(&mut x, &projection, &update);
        }
        x
    }

    /// One round of `iterate_from_ones`. It takes `projection` = F'x, and returns that of the new
    /// x, so that a round reads F only once.
    fn sweep(
        &self,
        x: &mut [f64],
        projection: &Array1<f32>,
        update: impl Fn(f64, f64) -> f64 + Sync,
    ) -> Array1<f32> {
        let rank = self.matrix.ncols();
        let values = self.matrix.as_slice().expect("arrays are in row order");
        let block_projections: Vec<Array1<f32>> = values
            .par_chunks(CELLS_PER_BLOCK * rank)
            .zip(x.par_chunks_mut(CELLS_PER_BLOCK))
            .map(|(block, entries)| {
                let mut block_projection = Array1::zeros(rank);
                for (row, entry) in block.chunks_exact(rank).map(aview1).zip(entries) {
                    *entry = update(*entry, f64::from(row.dot(projection)));
                    block_projection.scaled_add(*entry as f32, &row);
                }
                block_projection
            })
            .collect();

        let mut total = Array1::<f64>::zeros(rank);
        for block_projection in block_projections {
            total += &block_projection.mapv(f64::from);
        }
        total.mapv(|sum| sum as f32)
    }
}

fn affinity(squared_distance: f64) -> f32 {
    if squared_distance < FARTHEST_SQUARED_DISTANCE {
        libm::expf(-squared_distance as f32)
    } else {
        0.0
    }
}

/// The first of the landmarks at the least distance.
fn nearest_landmark(distances: ArrayView1<f64>, landmarks: &[usize]) -> usize {
    let mut nearest = 0;
    let mut least_distance = f64::INFINITY;
    for (&distance, &landmark) in distances.iter().zip(landmarks) {
        if distance < least_distance {
            nearest = landmark;
            least_distance = distance;
        }
    }
    nearest
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_cell_unlike_every_landmark_takes_the_row_of_the_nearest() {
        let patches = Patches::new(&[array![[0.0, 0.1, 10.0, 14.0, -4.0]]], 0, 1.0);
        let cells: Vec<Cell> = (0..5).map(|col| (0, col)).collect();
        let matrix = Factor::new(patches, &cells, &[2, 0]).matrix;
        assert_eq!(matrix.row(3), matrix.row(2));
        assert_eq!(matrix.row(4), matrix.row(0));
        assert_ne!(matrix.row(1), matrix.row(0));
    }

    #[test]
    fn a_negative_degree_still_gives_a_scale() {
        // The degrees are -4 and 20.
        let factor = Factor {
            matrix: array![[-1.0], [5.0]],
        };
        assert_eq!(factor.scales(1), [1.0, 0.05f64.sqrt()]);
    }
}
