//! `uncertainty.png`: where the map is unsure, the estimate, and the two bounds of its interval.

use ndarray::{Array2, Zip};

use super::picture::{map_of, subtitle, title};
use crate::error::Result;
use crate::estimator::Interval;
use crate::experiment::{Colours, Scale};
use crate::io::number::percent;
use crate::report::figure::{Plot, ShadedMap, Shades, Sheet};
use crate::run::DensityMap;
use crate::space::Window;

/// Each of the four maps is drawn this many times the size of a panel in a figure.
const ZOOM: f64 = 1.4;
/// Maps that are this many times as high as wide stand in one row. Others stand two by two.
const TALL_ASPECT: f64 = 2.0;
/// The relative widths that the darkest shade may stand for. Each halves to a round number.
const DARKEST_WIDTHS: [f64; 6] = [0.1, 0.2, 0.5, 1.0, 2.0, 4.0];
/// One cell in this many may lie beyond the darkest shade, so that a few do not pale the rest.
const CELLS_PER_CLIPPED_CELL: usize = 50;

pub(super) fn png(map: &DensityMap, interval: Interval, scale: Option<Scale>) -> Result<Vec<u8>> {
    let window = map.data().window();
    let estimate = map.fit().density().values();
    let widths = relative_widths(interval, estimate, window);
    let unsure = Plot::ShadedMap(ShadedMap {
        map: map_of(map, None),
        shades: shades(&widths, window),
        values: widths,
    });
    let mut plots = vec![("Where the map is unsure".to_owned(), unsure)];
    for (heading, values) in [
        ("Estimate", estimate),
        ("Lower bound", interval.lower()),
        ("Upper bound", interval.upper()),
    ] {
        plots.push((heading.to_owned(), Plot::Map(map_of(map, Some(values)))));
    }

    let is_tall = map_of(map, None).aspect() >= TALL_ASPECT;
    let level = percent(Interval::LEVEL);
    let sheet = Sheet {
        title: Some(format!(
            "{}: a {level} interval in each cell, from {}",
            title(map),
            subtitle(map)
        )),
        columns: if is_tall { plots.len() } else { 2 },
        colours: Colours {
            scale: scale.unwrap_or_else(|| map.suitable_scale()),
            ..Colours::default()
        },
        zoom: ZOOM,
        plots,
    };
    sheet.lay_out().to_png()
}

/// The interval's width over the estimate. Where that is below the uniform density, the width is
/// set against the latter, or ground that is surely almost empty would look the least sure of all.
fn relative_widths(interval: Interval, estimate: &Array2<f64>, window: &Window) -> Array2<f64> {
    let uniform = 1.0 / window.area();
    Zip::from(interval.lower())
        .and(interval.upper())
        .and(estimate)
        .map_collect(|lower, upper, estimate| (upper - lower) / estimate.max(uniform))
}

/// Shades from 0 to the least round width that nearly all of the window stays below.
fn shades(widths: &Array2<f64>, window: &Window) -> Shades {
    let holds_nearly_all = |&darkest: &f64| {
        let cells = widths.iter().zip(window.mask());
        let clipped = cells.filter(|&(&width, &is_inside)| is_inside && width > darkest);
        CELLS_PER_CLIPPED_CELL * clipped.count() <= window.cells()
    };
    let [.., widest] = DARKEST_WIDTHS;
    let mut candidates = DARKEST_WIDTHS.into_iter();
    let darkest = candidates.find(holds_nearly_all).unwrap_or(widest);
    Shades {
        label: "Interval's width over max(estimate, uniform)",
        scale: Scale::Linear,
        ticks: vec![0.0, darkest / 2.0, darkest],
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::estimator::Fit;
    use crate::space::{Density, Extent, Grid};

    #[test]
    fn a_width_is_set_against_the_estimate_or_the_uniform_density_if_that_is_higher() {
        let extent = Extent::new(0.0, 0.0, 4.0, 1.0).unwrap();
        let window = Window::full(Grid::new(extent, 4, 1).unwrap());
        let estimate = array![[0.5, 0.375, 0.125, 0.0]];
        let fit = Fit::new(Density::new(&window, estimate.clone()).unwrap()).with_interval(
            array![[0.375, 0.375, 0.0, 0.0]],
            array![[0.625, 0.375, 0.375, 0.0625]],
        );
        let widths = relative_widths(fit.interval().unwrap(), &estimate, &window);
        assert_eq!(widths, array![[0.5, 0.0, 1.5, 0.25]]);
        assert_eq!(shades(&widths, &window).ticks, [0.0, 1.0, 2.0]);
    }
}
