//! A coordinate system that is ready for use, and the conversion of a point between two.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::fmt;
use std::sync::{Arc, LazyLock};

use serde::Deserialize;

use super::datum::Datum;
use super::definition::Definition;
use super::doubt::Doubt;
use super::projector::Projector;
use super::shift::Shifts;
use super::wkt::Horizontal;
use super::wkt_tree::Node;
use super::{arcinfo, names, proj_string, projjson, registry, wkt_writer};
use crate::error::{Error, Result, require};
use crate::space::Point;

/// The EPSG code of WGS 84 longitude and latitude.
const LON_LAT: u32 = 4326;
/// The one system on which PROJ, and so most files, depart from the registry's formula.
const OLD_BELGIAN_GRID: u16 = 31300;
/// The short names of units of length, with their lengths in metres.
const UNITS: [(&str, f64); 3] = [("m", 1.0), ("km", 1000.0), ("ft", 0.3048)];
/// The relative difference within which a unit takes one of those names. It lets the US survey
/// foot be a foot.
const UNIT_TOLERANCE: f64 = 1e-4;
/// A file's own shift is taken for the registry's if they agree within this many metres.
const SAME_SHIFT: f64 = 3.0;
/// Rounding may put a pole this many radians past itself.
const POLE_TOLERANCE: f64 = 1e-12;

/// A coordinate system. Geographic ones take longitude first, in degrees, or in grads where the
/// system says so.
///
/// It is parsed from a code such as `EPSG:27700`, well-known text, PROJJSON or a PROJ string. What
/// it displays parses to the same system.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Crs(Arc<System>);

struct System {
    code: Option<u16>,
    /// What it displays.
    text: String,
    definition: Definition,
    /// `None` for longitude and latitude.
    projector: Option<Projector>,
    shifts: Shifts,
}

impl Crs {
    fn new(code: Option<u16>, text: String, definition: Definition) -> Result<Self> {
        require!(
            definition.unit > 0.0 && definition.unit.is_finite(),
            "its unit has no size"
        );
        let projection = definition.projection.as_ref();
        let projector = projection.map(|it| Projector::new(it, definition.datum.ellipsoid));
        Ok(Self(Arc::new(System {
            code,
            text,
            projector: projector.transpose()?,
            shifts: Shifts::of(&definition.datum),
            definition,
        })))
    }

    /// The system with this EPSG code. Of a compound system, it is the horizontal part.
    pub fn from_code(code: u32) -> Result<Self> {
        let code = names::current_code(code);
        if let Some(text) = names::esri_system(code) {
            return Self::new(None, format!("ESRI:{code}"), proj_string::read(text)?);
        }
        let Ok(code @ ..names::FIRST_ESRI_CODE) = u16::try_from(code) else {
            return Err(Error::input(format!(
                "{code} is no EPSG code, nor a common one of ESRI's; give the text of its .prj"
            )));
        };
        let unsupported = |cause| unsupported(&format!("EPSG:{code}"), &cause);
        let Some((code, definition)) = registry::look_up(code).map_err(unsupported)? else {
            return Err(Error::input(format!(
                "EPSG:{code} is not a known coordinate system; check the code"
            )));
        };
        Self::new(Some(code), format!("EPSG:{code}"), definition).map_err(unsupported)
    }

    /// WGS 84 longitude and latitude.
    pub(crate) fn lon_lat() -> Self {
        static SYSTEM: LazyLock<Crs> =
            LazyLock::new(|| Crs::from_code(LON_LAT).expect("WGS 84 is built in"));
        SYSTEM.clone()
    }

    /// Reads the text in which a file describes its system: well-known text, PROJJSON, a PROJ
    /// string, ArcInfo's keywords or a code.
    pub(crate) fn from_wkt(text: &str) -> Result<Self> {
        let text = trimmed(text);
        if let Some(code) = code_of(text) {
            return Self::from_code(code);
        }
        Self::from_description(text).map_err(|cause| {
            Error::input(format!(
                "the coordinate system cannot be read: {cause}; convert the data to WGS 84 or UTM, \
                 or move the file away and give the EPSG code as `crs`"
            ))
            .advising(&["crs"])
        })
    }

    fn from_description(text: &str) -> Result<Self> {
        if is_proj_string(text) {
            let words: Vec<&str> = text.split_whitespace().collect();
            return Self::new(None, words.join(" "), proj_string::read(text)?);
        }
        if arcinfo::recognises(text) {
            return Self::from_definition(arcinfo::read(text)?);
        }
        let root = if text.starts_with('{') {
            projjson::tree(text)?
        } else {
            Node::parse(text)?
        };
        let horizontal = Horizontal::of(&root)?;
        let code = horizontal.system.epsg_code();
        let stated = code.and_then(|code| Self::from_code(code).ok());
        match (horizontal.definition(), stated) {
            (Ok(definition), Some(stated)) => stated.unless_contradicted(definition),
            (Ok(definition), None) => Self::from_definition(definition),
            (Err(_), Some(stated)) => Ok(stated),
            (Err(error), None) => Err(error),
        }
    }

