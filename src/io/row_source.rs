//! What every format of points has in common: it is a source of rows.
//!
//! A source reports what its file holds and gives no meaning to it. Its user looks at the
//! [`Layout`], finds the columns that it wants, and is then shown one row at a time. The source
//! runs the loop and lends each row, so it can stream, reuse its buffers, and leave alone the
//! columns that nobody asked for.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Cursor, Read, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::file;
use super::geometry::{Geometry, Rings};
use super::sample::{Clues, Sample};
use super::stored::Stored;
use super::text::excerpt;
use super::unpacking::Allowance;
use crate::error::{Error, Result, require};
use crate::space::{Crs, Point};

/// How many bytes a format is recognised from. They hold any signature, and the first sign of a
/// JSON text after a byte-order mark and some blank space.
const SIGNATURE_BYTES: u64 = 1024;
/// The bytes that are read at once, which is enough to make the cost of the calls negligible.
const BUFFER_BYTES: usize = 1 << 18;

/// Opens the file that has the same name as an input but the given ending, if there is one.
pub(super) type Companions = Rc<dyn Fn(&str) -> Result<Option<Stored>>>;

/// A file of points that has been opened, but whose format is not yet known.
pub(crate) struct Input {
    /// The file's name, by which a format finds the files that belong with it.
    pub path: PathBuf,
    /// A copy of the first bytes.
    pub signature: Vec<u8>,
    /// All the bytes, the first ones included.
    pub stream: Box<dyn BufRead>,
    /// The same bytes, if they can be read in any order without a copy.
    pub(super) stored: Option<Stored>,
    pub(super) companions: Companions,
    /// What may still be unpacked, if the bytes come out of an archive.
    pub(super) allowance: Option<Allowance>,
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
            stored: None,
            companions: Rc::new(|_| Ok(None)),
            allowance: None,
        })
    }

    /// Opens a file on the disk, or a named pipe.
    pub(super) fn open(path: &Path) -> Result<Self> {
        let mut input = if path.is_file() {
            let stored = Stored::open(path)?;
            let mut input = Self::new(path, stored.reader_at(0))?;
            input.stored = Some(stored);
            input
        } else {
            Self::new(path, file::open(path)?)?
        };
        let path = path.to_owned();
        input.companions = Rc::new(move |ending| Stored::beside(&path, ending));
        Ok(input)
    }

    /// The bytes, for a format that is not read from start to end.
    pub(super) fn store(&mut self) -> Result<Stored> {
        match &self.stored {
            Some(stored) => Ok(stored.clone()),
            None => Stored::copy_of(&mut self.stream),
        }
    }

    /// The first signs of a text. Skipping the other bytes passes over blank space, a byte-order
    /// mark, and the zeros of UTF-16.
    pub(super) fn first_signs(&self) -> impl Iterator<Item = u8> {
        self.signature.iter().copied().filter(u8::is_ascii_graphic)
    }
}

/// What a file is opened for.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    /// What a table of points looks like, or `None` if polygons are sought.
    pub clues: Option<&'a Clues>,
    /// The sheet, layer or member that the user named.
    pub layer: Option<&'a str>,
}

impl<'a> Search<'a> {
    pub fn wants_polygons(&self) -> bool {
        self.clues.is_none()
    }

    /// The clues for reading a table. Fails if polygons are sought, since a table has none.
    pub fn table_clues(&self) -> Result<&'a Clues> {
        self.clues.ok_or_else(no_polygon)
    }

    /// Fails if a layer is named, for a file that has none.
    pub fn require_no_layer(&self) -> Result<()> {
        match self.layer {
            None => Ok(()),
            Some(name) => Err(self.advise(Error::input(format!(
                "the file has no sheets or layers, so none called `{}`; leave out `{}`",
                excerpt(name),
                self.layer_option()[0]
            )))),
        }
    }

    /// Lists the option that names a layer as an error's remedy.
    pub fn advise(&self, error: Error) -> Error {
        error.advising(self.layer_option())
    }

    fn layer_option(&self) -> &'static [&'static str] {
        if self.wants_polygons() {
            &["window_layer"]
        } else {
            &["layer"]
        }
    }
}

/// How likely a sheet, a layer or a member of an archive is to hold what is sought.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Prospect {
    Unlikely,
    Possible,
    Likely,
}

/// The part of a file that was read, where it has several and the user named none.
#[derive(Clone, Debug)]
pub(crate) struct ChosenLayer {
    /// What the format calls its parts, such as "sheet".
    pub noun: &'static str,
    pub name: String,
    /// The other parts that may hold what is sought.
    pub others: Vec<String>,
}

