//! Opens a file of points, in any of the known formats, as a source of rows.

mod array;
mod delimited;
mod dialect;
mod header;

use std::path::Path;

use super::row_source::{Format, Input, RowSource};
use super::sample::Clues;
use super::{extension, file, geojson, shapefile};
use crate::error::{Result, require};

/// The formats that have a signature. The first to recognise a file reads it, and a file that none
/// recognises is taken for delimited text.
const FORMATS: &[Format] = &[
    array::FORMAT,     // NumPy
    shapefile::FORMAT, // ESRI
    geojson::FORMAT,   // RFC 7946
];

/// Whether a path stands for standard input.
pub(crate) fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// Opens a file, or standard input. The caller adds the file's name to an error.
pub(crate) fn open(path: &Path, clues: &Clues) -> Result<Box<dyn RowSource>> {
    require!(
        !matches!(extension(path).as_str(), "dbf" | "shx" | "prj"),
        "this is a part of a shapefile; give its .shp file"
    );
    let input = if is_standard_input(path) {
        Input::new(path, std::io::stdin())?
    } else {
        Input::new(path, file::open(path)?)?
    };
    open_input(input, clues)
}

/// Opens a stream. Its format follows from its first bytes, since files are often misnamed and a
/// pipe has no name.
fn open_input(input: Input, clues: &Clues) -> Result<Box<dyn RowSource>> {
    match FORMATS.iter().find(|format| (format.recognises)(&input)) {
        Some(format) => (format.open)(input, clues),
        None => delimited::open(input, clues),
    }
}
