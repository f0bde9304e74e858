//! The spectral splitting scheme of Woodworth et al. (2014), Table 1, with its misprints corrected.
//!
//! It follows the gradient flow du/dt = f / u - Qu. Each timestep takes
//!
//! 1. half of the likelihood term explicitly, and the non-local penalty implicitly;
//! 2. the other half explicitly, and the local penalty implicitly, by a cosine transform;
//! 3. the nearest u that is not negative and has mean 1.
//!
//! It comes to rest near the optimum, not on it, and nearer with a shorter timestep. The cosine
//! transform needs a window that is the whole grid, and edges that all weigh 1.

use std::f64::consts::FRAC_PI_2;

use ndarray::{Array1, Array2, Zip};

use super::Solution;
use super::gap::duality_gap;
use super::penalty::{NonlocalPenalty, Penalty};
use crate::numeric::Progress;
use crate::numeric::control::stop_if_cancelled;
use crate::numeric::cosine::CosineTransform;

/// The scheme is at rest when u changes by less than this, relatively, per unit of time.
const RESTING_SPEED: f64 = 1e-3;
/// The gap is infinite if a cell with events was clamped to 0, so it is taken at this value there.
const LEAST_VALUE_AT_EVENTS: f64 = 1e-12;

/// Runs the scheme until it is at rest, which counts as converged. `dt` is the timestep.
pub(crate) fn solve_by_splitting(
    penalty: Penalty,
    counts: &Array2<f64>,
    dt: f64,
    max_iterations: usize,
) -> Solution {
    let f = penalty.mesh.scaled_counts(counts);
    let local_step = LocalStep::new(penalty, dt);
    let mut u = penalty.mesh.indicator.clone();
    let mut iterations = 0;
    let mut is_at_rest = false;
    while !is_at_rest && iterations < max_iterations {
        stop_if_cancelled();
        let mut next = u.clone();
        likelihood_step(&mut next, &f, dt / 2.0);
        if let Some(nonlocal) = penalty.nonlocal {
            nonlocal_step(&mut next, nonlocal, dt);
        }
        likelihood_step(&mut next, &f, dt / 2.0);
        next = local_step.apply(next);
        project_onto_densities(&mut next);

        let squared_change = (&next - &u).pow2().sum();
        is_at_rest = squared_change <= (RESTING_SPEED * dt).powi(2) * next.pow2().sum();
        u = next;
        iterations += 1;
    }

    let gap = finite_gap(penalty, &f, &u);
    Solution {
        values: u
            .into_shape_with_order(penalty.mesh.shape())
            .expect("a vector holds the grid"),
        progress: Progress { gap, iterations },
        converged: is_at_rest,
    }
}

/// An explicit step along f / u.
fn likelihood_step(u: &mut Array1<f64>, f: &Array1<f64>, duration: f64) {
    u.zip_mut_with(f, |u, &f| {
        // A cell with events may have been clamped to 0. With this floor in the denominator it
        // lands where an implicit step would, instead of at infinity.
        *u += if f > 0.0 {
            duration * f / u.max((duration * f).sqrt())
        } else {
            0.0
        };
    });
}

/// An implicit step, which shrinks each eigenvector's part of u by a factor of its own, and all the
/// rest by the tail's.
fn nonlocal_step(u: &mut Array1<f64>, nonlocal: NonlocalPenalty, dt: f64) {
    let rate = dt * nonlocal.weight;
    let tail_gain = implicit_gain(rate, nonlocal.tail);
    let before = u.to_vec();
    *u *= tail_gain;
    nonlocal.add_filtered(
        &before,
        |eigenvalue| implicit_gain(rate, eigenvalue) - tail_gain,
        u.as_slice_mut().expect("vectors are contiguous"),
    );
}

/// What a backward Euler step multiplies an eigenvector by. `rate` is dt times the term's weight.
fn implicit_gain(rate: f64, eigenvalue: f64) -> f64 {
    1.0 / (1.0 + rate * eigenvalue)
}

