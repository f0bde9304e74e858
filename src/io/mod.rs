//! Reading and writing files, one format to a file.

pub(crate) mod child;
pub(crate) mod document;
pub(crate) mod file;
pub(crate) mod geojson;
pub(crate) mod memory;
pub(crate) mod npy;
pub(crate) mod number;
pub(crate) mod points;
pub(crate) mod raster;
pub(crate) mod row_source;
pub(crate) mod rows;
pub(crate) mod sample;
mod shapefile;
pub(crate) mod text;

use std::path::Path;

use crate::error::{Error, Result, require};
use crate::space::{Crs, Extent, Region};

fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

/// The coordinate system in the `.prj` beside a file, if there is one.
pub(crate) fn read_projection(path: &Path) -> Result<Option<Crs>> {
    let Some(path) = ["prj", "PRJ"]
        .iter()
        .map(|ending| path.with_extension(ending))
        .find(|path| path.exists())
    else {
        return Ok(None);
    };
    text::read(&path, file::MEGABYTE)
        .and_then(|wkt| guarded(|| Crs::from_wkt(&wkt)))
        .map(Some)
        .map_err(|error| error.context(path.display()))
}

/// Whether a file's name says that it holds shapes, not a raster.
pub(crate) fn is_vector(path: &Path) -> bool {
    matches!(extension(path).as_str(), "geojson" | "json" | "shp")
}

/// Runs another crate's decoder, which may panic on a damaged file.
fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(Error::input("the file is damaged; export it again")))
}

/// The systems to convert a file from and to, if both are known. A file that names none is taken to
/// be in degrees if it fits them.
fn conversion<'a>(own: Option<&Crs>, span: Extent, to: Option<&'a Crs>) -> Option<(Crs, &'a Crs)> {
    own.cloned()
        .or_else(|| span.could_be_degrees().then(Crs::lon_lat))
        .zip(to)
}

/// The polygons of a GeoJSON file or a shapefile, and the system that it names.
pub(crate) struct Shapes {
    pub region: Region,
    pub span: Extent,
    pub crs: Option<Crs>,
}

impl Shapes {
    pub fn read(path: &Path) -> Result<Self> {
        Self::read_unnamed(path).map_err(|error| error.context(path.display()))
    }

    /// Reads the file, with errors that do not yet name it.
    fn read_unnamed(path: &Path) -> Result<Self> {
        let polygons;
        let crs;
        if extension(path) == "shp" {
            polygons = shapefile::read_polygons(path)?;
            crs = read_projection(path)?;
        } else {
            let document = geojson::Document::read(path)?;
            polygons = document.polygons()?;
            crs = document.crs;
        }
        require!(
            !polygons.is_empty(),
            "the file holds no polygon; give one with a Polygon or a MultiPolygon"
        );
        let region = Region { polygons };
        Ok(Self {
            span: Extent::around(region.rings().flatten().copied())?,
            region,
            crs,
        })
    }

    /// Their union, in `crs` if that is known.
    pub fn region_in(self, crs: Option<&Crs>) -> Result<Region> {
        match conversion(self.crs.as_ref(), self.span, crs) {
            Some((from, to)) => from.convert_region(&self.region, to),
            None => Ok(self.region),
        }
    }
}
