//! The edges round a spine, each with the weight of the points that it encloses.
//!
//! An edge from a to b exists when the spine's points nearest to both lie strictly on its left. It encloses the
//! points on the rays after a's, up to and including b's, that lie on it or on its left. For one a, all those
//! weights come from one walk along the rays with a Fenwick tree, in which points are ranked by direction from a.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::spine::{Lattice, Site, Spine, cross, dot, minus};
use crate::space::Point;

/// Bounds on angles are inclusive to within this.
pub(super) const SLACK: f64 = 1e-9;

/// Which polygons are allowed, and what they cost beyond their area.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rules {
    pub vertex_penalty: f64,
    pub perimeter_penalty: f64,
    /// The least and the greatest angle that an edge may span at the spine.
    pub angles: [f64; 2],
    /// The least and the greatest turn at a vertex, with left positive.
    pub turns: Option<[f64; 2]>,
}

impl Rules {
    /// An edge's part of the size B, from the places of its ends.
    #[inline(always)]
    pub(super) fn size(&self, [ax, ay]: Point, [bx, by]: Point) -> f64 {
        let length = ((bx - ax) * (bx - ax) + (by - ay) * (by - ay)).sqrt();
        0.5 * (ax * by - ay * bx) + self.vertex_penalty + self.perimeter_penalty * length
    }
}

pub(crate) struct Graph {
    /// The possible vertices, in anticlockwise order.
    pub(super) vertices: Vec<Site>,
    /// Their outward directions, and their x and y, in the domain of area 1. The latter run on for a second lap.
    pub(super) outward: Vec<Point>,
    pub(super) xs: Vec<f64>,
    pub(super) ys: Vec<f64>,
    /// `weights[a][k]` belongs to the edge from a to a + 1 + k, and is NaN if there is no such edge.
    pub(super) weights: Vec<Vec<f32>>,
    /// The weight of the points on the spine, which every polygon holds.
    pub(super) on_spine: f64,
    /// The weight that makes a coverage of 1.
    pub(super) total: f64,
    pub(super) rules: Rules,
}

#[derive(Clone, Copy)]
struct Event {
    site: Site,
    outward: Site,
    weight: f64,
    ray: usize,
    /// Its place among the vertices, if it is one.
    vertex: Option<usize>,
}

impl Graph {
    /// Each of `points` is a site, its weight, and whether it may be a vertex.
    pub fn new(
        points: impl Iterator<Item = (Site, f64, bool)>,
        spine: Spine,
        lattice: &Lattice,
        total: f64,
        rules: Rules,
    ) -> Self {
        let event = |(site, weight, is_vertex): (Site, f64, bool)| Event {
            site,
            outward: spine.outward(site),
            weight,
            ray: 0,
            vertex: is_vertex.then_some(0),
        };
        let (on_spine, mut events): (Vec<Event>, Vec<Event>) =
            points.map(event).partition(|event| event.outward == [0, 0]);
        let order = |a: &Event, b: &Event| Spine::order((a.site, a.outward), (b.site, b.outward));
        events.sort_by(order);
        let mut firsts = Vec::new();
        for index in 0..events.len() {
            events[index].ray = index.checked_sub(1).map_or(0, |last| {
                events[last].ray + usize::from(order(&events[last], &events[index]).is_ne())
            });
            if let Some(vertex) = &mut events[index].vertex {
                *vertex = firsts.len();
                firsts.push(index);
            }
        }
        let vertices: Vec<Site> = firsts.iter().map(|&index| events[index].site).collect();
        let phases: Vec<f64> = vertices
            .iter()
            .map(|&site| spine.phase(site, lattice))
            .collect();
        // Weights are stored relative to the heaviest point, which keeps equal weights whole in single precision.
        let unit = events
            .iter()
            .map(|event| event.weight)
            .reduce(f64::max)
            .map_or(1.0, |most| libm::exp2(libm::log2(most).floor()));
        let is_allowed = |a: usize, b: usize| {
            let angle = phases[b] - phases[a] + if phases[b] < phases[a] { TAU } else { 0.0 };
            angle >= rules.angles[0] - SLACK && angle <= rules.angles[1] + SLACK
        };
        let weights = (0..firsts.len())
            .into_par_iter()
            .map(|a| edges_from(&events, &firsts, a, unit, |b| is_allowed(a, b)))
            .collect();
        let places = || {
            vertices
                .iter()
                .chain(&vertices)
                .map(|&site| lattice.measure(minus(site, spine.0)))
        };
        Self {
            outward: firsts
                .iter()
                .map(|&index| lattice.measure(events[index].outward))
                .collect(),
            xs: places().map(|place| place[0]).collect(),
            ys: places().map(|place| place[1]).collect(),
            vertices,
            weights,
            on_spine: on_spine.iter().map(|event| event.weight / unit).sum(),
            total: total / unit,
            rules,
        }
    }

