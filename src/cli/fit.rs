//! `isopleth fit`. Its flags become a spec's entries, so that the spec it writes repeats the fit exactly.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;
use toml::{Table, Value};

use super::{Consent, Threads, show, tell, warn};
use crate::error::{Error, Result, require};
use crate::estimator::Problem;
use crate::io::document::convert;
use crate::io::file::{self, Batch};
use crate::io::npy;
use crate::io::text::excerpt;
use crate::numeric::random::Seed;
use crate::registry::Registry;
use crate::report::atlas::Atlas;
use crate::report::number::{brief, significant};
use crate::report::store::FORMAT_VERSION;
use crate::space::{Crs, Extent};
use crate::spec::{DataSet, Scale};

#[derive(Args)]
pub(super) struct Fit {
    /// Delimited text, GeoJSON, a shapefile or an npy array; - reads standard input
    points: PathBuf,
    /// The folder for density.npy, density.tif, regions.geojson, map.png, fit.json and spec.toml
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The estimator; `isopleth methods` lists them
    #[arg(long, value_name = "NAME", default_value = "auto")]
    method: String,
    /// Fixes one of the method's settings
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = setting)]
    settings: Vec<(String, Value)>,
    /// The column of x or longitude, by name or number [default: found from the header]
    #[arg(long, value_name = "COLUMN")]
    x: Option<String>,
    /// The column of y or latitude
    #[arg(long, value_name = "COLUMN")]
    y: Option<String>,
    /// The column of weights; 2 means the same as two copies
    #[arg(long, value_name = "COLUMN")]
    weight: Option<String>,
    /// The points' system, such as EPSG:27700, or the one to project degrees to; none takes the numbers as they are
    #[arg(long, value_name = "CODE")]
    crs: Option<String>,
    /// The rectangle to map, in the points' coordinates or the grid's [default: round the window or the points]
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true, value_parser = extent)]
    extent: Option<Extent>,
    /// The numbers of columns and rows [default: square cells, at least 128 to 320 along the longer side, by the number of points]
    #[arg(long, value_name = "COLSxROWS", value_parser = counts)]
    grid: Option<[i64; 2]>,
    /// The side of a square cell, in the grid's units, which are metres for longitude and latitude
    #[arg(long, value_name = "SIZE", conflicts_with = "grid")]
    cell: Option<f64>,
    /// Polygons or a raster mask, outside which there are no events
    #[arg(long, value_name = "FILE")]
    window: Option<PathBuf>,
    /// A raster or an image that informs the methods that can use one; repeat it for more
    #[arg(long = "covariate", value_name = "FILE")]
    covariates: Vec<PathBuf>,
    /// Polygons or a raster of where events can occur, for weighted_h1 and modified_tv
    #[arg(long, value_name = "FILE")]
    valid_region: Option<PathBuf>,
    /// Outlines the densest regions that hold these shares of the events [default: the method's own, or 0.25,0.5,0.75]
    #[arg(long, value_name = "SHARE,...", value_delimiter = ',')]
    shares: Option<Vec<f64>>,
    /// The colour scale of map.png: linear or log [default: log if the peaks pass ten times the mean]
    #[arg(long, value_name = "SCALE", value_parser = |text: &str| convert::<Scale>(text))]
    scale: Option<Scale>,
    #[command(flatten)]
    consent: Consent,
    #[command(flatten)]
    threads: Threads,
}

/// A value is read as in TOML, except that text needs no quotes and a fraction no leading 0.
fn setting(text: &str) -> Result<(String, Value)> {
    let (key, value) = text
        .split_once('=')
        .ok_or_else(|| Error::input("give a key and a value, such as bandwidth=200"))?;
    let value = value.trim();
    let parsed = value
        .parse()
        .ok()
        .or(value.parse().ok().map(Value::Float))
        .or(format!("[{value}]")
            .parse()
            .ok()
            .filter(|_| value.contains(',')));
    Ok((
        key.trim().to_owned(),
        parsed.unwrap_or_else(|| value.into()),
    ))
}

fn extent(text: &str) -> Result<Extent> {
    let sides: std::result::Result<Vec<f64>, _> =
        text.split(',').map(|side| side.trim().parse()).collect();
    sides
        .map_err(|_| Error::input("give four numbers with commas between, such as 0,0,10,5"))?
        .try_into()
}

fn counts(text: &str) -> Result<[i64; 2]> {
    let parsed = text
        .split_once(['x', 'X'])
        .and_then(|(cols, rows)| Some([cols.trim().parse().ok()?, rows.trim().parse().ok()?]));
    parsed.ok_or_else(|| Error::input("give the columns and the rows, such as 200x100"))
}

