//! GeoTIFF: a TIFF image with tags that place it, and keys that name its coordinate system.
//!
//! The numbers here are those of the OGC GeoTIFF standard, and of GDAL's own tag.

mod decode;
mod encode;
mod keys;

use std::path::Path;

pub(super) use decode::decode;
pub(crate) use encode::encode;

use super::Image;
use crate::error::Result;
use crate::io::file::{self, MEGABYTE};

/// The largest file that is read: four times the most values that a raster may have, as doubles.
const MAX_BYTES: u64 = 2048 * MEGABYTE;

/// The tag in which GDAL keeps a band's description, unit, scale and offset, as XML.
pub(super) const GDAL_METADATA_TAG: u16 = 42112;

pub(super) fn read(path: &Path) -> Result<Image> {
    let bytes = file::read(path, MAX_BYTES)?;
    if path.with_added_extension("msk").exists() {
        return Err(decode::separate_mask());
    }
    decode(bytes)
}
