//! The one colour scale that all maps of a figure share, and its bar.
//!
//! Values are densities relative to the uniform density. The colours are viridis, which is safe for
//! colour blindness.

use super::axis::{Axis, Side, Tick, round_to_digits, tick_text};
use super::range::{Range, second_digit_unit};
use super::scene::{Colour, Frame, Scene};
use crate::experiment::{Colours, Scale, Style};

pub(super) const BAR_WIDTH: f64 = 12.0;
/// The space between the plots and a colour bar.
pub(super) const BAR_GAP: f64 = 6.0;

/// The share of a map's cells that may lie above the scale, so that a lone spike does not darken
/// everything else.
const CLIPPED_SHARE: f64 = 0.001;
/// Relative differences below this are put down to rounding.
const ROUNDING: f64 = 1e-9;

/// The number of bands in a range that the user gives.
const GIVEN_RANGE_BANDS: usize = 12;
/// More bands on a linear scale would show more detail, but neighbours would look alike.
const MOST_LINEAR_BANDS: f64 = 14.0;
/// The round widths of a linear band, in units of the second digit of the highest value.
const BAND_WIDTHS: [f64; 4] = [1.0, 2.0, 2.5, 5.0];
/// Ten of these bands reach any value, so this width serves where the others are too narrow.
const WIDEST_BAND: f64 = 10.0;

const BANDS_PER_DECADE: f64 = 4.0;
/// A log scale spans at least one decade, so that the noise of a flat map is not magnified.
const FEWEST_LOG_BANDS: f64 = BANDS_PER_DECADE;
/// It stops three decades below its top, or values near 0 would take up all the colours.
const MOST_LOG_BANDS: f64 = 3.0 * BANDS_PER_DECADE;
/// Whatever its span, a log scale has the uniform density inside it, by these numbers of bands.
const LOG_BANDS_ABOVE_UNIFORM: f64 = 1.0;
const LOG_BANDS_BELOW_UNIFORM: f64 = 2.0;

/// The significant digits of the tick at an end of the bar that stands for all values beyond it.
const END_TICK_DIGITS: usize = 3;
/// Round ticks within this distance of such a tick are left out, as their texts would touch.
const END_TICK_CLEARANCE: f64 = 14.0;

/// What the scale needs to know of the values of one or more maps.
#[derive(Clone, Copy)]
struct Extremes {
    least: f64,
    /// No map has more than [`CLIPPED_SHARE`] of its cells above this.
    upper_quantile: f64,
    greatest: f64,
}

impl Extremes {
    fn of(mut values: Vec<f64>) -> Self {
        let rank = (values.len() as f64 * (1.0 - CLIPPED_SHARE)) as usize;
        let (_, &mut upper_quantile, _) = values.select_nth_unstable_by(rank, f64::total_cmp);
        Self {
            least: values.iter().copied().fold(f64::INFINITY, f64::min),
            upper_quantile,
            greatest: values.iter().copied().fold(0.0, f64::max),
        }
    }

    fn merge(self, other: Self) -> Self {
        Self {
            least: self.least.min(other.least),
            upper_quantile: self.upper_quantile.max(other.upper_quantile),
            greatest: self.greatest.max(other.greatest),
        }
    }

    /// The value that the scale must reach. If the quantile is below the uniform density, the few
    /// cells above it are all that there is to see, so they are not clipped.
    fn highest_shown(&self) -> f64 {
        if self.upper_quantile >= 1.0 {
            self.upper_quantile
        } else if self.greatest > 0.0 {
            self.greatest
        } else {
            // A layer, such as a lower bound, may be 0 everywhere.
            1.0
        }
    }
}

/// An interval that is cut into bands of equal width on its scale.
struct Bands {
    low: f64,
    high: f64,
    count: usize,
}

impl Bands {
    /// Bands of a round width, from 0 to at least `highest`.
    fn linear(highest: f64) -> Self {
        let unit = second_digit_unit(highest);
        let units_per_band = BAND_WIDTHS
            .into_iter()
            .find(|width| highest <= MOST_LINEAR_BANDS * width * unit)
            .unwrap_or(WIDEST_BAND);
        let width = units_per_band * unit;
        let count = (highest / width - ROUNDING).ceil();
        Self {
            low: 0.0,
            high: count * width,
            count: count as usize,
        }
    }

    /// Bands of a fixed ratio, up to at least `highest` and down towards `least`.
    fn logarithmic(least: f64, highest: f64) -> Self {
        // Both ends are counted in bands above the uniform density.
        let top = (BANDS_PER_DECADE * libm::log10(highest))
            .ceil()
            .max(LOG_BANDS_ABOVE_UNIFORM);
        let bottom = (BANDS_PER_DECADE * libm::log10(least))
            .floor()
            .clamp(top - MOST_LOG_BANDS, top - FEWEST_LOG_BANDS)
            .min(-LOG_BANDS_BELOW_UNIFORM);
        Self {
            low: libm::exp10(bottom / BANDS_PER_DECADE),
            high: libm::exp10(top / BANDS_PER_DECADE),
            count: (top - bottom) as usize,
        }
    }
}

pub(super) struct ColourScale {
    range: Range,
    style: Style,
    /// The number of colours if the style is filled contours.
    band_count: usize,
    extremes: Extremes,
}

