//! Decides which coordinate system a file's points are in, and says what looks wrong with one.

use super::place::ANTARCTIC_LATITUDE;
use super::report::{LoadReport, describe_place};
use super::request::{CrsChoice, DataRequest};
use super::strays::{Core, MainBody};
use super::table::{Coordinates, Table};
use crate::error::{Result, Warning, require};
use crate::space::{Crs, Distortion, Point};

/// Bare numbers are guessed to be degrees only if they span less than this, as a city or a small
/// country does. Wider ones may as well be percentages or pixels.
const MOST_GUESSED_SPAN: f64 = 20.0;
/// They must also lie this many times their span from (0, 0), near which plain numbers gather.
const LEAST_GUESSED_DISTANCE: f64 = 3.0;
/// A system is remarked on if it changes areas, and so densities, by more than this share.
const MOST_AREA_ERROR: f64 = 0.05;
/// Two geographic systems are as good as one if they differ by fewer degrees: about 5 m.
const SAME_DEGREES: f64 = 5e-5;

/// The system that the table's numbers are in, if any. If they have no names and latitude seems to
/// come first, they are swapped.
pub(super) fn of_table(
    table: &mut Table,
    request: &DataRequest,
    report: &mut LoadReport,
) -> Result<Option<Crs>> {
    let core = MainBody::of(table.events.points(), Some([0.0, 0.0])).core;
    let has_extent = request.extent.is_some();
    // Latitudes that are out of range mean swapped columns, which are reported later. With an
    // extent they more likely mean that the numbers are no degrees at all.
    let could_be_degrees = is_within(core, 360.0, if has_extent { 90.0 } else { 360.0 });
    let coordinates = table.provenance.coordinates.clone();
    let system = match (&coordinates, &request.crs) {
        (_, CrsChoice::Plain) => None,
        (Coordinates::Declared(own), stated) => {
            return declared(own, stated, core, report).map(Some);
        }
        (_, CrsChoice::System(crs)) if crs.is_geographic() => Some(crs.clone()),
        (Coordinates::LonLat, CrsChoice::Automatic) | (Coordinates::UnorderedDegrees, _) => {
            Some(Crs::lon_lat())
        }
        (Coordinates::LonLat | Coordinates::LikelyLonLat, _) if could_be_degrees => {
            Some(Crs::lon_lat())
        }
        (Coordinates::Measured, CrsChoice::System(crs)) => Some(crs.clone()),
        (_, CrsChoice::System(crs)) => Some(stated_or_degrees(crs, core, request, report)),
        (Coordinates::Measured, CrsChoice::Automatic) => None,
        // An extent is in the points' own units, so it asks for them to be left as they are.
        (_, CrsChoice::Automatic) if has_extent || request.site.y_down => None,
        (_, CrsChoice::Automatic) => guess_from_numbers(core, report),
    };
    let is_unordered = matches!(
        coordinates,
        Coordinates::Unknown | Coordinates::UnorderedDegrees
    );
    if is_unordered && system.as_ref().is_some_and(Crs::is_geographic) {
        guess_order(table, core, report);
    } else if report.is_system_guessed && request.order.is_none() {
        let guess = "x is the longitude; if not, exchange the columns with `x` and `y`, or give the `order`";
        report.guess(Warning::new(guess).advising(&["x", "y", "order"]));
    }
    Ok(system)
}

/// The system of a file that names one, unless its numbers or the user contradict that.
fn declared(own: &Crs, stated: &CrsChoice, core: Core, report: &mut LoadReport) -> Result<Crs> {
    let stated_degrees = match stated {
        CrsChoice::System(crs) if crs.is_geographic() => Some(crs),
        _ => None,
    };
    if !own.is_geographic() && looks_like_a_place(core) {
        require!(
            stated_degrees.is_some(),
            advising["crs"],
            "the file says that it is in {}, but its numbers look like longitude and latitude; \
             give `crs` as EPSG:4326 if they are, or as none to take them as they are",
            own.name()
        );
        return Ok(stated_degrees.unwrap_or(own).clone());
    }
    let Some(stated) = stated_degrees.filter(|&stated| stated != own) else {
        return Ok(own.clone());
    };
    if !own.is_geographic() {
        let warning = format!(
            "the file is in {}, so `crs` was ignored; leave it out",
            own.name()
        );
        report.warn(Warning::new(warning).advising(&["crs"]));
        return Ok(own.clone());
    }
    let [x, y] = core.centre();
    let agrees = own
        .convert([x, y], stated)
        .is_none_or(|[other_x, other_y]| {
            (other_x - x).abs().max((other_y - y).abs()) < SAME_DEGREES
        });
    require!(
        agrees,
        advising["crs"],
        "the file says that it is in {}, and `crs` says {}, which is another datum; leave \
         out `crs`, or correct the file",
        own.name(),
        stated.name()
    );
    Ok(own.clone())
}

