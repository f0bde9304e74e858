//! Likelihood with a quadratic penalty, on a grid. With counts w (total n) and N cells, both solvers minimise
//!
//! ```text
//! -sum f ln u + u'Qu / 2    over u >= 0 with mean(u) = 1,    where f = N w / n,
//! Q = b L + a (V diag(lambda) V' + tail (I - V V')).
//! ```
//!
//! L is the grid's Laplacian with a weight on each edge, and V and lambda are eigenvectors and eigenvalues of a
//! graph Laplacian. In the terms of Woodworth et al. (2014), u = N p, beta = b n N and alpha = a n N.

mod interior_point;
mod multigrid;
mod span;
mod splitting;
#[cfg(test)]
mod tests;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Zip};

pub(crate) use interior_point::InteriorPoint;
pub(crate) use multigrid::Mesh;
pub(crate) use splitting::split;

/// The penalty Q.
#[derive(Clone, Copy)]
pub(crate) struct Penalty<'a> {
    pub mesh: &'a Mesh,
    pub b: f64,
    pub graph: Option<Graph<'a>>,
}

/// The non-local part of the penalty.
#[derive(Clone, Copy)]
pub(crate) struct Graph<'a> {
    pub a: f64,
    pub tail: f64,
    pub values: &'a [f64],
    /// One orthonormal vector to a row, with 0 outside the window.
    pub vectors: ArrayView2<'a, f64>,
}

impl Graph<'_> {
    /// Adds `V diag(gain) V' from` to `to`.
    fn add_filtered(&self, from: &Array1<f64>, gain: impl Fn(f64) -> f64, to: &mut Array1<f64>) {
        let along = span::project(self.vectors, from)
            .into_iter()
            .zip(self.values);
        span::add_combination(
            self.vectors,
            &along
                .map(|(along, &value)| gain(value) * along)
                .collect::<Vec<_>>(),
            to,
        );
    }
}

impl Penalty<'_> {
    /// The multiple of the identity in Q.
    fn shift(&self) -> f64 {
        self.graph.map_or(0.0, |graph| graph.a * graph.tail)
    }

    fn apply(&self, u: &Array1<f64>) -> Array1<f64> {
        let mut product = self.mesh.laplacian(u, self.b);
        if let Some(graph) = self.graph {
            product.scaled_add(self.shift(), u);
            graph.add_filtered(u, |value| graph.a * (value - graph.tail), &mut product);
        }
        product
    }
}

/// The counts as one line, scaled to mean 1 over the window.
fn scaled_counts(mesh: &Mesh, counts: &Array2<f64>) -> Array1<f64> {
    let scale = mesh.free.sum() / counts.sum();
    counts.iter().map(|count| count * scale).collect()
}

/// A proven bound on how far the objective at `u`, where the penalty's gradient is `q`, is above the minimum, in
/// nats per event. For any nu with q + nu >= 0 and x = u (q + nu), that is at most sum (x - f - f ln(x / f)).
fn gap(free: ArrayView1<f64>, f: &Array1<f64>, u: &Array1<f64>, q: &Array1<f64>) -> f64 {
    let cells = free.sum();
    let events: Vec<[f64; 3]> = (0..f.len())
        .filter(|&i| f[i] > 0.0)
        .map(|i| [f[i], u[i], q[i]])
        .collect();
    let least = Zip::from(free)
        .and(q)
        .fold(f64::NEG_INFINITY, |least, &free, &q| {
            if free > 0.0 { least.max(-q) } else { least }
        });
    // The best nu makes sum f / (q + nu) equal the number of cells. Newton's method climbs to it from below.
    let mut nu = events
        .iter()
        .map(|[f, _, q]| f / cells - q)
        .fold(least, f64::max);
    for _ in 0..50 {
        let [sum, slope] = events.iter().fold([0.0; 2], |[sum, slope], [f, _, q]| {
            [sum + f / (q + nu), slope + f / (q + nu).powi(2)]
        });
        if sum <= cells * (1.0 + 1e-12) {
            break;
        }
        nu += sum / slope * (sum / cells - 1.0);
    }
    let at_events: f64 = events
        .iter()
        .map(|[f, u, q]| f + f * libm::log(u * (q + nu) / f))
        .sum();
    ((u.dot(q) + nu * u.sum() - at_events) / cells).max(0.0)
}
