//! An axis-aligned rectangle.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Point;
use crate::error::{Error, Result, require};

/// The least and the greatest length. Between them, areas and densities can be squared without
/// leaving the range of doubles.
const MIN_LENGTH: f64 = 1e-50;
pub(super) const MAX_LENGTH: f64 = 1e50;
/// The greatest latitude, with room for the rounding in a global raster's edges.
const MAX_LATITUDE: f64 = 90.001;

/// A rectangle of positive area, written `[west, south, east, north]`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>", into = "[f64; 4]")]
pub struct Extent {
    west: f64,
    south: f64,
    east: f64,
    north: f64,
}

impl Extent {
    /// The unit square.
    pub const UNIT: Self = Self {
        west: 0.0,
        south: 0.0,
        east: 1.0,
        north: 1.0,
    };

    /// Fails unless `west < east` and `south < north`, with sides from 1e-50 to 1e50.
    pub fn new(west: f64, south: f64, east: f64, north: f64) -> Result<Self> {
        let extent = Self {
            west,
            south,
            east,
            north,
        };
        require!(
            west < east && south < north,
            "the extent {extent} is empty; give west, south, east, north, with west < east and \
             south < north"
        );
        let lengths = MIN_LENGTH..=MAX_LENGTH;
        require!(
            lengths.contains(&extent.width()) && lengths.contains(&extent.height()),
            "the sides of an extent must be from {MIN_LENGTH:e} to {MAX_LENGTH:e}; rescale the \
             coordinates"
        );
        Ok(extent)
    }

    /// The smallest extent that holds the points. Fails if it would have no area.
    pub(crate) fn around(points: impl IntoIterator<Item = Point>) -> Result<Self> {
        let [west, south, east, north] = bounds(points);
        Self::new(west, south, east, north)
    }

    /// The least x.
    pub fn west(&self) -> f64 {
        self.west
    }

    /// The least y.
    pub fn south(&self) -> f64 {
        self.south
    }

    /// The greatest x.
    pub fn east(&self) -> f64 {
        self.east
    }

    /// The greatest y.
    pub fn north(&self) -> f64 {
        self.north
    }

    /// The length along x.
    pub fn width(&self) -> f64 {
        self.east - self.west
    }

    /// The length along y.
    pub fn height(&self) -> f64 {
        self.north - self.south
    }

    /// Width times height.
    pub fn area(&self) -> f64 {
        self.width() * self.height()
    }

    /// Whether the point lies inside or on any edge.
    pub fn contains(&self, [x, y]: Point) -> bool {
        (self.west..=self.east).contains(&x) && (self.south..=self.north).contains(&y)
    }

    /// The part that both extents cover, if it has any area.
    pub(crate) fn overlap(&self, other: &Self) -> Option<Self> {
        let west = self.west.max(other.west);
        let south = self.south.max(other.south);
        let east = self.east.min(other.east);
        let north = self.north.min(other.north);
        Self::new(west, south, east, north).ok()
    }

    /// Whether it lies in the ranges of longitude and latitude.
    pub(crate) fn could_be_degrees(&self) -> bool {
        self.corners()
            .iter()
            .all(|[x, y]| x.abs() <= 360.0 && y.abs() <= MAX_LATITUDE)
    }

    /// The corners, anticlockwise from the south-west.
    pub(crate) fn corners(&self) -> [Point; 4] {
        [
            [self.west, self.south],
            [self.east, self.south],
            [self.east, self.north],
            [self.west, self.north],
        ]
    }
}

/// West, south, east and north of the points, which may enclose no area.
pub(super) fn bounds(points: impl IntoIterator<Item = Point>) -> [f64; 4] {
    let mut west = f64::INFINITY;
    let mut south = f64::INFINITY;
    let mut east = f64::NEG_INFINITY;
    let mut north = f64::NEG_INFINITY;
    for [x, y] in points {
        west = west.min(x);
        south = south.min(y);
        east = east.max(x);
        north = north.max(y);
    }
    [west, south, east, north]
}

impl TryFrom<Vec<f64>> for Extent {
    type Error = Error;

    fn try_from(sides: Vec<f64>) -> Result<Self> {
        match sides[..] {
            [west, south, east, north] => Self::new(west, south, east, north),
            _ => Err(Error::input(format!(
                "give four numbers (west, south, east, north), not {}",
                sides.len()
            ))),
        }
    }
}

impl From<Extent> for [f64; 4] {
    fn from(extent: Extent) -> Self {
        [extent.west, extent.south, extent.east, extent.north]
    }
}

impl fmt::Display for Extent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "[{}, {}, {}, {}]",
            self.west, self.south, self.east, self.north
        )
    }
}
