//! `isopleth fit`.

use std::path::{Path, PathBuf};

use clap::Args;
use toml::{Table, Value};

use super::console::{Console, print_progress, print_result};
use super::shared::{WorkFlags, with_threads};
use super::values;
use crate::data::{Data, DataRequest};
use crate::error::{Error, Result, require};
use crate::estimator::{Estimator, Problem};
use crate::experiment::Scale;
use crate::io::document::convert;
use crate::io::number::significant;
use crate::registry::Registry;
use crate::report::MapWriter;
use crate::report::number::brief;
use crate::run::DensityMap;
use crate::space::{Crs, Extent};

const CELL_DIGITS: usize = 3;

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
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = values::setting)]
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
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true, value_parser = values::extent)]
    extent: Option<Extent>,
    /// The numbers of columns and rows [default: square cells, at least 128 to 320 along the longer side, by the number of points]
    #[arg(long, value_name = "COLSxROWS", value_parser = values::counts)]
    grid: Option<[usize; 2]>,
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
    /// Outlines the densest regions that hold these shares of the estimate's mass [default: the method's own, or 0.25,0.5,0.75]
    #[arg(long, value_name = "SHARE,...", value_delimiter = ',')]
    shares: Option<Vec<f64>>,
    /// The colour scale of map.png: linear or log [default: log if the peaks pass ten times the mean]
    #[arg(long, value_name = "SCALE", value_parser = |text: &str| convert::<Scale>(text))]
    scale: Option<Scale>,
    #[command(flatten)]
    work: WorkFlags,
}

impl Fit {
    pub fn execute(&self, registry: &Registry, console: &Console) -> Result<()> {
        with_threads(self.work.threads, || self.map_points(registry, console))
    }

    /// Everything that can be refused is checked before the slow part, which is the fit.
    fn map_points(&self, registry: &Registry, console: &Console) -> Result<()> {
        let writer = self.writer()?;
        let estimator = self.estimator(registry)?;
        // An error in loading starts with the key of a spec, such as `points`. Here there is no spec.
        let data = self.request()?.load().map_err(Error::without_keys)?;
        let problem = data.problem()?;
        estimator.check(&problem)?;
        estimator.check_memory(&problem)?;
        writer.prepare(&data)?;
        print_data(&data, &problem);
        console.warn(data.report().warnings());

        let map = DensityMap::fit_problem(data, problem, &estimator)?;
        print_method(&map);
        console.warn(&map.warnings());
        let warnings = writer.write(&map)?;
        console.warn(&warnings);
        print_progress(format_args!(
            "fitted in {:.2} s; wrote {}",
            map.fit().seconds(),
            self.out.display()
        ));
        Ok(())
    }

    fn writer(&self) -> Result<MapWriter> {
        let mut writer = MapWriter::new(&self.out);
        if let Some(shares) = &self.shares {
            writer = writer.with_shares(shares)?;
        }
        if let Some(scale) = self.scale {
            writer = writer.with_scale(scale);
        }
        Ok(writer)
    }

    fn estimator(&self, registry: &Registry) -> Result<Estimator> {
        let mut settings = Table::new();
        for (key, value) in &self.settings {
            let earlier = settings.insert(key.clone(), value.clone());
            require!(earlier.is_none(), "--set gives `{key}` twice; remove one");
        }
        let method = registry.methods.get(&self.method)?;
        for key in settings.keys() {
            let owners = registry.methods.with_setting(key);
            require!(
                owners.is_empty() || owners.contains(&method.name),
                "`{}` has no setting `{key}`; remove it, or give --method with one of {}",
                method.name,
                owners.join(", ")
            );
        }
        let estimator = method.configure(settings, Path::new(""))?;
        estimator.check_consent(&self.method, self.work.allow_external)?;
        Ok(estimator)
    }

    fn request(&self) -> Result<DataRequest> {
        let mut request = DataRequest::new(&self.points);
        if let Some(column) = &self.x {
            request = request.with_x(column);
        }
        if let Some(column) = &self.y {
            request = request.with_y(column);
        }
        if let Some(column) = &self.weight {
            request = request.with_weight(column);
        }
        if let Some(crs) = &self.crs {
            request = request.with_crs(crs.parse()?);
        }
        if let Some(extent) = self.extent {
            request = request.with_extent(extent);
        }
        if let Some([cols, rows]) = self.grid {
            request = request.with_grid(cols, rows);
        }
        if let Some(side) = self.cell {
            request = request.with_cell(side);
        }
        if let Some(path) = &self.window {
            request = request.with_window(path);
        }
        for path in &self.covariates {
            request = request.with_covariate(path);
        }
        if let Some(path) = &self.valid_region {
            request = request.with_valid_region(path);
        }
        Ok(request)
    }
}

/// Prints every choice that was made in reading the points, so that a wrong guess is seen.
fn print_data(data: &Data, problem: &Problem) {
    let report = data.report();
    print_result(format_args!("columns  {}", report.columns()));
    if report.is_system_guessed() {
        let system = report.system().trim_end_matches(')');
        print_result(format_args!(
            "system   {system}; --crs none takes them as they are)"
        ));
    } else {
        print_result(format_args!("system   {}", report.system()));
    }

    let used = data.events().len();
    let dropped = report.rows_read() - used;
    print_result(format_args!("points   {used} used, {dropped} dropped"));
    for rows in report.dropped() {
        print_result(format_args!("         {} {}", rows.count(), rows.reason()));
    }
    let locations = problem.location_count();
    if locations < used {
        print_result(format_args!("repeats  {locations} distinct locations"));
    }

    let grid = problem.grid();
    print_result(format_args!(
        "grid     {} x {} cells of {} x {} {}, over {}",
        grid.cols(),
        grid.rows(),
        significant(grid.cell_width(), CELL_DIGITS),
        significant(grid.cell_height(), CELL_DIGITS),
        data.crs().map_or("units", Crs::unit),
        grid.extent()
    ));
}

fn print_method(map: &DensityMap) {
    let mut line = format!("method   {}", map.estimator().method());
    for (key, value) in map.fit().selected_settings() {
        line += &format!(", {key} = {}", brief(value));
    }
    print_result(line);
}