    /// People edit a text and leave its code, so where the two differ the text is believed.
    fn unless_contradicted(self, mut described: Definition) -> Result<Self> {
        let own = self.definition();
        described.adopt_what_is_unsaid(own);
        // A datum may have a name that is not listed, or one that the registry has since refined.
        let is_unlisted = described.datum.code.is_none();
        if described.projects_like(own)
            && (is_unlisted || lie_together(&described.datum, &own.datum))
        {
            described.datum.code = own.datum.code;
        }
        forget_usual_shift(&mut described);
        if described.matches(own) {
            return Ok(self);
        }
        Self::from_definition(described)
    }

    /// The system with these parts. It has a code if EPSG lists one that is the same in all of
    /// them.
    pub(crate) fn from_definition(mut definition: Definition) -> Result<Self> {
        forget_usual_shift(&mut definition);
        if let Some(code) = registry::identify(&definition) {
            return Self::from_code(code.into());
        }
        let short = proj_string::write(&definition);
        let says_all = proj_string::read(&short).is_ok_and(|read| read.matches(&definition));
        let text = if says_all {
            short
        } else {
            wkt_writer::write(&definition, None)
        };
        Self::new(None, text, definition)
    }

    pub(crate) fn definition(&self) -> &Definition {
        &self.0.definition
    }

    pub(crate) fn metres_per_unit(&self) -> f64 {
        if self.is_geographic() {
            1.0
        } else {
            self.definition().unit
        }
    }

    /// The short name of its unit of length.
    pub fn unit(&self) -> &'static str {
        for (name, metres) in UNITS {
            if (self.metres_per_unit() / metres - 1.0).abs() < UNIT_TOLERANCE {
                return name;
            }
        }
        "unit"
    }

    /// Its EPSG code, if it has one.
    pub fn code(&self) -> Option<u16> {
        self.0.code
    }

    /// Its EPSG code, unless that is so recent that another program may not know it.
    pub(crate) fn established_code(&self) -> Option<u16> {
        let code = self.code()?;
        registry::is_long_established(code).then_some(code)
    }

    /// What to call it in a message. Unlike what it displays, this is never well-known text.
    pub(crate) fn name(&self) -> &str {
        let name = &self.definition().name;
        if self.0.text.ends_with(']') && !name.is_empty() {
            name
        } else {
            &self.0.text
        }
    }

    /// The labels of a projected system's two coordinates, such as "Easting".
    pub(crate) fn axis_names(&self) -> [String; 2] {
        let directions = self.definition().axes.directions();
        directions.map(|word| format!("{}{}ing", word[..1].to_uppercase(), &word[1..]))
    }

    /// Its well-known text, in ASCII. It states the shift that is used at `point`, for programs
    /// that do not know the datum.
    pub(crate) fn wkt_at(&self, point: Point) -> String {
        let mut definition = self.definition().clone();
        let shift = self.place_of(point).and_then(|at| self.0.shifts.at(at));
        let datum = &mut definition.datum;
        datum.stated_shift = datum.stated_shift.or_else(|| shift?.numbers());
        if registry::established_datum_name(datum).is_none() {
            datum.name = registry::datum_name(datum);
            datum.code = None;
        }
        wkt_writer::write(&definition, self.code())
    }

    /// Whether its coordinates are angles.
    pub fn is_geographic(&self) -> bool {
        self.0.projector.is_none()
    }

    /// The same place in another system, if it has one there.
    pub(crate) fn convert(&self, point: Point, to: &Self) -> Option<Point> {
        // This runs for each point, and the texts are quicker to compare than the parts.
        if self.0.text == to.0.text {
            return Some(point);
        }
        let mut place = self.place_of(point)?;
        if !self.shares_datum_with(to) {
            if let Some(shift) = self.0.shifts.at(place) {
                place = shift.to_wgs84(place);
            }
            if let Some(shift) = to.0.shifts.at(place) {
                place = shift.undo(place);
            }
        }
        let [x, y] = to.point_of(place)?;
        (x.is_finite() && y.is_finite()).then_some([x, y])
    }

    /// Why converting `point` may be wrong by 5 m or more, and by how much, in a sentence.
    pub(crate) fn conversion_doubt(&self, to: &Self, point: Point) -> Option<String> {
        if self != to
            && [self, to]
                .iter()
                .any(|crs| crs.code() == Some(OLD_BELGIAN_GRID))
        {
            return Some(format!(
                "EPSG:{OLD_BELGIAN_GRID} is converted as PROJ and GDAL do, without the rotation \
                 that EPSG gives it, so places may be off by about 740 m"
            ));
        }
        if self.shares_datum_with(to) {
            return None;
        }
        let place = self.place_of(point)?;
        let doubts = [self, to]
            .into_iter()
            .filter_map(|crs| Doubt::of(&crs.definition().datum, &crs.0.shifts, place));
        let largest = doubts.max_by(|a, b| a.metres.total_cmp(&b.metres))?;
        Some(largest.sentence())
    }

    fn shares_datum_with(&self, other: &Self) -> bool {
        let datum = &self.definition().datum;
        datum.is_same_as(&other.definition().datum)
    }

    /// The longitude from Greenwich and the latitude of a point on its own datum, in radians.
    fn place_of(&self, point: Point) -> Option<Point> {
        let definition = self.definition();
        let [x, y] = definition.axes.to_east_north(point);
        let scaled = [x * definition.unit, y * definition.unit];
        let [longitude, latitude] = match &self.0.projector {
            Some(projector) => projector.unproject(scaled)?,
            None => [scaled[0].to_radians(), scaled[1].to_radians()],
        };
        let longitude = turned(longitude, definition.datum.prime_meridian);
        (latitude.abs() <= FRAC_PI_2 + POLE_TOLERANCE).then_some([longitude, latitude])
    }

    fn point_of(&self, [longitude, latitude]: Point) -> Option<Point> {
        let definition = self.definition();
        let longitude = turned(longitude, -definition.datum.prime_meridian);
        let [x, y] = match &self.0.projector {
            Some(projector) => projector.project([longitude, latitude])?,
            None => [longitude.to_degrees(), latitude.to_degrees()],
        };
        let in_units = [x / definition.unit, y / definition.unit];
        Some(definition.axes.to_own(in_units))
    }
}

