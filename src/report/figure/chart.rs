//! A chart of lines, with markers and error bars.

use super::axis::{Axes, Axis, Side, tick_text};
use super::legend::{LegendEntry, LineType};
use super::range::Range;
use super::scene::{Colour, Frame, HAIRLINE, Position, Scene, Size};
use crate::experiment::Scale;
use crate::numeric::sort::sort_by_number;

/// The colours of Okabe and Ito, which are safe for colour blindness. Markers tell the lines apart
/// as well.
const PALETTE: [Colour; 7] = [
    [0, 114, 178],
    [230, 159, 0],
    [0, 158, 115],
    [213, 94, 0],
    [204, 121, 167],
    [86, 180, 233],
    [0, 0, 0],
];
const GUIDE_COLOUR: Colour = [120, 120, 120];
const GRID_COLOUR: Colour = [230, 230, 230];

const WIDTH: f64 = 320.0;
const HEIGHT: f64 = 240.0;
const MARKED_LINE_WIDTH: f64 = 1.3;
const UNMARKED_LINE_WIDTH: f64 = 0.8;
const ERROR_BAR_WIDTH: f64 = 1.0;
/// How far the cap of an error bar reaches to each side.
const CAP_REACH: f64 = 4.0;
/// An x whose text has more bytes than this is not round enough to be a tick.
const LONGEST_ROUND_X: usize = 7;

pub(crate) struct Chart {
    pub x_label: String,
    pub y_label: String,
    pub x_scale: Scale,
    pub y_scale: Scale,
    /// Whether both axes run from 0 to 1, at one scale.
    pub is_unit_square: bool,
    pub lines: Vec<Line>,
}

pub(crate) struct Line {
    pub name: String,
    /// Lines of one series share a colour and a marker.
    pub series: usize,
    pub stroke: Stroke,
    /// In any order. They are joined from left to right.
    pub points: Vec<DataPoint>,
}

#[derive(Clone, Copy)]
pub(crate) struct DataPoint {
    pub x: f64,
    pub y: f64,
    /// How far the error bar reaches above and below `y`. There is no bar if it is 0.
    pub error: f64,
}

impl DataPoint {
    pub fn without_error([x, y]: [f64; 2]) -> Self {
        Self { x, y, error: 0.0 }
    }

    fn is_finite(&self) -> bool {
        self.x.is_finite() && self.y.is_finite() && self.error.is_finite()
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Stroke {
    /// A line with markers.
    Measured,
    /// A dashed line with hollow markers.
    Published,
    /// A line with no markers.
    Plain,
    /// Markers with no line.
    Dots,
    /// A grey, dashed line with no markers.
    Guide,
}

impl Line {
    fn legend_entry(&self) -> LegendEntry {
        LegendEntry {
            name: self.name.clone(),
            colour: match self.stroke {
                Stroke::Guide => GUIDE_COLOUR,
                _ => PALETTE[self.series % PALETTE.len()],
            },
            line_type: match self.stroke {
                Stroke::Measured | Stroke::Plain => LineType::Solid,
                Stroke::Published | Stroke::Guide => LineType::Dashed,
                Stroke::Dots => LineType::Blank,
            },
            marker: match self.stroke {
                Stroke::Measured | Stroke::Published | Stroke::Dots => Some(self.series),
                Stroke::Plain | Stroke::Guide => None,
            },
        }
    }

    fn draw(&self, scene: &mut Scene, area: &PlotArea) {
        let mut points = self.points.clone();
        points.retain(DataPoint::is_finite);
        sort_by_number(&mut points, |point| point.x);

        let entry = self.legend_entry();
        let width = match entry.marker {
            Some(_) => MARKED_LINE_WIDTH,
            None => UNMARKED_LINE_WIDTH,
        };
        let path: Vec<Position> = points
            .iter()
            .map(|point| area.position(point.x, point.y))
            .collect();
        entry.draw_line(scene, &path, width);
        for (point, position) in points.into_iter().zip(path) {
            if point.error > 0.0 {
                draw_error_bar(scene, area, point, entry.colour);
            }
            entry.draw_marker(scene, position);
        }
    }
}

/// Turns the values of a chart into positions in its frame.
pub(super) struct PlotArea<'a> {
    pub frame: Frame,
    pub axes: &'a Axes,
}

impl PlotArea<'_> {
    /// A `y` beyond its axis is put on the frame.
    pub fn position(&self, x: f64, y: f64) -> Position {
        let across = self.axes.x.range.share(x);
        let up = self.axes.y.range.share(y).clamp(0.0, 1.0);
        self.frame.at(across, up)
    }
}

fn draw_error_bar(scene: &mut Scene, area: &PlotArea, point: DataPoint, colour: Colour) {
    let ends = [
        area.position(point.x, point.y - point.error),
        area.position(point.x, point.y + point.error),
    ];
    scene.line(ends, ERROR_BAR_WIDTH, colour);
    for [x, y] in ends {
        let cap = [[x - CAP_REACH, y], [x + CAP_REACH, y]];
        scene.line(cap, ERROR_BAR_WIDTH, colour);
    }
}

