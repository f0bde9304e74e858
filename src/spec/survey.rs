//! From a file of real points to points on a site, with an account of every choice and every dropped row.

use std::path::Path;

use super::locate::{Located, Stated, locate, stray_test};
use super::site::{Site, SiteFiles};
use crate::error::{Result, require};
use crate::io::points::{self, Columns, Coordinates, Table};
use crate::io::raster::Image;
use crate::io::{self, Shapes};
use crate::space::{Crs, Extent, Grid, Point, Points, Resolution};

/// What the user asked for. All but the path may be left to the data.
pub(super) struct Request<'a> {
    pub path: &'a Path,
    pub columns: Columns<'a>,
    pub crs: &'a Stated,
    pub extent: Option<Extent>,
    pub resolution: Option<Resolution>,
    pub files: &'a SiteFiles,
    pub correct_to: Option<&'a Path>,
}

/// What was done to get from a file to the points that are used.
#[derive(Debug, Clone, Default)]
pub(crate) struct Account {
    /// Where the coordinates came from, and their system.
    pub columns: String,
    pub system: String,
    /// How many points were dropped for each reason.
    pub dropped: Vec<(usize, String)>,
    pub warnings: Vec<String>,
}

impl Account {
    pub(super) fn drop(&mut self, table: &Table, lines: &[u32], reason: &str) {
        self.dropped.extend(
            (!lines.is_empty()).then(|| (lines.len(), format!("{reason} ({})", table.name(lines)))),
        );
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        self.dropped
            .iter()
            .map(|(count, reason)| format!("dropped {count} {reason}"))
            .chain(self.warnings.iter().cloned())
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
fn automatic_extent(request: &Request, body: &Points, crs: Option<&Crs>) -> Result<(Extent, bool)> {
    let around = body.padded_extent(crs.is_some());
    let mut extent = match (&request.files.window, &around) {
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
    for covariate in &request.files.covariates {
        let covered = reach(&covariate.file, crs, extent)?;
        let [west, south, east, north] = body.bounds();
        if covered.contains([west, south]) && covered.contains([east, north]) {
            extent = if covered.area() < 1.5 * extent.area() && request.files.window.is_none() {
                covered
            } else {
                covered.overlap(&extent).unwrap_or(extent)
            };
        }
    }
    Ok((
        extent,
        request.files.covariates.is_empty()
            && request.files.window.as_deref().is_none_or(io::is_vector),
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

pub(super) fn survey(request: &Request) -> Result<(Table, Site, Account)> {
    let prefers_plane = request.extent.is_some()
        || matches!(request.crs, Stated::Plain)
        || matches!(request.crs, Stated::System(crs) if !crs.is_geographic());
    let mut table = points::read(
        request.path,
        Columns {
            prefers_plane,
            ..request.columns
        },
    )
    .map_err(|error| error.at("points"))?;
    let mut located = locate(&mut table, request.crs, request.extent.is_some())
        .map_err(|error| error.context(request.path.display()).at("points"))?;
    let mut account = Account {
        columns: table.origin.clone(),
        ..Account::default()
    };
    account.drop(&table, &table.blanks, "with no coordinates or no weight");
    account.drop(
        &table,
        &located.lost,
        "strays that cannot be projected with the rest",
    );
    let is_adopted = located.crs.is_none() && matches!(request.crs, Stated::Nothing);
    if is_adopted {
        located.crs = system_of(request.files)?;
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
        && matches!(request.crs, Stated::Nothing);
    if is_guessed && located.from.is_some() {
        account.system += " (guessed from the numbers; --crs none takes them as they are)";
    }

    let is_stray = stray_test(table.points.locations());
    let body = table
        .points
        .select(|index| !is_stray(table.points.locations()[index]));
    account.warnings.extend(
        located
            .crs
            .iter()
            .zip(body.locations().first())
            .flat_map(|(crs, &place)| doubts(crs, place)),
    );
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
        account.warnings.push(format!(
            "square cells give a grid of only {} x {}; if x and y have unlike units, give the grid, such as 128x128",
            grid.cols(),
            grid.rows()
        ));
    }
    let site = Site::read(request.files, grid, located.crs)?;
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
            account.drop(&table, &lines, reason);
        }
    }
    if let Some(path) = request.correct_to {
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
        let lost = table.relocate(places).len();
        require!(!table.points.is_empty(), at "correct_to", "no event lies within two cells of these; check the file");
        account.warnings.push(format!(
            "the correction moved {moved} events and dropped {lost}"
        ));
    }
    Ok((table, site, account))
}
