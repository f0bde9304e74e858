//! Cuts a polygon on the globe so that it lies within ±180 degrees of longitude (RFC 7946, 3.1.9).
//!
//! Every edge has the inside on its left. Edges are split where they cross the antimeridian, the
//! loose ends are joined along the frame of the world's map, and the edges are followed into rings
//! again. The frame includes both poles, so a ring round a pole needs no case of its own.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::region::{edges, signed_area};
use super::{Point, Polygon, Region};

/// Degrees are rounded to one part in this many, which is about a centimetre.
const PARTS_OF_A_DEGREE: f64 = 1e7;
const EAST: i64 = 180 * PARTS_OF_A_DEGREE as i64;
const NORTH: i64 = 90 * PARTS_OF_A_DEGREE as i64;
/// Within this many parts of a pole, about a metre, longitudes mean little and a place is put on
/// it.
const AT_POLE: i64 = 100;
/// An edge along a pole is cut at these longitudes, so that no reader takes it the short way round.
const POLE_STOPS: [i64; 5] = [-EAST, -EAST / 2, 0, EAST / 2, EAST];

/// A longitude and a latitude in whole parts of a degree, so that equal places compare equal.
type Node = [i64; 2];

/// The parts of a polygon in degrees. Its outer ring is first and runs anticlockwise on the ground,
/// and its holes run clockwise. Each edge goes the short way round.
pub(super) fn cut(rings: Vec<Vec<Point>>) -> Vec<Polygon> {
    let rings: Vec<Vec<Node>> = rings.into_iter().map(|ring| rounded(&ring)).collect();
    if !rings.iter().any(|ring| meets_frame(ring)) {
        let mut rings = rings.iter().map(|ring| in_degrees(ring));
        let outer = rings.next().unwrap_or_default();
        let holes = rings.collect();
        return vec![Polygon { outer, holes }];
    }
    let mut graph = Graph::default();
    for ring in &rings {
        for (start, end) in steps(ring) {
            graph.add_across_antimeridian(start, end);
        }
    }
    graph.close_along_frame();
    into_polygons(graph.into_rings())
}

fn rounded(ring: &[Point]) -> Vec<Node> {
    let nodes = ring.iter().map(|place| {
        let [x, y] = place.map(|degrees| (degrees * PARTS_OF_A_DEGREE).round() as i64);
        let is_at_pole = y.abs() > NORTH - AT_POLE;
        [
            (x + EAST).rem_euclid(2 * EAST) - EAST,
            if is_at_pole { NORTH * y.signum() } else { y },
        ]
    });
    nodes.collect()
}

fn in_degrees(ring: &[Node]) -> Vec<Point> {
    let place = |node: &Node| node.map(|parts| parts as f64 / PARTS_OF_A_DEGREE);
    ring.iter().map(place).collect()
}

fn steps(ring: &[Node]) -> impl Iterator<Item = (Node, Node)> {
    let ends = ring.iter().copied().cycle().skip(1);
    ring.iter().copied().zip(ends)
}

fn meets_frame(ring: &[Node]) -> bool {
    steps(ring).any(|(start, end)| along_frame(start).is_some() || (end[0] - start[0]).abs() > EAST)
}

/// The side of the frame that a node is on and how far along it, which sorts nodes anticlockwise.
fn along_frame([x, y]: Node) -> Option<(u8, i64)> {
    match (x, y) {
        _ if y == -NORTH => Some((0, x)),
        (EAST, _) => Some((1, y)),
        (_, NORTH) => Some((2, -x)),
        _ if x == -EAST => Some((3, -y)),
        _ => None,
    }
}

/// The ends of the edges that leave each node.
#[derive(Default)]
struct Graph(BTreeMap<Node, Vec<Node>>);

impl Graph {
    fn add_across_antimeridian(&mut self, [x, y]: Node, [end_x, end_y]: Node) {
        if (end_x - x).abs() <= EAST {
            return self.add_inside_frame([x, y], [end_x, end_y]);
        }
        let side = EAST * x.signum();
        let share = (side - x) as f64 / (end_x + 2 * side - x) as f64;
        let crossing = y + (share * (end_y - y) as f64).round() as i64;
        self.add_inside_frame([x, y], [side, crossing]);
        self.add_inside_frame([-side, crossing], [end_x, end_y]);
    }

    /// An edge along the frame is left out, since closing puts it back on the side of the inside.
    fn add_inside_frame(&mut self, start: Node, end: Node) {
        let runs_along = |axis: usize, limit| start[axis] == end[axis] && end[axis].abs() == limit;
        if start == end || runs_along(0, EAST) || runs_along(1, NORTH) {
            return;
        }
        // An edge and its reverse enclose nothing.
        let from_end = self.0.entry(end).or_default();
        match from_end.iter().position(|&node| node == start) {
            Some(index) => drop(from_end.swap_remove(index)),
            None => self.0.entry(start).or_default().push(end),
        }
    }

