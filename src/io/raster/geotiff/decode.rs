//! Reads the header of a TIFF: what its samples mean and, if it is a GeoTIFF, where they lie.

use std::path::Path;

use geotiff_reader::GeoTiffFile;
use tiff::tags::Tag;
use tiff_reader::{ExtraSample, Ifd, TiffFile};

use super::GDAL_METADATA_TAG;
use super::keys::read_crs;
use super::samples::{TiffSamples, unreadable};
use crate::error::Result;
use crate::io::file;
use crate::io::raster::Contents;
use crate::io::raster::auxiliary::Auxiliary;
use crate::io::raster::bands::{Band, Bands, NoData, Samples};
use crate::io::raster::placement::{self, Placement, WorldFile};

/// The bit of an image's `NewSubfileType` that marks it as a coarser copy of another.
const OVERVIEW_BIT: u32 = 1;
/// The bit that marks it as the mask of another.
const MASK_BIT: u32 = 4;

/// Opens a file. As in GDAL, an `.aux.xml` overrides the file's own tags, and those override a
/// world file. The decoder may panic if the file is damaged.
pub(in crate::io::raster) fn read(path: &Path, auxiliary: &Auxiliary) -> Result<Contents> {
    let tiff = open(path)?;
    let image = match first_of_kind(&tiff, 0) {
        Some(image) => image,
        None => tiff.ifd(0).map_err(unreadable)?,
    };
    let mut bands = read_bands(path, image)?;
    if let Some(mask) = first_of_kind(&tiff, MASK_BIT) {
        bands.add_mask(TiffSamples::open(path, mask)?)?;
    }

    let geotiff = match GeoTiffFile::open(path) {
        Ok(geotiff) => Some(geotiff),
        Err(geotiff_reader::Error::NotGeoTiff) => None,
        Err(error) => return Err(unreadable(error)),
    };
    let shape = bands.shape();
    let placement = if auxiliary.has_placement() {
        auxiliary.placement(shape)?
    } else if let Some(transform) = geotiff.as_ref().and_then(GeoTiffFile::transform) {
        Some(Placement::new(transform, shape)?)
    } else if let Some(world_file) = WorldFile::beside(path)? {
        Some(world_file.placement(shape)?)
    } else if image.tag(Tag::ModelTiepointTag.to_u16()).is_some() {
        return Err(placement::control_points());
    } else {
        None
    };

    let mut crs = auxiliary.crs()?;
    if crs.is_none()
        && placement.is_some()
        && let Some(geotiff) = &geotiff
    {
        crs = read_crs(geotiff)?;
    }
    Ok(Contents {
        bands,
        placement,
        crs,
    })
}

/// Opens a `.msk` file, which is a TIFF whatever the format of its raster.
pub(in crate::io::raster) fn read_mask(path: &Path) -> Result<impl Samples + use<>> {
    TiffSamples::open(path, open(path)?.ifd(0).map_err(unreadable)?)
}

fn open(path: &Path) -> Result<TiffFile> {
    // This tells a missing file from a damaged one.
    file::open(path)?;
    TiffFile::open(path).map_err(unreadable)
}

/// The first image of full size that is a mask, for `MASK_BIT`, or that is none, for 0.
fn first_of_kind(tiff: &TiffFile, kind: u32) -> Option<&Ifd> {
    tiff.ifds().iter().find(|image| {
        let tag = image.tag(Tag::NewSubfileType.to_u16());
        let bits = tag.and_then(|tag| tag.value.as_u32()).unwrap_or(0);
        bits & (OVERVIEW_BIT | MASK_BIT) == kind
    })
}

fn read_bands(path: &Path, image: &Ifd) -> Result<Bands> {
    let mut bands = Bands::new(TiffSamples::open(path, image)?);
    let no_data = text_of(image, Tag::GdalNodata.to_u16()).trim();
    let no_data = no_data.replace(',', ".").parse().ok().map(NoData::new);
    let metadata = text_of(image, GDAL_METADATA_TAG);
    // The extra samples follow those of the colours.
    let mut extra_samples = image.extra_samples().map_err(unreadable)?;
    for index in (0..image.samples_per_pixel().into()).rev() {
        let is_alpha = matches!(
            extra_samples.pop(),
            Some(ExtraSample::AssociatedAlpha | ExtraSample::UnassociatedAlpha)
        );
        let band = Band {
            no_data,
            scale: band_item(metadata, index, "scale"),
            offset: band_item(metadata, index, "offset"),
            is_alpha: Some(is_alpha),
        };
        bands.describe(index, band);
    }
    Ok(bands)
}

/// The text of a tag, which is empty if the image lacks it.
fn text_of(image: &Ifd, tag: u16) -> &str {
    let text = image.tag(tag).and_then(|tag| tag.value.as_str());
    text.unwrap_or_default()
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
