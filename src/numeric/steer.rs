//! Smoothing along edges and not across them.
//!
//! The direction comes from a guide's structure tensor, the local mean of grad grad^T. Its coherence is 1 on a
//! straight edge and 0 at a corner or in noise, and shortens the smoothing to match.

use ndarray::{Array2, Zip};

use super::blur::Blur;

/// The weights at 1 to 4 steps from a cell: a Gaussian that is cut off at two standard deviations.
const TAPS: [f32; 4] = [0.882, 0.607, 0.325, 0.135];

/// The central differences down and across. Cells outside `inside` take no part.
pub(super) fn gradient(values: &Array2<f64>, inside: &Array2<bool>) -> [Array2<f64>; 2] {
    let (rows, cols) = values.dim();
    let (values, inside) = (
        values.as_slice().expect("arrays are in row order"),
        inside.as_slice().expect("arrays are in row order"),
    );
    let slope = |at: usize, step: usize, has_before: bool, has_after: bool| {
        let before = if has_before && inside[at - step] {
            at - step
        } else {
            at
        };
        let after = if has_after && inside[at + step] {
            at + step
        } else {
            at
        };
        if inside[at] {
            (values[after] - values[before]) / 2.0
        } else {
            0.0
        }
    };
    [
        Array2::from_shape_fn((rows, cols), |(row, col)| {
            slope(row * cols + col, cols, row > 0, row + 1 < rows)
        }),
        Array2::from_shape_fn((rows, cols), |(row, col)| {
            slope(row * cols + col, 1, col > 0, col + 1 < cols)
        }),
    ]
}

/// For each cell, the way along the edge as `[down, across]`, with the coherence as its length.
pub(super) struct Directions(Array2<[f32; 2]>);

impl Directions {
    pub fn new([down, across]: &[Array2<f64>; 2], neighbourhood: &Blur) -> Self {
        let mean = |entry: fn(f64, f64) -> f64| {
            neighbourhood.apply_signed(
                Zip::from(down)
                    .and(across)
                    .map_collect(|&y, &x| entry(y, x)),
            )
        };
        // The first two are the cosine and the sine of twice the gradient's angle, times the anisotropy.
        let (cosine, sine, energy) = (
            mean(|y, x| x * x - y * y),
            mean(|y, x| 2.0 * x * y),
            mean(|y, x| x * x + y * y),
        );
        Self(
            Zip::from(&cosine)
                .and(&sine)
                .and(&energy)
                .map_collect(|&cosine, &sine, &energy| {
                    let anisotropy = (cosine * cosine + sine * sine).sqrt() + 1e-30;
                    let length = (anisotropy / (energy.abs() + 1e-9)).min(1.0);
                    let half = |sign: f64| (0.5 + sign * 0.5 * cosine / anisotropy).max(0.0).sqrt();
                    [
                        (length * half(1.0)) as f32,
                        (-length * half(-1.0).copysign(sine)) as f32,
                    ]
                }),
        )
    }

    /// The mean rate along each cell's line, whose standard deviation is at most `reach` cells. `area` is the share
    /// of each cell that counts.
    pub fn smooth(&self, rate: &Array2<f64>, area: &Array2<f64>, reach: f64) -> Array2<f64> {
        let (rows, cols) = rate.dim();
        // A border of empty cells ends every line, so the loop has no cases.
        let (margin, step) = (
            (2.0 * reach) as usize + 2,
            (2.0 * reach) as f32 / TAPS.len() as f32,
        );
        let stride = cols + 2 * margin;
        let mut padded = vec![[0.0f32; 2]; (rows + 2 * margin) * stride];
        Zip::indexed(rate)
            .and(area)
            .for_each(|(row, col), rate, &area| {
                padded[(row + margin) * stride + col + margin] =
                    [(rate * area) as f32, area as f32];
            });
        Zip::indexed(&self.0)
            .and(area)
            .map_collect(|(row, col), way, &area| {
                if area == 0.0 {
                    return 0.0;
                }
                let (centre, mut sums) = ((row + margin) * stride + col + margin, [0.0f32; 4]);
                for (distance, tap) in (1..).zip(TAPS) {
                    let [down, across] =
                        way.map(|part| margin as f32 + part * step * distance as f32);
                    let (whole_down, whole_across) = (down as i32, across as i32);
                    let (south, east) = (down - whole_down as f32, across - whole_across as f32);
                    let ahead = (row + whole_down as usize) * stride + col + whole_across as usize;
                    // The place behind mirrors the one ahead, so its four cells take the same weights in reverse.
                    let pair = |first: usize| padded[first..first + 2].as_flattened();
                    let behind = 2 * centre - ahead - 1;
                    let [near, far, near_behind, far_behind] = [
                        pair(ahead),
                        pair(ahead + stride),
                        pair(behind),
                        pair(behind - stride),
                    ];
                    for (lane, side) in [1.0 - east, 1.0 - east, east, east].into_iter().enumerate()
                    {
                        let (near, far) = (
                            near[lane] + near_behind[lane ^ 2],
                            far[lane] + far_behind[lane ^ 2],
                        );
                        sums[lane] += tap * side * (near + south * (far - near));
                    }
                }
                f64::from(
                    (padded[centre][0] + sums[0] + sums[2])
                        / (padded[centre][1] + sums[1] + sums[3]),
                )
                .max(0.0)
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::blur::Kernel;

    #[test]
    fn a_ripple_along_an_edge_fades_and_the_edge_stays() {
        for degrees in [0.0, 25.0, 45.0, 90.0, 115.0f64] {
            let (sin, cos) = degrees.to_radians().sin_cos();
            let frame = |(row, col): (usize, usize)| (row as f64 - 20.0, col as f64 - 22.0);
            let edge = Array2::from_shape_fn((41, 45), |cell| {
                2.0 + ((frame(cell).0 * sin + frame(cell).1 * cos) / 3.0).tanh()
            });
            let ripple = Array2::from_shape_fn((41, 45), |cell| {
                0.5 * (frame(cell).0 * cos - frame(cell).1 * sin).sin()
            });
            let ways = Directions::new(
                &gradient(&edge, &edge.mapv(|_| true)),
                &Blur::reflected(Kernel::Gaussian(3.0), (41, 45)),
            );
            let error = ways.smooth(&(&edge + &ripple), &Array2::ones((41, 45)), 4.0) - &edge;
            assert!(
                error
                    .slice(ndarray::s![16..25, 18..27])
                    .iter()
                    .all(|error| error.abs() < 0.04),
                "{degrees}"
            );
        }
    }
}
