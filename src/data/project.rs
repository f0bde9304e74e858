//! Brings a file's points into a plane where distances are true.

use super::collector::BAD_ROWS;
use super::report::LoadReport;
use super::request::{CrsChoice, DataRequest};
use super::strays::MainBody;
use super::system;
use super::table::{Table, with_advice_to_skip};
use crate::error::{Error, Result, require};
use crate::space::{Crs, Extent, Point, Points};

/// The most points from which a projection is chosen, besides the outermost. Each candidate is
/// tried on all of them, so their number is bounded.
const MOST_SAMPLED: usize = 100_000;
/// Up to one point in this many may be out of range for degrees, and is dropped as a placeholder.
/// More mean that the columns are not what they seem.
const POINTS_PER_PLACEHOLDER: usize = 20;
/// How nearly a latitude must survive projection and its inverse, in degrees. That is about 100 m,
/// whereas a point that was folded over from the far side of the globe is off by far more.
const ROUND_TRIP_DEGREES: f64 = 1e-3;

/// How a table's points came to lie in a plane.
pub(super) struct Projection {
    /// The system that they are in now.
    pub crs: Option<Crs>,
    /// The system that they were in, if that is another.
    pub from: Option<Crs>,
    /// Where a (0, 0) in the file has come to lie, if anywhere.
    pub origin: Option<Point>,
}

impl Projection {
    /// Brings an extent that is in the points' degrees into the plane too. Any other is taken to be
    /// there already.
    pub fn convert_extent(&self, extent: Extent) -> Result<Extent> {
        match (&self.from, &self.crs) {
            (Some(from), Some(to)) if from.is_geographic() && extent.could_be_degrees() => {
                from.convert_extent(extent, to)
            }
            _ => Ok(extent),
        }
    }
}

/// Projects the table's points if they are in degrees, or in another system than the stated one.
pub(super) fn project(
    table: &mut Table,
    request: &DataRequest,
    report: &mut LoadReport,
) -> Result<Projection> {
    let mut projection = Projection {
        crs: system::of_table(table, request, report)?,
        from: None,
        origin: Some([0.0, 0.0]),
    };
    let Some(from) = projection.crs.clone() else {
        return Ok(projection);
    };
    if from.is_geographic() {
        require_degrees(table, request, report)?;
    }
    let conversion = Conversion::choose(from, request, table.events.points())?;
    if conversion.to == conversion.from {
        projection.crs = Some(conversion.to);
        return Ok(projection);
    }

    let lost_rows = table.events.relocate(|point| conversion.apply(point));
    require!(
        !table.events.is_empty(),
        "no point has a place in {}; check the coordinate system",
        conversion.to.name()
    );
    report.drop_rows(&lost_rows, "strays that cannot be projected with the rest");
    Ok(Projection {
        origin: conversion.apply([0.0, 0.0]),
        crs: Some(conversion.to),
        from: Some(conversion.from),
    })
}

/// Whether a point is in range for a longitude, which may run from 0 to 360, and a latitude.
fn is_on_globe([x, y]: Point) -> bool {
    x.abs() <= 360.0 && y.abs() <= 90.0
}

/// Fails if more than a few points are out of range for degrees, unless bad rows are to be skipped.
fn require_degrees(
    table: &mut Table,
    request: &DataRequest,
    report: &mut LoadReport,
) -> Result<()> {
    let points = table.locations();
    let mut off_globe = (0..points.len()).filter(|&event| !is_on_globe(points[event]));
    let Some(first) = off_globe.next() else {
        return Ok(());
    };
    let count = 1 + off_globe.count();
    if POINTS_PER_PLACEHOLDER * count <= points.len() {
        return Ok(());
    }

    let [x, y] = points[first];
    let row = report.row_names.one(table.events.rows[first]);
    // Swapped columns can leave many points in range, and skipping the others would hide that.
    let is_swapped = points
        .iter()
        .all(|&[x, y]| is_on_globe([y, x]) || is_on_globe([x, y]))
        && is_on_globe([y, x])
        && !is_repeated(points, first);
    require!(
        !is_swapped,
        advising["x", "y", "order", "crs"],
        "{row}: the latitude is {y}; the coordinates look swapped, so name the columns the other way \
         round with `x` and `y`, or state the `order`, or set `crs` to none for plain numbers"
    );
    require!(
        count < points.len() && (2 * count < points.len() || is_repeated(points, first)),
        advising["crs"],
        "{row}: ({x}, {y}) is no longitude and latitude; give the points' system with `crs`, or set \
         it to none for plain numbers. Degrees and minutes need a space or a sign between them"
    );
    if !request.skip_bad_rows {
        return Err(with_advice_to_skip(Error::input(format!(
            "{row}: ({x}, {y}) is no longitude and latitude, and {count} rows are like that; correct \
             them, or leave their cells blank"
        ))));
    }
    let rows = table.events.drop_where(|point, _| !is_on_globe(point));
    report.drop_rows(&rows, BAD_ROWS);
    Ok(())
}