    /// Adds the stretches of the frame that are inside. Going anticlockwise, one starts where an
    /// edge arrives and ends where an edge leaves.
    fn close_along_frame(&mut self) {
        let mut arrivals = BTreeMap::new();
        let mut count = |node: Node, change: i32| {
            if let Some(position) = along_frame(node) {
                *arrivals.entry((position, node)).or_insert(0) += change;
            }
        };
        for longitude in POLE_STOPS {
            count([longitude, -NORTH], 0);
            count([longitude, NORTH], 0);
        }
        let mut twice_area = 0;
        for (&start, ends) in &self.0 {
            for &end in ends {
                count(start, -1);
                count(end, 1);
                twice_area += i128::from(start[0] * end[1]) - i128::from(end[0] * start[1]);
            }
        }

        let mut depth = 0;
        let mut depths = Vec::new();
        for change in arrivals.values() {
            depth += change;
            depths.push(depth);
        }
        // With no loose ends, the frame is inside only if the rings are holes.
        let is_all_inside = twice_area < 0 && depths.iter().all(|&depth| depth == 0);
        let outside = depths.iter().copied().min().unwrap_or(0);
        let nodes: Vec<Node> = arrivals.keys().map(|&(_, node)| node).collect();
        for ((start, end), depth) in steps(&nodes).zip(depths) {
            if depth > outside || is_all_inside {
                self.0.entry(start).or_default().push(end);
            }
        }
    }

    /// Follows the edges round each connected part of the inside. Where that passes a node twice, a
    /// hole touches the outer ring, and the two are parted.
    fn into_rings(self) -> Vec<Vec<Node>> {
        let mut unused = self.0.clone();
        let mut rings = Vec::new();
        for (&start, ends) in &self.0 {
            for &end in ends {
                let mut path = Vec::new();
                let mut seen_at = BTreeMap::new();
                let mut edge = (start, end);
                while take_edge(&mut unused, edge) {
                    seen_at.insert(edge.0, path.len());
                    path.push(edge.0);
                    if let Some(&index) = seen_at.get(&edge.1) {
                        let ring = path.split_off(index);
                        for node in &ring {
                            seen_at.remove(node);
                        }
                        rings.push(ring);
                    }
                    edge = (edge.1, self.sharpest_left(edge));
                }
            }
        }
        rings
    }

    /// The end of the edge that follows this one round the same part of the inside.
    fn sharpest_left(&self, (from, at): (Node, Node)) -> Node {
        let bearing = |to: Node| libm::atan2((to[1] - at[1]) as f64, (to[0] - at[0]) as f64);
        let clockwise = |to: Node| (bearing(from) - bearing(to)).rem_euclid(TAU);
        let ends = self.0.get(&at).into_iter().flatten().copied();
        let next = ends.min_by(|&a, &b| clockwise(a).total_cmp(&clockwise(b)));
        next.unwrap_or(at)
    }
}

/// Removes an edge, and says whether it was there.
fn take_edge(unused: &mut BTreeMap<Node, Vec<Node>>, (start, end): (Node, Node)) -> bool {
    let ends = unused.entry(start).or_default();
    let index = ends.iter().position(|&node| node == end);
    index.map(|index| ends.swap_remove(index)).is_some()
}

/// Gives each clockwise ring, as a hole, to the anticlockwise ring that holds it.
fn into_polygons(rings: Vec<Vec<Node>>) -> Vec<Polygon> {
    let rings = rings.iter().map(|ring| in_degrees(ring));
    let (outers, holes): (Vec<_>, Vec<_>) = rings
        .filter(|ring| signed_area(ring) != 0.0)
        .partition(|ring| signed_area(ring) > 0.0);
    let mut polygons: Vec<Polygon> = (outers.into_iter())
        .map(|outer| Polygon {
            outer,
            holes: Vec::new(),
        })
        .collect();
    let shells: Vec<Region> = (polygons.iter())
        .map(|polygon| Region {
            polygons: vec![polygon.clone()],
        })
        .collect();
    for hole in holes {
        // A vertex may touch the outer ring, but the middle of an edge does not.
        let middle = |(start, end): (Point, Point)| [0, 1].map(|i| start[i].midpoint(end[i]));
        let inside = edges(&hole).map(middle).next();
        let owner = inside.and_then(|at| shells.iter().position(|shell| shell.contains(at)));
        if let Some(index) = owner {
            polygons[index].holes.push(hole);
        }
    }
    polygons
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use proptest::prelude::*;

    use super::*;
    use crate::space::{Crs, Extent, Grid};

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            cases: 60,
            ..ProptestConfig::default()
        })]

        /// With no offset, cells meet at the pole and their sides run along the antimeridian.
        #[test]
        fn cut_cells_cover_the_same_places_with_simple_rings(
            cells in proptest::collection::vec(proptest::bool::weighted(0.65), 36),
            code in prop_oneof![Just(3031), Just(3995), Just(3413)],
            offset in prop_oneof![Just(0.0), Just(370.0)],
        ) {
            let crs = Crs::from_code(code).unwrap();
            let [low, high] = [offset - 3000.0, offset + 3000.0];
            let grid = Grid::new(Extent::new(low, low, high, high).unwrap(), 6, 6).unwrap();
            let cells = Array2::from_shape_vec((6, 6), cells).unwrap();
            let region = crs.to_degrees(&Region::from_cells(grid, &cells), [9.0, 9.0]).unwrap();

            for ((row, column), &is_inside) in cells.indexed_iter() {
                let point = [low + 1e3 * column as f64 + 500.0, high - 1e3 * row as f64 - 400.0];
                let place = crs.convert(point, &Crs::lon_lat()).unwrap();
                prop_assert_eq!(region.contains(place), is_inside);
            }
            prop_assert!(region.vertices().all(|[longitude, _]| longitude.abs() <= 180.0));
            for polygon in &region.polygons {
                for (index, ring) in polygon.rings().enumerate() {
                    prop_assert_eq!(signed_area(ring) > 0.0, index == 0);
                    let mut vertices = ring.clone();
                    vertices.sort_by(|a, b| a.partial_cmp(b).unwrap());
                    vertices.dedup();
                    prop_assert_eq!(vertices.len(), ring.len());
                }
            }
        }
    }
}
