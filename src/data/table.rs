//! The usable rows of a file, on their way to becoming events.

use super::events::{Events, retain_placed};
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
    /// It is known only that x comes first.
    Plane,
    /// Nothing is known, not even which comes first.
    Unknown,
}

impl Coordinates {
    /// Whether the file gives no hint of a system.
    pub fn are_bare(&self) -> bool {
        matches!(self, Self::Plane | Self::Unknown)
    }
}

/// Where a file's coordinates came from, and what is known of them.
pub(super) struct Provenance {
    pub coordinates: Coordinates,
    /// Where in the file they are, in words.
    pub origin: String,
    /// What the file calls x and y.
    pub axis_names: [String; 2],
}

impl Provenance {
    pub fn new(coordinates: Coordinates, origin: String) -> Self {
        Self {
            coordinates,
            origin,
            axis_names: ["x".to_owned(), "y".to_owned()],
        }
    }
}

pub(super) struct Table {
    /// The events, which have no times yet.
    pub events: Events,
    /// Each event's date as it is written. A date's format shows only in the whole column, so the
    /// dates are parsed last, when the rows that are not used have gone.
    pub dates: Option<Vec<String>>,
    /// The rows with a missing coordinate, or with a weight that is missing or 0.
    pub blank_rows: Vec<u32>,
    pub provenance: Provenance,
}

impl Table {
    pub fn locations(&self) -> &[Point] {
        self.events.points.locations()
    }

    /// The number of rows, whether used or blank.
    pub fn row_count(&self) -> usize {
        self.events.len() + self.blank_rows.len()
    }

    /// Moves each event to its new place, and drops those that have none. Returns their rows.
    pub fn relocate(&mut self, places: &[Option<Point>]) -> Vec<u32> {
        if let Some(dates) = &mut self.dates {
            retain_placed(dates, places);
        }
        self.events.relocate(places)
    }
}
