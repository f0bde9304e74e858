//! The weight of the points that each possible edge encloses.
//!
//! An edge from a to b exists if the feet of both on the spine lie strictly on its left. It
//! *encloses* the points that lie on it or on its left, among those on the rays after a's, up to
//! and including b's. The edges of a polygon then enclose each point that it covers exactly once.
//! [`super::segment`] defines feet and rays.
//!
//! ```text
//!     b <---------------- a      the edge
//!      \   .    .     .  /
//!       \     .    .    /        the rays of b and a, with the enclosed points between
//!        \  .     .    /
//!     ----+-----------+----      the spine, with their feet
//! ```
//!
//! For one a, the points are ranked by their direction from a, leftmost first. A walk along the
//! rays adds each point's weight to a Fenwick tree at its rank. On reaching b, the enclosed weight
//! is the sum up to b's rank. So all edges on N points take O(N^2 log N) time.

use super::fenwick::FenwickTree;
use super::lattice::{Site, cross, dot, minus};
use super::segment::{Ray, Segment};

/// A point that adds to the coverage of any polygon that holds it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CountedPoint {
    pub site: Site,
    pub weight: f64,
    pub may_be_vertex: bool,
}

/// A point off the spine.
#[derive(Clone, Copy)]
struct SortedPoint {
    ray: Ray,
    weight: f64,
    /// Points on one ray share this number.
    ray_number: usize,
    /// Its number among the vertices, if it may be one.
    vertex: Option<usize>,
}

/// Points in anticlockwise order round a spine. Vertices are numbered in that order too.
pub(super) struct AngularOrder {
    points: Vec<SortedPoint>,
    /// Where each vertex is in `points`.
    vertex_positions: Vec<usize>,
    /// The weights of the points on the spine, which have no ray and so are never vertices.
    spine_weights: Vec<f64>,
    /// Weights are given out as multiples of this power of two, which is near the heaviest point's.
    /// Dividing by it rounds nothing, and brings weights of any scale into the range of `f32`.
    weight_unit: f64,
}

impl AngularOrder {
    pub fn new(counted: &[CountedPoint], spine: Segment) -> Self {
        let mut spine_weights = Vec::new();
        let mut off_spine = Vec::new();
        for point in counted {
            match spine.ray_through(point.site) {
                Some(ray) => off_spine.push((ray, point)),
                None => spine_weights.push(point.weight),
            }
        }
        off_spine.sort_by(|(a, _), (b, _)| a.cmp_anticlockwise(b));

        let mut points = Vec::with_capacity(off_spine.len());
        let mut vertex_positions = Vec::new();
        let rays = off_spine.chunk_by(|(a, _), (b, _)| a.cmp_anticlockwise(b).is_eq());
        for (ray_number, on_ray) in rays.enumerate() {
            for &(ray, point) in on_ray {
                let mut vertex = None;
                if point.may_be_vertex {
                    vertex = Some(vertex_positions.len());
                    vertex_positions.push(points.len());
                }
                points.push(SortedPoint {
                    ray,
                    weight: point.weight,
                    ray_number,
                    vertex,
                });
            }
        }

        let heaviest = points.iter().map(|point| point.weight).reduce(f64::max);
        Self {
            points,
            vertex_positions,
            spine_weights,
            weight_unit: heaviest.map_or(1.0, |weight| libm::exp2(libm::log2(weight).floor())),
        }
    }

    pub fn weight_unit(&self) -> f64 {
        self.weight_unit
    }

    /// The weight of the points on the spine, in weight units.
    pub fn spine_weight(&self) -> f64 {
        let weights = self.spine_weights.iter();
        weights.map(|weight| weight / self.weight_unit).sum()
    }

    /// The ray through each vertex.
    pub fn vertex_rays(&self) -> impl Iterator<Item = Ray> {
        (0..self.vertex_positions.len()).map(|vertex| self.ray_of(vertex))
    }

