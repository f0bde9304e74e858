//! A whole map as bytes, for a program to store or to send to another process.
//!
//! After the signature and a version come three parts, each after its length: a JSON header, the
//! data's numbers as little-endian `f64`, and the fit.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::data::DataSnapshot;
use crate::error::{Error, Result, require};
use crate::estimator::Fit;
use crate::registry::Registry;
use crate::run::DensityMap;

const SIGNATURE: &[u8] = b"isopleth map\n";
/// A change to the layout, to the header or to the bytes of a fit needs a new version, and a reader
/// for each older one.
const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    data: DataSnapshot,
    method: String,
    /// The settings that the user gave, as TOML.
    settings: String,
}

impl DensityMap {
    /// The map as bytes, exact to the last bit, which need none of the files that it was made from.
    /// The events' labels, times and magnitudes are left out.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (data, numbers) = DataSnapshot::of(self.data());
        let header = Header {
            data,
            method: self.estimator().method().to_owned(),
            settings: self.estimator().given_settings().to_string(),
        };
        let header = serde_json::to_vec(&header).expect("all keys are text");
        let numbers = numbers.into_iter().flat_map(f64::to_le_bytes).collect();

        let mut bytes = [SIGNATURE, &[VERSION]].concat();
        for part in [header, numbers, self.fit().to_bytes()] {
            bytes.extend((part.len() as u64).to_le_bytes());
            bytes.extend(part);
        }
        bytes
    }

    /// Takes back what [`Self::to_bytes`] gave, without fitting again. The registry must have the
    /// map's method.
    pub fn from_bytes(bytes: &[u8], registry: &Registry) -> Result<Self> {
        let Some([version, parts @ ..]) = bytes.strip_prefix(SIGNATURE) else {
            return Err(damaged());
        };
        require!(
            *version == VERSION,
            "the stored map has format {version}, and this release reads format {VERSION}; upgrade \
             isopleth"
        );
        let mut rest = parts;
        let header = take_part(&mut rest)?;
        let header: Header = serde_json::from_slice(header).map_err(|_| damaged())?;
        let (numbers, _) = take_part(&mut rest)?.as_chunks();
        let numbers: Vec<f64> = numbers.iter().copied().map(f64::from_le_bytes).collect();
        let data = header.data.restore(&numbers).map_err(|_| damaged())?;
        let fit = Fit::from_bytes(take_part(&mut rest)?, data.window().grid());

        let settings = header.settings.parse().map_err(|_| damaged())?;
        let method = registry.methods.get(&header.method)?;
        let estimator = method.configure(settings, Path::new(""))?;
        Self::of_fit(data, estimator, fit.ok_or_else(damaged)?)
    }
}

fn take_part<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8]> {
    let (&length, rest) = bytes.split_first_chunk().ok_or_else(damaged)?;
    let length = usize::try_from(u64::from_le_bytes(length)).map_err(|_| damaged())?;
    *bytes = rest;
    bytes.split_off(..length).ok_or_else(damaged)
}

fn damaged() -> Error {
    Error::input("the stored map is damaged or incomplete; fit it again")
}
