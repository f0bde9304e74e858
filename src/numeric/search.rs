//! Minimises a loss over one positive parameter whose scale is only roughly known.
//!
//! The search tries values a constant factor apart until the loss starts to rise. So it needs no
//! bracket from the caller, and each value is near the one before, which suits warm starts. It then
//! refines the best value by parabolic interpolation in the logarithm of the parameter.

use crate::error::Result;
use crate::numeric::sort::sort_by_number;

/// Losses are of order 1, so a difference below this is rounding or a solver's slack.
const NEGLIGIBLE: f64 = 1e-7;
/// Refining stops within 2% of a value already tried, where no estimate changes visibly.
const LEAST_LOG_DISTANCE: f64 = 0.02;
/// Held-out losses are noisy, so one rise alone is not taken for the minimum.
const USUAL_PATIENCE: usize = 2;

/// Where and how to search for a positive parameter.
#[derive(Debug, Clone, Copy)]
pub struct Ladder {
    start: f64,
    factor: f64,
    lowest: f64,
    highest: f64,
    step: Option<f64>,
    /// How many values may fail to beat the best before the scan stops. It is also the most
    /// interpolation steps.
    patience: usize,
}

/// A value that was tried.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Trial {
    pub value: f64,
    pub loss: f64,
}

/// The outcome of a search.
#[derive(Debug, Clone)]
pub(crate) struct Minimum {
    pub value: f64,
    pub loss: f64,
    pub on_limit: bool,
    /// In ascending order of value.
    pub trials: Vec<Trial>,
}

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    /// Along the ladder's factor, which leads towards less smoothing.
    Forward,
    Backward,
}

impl Ladder {
    /// Starts at `start` and multiplies by `factor` at each step. If that finds nothing better, it
    /// divides instead. Start on the smooth side, with a factor that leads towards less smoothing.
    ///
    /// `limits`, lowest first, are the values beyond which the estimate no longer changes usefully.
    ///
    /// # Panics
    /// If `factor` is 1, or it or the limits are not positive, or the limits are out of order.
    pub fn new(start: f64, factor: f64, limits: [f64; 2]) -> Self {
        let [lowest, highest] = limits;
        assert!(
            factor > 0.0 && factor != 1.0 && lowest > 0.0,
            "a ladder needs positive limits and a factor other than 1"
        );
        Self {
            start: start.clamp(lowest, highest),
            factor,
            lowest,
            highest,
            step: None,
            patience: USUAL_PATIENCE,
        }
    }

    /// Tries multiples of `step` only. The limits must be among them.
    #[must_use]
    pub fn in_steps_of(mut self, step: f64) -> Self {
        self.step = Some(step);
        self.start = self.nearest_allowed(self.start);
        self
    }

    /// Stops as soon as the loss rises, which suits a costly loss with one wide minimum.
    pub(crate) fn stopping_at_first_rise(self) -> Self {
        Self {
            patience: 1,
            ..self
        }
    }

    fn nearest_allowed(&self, value: f64) -> f64 {
        let rounded = match self.step {
            Some(step) => (value / step).round() * step,
            None => value,
        };
        rounded.clamp(self.lowest, self.highest)
    }

    /// The value to try after `value`, or `None` at a limit.
    fn next_value(&self, value: f64, direction: Direction) -> Option<f64> {
        let factor = match direction {
            Direction::Forward => self.factor,
            Direction::Backward => 1.0 / self.factor,
        };
        let mut next = self.nearest_allowed(value * factor);
        // A small multiple of the step can round back to itself, and then moves by one step.
        if next == value
            && let Some(step) = self.step
        {
            next = self.nearest_allowed(value + step.copysign(factor - 1.0));
        }
        (next != value).then_some(next)
    }

    pub(crate) fn minimise(&self, mut loss: impl FnMut(f64) -> Result<f64>) -> Result<Minimum> {
        let first = Trial {
            value: self.start,
            loss: loss(self.start)?,
        };
        let mut search = Search {
            ladder: self,
            loss,
            best: first,
            trials: vec![first],
        };
        search.scan(Direction::Forward)?;
        if search.best.value == self.start {
            search.scan(Direction::Backward)?;
        }
        sort_by_number(&mut search.trials, |trial| trial.value);
        search.refine()?;

        let best = search.best;
        Ok(Minimum {
            value: best.value,
            loss: best.loss,
            on_limit: best.value == self.lowest || best.value == self.highest,
            trials: search.trials,
        })
    }
}

