//! A figure that has been laid out: images, lines, polygons and texts, each at its place.
//!
//! Lengths are in typographic points. x runs right and y runs down from the top left corner.

use ndarray::Array2;

use super::font;

/// `[x, y]` in a scene.
pub(super) type Position = [f64; 2];
/// Red, green and blue.
pub(super) type Colour = [u8; 3];

/// The colour of text and of frames.
pub(super) const INK: Colour = [30, 30, 30];
pub(super) const PAPER: Colour = [255, 255, 255];
/// The resolution of the PNG, and of the images in the SVG. More is sharper, in larger files.
pub(super) const PIXELS_PER_POINT: f64 = 1.5;
/// The width of frames, ticks and grid lines, which is about one pixel.
pub(super) const HAIRLINE: f64 = 0.7;
/// The length of a dash, and of the gap after it.
const DASH_LENGTH: f64 = 4.0;

/// Rounds to an even number of points. That is a whole number of pixels, so an edge there is crisp.
pub(super) fn round_to_pixels(length: f64) -> f64 {
    (length / 2.0).round() * 2.0
}

/// As [`round_to_pixels`], but never down.
pub(super) fn round_up_to_pixels(length: f64) -> f64 {
    (length / 2.0).ceil() * 2.0
}

pub(crate) struct Scene {
    /// The resolution of its maps, as a multiple of [`PIXELS_PER_POINT`]. PNG and SVG need it to be 1.
    pub(super) image_detail: f64,
    pub(super) size: Size,
    /// They lie under all the marks.
    pub(super) images: Vec<Image>,
    /// Later marks lie over earlier ones.
    pub(super) marks: Vec<Mark>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub width: f64,
    pub height: f64,
}

impl Size {
    pub fn times(self, factor: f64) -> Self {
        Self {
            width: factor * self.width,
            height: factor * self.height,
        }
    }
}

pub(super) struct Image {
    pub frame: Frame,
    pub pixels: Array2<Colour>,
}

pub(super) enum Mark {
    Line {
        path: Vec<Position>,
        width: f64,
        colour: Colour,
    },
    Polygon {
        corners: Vec<Position>,
        colour: Colour,
    },
    Text(Text),
}

/// One line of text.
pub(super) struct Text {
    pub content: String,
    /// Where the anchor is, halfway up the text.
    pub position: Position,
    pub size: f64,
    pub anchor: Anchor,
    pub direction: Direction,
}

/// The part of a text that lies at its position.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

/// The way in which a text reads.
#[derive(Clone, Copy)]
pub(super) enum Direction {
    Rightward,
    Upward,
}

/// A rectangle of the scene.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    /// The position at these shares of the width and the height, from the bottom left corner.
    pub fn at(&self, across: f64, up: f64) -> Position {
        [
            self.left + across * self.width,
            self.top + (1.0 - up) * self.height,
        ]
    }

    /// The corners, anticlockwise from the bottom left.
    pub fn corners(&self) -> Vec<Position> {
        vec![
            self.at(0.0, 0.0),
            self.at(1.0, 0.0),
            self.at(1.0, 1.0),
            self.at(0.0, 1.0),
        ]
    }

    /// The rows and columns of an image that fills the frame.
    pub fn image_shape(&self) -> (usize, usize) {
        (pixel_count(self.height), pixel_count(self.width))
    }
}

fn pixel_count(length: f64) -> usize {
    ((length * PIXELS_PER_POINT).round() as usize).max(1)
}

impl Default for Scene {
    fn default() -> Self {
        Self::with_image_detail(1.0)
    }
}

impl Scene {
    pub(super) fn with_image_detail(image_detail: f64) -> Self {
        Self {
            image_detail,
            size: Size::default(),
            images: Vec::new(),
            marks: Vec::new(),
        }
    }

    /// The rows and columns of a map that fills a frame.
    pub(super) fn map_shape(&self, frame: Frame) -> (usize, usize) {
        (
            pixel_count(self.image_detail * frame.height),
            pixel_count(self.image_detail * frame.width),
        )
    }

    /// Draws a colour bar with a frame round it. Its colours go by the share of the way up.
    pub(super) fn colour_bar(&mut self, frame: Frame, colour_at: impl Fn(f64) -> Colour) {
        let (rows, cols) = frame.image_shape();
        let pixels = Array2::from_shape_fn((rows, cols), |(row, _)| {
            colour_at(1.0 - (row as f64 + 0.5) / rows as f64)
        });
        self.image(frame, pixels);
        self.outline(frame);
    }

