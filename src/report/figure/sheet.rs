//! Lays plots out in a grid, with a title above, one colour bar on the right and one legend below.

use super::axis::TICK_SIZE;
use super::colour::{BAR_GAP, BAR_WIDTH, ColourScale};
use super::font;
use super::legend::Legend;
use super::plot::{MeasuredPlot, Plot, Room};
use super::scene::{Direction, Frame, Scene, Size, round_to_pixels, round_up_to_pixels};
use crate::experiment::Colours;

/// The space round the whole figure. Like every length here, it is in points.
const MARGIN: f64 = 10.0;
const TITLE_SIZE: f64 = 14.0;
/// The space below the title.
const TITLE_GAP: f64 = 6.0;

/// The bar is as high as the plots, but high enough for its label and a few ticks.
const SHORTEST_BAR: f64 = 160.0;
/// Beside many rows of plots, the bar is still short enough to be taken in at a glance.
const LONGEST_BAR: f64 = 480.0;

pub(crate) struct Sheet<'a> {
    pub title: Option<String>,
    /// The number of plots in a row.
    pub columns: usize,
    pub colours: Colours,
    /// Enlarges the maps, but not their text.
    pub zoom: f64,
    /// Each plot with its heading, row by row. There is at least one.
    pub plots: Vec<(String, Plot<'a>)>,
}

/// How a sheet is made to fit its medium.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The number of plots in a row.
    pub columns: usize,
    /// The size of the plots, but not of their text, as a share of the usual one.
    pub shrink: f64,
}

impl Layout {
    fn column_rooms(&self, plots: &[MeasuredPlot]) -> Vec<Room> {
        let mut rooms = vec![Room::default(); self.columns.min(plots.len())];
        for (index, plot) in plots.iter().enumerate() {
            rooms[index % self.columns].grow_to_hold(plot.horizontal_room());
        }
        rooms
    }

    fn row_rooms(&self, plots: &[MeasuredPlot]) -> Vec<Room> {
        let mut rooms = vec![Room::default(); plots.len().div_ceil(self.columns)];
        for (index, plot) in plots.iter().enumerate() {
            rooms[index / self.columns].grow_to_hold(plot.vertical_room());
        }
        rooms
    }
}

/// The positions of the columns of the grid, or of its rows.
struct Tracks {
    /// The left edge of the frames in each column, or their top edge in each row.
    starts: Vec<f64>,
    /// Where the room of the last one ends.
    end: f64,
}

impl Tracks {
    /// Gives each column or row its room, one after the other from `start`.
    fn place(rooms: &[Room], start: f64) -> Self {
        let mut starts = Vec::new();
        let mut end = start;
        for room in rooms {
            let start = round_up_to_pixels(end + room.before);
            starts.push(start);
            end = start + room.after;
        }
        Self { starts, end }
    }
}

