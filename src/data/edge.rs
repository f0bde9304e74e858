//! The events at a window's edge: inside its polygons, but in a cell whose centre is not.
//!
//! Each is moved the shortest way into the nearest cell of the window. Dropping them would thin the
//! events just where a coast makes them dense.

use std::collections::HashMap;

use crate::space::{Grid, Point, Region, Window};

/// A point this share of a cell from an edge is on it. A window is often the events' own hull, or has
/// been rounded as they were.
const ON_EDGE: f64 = 1e-3;
/// A moved event lies this share of a cell inside its new cell, so that rounding cannot put it out.
const INSET: f64 = 1e-3;

type Cell = (usize, usize);

/// One edge of a polygon.
#[derive(Clone, Copy)]
struct Edge {
    polygon: usize,
    start: Point,
    end: Point,
}

/// A window's polygons, ready to be asked about many points.
pub(super) struct Outline<'a> {
    window: &'a Window,
    /// For each row of the grid, the edges that pass through it, in the order of their polygons.
    edges_by_row: Vec<Vec<Edge>>,
    tolerance: f64,
    nearest_cells: HashMap<Cell, Cell>,
}

impl<'a> Outline<'a> {
    pub fn new(region: &Region, window: &'a Window) -> Self {
        let grid = window.grid();
        let tolerance = ON_EDGE * grid.cell_width().min(grid.cell_height());
        let row_at = |y: f64| ((grid.extent().north() - y) / grid.cell_height()).floor();
        let mut edges_by_row = vec![Vec::new(); grid.rows()];
        for (polygon, shape) in region.polygons.iter().enumerate() {
            for ring in shape.rings() {
                for (index, &start) in ring.iter().enumerate() {
                    let end = ring[(index + 1) % ring.len()];
                    let top = row_at(start[1].max(end[1]) + tolerance).max(0.0);
                    let bottom = row_at(start[1].min(end[1]) - tolerance);
                    let rows = edges_by_row.iter_mut().take((bottom + 1.0) as usize);
                    for edges in rows.skip(top as usize) {
                        edges.push(Edge {
                            polygon,
                            start,
                            end,
                        });
                    }
                }
            }
        }
        Self {
            window,
            edges_by_row,
            tolerance,
            nearest_cells: HashMap::new(),
        }
    }

    /// Where a point goes, if the polygons hold it and the window's cells do not.
    pub fn new_place(&mut self, point: Point) -> Option<Point> {
        let grid = self.window.grid();
        let cell = grid.cell_of(point)?;
        if self.window.mask()[cell] || !self.holds(point, cell) {
            return None;
        }
        // A neighbour is chosen for the point itself. Farther off, its cell stands for it.
        let target = nearest_in_ring(self.window, cell, 1, point).unwrap_or_else(|| {
            let nearest = self.nearest_cells.entry(cell);
            *nearest.or_insert_with(|| nearest_cell(self.window, cell))
        });
        Some(clamp_into(grid, target, point))
    }

    fn holds(&self, point: Point, (row, _): Cell) -> bool {
        let mut polygons = self.edges_by_row[row].chunk_by(|a, b| a.polygon == b.polygon);
        polygons.any(|edges| {
            let crossings = edges.iter().filter(|edge| edge.crosses_east_of(point));
            crossings.count() % 2 == 1
                || edges
                    .iter()
                    .any(|edge| edge.is_within(self.tolerance, point))
        })
    }
}

impl Edge {
    fn crosses_east_of(&self, [x, y]: Point) -> bool {
        let [x0, y0] = self.start;
        let [x1, y1] = self.end;
        (y0 > y) != (y1 > y) && x0 + (y - y0) / (y1 - y0) * (x1 - x0) > x
    }

    fn is_within(&self, distance: f64, [x, y]: Point) -> bool {
        let [x0, y0] = self.start;
        let dx = self.end[0] - x0;
        let dy = self.end[1] - y0;
        let along = ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy);
        let share = along.clamp(0.0, 1.0);
        (x0 + share * dx - x).powi(2) + (y0 + share * dy - y).powi(2) <= distance * distance
    }
}

/// The point of a cell that is nearest to another.
fn clamp_into(grid: Grid, cell: Cell, point: Point) -> Point {
    let centre = grid.centre(cell);
    let sides = [grid.cell_width(), grid.cell_height()];
    [0, 1].map(|axis| {
        let reach = (0.5 - INSET) * sides[axis];
        point[axis].clamp(centre[axis] - reach, centre[axis] + reach)
    })
}

/// The distance from a point to a cell.
fn distance_to(grid: Grid, cell: Cell, point: Point) -> f64 {
    let [x, y] = clamp_into(grid, cell, point);
    (x - point[0]).hypot(y - point[1])
}

/// The window's nearest cell among those that are `radius` steps from a cell.
fn nearest_in_ring(window: &Window, (row, col): Cell, radius: usize, point: Point) -> Option<Cell> {
    let mut ring = Vec::new();
    for ring_row in row.saturating_sub(radius)..=row + radius {
        if ring_row.abs_diff(row) == radius {
            ring.extend(
                (col.saturating_sub(radius)..=col + radius).map(|ring_col| (ring_row, ring_col)),
            );
        } else {
            ring.extend(col.checked_sub(radius).map(|ring_col| (ring_row, ring_col)));
            ring.push((ring_row, col + radius));
        }
    }
    ring.retain(|&cell| window.mask().get(cell) == Some(&true));
    closest(window.grid(), ring, point)
}

fn closest(grid: Grid, cells: Vec<Cell>, point: Point) -> Option<Cell> {
    let cells = cells.into_iter();
    cells.min_by(|&a, &b| distance_to(grid, a, point).total_cmp(&distance_to(grid, b, point)))
}

fn nearest_cell(window: &Window, cell: Cell) -> Cell {
    let centre = window.grid().centre(cell);
    let found = |radius| nearest_in_ring(window, cell, radius, centre);
    let first = (1..)
        .find(|&radius| found(radius).is_some())
        .expect("a window has a cell");
    // The rings are squares, so a later one's side may be nearer than this one's corner.
    let candidates = (first..=first + first / 2).filter_map(found).collect();
    closest(window.grid(), candidates, centre).expect("the first ring has a cell")
}