/// A format of points: how it is recognised, and its reader.
pub(super) struct Format {
    pub recognises: fn(&Input) -> bool,
    pub open: fn(Input, Search) -> Result<Box<dyn RowSource>>,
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

    /// The part of the file that the rows come from, if that was a guess.
    fn layer(&self) -> Option<&ChosenLayer> {
        None
    }

    /// Whether the rows' geometries are of the kind that is sought, as far as is known yet.
    fn has_sought_geometries(&self) -> bool {
        false
    }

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

    /// The polygons of the row's geometry. Fails if the geometry is malformed.
    fn polygons(&self) -> Result<&[Rings]> {
        Ok(&[])
    }
}

/// A row made of a geometry, which is empty in a table, and a function that gives its cells.
pub(super) struct LentRow<'a> {
    pub noun: &'static str,
    pub number: u64,
    pub geometry: &'a Geometry,
    pub cell: &'a dyn Fn(usize) -> Cell<'a>,
}

impl Row for LentRow<'_> {
    fn number(&self) -> u64 {
        self.number
    }

    fn check(&self) -> Result<()> {
        require!(
            self.polygons()?.is_empty() && !self.geometry.has_lines,
            "{} {} is a line or a polygon; give points, and polygons as the window",
            self.noun,
            self.number
        );
        Ok(())
    }

    fn cell(&self, column: usize) -> Cell<'_> {
        (self.cell)(column)
    }

    /// A row with no geometry has one missing point, so that it is counted.
    fn points(&self) -> &[Option<Point>] {
        match &self.geometry.points[..] {
            [] => &[None],
            points => points,
        }
    }

    fn polygons(&self) -> Result<&[Rings]> {
        match &self.geometry.fault {
            None => Ok(&self.geometry.polygons),
            Some(fault) => {
                Err(Error::input(fault).context(format_args!("{} {}", self.noun, self.number)))
            }
        }
    }
}

/// A value as its format stores it. A missing one is empty text.
pub(crate) enum Cell<'a> {
    Text(Cow<'a, str>),
    Number(f64),
}

impl Cell<'_> {
    pub(super) const MISSING: Self = Self::Text(Cow::Borrowed(""));

    /// A float of 32 bits as the number that it prints as, so that 2.7 does not become 2.70000005.
    pub(super) fn single(value: f32) -> Self {
        let mut digits = Cursor::new([0; 32]);
        write!(digits, "{value:e}").ok();
        let text = std::str::from_utf8(&digits.get_ref()[..digits.position() as usize]);
        Self::Number(text.unwrap_or_default().parse().unwrap_or(value.into()))
    }

    /// A whole number, which stays text if a float would lose some of its digits.
    pub(super) fn integer(value: i128) -> Self {
        if value.unsigned_abs() < 1 << f64::MANTISSA_DIGITS {
            Self::Number(value as f64)
        } else {
            Self::Text(Cow::Owned(value.to_string()))
        }
    }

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

/// The fault of a file that breaks its format's rules. `format` is a subject, as "the XML" is.
pub(super) fn damaged(format: &str, cause: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "{format} is damaged or incomplete ({cause}); download or export it again"
    ))
}

pub(super) fn no_polygon() -> Error {
    Error::input("the file holds no polygon; give one with a Polygon or a MultiPolygon")
}

/// The position of the column with this very name, or else of the only one with this name in
/// another case. `noun` is the format's word for a column.
pub(super) fn find_name(noun: &str, name: &str, names: &[String]) -> Result<usize> {
    if let Some(column) = names.iter().position(|other| other == name) {
        return Ok(column);
    }
    let lower = name.to_lowercase();
    let mut alike = (0..names.len()).filter(|&column| names[column].to_lowercase() == lower);
    match (alike.next(), alike.next()) {
        (Some(column), None) => Ok(column),
        _ => {
            let known: Vec<String> = names.iter().map(|name| excerpt(name)).collect();
            Err(Error::unknown(noun, name, &known))
        }
    }
}

/// The rows of a sample, which are enough to see what each column holds.
pub(super) const SAMPLE_ROWS: usize = 300;

/// The start of a table whose format says what its columns are called.
pub(super) fn named_sample(names: &[String], rows: Vec<Vec<String>>, clues: &Clues) -> Sample {
    Sample {
        width: names.len(),
        names: Some(names.to_vec()),
        delimiter: None,
        rows,
        is_missing: clues.is_missing,
    }
}
