//! The default solver: a primal-dual interior-point method that stops on the duality gap.
//!
//! Newton's method is applied to `Qu + nu = s` and `u s = t`, where t is f on cells with events and a shrinking
//! barrier elsewhere. Each step solves (Q + diag(s / u)) du + constant = t / u - Qu with sum du = 0.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use ndarray::{Array1, Array2, ArrayViewMut2, Axis, Zip};

use super::multigrid::Cycle;
use super::{Graph, Mesh, Penalty, gap, scaled_counts, span};
use crate::numeric::{Progress, Stop};

/// Newton's method converges as fast with its systems solved to this relative residual.
const RESIDUAL: f64 = 0.01;
const MOST_GRADIENT_STEPS: usize = 300;
/// The cells that go through a matrix product at once.
const BLOCK: usize = 256;

/// A solver for one set of counts. Each solve starts near the last one's solution.
pub(crate) struct InteriorPoint {
    f: Array1<f64>,
    u: Array1<f64>,
    shape: (usize, usize),
    is_warm: bool,
}

/// Roughly inverts Q + diag(s / u).
enum Preconditioner<'a> {
    Multigrid(Cycle<'a>),
    /// With no Laplacian the matrix is diagonal less one of low rank, and Woodbury's identity inverts it exactly.
    LowRank {
        graph: Graph<'a>,
        inverse: Array1<f64>,
        core: Option<Cholesky<f64, Dyn>>,
    },
}

/// The square roots of a (tail - lambda), which scale the low-rank part.
fn depths(graph: &Graph) -> Vec<f64> {
    graph
        .values
        .iter()
        .map(|value| (graph.a * (graph.tail - value)).max(0.0).sqrt())
        .collect()
}

impl Preconditioner<'_> {
    fn set_diagonal(&mut self, diagonal: &Array1<f64>) {
        match self {
            Self::Multigrid(cycle) => cycle.set_diagonal(diagonal),
            Self::LowRank {
                graph,
                inverse,
                core,
            } => {
                *inverse = diagonal.mapv(|value| if value > 0.0 { 1.0 / value } else { 0.0 });
                let (depths, mut gram) = (
                    depths(graph),
                    Array2::zeros((graph.values.len(), graph.values.len())),
                );
                let mut room = vec![0.0; depths.len() * BLOCK];
                for (block, inverse) in graph
                    .vectors
                    .axis_chunks_iter(Axis(1), BLOCK)
                    .zip(inverse.axis_chunks_iter(Axis(0), BLOCK))
                {
                    let mut scaled = ArrayViewMut2::from_shape(block.dim(), &mut room)
                        .expect("a block fits its room");
                    for (scaled, row) in scaled.rows_mut().into_iter().zip(block.rows()) {
                        Zip::from(scaled)
                            .and(row)
                            .and(inverse)
                            .for_each(|scaled, value, inverse| *scaled = value * inverse);
                    }
                    ndarray::linalg::general_mat_mul(1.0, &scaled, &block.t(), 1.0, &mut gram);
                }
                *core = DMatrix::from_fn(depths.len(), depths.len(), |i, j| {
                    f64::from(i == j) - depths[i] * gram[(i, j)] * depths[j]
                })
                .cholesky();
            }
        }
    }

    fn solve(&mut self, right: &Array1<f64>) -> Array1<f64> {
        match self {
            Self::Multigrid(cycle) => cycle.solve(right),
            Self::LowRank {
                graph,
                inverse,
                core,
            } => {
                let (mut sum, depths) = (right.clone(), DVector::from(depths(graph)));
                if let Some(core) = core {
                    let along = DVector::from(span::project(graph.vectors, &(right * &*inverse)));
                    let weights = core
                        .solve(&along.component_mul(&depths))
                        .component_mul(&depths);
                    span::add_combination(graph.vectors, weights.as_slice(), &mut sum);
                }
                sum * &*inverse
            }
        }
    }
}

