//! Chooses where a file's coordinates come from.
//!
//! In a table, the user's names come first. Then come columns with the usual names, then a column
//! of pairs, and last the only two columns that could be coordinates.

use super::axis_columns::{could_be_minutes, nameless_angles};
use super::cell;
use super::column_names::{Axis, AxisName};
use super::place::{Choice, Place};
use super::request::{CrsChoice, DataRequest};
use super::table::{Coordinates, Provenance};
use crate::error::{Error, Result, Warning, require};
use crate::io::row_source::{Layout, RowSource};
use crate::io::sample::Sample;
use crate::io::text::excerpt;
use crate::space::{Crs, Extent, Point};

/// The most columns that a message lists, so that a wide table does not fill the screen.
const MOST_LISTED: usize = 40;
/// Two pairs of columns give the same places if most are within this many metres. That allows for
/// degrees with three decimals, and for a portal's rough shift of the datum.
const AGREEMENT_METRES: f64 = 250.0;

pub(super) fn choose(source: &mut dyn RowSource, request: &DataRequest) -> Result<Choice> {
    match source.layout() {
        Layout::Table(sample) => choose_in_table(sample, request),
        Layout::Features(features) => Choice::of_geometry(&features, request),
        Layout::Matrix => {
            let x = source.find_column(request.x.as_deref().unwrap_or("1"))?;
            let y = source.find_column(request.y.as_deref().unwrap_or("2"))?;
            let [x, y] = request.ordered([x, y])?;
            let origin = format!("columns {} and {}", x + 1, y + 1);
            Ok(Choice {
                place: Place::of_columns([x, y]),
                provenance: Provenance::new(Coordinates::Plane, origin),
            })
        }
    }
}

fn choose_in_table(sample: &Sample, request: &DataRequest) -> Result<Choice> {
    let x = request.x.as_deref().map(|name| sample.find_column(name));
    let y = request.y.as_deref().map(|name| sample.find_column(name));
    match (x.transpose()?, y.transpose()?) {
        (Some(x), Some(y)) if x != y => {
            Choice::of_two_columns(sample, [x, y], Coordinates::Plane, request)
        }
        (Some(column), _) | (_, Some(column)) => {
            require!(
                sample.mostly(column, cell::is_pair),
                "`{}` does not hold both coordinates; name two columns, for x and for y",
                sample.name(column)
            );
            Choice::of_one_column(sample, column, request)
        }
        (None, None) => match likeliest(sample, request) {
            Some(choice) => choice,
            None => by_elimination(sample, request).unwrap_or_else(|| Err(no_coordinates(sample))),
        },
    }
}

/// Columns that could hold the coordinates: two with the usual names, or one of pairs, twice.
#[derive(Clone, Copy)]
struct Candidate {
    columns: [usize; 2],
    /// How many of the sample's rows have a place in them.
    filled: usize,
}

impl Candidate {
    fn new(sample: &Sample, columns: [usize; 2]) -> Self {
        let places = sample_places(sample, columns);
        let filled = places
            .flatten()
            .filter(|&place| place != [0.0, 0.0])
            .count();
        Self { columns, filled }
    }

    fn is_one_column(self) -> bool {
        self.columns[0] == self.columns[1]
    }

    fn describe(self, sample: &Sample) -> String {
        let [x, y] = self.columns.map(|column| sample.name(column));
        if self.is_one_column() {
            format!("`{x}`")
        } else {
            format!("`{x}` and `{y}`")
        }
    }
}

/// Each sampled row's numbers in two columns, or its pair if the two are one.
fn sample_places(sample: &Sample, [x, y]: [usize; 2]) -> impl Iterator<Item = Option<Point>> {
    sample
        .cells(x)
        .zip(sample.cells(y))
        .map(move |(first, second)| {
            let both = if x == y {
                cell::pair(first)?
            } else {
                [
                    cell::guess_coordinate(first)?,
                    cell::guess_coordinate(second)?,
                ]
            };
            Some(both.map(|coordinate| coordinate.value))
        })
}

