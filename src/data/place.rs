//! Where in a row the coordinates are, and what their columns show about them.

use super::axis_columns::AxisColumns;
use super::cell;
use super::column_names::{Axis, AxisName, is_measured, says_x_is_first, words};
use super::number::is_ambiguous;
use super::request::{AxisOrder, CrsChoice, DataRequest};
use super::table::{Coordinates, Provenance};
use crate::error::{Result, Warning, require};
use crate::io::row_source::Features;
use crate::io::sample::Sample;
use crate::space::Crs;

/// South of this latitude is Antarctica, where a point more likely has its coordinates swapped.
pub(super) const ANTARCTIC_LATITUDE: f64 = -60.0;
/// Instruments put a row of units among the first few rows below the header.
const UNIT_ROWS: usize = 3;

#[derive(Clone, Copy)]
pub(super) enum Place {
    Geometry { is_x_first: bool },
    TwoColumns { x: AxisColumns, y: AxisColumns },
    OneColumn { column: usize, is_x_first: bool },
}

impl Place {
    pub fn of_columns(columns: [usize; 2]) -> Self {
        let [x, y] = columns.map(AxisColumns::alone);
        Self::TwoColumns { x, y }
    }

    /// The columns of x and y, if they are in columns.
    pub fn columns(self) -> Option<[usize; 2]> {
        match self {
            Self::Geometry { .. } => None,
            Self::TwoColumns { x, y } => Some([x.value, y.value]),
            Self::OneColumn { column, .. } => Some([column, column]),
        }
    }

    /// Those columns, and any of minutes, seconds and hemispheres.
    pub fn all_columns(self) -> Vec<usize> {
        match self {
            Self::Geometry { .. } => Vec::new(),
            Self::TwoColumns { x, y } => x.all().chain(y.all()).collect(),
            Self::OneColumn { column, .. } => vec![column],
        }
    }
}

/// Where the coordinates are, and what that shows about them.
pub(super) struct Choice {
    pub place: Place,
    pub provenance: Provenance,
}

impl Choice {
    pub fn of_geometry(features: &Features, request: &DataRequest) -> Result<Self> {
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
        let is_x_first = request.order != Some(AxisOrder::Yx);
        let mut origin = features.origin.to_owned();
        if !is_x_first {
            origin += ", with y or latitude first";
        }
        Ok(Self {
            place: Place::Geometry { is_x_first },
            provenance: Provenance::new(coordinates, origin),
        })
    }

    /// Takes x and y from two columns. They are `otherwise` unless their names or their cells say
    /// more.
    pub fn of_two_columns(
        sample: &Sample,
        columns: [usize; 2],
        otherwise: Coordinates,
        request: &DataRequest,
    ) -> Result<Self> {
        let axes = columns.map(|column| axis_of(sample, column));
        let are_degrees =
            axes.contains(&Some(Axis::Longitude)) && axes.contains(&Some(Axis::Latitude));
        let is_in_radians = |&column: &usize| {
            let words = words(&sample.name(column));
            words
                .iter()
                .any(|word| ["rad", "radians"].contains(&word.as_str()))
        };
        require!(
            !(are_degrees && columns.iter().all(is_in_radians))
                || matches!(request.crs, CrsChoice::Plain),
            "`{}` and `{}` are in radians; convert them to degrees, and rename them",
            sample.name(columns[0]),
            sample.name(columns[1])
        );
        let ordered = request.ordered(columns)?;
        require!(
            ordered == columns || !are_degrees,
            advising["order", "x", "y"],
            "the `order` contradicts the names `{}` and `{}`; leave it out or, if the names are \
             wrong, name the columns with `x` and `y`",
            sample.name(columns[0]),
            sample.name(columns[1])
        );

        let mut both = AxisColumns::of_both(sample, ordered)?;
        let letters = [0, 1].map(|axis| both[axis].is_lettered_latitude(sample, both[1 - axis]));
        if letters == [Some(true), Some(false)] {
            both.reverse();
        }
        let [x, y] = both;
        let is_order_known = request.order.is_some() || letters.iter().all(Option::is_some);
        let coordinates = if are_degrees {
            Coordinates::LonLat
        } else if x.is_angle(sample) && y.is_angle(sample) {
            let is_open = otherwise == Coordinates::Unknown && !is_order_known;
            if is_open {
                Coordinates::UnorderedDegrees
            } else {
                Coordinates::LikelyLonLat
            }
        } else if columns.iter().any(|&column| has_unit(sample, column)) {
            Coordinates::Measured
        } else if is_order_known {
            Coordinates::Plane
        } else {
            otherwise
        };

        let origin = format!(
            "x from {}, y from {}",
            x.describe(sample),
            y.describe(sample)
        );
        let mut provenance = Provenance::new(coordinates, origin);
        provenance.guesses.extend(guess_of_points(sample, ordered));
        if sample.names.is_some() {
            provenance.axis_names = [sample.name(x.value), sample.name(y.value)];
        }
        Ok(Self {
            place: Place::TwoColumns { x, y },
            provenance,
        })
    }

