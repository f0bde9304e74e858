//! PNG and JPEG images as rasters.
//!
//! One that a world file or an `.aux.xml` places is a map, and keeps its rows as they are stored. Any
//! other is a picture, and is turned as its EXIF data say, as a viewer shows it.

use std::fmt::Display;
use std::io::Cursor;
use std::path::Path;

use ndarray::{Array3, Axis};
use tiff::tags::Tag;
use tiff_reader::TiffFile;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::auxiliary::Auxiliary;
use super::placement::WorldFile;
use super::{Contents, require_size};
use crate::error::{Error, Result};
use crate::io::file::{self, MEGABYTE};

/// The largest file that is read. The largest grid fits it, even without compression.
const MAX_BYTES: u64 = 512 * MEGABYTE;
const PNG_SIGNATURE: &[u8] = b"\x89PNG";
/// Above any side that a JPEG can state, so that a large one is refused by our limit on grids,
/// whose message has a remedy, and not by the decoder's.
const JPEG_SIDE_LIMIT: usize = 1 << 16;

/// What an image is taken for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Map,
    Picture,
}

pub(super) fn read(path: &Path, auxiliary: &Auxiliary) -> Result<Contents> {
    let bytes = file::read(path, MAX_BYTES)?;
    let world_file = WorldFile::beside(path)?;
    let kind = if world_file.is_some() || auxiliary.has_placement() {
        Kind::Map
    } else {
        Kind::Picture
    };
    let values = decode(&bytes, kind)?;
    let (rows, cols, _) = values.dim();
    let placement = world_file.map(|file| file.placement((rows, cols)));
    Contents::in_memory(values, placement.transpose()?)
}

/// The pixels as `[row][col][channel]`. Transparent ones have no data.
///
/// The bytes decide between PNG and JPEG, so a file with the other's ending is read too.
pub(super) fn decode(bytes: &[u8], kind: Kind) -> Result<Array3<f64>> {
    if bytes.starts_with(PNG_SIGNATURE) {
        decode_png(bytes)
    } else {
        decode_jpeg(bytes, kind)
    }
}

fn damaged(error: impl Display) -> Error {
    Error::input(format!(
        "the image cannot be decoded ({}); save it again as PNG or JPEG",
        error.to_string().trim()
    ))
}

fn decode_png(bytes: &[u8]) -> Result<Array3<f64>> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    let header = decoder.read_header_info().map_err(damaged)?;
    let cols = header.width as usize;
    let rows = header.height as usize;
    // A small file can unpack to any size, so the size is checked before memory is taken.
    require_size(rows, cols, 1)?;
    // Palettes become colours, and samples of under 8 bits are stretched to bytes.
    decoder.set_transformations(png::Transformations::EXPAND);

    let mut reader = decoder.read_info().map_err(damaged)?;
    let mut pixels = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let frame = reader.next_frame(&mut pixels).map_err(damaged)?;
    let samples_per_pixel = frame.color_type.samples();
    let has_alpha = matches!(
        frame.color_type,
        png::ColorType::GrayscaleAlpha | png::ColorType::Rgba
    );
    let channels = samples_per_pixel - usize::from(has_alpha);

    let shape = (rows, cols, channels);
    Ok(Array3::from_shape_fn(shape, |(row, col, channel)| {
        let first = (row * cols + col) * samples_per_pixel;
        // The alpha sample follows the colours.
        if has_alpha && png_sample(&pixels, frame.bit_depth, first + channels) == 0 {
            return f64::NAN;
        }
        png_sample(&pixels, frame.bit_depth, first + channel).into()
    }))
}

/// Sample number `index` of a decoded frame.
fn png_sample(pixels: &[u8], depth: png::BitDepth, index: usize) -> u16 {
    match depth {
        png::BitDepth::Sixteen => u16::from_be_bytes([pixels[2 * index], pixels[2 * index + 1]]),
        _ => pixels[index].into(),
    }
}

fn decode_jpeg(bytes: &[u8], kind: Kind) -> Result<Array3<f64>> {
    let options = DecoderOptions::default()
        .set_strict_mode(true)
        .set_max_width(JPEG_SIDE_LIMIT)
        .set_max_height(JPEG_SIDE_LIMIT);
    let mut header_decoder = JpegDecoder::new_with_options(Cursor::new(bytes), options);
    header_decoder.decode_headers().map_err(damaged)?;
    let info = header_decoder
        .info()
        .ok_or_else(|| damaged("it has no size"))?;
    let cols = usize::from(info.width);
    let rows = usize::from(info.height);
    require_size(rows, cols, 1)?;

    let colours = match info.components {
        1 => ColorSpace::Luma,
        _ => ColorSpace::RGB,
    };
    let options = options.jpeg_set_out_colorspace(colours);
    let mut decoder = JpegDecoder::new_with_options(Cursor::new(bytes), options);
    let pixels = decoder.decode().map_err(damaged)?;
    let shape = (rows, cols, colours.num_components());
    let mut pixels = Array3::from_shape_vec(shape, pixels).map_err(damaged)?;
    if kind == Kind::Picture
        && let Some(orientation) = info.exif_data.and_then(exif_orientation)
    {
        turn_upright(&mut pixels, orientation);
    }
    Ok(pixels.mapv(f64::from))
}

/// EXIF data are laid out as a TIFF file with no pixels.
fn exif_orientation(exif: Vec<u8>) -> Option<u16> {
    let tiff = TiffFile::from_bytes(exif).ok()?;
    let tag = tiff.ifds().first()?.tag(Tag::Orientation.to_u16())?;
    tag.value.as_u16()
}

/// Undoes one of EXIF's eight orientations, of which 1 is upright.
fn turn_upright(pixels: &mut Array3<u8>, orientation: u16) {
    if matches!(orientation, 5..=8) {
        pixels.swap_axes(0, 1);
    }
    if matches!(orientation, 3 | 4 | 7 | 8) {
        pixels.invert_axis(Axis(0));
    }
    if matches!(orientation, 2 | 3 | 6 | 7) {
        pixels.invert_axis(Axis(1));
    }
}