    /// Fills a frame with an image of its [`Frame::image_shape`] or its [`Self::map_shape`].
    pub(super) fn image(&mut self, frame: Frame, pixels: Array2<Colour>) {
        self.images.push(Image { frame, pixels });
    }

    pub(super) fn polygon(&mut self, corners: Vec<Position>, colour: Colour) {
        self.marks.push(Mark::Polygon { corners, colour });
    }

    pub(super) fn line(&mut self, path: impl Into<Vec<Position>>, width: f64, colour: Colour) {
        self.marks.push(Mark::Line {
            path: path.into(),
            width,
            colour,
        });
    }

    pub(super) fn dashed_line(&mut self, path: &[Position], width: f64, colour: Colour) {
        // The pieces are dashes and gaps in turn.
        for dash in cut_into_pieces(path, DASH_LENGTH).into_iter().step_by(2) {
            self.line(dash, width, colour);
        }
    }

    pub(super) fn outline(&mut self, frame: Frame) {
        let mut path = frame.corners();
        path.push(path[0]);
        self.line(path, HAIRLINE, INK);
    }

    /// One line of text that reads to the right.
    pub(super) fn text(&mut self, position: Position, content: &str, size: f64, anchor: Anchor) {
        self.marks.push(Mark::Text(Text {
            content: content.to_owned(),
            position,
            size,
            anchor,
            direction: Direction::Rightward,
        }));
    }

    /// One line of text that reads upwards, and ends at `position`.
    pub(super) fn upright_text(&mut self, position: Position, content: &str, size: f64) {
        self.marks.push(Mark::Text(Text {
            content: content.to_owned(),
            position,
            size,
            anchor: Anchor::End,
            direction: Direction::Upward,
        }));
    }

    /// A block of centred lines. `[x, y]` is the middle of its edge above the first line.
    pub(super) fn centred_lines(
        &mut self,
        [x, y]: Position,
        lines: &[String],
        size: f64,
        direction: Direction,
    ) {
        for (index, line) in lines.iter().enumerate() {
            let offset = (index as f64 + 0.5) * font::LEADING * size;
            let position = match direction {
                Direction::Rightward => [x, y + offset],
                Direction::Upward => [x + offset, y],
            };
            self.marks.push(Mark::Text(Text {
                content: line.clone(),
                position,
                size,
                anchor: Anchor::Middle,
                direction,
            }));
        }
    }
}

/// Cuts a path into pieces of one length, which follow it round its corners. The last piece may be
/// shorter.
fn cut_into_pieces(path: &[Position], piece_length: f64) -> Vec<Vec<Position>> {
    let mut pieces = Vec::new();
    let mut piece = Vec::new();
    let mut left_in_piece = piece_length;
    for segment in path.windows(2) {
        let [mut x, mut y] = segment[0];
        let [end_x, end_y] = segment[1];
        piece.push([x, y]);
        let mut left_in_segment = (end_x - x).hypot(end_y - y);
        while left_in_segment > left_in_piece {
            x += (end_x - x) * left_in_piece / left_in_segment;
            y += (end_y - y) * left_in_piece / left_in_segment;
            piece.push([x, y]);
            pieces.push(piece);
            piece = vec![[x, y]];
            left_in_segment -= left_in_piece;
            left_in_piece = piece_length;
        }
        left_in_piece -= left_in_segment;
    }
    if let Some(&end) = path.last() {
        piece.push(end);
        pieces.push(piece);
    }
    pieces
}

/// What tests ask of a scene.
#[cfg(test)]
impl Scene {
    pub(super) fn texts(&self) -> impl Iterator<Item = &Text> {
        self.marks.iter().filter_map(|mark| match mark {
            Mark::Text(text) => Some(text),
            _ => None,
        })
    }

    /// The paths of the lines of one colour.
    pub(super) fn paths(&self, wanted: Colour) -> Vec<Vec<Position>> {
        let paths = self.marks.iter().filter_map(|mark| match mark {
            Mark::Line { path, colour, .. } if *colour == wanted => Some(path.clone()),
            _ => None,
        });
        paths.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dashes_keep_their_length_round_a_corner() {
        let mut scene = Scene::default();
        scene.dashed_line(&[[0.0, 0.0], [10.0, 0.0], [10.0, 8.0]], 1.0, INK);
        let dashes = [
            vec![[0.0, 0.0], [4.0, 0.0]],
            vec![[8.0, 0.0], [10.0, 0.0], [10.0, 2.0]],
            vec![[10.0, 6.0], [10.0, 8.0]],
        ];
        assert_eq!(scene.paths(INK), dashes);
    }
}