/// The way from a folder to a file, relative if the two share more than the root.
fn way(folder: &Path, file: &Path) -> PathBuf {
    let (Ok(folder), Ok(file)) = (folder.canonicalize(), file.canonicalize()) else {
        return file.to_owned();
    };
    let shared = folder
        .components()
        .zip(file.components())
        .take_while(|(a, b)| a == b)
        .count();
    let up = folder
        .components()
        .skip(shared)
        .map(|_| std::path::Component::ParentDir);
    if shared > 1 {
        up.chain(file.components().skip(shared)).collect()
    } else {
        file
    }
}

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

impl Fit {
    /// The `[[data]]` entry that the flags stand for, with each path as `path` gives it.
    fn entry(&self, path: impl Fn(&Path) -> PathBuf) -> Table {
        let file = |file: &PathBuf| Value::from(path(file).to_string_lossy().as_ref());
        let text = |text: &Option<String>| text.as_deref().map(Value::from);
        let keys = [
            ("name", Some("points".into())),
            ("points", Some(file(&self.points))),
            ("x", text(&self.x)),
            ("y", text(&self.y)),
            ("weight", text(&self.weight)),
            ("crs", text(&self.crs)),
            (
                "extent",
                self.extent
                    .map(|extent| <[f64; 4]>::from(extent).to_vec().into()),
            ),
            ("grid", self.grid.map(|counts| counts.to_vec().into())),
            ("cell", self.cell.map(Value::from)),
            ("window", self.window.as_ref().map(file)),
            (
                "covariates",
                (!self.covariates.is_empty())
                    .then(|| Value::Array(self.covariates.iter().map(file).collect())),
            ),
            ("valid_region", self.valid_region.as_ref().map(file)),
        ];
        keys.into_iter()
            .filter_map(|(key, value)| Some((key.to_owned(), value?)))
            .collect()
    }

    /// Adds a spec that repeats the fit. Points that came through a pipe are saved beside it.
    fn write_spec(
        &self,
        set: &DataSet,
        problem: &Problem,
        settings: Table,
        batch: &mut Batch,
    ) -> Result<()> {
        let (mut data, grid) = (self.entry(|path| way(&self.out, path)), problem.grid());
        if !self.points.is_file() {
            let rows: Vec<[f64; 3]> = problem
                .points()
                .iter()
                .map(|([x, y], weight)| [x, y, weight])
                .collect();
            batch.add(
                self.out.join("points.npy"),
                npy::encode(&ndarray::Array2::from(rows)),
            )?;
            data.retain(|key, _| !["x", "y", "cell"].contains(&key));
            let crs = set.site.crs.as_ref().map_or("none".into(), Crs::to_string);
            let place = [
                ("extent", <[f64; 4]>::from(grid.extent()).to_vec().into()),
                ("grid", vec![grid.cols() as i64, grid.rows() as i64].into()),
            ];
            let keys = [
                ("points", "points.npy".into()),
                ("weight", "3".into()),
                ("crs", Value::from(crs)),
            ];
            data.extend(
                keys.into_iter()
                    .chain(place)
                    .map(|(key, value)| (key.to_owned(), value)),
            );
        }
        let estimator: Table = [("method".to_owned(), self.method.as_str().into())]
            .into_iter()
            .chain(settings)
            .collect();
        let spec: Table = [("data", data), ("estimator", estimator)]
            .into_iter()
            .map(|(key, entry)| (key.to_owned(), vec![entry].into()))
            .collect();
        batch.add(
            self.out.join("spec.toml"),
            format!("# `isopleth run` on this file repeats the fit.\n\n{spec}{NEXT_STEPS}"),
        )
    }

    /// Refuses to replace a file that the fit reads, and says whether the folder's spec is free to be replaced.
    fn check_folder(&self) -> Result<bool> {
        let inputs = [&self.points]
            .into_iter()
            .chain(&self.window)
            .chain(&self.covariates)
            .chain(&self.valid_region);
        for input in inputs.filter_map(|input| input.canonicalize().ok()) {
            let is_output = |name: &&str| {
                self.out
                    .join(name)
                    .canonicalize()
                    .is_ok_and(|output| output == input)
            };
            require!(
                ![
                    "density.npy",
                    "density.tif",
                    "regions.geojson",
                    "map.png",
                    "points.npy"
                ]
                .iter()
                .any(is_output),
                "the fit would overwrite its own input {}; choose another --out",
                input.display()
            );
        }
        file::prepare_folder(&self.out)?;
        let recorded = std::fs::read(self.out.join("fit.json"))
            .ok()
            .and_then(|bytes| serde_json::from_slice::<serde_json::Value>(&bytes).ok());
        Ok(
            file::fingerprint(&self.out.join("spec.toml")).is_none_or(|hash| {
                recorded.is_some_and(|fit| fit["spec_hash"] == hash.to_hex().as_str())
            }),
        )
    }

    pub fn execute(&self, registry: &Registry) -> Result<()> {
        self.threads.install(|| self.fit(registry))
    }

