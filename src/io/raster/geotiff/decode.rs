//! Reads a GeoTIFF.

use std::fmt::Display;

use geotiff_reader::GeoTiffFile;
use ndarray::{Array3, ArrayD, Axis};
use tiff::tags::Tag;

use super::GDAL_METADATA_TAG;
use super::keys::read_crs;
use crate::error::{Error, Result, require};
use crate::io::raster::{Image, require_size};
use crate::space::Extent;

// TIFF's codes for the formats of samples.
const UNSIGNED: u16 = 1;
const SIGNED: u16 = 2;
const FLOAT: u16 = 3;
/// The bit of an image's `NewSubfileType` that marks it as the mask of another image.
const MASK_BIT: u32 = 4;

/// Reads the bytes of a file. The decoder may panic if they are damaged.
pub(crate) fn decode(bytes: Vec<u8>) -> Result<Image> {
    let tiff = GeoTiffFile::from_bytes(bytes).map_err(damaged)?;
    let rows = tiff.height() as usize;
    let cols = tiff.width() as usize;
    let bands = tiff.band_count() as usize;
    require_size(rows, cols, bands)?;
    if has_mask(&tiff) {
        return Err(separate_mask());
    }

    let tags = Tags::read(&tiff)?;
    let mut values = read_samples(&tiff, tags.sample_type)?
        .into_shape_with_order((rows, cols, bands))
        .map_err(damaged)?;
    if let Some(no_data) = no_data_value(&tiff, tags.sample_type) {
        values.mapv_inplace(|value| if value == no_data { f64::NAN } else { value });
    }
    apply_scale_and_offset(&mut values, tags.gdal_metadata);

    require!(
        !tags.has_control_points,
        "the raster is placed by control points; put it on a grid with gdalwarp"
    );
    place(&tiff, values)
}

fn damaged(error: impl Display) -> Error {
    Error::input(format!(
        "this cannot be read as a GeoTIFF ({error}); write it again with gdal_translate"
    ))
}

/// Masks are not applied, so a raster with one is refused: its masked pixels would pass for data.
pub(super) fn separate_mask() -> Error {
    Error::input(
        "the raster has a separate mask; turn that into a no-data value with gdalwarp -dstnodata",
    )
}

fn has_mask(tiff: &GeoTiffFile) -> bool {
    tiff.tiff()
        .ifds()
        .iter()
        .filter_map(|image| image.tag(Tag::NewSubfileType.to_u16())?.value.as_u32())
        .any(|kind| kind & MASK_BIT != 0)
}

/// How a sample is stored.
#[derive(Clone, Copy)]
struct SampleType {
    format: u16,
    bits: u16,
}

/// What the TIFF tags of the full-resolution image say.
struct Tags<'a> {
    sample_type: SampleType,
    gdal_metadata: &'a str,
    /// Whether there are tie points but no pixel size, so that the pixels lie on no grid.
    has_control_points: bool,
}

impl<'a> Tags<'a> {
    fn read(tiff: &'a GeoTiffFile) -> Result<Self> {
        let image = tiff.tiff().ifd(tiff.base_ifd_index()).map_err(damaged)?;
        let formats = image.sample_format().map_err(damaged)?;
        let bits = image.bits_per_sample().map_err(damaged)?;
        let gdal_metadata = image
            .tag(GDAL_METADATA_TAG)
            .and_then(|tag| tag.value.as_str());
        let has_tie_points = image.tag(Tag::ModelTiepointTag.to_u16()).is_some();
        let has_pixel_size = image.tag(Tag::ModelPixelScaleTag.to_u16()).is_some();
        Ok(Self {
            // TIFF's default is one unsigned bit.
            sample_type: SampleType {
                format: formats.first().copied().unwrap_or(UNSIGNED),
                bits: bits.first().copied().unwrap_or(1),
            },
            gdal_metadata: gdal_metadata.unwrap_or_default(),
            has_control_points: has_tie_points && !has_pixel_size,
        })
    }
}

/// The samples as doubles. The decoder must be asked for the very type that the file holds.
fn read_samples(tiff: &GeoTiffFile, sample_type: SampleType) -> Result<ArrayD<f64>> {
    macro_rules! read_as {
        ($type:ty) => {
            tiff.read_raster::<$type>()
                .map(|samples| samples.mapv(|sample| sample as f64))
        };
    }
    let SampleType { format, bits } = sample_type;
    let samples = match (format, bits) {
        (UNSIGNED, ..=8) => read_as!(u8),
        (UNSIGNED, 16) => read_as!(u16),
        (UNSIGNED, 32) => read_as!(u32),
        (UNSIGNED, 64) => read_as!(u64),
        (SIGNED, 8) => read_as!(i8),
        (SIGNED, 16) => read_as!(i16),
        (SIGNED, 32) => read_as!(i32),
        (SIGNED, 64) => read_as!(i64),
        (FLOAT, 32) => read_as!(f32),
        (FLOAT, 64) => tiff.read_raster::<f64>(),
        _ => {
            let cause = format!("its samples have format {format} and {bits} bits");
            return Err(damaged(cause));
        }
    };
    samples.map_err(damaged)
}

/// The value that stands for no data. The tag holds it as decimal text, which must be rounded as
/// the samples were before it can equal them.
fn no_data_value(tiff: &GeoTiffFile, sample_type: SampleType) -> Option<f64> {
    let value: f64 = tiff.nodata()?.trim().parse().ok()?;
    if sample_type.format == FLOAT && sample_type.bits == 32 {
        return Some(f64::from(value as f32));
    }
    Some(value)
}

/// Turns stored samples into the values that they stand for: `scale * sample + offset`.
fn apply_scale_and_offset(values: &mut Array3<f64>, gdal_metadata: &str) {
    for (band, mut samples) in values.axis_iter_mut(Axis(2)).enumerate() {
        let scale = band_item(gdal_metadata, band, "scale").unwrap_or(1.0);
        let offset = band_item(gdal_metadata, band, "offset").unwrap_or(0.0);
        samples.mapv_inplace(|sample| scale * sample + offset);
    }
}

/// The number in an element such as `<Item name="SCALE" sample="0" role="scale">0.1</Item>`.
fn band_item(gdal_metadata: &str, band: usize, role: &str) -> Option<f64> {
    let band = format!("sample=\"{band}\"");
    let role = format!("role=\"{role}\"");
    let (_, content) = gdal_metadata
        .split("<Item ")
        .filter_map(|item| item.split_once('>'))
        .find(|(attributes, _)| attributes.contains(&band) && attributes.contains(&role))?;
    let number = content.split('<').next()?;
    number.trim().parse().ok()
}

/// Gives the values their extent and coordinate system, and turns them so that row 0 is north.
fn place(tiff: &GeoTiffFile, mut values: Array3<f64>) -> Result<Image> {
    let Some(transform) = tiff.transform() else {
        return Ok(Image {
            values,
            extent: None,
            crs: None,
        });
    };
    require!(
        transform.skew_x == 0.0 && transform.skew_y == 0.0,
        "the raster is rotated; make north up with gdalwarp"
    );
    let starts_in_south = transform.pixel_height > 0.0;
    if starts_in_south {
        values.invert_axis(Axis(0));
    }

    let (rows, cols, _) = values.dim();
    let west = transform.origin_x;
    let east = west + transform.pixel_width * cols as f64;
    let first_y = transform.origin_y;
    let last_y = first_y + transform.pixel_height * rows as f64;
    let extent = Extent::new(west, last_y.min(first_y), east, last_y.max(first_y))?;
    Ok(Image {
        values,
        extent: Some(extent),
        crs: read_crs(tiff)?,
    })
}
