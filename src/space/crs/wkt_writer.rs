//! Writes a system as version 1 of well-known text, in ASCII, as GDAL reads it.

use super::definition::{Axes, Definition};
use super::method::{LENGTHS, Projection};
use super::{proj_string, registry};

/// Each parameter's key, and its name in the text.
type Names = &'static [(&'static str, &'static str)];

const ORIGIN: Names = &[
    ("lat_0", "latitude_of_origin"),
    ("lon_0", "central_meridian"),
];
const CENTRE: Names = &[
    ("lat_0", "latitude_of_center"),
    ("lon_0", "longitude_of_center"),
];
const MERIDIAN: Names = &[("lon_0", "central_meridian")];
const SCALE: Names = &[("k", "scale_factor")];
const PARALLELS: Names = &[
    ("lat_1", "standard_parallel_1"),
    ("lat_2", "standard_parallel_2"),
];
const FALSE_ORIGIN: Names = &[("x_0", "false_easting"), ("y_0", "false_northing")];

/// The common methods, which any GIS knows by name. The rest are written as a PROJ string.
const METHODS: [(&str, &str, &[Names]); 7] = [
    ("tmerc", "Transverse_Mercator", &[ORIGIN, SCALE]),
    ("sterea", "Oblique_Stereographic", &[ORIGIN, SCALE]),
    ("lcc", "Lambert_Conformal_Conic_2SP", &[ORIGIN, PARALLELS]),
    ("aea", "Albers_Conic_Equal_Area", &[CENTRE, PARALLELS]),
    ("laea", "Lambert_Azimuthal_Equal_Area", &[CENTRE]),
    ("sinu", "Sinusoidal", &[&[("lon_0", "longitude_of_center")]]),
    ("moll", "Mollweide", &[MERIDIAN]),
];

pub(super) fn write(definition: &Definition, code: Option<u16>) -> String {
    let authority = authority(code.map(u32::from));
    let Some(projection) = &definition.projection else {
        return geographic(definition, definition.unit, &authority);
    };
    let name = in_ascii(&definition.name);
    let base = geographic(definition, 1.0, "");
    let unit_name = if definition.unit == 1.0 {
        "metre"
    } else {
        "unknown"
    };
    let unit = format!("UNIT[\"{unit_name}\",{}]", definition.unit);
    let body = match named_method(projection, definition.unit) {
        Some(method) if definition.axes == Axes::EAST_NORTH => format!("{method},{unit}"),
        _ => format!(
            "PROJECTION[\"custom_proj4\"],{unit},EXTENSION[\"PROJ4\",\"{} +wktext\"]",
            proj_string::write(definition)
        ),
    };
    format!("PROJCS[\"{name}\",{base},{body}{authority}]")
}

fn authority(code: Option<u32>) -> String {
    code.map_or(String::new(), |code| {
        format!(",AUTHORITY[\"EPSG\",\"{code}\"]")
    })
}

fn geographic(definition: &Definition, degrees_per_unit: f64, ending: &str) -> String {
    let datum = &definition.datum;
    let name = in_ascii(&registry::datum_name(datum));
    let datum_name = registry::established_datum_name(datum).unwrap_or(name.clone());
    let shift = datum.stated_shift.map_or(String::new(), |numbers| {
        format!(",TOWGS84[{}]", numbers.map(|n| n.to_string()).join(","))
    });
    let meridian = datum.prime_meridian;
    let meridian_name = if meridian == 0.0 {
        "Greenwich"
    } else {
        "unknown"
    };
    let unit_name = if degrees_per_unit == 1.0 {
        "degree"
    } else {
        "unknown"
    };
    format!(
        "GEOGCS[\"{name}\",DATUM[\"{datum_name}\",SPHEROID[\"unknown\",{},{:.9}]{shift}{}],\
         PRIMEM[\"{meridian_name}\",{meridian}],UNIT[\"{unit_name}\",{}]{ending}]",
        datum.ellipsoid.major,
        datum.ellipsoid.inverse_flattening(),
        authority(datum.code),
        degrees_per_unit.to_radians(),
    )
}

/// `None` if the method has no name here, or has a parameter that its name does not take.
fn named_method(projection: &Projection, unit: f64) -> Option<String> {
    let &(method, name, groups) = METHODS.iter().find(|row| row.0 == projection.method)?;
    let mut text = format!("PROJECTION[\"{name}\"]");
    let mut written = Projection::new(method, &[]);
    for &(key, name) in groups.iter().copied().flatten().chain(FALSE_ORIGIN) {
        let value = projection.get(key);
        written.set(key, value);
        let divisor = if LENGTHS.contains(&key) { unit } else { 1.0 };
        text += &format!(",PARAMETER[\"{name}\",{}]", value / divisor);
    }
    written.matches(projection).then_some(text)
}

/// A name that a TIFF's text can hold. A bar would end it.
fn in_ascii(name: &str) -> String {
    const LONGEST: usize = 120;
    if name.is_empty() {
        return "unknown".to_owned();
    }
    let is_safe = |letter: char| matches!(letter, ' '..='~') && !matches!(letter, '"' | '|');
    let letters = name.chars().take(LONGEST);
    letters.map(|c| if is_safe(c) { c } else { '_' }).collect()
}
