//! The affinity of non-local means between two cells (Woodworth et al. 2014, equation 2.2):
//!
//! ```text
//! w(x, y) = exp(-sum over t and channels of K(t) (image(x + t) - image(y + t))^2 / sigma^2),
//! K(i, j) = (1 / r) sum over d from max(|i|, |j|, 1) to r of 1 / (2 d + 1)^2,
//! ```
//!
//! where the offsets t = (i, j) reach r cells to each side.

use ndarray::{Array1, Array2, Axis};

use super::Cell;

/// An image whose patches can be read out, scaled so that affinity is exp(-squared distance).
pub(super) struct Patches {
    /// The channels, centred, divided by sigma and mirrored outwards by the radius.
    padded_channels: Vec<Array2<f64>>,
    /// The square root of the kernel K.
    weights: Array2<f64>,
}

impl Patches {
    pub fn new(channels: &[Array2<f64>], radius: usize, sigma: f64) -> Self {
        let side = 2 * radius + 1;
        let kernel = Array2::from_shape_fn((side, side), |(row, col)| {
            let ring = row.abs_diff(radius).max(col.abs_diff(radius));
            kernel_weight(ring, radius)
        });
        Self {
            padded_channels: channels
                .iter()
                .map(|channel| scale_and_pad(channel, radius, sigma))
                .collect(),
            weights: kernel.sqrt(),
        }
    }

    /// The patches round some cells, one to a row.
    pub fn gather(&self, cells: &[Cell]) -> Array2<f64> {
        let patch_length = self.padded_channels.len() * self.weights.len();
        let mut values = Vec::with_capacity(cells.len() * patch_length);
        // The padding moves a patch's first corner to where its centre was.
        for &(top, left) in cells {
            for channel in &self.padded_channels {
                let image = channel.as_slice().expect("arrays are in row order");
                for (row, weights) in (top..).zip(self.weights.rows()) {
                    let line = &image[row * channel.ncols() + left..];
                    let pairs = weights.iter().zip(line);
                    values.extend(pairs.map(|(weight, value)| weight * value));
                }
            }
        }
        Array2::from_shape_vec((cells.len(), patch_length), values).expect("each patch is whole")
    }
}

/// K at `ring` cells from the centre: the mean of the uniform kernels on squares of radius 1 to r.
fn kernel_weight(ring: usize, radius: usize) -> f64 {
    if radius == 0 {
        return 1.0;
    }
    let sum: f64 = (ring.max(1)..=radius)
        .map(|square_radius| ((2 * square_radius + 1) as f64).powi(-2))
        .sum();
    sum / radius as f64
}

/// Centring changes no distance, but limits the cancellation in `squared_distances`.
fn scale_and_pad(channel: &Array2<f64>, padding: usize, sigma: f64) -> Array2<f64> {
    let (rows, cols) = channel.dim();
    let mean = channel.mean().unwrap_or(0.0);
    Array2::from_shape_fn((rows + 2 * padding, cols + 2 * padding), |(row, col)| {
        let source_row = mirror(row as isize - padding as isize, rows);
        let source_col = mirror(col as isize - padding as isize, cols);
        (channel[(source_row, source_col)] - mean) / sigma
    })
}

/// Reflects an index at the ends of `0..length` until it lies inside, so that -1 becomes 0.
fn mirror(index: isize, length: usize) -> usize {
    let period = 2 * length;
    let wrapped = index.rem_euclid(period as isize) as usize;
    wrapped.min(period - 1 - wrapped)
}

/// The squared distance from each row of `a` to each row of `b`. It is found as
/// |a|^2 + |b|^2 - 2 a.b, so that nearly all the work is one matrix product.
pub(super) fn squared_distances(a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    let b_norms = squared_norms(b);
    let mut result = a.dot(&b.t());
    for (mut row, a_norm) in result.rows_mut().into_iter().zip(squared_norms(a)) {
        row.zip_mut_with(&b_norms, |entry, b_norm| {
            *entry = (a_norm + b_norm - 2.0 * *entry).max(0.0);
        });
    }
    result
}

fn squared_norms(rows: &Array2<f64>) -> Array1<f64> {
    rows.map_axis(Axis(1), |row| row.dot(&row))
}
