//! The rows of a NumPy array.

use ndarray::{Array2, ArrayView1, Axis};

use crate::error::{Error, Result, require};
use crate::io::file::{self, MEGABYTE};
use crate::io::npy;
use crate::io::row_source::{
    Cell, Format, Input, Layout, Row, RowSource, Search, Selection, Visitor,
};
use crate::io::sample::numbered_column;

pub(super) const FORMAT: Format = Format { recognises, open };

/// The whole array is held in memory, so its size is limited.
const MAX_BYTES: u64 = 1024 * MEGABYTE;
/// A wider array is more likely to be a raster, or to have its points in columns.
const MAX_COLUMNS: usize = 64;

fn recognises(input: &Input) -> bool {
    input.signature.starts_with(b"\x93NUMPY")
}

fn open(input: Input, search: Search) -> Result<Box<dyn RowSource>> {
    search.require_no_layer()?;
    let values = npy::decode(&file::read_from(input.stream, 0, MAX_BYTES)?)?;
    let (rows, width, bands) = values.dim();
    require!(
        bands == 1 && (2..=MAX_COLUMNS).contains(&width),
        "the array's shape is ({rows}, {width}); give one row for each point, with x and y in it"
    );
    Ok(Box::new(ArraySource(values.remove_axis(Axis(2)))))
}

struct ArraySource(Array2<f64>);

impl RowSource for ArraySource {
    fn row_noun(&self) -> &'static str {
        "row"
    }

    fn layout(&self) -> Layout<'_> {
        Layout::Matrix
    }

    fn find_column(&mut self, name: &str) -> Result<usize> {
        let width = self.0.ncols();
        numbered_column(name, width).ok_or_else(|| {
            Error::input(format!(
                "an array has no column `{name}`; give a number from 1 to {width}"
            ))
        })
    }

    fn visit_rows(self: Box<Self>, _: &Selection, visit: &mut Visitor) -> Result<()> {
        for (number, values) in (1..).zip(self.0.rows()) {
            visit(&ArrayRow { number, values })?;
        }
        Ok(())
    }
}

struct ArrayRow<'a> {
    number: u64,
    values: ArrayView1<'a, f64>,
}

impl Row for ArrayRow<'_> {
    fn number(&self) -> u64 {
        self.number
    }

    fn cell(&self, column: usize) -> Cell<'_> {
        Cell::Number(self.values[column])
    }
}
