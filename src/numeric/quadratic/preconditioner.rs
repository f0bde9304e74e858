//! Approximate inverses of Q + diag(d), for conjugate gradients.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, Zip};

use super::multigrid::VCycle;
use super::penalty::{NonlocalPenalty, Penalty};
use super::products::{add_combination, project};

/// The cells that go through a matrix product at once, so that their scaled copy stays in cache.
const CELLS_PER_BLOCK: usize = 256;
/// No eigenvalue of the graph Laplacian is above this, as its affinities are positive semidefinite.
const LARGEST_EIGENVALUE: f64 = 1.0;

pub(super) struct Preconditioner<'a> {
    penalty: Penalty<'a>,
    inverse: Inverse<'a>,
}

enum Inverse<'a> {
    /// Leaves out the eigenvectors' part of Q. That has low rank, so conjugate gradients make up
    /// for it.
    Multigrid(VCycle<'a>),
    Woodbury(Woodbury<'a>),
}

impl<'a> Preconditioner<'a> {
    pub fn new(penalty: Penalty<'a>) -> Self {
        let inverse = match penalty.nonlocal {
            Some(nonlocal)
                if penalty.local_weight == 0.0 && nonlocal.tail >= LARGEST_EIGENVALUE =>
            {
                Inverse::Woodbury(Woodbury::new(nonlocal))
            }
            _ => Inverse::Multigrid(VCycle::new(penalty.mesh, penalty.local_weight)),
        };
        Self { penalty, inverse }
    }

    /// Sets d, which is positive inside the window and 0 outside. Call this before `solve`.
    pub fn set_diagonal(&mut self, diagonal: &Array1<f64>) {
        let with_tail = diagonal + &self.penalty.mesh.indicator * self.penalty.identity_weight();
        match &mut self.inverse {
            Inverse::Multigrid(cycle) => cycle.set_diagonal(&with_tail),
            Inverse::Woodbury(woodbury) => woodbury.set_diagonal(&with_tail),
        }
    }

    pub fn solve(&mut self, right: &Array1<f64>) -> Array1<f64> {
        match &mut self.inverse {
            Inverse::Multigrid(cycle) => cycle.solve(right),
            Inverse::Woodbury(woodbury) => woodbury.solve(right),
        }
    }
}

/// The exact inverse when there is no local penalty. The matrix is then D - U U', with D diagonal
/// and U = V diag(sqrt(a (tail - lambda))), and Woodbury's identity gives its inverse as
///
/// ```text
/// D^-1 + D^-1 U C^-1 U' D^-1,    where C = I - U' D^-1 U.
/// ```
struct Woodbury<'a> {
    eigenvectors: ArrayView2<'a, f64>,
    /// What each eigenvector is multiplied by to give a column of U.
    scales: DVector<f64>,
    /// D^-1, with 0 outside the window.
    inverse_diagonal: Array1<f64>,
    /// The capacitance matrix C. If rounding has left it indefinite, D^-1 is used alone.
    capacitance: Option<Cholesky<f64, Dyn>>,
}

impl<'a> Woodbury<'a> {
    fn new(nonlocal: NonlocalPenalty<'a>) -> Self {
        let scales: Vec<f64> = nonlocal
            .eigenvalues
            .iter()
            .map(|eigenvalue| nonlocal.weight * (nonlocal.tail - eigenvalue))
            .map(|square| square.max(0.0).sqrt())
            .collect();
        Self {
            eigenvectors: nonlocal.eigenvectors,
            scales: scales.into(),
            inverse_diagonal: Array1::zeros(0),
            capacitance: None,
        }
    }

    fn set_diagonal(&mut self, diagonal: &Array1<f64>) {
        self.inverse_diagonal = diagonal.mapv(|value| if value > 0.0 { 1.0 / value } else { 0.0 });
        let gram = weighted_gram(self.eigenvectors, &self.inverse_diagonal);
        let rank = self.scales.len();
        let capacitance = DMatrix::from_fn(rank, rank, |i, j| {
            f64::from(i == j) - self.scales[i] * gram[(i, j)] * self.scales[j]
        });
        self.capacitance = capacitance.cholesky();
    }

    fn solve(&self, right: &Array1<f64>) -> Array1<f64> {
        let mut sum = right.clone();
        if let Some(capacitance) = &self.capacitance {
            let divided = right * &self.inverse_diagonal;
            let projected = DVector::from(project(self.eigenvectors, &divided));
            let solved = capacitance.solve(&projected.component_mul(&self.scales));
            let coefficients = solved.component_mul(&self.scales);
            add_combination(self.eigenvectors, coefficients.as_slice(), &mut sum);
        }
        sum * &self.inverse_diagonal
    }
}

/// V' diag(weights) V, where the columns of V are the rows of `vectors`.
fn weighted_gram(vectors: ArrayView2<f64>, weights: &Array1<f64>) -> Array2<f64> {
    let rank = vectors.nrows();
    let mut gram = Array2::zeros((rank, rank));
    let mut buffer = vec![0.0; rank * CELLS_PER_BLOCK];
    let blocks = vectors.axis_chunks_iter(Axis(1), CELLS_PER_BLOCK);
    let weight_blocks = weights.axis_chunks_iter(Axis(0), CELLS_PER_BLOCK);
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

        let mut preconditioner = Preconditioner::new(penalty);
        preconditioner.set_diagonal(&diagonal);
        let found = preconditioner.solve(&(penalty.times(&x) + &diagonal * &x));
        assert!((found - x).abs().sum() < 1e-8);
    }
}
