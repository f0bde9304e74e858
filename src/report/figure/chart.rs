//! Lines with markers and error bars.

use super::axis::{Axis, Range};
use super::scene::{Colour, Frame, Place, Scene};
use super::sheet::Key;
use crate::spec::Scale;

/// The colours of Okabe and Ito, which are safe for colour blindness. Markers tell the lines apart as well.
const PALETTE: [Colour; 7] = [
    [0, 114, 178],
    [230, 159, 0],
    [0, 158, 115],
    [213, 94, 0],
    [204, 121, 167],
    [86, 180, 233],
    [0, 0, 0],
];
const GRID: Colour = [230, 230, 230];

pub(crate) struct Chart {
    pub axes: [String; 2],
    pub scales: [Scale; 2],
    /// Whether both axes run from 0 to 1, at one scale.
    pub is_unit_square: bool,
    pub lines: Vec<Line>,
}

pub(crate) struct Line {
    pub name: String,
    /// Lines of one series share a colour and a marker.
    pub series: usize,
    pub stroke: Stroke,
    /// Each is x, y and the half-length of the error bar.
    pub points: Vec<[f64; 3]>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stroke {
    /// A line with markers.
    Measured,
    /// A dashed line with hollow markers.
    Published,
    Plain,
    Dots,
    /// Grey and dashed.
    Guide,
}

impl Line {
    pub(super) fn key(&self) -> Key {
        let is = |strokes: &[Stroke]| strokes.contains(&self.stroke);
        Key {
            name: self.name.clone(),
            colour: if is(&[Stroke::Guide]) {
                [120; 3]
            } else {
                PALETTE[self.series % PALETTE.len()]
            },
            has_line: !is(&[Stroke::Dots]),
            is_dashed: is(&[Stroke::Published, Stroke::Guide]),
            marker: (!is(&[Stroke::Plain, Stroke::Guide])).then_some(self.series),
        }
    }
}

impl Chart {
    pub(super) fn size(&self) -> Place {
        [if self.is_unit_square { 240.0 } else { 320.0 }, 240.0]
    }

    pub(super) fn axes(&self, [width, height]: Place) -> [Axis; 2] {
        let points = || self.lines.iter().flat_map(|line| &line.points);
        let mut xs: Vec<f64> = points().map(|point| point[0]).collect();
        xs.sort_by(f64::total_cmp);
        xs.dedup();
        // An error bar that reaches 0 runs off a log axis, and is cut at its end.
        let ends = points().flat_map(|[_, y, error]| {
            [
                *y,
                y + error,
                if y > error || self.scales[1] == Scale::Linear {
                    y - error
                } else {
                    *y
                },
            ]
        });
        let (across, up) = (
            Range::around(xs.iter().copied(), self.scales[0]),
            Range::around(ends, self.scales[1]),
        );
        let unit = Range {
            low: 0.0,
            high: 1.0,
            scale: Scale::Linear,
        };
        let (across, up) = if self.is_unit_square {
            (unit, unit)
        } else {
            (across, up)
        };
        let are_round = xs.iter().all(|&x| super::axis::tick_label(x).len() <= 7);
        let at_points = if are_round { vec![xs] } else { Vec::new() };
        [
            Axis::new(across, &self.axes[0], width, false, at_points),
            Axis::new(up, &self.axes[1], height, true, Vec::new()),
        ]
    }

    pub(super) fn draw(&self, scene: &mut Scene, frame: Frame, [across, up]: &[Axis; 2]) {
        for (share, _) in &up.ticks {
            scene.line([frame.at(0.0, *share), frame.at(1.0, *share)], 0.7, GRID);
        }
        let place =
            |x: f64, y: f64| frame.at(across.range.share(x), up.range.share(y).clamp(0.0, 1.0));
        for line in &self.lines {
            let (key, mut points) = (line.key(), line.points.clone());
            points.retain(|point| point.iter().all(|value| value.is_finite()));
            points.sort_by(|a, b| a[0].total_cmp(&b[0]));
            key.draw_line(
                scene,
                &points
                    .iter()
                    .map(|&[x, y, _]| place(x, y))
                    .collect::<Vec<_>>(),
                if key.marker.is_some() { 1.3 } else { 0.8 },
            );
            for [x, y, error] in points {
                if error > 0.0 {
                    let ends = [place(x, y - error), place(x, y + error)];
                    scene.line(ends, 1.0, key.colour);
                    ends.into_iter().for_each(|[x, y]| {
                        scene.line([[x - 4.0, y], [x + 4.0, y]], 1.0, key.colour)
                    });
                }
                key.draw_marker(scene, place(x, y));
            }
        }
    }
}
