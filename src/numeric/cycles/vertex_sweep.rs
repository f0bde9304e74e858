//! The sweep for polygons that may turn freely, whose nodes are simply the vertices.
//!
//! For each vertex a in order, and each edge from a to b,
//!
//! ```text
//! cost[b] = min(cost[b], cost[a] + edge_cost(a, b)).
//! ```
//!
//! With n vertices, n + b stands for the vertex b after the cut.

use pulp::{Arch, Simd, WithSimd};

use super::graph::Graph;
use super::sweep::{Arrival, NO_PARENT, ShortestPaths, Source, Sweep};
use crate::numeric::simd;

/// The number of `f64` in the widest vector. Arrays are padded by this much, so that the last
/// vector of a row may run on past its end.
const LANES: usize = 8;

/// Sweeps a graph with no bound on turns. Every vertex is a start.
pub(super) struct VertexSweep<'a> {
    graph: &'a Graph,
    arch: Arch,
}

impl<'a> VertexSweep<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self {
            graph,
            arch: simd::arch(),
        }
    }
}

impl Sweep for VertexSweep<'_> {
    fn start_count(&self) -> usize {
        self.graph.vertex_count()
    }

    fn vertex_at(&self, node: usize) -> usize {
        node
    }

    fn sweep(&self, sources: &[Source], reward: f64) -> ShortestPaths {
        let count = self.graph.vertex_count();
        let mut costs = vec![f64::INFINITY; 2 * count + LANES];
        let mut parents = vec![-1.0; costs.len()];
        for source in sources {
            costs[source.start] = source.label;
        }
        self.arch.dispatch(RelaxEdges {
            graph: self.graph,
            costs: &mut costs,
            parents: &mut parents,
            reward,
        });

        let parents: Vec<usize> = parents.into_iter().map(parent_index).collect();
        let arrivals = (count..2 * count)
            .map(|node| Arrival {
                cost: costs[node],
                parent: parents[node],
            })
            .collect();
        ShortestPaths { arrivals, parents }
    }
}

fn parent_index(parent: f64) -> usize {
    if parent < 0.0 {
        NO_PARENT
    } else {
        parent as usize
    }
}

/// The kernel that relaxes every edge once, in order.
struct RelaxEdges<'a> {
    graph: &'a Graph,
    costs: &'a mut [f64],
    /// Negative for none. They are floats like the costs, so that one vector mask serves both.
    parents: &'a mut [f64],
    reward: f64,
}

impl WithSimd for RelaxEdges<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut path_costs = vec![0.0; self.graph.vertex_count() + LANES];
        for (from, enclosed) in self.graph.enclosed.iter().enumerate() {
            let cost_so_far = self.costs[from];
            if enclosed.is_empty() || cost_so_far == f64::INFINITY {
                continue;
            }
            let padded = enclosed.len().next_multiple_of(LANES);
            let path_costs = &mut path_costs[..padded];
            extend_path(self.graph, from, cost_so_far, self.reward, path_costs);

            let costs = &mut self.costs[from + 1..][..padded];
            let parents = &mut self.parents[from + 1..][..padded];
            keep_cheaper(simd, from, path_costs, costs, parents);
        }
    }
}

/// Fills `path_costs` with the cost of going on along each edge from the vertex `from`. Missing
/// edges and the padding get NaN, which is never less than another cost.
#[inline(always)]
fn extend_path(graph: &Graph, from: usize, cost_so_far: f64, reward: f64, path_costs: &mut [f64]) {
    let enclosed = &graph.enclosed[from];
    let place = graph.place(from);
    let ends = graph.xs[from + 1..].iter().zip(&graph.ys[from + 1..]);
    for ((cost, &weight), (&x, &y)) in path_costs.iter_mut().zip(enclosed).zip(ends) {
        *cost = cost_so_far + graph.edge_cost(place, [x, y], weight, reward);
    }
    path_costs[enclosed.len()..].fill(f64::NAN);
}

/// Wherever the path through `from` is cheaper, takes its cost and makes `from` the parent.
#[inline(always)]
fn keep_cheaper<S: Simd>(
    simd: S,
    from: usize,
    path_costs: &[f64],
    costs: &mut [f64],
    parents: &mut [f64],
) {
    let (path_costs, _) = S::as_simd_f64s(path_costs);
    let (costs, _) = S::as_mut_simd_f64s(costs);
    let (parents, _) = S::as_mut_simd_f64s(parents);
    let from = simd.splat_f64s(from as f64);
    for ((cost, parent), &path_cost) in costs.iter_mut().zip(parents).zip(path_costs) {
        let is_cheaper = simd.less_than_f64s(path_cost, *cost);
        *cost = simd.select_f64s(is_cheaper, path_cost, *cost);
        *parent = simd.select_f64s(is_cheaper, from, *parent);
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::Case;
    use super::*;

    fn plain_arrivals(graph: &Graph, sources: &[Source], reward: f64) -> Vec<Arrival> {
        let unreached = Arrival {
            cost: f64::INFINITY,
            parent: NO_PARENT,
        };
        let mut best = vec![unreached; 2 * graph.vertex_count()];
        for source in sources {
            best[source.start].cost = source.label;
        }
        for (from, row) in graph.enclosed.iter().enumerate() {
            for (&weight, to) in row.iter().zip(from + 1..) {
                let edge = graph.edge_cost(graph.place(from), graph.place(to), weight, reward);
                let cost = best[from].cost + edge;
                if cost < best[to].cost {
                    best[to] = Arrival { cost, parent: from };
                }
            }
        }
        best.split_off(graph.vertex_count())
    }

    #[test]
    fn every_instruction_set_matches_a_plain_loop() {
        let sources = [(0, 0.0), (2, -0.1)].map(|(start, label)| Source { start, label });
        for trial in 0..20 {
            let graph = &Case::random(trial, 11 + 3 * trial).graph();
            let expected = plain_arrivals(graph, &sources, 0.02);
            for (name, arch) in simd::available() {
                let paths = VertexSweep { graph, arch }.sweep(&sources, 0.02);
                assert_eq!(paths.arrivals, expected, "{name}, trial {trial}");
            }
        }
    }
}
