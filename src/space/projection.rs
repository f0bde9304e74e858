//! Choosing a projection for points in degrees, and measuring how much one distorts areas.

use nalgebra::Vector3;

use super::{Crs, Point};
use crate::error::{Result, require};

/// The mean radius, in metres.
const EARTH_RADIUS: f64 = 6_371_000.0;
/// The side in metres of the square on which distortion is measured. It is small enough to be flat.
const PROBE_SIDE: f64 = 100.0;
/// Within this many degrees of a UTM zone's meridian, at the equator, areas are true to about 1%.
const UTM_REACH: f64 = 6.0;
/// UTM is not defined south of this many degrees. The same limit serves in the north.
const UTM_LATITUDE_LIMIT: f64 = 80.0;
const UTM_ZONES: u32 = 60;
/// In degrees of longitude.
const UTM_ZONE_WIDTH: f64 = 6.0;
/// The EPSG code of a northern UTM zone on WGS 84 is this plus the zone's number.
const UTM_NORTH_BASE: u32 = 32600;
/// The same for a southern zone.
const UTM_SOUTH_BASE: u32 = 32700;
/// The farthest that a point may be from the centre of an equal-area map, in degrees. Shapes are
/// then up to twice as long one way as the other.
const FARTHEST: f64 = 90.0;

/// How a projection shows the ground at one place.
pub(crate) struct Distortion {
    pub latitude: f64,
    /// How many times too large areas are shown.
    pub area_scale: f64,
}

impl Crs {
    /// The distortion at a point of a projected system.
    pub(crate) fn distortion(&self, [x, y]: Point) -> Option<Distortion> {
        let degrees = Self::lon_lat();
        let side = PROBE_SIDE / self.metres_per_unit();
        let here = self.convert([x, y], &degrees)?;
        let east = self.convert([x + side, y], &degrees)?;
        let north = self.convert([x, y + side], &degrees)?;

        let eastward = position_on_globe(east) - position_on_globe(here);
        let northward = position_on_globe(north) - position_on_globe(here);
        let ground_area = eastward.cross(&northward).norm();
        let [_, latitude] = here;
        Some(Distortion {
            latitude,
            area_scale: PROBE_SIDE * PROBE_SIDE / ground_area,
        })
    }

    /// The UTM zone of some longitudes and latitudes, or an equal-area projection on them if they
    /// outgrow it.
    pub(crate) fn local(points: &[Point]) -> Result<Self> {
        let centre = spherical_mean(points);
        let [longitude, latitude] = centre;
        let zone = UtmZone::holding(longitude);
        if points.iter().all(|&point| zone.serves(point)) {
            return Self::from_code(zone.code(latitude));
        }

        let least_cosine = libm::cos(FARTHEST.to_radians());
        require!(
            points
                .iter()
                .all(|&point| cosine_between(point, centre) > least_cosine),
            advising["crs"],
            "the points spread over more than half the globe, where no flat map keeps neighbours \
             near; fit one region at a time, or name an equal-area system as `crs`"
        );
        // A centre in tenths of a degree keeps the system's name short.
        Self::equal_area(centre.map(|degrees| (10.0 * degrees).round() / 10.0))
    }

    /// Lambert's azimuthal equal-area projection about a place.
    fn equal_area([longitude, latitude]: Point) -> Result<Self> {
        format!("+proj=laea +lat_0={latitude} +lon_0={longitude} +datum=WGS84 +units=m").parse()
    }
}

/// A zone of the Universal Transverse Mercator system.
struct UtmZone {
    /// From 1, eastwards from the antimeridian.
    number: u32,
}

impl UtmZone {
    fn holding(longitude: f64) -> Self {
        let zones_to_the_west = ((longitude + 180.0) / UTM_ZONE_WIDTH) as u32;
        Self {
            number: zones_to_the_west.min(UTM_ZONES - 1) + 1,
        }
    }

    /// The longitude of its middle.
    fn meridian(&self) -> f64 {
        UTM_ZONE_WIDTH * (f64::from(self.number) - 0.5) - 180.0
    }

    /// Whether a place is near enough to the meridian, and far enough from the poles.
    fn serves(&self, [longitude, latitude]: Point) -> bool {
        let [towards_meridian, sideways, _] = unit_vector([longitude - self.meridian(), latitude]);
        towards_meridian > 0.0
            && sideways.abs() < libm::sin(UTM_REACH.to_radians())
            && latitude.abs() < UTM_LATITUDE_LIMIT
    }

    /// Its EPSG code in the hemisphere of this latitude.
    fn code(&self, latitude: f64) -> u32 {
        if latitude >= 0.0 {
            UTM_NORTH_BASE + self.number
        } else {
            UTM_SOUTH_BASE + self.number
        }
    }
}

/// The direction of a place from the earth's centre: x is to longitude 0, y to 90 east, z to north.
fn unit_vector([longitude, latitude]: Point) -> [f64; 3] {
    let (sin_longitude, cos_longitude) = libm::sincos(longitude.to_radians());
    let (sin_latitude, cos_latitude) = libm::sincos(latitude.to_radians());
    [
        cos_latitude * cos_longitude,
        cos_latitude * sin_longitude,
        sin_latitude,
    ]
}

/// In metres from the centre of a spherical earth.
pub(super) fn position_on_globe(place: Point) -> Vector3<f64> {
    EARTH_RADIUS * Vector3::from(unit_vector(place))
}

/// The cosine of the angle between two places, seen from the earth's centre.
fn cosine_between(first: Point, second: Point) -> f64 {
    let pairs = unit_vector(first).into_iter().zip(unit_vector(second));
    pairs.map(|(a, b)| a * b).sum()
}

/// The place in the mean direction of these. Unlike a mean of longitudes, it is right across the
/// antimeridian.
fn spherical_mean(places: &[Point]) -> Point {
    let mut sum = Vector3::zeros();
    for &place in places {
        sum += Vector3::from(unit_vector(place));
    }
    let longitude = libm::atan2(sum.y, sum.x);
    let latitude = libm::atan2(sum.z, libm::hypot(sum.x, sum.y));
    [longitude.to_degrees(), latitude.to_degrees()]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn local_code(points: &[Point]) -> Option<u16> {
        Crs::local(points).unwrap().code()
    }

    #[test]
    fn a_utm_zone_is_chosen_only_within_its_reach() {
        assert_eq!(local_code(&[[-2.9, 1.0], [8.9, 1.0]]), Some(32631));
        assert_eq!(local_code(&[[-3.1, 1.0], [9.1, 1.0]]), None);
        assert_eq!(local_code(&[[179.0, -17.0], [-179.5, -17.0]]), Some(32760));
        assert_eq!(local_code(&[[15.0, 81.0]]), None);
    }

    #[test]
    fn mercator_shows_areas_four_times_too_large_at_sixty_degrees() {
        let mercator = Crs::from_code(3857).unwrap();
        let point = Crs::lon_lat().convert([10.0, 60.0], &mercator).unwrap();
        let distortion = mercator.distortion(point).unwrap();
        assert!((distortion.latitude - 60.0).abs() < 1e-6);
        assert!((distortion.area_scale - 4.0).abs() < 0.02);
    }
}
