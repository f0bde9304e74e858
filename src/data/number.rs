//! Numbers as people and spreadsheets write them: with either decimal mark, and grouped thousands.

use crate::error::{Result, require};

/// What may stand between groups of three digits. The last two are spaces that do not break.
const GROUP_MARKS: [char; 6] = [',', '.', '\'', '’', '\u{a0}', '\u{202f}'];

/// What a comma or a point means in a number such as `421,997`, which does not show that by itself.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Mark {
    Decimal,
    Thousands,
    /// Nothing in the file shows which.
    Unknown,
}

/// How one column writes its numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Notation {
    comma: Mark,
    point: Mark,
}

/// What a column's numbers are. A count such as `1.200` is far likelier to have grouped thousands
/// than a coordinate is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    Coordinate,
    Other,
}

impl Notation {
    /// For a cell with no column to go by.
    pub const UNKNOWN: Self = Self {
        comma: Mark::Unknown,
        point: Mark::Decimal,
    };
    /// For use before a file's notation is known.
    pub const LENIENT: Self = Self {
        comma: Mark::Decimal,
        point: Mark::Decimal,
    };

    /// The notation of a column with the numbers `own`, in a file that has `all` those numbers and
    /// this delimiter.
    pub fn detect(own: &[&str], all: &[&str], delimiter: Option<u8>, quantity: Quantity) -> Self {
        let has_decimal_commas = all.iter().any(|text| marks_decimals(',', text));
        let has_decimal_points = all.iter().any(|text| marks_decimals('.', text));
        // Spreadsheets part cells with semicolons where the comma marks decimals.
        let has_semicolons = delimiter == Some(b';');
        let is_count = quantity == Quantity::Other;

        let comma = if own.iter().any(|text| marks_decimals(',', text)) {
            Mark::Decimal
        } else if all.iter().any(|text| marks_thousands(',', text)) && !has_decimal_commas {
            Mark::Thousands
        } else if has_decimal_commas || (has_semicolons && !has_decimal_points) {
            Mark::Decimal
        } else if has_decimal_points && is_count && !has_semicolons {
            Mark::Thousands
        } else {
            Mark::Unknown
        };
        let point = if !has_decimal_commas || own.iter().any(|text| marks_decimals('.', text)) {
            Mark::Decimal
        } else if is_count
            || own
                .iter()
                .any(|text| text.contains('.') && text.contains(','))
        {
            Mark::Thousands
        } else {
            Mark::Unknown
        };
        Self { comma, point }
    }

    /// Fails if a number could be read in two ways.
    pub fn require_clear(self, text: &str) -> Result<()> {
        require!(
            self.comma != Mark::Unknown || !is_ambiguous(',', text),
            "the comma in `{text}` may mark decimals or thousands; write the numbers without it"
        );
        require!(
            self.point != Mark::Unknown || !is_ambiguous('.', text),
            "the point in `{text}` may mark decimals or thousands, since the file has decimal \
             commas; write the numbers without it"
        );
        Ok(())
    }

    /// The finite number that a text stands for, if it stands for one.
    pub fn parse(self, text: &str) -> Option<f64> {
        let plain = if self.point == Mark::Thousands && text.contains('.') {
            None
        } else {
            text.parse().ok()
        };
        let value: f64 = plain.or_else(|| self.parse_grouped(text))?;
        value.is_finite().then_some(value)
    }

    /// Reads a number that may have a typeset minus, a decimal comma and grouped thousands.
    fn parse_grouped(self, text: &str) -> Option<f64> {
        if !text.ends_with(|sign: char| sign.is_ascii_digit()) {
            return None;
        }
        let text = text.replace(['−', '–'], "-");
        let (whole, fraction) = self.split_at_decimal_mark(&text)?;
        let whole = ungroup(whole)?;
        match fraction {
            Some(fraction) => format!("{whole}.{fraction}").parse().ok(),
            None => whole.parse().ok(),
        }
    }

    /// The whole part of a number, and its fraction if it has one.
    fn split_at_decimal_mark(self, text: &str) -> Option<(&str, Option<&str>)> {
        for (sign, mark) in [(',', self.comma), ('.', self.point)] {
            if is_only_and_last(sign, text) && (mark == Mark::Decimal || !is_ambiguous(sign, text))
            {
                let (whole, fraction) = text.split_once(sign)?;
                return Some((whole, Some(fraction)));
            }
        }
        // Points alone are not taken to group thousands unless the file shows it, because
        // spreadsheets mangle degrees into just that.
        (self.point == Mark::Thousands || !text.contains('.')).then_some((text, None))
    }
}

/// Whether a number's one mark could part thousands as well as decimals, as in `421,997`.
pub(super) fn is_ambiguous(mark: char, text: &str) -> bool {
    // This is asked of every cell, and the mark's place rules out nearly all of them.
    let bytes = text.as_bytes();
    if bytes.len() < 5 || char::from(bytes[bytes.len() - 4]) != mark {
        return false;
    }
    let Some((before, after)) = text.trim_start_matches('-').split_once(mark) else {
        return false;
    };
    let could_lead = (1..=3).contains(&before.len()) && !before.starts_with('0');
    could_lead && is_digits(before) && is_digits(after)
}

/// Whether a number has a mark that can only be for decimals, as the comma in `4,25` or `1.421,997`.
fn marks_decimals(mark: char, text: &str) -> bool {
    is_only_and_last(mark, text) && !is_ambiguous(mark, text)
}

/// Whether a number has a mark that can only be for thousands, as the comma in `1,421.5`.
fn marks_thousands(mark: char, text: &str) -> bool {
    text.contains(mark) && !is_only_and_last(mark, text)
}

/// Whether a point or a comma stands where a decimal mark would: once, and after any of the other.
fn is_only_and_last(mark: char, text: &str) -> bool {
    text.matches(mark).count() == 1 && text.rfind(mark) == text.rfind(['.', ','])
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Joins digits that are grouped in threes, and fails if a mark is used in any other way.
fn ungroup(whole: &str) -> Option<String> {
    let Some(mark) = whole.chars().find(|sign| GROUP_MARKS.contains(sign)) else {
        return Some(whole.to_owned());
    };
    let mut groups = whole.split(mark);
    let leading = groups.next()?.trim_start_matches('-');
    let is_in_threes = leading.len() <= 3 && groups.all(|group| group.len() == 3);
    is_in_threes.then(|| whole.replace(mark, ""))
}
