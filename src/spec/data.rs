//! A `[[data]]` entry: a target or real points, on a grid, at one or more sample sizes.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Deserialize;
use toml::{Table, Value};

use super::size::Size;
use super::split::{WireSplit, texts};
use super::sweep;
use crate::data::{AxisOrder, CovariateFile, CrsChoice, DataRequest, Filter, SiteFiles};
use crate::error::{Error, Result, require};
use crate::experiment::{DataSet, ExperimentBuilder, Label, check_text};
use crate::io::builtin::{self, BuiltinKind};
use crate::io::document::{OneOrMany, Pair, convert};
use crate::io::file;
use crate::space::{Extent, Grid, MAX_CELLS, Resolution};
use crate::target::Target;

/// The most cells in all the data sets of a spec, each of which keeps its window and its truth.
const MAX_TOTAL_CELLS: usize = 8 * MAX_CELLS;
/// The grid of a target that gives none: 128 cells along the longer side of exactly its extent.
const TARGET_RESOLUTION: Resolution = Resolution::Automatic {
    long_side_cells: 128,
    can_round: false,
};

/// A known density or real points, on a grid.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct WireData {
    /// What outputs call it. Left out, its file's name.
    name: Option<String>,
    /// A target's TOML file, a name such as "builtin:cross", or the same keys as a table.
    #[schemars(with = "Option<serde_json::Value>")]
    target: Option<Value>,
    /// Other values for the target's parameters.
    #[serde(default)]
    #[schemars(with = "serde_json::Map<String, serde_json::Value>")]
    parameters: Table,
    /// Lists of values for the target's parameters. Each combination is a data set.
    #[serde(default)]
    #[schemars(with = "serde_json::Map<String, serde_json::Value>")]
    sweep: Table,
    /// A file of real points, a name such as "builtin:leeds_burglary", or a list of such files.
    points: Option<OneOrMany<PathBuf>>,
    /// The sheet, layer or member of an archive that holds the points.
    layer: Option<String>,
    /// The column of x or longitude, by name or number. Left out, it is looked for.
    x: Option<String>,
    /// The column of y or latitude.
    y: Option<String>,
    /// Which comes first in a pair, a geometry or two nameless columns: "xy" or "yx".
    #[schemars(with = "Option<String>")]
    order: Option<AxisOrder>,
    /// Whether y runs down, as the rows of an image do.
    y_down: Option<bool>,
    /// The column of weights.
    weight: Option<String>,
    /// The column of times, or a list of its columns from the year down.
    #[schemars(with = "Option<serde_json::Value>")]
    time: Option<OneOrMany<Value>>,
    /// How dates are written, in strftime's notation or by a name such as "unix_seconds".
    date_format: Option<String>,
    /// The column of magnitudes.
    magnitude: Option<String>,
    /// Conditions that a row must all meet, such as "type = Burglary" or "date >= 2018-07".
    #[serde(rename = "where")]
    #[schemars(with = "Option<OneOrMany<String>>")]
    filters: Option<OneOrMany<Filter>>,
    /// Whether rows that cannot be read are dropped and counted, in place of stopping the run.
    skip_bad_rows: Option<bool>,
    /// Whether points far from the rest are kept, but for placeholders such as (0, 0).
    keep_strays: Option<bool>,
    /// The points' system, or the one to project degrees to, such as "EPSG:27700". "none" takes numbers as they are.
    #[schemars(with = "Option<String>")]
    crs: Option<CrsChoice>,
    /// Which real points are held out.
    split: Option<WireSplit>,
    /// The numbers of points to fit. For real points, "all" is allowed and is the default.
    sizes: Option<OneOrMany<Size>>,
    /// The most replicates to run on this data set.
    replicates: Option<usize>,
    /// Those of the spec's metrics that score this data set. Left out, all that can.
    metrics: Option<Vec<String>>,
    /// West, south, east and north.
    #[schemars(with = "Option<[f64; 4]>")]
    extent: Option<Extent>,
    /// The numbers of columns and rows.
    grid: Option<Pair<usize>>,
    /// The side of a square cell, in place of `grid`.
    cell: Option<f64>,
    /// Polygons or a raster mask, outside which there are no events.
    window: Option<PathBuf>,
    /// The layer, or the member of an archive, that holds the window.
    window_layer: Option<String>,
    /// Rasters or images: each a path, or a table with `file` and a `transform` of "log1p" or "sqrt".
    #[schemars(with = "Option<serde_json::Value>")]
    covariates: Option<OneOrMany<CovariateFile>>,
    /// Polygons or a raster of where events can occur, as advice to the methods that take it.
    valid_region: Option<PathBuf>,
    /// A raster or polygons. An event outside moves to the nearest cell inside within two cells, or is dropped.
    correct_to: Option<PathBuf>,
    /// The labels of x and y in figures.
    axes: Option<Vec<String>>,
}

