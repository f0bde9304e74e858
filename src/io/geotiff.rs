//! GeoTIFF, in and out.

use std::io::Cursor;
use std::path::Path;

use geotiff_reader::GeoTiffFile;
use ndarray::{Array3, ArrayD};
use tiff::encoder::{Compression, DeflateLevel, TiffEncoder, colortype};
use tiff::tags::Tag;

use super::file::{self, MEGABYTE};
use super::raster::{Image, check_bands};
use crate::error::{Error, Result, require};
use crate::space::{Crs, Density, Extent, Grid, Window};

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "this cannot be read as a GeoTIFF ({error}); write it again with gdal_translate"
    ))
}

/// The number that GDAL's metadata give for one role of one band.
fn band_item(metadata: &str, band: usize, role: &str) -> Option<f64> {
    let items = metadata
        .split("<Item ")
        .filter_map(|item| item.split_once('>'));
    let mut own = items.filter(|(keys, _)| {
        keys.contains(&format!("sample=\"{band}\"")) && keys.contains(&format!("role=\"{role}\""))
    });
    own.next()?.1.split('<').next()?.trim().parse().ok()
}

pub(super) fn read(path: &Path) -> Result<Image> {
    let tiff = GeoTiffFile::from_bytes(file::read(path, 2048 * MEGABYTE)?).map_err(damaged)?;
    let (cols, rows, bands) = (
        tiff.width() as usize,
        tiff.height() as usize,
        tiff.band_count() as usize,
    );
    check_bands(Grid::new(Extent::UNIT, cols, rows)?, bands)?;
    let layout = tiff.tiff().ifd(tiff.base_ifd_index()).map_err(damaged)?;
    // The third bit of an image's kind marks it as another's mask.
    let mut kinds = tiff
        .tiff()
        .ifds()
        .iter()
        .filter_map(|image| image.tag(Tag::NewSubfileType.to_u16())?.value.as_u32());
    let is_masked = kinds.any(|kind| kind & 4 != 0) || path.with_added_extension("msk").exists();
    require!(
        !is_masked,
        "the raster has a separate mask; turn that into a no-data value with gdalwarp -dstnodata"
    );
    let first = |values: Vec<u16>| values.first().copied().unwrap_or(1);
    let (format, bits) = (
        first(layout.sample_format().map_err(damaged)?),
        first(layout.bits_per_sample().map_err(damaged)?),
    );
    macro_rules! pixels {
        ($type:ty) => {
            tiff.read_raster::<$type>()
                .map_err(damaged)?
                .mapv(|value| value as f64)
        };
    }
    let values: ArrayD<f64> = match (format, bits) {
        (1, ..=8) => pixels!(u8),
        (1, 16) => pixels!(u16),
        (1, 32) => pixels!(u32),
        (1, 64) => pixels!(u64),
        (2, 8) => pixels!(i8),
        (2, 16) => pixels!(i16),
        (2, 32) => pixels!(i32),
        (2, 64) => pixels!(i64),
        (3, 32) => pixels!(f32),
        (3, 64) => tiff.read_raster::<f64>().map_err(damaged)?,
        _ => {
            return Err(damaged(format!(
                "its samples have format {format} and {bits} bits"
            )));
        }
    };
    let mut values: Array3<f64> = values
        .into_shape_with_order((rows, cols, bands))
        .map_err(damaged)?;
    if let Some(no_data) = tiff
        .nodata()
        .and_then(|text| text.trim().parse::<f64>().ok())
    {
        let no_data = if (format, bits) == (3, 32) {
            f64::from(no_data as f32)
        } else {
            no_data
        };
        values.mapv_inplace(|value| if value == no_data { f64::NAN } else { value });
    }

    let metadata = layout
        .tag(GDAL_METADATA)
        .and_then(|tag| tag.value.as_str())
        .unwrap_or_default();
    for (band, mut values) in values.axis_iter_mut(ndarray::Axis(2)).enumerate() {
        let (scale, offset) = (
            band_item(metadata, band, "scale").unwrap_or(1.0),
            band_item(metadata, band, "offset").unwrap_or(0.0),
        );
        values.mapv_inplace(|value| scale * value + offset);
    }

    let has = |tag: Tag| layout.tag(tag.to_u16()).is_some();
    require!(
        !has(Tag::ModelTiepointTag) || has(Tag::ModelPixelScaleTag),
        "the raster is placed by control points; put it on a grid with gdalwarp"
    );
    let Some(place) = tiff.transform() else {
        return Ok(Image {
            values,
            extent: None,
            crs: None,
        });
    };
    require!(
        place.skew_x == 0.0 && place.skew_y == 0.0,
        "the raster is rotated; make north up with gdalwarp"
    );
    if place.pixel_height > 0.0 {
        values.invert_axis(ndarray::Axis(0));
    }
    let far = place.origin_y + place.pixel_height * rows as f64;
    let extent = Extent::new(
        place.origin_x,
        far.min(place.origin_y),
        place.origin_x + place.pixel_width * cols as f64,
        far.max(place.origin_y),
    )?;
    let key = |id: u16| tiff.geokeys().get_short(id).filter(|&code| code != 0);
    let described = tiff
        .geokeys()
        .get_ascii(PROJECTED_CRS + 1)
        .and_then(|text| text.strip_prefix("ESRI PE String = "));
    let crs = match (key(MODEL_TYPE), key(PROJECTED_CRS), key(GEODETIC_CRS)) {
        (_, Some(code @ ..USER_DEFINED), _) | (Some(2), _, Some(code @ ..USER_DEFINED)) => {
            Some(Crs::from_code(code.into())?)
        }
        _ if let Some(wkt) = described => Some(Crs::from_wkt(wkt.trim_end_matches('|'))?),
        (Some(1 | 2), ..) => {
            return Err(Error::input(
                "its coordinate system has no EPSG code; warp it to one that has, with gdalwarp -t_srs",
            ));
        }
        _ => None,
    };
    Ok(Image {
        values,
        extent: Some(extent),
        crs,
    })
}

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const CITATION: u16 = 1026;
const GEODETIC_CRS: u16 = 2048;
const PROJECTED_CRS: u16 = 3072;
const USER_DEFINED: u16 = 32767;
const GDAL_METADATA: u16 = 42112;

