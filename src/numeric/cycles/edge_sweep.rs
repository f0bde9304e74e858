//! The sweep for polygons whose turns are bounded.
//!
//! A turn depends on two successive edges, so the nodes of a path are the polygon's edges:
//!
//! ```text
//! cost[out] = edge_cost(out) + min of cost[in], over the edges in that may turn into out.
//! ```
//!
//! With the edges at a vertex sorted by heading, those allowed in are a sliding window. Its minimum
//! takes constant time on average, so a sweep is still linear in the number of edges.

use std::collections::VecDeque;

use super::graph::Graph;
use super::rules::AngleRange;
use super::sweep::{Arrival, NO_PARENT, ShortestPaths, Source, Sweep};
use crate::space::Point;

#[derive(Clone, Copy)]
struct Edge {
    from: usize,
    /// How many vertices it passes over.
    skipped: usize,
}

impl Edge {
    /// The vertex where it ends, numbered on into a second turn if it crosses the cut.
    fn unwrapped_end(self) -> usize {
        self.from + 1 + self.skipped
    }
}

/// An edge at one of its ends.
#[derive(Clone, Copy)]
struct IncidentEdge {
    /// The angle from the vertex's outward direction to the edge's. Edges go anticlockwise, so it
    /// is between 0 and pi, and a turn is a plain difference of headings.
    heading: f64,
    node: usize,
}

/// The edges at one vertex, in ascending order of heading.
#[derive(Clone, Default)]
struct Incidence {
    incoming: Vec<IncidentEdge>,
    outgoing: Vec<IncidentEdge>,
}

/// Sweeps a graph with bounds on turns. The starts are the edges that cross the cut.
pub(super) struct EdgeSweep<'a> {
    graph: &'a Graph,
    turns: AngleRange,
    /// The edge of each node, with the starts first.
    edges: Vec<Edge>,
    start_count: usize,
    incidences: Vec<Incidence>,
}

impl<'a> EdgeSweep<'a> {
    pub fn new(graph: &'a Graph, turns: AngleRange) -> Self {
        let (mut edges, others): (Vec<Edge>, Vec<Edge>) =
            all_edges(graph).partition(|edge| edge.unwrapped_end() >= graph.vertex_count());
        let start_count = edges.len();
        edges.extend(others);
        Self {
            graph,
            turns,
            incidences: incidences(graph, &edges),
            edges,
            start_count,
        }
    }

    fn edge_cost(&self, node: usize, reward: f64) -> f64 {
        let edge = self.edges[node];
        let from = self.graph.place(edge.from);
        let to = self.graph.place(edge.unwrapped_end());
        let enclosed = self.graph.enclosed[edge.from][edge.skipped];
        self.graph.edge_cost(from, to, enclosed, reward)
    }
}

impl Sweep for EdgeSweep<'_> {
    fn start_count(&self) -> usize {
        self.start_count
    }

    fn vertex_at(&self, node: usize) -> usize {
        self.edges[node].unwrapped_end() % self.graph.vertex_count()
    }

    fn sweep(&self, sources: &[Source], reward: f64) -> ShortestPaths {
        let mut costs = vec![f64::INFINITY; self.edges.len()];
        for source in sources {
            costs[source.start] = source.label;
        }
        let unreached = Arrival {
            cost: f64::INFINITY,
            parent: NO_PARENT,
        };
        let mut arrivals = vec![unreached; self.start_count];
        let mut parents = vec![NO_PARENT; self.edges.len()];

        for incidence in &self.incidences {
            let mut window = SlidingMinimum::new(&incidence.incoming, self.turns);
            for outgoing in &incidence.outgoing {
                let Some(parent) = window.cheapest_into(outgoing.heading, &costs) else {
                    continue;
                };
                let cost = costs[parent] + self.edge_cost(outgoing.node, reward);
                if outgoing.node < self.start_count {
                    arrivals[outgoing.node] = Arrival { cost, parent };
                } else {
                    costs[outgoing.node] = cost;
                    parents[outgoing.node] = parent;
                }
            }
        }
        ShortestPaths { arrivals, parents }
    }
}

fn all_edges(graph: &Graph) -> impl Iterator<Item = Edge> {
    graph.enclosed.iter().enumerate().flat_map(|(from, row)| {
        (0..row.len())
            .filter(|&skipped| !row[skipped].is_nan())
            .map(move |skipped| Edge { from, skipped })
    })
}

fn incidences(graph: &Graph, edges: &[Edge]) -> Vec<Incidence> {
    let mut incidences = vec![Incidence::default(); graph.vertex_count()];
    for (node, edge) in edges.iter().enumerate() {
        let to = edge.unwrapped_end() % graph.vertex_count();
        let [from_x, from_y] = graph.place(edge.from);
        let [to_x, to_y] = graph.place(to);
        let direction = [to_x - from_x, to_y - from_y];
        incidences[to].incoming.push(IncidentEdge {
            heading: angle_between(graph.outward[to], direction),
            node,
        });
        incidences[edge.from].outgoing.push(IncidentEdge {
            heading: angle_between(graph.outward[edge.from], direction),
            node,
        });
    }
    for Incidence { incoming, outgoing } in &mut incidences {
        for edges in [incoming, outgoing] {
            edges.sort_by(|a, b| a.heading.total_cmp(&b.heading));
        }
    }
    incidences
}

/// The signed angle from one vector to another, with left positive.
fn angle_between([ax, ay]: Point, [bx, by]: Point) -> f64 {
    libm::atan2(ax * by - ay * bx, ax * bx + ay * by)
}

/// Finds, for each edge out of a vertex, the cheapest edge into it that the rules let it follow.
///
/// The turn between them is the difference of their headings. So the incoming edges that are
/// allowed have headings in a window, from the outgoing heading minus the greatest turn to that
/// minus the least. The window slides one way only, so each edge enters and leaves it once.
struct SlidingMinimum<'a> {
    turns: AngleRange,
    /// The incoming edges that have not yet entered the window.
    waiting: &'a [IncidentEdge],
    /// The edges in the window that are cheaper than all later ones. The cheapest is the first.
    queue: VecDeque<IncidentEdge>,
}

impl<'a> SlidingMinimum<'a> {
    fn new(incoming: &'a [IncidentEdge], turns: AngleRange) -> Self {
        Self {
            turns,
            waiting: incoming,
            queue: VecDeque::new(),
        }
    }

    /// The cheapest incoming edge that may turn to `heading`, as its index in `costs`, if a path has
    /// reached any. Each call must give a heading no lower than the last.
    fn cheapest_into(&mut self, heading: f64, costs: &[f64]) -> Option<usize> {
        // As the heading rises, the turn from each edge grows: first to be enough, then too much.
        while let [next, rest @ ..] = self.waiting
            && !self.turns.is_too_small(heading - next.heading)
        {
            // An earlier edge leaves the window sooner, so it matters only while it is cheaper.
            while let Some(last) = self.queue.back()
                && costs[last.node] >= costs[next.node]
            {
                self.queue.pop_back();
            }
            self.queue.push_back(*next);
            self.waiting = rest;
        }
        while let Some(first) = self.queue.front()
            && self.turns.is_too_large(heading - first.heading)
        {
            self.queue.pop_front();
        }
        let cheapest = self.queue.front()?.node;
        (costs[cheapest] < f64::INFINITY).then_some(cheapest)
    }
}
