//! Geodetic datums, which are recognised by code or by name and never by a likeness.

use super::ellipsoid::Ellipsoid;
use super::wkt_tree::simplified;
use crate::error::{Result, require};

/// The EPSG code of the datum WGS 84.
pub(super) const WGS84: u32 = 6326;

const PARIS: f64 = 2.337_229_17;
const FERRO: f64 = -17.666_666_666_666_668;
const JAKARTA: f64 = 106.807_719_444_444;
const LISBON: f64 = -9.131_906_111_111;

/// The datums that count longitude from their own meridian, which `proj-core` leaves out. Each has
/// its code, the meridian's longitude, and the code of the same datum counted from Greenwich, or
/// its own code again if there is none.
const OTHER_MERIDIANS: [(u32, f64, u32); 27] = [
    (1055, FERRO, 1052),
    (1188, FERRO, 1188),
    (1189, FERRO, 1189),
    (6801, 7.439_583_333_333, 6149),
    (6802, -74.080_916_666_667, 6218),
    (6803, LISBON, 6207),
    (6804, JAKARTA, 6257),
    (6805, FERRO, 6312),
    (6806, 12.452_333_333_333, 6265),
    (6807, PARIS, 6275),
    (6808, JAKARTA, 6280),
    (6809, 4.367_975, 6215),
    (6810, PARIS, 6297),
    (6811, PARIS, 6304),
    (6813, JAKARTA, 6211),
    (6814, 18.058_277_777_778, 6308),
    (6815, 23.716_337_5, 6120),
    (6816, PARIS, 6223),
    (6817, 10.722_916_666_667, 6273),
    (6818, FERRO, 6156),
    (6819, PARIS, 6307),
    (6820, JAKARTA, 6613),
    (6821, PARIS, 6671),
    (6901, 2.337_208_333_333, 6901),
    (6902, PARIS, 6902),
    (6903, -3.687_375, 6903),
    (6904, LISBON, 6666),
];

/// Names that the registry lacks: those of PROJ strings and of ArcInfo, and GDAL's for WGS 84.
const SHORT_NAMES: [(&str, u32); 20] = [
    ("wgs1984", WGS84),
    ("wgs84", WGS84),
    ("wge", WGS84),
    ("wgs72", 6322),
    ("nad27", 6267),
    ("nad83", 6269),
    ("narc", 6269),
    ("ggrs87", 6121),
    ("potsdam", 6314),
    ("carthage", 6223),
    ("hermannskogel", 6312),
    ("ire65", 6300),
    ("nzgd49", 6272),
    ("osgb36", 6277),
    ("osni52", 6188),
    ("sjtsk", 6156),
    ("rnb72", 6313),
    ("gda94", 6283),
    ("eur", 6230),
    ("ed50", 6230),
];

/// What ties longitudes and latitudes to the ground.
#[derive(Debug, Clone)]
pub(crate) struct Datum {
    /// Its EPSG code, in the form that counts from Greenwich.
    pub(super) code: Option<u32>,
    /// Empty if it has none.
    pub(super) name: String,
    pub ellipsoid: Ellipsoid,
    /// In degrees east of Greenwich.
    pub prime_meridian: f64,
    /// The shift to WGS 84 that came with it: three translations in metres, three rotations of the
    /// position vector in seconds of arc, and a change of scale in parts per million.
    pub(super) stated_shift: Option<[f64; 7]>,
}

impl Datum {
    /// The datum with this EPSG code.
    pub fn from_code(code: u32) -> Option<Self> {
        let (prime_meridian, from_greenwich) = meridian_of(code);
        let known = proj_core::lookup_datum_epsg(code)
            .or_else(|| proj_core::lookup_datum_epsg(from_greenwich))?;
        Some(Self {
            code: Some(from_greenwich),
            name: String::new(),
            ellipsoid: known.ellipsoid().into(),
            prime_meridian,
            stated_shift: None,
        })
    }

    /// The datum with this name, in the spelling of EPSG, ESRI, GDAL or PROJ.
    pub(super) fn from_name(name: &str) -> Option<Self> {
        // These two differ only in a sign, which the registry's search ignores. GDAL once wrote it
        // `_`.
        if simplified(name).ends_with("ch1903") {
            return Self::from_code(if name.ends_with(['+', '_']) {
                6150
            } else {
                6149
            });
        }
        let lookup = |name: &str| {
            let simple = simplified(name);
            let short = SHORT_NAMES.iter().find(|(short, _)| *short == simple);
            short
                .map(|&(_, code)| code)
                .or_else(|| proj_core::lookup_datum_code_for_name(name))
        };
        // ESRI puts `D_` before each name, and an ensemble is written with and without that word.
        let bare = name.strip_prefix("D_").or(name.strip_prefix("d_"));
        let code = lookup(name)
            .or_else(|| lookup(bare?))
            .or_else(|| lookup(&format!("D_{name}")))
            .or_else(|| lookup(&format!("{} ensemble", bare.unwrap_or(name))))?;
        Self::from_code(code)
    }

    /// The datum that a file describes. Its code and name are believed only if its ellipsoid is the
    /// one that the registry gives them.
    pub fn described(code: Option<u32>, name: &str, ellipsoid: Ellipsoid) -> Self {
        let candidates = [code.and_then(Self::from_code), Self::from_name(name)];
        let mut candidates = candidates.into_iter().flatten();
        let known = candidates.find(|known| known.ellipsoid.matches(ellipsoid));
        Self {
            name: name.to_owned(),
            ..known.unwrap_or(Self {
                code: None,
                name: String::new(),
                ellipsoid,
                prime_meridian: 0.0,
                stated_shift: None,
            })
        }
    }

    /// Takes the three or seven numbers of a `TOWGS84`.
    pub fn state_shift(&mut self, numbers: &[f64]) -> Result<()> {
        require!(
            matches!(numbers.len(), 3 | 7) && numbers.iter().all(|number| number.is_finite()),
            "its shift to WGS 84 must have 3 or 7 numbers"
        );
        let mut shift = [0.0; 7];
        shift[..numbers.len()].copy_from_slice(numbers);
        self.stated_shift = Some(shift);
        Ok(())
    }

    /// Whether a longitude and latitude mean the same place in both.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        let shifts_conflict = matches!(
            (self.stated_shift, other.stated_shift),
            (Some(own), Some(others)) if own != others
        );
        let is_unshifted = self.code.is_some() || self.stated_shift == other.stated_shift;
        self.code == other.code
            && self.ellipsoid.matches(other.ellipsoid)
            && is_unshifted
            && !shifts_conflict
    }
}

/// The longitude of a datum's prime meridian, and the code of that datum counted from Greenwich.
pub(super) fn meridian_of(code: u32) -> (f64, u32) {
    let row = OTHER_MERIDIANS.iter().find(|row| row.0 == code);
    row.map_or((0.0, code), |&(_, meridian, twin)| (meridian, twin))
}
