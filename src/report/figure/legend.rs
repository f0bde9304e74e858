//! How each kind of line looks, and the legend that names them.

use std::f64::consts::TAU;

use super::axis::LABEL_SIZE;
use super::font;
use super::scene::{Anchor, Colour, PAPER, Position, Scene};

/// The distance from the start of an entry's sample line to the start of its name.
const NAME_OFFSET: f64 = 34.0;
/// The space between the sample line and the name.
const SAMPLE_GAP: f64 = 6.0;
const SAMPLE_LINE_WIDTH: f64 = 1.3;
/// The space between two entries in a row.
const ENTRY_GAP: f64 = 16.0;
/// The space below a row of entries.
const ROW_GAP: f64 = 3.0;
const LINE_HEIGHT: f64 = LABEL_SIZE * font::LEADING;

/// The radius of the hole in a hollow marker, as a share of the marker's.
const HOLE_SHARE: f64 = 0.5;

/// A regular polygon.
struct Marker {
    sides: u32,
    /// The clockwise turn from having a corner at the top, in sides.
    turn: f64,
    radius: f64,
}

/// Shapes with fewer sides have a larger radius, so that all look about as heavy.
const MARKERS: [Marker; 5] = [CIRCLE, SQUARE, TRIANGLE, DIAMOND, INVERTED_TRIANGLE];
const CIRCLE: Marker = Marker {
    sides: 16,
    turn: 0.0,
    radius: 2.8,
};
const SQUARE: Marker = Marker {
    sides: 4,
    turn: 0.5,
    radius: 3.5,
};
const TRIANGLE: Marker = Marker {
    sides: 3,
    turn: 0.0,
    radius: 4.0,
};
const DIAMOND: Marker = Marker {
    sides: 4,
    turn: 0.0,
    radius: 3.6,
};
const INVERTED_TRIANGLE: Marker = Marker {
    turn: 0.5,
    ..TRIANGLE
};

impl Marker {
    /// The corners of this shape round `[x, y]`, at any radius.
    fn corners(&self, [x, y]: Position, radius: f64) -> Vec<Position> {
        let mut corners = Vec::new();
        for corner in 0..self.sides {
            let angle = (f64::from(corner) + self.turn) * TAU / f64::from(self.sides);
            let (sin, cos) = libm::sincos(angle);
            corners.push([x + radius * sin, y - radius * cos]);
        }
        corners
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum LineType {
    Solid,
    Dashed,
    /// Only the markers are drawn.
    Blank,
}

/// How a kind of line looks, and its name in the legend.
#[derive(Clone, PartialEq)]
pub(super) struct LegendEntry {
    pub name: String,
    pub colour: Colour,
    pub line_type: LineType,
    /// The number of its marker, if it has one. The shapes repeat.
    pub marker: Option<usize>,
}

impl LegendEntry {
    pub fn draw_line(&self, scene: &mut Scene, path: &[Position], width: f64) {
        match self.line_type {
            LineType::Solid => scene.line(path, width, self.colour),
            LineType::Dashed => scene.dashed_line(path, width, self.colour),
            LineType::Blank => {}
        }
    }

    /// Draws the marker, if there is one. It is hollow on a dashed line.
    pub fn draw_marker(&self, scene: &mut Scene, centre: Position) {
        let Some(number) = self.marker else { return };
        let marker = &MARKERS[number % MARKERS.len()];
        scene.polygon(marker.corners(centre, marker.radius), self.colour);
        if self.line_type == LineType::Dashed {
            scene.polygon(marker.corners(centre, HOLE_SHARE * marker.radius), PAPER);
        }
    }

    /// Draws a sample of the line and then the lines of the name, from this top left corner.
    fn draw_in_legend(&self, scene: &mut Scene, [left, top]: Position, name_lines: &[String]) {
        let y = top + LINE_HEIGHT / 2.0;
        let sample = [[left, y], [left + NAME_OFFSET - SAMPLE_GAP, y]];
        self.draw_line(scene, &sample, SAMPLE_LINE_WIDTH);
        self.draw_marker(scene, [left + NAME_OFFSET / 2.0 - SAMPLE_GAP / 2.0, y]);
        for (index, line) in name_lines.iter().enumerate() {
            let start = [left + NAME_OFFSET, y + index as f64 * LINE_HEIGHT];
            scene.text(start, line, LABEL_SIZE, Anchor::Start);
        }
    }
}

/// The distinct entries of a figure, in the order in which they first appear.
#[derive(Default)]
pub(super) struct Legend {
    entries: Vec<LegendEntry>,
}

impl Legend {
    pub fn add(&mut self, entry: LegendEntry) {
        if !self.entries.contains(&entry) {
            self.entries.push(entry);
        }
    }

    /// Draws the entries from a top left corner, in rows that end before `right`. Returns the y at
    /// which the last row ends.
    pub fn draw(&self, scene: &mut Scene, [left, top]: Position, right: f64) -> f64 {
        let mut x = left;
        let mut row_top = top;
        let mut bottom = top;
        for entry in &self.entries {
            let name_lines = font::wrap(&entry.name, LABEL_SIZE, right - left - NAME_OFFSET);
            let width = NAME_OFFSET + font::widest(&name_lines, LABEL_SIZE);
            let height = name_lines.len() as f64 * LINE_HEIGHT;
            if x + width > right {
                x = left;
                row_top = bottom;
            }
            entry.draw_in_legend(scene, [x, row_top], &name_lines);
            x = x + width + ENTRY_GAP;
            bottom = bottom.max(row_top + height + ROW_GAP);
        }
        bottom
    }
}
