//! The polygons that follow the edges of a set of cells.
//!
//! The cells are split into connected components. Each side between a component and the outside
//! becomes an edge with the component on its left, and the edges are joined into rings. The outer
//! ring then runs anticlockwise, and the holes clockwise.

use std::collections::{BTreeMap, VecDeque};

use ndarray::Array2;

use super::region::signed_area;
use super::{Grid, Point, Polygon, Region};

/// A corner of cells. The cell `(row, col)` has the corner with the same numbers in its north-west.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Corner {
    row: usize,
    col: usize,
}

impl Region {
    /// The polygons that follow the edges of the true cells. Cells that touch only at a corner stay
    /// apart.
    pub fn from_cells(grid: Grid, cells: &Array2<bool>) -> Self {
        // Only the cells on a component's rim have edges, and a list of all could outgrow the map.
        let is_on_rim = |cell| {
            let is_outside = |&neighbour| cells.get(neighbour) != Some(&true);
            neighbours(cell).iter().any(is_outside)
        };
        let mut polygons = Vec::new();
        for rim in parts_of_components(cells, is_on_rim) {
            let rings = Boundary::of(&rim, cells).into_rings();
            polygons.push(polygon_of(&rings, grid));
        }
        Self { polygons }
    }
}

/// Each set of true cells that are joined by sides.
pub(crate) fn connected_components(
    cells: &Array2<bool>,
) -> impl Iterator<Item = Vec<(usize, usize)>> {
    parts_of_components(cells, |_| true)
}

/// The wanted cells of each connected component.
fn parts_of_components(
    cells: &Array2<bool>,
    is_wanted: impl Fn((usize, usize)) -> bool,
) -> impl Iterator<Item = Vec<(usize, usize)>> {
    let mut visited = Array2::from_elem(cells.dim(), false);
    cells.indexed_iter().filter_map(move |(cell, &inside)| {
        let is_new = inside && !visited[cell];
        is_new.then(|| flood_fill(cells, cell, &mut visited, &is_wanted))
    })
}

/// West, south, east and north of a cell. Indices off the grid wrap to ones that no array has.
pub(crate) fn neighbours((row, col): (usize, usize)) -> [(usize, usize); 4] {
    [
        (row, col.wrapping_sub(1)),
        (row + 1, col),
        (row, col + 1),
        (row.wrapping_sub(1), col),
    ]
}

/// Marks the true cells that are joined to `start` by sides as `visited`, and gives the wanted ones,
/// row by row. It goes breadth first, so that only a front of cells waits at any time.
fn flood_fill(
    cells: &Array2<bool>,
    start: (usize, usize),
    visited: &mut Array2<bool>,
    is_wanted: impl Fn((usize, usize)) -> bool,
) -> Vec<(usize, usize)> {
    let mut wanted = Vec::new();
    let mut front = VecDeque::from([start]);
    while let Some(cell) = front.pop_front() {
        if cells.get(cell) == Some(&true) && !visited[cell] {
            visited[cell] = true;
            front.extend(neighbours(cell));
            if is_wanted(cell) {
                wanted.push(cell);
            }
        }
    }
    wanted.sort_unstable();
    wanted
}

/// The directed edges round one component.
struct Boundary {
    /// For each corner, the ends of the edges that leave it. Where two cells touch only at that
    /// corner, there are two.
    edges: BTreeMap<Corner, Vec<Corner>>,
}

impl Boundary {
    fn of(rim: &[(usize, usize)], cells: &Array2<bool>) -> Self {
        let mut edges: BTreeMap<Corner, Vec<Corner>> = BTreeMap::new();
        for &(row, col) in rim {
            // Anticlockwise on the map: down the west side, then along the south, east and north.
            let corners = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(down, across)| Corner {
                row: row + down,
                col: col + across,
            });
            for (side, neighbour) in neighbours((row, col)).into_iter().enumerate() {
                if cells.get(neighbour) != Some(&true) {
                    let end = corners[(side + 1) % 4];
                    edges.entry(corners[side]).or_default().push(end);
                }
            }
        }
        Self { edges }
    }

    /// The first corner that an edge still leaves.
    fn first_corner(&self) -> Option<Corner> {
        self.edges.keys().next().copied()
    }

    /// Removes an edge that leaves the corner, and gives its end.
    fn take_edge_from(&mut self, corner: Corner) -> Option<Corner> {
        let ends = self.edges.get_mut(&corner)?;
        let end = ends.pop();
        if ends.is_empty() {
            self.edges.remove(&corner);
        }
        end
    }

    /// Joins the edges into rings that never touch themselves.
    fn into_rings(mut self) -> Vec<Vec<Corner>> {
        let mut rings = Vec::new();
        let mut path: Vec<Corner> = Vec::new();
        let mut index_in_path: BTreeMap<Corner, usize> = BTreeMap::new();
        let mut next = self.first_corner();
        while let Some(corner) = next {
            // Coming back to a corner closes a ring there, which splits a hole from the ring that
            // it touches.
            if let Some(&start) = index_in_path.get(&corner) {
                let ring = path.split_off(start);
                for corner in &ring {
                    index_in_path.remove(corner);
                }
                rings.push(turns_of(&ring));
            }
            if let Some(end) = self.take_edge_from(corner) {
                index_in_path.insert(corner, path.len());
                path.push(corner);
                next = Some(end);
            } else {
                next = self.first_corner();
            }
        }
        rings
    }
}

/// The corners at which a ring changes direction.
fn turns_of(ring: &[Corner]) -> Vec<Corner> {
    let mut turns = Vec::new();
    for (index, &corner) in ring.iter().enumerate() {
        let before = ring[(index + ring.len() - 1) % ring.len()];
        let after = ring[(index + 1) % ring.len()];
        if before.row != after.row && before.col != after.col {
            turns.push(corner);
        }
    }
    turns
}

/// Places the rings of one component on the map. Exactly one of them runs anticlockwise.
fn polygon_of(rings: &[Vec<Corner>], grid: Grid) -> Polygon {
    let mut outer = Vec::new();
    let mut holes = Vec::new();
    for corners in rings {
        let ring: Vec<Point> = corners
            .iter()
            .map(|corner| grid.position(corner.row as f64, corner.col as f64))
            .collect();
        if signed_area(&ring) > 0.0 {
            outer.extend(ring);
        } else {
            holes.push(ring);
        }
    }
    Polygon { outer, holes }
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
            let share = f64::from(trial % 11) / 10.0;
            let cells = Array2::from_shape_fn(grid.shape(), |_| random.random_bool(share));
            let region = Region::from_cells(grid, &cells);

            assert_eq!(region.cells(grid), cells);
            for (cell, &inside) in cells.indexed_iter() {
                assert_eq!(region.contains(grid.centre(cell)), inside);
            }
            let area: f64 = region.rings().map(|ring| signed_area(ring)).sum();
            assert_eq!(area, cells.iter().filter(|&&inside| inside).count() as f64);
            for ring in region.rings() {
                for (index, vertex) in ring.iter().enumerate() {
                    assert!(!ring[..index].contains(vertex), "a ring touches itself");
                }
            }
        }
    }

    #[test]
    fn a_block_of_cells_has_four_vertices() {
        let grid = Grid::new(Extent::UNIT, 4, 2).unwrap();
        let region = Region::from_cells(grid, &Array2::from_elem(grid.shape(), true));
        let vertices: Vec<Point> = region.vertices().collect();
        assert_eq!(vertices, [[0.0, 1.0], [0.0, 0.0], [1.0, 0.0], [1.0, 1.0]]);
    }
}