/// The first of the candidates that is not mostly blank, or words, beside another.
fn likeliest(sample: &Sample, request: &DataRequest) -> Option<Result<Choice>> {
    let degrees = partners(sample, Axis::Longitude, Axis::Latitude);
    let plane = partners(sample, Axis::X, Axis::Y);
    let is_plane_first = match (fullest(&degrees), fullest(&plane)) {
        (Some(degrees), Some(plane)) => suits_plane(sample, degrees, plane, request),
        _ => false,
    };
    let mut candidates = if is_plane_first {
        [&plane[..], &degrees].concat()
    } else {
        [&degrees[..], &plane].concat()
    };
    candidates.extend(columns_of_pairs(sample));
    let chosen = fullest(&candidates)?;

    let choice = if chosen.is_one_column() {
        Choice::of_one_column(sample, chosen.columns[0], request)
    } else {
        Choice::of_two_columns(sample, chosen.columns, Coordinates::Plane, request)
    };
    Some(choice.map(|mut choice| {
        let used = choice.place.all_columns();
        let other = candidates
            .iter()
            .find(|other| !other.is_one_column() && !used.contains(&other.columns[0]));
        if let Some(other) = other {
            let guess = Warning::new(format!(
                "the places are in {}, and not in {}; `x` and `y` name other columns",
                chosen.describe(sample),
                other.describe(sample)
            ));
            choice.provenance.guesses.push(guess.advising(&["x", "y"]));
        }
        choice
    }))
}

/// The first candidate with over half as many places as the one that has most.
fn fullest(candidates: &[Candidate]) -> Option<Candidate> {
    let most = candidates.iter().map(|candidate| candidate.filled).max()?;
    let mut full = candidates
        .iter()
        .filter(|candidate| 2 * candidate.filled > most || most == 0);
    full.next().copied()
}

/// Whether the request asks for the x and y of a file that also has longitude and latitude.
fn suits_plane(
    sample: &Sample,
    degrees: Candidate,
    plane: Candidate,
    request: &DataRequest,
) -> bool {
    let count_within = |candidate: Candidate, extent: Extent| {
        let places = sample_places(sample, candidate.columns).flatten();
        places.filter(|&place| extent.contains(place)).count()
    };
    if let Some(extent) = request.extent
        && count_within(degrees, extent) > count_within(plane, extent)
    {
        return false;
    }
    match (&request.crs, request.extent) {
        (CrsChoice::Plain, _) => true,
        (CrsChoice::System(crs), _) => !crs.is_geographic() && agree(sample, degrees, plane, crs),
        (CrsChoice::Automatic, Some(extent)) => count_within(plane, extent) > 0,
        (CrsChoice::Automatic, None) => false,
    }
}

/// Whether x and y, taken to be in `crs`, are the places that the longitudes and latitudes give.
fn agree(sample: &Sample, degrees: Candidate, plane: Candidate, crs: &Crs) -> bool {
    let lon_lat = Crs::lon_lat();
    let rows = sample_places(sample, degrees.columns).zip(sample_places(sample, plane.columns));
    let mut compared = 0;
    let mut agreeing = 0;
    for (angles, [x, y]) in rows.filter_map(|(angles, place)| angles.zip(place)) {
        compared += 1;
        if let Some([true_x, true_y]) = lon_lat.convert(angles, crs)
            && (x - true_x).hypot(y - true_y) * crs.metres_per_unit() < AGREEMENT_METRES
        {
            agreeing += 1;
        }
    }
    2 * agreeing > compared
}

/// The pairs of columns whose names say that they hold these axes. Those with like names come first,
/// and of these the ones with plain names, such as `lat` before `old_lat`.
fn partners(sample: &Sample, across: Axis, up: Axis) -> Vec<Candidate> {
    let columns_for_y = named_for(sample, up);
    let mut alike = Vec::new();
    let mut first_unlike = None;
    for (x, x_name) in named_for(sample, across) {
        for (y, y_name) in &columns_for_y {
            if x_name.qualifier != y_name.qualifier {
                first_unlike.get_or_insert([x, *y]);
            } else if alike.len() < MOST_LISTED {
                alike.push((!x_name.qualifier.is_empty(), [x, *y]));
            }
        }
    }
    alike.sort_by_key(|&(is_qualified, _)| is_qualified);
    let mut pairs: Vec<[usize; 2]> = alike.into_iter().map(|(_, columns)| columns).collect();
    if pairs.is_empty() {
        pairs.extend(first_unlike);
    }
    pairs
        .into_iter()
        .map(|columns| Candidate::new(sample, columns))
        .collect()
}

/// The columns that are named for an axis, but for those that hold only words.
fn named_for(sample: &Sample, axis: Axis) -> Vec<(usize, AxisName)> {
    let names = sample.names.as_deref().unwrap_or_default();
    (0..names.len())
        .filter_map(|column| Some((column, AxisName::parse(&names[column])?)))
        .filter(|(_, name)| name.axis == axis && !name.is_of_error())
        .filter(|&(column, _)| {
            !sample.has_values(column) || sample.values(column).any(cell::is_coordinate)
        })
        .collect()
}

