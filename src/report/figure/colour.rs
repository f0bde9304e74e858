//! The one colour scale that all maps of a figure share. It is viridis, which is safe for colour blindness.

use ndarray::Array2;

use super::axis::{Axis, Range, tick_label};
use super::scene::{Colour, Frame, Scene};
use crate::spec::{Colours, Scale, Style};

pub(super) const BAR_WIDTH: f64 = 12.0;
/// The share of a map's cells that may lie above the scale, so that a lone spike does not darken everything else.
const CLIPPED_SHARE: f64 = 0.001;

pub(super) struct ColourScale {
    range: Range,
    /// The number of filled contours, if the colours are in steps.
    pub bands: Option<usize>,
    /// Whether some values lie below the scale, and above it.
    is_exceeded: [bool; 2],
}

impl ColourScale {
    /// Fits the scale to the maps' values, which are relative to the uniform density.
    pub fn new(colours: Colours, maps: impl Iterator<Item = Vec<f64>>) -> Option<Self> {
        let extremes = maps.map(|mut values| {
            let rank = (values.len() as f64 * (1.0 - CLIPPED_SHARE)) as usize;
            let high = *values.select_nth_unstable_by(rank, f64::total_cmp).1;
            values
                .iter()
                .fold([f64::INFINITY, high, 0.0], |[least, high, most], &value| {
                    [least.min(value), high, most.max(value)]
                })
        });
        let [least, high, most] =
            extremes.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1]), a[2].max(b[2])])?;
        let high = if high >= 1.0 { high } else { most };
        let (low, high, bands) = match (colours.range, colours.scale) {
            (Some([low, high]), _) => (low, high, 12),
            (None, Scale::Linear) => {
                let unit = libm::exp10(libm::log10(high).floor() - 1.0);
                let step = [1.0, 2.0, 2.5, 5.0]
                    .into_iter()
                    .find(|step| high <= 14.0 * step * unit)
                    .unwrap_or(10.0)
                    * unit;
                let bands = (high / step - 1e-9).ceil();
                (0.0, bands * step, bands as usize)
            }
            (None, Scale::Log) => {
                let top = (4.0 * libm::log10(high)).ceil().max(1.0);
                let bottom = (4.0 * libm::log10(least))
                    .floor()
                    .clamp(top - 12.0, top - 4.0)
                    .min(-2.0);
                (
                    libm::exp10(bottom / 4.0),
                    libm::exp10(top / 4.0),
                    (top - bottom) as usize,
                )
            }
        };
        let range = Range {
            low,
            high,
            scale: colours.scale,
        };
        Some(Self {
            range,
            bands: (colours.style == Style::Contours).then_some(bands),
            is_exceeded: [least < low, most > high * (1.0 + 1e-9)],
        })
    }

    fn at_share(&self, share: f64) -> Colour {
        let step = |bands: usize| (share * bands as f64).floor() / (bands - 1) as f64;
        colorous::VIRIDIS
            .eval_continuous(self.bands.map_or(share, step).clamp(0.0, 1.0))
            .as_array()
    }

    pub fn colour(&self, value: f64) -> Colour {
        self.at_share(self.range.share(value))
    }

    /// The bar's axis. An end that stands for all values beyond it says so.
    pub fn axis(&self, length: f64) -> Axis {
        let mut axis = Axis::new(
            self.range,
            "Density relative to uniform",
            length,
            true,
            Vec::new(),
        );
        let ends = [(0.0, "≤", self.range.low), (1.0, "≥", self.range.high)];
        for ((end, sign, value), _) in ends
            .into_iter()
            .zip(self.is_exceeded)
            .filter(|(_, is_exceeded)| *is_exceeded)
        {
            axis.ticks
                .retain(|(share, _)| (share - end).abs() * length > 14.0);
            axis.ticks.push((
                end,
                format!(
                    "{sign} {}",
                    tick_label(format!("{value:.2e}").parse().unwrap_or(value))
                ),
            ));
        }
        axis
    }

    pub fn draw_bar(&self, scene: &mut Scene, frame: Frame) {
        let rows = frame.pixels().0 as f64;
        let image = Array2::from_shape_fn(frame.pixels(), |(row, _)| {
            self.at_share(1.0 - (row as f64 + 0.5) / rows)
        });
        scene.images.push(([frame.left, frame.top], image));
        scene.outline(frame);
        self.axis(frame.height).draw_beside(scene, frame, true);
    }
}
