//! Events, which keep their columns: place, weight, source row, and any label, time or magnitude.

use crate::space::{Point, Points};

/// The events of a file. Every column has one entry for each event, in the order of the file.
#[derive(Debug, Clone)]
pub struct Events {
    pub(super) points: Points,
    pub(super) rows: Vec<u32>,
    /// What `rows` counts, such as "line" or "feature".
    pub(super) row_noun: &'static str,
    pub(super) labels: Option<Vec<String>>,
    pub(super) times: Option<Vec<f64>>,
    pub(super) magnitudes: Option<Vec<f64>>,
}

impl Events {
    /// The events' places, in the grid's coordinate system, and their weights.
    pub fn points(&self) -> &Points {
        &self.points
    }

    /// The number of events, whatever their weights.
    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Whether there are no events.
    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// Each event's line in its file or, in a file without lines, the number of its feature,
    /// record or row. Both count from 1. The points of one multipoint share a number.
    pub fn rows(&self) -> &[u32] {
        &self.rows
    }

    /// Each event's label, if a column of labels was asked for.
    pub fn labels(&self) -> Option<&[String]> {
        self.labels.as_deref()
    }

    /// Each event's time in seconds since the start of 1970, or NaN where it is missing, if a
    /// column of times was asked for. A time that names no zone is taken to be in UTC.
    pub fn times(&self) -> Option<&[f64]> {
        self.times.as_deref()
    }

    /// Each event's magnitude, or NaN where it is missing, if a column of them was asked for.
    pub fn magnitudes(&self) -> Option<&[f64]> {
        self.magnitudes.as_deref()
    }

    /// The events at these positions, in the order given, with all their columns. Positions count
    /// these events from 0; they are not the numbers in [`Self::rows`].
    ///
    /// # Panics
    ///
    /// If a position is not below [`Self::len`].
    #[must_use]
    pub fn select(&self, rows: &[usize]) -> Self {
        let weighted: Vec<_> = self.points.iter().collect();
        Self {
            points: Points::gather(rows.iter().map(|&row| weighted[row])),
            rows: pick(&self.rows, rows),
            row_noun: self.row_noun,
            labels: self.labels().map(|labels| pick(labels, rows)),
            times: self.times().map(|times| pick(times, rows)),
            magnitudes: self.magnitudes().map(|magnitudes| pick(magnitudes, rows)),
        }
    }

    pub(crate) fn into_points(self) -> Points {
        self.points
    }

    /// Where a user finds the event at a position, such as "line 7".
    pub(super) fn name_row(&self, position: usize) -> String {
        format!("{} {}", self.row_noun, self.rows[position])
    }

    /// Moves each event to its new place, and drops those that have none. Returns their rows.
    pub(super) fn relocate(&mut self, places: &[Option<Point>]) -> Vec<u32> {
        let dropped_rows = (0..self.len())
            .filter(|&event| places[event].is_none())
            .map(|event| self.rows[event])
            .collect();
        let moved = self.points.iter().zip(places);
        self.points =
            Points::gather(moved.filter_map(|((_, weight), &place)| Some((place?, weight))));
        retain_placed(&mut self.rows, places);
        if let Some(labels) = &mut self.labels {
            retain_placed(labels, places);
        }
        for numbers in [&mut self.times, &mut self.magnitudes]
            .into_iter()
            .flatten()
        {
            retain_placed(numbers, places);
        }
        dropped_rows
    }
}

/// Keeps a column's entries for the events that have a place.
pub(super) fn retain_placed<T>(column: &mut Vec<T>, places: &[Option<Point>]) {
    let mut places = places.iter();
    column.retain(|_| places.next().is_some_and(Option::is_some));
}

fn pick<T: Clone>(column: &[T], positions: &[usize]) -> Vec<T> {
    positions
        .iter()
        .map(|&position| column[position].clone())
        .collect()
}
