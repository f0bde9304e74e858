//! `fit.json`: what was fitted to what, and how it went.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::INTERVAL_FILES;
use crate::estimator::Fit;
use crate::io::file::{self, MEGABYTE};
use crate::run::{DensityMap, FORMAT_VERSION};
use crate::space::Crs;

/// Far more than the curves of any fit take.
const LARGEST_SUMMARY: u64 = 256 * MEGABYTE;

impl DensityMap {
    /// What was fitted to what, and how it went: the object in `fit.json`, without the keys that
    /// describe the other files.
    pub fn summary(&self) -> Value {
        let mut summary = of(self, None, &[]);
        if let Value::Object(keys) = &mut summary {
            keys.retain(|key, _| !matches!(key.as_str(), "part_files" | "spec_hash"));
        }
        summary
    }

    /// The labels of the map's horizontal and vertical axes, such as "Easting (m)".
    pub fn axis_labels(&self) -> [String; 2] {
        self.data().axis_labels()
    }
}

/// `part_files` names the files of the fit's layers, interval and further regions.
pub(super) fn of(
    map: &DensityMap,
    spec_hash: Option<blake3::Hash>,
    part_files: &[String],
) -> Value {
    let fit = map.fit();
    let grid = map.problem().grid();
    let report = map.data().report();
    let used = map.data().events().len();
    let selected: Vec<&String> = fit.selected_settings().keys().collect();
    let mut warnings: Vec<String> = report.notes().iter().map(ToString::to_string).collect();
    warnings.extend(map.warnings().iter().map(ToString::to_string));
    json!({
        "format_version": FORMAT_VERSION,
        "method": map.estimator().method(),
        "settings": fit.settings(),
        "selected": selected,
        "extent": grid.extent(),
        "grid": [grid.cols(), grid.rows()],
        "crs": map.data().crs().map(Crs::to_string),
        "centre": report.centre(),
        "y_down": map.data().site.y_down,
        "guesses": report.guesses().iter().map(ToString::to_string).collect::<Vec<_>>(),
        "points_used": used,
        "points_dropped": report.rows_read() - used,
        "distinct_locations": map.problem().location_count(),
        "converged": fit.converged(),
        "diagnostics": fit.diagnostics(),
        "frontier": fit.frontier(),
        "curves": curves(fit),
        "part_files": part_files,
        "warnings": warnings,
        "seconds": fit.seconds(),
        "spec_hash": spec_hash.map(|hash| hash.to_hex().to_string()),
    })
}

/// The fit's curves: under each name, a list of tables with `columns` and `rows`.
fn curves(fit: &Fit) -> Map<String, Value> {
    let mut by_name = Map::new();
    for name in fit.curve_names() {
        let mut tables = Vec::new();
        for curve in fit.curves(name) {
            let rows: Vec<&[f64]> = curve.rows().collect();
            tables.push(json!({ "columns": curve.columns(), "rows": rows }));
        }
        by_name.insert(name.to_owned(), tables.into());
    }
    by_name
}

/// What the summary of an earlier map in the same folder says that it wrote.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct EarlierSummary {
    spec_hash: Option<String>,
    part_files: Vec<String>,
}

impl EarlierSummary {
    /// A summary that is missing or damaged claims no file.
    pub fn read(path: &Path) -> Self {
        let bytes = file::read(path, LARGEST_SUMMARY).unwrap_or_default();
        serde_json::from_slice(&bytes).unwrap_or_default()
    }

    /// Whether there is no spec, or one that is still as the earlier map wrote it.
    pub fn allows_replacing(&self, spec: &Path) -> bool {
        match file::fingerprint(spec) {
            Some(hash) => self.spec_hash.as_deref() == Some(hash.to_hex().as_str()),
            None => true,
        }
    }

    /// The files of its layers, interval and further regions. The summary may have been edited, so
    /// any name that a part's file cannot have is passed over.
    pub fn part_files(&self) -> impl Iterator<Item = &String> {
        self.part_files.iter().filter(|name| {
            let stem = name.strip_suffix(".npy").or(name.strip_suffix(".geojson"));
            stem.is_some_and(Fit::is_part_name) || INTERVAL_FILES.contains(&name.as_str())
        })
    }
}
