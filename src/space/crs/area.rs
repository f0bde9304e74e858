//! The area that a shift of datum is meant for.

use crate::space::Point;

/// A box of longitudes and latitudes, in degrees. It may cross the antimeridian.
#[derive(Debug, Clone, Copy)]
pub(super) struct Area {
    pub west: f64,
    pub width: f64,
    pub south: f64,
    pub north: f64,
}

impl Area {
    pub const WORLD: Self = Self {
        west: -180.0,
        width: 360.0,
        south: -90.0,
        north: 90.0,
    };

    pub fn of(area: &proj_core::AreaOfUse) -> Self {
        let width = area.east - area.west;
        Self {
            west: area.west,
            width: if width < 0.0 { width + 360.0 } else { width },
            south: area.south,
            north: area.north,
        }
    }

    fn east_of_edge(self, longitude: f64) -> f64 {
        let difference = longitude - self.west;
        if (0.0..360.0).contains(&difference) {
            difference
        } else {
            difference.rem_euclid(360.0)
        }
    }

    pub fn contains(self, [longitude, latitude]: Point) -> bool {
        (self.south..=self.north).contains(&latitude) && self.east_of_edge(longitude) <= self.width
    }

    /// How many degrees a place lies outside it.
    pub fn distance(self, [longitude, latitude]: Point) -> f64 {
        let east = self.east_of_edge(longitude);
        let across = (east - self.width).min(360.0 - east);
        let along = (self.south - latitude).max(latitude - self.north);
        across.max(along).max(0.0)
    }

    pub fn size(self) -> f64 {
        let sine = |degrees: f64| libm::sin(degrees.to_radians());
        self.width * (sine(self.north) - sine(self.south))
    }

    pub fn centre(self) -> Point {
        [
            self.west + self.width / 2.0,
            self.south.midpoint(self.north),
        ]
    }

    pub fn overlap(self, other: Self) -> Option<Self> {
        if self.width >= 360.0 && other.width < 360.0 {
            return other.overlap(self);
        }
        let (west, width) = if other.width >= 360.0 {
            (self.west, self.width)
        } else if self.east_of_edge(other.west) < self.width {
            let rest = self.width - self.east_of_edge(other.west);
            (other.west, other.width.min(rest))
        } else {
            let rest = other.width - other.east_of_edge(self.west);
            (self.west, self.width.min(rest))
        };
        let south = self.south.max(other.south);
        let north = self.north.min(other.north);
        (width > 0.0 && south < north).then_some(Self {
            west,
            width,
            south,
            north,
        })
    }
}
