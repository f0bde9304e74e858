//! Rows that are set aside as they are parsed, and then read back.
//!
//! JSON and XML say what columns, layers and system they have only by their end, and a pipe cannot
//! be read twice. So their rows go to a scratch file, in a form that is quick to read again.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{BufReader, BufWriter, Read, Write};
use std::ops::Range;

use tempfile::SpooledTempFile;

use crate::error::{Result, require};
use crate::io::geometry::Geometry;
use crate::io::row_source::{
    Cell, ChosenLayer, Features, Layout, LentRow, RowSource, SAMPLE_ROWS, Search, Selection,
    Visitor, find_name, named_sample,
};
use crate::io::sample::Sample;
use crate::io::stored::{self, Stored, no_scratch_space};
use crate::space::{Crs, Point};

/// More names than this are data that serve as keys, and not columns.
const MAX_COLUMNS: usize = 10_000;
const BUFFER_BYTES: usize = 1 << 16;

/// What messages call a format and its parts.
pub(super) struct Wording {
    pub row: &'static str,
    pub column: &'static str,
    /// The format as the subject of a sentence.
    pub format: &'static str,
    pub origin: &'static str,
}

/// Rows that are being written.
pub(super) struct Spool {
    file: BufWriter<SpooledTempFile>,
    length: u64,
    names: Vec<String>,
    columns: HashMap<String, usize>,
    /// The column after the last that was set, which is most often the next to be.
    next_column: usize,
    /// The cells of the current row: the column, whether it is a number, and the text of each.
    cells: Vec<u8>,
    encoded: Vec<u8>,
    wants_polygons: bool,
    pub row_count: u64,
    pub has_geometries: bool,
    pub has_sought_geometries: bool,
}

/// Appends a number in seven bits to a byte, so that a small one takes one byte.
fn put_count(bytes: &mut Vec<u8>, mut count: usize) {
    while count >= 0x80 {
        bytes.push(count as u8 | 0x80);
        count >>= 7;
    }
    bytes.push(count as u8);
}

fn put_text(bytes: &mut Vec<u8>, text: &str) {
    put_count(bytes, text.len());
    bytes.extend_from_slice(text.as_bytes());
}

fn put_points(bytes: &mut Vec<u8>, points: impl ExactSizeIterator<Item = Point>) {
    put_count(bytes, points.len());
    for coordinate in points.flatten() {
        bytes.extend_from_slice(&coordinate.to_le_bytes());
    }
}

impl Spool {
    pub fn new(search: Search) -> Self {
        Self {
            file: BufWriter::new(stored::scratch()),
            length: 0,
            names: Vec::new(),
            columns: HashMap::new(),
            next_column: 0,
            cells: Vec::new(),
            encoded: Vec::new(),
            wants_polygons: search.wants_polygons(),
            row_count: 0,
            has_geometries: false,
            has_sought_geometries: false,
        }
    }

    fn column(&mut self, name: &str) -> Result<usize> {
        if self
            .names
            .get(self.next_column)
            .is_some_and(|next| next == name)
        {
            return Ok(self.next_column);
        }
        if let Some(&column) = self.columns.get(name) {
            return Ok(column);
        }
        require!(
            self.names.len() < MAX_COLUMNS,
            "the records are past the limit of {MAX_COLUMNS} different keys; give one record for \
             each point, with the same keys in all"
        );
        self.columns.insert(name.to_owned(), self.names.len());
        self.names.push(name.to_owned());
        Ok(self.names.len() - 1)
    }

