//! The eigenvectors of the Laplacian I - G G', from those of the small matrix G'G = R diag(m) R':
//!
//! ```text
//! V = G R diag(m)^(-1/2),    lambda = 1 - m.
//! ```

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut1, Axis, s};
use rayon::prelude::*;

use super::whitening::Whitening;
use super::{Basis, CELLS_PER_BLOCK, Cell};
use crate::numeric::control::stop_if_cancelled;

/// G'G is summed in at most this many parallel parts. The number is fixed, so that the threads
/// change no sum, and small, because each part holds a matrix of its own.
const MOST_PARTIAL_SUMS: usize = 16;

/// G = diag(s) F. It is in double precision, so only a block of it is formed at a time.
pub(super) struct ScaledFactor<'a> {
    pub factor: ArrayView2<'a, f32>,
    pub scales: &'a [f64],
}

impl ScaledFactor<'_> {
    /// At most `count` eigenvectors. `cells` says where on the grid each row of G lies, and is in
    /// row order.
    pub fn basis(&self, count: usize, cells: &[Cell], (rows, cols): (usize, usize)) -> Basis {
        let whitening = Whitening::new(&self.gram(), count);
        let eigenvalues = whitening
            .eigenvalues
            .iter()
            .map(|m| (1.0 - m).max(0.0))
            .collect();

        let positions: Vec<usize> = cells.iter().map(|(row, col)| row * cols + col).collect();
        let mut eigenvectors = self.multiply_onto_grid(&whitening.matrix, &positions, rows * cols);
        for eigenvector in eigenvectors.rows_mut() {
            make_skew_positive(eigenvector);
        }
        Basis {
            eigenvalues,
            eigenvectors,
        }
    }

    /// Some rows of G.
    fn rows(&self, range: Range<usize>) -> Array2<f64> {
        stop_if_cancelled();
        let mut block = self.factor.slice(s![range.clone(), ..]).mapv(f64::from);
        for (mut row, &scale) in block.rows_mut().into_iter().zip(&self.scales[range]) {
            row *= scale;
        }
        block
    }

    /// G'G, of which only the upper triangle is sure to be filled in.
    fn gram(&self) -> Array2<f64> {
        let cells = self.factor.nrows();
        let blocks: Vec<Range<usize>> = (0..cells)
            .step_by(CELLS_PER_BLOCK)
            .map(|start| start..cells.min(start + CELLS_PER_BLOCK))
            .collect();
        let partial_sums: Vec<Array2<f64>> = blocks
            .par_chunks(blocks.len().div_ceil(MOST_PARTIAL_SUMS))
            .map(|part| {
                let terms = part
                    .iter()
                    .map(|block| upper_gram(self.rows(block.clone())));
                sum_in_order(terms)
            })
            .collect();
        sum_in_order(partial_sums.into_iter())
    }

    /// The transpose of G times `matrix`, with a column for each cell of the grid. Row i of G goes
    /// to the column `positions[i]`, and the other columns are 0.
    fn multiply_onto_grid(
        &self,
        matrix: &Array2<f64>,
        positions: &[usize],
        grid_cells: usize,
    ) -> Array2<f64> {
        let mut result = Array2::zeros((matrix.ncols(), grid_cells));
        let blocks: Vec<_> = result
            .axis_chunks_iter_mut(Axis(1), CELLS_PER_BLOCK)
            .collect();
        blocks
            .into_par_iter()
            .enumerate()
            .for_each(|(index, mut block)| {
                stop_if_cancelled();
                let block_start = index * CELLS_PER_BLOCK;
                let block_end = block_start + CELLS_PER_BLOCK;
                let first_row = positions.partition_point(|&position| position < block_start);
                let end_row = positions.partition_point(|&position| position < block_end);
                let product = matrix.t().dot(&self.rows(first_row..end_row).t());
                for (mut target, values) in block.rows_mut().into_iter().zip(product.rows()) {
                    for (position, &value) in positions[first_row..end_row].iter().zip(values) {
                        target[position - block_start] = value;
                    }
                }
            });
        result
    }
}

/// A'A without its lower left quarter, which saves a quarter of the work.
fn upper_gram(a: Array2<f64>) -> Array2<f64> {
    let size = a.ncols();
    let half = size / 2;
    let (left, right) = a.view().split_at(Axis(1), half);
    let mut gram = Array2::zeros((size, size));
    gram.slice_mut(s![..half, ..]).assign(&left.t().dot(&a));
    gram.slice_mut(s![half.., half..])
        .assign(&right.t().dot(&right));
    gram
}

fn sum_in_order(terms: impl Iterator<Item = Array2<f64>>) -> Array2<f64> {
    terms.reduce(|sum, term| sum + term).unwrap_or_default()
}

/// An eigenvector's sign is arbitrary. This fixes it, so that it does not depend on rounding.
fn make_skew_positive(mut eigenvector: ArrayViewMut1<f64>) {
    let skew: f64 = eigenvector.fold(0.0, |skew, value| skew + value.powi(3));
    eigenvector *= skew.signum();
}
