//! Writes the spec that repeats a single map exactly.

use std::path::{Component, Path, PathBuf};

use toml::{Table, Value};

use crate::data::{CovariateFile, CrsChoice, Data};
use crate::estimator::Estimator;
use crate::experiment::MAPPED_NAME;
use crate::space::{Crs, Extent, Resolution};

const NEXT_STEPS: &str = "
# To compare methods on these points, hold some out by adding this line to the [[data]] entry:
#
#     split = { test_share = 0.2 }
#
# Then add `replicates = 10` at the top, and more estimators like this one:
#
#     [[estimator]]
#     name = \"Kernel\"
#     method = \"kde\"
";

/// The keys that lead from a file to its events, and so have no more to do for saved ones.
const KEYS_OF_READING: [&str; 11] = [
    "layer",
    "x",
    "y",
    "order",
    "time",
    "date_format",
    "magnitude",
    "where",
    "skip_bad_rows",
    "cell",
    "correct_to",
];

pub(crate) struct RepeatSpec<'a> {
    pub data: &'a Data,
    pub estimator: &'a Estimator,
    /// Where the spec will lie, which its paths start from.
    pub folder: &'a Path,
    /// An array of x, y and weight beside the spec, for points that came through a pipe.
    pub saved_points: Option<&'a str>,
    /// The keys that name arrays beside the spec, in place of a site that was in memory.
    pub saved_site: Table,
}

impl RepeatSpec<'_> {
    pub fn text(&self) -> String {
        let mut data = self.data_entry();
        if let Some(name) = self.saved_points {
            self.use_saved_points(name, &mut data);
        }
        if !self.saved_site.is_empty() {
            data.remove("window_layer");
            data.extend(self.saved_site.clone());
        }
        let mut estimator = Table::new();
        estimator.insert("method".into(), self.estimator.method().into());
        estimator.extend(self.estimator.given_settings().clone());

        let mut spec = Table::new();
        spec.insert("data".into(), vec![data].into());
        spec.insert("estimator".into(), vec![estimator].into());
        format!("# `isopleth run` on this file repeats the fit.\n\n{spec}{NEXT_STEPS}")
    }

    /// The `[[data]]` entry with what the user gave. The rest is worked out again in the same way.
    fn data_entry(&self) -> Table {
        let request = &self.data.request;
        let mut entry = Table::new();
        set(&mut entry, "name", Some(MAPPED_NAME));
        let files = request.points.iter().map(|file| self.path(file));
        set(&mut entry, "points", one_or_many(files.collect()));
        set(&mut entry, "layer", request.layer.as_deref());
        set(&mut entry, "x", request.x.as_deref());
        set(&mut entry, "y", request.y.as_deref());
        set(&mut entry, "weight", request.weight.as_deref());
        set(
            &mut entry,
            "order",
            request.order.map(|order| order.to_string()),
        );
        set(&mut entry, "time", one_or_many(request.time.clone()));
        set(&mut entry, "date_format", request.date_format.as_deref());
        set(&mut entry, "magnitude", request.magnitude.as_deref());
        let filters = request.filters.iter().map(ToString::to_string);
        set(&mut entry, "where", one_or_many(filters.collect()));
        set(
            &mut entry,
            "skip_bad_rows",
            request.skip_bad_rows.then_some(true),
        );
        set(
            &mut entry,
            "keep_strays",
            request.keep_strays.then_some(true),
        );
        set(&mut entry, "y_down", request.site.y_down.then_some(true));
        match &request.crs {
            CrsChoice::Automatic => {}
            CrsChoice::Plain => set(&mut entry, "crs", Some(crs_text(None))),
            CrsChoice::System(crs) => set(&mut entry, "crs", Some(crs_text(Some(crs)))),
        }
        set(&mut entry, "extent", request.extent.map(sides));
        match request.resolution {
            Some(Resolution::Counts(counts)) => set(&mut entry, "grid", Some(integers(counts))),
            Some(Resolution::Cell(side)) => set(&mut entry, "cell", Some(side)),
            _ => {}
        }

        let site = &request.site;
        let covariates: Vec<Value> = site
            .covariates
            .iter()
            .map(|covariate| self.covariate(covariate))
            .collect();
        self.set_path(&mut entry, "window", site.window.as_deref());
        set(&mut entry, "window_layer", site.window_layer.as_deref());
        if !covariates.is_empty() {
            set(&mut entry, "covariates", Some(covariates));
        }
        self.set_path(&mut entry, "valid_region", site.valid_region.as_deref());
        self.set_path(&mut entry, "correct_to", request.correct_to.as_deref());
        entry
    }

    /// Saved points are already projected, corrected and rid of strays, so the entry must fix the
    /// system and the grid that came of all that.
    fn use_saved_points(&self, name: &str, entry: &mut Table) {
        let grid = self.data.window().grid();
        entry.retain(|key, _| !KEYS_OF_READING.contains(&key));
        set(entry, "points", Some(name));
        set(entry, "weight", Some("3"));
        set(entry, "crs", Some(crs_text(self.data.crs())));
        set(entry, "extent", Some(sides(grid.extent())));
        set(entry, "grid", Some(integers([grid.cols(), grid.rows()])));
    }

    fn covariate(&self, covariate: &CovariateFile) -> Value {
        let file = self.path(&covariate.file);
        let Some(transform) = covariate.transform else {
            return file.into();
        };
        let mut table = Table::new();
        set(&mut table, "file", Some(file));
        set(&mut table, "transform", Value::try_from(transform).ok());
        table.into()
    }

    fn set_path(&self, entry: &mut Table, key: &str, file: Option<&Path>) {
        set(entry, key, file.map(|file| self.path(file)));
    }

    fn path(&self, file: &Path) -> String {
        path_from(self.folder, file).to_string_lossy().into_owned()
    }
}

/// Sets a key, if there is a value for it.
fn set(table: &mut Table, key: &str, value: Option<impl Into<Value>>) {
    if let Some(value) = value {
        table.insert(key.to_owned(), value.into());
    }
}

/// A lone text as it is, several as a list, and nothing for none.
fn one_or_many(mut texts: Vec<String>) -> Option<Value> {
    match texts.len() {
        0 | 1 => texts.pop().map(Value::from),
        _ => Some(texts.into()),
    }
}

fn crs_text(crs: Option<&Crs>) -> String {
    crs.map_or("none".to_owned(), Crs::to_string)
}

fn sides(extent: Extent) -> Vec<f64> {
    <[f64; 4]>::from(extent).to_vec()
}

fn integers(counts: [usize; 2]) -> Vec<i64> {
    counts.map(|count| count as i64).to_vec()
}

/// The path from a folder to a file. It is relative if the two share more than the root, so that
/// a project can be moved as a whole.
fn path_from(folder: &Path, file: &Path) -> PathBuf {
    let (Ok(full_folder), Ok(full_file)) = (folder.canonicalize(), file.canonicalize()) else {
        // Both were just in use, so this is no plain file but a pipe, which has only this name.
        return file.to_owned();
    };
    let shared: Vec<Component> = full_folder
        .components()
        .zip(full_file.components())
        .take_while(|(a, b)| a == b)
        .map(|(component, _)| component)
        .collect();
    let shares_a_folder = matches!(shared.last(), Some(Component::Normal(_)));
    if !shares_a_folder {
        return full_file;
    }
    let upwards = full_folder.components().skip(shared.len());
    let downwards = full_file.components().skip(shared.len());
    upwards
        .map(|_| Component::ParentDir)
        .chain(downwards)
        .collect()
}
