//! One lap of shortest paths round the graph, from any set of starts at once.
//!
//! Every cycle crosses the end of the order exactly once, and a start is where it does so: the vertex that it
//! reaches there or, if turns are bounded, the edge that it crosses by.

use std::collections::VecDeque;

use pulp::{Simd, WithSimd};

use super::graph::{Graph, SLACK};
use crate::numeric::simd;

const NONE: usize = usize::MAX;

/// The best paths of one lap. They are chains of nodes, each of which stands at a vertex.
pub(super) struct Lap {
    /// For each start, the best cost of arriving there a lap later, and the node that it is reached from.
    pub arrivals: Vec<(f64, usize)>,
    /// The node before each node, or `NONE` at the start of a path.
    parents: Vec<usize>,
}

impl Lap {
    /// The nodes of the path that arrives at a start, from the last to the first.
    pub fn path(&self, start: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(self.arrivals[start].1), |&node| {
            Some(self.parents[node]).filter(|&parent| parent != NONE)
        })
    }
}

/// A way of going round. Its first nodes are the starts.
pub(super) trait Course: Sync {
    fn starts(&self) -> usize;

    /// The vertex at which a node stands.
    fn vertex(&self, node: usize) -> usize;

    /// A lap from the given starts, each with its cost so far, where a unit of enclosed weight earns `price`.
    fn lap(&self, starts: &[(usize, f64)], price: f64) -> Lap;
}

/// With no bound on turns, the nodes are the vertices.
impl Course for Graph {
    fn starts(&self) -> usize {
        self.len()
    }

    fn vertex(&self, node: usize) -> usize {
        node
    }

    fn lap(&self, starts: &[(usize, f64)], price: f64) -> Lap {
        // A vector may run on past the end of a row.
        let length = 2 * self.len() + LANES;
        let (mut costs, mut parents) = (vec![f64::INFINITY; length], vec![-1.0; length]);
        starts.iter().for_each(|&(start, cost)| costs[start] = cost);
        simd::arch().dispatch(Relax {
            graph: self,
            costs: &mut costs,
            parents: &mut parents,
            price,
        });
        let parents: Vec<usize> = parents
            .iter()
            .map(|&parent| if parent < 0.0 { NONE } else { parent as usize })
            .collect();
        Lap {
            arrivals: costs
                .into_iter()
                .zip(parents.iter().copied())
                .skip(self.len())
                .take(self.len())
                .collect(),
            parents,
        }
    }
}

/// The number of `f64` in the widest vector.
const LANES: usize = 8;

/// Relaxes every edge once, in order. Parents are numbers like the costs, so that one mask serves both.
struct Relax<'a> {
    graph: &'a Graph,
    costs: &'a mut [f64],
    parents: &'a mut [f64],
    price: f64,
}

impl WithSimd for Relax<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, s: S) {
        let Self {
            graph,
            costs,
            parents,
            price,
        } = self;
        let (rules, mut offers) = (graph.rules, vec![0.0; graph.len() + LANES]);
        for (a, weights) in graph
            .weights
            .iter()
            .enumerate()
            .filter(|(_, weights)| !weights.is_empty())
        {
            let (so_far, from, count) = (
                costs[a],
                graph.place(a),
                weights.len().next_multiple_of(LANES),
            );
            if so_far == f64::INFINITY {
                continue;
            }
            let places = graph.xs[a + 1..].iter().zip(&graph.ys[a + 1..]);
            for ((offer, &weight), (&x, &y)) in offers.iter_mut().zip(weights).zip(places) {
                *offer = so_far + (rules.size(from, [x, y]) - price * f64::from(weight));
            }
            // A missing edge costs NaN, which is never better.
            offers[weights.len()..count].fill(f64::NAN);
            let [costs, parents] = [&mut *costs, &mut *parents]
                .map(|line| S::as_mut_simd_f64s(&mut line[a + 1..][..count]).0);
            for ((cost, parent), &offer) in costs
                .iter_mut()
                .zip(parents)
                .zip(S::as_simd_f64s(&offers).0)
            {
                let is_better = s.less_than_f64s(offer, *cost);
                (*cost, *parent) = (
                    s.select_f64s(is_better, offer, *cost),
                    s.select_f64s(is_better, s.splat_f64s(a as f64), *parent),
                );
            }
        }
    }
}

