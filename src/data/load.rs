//! From a file of real points to points on a site, with an account of every choice and every dropped row.

use std::path::Path;

use super::dates;
use super::events::Events;
use super::locate::{Located, locate, stray_test};
use super::report::LoadReport;
use super::request::{CrsChoice, DataRequest};
use super::site::{Site, SiteFiles};
use crate::error::{Result, Warning, require};
use crate::io::points::{self, Columns, Coordinates, Table};
use crate::io::raster::Image;
use crate::io::{self, Shapes};
use crate::space::{Crs, Extent, Grid, Point, Points, Resolution, Window};

/// Events, the window that they lie in, and a report of how they were read.
#[derive(Debug, Clone)]
pub struct Data {
    pub(crate) events: Events,
    pub(crate) site: Site,
    pub(crate) report: LoadReport,
    /// What the file calls x and y.
    pub(crate) axis_names: [String; 2],
}

impl Data {
    /// The events, all of which lie in the window.
    pub fn events(&self) -> &Events {
        &self.events
    }

    /// The grid, and which of its cells can hold events.
    pub fn window(&self) -> &Window {
        &self.site.window
    }

    /// The projected system that the events and the grid are in, if one is known.
    pub fn crs(&self) -> Option<&Crs> {
        self.site.crs.as_ref()
    }

    /// The choices that were made, and the rows that were dropped.
    pub fn report(&self) -> &LoadReport {
        &self.report
    }
}

impl DataRequest {
    /// Reads the files, projects the points if they are in degrees, and lays a grid over them.
    pub fn load(&self) -> Result<Data> {
        let (table, site, report) = survey(self)?;
        let place = |row: usize| table.name(&[table.lines[row]]);
        let times = self
            .time
            .as_ref()
            .map(|_| dates::read_column(&table.labels, self.date_format.as_deref(), place));
        let times = times.transpose().map_err(|error| error.at("time"))?;
        let events = Events {
            points: table.points,
            rows: table.lines,
            row_noun: table.unit,
            labels: self.label.as_ref().map(|_| table.labels),
            times,
            magnitudes: None,
        };
        Ok(Data {
            events,
            site,
            report,
            axis_names: table.axes,
        })
    }
}

/// The system that a window or a covariate names, if it is projected.
fn system_of(files: &SiteFiles) -> Result<Option<Crs>> {
    for path in files
        .window
        .iter()
        .chain(files.covariates.iter().map(|covariate| &covariate.file))
    {
        let crs = if io::is_vector(path) {
            Shapes::read(path)?.crs
        } else {
            Image::read(path)?.crs
        };
        if crs.as_ref().is_some_and(|crs| !crs.is_geographic()) {
            return Ok(crs);
        }
    }
    Ok(None)
}

/// Where a file of the site lies. An image that does not say is taken to be in pixels, if the points are.
fn reach(path: &Path, crs: Option<&Crs>, around: Extent) -> Result<Extent> {
    if io::is_vector(path) {
        return Extent::around(
            Shapes::read(path)?
                .region_in(crs)?
                .rings()
                .flatten()
                .copied(),
        );
    }
    let image = Image::read(path)?;
    let pixels = image.in_pixels()?;
    let is_in_pixels = crs.is_none()
        && pixels
            .overlap(&around)
            .is_some_and(|both| both.area() > 0.8 * around.area().max(0.3 * pixels.area()));
    require!(
        image.extent.is_some() || is_in_pixels,
        "{}: the file does not say where it lies; give the extent that it covers",
        path.display()
    );
    Ok(image.extent_in(crs)?.unwrap_or(pixels))
}

/// The extent of the window or else of the points, less strays, cut to what the covariates cover. Also whether it is
/// free to be rounded outwards.
fn automatic_extent(
    request: &DataRequest,
    body: &Points,
    crs: Option<&Crs>,
) -> Result<(Extent, bool)> {
    let around = body.padded_extent(crs.is_some());
    let mut extent = match (&request.site.window, &around) {
        (Some(path), _) => {
            let whole = reach(path, crs, around.clone().unwrap_or(Extent::UNIT))?;
            // A whole coastline may be given for one town on it.
            around
                .clone()
                .ok()
                .filter(|around| whole.area() > 25.0 * around.area())
                .and_then(|around| whole.overlap(&around))
                .unwrap_or(whole)
        }
        (None, around) => around.clone()?,
    };
    for covariate in &request.site.covariates {
        let covered = reach(&covariate.file, crs, extent)?;
        let [west, south, east, north] = body.bounds();
        if covered.contains([west, south]) && covered.contains([east, north]) {
            extent = if covered.area() < 1.5 * extent.area() && request.site.window.is_none() {
                covered
            } else {
                covered.overlap(&extent).unwrap_or(extent)
            };
        }
    }
    Ok((
        extent,
        request.site.covariates.is_empty()
            && request.site.window.as_deref().is_none_or(io::is_vector),
    ))
}

/// The fewest cells along the longer side, which follows the number of distinct locations.
fn automatic_side(points: &Points) -> usize {
    let mut seen = std::collections::BTreeSet::new();
    let distinct = points
        .iter()
        .filter(|(point, _)| seen.insert(point.map(f64::to_bits)))
        .take(12_000)
        .count();
    (3 * distinct.isqrt()).clamp(128, 320)
}

