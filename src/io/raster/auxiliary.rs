//! The `.aux.xml` in which GDAL, QGIS and ArcGIS keep what they cannot write into a raster itself.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use geotiff_reader::transform::GeoTransform;
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::bands::{Band, Bands, NoData};
use super::placement::{self, Placement};
use super::sidecar;
use crate::error::{Error, Result};
use crate::io::file::MEGABYTE;
use crate::io::text::{self, excerpt};
use crate::space::Crs;

/// The largest file that is read. Histograms and tables of classes can take some megabytes.
const MAX_BYTES: u64 = 64 * MEGABYTE;

/// What the file says. Where there is none, it says nothing.
#[derive(Default)]
pub(super) struct Auxiliary {
    path: PathBuf,
    transform: Option<GeoTransform>,
    has_control_points: bool,
    wkt: Option<String>,
    /// By their numbers, which start at 1.
    bands: BTreeMap<usize, Band>,
}

impl Auxiliary {
    pub fn beside(raster: &Path) -> Result<Self> {
        let Some(path) = sidecar::with_added_ending(raster, "aux.xml") else {
            return Ok(Self::default());
        };
        let auxiliary = text::read(&path, MAX_BYTES)
            .and_then(|text| Self::decode(&text))
            .map_err(|error| error.context(path.display()))?;
        Ok(Self { path, ..auxiliary })
    }

    fn decode(text: &str) -> Result<Self> {
        let mut auxiliary = Self::default();
        let mut reader = Reader::from_str(text);
        let mut band_number = 0;
        loop {
            let element = match reader.read_event().map_err(damaged)? {
                Event::Start(element) => element,
                Event::Eof => return Ok(auxiliary),
                _ => continue,
            };
            match element.name().into_inner() {
                "PAMRasterBand" => band_number = number_of_band(&element)?,
                "GCPList" | "SourceGCPs" => auxiliary.has_control_points = true,
                "GeoTransform" => {
                    auxiliary.transform = Some(transform(&content(&mut reader, &element)?)?);
                }
                // The second is ArcGIS's, and gives way to GDAL's.
                "SRS" | "WKT" if auxiliary.wkt.is_none() => {
                    let wkt = content(&mut reader, &element)?;
                    auxiliary.wkt = (!wkt.is_empty()).then_some(wkt);
                }
                name @ ("NoDataValue" | "Scale" | "Offset" | "ColorInterp") => {
                    let text = content(&mut reader, &element)?;
                    let band = auxiliary.bands.entry(band_number).or_default();
                    match name {
                        "NoDataValue" => band.no_data = Some(NoData::new(number(&text)?)),
                        "Scale" => band.scale = Some(number(&text)?),
                        "Offset" => band.offset = Some(number(&text)?),
                        _ => band.is_alpha = Some(text.eq_ignore_ascii_case("alpha")),
                    }
                }
                _ => {}
            }
        }
    }

    /// Whether it holds an affine map.
    pub fn has_placement(&self) -> bool {
        self.transform.is_some()
    }

    /// Where it puts a raster of this shape. Control points alone are refused.
    pub fn placement(&self, shape: (usize, usize)) -> Result<Option<Placement>> {
        match &self.transform {
            Some(transform) => Placement::new(transform, shape).map(Some),
            None if self.has_control_points => Err(placement::control_points()),
            None => Ok(None),
        }
    }

    pub fn crs(&self) -> Result<Option<Crs>> {
        let crs = self.wkt.as_deref().map(Crs::from_wkt);
        crs.transpose()
            .map_err(|error| error.context(self.path.display()))
    }

    /// Lays what it says of each band over what the raster itself says.
    pub fn describe(&self, bands: &mut Bands) {
        for (&number, &band) in self.bands.range(1..) {
            bands.describe(number - 1, band);
        }
    }
}

fn damaged(cause: impl Display) -> Error {
    Error::input(format!(
        "the file cannot be read ({cause}); correct it, or remove it"
    ))
}

/// The text of the element that has just started.
fn content(reader: &mut Reader<&[u8]>, element: &BytesStart) -> Result<String> {
    let escaped = reader.read_text(element.name()).map_err(damaged)?;
    let escaped = escaped.into_inner();
    Ok(unescape(escaped.trim()).map_err(damaged)?.into_owned())
}

fn number_of_band(element: &BytesStart) -> Result<usize> {
    let attribute = element.try_get_attribute("band").map_err(damaged)?;
    attribute
        .and_then(|attribute| attribute.value.trim().parse().ok())
        .ok_or_else(|| damaged("a band has no number"))
}

/// A number, which may have a decimal comma.
fn number(text: &str) -> Result<f64> {
    let parsed = text.trim().replace(',', ".").parse();
    parsed.map_err(|_| damaged(format_args!("`{}` is not a number", excerpt(text))))
}

/// Six numbers in GDAL's order, which starts from the corner of the first pixel.
fn transform(text: &str) -> Result<GeoTransform> {
    let numbers: Vec<f64> = text.split(',').map(number).collect::<Result<_>>()?;
    let Ok(numbers) = <[f64; 6]>::try_from(numbers) else {
        return Err(damaged("its `GeoTransform` does not have six numbers"));
    };
    Ok(GeoTransform {
        origin_x: numbers[0],
        pixel_width: numbers[1],
        skew_x: numbers[2],
        origin_y: numbers[3],
        skew_y: numbers[4],
        pixel_height: numbers[5],
    })
}
