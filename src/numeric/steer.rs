//! Smoothing along edges and not across them.
//!
//! The direction comes from the structure tensor of a guide image, which is the local mean of
//! grad grad^T. With x across and y down, and < > for that mean, let
//!
//! ```text
//! C = <gx^2 - gy^2>,    S = <2 gx gy>,    T = <gx^2 + gy^2>.
//! ```
//!
//! The gradient's main direction has the angle theta with (cos 2 theta, sin 2 theta) along (C, S).
//! The coherence |(C, S)| / T is 1 on a straight edge and 0 at a corner or in noise. Each cell is
//! averaged along a line at right angles to theta, whose length is in proportion to the coherence.

use ndarray::{Array2, Zip};

use super::blur::Blur;

/// The weights at 1 to 4 steps from a cell, whose own weight is 1. They are a Gaussian at steps of
/// half its standard deviation.
const TAPS: [f32; 4] = [0.882, 0.607, 0.325, 0.135];
/// The distance to the last tap, in standard deviations.
const CUTOFF: f64 = 2.0;
/// Keeps the angle defined where the tensor is 0.
const LEAST_ANISOTROPY: f64 = 1e-30;
/// Added to the trace T, so that rounding noise on flat ground has no coherence.
const LEAST_TRACE: f64 = 1e-9;

/// The slopes of a map, for each cell.
pub(super) struct Gradient {
    pub down: Array2<f64>,
    pub across: Array2<f64>,
}

impl Gradient {
    /// Takes central differences. A neighbour that is not `inside` counts as equal to the cell
    /// itself, and a cell that is not has no slope.
    pub fn new(values: &Array2<f64>, inside: &Array2<bool>) -> Self {
        let (rows, cols) = values.dim();
        let map = MaskedMap {
            values: values.as_slice().expect("arrays are in row order"),
            inside: inside.as_slice().expect("arrays are in row order"),
        };
        // At the grid's edge, the cell itself stands in for the missing neighbour.
        let down = Array2::from_shape_fn((rows, cols), |(row, col)| {
            let here = row * cols + col;
            let north = if row > 0 { here - cols } else { here };
            let south = if row + 1 < rows { here + cols } else { here };
            map.central_difference(north, here, south)
        });
        let across = Array2::from_shape_fn((rows, cols), |(row, col)| {
            let here = row * cols + col;
            let west = if col > 0 { here - 1 } else { here };
            let east = if col + 1 < cols { here + 1 } else { here };
            map.central_difference(west, here, east)
        });
        Self { down, across }
    }

    pub fn squared_length(&self, cell: (usize, usize)) -> f64 {
        self.down[cell] * self.down[cell] + self.across[cell] * self.across[cell]
    }

    /// The local mean of a function of the slopes across and down, in that order.
    fn local_mean(&self, neighbourhood: &Blur, function: impl Fn(f64, f64) -> f64) -> Array2<f64> {
        let values = Zip::from(&self.across)
            .and(&self.down)
            .map_collect(|&x, &y| function(x, y));
        neighbourhood.apply_signed(values)
    }
}

/// A map and its window, in row order.
struct MaskedMap<'a> {
    values: &'a [f64],
    inside: &'a [bool],
}

impl MaskedMap<'_> {
    fn central_difference(&self, before: usize, here: usize, after: usize) -> f64 {
        if !self.inside[here] {
            return 0.0;
        }
        let before = if self.inside[before] { before } else { here };
        let after = if self.inside[after] { after } else { here };
        (self.values[after] - self.values[before]) / 2.0
    }
}

/// A vector along an edge, whose length is the coherence.
#[derive(Clone, Copy)]
struct Tangent {
    down: f32,
    across: f32,
}

impl Tangent {
    /// From the C, S and T of the structure tensor.
    fn new(cosine_part: f64, sine_part: f64, trace: f64) -> Self {
        let anisotropy =
            (cosine_part * cosine_part + sine_part * sine_part).sqrt() + LEAST_ANISOTROPY;
        let coherence = (anisotropy / (trace.abs() + LEAST_TRACE)).min(1.0);
        // The half-angle formulas give theta from 2 theta.
        let half_cosine = 0.5 * cosine_part / anisotropy;
        let cos_theta = (0.5 + half_cosine).max(0.0).sqrt();
        let sin_theta = (0.5 - half_cosine).max(0.0).sqrt().copysign(sine_part);
        // The gradient goes cos theta across and sin theta down. The edge is at right angles to it.
        Self {
            down: (coherence * cos_theta) as f32,
            across: (-coherence * sin_theta) as f32,
        }
    }
}

