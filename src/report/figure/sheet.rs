//! Lays plots out in a grid, with room measured for every label, one colour bar and one legend.

use super::axis::{Axis, LABEL_SIZE, TICK_SIZE};
use super::colour::{BAR_WIDTH, ColourScale};
use super::font::{self, LEADING};
use super::scene::{Anchor, Colour, Frame, Mark, PAPER, Place, Scene};
use super::{Chart, Map, Ranking};
use crate::spec::Colours;

const MARGIN: f64 = 10.0;
const TITLE_SIZE: f64 = 14.0;
const HEADING_SIZE: f64 = 11.5;
/// The length of a legend's sample of a line, with the space after it.
const SAMPLE: f64 = 34.0;

pub(crate) struct Sheet<'a> {
    pub title: Option<String>,
    pub columns: usize,
    pub colours: Colours,
    /// Enlarges the plots, but not their text.
    pub zoom: f64,
    /// Each with its heading, row by row.
    pub plots: Vec<(String, Plot<'a>)>,
}

pub(crate) enum Plot<'a> {
    Map(Map<'a>),
    Chart(Chart),
    Ranking(Ranking),
}

/// How a kind of line looks, and its name in the legend.
#[derive(Clone, PartialEq)]
pub(super) struct Key {
    pub name: String,
    pub colour: Colour,
    pub has_line: bool,
    pub is_dashed: bool,
    pub marker: Option<usize>,
}

impl Key {
    pub fn draw_line(&self, scene: &mut Scene, places: &[Place], width: f64) {
        match (self.has_line, self.is_dashed) {
            (false, _) => {}
            (_, true) => scene.dashed_line(places, width, self.colour),
            (_, false) => scene.line(places, width, self.colour),
        }
    }

    /// A regular polygon, hollow on a dashed line.
    pub fn draw_marker(&self, scene: &mut Scene, [x, y]: Place) {
        let Some(marker) = self.marker else { return };
        let (sides, turn, radius) = [
            (16, 0.0, 2.8),
            (4, 0.5, 3.5),
            (3, 0.0, 4.0),
            (4, 0.0, 3.6),
            (3, 0.5, 4.0),
        ][marker % 5];
        let shape = |radius: f64, colour| {
            let angles = (0..sides).map(|corner| {
                libm::sincos((f64::from(corner) + turn) * std::f64::consts::TAU / f64::from(sides))
            });
            Mark::Polygon {
                places: angles
                    .map(|(sin, cos)| [x + radius * sin, y - radius * cos])
                    .collect(),
                colour,
            }
        };
        scene.marks.push(shape(radius, self.colour));
        scene
            .marks
            .extend(self.is_dashed.then(|| shape(0.5 * radius, PAPER)));
    }
}

/// A plot with its size and its labels worked out.
struct Measured {
    size: Place,
    heading: Vec<String>,
    axes: [Axis; 2],
}

impl Measured {
    fn new(heading: &str, plot: &Plot, zoom: f64) -> Self {
        let (size, axes) = match plot {
            Plot::Map(map) => (map.size(zoom), map.axes(map.size(zoom))),
            Plot::Ranking(ranking) => (ranking.size(), ranking.axes(ranking.size())),
            Plot::Chart(chart) => (chart.size(), chart.axes(chart.size())),
        };
        Self {
            size,
            heading: font::wrap(heading, HEADING_SIZE, size[0].max(160.0)),
            axes,
        }
    }

    fn heading_room(&self) -> f64 {
        self.heading.len() as f64 * HEADING_SIZE * LEADING + 5.0 + self.axes[1].overhang()
    }

    /// The room before and after the frame's corner, across (0) or down (1).
    fn room(&self, direction: usize) -> [f64; 2] {
        let [across, up] = &self.axes;
        let heading = self
            .heading
            .iter()
            .map(|line| (font::width(line, HEADING_SIZE) - self.size[0]) / 2.0)
            .fold(0.0, f64::max);
        let spill = heading
            .max(across.overhang())
            .max(across.widest_tick() / 2.0);
        match direction {
            0 => [up.breadth().max(spill), self.size[0] + spill + 4.0],
            _ => [
                self.heading_room(),
                self.size[1] + across.depth().max(up.overhang()) + 8.0,
            ],
        }
    }
}

/// Where the frames of each column or row start, on even points, and where the last ends.
fn tracks(
    plots: &[Measured],
    direction: usize,
    track: impl Fn(usize) -> usize,
    start: f64,
) -> (Vec<f64>, f64) {
    let mut rooms = vec![
        [0.0f64; 2];
        (0..plots.len())
            .map(&track)
            .max()
            .map_or(0, |last| last + 1)
    ];
    for (index, plot) in plots.iter().enumerate() {
        let (most, room) = (&mut rooms[track(index)], plot.room(direction));
        *most = [most[0].max(room[0]), most[1].max(room[1])];
    }
    let mut end = start;
    let place = |[before, after]: [f64; 2]| {
        let start = ((end + before) / 2.0).ceil() * 2.0;
        end = start + after;
        start
    };
    (rooms.into_iter().map(place).collect(), end)
}

