//! Minimises a loss over one positive parameter whose scale is only roughly known.
//!
//! The search walks a geometric ladder from its start until the loss has clearly turned, so it brackets the
//! optimum by itself, and each value is near the one before, which suits warm starts. Parabolas through the best
//! value and its neighbours, in the logarithm, then refine it.

use crate::error::Result;

/// Losses closer than this are equal. Losses are of order 1.
const NEGLIGIBLE: f64 = 1e-7;

/// Where and how to search for a positive parameter.
#[derive(Debug, Clone, Copy)]
pub struct Ladder {
    start: f64,
    factor: f64,
    limits: [f64; 2],
    step: Option<f64>,
    /// The ladder ends after this many rungs in a row that are no better than the best, and as many parabolas follow.
    patience: usize,
}

impl Ladder {
    /// Starts at `start` and multiplies by `factor` at each rung; if that is the wrong way, it turns round.
    /// Start on the smooth side, with a factor that leads towards less smoothing.
    ///
    /// `limits`, lowest first, are the values beyond which the estimate no longer changes usefully.
    ///
    /// # Panics
    /// If `factor` is 1, or it or the limits are not positive, or the limits are out of order.
    pub fn new(start: f64, factor: f64, limits: [f64; 2]) -> Self {
        assert!(
            factor > 0.0 && factor != 1.0 && limits[0] > 0.0,
            "a ladder needs positive limits and a factor other than 1"
        );
        Self {
            start: start.clamp(limits[0], limits[1]),
            factor,
            limits,
            step: None,
            patience: 2,
        }
    }

    /// Tries multiples of `step` only. The limits must be among them.
    #[must_use]
    pub fn in_steps_of(self, step: f64) -> Self {
        let stepped = Self {
            step: Some(step),
            ..self
        };
        Self {
            start: stepped.snap(self.start),
            ..stepped
        }
    }

    /// Takes the first rise for the turn, which suits a costly loss with one wide valley.
    pub(crate) fn hasty(self) -> Self {
        Self {
            patience: 1,
            ..self
        }
    }

    fn snap(&self, value: f64) -> f64 {
        self.step
            .map_or(value, |step| (value / step).round() * step)
            .clamp(self.limits[0], self.limits[1])
    }

    fn next(&self, value: f64, factor: f64) -> f64 {
        let next = self.snap(value * factor);
        if next == value {
            self.snap(value + self.step.unwrap_or(0.0).copysign(factor - 1.0))
        } else {
            next
        }
    }

    pub(crate) fn minimise(&self, mut loss: impl FnMut(f64) -> Result<f64>) -> Result<Minimum> {
        let mut best = [self.start, loss(self.start)?];
        let mut tried = vec![best];
        for factor in [self.factor, 1.0 / self.factor] {
            if best[0] != self.start {
                break;
            }
            let (mut value, mut misses) = (self.start, 0);
            while misses < self.patience && self.next(value, factor) != value {
                value = self.next(value, factor);
                let rung = [value, loss(value)?];
                tried.push(rung);
                if rung[1] < best[1] - NEGLIGIBLE {
                    (best, misses) = (rung, 0);
                } else if factor != self.factor || rung[1] > best[1] + NEGLIGIBLE {
                    // Going forward, a level stretch is heavy smoothing that has yet to let any detail through.
                    misses += 1;
                }
            }
        }
        tried.sort_by(|a, b| a[0].total_cmp(&b[0]));
        for _ in 0..self.patience {
            let Some(around) = tried.windows(3).find(|three| three[1] == best) else {
                break;
            };
            let Some(value) = vertex(around).map(|value| self.snap(value)) else {
                break;
            };
            if tried
                .iter()
                .any(|known| libm::log(value / known[0]).abs() < 0.02)
            {
                break;
            }
            let rung = [value, loss(value)?];
            tried.insert(tried.partition_point(|known| known[0] < value), rung);
            if rung[1] < best[1] {
                best = rung;
            }
        }
        Ok(Minimum {
            value: best[0],
            loss: best[1],
            on_limit: self.limits.contains(&best[0]),
            tried,
        })
    }
}

/// The outcome of a search.
#[derive(Debug, Clone)]
pub(crate) struct Minimum {
    pub value: f64,
    pub loss: f64,
    pub on_limit: bool,
    /// Each value with its loss, in ascending order of value.
    pub tried: Vec<[f64; 2]>,
}

/// Where the parabola through three (value, loss) pairs is lowest, if that is between them.
fn vertex(three: &[[f64; 2]]) -> Option<f64> {
    let (left, right) = (
        libm::log(three[1][0] / three[0][0]),
        libm::log(three[2][0] / three[1][0]),
    );
    let (fall, rise) = (three[0][1] - three[1][1], three[2][1] - three[1][1]);
    let shift = 0.5 * (right * right * fall - left * left * rise) / (right * fall + left * rise);
    (-left < shift && shift < right).then(|| three[1][0] * libm::exp(shift))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_an_optimum_far_to_either_side_of_the_start() {
        for optimum in [3e-5, 0.02, 0.9, 1.0, 1.3, 47.0, 2e5] {
            let loss = |value: f64| Ok(value / optimum - (value / optimum).ln());
            let found = Ladder::new(1.0, 0.6, [1e-9, 1e9]).minimise(loss).unwrap();
            assert!(
                (found.value / optimum).ln().abs() < 0.03,
                "{optimum}: {found:?}"
            );
            assert!(!found.on_limit);
        }
    }

    #[test]
    fn crosses_a_level_stretch_and_a_small_bump() {
        let loss = |value: f64| {
            Ok(if value > 10.0 {
                0.0
            } else if value > 5.0 {
                0.01
            } else {
                value.ln().powi(2) - 2.0
            })
        };
        assert!(
            (Ladder::new(1000.0, 0.5, [1e-3, 1e4])
                .minimise(loss)
                .unwrap()
                .value
                - 1.0)
                .abs()
                < 0.03
        );
    }

    #[test]
    fn reports_a_limit_and_keeps_to_whole_numbers() {
        let found = Ladder::new(4.3, 0.8, [1.0, 50.0])
            .in_steps_of(1.0)
            .minimise(Ok)
            .unwrap();
        assert!(found.on_limit);
        assert_eq!(
            found.tried,
            [[1.0, 1.0], [2.0, 2.0], [3.0, 3.0], [4.0, 4.0]]
        );
    }
}
