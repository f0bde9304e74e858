//! What a coordinate system is made of, whichever notation it came in.

use super::datum::Datum;
use super::method::Projection;
use crate::error::{Result, require};
use crate::space::Point;

/// Units are the same if they differ by less than this share. The two feet differ by 2e-6.
const SAME_UNIT: f64 = 1e-8;
/// Prime meridians are the same if they differ by less than this many degrees: about 1 cm.
const SAME_MERIDIAN: f64 = 1e-7;

/// The directions in which a system's two coordinates grow.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Axes {
    /// Whether the first coordinate is the one along the meridian.
    pub is_swapped: bool,
    pub is_west: bool,
    pub is_south: bool,
}

impl Axes {
    pub const EAST_NORTH: Self = Self {
        is_swapped: false,
        is_west: false,
        is_south: false,
    };
    /// As in southern Africa.
    pub const WEST_SOUTH: Self = Self {
        is_swapped: false,
        is_west: true,
        is_south: true,
    };
    /// As in Czechia and Slovakia.
    pub const SOUTH_WEST: Self = Self {
        is_swapped: true,
        ..Self::WEST_SOUTH
    };

    /// From the first letters of two directions. Files put east before north whichever the system
    /// lists first, and GDAL and PROJ keep any other order. `None` unless they are at right angles.
    pub fn from_letters(first: char, second: char) -> Option<Self> {
        let (across, along) = match (first, second) {
            ('n', 'e') => return Some(Self::EAST_NORTH),
            ('e' | 'w', 'n' | 's') => (first, second),
            ('n' | 's', 'e' | 'w') => (second, first),
            _ => return None,
        };
        Some(Self {
            is_swapped: along == first,
            is_west: across == 'w',
            is_south: along == 's',
        })
    }

    pub fn directions(self) -> [&'static str; 2] {
        let across = if self.is_west { "west" } else { "east" };
        let along = if self.is_south { "south" } else { "north" };
        self.in_order([across, along])
    }

    pub fn to_east_north(self, point: Point) -> Point {
        self.signed(self.in_order(point))
    }

    pub fn to_own(self, east_north: Point) -> Point {
        self.in_order(self.signed(east_north))
    }

    fn in_order<T>(self, [first, second]: [T; 2]) -> [T; 2] {
        if self.is_swapped {
            [second, first]
        } else {
            [first, second]
        }
    }

    fn signed(self, [x, y]: Point) -> Point {
        [
            if self.is_west { -x } else { x },
            if self.is_south { -y } else { y },
        ]
    }
}

/// A horizontal coordinate system.
#[derive(Debug, Clone)]
pub(crate) struct Definition {
    /// Empty if it has none.
    pub name: String,
    pub datum: Datum,
    /// `None` for longitude and latitude.
    pub(super) projection: Option<Projection>,
    /// The size of its unit: in metres if it is projected, and otherwise in degrees.
    pub unit: f64,
    pub(super) axes: Axes,
}

impl Definition {
    /// Longitude and latitude in degrees.
    pub fn geographic(datum: Datum) -> Self {
        Self {
            name: String::new(),
            datum,
            projection: None,
            unit: 1.0,
            axes: Axes::EAST_NORTH,
        }
    }

    /// A projection in metres. Some dialects turn the axes by the method or its parameters.
    pub fn projected(datum: Datum, mut projection: Projection) -> Result<Self> {
        let mut axes = Axes::EAST_NORTH;
        let is_turned = projection.method == "tmerc" && projection.get("k") < 0.0;
        if projection.flags.remove("south_west") || is_turned {
            projection.set("k", projection.get("k").abs());
            axes = Axes::WEST_SOUTH;
            for key in ["x_0", "y_0"] {
                projection.set(key, 0.0 - projection.get(key));
            }
        }
        if projection.method.ends_with("krovak") {
            axes = take_krovak_axes(&mut projection)?;
        }
        Ok(Self {
            projection: Some(projection),
            axes,
            ..Self::geographic(datum)
        })
    }

    /// Whether all but the datums are the same, as far as files round their numbers.
    pub(super) fn projects_like(&self, other: &Self) -> bool {
        let is_same_projection = match (&self.projection, &other.projection) {
            (Some(own), Some(others)) => own.matches(others),
            (None, None) => true,
            _ => false,
        };
        is_same_projection
            && self.axes == other.axes
            && (self.unit / other.unit - 1.0).abs() < SAME_UNIT
            && self.datum.ellipsoid.matches(other.datum.ellipsoid)
            && (self.datum.prime_meridian - other.datum.prime_meridian).abs() < SAME_MERIDIAN
    }

    /// Version 1 of well-known text often leaves out axes that run south, and cannot say that a
    /// projection is of the sphere. Both are taken from the system that the text cites or names.
    pub(super) fn adopt_what_is_unsaid(&mut self, cited: &Self) {
        let mut completed = self.clone();
        if cited.axes.is_south {
            completed.axes = cited.axes;
        }
        if let (Some(own), Some(cited)) = (&mut completed.projection, &cited.projection) {
            own.flags.extend(cited.flags.get("R_A").cloned());
        }
        if completed.projects_like(cited) {
            *self = completed;
        }
    }

    /// Whether both give each place the same coordinates.
    pub(super) fn matches(&self, other: &Self) -> bool {
        self.datum.code == other.datum.code
            && self.datum.stated_shift == other.datum.stated_shift
            && self.projects_like(other)
    }
}

/// ESRI tells Krovak's two orientations apart by a mirror and a rotation. The cone is always the
/// same one.
fn take_krovak_axes(projection: &mut Projection) -> Result<Axes> {
    const CONE: [(&str, f64); 2] = [("alpha", 30.288_139_7), ("lat_1", 78.5)];
    for (key, usual) in CONE {
        let value = projection.take(key).unwrap_or(usual);
        require!(
            (value - usual).abs() < 1e-6,
            "Krovak's projection is supported only with its usual cone"
        );
    }
    let turn = ["x_scale", "y_scale", "gamma"].map(|key| projection.take(key));
    if turn == [Some(1.0), Some(1.0), Some(0.0)] || projection.flags.remove("czech") {
        return Ok(if turn[0].is_some() {
            Axes::SOUTH_WEST
        } else {
            Axes::WEST_SOUTH
        });
    }
    require!(
        turn == [None; 3] || turn == [Some(-1.0), Some(1.0), Some(90.0)],
        "its rotation of Krovak's projection is not supported"
    );
    Ok(Axes::EAST_NORTH)
}