fn columns_of_pairs(sample: &Sample) -> Vec<Candidate> {
    // `53 48.6` could be a pair. If two columns are like that, each is an angle.
    let angles = (0..sample.width).filter(|&column| holds_bare_angles(sample, column));
    let are_angles = angles.count() > 1;
    let is_named = |&column: &usize| AxisName::parse(&sample.name(column)).is_some();
    let has_named_axes = (0..sample.width).filter(is_named).count() > 1;
    (0..sample.width)
        .filter(|column| !(has_named_axes && is_named(column)))
        .filter(|&column| sample.mostly(column, cell::is_pair))
        .filter(|&column| !(are_angles && holds_bare_angles(sample, column)))
        .map(|column| Candidate::new(sample, [column, column]))
        .collect()
}

fn holds_bare_angles(sample: &Sample, column: usize) -> bool {
    sample.mostly(column, |text| {
        cell::is_pair(text) && cell::is_coordinate(text)
    })
}

/// The two columns of numbers that are left when those with other uses are set aside.
fn by_elimination(sample: &Sample, request: &DataRequest) -> Option<Result<Choice>> {
    let mut taken: Vec<usize> = request
        .other_columns()
        .filter_map(|name| sample.find_column(name).ok())
        .collect();
    taken.sort_unstable();
    taken.dedup();
    let numeric: Vec<usize> = (0..sample.width)
        .filter(|column| !taken.contains(column))
        .filter(|&column| {
            sample.mostly(column, cell::is_number) || holds_bare_angles(sample, column)
        })
        .collect();

    if sample.names.is_some() {
        // Names that say nothing of coordinates are trusted only if the file has nothing else.
        let columns: [usize; 2] = numeric.try_into().ok()?;
        let is_named = |&column: &usize| AxisName::parse(&sample.name(column)).is_some();
        let otherwise = if columns.iter().any(is_named) {
            Coordinates::Plane
        } else {
            Coordinates::Unknown
        };
        return (sample.width == 2 + taken.len())
            .then(|| Choice::of_two_columns(sample, columns, otherwise, request));
    }
    if let Some(columns) = nameless_angles(sample) {
        return Some(Choice::of_two_columns(
            sample,
            columns,
            Coordinates::Unknown,
            request,
        ));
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
    if columns[1] > columns[0] + 1
        && columns
            .iter()
            .all(|&column| could_be_minutes(sample, column))
    {
        return Some(Err(Error::input(format!(
            "the file has no header, and columns {} and {} may be minutes; add one such as \
             `lat_deg,lat_min,lon_deg,lon_min`, or name the columns with `x` and `y`",
            columns[0] + 1,
            columns[1] + 1
        ))
        .advising(&["x", "y"])));
    }
    let choice = Choice::of_two_columns(sample, columns, Coordinates::Unknown, request);
    Some(choice.map(|mut choice| {
        if numeric.len() > 2 {
            let guess = Warning::new(format!(
                "the file has no header, and the places are in columns {} and {}; `x` and `y` name \
                 other columns",
                columns[0] + 1,
                columns[1] + 1
            ));
            choice.provenance.guesses.push(guess.advising(&["x", "y"]));
        }
        choice
    }))
}

fn has_fractions(sample: &Sample, column: usize) -> bool {
    sample
        .values(column)
        .filter_map(cell::guess_coordinate)
        .any(|coordinate| coordinate.value.fract() != 0.0)
}

fn no_coordinates(sample: &Sample) -> Error {
    let unreadable = (0..sample.width).find_map(|column| {
        AxisName::parse(&sample.name(column))?;
        let text = sample.values(column).next()?;
        (!cell::is_coordinate(text)).then_some((column, text))
    });
    if let Some((column, text)) = unreadable {
        return Error::input(format!(
            "`{}` holds `{}`, which is no coordinate; write numbers like -1.56 or 1.56 W, or name \
             other columns with `x` and `y`",
            sample.name(column),
            excerpt(text)
        ))
        .advising(&["x", "y"]);
    }
    let names: Vec<String> = (0..sample.width.min(MOST_LISTED))
        .map(|column| format!("`{}`", sample.name(column)))
        .collect();
    Error::input(format!(
        "no pair of columns looks like coordinates; name them with `x` and `y`. The columns are {}",
        names.join(", ")
    ))
    .advising(&["x", "y"])
}
