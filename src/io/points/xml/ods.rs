//! Measures the sheets of an OpenDocument workbook. A few bytes can repeat a cell millions of
//! times, and the decoder allocates every cell of the rectangle round those that have values.

use super::reader::{Element, Reader};
use crate::error::Result;
use crate::io::row_source::Input;

/// The number of cells in all the sheets' rectangles, given the workbook's `content.xml`.
pub(in crate::io::points) fn count_cells(content: Input) -> Result<u64> {
    let mut counter = Counter::default();
    counter.read_children(&mut Reader::new(content))?;
    Ok(counter.total)
}

#[derive(Default)]
struct Counter {
    total: u64,
    /// The rows of the open sheet so far.
    rows: u64,
    /// Its rows and columns up to the last that has a value.
    height: u64,
    width: u64,
}

fn repeats(element: &Element, attribute: &str) -> u64 {
    let count = element
        .attribute(attribute)
        .and_then(|text| text.parse().ok());
    count.unwrap_or(1)
}

impl Counter {
    fn read_children(&mut self, reader: &mut Reader) -> Result<()> {
        while let Some(child) = reader.next_child()? {
            if child.name == "table-row" {
                self.add_row(&reader.complete(child)?);
                continue;
            }
            self.read_children(reader)?;
            if child.name == "table" {
                *self = Self {
                    total: self
                        .total
                        .saturating_add(self.height.saturating_mul(self.width)),
                    ..Self::default()
                };
            }
        }
        Ok(())
    }

    fn add_row(&mut self, row: &Element) {
        self.rows = self
            .rows
            .saturating_add(repeats(row, "number-rows-repeated"));
        let mut columns: u64 = 0;
        for cell in &row.children {
            columns = columns.saturating_add(repeats(cell, "number-columns-repeated"));
            let mut marks = ["value-type", "value", "formula"].iter();
            if marks.any(|name| cell.attribute(name).is_some()) {
                self.width = self.width.max(columns);
                self.height = self.rows;
            }
        }
    }
}