/// The implicit step for the grid's Laplacian, whose eigenvectors are products of cosines.
struct LocalStep {
    shape: (usize, usize),
    transform: CosineTransform,
    vertical_eigenvalues: Vec<f64>,
    horizontal_eigenvalues: Vec<f64>,
    /// dt times b.
    rate: f64,
}

impl LocalStep {
    fn new(penalty: Penalty, dt: f64) -> Self {
        let (rows, cols) = penalty.mesh.shape();
        Self {
            shape: (rows, cols),
            transform: CosineTransform::new((rows, cols)),
            vertical_eigenvalues: path_laplacian_eigenvalues(rows),
            horizontal_eigenvalues: path_laplacian_eigenvalues(cols),
            rate: dt * penalty.local_weight,
        }
    }

    fn apply(&self, u: Array1<f64>) -> Array1<f64> {
        let mut grid = u
            .into_shape_with_order(self.shape)
            .expect("a vector holds the grid");
        self.transform.filter(&mut grid, |i, j| {
            let eigenvalue = self.vertical_eigenvalues[i] + self.horizontal_eigenvalues[j];
            implicit_gain(self.rate, eigenvalue)
        });
        grid.into_flat()
    }
}

/// The eigenvalues of the Laplacian of one line of cells, in the order of the cosine transform.
fn path_laplacian_eigenvalues(length: usize) -> Vec<f64> {
    (0..length)
        .map(|mode| (2.0 * libm::sin(FRAC_PI_2 * mode as f64 / length as f64)).powi(2))
        .collect()
}

/// Moves u to the nearest values that are not negative and have mean 1.
///
/// They are max(u - shift, 0) for some shift. Each round finds the shift that would be right if the
/// cells above the last one stayed positive, until no more drop out. The paper shifts once and then
/// clamps, which breaks the mean.
fn project_onto_densities(u: &mut Array1<f64>) {
    let mut shift = f64::NEG_INFINITY;
    let mut previous_count = usize::MAX;
    loop {
        stop_if_cancelled();
        let mut sum = 0.0;
        let mut count = 0;
        for &value in u.iter().filter(|&&value| value > shift) {
            sum += value;
            count += 1;
        }
        if count >= previous_count {
            break;
        }
        shift = (sum - u.len() as f64) / count as f64;
        previous_count = count;
    }
    u.mapv_inplace(|value| (value - shift).max(0.0));
}

/// The duality gap, once the cells with events have been lifted off 0.
fn finite_gap(penalty: Penalty, f: &Array1<f64>, u: &Array1<f64>) -> f64 {
    let lifted = Zip::from(u).and(f).map_collect(|&u, &f| {
        if f > 0.0 {
            u.max(LEAST_VALUE_AT_EVENTS)
        } else {
            u
        }
    });
    let gradient = penalty.times(&lifted);
    let [indicator, f, u, q] = [&penalty.mesh.indicator, f, &lifted, &gradient]
        .map(|vector| vector.as_slice().expect("vectors are contiguous"));
    duality_gap(indicator, f, u, q)
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn the_projection_shifts_until_no_more_cells_drop_out() {
        // The first shift, 0.5, drops the last cell. Only the second shift drops the third.
        let mut u = array![5.0, 3.0, 0.5625, -2.5625];
        project_onto_densities(&mut u);
        assert_eq!(u, array![3.0, 1.0, 0.0, 0.0]);
    }

    #[test]
    fn a_clamped_cell_with_events_takes_the_implicit_step() {
        // From 0, the implicit step solves u = 0.5 f / u.
        let mut u = array![0.0, 0.0, 4.0];
        likelihood_step(&mut u, &array![8.0, 0.0, 8.0], 0.5);
        assert_eq!(u, array![2.0, 0.0, 5.0]);
    }
}
