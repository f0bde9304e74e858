//! A chart of single points, each with its name beside it. No name touches another, or a point.

use super::axis::{Axes, Axis, Side, TICK_SIZE, shortened};
use super::chart::{Chart, DataPoint, Line, PlotArea, Stroke};
use super::font;
use super::legend::LegendEntry;
use super::scene::{Anchor, Colour, Frame, HAIRLINE, Position, Scene, Size};
use crate::experiment::Scale;
use crate::numeric::sort::sort_by_number;

const LABEL_HEIGHT: f64 = TICK_SIZE * font::LEADING;
/// The space kept free round the centre of a marker.
const MARKER_REACH: f64 = 5.0;
/// The space at each end of a label.
const LABEL_PADDING: f64 = 2.0;
/// The distance between the places that are tried for a label.
const SEARCH_STEP: f64 = 7.0;
/// A label that is further than this from its point is joined to it by a line.
const LONGEST_BARE_GAP: f64 = 8.0;
const LEADER_COLOUR: Colour = [160, 160, 160];
/// A frame grows by this factor until all its labels have room.
const GROWTH: f64 = 1.25;

pub(crate) struct LabelledPoint {
    pub label: String,
    /// Points of one series share a colour and a marker.
    pub series: usize,
    /// Its x and y.
    pub value: [f64; 2],
}

pub(crate) struct Scatter {
    /// It has a line of one point for each label.
    chart: Chart,
}

impl Scatter {
    pub fn new(
        [x_label, y_label]: [&str; 2],
        [x_scale, y_scale]: [Scale; 2],
        points: Vec<LabelledPoint>,
    ) -> Self {
        let lines = points.into_iter().map(|labelled| Line {
            name: shortened(&labelled.label),
            series: labelled.series,
            stroke: Stroke::Dots,
            points: vec![DataPoint::without_error(labelled.value)],
        });
        let chart = Chart {
            x_label: x_label.to_owned(),
            y_label: y_label.to_owned(),
            x_scale,
            y_scale,
            is_unit_square: false,
            lines: lines.collect(),
        };
        Self { chart }
    }

    pub(super) fn size(&self, shrink: f64) -> Size {
        let mut size = self.chart.size().times(shrink);
        loop {
            let frame = Frame {
                left: 0.0,
                top: 0.0,
                width: size.width,
                height: size.height,
            };
            if self.label_boxes(frame, &self.axes(size)).is_some() {
                return size;
            }
            size = size.times(GROWTH);
        }
    }

    pub(super) fn axes(&self, size: Size) -> Axes {
        let mut axes = self.chart.axes(size);
        // A chart has a tick at each x, if they are short. These are measured, and so not round.
        axes.x = Axis::new(Side::Bottom, axes.x.range, &self.chart.x_label, size.width);
        axes
    }

    /// Where points crowd, a marker tells which label is whose.
    pub(super) fn legend_entries(&self) -> Vec<LegendEntry> {
        self.chart.legend_entries()
    }

    fn positions(&self, frame: Frame, axes: &Axes) -> Vec<Position> {
        let area = PlotArea { frame, axes };
        let points = self.chart.lines.iter().map(|line| line.points[0]);
        points
            .map(|point| area.position(point.x, point.y))
            .collect()
    }

    /// Gives each label in turn the free place nearest to its point, if all find one. The boxes are
    /// measured from the frame's top left corner.
    fn label_boxes(&self, frame: Frame, axes: &Axes) -> Option<Vec<Frame>> {
        let frame = Frame {
            left: 0.0,
            top: 0.0,
            ..frame
        };
        let positions = self.positions(frame, axes);
        let markers: Vec<Frame> = positions.iter().copied().map(marker_box).collect();
        let mut labels: Vec<Frame> = Vec::new();
        let mut leaders = Vec::new();
        for (line, &position) in self.chart.lines.iter().zip(&positions) {
            let width = font::width(&line.name, TICK_SIZE) + 2.0 * LABEL_PADDING;
            let places = places(frame, position, width);
            let mut free = places.into_iter().filter(|&place| {
                !markers
                    .iter()
                    .chain(&labels)
                    .any(|&other| overlap(place, other))
            });
            let nearest = free.clone().next()?;
            // A line through a label is allowed only where every place would have one.
            let uncrossed = free.find(|&place| {
                let own = leader(position, place);
                let crosses_label =
                    own.is_some_and(|own| labels.iter().any(|&label| crosses(own, label)));
                !crosses_label && !leaders.iter().any(|&other| crosses(other, place))
            });
            let place = uncrossed.unwrap_or(nearest);
            labels.push(place);
            leaders.extend(leader(position, place));
        }
        Some(labels)
    }

