//! An axis: its range, its label, and ticks at round numbers whose labels do not touch.

use super::font;
use super::scene::{Anchor, Frame, INK, Scene};
use crate::spec::Scale;

pub(super) const TICK_SIZE: f64 = 9.5;
pub(super) const LABEL_SIZE: f64 = 10.5;
pub(super) const TICK_LENGTH: f64 = 3.5;
/// From the frame to a tick's label.
pub(super) const TICK_ROOM: f64 = 6.0;

#[derive(Clone, Copy)]
pub(super) struct Range {
    pub low: f64,
    pub high: f64,
    pub scale: Scale,
}

impl Range {
    fn stretch(&self, value: f64) -> f64 {
        if self.scale == Scale::Log {
            libm::log10(value.max(f64::MIN_POSITIVE))
        } else {
            value
        }
    }

    /// How far along the range a value is, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        (self.stretch(value) - self.stretch(self.low))
            / (self.stretch(self.high) - self.stretch(self.low))
    }

    /// The value at a share of the range.
    pub fn value(&self, share: f64) -> f64 {
        let stretched =
            self.stretch(self.low) + share * (self.stretch(self.high) - self.stretch(self.low));
        if self.scale == Scale::Log {
            libm::exp10(stretched)
        } else {
            stretched
        }
    }

    /// A range with a little room round the values. It is linear if a log scale cannot hold them.
    pub fn around(values: impl Iterator<Item = f64>, scale: Scale) -> Self {
        let bounds = values
            .filter(|value| value.is_finite())
            .map(|value| [value; 2])
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let [low, high] = bounds.unwrap_or([0.0, 1.0]);
        let spare = if high - low > 1e-9 * high.abs() {
            0.0
        } else if low == 0.0 {
            1.0
        } else {
            0.1 * low.abs()
        };
        let tight = Self {
            low: low - spare,
            high: high + spare,
            scale: if low > 0.0 { scale } else { Scale::Linear },
        };
        Self {
            low: tight.value(-0.06),
            high: tight.value(1.06),
            ..tight
        }
    }

    /// Sets of round values in the range, from many to few.
    pub fn round_values(&self) -> Vec<Vec<f64>> {
        let inside = |value: &f64| (-1e-9..=1.0 + 1e-9).contains(&self.share(*value));
        let mut sets: Vec<Vec<f64>> = Vec::new();
        if self.scale == Scale::Log && self.high > 8.0 * self.low {
            let powers =
                libm::log10(self.low).floor() as i32..=libm::log10(self.high).ceil() as i32;
            for (digits, every) in [
                (&[1.0, 2.0, 5.0][..], 1),
                (&[1.0, 3.0], 1),
                (&[1.0], 1),
                (&[1.0], 2),
                (&[1.0], 5),
                (&[1.0], 50),
            ] {
                let decades = powers
                    .clone()
                    .filter(|power| power % every == 0)
                    .map(|power| libm::exp10(f64::from(power)));
                sets.push(
                    decades
                        .flat_map(|decade| digits.iter().map(move |digit| digit * decade))
                        .filter(inside)
                        .collect(),
                );
            }
            return sets;
        }
        let unit = libm::exp10(libm::log10(self.high - self.low).floor() - 1.0);
        for step in [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0].map(|multiple| multiple * unit) {
            let first = (self.low / step).floor();
            sets.push(
                (0..=102)
                    .map(|index| (first + f64::from(index)) * step)
                    .filter(inside)
                    .collect(),
            );
        }
        sets
    }
}

/// The shortest text for a round value.
pub(super) fn tick_label(value: f64) -> String {
    let rounded: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    let text = if rounded == 0.0 || (1e-4..1e8).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    };
    text.replace('-', "−")
}

pub(super) struct Axis {
    pub range: Range,
    pub label: Vec<String>,
    /// Each tick's share of the length, and its text.
    pub ticks: Vec<(f64, String)>,
    length: f64,
}

impl Axis {
    /// An axis with the first of `sets` whose labels have room, and then the range's own round values to try.
    pub fn new(
        range: Range,
        label: &str,
        length: f64,
        is_upright: bool,
        sets: Vec<Vec<f64>>,
    ) -> Self {
        let labelled = |values: Vec<f64>| {
            values
                .into_iter()
                .map(|value| (range.share(value), tick_label(value)))
                .collect::<Vec<_>>()
        };
        let half = |text: &str| {
            if is_upright {
                TICK_SIZE * 1.2
            } else {
                font::width(text, TICK_SIZE) / 2.0 + 6.0
            }
        };
        let has_room = |ticks: &Vec<(f64, String)>| {
            ticks.len() <= 9
                && ticks.windows(2).all(|pair| {
                    (pair[1].0 - pair[0].0) * length >= half(&pair[0].1) + half(&pair[1].1)
                })
        };
        let ticks = sets
            .into_iter()
            .chain(range.round_values())
            .map(labelled)
            .find(has_room)
            .unwrap_or_default();
        Self {
            range,
            label: font::wrap(label, LABEL_SIZE, length.max(120.0)),
            ticks,
            length,
        }
    }

    pub fn label_room(&self) -> f64 {
        self.label.len() as f64 * LABEL_SIZE * font::LEADING
    }

    pub fn widest_tick(&self) -> f64 {
        self.ticks
            .iter()
            .map(|(_, text)| font::width(text, TICK_SIZE))
            .fold(0.0, f64::max)
    }

    /// How far the label reaches past each end of a short axis.
    pub fn overhang(&self) -> f64 {
        self.label
            .iter()
            .map(|line| (font::width(line, LABEL_SIZE) - self.length) / 2.0)
            .fold(0.0, f64::max)
    }

    /// The room that it takes beside a frame.
    pub fn breadth(&self) -> f64 {
        TICK_ROOM + self.widest_tick() + 4.0 + self.label_room()
    }

    /// The room that it takes below a frame.
    pub fn depth(&self) -> f64 {
        TICK_ROOM + TICK_SIZE * font::LEADING + self.label_room()
    }

    pub fn draw_below(&self, scene: &mut Scene, frame: Frame) {
        for (share, text) in &self.ticks {
            let [x, y] = frame.at(*share, 0.0);
            scene.line([[x, y], [x, y + TICK_LENGTH]], 0.7, INK);
            scene.text(
                [x, y + TICK_ROOM + TICK_SIZE / 2.0],
                text,
                TICK_SIZE,
                Anchor::Middle,
            );
        }
        let [x, y] = frame.at(0.5, 0.0);
        scene.lines(
            [x, y + self.depth() - self.label_room()],
            &self.label,
            LABEL_SIZE,
            false,
        );
    }

    /// Draws it up the left side of the frame, or the right.
    pub fn draw_beside(&self, scene: &mut Scene, frame: Frame, on_right: bool) {
        let (edge, outward, anchor) = if on_right {
            (1.0, 1.0, Anchor::Start)
        } else {
            (0.0, -1.0, Anchor::End)
        };
        for (share, text) in &self.ticks {
            let [x, y] = frame.at(edge, *share);
            scene.line([[x, y], [x + outward * TICK_LENGTH, y]], 0.7, INK);
            scene.text([x + outward * TICK_ROOM, y], text, TICK_SIZE, anchor);
        }
        let [x, y] = frame.at(edge, 0.5);
        let start = if on_right {
            x + self.breadth() - self.label_room()
        } else {
            x - self.breadth()
        };
        scene.lines([start, y], &self.label, LABEL_SIZE, true);
    }
}
