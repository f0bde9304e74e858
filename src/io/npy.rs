//! NumPy's array format.

use std::path::Path;

use ndarray::{Array3, ShapeBuilder};
use ndarray_npy::npy::header::Header;
use ndarray_npy::{ReadableElement, WriteNpyExt};

use super::file::{self, MEGABYTE};
use crate::error::{Error, Result, require};

/// Reads an array of integers, booleans or 32- or 64-bit floats, in either order, as `[row][col][band]`. One of two dimensions has one band.
pub(crate) fn read_bands(path: &Path) -> Result<Array3<f64>> {
    decode(&file::read(path, 1024 * MEGABYTE)?)
}

pub(super) fn decode(bytes: &[u8]) -> Result<Array3<f64>> {
    let mut data = bytes;
    let damaged = |cause: String| {
        Error::input(format!(
            "this npy file cannot be read ({cause}); write it with numpy.save, as float32, float64 or integers"
        ))
    };
    // The header's parser allocates what the file claims, and recurses on brackets.
    let header_length = match bytes[..] {
        [_, _, _, _, _, _, 1, _, a, b, ..] => u32::from_le_bytes([a, b, 0, 0]),
        [_, _, _, _, _, _, _, _, a, b, c, d, ..] => u32::from_le_bytes([a, b, c, d]),
        _ => 0,
    } as usize;
    let brackets = bytes
        .iter()
        .take(header_length + 10)
        .filter(|byte| b"([{".contains(byte))
        .count();
    if !bytes.starts_with(b"\x93NUMPY") || header_length > 4096 || brackets > 8 {
        return Err(damaged("it has no header of a plain array".into()));
    }
    let header = Header::from_reader(&mut data).map_err(|error| damaged(error.to_string()))?;
    let (rows, cols, bands) = match header.shape[..] {
        [rows, cols] => (rows, cols, 1),
        [rows, cols, bands] => (rows, cols, bands),
        _ => {
            return Err(Error::input(format!(
                "the array's shape is {:?}; give one with rows and columns",
                header.shape
            )));
        }
    };
    let count = rows.saturating_mul(cols).saturating_mul(bands);
    require!(
        count <= data.len(),
        "the file is too short for its {rows} x {cols} values; write it again"
    );

    let kind = &header.type_descriptor;
    macro_rules! first_that_reads {
        ($($type:ty),*) => {
            None$(.or_else(|| {
                let values = <$type>::read_to_end_exact_vec(data, kind, count).ok()?;
                Some(values.into_iter().map(|value| value as f64).collect::<Vec<_>>())
            }))*
        };
    }
    let values = f64::read_to_end_exact_vec(data, kind, count)
        .ok()
        .or_else(|| first_that_reads!(f32, i64, i32, i16, i8, u64, u32, u16, u8))
        .or_else(|| {
            Some(
                bool::read_to_end_exact_vec(data, kind, count)
                    .ok()?
                    .into_iter()
                    .map(f64::from)
                    .collect(),
            )
        })
        .ok_or_else(|| {
            damaged(format!(
                "{rows} x {cols} real numbers cannot be read from it as {kind}"
            ))
        })?;
    let array = Array3::from_shape_vec(
        (rows, cols, bands).set_f(header.layout.is_fortran()),
        values,
    );
    Ok(array
        .map_err(|error| damaged(error.to_string()))?
        .as_standard_layout()
        .into_owned())
}

pub(crate) fn encode(array: &impl WriteNpyExt) -> Vec<u8> {
    let mut bytes = Vec::new();
    array
        .write_npy(&mut bytes)
        .expect("memory takes any array of numbers");
    bytes
}
