//! Brings a file's points into a plane where distances are true.

use rayon::prelude::*;

use super::request::{CrsChoice, DataRequest};
use super::strays::{MainBody, without_placeholders};
use super::system;
use super::table::Table;
use crate::error::{Error, Result, require};
use crate::space::{Crs, Extent, Point};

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
#[derive(Default)]
pub(super) struct Projection {
    /// The system that they are in now.
    pub crs: Option<Crs>,
    /// The system that they were in, if that is another.
    pub from: Option<Crs>,
    /// The rows of the points that have no place in the new system.
    pub lost_rows: Vec<u32>,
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
pub(super) fn project(table: &mut Table, request: &DataRequest) -> Result<Projection> {
    let Some(from) = system::of_table(table, request) else {
        return Ok(Projection::default());
    };
    if from.is_geographic() {
        require_degrees(table)?;
    }
    let conversion = Conversion::choose(from, &request.crs, table.locations())?;
    if conversion.to == conversion.from {
        return Ok(Projection {
            crs: Some(conversion.to),
            ..Projection::default()
        });
    }

    let places: Vec<Option<Point>> = table
        .locations()
        .par_iter()
        .map(|&point| conversion.apply(point))
        .collect();
    let lost_rows = table.relocate(&places);
    require!(
        !table.events.is_empty(),
        "no point has a place in {}; check the coordinate system",
        conversion.to
    );
    Ok(Projection {
        crs: Some(conversion.to),
        from: Some(conversion.from),
        lost_rows,
    })
}

/// Whether a point is in range for a longitude, which may run from 0 to 360, and a latitude.
fn is_on_globe([x, y]: Point) -> bool {
    x.abs() <= 360.0 && y.abs() <= 90.0
}

/// Fails if more than a few points are out of range for degrees.
fn require_degrees(table: &Table) -> Result<()> {
    let points = table.locations();
    let off_globe: Vec<usize> = (0..points.len())
        .filter(|&event| !is_on_globe(points[event]))
        .collect();
    if POINTS_PER_PLACEHOLDER * off_globe.len() <= points.len() {
        return Ok(());
    }
    let [x, y] = points[off_globe[0]];
    let row = table.events.name_row(off_globe[0]);
    let error = if is_on_globe([y, x]) {
        Error::input(format!(
            "{row}: the latitude is {y}; the columns look swapped, so name them the other way \
             round with `x` and `y`, or set `crs` to none for plain numbers"
        ))
        .advising(&["x", "y", "crs"])
    } else {
        Error::input(format!(
            "{row}: ({x}, {y}) is no longitude and latitude; give the points' system with `crs`, \
             or set it to none for plain numbers"
        ))
        .advising(&["crs"])
    };
    Err(error)
}

struct Conversion {
    from: Crs,
    to: Crs,
    /// Where the points lie, if `to` was chosen to suit them.
    locality: Option<Locality>,
}

impl Conversion {
    /// Converts to the stated system if it is projected, and else from degrees to a local one.
    fn choose(from: Crs, stated: &CrsChoice, points: &[Point]) -> Result<Self> {
        let mut locality = None;
        let to = match stated {
            CrsChoice::System(crs) if !crs.is_geographic() => crs.clone(),
            _ if from.is_geographic() => {
                let mut on_globe = points.to_vec();
                on_globe.retain(|&point| is_on_globe(point));
                let (crs, found) = local_system(on_globe)?;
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
fn local_system(mut points: Vec<Point>) -> Result<(Crs, Locality)> {
    let step = points.len().div_ceil(MOST_SAMPLED).max(1);
    let meridian = mean_longitude(without_placeholders(&points).into_iter().step_by(step));
    for point in &mut points {
        *point = unwrap_longitude(*point, meridian);
    }
    let body = MainBody::of(&points);
    points.retain(|&point| !body.is_stray(point));

    let mut sample: Vec<Point> = points.iter().copied().step_by(step).collect();
    if step > 1 {
        sample.extend(outermost(&points));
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
