//! The keys by which a GeoTIFF names its coordinate system.

use geotiff_reader::GeoTiffFile;

use crate::error::{Error, Result, require};
use crate::space::{Crs, Datum, Definition, Ellipsoid, Projection};

/// The key that says which kind of coordinate system the raster is in.
pub(super) const MODEL_TYPE_KEY: u16 = 1024;
/// The key that says whether a pixel is an area or a point.
pub(super) const RASTER_TYPE_KEY: u16 = 1025;
/// The key of a text that describes the file's system.
pub(super) const CITATION_KEY: u16 = 1026;
/// The key of a geographic system's EPSG code.
pub(super) const GEODETIC_CRS_KEY: u16 = 2048;
/// The key of a projected system's EPSG code.
pub(super) const PROJECTED_CRS_KEY: u16 = 3072;
/// The key of a text that describes a projected system.
pub(super) const PROJECTED_CITATION_KEY: u16 = 3073;

// The keys that describe a system part by part.
const DATUM_KEY: u16 = 2050;
const PRIME_MERIDIAN_KEY: u16 = 2051;
const ANGULAR_UNIT_KEY: u16 = 2054;
const ANGULAR_UNIT_SIZE_KEY: u16 = 2055;
const GEODETIC_CITATION_KEY: u16 = 2049;
const ELLIPSOID_KEY: u16 = 2056;
const MAJOR_AXIS_KEY: u16 = 2057;
const MINOR_AXIS_KEY: u16 = 2058;
const INVERSE_FLATTENING_KEY: u16 = 2059;
const PRIME_MERIDIAN_LONGITUDE_KEY: u16 = 2061;
const TO_WGS84_KEY: u16 = 2062;
const PROJECTION_KEY: u16 = 3074;
const METHOD_KEY: u16 = 3075;
const LINEAR_UNIT_KEY: u16 = 3076;
const LINEAR_UNIT_SIZE_KEY: u16 = 3077;

pub(super) const MODEL_PROJECTED: u16 = 1;
pub(super) const MODEL_GEOGRAPHIC: u16 = 2;
pub(super) const PIXEL_IS_AREA: u16 = 1;
/// The value of a key that has no standard code. All EPSG codes are below it.
pub(super) const USER_DEFINED: u16 = 32767;

/// What comes before well-known text in a citation, where GDAL and ArcGIS both look for it.
pub(super) const WKT_PREFIX: &str = "ESRI PE String = ";

const GREENWICH: u32 = 8901;
/// The code of a projection to a northern UTM zone is this plus the zone's number.
const UTM_NORTH: u32 = 16000;
const UTM_SOUTH: u32 = 16100;
/// The codes of the units of length, and their sizes in metres.
const LINEAR_UNITS: [(u32, f64); 17] = [
    (9001, 1.0),
    (9002, 0.3048),
    (9003, 1200.0 / 3937.0),
    (9005, 0.304_797_265_4),
    (9014, 1.8288),
    (9030, 1852.0),
    (9031, 1.000_013_596_5),
    (9036, 1000.0),
    (9037, 0.914_391_796_2),
    (9039, 0.201_166_195_164),
    (9040, 0.914_398_414_616_029),
    (9041, 0.304_799_471_538_676),
    (9042, 20.116_765_121_552_6),
    (9084, 0.914_398_530_744_441),
    (9093, 1609.344),
    (9094, 0.304_799_710_181_509),
    (9096, 0.9144),
];
/// The codes of the units of angle, and their sizes in degrees.
const ANGULAR_UNITS: [(u32, f64); 7] = [
    (9101, 180.0 / std::f64::consts::PI),
    (9102, 1.0),
    (9103, 1.0 / 60.0),
    (9104, 1.0 / 3600.0),
    (9105, 0.9),
    (9106, 0.9),
    (9122, 1.0),
];
/// The codes of the methods of projection, and their names in well-known text.
const METHODS: [(u32, &str); 23] = [
    (1, "Transverse_Mercator"),
    (3, "Hotine_Oblique_Mercator"),
    (4, "Laborde_Oblique_Mercator"),
    (7, "Mercator"),
    (8, "Lambert_Conformal_Conic_2SP"),
    (9, "Lambert_Conformal_Conic_1SP"),
    (10, "Lambert_Azimuthal_Equal_Area"),
    (11, "Albers_Conic_Equal_Area"),
    (12, "Azimuthal_Equidistant"),
    (13, "Equidistant_Conic"),
    (14, "Stereographic"),
    (15, "Polar_Stereographic"),
    (16, "Oblique_Stereographic"),
    (17, "Equirectangular"),
    (18, "Cassini_Soldner"),
    (20, "Miller_Cylindrical"),
    (21, "Orthographic"),
    (22, "Polyconic"),
    (23, "Robinson"),
    (24, "Sinusoidal"),
    (26, "New_Zealand_Map_Grid"),
    (27, "Transverse_Mercator_South_Orientated"),
    (28, "Cylindrical_Equal_Area"),
];
/// GDAL's code for the oblique Mercator whose origin is at its centre.
const CENTRED_OBLIQUE_MERCATOR: (u32, &str) = (9815, "Oblique_Mercator");
/// Each parameter's name in PROJ, and the keys that may hold it. Writers differ in which they use.
const PARAMETERS: [(&str, &[u16]); 9] = [
    ("lat_1", &[3078]),
    ("lat_2", &[3079]),
    ("lon_0", &[3080, 3084, 3088, 3095]),
    ("lat_0", &[3081, 3085, 3089]),
    ("x_0", &[3082, 3086, 3090]),
    ("y_0", &[3083, 3087, 3091]),
    ("k", &[3092, 3093]),
    ("alpha", &[3094]),
    ("gamma", &[3096]),
];

