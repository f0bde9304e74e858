//! The flags that say which points to load and how, and the lines that say how they were loaded.

use std::path::PathBuf;

use clap::Args;

use super::console::{Console, print_result};
use super::values;
use crate::data::{AxisOrder, Data, DataRequest, Filter, describe_place};
use crate::error::Result;
use crate::estimator::Problem;
use crate::io::number::significant;
use crate::space::{Crs, Extent};

const CELL_DIGITS: usize = 3;

#[derive(Args)]
pub(super) struct DataFlags {
    /// Files of points: text, xlsx, GeoJSON, shapefile, GeoPackage, Parquet, KML, GPX, QuakeML, JSON or npy, also in gzip or zip; - reads standard input
    #[arg(required = true)]
    points: Vec<PathBuf>,
    /// The column of x or longitude, by name or number [default: found from the header]
    #[arg(long, value_name = "COLUMN")]
    x: Option<String>,
    /// The column of y or latitude
    #[arg(long, value_name = "COLUMN")]
    y: Option<String>,
    /// Which comes first in a pair, a geometry or two nameless columns: xy (longitude first) or yx
    #[arg(long, value_name = "ORDER")]
    order: Option<AxisOrder>,
    /// y runs down, as the rows of an image do
    #[arg(long)]
    y_down: bool,
    /// The sheet, layer or member of an archive that holds the points [default: the likeliest]
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// Keeps the rows that meet a condition, such as "type = Burglary" or "date >= 2018-07"; repeat it for more
    #[arg(id = "where", long = "where", value_name = "EXPR")]
    filters: Vec<Filter>,
    /// Drops and counts the rows that cannot be read, in place of stopping
    #[arg(long)]
    skip_bad_rows: bool,
    /// Keeps the points that lie far from the rest, but for placeholders such as (0, 0)
    #[arg(long)]
    keep_strays: bool,
    /// The column of times, or its columns from the year down, such as date,clock
    #[arg(long, value_name = "COLUMN,...")]
    time: Option<String>,
    /// How dates are written, such as %d/%m/%Y or unix_seconds [default: as the column shows]
    #[arg(long, value_name = "FORMAT")]
    date_format: Option<String>,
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
    /// The layer, or the member of an archive, that holds the window [default: the likeliest]
    #[arg(long, value_name = "NAME")]
    window_layer: Option<String>,
    /// A raster or an image that informs the methods that can use one; repeat it for more
    #[arg(long = "covariate", value_name = "FILE")]
    covariates: Vec<PathBuf>,
    /// Polygons or a raster of where events can occur, for weighted_h1 and modified_tv
    #[arg(long, value_name = "FILE")]
    valid_region: Option<PathBuf>,
}

impl DataFlags {
    pub fn request(&self) -> Result<DataRequest> {
        let mut request = DataRequest::new(&self.points[0])
            .with_skip_bad_rows(self.skip_bad_rows)
            .with_keep_strays(self.keep_strays)
            .with_y_down(self.y_down);
        for path in &self.points[1..] {
            request = request.with_more_points(path);
        }
        for filter in &self.filters {
            request = request.with_filter(filter.clone());
        }
        if let Some(name) = &self.layer {
            request = request.with_layer(name);
        }
        if let Some(order) = self.order {
            request = request.with_order(order);
        }
        if let Some(columns) = &self.time {
            request = request.with_time(columns);
        }
        if let Some(format) = &self.date_format {
            request = request.with_date_format(format);
        }
        if let Some(name) = &self.window_layer {
            request = request.with_window_layer(name);
        }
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
pub(super) fn print_data(data: &Data, problem: &Problem, console: &Console) {
    let report = data.report();
    print_result(format_args!("columns  {}", report.columns()));
    print_result(format_args!("system   {}", report.system()));
    if let Some(centre) = report.centre() {
        print_result(format_args!("centre   {}", describe_place(centre)));
    }
    for dates in report.dates() {
        print_result(format_args!("dates    {dates}"));
    }
    for guess in report.guesses() {
        print_result(format_args!("guess    {}", console.with_flags(guess)));
    }

    let used = data.events().len();
    let dropped = report.rows_read() - used;
    print_result(format_args!("points   {used} used, {dropped} dropped"));
    for rows in report.dropped() {
        print_result(format_args!("         {} {}", rows.count(), rows.reason()));
    }
    if report.moved_at_edge > 0 {
        print_result(format_args!(
            "edge     {} points inside the window moved to its nearest cell",
            report.moved_at_edge
        ));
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