/// A density in double precision, with NaN outside its window.
pub(crate) fn encode(
    density: &Density,
    window: &Window,
    crs: Option<&Crs>,
    unit: &str,
) -> Result<Vec<u8>> {
    let (grid, extent) = (density.grid(), density.grid().extent());
    let values: Vec<f64> = density
        .values()
        .iter()
        .zip(window.mask())
        .map(|(&value, &inside)| if inside { value } else { f64::NAN })
        .collect();
    // A system with no code goes in as ESRI's well-known text, which GDAL and ArcGIS both look for.
    let citation = crs
        .filter(|crs| crs.code().is_none())
        .and_then(Crs::wkt)
        .map(|wkt| format!("ESRI PE String = {wkt}|"));
    let pixel_is_area = [RASTER_TYPE, 0, 1, 1];
    let keys = match (crs.and_then(Crs::code), &citation) {
        (Some(code), _) => vec![
            [MODEL_TYPE, 0, 1, 1],
            pixel_is_area,
            [PROJECTED_CRS, 0, 1, code],
        ],
        (_, Some(text)) => {
            let cite = |key: u16| [key, Tag::GeoAsciiParamsTag.to_u16(), text.len() as u16, 0];
            vec![
                [MODEL_TYPE, 0, 1, USER_DEFINED],
                pixel_is_area,
                cite(CITATION),
                cite(PROJECTED_CRS + 1),
            ]
        }
        _ => vec![pixel_is_area],
    };
    let directory: Vec<u16> = [[1, 1, 0, keys.len() as u16]]
        .into_iter()
        .chain(keys)
        .flatten()
        .collect();
    let item = |name: &str, text: &str| {
        format!(
            "<Item name=\"{}\" sample=\"0\" role=\"{name}\">{text}</Item>",
            name.to_uppercase()
        )
    };
    let metadata = format!(
        "<GDALMetadata>{}{}</GDALMetadata>",
        item("description", "probability density"),
        item("unittype", unit)
    );

    let mut bytes = Cursor::new(Vec::new());
    let mut encode = || -> tiff::TiffResult<()> {
        let mut encoder = TiffEncoder::new(&mut bytes)?
            .with_compression(Compression::Deflate(DeflateLevel::Fast));
        let mut image =
            encoder.new_image::<colortype::Gray64Float>(grid.cols() as u32, grid.rows() as u32)?;
        let tags = image.encoder();
        tags.write_tag(
            Tag::ModelPixelScaleTag,
            &[grid.cell_width(), grid.cell_height(), 0.0][..],
        )?;
        tags.write_tag(
            Tag::ModelTiepointTag,
            &[0.0, 0.0, 0.0, extent.west(), extent.north(), 0.0][..],
        )?;
        tags.write_tag(Tag::GeoKeyDirectoryTag, &directory[..])?;
        citation
            .iter()
            .try_for_each(|text| tags.write_tag(Tag::GeoAsciiParamsTag, text.as_str()))?;
        tags.write_tag(Tag::Unknown(GDAL_METADATA), metadata.as_str())?;
        tags.write_tag(Tag::GdalNodata, "nan")?;
        image.write_data(&values)
    };
    encode().map_err(|error| Error::failure(format!("cannot encode the GeoTIFF: {error}")))?;
    Ok(bytes.into_inner())
}
