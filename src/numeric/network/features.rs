//! What the network sees, and what its outputs mean. `training/features.py` and the last function of
//! `training/network.py` compute the same, so no number here can change without new weights.
//!
//! With B(s) the counts blurred by s cells and divided by the blurred window, the *base* rate is
//! B(16) plus a hundredth of the mean count. Most features are ln(B(s) / base + 0.2). The rate is the
//! base times a factor, plus shares of the counts, of B(1) and of B(2). With a guide, that is then
//! mixed with a multiple of the guide.

use libm::{expf, logf};
use ndarray::{Array2, Zip};
use rayon::prelude::*;

use super::evidence::{Evidence, Interval};
use super::image::Image;
use crate::numeric::blur::{Blur, Kernel};
use crate::numeric::control::stop_if_cancelled;

pub(super) const FEATURE_COUNT: usize = 14;
/// Added to the base rate, as a share of the mean count, so that it is nowhere 0.
const BASE_FLOOR: f64 = 0.01;
/// Added to a ratio before its logarithm is taken.
const RATIO_FLOOR: f32 = 0.2;
/// Keeps the division by the blurred window finite far outside it.
const LEAST_AREA: f64 = 1e-6;
/// Keeps the exponentials of the outputs far from overflow.
const OUTPUT_LIMIT: f32 = 15.0;

/// The rates in one cell, in events.
#[derive(Clone, Copy, Default)]
struct Rates {
    is_inside: bool,
    counts: f32,
    locations: f32,
    counts_by_1: f32,
    counts_by_2: f32,
    counts_by_4: f32,
    counts_by_8: f32,
    locations_by_2: f32,
    locations_by_8: f32,
    base: f32,
    guide: f32,
    guide_by_2: f32,
}

/// The rates in every cell.
pub(super) struct Inputs {
    rates: Array2<Rates>,
    mean_count: f32,
    has_guide: bool,
}

/// A Gaussian blur that is divided by the blurred window.
struct LocalMean {
    blur: Blur,
    /// `None` if the window is the whole grid.
    area: Option<Array2<f64>>,
}

impl LocalMean {
    fn new(sigma: f64, window: &Array2<bool>) -> Self {
        stop_if_cancelled();
        let blur = Blur::reflected(Kernel::Gaussian(sigma), window.dim());
        let is_full = window.iter().all(|&is_inside| is_inside);
        let area = (!is_full).then(|| blur.apply(&window.mapv(f64::from)));
        Self { blur, area }
    }

    fn of(&self, values: &Array2<f64>) -> Array2<f64> {
        let mut means = self.blur.apply(values);
        if let Some(area) = &self.area {
            means.zip_mut_with(area, |mean, area| *mean /= area.max(LEAST_AREA));
        }
        means
    }
}

impl Inputs {
    pub fn new(evidence: &Evidence) -> Self {
        let Evidence {
            window,
            locations,
            counts,
            guide,
        } = evidence;
        let mean_count = counts.sum() / evidence.window_cells() as f64;
        let mut rates = window.mapv(|is_inside| Rates {
            is_inside,
            ..Rates::default()
        });
        let mut store = |field: fn(&mut Rates) -> &mut f32, values: &Array2<f64>| {
            let cells = Zip::from(&mut rates).and(values);
            cells.for_each(|rates, &value| *field(rates) = value as f32);
        };
        store(|rates| &mut rates.counts, counts);
        store(|rates| &mut rates.locations, locations);

        let mean = LocalMean::new(1.0, window);
        store(|rates| &mut rates.counts_by_1, &mean.of(counts));
        let mean = LocalMean::new(2.0, window);
        store(|rates| &mut rates.counts_by_2, &mean.of(counts));
        store(|rates| &mut rates.locations_by_2, &mean.of(locations));
        if let Some(guide) = guide {
            let guide = guide * (counts.sum() / guide.sum());
            store(|rates| &mut rates.guide, &guide);
            store(|rates| &mut rates.guide_by_2, &mean.of(&guide));
        }
        let mean = LocalMean::new(4.0, window);
        store(|rates| &mut rates.counts_by_4, &mean.of(counts));
        let mean = LocalMean::new(8.0, window);
        store(|rates| &mut rates.counts_by_8, &mean.of(counts));
        store(|rates| &mut rates.locations_by_8, &mean.of(locations));
        let base = LocalMean::new(16.0, window).of(counts) + BASE_FLOOR * mean_count;
        store(|rates| &mut rates.base, &base);

        Self {
            rates,
            mean_count: mean_count as f32,
            has_guide: guide.is_some(),
        }
    }

