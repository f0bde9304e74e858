//! Decides which coordinate system a file's points are in, and says what looks wrong with one.

use super::request::{CrsChoice, DataRequest};
use super::site::SiteFiles;
use super::strays::{Core, without_placeholders};
use super::table::{Coordinates, Table};
use crate::error::{Result, Warning};
use crate::io::raster::Image;
use crate::io::{self, Shapes};
use crate::space::{Crs, Distortion, Point};

/// Bare numbers are guessed to be degrees only if they span less than this, as a city or a small
/// country does. Wider ones may as well be percentages or pixels.
const MOST_GUESSED_SPAN: f64 = 20.0;
/// They must also lie this many times their span from (0, 0), near which plain numbers gather.
const LEAST_GUESSED_DISTANCE: f64 = 3.0;
/// South of this latitude is Antarctica, where a point more likely has its coordinates swapped.
const ANTARCTIC_LATITUDE: f64 = -60.0;
/// A system is remarked on if it changes areas, and so densities, by more than this share.
const MOST_AREA_ERROR: f64 = 0.05;

/// The system that the table's numbers are in, if any. If they have no names and latitude seems to
/// come first, they are swapped.
pub(super) fn of_table(table: &mut Table, request: &DataRequest) -> Option<Crs> {
    let core = Core::of(&without_placeholders(table.locations()));
    let has_extent = request.extent.is_some();
    // Latitudes that are out of range mean swapped columns, which are reported later. With an
    // extent they more likely mean that the numbers are no degrees at all.
    let could_be_degrees = is_within(core, 360.0, if has_extent { 90.0 } else { 360.0 });
    match (&table.provenance.coordinates, &request.crs) {
        (_, CrsChoice::Plain) => None,
        (Coordinates::Declared(crs), _) => Some(crs.clone()),
        (_, CrsChoice::System(crs)) if crs.is_geographic() => Some(crs.clone()),
        (Coordinates::LonLat, CrsChoice::Automatic) => Some(Crs::lon_lat()),
        (Coordinates::LonLat | Coordinates::LikelyLonLat, _) if could_be_degrees => {
            Some(Crs::lon_lat())
        }
        (_, CrsChoice::System(crs)) => Some(crs.clone()),
        // An extent is in the points' own units, so it asks for them to be left as they are.
        (_, CrsChoice::Automatic) if has_extent => None,
        (_, CrsChoice::Automatic) => guess_from_numbers(table, core),
    }
}

fn guess_from_numbers(table: &mut Table, core: Core) -> Option<Crs> {
    let is_order_known = table.provenance.coordinates != Coordinates::Unknown;
    // With no names to go by, the Americas are likelier than Antarctica.
    if looks_like_a_place(core) && (is_order_known || core.north > ANTARCTIC_LATITUDE) {
        return Some(Crs::lon_lat());
    }
    if !looks_like_a_place(core.transposed()) {
        return None;
    }
    if !is_order_known {
        let locations = table.locations().iter();
        let swapped: Vec<_> = locations.map(|&[y, x]| Some([x, y])).collect();
        table.relocate(&swapped);
        table.provenance.origin += ", then swapped, since the second is an unlikely latitude";
    }
    Some(Crs::lon_lat())
}

/// Whether numbers look like one place in degrees, with longitude first.
fn looks_like_a_place(core: Core) -> bool {
    let span = core.longer_side();
    let sides = [core.west, core.south, core.east, core.north];
    is_within(core, 180.0, 90.0)
        && span < MOST_GUESSED_SPAN
        && core.distance_to([0.0, 0.0]) > LEAST_GUESSED_DISTANCE * span
        && sides.iter().any(|side| side.fract() != 0.0)
}

fn is_within(core: Core, max_x: f64, max_y: f64) -> bool {
    core.west >= -max_x && core.east <= max_x && core.south >= -max_y && core.north <= max_y
}

/// The first projected system that the window or a covariate names.
pub(super) fn of_site(files: &SiteFiles) -> Result<Option<Crs>> {
    let covariates = files.covariates.iter().map(|covariate| &covariate.file);
    for path in files.window.iter().chain(covariates) {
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

/// What looks wrong with a system at a place in it.
pub(super) fn warnings(crs: &Crs, place: Point) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let Some(Distortion {
        latitude,
        area_scale,
    }) = crs.distortion(place)
    else {
        return warnings;
    };
    if latitude < ANTARCTIC_LATITUDE {
        let warning = Warning::new(
            "the points lie in Antarctica; if they should not, latitude comes first, so swap the \
             columns with `x` and `y`",
        );
        warnings.push(warning.advising(&["x", "y"]));
    }
    if (area_scale - 1.0).abs() > MOST_AREA_ERROR {
        let warning = Warning::new(format!(
            "{crs} shows areas here at {area_scale:.2} times their size; for true ones, give \
             longitude and latitude with no `crs`, or a local system"
        ));
        warnings.push(warning.advising(&["crs"]));
    }
    warnings
}
