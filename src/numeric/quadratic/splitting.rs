//! The spectral splitting scheme of Woodworth et al. (2014), Table 1, on a window that is the whole grid.
//!
//! Each step takes half of the data term explicitly and the non-local penalty implicitly, then the other half and
//! the Laplacian, and then restores the mass and clamps at 0. It comes to rest near the optimum, not on it.

use ndarray::{Array1, Array2};

use super::{Penalty, gap, scaled_counts};
use crate::numeric::cosine::CosineTransform;
use crate::numeric::{Progress, Stop};

/// It is at rest when u changes by less than this, relatively, per unit of time.
const REST: f64 = 1e-3;

/// The solution, how far it got, and whether it came to rest. `dt` is the timestep in the units of u.
pub(crate) fn split(
    penalty: Penalty,
    counts: &Array2<f64>,
    dt: f64,
    stop: Stop,
) -> (Array2<f64>, Progress, bool) {
    let (shape, f) = (penalty.mesh.shape(), scaled_counts(penalty.mesh, counts));
    let transform = CosineTransform::new(shape);
    let symbols = |length: usize| -> Vec<f64> {
        (0..length)
            .map(|mode| {
                (2.0 * libm::sin(std::f64::consts::FRAC_PI_2 * mode as f64 / length as f64)).powi(2)
            })
            .collect()
    };
    let (down, across) = (symbols(shape.0), symbols(shape.1));
    // The floor is where an implicit step would land, and keeps a clamped cell with events from dividing by 0.
    let attract = |u: &mut Array1<f64>| {
        u.zip_mut_with(&f, |u, &f| {
            *u += if f > 0.0 {
                dt / 2.0 * f / u.max((dt / 2.0 * f).sqrt())
            } else {
                0.0
            }
        })
    };

    let (mut u, mut iterations, mut is_at_rest) = (penalty.mesh.free.clone(), 0, false);
    while !is_at_rest && iterations < stop.max_iterations {
        let mut next = u.clone();
        attract(&mut next);
        if let Some(graph) = penalty.graph {
            let (before, gain) = (next.clone(), |value: f64| {
                1.0 / (1.0 + dt * graph.a * value)
            });
            next *= gain(graph.tail);
            graph.add_filtered(&before, |value| gain(value) - gain(graph.tail), &mut next);
        }
        attract(&mut next);
        let mut grid = next
            .into_shape_with_order(shape)
            .expect("the line holds the grid");
        transform.filter(&mut grid, |i, j| {
            1.0 / (1.0 + dt * penalty.b * (down[i] + across[j]))
        });
        next = grid.into_flat();
        restore_mass(&mut next);
        is_at_rest = (&next - &u).pow2().sum() <= (REST * dt).powi(2) * next.pow2().sum();
        (u, iterations) = (next, iterations + 1);
    }
    let held = ndarray::Zip::from(&u)
        .and(&f)
        .map_collect(|&u, &f| if f > 0.0 { u.max(1e-12) } else { u });
    let progress = Progress {
        gap: gap(penalty.mesh.free.view(), &f, &held, &penalty.apply(&held)),
        iterations,
    };
    (
        u.into_shape_with_order(shape)
            .expect("the line holds the grid"),
        progress,
        is_at_rest,
    )
}

/// Shifts and clamps to the nearest values that are not negative and have mean 1. The paper shifts and then clamps,
/// which breaks the mean.
fn restore_mass(u: &mut Array1<f64>) {
    let (mut shift, mut count) = (f64::NEG_INFINITY, usize::MAX);
    loop {
        let (sum, above) = u
            .iter()
            .filter(|&&value| value > shift)
            .fold((0.0, 0), |(sum, above), value| (sum + value, above + 1));
        if above >= count {
            return u.mapv_inplace(|value| (value - shift).max(0.0));
        }
        (shift, count) = ((sum - u.len() as f64) / above as f64, above);
    }
}