/// Whether a point has so many copies, among others, that it is likely a mark for an unknown place.
fn is_repeated(points: &[Point], event: usize) -> bool {
    let copies = points
        .iter()
        .filter(|&&point| point == points[event])
        .count();
    let has_others_on_globe = points.iter().any(|&point| is_on_globe(point));
    copies > 1 && has_others_on_globe
}

struct Conversion {
    from: Crs,
    to: Crs,
    /// Where the points lie, if `to` was chosen to suit them.
    locality: Option<Locality>,
}

impl Conversion {
    /// Converts to the stated system if it is projected, and else from degrees to a local one.
    fn choose(from: Crs, request: &DataRequest, points: &Points) -> Result<Self> {
        let mut locality = None;
        let to = match &request.crs {
            CrsChoice::System(crs) if !crs.is_geographic() => crs.clone(),
            _ if from.is_geographic() => {
                let on_globe = points.select(|event| is_on_globe(points.locations()[event]));
                let (crs, found) = local_system(on_globe, request.keep_strays)?;
                locality = Some(found);
                crs
            }
            _ => from.clone(),
        };
        Ok(Self { from, to, locality })
    }

    /// A point's place in the new system, if it has one.
    fn apply(&self, point: Point) -> Option<Point> {
        if self.from.is_geographic() && !is_on_globe(point) {
            return None;
        }
        let place = self.from.convert(point, &self.to)?;
        // A projection can fold a place on the far side of the globe back into view, so a far
        // point must convert back to where it was.
        if let Some(locality) = &self.locality
            && locality.is_far(point)
        {
            let [_, latitude] = self.to.convert(place, &self.from)?;
            return ((latitude - point[1]).abs() < ROUND_TRIP_DEGREES).then_some(place);
        }
        Some(place)
    }
}

/// The part of the globe in which most of the points lie.
struct Locality {
    /// Longitudes are unwrapped round this one, so that the antimeridian is like any other line.
    meridian: f64,
    body: MainBody,
}

impl Locality {
    fn is_far(&self, point: Point) -> bool {
        self.body.is_stray(unwrap_longitude(point, self.meridian))
    }
}

/// The projected system that suits the main body of some points in degrees, and where that lies.
fn local_system(mut points: Points, keep_strays: bool) -> Result<(Crs, Locality)> {
    let step = points.len().div_ceil(MOST_SAMPLED).max(1);
    let sample = Points::gather(points.iter().step_by(step));
    let rough_body = MainBody::of(&sample, Some([0.0, 0.0]));
    let places = sample.locations().iter().copied();
    let meridian = mean_longitude(places.filter(|&point| !rough_body.is_placeholder(point)));

    points.move_each(|point| unwrap_longitude(point, meridian));
    let origin = unwrap_longitude([0.0, 0.0], meridian);
    let body = MainBody::of(&points, Some(origin)).keeping_strays(keep_strays);
    let is_kept: Vec<bool> = points
        .locations()
        .iter()
        .map(|&point| !body.is_stray(point))
        .collect();
    points.retain(&is_kept);

    let points = points.locations();
    let mut sample: Vec<Point> = points.iter().copied().step_by(step).collect();
    if step > 1 {
        sample.extend(outermost(points));
    }
    Ok((Crs::local(&sample)?, Locality { meridian, body }))
}

/// The circular mean of the longitudes, which is the direction of the sum of their unit vectors.
fn mean_longitude(points: impl Iterator<Item = Point>) -> f64 {
    let mut sin_sum = 0.0;
    let mut cos_sum = 0.0;
    for [longitude, _] in points {
        let (sin, cos) = libm::sincos(longitude.to_radians());
        sin_sum += sin;
        cos_sum += cos;
    }
    libm::atan2(sin_sum, cos_sum).to_degrees()
}

/// The same place, with its longitude within 180 degrees of a meridian.
fn unwrap_longitude([longitude, latitude]: Point, meridian: f64) -> Point {
    let turns = ((longitude - meridian) / 360.0).round();
    [longitude - 360.0 * turns, latitude]
}

/// The points that lie farthest west, east, south and north.
fn outermost(points: &[Point]) -> Vec<Point> {
    let mut outermost = Vec::new();
    for axis in 0..2 {
        outermost.extend(points.iter().min_by(|a, b| a[axis].total_cmp(&b[axis])));
        outermost.extend(points.iter().max_by(|a, b| a[axis].total_cmp(&b[axis])));
    }
    outermost
}
