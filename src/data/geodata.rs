//! Polygons or a raster, from a file or from a program's memory.

use std::path::Path;
use std::sync::Arc;

use ndarray::Array2;

use crate::error::{Result, require};
use crate::io::raster::Image;
use crate::io::{self, Shapes};
use crate::space::{Crs, Point};

/// Polygons or a raster in memory, to serve as a window, a valid region or a covariate. It is laid
/// on the grid just as the same contents in a file would be.
#[derive(Debug, Clone)]
pub struct Geodata(Arc<Held>);

#[derive(Debug)]
enum Held {
    Shapes(Shapes),
    Values(Array2<f64>),
}

impl Geodata {
    /// The union of polygons, each of which is an outer ring and then its holes. Without a system,
    /// they are taken to be in degrees if they can be and the points are on a map, and otherwise in
    /// the grid's coordinates.
    pub fn polygons(polygons: &[Vec<Vec<Point>>], crs: Option<Crs>) -> Result<Self> {
        let shapes = Shapes::of_rings(polygons, crs)?;
        Ok(Self(Arc::new(Held::Shapes(shapes))))
    }

    /// One band with no place of its own, as in an npy file: it is stretched over the extent, with
    /// row 0 at the top. As a mask, it marks the cells that are above 0.
    pub fn raster(values: Array2<f64>) -> Self {
        Self(Arc::new(Held::Values(values)))
    }

    pub(super) fn has_polygons(&self) -> bool {
        matches!(*self.0, Held::Shapes(_))
    }

    /// `name` is what messages call it.
    pub(super) fn open(&self, name: &Path, layer: Option<&str>) -> Result<Contents> {
        require!(
            layer.is_none(),
            advising["window_layer"],
            "{} is in memory, and has no layers; leave out `window_layer`",
            name.display()
        );
        match &*self.0 {
            Held::Shapes(shapes) => Ok(Contents::Shapes(shapes.clone())),
            Held::Values(values) => Image::of_values(name, values.clone()).map(Contents::of_image),
        }
    }
}

/// What a window, a valid region or a covariate holds.
pub(super) enum Contents {
    Shapes(Shapes),
    Image(Box<Image>),
}

impl Contents {
    pub fn read(path: &Path, layer: Option<&str>) -> Result<Self> {
        if io::is_vector(path) {
            return Shapes::read_layer(path, layer).map(Self::Shapes);
        }
        require!(
            layer.is_none(),
            advising["window_layer"],
            "{}: a raster has no layers; leave out `window_layer`",
            path.display()
        );
        Image::read(path).map(Self::of_image)
    }

    fn of_image(image: Image) -> Self {
        Self::Image(Box::new(image))
    }

    /// The system that it names.
    pub fn into_crs(self) -> Option<Crs> {
        match self {
            Self::Shapes(shapes) => shapes.crs,
            Self::Image(image) => image.crs,
        }
    }
}
