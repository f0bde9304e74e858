//! A table of numbers, each on a colour that shows how far it is from the best in its row.

use super::axis::{Axes, Axis, Side, TICK_SIZE, Tick, shortened};
use super::font;
use super::range::Range;
use super::scene::{Anchor, Frame, Scene, Size};
use super::shades::{Shades, shade};

const ROW_HEIGHT: f64 = 15.0;
/// The room for a number. A column is wider if any name needs more.
const NUMBER_WIDTH: f64 = 44.0;
/// The space between the names of two columns.
const COLUMN_GAP: f64 = 8.0;
/// Numbers end this far right of the middle of their column, which about centres the usual ones.
const NUMBER_END_OFFSET: f64 = 15.0;
/// In print, columns narrow to this width, which still holds the usual numbers.
const NARROWEST_COLUMN: f64 = 34.0;
/// In print, rows are never lower than this.
const LOWEST_ROW: f64 = 12.5;

pub(crate) struct Ranking {
    /// What the numbers are.
    pub quantity: String,
    pub shades: Shades,
    /// The name of each column.
    pub columns: Vec<String>,
    /// From the top down.
    pub rows: Vec<RankingRow>,
}

pub(crate) struct RankingRow {
    pub name: String,
    /// One for each column, or `None` where there is no number.
    pub cells: Vec<Option<RankingCell>>,
}

pub(crate) struct RankingCell {
    pub text: String,
    /// 0 for the best of its row. The darkest colour is for 1 or more.
    pub shortfall: f64,
}

impl RankingCell {
    fn draw(&self, scene: &mut Scene, frame: Frame) {
        scene.polygon(frame.corners(), shade(self.shortfall));
        let [x, y] = frame.at(0.5, 0.5);
        let half_width = font::width(&self.text, TICK_SIZE) / 2.0;
        let end = [x + NUMBER_END_OFFSET.max(half_width), y];
        scene.text(end, &self.text, TICK_SIZE, Anchor::End);
    }
}

impl Ranking {
    pub(super) fn size(&self, shrink: f64) -> Size {
        let usual_width = self.widest_name().max(NUMBER_WIDTH) + COLUMN_GAP;
        let cells = self.rows.iter().flat_map(|row| &row.cells).flatten();
        let widest_number = font::widest(cells.map(|cell| &cell.text), TICK_SIZE);
        let narrowest = NARROWEST_COLUMN.max(widest_number + COLUMN_GAP / 2.0);
        // Once the names must stand upright, their length no longer matters.
        let wanted = if shrink * usual_width < self.widest_name() + COLUMN_GAP / 2.0 {
            NUMBER_WIDTH + COLUMN_GAP
        } else {
            usual_width
        };
        Size {
            width: (shrink * wanted).max(narrowest) * self.columns.len() as f64,
            height: (shrink * ROW_HEIGHT).max(LOWEST_ROW) * self.rows.len() as f64,
        }
    }

    fn widest_name(&self) -> f64 {
        font::widest(self.columns.iter().map(|name| shortened(name)), TICK_SIZE)
    }

    pub(super) fn axes(&self, size: Size) -> Axes {
        let mut x = Axis::new(Side::Bottom, Range::UNIT, &self.quantity, size.width);
        x.ticks = category_ticks(self.columns.iter());
        let column_width = size.width / self.columns.len() as f64;
        x.has_upright_ticks = column_width < self.widest_name() + COLUMN_GAP / 2.0;
        // The y axis runs up, and the rows run down.
        let mut y = Axis::new(Side::Left, Range::UNIT, "", size.height);
        y.ticks = category_ticks(self.rows.iter().rev().map(|row| &row.name));
        Axes { x, y }
    }

    pub(super) fn draw(&self, scene: &mut Scene, frame: Frame) {
        let column_width = frame.width / self.columns.len() as f64;
        let row_height = frame.height / self.rows.len() as f64;
        for (row, RankingRow { cells, .. }) in self.rows.iter().enumerate() {
            for (col, cell) in cells.iter().enumerate() {
                let Some(cell) = cell else { continue };
                let cell_frame = Frame {
                    left: frame.left + col as f64 * column_width,
                    top: frame.top + row as f64 * row_height,
                    width: column_width,
                    height: row_height,
                };
                cell.draw(scene, cell_frame);
            }
        }
    }
}

/// Gives each name an equal part of an axis, with a tick at its middle.
fn category_ticks<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> Vec<Tick> {
    let count = names.len() as f64;
    names
        .enumerate()
        .map(|(index, name)| Tick {
            share: (index as f64 + 0.5) / count,
            text: shortened(name),
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::super::scene::Mark;
    use super::*;
    use crate::experiment::Scale;

    fn row(name: &str, text: &str) -> RankingRow {
        let cell = RankingCell {
            text: text.into(),
            shortfall: 0.0,
        };
        RankingRow {
            name: name.into(),
            cells: vec![None, Some(cell)],
        }
    }

    #[test]
    fn each_number_is_level_with_the_name_of_its_row() {
        let ranking = Ranking {
            quantity: "error".into(),
            shades: Shades {
                label: "Gap",
                scale: Scale::Linear,
                ticks: vec![0.0, 1.0],
            },
            columns: vec!["a".into(), "b".into()],
            rows: vec![row("first", "1.00"), row("second", "2.00")],
        };
        let size = ranking.size(1.0);
        let frame = Frame {
            left: 0.0,
            top: 0.0,
            width: size.width,
            height: size.height,
        };
        let mut scene = Scene::default();
        ranking.draw(&mut scene, frame);
        ranking.axes(size).y.draw(&mut scene, frame);

        for (name, number) in [("first", "1.00"), ("second", "2.00")] {
            let name = scene.texts().find(|text| text.content == name);
            let number = scene.texts().find(|text| text.content == number);
            let [_, name_y] = name.unwrap().position;
            let [number_x, number_y] = number.unwrap().position;
            assert_eq!(name_y, number_y);
            assert!(number_x > size.width / 2.0);
        }
    }

    /// The sum of the channels of a cell's colour.
    fn lightness(shortfall: f64) -> u32 {
        let cell = RankingCell {
            text: String::new(),
            shortfall,
        };
        let frame = Frame {
            left: 0.0,
            top: 0.0,
            width: 1.0,
            height: 1.0,
        };
        let mut scene = Scene::default();
        cell.draw(&mut scene, frame);
        let Mark::Polygon { colour, .. } = scene.marks[0] else {
            panic!("the colour lies under the text");
        };
        colour.map(u32::from).iter().sum()
    }

    #[test]
    fn cells_darken_up_to_a_shortfall_of_one() {
        assert!(lightness(0.0) > lightness(0.5) && lightness(0.5) > lightness(1.0));
        assert_eq!(lightness(1.0), lightness(7.0));
    }
}
