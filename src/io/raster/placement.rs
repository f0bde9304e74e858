//! Where a raster's pixels lie, from an affine map or from a world file.

use std::path::Path;

use geotiff_reader::transform::GeoTransform;

use super::bands::Pixel;
use super::sidecar;
use crate::error::{Error, Result, require};
use crate::io::file::MEGABYTE;
use crate::io::{extension, text};
use crate::space::Extent;

/// A rotation that moves no pixel by more than this share of its side is taken for rounding.
const MOST_SKEW_IN_PIXELS: f64 = 0.01;

/// The rectangle that the pixels cover, and the corner from which they are stored.
#[derive(Debug, Clone, Copy)]
pub(super) struct Placement {
    pub extent: Extent,
    starts_in_south: bool,
    starts_in_east: bool,
}

impl Placement {
    pub fn north_up(extent: Extent) -> Self {
        Self {
            extent,
            starts_in_south: false,
            starts_in_east: false,
        }
    }

    /// Where an affine map puts a raster of this shape.
    pub fn new(transform: &GeoTransform, (rows, cols): (usize, usize)) -> Result<Self> {
        let drift_x = (transform.skew_x * rows as f64).abs();
        let drift_y = (transform.skew_y * cols as f64).abs();
        require!(
            drift_x <= MOST_SKEW_IN_PIXELS * transform.pixel_width.abs()
                && drift_y <= MOST_SKEW_IN_PIXELS * transform.pixel_height.abs(),
            "the raster is rotated; make north up with `gdalwarp -dstalpha IN OUT.tif`"
        );
        let first_x = transform.origin_x;
        let first_y = transform.origin_y;
        let last_x = first_x + transform.pixel_width * cols as f64;
        let last_y = first_y + transform.pixel_height * rows as f64;
        Ok(Self {
            extent: Extent::around([[first_x, first_y], [last_x, last_y]])?,
            starts_in_south: last_y > first_y,
            starts_in_east: last_x < first_x,
        })
    }

    /// The place in the file of a pixel that is counted from the north-west.
    pub fn as_stored(&self, (mut row, mut col): Pixel, (rows, cols): (usize, usize)) -> Pixel {
        if self.starts_in_south {
            row = rows - 1 - row;
        }
        if self.starts_in_east {
            col = cols - 1 - col;
        }
        (row, col)
    }
}

/// The refusal of a raster whose pixels lie on no grid.
pub(super) fn control_points() -> Error {
    Error::input(
        "the raster is placed by control points; put it on a grid with `gdalwarp -dstalpha IN \
         OUT.tif`",
    )
}

/// The affine map that a world file holds.
pub(super) struct WorldFile(GeoTransform);

impl WorldFile {
    /// Reads the one beside a raster. For `map.tif` that is `map.tfw`, `map.tifw` or `map.wld`.
    pub fn beside(raster: &Path) -> Result<Option<Self>> {
        let ending = extension(raster);
        let short = match ending.as_str() {
            "png" => "pgw",
            "jpg" | "jpeg" => "jgw",
            _ => "tfw",
        };
        let long = format!("{ending}w");
        let endings = [short, &long, "wld"];
        let found = endings
            .iter()
            .find_map(|ending| sidecar::with_ending(raster, ending));
        let Some(path) = found else {
            return Ok(None);
        };
        text::read(&path, MEGABYTE)
            .and_then(|text| Self::decode(&text))
            .map(Some)
            .map_err(|error| error.context(path.display()))
    }

    /// Reads the six numbers, which end with the centre of the first pixel.
    pub fn decode(text: &str) -> Result<Self> {
        let numbers: Vec<f64> = text
            .split_whitespace()
            .map_while(|word| word.replace(',', ".").parse().ok())
            .collect();
        let [pixel_width, skew_y, skew_x, pixel_height, first_x, first_y] = numbers[..] else {
            return Err(Error::input(
                "a world file has six numbers; export it again",
            ));
        };
        Ok(Self(GeoTransform {
            origin_x: first_x - pixel_width / 2.0,
            pixel_width,
            skew_x,
            origin_y: first_y - pixel_height / 2.0,
            skew_y,
            pixel_height,
        }))
    }

    pub fn placement(&self, shape: (usize, usize)) -> Result<Placement> {
        Placement::new(&self.0, shape)
    }
}