/// A longitude in radians, moved east by some degrees.
fn turned(longitude: f64, degrees: f64) -> f64 {
    if degrees == 0.0 {
        return longitude;
    }
    (longitude + degrees.to_radians() + PI).rem_euclid(TAU) - PI
}

/// Older programs write the registry's shift into each text. That does not make it another system.
fn forget_usual_shift(definition: &mut Definition) {
    if definition.datum.stated_shift.is_none() {
        return;
    }
    let mut registered = definition.datum.clone();
    registered.stated_shift = None;
    if lie_together(&registered, &definition.datum) {
        definition.datum = registered;
    }
}

fn lie_together(first: &Datum, second: &Datum) -> bool {
    let metres = Shifts::of(first).disagreement(&Shifts::of(second));
    metres.is_some_and(|metres| metres < SAME_SHIFT)
}

fn unsupported(name: &str, cause: &Error) -> Error {
    Error::input(format!(
        "{name} cannot be used: {cause}; convert the data to WGS 84 or UTM"
    ))
}

/// Without the byte order mark and the null that some programs write.
fn trimmed(text: &str) -> &str {
    text.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{feff}' | '\0'))
}

fn is_proj_string(text: &str) -> bool {
    text.starts_with('+') || text.starts_with("proj=")
}

/// The code, if the text is only a name for one.
fn code_of(text: &str) -> Option<u32> {
    let is_description = text.contains(['[', '(', '{', '\n']) || text.contains("proj=");
    names::code_in(text).filter(|_| !is_description)
}

impl std::str::FromStr for Crs {
    type Err = Error;

    /// Reads `EPSG:27700`, the bare number, a URN, well-known text, PROJJSON or a PROJ string.
    fn from_str(text: &str) -> Result<Self> {
        let text = trimmed(text);
        if let Some(code) = code_of(text) {
            return Self::from_code(code);
        }
        require!(
            is_proj_string(text) || arcinfo::recognises(text) || text.contains(['[', '(', '{']),
            "`{text}` names no coordinate system; give a code such as EPSG:27700"
        );
        Self::from_description(text).map_err(|cause| unsupported("the coordinate system", &cause))
    }
}

impl TryFrom<String> for Crs {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl PartialEq for Crs {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.definition().matches(other.definition())
    }
}

impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.text)
    }
}

impl fmt::Debug for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_read_in_each_notation_of_epsg_and_no_other() {
        for text in ["27700", " epsg:27700 ", "urn:ogc:def:crs:EPSG::27700"] {
            assert_eq!(text.parse::<Crs>().unwrap().code(), Some(27700), "{text}");
        }
        assert!("ESRI:27700".parse::<Crs>().is_err());
    }

    #[test]
    fn a_survey_foot_is_called_a_foot() {
        assert_eq!(Crs::from_code(2263).unwrap().unit(), "ft");
    }

    #[test]
    fn nad27_is_shifted_from_wgs84() {
        // In California the shift is about 80 m to the west.
        let nad27 = Crs::from_code(4267).unwrap();
        let [longitude, _] = nad27.convert([-118.0, 34.0], &Crs::lon_lat()).unwrap();
        assert!((-118.0011..-118.0007).contains(&longitude), "{longitude}");
    }

    #[test]
    fn an_angle_may_have_a_degree_sign_and_no_other() {
        let signed: Crs = "+proj=laea +lat_0=40°30'N +datum=WGS84".parse().unwrap();
        let [_, latitude] = signed.convert([0.0, 0.0], &Crs::lon_lat()).unwrap();
        assert!((latitude - 40.5).abs() < 1e-6, "{latitude}");
        assert!("+proj=laea +lat_0=40ÿ30'N".parse::<Crs>().is_err());
    }
}
