//! Geometry round a line segment, such as the spine of a polygon.
//!
//! A site's *foot* is the point of the segment nearest to it, and its *ray* runs from the foot
//! through the site. Rays never cross, so they put all sites in an anticlockwise order.

use std::cmp::Ordering;
use std::f64::consts::{PI, TAU};

use super::lattice::{Lattice, Site, cross, dot, minus, ring_edges};

/// Angles round a segment are measured along a track at this distance from it, as a share of its
/// length. A wider track would give more of the full turn to the two ends, and less to the sides.
const TRACK_RADIUS: f64 = 0.25;

/// A line segment. If its ends are the same it is a single point, or centre.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Segment {
    pub start: Site,
    pub end: Site,
}

/// The half-line from a site's foot through the site.
#[derive(Clone, Copy)]
pub(super) struct Ray {
    pub site: Site,
    /// The direction away from the segment, of no particular length.
    pub outward: Site,
}

/// A place relative to a segment, in the unit domain.
struct LocalCoordinates {
    segment_length: f64,
    /// The distance from the segment's start, towards its end.
    along: f64,
    /// The distance to the left of the segment's line.
    left: f64,
}

impl LocalCoordinates {
    /// The value of `along` at the foot.
    fn foot(&self) -> f64 {
        self.along.clamp(0.0, self.segment_length)
    }
}

impl Segment {
    pub fn point(centre: Site) -> Self {
        Self {
            start: centre,
            end: centre,
        }
    }

    /// Positive for a site on the left of the segment's line, negative on its right, and 0 on it.
    pub fn side(&self, site: Site) -> i64 {
        cross(minus(self.end, self.start), minus(site, self.start))
    }

    /// The ray through a site, or `None` for a site on the segment.
    pub(super) fn ray_through(&self, site: Site) -> Option<Ray> {
        let direction = minus(self.end, self.start);
        let from_start = minus(site, self.start);
        let projection = dot(direction, from_start);
        let outward = if projection < 0 || self.start == self.end {
            from_start
        } else if projection > dot(direction, direction) {
            minus(site, self.end)
        } else {
            let [dx, dy] = direction;
            let sign = self.side(site).signum();
            [-dy * sign, dx * sign]
        };
        (outward != [0, 0]).then_some(Ray { site, outward })
    }

    /// The distance from a site to its foot, in the unit domain.
    pub fn distance(&self, site: Site, lattice: &Lattice) -> f64 {
        let local = self.local_coordinates(site, lattice);
        libm::hypot(local.along - local.foot(), local.left)
    }

    /// How far round the segment a site is, from 0 to 2 pi. Round a centre this is the usual angle.
    ///
    /// Beside a longer segment all rays are parallel. So the angle is instead the share of a track
    /// round the segment that lies before the site's ray, times 2 pi. It starts on the right of the
    /// segment's start.
    pub(super) fn angle_of(&self, site: Site, lattice: &Lattice) -> f64 {
        let local = self.local_coordinates(site, lattice);
        let length = local.segment_length;
        let foot = local.foot();
        let rotation = libm::atan2(local.along - foot, -local.left).rem_euclid(TAU);
        if length == 0.0 {
            return rotation;
        }
        // The foot goes to the end along the right side, and comes back along the left.
        let foot_travel = if rotation < PI {
            foot
        } else {
            2.0 * length - foot
        };
        // In units of the segment's length, the whole track is 2 pi TRACK_RADIUS + 2 long.
        let along_track = rotation * TRACK_RADIUS + foot_travel / length;
        along_track / (TRACK_RADIUS + 1.0 / PI)
    }

    fn local_coordinates(&self, site: Site, lattice: &Lattice) -> LocalCoordinates {
        let [dx, dy] = lattice.in_unit_domain(minus(self.end, self.start));
        let [x, y] = lattice.in_unit_domain(minus(site, self.start));
        let segment_length = lattice.distance(self.start, self.end);
        if segment_length == 0.0 {
            // A centre has no direction, so any axes will do.
            return LocalCoordinates {
                segment_length,
                along: x,
                left: y,
            };
        }
        LocalCoordinates {
            segment_length,
            along: (x * dx + y * dy) / segment_length,
            left: (y * dx - x * dy) / segment_length,
        }
    }
}

impl Ray {
    /// Orders the rays of one segment anticlockwise, from due east. Sites on one ray are equal.
    pub fn cmp_anticlockwise(&self, other: &Self) -> Ordering {
        // A cross product only orders directions that are less than half a turn apart.
        let by_half_turn = self.is_in_second_half().cmp(&other.is_in_second_half());
        let by_direction = 0.cmp(&cross(self.outward, other.outward));
        // Of two parallel rays, the one on the right comes first.
        let by_foot = 0.cmp(&cross(self.outward, minus(other.site, self.site)));
        by_half_turn.then(by_direction).then(by_foot)
    }

    /// Whether the direction is at least pi anticlockwise from due east.
    fn is_in_second_half(&self) -> bool {
        let [x, y] = self.outward;
        y < 0 || (y == 0 && x < 0)
    }
}

/// Whether `centre` lies strictly inside the convex hull of `sites`. It does if every gap between
/// their directions from it is less than half a turn.
pub(crate) fn is_inside_hull(centre: Site, sites: &[Site]) -> bool {
    let centre = Segment::point(centre);
    let mut rays: Vec<Ray> = sites
        .iter()
        .filter_map(|&site| centre.ray_through(site))
        .collect();
    rays.sort_by(Ray::cmp_anticlockwise);
    rays.dedup_by(|a, b| a.cmp_anticlockwise(b).is_eq());
    rays.len() >= 3 && ring_edges(&rays).all(|(a, b)| cross(a.outward, b.outward) > 0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::{Extent, Grid};

    fn lattice() -> Lattice {
        Lattice::new(Grid::new(Extent::UNIT, 10, 10).unwrap(), 100)
    }

    /// A segment of length 0.4 that points east.
    fn segment() -> Segment {
        Segment {
            start: lattice().snap([0.3, 0.5]),
            end: lattice().snap([0.7, 0.5]),
        }
    }

    #[test]
    fn the_angle_round_a_segment_is_the_share_of_its_track() {
        // The track has two sides of 0.4, and two half circles of radius 0.1.
        let half_circle = 0.1 * PI;
        let track = 0.8 + 2.0 * half_circle;
        for (point, travelled) in [
            ([0.4, 0.1], 0.1),
            ([0.9, 0.5], 0.4 + half_circle / 2.0),
            ([0.6, 0.8], 0.5 + half_circle),
            ([0.1, 0.3], 0.8 + 1.75 * half_circle),
        ] {
            let angle = segment().angle_of(lattice().snap(point), &lattice());
            assert!((angle - TAU * travelled / track).abs() < 1e-9, "{point:?}");
        }
    }

    #[test]
    fn distance_is_to_the_nearest_point_of_the_segment() {
        for (point, expected) in [([0.4, 0.2], 0.3), ([1.0, 0.9], 0.5), ([0.1, 0.5], 0.2)] {
            let distance = segment().distance(lattice().snap(point), &lattice());
            assert!((distance - expected).abs() < 1e-9, "{point:?}");
        }
    }

    #[test]
    fn the_boundary_of_a_hull_is_not_inside_it() {
        let sites = [[0, 0], [4, 0], [4, 4], [0, 4], [3, 3], [2, 2]];
        assert!(is_inside_hull([2, 2], &sites));
        for centre in [[2, 0], [4, 4], [5, 2]] {
            assert!(!is_inside_hull(centre, &sites), "{centre:?}");
        }
    }
}