    /// The weight, in weight units, that each edge from the vertex `from` encloses.
    ///
    /// Entry k is for the edge that skips k vertices. It is NaN if that edge does not exist, or if
    /// `may_end_at` refuses its last vertex. The list stops at the last edge that there is. There
    /// is one entry for most pairs of vertices, so they are single precision, to halve the memory.
    pub fn enclosed_weights(&self, from: usize, may_end_at: impl Fn(usize) -> bool) -> Vec<f32> {
        let count = self.vertex_positions.len();
        let from_ray = self.ray_of(from);
        // Going the wrong way round, the first vertex that an edge can reach is the last in order.
        let mut clockwise = (0..from).rev().chain((from + 1..count).rev());
        let is_reached =
            |&to: &usize| goes_anticlockwise(from_ray, self.ray_of(to)) && may_end_at(to);
        let Some(last_end) = clockwise.find(is_reached) else {
            return Vec::new();
        };
        let passed = self.points_passed(from, last_end);
        let ranks = ranks_by_direction(from_ray, &passed);

        let mut weights = vec![f32::NAN; skipped_between(from, last_end, count) + 1];
        let mut tree = FenwickTree::new(passed.len());
        let mut remaining_ranks = ranks.as_slice();
        for on_ray in passed.chunk_by(|a, b| a.ray_number == b.ray_number) {
            let (ranks_on_ray, later_ranks) = remaining_ranks.split_at(on_ray.len());
            remaining_ranks = later_ranks;
            // An edge encloses points on the ray where it ends, so the whole ray goes in first.
            for (point, &rank) in on_ray.iter().zip(ranks_on_ray) {
                tree.add(rank as usize, point.weight);
            }
            for (point, &rank) in on_ray.iter().zip(ranks_on_ray) {
                if let Some(to) = point.vertex
                    && goes_anticlockwise(from_ray, point.ray)
                    && may_end_at(to)
                {
                    let enclosed = tree.sum_up_to(rank as usize) / self.weight_unit;
                    weights[skipped_between(from, to, count)] = enclosed as f32;
                }
            }
        }
        weights
    }

    fn ray_of(&self, vertex: usize) -> Ray {
        self.points[self.vertex_positions[vertex]].ray
    }

    /// The points on the rays after that of the vertex `from`, up to and including that of `to`.
    fn points_passed(&self, from: usize, to: usize) -> Vec<SortedPoint> {
        let start = self.end_of_ray(from);
        let end = self.end_of_ray(to);
        if to > from {
            self.points[start..end].to_vec()
        } else {
            [&self.points[start..], &self.points[..end]].concat()
        }
    }

    /// The position just after the last point on a vertex's ray.
    fn end_of_ray(&self, vertex: usize) -> usize {
        let ray_number = self.points[self.vertex_positions[vertex]].ray_number;
        self.points
            .partition_point(|point| point.ray_number <= ray_number)
    }
}

/// How many of `count` vertices lie strictly between two, going anticlockwise.
pub(super) fn skipped_between(from: usize, to: usize, count: usize) -> usize {
    if to > from {
        to - from - 1
    } else {
        to + count - from - 1
    }
}

/// Whether the edge between the sites of two rays has both of their feet strictly on its left.
fn goes_anticlockwise(from: Ray, to: Ray) -> bool {
    let edge = minus(to.site, from.site);
    cross(from.outward, edge) > 0 && cross(to.outward, edge) > 0
}

/// Ranks points from 1 by their direction from the site of `from`, leftmost first. Points in the
/// same direction share a rank.
fn ranks_by_direction(from: Ray, points: &[SortedPoint]) -> Vec<u32> {
    let mut keyed: Vec<(i64, u32)> = points
        .iter()
        .map(|point| sort_key(cotangent(from, point.ray.site)))
        .zip(0..)
        .collect();
    keyed.sort_unstable_by_key(|&(key, _)| key);

    let mut ranks = vec![0; points.len()];
    for (tied, rank) in keyed.chunk_by(|(a, _), (b, _)| a == b).zip(1..) {
        for &(_, index) in tied {
            ranks[index as usize] = rank;
        }
    }
    ranks
}

/// The cotangent of the angle from a ray's direction to `site`, as seen from the ray's own site.
/// It falls as the angle turns left. Both of its parts are exact, so equal directions tie.
fn cotangent(from: Ray, site: Site) -> f64 {
    let offset = minus(site, from.site);
    let leftward = cross(from.outward, offset);
    if leftward > 0 {
        dot(from.outward, offset) as f64 / leftward as f64
    } else {
        // Round the end of a segment, a later point can lie half a turn or more to the left. Every
        // edge that passes it encloses it.
        f64::NEG_INFINITY
    }
}

/// An integer that sorts as the number does, because integers are quicker to compare.
fn sort_key(number: f64) -> i64 {
    // Adding 0 turns -0 into +0, so that the two tie.
    let bits = (number + 0.0).to_bits() as i64;
    // The bits after the sign grow with the magnitude, so a negative number needs them reversed.
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sort_keys_are_in_the_order_of_their_numbers() {
        let ascending = [f64::NEG_INFINITY, -7.5, -1.0, -1e-300, 0.0, 1e-300, 2.0];
        assert!(ascending.map(sort_key).is_sorted_by(|a, b| a < b));
        assert_eq!(sort_key(-0.0), sort_key(0.0));
    }
}
