//! PROJ strings, such as `+proj=laea +lat_0=52 +lon_0=10 +datum=WGS84`.

use std::collections::BTreeMap;

use proj4rs::Proj;

use super::datum::{Datum, WGS84};
use super::definition::{Axes, Definition};
use super::ellipsoid::Ellipsoid;
use super::method::Projection;
use crate::error::{Error, Result, require};

/// The parameters that `proj4rs` turns into an ellipsoid, a prime meridian and a unit.
const FIGURE_KEYS: [&str; 11] = [
    "ellps", "R", "a", "b", "rf", "f", "e", "es", "pm", "units", "to_meter",
];
/// The parameters that say nothing of horizontal places.
const IDLE_KEYS: [&str; 7] = [
    "no_defs",
    "wktext",
    "type",
    "vunits",
    "vto_meter",
    "geoidgrids",
    "title",
];
/// The parameters of a projection whose values are words.
const WORD_KEYS: [&str; 2] = ["sweep", "algo"];
/// The datums that a PROJ string can name, and that PROJ then treats as the registry does.
const DATUMS: [(u32, &str); 3] = [(WGS84, "WGS84"), (6269, "NAD83"), (6267, "NAD27")];

/// Each parameter's value, which is empty for a flag.
type Parameters<'a> = BTreeMap<&'a str, &'a str>;

pub(super) fn read(text: &str) -> Result<Definition> {
    let mut parameters = Parameters::new();
    for word in text.split_whitespace() {
        let word = word.trim_start_matches('+');
        let (key, value) = word.split_once('=').unwrap_or((word, ""));
        if !IDLE_KEYS.contains(&key) && !key.is_empty() {
            parameters.entry(key).or_insert(value);
        }
    }
    let method = parameters.remove("proj").unwrap_or_default();
    require!(!method.is_empty(), "it has no +proj");
    require!(
        !matches!(method, "geocent" | "cart"),
        "it is a three-dimensional system, neither geographic nor projected"
    );
    let is_unshifted = parameters.get("nadgrids") == Some(&"@null");
    let (mut datum, unit) = take_datum_and_unit(&mut parameters)?;
    let axes = parameters.remove("axis").map(read_axes).transpose()?;

    let mut definition = if matches!(method, "longlat" | "latlong" | "lonlat" | "latlon") {
        require!(
            !parameters.contains_key("geoc"),
            "geocentric latitudes are not supported"
        );
        Definition::geographic(datum)
    } else {
        let mut projection = read_projection(method, parameters)?;
        if is_unshifted && method == "merc" && is_web_sphere(datum.ellipsoid) {
            projection.method = "webmerc".to_owned();
            datum = Datum::described(Some(WGS84), "", Ellipsoid::WGS84);
        }
        Definition {
            unit,
            ..Definition::projected(datum, projection)?
        }
    };
    definition.axes = axes.unwrap_or(definition.axes);
    Ok(definition)
}

fn is_web_sphere(ellipsoid: Ellipsoid) -> bool {
    ellipsoid.is_sphere() && ellipsoid.major == Ellipsoid::WGS84.major
}

fn take_datum_and_unit(parameters: &mut Parameters) -> Result<(Datum, f64)> {
    let name = parameters.remove("datum").unwrap_or_default();
    let named = Datum::from_name(name);
    require!(
        name.is_empty() || named.is_some(),
        "its datum `{name}` is not known"
    );
    let has_ellipsoid = ["ellps", "R", "a"].map(|key| parameters.contains_key(key));
    let mut figure = "+proj=merc".to_owned();
    for key in FIGURE_KEYS {
        if let Some(value) = parameters.remove(key) {
            // `proj4rs` panics on some letters that are not ASCII.
            let value = value.replace('°', "d");
            require!(value.is_ascii(), "its +{key} cannot be read");
            figure += &format!(" +{key}={value}");
        }
    }
    let figure = Proj::from_proj_string(&figure).map_err(|error| {
        Error::input(format!(
            "its ellipsoid, meridian or unit cannot be read ({error})"
        ))
    })?;

    let (major, minor) = figure.ellipse_parameters();
    let ellipsoid = Ellipsoid::from_axes(major, minor)?;
    let mut datum = match named {
        Some(named) if !has_ellipsoid.contains(&true) => named,
        _ => Datum::described(None, name, ellipsoid),
    };
    datum.prime_meridian = figure.from_greenwich().to_degrees();
    if let Some(shift) = parameters.remove("towgs84") {
        let numbers = shift.split(',').map(|n| n.parse().unwrap_or(f64::NAN));
        datum.state_shift(&numbers.collect::<Vec<f64>>())?;
    }
    if let Some(grids) = parameters.remove("nadgrids") {
        require!(
            grids == "@null" || datum.code.is_some() || datum.stated_shift.is_some(),
            "its datum is shifted by the grid {grids}, and grids are not read"
        );
    }
    Ok((datum, figure.to_meter()))
}

