//! Decides what system a file's points are in, and brings them into a plane where distances are true.

use rayon::prelude::*;

use super::request::CrsChoice;
use crate::error::{Error, Result, require};
use crate::io::points::{Coordinates, Table};
use crate::space::{Crs, Point};

/// A stray lies this many times the size of the main body of points away from it.
const STRAY_DISTANCE: f64 = 4.0;
/// The most points from which a projection is chosen, besides the outermost.
const SAMPLE: usize = 100_000;

/// West, south, east and north of all but the outermost few points.
fn core(points: &[Point]) -> [f64; 4] {
    let trimmed = if points.len() < 20 {
        0
    } else {
        (points.len() * 3 / 100).max(3)
    };
    let [[west, east], [south, north]] = [0, 1].map(|axis| {
        let mut values: Vec<f64> = points.iter().map(|point| point[axis]).collect();
        [trimmed, points.len() - 1 - trimmed]
            .map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1)
    });
    [west, south, east, north]
}

/// The points but for those at (0, 0), which is how many files mark an unknown place.
fn placed(points: &[Point]) -> Vec<Point> {
    let placed: Vec<Point> = points
        .iter()
        .copied()
        .filter(|point| *point != [0.0, 0.0])
        .collect();
    if placed.is_empty() {
        points.to_vec()
    } else {
        placed
    }
}

/// A test for points far from the main body of `points`.
pub(super) fn stray_test(points: &[Point]) -> impl Fn(Point) -> bool + Sync + use<> {
    let placed = placed(points);
    let ([west, south, east, north], count) = (core(&placed), placed.len());
    let reach = STRAY_DISTANCE * (east - west).max(north - south);
    move |[x, y]| {
        reach > 0.0 && count >= 5 && (west - x).max(x - east).max(south - y).max(y - north) > reach
    }
}

/// Whether numbers look like one place in degrees, x first: in range, fractional, and far from (0, 0) for their spread.
fn looks_like_place([west, south, east, north]: [f64; 4]) -> bool {
    let (spread, distance) = (
        (east - west).max(north - south),
        west.max(-east).max(south).max(-north),
    );
    let is_in_range = west >= -180.0 && east <= 180.0 && south >= -90.0 && north <= 90.0;
    is_in_range
        && spread < 20.0
        && distance > 3.0 * spread
        && [west, south, east, north]
            .iter()
            .any(|value| value.fract() != 0.0)
}

/// The system that the table's numbers are in, if any. A table with latitude first and no names is put right.
fn source(table: &mut Table, stated: &CrsChoice, has_extent: bool) -> Result<Option<Crs>> {
    let bounds @ [west, south, east, north] = core(&placed(table.points.locations()));
    let is_in_range = west >= -360.0 && east <= 360.0 && south >= -90.0 && north <= 90.0;
    let could_be_degrees = west.min(south) >= -360.0 && east.max(north) <= 360.0;
    Ok(match (&table.coordinates, stated) {
        (_, CrsChoice::Plain) => None,
        (Coordinates::Declared(crs), _) => Some(crs.clone()),
        (_, CrsChoice::System(crs)) if crs.is_geographic() => Some(crs.clone()),
        (Coordinates::LonLat, CrsChoice::Automatic) => Some(Crs::lon_lat()),
        (Coordinates::LonLat | Coordinates::LikelyLonLat, _)
            if could_be_degrees && (is_in_range || !has_extent) =>
        {
            Some(Crs::lon_lat())
        }
        (_, CrsChoice::System(crs)) => Some(crs.clone()),
        _ if has_extent => None,
        // With no names to go by, the Americas are likelier than Antarctica.
        (coordinates, _)
            if looks_like_place(bounds)
                && (north > -60.0 || *coordinates != Coordinates::Unknown) =>
        {
            Some(Crs::lon_lat())
        }
        (coordinates, _) if looks_like_place([south, west, north, east]) => {
            if *coordinates == Coordinates::Unknown {
                table.relocate(
                    table
                        .points
                        .iter()
                        .map(|([x, y], _)| Some([y, x]))
                        .collect(),
                );
                table.origin += ", then swapped, since the second is an unlikely latitude";
            }
            Some(Crs::lon_lat())
        }
        _ => None,
    })
}

