//! Approximate inverses of Q + diag(d), for conjugate gradients.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, Zip, aview1};

use super::multigrid::{CycleMemory, VCycle};
use super::penalty::{NonlocalPenalty, Penalty};
use super::products::{add_combination, project};

/// The cells that go through a matrix product at once, so that their scaled copy stays in cache.
const CELLS_PER_BLOCK: usize = 256;
/// No eigenvalue of the graph Laplacian is above this, as its affinities are positive semidefinite.
const LARGEST_EIGENVALUE: f64 = 1.0;

pub(super) enum Preconditioner<'a> {
    /// Leaves out the eigenvectors' part of Q. That has low rank, so conjugate gradients make up
    /// for it.
    Multigrid(VCycle<'a>),
    Woodbury(Woodbury<'a>),
}

impl<'a> Preconditioner<'a> {
    pub fn new<'b: 'a>(penalty: Penalty<'b>, memory: &'a mut CycleMemory) -> Self {
        match penalty.nonlocal {
            Some(nonlocal)
                if penalty.local_weight == 0.0 && nonlocal.tail >= LARGEST_EIGENVALUE =>
            {
                Self::Woodbury(Woodbury::new(nonlocal))
            }
            _ => Self::Multigrid(VCycle::new(penalty.mesh, penalty.local_weight, memory)),
        }
    }

    /// Sets d plus the multiple of the identity in Q. That is positive inside the window and 0
    /// outside. Call this before `solve`.
    pub fn set_diagonal(&mut self, diagonal: &[f64]) {
        match self {
            Self::Multigrid(cycle) => cycle.set_diagonal(diagonal),
            Self::Woodbury(woodbury) => woodbury.set_diagonal(diagonal),
        }
    }

    /// Writes the approximate solution x, and returns its dot product with `right`. Outside the
    /// window x is 0, whatever `right` is there.
    pub fn solve(&mut self, right: &[f64], x: &mut [f64]) -> f64 {
        match self {
            Self::Multigrid(cycle) => cycle.solve(right, x),
            Self::Woodbury(woodbury) => woodbury.solve(right, x),
        }
    }
}

/// The exact inverse when there is no local penalty. The matrix is then D - U U', with D diagonal
/// and U = V diag(sqrt(a (tail - lambda))), and Woodbury's identity gives its inverse as
///
/// ```text
/// D^-1 + D^-1 U C^-1 U' D^-1,    where C = I - U' D^-1 U.
/// ```
pub(super) struct Woodbury<'a> {
    eigenvectors: ArrayView2<'a, f64>,
    /// What each eigenvector is multiplied by to give a column of U.
    scales: DVector<f64>,
    /// D^-1, with 0 outside the window.
    inverse_diagonal: Vec<f64>,
    /// The capacitance matrix C. If rounding has left it indefinite, D^-1 is used alone.
    capacitance: Option<Cholesky<f64, Dyn>>,
}

impl<'a> Woodbury<'a> {
    fn new<'b: 'a>(nonlocal: NonlocalPenalty<'b>) -> Self {
        let scales: Vec<f64> = nonlocal
            .eigenvalues
            .iter()
            .map(|eigenvalue| nonlocal.weight * (nonlocal.tail - eigenvalue))
            .map(|square| square.max(0.0).sqrt())
            .collect();
        Self {
            eigenvectors: nonlocal.eigenvectors.reborrow(),
            scales: scales.into(),
            inverse_diagonal: vec![0.0; nonlocal.eigenvectors.ncols()],
            capacitance: None,
        }
    }

    fn set_diagonal(&mut self, diagonal: &[f64]) {
        for (inverse, &value) in self.inverse_diagonal.iter_mut().zip(diagonal) {
            *inverse = if value > 0.0 { 1.0 / value } else { 0.0 };
        }
        let gram = weighted_gram(self.eigenvectors, &self.inverse_diagonal);
        let rank = self.scales.len();
        let capacitance = DMatrix::from_fn(rank, rank, |i, j| {
            f64::from(i == j) - self.scales[i] * gram[(i, j)] * self.scales[j]
        });
        self.capacitance = capacitance.cholesky();
    }

    fn solve(&self, right: &[f64], x: &mut [f64]) -> f64 {
        x.copy_from_slice(right);
        if let Some(capacitance) = &self.capacitance {
            self.divide(x);
            let projected = DVector::from(project(self.eigenvectors, x));
            let solved = capacitance.solve(&projected.component_mul(&self.scales));
            let coefficients = solved.component_mul(&self.scales);
            x.copy_from_slice(right);
            add_combination(self.eigenvectors, coefficients.as_slice(), x);
        }
        self.divide(x);
        aview1(x).dot(&aview1(right))
    }

    /// Multiplies by D^-1.
    fn divide(&self, vector: &mut [f64]) {
        for (value, inverse) in vector.iter_mut().zip(&self.inverse_diagonal) {
            *value *= inverse;
        }
    }
}

/// V' diag(weights) V, where the columns of V are the rows of `vectors`.
fn weighted_gram(vectors: ArrayView2<f64>, weights: &[f64]) -> Array2<f64> {
    let rank = vectors.nrows();
    let mut gram = Array2::zeros((rank, rank));
    let mut buffer = vec![0.0; rank * CELLS_PER_BLOCK];
    let blocks = vectors.axis_chunks_iter(Axis(1), CELLS_PER_BLOCK);
    let weight_blocks = weights.chunks(CELLS_PER_BLOCK);
    for (block, weights) in blocks.zip(weight_blocks) {
        let mut weighted =
            ArrayViewMut2::from_shape(block.dim(), &mut buffer).expect("a block fits the buffer");
        for (weighted_row, row) in weighted.rows_mut().into_iter().zip(block.rows()) {
            Zip::from(weighted_row)
                .and(row)
                .and(weights)
                .for_each(|weighted, value, weight| *weighted = value * weight);
        }
        general_mat_mul(1.0, &weighted, &block.t(), 1.0, &mut gram);
    }
    gram
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use ndarray::Array1;

    use super::*;
    use crate::numeric::quadratic::Mesh;

    #[test]
    fn with_no_local_penalty_the_inverse_is_exact() {
        let cells = 2 * CELLS_PER_BLOCK + 13;
        let cosines = Array2::from_shape_fn((3, cells), |(index, cell)| {
            let angle = PI * (index + 1) as f64 * (cell as f64 + 0.5) / cells as f64;
            (2.0 / cells as f64).sqrt() * angle.cos()
        });
        let penalty = Penalty {
            mesh: &Mesh::unweighted(&Array2::from_elem((1, cells), true)),
            local_weight: 0.0,
            nonlocal: Some(NonlocalPenalty {
                weight: 0.7,
                tail: 5.0,
                eigenvalues: &[0.0, 0.4, 0.9],
                eigenvectors: cosines.view(),
            }),
        };
        let diagonal = Array1::from_shape_fn(cells, |cell| 0.1 + (cell % 7) as f64);
        let x = Array1::from_shape_fn(cells, |cell| (cell as f64).sqrt());

        let mut memory = CycleMemory::new(penalty.mesh);
        let mut preconditioner = Preconditioner::new(penalty, &mut memory);
        preconditioner.set_diagonal(&(&diagonal + penalty.identity_weight()).to_vec());
        let right = penalty.times(&x) + &diagonal * &x;
        let mut found = vec![0.0; cells];
        preconditioner.solve(&right.to_vec(), &mut found);
        assert!((x - aview1(&found)).abs().sum() < 1e-8);
    }
}