/// A search under way.
struct Search<'a, F> {
    ladder: &'a Ladder,
    loss: F,
    best: Trial,
    trials: Vec<Trial>,
}

impl<F: FnMut(f64) -> Result<f64>> Search<'_, F> {
    fn evaluate(&mut self, value: f64) -> Result<Trial> {
        let loss = (self.loss)(value)?;
        Ok(Trial { value, loss })
    }

    /// Moves away from the start until the loss has stopped falling, or a limit is reached.
    fn scan(&mut self, direction: Direction) -> Result<()> {
        let mut value = self.ladder.start;
        let mut misses = 0;
        while misses < self.ladder.patience
            && let Some(next) = self.ladder.next_value(value, direction)
        {
            value = next;
            let trial = self.evaluate(value)?;
            self.trials.push(trial);

            let is_better = trial.loss < self.best.loss - NEGLIGIBLE;
            let is_worse = trial.loss > self.best.loss + NEGLIGIBLE;
            if is_better {
                self.best = trial;
                misses = 0;
            } else if is_worse || direction == Direction::Backward {
                // Going forward, an equal loss is no miss: heavy smoothing gives the same flat
                // estimate for a while before it lets any detail through.
                misses += 1;
            }
        }
        Ok(())
    }

    /// Tries the lowest point of the parabola through the best trial and its two neighbours.
    /// The trials must be sorted, and stay so.
    fn refine(&mut self) -> Result<()> {
        for _ in 0..self.ladder.patience {
            let Some(value) = self.interpolated_value() else {
                break;
            };
            let trial = self.evaluate(value)?;
            let position = self.trials.partition_point(|known| known.value < value);
            self.trials.insert(position, trial);
            if trial.loss < self.best.loss {
                self.best = trial;
            }
        }
        Ok(())
    }

    /// The next value to try in refining, or `None` if there is none worth a fit.
    fn interpolated_value(&self) -> Option<f64> {
        let &[below, best, above] = self
            .trials
            .array_windows()
            .find(|[_, middle, _]| *middle == self.best)?;
        let vertex = parabola_vertex(below, best, above)?;
        let value = self.ladder.nearest_allowed(vertex);
        let is_known = self
            .trials
            .iter()
            .any(|known| libm::log(value / known.value).abs() < LEAST_LOG_DISTANCE);
        (!is_known).then_some(value)
    }
}

