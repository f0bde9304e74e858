//! NumPy arrays as rasters. Image libraries put the bands last, and GIS libraries put them first.

use std::path::Path;

use ndarray::Array3;

use super::Contents;
use super::auxiliary::Auxiliary;
use crate::error::{Error, Result};
use crate::io::npy;

/// A first axis counts bands if it is no longer than this. A multispectral scene has about a dozen.
const MOST_LEADING_BANDS: usize = 32;
/// Where the shape leaves it open, a last axis no longer than this holds an image's channels.
const MOST_CHANNELS: usize = 4;

pub(super) fn read(path: &Path, _: &Auxiliary) -> Result<Contents> {
    Contents::in_memory(with_bands_last(npy::read_bands(path)?)?, None)
}

/// The axis of the bands is the one at either end that is clearly the shortest.
fn with_bands_last(values: Array3<f64>) -> Result<Array3<f64>> {
    let (first, middle, last) = values.dim();
    if last == 1 || (last < first && last < middle) {
        return Ok(values);
    }
    if first <= 1 || (first <= MOST_LEADING_BANDS && 2 * first <= middle.min(last)) {
        return Ok(values.permuted_axes([1, 2, 0]));
    }
    if last <= MOST_CHANNELS {
        return Ok(values);
    }
    Err(Error::input(format!(
        "the shape ({first}, {middle}, {last}) does not show whether the bands come first or last; \
         save each band as an array of rows and columns, in a file of its own"
    )))
}
