//! GeoTIFF: a TIFF image with tags that place it, and keys that name its coordinate system.
//!
//! The numbers here are those of the OGC GeoTIFF standard, and of GDAL's own tag.

mod decode;
mod encode;
mod keys;
mod samples;

pub(super) use decode::{read, read_mask};
pub(crate) use encode::encode;

/// The tag in which GDAL keeps a band's description, unit, scale and offset, as XML.
pub(super) const GDAL_METADATA_TAG: u16 = 42112;

/// Opens the bytes of a file that has nothing beside it.
#[cfg(test)]
pub(super) fn decode(bytes: Vec<u8>) -> crate::error::Result<super::Image> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("raster.tif");
    std::fs::write(&path, bytes).unwrap();
    super::Image::read(&path)
}
