//! Chooses where a file's coordinates come from.
//!
//! In a table, the user's names come first. Then come columns with the usual names, then a column
//! of pairs, and last the only two columns that could be coordinates.

use super::cell;
use super::column_names::{Axis, AxisName, says_x_is_first};
use super::number::has_ambiguous_comma;
use super::request::{CrsChoice, DataRequest};
use super::table::{Coordinates, Provenance};
use crate::error::{Error, Result, require};
use crate::io::row_source::{Features, Layout, RowSource};
use crate::io::sample::Sample;

/// The most columns that a message lists, so that a wide table does not fill the screen.
const MOST_LISTED: usize = 40;

/// Where in a row the coordinates are.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Geometry,
    TwoColumns { x: usize, y: usize },
    OneColumn { column: usize, is_x_first: bool },
}

impl Place {
    /// The columns of x and y, if they are in columns.
    pub fn columns(self) -> Option<[usize; 2]> {
        match self {
            Self::Geometry => None,
            Self::TwoColumns { x, y } => Some([x, y]),
            Self::OneColumn { column, .. } => Some([column, column]),
        }
    }
}

/// Where the coordinates are, and what that shows about them.
pub(super) struct Choice {
    pub place: Place,
    pub provenance: Provenance,
}

pub(super) fn choose(source: &mut dyn RowSource, request: &DataRequest) -> Result<Choice> {
    match source.layout() {
        Layout::Table(sample) => choose_in_table(sample, request),
        Layout::Features(features) => choose_geometry(&features, request),
        Layout::Matrix => {
            let x = source.find_column(request.x.as_deref().unwrap_or("1"))?;
            let y = source.find_column(request.y.as_deref().unwrap_or("2"))?;
            let origin = format!("columns {} and {}", x + 1, y + 1);
            Ok(Choice {
                place: Place::TwoColumns { x, y },
                provenance: Provenance::new(Coordinates::Plane, origin),
            })
        }
    }
}

fn choose_geometry(features: &Features, request: &DataRequest) -> Result<Choice> {
    require!(
        request.x.is_none() && request.y.is_none(),
        "{} has its coordinates in its {}; do not name columns for x and y",
        features.format,
        features.geometries
    );
    let coordinates = match features.crs {
        Some(crs) => Coordinates::Declared(crs.clone()),
        None if features.is_degrees_by_default => Coordinates::LikelyLonLat,
        None => Coordinates::Plane,
    };
    Ok(Choice {
        place: Place::Geometry,
        provenance: Provenance::new(coordinates, features.origin.to_owned()),
    })
}

fn choose_in_table(sample: &Sample, request: &DataRequest) -> Result<Choice> {
    let x = request.x.as_deref().map(|name| sample.find_column(name));
    let y = request.y.as_deref().map(|name| sample.find_column(name));
    match (x.transpose()?, y.transpose()?) {
        (Some(x), Some(y)) if x != y => Ok(two_columns(sample, [x, y], Coordinates::Plane)),
        (Some(column), _) | (_, Some(column)) => {
            require!(
                sample.mostly(column, cell::is_pair),
                "`{}` does not hold both coordinates; name two columns, for x and for y",
                sample.name(column)
            );
            Ok(one_column(sample, column))
        }
        (None, None) => by_usual_names(sample, prefers_plane(request))
            .or_else(|| by_pairs(sample))
            .or_else(|| by_elimination(sample, request))
            .ok_or_else(|| no_coordinates(sample)),
    }
}

/// Whether to take x and y from a file that also has longitude and latitude.
fn prefers_plane(request: &DataRequest) -> bool {
    let is_in_plane = match &request.crs {
        CrsChoice::Automatic => false,
        CrsChoice::Plain => true,
        CrsChoice::System(crs) => !crs.is_geographic(),
    };
    is_in_plane || request.extent.is_some()
}

fn by_usual_names(sample: &Sample, prefers_plane: bool) -> Option<Choice> {
    let degrees = best_partners(sample, Axis::Longitude, Axis::Latitude);
    let plane = best_partners(sample, Axis::X, Axis::Y);
    let in_order = if prefers_plane {
        [plane, degrees]
    } else {
        [degrees, plane]
    };
    // The preference yields if its columns are empty and the others are not.
    let columns = in_order
        .into_iter()
        .flatten()
        .min_by_key(|&[x, _]| !sample.has_values(x))?;
    Some(two_columns(sample, columns, Coordinates::Plane))
}

/// What counts against two columns as partners. Each fault outweighs all those below it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Faults {
    have_unlike_names: bool,
    are_empty: bool,
    are_qualified: bool,
}

/// The best two columns whose names say that they hold these axes.
fn best_partners(sample: &Sample, across: Axis, up: Axis) -> Option<[usize; 2]> {
    let candidates_for_y = candidates(sample, up);
    let mut best: Option<(Faults, [usize; 2])> = None;
    for (x, x_name) in candidates(sample, across) {
        let are_empty = !sample.has_values(x);
        for (y, y_name) in &candidates_for_y {
            let faults = Faults {
                have_unlike_names: x_name.qualifier != y_name.qualifier,
                are_empty,
                are_qualified: !x_name.qualifier.is_empty(),
            };
            if best.as_ref().is_none_or(|(least, _)| faults < *least) {
                best = Some((faults, [x, *y]));
            }
        }
    }
    best.map(|(_, columns)| columns)
}