/// The system of bare numbers for which the user names a projected one. That is the system to
/// project them to, if they look like degrees.
fn stated_or_degrees(
    stated: &Crs,
    core: Core,
    request: &DataRequest,
    report: &mut LoadReport,
) -> Crs {
    let name = stated.name();
    let is_in_reach = Crs::lon_lat().convert(core.centre(), stated).is_some();
    if looks_like_a_place(core) && is_in_reach && request.extent.is_none() {
        let warning = Warning::new(format!(
            "the numbers look like degrees, not like places in {name}, so they were projected to \
             it; if they are no degrees, give `crs` as none, or an `extent` round them"
        ));
        report.warn(warning.advising(&["crs", "extent"]));
        return Crs::lon_lat();
    }
    if could_be_a_place(core) {
        let warning = Warning::new(format!(
            "the numbers could be degrees, but were taken as places in {name}; if they are \
             longitude and latitude, give `crs` as EPSG:4326"
        ));
        report.warn(warning.advising(&["crs"]));
    }
    stated.clone()
}

fn guess_from_numbers(core: Core, report: &mut LoadReport) -> Option<Crs> {
    if looks_like_a_place(core) || looks_like_a_place(core.transposed()) {
        let guess = "the numbers are degrees; `crs` none takes them as they are";
        report.guess(Warning::new(guess).advising(&["crs"]));
        report.is_system_guessed = true;
        return Some(Crs::lon_lat());
    }
    if is_within(core, 180.0, 90.0) && has_fractions(core) {
        let guess = Warning::new(format!(
            "the numbers are no degrees; if they are, round {}, give `crs` EPSG:4326",
            describe_place(core.centre())
        ));
        report.guess(guess.advising(&["crs"]));
    }
    None
}

/// Takes the first of two nameless columns for the longitude, unless it is likelier the latitude.
fn guess_order(table: &mut Table, core: Core, report: &mut LoadReport) {
    // With no names to go by, the Americas are likelier than Antarctica.
    let is_antarctic = core.north < ANTARCTIC_LATITUDE && report.is_system_guessed;
    let is_unlikely = !is_within(core, 360.0, 90.0) || is_antarctic;
    let guess = if is_unlikely && is_within(core.transposed(), 360.0, 90.0) {
        table.events.relocate(|[y, x]| Some([x, y]));
        report.is_order_swapped = true;
        table.provenance.origin += ", then swapped, since the second is an unlikely latitude";
        "latitude comes first; if not, give `order` xy"
    } else {
        "longitude comes first; if not, give `order` yx"
    };
    report.guess(Warning::new(guess).advising(&["order"]));
}

/// Whether numbers look like one place in degrees, with longitude first.
fn looks_like_a_place(core: Core) -> bool {
    let span = core.longer_side();
    could_be_a_place(core)
        && span < MOST_GUESSED_SPAN
        && core.distance_to([0.0, 0.0]) > LEAST_GUESSED_DISTANCE * span
}

/// Whether numbers are in range for degrees, and do not start at (0, 0) as those of a plot do.
fn could_be_a_place(core: Core) -> bool {
    is_within(core, 180.0, 90.0)
        && has_fractions(core)
        && core.distance_to([0.0, 0.0]) > core.longer_side() / 2.0
}

fn has_fractions(core: Core) -> bool {
    let sides = [core.west, core.south, core.east, core.north];
    sides.iter().any(|side| side.fract() != 0.0)
}

fn is_within(core: Core, max_x: f64, max_y: f64) -> bool {
    core.west >= -max_x && core.east <= max_x && core.south >= -max_y && core.north <= max_y
}

/// Warns if a conversion at a place, which is in the system `from`, may be off by many metres.
pub(super) fn warn_of_doubt(from: &Crs, to: &Crs, place: Point, report: &mut LoadReport) {
    if let Some(doubt) = from.conversion_doubt(to, place) {
        report.warn(Warning::new(format!(
            "between {} and {}, {doubt}",
            from.name(),
            to.name()
        )));
    }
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
             columns with `x` and `y`, or give `order` yx",
        );
        warnings.push(warning.advising(&["x", "y", "order"]));
    }
    if (area_scale - 1.0).abs() > MOST_AREA_ERROR {
        let warning = Warning::new(format!(
            "{} shows areas here at {area_scale:.2} times their size, and the density is per unit of \
             those; for true ones, give longitude and latitude with no `crs`, or a local system",
            crs.name()
        ));
        warnings.push(warning.advising(&["crs"]));
    }
    warnings
}
