//! Coordinates as angles: `1.56° W`, `N 53 48.664`, `53°48'39.8"N`, `-1:33:38`.

use super::number::Notation;

/// What may follow degrees, minutes or seconds. The last two are what a degree sign becomes when a file
/// is saved in the wrong encoding.
const MARKS: [char; 17] = [
    '°', 'º', '˚', 'd', '\'', '′', '’', '´', '"', '″', '”', ':', ' ', '\u{a0}', 'm', 'Â',
    '\u{fffd}',
];

/// The letter that gives an angle its sign, and so tells which coordinate it is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Hemisphere {
    North,
    South,
    East,
    West,
}

impl Hemisphere {
    /// Reads a letter or a word, in any case.
    pub fn parse(text: &str) -> Option<Self> {
        [
            (Self::North, "north"),
            (Self::South, "south"),
            (Self::East, "east"),
            (Self::West, "west"),
        ]
        .into_iter()
        .find(|(_, word)| text.eq_ignore_ascii_case(word) || text.eq_ignore_ascii_case(&word[..1]))
        .map(|(hemisphere, _)| hemisphere)
    }

    pub fn is_of_latitude(self) -> bool {
        matches!(self, Self::North | Self::South)
    }

    pub fn is_negative(self) -> bool {
        matches!(self, Self::South | Self::West)
    }
}

/// One coordinate, with its sign.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Coordinate {
    pub value: f64,
    pub hemisphere: Option<Hemisphere>,
    /// Whether it is written with minutes, and so can only be an angle.
    pub has_minutes: bool,
}

impl Coordinate {
    pub fn plain(value: f64) -> Self {
        Self {
            value,
            hemisphere: None,
            has_minutes: false,
        }
    }

    /// Reads a plain number or an angle.
    pub fn parse(text: &str, notation: Notation) -> Option<Self> {
        if let Some(value) = notation.parse(text) {
            return Some(Self::plain(value));
        }
        if let Some(moved) = with_letter_at_end(text) {
            return Self::parse(&moved, notation);
        }
        let (hemisphere, rest) = split_hemisphere(text);
        let unsigned = rest.trim_start_matches(['-', '−', '–', '+']);
        let has_minus = rest.starts_with(['-', '−', '–']);
        // A minus and a hemisphere together are refused, since either may be the one that is meant.
        if has_minus && hemisphere.is_some() {
            return None;
        }
        let (size, has_minutes) = match notation.parse(unsigned) {
            Some(size) if hemisphere.is_some() => (size, false),
            _ => read_sexagesimal(unsigned, hemisphere.is_some())?,
        };
        let is_negative = has_minus || hemisphere.is_some_and(Hemisphere::is_negative);
        Some(Self {
            value: if is_negative { -size } else { size },
            hemisphere,
            has_minutes,
        })
    }
}

/// Seismologists put the letter between the degrees and the minutes, as in `53N48.66`.
fn with_letter_at_end(text: &str) -> Option<String> {
    let (degrees, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let minutes = rest.strip_prefix(['N', 'S', 'E', 'W'])?.trim_start();
    let is_angle = !degrees.is_empty() && minutes.contains('.') && minutes.parse::<f64>().is_ok();
    is_angle.then(|| format!("{degrees} {minutes} {}", &rest[..1]))
}

/// Takes a hemisphere's letter or word from either end of a text.
fn split_hemisphere(text: &str) -> (Option<Hemisphere>, &str) {
    let is_letter = |sign: char| sign.is_ascii_alphabetic();
    let without_end = text.trim_end_matches(is_letter);
    let without_start = text.trim_start_matches(is_letter);
    let end = &text[without_end.len()..];
    let start = &text[..text.len() - without_start.len()];
    // In `53d48m39s` the last letter is for seconds, not for south.
    let ends_in_seconds = end == "s" && text.contains('m');
    let end = match end.strip_prefix('s') {
        Some(letter) if letter.len() == 1 => letter,
        _ => end,
    };
    if let Some(hemisphere) = Hemisphere::parse(start) {
        let rest = without_start.trim().trim_end_matches('s');
        (Some(hemisphere), rest)
    } else if ends_in_seconds {
        (None, without_end)
    } else if let Some(hemisphere) = Hemisphere::parse(end) {
        (Some(hemisphere), without_end.trim())
    } else {
        (None, text)
    }
}

/// The degrees in `53°48'39.8"`, and whether there were minutes.
fn read_sexagesimal(text: &str, has_hemisphere: bool) -> Option<(f64, bool)> {
    // Surveyors write `53-48-39.8N`. With no hemisphere that would be a date.
    let is_mark = |sign: char| MARKS.contains(&sign) || (has_hemisphere && sign == '-');
    if !text.starts_with(|sign: char| sign.is_ascii_digit()) {
        return None;
    }
    let mut parts = text.split(is_mark).filter(|part| !part.is_empty());
    let mut last = parts.next()?;
    let mut degrees = Notation::LENIENT.parse(last)?;
    let mut has_minutes = false;
    for parts_per_degree in [60.0, 3600.0] {
        let Some(part) = parts.next() else {
            break;
        };
        // Only the last part may have a fraction. Rounding may bring it to 60.
        let value = Notation::LENIENT.parse(part)?;
        let whole_digits = part.bytes().take_while(u8::is_ascii_digit).count();
        if last.contains(['.', ',']) || !(1..=2).contains(&whole_digits) || value > 60.0 {
            return None;
        }
        degrees += value / parts_per_degree;
        has_minutes = true;
        last = part;
    }
    // `12m` and `30'` are lengths.
    let is_angle = has_minutes || text.contains(['°', 'º', '˚']);
    let is_in_range = !has_minutes || degrees <= 360.0;
    (is_angle && is_in_range && parts.next().is_none()).then_some((degrees, has_minutes))
}
