//! Moves regions and extents from one coordinate system to another.
//!
//! That takes more than moving each vertex: straight edges bend, a vertex may lie off the edge of
//! the world, and in degrees a ring may cross the antimeridian or go round a pole.

use std::ops::Range;

use nalgebra::Vector3;

use super::extent::bounds;
use super::projection::position_on_globe;
use super::region::{edges, signed_area};
use super::{Crs, Ellipsoid, Extent, Point, Polygon, Region, antimeridian};
use crate::error::{Error, Result};

/// The longest piece of an edge that is taken to stay straight, in a projected system's units.
const LONGEST_PIECE: f64 = 2000.0;
/// The same in degrees: about 2 km.
const LONGEST_PIECE_IN_DEGREES: f64 = 0.02;
/// The most pieces of one edge, which bounds the size of a converted region.
const MOST_PIECES: f64 = 200.0;
/// An edge is straight in longitude (RFC 7946), but one that leaps this many degrees is taken to
/// cross the antimeridian. A whole turn is left out, because a box round the globe has such edges.
const CROSSING_LEAP: Range<f64> = 300.0..359.999;
/// A point is on the earth if converting it to degrees and back moves it less than this.
const ROUND_TRIP_METRES: f64 = 1000.0;
/// The steps of a search for the edge of the world. They narrow 40,000 km to under a millimetre.
const BISECTIONS: usize = 40;
/// The most degrees of longitude in an edge that is drawn straight. It then strays by about a
/// hundred-thousandth of its distance from the pole.
const WIDEST_STEP: f64 = 0.5;
/// This narrows the longest piece of an edge to centimetres, where it runs through a pole.
const MOST_HALVINGS: u32 = 22;
/// The side of the squares on which areas are compared with the ground.
const PROBE_METRES: f64 = 100.0;
/// UTM shows areas within this share of their size, and national grids do as well.
const AREA_TOLERANCE: f64 = 0.002;

impl Crs {
    /// The smallest extent in another system that holds this one.
    pub(crate) fn convert_extent(&self, extent: Extent, to: &Self) -> Result<Extent> {
        let frame = Region {
            polygons: vec![Polygon {
                outer: extent.corners().into(),
                holes: Vec::new(),
            }],
        };
        Extent::around(self.convert_region(&frame, to)?.vertices())
    }

    /// The same region in another system. Long edges are cut up first, because they bend.
    pub(crate) fn convert_region(&self, region: &Region, to: &Self) -> Result<Region> {
        let mut region = region.clone();
        if self != to {
            for ring in region.rings_mut() {
                *ring = self.convert_ring(ring, to)?;
            }
        }
        Ok(region)
    }

    fn convert_ring(&self, ring: &[Point], to: &Self) -> Result<Vec<Point>> {
        let mut converted = Vec::with_capacity(ring.len());
        for (start, end) in edges(ring) {
            for point in self.cut_edge(start, end) {
                converted.push(self.convert_vertex(point, to)?);
            }
        }
        Ok(converted)
    }

    fn convert_vertex(&self, point: Point, to: &Self) -> Result<Point> {
        self.convert(point, to).ok_or_else(|| {
            Error::input(format!(
                "the vertex {point:?} in {} has no place in {}; clip the polygons to the area of \
                 study",
                self.name(),
                to.name()
            ))
        })
    }

    /// Cuts an edge into short equal pieces, and gives the start of each.
    fn cut_edge(&self, [x, y]: Point, [end_x, end_y]: Point) -> impl Iterator<Item = Point> {
        let (end_x, longest) = if self.is_geographic() {
            (edge_end_longitude(x, end_x), LONGEST_PIECE_IN_DEGREES)
        } else {
            (end_x, LONGEST_PIECE)
        };
        let dx = end_x - x;
        let dy = end_y - y;
        let length = dx.abs().max(dy.abs());
        let pieces = (length / longest).ceil().clamp(1.0, MOST_PIECES);
        (0..pieces as usize).map(move |piece| {
            let piece = piece as f64;
            [x + dx * piece / pieces, y + dy * piece / pieces]
        })
    }

    /// A region in longitude and latitude, to about a centimetre, as RFC 7946 asks: it is cut at
    /// the antimeridian, and its outer rings run anticlockwise. `on_earth` is any point that has a
    /// longitude and a latitude.
    pub(crate) fn to_degrees(&self, region: &Region, on_earth: Point) -> Result<Region> {
        let is_mirrored = self.is_mirrored_at(on_earth);
        let mut polygons = Vec::new();
        for polygon in &region.polygons {
            let mut rings = Vec::new();
            for (index, ring) in polygon.rings().enumerate() {
                let mut in_degrees = self.ring_in_degrees(ring, on_earth)?;
                let is_anticlockwise = (signed_area(ring) > 0.0) != is_mirrored;
                if is_anticlockwise != (index == 0) {
                    in_degrees.reverse();
                }
                rings.push(in_degrees);
            }
            polygons.extend(antimeridian::cut(rings));
        }
        Ok(Region { polygons })
    }

