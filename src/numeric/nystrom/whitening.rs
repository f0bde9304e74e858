//! The whitening matrix U E^(-1/2) of a positive semidefinite matrix U E U'.
//!
//! It turns any A with A'A = U E U' into a matrix A U E^(-1/2) whose columns are orthonormal.

use nalgebra::DMatrix;
use ndarray::Array2;

use crate::numeric::control::stop_if_cancelled;
use crate::numeric::sort::sort_by_number;

/// Eigenvalues below this share of the largest are rounding, or come from duplicate patches.
const RANK_CUTOFF: f64 = 1e-8;

pub(super) struct Whitening {
    /// Largest first.
    pub eigenvalues: Vec<f64>,
    /// Each column is an eigenvector, divided by the square root of its eigenvalue.
    pub matrix: Array2<f64>,
}

impl Whitening {
    /// Keeps at most `most_columns` eigenvectors. Only the upper triangle of `symmetric` is read.
    pub fn new(symmetric: &Array2<f64>, most_columns: usize) -> Self {
        let size = symmetric.nrows();
        let filled = DMatrix::from_fn(size, size, |i, j| symmetric[(i.min(j), i.max(j))]);
        stop_if_cancelled();
        let decomposition = filled.symmetric_eigen();
        let eigenvalues = &decomposition.eigenvalues;

        let cutoff = RANK_CUTOFF * eigenvalues.max();
        let mut kept: Vec<usize> = (0..size)
            .filter(|&index| eigenvalues[index] > cutoff)
            .collect();
        sort_by_number(&mut kept, |&index| -eigenvalues[index]);
        kept.truncate(most_columns);

        let matrix = Array2::from_shape_fn((size, kept.len()), |(row, col)| {
            let index = kept[col];
            decomposition.eigenvectors[(row, index)] / eigenvalues[index].sqrt()
        });
        Self {
            eigenvalues: kept.iter().map(|&index| eigenvalues[index]).collect(),
            matrix,
        }
    }
}
