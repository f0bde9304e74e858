//! Opens a file of points, in any of the known formats, as a source of rows.

mod archive;
mod array;
mod columns;
mod delimited;
mod dialect;
mod foreign;
mod geopackage;
mod header;
mod json;
mod layers;
mod parquet;
mod spool;
mod workbook;
mod xml;
mod zip;

use std::path::Path;

pub use columns::{Column, Columns};

use super::row_source::{Format, Input, RowSource, Search};
use super::sample::Clues;
use super::{extension, is_listed, shapefile};
use crate::error::{Result, require};

/// The formats that have a signature. The first to recognise a file reads it, and a file that none
/// recognises is taken for delimited text.
const FORMATS: &[Format] = &[
    archive::GZIP,
    archive::ZIP, // Also xlsx, ods and KMZ
    array::FORMAT,
    geopackage::FORMAT,
    parquet::FORMAT,
    shapefile::FORMAT,
    workbook::XLS,
    foreign::FORMAT, // Those that are only named
    json::FORMAT,
    xml::FORMAT,
];

/// Whether a path stands for standard input.
pub(crate) fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// Opens a file, or standard input. The caller adds the file's name to an error.
pub(crate) fn open(path: &Path, clues: &Clues) -> Result<Box<dyn RowSource>> {
    require!(
        !is_listed(&extension(path), "cpg dbf prj shx"),
        "this is a part of a shapefile; give its .shp file"
    );
    let input = if is_standard_input(path) {
        Input::new(path, std::io::stdin())?
    } else {
        Input::open(path)?
    };
    let search = Search {
        clues: Some(clues),
        layer: clues.layer.as_deref(),
    };
    open_input(input, search)
}

/// Opens a stream. Its format follows from its first bytes, since files are often misnamed and a
/// pipe has no name.
pub(super) fn open_input(input: Input, search: Search) -> Result<Box<dyn RowSource>> {
    if let Some(format) = FORMATS.iter().find(|format| (format.recognises)(&input)) {
        return (format.open)(input, search);
    }
    search.require_no_layer()?;
    delimited::open(input, search.table_clues()?)
}
