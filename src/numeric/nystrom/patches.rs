//! The affinity of non-local means between two cells (Woodworth et al. 2014, equation 2.2):
//!
//! ```text
//! w(x, y) = exp(-sum over t and channels of K(t) (image(x + t) - image(y + t))^2 / sigma^2)
//! K(i, j) = (1 / r) sum over d from max(|i|, |j|, 1) to r of 1 / (2 d + 1)^2
//! ```

use ndarray::{Array2, Axis};

/// An image whose patches can be read out, scaled so that affinity is exp(-squared distance).
pub(super) struct Patches {
    /// The channels, centred, divided by sigma and mirrored outwards by the radius.
    padded: Vec<Array2<f64>>,
    /// The square root of the kernel.
    weights: Array2<f64>,
}

impl Patches {
    pub fn new(channels: &[Array2<f64>], radius: usize, sigma: f64) -> Self {
        let mirror = |index: usize, length: usize| {
            let wrapped =
                (index as isize - radius as isize).rem_euclid(2 * length as isize) as usize;
            wrapped.min(2 * length - 1 - wrapped)
        };
        let pad = |channel: &Array2<f64>| {
            let ((rows, cols), mean) = (channel.dim(), channel.mean().unwrap_or(0.0));
            Array2::from_shape_fn((rows + 2 * radius, cols + 2 * radius), |(row, col)| {
                (channel[(mirror(row, rows), mirror(col, cols))] - mean) / sigma
            })
        };
        let kernel = |(i, j): (usize, usize)| {
            let rings = i.abs_diff(radius).max(j.abs_diff(radius)).max(1)..=radius;
            if radius == 0 {
                1.0
            } else {
                rings
                    .map(|ring| ((2 * ring + 1) as f64).powi(-2))
                    .sum::<f64>()
                    / radius as f64
            }
        };
        Self {
            padded: channels.iter().map(pad).collect(),
            weights: Array2::from_shape_fn((2 * radius + 1, 2 * radius + 1), kernel).sqrt(),
        }
    }

    /// The patches round some cells, one to a row.
    pub fn gather(&self, cells: &[(usize, usize)]) -> Array2<f64> {
        let mut values = Vec::with_capacity(cells.len() * self.padded.len() * self.weights.len());
        for &(row, col) in cells {
            for channel in &self.padded {
                let flat = channel.as_slice().expect("arrays are in row order");
                for (down, weights) in self.weights.rows().into_iter().enumerate() {
                    values.extend(
                        weights
                            .iter()
                            .zip(&flat[(row + down) * channel.ncols() + col..])
                            .map(|(weight, value)| weight * value),
                    );
                }
            }
        }
        Array2::from_shape_vec(
            (cells.len(), self.padded.len() * self.weights.len()),
            values,
        )
        .expect("each patch is whole")
    }
}

/// The squared distance from each row of `a` to each row of `b`.
pub(super) fn distances(a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    let squares = |patches: &Array2<f64>| patches.map_axis(Axis(1), |patch| patch.dot(&patch));
    let (mut products, across) = (a.dot(&b.t()), squares(b));
    for (mut row, own) in products.rows_mut().into_iter().zip(squares(a)) {
        row.zip_mut_with(&across, |product, other| {
            *product = (own + other - 2.0 * *product).max(0.0)
        });
    }
    products
}
