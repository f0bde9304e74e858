//! Writes a GeoTIFF of one band of doubles.

use std::io::Cursor;

use ndarray::Array2;
use tiff::TiffResult;
use tiff::encoder::{Compression, DeflateLevel, TiffEncoder, colortype};
use tiff::tags::Tag;

use super::GDAL_METADATA_TAG;
use super::keys::{
    CITATION_KEY, MODEL_PROJECTED, MODEL_TYPE_KEY, PIXEL_IS_AREA, PROJECTED_CITATION_KEY,
    PROJECTED_CRS_KEY, RASTER_TYPE_KEY, USER_DEFINED, WKT_PREFIX,
};
use crate::error::{Error, Result};
use crate::space::{Crs, Extent, Grid, Window};

/// How a directory of keys starts: its version, 1, and the revision of its keys, 1.0.
const DIRECTORY_VERSION: [u16; 3] = [1, 1, 0];

/// A map of the window's grid in double precision, with NaN outside the window. The `crs` is a
/// projected one.
pub(crate) fn encode(
    values: &Array2<f64>,
    window: &Window,
    crs: Option<&Crs>,
    description: &str,
    unit: &str,
) -> Result<Vec<u8>> {
    let values: Vec<f64> = values
        .iter()
        .zip(window.mask())
        .map(|(&value, &inside)| if inside { value } else { f64::NAN })
        .collect();
    let metadata = gdal_metadata(description, unit);
    let keys = GeoKeys::naming(crs, window.grid().extent());
    write_tiff(window.grid(), &values, &keys, &metadata)
        .map_err(|error| Error::failure(format!("cannot encode the GeoTIFF: {error}")))
}

/// The XML in which GDAL finds the description and the unit of the only band.
fn gdal_metadata(description: &str, unit: &str) -> String {
    format!(
        "<GDALMetadata>\
         <Item name=\"DESCRIPTION\" sample=\"0\" role=\"description\">{description}</Item>\
         <Item name=\"UNITTYPE\" sample=\"0\" role=\"unittype\">{unit}</Item>\
         </GDALMetadata>"
    )
}

/// The keys that name a coordinate system.
struct GeoKeys {
    /// In rising order of their ids, as the standard requires.
    entries: Vec<KeyEntry>,
    /// The text that entries point to, which has a tag of its own.
    citation: Option<String>,
}

/// A key's id, the tag that holds its value, the value's length, and its offset in that tag. With
/// a tag of 0, the last number is the value itself.
type KeyEntry = [u16; 4];

fn number_entry(key: u16, value: u16) -> KeyEntry {
    [key, 0, 1, value]
}

fn text_entry(key: u16, text: &str) -> KeyEntry {
    [key, Tag::GeoAsciiParamsTag.to_u16(), text.len() as u16, 0]
}

impl GeoKeys {
    /// Names the system by its EPSG code, or by its well-known text if a reader may not know one.
    fn naming(crs: Option<&Crs>, extent: Extent) -> Self {
        let pixel_is_area = number_entry(RASTER_TYPE_KEY, PIXEL_IS_AREA);
        if let Some(code) = crs.and_then(Crs::established_code) {
            return Self {
                entries: vec![
                    number_entry(MODEL_TYPE_KEY, MODEL_PROJECTED),
                    pixel_is_area,
                    number_entry(PROJECTED_CRS_KEY, code),
                ],
                citation: None,
            };
        }
        if let Some(crs) = crs {
            let x = extent.west().midpoint(extent.east());
            let y = extent.south().midpoint(extent.north());
            let wkt = crs.wkt_at([x, y]);
            // A bar ends each text of a key.
            let citation = format!("{WKT_PREFIX}{wkt}|");
            return Self {
                entries: vec![
                    number_entry(MODEL_TYPE_KEY, USER_DEFINED),
                    pixel_is_area,
                    text_entry(CITATION_KEY, &citation),
                    text_entry(PROJECTED_CITATION_KEY, &citation),
                ],
                citation: Some(citation),
            };
        }
        Self {
            entries: vec![pixel_is_area],
            citation: None,
        }
    }

    /// The contents of the tag that lists the keys.
    fn directory(&self) -> Vec<u16> {
        let mut directory = DIRECTORY_VERSION.to_vec();
        directory.push(self.entries.len() as u16);
        directory.extend(self.entries.as_flattened());
        directory
    }
}

fn write_tiff(grid: Grid, values: &[f64], keys: &GeoKeys, metadata: &str) -> TiffResult<Vec<u8>> {
    let mut bytes = Cursor::new(Vec::new());
    let compression = Compression::Deflate(DeflateLevel::Fast);
    let mut encoder = TiffEncoder::new(&mut bytes)?.with_compression(compression);
    let mut image =
        encoder.new_image::<colortype::Gray64Float>(grid.cols() as u32, grid.rows() as u32)?;

    // Both tags have a third dimension, for height. The tie point says that the corner of pixel
    // (0, 0) is the north-western corner of the grid.
    let extent = grid.extent();
    let pixel_size = [grid.cell_width(), grid.cell_height(), 0.0];
    let tie_point = [0.0, 0.0, 0.0, extent.west(), extent.north(), 0.0];
    let tags = image.encoder();
    tags.write_tag(Tag::ModelPixelScaleTag, pixel_size.as_slice())?;
    tags.write_tag(Tag::ModelTiepointTag, tie_point.as_slice())?;
    tags.write_tag(Tag::GeoKeyDirectoryTag, keys.directory().as_slice())?;
    if let Some(citation) = &keys.citation {
        tags.write_tag(Tag::GeoAsciiParamsTag, citation.as_str())?;
    }
    tags.write_tag(Tag::Unknown(GDAL_METADATA_TAG), metadata)?;
    tags.write_tag(Tag::GdalNodata, "nan")?;

    image.write_data(values)?;
    Ok(bytes.into_inner())
}