    /// Takes both coordinates from one column.
    pub fn of_one_column(sample: &Sample, column: usize, request: &DataRequest) -> Result<Self> {
        let name = sample.name(column);
        let stated = request.order.map(|order| order == AxisOrder::Xy);
        let shown = stated.or_else(|| shown_order(sample, column));
        // People and portals write latitude first.
        let is_x_first = shown.unwrap_or_else(|| !could_start_with_latitude(sample, column));
        let (order, other_order) = if is_x_first {
            ("x or longitude first", AxisOrder::Yx)
        } else {
            ("latitude first", AxisOrder::Xy)
        };

        let coordinates = match sample.values(column).find_map(cell::system_code) {
            Some(code) => Coordinates::Declared(Crs::from_code(code)?),
            None => Coordinates::LikelyLonLat,
        };
        let origin = format!("both from `{name}`, assuming {order}");
        let mut provenance = Provenance::new(coordinates, origin);
        if shown.is_none() {
            let guess = format!("`{name}` has {order}; if not, give `order` {other_order}");
            provenance
                .guesses
                .push(Warning::new(guess).advising(&["order"]));
        }
        Ok(Self {
            place: Place::OneColumn { column, is_x_first },
            provenance,
        })
    }
}

fn axis_of(sample: &Sample, column: usize) -> Option<Axis> {
    AxisName::parse(&sample.names.as_ref()?[column]).map(|name| name.axis)
}

/// Whether a column's name, or a row of units below it, shows that it holds no degrees.
fn has_unit(sample: &Sample, column: usize) -> bool {
    let Some(names) = &sample.names else {
        return false;
    };
    let mut below = sample.cells(column).take(UNIT_ROWS);
    is_measured(&names[column]) || below.any(|text| !cell::is_number(text) && is_measured(text))
}

/// The guess that is made if all the coordinates are like `421.997`, in a file with semicolons. Where
/// those part the cells, points often group thousands.
fn guess_of_points(sample: &Sample, [x, y]: [usize; 2]) -> Option<Warning> {
    let example = sample.values(x).next()?;
    let mut values = sample.values(x).chain(sample.values(y));
    let may_group = sample.delimiter == Some(b';') && values.all(|text| is_ambiguous('.', text));
    may_group.then(|| {
        Warning::new(format!(
            "the point in `{example}` marks decimals; remove any that group thousands"
        ))
    })
}

/// Whether x comes first in a column of pairs, if its cells or its name show that.
fn shown_order(sample: &Sample, column: usize) -> Option<bool> {
    let [first, _] = sample.values(column).find_map(cell::pair)?;
    if let Some(hemisphere) = first.hemisphere {
        return Some(!hemisphere.is_of_latitude());
    }
    if sample
        .values(column)
        .any(|text| cell::is_wkt(text) || text.starts_with('{'))
    {
        return Some(true);
    }
    // JSON's arrays and R's vectors come from geometries, which have x first.
    let is_array = |text: &str| text.starts_with('[') || text.starts_with("c(");
    says_x_is_first(&sample.name(column)).or(sample.values(column).any(is_array).then_some(true))
}

/// Whether most of a column's pairs are in range for a latitude, north of Antarctica, and then a
/// longitude.
fn could_start_with_latitude(sample: &Sample, column: usize) -> bool {
    let mut pairs = 0;
    let mut in_range = 0;
    for [first, second] in sample.values(column).filter_map(cell::pair) {
        let is_latitude = first.value.abs() <= 90.0 && second.value.abs() <= 360.0;
        let is_better_swapped = first.value < ANTARCTIC_LATITUDE && second.value.abs() <= 90.0;
        pairs += 1;
        in_range += usize::from(is_latitude && !is_better_swapped);
    }
    2 * in_range > pairs
}
