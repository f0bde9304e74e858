//! How a layer's density varies across it.
//!
//! For rejection sampling, each profile has an envelope: a function that is easy to draw from, and
//! that is nowhere below the profile within the layer's bounds.

use rand_chacha::ChaCha20Rng;

use super::gaussian::Gaussian;
use super::ramp::Ramp;
use super::raster::RasterProfile;
use crate::numeric::random::uniform;
use crate::space::{Extent, Point, Span};

#[derive(Debug, Clone)]
pub(super) enum Profile {
    /// 1 everywhere.
    Flat,
    Gaussian(Gaussian),
    Ramp(Ramp),
    Raster(RasterProfile),
}

impl Profile {
    /// The mass of the envelope. A raster is its own envelope, and so is a narrow Gaussian. For the
    /// others it is 1 within `bounds`.
    pub fn envelope_mass(&self, bounds: Extent) -> f64 {
        match self {
            Self::Gaussian(gaussian) if is_narrow(gaussian, bounds) => gaussian.mass(),
            Self::Raster(raster) => raster.mass(),
            Self::Flat | Self::Gaussian(_) | Self::Ramp(_) => bounds.area(),
        }
    }

    /// Draws a point from the envelope, and keeps it with the probability profile / envelope. The
    /// point may lie outside `bounds`.
    pub fn propose(&self, bounds: Extent, generator: &mut ChaCha20Rng) -> Option<Point> {
        match self {
            Self::Flat => Some(uniform_in(bounds, generator)),
            Self::Gaussian(gaussian) if is_narrow(gaussian, bounds) => {
                Some(gaussian.draw(generator))
            }
            Self::Gaussian(gaussian) => {
                let point = uniform_in(bounds, generator);
                (uniform(generator) < gaussian.value(point)).then_some(point)
            }
            Self::Ramp(ramp) => {
                let point = uniform_in(bounds, generator);
                (uniform(generator) < ramp.unclamped(point)).then_some(point)
            }
            Self::Raster(raster) => Some(raster.draw(generator)),
        }
    }

    /// The exact integral along a span of the horizontal line at `y`.
    pub fn integral(&self, span: Span, y: f64) -> f64 {
        let [west, east] = span;
        match self {
            Self::Flat => east - west,
            Self::Gaussian(gaussian) => gaussian.integral(span, y),
            Self::Ramp(ramp) => ramp.integral(span, y),
            Self::Raster(raster) => raster.integral(span, y),
        }
    }

    /// Values of y between which the profile changes gently enough for quadrature.
    pub fn breakpoints(&self) -> Vec<f64> {
        match self {
            Self::Flat => Vec::new(),
            Self::Gaussian(gaussian) => gaussian.breakpoints(),
            Self::Ramp(ramp) => ramp.breakpoints(),
            Self::Raster(raster) => raster.breakpoints(),
        }
    }
}

/// Whether the whole Gaussian has less mass than a flat envelope, and so wastes fewer draws.
fn is_narrow(gaussian: &Gaussian, bounds: Extent) -> bool {
    gaussian.mass() < bounds.area()
}

fn uniform_in(bounds: Extent, generator: &mut ChaCha20Rng) -> Point {
    let x = bounds.west() + bounds.width() * uniform(generator);
    let y = bounds.south() + bounds.height() * uniform(generator);
    [x, y]
}