impl ColourScale {
    /// Fits the scale to the values of each map. There is no scale if there are no maps.
    pub fn new(colours: Colours, maps: impl Iterator<Item = Vec<f64>>) -> Option<Self> {
        let extremes = maps.map(Extremes::of).reduce(Extremes::merge)?;
        let bands = match (colours.range, colours.scale) {
            (Some([low, high]), _) => Bands {
                low,
                high,
                count: GIVEN_RANGE_BANDS,
            },
            (None, Scale::Linear) => Bands::linear(extremes.highest_shown()),
            (None, Scale::Log) => Bands::logarithmic(extremes.least, extremes.highest_shown()),
        };
        Some(Self {
            range: Range {
                low: bands.low,
                high: bands.high,
                scale: colours.scale,
            },
            style: colours.style,
            band_count: bands.count,
            extremes,
        })
    }

    pub fn style(&self) -> Style {
        self.style
    }

    pub fn colour(&self, value: f64) -> Colour {
        self.colour_at_share(self.range.share(value))
    }

    fn colour_at_share(&self, share: f64) -> Colour {
        let along_palette = match self.style {
            Style::Heat => share,
            Style::Contours => {
                // The first and the last band get the two ends of the palette.
                let band = (share * self.band_count as f64).floor();
                band / (self.band_count - 1) as f64
            }
        };
        colorous::VIRIDIS
            .eval_continuous(along_palette.clamp(0.0, 1.0))
            .as_array()
    }

    /// The bar's axis. An end that stands for all values beyond it says so.
    pub fn axis(&self, length: f64) -> Axis {
        let label = "Density relative to uniform";
        let mut axis = Axis::new(Side::Right, self.range, label, length);
        if self.extremes.least < self.range.low {
            let tick = end_tick(0.0, '≤', self.range.low);
            replace_nearby_ticks(&mut axis.ticks, tick, length);
        }
        if self.extremes.greatest > self.range.high * (1.0 + ROUNDING) {
            let tick = end_tick(1.0, '≥', self.range.high);
            replace_nearby_ticks(&mut axis.ticks, tick, length);
        }
        axis
    }

    pub fn draw_bar(&self, scene: &mut Scene, frame: Frame) {
        scene.colour_bar(frame, |share| self.colour_at_share(share));
        self.axis(frame.height).draw(scene, frame);
    }
}

fn end_tick(share: f64, sign: char, value: f64) -> Tick {
    let number = tick_text(round_to_digits(value, END_TICK_DIGITS));
    Tick {
        share,
        text: format!("{sign} {number}"),
    }
}

fn replace_nearby_ticks(ticks: &mut Vec<Tick>, new: Tick, axis_length: f64) {
    ticks.retain(|tick| (tick.share - new.share).abs() * axis_length > END_TICK_CLEARANCE);
    ticks.push(new);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted(scale: Scale, style: Style, maps: &[&[f64]]) -> ColourScale {
        let colours = Colours {
            style,
            scale,
            range: None,
        };
        ColourScale::new(colours, maps.iter().map(|values| values.to_vec())).unwrap()
    }

    #[test]
    fn the_scale_reaches_a_round_value_above_all_maps() {
        let scale = fitted(Scale::Linear, Style::Heat, &[&[0.0, 2.0], &[0.5, 3.9]]);
        assert_eq!(scale.axis(160.0).listed(), "0, 1, 2, 3, 4");
        assert_eq!(scale.colour(0.0), [68, 1, 84]);
        assert_eq!(scale.colour(4.0), [253, 231, 37]);
    }

    #[test]
    fn the_scale_of_a_map_of_zeros_reaches_the_uniform_density() {
        let scale = fitted(Scale::Linear, Style::Heat, &[&[0.0, 0.0]]);
        assert_eq!(scale.colour(0.0), [68, 1, 84]);
        assert_eq!(scale.colour(1.0), [253, 231, 37]);
    }

    #[test]
    fn a_lone_spike_is_clipped_and_the_bar_says_so() {
        let mut values = vec![2.0; 5000];
        values[17] = 900.0;
        let scale = fitted(Scale::Linear, Style::Heat, &[&values]);
        assert_eq!(scale.axis(160.0).listed(), "0, 0.5, 1, 1.5, ≥ 2");
    }

    #[test]
    fn a_log_scale_stops_three_decades_below_its_top() {
        let scale = fitted(Scale::Log, Style::Heat, &[&[0.0, 90.0]]);
        assert_eq!(scale.axis(100.0).listed(), "1, 10, 100, ≤ 0.1");
    }

    #[test]
    fn contours_have_one_colour_in_each_band() {
        // The bands are 0.5 wide.
        let scale = fitted(Scale::Linear, Style::Contours, &[&[0.0, 3.9]]);
        assert_eq!(scale.colour(1.01), scale.colour(1.49));
        assert_ne!(scale.colour(1.49), scale.colour(1.51));
        assert_eq!(scale.colour(3.51), [253, 231, 37]);
    }

    #[test]
    fn a_spike_is_not_clipped_if_it_is_all_that_there_is() {
        let mut values = vec![0.01; 5000];
        values[17] = 4000.0;
        let scale = fitted(Scale::Linear, Style::Heat, &[&values]);
        assert_eq!(scale.axis(160.0).listed(), "0, 1000, 2000, 3000, 4000");
    }

    #[test]
    fn the_bar_has_the_highest_colour_at_its_top() {
        let scale = fitted(Scale::Linear, Style::Contours, &[&[0.0, 3.9]]);
        let frame = Frame {
            left: 0.0,
            top: 0.0,
            width: 12.0,
            height: 160.0,
        };
        let mut scene = Scene::default();
        scale.draw_bar(&mut scene, frame);
        assert_eq!(scene.images[0].pixels[(0, 0)], scale.colour(3.9));
    }
}
