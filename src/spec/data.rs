//! A `[[data]]` entry: a target or real points, on a grid, at one or more sample sizes.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Deserialize;
use toml::{Table, Value};

use super::Label;
use super::source::{SharedSite, Source};
use super::split::WireSplit;
use crate::data::{CovariateFile, CrsChoice, DataRequest, LoadReport, Site, SiteFiles};
use crate::error::{Error, Result, require};
use crate::io::document::{OneOrMany, Pair, convert};
use crate::io::file;
use crate::space::{Extent, Grid, MAX_CELLS, MAX_POINTS, Resolution};
use crate::target::Target;

/// The most cells in all the data sets of a spec together, each of which keeps its window and its truth.
const MAX_TOTAL_CELLS: usize = 8 * MAX_CELLS;

pub(crate) struct DataSet {
    pub label: Label,
    pub site: SharedSite,
    /// In ascending order.
    pub sizes: Vec<usize>,
    /// The most replicates that are worth running on it.
    pub most_replicates: usize,
    /// What figures write along x and y.
    pub axes: [String; 2],
    pub account: LoadReport,
    /// The files that it was read from, with the hashes of their contents.
    pub files: Vec<(PathBuf, blake3::Hash)>,
    pub(super) source: Source,
}

/// A known density or real points, on a grid.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct WireData {
    /// What outputs call it. Left out, its file's name.
    name: Option<String>,
    /// A target's TOML file, or the same keys as a table.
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
    /// A file of real points: delimited text, GeoJSON, a shapefile or an npy array.
    points: Option<PathBuf>,
    /// The column of x or longitude, by name or number. Left out, it is looked for.
    x: Option<String>,
    /// The column of y or latitude.
    y: Option<String>,
    /// The column of weights.
    weight: Option<String>,
    /// The points' system, or the one to project degrees to, such as "EPSG:27700". "none" takes numbers as they are.
    #[schemars(with = "Option<String>")]
    crs: Option<CrsChoice>,
    /// Which real points are held out.
    split: Option<WireSplit>,
    /// The numbers of points to fit. For real points, "all" is allowed and is the default.
    sizes: Option<OneOrMany<Size>>,
    /// The most replicates to run on this data set.
    replicates: Option<usize>,
    /// West, south, east and north.
    #[schemars(with = "Option<[f64; 4]>")]
    extent: Option<Extent>,
    /// The numbers of columns and rows.
    grid: Option<Pair<usize>>,
    /// The side of a square cell, in place of `grid`.
    cell: Option<f64>,
    /// Polygons or a raster mask, outside which there are no events.
    window: Option<PathBuf>,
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

/// A number of points, or "all" that there are to train on.
#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(try_from = "Value")]
#[schemars(with = "serde_json::Value", !try_from, extend("anyOf" = [{ "type": "integer", "minimum": 1 }, { "const": "all" }]))]
pub(super) struct Size(pub Option<usize>);

impl TryFrom<Value> for Size {
    type Error = String;

    fn try_from(value: Value) -> std::result::Result<Self, String> {
        match value {
            Value::Integer(count) if (1..=MAX_POINTS as i64).contains(&count) => {
                Ok(Self(Some(count as usize)))
            }
            Value::String(text) if text == "all" => Ok(Self(None)),
            _ => Err(format!(
                "found {value}; give a whole number from 1 to the limit of {MAX_POINTS} points, or \"all\""
            )),
        }
    }
}

impl DataSet {
    /// The one data set of an entry whose paths start from the current folder.
    pub fn from_entry(entry: Table) -> Result<Self> {
        Ok(convert::<WireData>(entry)?
            .build(Path::new(""), &[])?
            .remove(0))
    }

    /// The sizes that the key `n` picks: all of them, if it is left out.
    pub(super) fn pick_sizes(&self, wanted: Option<&OneOrMany<Size>>) -> Result<Vec<usize>> {
        let Some(OneOrMany(wanted)) = wanted else {
            return Ok(self.sizes.clone());
        };
        let known = |size: &Size| {
            self.source
                .resolve(*size)
                .ok()
                .filter(|n| self.sizes.contains(n))
        };
        let unknown = || {
            Error::input(format!(
                "`{}` has the sizes {:?}; choose among them",
                self.label.name, self.sizes
            ))
            .at("n")
        };
        wanted
            .iter()
            .map(|size| known(size).ok_or_else(unknown))
            .collect()
    }
}

/// A spec names its column of times in the split, so that is where a bad date is blamed.
fn blame_split_for_time(error: Error) -> Error {
    if error.blames_any(&toml::toml! { time = true }) {
        Error::input(error.without_keys().to_string())
            .at("column")
            .at("split")
    } else {
        error
    }
}

