//! Exact geometry round a spine. Coordinates are whole numbers, so collinear points are exactly collinear.

use std::cmp::Ordering;
use std::f64::consts::{PI, TAU};

use crate::space::{Grid, Point};

/// A place on the lattice. Cross products of differences are exact in both `i64` and `f64`.
pub(crate) type Site = [i64; 2];

pub(super) fn minus(a: Site, b: Site) -> Site {
    [a[0] - b[0], a[1] - b[1]]
}

pub(super) fn cross(a: Site, b: Site) -> i64 {
    a[0] * b[1] - a[1] * b[0]
}

pub(super) fn dot(a: Site, b: Site) -> i64 {
    a[0] * b[0] + a[1] * b[1]
}

/// Snaps points to a million or more steps along a grid. A step is a power of ten, so rounded data stay as they are.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lattice {
    origin: Point,
    step: [f64; 2],
    /// The length of a step along each axis, where cells are square and the domain has area 1.
    scale: [f64; 2],
}

impl Lattice {
    /// For a domain that is `cells` of the grid's cells.
    pub fn new(grid: Grid, cells: usize) -> Self {
        let (extent, cell) = (grid.extent(), [grid.cell_width(), grid.cell_height()]);
        let step = cell.map(|cell| {
            libm::exp10(
                (libm::log10(cell * grid.cols().max(grid.rows()) as f64) + 1e-9).floor() - 6.0,
            )
        });
        let origin = [
            (extent.west() / step[0]).round() * step[0],
            (extent.south() / step[1]).round() * step[1],
        ];
        Self {
            origin,
            step,
            scale: [0, 1].map(|axis| step[axis] / cell[axis] / (cells as f64).sqrt()),
        }
    }

    pub fn snap(&self, point: Point) -> Site {
        [0, 1].map(|axis| ((point[axis] - self.origin[axis]) / self.step[axis]).round() as i64)
    }

    pub fn point(&self, site: Site) -> Point {
        [0, 1].map(|axis| self.origin[axis] + site[axis] as f64 * self.step[axis])
    }

    /// A site, or a difference of two, in the domain of area 1.
    pub fn measure(&self, site: Site) -> Point {
        [0, 1].map(|axis| site[axis] as f64 * self.scale[axis])
    }

    pub fn distance(&self, a: Site, b: Site) -> f64 {
        let [x, y] = self.measure(minus(a, b));
        (x * x + y * y).sqrt()
    }
}

/// A segment. A centre is one whose ends are the same.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Spine(pub Site, pub Site);

impl Spine {
    /// The direction from the spine's nearest point to a site, which is zero on the spine.
    pub(super) fn outward(&self, site: Site) -> Site {
        let (along, from_start) = (minus(self.1, self.0), minus(site, self.0));
        match dot(along, from_start) {
            progress if progress < 0 || along == [0, 0] => from_start,
            progress if progress > dot(along, along) => minus(site, self.1),
            _ => [-along[1], along[0]].map(|part| part * cross(along, from_start).signum()),
        }
    }

    /// Positive for a site on the left of the spine's line, and negative on its right.
    pub fn side(&self, site: Site) -> i64 {
        cross(minus(self.1, self.0), minus(site, self.0))
    }

    /// Whether a centre lies strictly inside the hull of some sites, so that no gap between their rays reaches pi.
    pub fn is_surrounded(centre: Site, sites: &[Site]) -> bool {
        let mut rays: Vec<Site> = sites
            .iter()
            .map(|&site| minus(site, centre))
            .filter(|&ray| ray != [0, 0])
            .collect();
        rays.sort_by(|&a, &b| Self::order((a, a), (b, b)));
        rays.dedup_by(|a, b| Self::order((*a, *a), (*b, *b)).is_eq());
        rays.len() >= 3
            && rays
                .iter()
                .zip(rays.iter().cycle().skip(1))
                .all(|(&a, &b)| cross(a, b) > 0)
    }

    /// Anticlockwise order of sites, each with its outward direction. Sites on one ray are equal.
    pub(super) fn order((a, out_a): (Site, Site), (b, out_b): (Site, Site)) -> Ordering {
        let is_below = |[x, y]: Site| y < 0 || (y == 0 && x < 0);
        (is_below(out_a).cmp(&is_below(out_b)))
            .then(0.cmp(&cross(out_a, out_b)))
            .then(0.cmp(&cross(out_a, minus(b, a))))
    }

    /// The spine's length, and a site's place along it and to its left, in the domain of area 1.
    fn frame(&self, site: Site, lattice: &Lattice) -> [f64; 3] {
        let ([dx, dy], [x, y]) = (
            lattice.measure(minus(self.1, self.0)),
            lattice.measure(minus(site, self.0)),
        );
        let length = lattice.distance(self.0, self.1);
        if length == 0.0 {
            [0.0, x, y]
        } else {
            [
                length,
                (x * dx + y * dy) / length,
                (y * dx - x * dy) / length,
            ]
        }
    }

    pub fn distance(&self, site: Site, lattice: &Lattice) -> f64 {
        let [length, along, left] = self.frame(site, lattice);
        libm::hypot(along - along.clamp(0.0, length), left)
    }

    /// How far round the spine a site is, from 0 to 2 pi. Round a centre it is the angle. Round a segment of length
    /// L it is measured on a track at the distance L / 4.
    pub(super) fn phase(&self, site: Site, lattice: &Lattice) -> f64 {
        let [length, along, left] = self.frame(site, lattice);
        let foot = along.clamp(0.0, length);
        let rotation = libm::atan2(along - foot, -left).rem_euclid(TAU);
        if length == 0.0 {
            return rotation;
        }
        let travel = if rotation < PI {
            foot
        } else {
            2.0 * length - foot
        };
        (rotation / 4.0 + travel / length) / (0.25 + 1.0 / PI)
    }
}
