//! PNG and JPEG images as rasters, placed by a world file if there is one.

use std::fmt::Display;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use ndarray::Array3;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::Image;
use crate::error::{Error, Result, require};
use crate::io::file::{self, MEGABYTE};
use crate::io::{extension, text};
use crate::space::{Extent, Grid};

/// The largest file that is read. The largest grid fits it, even without compression.
const MAX_BYTES: u64 = 512 * MEGABYTE;
const PNG_SIGNATURE: &[u8] = b"\x89PNG";
/// Above any side that a JPEG can state, so that a large one is refused by our limit on grids,
/// whose message has a remedy, and not by the decoder's.
const JPEG_SIDE_LIMIT: usize = 1 << 16;

pub(super) fn read(path: &Path) -> Result<Image> {
    let values = decode(&file::read(path, MAX_BYTES)?)?;
    let (rows, cols, _) = values.dim();
    let mut extent = None;
    if let Some(world_file) = find_world_file(path) {
        let placed = text::read(&world_file, MEGABYTE)
            .and_then(|text| decode_world_file(&text, (rows, cols)))
            .map_err(|error| error.context(world_file.display()))?;
        extent = Some(placed);
    }
    Image::with_prj_beside(path, values, extent)
}

/// The pixels as `[row][col][channel]`. Transparent ones have no data.
///
/// The bytes decide between PNG and JPEG, so a file with the other's ending is read too.
pub(super) fn decode(bytes: &[u8]) -> Result<Array3<f64>> {
    if bytes.starts_with(PNG_SIGNATURE) {
        decode_png(bytes)
    } else {
        decode_jpeg(bytes)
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
    // Palettes become colours, and samples of under 8 bits become bytes.
    decoder.set_transformations(png::Transformations::EXPAND);
    let (cols, rows) = decoder.read_header_info().map_err(damaged)?.size();
    let cols = cols as usize;
    let rows = rows as usize;
    // A small file can unpack to any size, so the size is checked before memory is taken.
    Grid::require_size(cols, rows)?;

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

fn decode_jpeg(bytes: &[u8]) -> Result<Array3<f64>> {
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
    Grid::require_size(cols, rows)?;

    let colours = match info.components {
        1 => ColorSpace::Luma,
        _ => ColorSpace::RGB,
    };
    let options = options.jpeg_set_out_colorspace(colours);
    let mut decoder = JpegDecoder::new_with_options(Cursor::new(bytes), options);
    let pixels = decoder.decode().map_err(damaged)?;
    let shape = (rows, cols, colours.num_components());
    let pixels = Array3::from_shape_vec(shape, pixels).map_err(damaged)?;
    Ok(pixels.mapv(f64::from))
}

/// The world file beside an image. For `map.png` that is `map.pgw`, `map.pngw` or `map.wld`.
fn find_world_file(image: &Path) -> Option<PathBuf> {
    let ending = extension(image);
    let short = if ending == "png" { "pgw" } else { "jgw" };
    let long = format!("{ending}w");
    [short, &long, "wld"]
        .iter()
        .map(|ending| image.with_extension(ending))
        .find(|path| path.exists())
}

/// Where the text of a world file puts an image of this shape.
///
/// Its six numbers are an affine map from pixels to coordinates, and end with the centre of the
/// north-western pixel.
pub(super) fn decode_world_file(text: &str, (rows, cols): (usize, usize)) -> Result<Extent> {
    let numbers: Vec<f64> = text
        .split_whitespace()
        .map_while(|word| word.replace(',', ".").parse().ok())
        .collect();
    let [x_step, skew_y, skew_x, y_step, first_x, first_y] = numbers[..] else {
        return Err(Error::input(
            "a world file has six numbers; export it again",
        ));
    };
    require!(
        skew_x == 0.0 && skew_y == 0.0 && y_step < 0.0,
        "the image is rotated or upside down; warp it so that north is up"
    );
    let west = first_x - x_step / 2.0;
    let north = first_y - y_step / 2.0;
    let east = west + x_step * cols as f64;
    let south = north + y_step * rows as f64;
    Extent::new(west, south, east, north)
}
