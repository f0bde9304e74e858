//! NumPy's array format: a signature, a version, a header that is a Python dictionary, and values.

use std::fmt::Display;
use std::path::Path;

use half::f16;
use ndarray::{Array3, ShapeBuilder};
use ndarray_npy::npy::header::Header;
use ndarray_npy::{ReadableElement, WriteNpyExt};

use super::file::{self, MEGABYTE};
use crate::error::{Error, Result, require};

/// The largest file that is read. The most points that a set may have fit it, as pairs of doubles.
const MAX_BYTES: u64 = 1024 * MEGABYTE;
const SIGNATURE: &[u8] = b"\x93NUMPY";
/// The header's parser allocates as many bytes as the file claims. NumPy's own take about 128.
const MAX_HEADER_BYTES: usize = 4096;
/// The header's parser recurses on brackets. A plain array's header opens two.
const MOST_BRACKETS: usize = 8;

/// Reads a file, as [`decode`] does its bytes.
pub(crate) fn read_bands(path: &Path) -> Result<Array3<f64>> {
    decode(&file::read(path, MAX_BYTES)?)
}

/// Reads an array of integers, booleans or floats of up to 64 bits, in either order, as
/// `[row][col][band]`. One of two dimensions has one band.
pub(super) fn decode(bytes: &[u8]) -> Result<Array3<f64>> {
    if !header_text(bytes).is_some_and(is_safe_to_parse) {
        return Err(damaged("it has no header of a plain array"));
    }
    let mut data = bytes;
    let header = Header::from_reader(&mut data).map_err(damaged)?;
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
    // A value takes at least a byte, so this bounds the memory by the size of the file.
    let count = rows.saturating_mul(cols).saturating_mul(bands);
    require!(
        count <= data.len(),
        "the file is too short for its {rows} x {cols} values; write it again"
    );

    let Some(values) = read_values(data, &header, count) else {
        let kind = &header.type_descriptor;
        let cause = format!("{rows} x {cols} real numbers cannot be read from it as {kind}");
        return Err(damaged(cause));
    };
    let shape = (rows, cols, bands).set_f(header.layout.is_fortran());
    let array = Array3::from_shape_vec(shape, values).map_err(damaged)?;
    Ok(array.as_standard_layout().into_owned())
}

fn damaged(cause: impl Display) -> Error {
    Error::input(format!(
        "this npy file cannot be read ({cause}); write it with numpy.save, as float32, float64 or \
         integers"
    ))
}

/// The header, if the file has all of it. Its length takes two bytes in version 1, and four later.
fn header_text(bytes: &[u8]) -> Option<&[u8]> {
    let (&[major_version, _], rest) = bytes.strip_prefix(SIGNATURE)?.split_first_chunk()?;
    if major_version == 1 {
        let (&length, rest) = rest.split_first_chunk()?;
        rest.get(..u16::from_le_bytes(length).into())
    } else {
        let (&length, rest) = rest.split_first_chunk()?;
        rest.get(..u32::from_le_bytes(length) as usize)
    }
}

fn is_safe_to_parse(header: &[u8]) -> bool {
    let brackets = header.iter().filter(|byte| b"([{".contains(byte));
    header.len() <= MAX_HEADER_BYTES && brackets.count() <= MOST_BRACKETS
}

/// The values as doubles. Each type refuses a header that names another, so all are tried in turn.
fn read_values(data: &[u8], header: &Header, count: usize) -> Option<Vec<f64>> {
    let values = Values {
        data,
        header,
        count,
    };
    values
        .read_as(|value: f64| value)
        .or_else(|| values.read_as(|value: f32| value.into()))
        .or_else(|| values.read_as(|value: i64| value as f64))
        .or_else(|| values.read_as(|value: i32| value.into()))
        .or_else(|| values.read_as(|value: i16| value.into()))
        .or_else(|| values.read_as(|value: i8| value.into()))
        .or_else(|| values.read_as(|value: u64| value as f64))
        .or_else(|| values.read_as(|value: u32| value.into()))
        .or_else(|| values.read_as(|value: u16| value.into()))
        .or_else(|| values.read_as(|value: u8| value.into()))
        .or_else(|| values.read_as(|value: bool| value.into()))
        .or_else(|| values.read_half_floats())
}

/// The bytes after the header, and what they should hold.
struct Values<'a> {
    data: &'a [u8],
    header: &'a Header,
    count: usize,
}

impl Values<'_> {
    fn read_as<T: ReadableElement>(&self, to_double: impl Fn(T) -> f64) -> Option<Vec<f64>> {
        let kind = &self.header.type_descriptor;
        let values = T::read_to_end_exact_vec(self.data, kind, self.count).ok()?;
        Some(values.into_iter().map(to_double).collect())
    }

    /// The npy crate has no 16-bit floats.
    fn read_half_floats(&self) -> Option<Vec<f64>> {
        let from_bytes = match self.header.type_descriptor.as_string()?.as_str() {
            "<f2" => f16::from_le_bytes,
            ">f2" => f16::from_be_bytes,
            _ => return None,
        };
        let (pairs, _) = self.data.as_chunks();
        let values = pairs.iter().map(|&pair| from_bytes(pair).to_f64());
        (self.data.len() == 2 * self.count).then(|| values.collect())
    }
}

pub(crate) fn encode(array: &impl WriteNpyExt) -> Vec<u8> {
    let mut bytes = Vec::new();
    array
        .write_npy(&mut bytes)
        .expect("memory takes any array of numbers");
    bytes
}

#[cfg(test)]
mod tests {
    use ndarray::{Axis, array};

    use super::*;

    #[test]
    fn every_type_of_number_is_read() {
        let bits = array![[1u8, 0, 0], [1, 1, 0]];
        let files = [
            encode(&bits),
            encode(&bits.mapv(|bit| bit == 1)),
            encode(&bits.mapv(|bit| bit as i8)),
            encode(&bits.mapv(i16::from)),
            encode(&bits.mapv(i32::from)),
            encode(&bits.mapv(i64::from)),
            encode(&bits.mapv(u16::from)),
            encode(&bits.mapv(u32::from)),
            encode(&bits.mapv(u64::from)),
            encode(&bits.mapv(f32::from)),
        ];
        let expected = bits.mapv(f64::from).insert_axis(Axis(2));
        for bytes in files {
            assert_eq!(decode(&bytes).unwrap(), expected);
        }
    }

    #[test]
    fn a_header_that_nests_deeply_is_not_parsed() {
        let mut bytes = encode(&array![[1.0]]);
        bytes[20..60].fill(b'(');
        let error = decode(&bytes).unwrap_err();
        assert!(error.to_string().contains("no header of a plain array"));
    }
}
