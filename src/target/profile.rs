//! How a layer's density varies across it.

use rand_chacha::ChaCha20Rng;

use crate::numeric::random::{CategoricalSampler, normal_pair, uniform};
use crate::space::{Extent, Point, Raster, Span};

#[derive(Debug, Clone)]
pub(super) enum Profile {
    Flat,
    /// 1 at the centre. Along the line at a height `dy` above the centre, the peak is `slant * dy` to the east and
    /// the standard deviation is `sigma[0]`. `sigma[1]` is the standard deviation of y.
    Gaussian {
        centre: Point,
        sigma: [f64; 2],
        slant: f64,
    },
    /// 0 at `from`, rising by `gradient` until it is 1.
    Ramp {
        from: Point,
        gradient: [f64; 2],
    },
    /// Values that are not negative, and the lottery over them.
    Raster(Raster, CategoricalSampler),
}

fn uniform_in(bounds: Extent, generator: &mut ChaCha20Rng) -> Point {
    [
        bounds.west() + bounds.width() * uniform(generator),
        bounds.south() + bounds.height() * uniform(generator),
    ]
}

impl Profile {
    /// The mass of an envelope that lies above the profile everywhere in `bounds`.
    pub fn envelope_mass(&self, bounds: Extent) -> f64 {
        match self {
            Self::Flat | Self::Ramp { .. } => bounds.area(),
            Self::Gaussian { sigma, .. } => {
                (std::f64::consts::TAU * sigma[0] * sigma[1]).min(bounds.area())
            }
            Self::Raster(raster, lottery) => lottery.total() * raster.grid().cell_area(),
        }
    }

    /// Draws a point from the envelope, and keeps it with the chance profile / envelope.
    pub fn propose(&self, bounds: Extent, generator: &mut ChaCha20Rng) -> Option<Point> {
        match self {
            Self::Flat => Some(uniform_in(bounds, generator)),
            Self::Ramp { from, gradient } => {
                let [x, y] = uniform_in(bounds, generator);
                (uniform(generator) < (x - from[0]) * gradient[0] + (y - from[1]) * gradient[1])
                    .then_some([x, y])
            }
            Self::Gaussian {
                centre,
                sigma,
                slant,
            } if self.envelope_mass(bounds) < bounds.area() => {
                let [across, up] = normal_pair(generator);
                Some([
                    centre[0] + slant * sigma[1] * up + sigma[0] * across,
                    centre[1] + sigma[1] * up,
                ])
            }
            Self::Gaussian {
                centre,
                sigma,
                slant,
            } => {
                let [x, y] = uniform_in(bounds, generator);
                let (across, up) = (
                    (x - centre[0] - slant * (y - centre[1])) / sigma[0],
                    (y - centre[1]) / sigma[1],
                );
                (uniform(generator) < libm::exp(-0.5 * (across * across + up * up)))
                    .then_some([x, y])
            }
            Self::Raster(raster, lottery) => {
                let (grid, index) = (raster.grid(), lottery.draw(generator));
                let (row, col) = ((index / grid.cols()) as f64, (index % grid.cols()) as f64);
                Some(grid.position(row + uniform(generator), col + uniform(generator)))
            }
        }
    }

    /// The exact integral along a stretch of the horizontal line at `y`.
    pub fn integral(&self, [west, east]: Span, y: f64) -> f64 {
        match self {
            Self::Flat => east - west,
            Self::Gaussian {
                centre,
                sigma,
                slant,
            } => {
                let (up, peak) = (
                    (y - centre[1]) / sigma[1],
                    centre[0] + slant * (y - centre[1]),
                );
                let below = |x: f64| libm::erf((x - peak) / (sigma[0] * std::f64::consts::SQRT_2));
                libm::exp(-0.5 * up * up)
                    * sigma[0]
                    * std::f64::consts::FRAC_PI_2.sqrt()
                    * (below(east) - below(west)).max(0.0)
            }
            Self::Ramp { from, gradient } => {
                let [a, b] =
                    [west, east].map(|x| (x - from[0]) * gradient[0] + (y - from[1]) * gradient[1]);
                let area_under = |t: f64| t.clamp(0.0, 1.0).powi(2) / 2.0 + (t - 1.0).max(0.0);
                let mean = if (b - a).abs() < 1e-6 {
                    a.midpoint(b).clamp(0.0, 1.0)
                } else {
                    (area_under(b) - area_under(a)) / (b - a)
                };
                (east - west) * mean
            }
            Self::Raster(raster, _) => {
                let grid = raster.grid();
                let Some((row, _)) = grid.cell_of([grid.extent().west(), y]) else {
                    return 0.0;
                };
                grid.pieces([west, east])
                    .map(|(col, [west, east])| raster.values()[(row, col)] * (east - west))
                    .sum()
            }
        }
    }

    /// Heights between which the profile changes gently.
    pub fn corner_heights(&self) -> Vec<f64> {
        match self {
            Self::Flat => Vec::new(),
            Self::Gaussian { centre, sigma, .. } => (-24..=24)
                .map(|step| centre[1] + f64::from(step) * sigma[1] / 4.0)
                .collect(),
            Self::Ramp {
                from,
                gradient: [x, y],
            } => vec![from[1], from[1] + y / (x * x + y * y)],
            Self::Raster(raster, _) => (0..=raster.grid().rows())
                .map(|row| raster.grid().position(row as f64, 0.0)[1])
                .collect(),
        }
    }
}
