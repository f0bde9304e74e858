//! Lays a grid over the events, working out its extent and its resolution where they are not given.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::path::Path;

use super::geodata::Contents;
use super::nearby;
use super::project::Projection;
use super::report::LoadReport;
use super::request::DataRequest;
use super::site::SiteFiles;
use crate::error::{Result, Warning, require};
use crate::space::{Crs, Extent, Grid, Points, Resolution};

/// A window with more than this many times the area of the events' extent is cut to that extent,
/// since a whole coastline may be given for one town on it.
const MOST_WINDOW_AREA: f64 = 25.0;
/// A covariate with less than this many times the area of the events' extent was cut for them, so
/// its own extent is used.
const MOST_COVARIATE_AREA: f64 = 1.5;
/// Events are taken to be in an image's pixels if more than this share of their extent lies on it.
const LEAST_SHARE_ON_IMAGE: f64 = 0.8;
/// For that test their extent counts as at least this share of the image, so that a few small
/// numbers in its corner do not pass for pixels.
const LEAST_SHARE_OF_IMAGE: f64 = 0.3;
/// Cells along the longer side, for each root of the number of distinct locations. Evenly spread
/// events then lie about this many cells apart.
const CELLS_PER_ROOT: usize = 3;
/// The bounds on that number of cells. Fewer would look coarse, and more would be slow to fit.
const SIDE_RANGE: RangeInclusive<usize> = 128..=320;
/// This many distinct locations already give the most cells, so the count stops here.
const MOST_COUNTED: usize = 12_000;
/// An automatic grid with fewer cells along one side suggests that x and y have unlike units.
const FEWEST_USUAL_CELLS: usize = 8;

/// The grid for a request. `main_points` leaves out placeholders and other far-off points, which
/// would stretch the extent; see [`super::strays`].
pub(super) fn lay(
    request: &DataRequest,
    main_points: &Points,
    projection: &Projection,
    report: &mut LoadReport,
) -> Result<Grid> {
    let extent = match request.extent {
        Some(extent) => projection
            .convert_extent(extent)
            .map_err(|error| error.at("extent"))?,
        None => automatic_extent(&request.site, main_points, projection.crs.as_ref())?,
    };
    if let Some(resolution) = request.resolution {
        return Grid::cover(extent, resolution);
    }

    // Rounding moves all four edges outwards, away from a given extent and past a raster's edge.
    let has_fixed_edges = request.extent.is_some() || has_rasters(&request.site);
    let resolution = Resolution::Automatic {
        long_side_cells: automatic_side(main_points),
        can_round: !has_fixed_edges,
    };
    let grid = Grid::cover(extent, resolution)?;
    if grid.cols().min(grid.rows()) < FEWEST_USUAL_CELLS {
        let warning = Warning::new(format!(
            "square cells give a grid of only {} x {}; if x and y have unlike units, give the \
             `grid`, such as 128x128",
            grid.cols(),
            grid.rows()
        ));
        report.warn(warning.advising(&["grid"]));
    }
    Ok(grid)
}

fn has_rasters(files: &SiteFiles) -> bool {
    let window = files.window.as_deref();
    !files.covariates.is_empty() || window.is_some_and(|path| !files.has_polygons(path))
}

/// The extent of the window or else of the events, cut to what the covariates cover.
fn automatic_extent(files: &SiteFiles, main_points: &Points, crs: Option<&Crs>) -> Result<Extent> {
    let around_events = main_points.padded_extent(crs.is_some());
    let mut extent = match &files.window {
        Some(path) => extent_of_window(files, path, crs, around_events.ok())?,
        None => around_events?,
    };
    for covariate in &files.covariates {
        let covered = extent_of_file(
            &covariate.file,
            files.open(&covariate.file, None)?,
            crs,
            extent,
        )?;
        let [west, south, east, north] = main_points.bounds();
        if !covered.contains([west, south]) || !covered.contains([east, north]) {
            // Cutting the extent to this covariate would drop events.
            continue;
        }
        if files.window.is_none() && covered.area() < MOST_COVARIATE_AREA * extent.area() {
            extent = covered;
        } else if let Some(overlap) = covered.overlap(&extent) {
            extent = overlap;
        }
    }
    Ok(extent)
}

/// The window's extent, or its part round the events if it is far larger than they need.
fn extent_of_window(
    files: &SiteFiles,
    path: &Path,
    crs: Option<&Crs>,
    around_events: Option<Extent>,
) -> Result<Extent> {
    let contents = files.open(path, files.window_layer.as_deref())?;
    let whole = extent_of_file(path, contents, crs, around_events.unwrap_or(Extent::UNIT))?;
    if let Some(around_events) = around_events
        && whole.area() > MOST_WINDOW_AREA * around_events.area()
        && let Some(overlap) = whole.overlap(&around_events)
    {
        return Ok(overlap);
    }
    Ok(whole)
}

/// Where polygons or a raster lie. An image that does not say is taken to be in pixels, if the
/// events seem to be.
fn extent_of_file(
    path: &Path,
    contents: Contents,
    crs: Option<&Crs>,
    around_events: Extent,
) -> Result<Extent> {
    let image = match contents {
        Contents::Image(image) => image,
        Contents::Shapes(shapes) => {
            let region = nearby::region(shapes, crs, around_events)
                .map_err(|error| error.context(path.display()))?;
            return Extent::around(region.rings().flatten().copied());
        }
    };
    let pixels = image.in_pixels()?;
    require!(
        image.extent.is_some() || (crs.is_none() && could_be_pixels(around_events, pixels)),
        "{}: the file does not say where it lies; give the extent that it covers",
        path.display()
    );
    Ok(image.extent_near(crs, around_events)?.unwrap_or(pixels))
}

fn could_be_pixels(around_events: Extent, pixels: Extent) -> bool {
    let area = around_events
        .area()
        .max(LEAST_SHARE_OF_IMAGE * pixels.area());
    pixels
        .overlap(&around_events)
        .is_some_and(|overlap| overlap.area() > LEAST_SHARE_ON_IMAGE * area)
}

/// The fewest cells along the longer side.
fn automatic_side(points: &Points) -> usize {
    let mut distinct = BTreeSet::new();
    for point in points.locations() {
        distinct.insert(point.map(f64::to_bits));
        if distinct.len() == MOST_COUNTED {
            break;
        }
    }
    (CELLS_PER_ROOT * distinct.len().isqrt()).clamp(*SIDE_RANGE.start(), *SIDE_RANGE.end())
}
