//! ESRI ASCII grids: a header of keys and numbers, then the values from the north-west, row by row.

use std::collections::BTreeMap;
use std::iter::Peekable;
use std::path::Path;

use ndarray::{Array2, Axis};

use super::auxiliary::Auxiliary;
use super::bands::NoData;
use super::placement::Placement;
use super::{Contents, require_size};
use crate::error::{Error, Result, require};
use crate::io::file::MEGABYTE;
use crate::io::text::{self, excerpt};
use crate::space::{Extent, Grid, Raster};

/// The largest file that is read: 32 bytes for each value of the largest grid.
const MAX_BYTES: u64 = 512 * MEGABYTE;
/// The value that stands for no data where the header names none, as the format lays down.
const DEFAULT_NO_DATA: f64 = -9999.0;
const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];

pub(super) fn read(path: &Path, _: &Auxiliary) -> Result<Contents> {
    let raster = decode(&text::read(path, MAX_BYTES)?)?;
    let extent = raster.grid().extent();
    let values = raster.into_values().insert_axis(Axis(2));
    Contents::in_memory(values, Some(Placement::north_up(extent)))
}

/// Reads the text of a grid. Line breaks mean no more than spaces do.
pub(super) fn decode(text: &str) -> Result<Raster> {
    let mut words = words(text).peekable();
    let header = Header::read(&mut words)?;
    let grid = header.grid()?;
    let no_data = NoData::new(header.get("nodata_value").unwrap_or(DEFAULT_NO_DATA));

    let promised = grid.cols() * grid.rows();
    let mut values = Vec::new();
    for word in words.by_ref().take(promised) {
        let value = word.number()?;
        if no_data.matches(value) {
            values.push(f64::NAN);
            continue;
        }
        require!(
            !value.is_infinite(),
            "line {}: `{}` is infinite; replace it by the header's `NODATA_value`",
            word.line,
            excerpt(word.text)
        );
        values.push(value);
    }
    let found = values.len() + words.count();
    require!(
        found == promised,
        "the header promises {} x {} values, but there are {found}; export it again",
        grid.cols(),
        grid.rows()
    );
    let values = Array2::from_shape_vec(grid.shape(), values).expect("the values were counted");
    Raster::new(grid.extent(), values)
}

/// A piece of text between spaces, with the number of its line.
struct Word<'a> {
    line: usize,
    text: &'a str,
}

fn words(text: &str) -> impl Iterator<Item = Word<'_>> {
    text.lines()
        .zip(1..)
        .flat_map(|(text, line)| text.split_whitespace().map(move |text| Word { line, text }))
}

impl Word<'_> {
    fn is_key(&self) -> bool {
        KEYS.contains(&self.text.to_lowercase().as_str())
    }

    /// Its value, which may have a decimal comma and may be NaN or infinite.
    fn number(&self) -> Result<f64> {
        let parsed = self
            .text
            .parse::<f64>()
            .or_else(|_| self.text.replace(',', ".").parse());
        parsed.map_err(|_| {
            Error::input(format!(
                "line {}: `{}` is neither a number nor a key of an ASCII grid; correct it",
                self.line,
                excerpt(self.text)
            ))
        })
    }
}

/// The header's numbers, by their keys in lower case.
struct Header(BTreeMap<String, f64>);

impl Header {
    /// Takes keys and their numbers, up to the first word that is no key.
    fn read<'a>(words: &mut Peekable<impl Iterator<Item = Word<'a>>>) -> Result<Self> {
        let mut numbers = BTreeMap::new();
        while let Some(key) = words.next_if(Word::is_key) {
            if let Some(value) = words.next() {
                numbers.insert(key.text.to_lowercase(), value.number()?);
            }
        }
        Ok(Self(numbers))
    }

    fn get(&self, key: &str) -> Option<f64> {
        self.0.get(key).copied()
    }

    fn required(&self, key: &str) -> Result<f64> {
        self.get(key)
            .ok_or_else(|| Error::input(format!("the header has no `{key}`; add it")))
    }

    /// A cell's length along one axis: under `key` if the cells are oblong, or else `cellsize`.
    fn cell_side(&self, key: &str) -> Result<f64> {
        match self.get(key) {
            Some(side) => Ok(side),
            None => self.required("cellsize"),
        }
    }

    /// The lower edge along the axis `x` or `y`. The header gives either the corner of the
    /// south-western cell or its centre.
    fn lower_edge(&self, axis: char, cell_side: f64) -> Result<f64> {
        match self.get(&format!("{axis}llcenter")) {
            Some(centre) => Ok(centre - cell_side / 2.0),
            None => self.required(&format!("{axis}llcorner")),
        }
    }

    fn grid(&self) -> Result<Grid> {
        let cols = self.required("ncols")?;
        let rows = self.required("nrows")?;
        require!(
            cols.fract() == 0.0 && rows.fract() == 0.0,
            "the header gives {cols} columns and {rows} rows; both must be whole"
        );
        let cell_width = self.cell_side("dx")?;
        let cell_height = self.cell_side("dy")?;
        let west = self.lower_edge('x', cell_width)?;
        let south = self.lower_edge('y', cell_height)?;
        let east = west + cols * cell_width;
        let north = south + rows * cell_height;
        let extent = Extent::new(west, south, east, north)?;
        require_size(rows as usize, cols as usize, 1)?;
        Grid::new(extent, cols as usize, rows as usize)
    }
}
