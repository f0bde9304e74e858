//! The keys by which a GeoTIFF names its coordinate system.

use geotiff_reader::GeoTiffFile;

use crate::error::{Result, require};
use crate::space::Crs;

/// The key that says which kind of coordinate system the raster is in.
pub(super) const MODEL_TYPE_KEY: u16 = 1024;
/// The key that says whether a pixel is an area or a point.
pub(super) const RASTER_TYPE_KEY: u16 = 1025;
/// The key of a text that describes the file's system.
pub(super) const CITATION_KEY: u16 = 1026;
/// The key of a geographic system's EPSG code.
pub(super) const GEODETIC_CRS_KEY: u16 = 2048;
/// The key of a projected system's EPSG code.
pub(super) const PROJECTED_CRS_KEY: u16 = 3072;
/// The key of a text that describes a projected system.
pub(super) const PROJECTED_CITATION_KEY: u16 = 3073;

pub(super) const MODEL_PROJECTED: u16 = 1;
pub(super) const MODEL_GEOGRAPHIC: u16 = 2;
pub(super) const PIXEL_IS_AREA: u16 = 1;
/// The value of a key that has no standard code. All EPSG codes are below it.
pub(super) const USER_DEFINED: u16 = 32767;

/// What comes before well-known text in a citation, where GDAL and ArcGIS both look for it.
pub(super) const WKT_PREFIX: &str = "ESRI PE String = ";

/// The system that the keys name, by an EPSG code or else by well-known text.
pub(super) fn read_crs(tiff: &GeoTiffFile) -> Result<Option<Crs>> {
    let model = tiff.geokeys().get_short(MODEL_TYPE_KEY);
    if let Some(code) = epsg_code(tiff, PROJECTED_CRS_KEY) {
        return Crs::from_code(code).map(Some);
    }
    // A projected raster also has this key, for the system that it was projected from.
    if model == Some(MODEL_GEOGRAPHIC)
        && let Some(code) = epsg_code(tiff, GEODETIC_CRS_KEY)
    {
        return Crs::from_code(code).map(Some);
    }
    if let Some(citation) = tiff.geokeys().get_ascii(PROJECTED_CITATION_KEY)
        && let Some(wkt) = citation.strip_prefix(WKT_PREFIX)
    {
        return Crs::from_wkt(wkt.trim_end_matches('|')).map(Some);
    }
    require!(
        !matches!(model, Some(MODEL_PROJECTED | MODEL_GEOGRAPHIC)),
        "its coordinate system has no EPSG code; warp it to one that has, with gdalwarp -t_srs"
    );
    Ok(None)
}

/// The value of a key, unless it is 0, for undefined, or is no standard code.
fn epsg_code(tiff: &GeoTiffFile, key: u16) -> Option<u32> {
    let code = tiff.geokeys().get_short(key)?;
    (1..USER_DEFINED).contains(&code).then_some(code.into())
}
