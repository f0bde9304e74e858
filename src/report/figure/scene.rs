//! A figure as a list of marks, in points from its top left corner.

use ndarray::Array2;

use super::font;

pub(super) type Place = [f64; 2];
pub(super) type Colour = [u8; 3];

pub(super) const INK: Colour = [30, 30, 30];
pub(super) const PAPER: Colour = [255, 255, 255];
/// The PNG's pixels to a point, and so the resolution of images.
pub(super) const PIXELS_PER_POINT: f64 = 1.5;

pub(crate) struct Scene {
    pub(super) size: Place,
    /// Each with its top left corner. They lie under all the marks.
    pub(super) images: Vec<(Place, Array2<Colour>)>,
    pub(super) marks: Vec<Mark>,
}

pub(super) enum Mark {
    Line {
        places: Vec<Place>,
        width: f64,
        colour: Colour,
    },
    Polygon {
        places: Vec<Place>,
        colour: Colour,
    },
    /// `place` is at the text's mid-height. Upright text reads from the bottom up.
    Text {
        place: Place,
        text: String,
        size: f64,
        anchor: Anchor,
        is_upright: bool,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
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
    /// The place at these shares of the way to the right and up.
    pub fn at(&self, across: f64, up: f64) -> Place {
        [
            self.left + across * self.width,
            self.top + (1.0 - up) * self.height,
        ]
    }

    /// The rows and columns of an image that fills it.
    pub fn pixels(&self) -> (usize, usize) {
        let pixels = |length: f64| ((length * PIXELS_PER_POINT).round() as usize).max(1);
        (pixels(self.height), pixels(self.width))
    }
}

impl Scene {
    pub(super) fn line(&mut self, places: impl Into<Vec<Place>>, width: f64, colour: Colour) {
        self.marks.push(Mark::Line {
            places: places.into(),
            width,
            colour,
        });
    }

    pub(super) fn dashed_line(&mut self, places: &[Place], width: f64, colour: Colour) {
        const DASH: f64 = 4.0;
        let (mut dash, mut left, mut is_drawn) = (Vec::new(), DASH, true);
        for pair in places.windows(2) {
            let (mut from, to) = (pair[0], pair[1]);
            dash.push(from);
            let mut length = (to[0] - from[0]).hypot(to[1] - from[1]);
            while length > left {
                from = [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * left / length);
                dash.push(from);
                if is_drawn {
                    self.line(dash, width, colour);
                }
                (dash, length, left, is_drawn) = (vec![from], length - left, DASH, !is_drawn);
            }
            left -= length;
        }
        if let (true, Some(&last)) = (is_drawn, places.last()) {
            dash.push(last);
            self.line(dash, width, colour);
        }
    }

    pub(super) fn outline(&mut self, frame: Frame) {
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        self.line(corners.map(|(across, up)| frame.at(across, up)), 0.7, INK);
    }

    pub(super) fn text(&mut self, place: Place, text: &str, size: f64, anchor: Anchor) {
        self.marks.push(Mark::Text {
            place,
            text: text.to_owned(),
            size,
            anchor,
            is_upright: false,
        });
    }

    /// Centred lines that run down from `place`, or to the right of it if they are upright.
    pub(super) fn lines(&mut self, place: Place, lines: &[String], size: f64, is_upright: bool) {
        for (index, text) in lines.iter().enumerate() {
            let mut place = place;
            place[usize::from(!is_upright)] += (index as f64 + 0.5) * font::LEADING * size;
            self.marks.push(Mark::Text {
                place,
                text: text.clone(),
                size,
                anchor: Anchor::Middle,
                is_upright,
            });
        }
    }
}
