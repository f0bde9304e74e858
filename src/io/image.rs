//! PNG and JPEG images as rasters, placed by a world file if there is one.

use std::io::Cursor;
use std::path::Path;

use ndarray::Array3;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::file::{self, MEGABYTE};
use super::{extension, text};
use crate::error::{Error, Result, require};
use crate::space::{Extent, Grid};

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "the image cannot be decoded ({}); save it again as PNG or JPEG",
        error.to_string().trim()
    ))
}

/// The pixels as `[row][col][channel]`. Transparent ones have no data.
pub(super) fn read(path: &Path) -> Result<Array3<f64>> {
    let bytes = file::read(path, 512 * MEGABYTE)?;
    if bytes.starts_with(b"\x89PNG") {
        read_png(&bytes)
    } else {
        read_jpeg(&bytes)
    }
}

fn read_png(bytes: &[u8]) -> Result<Array3<f64>> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::EXPAND);
    let (cols, rows) = decoder.read_header_info().map_err(damaged)?.size();
    let grid = Grid::new(Extent::UNIT, cols as usize, rows as usize)?;
    let mut reader = decoder.read_info().map_err(damaged)?;
    let mut pixels = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let frame = reader.next_frame(&mut pixels).map_err(damaged)?;
    let (samples, is_wide) = (
        frame.color_type.samples(),
        frame.bit_depth == png::BitDepth::Sixteen,
    );
    let sample = |index: usize| {
        if is_wide {
            u16::from_be_bytes([pixels[2 * index], pixels[2 * index + 1]])
        } else {
            pixels[index].into()
        }
    };
    let has_alpha = samples % 2 == 0;
    Ok(Array3::from_shape_fn(
        (grid.rows(), grid.cols(), samples - usize::from(has_alpha)),
        |(row, col, channel)| {
            let first = (row * grid.cols() + col) * samples;
            if has_alpha && sample(first + samples - 1) == 0 {
                f64::NAN
            } else {
                sample(first + channel).into()
            }
        },
    ))
}

fn read_jpeg(bytes: &[u8]) -> Result<Array3<f64>> {
    let options = DecoderOptions::default()
        .set_strict_mode(true)
        .set_max_width(1 << 16)
        .set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(Cursor::new(bytes), options);
    decoder.decode_headers().map_err(damaged)?;
    let info = decoder.info().ok_or_else(|| damaged("it has no size"))?;
    let grid = Grid::new(Extent::UNIT, info.width.into(), info.height.into())?;
    let colours = if info.components == 1 {
        ColorSpace::Luma
    } else {
        ColorSpace::RGB
    };
    let pixels =
        JpegDecoder::new_with_options(Cursor::new(bytes), options.jpeg_set_out_colorspace(colours))
            .decode()
            .map_err(damaged)?;
    let pixels =
        Array3::from_shape_vec((grid.rows(), grid.cols(), colours.num_components()), pixels)
            .map_err(damaged)?;
    Ok(pixels.mapv(f64::from))
}

/// Where a world file beside the image says that it lies.
pub(super) fn read_world_file(
    image: &Path,
    (rows, cols): (usize, usize),
) -> Result<Option<Extent>> {
    let short = if extension(image) == "png" {
        "pgw"
    } else {
        "jgw"
    };
    let Some(path) = [short, &(extension(image) + "w"), "wld"]
        .iter()
        .map(|ending| image.with_extension(ending))
        .find(|path| path.exists())
    else {
        return Ok(None);
    };
    let place = || {
        let numbers: Vec<f64> = text::read(&path, MEGABYTE)?
            .split_whitespace()
            .map_while(|word| word.replace(',', ".").parse().ok())
            .collect();
        let [width, skew_y, skew_x, height, x, y] = numbers[..] else {
            return Err(Error::input(
                "a world file has six numbers; export it again",
            ));
        };
        require!(
            skew_x == 0.0 && skew_y == 0.0 && height < 0.0,
            "the image is rotated or upside down; warp it so that north is up"
        );
        let (west, north) = (x - width / 2.0, y - height / 2.0);
        Extent::new(
            west,
            north + height * rows as f64,
            west + width * cols as f64,
            north,
        )
    };
    place()
        .map(Some)
        .map_err(|error| error.context(path.display()))
}