/// The system that the keys name: by an EPSG code, by well-known text, or part by part.
pub(super) fn read_crs(tiff: &GeoTiffFile) -> Result<Option<Crs>> {
    let keys = Keys(tiff);
    if let Some(code) = keys.code(PROJECTED_CRS_KEY) {
        return keys.in_stated_unit(Crs::from_code(code)?).map(Some);
    }
    // A projected raster also has this key, for the system that it was projected from.
    let model = tiff.geokeys().get_short(MODEL_TYPE_KEY);
    if model == Some(MODEL_GEOGRAPHIC)
        && let Some(code) = keys.code(GEODETIC_CRS_KEY)
    {
        return Crs::from_code(code).map(Some);
    }
    for key in [PROJECTED_CITATION_KEY, CITATION_KEY, GEODETIC_CITATION_KEY] {
        if let Some((_, wkt)) = keys.text(key).split_once(WKT_PREFIX) {
            return Crs::from_wkt(wkt.trim_end_matches('|')).map(Some);
        }
    }
    let definition = match model {
        Some(MODEL_GEOGRAPHIC) => keys.geographic(),
        Some(MODEL_PROJECTED) => keys.projected(),
        _ if keys.code(METHOD_KEY).is_some() => keys.projected(),
        _ => return Ok(None),
    };
    let crs = definition.and_then(Crs::from_definition).map_err(|cause| {
        Error::input(format!(
            "its coordinate system has no EPSG code, and {cause}; warp it to one that has, with \
             gdalwarp -t_srs"
        ))
    })?;
    Ok(Some(crs))
}

struct Keys<'a>(&'a GeoTiffFile);