fn read_axes(letters: &str) -> Result<Axes> {
    let mut directions = letters.chars();
    let pair = directions.next().zip(directions.next());
    let axes = match pair {
        // Unlike the order in well-known text, this one is an instruction.
        Some(('n', 'e')) => Some(Axes {
            is_swapped: true,
            ..Axes::EAST_NORTH
        }),
        _ => pair.and_then(|(first, second)| Axes::from_letters(first, second)),
    };
    axes.ok_or_else(|| Error::input(format!("its +axis={letters} cannot be read")))
}

fn read_projection(method: &str, parameters: Parameters) -> Result<Projection> {
    let mut projection = Projection::new(&method.to_lowercase(), &[]);
    for (key, value) in parameters {
        require!(key.is_ascii(), "its +{key} cannot be read");
        if value.is_empty() {
            let flag = if key == "no_off" { "no_uoff" } else { key };
            projection.flags.insert(flag.to_owned());
        } else if WORD_KEYS.contains(&key) && value.is_ascii() {
            projection.flags.insert(format!("{key}={value}"));
        } else {
            let number = read_number(value)
                .ok_or_else(|| Error::input(format!("its +{key}={value} is not a number")))?;
            projection.set(
                if matches!(key, "k_0" | "k0") {
                    "k"
                } else {
                    key
                },
                number,
            );
        }
    }
    match projection.method.as_str() {
        "utm" => {
            require!(projection.has("zone"), "it has no +zone");
            return Projection::utm(projection.get("zone"), projection.flags.contains("south"));
        }
        "etmerc" => projection.method = "tmerc".to_owned(),
        "krovak" if !projection.has("k") => projection.set("k", 0.9999),
        _ => {}
    }
    Ok(projection.in_standard_form())
}

/// A plain number, or an angle such as `40d30'N`.
fn read_number(text: &str) -> Option<f64> {
    if let Ok(number) = text.parse::<f64>() {
        return number.is_finite().then_some(number);
    }
    let is_negative = text.starts_with('-') != text.ends_with(['S', 's', 'W', 'w']);
    let digits = text.trim_start_matches(['-', '+']);
    let digits = digits.trim_end_matches(['N', 'n', 'S', 's', 'E', 'e', 'W', 'w']);
    let parts: Vec<&str> = digits
        .split_terminator(['d', 'D', '°', '\'', '"'])
        .collect();
    let mut degrees = 0.0;
    for (part, per_degree) in parts.iter().zip([1.0, 60.0, 3600.0]) {
        degrees += part.parse::<f64>().ok()? / per_degree;
    }
    let is_angle = (1..=3).contains(&parts.len()) && degrees.is_finite();
    is_angle.then_some(if is_negative { -degrees } else { degrees })
}

/// The nearest PROJ string. It cannot name most datums, nor a unit of angle.
pub(super) fn write(definition: &Definition) -> String {
    let datum = &definition.datum;
    let mut words = vec![match &definition.projection {
        Some(projection) => projection.to_string(),
        None => "+proj=longlat".to_owned(),
    }];
    let major = datum.ellipsoid.major;
    words.push(match DATUMS.iter().find(|row| Some(row.0) == datum.code) {
        Some((_, name)) => format!("+datum={name}"),
        None if datum.ellipsoid.is_sphere() => format!("+R={major}"),
        None => format!("+a={major} +rf={:.9}", datum.ellipsoid.inverse_flattening()),
    });
    if let Some(shift) = datum.stated_shift {
        words.push(format!(
            "+towgs84={}",
            shift.map(|n| n.to_string()).join(",")
        ));
    }
    if datum.prime_meridian != 0.0 {
        words.push(format!("+pm={}", datum.prime_meridian));
    }
    if definition.axes != Axes::EAST_NORTH {
        let [first, second] = definition.axes.directions();
        words.push(format!("+axis={}{}u", &first[..1], &second[..1]));
    }
    if definition.projection.is_some() {
        words.push(if definition.unit == 1.0 {
            "+units=m".to_owned()
        } else {
            format!("+to_meter={}", definition.unit)
        });
    }
    words.join(" ")
}