/// Solves (Q + diag(barrier)) x + constant = right with sum x = 0, by projected conjugate gradients.
fn newton_step(
    penalty: Penalty,
    barrier: &Array1<f64>,
    mut residual: Array1<f64>,
    preconditioner: &mut Preconditioner,
) -> Array1<f64> {
    let free = &penalty.mesh.free;
    preconditioner.set_diagonal(&(barrier + free * penalty.shift()));
    let response = preconditioner.solve(free);
    let total = response.sum();
    let (mut x, mut direction) = (Array1::zeros(free.len()), Array1::zeros(free.len()));
    let (mut first, mut last) = (None, f64::INFINITY);
    for _ in 0..MOST_GRADIENT_STEPS {
        let constant = response.dot(&residual) / total;
        residual.scaled_add(-constant, free);
        let guess = preconditioner.solve(&residual);
        let size = guess.dot(&residual);
        if size <= RESIDUAL * RESIDUAL * *first.get_or_insert(size) || size.is_nan() {
            break;
        }
        let kept = size / last;
        direction.zip_mut_with(&guess, |direction: &mut f64, guess| {
            *direction = guess + kept * *direction
        });
        let mut product = penalty.apply(&direction);
        Zip::from(&mut product)
            .and(barrier)
            .and(&direction)
            .for_each(|product, barrier, direction| *product += barrier * direction);
        let length = size / product.dot(&direction);
        if !(length > 0.0 && length.is_finite()) {
            break;
        }
        x.scaled_add(length, &direction);
        residual.scaled_add(-length, &product);
        last = size;
    }
    x
}

/// Nearly the longest step, up to 1, that keeps the values positive.
fn safe_step(values: &Array1<f64>, change: &Array1<f64>) -> f64 {
    let fastest = Zip::from(values)
        .and(change)
        .fold(0.0, |most: f64, &value, &change| {
            if -change > most * value {
                -change / value
            } else {
                most
            }
        });
    (0.99 / fastest).min(1.0)
}

impl InteriorPoint {
    pub fn new(mesh: &Mesh, counts: &Array2<f64>) -> Self {
        Self {
            f: scaled_counts(mesh, counts),
            u: mesh.free.clone(),
            shape: mesh.shape(),
            is_warm: false,
        }
    }

    pub fn solve(&mut self, penalty: Penalty, stop: Stop) -> Progress {
        let (free, f, u) = (&penalty.mesh.free, &self.f, &mut self.u);
        let cells = free.sum();
        let empty = Zip::from(free)
            .and(f)
            .map_collect(|&free, &f| if f > 0.0 { 0.0 } else { free });
        // A solution lies on the boundary, so a warm start steps back from it.
        let mut barrier = if std::mem::replace(&mut self.is_warm, true) {
            0.03
        } else {
            1.0
        };
        *u = &*u * (1.0 - barrier) + free * barrier;
        let divided = |top: &Array1<f64>, u: &Array1<f64>| {
            Zip::from(top)
                .and(u)
                .map_collect(|top, &u| top / u.max(f64::MIN_POSITIVE))
        };
        let mut s = divided(&(f + &empty * barrier), u);
        let mut preconditioner = match penalty.graph {
            Some(graph) if penalty.b == 0.0 && graph.tail >= 1.0 => Preconditioner::LowRank {
                graph,
                inverse: Array1::zeros(0),
                core: None,
            },
            _ => Preconditioner::Multigrid(Cycle::new(penalty.mesh, penalty.b)),
        };
        let (mut shrink, mut iterations) = (0.1, 0);
        loop {
            let q = penalty.apply(u);
            let gap = gap(free.view(), f, u, &q);
            if gap <= stop.tolerance || iterations >= stop.max_iterations {
                return Progress { gap, iterations };
            }
            let slack = Zip::from(&*u)
                .and(&s)
                .and(&empty)
                .fold(0.0, |sum, u, s, empty| sum + u * s * empty)
                / empty.sum().max(1.0);
            barrier = (shrink * slack).max(0.1 * stop.tolerance).max(1e-14);
            let (pull, stiffness) = (divided(&(f + &empty * barrier), u), divided(&s, u));
            let du = newton_step(penalty, &stiffness, &pull - &q, &mut preconditioner);
            let ds = Zip::from(&pull)
                .and(&s)
                .and(&stiffness)
                .and(&du)
                .map_collect(|pull, s, stiffness, du| pull - s - stiffness * du);
            let (primal, dual) = (safe_step(u, &du), safe_step(&s, &ds));
            u.scaled_add(primal, &du);
            s.scaled_add(dual, &ds);
            *u *= cells / u.sum();
            (shrink, iterations) = ((1.0 - primal.min(dual)).max(0.1), iterations + 1);
        }
    }

    /// The current solution, with mean 1 over the window.
    pub fn solution(&self) -> Array2<f64> {
        self.u
            .to_shape(self.shape)
            .expect("the line holds the grid")
            .into_owned()
    }
}
