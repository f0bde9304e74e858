//! Reads the samples of some pixels of a TIFF, and decodes only the tiles or strips round them.
//!
//! Tiles and strips are both called blocks. The pixels are sorted into chunks of whole blocks, and
//! one chunk is decoded at a time, so that the memory does not grow with the file.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;

use ndarray::Array2;
use tiff_reader::{Ifd, OpenOptions, PhotometricInterpretation, RasterLayout, TiffFile};

use crate::error::{Error, Result, require};
use crate::io::file::MEGABYTE;
use crate::io::raster::bands::{Pixel, Samples};

/// The largest block, which must be decoded whole: four bands of the largest grid, as doubles.
const MAX_BLOCK_BYTES: usize = 512 * MEGABYTE as usize;
/// The size of a chunk. The decoder copies the list of all blocks for each, so they must be few.
const CHUNK_BYTES: usize = 16 * MEGABYTE as usize;
/// Decoded blocks are kept up to this size, since the next rows of a grid need many of them again.
const CACHE_BYTES: usize = 128 * MEGABYTE as usize;
/// The most blocks that are kept. It fills the cache with GDAL's strips, which take 8 kB.
const CACHE_BLOCKS: usize = 1 << 14;

// TIFF's codes for the formats of samples.
const UNSIGNED: u16 = 1;
const SIGNED: u16 = 2;
const FLOAT: u16 = 3;
/// TIFF's code for an image in which each band has blocks of its own.
const SEPARATE_PLANES: u16 = 2;

pub(super) fn unreadable(cause: impl Display) -> Error {
    Error::input(format!(
        "this cannot be read as a TIFF ({cause}); export it again, or if GDAL reads it, convert it \
         with `gdal_translate IN OUT.tif`"
    ))
}

/// The advice names a type, because GDAL would otherwise keep an odd depth.
fn unreadable_samples(cause: impl Display) -> Error {
    Error::input(format!(
        "the samples of this TIFF cannot be read ({cause}); convert them with `gdal_translate -ot \
         Float64 IN OUT.tif`"
    ))
}

/// One image of an open file.
pub(super) struct TiffSamples {
    tiff: TiffFile,
    image: Ifd,
    layout: RasterLayout,
    blocks: Blocks,
    to_double: fn(&[u8]) -> f64,
}

impl TiffSamples {
    pub fn open(path: &Path, image: &Ifd) -> Result<Self> {
        let layout = image.raster_layout().map_err(unreadable_samples)?;
        let blocks = Blocks::of(image, &layout)?;
        let options = OpenOptions {
            block_cache_bytes: CACHE_BYTES.max(blocks.bytes),
            block_cache_slots: CACHE_BLOCKS,
            ..OpenOptions::default()
        };
        Ok(Self {
            tiff: TiffFile::open_with_options(path, options).map_err(unreadable)?,
            image: image.clone(),
            layout,
            blocks,
            to_double: converter(&layout)?,
        })
    }

    /// The bytes of a rectangle of pixels, row by row. Like GDAL, this leaves a palette's indices
    /// and inverted greys as they are, and turns the luma and chroma of JPEG into colours.
    fn decode(&self, window: &Window) -> Result<Vec<u8>> {
        let colours = self.image.photometric_interpretation_enum();
        let read = match colours {
            Some(PhotometricInterpretation::YCbCr) => TiffFile::read_decoded_window_bytes_from_ifd,
            _ => TiffFile::read_window_bytes_from_ifd,
        };
        let Window {
            top,
            left,
            rows,
            cols,
        } = *window;
        read(&self.tiff, &self.image, top, left, rows, cols).map_err(unreadable)
    }
}

impl Samples for TiffSamples {
    fn dimensions(&self) -> (usize, usize, usize) {
        let layout = &self.layout;
        (layout.height, layout.width, layout.samples_per_pixel)
    }

    fn at(&self, pixels: &[Pixel], omitted: f64) -> Result<Array2<f64>> {
        let (chunk_rows, chunk_cols) = self.blocks.chunk_shape();
        let mut chunks: BTreeMap<(usize, usize), Vec<usize>> = BTreeMap::new();
        for (index, &(row, col)) in pixels.iter().enumerate() {
            let chunk = (row / chunk_rows, col / chunk_cols);
            chunks.entry(chunk).or_default().push(index);
        }

        let count = self.layout.samples_per_pixel;
        let size = self.layout.bytes_per_sample;
        let mut samples = Array2::from_elem((pixels.len(), count), omitted);
        for indices in chunks.values() {
            let window = Window::around(indices.iter().map(|&index| pixels[index]));
            let bytes = self.decode(&window)?;
            for &index in indices {
                let pixel = pixels[index];
                let first = window.position_of(pixel) * count;
                for sample in 0..count {
                    if !self.blocks.omits(pixel, sample) {
                        let start = (first + sample) * size;
                        samples[(index, sample)] = (self.to_double)(&bytes[start..start + size]);
                    }
                }
            }
        }
        Ok(samples)
    }
}