    pub(super) fn draw(&self, scene: &mut Scene, frame: Frame, axes: &Axes) {
        self.chart.draw(scene, frame, axes);
        let boxes = self
            .label_boxes(frame, axes)
            .expect("the frame was sized to hold its labels");
        let labels = self.chart.lines.iter().zip(self.positions(frame, axes));
        for ((line, position), mut place) in labels.zip(boxes) {
            place.left += frame.left;
            place.top += frame.top;
            if let Some(ends) = leader(position, place) {
                scene.line(ends, HAIRLINE, LEADER_COLOUR);
            }
            scene.text(place.at(0.5, 0.5), &line.name, TICK_SIZE, Anchor::Middle);
        }
    }
}

fn marker_box([x, y]: Position) -> Frame {
    Frame {
        left: x - MARKER_REACH,
        top: y - MARKER_REACH,
        width: 2.0 * MARKER_REACH,
        height: 2.0 * MARKER_REACH,
    }
}

/// The boxes of a width within the frame, from the best place for a point's label to the worst.
fn places(frame: Frame, [x, y]: Position, width: f64) -> Vec<Frame> {
    let mut places = Vec::new();
    // The first lattice has a box just right of the marker, and the second one just left of it.
    let clearance = MARKER_REACH + HAIRLINE;
    for first_left in [x + clearance, x - clearance - width] {
        for left in lattice(first_left, frame.width - width) {
            for top in lattice(y - LABEL_HEIGHT / 2.0, frame.height - LABEL_HEIGHT) {
                places.push(Frame {
                    left,
                    top,
                    width,
                    height: LABEL_HEIGHT,
                });
            }
        }
    }
    // A label is most easily matched to a point that is level with one of its ends.
    sort_by_number(&mut places, |place| {
        let to_start = distance([x, y], place.at(0.0, 0.5));
        let to_end = distance([x, y], place.at(1.0, 0.5));
        to_start.min(to_end)
    });
    places
}

/// The values from 0 to `end` that are a whole number of steps from `through`.
fn lattice(through: f64, end: f64) -> impl Iterator<Item = f64> {
    let first = through.rem_euclid(SEARCH_STEP);
    (0..)
        .map(move |step| first + f64::from(step) * SEARCH_STEP)
        .take_while(move |&value| value <= end)
}

/// The ends of the line from a point to its label, unless they are too near to need one.
fn leader(position: Position, label: Frame) -> Option<[Position; 2]> {
    let end = nearest_in(label, position);
    let start = nearest_in(marker_box(position), end);
    (distance(position, end) > LONGEST_BARE_GAP).then_some([start, end])
}

/// Whether a line passes through a box. It is followed in steps of at most a point.
fn crosses([start, end]: [Position; 2], place: Frame) -> bool {
    let steps = distance(start, end).ceil();
    (1..steps as usize).any(|step| {
        let share = step as f64 / steps;
        let position = [0, 1].map(|axis| start[axis] + share * (end[axis] - start[axis]));
        nearest_in(place, position) == position
    })
}

fn overlap(a: Frame, b: Frame) -> bool {
    let across = a.left < b.left + b.width && b.left < a.left + a.width;
    across && a.top < b.top + b.height && b.top < a.top + a.height
}

fn nearest_in(place: Frame, [x, y]: Position) -> Position {
    [
        x.clamp(place.left, place.left + place.width),
        y.clamp(place.top, place.top + place.height),
    ]
}

fn distance(a: Position, b: Position) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}