/// The local projection for points in degrees, and a test for those too far from the rest to be projected with them.
fn local_projection(points: &[Point]) -> Result<(Crs, impl Fn(Point) -> bool + Sync + use<>)> {
    // Longitudes are measured from their mean direction, so that the antimeridian is like any other line.
    let step = points.len().div_ceil(SAMPLE).max(1);
    let (sin, cos) = placed(points)
        .iter()
        .step_by(step)
        .map(|point| libm::sincos(point[0].to_radians()))
        .fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
    let meridian = libm::atan2(sin, cos).to_degrees();
    let unwrap = move |[x, y]: Point| [x - 360.0 * ((x - meridian) / 360.0).round(), y];
    let mut body: Vec<Point> = points.iter().copied().map(unwrap).collect();
    let is_stray = stray_test(&body);
    body.retain(|&point| !is_stray(point));
    let extremes = [0, 1].map(|axis| {
        let order = |a: &&Point, b: &&Point| a[axis].total_cmp(&b[axis]);
        [body.iter().min_by(order), body.iter().max_by(order)]
    });
    let sample: Vec<Point> = body
        .iter()
        .step_by(step)
        .chain(
            extremes
                .into_iter()
                .flatten()
                .flatten()
                .filter(|_| step > 1),
        )
        .copied()
        .collect();
    Ok((Crs::local(&sample)?, move |point| is_stray(unwrap(point))))
}

/// How a table's points came to lie in a plane.
pub(super) struct Located {
    /// The system that they are in now, and the one that they were in if that is another.
    pub crs: Option<Crs>,
    pub from: Option<Crs>,
    /// The lines of the points that have no place in it.
    pub lost: Vec<u32>,
}

/// Projects the table's points if they are in degrees, or in another system than the stated one.
pub(super) fn locate(table: &mut Table, stated: &CrsChoice, has_extent: bool) -> Result<Located> {
    let Some(from) = source(table, stated, has_extent)? else {
        return Ok(Located {
            crs: None,
            from: None,
            lost: Vec::new(),
        });
    };
    if from.is_geographic() {
        let is_off = |[x, y]: &Point| x.abs() > 360.0 || y.abs() > 90.0;
        let off: Vec<usize> = (0..table.points.len())
            .filter(|&index| is_off(&table.points.locations()[index]))
            .collect();
        // A few are placeholders, and are dropped. Many mean that the columns are not what they seem.
        if let Some(&first) = off.first().filter(|_| 20 * off.len() > table.points.len()) {
            let ([x, y], row) = (
                table.points.locations()[first],
                table.name(&[table.lines[first]]),
            );
            require!(
                x.abs() > 90.0 || y.abs() > 360.0,
                "{row}: the latitude is {y}; the columns look swapped, so name them the other way round with --x and --y, or give --crs none for plain numbers"
            );
            return Err(Error::input(format!(
                "{row}: ({x}, {y}) is no longitude and latitude; give the points' system with --crs, or --crs none for plain numbers"
            )));
        }
    }
    let valid = |point: &Point| {
        !from.is_geographic() || (point[0].abs() <= 360.0 && point[1].abs() <= 90.0)
    };
    let (to, is_far) = match stated {
        CrsChoice::System(crs) if !crs.is_geographic() => (crs.clone(), None),
        _ if from.is_geographic() => local_projection(
            &table
                .points
                .locations()
                .iter()
                .copied()
                .filter(valid)
                .collect::<Vec<_>>(),
        )
        .map(|(crs, is_far)| (crs, Some(is_far)))?,
        _ => (from.clone(), None),
    };
    if to == from {
        return Ok(Located {
            crs: Some(to),
            from: None,
            lost: Vec::new(),
        });
    }
    // A projection can fold a place on the far side of the globe back into view, so far points must convert back.
    let returns = |point: Point, place: &Point| {
        to.convert(*place, &from)
            .is_some_and(|back| (back[1] - point[1]).abs() < 1e-3)
    };
    let convert = |&point: &Point| {
        from.convert(point, &to).filter(|place| {
            valid(&point)
                && (!is_far.as_ref().is_some_and(|is_far| is_far(point)) || returns(point, place))
        })
    };
    let places = table.points.locations().par_iter().map(convert).collect();
    let lost = table.relocate(places);
    require!(
        !table.points.is_empty(),
        "no point has a place in {to}; check the coordinate system"
    );
    Ok(Located {
        crs: Some(to),
        from: Some(from),
        lost,
    })
}