impl Sheet<'_> {
    pub fn lay_out(&self) -> Scene {
        let values = self.plots.iter().filter_map(|(_, plot)| {
            if let Plot::Map(map) = plot {
                map.values()
            } else {
                None
            }
        });
        let colours = ColourScale::new(self.colours, values);
        let plots: Vec<Measured> = self
            .plots
            .iter()
            .map(|(heading, plot)| Measured::new(heading, plot, self.zoom))
            .collect();
        let (lefts, right) = tracks(&plots, 0, |index| index % self.columns, MARGIN);
        let title = self.title.as_ref().map_or_else(Vec::new, |title| {
            font::wrap(title, TITLE_SIZE, right - MARGIN)
        });
        let below_title = MARGIN
            + title.len() as f64 * TITLE_SIZE * LEADING
            + if title.is_empty() { 0.0 } else { 6.0 };
        let (tops, mut bottom) = tracks(&plots, 1, |index| index / self.columns, below_title);

        let mut scene = Scene {
            size: [right + MARGIN, 0.0],
            images: Vec::new(),
            marks: Vec::new(),
        };
        let mut lowest_frame: f64 = 0.0;
        for (index, ((_, plot), measured)) in self.plots.iter().zip(&plots).enumerate() {
            let [width, height] = measured.size;
            let frame = Frame {
                left: lefts[index % self.columns],
                top: tops[index / self.columns],
                width,
                height,
            };
            match plot {
                Plot::Map(map) => map.draw(&mut scene, frame, colours.as_ref()),
                Plot::Ranking(ranking) => ranking.draw(&mut scene, frame),
                Plot::Chart(chart) => chart.draw(&mut scene, frame, &measured.axes),
            }
            scene.outline(frame);
            measured.axes[0].draw_below(&mut scene, frame);
            measured.axes[1].draw_beside(&mut scene, frame, false);
            scene.lines(
                [frame.at(0.5, 1.0)[0], frame.top - measured.heading_room()],
                &measured.heading,
                HEADING_SIZE,
                false,
            );
            lowest_frame = lowest_frame.max(frame.top + height);
        }
        if let Some(colours) = &colours {
            let height = (lowest_frame - tops[0]).clamp(160.0, 480.0);
            let top = (((tops[0] + lowest_frame - height) / 4.0).round() * 2.0).max(tops[0]);
            let frame = Frame {
                left: (right / 2.0).ceil() * 2.0 + 6.0,
                top,
                width: BAR_WIDTH,
                height,
            };
            colours.draw_bar(&mut scene, frame);
            scene.size[0] = frame.left + BAR_WIDTH + colours.axis(height).breadth() + MARGIN;
            bottom = bottom.max(top + height + TICK_SIZE);
        }
        scene.lines([scene.size[0] / 2.0, MARGIN], &title, TITLE_SIZE, false);
        scene.size[1] = self.draw_legend(&mut scene, [lefts[0], bottom]) + MARGIN / 2.0;
        scene
    }

    /// Draws each key once, in rows from `corner`, and returns where they end.
    fn draw_legend(&self, scene: &mut Scene, corner: Place) -> f64 {
        let mut keys: Vec<Key> = Vec::new();
        for (_, plot) in &self.plots {
            let own: Vec<Key> = match plot {
                Plot::Map(map) => map
                    .outlines
                    .iter()
                    .map(|(outline, _)| outline.key())
                    .collect(),
                Plot::Ranking(_) => Vec::new(),
                Plot::Chart(chart) => chart
                    .lines
                    .iter()
                    .filter(|line| line.name != chart.axes[0])
                    .map(super::Line::key)
                    .collect(),
            };
            for key in own {
                if !keys.contains(&key) {
                    keys.push(key);
                }
            }
        }
        let (right, line_height) = (scene.size[0] - MARGIN, LABEL_SIZE * LEADING);
        let ([mut x, mut y], mut bottom) = (corner, corner[1]);
        for key in keys {
            let lines = font::wrap(&key.name, LABEL_SIZE, right - corner[0] - SAMPLE);
            let width = SAMPLE
                + lines
                    .iter()
                    .map(|line| font::width(line, LABEL_SIZE))
                    .fold(0.0, f64::max);
            if x + width > right {
                (x, y) = (corner[0], bottom);
            }
            let middle = y + line_height / 2.0;
            key.draw_line(scene, &[[x, middle], [x + SAMPLE - 6.0, middle]], 1.3);
            key.draw_marker(scene, [x + SAMPLE / 2.0 - 3.0, middle]);
            for (index, line) in lines.iter().enumerate() {
                scene.text(
                    [x + SAMPLE, middle + index as f64 * line_height],
                    line,
                    LABEL_SIZE,
                    Anchor::Start,
                );
            }
            (x, bottom) = (
                x + width + 16.0,
                bottom.max(y + lines.len() as f64 * line_height + 3.0),
            );
        }
        bottom
    }
}