impl Sheet<'_> {
    pub fn lay_out(&self) -> Scene {
        let layout = Layout {
            columns: self.columns,
            shrink: 1.0,
        };
        self.lay_out_as(layout, Scene::default())
    }

    /// Fills an empty scene.
    pub(super) fn lay_out_as(&self, layout: Layout, mut scene: Scene) -> Scene {
        let scale = self.colour_scale();
        self.arrange(&mut scene, layout, scale.as_ref(), |scene, plot, frame| {
            plot.draw(scene, frame, scale.as_ref())
        });
        scene
    }

    /// A function that finds the size of the figure in a layout, without drawing its plots.
    pub(super) fn measurer(&self) -> impl Fn(Layout) -> Size {
        let scale = self.colour_scale();
        move |layout| {
            let mut scene = Scene::default();
            self.arrange(&mut scene, layout, scale.as_ref(), |_, _, _| {});
            scene.size
        }
    }

    /// Sizes the scene, hands each plot and its frame to `draw_plot`, and draws what is round them.
    fn arrange(
        &self,
        scene: &mut Scene,
        layout: Layout,
        scale: Option<&ColourScale>,
        draw_plot: impl Fn(&mut Scene, &MeasuredPlot, Frame),
    ) {
        let plots: Vec<MeasuredPlot> = self
            .plots
            .iter()
            .map(|(heading, plot)| MeasuredPlot::new(heading, plot, self.zoom, layout.shrink))
            .collect();
        // The columns decide how the title wraps, and that decides where the rows start.
        let columns = Tracks::place(&layout.column_rooms(&plots), MARGIN);
        let title_lines = self.title_lines(columns.end - MARGIN);
        let rows = Tracks::place(&layout.row_rooms(&plots), top_of_plots(&title_lines));

        let mut frames_bottom: f64 = 0.0;
        for (index, plot) in plots.iter().enumerate() {
            let left = columns.starts[index % layout.columns];
            let top = rows.starts[index / layout.columns];
            let frame = plot.frame_at([left, top]);
            draw_plot(scene, plot, frame);
            frames_bottom = frames_bottom.max(frame.top + frame.height);
        }

        let mut right = columns.end;
        let mut bottom = rows.end;
        if let Some(scale) = scale {
            let bar = colour_bar_frame(columns.end, rows.starts[0], frames_bottom);
            scale.draw_bar(scene, bar);
            right = bar.left + bar.width + scale.axis(bar.height).thickness();
            // The text of the lowest tick hangs below the bar.
            bottom = bottom.max(bar.top + bar.height + TICK_SIZE);
        }
        let width = right + MARGIN;

        let title_top = [width / 2.0, MARGIN];
        scene.centred_lines(title_top, &title_lines, TITLE_SIZE, Direction::Rightward);
        let legend_corner = [columns.starts[0], bottom];
        let legend_bottom = self.legend().draw(scene, legend_corner, width - MARGIN);

        scene.size.width = width;
        // The last row, of plots or of the legend, already ends with a gap.
        scene.size.height = legend_bottom + MARGIN / 2.0;
    }

    fn title_lines(&self, width: f64) -> Vec<String> {
        match &self.title {
            Some(title) => font::wrap(title, TITLE_SIZE, width),
            None => Vec::new(),
        }
    }

    fn colour_scale(&self) -> Option<ColourScale> {
        let plots = self.plots.iter().map(|(_, plot)| plot);
        ColourScale::new(self.colours, plots.filter_map(Plot::colour_values))
    }

    fn legend(&self) -> Legend {
        let mut legend = Legend::default();
        for (_, plot) in &self.plots {
            for entry in plot.legend_entries() {
                legend.add(entry);
            }
        }
        legend
    }
}

fn top_of_plots(title_lines: &[String]) -> f64 {
    if title_lines.is_empty() {
        MARGIN
    } else {
        MARGIN + font::height(title_lines, TITLE_SIZE) + TITLE_GAP
    }
}

