//! Whole-number coordinates, which make the test of whether a point is left of a line exact.
//!
//! Rounded data have many collinear points. In floating point they would fall on either side of an
//! edge by chance, and be miscounted.

use crate::space::{Grid, Point};

/// The grid's longer side has from 10^6 to 10^7 steps. That is finer than most data, and keeps
/// cross products below 2^53, where they are exact in `f64` as well as in `i64`.
const DIGITS: f64 = 6.0;
/// Keeps a side that is a power of ten from counting as just below it, after rounding.
const LOGARITHM_TOLERANCE: f64 = 1e-9;

/// A place on the lattice, or the vector between two.
pub(crate) type Site = [i64; 2];

pub(super) fn minus([ax, ay]: Site, [bx, by]: Site) -> Site {
    [ax - bx, ay - by]
}

/// Positive if `b` points to the left of `a`, and 0 if they are parallel.
pub(super) fn cross([ax, ay]: Site, [bx, by]: Site) -> i64 {
    ax * by - ay * bx
}

pub(super) fn dot([ax, ay]: Site, [bx, by]: Site) -> i64 {
    ax * bx + ay * by
}

/// Each item of a closed ring with the next, and the last with the first.
pub(crate) fn ring_edges<T: Copy>(ring: &[T]) -> impl Iterator<Item = (T, T)> {
    let following = ring.iter().cycle().skip(1);
    ring.iter().copied().zip(following.copied())
}

/// Converts between a grid's coordinates, sites, and the unit domain. The *unit domain* is the
/// plane scaled so that the window has area 1, and cells are square unless given another aspect.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lattice {
    x: Axis,
    y: Axis,
}

#[derive(Debug, Clone, Copy)]
struct Axis {
    origin: f64,
    /// A power of ten, so that data rounded to a few decimals lie exactly on the lattice.
    step: f64,
    /// The length of a step in the unit domain.
    unit_step: f64,
}

impl Axis {
    fn new(start: f64, cell_length: f64, grid: Grid, window_cells: usize) -> Self {
        let longer_side = cell_length * grid.cols().max(grid.rows()) as f64;
        let exponent = (libm::log10(longer_side) + LOGARITHM_TOLERANCE).floor();
        let step = libm::exp10(exponent - DIGITS);
        Self {
            origin: (start / step).round() * step,
            step,
            unit_step: step / cell_length / (window_cells as f64).sqrt(),
        }
    }

    fn snap(&self, coordinate: f64) -> i64 {
        ((coordinate - self.origin) / self.step).round() as i64
    }

    fn coordinate(&self, steps: i64) -> f64 {
        self.origin + steps as f64 * self.step
    }
}

impl Lattice {
    /// The lattice for a window that holds `window_cells` of the grid's cells.
    pub fn new(grid: Grid, window_cells: usize) -> Self {
        let extent = grid.extent();
        Self {
            x: Axis::new(extent.west(), grid.cell_width(), grid, window_cells),
            y: Axis::new(extent.south(), grid.cell_height(), grid, window_cells),
        }
    }

    /// The same lattice, with a unit domain whose cells are `aspect` times as high as wide.
    pub fn with_cell_aspect(mut self, aspect: f64) -> Self {
        self.x.unit_step /= aspect.sqrt();
        self.y.unit_step *= aspect.sqrt();
        self
    }

    /// The site nearest to a point in the grid's coordinates.
    pub fn snap(&self, [x, y]: Point) -> Site {
        [self.x.snap(x), self.y.snap(y)]
    }

    /// A site in the grid's coordinates.
    pub fn point(&self, [x, y]: Site) -> Point {
        [self.x.coordinate(x), self.y.coordinate(y)]
    }

    /// A vector between sites, in the unit domain.
    pub fn in_unit_domain(&self, [x, y]: Site) -> Point {
        [x as f64 * self.x.unit_step, y as f64 * self.y.unit_step]
    }

    /// The distance between two sites, in the unit domain.
    pub fn distance(&self, a: Site, b: Site) -> f64 {
        let [x, y] = self.in_unit_domain(minus(a, b));
        (x * x + y * y).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::Extent;

    fn lattice() -> Lattice {
        let extent = Extent::new(-3.0, 10.0, 5.0, 14.0).unwrap();
        Lattice::new(Grid::new(extent, 16, 8).unwrap(), 64)
    }

    #[test]
    fn points_with_six_decimals_lie_on_the_lattice() {
        let site = lattice().snap([-2.999_999, 12.345_678]);
        assert_eq!(site, [1, 2_345_678]);
        let [x, y] = lattice().point(site);
        assert!((x + 2.999_999).hypot(y - 12.345_678) < 1e-12);
    }

    #[test]
    fn the_window_has_area_one_in_the_unit_domain() {
        // The window is half of the grid, with an area of 16, so lengths shrink by 4.
        let lattice = lattice();
        let distance = lattice.distance(lattice.snap([0.0, 10.0]), lattice.snap([3.0, 14.0]));
        assert!((distance - 5.0 / 4.0).abs() < 1e-12);
    }
}
