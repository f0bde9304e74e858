//! The usable rows of a file, on their way to becoming events.

use super::events::Events;
use crate::error::{Error, Warning};
use crate::space::{Crs, Point};

/// What a file shows about its coordinates.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Coordinates {
    /// The file names its system.
    Declared(Crs),
    /// The columns are called longitude and latitude.
    LonLat,
    /// They are degrees if they can be, as in GeoJSON.
    LikelyLonLat,
    /// They are written as angles, but nothing says which comes first.
    UnorderedDegrees,
    /// They are no degrees, since their names give a unit or a quantity.
    Measured,
    /// It is known only that x comes first.
    Plane,
    /// Nothing is known, not even which comes first.
    Unknown,
}

impl Coordinates {
    /// Whether the file gives no hint of a system.
    pub fn are_bare(&self) -> bool {
        matches!(self, Self::Measured | Self::Plane | Self::Unknown)
    }
}

/// Where a file's coordinates came from, and what is known of them.
pub(super) struct Provenance {
    pub coordinates: Coordinates,
    /// Where in the file they are, in words.
    pub origin: String,
    /// What the file calls x and y.
    pub axis_names: [String; 2],
    /// What was guessed in choosing them.
    pub guesses: Vec<Warning>,
}

impl Provenance {
    pub fn new(coordinates: Coordinates, origin: String) -> Self {
        Self {
            coordinates,
            origin,
            axis_names: ["x".to_owned(), "y".to_owned()],
            guesses: Vec::new(),
        }
    }
}

pub(super) struct Table {
    pub events: Events,
    pub provenance: Provenance,
    /// The rows whose dates cannot be read. That is a fault only in a row that is used, so it is
    /// raised last, when the others have gone.
    pub bad_dates: BadRows,
}

impl Table {
    pub fn locations(&self) -> &[Point] {
        self.events.points.locations()
    }
}

/// Rows that cannot be read, in ascending order, with the faults of the first ones.
#[derive(Default)]
pub(super) struct BadRows {
    pub rows: Vec<u32>,
    faults: Vec<(u32, Error)>,
}

impl BadRows {
    /// Only one fault is ever shown, but a filter may yet remove the first rows.
    const MOST_FAULTS: usize = 1000;

    pub fn push(&mut self, row: u32, fault: impl FnOnce() -> Error) {
        self.rows.push(row);
        if self.faults.len() < Self::MOST_FAULTS {
            self.faults.push((row, fault()));
        }
    }

    pub fn append(&mut self, other: Self) {
        self.rows.extend(other.rows);
        self.rows.sort_unstable();
        self.faults.extend(other.faults);
    }

    pub fn first_fault(&self) -> Option<&Error> {
        let first = self.rows.first()?;
        let (_, fault) = self.faults.iter().find(|(row, _)| row == first)?;
        Some(fault)
    }

    /// The error for the first row, if there is one. `name_row` says where the user finds a row.
    pub fn first_error(&self, name_row: impl Fn(u32) -> String) -> Option<Error> {
        let &first = self.rows.first()?;
        let fault = match self.first_fault() {
            Some(fault) => fault.clone(),
            None => Error::input(format!("{} cannot be read; correct it", name_row(first))),
        };
        Some(with_advice_to_skip(fault))
    }
}

/// Adds the remedy that all bad rows share, unless the fault has a better one in an option.
pub(super) fn with_advice_to_skip(fault: Error) -> Error {
    if !fault.options().is_empty() {
        return fault;
    }
    Error::input(format!(
        "{fault}. `skip_bad_rows` drops such rows, and counts them"
    ))
    .advising(&["skip_bad_rows"])
}
