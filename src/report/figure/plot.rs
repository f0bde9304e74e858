//! One plot of a figure, of any kind, and the room that its heading and axes need.

use super::axis::Axes;
use super::chart::Chart;
use super::colour::ColourScale;
use super::font;
use super::legend::LegendEntry;
use super::map::Map;
use super::ranking::Ranking;
use super::scatter::Scatter;
use super::scene::{Direction, Frame, Position, Scene, Size};
use super::shaded_map::ShadedMap;
use super::shades::Shades;

const HEADING_SIZE: f64 = 11.5;
/// The space between a heading and its frame.
const HEADING_GAP: f64 = 5.0;
/// The heading of a narrow plot wraps at this length, so that it is not broken after every word.
const SHORTEST_HEADING_LINE: f64 = 160.0;
/// The space to the right of a plot and its labels.
const COLUMN_GAP: f64 = 4.0;
/// The space below a plot and its labels.
const ROW_GAP: f64 = 8.0;

pub(crate) enum Plot<'a> {
    Map(Map<'a>),
    ShadedMap(ShadedMap<'a>),
    Chart(Chart),
    Ranking(Ranking),
    Scatter(Scatter),
}

impl Plot<'_> {
    fn size(&self, zoom: f64, shrink: f64) -> Size {
        match self {
            Self::Map(map) | Self::ShadedMap(ShadedMap { map, .. }) => map.size(zoom * shrink),
            Self::Chart(chart) => chart.size().times(shrink),
            Self::Ranking(ranking) => ranking.size(shrink),
            Self::Scatter(scatter) => scatter.size(shrink),
        }
    }

    fn axes(&self, size: Size) -> Axes {
        match self {
            Self::Map(map) | Self::ShadedMap(ShadedMap { map, .. }) => map.axes(size),
            Self::Chart(chart) => chart.axes(size),
            Self::Ranking(ranking) => ranking.axes(size),
            Self::Scatter(scatter) => scatter.axes(size),
        }
    }

    /// The shades of a colour bar that is the plot's own, to the right of its frame.
    fn shades(&self) -> Option<&Shades> {
        match self {
            Self::Ranking(ranking) => Some(&ranking.shades),
            Self::ShadedMap(map) => Some(&map.shades),
            Self::Map(_) | Self::Chart(_) | Self::Scatter(_) => None,
        }
    }

    /// The room of that bar.
    fn bar_size(&self) -> Size {
        self.shades().map(Shades::bar_size).unwrap_or_default()
    }

    /// The values that the plot shows on the figure's colour scale, if it uses that.
    pub(super) fn colour_values(&self) -> Option<Vec<f64>> {
        match self {
            Self::Map(map) => map.relative_densities(),
            Self::ShadedMap(_) | Self::Chart(_) | Self::Ranking(_) | Self::Scatter(_) => None,
        }
    }

    pub(super) fn legend_entries(&self) -> Vec<LegendEntry> {
        match self {
            Self::Map(map) | Self::ShadedMap(ShadedMap { map, .. }) => map.legend_entries(),
            Self::Chart(chart) => chart.legend_entries(),
            Self::Scatter(scatter) => scatter.legend_entries(),
            Self::Ranking(_) => Vec::new(),
        }
    }
}

/// The room that is needed on each side of a frame's top left corner, in one direction.
#[derive(Clone, Copy, Default)]
pub(super) struct Room {
    /// To the left of the corner, or above it.
    pub before: f64,
    /// To the right or below, the frame itself included.
    pub after: f64,
}

impl Room {
    pub fn grow_to_hold(&mut self, other: Self) {
        self.before = self.before.max(other.before);
        self.after = self.after.max(other.after);
    }
}

/// A plot whose size, heading and axes have been worked out, but not its position.
pub(super) struct MeasuredPlot<'a> {
    plot: &'a Plot<'a>,
    size: Size,
    heading_lines: Vec<String>,
    axes: Axes,
}

impl<'a> MeasuredPlot<'a> {
    pub fn new(heading: &str, plot: &'a Plot<'a>, zoom: f64, shrink: f64) -> Self {
        let size = plot.size(zoom, shrink);
        let heading_width = size.width.max(shrink * SHORTEST_HEADING_LINE);
        Self {
            plot,
            size,
            heading_lines: font::wrap(heading, HEADING_SIZE, heading_width),
            axes: plot.axes(size),
        }
    }

    /// How far the texts that are centred above or below the frame reach past its sides.
    fn overhang(&self) -> f64 {
        font::overhang(&self.heading_lines, HEADING_SIZE, self.size.width)
            .max(self.axes.x.overhang())
            .max(self.axes.x.tick_overhang())
    }

    pub fn horizontal_room(&self) -> Room {
        let overhang = self.overhang();
        Room {
            before: self.axes.y.thickness().max(overhang),
            after: self.size.width + overhang + self.plot.bar_size().width + COLUMN_GAP,
        }
    }

    pub fn vertical_room(&self) -> Room {
        // The label of a short y axis can reach past the top and the bottom of the frame.
        let overhang = self.axes.y.overhang();
        let height = self.size.height + self.axes.x.thickness().max(overhang);
        Room {
            before: font::height(&self.heading_lines, HEADING_SIZE) + HEADING_GAP + overhang,
            after: height.max(self.plot.bar_size().height) + ROW_GAP,
        }
    }

    /// The plot's frame, given its top left corner.
    pub fn frame_at(&self, [left, top]: Position) -> Frame {
        Frame {
            left,
            top,
            width: self.size.width,
            height: self.size.height,
        }
    }

    pub fn draw(&self, scene: &mut Scene, frame: Frame, scale: Option<&ColourScale>) {
        match self.plot {
            Plot::Map(map) => map.draw(scene, frame, scale),
            Plot::Chart(chart) => chart.draw(scene, frame, &self.axes),
            Plot::ShadedMap(map) => map.draw(scene, frame),
            Plot::Ranking(ranking) => ranking.draw(scene, frame),
            Plot::Scatter(scatter) => scatter.draw(scene, frame, &self.axes),
        }
        if let Some(shades) = self.plot.shades() {
            let right = frame.left + frame.width + self.overhang();
            shades.draw_bar(scene, [right, frame.top]);
        }
        scene.outline(frame);
        self.axes.x.draw(scene, frame);
        self.axes.y.draw(scene, frame);

        let [middle, _] = frame.at(0.5, 1.0);
        let heading_top = frame.top - self.vertical_room().before;
        scene.centred_lines(
            [middle, heading_top],
            &self.heading_lines,
            HEADING_SIZE,
            Direction::Rightward,
        );
    }
}
