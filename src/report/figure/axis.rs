//! An axis: its range, its label, and ticks at round numbers whose labels do not touch.

use super::font;
use super::range::Range;
use super::scene::{Anchor, Direction, Frame, HAIRLINE, INK, Scene};

/// The size of the text of a tick.
pub(super) const TICK_SIZE: f64 = 9.5;
/// The size of the text that names an axis.
pub(super) const LABEL_SIZE: f64 = 10.5;
const TICK_LENGTH: f64 = 3.5;
/// The distance from the frame to the text of a tick.
const TICK_TEXT_OFFSET: f64 = 6.0;
/// The space between the ticks' texts and the label of a vertical axis.
const LABEL_GAP: f64 = 4.0;
/// The label of a short axis wraps at this length, so that it is not broken after every word.
const SHORTEST_LABEL_LINE: f64 = 120.0;

/// More ticks than this clutter an axis, even where they fit.
const MOST_TICKS: usize = 9;
/// The space kept free on each side of a tick's text along a horizontal axis.
const HORIZONTAL_TICK_PADDING: f64 = 6.0;
/// The space that a tick takes on each side along a vertical axis.
const VERTICAL_TICK_REACH: f64 = TICK_SIZE * 1.2;

/// A tick is rounded to this many significant digits, which turns 0.30000000000000004 into 0.3.
const TICK_DIGITS: usize = 12;
/// Ticks of other magnitudes are written with an exponent, as they would have too many zeros.
const PLAIN_MAGNITUDES: std::ops::Range<f64> = 1e-4..1e8;

/// Names with more characters are cut short.
const LONGEST_NAME: usize = 60;

/// The nearest number with this many significant digits.
pub(super) fn round_to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The shortest text for a round value, with a true minus sign.
pub(super) fn tick_text(value: f64) -> String {
    let rounded = round_to_digits(value, TICK_DIGITS);
    let text = if rounded == 0.0 {
        // Negative zero would otherwise keep its sign.
        "0".to_owned()
    } else if PLAIN_MAGNITUDES.contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    };
    text.replace('-', "−")
}

/// A name that is cut short if it is very long.
pub(super) fn shortened(name: &str) -> String {
    match name.char_indices().nth(LONGEST_NAME) {
        Some((end, _)) => format!("{}…", &name[..end]),
        None => name.to_owned(),
    }
}

/// The side of a frame along which an axis runs.
#[derive(Clone, Copy)]
pub(super) enum Side {
    Bottom,
    Left,
    Right,
}

pub(super) struct Tick {
    /// How far along the axis it is, from 0 to 1.
    pub share: f64,
    pub text: String,
}

pub(super) struct Axis {
    pub range: Range,
    pub ticks: Vec<Tick>,
    /// Whether the ticks' texts along the bottom read upwards, to save room.
    pub has_upright_ticks: bool,
    label_lines: Vec<String>,
    length: f64,
    side: Side,
}

/// The two axes of a plot.
pub(super) struct Axes {
    pub x: Axis,
    pub y: Axis,
}

impl Axis {
    /// An axis with the densest round ticks that have room.
    pub fn new(side: Side, range: Range, label: &str, length: f64) -> Self {
        let mut axis = Self {
            range,
            ticks: Vec::new(),
            has_upright_ticks: false,
            label_lines: font::wrap(label, LABEL_SIZE, length.max(SHORTEST_LABEL_LINE)),
            length,
            side,
        };
        axis.ticks = range
            .round_values()
            .iter()
            .find_map(|values| axis.ticks_at(values))
            .unwrap_or_default();
        axis
    }

    /// Moves the ticks to these ascending values, if they have room.
    pub fn prefer_ticks_at(&mut self, values: &[f64]) {
        if let Some(ticks) = self.ticks_at(values) {
            self.ticks = ticks;
        }
    }

    /// Ticks at these ascending values, or `None` if they would be crowded.
    fn ticks_at(&self, values: &[f64]) -> Option<Vec<Tick>> {
        if values.len() > MOST_TICKS {
            return None;
        }
        let ticks: Vec<Tick> = values
            .iter()
            .map(|&value| Tick {
                share: self.range.share(value),
                text: tick_text(value),
            })
            .collect();
        let have_room = ticks.is_sorted_by(|tick, next| self.are_apart(tick, next));
        have_room.then_some(ticks)
    }

    fn are_apart(&self, tick: &Tick, next: &Tick) -> bool {
        (next.share - tick.share) * self.length >= self.reach(tick) + self.reach(next)
    }

    /// The space that a tick takes on each side of itself, along the axis.
    fn reach(&self, tick: &Tick) -> f64 {
        match self.side {
            Side::Bottom => font::width(&tick.text, TICK_SIZE) / 2.0 + HORIZONTAL_TICK_PADDING,
            Side::Left | Side::Right => VERTICAL_TICK_REACH,
        }
    }

    pub fn widest_tick(&self) -> f64 {
        font::widest(self.ticks.iter().map(|tick| &tick.text), TICK_SIZE)
    }

