//! A table of numbers, each on a colour that shows how far it is from the best in its row.

use super::axis::{Axis, Range, TICK_ROOM, TICK_SIZE};
use super::font;
use super::scene::{Anchor, Frame, Mark, Place, Scene};
use crate::spec::Scale;

const ROW_HEIGHT: f64 = 15.0;
/// Longer names are cut short, in characters.
const LONGEST_NAME: usize = 60;

pub(crate) struct Ranking {
    /// What the numbers are.
    pub quantity: String,
    pub columns: Vec<String>,
    /// Each row's name, and for each column a text and its shortfall, from 0 for the best to 1 for far behind.
    pub rows: Vec<(String, Vec<Option<Entry>>)>,
}

type Entry = (String, f64);

fn shortened(name: &str) -> String {
    name.char_indices()
        .nth(LONGEST_NAME)
        .map_or(name.to_owned(), |(end, _)| format!("{}…", &name[..end]))
}

impl Ranking {
    pub(super) fn size(&self) -> Place {
        let widest = self
            .columns
            .iter()
            .map(|name| font::width(&shortened(name), TICK_SIZE))
            .fold(44.0, f64::max);
        [
            (widest + 8.0) * self.columns.len() as f64,
            ROW_HEIGHT * self.rows.len() as f64,
        ]
    }

    pub(super) fn axes(&self, [width, height]: Place) -> [Axis; 2] {
        let axis = |label: &str, length, names: Vec<&String>| {
            let mut axis = Axis::new(
                Range {
                    low: 0.0,
                    high: 1.0,
                    scale: Scale::Linear,
                },
                label,
                length,
                false,
                Vec::new(),
            );
            axis.ticks = (0..)
                .zip(&names)
                .map(|(index, name)| {
                    (
                        (f64::from(index) + 0.5) / names.len() as f64,
                        shortened(name),
                    )
                })
                .collect();
            axis
        };
        [
            axis(&self.quantity, width, self.columns.iter().collect()),
            axis(
                "",
                height,
                self.rows.iter().rev().map(|(name, _)| name).collect(),
            ),
        ]
    }

    pub(super) fn draw(&self, scene: &mut Scene, frame: Frame) {
        let width = frame.width / self.columns.len() as f64;
        for (row, (_, entries)) in self.rows.iter().enumerate() {
            for (col, (text, shortfall)) in entries
                .iter()
                .enumerate()
                .filter_map(|(col, entry)| Some((col, entry.as_ref()?)))
            {
                let cell = Frame {
                    left: frame.left + col as f64 * width,
                    top: frame.top + row as f64 * ROW_HEIGHT,
                    width,
                    height: ROW_HEIGHT,
                };
                // One hue, of which only the lighter part is used, so that dark text can be read on all of it.
                let colour = colorous::ORANGES
                    .eval_continuous(0.62 * shortfall.clamp(0.0, 1.0))
                    .as_array();
                let places = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)]
                    .map(|(across, up)| cell.at(across, up));
                scene.marks.push(Mark::Polygon {
                    places: places.into(),
                    colour,
                });
                let [x, y] = cell.at(0.5, 0.5);
                scene.text([x + 2.5 * TICK_ROOM, y], text, TICK_SIZE, Anchor::End);
            }
        }
    }
}
