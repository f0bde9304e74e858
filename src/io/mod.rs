//! Reading and writing files, one format to a file.

pub(crate) mod builtin;
pub(crate) mod child;
mod dbf;
pub(crate) mod document;
pub(crate) mod file;
pub(crate) mod geojson;
mod geometry;
pub(crate) mod memory;
pub(crate) mod npy;
pub(crate) mod number;
pub(crate) mod points;
pub(crate) mod raster;
pub(crate) mod row_source;
pub(crate) mod rows;
pub(crate) mod sample;
mod shapefile;
mod shapes;
mod stored;
pub(crate) mod text;
mod transcode;
mod unpacking;
mod wkb;

use std::path::Path;

pub(crate) use shapes::Shapes;

use crate::error::{Error, Result};
use crate::space::{Crs, Extent};

/// The endings of the files that may hold shapes. Those that cannot be read are among them, so that
/// they are refused as what they are.
const VECTOR_ENDINGS: &str = "fgb geojson geojsonl geojsons geoparquet gml gpkg gpx json jsonl \
                              kml kmz ndjson parquet pq shp shz topojson zip";

fn extension(path: &Path) -> String {
    builtin::in_full(path)
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

/// The coordinate system in the `.prj` beside a file, if there is one.
pub(crate) fn read_projection(path: &Path) -> Result<Option<Crs>> {
    let Some(path) = ["prj", "PRJ"]
        .iter()
        .map(|ending| path.with_extension(ending))
        .find(|path| path.exists())
    else {
        return Ok(None);
    };
    text::read(&path, file::MEGABYTE)
        .and_then(|wkt| guarded(|| Crs::from_wkt(&wkt)))
        .map(Some)
        .map_err(|error| error.context(path.display()))
}

/// Whether a file's name says that it holds shapes, not a raster.
pub(crate) fn is_vector(path: &Path) -> bool {
    match extension(path).as_str() {
        "gz" => is_vector(&path.with_extension("")),
        ending => is_listed(ending, VECTOR_ENDINGS),
    }
}

/// Whether a word is one of those in a list that spaces part.
fn is_listed(word: &str, list: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// Runs another crate's decoder, which may panic on a damaged file.
fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(Error::input("the file is damaged; export it again")))
}

/// The systems to convert a file from and to, if both are known. A file that names none is taken to
/// be in degrees if it fits them.
fn conversion<'a>(own: Option<&Crs>, span: Extent, to: Option<&'a Crs>) -> Option<(Crs, &'a Crs)> {
    own.cloned()
        .or_else(|| span.could_be_degrees().then(Crs::lon_lat))
        .zip(to)
}
