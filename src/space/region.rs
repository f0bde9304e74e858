//! Polygons with holes, and what they cover of a line, a grid or a set of points.

use std::collections::BTreeSet;
use std::iter::once;

use ndarray::Array2;

use super::extent::MAX_LENGTH;
use super::{Grid, Point, Points, Span};
use crate::error::{Result, require};

/// The horizontal lines along which each row of cells is measured, to find the share covered.
const LINES_PER_ROW: usize = 16;
/// A share of a cell this near to 0 or 1 differs from it only by rounding.
const SHARE_TOLERANCE: f64 = 1e-6;
/// A point is on a vertex if the two round to the same one of this many parts of a cell's width.
const VERTEX_RESOLUTION: f64 = 1e3;

/// An outer ring less its holes. A ring does not repeat its first vertex.
#[derive(Debug, Clone, PartialEq)]
pub struct Polygon {
    /// The ring round the outside.
    pub outer: Vec<Point>,
    /// The rings round the holes.
    pub holes: Vec<Vec<Point>>,
}

/// The union of any number of polygons.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Region {
    /// The parts. An empty region has none.
    pub polygons: Vec<Polygon>,
}

impl Polygon {
    /// Accepts rings that repeat their first vertex. Fails on a ring of under three vertices, or on
    /// a vertex that is not finite.
    pub fn new(outer: Vec<Point>, holes: Vec<Vec<Point>>) -> Result<Self> {
        let mut polygon = Self { outer, holes };
        for ring in polygon.rings_mut() {
            if ring.len() > 1 && ring.first() == ring.last() {
                ring.pop();
            }
            require!(
                ring.len() >= 3,
                "a polygon's ring has {} distinct vertices; give at least three",
                ring.len()
            );
            let coordinates = ring.as_flattened();
            require!(
                coordinates.iter().all(|value| value.abs() < MAX_LENGTH),
                "a polygon's vertices must be finite"
            );
        }
        Ok(polygon)
    }

    /// The area inside the outer ring and outside the holes.
    pub fn area(&self) -> f64 {
        let holes: f64 = self.holes.iter().map(|hole| signed_area(hole).abs()).sum();
        signed_area(&self.outer).abs() - holes
    }

    pub(crate) fn rings(&self) -> impl Iterator<Item = &Vec<Point>> {
        once(&self.outer).chain(&self.holes)
    }

    fn rings_mut(&mut self) -> impl Iterator<Item = &mut Vec<Point>> {
        once(&mut self.outer).chain(&mut self.holes)
    }

    /// The x of each place where a ring crosses the horizontal line at `y`.
    fn crossings(&self, y: f64) -> impl Iterator<Item = f64> {
        self.rings().flat_map(move |ring| ring_crossings(ring, y))
    }

    /// A point is inside if a ray from it to the east crosses the rings an odd number of times.
    fn contains(&self, [x, y]: Point) -> bool {
        let to_the_east = self.crossings(y).filter(|&crossing| crossing > x);
        to_the_east.count() % 2 == 1
    }
}

/// The start and the end of each edge of a ring.
pub(super) fn edges(ring: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    let starts = ring.iter().copied();
    let ends = ring.iter().copied().cycle().skip(1);
    starts.zip(ends)
}

/// A vertex on the line counts as below it, so that a ring always crosses an even number of times.
fn ring_crossings(ring: &[Point], y: f64) -> impl Iterator<Item = f64> {
    edges(ring)
        .filter(move |&([_, y0], [_, y1])| (y0 > y) != (y1 > y))
        .map(move |([x0, y0], [x1, y1])| x0 + (y - y0) / (y1 - y0) * (x1 - x0))
}

/// The area inside a ring by the shoelace formula, positive if the ring runs anticlockwise.
pub(super) fn signed_area(ring: &[Point]) -> f64 {
    // Measuring from a vertex keeps the digits that large map coordinates would cancel.
    let Some(&[x, y]) = ring.first() else {
        return 0.0;
    };
    let twice_area: f64 = edges(ring)
        .map(|([x0, y0], [x1, y1])| (x0 - x) * (y1 - y) - (x1 - x) * (y0 - y))
        .sum();
    twice_area / 2.0
}

impl Region {
    pub(crate) fn rings(&self) -> impl Iterator<Item = &Vec<Point>> {
        self.polygons.iter().flat_map(Polygon::rings)
    }

    pub(super) fn rings_mut(&mut self) -> impl Iterator<Item = &mut Vec<Point>> {
        self.polygons.iter_mut().flat_map(Polygon::rings_mut)
    }

    pub(crate) fn vertices(&self) -> impl Iterator<Item = Point> {
        self.rings().flatten().copied()
    }

    /// The sum of the polygons' areas.
    pub fn area(&self) -> f64 {
        self.polygons.iter().map(Polygon::area).sum()
    }

    /// Whether the point lies inside.
    pub fn contains(&self, point: Point) -> bool {
        self.polygons.iter().any(|polygon| polygon.contains(point))
    }

    /// The stretches of the horizontal line at `y` that lie inside, from west to east and not
    /// overlapping.
    pub(crate) fn spans(&self, y: f64) -> Vec<Span> {
        let mut spans: Vec<Span> = Vec::new();
        for polygon in &self.polygons {
            let mut crossings: Vec<f64> = polygon.crossings(y).collect();
            crossings.sort_unstable_by(f64::total_cmp);
            // The line enters the polygon at one crossing, and leaves it at the next.
            let (pairs, _) = crossings.as_chunks::<2>();
            spans.extend(pairs);
        }
        union_of(spans)
    }