impl Keys<'_> {
    /// The value of a key, unless it is 0, for undefined, or is no standard code.
    fn code(&self, key: u16) -> Option<u32> {
        let code = self.0.geokeys().get_short(key)?;
        (code != 0 && code != USER_DEFINED).then_some(code.into())
    }

    fn number(&self, key: u16) -> Option<f64> {
        self.0.geokeys().get_double(key)?.first().copied()
    }

    fn text(&self, key: u16) -> &str {
        self.0.geokeys().get_ascii(key).unwrap_or_default()
    }

    /// The size that a table gives the unit with this key, if the key holds a code.
    fn unit(&self, key: u16, table: &[(u32, f64)]) -> Result<Option<f64>> {
        let Some(code) = self.code(key) else {
            return Ok(None);
        };
        match table.iter().find(|row| row.0 == code) {
            Some(&(_, size)) => Ok(Some(size)),
            None => Err(Error::input(format!("its unit {code} is not supported"))),
        }
    }

    fn metres_per_unit(&self) -> Result<Option<f64>> {
        let listed = self.unit(LINEAR_UNIT_KEY, &LINEAR_UNITS)?;
        Ok(listed.or(self.number(LINEAR_UNIT_SIZE_KEY)))
    }

    fn degrees_per_unit(&self) -> Result<f64> {
        let listed = self.unit(ANGULAR_UNIT_KEY, &ANGULAR_UNITS)?;
        let stated = self.number(ANGULAR_UNIT_SIZE_KEY).map(f64::to_degrees);
        Ok(listed.or(stated).unwrap_or(1.0))
    }

    /// The key of the unit overrules the code's unit, as it does in GDAL.
    fn in_stated_unit(&self, crs: Crs) -> Result<Crs> {
        let unit = match self.metres_per_unit() {
            Ok(Some(unit)) if !crs.is_geographic() => unit,
            // A rare unit beside a system in a rare unit is that system's own.
            Err(error) if crs.unit() != "unit" => return Err(error),
            _ => return Ok(crs),
        };
        let mut definition = crs.definition().clone();
        definition.unit = unit;
        let stated = Crs::from_definition(definition)?;
        Ok(if stated == crs { crs } else { stated })
    }

    fn geographic(&self) -> Result<Definition> {
        let mut definition = Definition::geographic(self.datum()?);
        definition.unit = self.degrees_per_unit()?;
        Ok(definition)
    }

    fn projected(&self) -> Result<Definition> {
        let datum = self.datum()?;
        let unit = self.metres_per_unit()?.unwrap_or(1.0);
        let projection = self.projection(unit, datum.ellipsoid)?;
        let mut definition = Definition::projected(datum, projection)?;
        definition.unit = unit;
        let name = self.text(CITATION_KEY).split('|').next();
        name.unwrap_or_default().clone_into(&mut definition.name);
        Ok(definition)
    }

    fn datum(&self) -> Result<Datum> {
        let system = self.code(GEODETIC_CRS_KEY).map(Crs::from_code);
        let of_system = system.and_then(|crs| Some(crs.ok()?.definition().datum.clone()));
        let known = of_system.or_else(|| Datum::from_code(self.code(DATUM_KEY)?));
        let mut datum = match known {
            Some(datum) => datum,
            None => Datum::described(None, self.datum_name(), self.ellipsoid()?),
        };
        if let Some(longitude) = self.number(PRIME_MERIDIAN_LONGITUDE_KEY) {
            // The meridian of a known datum is kept, as writers disagree on this key's unit.
            if datum.prime_meridian == 0.0 {
                datum.prime_meridian = longitude * self.degrees_per_unit()?;
            }
        } else if let Some(code) = self.code(PRIME_MERIDIAN_KEY) {
            require!(
                code == GREENWICH || datum.prime_meridian != 0.0,
                "it does not say where its prime meridian {code} lies"
            );
        }
        if let Some(shift) = self.0.geokeys().get_double(TO_WGS84_KEY) {
            datum.state_shift(shift)?;
        }
        Ok(datum)
    }

    /// GDAL cites a datum with no code as `GCS Name = ...|Datum = ...|`.
    fn datum_name(&self) -> &str {
        let mut parts = self.text(GEODETIC_CITATION_KEY).split('|');
        let name = parts.find_map(|part| part.strip_prefix("Datum = "));
        name.unwrap_or_default()
    }

    fn ellipsoid(&self) -> Result<Ellipsoid> {
        let Some(major) = self.number(MAJOR_AXIS_KEY) else {
            let listed = self.code(ELLIPSOID_KEY).and_then(Ellipsoid::from_code);
            return listed.ok_or_else(|| Error::input("it states no datum or ellipsoid"));
        };
        match self.number(INVERSE_FLATTENING_KEY) {
            Some(inverse) => Ellipsoid::from_inverse_flattening(major, inverse),
            None => Ellipsoid::from_axes(major, self.number(MINOR_AXIS_KEY).unwrap_or(major)),
        }
    }

    fn projection(&self, metres_per_unit: f64, ellipsoid: Ellipsoid) -> Result<Projection> {
        let Some(method) = self.code(METHOD_KEY) else {
            return self.listed_projection();
        };
        let mut methods = METHODS.iter().chain([&CENTRED_OBLIQUE_MERCATOR]);
        let Some((_, name)) = methods.find(|row| row.0 == method) else {
            return Err(Error::input(format!(
                "its method of projection {method} is not supported"
            )));
        };
        let mut numbers = Vec::new();
        for (parameter, keys) in PARAMETERS {
            // Some writers fill the keys that they do not use with zeros.
            let values = keys.iter().filter_map(|&key| self.number(key));
            let Some(value) = values.reduce(|kept, next| if kept == 0.0 { next } else { kept })
            else {
                continue;
            };
            require!(value.is_finite(), "one of its parameters is not a number");
            // GDAL writes and reads the angles in degrees, whatever the key of their unit says.
            let is_length = matches!(parameter, "x_0" | "y_0");
            numbers.push((
                parameter,
                if is_length {
                    value * metres_per_unit
                } else {
                    value
                },
            ));
        }
        Projection::named(name, &numbers, ellipsoid)
    }

    /// A projection that is given by its own EPSG code, and by no parameters.
    fn listed_projection(&self) -> Result<Projection> {
        let Some(code) = self.code(PROJECTION_KEY) else {
            return Err(Error::input("it states no projection"));
        };
        for base in [UTM_NORTH, UTM_SOUTH] {
            if let Some(zone @ 1..=60) = code.checked_sub(base) {
                return Projection::utm(zone.into(), base == UTM_SOUTH);
            }
        }
        Err(Error::input(format!(
            "its projection is given only by the code {code}, which is not known"
        )))
    }
}