/// What looks wrong with a system at a place in it.
fn doubts(crs: &Crs, place: Point) -> Vec<String> {
    let Some((latitude, stretch)) = crs.distortion(place) else {
        return Vec::new();
    };
    let polar = "the points lie in Antarctica; if they should not, latitude comes first, so swap the columns with --x and --y";
    let stretched = format!(
        "{crs} shows areas here at {stretch:.2} times their size; for true ones, give longitude and latitude with no --crs, or a local system"
    );
    [
        (latitude < -60.0).then(|| polar.to_owned()),
        ((stretch - 1.0).abs() > 0.05).then_some(stretched),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// An extent that the user gave in the points' degrees, in the grid's system.
fn project_extent(extent: Extent, located: &Located) -> Result<Extent> {
    let degrees = located
        .from
        .as_ref()
        .filter(|from| from.is_geographic() && extent.could_be_degrees());
    degrees
        .zip(located.crs.as_ref())
        .map_or(Ok(extent), |(from, to)| from.convert_extent(extent, to))
}

fn survey(request: &DataRequest) -> Result<(Table, Site, LoadReport)> {
    let prefers_plane = request.extent.is_some()
        || matches!(request.crs, CrsChoice::Plain)
        || matches!(&request.crs, CrsChoice::System(crs) if !crs.is_geographic());
    let mut table = points::read(
        &request.points,
        Columns {
            prefers_plane,
            x: request.x.as_deref(),
            y: request.y.as_deref(),
            weight: request.weight.as_deref(),
            label: request.label.as_deref().or(request.time.as_deref()),
        },
    )
    .map_err(|error| error.at("points"))?;
    let mut located = locate(&mut table, &request.crs, request.extent.is_some())
        .map_err(|error| error.context(request.points.display()).at("points"))?;
    let mut account = LoadReport::default();
    account.columns = table.origin.clone();
    account.rows_read = table.lines.len() + table.blanks.len() + located.lost.len();
    account.drop_rows(
        table.unit,
        &table.blanks,
        "with no coordinates or no weight",
    );
    account.drop_rows(
        table.unit,
        &located.lost,
        "strays that cannot be projected with the rest",
    );
    let is_adopted = located.crs.is_none() && matches!(request.crs, CrsChoice::Automatic);
    if is_adopted {
        located.crs = system_of(&request.site)?;
    }
    account.system = match (&located.crs, &located.from) {
        (Some(to), Some(from)) if from.is_geographic() => {
            format!("longitude and latitude, projected to {to}")
        }
        (Some(to), Some(from)) => format!("{from}, converted to {to}"),
        (Some(crs), None) if is_adopted => format!("{crs}, as the window or the covariate says"),
        (Some(crs), None) => crs.to_string(),
        (None, _) => "none known, so the numbers are taken as they are".to_owned(),
    };
    let is_guessed = matches!(table.coordinates, Coordinates::Plane | Coordinates::Unknown)
        && matches!(request.crs, CrsChoice::Automatic);
    if is_guessed && located.from.is_some() {
        account.system += " (guessed from the numbers)";
        account.is_system_guessed = true;
    }

    let is_stray = stray_test(table.points.locations());
    let body = table
        .points
        .select(|index| !is_stray(table.points.locations()[index]));
    if let (Some(crs), Some(&place)) = (&located.crs, body.locations().first()) {
        for doubt in doubts(crs, place) {
            account.warn(Warning::new(doubt));
        }
    }
    let (extent, can_round) = match request.extent {
        Some(extent) => (
            project_extent(extent, &located).map_err(|error| error.at("extent"))?,
            false,
        ),
        None => automatic_extent(request, &body, located.crs.as_ref())?,
    };
    let resolution = request.resolution.unwrap_or(Resolution::Automatic {
        side: automatic_side(&body),
        can_round,
    });
    drop(body);
    let grid = Grid::cover(extent, resolution)?;
    if request.resolution.is_none() && grid.cols().min(grid.rows()) < 8 {
        account.warn(Warning::new(format!(
            "square cells give a grid of only {} x {}; if x and y have unlike units, give the grid, such as 128x128", grid.cols(), grid.rows())));
    }
    let site = Site::read(&request.site, grid, located.crs)?;
    site.window
        .require_some(&table.points)
        .map_err(|error| error.at("points"))?;

    for (reason, is_for_strays) in [
        ("strays far from the rest", true),
        ("outside the window or the extent", false),
    ] {
        let is_dropped =
            |point| site.window.cell_of(point).is_none() && is_stray(point) == is_for_strays;
        if table
            .points
            .locations()
            .iter()
            .any(|&point| is_dropped(point))
        {
            let lines = table.relocate(
                table
                    .points
                    .locations()
                    .iter()
                    .map(|&point| (!is_dropped(point)).then_some(point))
                    .collect(),
            );
            account.drop_rows(table.unit, &lines, reason);
        }
    }
    if let Some(path) = &request.correct_to {
        let places = site
            .correct(&table.points, path)
            .map_err(|error| error.at("correct_to"))?;
        let moved = table
            .points
            .locations()
            .iter()
            .zip(&places)
            .filter(|(point, place)| place.is_some_and(|place| place != **point))
            .count();
        let lost = table.relocate(places);
        require!(!table.points.is_empty(), at "correct_to", "no event lies within two cells of these; check the file");
        let warning = Warning::new(format!(
            "the correction moved {moved} events and dropped {}",
            lost.len()
        ));
        account.drop_rows_with_warning(
            table.unit,
            &lost,
            "too far from the cells to correct to",
            warning,
        );
    }
    Ok((table, site, account))
}