/// The bar is centred beside the frames of the plots, but never starts above them. Its corner
/// is put on a whole pixel, so that the picture of the colours is drawn without blur.
fn colour_bar_frame(plots_right: f64, frames_top: f64, frames_bottom: f64) -> Frame {
    let height = (frames_bottom - frames_top).clamp(SHORTEST_BAR, LONGEST_BAR);
    let centred_top = (frames_top + frames_bottom - height) / 2.0;
    Frame {
        left: round_up_to_pixels(plots_right) + BAR_GAP,
        top: round_to_pixels(centred_top).max(frames_top),
        width: BAR_WIDTH,
        height,
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::super::chart::{Chart, DataPoint, Line, Stroke};
    use super::super::map::Map;
    use super::super::ranking::{Ranking, RankingCell, RankingRow};
    use super::super::scatter::{LabelledPoint, Scatter};
    use super::super::scene::{Anchor, Text};
    use super::super::shades::Shades;
    use super::*;
    use crate::experiment::Scale;
    use crate::space::{Extent, Grid, Window};

    const LONG: &str = "A text that is long enough to be wrapped, wherever in a figure it is put";

    fn chart() -> Plot<'static> {
        let lines = (0..9).map(|series| Line {
            name: format!("Estimator number {series}"),
            series,
            stroke: Stroke::Measured,
            points: vec![DataPoint::without_error([series as f64, 1e-3])],
        });
        Plot::Chart(Chart {
            x_label: LONG.into(),
            y_label: LONG.into(),
            x_scale: Scale::Linear,
            y_scale: Scale::Log,
            is_unit_square: false,
            lines: lines.collect(),
        })
    }

    /// Two charts and a narrow map, all with long texts.
    fn crowded_scene() -> Scene {
        let extent = Extent::new(500_000.0, 4e6, 501_000.0, 4.01e6).unwrap();
        let window = Window::full(Grid::new(extent, 2, 20).unwrap());
        let density = Array2::from_elem((20, 2), 1.0 / window.area());
        let map = Plot::Map(Map {
            y_down: false,
            window: &window,
            axes: [LONG.into(), LONG.into()],
            density: Some(&density),
            backdrop: &[],
            points: None,
            outlines: Vec::new(),
        });
        let sheet = Sheet {
            title: Some(LONG.repeat(2)),
            columns: 2,
            colours: Colours::default(),
            zoom: 1.0,
            plots: [chart(), map, chart()]
                .map(|plot| (LONG.into(), plot))
                .into(),
        };
        sheet.lay_out()
    }

    fn bounds(text: &Text) -> Extent {
        let [x, y] = text.position;
        let length = font::width(&text.content, text.size);
        let before = match text.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => length / 2.0,
            Anchor::End => length,
        };
        let after = length - before;
        let half = text.size / 2.0;
        match text.direction {
            Direction::Rightward => Extent::new(x - before, y - half, x + after, y + half),
            Direction::Upward => Extent::new(x - half, y - after, x + half, y + before),
        }
        .unwrap()
    }

    /// Points with long names, nearly all in one place.
    fn scatter() -> Plot<'static> {
        let points = (0..12).map(|series| LabelledPoint {
            label: format!("Estimator number {series}"),
            series,
            value: [1.0 + (series / 11) as f64, 1.0],
        });
        Plot::Scatter(Scatter::new([LONG; 2], [Scale::Log; 2], points.collect()))
    }

    fn ranking() -> Plot<'static> {
        let cell = |_| {
            Some(RankingCell {
                text: "1.00".into(),
                shortfall: 0.0,
            })
        };
        Plot::Ranking(Ranking {
            quantity: LONG.into(),
            shades: Shades {
                label: "Multiple of the best",
                scale: Scale::Log,
                ticks: vec![1.0, 8.0],
            },
            columns: vec!["An estimator's long name".into(); 12],
            rows: vec![RankingRow {
                name: "Data".into(),
                cells: (0..12).map(cell).collect(),
            }],
        })
    }

    #[test]
    fn no_text_touches_another_or_leaves_the_figure() {
        assert_texts_are_apart(&crowded_scene());
    }

    #[test]
    fn in_print_a_wide_figure_fits_two_columns_with_its_texts_legible_and_apart() {
        for (plot, count) in [(chart as fn() -> _, 6), (scatter, 3), (ranking, 2)] {
            let sheet = Sheet {
                title: None,
                columns: count,
                colours: Colours::default(),
                zoom: 1.0,
                plots: (0..count).map(|_| (LONG.into(), plot())).collect(),
            };
            assert_texts_are_apart(&sheet.lay_out());
            let page = sheet.lay_out_for_print();
            assert_texts_are_apart(&page.scene);
            assert_eq!((page.width / 72.0 * 25.4).round(), 178.0);
            assert!(
                page.scene
                    .texts()
                    .all(|text| text.size * page.scale > 5.999)
            );
        }
    }

    fn assert_texts_are_apart(scene: &Scene) {
        let page = Extent::new(0.0, 0.0, scene.size.width, scene.size.height).unwrap();
        let texts: Vec<&Text> = scene
            .texts()
            .filter(|text| !text.content.is_empty())
            .collect();
        for (index, text) in texts.iter().enumerate() {
            let own = bounds(text);
            assert_eq!(page.overlap(&own), Some(own), "{}", text.content);
            for other in &texts[..index] {
                let overlap = own.overlap(&bounds(other));
                assert_eq!(overlap, None, "{} and {}", text.content, other.content);
            }
        }
    }

    #[test]
    fn a_line_of_two_charts_is_named_once() {
        let scene = crowded_scene();
        let names = scene
            .texts()
            .filter(|text| text.content.starts_with("Estimator"));
        assert_eq!(names.count(), 9);
    }
}