    /// Sets a cell of the current row, in place of any earlier one of that name.
    pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
        self.set_cell(name, text.trim(), false)
    }

    /// Sets a cell whose decimal point is sure to be one, whatever the other cells look like.
    pub fn set_number(&mut self, name: &str, text: &str) -> Result<()> {
        self.set_cell(name, text, true)
    }

    fn set_cell(&mut self, name: &str, text: &str, is_number: bool) -> Result<()> {
        if self.wants_polygons {
            return Ok(());
        }
        let column = self.column(name)?;
        self.next_column = column + 1;
        put_count(&mut self.cells, column);
        put_count(&mut self.cells, is_number.into());
        put_text(&mut self.cells, text);
        Ok(())
    }

    /// Ends the current row. `group` is the index of the layer that it belongs to.
    pub fn end_row(&mut self, number: u64, group: usize, geometry: &Geometry) -> Result<()> {
        let row = &mut self.encoded;
        row.clear();
        put_count(row, number as usize);
        put_count(row, group);
        put_count(row, geometry.has_lines.into());
        put_text(row, geometry.fault.as_deref().unwrap_or_default());
        let points = geometry.points.iter();
        put_points(row, points.map(|point| point.unwrap_or([f64::NAN; 2])));
        put_count(row, geometry.polygons.len());
        for rings in &geometry.polygons {
            put_count(row, rings.len());
            for ring in rings {
                put_points(row, ring.iter().copied());
            }
        }
        row.append(&mut self.cells);

        let length = (row.len() as u64).to_le_bytes();
        self.length += (length.len() + row.len()) as u64;
        stored::require_copy_within_limit(self.length)?;
        self.file.write_all(&length).map_err(no_scratch_space)?;
        self.file.write_all(row).map_err(no_scratch_space)?;
        self.next_column = 0;
        self.row_count += 1;
        self.has_geometries |= !geometry.is_empty();
        self.has_sought_geometries |= geometry.is_sought(self.wants_polygons);
        Ok(())
    }

    /// The rows as features in degrees, unless their `crs` is then set.
    pub fn finish(self, wording: &'static Wording) -> Result<SpooledRows> {
        let file = self.file.into_inner();
        let file = file.map_err(|error| no_scratch_space(error.into_error()))?;
        Ok(SpooledRows {
            stored: Stored::from_scratch(file, self.length),
            names: self.names,
            row_count: self.row_count,
            has_sought_geometries: self.has_sought_geometries,
            wording,
            sample: None,
            crs: None,
            groups: None,
            guess: None,
        })
    }
}

/// Reads a row's bytes, which this module wrote and so can trust.
struct Decoder<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl Decoder<'_> {
    fn count(&mut self) -> usize {
        let mut count = 0;
        for shift in (0..).step_by(7) {
            let byte = self.bytes[self.position];
            self.position += 1;
            count |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
        }
        count
    }

    /// The place of the next text.
    fn text(&mut self) -> Range<usize> {
        let length = self.count();
        self.position += length;
        self.position - length..self.position
    }

    fn points(&mut self) -> impl Iterator<Item = Point> {
        let length = self.count() * size_of::<Point>();
        self.position += length;
        let (numbers, _) = self.bytes[self.position - length..self.position].as_chunks();
        let (pairs, _) = numbers.as_chunks();
        pairs.iter().map(|pair| pair.map(f64::from_le_bytes))
    }

    fn geometry(&mut self, geometry: &mut Geometry) {
        geometry.clear();
        geometry.has_lines = self.count() == 1;
        let fault = &self.bytes[self.text()];
        geometry.fault = (!fault.is_empty()).then(|| String::from_utf8_lossy(fault).into_owned());
        let points = self
            .points()
            .map(|point| (!point[0].is_nan()).then_some(point));
        geometry.points.extend(points);
        for _ in 0..self.count() {
            let rings = (0..self.count()).map(|_| self.points().collect());
            geometry.polygons.push(rings.collect());
        }
    }
}

/// Where a cell's text is in its row's bytes.
#[derive(Clone, Default)]
struct CellPlace {
    text: Range<usize>,
    is_number: bool,
}

/// Rows that have all been written.
pub(super) struct SpooledRows {
    stored: Stored,
    names: Vec<String>,
    row_count: u64,
    has_sought_geometries: bool,
    wording: &'static Wording,
    /// The first rows, if they are those of a table and have no geometries.
    sample: Option<Sample>,
    pub crs: Option<Crs>,
    /// Whether each layer is read, unless all are.
    pub groups: Option<Vec<bool>>,
    pub guess: Option<ChosenLayer>,
}

