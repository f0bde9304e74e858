//! The polygons of a file, in any format that has features.

use std::path::Path;

use super::geometry::{Rings, to_polygon};
use super::points;
use super::row_source::{ChosenLayer, Input, Layout, Search, Selection, no_polygon};
use crate::error::{Result, require};
use crate::space::{Crs, Extent, Polygon, Region};

/// The polygons of a file, and the system that it names.
#[derive(Debug, Clone)]
pub(crate) struct Shapes {
    pub region: Region,
    pub span: Extent,
    pub crs: Option<Crs>,
    /// The part of the file that they come from, if that was a guess.
    pub layer: Option<ChosenLayer>,
}

impl Shapes {
    pub fn read(path: &Path) -> Result<Self> {
        Self::read_layer(path, None)
    }

    /// Reads the layer with this name or number, or else the first that has polygons.
    pub fn read_layer(path: &Path, layer: Option<&str>) -> Result<Self> {
        Self::read_unnamed(path, layer).map_err(|error| error.context(path.display()))
    }

    /// Reads the file, with errors that do not yet name it. Points and lines are passed over.
    fn read_unnamed(path: &Path, layer: Option<&str>) -> Result<Self> {
        let source = points::open_input(Input::open(path)?, Search { clues: None, layer })?;
        let Layout::Features(features) = source.layout() else {
            return Err(no_polygon());
        };
        let crs = features.crs.cloned();
        let layer = source.layer().cloned();
        let no_columns = Selection {
            coordinates: None,
            others: Vec::new(),
        };
        let mut polygons = Vec::new();
        source.visit_rows(&no_columns, &mut |row| {
            for rings in row.polygons()? {
                polygons.extend(to_polygon(rings)?);
            }
            Ok(())
        })?;
        if polygons.is_empty() {
            return Err(no_polygon());
        }
        Self::of_polygons(polygons, crs, layer)
    }

    /// Takes polygons from memory, by the rules for those of a file.
    pub fn of_rings(all_rings: &[Rings], crs: Option<Crs>) -> Result<Self> {
        let mut polygons = Vec::new();
        for rings in all_rings {
            polygons.extend(to_polygon(rings)?);
        }
        require!(
            !polygons.is_empty(),
            "there is no polygon; give a Polygon or a MultiPolygon"
        );
        Self::of_polygons(polygons, crs, None)
    }

    fn of_polygons(
        polygons: Vec<Polygon>,
        crs: Option<Crs>,
        layer: Option<ChosenLayer>,
    ) -> Result<Self> {
        let region = Region { polygons };
        Ok(Self {
            span: Extent::around(region.rings().flatten().copied())?,
            region,
            crs,
            layer,
        })
    }

    /// The system that the file names, or else degrees if the polygons fit them.
    pub fn system(&self) -> Option<Crs> {
        let degrees = || self.span.could_be_degrees().then(Crs::lon_lat);
        self.crs.clone().or_else(degrees)
    }

    /// Their union, in `crs` if that is known.
    pub fn region_in(self, crs: Option<&Crs>) -> Result<Region> {
        match self.system().zip(crs) {
            Some((from, to)) => from.convert_region(&self.region, to),
            None => Ok(self.region),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(name: &str, layer: Option<&str>) -> Result<Shapes> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/formats");
        Shapes::read_layer(&folder.join(name), layer)
    }

    #[test]
    fn a_layer_is_reported_if_it_was_guessed_and_can_be_named() {
        for (file, guess) in [
            ("layers.gpkg", "land"),
            ("layers.kmz", "layers/land.kml"),
            ("shapefiles.zip", "gis/land.SHP"),
        ] {
            assert_eq!(read(file, None).unwrap().layer.unwrap().name, guess);
            for name in [guess, "LAND"] {
                assert!(read(file, Some(name)).unwrap().layer.is_none());
            }
            let of_points = read(file, Some("cases")).err().unwrap();
            assert!(of_points.to_string().contains("no polygon"), "{file}");
        }
    }

    #[test]
    fn an_unknown_layer_is_refused_with_the_known_ones() {
        let error = read("layers.gpkg", Some("sea")).err().unwrap();
        assert!(error.to_string().contains("`land`, `cases`"), "{error}");
        assert_eq!(error.options(), ["window_layer"]);
        let error = read("dupfirst.shp", Some("sea")).err().unwrap();
        assert!(error.to_string().contains("no sheets or layers"), "{error}");
    }
}