impl WireData {
    /// One data set for each combination of the sweep. Paths start from `folder`.
    pub fn build(&self, folder: &Path, earlier: &[DataSet]) -> Result<Vec<DataSet>> {
        self.check_keys()?;
        let labels = sweep::expand(&self.name(), &self.sweep)?;
        for label in &labels {
            ExperimentBuilder::check_data_label(earlier, label)?;
        }
        let mut total_cells: usize = earlier.iter().map(cell_count).sum();
        let mut sets = Vec::new();
        for label in labels {
            require!(
                total_cells < MAX_TOTAL_CELLS,
                "the data sets are past the limit of {MAX_TOTAL_CELLS} cells in all; split the spec"
            );
            let set = match &self.points {
                Some(OneOrMany(paths)) => self.points_set(label, paths, folder)?,
                None => self.target_set(label, folder)?,
            };
            total_cells += cell_count(&set);
            sets.push(self.apply_shared_keys(set)?);
        }
        Ok(sets)
    }

    /// Checks that the keys go together.
    fn check_keys(&self) -> Result<()> {
        require!(
            self.target.is_some() != self.points.is_some(),
            "give either `target`, for a known density, or `points`, for real ones"
        );
        if self.target.is_some() {
            let keys = [
                ("layer", self.layer.is_some()),
                ("order", self.order.is_some()),
                ("y_down", self.y_down.is_some()),
                ("time", self.time.is_some()),
                ("date_format", self.date_format.is_some()),
                ("magnitude", self.magnitude.is_some()),
                ("where", self.filters.is_some()),
                ("skip_bad_rows", self.skip_bad_rows.is_some()),
                ("keep_strays", self.keep_strays.is_some()),
                ("x", self.x.is_some()),
                ("y", self.y.is_some()),
                ("weight", self.weight.is_some()),
                ("crs", self.crs.is_some()),
                ("split", self.split.is_some()),
                ("correct_to", self.correct_to.is_some()),
            ];
            refuse_given(&keys, "`points`")?;
        } else {
            let keys = [
                ("parameters", !self.parameters.is_empty()),
                ("sweep", !self.sweep.is_empty()),
            ];
            refuse_given(&keys, "a `target`")?;
        }
        require!(
            self.grid.is_none() || self.cell.is_none(),
            at "cell",
            "give `grid` or `cell`, not both"
        );
        require!(
            self.replicates != Some(0),
            at "replicates",
            "`replicates` is 0; give at least 1"
        );
        Ok(())
    }

    /// The target's file, unless the target is written in the spec.
    fn target_file(&self) -> Option<&Path> {
        self.target.as_ref()?.as_str().map(Path::new)
    }

    fn name(&self) -> String {
        if let Some(name) = &self.name {
            return name.clone();
        }
        let first_points = self
            .points
            .as_ref()
            .map(|OneOrMany(paths)| paths[0].as_path());
        let file = first_points.or(self.target_file());
        let file = file.map(|path| builtin::strip_prefix(path).map_or(path, Path::new));
        match file.and_then(Path::file_stem) {
            Some(stem) => stem.to_string_lossy().into_owned(),
            None => "target".to_owned(),
        }
    }

    fn resolution(&self) -> Option<Resolution> {
        match self.grid {
            Some(Pair(counts)) => Some(Resolution::Counts(counts)),
            None => self.cell.map(Resolution::Cell),
        }
    }

    fn site_files(&self, folder: &Path) -> Result<SiteFiles> {
        let mut covariates = Vec::new();
        for covariate in self.covariates.iter().flat_map(|list| &list.0) {
            covariates.push(CovariateFile {
                file: locate_data(folder, "covariates", &covariate.file)?,
                ..*covariate
            });
        }
        Ok(SiteFiles {
            window: locate_given(folder, "window", self.window.as_deref())?,
            window_layer: self.window_layer.clone(),
            y_down: self.y_down.unwrap_or(false),
            covariates,
            valid_region: locate_given(folder, "valid_region", self.valid_region.as_deref())?,
            ..SiteFiles::default()
        })
    }

