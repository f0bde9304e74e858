//! The names that columns of coordinates usually have.

/// A longer name is a sentence that only mentions a direction, such as a survey's question.
const MOST_WORDS: usize = 5;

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
            | "laenge" | "längengrad" | "decimallongitude" | "londd" => Some(Self::Longitude),
            "lat" | "latitude" | "latitud" | "latitudine" | "breite" | "breitengrad"
            | "decimallatitude" | "latdd" => Some(Self::Latitude),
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
        let spaced = space_words(name).to_lowercase();
        let mut axes = Vec::new();
        let mut other_words = Vec::new();
        for word in spaced.split_whitespace() {
            match Axis::of_word(word) {
                Some(axis) => axes.push(axis),
                None => other_words.push(word),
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
}

pub(super) fn is_axis_name(name: &str) -> bool {
    AxisName::parse(name).is_some()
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

/// Whether the name of a column of pairs, such as `lon_lat` or `XY`, says that x comes first.
pub(super) fn says_x_is_first(name: &str) -> bool {
    let name = name.to_lowercase();
    let before_latitude = name.split_once("lat").map_or("", |(before, _)| before);
    before_latitude.contains("lon")
        || before_latitude.contains("lng")
        || name.replace(|sign: char| !sign.is_alphanumeric(), "") == "xy"
}