/// The function that reads one decoded sample. Odd depths are decoded to whole bytes.
fn converter(layout: &RasterLayout) -> Result<fn(&[u8]) -> f64> {
    Ok(match (layout.sample_format, layout.bytes_per_sample) {
        (UNSIGNED, 1) => |bytes| bytes[0].into(),
        (UNSIGNED, 2) => |bytes| u16::from_ne_bytes(sized(bytes)).into(),
        (UNSIGNED, 4) => |bytes| u32::from_ne_bytes(sized(bytes)).into(),
        (UNSIGNED, 8) => |bytes| u64::from_ne_bytes(sized(bytes)) as f64,
        (SIGNED, 1) => |bytes| i8::from_ne_bytes(sized(bytes)).into(),
        (SIGNED, 2) => |bytes| i16::from_ne_bytes(sized(bytes)).into(),
        (SIGNED, 4) => |bytes| i32::from_ne_bytes(sized(bytes)).into(),
        (SIGNED, 8) => |bytes| i64::from_ne_bytes(sized(bytes)) as f64,
        (FLOAT, 4) => |bytes| f32::from_ne_bytes(sized(bytes)).into(),
        (FLOAT, 8) => |bytes| f64::from_ne_bytes(sized(bytes)),
        (format, size) => {
            let cause = format!("its samples have format {format} and {size} bytes");
            return Err(unreadable_samples(cause));
        }
    })
}

fn sized<const SIZE: usize>(bytes: &[u8]) -> [u8; SIZE] {
    bytes.try_into().expect("a sample has the size of its type")
}

/// A rectangle of pixels.
struct Window {
    top: usize,
    left: usize,
    rows: usize,
    cols: usize,
}

impl Window {
    /// The smallest that holds the pixels, of which there must be some.
    fn around(pixels: impl Iterator<Item = Pixel>) -> Self {
        let mut top = usize::MAX;
        let mut left = usize::MAX;
        let mut bottom = 0;
        let mut right = 0;
        for (row, col) in pixels {
            top = top.min(row);
            left = left.min(col);
            bottom = bottom.max(row);
            right = right.max(col);
        }
        Self {
            top,
            left,
            rows: bottom - top + 1,
            cols: right - left + 1,
        }
    }

    /// The number of its pixels that come before this one.
    fn position_of(&self, (row, col): Pixel) -> usize {
        (row - self.top) * self.cols + col - self.left
    }
}

/// How an image is cut into blocks.
struct Blocks {
    rows: usize,
    cols: usize,
    /// The size of one when decoded, over all bands.
    bytes: usize,
    /// The number of blocks side by side.
    across: usize,
    /// The number of blocks from those of one band to those of the next: 0 if they share them.
    band_stride: usize,
    /// Whether each is left out of the file.
    is_omitted: Vec<bool>,
}

impl Blocks {
    fn of(image: &Ifd, layout: &RasterLayout) -> Result<Self> {
        let (rows, cols) = match (image.tile_height(), image.tile_width()) {
            (Some(rows), Some(cols)) => (rows as usize, cols as usize),
            _ => (
                layout.height.min(image.rows_per_strip() as usize),
                layout.width,
            ),
        };
        let pixel_bytes = layout.samples_per_pixel * layout.bytes_per_sample;
        let bytes = rows.saturating_mul(cols).saturating_mul(pixel_bytes);
        if bytes == 0 {
            return Err(unreadable("its tiles or strips have no size"));
        }
        require!(
            bytes <= MAX_BLOCK_BYTES,
            "the raster is stored in pieces of {cols} x {rows} pixels, past the limit of {} MB for \
             one; cut it into tiles with `gdal_translate -co TILED=YES -co COMPRESS=DEFLATE IN \
             OUT.tif`",
            MAX_BLOCK_BYTES as u64 / MEGABYTE
        );

        let across = layout.width.div_ceil(cols);
        let band_stride = match layout.planar_configuration {
            SEPARATE_PLANES => across * layout.height.div_ceil(rows),
            _ => 0,
        };
        let lengths = image.tile_byte_counts().or(image.strip_byte_counts());
        let lengths = lengths.unwrap_or_default();
        Ok(Self {
            rows,
            cols,
            bytes,
            across,
            band_stride,
            is_omitted: lengths.iter().map(|&length| length == 0).collect(),
        })
    }

    /// The rows and columns of a chunk, which is about as many blocks wide as high if it can be.
    fn chunk_shape(&self) -> (usize, usize) {
        let blocks = (CHUNK_BYTES / self.bytes).max(1);
        let across = blocks.isqrt().min(self.across);
        (blocks / across * self.rows, across * self.cols)
    }

    fn omits(&self, (row, col): Pixel, band: usize) -> bool {
        let block = band * self.band_stride + row / self.rows * self.across + col / self.cols;
        self.is_omitted.get(block) == Some(&true)
    }
}
