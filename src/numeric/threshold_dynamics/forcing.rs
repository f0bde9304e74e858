//! The force that the likelihood puts on a region (Kostić and Bertozzi 2013):
//!
//! ```text
//! v_t = (a w) v + b w + c
//! ```
//!
//! with w a cell's count. With r1 and r2 the rates of events inside and outside the region,
//!
//! ```text
//!                  a / mu                         b / mu             c / mu
//! general          -(r1 - r2)^2 / (r1 r2)         (r1 - r2) / r2     r2 - r1
//! r2 = 0           1                              1                  -r1
//! r1 = 0           1                              -2                 r2
//! valid region     -(1 - 2 nu)^2 / (nu (1 - nu))  (1 - 2 nu) / nu    0
//! ```
//!
//! The equation is integrated exactly, since the paper's explicit step is unstable where
//! tau |a w| > 2.

use ndarray::aview1;

use crate::numeric::binned::{BinnedCounts, ClassTotal, LEAST_AREA};

/// A rate below this counts as 0, where the general forcing would divide by it.
const LEAST_RATE: f64 = 1e-12;
/// Where a rate is 0, v grows exponentially. Only its side of 1/2 matters in the end, so this bound
/// on the exponent and the next on the result keep it finite.
const LARGEST_EXPONENT: f64 = 30.0;
const LARGEST_VALUE: f64 = 1e4;

/// The two-level density whose likelihood drives the region.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Likelihood {
    /// Both levels are counted from the events.
    General,
    /// The levels are fixed at 1 - `nu` inside and `nu` outside.
    ValidRegion { nu: f64 },
}

/// Binned counts in the form that each sub-step reads. Cells are numbered in row order.
pub(super) struct SparseCounts {
    /// In row order, so that a sub-step goes through memory once.
    occupied: Vec<OccupiedCell>,
    /// The counts that occur. Cells with the same count share one exponential.
    distinct_counts: Vec<f64>,
    /// The share of each cell that lies in the window.
    pub area: Vec<f64>,
    total: ClassTotal,
}

/// No grid has too many cells for these indices.
#[derive(Clone, Copy)]
struct OccupiedCell {
    index: u32,
    /// Where its count stands among the distinct ones.
    rank: u32,
}

impl SparseCounts {
    pub fn new(binned: &BinnedCounts) -> Self {
        let positive = binned.counts.iter().filter(|&&count| count > 0.0);
        let mut distinct_counts: Vec<f64> = positive.copied().collect();
        distinct_counts.sort_unstable_by(f64::total_cmp);
        distinct_counts.dedup();

        let mut occupied = Vec::new();
        for (index, &count) in (0..).zip(&binned.counts) {
            if count > 0.0 {
                let rank = distinct_counts.partition_point(|&other| other < count) as u32;
                occupied.push(OccupiedCell { index, rank });
            }
        }
        Self {
            occupied,
            distinct_counts,
            area: binned.area.iter().copied().collect(),
            total: ClassTotal {
                count: binned.counts.sum(),
                area: binned.area.sum(),
            },
        }
    }

    /// The count and the area of a region to which each cell belongs by the share `v`.
    fn total_inside(&self, v: &[f64]) -> ClassTotal {
        let counts = self
            .occupied
            .iter()
            .map(|cell| self.distinct_counts[cell.rank as usize] * v[cell.index as usize]);
        ClassTotal {
            count: counts.sum(),
            area: aview1(v).dot(&aview1(&self.area)),
        }
    }
}

/// The coefficients in the table above.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Forcing {
    a: f64,
    b: f64,
    c: f64,
}

impl Forcing {
    /// The forcing at the current `v`.
    pub fn new(likelihood: Likelihood, mu: f64, counts: &SparseCounts, v: &[f64]) -> Self {
        let Self { a, b, c } = match likelihood {
            Likelihood::General => Self::general(counts, v),
            Likelihood::ValidRegion { nu } => Self::valid_region(nu),
        };
        Self {
            a: mu * a,
            b: mu * b,
            c: mu * c,
        }
    }

    fn general(counts: &SparseCounts, v: &[f64]) -> Self {
        let inside = counts.total_inside(v);
        let r1 = inside.count / inside.area.max(LEAST_AREA);
        let r2 = (counts.total.count - inside.count) / (counts.total.area - inside.area);
        let has_events_inside = r1 > LEAST_RATE;
        // As v may exceed 1, r2 may be negative. If the region fills the window, it is not finite.
        let has_events_outside = r2 > LEAST_RATE && r2.is_finite();
        if !has_events_outside {
            // The paper's equation 19.
            Self {
                a: 1.0,
                b: 1.0,
                c: -r1,
            }
        } else if !has_events_inside {
            // The paper's equation 18.
            Self {
                a: 1.0,
                b: -2.0,
                c: r2,
            }
        } else {
            Self {
                a: -(r1 - r2).powi(2) / (r1 * r2),
                b: (r1 - r2) / r2,
                c: r2 - r1,
            }
        }
    }

    fn valid_region(nu: f64) -> Self {
        Self {
            a: -(1.0 - 2.0 * nu).powi(2) / (nu * (1.0 - nu)),
            b: (1.0 - 2.0 * nu) / nu,
            c: 0.0,
        }
    }

