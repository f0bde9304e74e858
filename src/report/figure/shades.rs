//! Shades of one colour, and their bar, for a plot that does not use the figure's colour scale.

use super::axis::{Axis, Side, TICK_SIZE, Tick, tick_text};
use super::colour::{BAR_GAP, BAR_WIDTH};
use super::range::Range;
use super::scene::{Colour, Frame, Position, Scene, Size, round_up_to_pixels};
use crate::experiment::Scale;

/// The colour bar is long enough for its label.
const BAR_LENGTH: f64 = 120.0;
/// Only the lighter part of the palette is used, so that dark text can be read on all of it.
const PALETTE_SHARE: f64 = 0.62;

/// What the colours stand for.
pub(crate) struct Shades {
    pub label: &'static str,
    pub scale: Scale,
    /// Ascending values, from that of the lightest colour to that of the darkest.
    pub ticks: Vec<f64>,
}

impl Shades {
    fn range(&self) -> Range {
        Range {
            low: self.ticks[0],
            high: self.ticks[self.ticks.len() - 1],
            scale: self.scale,
        }
    }

    pub(super) fn colour(&self, value: f64) -> Colour {
        shade(self.range().share(value))
    }

    fn axis(&self) -> Axis {
        let range = self.range();
        let mut axis = Axis::new(Side::Right, range, self.label, BAR_LENGTH);
        axis.ticks.clear();
        for &value in &self.ticks {
            let sign = if value == range.high { "≥ " } else { "" };
            axis.ticks.push(Tick {
                share: range.share(value),
                text: format!("{sign}{}", tick_text(value)),
            });
        }
        axis
    }

    /// The room that the colour bar takes, with its ticks and its label.
    pub(super) fn bar_size(&self) -> Size {
        Size {
            width: 2.0 * BAR_GAP + BAR_WIDTH + self.axis().thickness(),
            height: BAR_LENGTH + TICK_SIZE,
        }
    }

    pub(super) fn draw_bar(&self, scene: &mut Scene, [left, top]: Position) {
        let frame = Frame {
            left: round_up_to_pixels(left) + BAR_GAP,
            top,
            width: BAR_WIDTH,
            height: BAR_LENGTH,
        };
        scene.colour_bar(frame, shade);
        self.axis().draw(scene, frame);
    }
}

/// The lightest shade is at a share of 0, and the darkest at 1.
pub(super) fn shade(share: f64) -> Colour {
    let along_palette = PALETTE_SHARE * share.clamp(0.0, 1.0);
    colorous::ORANGES.eval_continuous(along_palette).as_array()
}
