//! The matrix of the penalty, which is never formed, only multiplied by:
//!
//! ```text
//! Q = b L + a (V diag(lambda) V' + tail (I - V V'))
//!   = b L + a tail I + V diag(a (lambda - tail)) V'.
//! ```

use ndarray::{Array1, ArrayView2, aview1};

use super::bands::sum_over_bands;
use super::mesh::Mesh;
use super::products::{add_combination, project};
use crate::numeric::simd;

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
    /// Adds `V diag(gain(lambda)) V' input` to `output`, and returns its dot product with `input`.
    pub(super) fn add_filtered(
        &self,
        input: &[f64],
        gain: impl Fn(f64) -> f64,
        output: &mut [f64],
    ) -> f64 {
        let mut coefficients = project(self.eigenvectors, input);
        let mut product = 0.0;
        for (coefficient, &eigenvalue) in coefficients.iter_mut().zip(self.eigenvalues) {
            product += gain(eigenvalue) * *coefficient * *coefficient;
            *coefficient *= gain(eigenvalue);
        }
        add_combination(self.eigenvectors, &coefficients, output);
        product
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
        let u = u.as_slice().expect("vectors are contiguous");
        let mut product = vec![0.0; u.len()];
        self.multiply(None, u, &mut product);
        product.into()
    }

    /// Writes (Q + diag(d)) x to `product`, and returns its dot product with x.
    pub(super) fn multiply(&self, diagonal: Option<&[f64]>, x: &[f64], product: &mut [f64]) -> f64 {
        let cols = self.mesh.finest().cols;
        let mut energy = sum_over_bands(cols, [product], &|rows, [product]| {
            simd::arch().dispatch(
                #[inline(always)]
                || {
                    let mut energy = 0.0;
                    for (row, product) in rows.zip(product.chunks_exact_mut(cols)) {
                        energy += self.multiply_row(row, diagonal, x, product);
                    }
                    energy
                },
            )
        });
        if let Some(nonlocal) = self.nonlocal {
            let gain = |eigenvalue| nonlocal.weight * (eigenvalue - nonlocal.tail);
            energy += nonlocal.add_filtered(x, gain, product);
        }
        energy
    }

    /// One row of `multiply`, without the eigenvectors' part.
    #[inline(always)]
    fn multiply_row(
        &self,
        row: usize,
        diagonal: Option<&[f64]>,
        x: &[f64],
        product: &mut [f64],
    ) -> f64 {
        let level = self.mesh.finest();
        level.laplacian(row, level.neighbourhood(x, row), product);
        let x = level.row(x, row);
        let identity_weight = self.identity_weight();
        for (product, x) in product.iter_mut().zip(x) {
            *product = self.local_weight * *product + identity_weight * x;
        }
        if let Some(diagonal) = diagonal {
            for ((product, x), diagonal) in product.iter_mut().zip(x).zip(level.row(diagonal, row))
            {
                *product += diagonal * x;
            }
        }
        aview1(product).dot(&aview1(x))
    }
}