/// With turns bounded, the nodes are the edges. Each vertex has its edges sorted by heading, so that a sliding
/// window finds the best way in for every way out.
pub(super) struct Turning<'a> {
    graph: &'a Graph,
    bounds: [f64; 2],
    /// Each edge's first vertex and its place in that vertex's row. Those that cross the end of the order come first.
    edges: Vec<(usize, usize)>,
    crossing: usize,
    /// For each vertex, the edges in and the edges out, with their headings from its outward direction.
    junctions: Vec<[Vec<(f64, usize)>; 2]>,
}

impl<'a> Turning<'a> {
    pub fn new(graph: &'a Graph, bounds: [f64; 2]) -> Self {
        let all = graph.weights.iter().enumerate().flat_map(|(a, row)| {
            (0..row.len())
                .filter(|&k| !row[k].is_nan())
                .map(move |k| (a, k))
        });
        let (mut edges, inner): (Vec<_>, Vec<_>) = all.partition(|(a, k)| a + 1 + k >= graph.len());
        let crossing = edges.len();
        edges.extend(inner);
        let mut junctions = vec![[Vec::new(), Vec::new()]; graph.len()];
        for (edge, &(a, k)) in edges.iter().enumerate() {
            let b = (a + 1 + k) % graph.len();
            let (dx, dy) = (graph.xs[b] - graph.xs[a], graph.ys[b] - graph.ys[a]);
            for (side, vertex) in [b, a].into_iter().enumerate() {
                let [x, y] = graph.outward[vertex];
                junctions[vertex][side].push((libm::atan2(x * dy - y * dx, x * dx + y * dy), edge));
            }
        }
        junctions
            .iter_mut()
            .flatten()
            .for_each(|list| list.sort_by(|a, b| a.0.total_cmp(&b.0)));
        Self {
            graph,
            bounds,
            edges,
            crossing,
            junctions,
        }
    }
}

impl Course for Turning<'_> {
    fn starts(&self) -> usize {
        self.crossing
    }

    fn vertex(&self, node: usize) -> usize {
        (self.edges[node].0 + 1 + self.edges[node].1) % self.graph.len()
    }

    fn lap(&self, starts: &[(usize, f64)], price: f64) -> Lap {
        let mut costs = vec![f64::INFINITY; self.edges.len()];
        starts.iter().for_each(|&(start, cost)| costs[start] = cost);
        let mut lap = Lap {
            arrivals: vec![(f64::INFINITY, NONE); self.crossing],
            parents: vec![NONE; self.edges.len()],
        };
        for [ways_in, ways_out] in &self.junctions {
            let (mut waiting, mut window) =
                (ways_in.iter().peekable(), VecDeque::<(f64, usize)>::new());
            for &(heading, edge) in ways_out {
                while let Some(&(before, way_in)) =
                    waiting.next_if(|(before, _)| heading - before >= self.bounds[0] - SLACK)
                {
                    while window
                        .pop_back_if(|(_, other)| costs[*other] >= costs[way_in])
                        .is_some()
                    {}
                    window.push_back((before, way_in));
                }
                while window
                    .pop_front_if(|(before, _)| heading - *before > self.bounds[1] + SLACK)
                    .is_some()
                {}
                let Some(&(_, way_in)) = window
                    .front()
                    .filter(|(_, way_in)| costs[*way_in] < f64::INFINITY)
                else {
                    continue;
                };
                let (graph, (a, k)) = (self.graph, self.edges[edge]);
                let cost = costs[way_in]
                    + (graph.rules.size(graph.place(a), graph.place(a + 1 + k))
                        - price * f64::from(graph.weights[a][k]));
                if edge < self.crossing {
                    lap.arrivals[edge] = (cost, way_in)
                } else {
                    (costs[edge], lap.parents[edge]) = (cost, way_in)
                }
            }
        }
        lap
    }
}
