//! Two projections that the libraries lack: the New Zealand Map Grid (Reilly 1973), and Lambert's
//! near-conformal cone of the Levant (EPSG Guidance Note 7-2). Newton's method inverts both.

use nalgebra::Complex;

use super::ellipsoid::Ellipsoid;
use super::method::Projection;
use crate::space::Point;

/// The series for the isometric latitude, in units of 100,000 seconds of arc from the origin.
const NEW_ZEALAND_LATITUDE: [f64; 10] = [
    0.6399175073,
    -0.1358797613,
    0.063294409,
    -0.02526853,
    0.0117879,
    -0.0055161,
    0.0026906,
    -0.001333,
    0.00067,
    -0.00034,
];
/// The real and imaginary parts of the series that maps it and the longitude to the grid.
const NEW_ZEALAND_PLANE: [Point; 6] = [
    [0.7557853228, 0.0],
    [0.249204646, 0.003371507],
    [-0.001541739, 0.041058560],
    [-0.10162907, 0.01727609],
    [-0.26623489, -0.36249218],
    [-0.6870983, -1.1651967],
];
/// Within the countries that use them, four steps are enough.
const MOST_NEWTON_STEPS: usize = 20;
/// The step of the finite differences, in radians: about 6 m.
const DIFFERENCE: f64 = 1e-6;
/// In metres.
const CONVERGED: f64 = 1e-6;

/// Places are in radians, and points in metres.
pub(super) struct Formula {
    is_new_zealand: bool,
    ellipsoid: Ellipsoid,
    origin: Point,
    false_origin: Point,
    scale: f64,
}

impl Formula {
    pub fn of(projection: &Projection, ellipsoid: Ellipsoid) -> Option<Self> {
        let mut formula = Self {
            is_new_zealand: projection.method == "nzmg",
            ellipsoid,
            origin: ["lon_0", "lat_0"].map(|key| projection.get(key).to_radians()),
            false_origin: ["x_0", "y_0"].map(|key| projection.get(key)),
            scale: projection.get("k"),
        };
        if formula.is_new_zealand {
            // The series hold for this origin alone.
            formula.origin = [173.0, -41.0].map(f64::to_radians);
            formula.false_origin = [2_510_000.0, 6_023_150.0];
        }
        (formula.is_new_zealand || projection.method == "lcca").then_some(formula)
    }

    pub fn project(&self, [longitude, latitude]: Point) -> Point {
        let eastward = libm::remainder(longitude - self.origin[0], std::f64::consts::TAU);
        let [x, y] = if self.is_new_zealand {
            self.new_zealand(eastward, latitude)
        } else {
            self.near_conformal(eastward, latitude)
        };
        [x + self.false_origin[0], y + self.false_origin[1]]
    }

    pub fn unproject(&self, [x, y]: Point) -> Option<Point> {
        let [mut longitude, mut latitude] = self.origin;
        for _ in 0..MOST_NEWTON_STEPS {
            let here = self.project([longitude, latitude]);
            let miss = [x - here[0], y - here[1]];
            if miss[0].hypot(miss[1]) < CONVERGED {
                return Some([longitude, latitude]);
            }
            let slope = |there: Point| [0, 1].map(|axis| (there[axis] - here[axis]) / DIFFERENCE);
            let east = slope(self.project([longitude + DIFFERENCE, latitude]));
            let north = slope(self.project([longitude, latitude + DIFFERENCE]));
            let determinant = east[0] * north[1] - north[0] * east[1];
            longitude += (miss[0] * north[1] - north[0] * miss[1]) / determinant;
            latitude += (east[0] * miss[1] - miss[0] * east[1]) / determinant;
        }
        None
    }

    fn new_zealand(&self, eastward: f64, latitude: f64) -> Point {
        let northward = (latitude - self.origin[1]).to_degrees() * 3600.0 / 1e5;
        let mut isometric = 0.0;
        for coefficient in NEW_ZEALAND_LATITUDE.iter().rev() {
            isometric = (isometric + coefficient) * northward;
        }
        let place = Complex::new(isometric, eastward);
        let mut point = Complex::new(0.0, 0.0);
        for &[real, imaginary] in NEW_ZEALAND_PLANE.iter().rev() {
            point = (point + Complex::new(real, imaginary)) * place;
        }
        [point.im, point.re].map(|part| self.ellipsoid.major * part)
    }

    fn near_conformal(&self, eastward: f64, latitude: f64) -> Point {
        let origin = self.origin[1];
        let sine = libm::sin(origin);
        let normal = self.ellipsoid.normal_radius(sine);
        let meridional = self.meridional_radius(origin);
        // Simpson's rule is good to a millimetre over the few degrees that the projection serves.
        let middle = self.meridional_radius(origin.midpoint(latitude));
        let mean = (meridional + 4.0 * middle + self.meridional_radius(latitude)) / 6.0;
        let arc = mean * (latitude - origin);

        let northward = self.scale * (arc + arc * arc * arc / (6.0 * meridional * normal));
        let to_apex = self.scale * normal / libm::tan(origin);
        let (sin_angle, cos_angle) = libm::sincos(eastward * sine);
        let radius = to_apex - northward;
        [radius * sin_angle, to_apex - radius * cos_angle]
    }

    fn meridional_radius(&self, latitude: f64) -> f64 {
        let normal = self.ellipsoid.normal_radius(libm::sin(latitude));
        let ratio = normal / self.ellipsoid.major;
        (1.0 - self.ellipsoid.eccentricity_squared()) * normal * ratio * ratio
    }
}