    /// A region's area on the ground, in square metres.
    pub(crate) fn ground_area(&self, region: &Region, on_earth: Point) -> Result<f64> {
        let mut area = 0.0;
        for polygon in &region.polygons {
            area += area_on_ellipsoid(&self.ring_in_degrees(&polygon.outer, on_earth)?);
            for hole in &polygon.holes {
                area -= area_on_ellipsoid(&self.ring_in_degrees(hole, on_earth)?);
            }
        }
        Ok(area)
    }

    /// Whether areas in the plane are those on the ground throughout an extent, as nearly as a
    /// national grid makes them.
    pub(crate) fn keeps_areas(&self, extent: Extent) -> bool {
        let side = PROBE_METRES / self.metres_per_unit();
        let shares = [0.0, 0.5, 1.0];
        let mut probes = shares
            .iter()
            .flat_map(|east| shares.map(|north| [*east, north]));
        probes.all(|[east, north]| {
            let x = extent.west() + east * extent.width();
            let y = extent.south() + north * extent.height();
            let square = [[x, y], [x + side, y], [x + side, y + side], [x, y + side]];
            self.ring_in_degrees(&square, [x, y]).is_ok_and(|ring| {
                let scale = area_on_ellipsoid(&ring) / (PROBE_METRES * PROBE_METRES);
                (scale - 1.0).abs() < AREA_TOLERANCE
            })
        })
    }

    /// Whether the plane shows the ground as a mirror does, as one with axes south and west does.
    fn is_mirrored_at(&self, [x, y]: Point) -> bool {
        let degrees = Self::lon_lat();
        let side = 1.0 / self.metres_per_unit();
        let corners = [[x, y], [x + side, y], [x, y + side]].map(|corner| {
            let place = self.convert(corner, &degrees);
            place.map_or(Vector3::zeros(), position_on_globe)
        });
        let [here, first, second] = corners;
        (first - here).cross(&(second - here)).dot(&here) < 0.0
    }

    /// The vertices of a ring, with enough more between them that its edges may be drawn straight.
    fn ring_in_degrees(&self, ring: &[Point], on_earth: Point) -> Result<Vec<Point>> {
        let degrees = Self::lon_lat();
        let world = World {
            crs: self,
            degrees: &degrees,
        };
        let ring: Vec<Point> = ring.iter().map(|&at| world.clamp(at, on_earth)).collect();
        let mut vertices = Vec::with_capacity(ring.len());
        for (start, end) in edges(&ring) {
            for point in self.cut_edge(start, end) {
                let place = self.convert_vertex(point, &degrees)?;
                vertices.push(Vertex { point, place });
            }
        }
        let mut places = Vec::with_capacity(vertices.len());
        for (index, &start) in vertices.iter().enumerate() {
            places.push(start.place);
            let end = vertices[(index + 1) % vertices.len()];
            world.follow_bend(start, end, MOST_HALVINGS, &mut places);
        }
        Ok(places)
    }
}

/// The area inside a ring in degrees, in square metres. It sums the strips between each edge and
/// the nearer pole, so a ring may go round that pole.
fn area_on_ellipsoid(ring: &[Point]) -> f64 {
    let [_, south, _, north] = bounds(ring.iter().copied());
    let to_pole = Ellipsoid::WGS84.area_to_latitude(90f64.copysign(south + north));
    let mut area = 0.0;
    for (start, end) in edges(ring) {
        let width = (nearest_turn(end[0], start[0]) - start[0]).to_radians();
        let [first, second] = [start[1], end[1]].map(|at| Ellipsoid::WGS84.area_to_latitude(at));
        area += width * (to_pole - first.midpoint(second));
    }
    area.abs()
}

/// A point of the plane, and its longitude and latitude.
#[derive(Clone, Copy)]
struct Vertex {
    point: Point,
    place: Point,
}

/// The part of a projection's plane that shows the earth. A grid's corners may lie beyond it.
struct World<'a> {
    crs: &'a Crs,
    degrees: &'a Crs,
}

