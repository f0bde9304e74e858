//! The names that columns of coordinates usually have.

/// A longer name is a sentence that only mentions a direction, such as a survey's question.
const MOST_WORDS: usize = 5;

/// Units and quantities which show that a column holds measurements, and not degrees.
const MEASURES: &str = "mm cm m km um µm μm nm micron microns metre metres meter meters px pixel \
    pixels ft feet foot inch inches yd yards miles mile kg g mg lb lbs ms sec seconds minutes hours \
    days years pct percent usd eur gbp hz celsius height weight length width depth mass price cost \
    age temperature temp speed velocity duration waiting income area score pressure volume \
    distance ratio rate stage gaze";
const ERROR_WORDS: [&str; 6] = ["err", "error", "sd", "sigma", "uncertainty", "accuracy"];
/// Names that run an axis together with a part of an angle, such as `LATDEG`, end in these.
const ANGLE_PARTS: [&str; 3] = ["deg", "min", "sec"];
/// Names that run an axis together with its hemisphere. Others like them are words: `lats`, `lone`.
const LETTERED_AXES: [&str; 3] = ["latn", "lonw", "longw"];

/// What a column holds. If its name has words for several, the earliest here wins, so that
/// `Longitude (x)` is a longitude.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Axis {
    Longitude,
    Latitude,
    X,
    Y,
}

impl Axis {
    fn of_word(word: &str) -> Option<Self> {
        match word {
            "lon" | "long" | "lng" | "longitude" | "longitud" | "longitudine" | "länge"
            | "laenge" | "längengrad" | "decimallongitude" | "londd" | "lengtegraad"
            | "długość" | "долгота" | "经度" | "經度" | "経度" | "경도" => {
                Some(Self::Longitude)
            }
            "lat" | "latitude" | "latitud" | "latitudine" | "breite" | "breitengrad"
            | "decimallatitude" | "latdd" | "breedtegraad" | "szerokość" | "широта" | "纬度"
            | "緯度" | "위도" => Some(Self::Latitude),
            "x" | "easting" | "eastings" | "east" | "xcoord" | "xcoordinate" | "coordx"
            | "utmx" | "rechtswert" | "este" => Some(Self::X),
            "y" | "northing" | "northings" | "north" | "ycoord" | "ycoordinate" | "coordy"
            | "utmy" | "hochwert" | "norte" => Some(Self::Y),
            _ => None,
        }
    }
}

/// A column's name that says which coordinate it holds.
pub(super) struct AxisName {
    pub axis: Axis,
    /// The name's other words, such as `pickup` in `pickup_lat`, which its partner should share.
    pub qualifier: String,
}

impl AxisName {
    pub fn parse(name: &str) -> Option<Self> {
        let words = words(name);
        let mut axes = Vec::new();
        let mut other_words = Vec::new();
        for word in &words {
            match Axis::of_word(word) {
                Some(axis) => axes.push(axis),
                None => other_words.push(word.as_str()),
            }
        }
        // A name such as `lat long` belongs to a column of pairs.
        let names_a_pair = (axes.contains(&Axis::Longitude) && axes.contains(&Axis::Latitude))
            || (axes.contains(&Axis::X) && axes.contains(&Axis::Y));
        if names_a_pair || axes.len() + other_words.len() > MOST_WORDS {
            return None;
        }
        Some(Self {
            axis: axes.into_iter().min()?,
            qualifier: other_words.join(" "),
        })
    }

    /// Whether it is like `lat_error`, whose column holds no coordinate.
    pub fn is_of_error(&self) -> bool {
        let mut words = self.qualifier.split(' ');
        words.any(|word| ERROR_WORDS.contains(&word))
    }
}

pub(super) fn is_axis_name(name: &str) -> bool {
    AxisName::parse(name).is_some()
}

/// The words of a name, in lower case.
pub(super) fn words(name: &str) -> Vec<String> {
    let mut words = Vec::new();
    for word in space_words(name).to_lowercase().split_whitespace() {
        let axis_and_part = ANGLE_PARTS.iter().find_map(|&part| {
            let axis = word.strip_suffix(part)?;
            Axis::of_word(axis).map(|_| [axis, part])
        });
        let axis_and_letter = LETTERED_AXES
            .contains(&word)
            .then(|| word.split_at(word.len() - 1).into());
        match axis_and_part.or(axis_and_letter) {
            Some(both) => words.extend(both.map(str::to_owned)),
            None => words.push(word.to_owned()),
        }
    }
    words
}

/// Whether a name has a unit or a measured quantity in it, as `x_mm` and `height` do.
pub(super) fn is_measured(name: &str) -> bool {
    let is_measure = |word: &String| MEASURES.split_whitespace().any(|measure| measure == word);
    name.contains('%') || words(name).iter().any(is_measure)
}

/// Whether a name says that its column holds dates or times.
pub(super) fn is_of_time(name: &str) -> bool {
    let name = name.to_lowercase();
    let stems = ["date", "time", "epoch", "datum", "fecha", "month"];
    let is_duration = ["elapsed", "duration", "response"]
        .iter()
        .any(|word| name.contains(word));
    stems.iter().any(|stem| name.contains(stem)) && !is_duration
}

/// Whether a name says that its column holds the time of day.
pub(super) fn is_of_clock(name: &str) -> bool {
    let clock_words = [
        "time", "hour", "clock", "hora", "heure", "ora", "zeit", "uhrzeit", "hh", "ho",
    ];
    words(name)
        .iter()
        .any(|word| clock_words.contains(&word.as_str()))
}

/// Whether a name says that its column gives each row's coordinate system.
pub(super) fn names_a_system(name: &str) -> bool {
    let words = words(name);
    let has = |wanted: &str| words.iter().any(|word| word == wanted);
    ["epsg", "srid", "utmzone"].into_iter().any(has) || (has("utm") && has("zone"))
}

/// Puts spaces between the words of a name such as `pickup_lat`, `PickupLat` or `lat1`.
fn space_words(name: &str) -> String {
    let mut spaced = String::new();
    for sign in name.chars() {
        if spaced.ends_with(char::is_lowercase) && (sign.is_uppercase() || sign.is_ascii_digit()) {
            spaced.push(' ');
        }
        spaced.push(if sign.is_alphanumeric() { sign } else { ' ' });
    }
    spaced
}

/// Whether x comes first in a column of pairs, if its name says, as `lon_lat` and `XY` do.
pub(super) fn says_x_is_first(name: &str) -> Option<bool> {
    let name = name.to_lowercase();
    let longitude = name.find("lon").or(name.find("lng"));
    if let (Some(longitude), Some(latitude)) = (longitude, name.find("lat")) {
        return Some(longitude < latitude);
    }
    (name.replace(|sign: char| !sign.is_alphanumeric(), "") == "xy").then_some(true)
}
