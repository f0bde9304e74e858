//! Polygons with holes.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::Array2;

use super::shape::{Span, cells_in_spans};
use super::{Grid, Point, Points};
use crate::error::{Result, require};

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
    /// Accepts rings that repeat their first vertex. Fails on a ring of under three vertices, or one not finite.
    pub fn new(mut outer: Vec<Point>, mut holes: Vec<Vec<Point>>) -> Result<Self> {
        for ring in std::iter::once(&mut outer).chain(&mut holes) {
            if ring.len() > 1 && ring.first() == ring.last() {
                ring.pop();
            }
            require!(
                ring.len() >= 3,
                "a polygon's ring has {} distinct vertices; give at least three",
                ring.len()
            );
            require!(
                ring.as_flattened().iter().all(|value| value.abs() < 1e50),
                "a polygon's vertices must be finite"
            );
        }
        Ok(Self { outer, holes })
    }

    /// The area inside the outer ring and outside the holes.
    pub fn area(&self) -> f64 {
        signed_area(&self.outer).abs()
            - self
                .holes
                .iter()
                .map(|hole| signed_area(hole).abs())
                .sum::<f64>()
    }

    pub(crate) fn rings(&self) -> impl Iterator<Item = &Vec<Point>> {
        std::iter::once(&self.outer).chain(&self.holes)
    }

    /// Where the rings cross the horizontal line at `y`.
    fn crossings(&self, y: f64) -> impl Iterator<Item = f64> {
        self.rings().flat_map(move |ring| ring_crossings(ring, y))
    }
}

fn edges(ring: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    ring.iter()
        .copied()
        .zip(ring.iter().copied().cycle().skip(1))
}

fn ring_crossings(ring: &[Point], y: f64) -> impl Iterator<Item = f64> {
    edges(ring)
        .filter(move |(a, b)| (a[1] > y) != (b[1] > y))
        .map(move |(a, b)| a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]))
}

/// The area inside a ring, positive if it runs anticlockwise.
fn signed_area(ring: &[Point]) -> f64 {
    let Some(&[x, y]) = ring.first() else {
        return 0.0;
    };
    edges(ring)
        .map(|(a, b)| (a[0] - x) * (b[1] - y) - (b[0] - x) * (a[1] - y))
        .sum::<f64>()
        / 2.0
}

impl Region {
    pub(crate) fn rings(&self) -> impl Iterator<Item = &Vec<Point>> {
        self.polygons.iter().flat_map(Polygon::rings)
    }

    /// The sum of the polygons' areas.
    pub fn area(&self) -> f64 {
        self.polygons.iter().map(Polygon::area).sum()
    }

    /// The weight of the points inside or on a vertex. For a region made of cells, their `counts` decide.
    pub(crate) fn weight_of(&self, points: &Points, counts: &Array2<f64>, grid: Grid) -> f64 {
        let (cover, key) = (self.cover(grid), |point: &Point| {
            point.map(|value| (value / grid.cell_width() * 1e3).round() as i64)
        });
        let vertices: BTreeSet<[i64; 2]> = self.rings().flatten().map(key).collect();
        let follows_cells = cover
            .iter()
            .all(|&share| !(1e-6..1.0 - 1e-6).contains(&share))
            && self.area() > 0.5 * grid.cell_area();
        if follows_cells {
            return counts
                .iter()
                .zip(&cover)
                .filter(|(_, share)| **share > 0.5)
                .fold(0.0, |sum, (count, _)| sum + count);
        }
        let is_covered = |point: &Point| {
            grid.cell_of(*point)
                .is_some_and(|cell| cover[cell] > 1.0 - 1e-6)
        };
        let is_inside = |point: &Point| {
            is_covered(point) || vertices.contains(&key(point)) || self.contains(*point)
        };
        points
            .iter()
            .filter(|(point, _)| is_inside(point))
            .fold(0.0, |sum, (_, weight)| sum + weight)
    }

    /// Whether the point lies inside.
    pub fn contains(&self, [x, y]: Point) -> bool {
        self.polygons.iter().any(|polygon| {
            polygon
                .crossings(y)
                .filter(|&crossing| crossing > x)
                .count()
                % 2
                == 1
        })
    }

    /// The stretches of the horizontal line at `y` that lie inside, from west to east and not overlapping.
    pub(crate) fn spans(&self, y: f64) -> Vec<Span> {
        let mut spans: Vec<Span> = Vec::new();
        for polygon in &self.polygons {
            let mut crossings: Vec<f64> = polygon.crossings(y).collect();
            crossings.sort_by(f64::total_cmp);
            spans.extend(crossings.as_chunks::<2>().0);
        }
        spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
        spans.dedup_by(|next, last| {
            let touches = next[0] <= last[1];
            if touches {
                last[1] = last[1].max(next[1]);
            }
            touches
        });
        spans
    }

    /// The cells whose centres lie inside.
    pub fn cells(&self, grid: Grid) -> Array2<bool> {
        cells_in_spans(grid, |y| self.spans(y))
    }

    /// The share of each cell that lies inside, measured exactly along sixteen lines.
    pub(crate) fn cover(&self, grid: Grid) -> Array2<f64> {
        let mut cover = Array2::<f64>::zeros(grid.shape());
        for (row, line) in ndarray::indices((grid.rows(), 16)) {
            let spans = self.spans(grid.position(row as f64 + (line as f64 + 0.5) / 16.0, 0.0)[1]);
            for (col, [west, east]) in spans.into_iter().flat_map(|span| grid.pieces(span)) {
                cover[(row, col)] += (east - west) / grid.cell_width() / 16.0;
            }
        }
        cover.mapv(|share| share.min(1.0))
    }