    /// The features of a rectangle of cells, whose first cell is `corner`.
    pub fn features(&self, corner: (usize, usize), (rows, cols): (usize, usize)) -> Image {
        let mut image = Image::zeros(rows, cols, FEATURE_COUNT);
        let row_length = image.row_length();
        let image_rows = image.rows_mut().par_chunks_mut(row_length);
        image_rows.enumerate().for_each(|(row, bordered_row)| {
            let (cells, _) = bordered_row.as_chunks_mut();
            for (col, features) in cells[1..=cols].iter_mut().enumerate() {
                let rates = &self.rates[(corner.0 + row, corner.1 + col)];
                if rates.is_inside {
                    *features = self.features_of(rates);
                }
            }
        });
        image
    }

    fn features_of(&self, rates: &Rates) -> [f32; FEATURE_COUNT] {
        let log_ratio = |rate: f32| logf(rate / rates.base + RATIO_FLOOR);
        let by_2 = log_ratio(rates.counts_by_2);
        let by_8 = log_ratio(rates.counts_by_8);
        // Where the guide misses the counts, in standard deviations. A blur of 2 averages 7^2 cells.
        let miss = rates.counts_by_2 - rates.guide_by_2;
        let residual = 7.0 * miss / (rates.counts_by_2 + rates.base).sqrt();
        let has_guide = f32::from(self.has_guide);
        [
            1.0,
            logf((1.0 + rates.counts) / (1.0 + rates.base)),
            logf((1.0 + rates.locations) / (1.0 + rates.counts)),
            log_ratio(rates.counts_by_1),
            by_2,
            log_ratio(rates.counts_by_4),
            by_8,
            log_ratio(rates.locations_by_2) - by_2,
            log_ratio(rates.locations_by_8) - by_8,
            logf(rates.base) / 3.0,
            logf(rates.base / self.mean_count) / 2.0,
            has_guide,
            has_guide * log_ratio(rates.guide),
            has_guide * residual / (1.0 + residual.abs() / 4.0),
        ]
    }

    /// What the network's outputs say of a cell. All is 0 outside the window.
    pub fn interpret(&self, cell: (usize, usize), outputs: &[f32]) -> Interval {
        let rates = &self.rates[cell];
        if !rates.is_inside {
            return Interval::default();
        }
        let [
            own_log,
            of_counts,
            of_1,
            of_2,
            of_guide,
            guide_log,
            below,
            above,
        ] = std::array::from_fn(|index| outputs[index].clamp(-OUTPUT_LIMIT, OUTPUT_LIMIT));
        let mut rate = rates.base * expf(own_log)
            + rates.counts * sigmoid(of_counts - 5.0)
            + rates.counts_by_1 * sigmoid(of_1 - 5.0)
            + rates.counts_by_2 * sigmoid(of_2 - 4.0);
        if self.has_guide {
            let guided = rates.guide * expf(guide_log / 2.0);
            rate = sigmoid(-of_guide) * rate + sigmoid(of_guide) * guided;
        }
        let unit = (rate + 0.1 * rates.base).sqrt();
        Interval {
            rate: rate.into(),
            lower_root: (rate.sqrt() - unit * expf(below - 1.5)).into(),
            upper_root: (rate.sqrt() + unit * expf(above - 1.5)).into(),
        }
    }
}

fn sigmoid(value: f32) -> f32 {
    1.0 / (1.0 + expf(-value))
}
