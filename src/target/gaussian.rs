//! The profile `exp(-(u² + v²) / 2)` of a bivariate normal density, which is 1 at its centre.
//!
//! It is held as the marginal distribution of y and the conditional distribution of x given y. With
//! x and y counted from the centre, `v = y / y_sd` and `u = (x - slope * y) / conditional_sd`.
//! Along a horizontal line only u varies, so the integral there is a difference of error functions.

use std::f64::consts::{FRAC_PI_2, SQRT_2, TAU};

use rand_chacha::ChaCha20Rng;

use crate::numeric::random::normal_pair;
use crate::space::{Point, Span};

/// The quadrature along y takes steps of at most one standard deviation over this, however narrow
/// the Gaussian is beside a cell.
const BREAKPOINTS_PER_SD: i32 = 4;
/// It does so out to this many standard deviations, beyond which lies 2e-9 of the mass.
const BREAKPOINT_REACH: i32 = 6;

#[derive(Debug, Clone)]
pub(super) struct Gaussian {
    centre: Point,
    /// The standard deviation of y.
    y_sd: f64,
    /// The slope of the regression of x on y.
    slope: f64,
    /// The standard deviation of x given y.
    conditional_sd: f64,
}

impl Gaussian {
    /// The Gaussian with the standard deviation `a` along the unit vector `[cos, sin]`, and `b`
    /// across it.
    pub fn new(centre: Point, [a, b]: [f64; 2], [cos, sin]: [f64; 2]) -> Self {
        let y_sd = libm::hypot(a * sin, b * cos);
        let covariance = cos * sin * (a * a - b * b);
        Self {
            centre,
            y_sd,
            slope: covariance / (y_sd * y_sd),
            // The determinant of the covariance matrix is (a b)², and also (conditional_sd y_sd)².
            conditional_sd: a * b / y_sd,
        }
    }

    /// The integral over the whole plane.
    pub fn mass(&self) -> f64 {
        TAU * self.conditional_sd * self.y_sd
    }

    pub fn value(&self, [x, y]: Point) -> f64 {
        let [centre_x, centre_y] = self.centre;
        let u = (x - centre_x - self.slope * (y - centre_y)) / self.conditional_sd;
        let v = (y - centre_y) / self.y_sd;
        libm::exp(-0.5 * (u * u + v * v))
    }

    /// A point from the normal distribution on the whole plane.
    pub fn draw(&self, generator: &mut ChaCha20Rng) -> Point {
        let [centre_x, centre_y] = self.centre;
        let [u, v] = normal_pair(generator);
        [
            centre_x + self.slope * self.y_sd * v + self.conditional_sd * u,
            centre_y + self.y_sd * v,
        ]
    }

    /// The integral along a span of the horizontal line at `y`.
    pub fn integral(&self, span: Span, y: f64) -> f64 {
        let [centre_x, centre_y] = self.centre;
        let v = (y - centre_y) / self.y_sd;
        let conditional_mean = centre_x + self.slope * (y - centre_y);
        let [erf_west, erf_east] =
            span.map(|x| libm::erf((x - conditional_mean) / (self.conditional_sd * SQRT_2)));
        // Rounding must not make the mass of a very short span negative.
        let erf_difference = (erf_east - erf_west).max(0.0);
        libm::exp(-0.5 * v * v) * self.conditional_sd * FRAC_PI_2.sqrt() * erf_difference
    }

    /// Evenly spaced values of y, over all the heights at which there is mass.
    pub fn breakpoints(&self) -> Vec<f64> {
        let [_, centre_y] = self.centre;
        let steps = BREAKPOINT_REACH * BREAKPOINTS_PER_SD;
        (-steps..=steps)
            .map(|step| centre_y + f64::from(step) * self.y_sd / f64::from(BREAKPOINTS_PER_SD))
            .collect()
    }
}
