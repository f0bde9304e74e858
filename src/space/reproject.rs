//! Moves regions and extents from one coordinate system to another.
//!
//! That takes more than moving each vertex: straight edges bend, a vertex may lie off the edge of
//! the world, and in degrees a ring may cross the antimeridian or go round a pole.

use std::ops::Range;

use super::extent::bounds;
use super::region::edges;
use super::{Crs, Extent, Point, Polygon, Region};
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
/// Degrees are rounded to one part in this many, which is about a centimetre.
const PARTS_OF_A_DEGREE: f64 = 1e7;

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
                let Some(place) = self.convert(point, to) else {
                    return Err(Error::input(format!(
                        "the vertex {point:?} in {self} has no place in {to}; clip the polygons to \
                         the area of study"
                    )));
                };
                converted.push(place);
            }
        }
        Ok(converted)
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

    /// A region in longitude and latitude, to about a centimetre. One that crosses the antimeridian
    /// runs on past 180. `on_earth` is any point that has a longitude and a latitude.
    pub(crate) fn to_degrees(&self, region: &Region, on_earth: Point) -> Result<Region> {
        let degrees = Self::lon_lat();
        let world = World {
            crs: self,
            degrees: &degrees,
        };
        let mut region = region.clone();
        for vertex in region.rings_mut().flatten() {
            *vertex = world.clamp(*vertex, on_earth);
        }

        let mut region = self.convert_region(&region, &degrees)?;
        for Polygon { outer, holes } in &mut region.polygons {
            unwrap_and_round(outer, 0.0);
            if goes_round_a_pole(outer) {
                close_along_pole(outer);
            }
            // Each hole must be on the same turn of the globe as the ring round it.
            let [west, _, east, _] = bounds(outer.iter().copied());
            for hole in holes {
                unwrap_and_round(hole, west.midpoint(east));
            }
        }
        Ok(region)
    }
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

/// Puts each longitude on the turn nearest the one before it, and the first nearest `reference`.
fn unwrap_and_round(ring: &mut [Point], reference: f64) {
    let mut previous = reference;
    for vertex in ring {
        let longitude = nearest_turn(vertex[0], previous);
        *vertex = [longitude, vertex[1]].map(round_degrees);
        previous = longitude;
    }
}

fn round_degrees(degrees: f64) -> f64 {
    (degrees * PARTS_OF_A_DEGREE).round() / PARTS_OF_A_DEGREE
}

/// Whether an unwrapped ring ends a whole turn from its start.
fn goes_round_a_pole(ring: &[Point]) -> bool {
    let [first_longitude, _] = ring[0];
    let [last_longitude, _] = ring[ring.len() - 1];
    (first_longitude - last_longitude).abs() > 180.0
}

/// Cuts a ring open at its vertex nearest the pole, and joins both ends to the pole.
fn close_along_pole(ring: &mut Vec<Point>) {
    let nearest = (0..ring.len())
        .max_by(|&a, &b| ring[a][1].abs().total_cmp(&ring[b][1].abs()))
        .unwrap_or(0);
    ring.rotate_left(nearest);
    ring.push(ring[0]);
    unwrap_and_round(ring, 0.0);

    let [first_longitude, latitude] = ring[0];
    let [last_longitude, _] = ring[ring.len() - 1];
    let pole = 90f64.copysign(latitude);
    ring.extend([[last_longitude, pole], [first_longitude, pole]]);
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
    fn a_polygon_and_its_hole_stay_together_across_the_antimeridian() {
        let utm = Crs::from_code(32760).unwrap();
        let centre = Crs::lon_lat().convert([180.0, -17.0], &utm).unwrap();
        let east_of_centre = [centre[0] + 3000.0, centre[1]];
        let island = region(square(centre, 5000.0), vec![square(east_of_centre, 500.0)]);
        let degrees = utm.to_degrees(&island, centre).unwrap();
        let [west, _, east, _] = bounds(degrees.vertices());
        assert!(east - west < 0.2, "from {west} to {east}");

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