impl WireData {
    pub fn build(self, folder: &Path, earlier: &[DataSet]) -> Result<Vec<DataSet>> {
        require!(
            self.target.is_some() != self.points.is_some(),
            "give either `target`, for a known density, or `points`, for real ones"
        );
        let for_points = [
            ("x", self.x.is_some()),
            ("y", self.y.is_some()),
            ("weight", self.weight.is_some()),
            ("crs", self.crs.is_some()),
            ("split", self.split.is_some()),
            ("correct_to", self.correct_to.is_some()),
        ];
        let for_targets = [
            ("parameters", !self.parameters.is_empty()),
            ("sweep", !self.sweep.is_empty()),
        ];
        let (misplaced, owner) = if self.target.is_some() {
            (&for_points[..], "`points`")
        } else {
            (&for_targets[..], "a `target`")
        };
        for &(key, is_given) in misplaced {
            require!(!is_given, at key, "`{key}` belongs to a data set with {owner}; remove it");
        }
        require!(self.grid.is_none() || self.cell.is_none(), at "cell", "give `grid` or `cell`, not both");
        require!(self.replicates != Some(0), at "replicates", "`replicates` is 0; give at least 1");

        let file =
            self.points
                .as_deref()
                .or(self.target.as_ref().and_then(Value::as_str).map(Path::new));
        let stem = || {
            file.and_then(Path::file_stem)
                .map_or("target".into(), |stem| stem.to_string_lossy().into_owned())
        };
        let mut cells: usize = earlier.iter().map(|set| set.site.window.mask().len()).sum();
        let mut sets = Vec::new();
        for label in Label::sweep(
            &self.name.clone().unwrap_or_else(stem),
            self.sweep.clone(),
            earlier.iter().map(|set| &set.label),
        )? {
            require!(
                cells < MAX_TOTAL_CELLS,
                "the data sets are past the limit of {MAX_TOTAL_CELLS} cells in all; split the spec"
            );
            let set = self.variant(label, file.map(|file| folder.join(file)), folder)?;
            cells += set.site.window.mask().len();
            sets.push(set);
        }
        Ok(sets)
    }

    fn target(&self, label: &Label, file: Option<&Path>, folder: &Path) -> Result<Target> {
        let values = self
            .parameters
            .clone()
            .into_iter()
            .chain(label.swept.clone())
            .collect();
        let inline = || {
            convert(self.target.clone().unwrap_or(Value::Boolean(false)))
                .and_then(|table| Target::from_table(table, folder, &values))
        };
        file.map_or_else(inline, |file| Target::read_with(file, &values))
            .map_err(|error| match error {
                _ if error.blames_any(&label.swept) => error.at("sweep"),
                _ if error.blames_any(&self.parameters) => error.at("parameters"),
                _ => error.at("target"),
            })
    }

    fn variant(&self, label: Label, file: Option<PathBuf>, folder: &Path) -> Result<DataSet> {
        let resolve = |path: &Option<PathBuf>| path.as_ref().map(|path| folder.join(path));
        let covariates = self
            .covariates
            .iter()
            .flat_map(|list| &list.0)
            .map(|covariate| CovariateFile {
                file: folder.join(&covariate.file),
                ..*covariate
            });
        let files = SiteFiles {
            window: resolve(&self.window),
            covariates: covariates.collect(),
            valid_region: resolve(&self.valid_region),
        };
        let resolution = self
            .grid
            .map(|Pair(counts)| Resolution::Counts(counts))
            .or(self.cell.map(Resolution::Cell));
        let correct_to = resolve(&self.correct_to);

        let (site, source, account, names) =
            if let Some(path) = file.as_ref().filter(|_| self.points.is_some()) {
                let wire = self.split.clone().unwrap_or_default();
                let split = wire.to_split().map_err(|error| error.at("split"))?;
                let request = DataRequest {
                    x: self.x.clone(),
                    y: self.y.clone(),
                    weight: self.weight.clone(),
                    crs: self.crs.clone().unwrap_or_default(),
                    extent: self.extent,
                    resolution,
                    site: files.clone(),
                    correct_to: correct_to.clone(),
                    ..DataRequest::new(path)
                };
                let mut data = wire
                    .name_column(request)
                    .load()
                    .map_err(blame_split_for_time)?;
                let partition = split
                    .apply(&data.events, &mut data.report)
                    .map_err(|error| error.at("split"))?;
                (
                    data.site,
                    Source::of_events(data.events, partition),
                    data.report,
                    data.axis_names,
                )
            } else {
                let target = self.target(&label, file.as_deref(), folder)?;
                let grid = Grid::cover(
                    self.extent.unwrap_or(target.extent()),
                    resolution.unwrap_or(Resolution::Automatic {
                        side: 128,
                        can_round: false,
                    }),
                )?;
                let site = Site::read(&files, grid, target.crs.clone())?;
                let truth = target
                    .truth(&site.window)
                    .map_err(|error| error.at("target"))?;
                (
                    site,
                    Source::Target(target, truth),
                    LoadReport::default(),
                    ["x".into(), "y".into()],
                )
            };

        let wanted = self.sizes.clone().map_or(vec![Size(None)], |sizes| sizes.0);
        let mut sizes: Vec<usize> = wanted
            .into_iter()
            .map(|size| source.resolve(size))
            .collect::<Result<_>>()
            .map_err(|error| error.at("sizes"))?;
        sizes.sort_unstable();
        sizes.dedup();
        let usual = site.crs.as_ref().map_or(names, |crs| {
            ["Easting", "Northing"].map(|axis| format!("{axis} ({})", crs.unit()))
        });
        self.axes
            .iter()
            .flatten()
            .try_for_each(|axis| super::label::check_text("axes", axis))?;
        let axes = self
            .axes
            .clone()
            .map_or(Ok(usual), TryInto::try_into)
            .map_err(|_| Error::input("give two labels, for x and for y").at("axes"))?;
        let rasters = files.covariates.into_iter().map(|covariate| covariate.file);
        let files = file::fingerprints(
            [file, files.window, files.valid_region, correct_to]
                .into_iter()
                .flatten()
                .chain(rasters),
        );
        Ok(DataSet {
            label,
            site: site.into(),
            sizes,
            most_replicates: self.replicates.unwrap_or(usize::MAX),
            axes,
            account,
            files,
            source,
        })
    }
}
