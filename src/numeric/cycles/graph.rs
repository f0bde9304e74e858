//! The graph of all edges that a polygon round a spine may have.
//!
//! Vertices are numbered anticlockwise, and every edge leads forward in that order. An edge costs
//! its part of the size B, less a reward for the weight that it encloses.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::enclosure::{AngularOrder, CountedPoint, skipped_between};
use super::lattice::{Lattice, Site, minus, ring_edges};
use super::outline::Outline;
use super::rules::Rules;
use super::segment::Segment;
use crate::numeric::control::stop_if_cancelled;
use crate::space::Point;

/// The possible vertices and edges of polygons. Its three kinds of weight share one unit.
pub(crate) struct Graph {
    sites: Vec<Site>,
    /// The direction from the spine to each vertex, in the unit domain.
    pub(super) outward: Vec<Point>,
    /// The places of the vertices in the unit domain, from the spine's start. They are listed
    /// twice over, so that an edge that passes the last vertex needs no wrapping of its index.
    pub(super) xs: Vec<f64>,
    pub(super) ys: Vec<f64>,
    /// `enclosed[a][k]` is the weight that the edge from a to a + 1 + k encloses, or NaN if there
    /// is no such edge. Single precision halves the memory, nearly all of which is here.
    pub(super) enclosed: Vec<Vec<f32>>,
    /// The weight of the points on the spine, which every polygon covers.
    pub(super) spine_weight: f64,
    /// The weight that makes a coverage of 1.
    pub(super) total_weight: f64,
    pub(super) rules: Rules,
}

impl Graph {
    /// `total_weight` may be more than that of `points`, if other graphs hold the rest.
    pub fn new(
        points: &[CountedPoint],
        spine: Segment,
        lattice: &Lattice,
        total_weight: f64,
        rules: Rules,
    ) -> Self {
        let order = AngularOrder::new(points, spine);
        let sites: Vec<Site> = order.vertex_rays().map(|ray| ray.site).collect();
        let outward = order
            .vertex_rays()
            .map(|ray| lattice.in_unit_domain(ray.outward))
            .collect();
        let (xs, ys) = sites
            .iter()
            .chain(&sites)
            .map(|&site| lattice.in_unit_domain(minus(site, spine.start)))
            .map(|[x, y]| (x, y))
            .unzip();

        let angles: Vec<f64> = sites
            .iter()
            .map(|&site| spine.angle_of(site, lattice))
            .collect();
        let enclosed = (0..sites.len())
            .into_par_iter()
            .map(|from| {
                stop_if_cancelled();
                order.enclosed_weights(from, |to| {
                    let spanned = anticlockwise_angle(angles[from], angles[to]);
                    rules.edge_angles.contains(spanned)
                })
            })
            .collect();

        Self {
            sites,
            outward,
            xs,
            ys,
            enclosed,
            spine_weight: order.spine_weight(),
            total_weight: total_weight / order.weight_unit(),
            rules,
        }
    }

    pub(super) fn vertex_count(&self) -> usize {
        self.sites.len()
    }

    /// Where a vertex is in the unit domain. Its number may run on into a second turn.
    #[inline(always)]
    pub(super) fn place(&self, vertex: usize) -> Point {
        [self.xs[vertex], self.ys[vertex]]
    }

    /// The cost of an edge with these ends, where each unit of weight enclosed earns `reward`.
    #[inline(always)]
    pub(super) fn edge_cost(&self, from: Point, to: Point, enclosed: f32, reward: f64) -> f64 {
        self.rules.edge_size(from, to) - reward * f64::from(enclosed)
    }

    /// The polygon of a cycle, whose vertices may be given in any order.
    pub(super) fn outline(&self, mut cycle: Vec<usize>) -> Outline {
        cycle.sort_unstable();
        let enclosed: f64 = ring_edges(&cycle)
            .map(|(from, to)| self.enclosed[from][skipped_between(from, to, self.vertex_count())])
            .map(f64::from)
            .sum();
        let size = ring_edges(&cycle)
            .map(|(from, to)| self.rules.edge_size(self.place(from), self.place(to)))
            .sum();
        Outline {
            // Rounding to single precision can take the sum just past the total.
            coverage: ((enclosed + self.spine_weight) / self.total_weight).min(1.0),
            size,
            rings: vec![cycle.iter().map(|&vertex| self.sites[vertex]).collect()],
        }
    }
}

/// The turn from one angle to another, where all three are from 0 to 2 pi.
fn anticlockwise_angle(from: f64, to: f64) -> f64 {
    if to < from {
        to - from + TAU
    } else {
        to - from
    }
}