    /// How far the text of a tick can reach past an end of a horizontal axis.
    pub fn tick_overhang(&self) -> f64 {
        if self.has_upright_ticks {
            0.0
        } else {
            self.widest_tick() / 2.0
        }
    }

    /// How far the label reaches past each end of a short axis.
    pub fn overhang(&self) -> f64 {
        font::overhang(&self.label_lines, LABEL_SIZE, self.length)
    }

    fn label_thickness(&self) -> f64 {
        font::height(&self.label_lines, LABEL_SIZE)
    }

    /// How far the ticks and the label reach out from the frame.
    pub fn thickness(&self) -> f64 {
        let ticks = match self.side {
            Side::Bottom if !self.has_upright_ticks => TICK_TEXT_OFFSET + TICK_SIZE * font::LEADING,
            _ => TICK_TEXT_OFFSET + self.widest_tick() + LABEL_GAP,
        };
        ticks + self.label_thickness()
    }

    pub fn draw(&self, scene: &mut Scene, frame: Frame) {
        for tick in &self.ticks {
            self.draw_tick(scene, frame, tick);
        }
        self.draw_label(scene, frame);
    }

    fn draw_tick(&self, scene: &mut Scene, frame: Frame, tick: &Tick) {
        match self.side {
            Side::Bottom => {
                let [x, y] = frame.at(tick.share, 0.0);
                let middle = y + TICK_TEXT_OFFSET + TICK_SIZE / 2.0;
                scene.line([[x, y], [x, y + TICK_LENGTH]], HAIRLINE, INK);
                if self.has_upright_ticks {
                    scene.upright_text([x, y + TICK_TEXT_OFFSET], &tick.text, TICK_SIZE);
                } else {
                    scene.text([x, middle], &tick.text, TICK_SIZE, Anchor::Middle);
                }
            }
            Side::Left => {
                let [x, y] = frame.at(0.0, tick.share);
                let end = x - TICK_TEXT_OFFSET;
                scene.line([[x, y], [x - TICK_LENGTH, y]], HAIRLINE, INK);
                scene.text([end, y], &tick.text, TICK_SIZE, Anchor::End);
            }
            Side::Right => {
                let [x, y] = frame.at(1.0, tick.share);
                let start = x + TICK_TEXT_OFFSET;
                scene.line([[x, y], [x + TICK_LENGTH, y]], HAIRLINE, INK);
                scene.text([start, y], &tick.text, TICK_SIZE, Anchor::Start);
            }
        }
    }

    /// Draws the label at the middle of the axis, beyond the ticks.
    fn draw_label(&self, scene: &mut Scene, frame: Frame) {
        let position = match self.side {
            Side::Bottom => {
                let [x, y] = frame.at(0.5, 0.0);
                [x, y + self.thickness() - self.label_thickness()]
            }
            Side::Left => {
                let [x, y] = frame.at(0.0, 0.5);
                [x - self.thickness(), y]
            }
            Side::Right => {
                let [x, y] = frame.at(1.0, 0.5);
                [x + self.thickness() - self.label_thickness(), y]
            }
        };
        let direction = match self.side {
            Side::Bottom => Direction::Rightward,
            Side::Left | Side::Right => Direction::Upward,
        };
        scene.centred_lines(position, &self.label_lines, LABEL_SIZE, direction);
    }

    /// The texts of the ticks, with commas between them.
    #[cfg(test)]
    pub fn listed(&self) -> String {
        let texts: Vec<&str> = self.ticks.iter().map(|tick| tick.text.as_str()).collect();
        texts.join(", ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::Scale;

    fn ticks(range: Range, length: f64) -> String {
        Axis::new(Side::Bottom, range, "x", length).listed()
    }

    fn log(low: f64, high: f64) -> Range {
        Range {
            low,
            high,
            scale: Scale::Log,
        }
    }

    #[test]
    fn a_tick_is_written_without_rounding_errors() {
        assert_eq!(tick_text(0.1 + 0.2), "0.3");
        assert_eq!(tick_text(-0.0), "0");
        assert_eq!(tick_text(-2.5e-7), "−2.5e−7");
        assert_eq!(tick_text(4_120_500.0), "4120500");
    }

    #[test]
    fn a_shorter_axis_has_fewer_ticks() {
        assert_eq!(ticks(Range::UNIT, 1000.0), "0, 0.2, 0.4, 0.6, 0.8, 1");
        assert_eq!(ticks(Range::UNIT, 100.0), "0, 0.5, 1");
        assert_eq!(ticks(Range::linear(-13.0, 27.0), 150.0), "−10, 0, 10, 20");
    }

    #[test]
    fn a_log_axis_has_ticks_that_suit_its_number_of_decades() {
        assert_eq!(ticks(log(1.0, 60.0), 320.0), "1, 2, 5, 10, 20, 50");
        assert_eq!(ticks(log(1e-3, 1e6), 320.0), "0.01, 1, 100, 10000, 1000000");
        assert_eq!(ticks(log(2.0, 6.0), 200.0), "2, 3, 4, 5, 6");
    }
}