/// The direction of the edges at each cell.
pub(super) struct EdgeDirections {
    tangents: Array2<Tangent>,
}

impl EdgeDirections {
    /// `neighbourhood` takes the local mean in the structure tensor of `guide`.
    pub fn new(guide: &Gradient, neighbourhood: &Blur) -> Self {
        let cosine_part = guide.local_mean(neighbourhood, |x, y| x * x - y * y);
        let sine_part = guide.local_mean(neighbourhood, |x, y| 2.0 * x * y);
        let trace = guide.local_mean(neighbourhood, |x, y| x * x + y * y);
        let tangents = Zip::from(&cosine_part)
            .and(&sine_part)
            .and(&trace)
            .map_collect(|&cosine, &sine, &trace| Tangent::new(cosine, sine, trace));
        Self { tangents }
    }

    /// The Gaussian mean of `rate` along each cell's edge. Its standard deviation is `sigma` cells
    /// times the coherence. `area` is the share of each cell that counts.
    pub fn smooth(&self, rate: &Array2<f64>, area: &Array2<f64>, sigma: f64) -> Array2<f64> {
        let smoother = LineSmoother::new(rate, area, sigma);
        Zip::indexed(&self.tangents)
            .and(area)
            .map_collect(|cell, &tangent, &area| {
                if area == 0.0 {
                    0.0
                } else {
                    smoother.mean_along(cell, tangent)
                }
            })
    }
}

/// A map made ready for means along lines. A margin of empty cells holds the end of every line, so
/// the inner loop has no cases for the grid's edge.
struct LineSmoother {
    /// Each cell's mass and area, side by side, so that one vector holds both for two cells.
    cells: Vec<[f32; 2]>,
    margin: usize,
    /// The length of a row with its margins.
    stride: usize,
    /// The distance between taps at a coherence of 1, in cells.
    tap_spacing: f32,
}

impl LineSmoother {
    fn new(rate: &Array2<f64>, area: &Array2<f64>, sigma: f64) -> Self {
        let (rows, cols) = rate.dim();
        let reach = CUTOFF * sigma;
        // One cell more rounds the reach up, and another is read by the interpolation.
        let margin = reach as usize + 2;
        let stride = cols + 2 * margin;
        let mut cells = vec![[0.0f32; 2]; (rows + 2 * margin) * stride];
        Zip::indexed(rate)
            .and(area)
            .for_each(|(row, col), rate, &area| {
                cells[(row + margin) * stride + col + margin] = [(rate * area) as f32, area as f32];
            });
        Self {
            cells,
            margin,
            stride,
            tap_spacing: reach as f32 / TAPS.len() as f32,
        }
    }

    /// The mass over the area at the taps on both sides of a cell, by bilinear interpolation.
    #[inline(always)]
    fn mean_along(&self, (row, col): (usize, usize), tangent: Tangent) -> f64 {
        let stride = self.stride;
        let centre = (row + self.margin) * stride + col + self.margin;
        let mut sums = [0.0f32; 4];
        for (steps, tap) in (1..).zip(TAPS) {
            let down = self.offset(tangent.down, steps);
            let across = self.offset(tangent.across, steps);

            // The tap ahead lies among four cells, of which `ahead` is the north-western one. The
            // tap behind mirrors it, so its four cells take the same weights in reverse.
            let ahead = (row + down.cells) * stride + col + across.cells;
            let behind = 2 * centre - ahead - 1;
            let north_ahead = self.pair(ahead);
            let south_ahead = self.pair(ahead + stride);
            let south_behind = self.pair(behind);
            let north_behind = self.pair(behind - stride);

            let east_share = across.fraction;
            let west_share = 1.0 - east_share;
            let shares = [west_share, west_share, east_share, east_share];
            for (lane, share) in shares.into_iter().enumerate() {
                // This is the lane of the same quantity in the pair's other cell.
                let mirrored = lane ^ 2;
                let first_row = north_ahead[lane] + south_behind[mirrored];
                let second_row = south_ahead[lane] + north_behind[mirrored];
                sums[lane] += tap * share * (first_row + down.fraction * (second_row - first_row));
            }
        }
        let [own_mass, own_area] = self.cells[centre];
        let [west_mass, west_area, east_mass, east_area] = sums;
        let mass = own_mass + west_mass + east_mass;
        let area = own_area + west_area + east_area;
        f64::from(mass / area).max(0.0)
    }