impl Chart {
    pub(super) fn size(&self) -> Size {
        Size {
            width: if self.is_unit_square { HEIGHT } else { WIDTH },
            height: HEIGHT,
        }
    }

    pub(super) fn axes(&self, size: Size) -> Axes {
        let x_values = self.distinct_x_values();
        let x_range = self.range(&x_values, self.x_scale);
        let y_range = self.range(&self.y_values_to_show(), self.y_scale);

        let mut x = Axis::new(Side::Bottom, x_range, &self.x_label, size.width);
        // Sample sizes and swept settings are easiest to read with a tick at each.
        if x_values.iter().copied().all(is_round) {
            x.prefer_ticks_at(&x_values);
        }
        let y = Axis::new(Side::Left, y_range, &self.y_label, size.height);
        Axes { x, y }
    }

    fn range(&self, values: &[f64], scale: Scale) -> Range {
        if self.is_unit_square {
            Range::UNIT
        } else {
            Range::around(values, scale)
        }
    }

    fn points(&self) -> impl Iterator<Item = &DataPoint> {
        self.lines.iter().flat_map(|line| &line.points)
    }

    /// In ascending order.
    fn distinct_x_values(&self) -> Vec<f64> {
        let mut values: Vec<f64> = self.points().map(|point| point.x).collect();
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        values
    }

    /// Each y, and the ends of its error bar.
    fn y_values_to_show(&self) -> Vec<f64> {
        let mut values = Vec::new();
        for &DataPoint { y, error, .. } in self.points() {
            values.extend([y, y + error]);
            // An error bar that reaches 0 runs off a log axis, and is cut at the frame.
            if y > error || self.y_scale == Scale::Linear {
                values.push(y - error);
            }
        }
        values
    }

    /// A line with the name of the x axis needs no entry, since the axis names it.
    pub(super) fn legend_entries(&self) -> Vec<LegendEntry> {
        self.lines
            .iter()
            .filter(|line| line.name != self.x_label)
            .map(Line::legend_entry)
            .collect()
    }

    pub(super) fn draw(&self, scene: &mut Scene, frame: Frame, axes: &Axes) {
        for tick in &axes.y.ticks {
            let grid_line = [frame.at(0.0, tick.share), frame.at(1.0, tick.share)];
            scene.line(grid_line, HAIRLINE, GRID_COLOUR);
        }
        let area = PlotArea { frame, axes };
        for line in &self.lines {
            line.draw(scene, &area);
        }
    }
}

fn is_round(x: f64) -> bool {
    tick_text(x).len() <= LONGEST_ROUND_X
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chart(points: &[[f64; 2]], error: f64) -> Chart {
        let line = Line {
            name: "line".into(),
            series: 0,
            stroke: Stroke::Measured,
            points: points
                .iter()
                .map(|&[x, y]| DataPoint { x, y, error })
                .collect(),
        };
        Chart {
            x_label: "x".into(),
            y_label: "y".into(),
            x_scale: Scale::Linear,
            y_scale: Scale::Linear,
            is_unit_square: false,
            lines: vec![line],
        }
    }

    #[test]
    fn points_are_joined_from_left_to_right_and_have_error_bars() {
        let mut chart = chart(&[[1.0, 0.75], [0.5, f64::NAN], [0.0, 0.5]], 0.25);
        chart.is_unit_square = true;
        let frame = Frame {
            left: 0.0,
            top: 0.0,
            width: 100.0,
            height: 100.0,
        };
        let mut scene = Scene::default();
        chart.draw(&mut scene, frame, &chart.axes(chart.size()));
        let paths = scene.paths(PALETTE[0]);
        assert_eq!(paths[0], [[0.0, 50.0], [100.0, 25.0]]);
        assert_eq!(paths[1], [[0.0, 75.0], [0.0, 25.0]]);
    }

    #[test]
    fn round_x_values_become_the_ticks() {
        let round = chart(&[[130.0, 1.0], [470.0, 2.0]], 0.0);
        assert_eq!(round.axes(round.size()).x.listed(), "130, 470");
        let odd = chart(&[[130.123456, 1.0], [470.0, 2.0]], 0.0);
        assert!(odd.axes(odd.size()).x.listed().starts_with("150, 200"));
    }

    #[test]
    fn an_error_bar_that_reaches_zero_leaves_a_log_axis_logarithmic() {
        let mut chart = chart(&[[1.0, 1.0], [2.0, 100.0]], 2.0);
        assert!(chart.axes(chart.size()).y.range.low < -1.0);
        chart.y_scale = Scale::Log;
        assert_eq!(chart.axes(chart.size()).y.range.scale, Scale::Log);
    }
}