    fn points_set(&self, label: Label, paths: &[PathBuf], folder: &Path) -> Result<DataSet> {
        let wire_split = self.split.clone().unwrap_or_default();
        let split = wire_split.to_split().map_err(|error| error.at("split"))?;
        let points = paths.iter().map(|path| locate_data(folder, "points", path));
        let request = DataRequest {
            points: points.collect::<Result<_>>()?,
            layer: self.layer.clone(),
            order: self.order,
            time: texts(self.time.as_ref()).unwrap_or_default(),
            date_format: self.date_format.clone(),
            magnitude: self.magnitude.clone(),
            filters: self.filters.clone().map_or_else(Vec::new, |list| list.0),
            skip_bad_rows: self.skip_bad_rows.unwrap_or(false),
            keep_strays: self.keep_strays.unwrap_or(false),
            x: self.x.clone(),
            y: self.y.clone(),
            weight: self.weight.clone(),
            crs: self.crs.clone().unwrap_or_default(),
            extent: self.extent,
            resolution: self.resolution(),
            site: self.site_files(folder)?,
            correct_to: locate_given(folder, "correct_to", self.correct_to.as_deref())?,
            ..DataRequest::new(&paths[0])
        };
        let request = wire_split
            .name_column(request)
            .map_err(|error| error.at("split"))?;
        let data = request.load().map_err(|error| match self.time {
            Some(_) => error,
            None => blame_split_for_time(error),
        })?;
        DataSet::of_data(label, data, &split)
    }

    fn target_set(&self, label: Label, folder: &Path) -> Result<DataSet> {
        let target = self.target(&label, folder).map_err(|error| {
            if error.blames_any(&label.swept) {
                error.at("sweep")
            } else if error.blames_any(&self.parameters) {
                error.at("parameters")
            } else {
                error.at("target")
            }
        })?;
        let extent = self.extent.unwrap_or(target.extent());
        let grid = Grid::cover(extent, self.resolution().unwrap_or(TARGET_RESOLUTION))?;
        let mut set = DataSet::of_target(label, target, grid, &self.site_files(folder)?)?;
        if let Some(path) = self.target_file() {
            let own_file = builtin::locate(folder, path, BuiltinKind::Target)?;
            set.files.extend(file::fingerprints([own_file]));
        }
        Ok(set)
    }

    /// The target, with the entry's and the variant's values for its parameters.
    fn target(&self, label: &Label, folder: &Path) -> Result<Target> {
        let mut values = self.parameters.clone();
        values.extend(label.swept.clone());
        if let Some(path) = self.target_file() {
            return Target::read_with(
                &builtin::locate(folder, path, BuiltinKind::Target)?,
                &values,
            );
        }
        let inline = self.target.clone().expect("the keys were checked");
        Target::from_table(convert(inline)?, folder, &values)
    }

    /// Applies the keys that targets and real points have alike.
    fn apply_shared_keys(&self, set: DataSet) -> Result<DataSet> {
        let wanted = self.sizes.as_ref().map_or(&[Size::All][..], |list| &list.0);
        let sizes: Option<Vec<usize>> = wanted.iter().map(|size| size.in_set(&set)).collect();
        let Some(sizes) = sizes else {
            let message = "a target needs `sizes` in numbers, such as [1000, 4000]";
            return Err(Error::input(message).at("sizes"));
        };
        let mut set = set.with_sizes(&sizes)?;
        if let Some(replicates) = self.replicates {
            set.most_replicates = replicates;
        }
        set.own_metrics.clone_from(&self.metrics);
        if let Some(axes) = &self.axes {
            for axis in axes {
                check_text("axes", axis)?;
            }
            let pair = axes.clone().try_into();
            set.axes =
                pair.map_err(|_| Error::input("give two labels, for x and for y").at("axes"))?;
        }
        Ok(set)
    }
}

/// The path to open for the file that `key` names.
fn locate_data(folder: &Path, key: &str, path: &Path) -> Result<PathBuf> {
    builtin::locate(folder, path, BuiltinKind::Data).map_err(|error| error.at(key))
}

fn locate_given(folder: &Path, key: &str, path: Option<&Path>) -> Result<Option<PathBuf>> {
    path.map(|path| locate_data(folder, key, path)).transpose()
}

fn cell_count(set: &DataSet) -> usize {
    set.site.window.mask().len()
}

/// Refuses each key that is given, since it belongs to the other kind of data set.
fn refuse_given(keys: &[(&str, bool)], owner: &str) -> Result<()> {
    for &(key, is_given) in keys {
        require!(!is_given, at key, "`{key}` belongs to a data set with {owner}; remove it");
    }
    Ok(())
}

/// A spec with no `time` names that column in the split, so that is where a bad date is blamed.
fn blame_split_for_time(error: Error) -> Error {
    if error.blames_any(&toml::toml! { time = true }) {
        Error::input(error.without_keys().to_string())
            .at("column")
            .at("split")
    } else {
        error
    }
}