    /// The cells whose centres lie inside.
    pub fn cells(&self, grid: Grid) -> Array2<bool> {
        grid.cells_in_spans(|y| self.spans(y))
    }

    /// The share of each cell that lies inside, measured exactly along a few horizontal lines.
    pub(crate) fn cell_shares(&self, grid: Grid) -> Array2<f64> {
        let lines = LINES_PER_ROW as f64;
        let mut cover = Array2::<f64>::zeros(grid.shape());
        for (row, line) in ndarray::indices((grid.rows(), LINES_PER_ROW)) {
            let [_, y] = grid.position(row as f64 + (line as f64 + 0.5) / lines, 0.0);
            for span in self.spans(y) {
                for (col, [west, east]) in grid.pieces(span) {
                    cover[(row, col)] += (east - west) / grid.cell_width() / lines;
                }
            }
        }
        cover.mapv(|share| share.min(1.0))
    }

    /// The cells that overlap the region at all.
    pub(crate) fn touched_cells(&self, grid: Grid) -> Array2<bool> {
        self.cell_shares(grid).mapv(|share| share > SHARE_TOLERANCE)
    }

    /// The weight of the points inside or on a vertex.
    ///
    /// For a region made of whole cells, the `counts` of those cells decide. A point on the edge
    /// between two cells is then counted where the estimate counted it.
    pub(crate) fn weight_of(&self, points: &Points, counts: &Array2<f64>, grid: Grid) -> f64 {
        let shares = self.cell_shares(grid);
        let has_partial_cell = shares
            .iter()
            .any(|share| (SHARE_TOLERANCE..1.0 - SHARE_TOLERANCE).contains(share));
        // A region far smaller than a cell can slip between the lines, and seem to cover nothing.
        let is_whole_cells = !has_partial_cell && self.area() > 0.5 * grid.cell_area();

        let mut total = 0.0;
        if is_whole_cells {
            for (count, &share) in counts.iter().zip(&shares) {
                if share > 0.5 {
                    total += count;
                }
            }
            return total;
        }

        let vertices: BTreeSet<_> = self.vertices().map(|vertex| snap(vertex, grid)).collect();
        for (point, weight) in points.iter() {
            // Looking up the cell settles most points without a pass over all the edges.
            let is_in_covered_cell = grid
                .cell_of(point)
                .is_some_and(|cell| shares[cell] > 1.0 - SHARE_TOLERANCE);
            if is_in_covered_cell || vertices.contains(&snap(point, grid)) || self.contains(point) {
                total += weight;
            }
        }
        total
    }
}

/// Whole coordinates that are equal for points which differ only by rounding.
fn snap(point: Point, grid: Grid) -> [i64; 2] {
    point.map(|value| (value / grid.cell_width() * VERTEX_RESOLUTION).round() as i64)
}

/// Sorts spans from west to east, and merges those that touch or overlap.
fn union_of(mut spans: Vec<Span>) -> Vec<Span> {
    spans.sort_by(|[a, _], [b, _]| a.total_cmp(b));
    spans.dedup_by(|[west, east], [_, previous_east]| {
        let touches = *west <= *previous_east;
        if touches {
            *previous_east = previous_east.max(*east);
        }
        touches
    });
    spans
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::{Extent, Window};

    fn rectangles(all: &[[f64; 4]]) -> Region {
        let mut region = Region::default();
        for &[west, south, east, north] in all {
            let corners = Extent::new(west, south, east, north).unwrap().corners();
            let polygon = Polygon::new(corners.into(), Vec::new()).unwrap();
            region.polygons.push(polygon);
        }
        region
    }

    fn three_cells() -> Grid {
        Grid::new(Extent::new(0.0, 0.0, 3.0, 1.0).unwrap(), 3, 1).unwrap()
    }

    #[test]
    fn overlapping_polygons_cover_a_cell_once() {
        let region = rectangles(&[[0.5, 0.0, 1.75, 1.0], [1.0, 0.0, 1.5, 1.0]]);
        assert_eq!(region.spans(0.5), [[0.5, 1.75]]);
        assert_eq!(region.cell_shares(three_cells()), array![[0.5, 0.75, 0.0]]);
    }

    #[test]
    fn a_point_on_a_vertex_counts_unless_the_region_is_whole_cells() {
        let grid = three_cells();
        let locations = vec![[0.5, 0.25], [1.5, 0.5], [1.0, 1.0]];
        let points = Points::weighted(locations, vec![1.0, 2.0, 4.0]).unwrap();
        let counts = Window::full(grid).counts(&points);
        let partial = rectangles(&[[0.0, 0.0, 1.5, 0.5]]);
        assert_eq!(partial.weight_of(&points, &counts, grid), 3.0);
        let whole = rectangles(&[[0.0, 0.0, 1.0, 1.0]]);
        assert_eq!(whole.weight_of(&points, &counts, grid), 1.0);
    }

    #[test]
    fn a_hole_is_taken_from_the_area_whichever_way_it_runs() {
        let outer = vec![[0.0, 0.0], [4.0, 0.0], [0.0, 4.0]];
        let hole = vec![[1.0, 1.0], [2.0, 1.0], [1.0, 2.0]];
        assert_eq!(Polygon::new(outer, vec![hole]).unwrap().area(), 7.5);
    }
}
