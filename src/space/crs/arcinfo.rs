//! ArcInfo's `.prj`: a keyword and a value to a line, and then the projection's parameters.

use super::datum::Datum;
use super::definition::Definition;
use super::ellipsoid::Ellipsoid;
use super::method::Projection;
use super::wkt_tree::simplified;
use crate::error::{Error, Result, require};

/// ArcInfo's "feet" are those of the US survey.
const SURVEY_FOOT: f64 = 1200.0 / 3937.0;
const CONE: &[&str] = &["lat_1", "lat_2", "lon_0", "lat_0", "x_0", "y_0"];
/// Each projection's name, its name in well-known text, and the order of its parameters.
const METHODS: [(&str, &str, &[&str]); 5] = [
    ("albers", "Albers", CONE),
    ("lambert", "Lambert_Conformal_Conic", CONE),
    (
        "transverse",
        "Transverse_Mercator",
        &["k", "lon_0", "lat_0", "x_0", "y_0"],
    ),
    (
        "polar",
        "Polar_Stereographic",
        &["lon_0", "lat_1", "x_0", "y_0"],
    ),
    ("mercator", "Mercator", &["lon_0", "lat_1", "x_0", "y_0"]),
];
/// Each spheroid's name, major axis and inverse flattening.
const SPHEROIDS: [(&str, f64, f64); 8] = [
    ("wgs84", 6_378_137.0, 298.257_223_563),
    ("grs80", 6_378_137.0, 298.257_222_101),
    ("grs1980", 6_378_137.0, 298.257_222_101),
    ("clarke1866", 6_378_206.4, 294.978_698_2),
    ("int1909", 6_378_388.0, 297.0),
    ("bessel", 6_377_397.155, 299.152_812_8),
    ("airy", 6_377_563.396, 299.324_964_6),
    ("krasovsky", 6_378_245.0, 298.3),
];

pub(super) fn recognises(text: &str) -> bool {
    let first_word = text.split_whitespace().next().unwrap_or_default();
    first_word.eq_ignore_ascii_case("projection")
}

/// The words of each line, without comments.
struct Lines<'a>(Vec<Vec<&'a str>>);

impl Lines<'_> {
    fn position(&self, keyword: &str) -> Option<usize> {
        let mut lines = self.0.iter();
        lines.position(|words| words[0].eq_ignore_ascii_case(keyword))
    }

    fn value(&self, keyword: &str) -> Option<&str> {
        self.0[self.position(keyword)?].get(1).copied()
    }

    fn number(&self, keyword: &str) -> Result<f64> {
        self.value(keyword).map_or(Ok(0.0), number)
    }

    /// A line of three numbers is degrees, minutes and seconds.
    fn parameters(&self) -> Result<Vec<f64>> {
        let start = self
            .position("parameters")
            .map_or(self.0.len(), |at| at + 1);
        let mut parameters = Vec::new();
        for words in &self.0[start..] {
            let mut size = 0.0;
            for (word, per_degree) in words.iter().zip([1.0, 60.0, 3600.0]) {
                size += number(word)?.abs() / per_degree;
            }
            parameters.push(if words[0].starts_with('-') {
                -size
            } else {
                size
            });
        }
        Ok(parameters)
    }
}

fn number(word: &str) -> Result<f64> {
    let number = word.parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| Error::input(format!("`{word}` in it is not a number")))
}

pub(super) fn read(text: &str) -> Result<Definition> {
    let lines = text.split(['\n', '\r']).map(|line| {
        let before_comment = line.split("/*").next().unwrap_or_default();
        before_comment.split_whitespace().collect::<Vec<_>>()
    });
    let lines = Lines(lines.filter(|words| !words.is_empty()).collect());
    let datum = datum(&lines)?;
    let method = simplified(lines.value("projection").unwrap_or_default());
    let units = lines.value("units").map(simplified);
    if method == "geographic" {
        require!(
            matches!(units.as_deref(), None | Some("dd")),
            "its angles are not decimal degrees"
        );
        return Ok(Definition::geographic(datum));
    }
    let unit = match units.as_deref() {
        None | Some("meters" | "meter" | "metres") => 1.0,
        Some("feet") => SURVEY_FOOT,
        // A number is how many units make a metre.
        Some(_) => 1.0 / lines.number("units")?,
    };
    let mut projection = projection(&method, &lines, datum.ellipsoid)?;
    for (key, keyword) in [("x_0", "xshift"), ("y_0", "yshift")] {
        projection.set(key, projection.get(key) + lines.number(keyword)? * unit);
    }
    Ok(Definition {
        unit,
        ..Definition::projected(datum, projection)?
    })
}

fn datum(lines: &Lines) -> Result<Datum> {
    let name = lines.value("datum").unwrap_or_default();
    if let Some(datum) = Datum::from_name(name) {
        return Ok(datum);
    }
    let spheroid = simplified(lines.value("spheroid").unwrap_or_default());
    let Some(&(_, major, inverse)) = SPHEROIDS.iter().find(|row| row.0 == spheroid) else {
        return Err(Error::input("it names no known datum or spheroid"));
    };
    let ellipsoid = Ellipsoid::from_inverse_flattening(major, inverse)?;
    Ok(Datum::described(None, name, ellipsoid))
}

fn projection(method: &str, lines: &Lines, ellipsoid: Ellipsoid) -> Result<Projection> {
    if method == "utm" {
        let zone = lines.number("zone")?;
        return Projection::utm(zone.abs(), zone < 0.0);
    }
    let Some(&(_, name, keys)) = METHODS.iter().find(|row| row.0 == method) else {
        return Err(Error::input(format!(
            "ArcInfo's projection `{method}` is not supported"
        )));
    };
    let parameters = lines.parameters()?;
    require!(
        parameters.len() == keys.len(),
        "its projection needs {} parameters, and has {}",
        keys.len(),
        parameters.len()
    );
    let numbers: Vec<(&str, f64)> = keys.iter().copied().zip(parameters).collect();
    Projection::named(name, &numbers, ellipsoid)
}
