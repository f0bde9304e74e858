//! The figure of the earth, and coordinates from its centre (EPSG Guidance Note 7-2, section 4.1).

use crate::error::{Result, require};
use crate::space::Point;

/// Two ellipsoids are the same if their axes differ by less than this many metres. Files round
/// those that are defined in feet.
const SAME_AXIS: f64 = 0.1;
/// No planet is flatter than this, and the formulas assume as much.
const MOST_FLATTENING: f64 = 0.2;
/// The codes that EPSG gives to datums.
const DATUM_CODES: std::ops::Range<u32> = 1024..7000;

/// An ellipsoid of revolution.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Ellipsoid {
    /// The equator's radius, in metres.
    pub(super) major: f64,
    pub(super) flattening: f64,
}

impl Ellipsoid {
    pub const WGS84: Self = Self {
        major: 6_378_137.0,
        flattening: 1.0 / 298.257_223_563,
    };

    /// By convention, an inverse flattening of 0 is a sphere.
    pub fn from_inverse_flattening(major: f64, inverse: f64) -> Result<Self> {
        Self::new(major, if inverse == 0.0 { 0.0 } else { 1.0 / inverse })
    }

    pub fn from_axes(major: f64, minor: f64) -> Result<Self> {
        Self::new(major, 1.0 - minor / major)
    }

    /// The ellipsoid with this EPSG code. The registry gives it only by way of a datum on it.
    pub fn from_code(code: u32) -> Option<Self> {
        let is_on_it =
            |&datum: &u32| proj_core::lookup_ellipsoid_code_for_datum(datum) == Some(code);
        let datum = DATUM_CODES.into_iter().find(is_on_it)?;
        Some(proj_core::lookup_datum_epsg(datum)?.ellipsoid().into())
    }

    fn new(major: f64, flattening: f64) -> Result<Self> {
        require!(
            major > 0.0 && major.is_finite() && (0.0..MOST_FLATTENING).contains(&flattening),
            "an ellipsoid cannot have a radius of {major} and a flattening of {flattening}"
        );
        Ok(Self { major, flattening })
    }

    pub(super) fn minor(self) -> f64 {
        self.major * (1.0 - self.flattening)
    }

    pub(super) fn is_sphere(self) -> bool {
        self.flattening == 0.0
    }

    pub(super) fn inverse_flattening(self) -> f64 {
        if self.is_sphere() {
            0.0
        } else {
            1.0 / self.flattening
        }
    }

    pub(super) fn eccentricity_squared(self) -> f64 {
        self.flattening * (2.0 - self.flattening)
    }

    pub(super) fn matches(self, other: Self) -> bool {
        (self.major - other.major).abs() < SAME_AXIS
            && (self.minor() - other.minor()).abs() < SAME_AXIS
    }

    /// The radius of curvature from east to west, at the latitude with this sine.
    pub(super) fn normal_radius(self, sine: f64) -> f64 {
        self.major / (1.0 - self.eccentricity_squared() * sine * sine).sqrt()
    }

    /// The area between the equator and a latitude, for each radian of longitude.
    pub fn area_to_latitude(self, degrees: f64) -> f64 {
        let sine = libm::sin(degrees.to_radians());
        if self.is_sphere() {
            return self.major * self.major * sine;
        }
        let eccentricity = self.eccentricity_squared().sqrt();
        let product = eccentricity * sine;
        let sum = sine / (1.0 - product * product) + libm::atanh(product) / eccentricity;
        self.minor() * self.minor() * sum / 2.0
    }

    /// The position from the earth's centre of a place on the surface, given in radians.
    pub(super) fn geocentric(self, [longitude, latitude]: Point) -> [f64; 3] {
        let (sin_longitude, cos_longitude) = libm::sincos(longitude);
        let (sin_latitude, cos_latitude) = libm::sincos(latitude);
        let radius = self.normal_radius(sin_latitude);
        [
            radius * cos_latitude * cos_longitude,
            radius * cos_latitude * sin_longitude,
            radius * (1.0 - self.eccentricity_squared()) * sin_latitude,
        ]
    }

    /// The place under a position, in radians, by Bowring's formula. Near the surface it is good to
    /// a micrometre.
    pub(super) fn geographic(self, [x, y, z]: [f64; 3]) -> Point {
        let from_axis = (x * x + y * y).sqrt();
        let along = z * self.major;
        let across = from_axis * self.minor();
        let length = (along * along + across * across).sqrt();
        let sine = along / length;
        let cosine = across / length;
        let focal_squared = self.major * self.major * self.eccentricity_squared();
        let rise = z + focal_squared / self.minor() * sine * sine * sine;
        let run = from_axis - focal_squared / self.major * cosine * cosine * cosine;
        [libm::atan2(y, x), libm::atan2(rise, run.max(0.0))]
    }
}

impl From<proj_core::Ellipsoid> for Ellipsoid {
    fn from(ellipsoid: proj_core::Ellipsoid) -> Self {
        Self {
            major: ellipsoid.semi_major_axis(),
            flattening: ellipsoid.flattening(),
        }
    }
}

/// The straight distance in metres between two places in radians.
pub(super) fn metres_between(first: Point, second: Point) -> f64 {
    let [x, y, z] = Ellipsoid::WGS84.geocentric(first);
    let [other_x, other_y, other_z] = Ellipsoid::WGS84.geocentric(second);
    (x - other_x).hypot(y - other_y).hypot(z - other_z)
}