/// Where the parabola of loss against log value through three trials is lowest, if that is between
/// the outer two.
fn parabola_vertex(below: Trial, middle: Trial, above: Trial) -> Option<f64> {
    let left = libm::log(middle.value / below.value);
    let right = libm::log(above.value / middle.value);
    let fall = below.loss - middle.loss;
    let rise = above.loss - middle.loss;
    let shift = 0.5 * (right * right * fall - left * left * rise) / (right * fall + left * rise);
    (-left < shift && shift < right).then(|| middle.value * libm::exp(shift))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values_tried(minimum: &Minimum) -> Vec<f64> {
        minimum.trials.iter().map(|trial| trial.value).collect()
    }

    #[test]
    fn finds_an_optimum_far_to_either_side_of_the_start() {
        let ladder = Ladder::new(1.0, 0.6, [1e-9, 1e9]);
        for optimum in [3e-5, 0.02, 0.9, 1.0, 1.3, 47.0, 2e5] {
            let found = ladder
                .minimise(|value| Ok(value / optimum - (value / optimum).ln()))
                .unwrap();
            let log_error = (found.value / optimum).ln().abs();
            assert!(log_error < 0.03, "{optimum}: {found:?}");
            assert!(!found.on_limit);
        }
    }

    #[test]
    fn interpolation_is_exact_for_a_parabola_in_the_logarithm() {
        let found = Ladder::new(1.0, 0.5, [1e-3, 1e3])
            .minimise(|value| Ok((value / 0.3).ln().powi(2)))
            .unwrap();
        assert!((found.value - 0.3).abs() < 1e-12, "{found:?}");
    }

    /// Level above 10, a little higher from 5 to 10, and least at 1.
    fn plateau_then_bump(value: f64) -> Result<f64> {
        Ok(if value > 10.0 {
            0.0
        } else if value > 5.0 {
            0.01
        } else {
            value.ln().powi(2) - 2.0
        })
    }

    #[test]
    fn crosses_a_level_stretch_and_a_small_bump() {
        let ladder = Ladder::new(1000.0, 0.5, [1e-3, 1e4]);
        let found = ladder.minimise(plateau_then_bump).unwrap();
        assert!((found.value - 1.0).abs() < 0.03);
    }

    #[test]
    fn can_stop_at_the_first_rise() {
        let ladder = Ladder::new(20.0, 0.4, [1e-3, 1e4]).stopping_at_first_rise();
        let found = ladder.minimise(plateau_then_bump).unwrap();
        assert_eq!(values_tried(&found)[0], 8.0);
    }

    #[test]
    fn reports_a_limit_and_keeps_to_whole_numbers() {
        let ladder = Ladder::new(4.3, 0.8, [1.0, 50.0]).in_steps_of(1.0);
        let rising = ladder.minimise(Ok).unwrap();
        assert!(rising.on_limit);
        assert_eq!(values_tried(&rising), [1.0, 2.0, 3.0, 4.0]);

        let falling = ladder.minimise(|value| Ok(-value)).unwrap();
        assert!(falling.on_limit);
        assert_eq!(falling.value, 50.0);
    }

    #[test]
    fn a_flat_loss_keeps_the_start_and_is_not_followed_towards_more_smoothing() {
        let ladder = Ladder::new(1.0, 0.5, [0.125, 1e3]);
        // The slope is of the size of rounding errors.
        let found = ladder.minimise(|value| Ok(1e-9 * value)).unwrap();
        assert_eq!(found.value, 1.0);
        assert_eq!(values_tried(&found), [0.125, 0.25, 0.5, 1.0, 2.0, 4.0]);
    }

    #[test]
    fn only_rises_in_a_row_end_the_scan() {
        let losses = [5.0, 6.0, 4.0, 6.0, 3.0, 6.0, 6.0, 0.0];
        let found = Ladder::new(1.0, 2.0, [1.0, 128.0])
            .minimise(|value| Ok(losses[value.log2().round() as usize]))
            .unwrap();
        assert_eq!(found.loss, 3.0);
    }

    #[test]
    fn an_interpolated_value_is_kept_only_if_it_is_better() {
        let found = Ladder::new(1.0, 2.0, [0.5, 2.0])
            .minimise(|value| Ok(if value == 1.0 { 0.0 } else { value }))
            .unwrap();
        assert!(found.trials.len() > 3);
        assert_eq!(found.value, 1.0);
    }

    #[test]
    fn a_start_beyond_the_limits_is_moved_onto_them() {
        let found = Ladder::new(100.0, 0.5, [1.0, 4.0]).minimise(Ok).unwrap();
        assert_eq!(values_tried(&found), [1.0, 2.0, 4.0]);
    }

    #[test]
    fn no_value_is_tried_behind_a_start_that_was_beaten_or_beside_a_known_one() {
        let found = Ladder::new(1.0, 2.0, [1e-3, 1e3])
            .minimise(|value| Ok((value / 4.04).ln().powi(2)))
            .unwrap();
        assert_eq!(values_tried(&found), [1.0, 2.0, 4.0, 8.0, 16.0]);
    }

    #[test]
    fn an_interpolated_value_keeps_to_the_step_and_takes_its_place_in_order() {
        let ladder = Ladder::new(2.0, 2.0, [1.0, 16.0]).in_steps_of(1.0);
        let found = ladder
            .minimise(|value| Ok((value / 5.2).ln().powi(2)))
            .unwrap();
        assert_eq!(values_tried(&found), [2.0, 4.0, 5.0, 8.0, 16.0]);
    }
}