impl World<'_> {
    fn contains(&self, point: Point) -> bool {
        let place = self.crs.convert(point, self.degrees);
        let Some([x, y]) = place.and_then(|place| self.degrees.convert(place, self.crs)) else {
            return false;
        };
        (x - point[0]).hypot(y - point[1]) < ROUND_TRIP_METRES / self.crs.metres_per_unit()
    }

    /// The point itself, or if it lies off the edge of the world, the last place before that edge
    /// on the way from `inside`: first along y, then along x.
    fn clamp(&self, point: Point, inside: Point) -> Point {
        if self.contains(point) || !self.contains(inside) {
            return point;
        }
        let turn = self.last_place_between(inside, [inside[0], point[1]]);
        self.last_place_between(turn, [point[0], turn[1]])
    }

    /// Adds places between two vertices until no step is wide. Near a pole, a short edge is.
    fn follow_bend(&self, start: Vertex, end: Vertex, halvings: u32, places: &mut Vec<Point>) {
        let step = nearest_turn(end.place[0], start.place[0]) - start.place[0];
        if halvings == 0 || step.abs() <= WIDEST_STEP {
            return;
        }
        let point = [0, 1].map(|axis| start.point[axis].midpoint(end.point[axis]));
        if let Some(place) = self.crs.convert(point, self.degrees) {
            let middle = Vertex { point, place };
            self.follow_bend(start, middle, halvings - 1, places);
            places.push(place);
            self.follow_bend(middle, end, halvings - 1, places);
        }
    }

    fn last_place_between(&self, mut inside: Point, mut outside: Point) -> Point {
        for _ in 0..BISECTIONS {
            let middle = [0, 1].map(|axis| inside[axis].midpoint(outside[axis]));
            if self.contains(middle) {
                inside = middle;
            } else {
                outside = middle;
            }
        }
        inside
    }
}

/// The longitude at which an edge ends, continued past 180 if it crosses the antimeridian.
fn edge_end_longitude(start: f64, end: f64) -> f64 {
    if CROSSING_LEAP.contains(&(end - start).abs()) {
        nearest_turn(end, start)
    } else {
        end
    }
}

/// The same longitude, moved by whole turns to lie within 180 degrees of `reference`.
fn nearest_turn(longitude: f64, reference: f64) -> f64 {
    longitude - 360.0 * ((longitude - reference) / 360.0).round()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square([x, y]: Point, half: f64) -> Vec<Point> {
        let extent = Extent::new(x - half, y - half, x + half, y + half).unwrap();
        extent.corners().into()
    }

    fn region(outer: Vec<Point>, holes: Vec<Vec<Point>>) -> Region {
        Region {
            polygons: vec![Polygon { outer, holes }],
        }
    }

    #[test]
    fn a_converted_extent_holds_the_bulge_of_its_edges() {
        let utm = Crs::from_code(32631).unwrap();
        let degrees = Extent::new(1.0, 50.0, 5.0, 52.0).unwrap();
        let extent = Crs::lon_lat().convert_extent(degrees, &utm).unwrap();
        // A parallel is lowest on the zone's meridian, which is midway between the corners.
        let [_, lowest] = Crs::lon_lat().convert([3.0, 50.0], &utm).unwrap();
        assert!((extent.south() - lowest).abs() < 1.0, "{extent}");
    }

    #[test]
    fn a_polygon_is_cut_at_the_antimeridian_and_its_hole_stays_on_its_side() {
        let utm = Crs::from_code(32760).unwrap();
        let centre = Crs::lon_lat().convert([180.0, -17.0], &utm).unwrap();
        let east_of_centre = [centre[0] + 3000.0, centre[1]];
        let island = region(square(centre, 5000.0), vec![square(east_of_centre, 500.0)]);
        let degrees = utm.to_degrees(&island, centre).unwrap();
        assert_eq!(degrees.polygons.len(), 2);
        for polygon in &degrees.polygons {
            let [west, _, east, _] = bounds(polygon.outer.iter().copied());
            assert!(east - west < 0.1 && (west == -180.0 || east == 180.0));
            assert_eq!(polygon.holes.len(), usize::from(west < 0.0));
        }

        let wrapped = vec![[179.0, -17.0], [-179.0, -17.0], [-179.0, -16.0]];
        let wrapped = region(wrapped, Vec::new());
        let projected = Crs::lon_lat().convert_region(&wrapped, &utm).unwrap();
        assert!(Extent::around(projected.vertices()).unwrap().width() < 250e3);
    }

    #[test]
    fn a_ring_round_a_pole_holds_that_pole() {
        let antarctic = Crs::from_code(3031).unwrap();
        let cap = region(square([0.0, 0.0], 500e3), Vec::new());
        let degrees = antarctic.to_degrees(&cap, [1e3, 1e3]).unwrap();
        let [west, south, east, _] = bounds(degrees.vertices());
        assert_eq!(south, -90.0);
        assert!((east - west - 360.0).abs() < 1e-6);
        assert!(degrees.contains([west.midpoint(east), -89.0]));
    }

    #[test]
    fn corners_off_the_edge_of_the_world_are_drawn_in() {
        let mollweide: Crs = "+proj=moll +datum=WGS84".parse().unwrap();
        let beyond = region(square([12e6, 4e6], 4e6), Vec::new());
        let degrees = mollweide.to_degrees(&beyond, [0.0, 0.0]).unwrap();
        let [_, _, east, _] = bounds(degrees.vertices());
        assert!((east - 180.0).abs() < 0.1, "{east}");
    }
}