/// The columns that are named for an axis, but for those that hold only words.
fn candidates(sample: &Sample, axis: Axis) -> Vec<(usize, AxisName)> {
    (0..sample.width)
        .filter_map(|column| Some((column, axis_name(sample, column)?)))
        .filter(|(_, name)| name.axis == axis)
        .filter(|&(column, _)| {
            !sample.has_values(column) || sample.values(column).any(cell::is_number)
        })
        .collect()
}

fn axis_name(sample: &Sample, column: usize) -> Option<AxisName> {
    AxisName::parse(&sample.names.as_ref()?[column])
}

fn by_pairs(sample: &Sample) -> Option<Choice> {
    let column = (0..sample.width).find(|&column| sample.mostly(column, cell::is_pair))?;
    Some(one_column(sample, column))
}

/// The two columns of numbers that are left when those with other uses are set aside.
fn by_elimination(sample: &Sample, request: &DataRequest) -> Option<Choice> {
    let other_uses = [
        &request.weight,
        &request.label,
        &request.time,
        &request.magnitude,
    ];
    let taken: Vec<usize> = other_uses
        .into_iter()
        .flatten()
        .filter_map(|name| sample.find_column(name).ok())
        .collect();
    let numeric: Vec<usize> = (0..sample.width)
        .filter(|column| !taken.contains(column) && sample.mostly(*column, cell::is_number))
        .collect();

    if sample.names.is_some() {
        // Names that say nothing of coordinates are trusted only if the file has nothing else.
        let columns = numeric.try_into().ok()?;
        return (sample.width == 2 + taken.len())
            .then(|| two_columns(sample, columns, Coordinates::Plane));
    }
    // Identifiers, years and counts are whole numbers, and coordinates seldom are.
    let fractional: Vec<usize> = numeric
        .iter()
        .copied()
        .filter(|&column| has_fractions(sample, column))
        .collect();
    let columns = match (&numeric[..], &fractional[..]) {
        (&[x, y], _) | (_, &[x, y]) => [x, y],
        (_, [0, 1, ..]) => [0, 1],
        _ => return None,
    };
    Some(two_columns(sample, columns, Coordinates::Unknown))
}

fn has_fractions(sample: &Sample, column: usize) -> bool {
    sample
        .values(column)
        .filter_map(cell::guess_number)
        .any(|value| value.fract() != 0.0)
}

fn no_coordinates(sample: &Sample) -> Error {
    let names: Vec<String> = (0..sample.width.min(MOST_LISTED))
        .map(|column| format!("`{}`", sample.name(column)))
        .collect();
    Error::input(format!(
        "no pair of columns looks like coordinates; name them with `x` and `y`. The columns are {}",
        names.join(", ")
    ))
    .advising(&["x", "y"])
}

/// Takes x and y from two columns. They are `otherwise` unless their names say that they are
/// degrees.
fn two_columns(sample: &Sample, [x, y]: [usize; 2], otherwise: Coordinates) -> Choice {
    let axes = [x, y].map(|column| axis_name(sample, column).map(|name| name.axis));
    let are_degrees = axes.contains(&Some(Axis::Longitude)) && axes.contains(&Some(Axis::Latitude));
    let coordinates = if are_degrees {
        Coordinates::LonLat
    } else {
        otherwise
    };

    let mut origin = format!("x from `{}`, y from `{}`", sample.name(x), sample.name(y));
    if let Some(example) = sample.values(x).next()
        && points_may_group_thousands(sample, x)
        && points_may_group_thousands(sample, y)
    {
        origin += &format!(
            "; the point in `{example}` is taken to mark decimals, so remove any that group \
             thousands"
        );
    }
    let mut provenance = Provenance::new(coordinates, origin);
    if sample.names.is_some() {
        provenance.axis_names = [sample.name(x), sample.name(y)];
    }
    Choice {
        place: Place::TwoColumns { x, y },
        provenance,
    }
}

/// Whether all of a column's values are like `421.997`, in a file with semicolons. Where those
/// part the cells, points often group thousands.
fn points_may_group_thousands(sample: &Sample, column: usize) -> bool {
    sample.delimiter == Some(b';')
        && sample
            .values(column)
            .all(|text| !text.contains(',') && has_ambiguous_comma(&text.replace('.', ",")))
}

/// Takes both coordinates from one column.
fn one_column(sample: &Sample, column: usize) -> Choice {
    let name = sample.name(column);
    // People and portals write latitude first. Well-known text and JSON arrays have x first.
    let is_x_first = sample
        .values(column)
        .any(|text| cell::is_wkt(text) || text.starts_with('['))
        || says_x_is_first(&name)
        || !could_start_with_latitude(sample, column);
    let order = if is_x_first {
        "x or longitude first"
    } else {
        "latitude first"
    };
    let origin = format!("both from `{name}`, assuming {order}");
    Choice {
        place: Place::OneColumn { column, is_x_first },
        provenance: Provenance::new(Coordinates::LikelyLonLat, origin),
    }
}

/// Whether most of a column's pairs are in range for a latitude and then a longitude.
fn could_start_with_latitude(sample: &Sample, column: usize) -> bool {
    let pairs: Vec<[f64; 2]> = sample.values(column).filter_map(cell::pair).collect();
    let in_range = pairs
        .iter()
        .filter(|[first, second]| first.abs() <= 90.0 && second.abs() <= 360.0)
        .count();
    2 * in_range > pairs.len()
}
