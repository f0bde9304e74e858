//! Brings a file's polygons into the events' system, leaving out what lies far across the globe.
//!
//! A local projection has no place for the far side of the earth, or folds it back into view. A file
//! of all the world's countries must still serve as the window of one town.

use crate::error::{Result, require};
use crate::io::Shapes;
use crate::space::{Crs, Extent, Point, Polygon, Region};

/// What lies within this many degrees of the events' surroundings is kept. A transverse Mercator
/// projection is still sound there.
const MARGIN_DEGREES: f64 = 20.0;
/// The surroundings reach this many times the half diagonal of the events' extent from its centre.
/// A window that is larger still is cut to the events anyway.
const SURROUNDINGS: f64 = 5.0;
/// If the reach is more degrees than this, the map is of the whole world, and all is kept.
const WHOLE_WORLD_DEGREES: f64 = 80.0;
const METRES_PER_DEGREE: f64 = 111_195.0;
/// An edge that leaps this many degrees of longitude crosses the antimeridian. A whole turn is left
/// out, because a box round the globe has such edges.
const CROSSING_LEAP: std::ops::Range<f64> = 300.0..359.999;

/// The polygons in `crs`, if that is known, as far as they matter to events in the extent `near`.
pub(super) fn region(mut shapes: Shapes, crs: Option<&Crs>, near: Extent) -> Result<Region> {
    let own = shapes.system();
    if let (Some(own), Some(crs)) = (own, crs)
        && own != *crs
        && let Some(bounds) = Bounds::round(near, crs, &own)
    {
        let polygons = std::mem::take(&mut shapes.region.polygons);
        for polygon in polygons {
            shapes.region.polygons.extend(bounds.clip(polygon));
        }
        require!(
            !shapes.region.polygons.is_empty(),
            advising["crs", "order"],
            "no point lies in the window: its polygons span {}, thousands of kilometres from the \
             points at {:?}; check the `order` of the points' coordinates, and their `crs`",
            shapes.span,
            bounds.centre
        );
    }
    shapes.region_in(crs)
}

/// A rectangle in the polygons' own system.
struct Bounds {
    centre: Point,
    /// Half its width and half its height.
    reach: [f64; 2],
    is_in_degrees: bool,
}

impl Bounds {
    /// The bounds in `own` of what matters to an extent in `crs`, unless everything does.
    fn round(near: Extent, crs: &Crs, own: &Crs) -> Option<Self> {
        let middle = [
            near.west().midpoint(near.east()),
            near.south().midpoint(near.north()),
        ];
        let half_diagonal = near.width().hypot(near.height()) / 2.0 * crs.metres_per_unit();
        let degrees = MARGIN_DEGREES + SURROUNDINGS * half_diagonal / METRES_PER_DEGREE;
        let centre = crs
            .convert(middle, own)
            .filter(|_| degrees < WHOLE_WORLD_DEGREES)?;
        let reach = if own.is_geographic() {
            // A degree of longitude shrinks towards the poles.
            let across = degrees / libm::cos(centre[1].to_radians());
            let holds_pole = centre[1].abs() + degrees / 2.0 > 90.0;
            [
                if holds_pole || across > 90.0 {
                    f64::INFINITY
                } else {
                    across
                },
                degrees,
            ]
        } else {
            [degrees * METRES_PER_DEGREE / own.metres_per_unit(); 2]
        };
        Some(Self {
            centre,
            reach,
            is_in_degrees: own.is_geographic(),
        })
    }

    fn contains(&self, point: Point) -> bool {
        (0..2).all(|axis| (point[axis] - self.centre[axis]).abs() <= self.reach[axis])
    }

    /// The parts of a polygon that lie inside. One that is wholly inside is not touched.
    fn clip(&self, polygon: Polygon) -> Vec<Polygon> {
        let wraps = self.is_in_degrees && self.reach[0].is_finite();
        let turns: &[f64] = if wraps { &[0.0, -360.0, 360.0] } else { &[0.0] };
        let mut parts = Vec::new();
        for &turn in turns {
            let outer = self.unwrapped(&polygon.outer, polygon.outer[0][0] + turn);
            if outer.iter().all(|&vertex| self.contains(vertex)) {
                return vec![polygon];
            }
            let outer = self.clip_ring(outer);
            let holes = polygon.holes.iter().map(|hole| {
                let turns_away = if wraps {
                    ((hole[0][0] - self.centre[0]) / 360.0).round()
                } else {
                    0.0
                };
                self.clip_ring(self.unwrapped(hole, hole[0][0] - 360.0 * turns_away))
            });
            if outer.len() >= 3 {
                let holes = holes.filter(|hole| hole.len() >= 3).collect();
                parts.push(Polygon { outer, holes });
            }
        }
        parts
    }

    /// A ring moved to start at `first_x`, whose longitudes run on where it crosses the antimeridian.
    fn unwrapped(&self, ring: &[Point], first_x: f64) -> Vec<Point> {
        let mut shift = first_x - ring[0][0];
        let mut previous = ring[0][0];
        let mut moved = Vec::with_capacity(ring.len());
        for &[x, y] in ring {
            if self.is_in_degrees && CROSSING_LEAP.contains(&(x - previous).abs()) {
                shift -= 360f64.copysign(x - previous);
            }
            previous = x;
            moved.push([x + shift, y]);
        }
        moved
    }

    /// Cuts a ring at each side in turn (Sutherland and Hodgman 1974).
    fn clip_ring(&self, mut ring: Vec<Point>) -> Vec<Point> {
        for (axis, outwards) in [(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0)] {
            let excess =
                |point: Point| outwards * (point[axis] - self.centre[axis]) - self.reach[axis];
            let mut kept = Vec::new();
            for (index, &start) in ring.iter().enumerate() {
                let end = ring[(index + 1) % ring.len()];
                if excess(start) <= 0.0 {
                    kept.push(start);
                }
                if (excess(start) <= 0.0) != (excess(end) <= 0.0) {
                    let share = excess(start) / (excess(start) - excess(end));
                    kept.push([0, 1].map(|i| start[i] + share * (end[i] - start[i])));
                }
            }
            ring = kept;
        }
        ring
    }
}