    fn fit(&self, registry: &Registry) -> Result<()> {
        let mut settings = Table::new();
        for (key, value) in &self.settings {
            require!(
                settings.insert(key.clone(), value.clone()).is_none(),
                "--set gives `{key}` twice; remove one"
            );
        }
        require!(
            self.shares
                .iter()
                .flatten()
                .all(|&share| share > 0.0 && share <= 1.0),
            "--shares takes numbers above 0 and up to 1, such as 0.5,0.9"
        );
        let estimator = registry
            .entry(&self.method)?
            .configure(settings.clone(), Path::new(""))?;
        self.consent.check(&self.method, &estimator)?;
        let set = DataSet::from_entry(self.entry(Path::to_owned)).map_err(Error::without_keys)?;
        let problem = set.draw(Seed::new(0), set.sizes[0], 1)?.problem;
        estimator.check(&problem)?;
        let owns_spec = self.check_folder()?;
        let (grid, account, crs) = (problem.grid(), &set.account, set.site.crs.as_ref());
        let (used, dropped) = (
            problem.points().len(),
            account
                .dropped()
                .iter()
                .map(|dropped| dropped.count())
                .sum::<usize>(),
        );
        let mut system = account.system().to_owned();
        if account.is_system_guessed() {
            system.insert_str(system.len() - 1, "; --crs none takes them as they are");
        }
        show(format_args!(
            "columns  {}\nsystem   {}\npoints   {used} used, {dropped} dropped",
            account.columns(),
            system
        ));
        account.dropped().iter().for_each(|dropped| {
            show(format_args!(
                "         {} {}",
                dropped.count(),
                dropped.reason()
            ))
        });
        if problem.location_count() < used {
            show(format_args!(
                "repeats  {} distinct locations",
                problem.location_count()
            ));
        }
        let cell = format!(
            "{} x {} {}",
            significant(grid.cell_width(), 3),
            significant(grid.cell_height(), 3),
            crs.map_or("units", Crs::unit)
        );
        show(format_args!(
            "grid     {} x {} cells of {cell}, over {}",
            grid.cols(),
            grid.rows(),
            grid.extent()
        ));
        account.warnings().iter().for_each(warn);

        let fit = estimator.fit(&problem)?;
        let record = fit.record();
        let chosen: String = record
            .chosen
            .iter()
            .map(|(key, value)| format!(", {key} = {}", brief(value)))
            .collect();
        show(format_args!("method   {}{chosen}", self.method));
        record.remarks().iter().for_each(warn);
        if fit
            .density()
            .values()
            .iter()
            .all(|value| value * problem.window().area() < 1.02)
        {
            warn(
                "the map is flat: the points show no pattern that this method can tell from chance, so the regions mean nothing",
            );
        }

        let title = if self.points.is_file() {
            excerpt(
                &self
                    .points
                    .file_name()
                    .unwrap_or_default()
                    .to_string_lossy(),
            )
        } else {
            "Density".to_owned()
        };
        let system = crs
            .and_then(Crs::code)
            .map(|code| format!(", in EPSG:{code}"))
            .unwrap_or_default();
        let headings = [
            title,
            format!("{used} points, by the method {}{system}", self.method),
        ];
        let mut batch = Batch::default();
        Atlas {
            problem: &problem,
            fit: &fit,
            crs,
            shares: self.shares.as_deref(),
            scale: self.scale,
            axes: set.axes.clone(),
            headings,
        }
        .write(&self.out, &mut batch)?;
        if owns_spec {
            self.write_spec(&set, &problem, settings, &mut batch)?;
        } else {
            warn(format_args!(
                "{} has been edited, so it was left as it is",
                self.out.join("spec.toml").display()
            ));
        }
        let summary = json!({
            "format_version": FORMAT_VERSION,
            "method": self.method,
            "settings": record.settings,
            "selected": record.chosen.keys().collect::<Vec<_>>(),
            "extent": grid.extent(),
            "grid": [grid.cols(), grid.rows()],
            "crs": crs.map(Crs::to_string),
            "points_used": used,
            "points_dropped": dropped,
            "distinct_locations": problem.location_count(),
            "converged": record.converged,
            "diagnostics": record.diagnostics,
            "frontier": fit.frontier(),
            "warnings": account.notes().iter().map(ToString::to_string).chain(record.remarks()).collect::<Vec<_>>(),
            "seconds": record.seconds,
            "spec_hash": batch.fingerprint("spec.toml").map(|hash| hash.to_hex().to_string()),
        });
        batch.add_json(self.out.join("fit.json"), &summary)?;
        batch.commit()?;
        tell(format_args!(
            "fitted in {:.2} s; wrote {}",
            record.seconds,
            self.out.display()
        ));
        Ok(())
    }
}
