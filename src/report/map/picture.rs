//! `map.png`: the estimate, with the method's own region outlined.

use ndarray::Array2;

use crate::error::Result;
use crate::experiment::{Colours, Scale, heading_of_file_name};
use crate::io::text::excerpt;
use crate::io::{builtin, file};
use crate::report::figure::{Map, Outline, Plot, Sheet};
use crate::run::DensityMap;
use crate::space::Crs;

/// A cell above this multiple of the uniform density is a peak.
const PEAK_DENSITY: f64 = 10.0;
/// If more than one cell in this many is a peak, a linear scale would leave all else dark.
const CELLS_PER_PEAK: usize = 1000;
/// The map stands alone, so it is drawn this many times the size of a panel in a figure.
const ZOOM: f64 = 2.5;

pub(super) fn png(map: &DensityMap, scale: Option<Scale>) -> Result<Vec<u8>> {
    let own_region = map.fit().own_region();
    let outline = own_region.map(|region| (Outline::Region, region.clone()));
    let plot = Plot::Map(Map {
        outlines: Vec::from_iter(outline),
        ..map_of(map, Some(map.fit().density().values()))
    });
    let sheet = Sheet {
        title: Some(title(map)),
        columns: 1,
        colours: Colours {
            scale: scale.unwrap_or_else(|| map.suitable_scale()),
            ..Colours::default()
        },
        zoom: ZOOM,
        plots: vec![(subtitle(map), plot)],
    };
    sheet.lay_out().to_png()
}

/// Values in the density's unit, or none, on the map's window and axes.
pub(super) fn map_of<'a>(map: &'a DensityMap, density: Option<&'a Array2<f64>>) -> Map<'a> {
    Map {
        window: map.data().window(),
        axes: map.data().axis_labels(),
        y_down: map.data().site.y_down,
        density,
        backdrop: &[],
        points: None,
        outlines: Vec::new(),
    }
}

impl DensityMap {
    /// The bytes of `map.png`.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        png(self, None)
    }

    /// The colour scale that suits the map: logarithmic if it has high peaks.
    pub fn suitable_scale(&self) -> Scale {
        let window = self.data().window();
        let values = self.fit().density().values().iter();
        let peaks = values.filter(|&value| value * window.area() > PEAK_DENSITY);
        if CELLS_PER_PEAK * peaks.count() > window.cells() {
            Scale::Log
        } else {
            Scale::Linear
        }
    }
}

pub(super) fn title(map: &DensityMap) -> String {
    let paths = &map.data().request.points;
    let stem = match paths.first().and_then(|path| path.file_stem()) {
        Some(stem) if file::is_file(&paths[0]) => stem.to_string_lossy(),
        _ => return "Density".to_owned(),
    };
    let name = excerpt(&heading_of_file_name(
        stem.trim_start_matches(builtin::PREFIX),
    ));
    match paths.len() - 1 {
        0 => name,
        more => format!("{name} and {more} more"),
    }
}

pub(super) fn subtitle(map: &DensityMap) -> String {
    let count = map.data().events().len();
    let mut text = format!("{count} points, by the method {}", map.estimator().method());
    if let Some(code) = map.data().crs().and_then(Crs::code) {
        text += &format!(", in EPSG:{code}");
    }
    text
}
