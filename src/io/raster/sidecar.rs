//! Finds the files that lie beside a raster. Like GDAL, it ignores the case of their names.

use std::fs;
use std::path::{Path, PathBuf};

/// The file that has another ending, as `map.tfw` has for `map.tif`.
pub(super) fn with_ending(raster: &Path, ending: &str) -> Option<PathBuf> {
    in_any_case(raster.with_extension(ending))
}

/// The file that has a further ending, as `map.tif.msk` has for `map.tif`.
pub(super) fn with_added_ending(raster: &Path, ending: &str) -> Option<PathBuf> {
    in_any_case(raster.with_added_extension(ending))
}

fn in_any_case(path: PathBuf) -> Option<PathBuf> {
    if path.is_file() {
        return Some(path);
    }
    let name = path.file_name()?;
    // The dot stands for the current folder if the path has none.
    let entries = fs::read_dir(path.with_file_name(".")).ok()?.flatten();
    entries
        .map(|entry| entry.file_name())
        .filter(|other| other.eq_ignore_ascii_case(name))
        .map(|other| path.with_file_name(other))
        .filter(|other| other.is_file())
        .min()
}
