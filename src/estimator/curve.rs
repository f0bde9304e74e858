//! A small table of numbers that a method reports beside its density, and how to chart it.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};
use crate::space::Point;

/// A table of numbers with named columns. A chart shows each further column against the first.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    columns: Vec<String>,
    /// Row after row.
    values: Vec<f64>,
    /// The method's own chart, in place of the usual one.
    drawing: Option<Drawing>,
}

impl Curve {
    /// A table with at least two columns.
    pub fn new<const N: usize>(
        columns: [&str; N],
        rows: impl IntoIterator<Item = [f64; N]>,
    ) -> Self {
        const { assert!(N >= 2, "a curve needs at least two columns") };
        Self {
            columns: columns.map(str::to_owned).into(),
            values: rows.into_iter().flatten().collect(),
            drawing: None,
        }
    }

    /// A table whose width is not known in advance. Fails unless every row fills the columns.
    pub(super) fn from_rows(columns: Vec<String>, rows: &[Vec<f64>]) -> Result<Self> {
        require!(columns.len() >= 2, "a curve needs at least two `columns`");
        require!(
            rows.iter().all(|row| row.len() == columns.len()),
            "the curve has {} columns; give that many numbers in each of its `rows`",
            columns.len()
        );
        Ok(Self {
            columns,
            values: rows.concat(),
            drawing: None,
        })
    }

    pub(super) fn drawn_as(mut self, drawing: Drawing) -> Self {
        self.drawing = Some(drawing);
        self
    }

    /// The names of the columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Each row, with one number for each column.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.values.chunks_exact(self.columns.len())
    }

    /// The rows as arrays, or `None` if the table has not `N` columns.
    pub(super) fn rows_of<const N: usize>(&self) -> Option<&[[f64; N]]> {
        (self.columns.len() == N).then(|| self.values.as_chunks().0)
    }

    /// The method's own chart, or else a line for each column but the first.
    pub(crate) fn drawing(&self) -> Drawing {
        if let Some(drawing) = &self.drawing {
            return drawing.clone();
        }
        let mut lines = Vec::new();
        for (column, name) in self.columns.iter().enumerate().skip(1) {
            lines.push(DrawnLine {
                name: name.clone(),
                series: column - 1,
                style: LineStyle::Marked,
                points: self.rows().map(|row| [row[0], row[column]]).collect(),
            });
        }
        Drawing {
            x_label: self.columns[0].clone(),
            y_label: self.columns[1..].join(", "),
            is_unit_square: false,
            lines,
        }
    }
}

/// What a chart holds. The report lays it out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Drawing {
    pub x_label: String,
    pub y_label: String,
    /// Whether both axes run from 0 to 1, at one scale.
    pub is_unit_square: bool,
    pub lines: Vec<DrawnLine>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct DrawnLine {
    /// Lines with one name share an entry in the legend.
    pub name: String,
    /// Lines of one series share a colour and a marker.
    pub series: usize,
    pub style: LineStyle,
    pub points: Vec<Point>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum LineStyle {
    /// A line with a marker at each point.
    Marked,
    Plain,
    /// Markers with no line.
    Dots,
    /// A grey, dashed line that helps to read the others.
    Guide,
}