    /// How far a tap lies from its cell along one axis, plus the margin. The sum is positive, so a
    /// cast rounds it down.
    #[inline(always)]
    fn offset(&self, component: f32, steps: i32) -> Offset {
        let distance = self.margin as f32 + component * self.tap_spacing * steps as f32;
        let cells = distance as i32;
        Offset {
            cells: cells as usize,
            fraction: distance - cells as f32,
        }
    }

    /// The mass and area of the cell at `index`, and then those of the cell east of it.
    #[inline(always)]
    fn pair(&self, index: usize) -> &[f32] {
        self.cells[index..index + 2].as_flattened()
    }
}

/// A distance, as whole cells and the rest.
struct Offset {
    cells: usize,
    fraction: f32,
}

#[cfg(test)]
mod tests {
    use ndarray::{array, s};

    use super::*;
    use crate::numeric::blur::Kernel;

    const SHAPE: (usize, usize) = (41, 45);
    const CENTRE: (usize, usize) = (20, 22);

    /// A map that is a function of the distances down and across from the centre.
    fn around_centre(function: impl Fn(f64, f64) -> f64) -> Array2<f64> {
        Array2::from_shape_fn(SHAPE, |(row, col)| {
            function(row as f64 - 20.0, col as f64 - 22.0)
        })
    }

    fn directions_of(guide: &Array2<f64>) -> EdgeDirections {
        let gradient = Gradient::new(guide, &guide.mapv(|_| true));
        EdgeDirections::new(&gradient, &Blur::reflected(Kernel::Gaussian(3.0), SHAPE))
    }

    #[test]
    fn a_ripple_along_an_edge_fades_and_the_edge_stays() {
        for degrees in [0.0, 25.0, 45.0, 90.0, 115.0f64] {
            let (sin, cos) = degrees.to_radians().sin_cos();
            let edge = around_centre(|y, x| 2.0 + ((y * sin + x * cos) / 3.0).tanh());
            let ripple = around_centre(|y, x| 0.5 * (y * cos - x * sin).sin());
            let smoothed =
                directions_of(&edge).smooth(&(&edge + ripple), &Array2::ones(SHAPE), 4.0);
            let errors = (smoothed - &edge).abs();
            let central_errors = errors.slice(s![16..25, 18..27]);
            assert!(
                central_errors.iter().all(|&error| error < 0.04),
                "{degrees}"
            );
        }
    }

    #[test]
    fn the_gradient_ignores_cells_outside_the_window() {
        let values = array![[1.0, 3.0, 9.0, 100.0], [5.0, 4.0, 100.0, 100.0]];
        let gradient = Gradient::new(&values, &values.mapv(|value| value < 100.0));
        let across = array![[1.0, 4.0, 3.0, 0.0], [-0.5, -0.5, 0.0, 0.0]];
        let down = array![[2.0, 0.5, 0.0, 0.0], [2.0, 0.5, 0.0, 0.0]];
        assert_eq!(gradient.across, across);
        assert_eq!(gradient.down, down);
    }

    #[test]
    fn a_spike_spreads_along_a_straight_edge_as_a_gaussian() {
        let spike = around_centre(|y, x| f64::from(y == 0.0 && x == 0.0));
        let directions = directions_of(&around_centre(|_, x| x));
        let smoothed = directions.smooth(&spike, &Array2::ones(SHAPE), 2.0);
        let gaussian =
            around_centre(|y, x| f64::from(x == 0.0 && y.abs() <= 4.0) * (-y * y / 8.0).exp());
        assert!((smoothed - &gaussian / gaussian.sum()).abs().sum() < 1e-3);
    }

    #[test]
    fn nothing_is_smoothed_where_no_direction_prevails() {
        let bowl = around_centre(|y, x| x * x + y * y);
        let smoothed = directions_of(&bowl).smooth(&bowl, &Array2::ones(SHAPE), 4.0);
        assert!(smoothed[CENTRE] < 1e-3);
    }

    #[test]
    fn a_flat_rate_stays_flat_on_cells_that_are_partly_in_the_window() {
        let area = around_centre(|y, x| (x + 2.0 * y).sin().max(0.0));
        let directions = directions_of(&around_centre(|y, x| x + 0.3 * y));
        let smoothed = directions.smooth(&Array2::from_elem(SHAPE, 3.0), &area, 2.5);
        let expected = area.mapv(|area| 3.0 * f64::from(area > 0.0));
        assert!((smoothed - expected).iter().all(|error| error.abs() < 1e-4));
    }
}