    /// Advances `v` by the time `tau`, with the coefficients held fixed.
    pub fn advance(self, counts: &SparseCounts, v: &mut [f64], tau: f64) {
        let at_occupied = self.advance_occupied(counts, v, tau);
        // Most cells are empty and feel c alone. It is quickest to treat all cells so, and then to
        // overwrite the occupied ones.
        let drift = (self.c * tau).clamp(-LARGEST_VALUE, LARGEST_VALUE);
        for (value, area) in v.iter_mut().zip(&counts.area) {
            *value += drift * area;
        }
        for (cell, value) in counts.occupied.iter().zip(at_occupied) {
            v[cell.index as usize] = value;
        }
    }

    /// The value of each occupied cell after the time `tau`.
    fn advance_occupied(self, counts: &SparseCounts, v: &[f64], tau: f64) -> Vec<f64> {
        let times: Vec<f64> = counts
            .distinct_counts
            .iter()
            .map(|count| effective_time(self.a * count, tau))
            .collect();
        let advance = |cell: &OccupiedCell| {
            let index = cell.index as usize;
            let count = counts.distinct_counts[cell.rank as usize];
            let slope = self.a * count * v[index] + self.b * count + self.c * counts.area[index];
            let value = v[index] + slope * times[cell.rank as usize];
            value.clamp(-LARGEST_VALUE, LARGEST_VALUE)
        };
        counts.occupied.iter().map(advance).collect()
    }
}

/// Over the time `tau`, the solution of `v_t = growth_rate v + constant` changes by its initial
/// slope times this.
fn effective_time(growth_rate: f64, tau: f64) -> f64 {
    if growth_rate == 0.0 {
        tau
    } else {
        libm::expm1((growth_rate * tau).min(LARGEST_EXPONENT)) / growth_rate
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2, Axis, arr1};

    use super::*;

    const COUNTS: [f64; 6] = [3.0, 0.0, 1.0, 5.0, 0.0, 1.0];
    const REGION: [f64; 6] = [1.0, 1.0, 0.0, 1.0, 0.0, 0.0];

    fn sparse_counts(area: f64) -> SparseCounts {
        SparseCounts::new(&BinnedCounts {
            counts: arr1(&COUNTS).insert_axis(Axis(0)),
            area: Array2::from_elem((1, 6), area),
        })
    }

    /// Compares the forcing with mu times a central difference of the log-likelihood of `density`.
    fn assert_is_slope(likelihood: Likelihood, density: fn(&Array1<f64>) -> Array1<f64>) {
        let mu = 0.7;
        let Forcing { a, b, c } = Forcing::new(likelihood, mu, &sparse_counts(1.0), &REGION);
        for cell in 0..6 {
            let [below, above] = [-1e-6, 1e-6].map(|change| {
                let mut u = arr1(&REGION);
                u[cell] += change;
                density(&u).ln().dot(&arr1(&COUNTS))
            });
            let slope = (above - below) / 2e-6;
            let force = COUNTS[cell] * (a * REGION[cell] + b) + c;
            assert!((force - mu * slope).abs() < 1e-6, "cell {cell}");
        }
    }

    #[test]
    fn the_forcing_is_the_slope_of_the_log_likelihood() {
        assert_is_slope(Likelihood::General, |inside| {
            let outside = 1.0 - inside;
            let rate_inside = inside.dot(&arr1(&COUNTS)) / inside.sum();
            let rate_outside = outside.dot(&arr1(&COUNTS)) / outside.sum();
            rate_inside * inside + rate_outside * outside
        });
    }

    #[test]
    fn the_forcing_of_a_valid_region_is_the_slope_at_fixed_levels() {
        assert_is_slope(Likelihood::ValidRegion { nu: 0.1 }, |inside| {
            0.9 * inside + 0.1 * (1.0 - inside)
        });
    }

    #[test]
    fn the_two_cases_with_a_rate_of_zero_are_mirror_images() {
        let counts = sparse_counts(1.0);
        let mut v = COUNTS.map(|count| f64::from(count > 0.0));
        let mut complement = v.map(|value| 1.0 - value);
        let forcing = Forcing::general(&counts, &v);
        // All ten events lie in the four cells of the region.
        assert_eq!([forcing.a, forcing.b, forcing.c], [1.0, 1.0, -2.5]);

        forcing.advance(&counts, &mut v, 0.1);
        Forcing::general(&counts, &complement).advance(&counts, &mut complement, 0.1);
        assert!((arr1(&v) + arr1(&complement) - 1.0).abs().sum() < 1e-12);
    }

    #[test]
    fn a_long_step_agrees_with_many_short_explicit_ones() {
        let area = 0.5;
        for a in [-2.0, 0.0, 0.3] {
            let forcing = Forcing { a, b: 0.4, c: -0.6 };
            let mut v = REGION;
            forcing.advance(&sparse_counts(area), &mut v, 1.0);
            for cell in 0..6 {
                let mut expected = REGION[cell];
                for _ in 0..100_000 {
                    expected += 1e-5 * (COUNTS[cell] * (a * expected + 0.4) - 0.6 * area);
                }
                assert!((v[cell] - expected).abs() < 1e-3, "a {a}, cell {cell}");
            }
        }
    }

    #[test]
    fn explosive_growth_stays_bounded() {
        let forcing = Forcing {
            a: 1e6,
            b: 0.0,
            c: 0.0,
        };
        let mut v = REGION;
        forcing.advance(&sparse_counts(1.0), &mut v, 1.0);
        assert_eq!(v, [LARGEST_VALUE, 1.0, 0.0, LARGEST_VALUE, 0.0, 0.0]);
    }
}
