//! Lays a figure out again for the page of a journal.
//!
//! Scaling a wide figure down would leave its text too small to read. So the plots are shrunk while
//! the text keeps its size, and if that is not enough they are put into fewer columns.

use super::axis::TICK_SIZE;
use super::scene::Scene;
use super::sheet::{Layout, Sheet};

const POINTS_PER_MILLIMETRE: f64 = 72.0 / 25.4;
const ONE_COLUMN: f64 = 88.0 * POINTS_PER_MILLIMETRE;
const TWO_COLUMNS: f64 = 178.0 * POINTS_PER_MILLIMETRE;
/// This leaves room for a caption on a journal's page.
const TALLEST: f64 = 225.0 * POINTS_PER_MILLIMETRE;
/// The text of ticks is the smallest. Journals ask for at least 6 points.
const LEAST_SCALE: f64 = 6.0 / TICK_SIZE;
/// A narrow figure is not enlarged to fill its column, once its ticks have 8 points.
const GREATEST_SCALE: f64 = 8.0 / TICK_SIZE;

/// Each try shrinks the plots by this share of their usual size.
const SHRINK_STEP: f64 = 0.025;
/// A square map is then 19 mm wide.
const MOST_STEPS: u32 = 26;
/// A plot that would have to lose more than 30% of its width is given two columns instead.
const MOST_STEPS_IN_ONE_COLUMN: u32 = 12;
/// Maps then have about 300 pixels to the inch, which journals ask for.
const IMAGE_DETAIL: f64 = 1.75;

/// A scene on paper.
pub(crate) struct Page {
    pub(super) scene: Scene,
    /// Points on paper to a point of the scene.
    pub(super) scale: f64,
    /// The width of the paper, on which the scene is centred.
    pub(super) width: f64,
}

impl Sheet<'_> {
    pub fn lay_out_for_print(&self) -> Page {
        let (layout, width) = self.print_layout();
        let scene = self.lay_out_as(layout, Scene::with_image_detail(IMAGE_DETAIL));
        let filling_scale = (width / scene.size.width).min(TALLEST / scene.size.height);
        let scale = filling_scale.clamp(LEAST_SCALE, GREATEST_SCALE);
        // A ranking of very many estimators fits no page. Its paper grows, and its text stays legible.
        let width = width.max(scale * scene.size.width);
        Page {
            scene,
            scale,
            width,
        }
    }

    /// The layout with the largest plots that fits, and the width of its paper.
    fn print_layout(&self) -> (Layout, f64) {
        let usual_columns = self.columns.min(self.plots.len());
        if usual_columns == 1
            && let Some(layout) =
                self.largest_within(1, ONE_COLUMN, TALLEST, MOST_STEPS_IN_ONE_COLUMN)
        {
            return (layout, ONE_COLUMN);
        }
        // Columns that divide the usual number keep the plots of a row together.
        let mut choices: Vec<usize> = (1..=usual_columns).rev().collect();
        choices.sort_by_key(|&columns| columns == 1 || !usual_columns.is_multiple_of(columns));
        for height in [TALLEST, f64::INFINITY] {
            for &columns in &choices {
                if let Some(layout) = self.largest_within(columns, TWO_COLUMNS, height, MOST_STEPS)
                {
                    return (layout, TWO_COLUMNS);
                }
            }
        }
        (shrunk(1, MOST_STEPS), TWO_COLUMNS)
    }

    fn largest_within(
        &self,
        columns: usize,
        width: f64,
        height: f64,
        most_steps: u32,
    ) -> Option<Layout> {
        let size_in = self.measurer();
        let fits = |steps: u32| {
            let size = size_in(shrunk(columns, steps));
            LEAST_SCALE * size.width <= width && LEAST_SCALE * size.height <= height
        };
        if !fits(most_steps) {
            return None;
        }
        // Placing labels is slow, so the fewest steps are found by bisection.
        let mut fewest = 0;
        let mut enough = most_steps;
        while fewest < enough {
            let middle = fewest.midpoint(enough);
            if fits(middle) {
                enough = middle;
            } else {
                fewest = middle + 1;
            }
        }
        Some(shrunk(columns, enough))
    }
}

fn shrunk(columns: usize, steps: u32) -> Layout {
    Layout {
        columns,
        shrink: 1.0 - SHRINK_STEP * f64::from(steps),
    }
}
