//! The matrix of the penalty, which is never formed, only multiplied by:
//!
//! ```text
//! Q = b L + a (V diag(lambda) V' + tail (I - V V'))
//!   = b L + a tail I + V diag(a (lambda - tail)) V'.
//! ```

use ndarray::{Array1, ArrayView2};

use super::mesh::Mesh;
use super::products::{add_combination, project};

/// The matrix Q.
#[derive(Clone, Copy)]
pub(crate) struct Penalty<'a> {
    pub mesh: &'a Mesh,
    /// b, the weight of the grid's Laplacian.
    pub local_weight: f64,
    pub nonlocal: Option<NonlocalPenalty<'a>>,
}

/// The part of Q that comes from a graph Laplacian.
#[derive(Clone, Copy)]
pub(crate) struct NonlocalPenalty<'a> {
    /// a, the weight of the whole part.
    pub weight: f64,
    /// The eigenvalue given to every vector that is orthogonal to the eigenvectors.
    pub tail: f64,
    pub eigenvalues: &'a [f64],
    /// One orthonormal vector to a row, with 0 outside the window.
    pub eigenvectors: ArrayView2<'a, f64>,
}

impl NonlocalPenalty<'_> {
    /// Adds `V diag(gain(lambda)) V' input` to `output`.
    pub(super) fn add_filtered(
        &self,
        input: &Array1<f64>,
        gain: impl Fn(f64) -> f64,
        output: &mut Array1<f64>,
    ) {
        let mut coefficients = project(self.eigenvectors, input);
        for (coefficient, &eigenvalue) in coefficients.iter_mut().zip(self.eigenvalues) {
            *coefficient *= gain(eigenvalue);
        }
        add_combination(self.eigenvectors, &coefficients, output);
    }
}

impl Penalty<'_> {
    /// The multiple of the identity in Q, which is a times the tail.
    pub(super) fn identity_weight(&self) -> f64 {
        match self.nonlocal {
            Some(nonlocal) => nonlocal.weight * nonlocal.tail,
            None => 0.0,
        }
    }

    /// Qu, which is the gradient of the penalty at u.
    pub(super) fn times(&self, u: &Array1<f64>) -> Array1<f64> {
        let mut product = self.mesh.laplacian(u, self.local_weight);
        if let Some(nonlocal) = self.nonlocal {
            product.scaled_add(self.identity_weight(), u);
            nonlocal.add_filtered(
                u,
                |eigenvalue| nonlocal.weight * (eigenvalue - nonlocal.tail),
                &mut product,
            );
        }
        product
    }
}