    pub fn len(&self) -> usize {
        self.vertices.len()
    }

    #[inline(always)]
    pub(super) fn place(&self, vertex: usize) -> Point {
        [self.xs[vertex], self.ys[vertex]]
    }
}

/// The enclosed weight of each edge from the vertex `a`, by the vertices that follow it.
fn edges_from(
    events: &[Event],
    firsts: &[usize],
    a: usize,
    unit: f64,
    is_allowed: impl Fn(usize) -> bool,
) -> Vec<f32> {
    let (from, count) = (events[firsts[a]], firsts.len());
    let wrap = |index: usize, length: usize| {
        if index >= length {
            index - length
        } else {
            index
        }
    };
    let has_edge = |b: usize| {
        let to = &events[firsts[b]];
        let edge = minus(to.site, from.site);
        cross(from.outward, edge) > 0 && cross(to.outward, edge) > 0 && is_allowed(b)
    };
    let Some(reach) = (1..count)
        .rev()
        .find(|step| has_edge(wrap(a + step, count)))
    else {
        return Vec::new();
    };
    let last = firsts[wrap(a + reach, count)];
    let end_of_ray = |index: usize| {
        index
            + events[index..]
                .iter()
                .take_while(|event| event.ray == events[index].ray)
                .count()
    };
    let (start, end) = (end_of_ray(firsts[a]), end_of_ray(last));
    let walked = if last > firsts[a] {
        events[start..end].to_vec()
    } else {
        [&events[start..], &events[..end]].concat()
    };

    // The cotangent of the angle from a's ray. It is exact: equal directions give equal quotients, and others differ.
    let leftness = |event: &Event| {
        let edge = minus(event.site, from.site);
        let side = cross(from.outward, edge);
        let bits = (if side > 0 {
            dot(from.outward, edge) as f64 / side as f64
        } else {
            f64::NEG_INFINITY
        } + 0.0)
            .to_bits() as i64;
        bits ^ ((bits >> 63) & i64::MAX)
    };
    let mut keyed: Vec<(i64, u32)> = walked.iter().map(leftness).zip(0..).collect();
    keyed.sort_unstable_by_key(|(key, _)| *key);
    let mut ranks = vec![0u32; walked.len()];
    for (same, rank) in keyed.chunk_by(|a, b| a.0 == b.0).zip(1..) {
        same.iter()
            .for_each(|&(_, index)| ranks[index as usize] = rank);
    }

    let (mut tree, mut weights, mut done) = (vec![0.0; walked.len() + 1], vec![f32::NAN; reach], 0);
    for ray in walked.chunk_by(|a, b| a.ray == b.ray) {
        for (event, &rank) in ray.iter().zip(&ranks[done..]) {
            let mut node = rank as usize;
            while let Some(sum) = tree.get_mut(node) {
                *sum += event.weight;
                node += node & node.wrapping_neg();
            }
        }
        for (event, &rank) in ray.iter().zip(&ranks[done..]) {
            let Some(b) = event.vertex.filter(|&b| has_edge(b)) else {
                continue;
            };
            let (mut node, mut sum) = (rank as usize, 0.0);
            while node > 0 {
                sum += tree[node];
                node &= node - 1;
            }
            weights[wrap(b + count - a - 1, count)] = (sum / unit) as f32;
        }
        done += ray.len();
    }
    weights
}