impl SpooledRows {
    /// Presents the rows as a table, among whose columns the coordinates are to be found.
    pub fn into_table(mut self, search: Search) -> Result<Self> {
        let Some(clues) = search.clues.filter(|_| !self.names.is_empty()) else {
            return Ok(self);
        };
        let mut rows = Vec::new();
        self.visit_first(SAMPLE_ROWS as u64, &mut |row| {
            let columns = 0..self.names.len();
            rows.push(columns.map(|column| row.cell(column).into_text()).collect());
            Ok(())
        })?;
        let mut sample = named_sample(&self.names, rows, clues);
        // Rows that are arrays have only their columns' numbers for names.
        if self
            .names
            .iter()
            .zip(1..)
            .all(|(name, number): (_, u32)| *name == number.to_string())
        {
            sample.names = None;
        }
        self.sample = Some(sample);
        Ok(self)
    }

    fn visit_first(&self, count: u64, visit: &mut Visitor) -> Result<()> {
        let mut reader = BufReader::with_capacity(BUFFER_BYTES, self.stored.reader_at(0));
        let mut bytes = Vec::new();
        let mut geometry = Geometry::default();
        let mut places = vec![CellPlace::default(); self.names.len()];
        for _ in 0..count.min(self.row_count) {
            let mut length = [0; size_of::<u64>()];
            reader.read_exact(&mut length).map_err(no_scratch_space)?;
            bytes.resize(u64::from_le_bytes(length) as usize, 0);
            reader.read_exact(&mut bytes).map_err(no_scratch_space)?;

            let mut decoder = Decoder {
                bytes: &bytes,
                position: 0,
            };
            let number = decoder.count() as u64;
            let group = decoder.count();
            if self.groups.as_ref().is_some_and(|groups| !groups[group]) {
                continue;
            }
            decoder.geometry(&mut geometry);
            places.fill(CellPlace::default());
            while decoder.position < bytes.len() {
                let place = &mut places[decoder.count()];
                place.is_number = decoder.count() == 1;
                place.text = decoder.text();
            }
            visit(&LentRow {
                noun: self.wording.row,
                number,
                geometry: &geometry,
                cell: &|column| self.to_cell(&bytes, &places[column]),
            })?;
        }
        Ok(())
    }

    /// A feature's number stays text, which keeps its digits as a label.
    fn to_cell<'a>(&self, bytes: &'a [u8], place: &CellPlace) -> Cell<'a> {
        let text = std::str::from_utf8(&bytes[place.text.clone()]).unwrap_or_default();
        if place.is_number
            && self.sample.is_some()
            && let Ok(value) = text.parse()
        {
            return Cell::Number(value);
        }
        Cell::Text(Cow::Borrowed(text))
    }
}

impl RowSource for SpooledRows {
    fn row_noun(&self) -> &'static str {
        self.wording.row
    }

    fn layout(&self) -> Layout<'_> {
        match &self.sample {
            Some(sample) => Layout::Table(sample),
            None => Layout::Features(Features {
                format: self.wording.format,
                geometries: "geometries",
                origin: self.wording.origin,
                crs: self.crs.as_ref(),
                is_degrees_by_default: true,
            }),
        }
    }

    fn layer(&self) -> Option<&ChosenLayer> {
        self.guess.as_ref()
    }

    fn has_sought_geometries(&self) -> bool {
        self.has_sought_geometries
    }

    fn find_column(&mut self, name: &str) -> Result<usize> {
        match &self.sample {
            Some(sample) => sample.find_column(name),
            // With no rows, the fault is that there are no points.
            None if self.row_count == 0 => Ok(0),
            None => find_name(self.wording.column, name, &self.names),
        }
    }

    fn visit_rows(self: Box<Self>, _: &Selection, visit: &mut Visitor) -> Result<()> {
        self.visit_first(self.row_count, visit)
    }
}
