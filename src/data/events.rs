//! Events, which keep their columns: place, weight, source row, and any label, time or magnitude.

use super::time::{Period, Precision};
use crate::space::{Point, Points};

/// The events of a file. Every column has one entry for each event, in the order of the file.
#[derive(Debug, Clone)]
pub struct Events {
    pub(super) points: Points,
    pub(super) rows: Vec<u32>,
    pub(super) labels: Option<Vec<String>>,
    pub(super) times: Option<Vec<f64>>,
    /// The smallest unit that each time states. It is there if the times are.
    pub(super) precisions: Option<Vec<Precision>>,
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
    /// record or row. Both count from 1. The points of one multipoint share a number. With
    /// several files, the numbers run on from the last row of the file before.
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
            labels: self.labels().map(|labels| pick(labels, rows)),
            times: self.times().map(|times| pick(times, rows)),
            precisions: self
                .precisions
                .as_ref()
                .map(|precisions| pick(precisions, rows)),
            magnitudes: self.magnitudes().map(|magnitudes| pick(magnitudes, rows)),
        }
    }

    pub(crate) fn into_points(self) -> Points {
        self.points
    }

    /// Each event's time, as the stretch that it stands for. There are none without times.
    pub(super) fn periods(&self) -> impl Iterator<Item = Period> {
        let starts = self.times.iter().flatten();
        let precisions = self.precisions.iter().flatten();
        starts
            .zip(precisions)
            .map(|(&start, &precision)| Period { start, precision })
    }

    /// Adds the events of another file, which has the same columns.
    pub(super) fn append(&mut self, other: Self) {
        for (point, weight) in other.points.iter() {
            self.points.push(point, weight);
        }
        self.rows.extend(other.rows);
        append_column(&mut self.labels, other.labels);
        append_column(&mut self.times, other.times);
        append_column(&mut self.precisions, other.precisions);
        append_column(&mut self.magnitudes, other.magnitudes);
    }

    /// Moves each event to its new place, and drops those that have none. Returns their rows.
    pub(super) fn relocate(
        &mut self,
        new_place: impl Fn(Point) -> Option<Point> + Sync,
    ) -> Vec<u32> {
        // Points are finite, so NaN can mark those with no place, and no copy is needed.
        self.points
            .move_each(|point| new_place(point).unwrap_or([f64::NAN; 2]));
        self.drop_where(|point, _| point[0].is_nan())
    }

    /// Drops the events whose place and row pass a test, and returns their rows.
    pub(super) fn drop_where(&mut self, is_dropped: impl Fn(Point, u32) -> bool) -> Vec<u32> {
        let events = self.points.locations().iter().zip(&self.rows);
        let is_kept: Vec<bool> = events
            .map(|(&point, &row)| !is_dropped(point, row))
            .collect();
        let dropped_rows: Vec<u32> = (0..self.len())
            .filter(|&event| !is_kept[event])
            .map(|event| self.rows[event])
            .collect();
        if !dropped_rows.is_empty() {
            self.points.retain(&is_kept);
            retain(Some(&mut self.rows), &is_kept);
            retain(self.labels.as_mut(), &is_kept);
            retain(self.times.as_mut(), &is_kept);
            retain(self.precisions.as_mut(), &is_kept);
            retain(self.magnitudes.as_mut(), &is_kept);
        }
        dropped_rows
    }
}

fn retain<T>(column: Option<&mut Vec<T>>, is_kept: &[bool]) {
    let mut is_kept = is_kept.iter();
    if let Some(column) = column {
        column.retain(|_| is_kept.next() == Some(&true));
    }
}

fn append_column<T>(column: &mut Option<Vec<T>>, more: Option<Vec<T>>) {
    if let (Some(column), Some(more)) = (column, more) {
        column.extend(more);
    }
}

fn pick<T: Clone>(column: &[T], positions: &[usize]) -> Vec<T> {
    positions
        .iter()
        .map(|&position| column[position].clone())
        .collect()
}
