//! The short names of systems: codes of EPSG and ESRI, and the URNs and URLs that hold them.

const WEB_MERCATOR: u32 = 3857;
/// What Web Mercator was called before it had its present code.
const OLD_WEB_MERCATOR: [u32; 4] = [3785, 102_100, 102_113, 900_913];
/// OGC's names for longitude and latitude, and their EPSG codes.
const OGC_NAMES: [(&str, u32); 5] = [
    ("CRS84", 4326),
    ("CRS84H", 4326),
    ("CRS:84", 4326),
    ("CRS83", 4269),
    ("CRS27", 4267),
];
/// ESRI's systems for the world and its continents, which EPSG has no code for.
const ESRI_SYSTEMS: [(u32, &str); 25] = [
    (54008, "+proj=sinu +datum=WGS84"),
    (54009, "+proj=moll +datum=WGS84"),
    (54017, "+proj=cea +lat_ts=30 +datum=WGS84"),
    (54030, "+proj=robin +datum=WGS84"),
    (54032, "+proj=aeqd +datum=WGS84"),
    (54034, "+proj=cea +datum=WGS84"),
    (54035, "+proj=eqearth +datum=WGS84"),
    (
        102001,
        "+proj=aea +lat_0=40 +lon_0=-96 +lat_1=50 +lat_2=70 +datum=NAD83",
    ),
    (
        102002,
        "+proj=lcc +lat_0=40 +lon_0=-96 +lat_1=50 +lat_2=70 +datum=NAD83",
    ),
    (
        102003,
        "+proj=aea +lat_0=37.5 +lon_0=-96 +lat_1=29.5 +lat_2=45.5 +datum=NAD83",
    ),
    (
        102004,
        "+proj=lcc +lat_0=39 +lon_0=-96 +lat_1=33 +lat_2=45 +datum=NAD83",
    ),
    (
        102005,
        "+proj=eqdc +lat_0=39 +lon_0=-96 +lat_1=33 +lat_2=45 +datum=NAD83",
    ),
    (
        102006,
        "+proj=aea +lat_0=50 +lon_0=-154 +lat_1=55 +lat_2=65 +datum=NAD83",
    ),
    (
        102007,
        "+proj=aea +lat_0=13 +lon_0=-157 +lat_1=8 +lat_2=18 +datum=NAD83",
    ),
    (
        102008,
        "+proj=aea +lat_0=40 +lon_0=-96 +lat_1=20 +lat_2=60 +datum=NAD83",
    ),
    (
        102009,
        "+proj=lcc +lat_0=40 +lon_0=-96 +lat_1=20 +lat_2=60 +datum=NAD83",
    ),
    (
        102010,
        "+proj=eqdc +lat_0=40 +lon_0=-96 +lat_1=20 +lat_2=60 +datum=NAD83",
    ),
    (
        102013,
        "+proj=aea +lat_0=30 +lon_0=10 +lat_1=43 +lat_2=62 +datum=ED50",
    ),
    (
        102014,
        "+proj=lcc +lat_0=30 +lon_0=10 +lat_1=43 +lat_2=62 +datum=ED50",
    ),
    (102017, "+proj=laea +lat_0=90 +datum=WGS84"),
    (102020, "+proj=laea +lat_0=-90 +datum=WGS84"),
    (
        102022,
        "+proj=aea +lat_0=0 +lon_0=25 +lat_1=20 +lat_2=-23 +datum=WGS84",
    ),
    (
        102025,
        "+proj=aea +lat_0=30 +lon_0=95 +lat_1=15 +lat_2=65 +datum=WGS84",
    ),
    (
        102033,
        "+proj=aea +lat_0=-32 +lon_0=-60 +lat_1=-5 +lat_2=-42 +datum=SAD69",
    ),
    (
        102039,
        "+proj=aea +lat_0=23 +lon_0=-96 +lat_1=29.5 +lat_2=45.5 +datum=NAD83",
    ),
];
/// ESRI's own codes start here, above all of EPSG's.
pub(super) const FIRST_ESRI_CODE: u16 = 32768;

/// The code in a name. Of a compound system it is the first, which is the horizontal one.
pub(super) fn code_in(name: &str) -> Option<u32> {
    let name = name.to_uppercase();
    if let Some(&(_, code)) = OGC_NAMES.iter().find(|row| name.ends_with(row.0)) {
        return Some(code);
    }
    let is_esri = name.contains("ESRI");
    let Some((_, rest)) = name.split_once(if is_esri { "ESRI" } else { "EPSG" }) else {
        return name.split('+').next()?.trim().parse().ok();
    };
    let first = rest.split(['+', ',', '&']).next()?;
    let code = first.rsplit([':', '/', '#']).next()?.trim().parse().ok()?;
    (!is_esri || code >= u32::from(FIRST_ESRI_CODE)).then_some(code)
}

/// The EPSG code that has replaced this one, or else the same code.
pub(super) fn current_code(code: u32) -> u32 {
    if OLD_WEB_MERCATOR.contains(&code) {
        WEB_MERCATOR
    } else {
        code
    }
}

/// The PROJ string of one of ESRI's codes.
pub(super) fn esri_system(code: u32) -> Option<&'static str> {
    let row = ESRI_SYSTEMS.iter().find(|row| row.0 == code)?;
    Some(row.1)
}
