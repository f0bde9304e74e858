//! What every format of points has in common: it is a source of rows.
//!
//! A source reports what its file holds and gives no meaning to it. Its user looks at the
//! [`Layout`], finds the columns that it wants, and is then shown one row at a time. The source
//! runs the loop and lends each row, so it can stream, reuse its buffers, and leave alone the
//! columns that nobody asked for.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use super::file;
use super::sample::{Clues, Sample};
use crate::error::{Error, Result};
use crate::space::{Crs, Point};

/// How many bytes a format is recognised from. They hold any signature, and the first sign of a
/// JSON text after a byte-order mark and some blank space.
const SIGNATURE_BYTES: u64 = 64;
/// The bytes that are read at once, which is enough to make the cost of the calls negligible.
const BUFFER_BYTES: usize = 1 << 18;

/// A file of points that has been opened, but whose format is not yet known.
pub(crate) struct Input {
    /// The file's name, by which a format finds the files that belong with it.
    pub path: PathBuf,
    /// A copy of the first bytes.
    pub signature: Vec<u8>,
    /// All the bytes, the first ones included.
    pub stream: Box<dyn BufRead>,
}

impl Input {
    /// Takes any stream, such as a file, a pipe, bytes in memory or the output of a decompressor.
    pub fn new(path: &Path, mut stream: impl Read + 'static) -> Result<Self> {
        let mut signature = Vec::new();
        stream
            .by_ref()
            .take(SIGNATURE_BYTES)
            .read_to_end(&mut signature)
            .map_err(file::unreadable)?;
        let whole = Cursor::new(signature.clone()).chain(stream);
        Ok(Self {
            path: path.to_owned(),
            signature,
            stream: Box::new(BufReader::with_capacity(BUFFER_BYTES, whole)),
        })
    }
}

/// A format of points: how it is recognised, and its reader.
pub(super) struct Format {
    pub recognises: fn(&Input) -> bool,
    pub open: fn(Input, &Clues) -> Result<Box<dyn RowSource>>,
}

/// How a file's rows are arranged.
pub(crate) enum Layout<'a> {
    /// Columns of cells, any of which may hold the coordinates. The first rows are given.
    Table(&'a Sample),
    /// Columns of numbers, which have no names.
    Matrix,
    /// Each row has a geometry, and its columns are that geometry's properties.
    Features(Features<'a>),
}

/// What a file of features says about its geometries.
pub(crate) struct Features<'a> {
    /// The format as the subject of a sentence, such as "a shapefile".
    pub format: &'static str,
    /// The format's word for its geometries, such as "shapes".
    pub geometries: &'static str,
    /// Where the coordinates come from, such as "the shapes' points".
    pub origin: &'static str,
    /// The system that the file itself names.
    pub crs: Option<&'a Crs>,
    /// Whether the format's standard has degrees where no system is named.
    pub is_degrees_by_default: bool,
}

/// The columns that will be read from every row.
pub(crate) struct Selection {
    /// Those of x and y, which may be one and the same, unless the rows have geometries.
    pub coordinates: Option<[usize; 2]>,
    pub others: Vec<usize>,
}

/// What is called with each row.
pub(crate) type Visitor<'a> = dyn FnMut(&dyn Row) -> Result<()> + 'a;

/// The rows of one file.
pub(crate) trait RowSource {
    /// What the rows' numbers count, such as "line" or "feature".
    fn row_noun(&self) -> &'static str;

    fn layout(&self) -> Layout<'_>;

    /// The index at which rows have the column that a user calls `name`, by the format's own rules
    /// for names.
    fn find_column(&mut self, name: &str) -> Result<usize>;

    /// Calls `visit` with each row in turn, and stops at the first error.
    fn visit_rows(self: Box<Self>, selection: &Selection, visit: &mut Visitor) -> Result<()>;
}

/// One row, which lasts only for the call that it is passed to.
pub(crate) trait Row {
    /// Where a user finds the row, counted from 1.
    fn number(&self) -> u64;

    /// Fails if this row is malformed in a way that does not spoil the rows after it.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// The cell in a selected column, without any padding or quotes.
    fn cell(&self, column: usize) -> Cell<'_>;

    /// The cell as the file has it, for quoting in a message.
    fn as_written(&self, column: usize) -> String {
        self.cell(column).into_text()
    }

    /// The points of the row's geometry, with `None` for one that the file marks as missing.
    fn points(&self) -> &[Option<Point>] {
        &[]
    }
}

/// A value as its format stores it. A missing one is empty text.
pub(crate) enum Cell<'a> {
    Text(Cow<'a, str>),
    Number(f64),
}

impl Cell<'_> {
    pub fn as_text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => Cow::Borrowed(text),
            Self::Number(value) => Cow::Owned(value.to_string()),
        }
    }

    pub fn into_text(self) -> String {
        match self {
            Self::Text(text) => text.into_owned(),
            Self::Number(value) => value.to_string(),
        }
    }
}

/// The fault of a feature whose geometry is not made of points.
pub(super) fn not_points(row_noun: &str, number: u64) -> Error {
    Error::input(format!(
        "{row_noun} {number} is a line or a polygon; give points, and polygons as the window"
    ))
}