    /// The cells that overlap the region at all.
    pub(crate) fn touched_cells(&self, grid: Grid) -> Array2<bool> {
        self.cover(grid).mapv(|share| share > 1e-6)
    }

    /// The polygons that follow the edges of the true cells. Cells that touch only at a corner stay apart.
    pub fn from_cells(grid: Grid, cells: &Array2<bool>) -> Self {
        let (labels, count) = label_pieces(cells);
        let mut pieces: Vec<BTreeMap<Corner, Vec<Corner>>> = vec![BTreeMap::new(); count];
        for ((row, col), &label) in labels.indexed_iter().filter(|(cell, _)| cells[*cell]) {
            // Anticlockwise on the map: down the west side, then along the south, east and north.
            let corners = [
                (row, col),
                (row + 1, col),
                (row + 1, col + 1),
                (row, col + 1),
            ];
            for (side, neighbour) in neighbours((row, col)).into_iter().enumerate() {
                if cells.get(neighbour) != Some(&true) {
                    pieces[label]
                        .entry(corners[side])
                        .or_default()
                        .push(corners[(side + 1) % 4]);
                }
            }
        }
        let place = |(row, col): Corner| grid.position(row as f64, col as f64);
        let polygons = pieces.into_iter().map(|edges| {
            let rings = trace_rings(edges)
                .into_iter()
                .map(|ring| ring.into_iter().map(place).collect::<Vec<_>>());
            let (outer, holes): (Vec<_>, Vec<_>) = rings.partition(|ring| signed_area(ring) > 0.0);
            Polygon {
                outer: outer.concat(),
                holes,
            }
        });
        Self {
            polygons: polygons.collect(),
        }
    }
}

type Corner = (usize, usize);

/// West, south, east and north of a cell. Indices off the grid wrap to ones that no array has.
fn neighbours((row, col): (usize, usize)) -> [(usize, usize); 4] {
    [
        (row, col.wrapping_sub(1)),
        (row + 1, col),
        (row, col + 1),
        (row.wrapping_sub(1), col),
    ]
}

/// Numbers the pieces of true cells that are joined by sides, and counts them.
fn label_pieces(cells: &Array2<bool>) -> (Array2<usize>, usize) {
    let mut labels = Array2::from_elem(cells.dim(), usize::MAX);
    let mut count = 0;
    for (start, _) in cells.indexed_iter().filter(|(_, inside)| **inside) {
        if labels[start] != usize::MAX {
            continue;
        }
        let mut open = vec![start];
        while let Some(cell) = open.pop() {
            if cells.get(cell) == Some(&true) && labels[cell] == usize::MAX {
                labels[cell] = count;
                open.extend(neighbours(cell));
            }
        }
        count += 1;
    }
    (labels, count)
}

/// Joins the directed edges of one piece into rings that never touch themselves, and drops vertices on straights.
fn trace_rings(mut edges: BTreeMap<Corner, Vec<Corner>>) -> Vec<Vec<Corner>> {
    let mut rings = Vec::new();
    let mut path: Vec<Corner> = Vec::new();
    let mut seen: BTreeMap<Corner, usize> = BTreeMap::new();
    let mut next = edges.keys().next().copied();
    while let Some(corner) = next {
        // Coming back to a corner closes a ring there, which splits a hole from the ring that it touches.
        if let Some(&start) = seen.get(&corner) {
            let ring = path.split_off(start);
            for corner in &ring {
                seen.remove(corner);
            }
            let turns = |index: &usize| {
                let (before, after) = (
                    ring[(index + ring.len() - 1) % ring.len()],
                    ring[(index + 1) % ring.len()],
                );
                before.0 != after.0 && before.1 != after.1
            };
            rings.push(
                (0..ring.len())
                    .filter(turns)
                    .map(|index| ring[index])
                    .collect(),
            );
        }
        next = match edges.remove(&corner) {
            Some(mut ends) => {
                let end = ends.pop();
                if !ends.is_empty() {
                    edges.insert(corner, ends);
                }
                seen.insert(corner, path.len());
                path.push(corner);
                end
            }
            None => edges.keys().next().copied(),
        };
    }
    rings
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::{Extent, Seed};

    #[test]
    fn traced_polygons_cover_exactly_their_cells() {
        let grid = Grid::new(Extent::new(10.0, -5.0, 23.0, 4.0).unwrap(), 13, 9).unwrap();
        let mut random = Seed::new(1).generator();
        for trial in 0..300 {
            let cells = Array2::from_shape_fn(grid.shape(), |_| {
                random.random_bool(f64::from(trial % 11) / 10.0)
            });
            let region = Region::from_cells(grid, &cells);
            assert_eq!(region.cells(grid), cells);
            assert!(
                cells
                    .indexed_iter()
                    .all(|(cell, &inside)| region.contains(grid.centre(cell)) == inside)
            );
            let area: f64 = region.rings().map(|ring| signed_area(ring)).sum();
            assert_eq!(area, cells.iter().filter(|&&inside| inside).count() as f64);
            for ring in region.rings() {
                assert!(
                    ring.iter()
                        .enumerate()
                        .all(|(index, vertex)| !ring[..index].contains(vertex))
                );
            }
        }
    }
}
