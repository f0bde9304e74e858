//! GeoTIFF: a TIFF image with tags that place it, and keys that name its coordinate system.
//!
//! The numbers here are those of the OGC GeoTIFF standard, and of GDAL's own tag.

mod decode;
mod encode;

use std::path::Path;

pub(super) use decode::decode;
pub(crate) use encode::encode;

use super::Image;
use crate::error::Result;
use crate::io::file::{self, MEGABYTE};

/// The largest file that is read: four times the most values that a raster may have, as doubles.
const MAX_BYTES: u64 = 2048 * MEGABYTE;

/// The key that says which kind of coordinate system the raster is in.
const MODEL_TYPE_KEY: u16 = 1024;
/// The key that says whether a pixel is an area or a point.
const RASTER_TYPE_KEY: u16 = 1025;
/// The key of a text that describes the file's system.
const CITATION_KEY: u16 = 1026;
/// The key of a geographic system's EPSG code.
const GEODETIC_CRS_KEY: u16 = 2048;
/// The key of a projected system's EPSG code.
const PROJECTED_CRS_KEY: u16 = 3072;
/// The key of a text that describes a projected system.
const PROJECTED_CITATION_KEY: u16 = 3073;

const MODEL_PROJECTED: u16 = 1;
const MODEL_GEOGRAPHIC: u16 = 2;
const PIXEL_IS_AREA: u16 = 1;
/// The value of a key that has no standard code. All EPSG codes are below it.
const USER_DEFINED: u16 = 32767;

/// What comes before well-known text in a citation, where GDAL and ArcGIS both look for it.
const WKT_PREFIX: &str = "ESRI PE String = ";
/// The tag in which GDAL keeps a band's description, unit, scale and offset, as XML.
pub(super) const GDAL_METADATA_TAG: u16 = 42112;

pub(super) fn read(path: &Path) -> Result<Image> {
    let bytes = file::read(path, MAX_BYTES)?;
    if path.with_added_extension("msk").exists() {
        return Err(decode::separate_mask());
    }
    decode(bytes)
}
