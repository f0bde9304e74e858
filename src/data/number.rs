//! Numbers as people and spreadsheets write them: with either decimal mark, grouped thousands, a
//! degree sign or a hemisphere.

/// What may stand between groups of three digits. The last two are spaces that do not break.
const GROUP_MARKS: [char; 5] = [',', '.', '\'', '\u{a0}', '\u{202f}'];

/// What a comma means in a number such as `421,997`, which does not show that by itself.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Comma {
    Decimal,
    Thousands,
    /// Nothing in the file shows which.
    Unknown,
}

impl Comma {
    /// What the commas mean in a file that has these numbers and this delimiter.
    pub fn detect(numbers: &[&str], delimiter: Option<u8>) -> Self {
        if numbers.iter().any(|text| has_decimal_comma(text)) {
            Self::Decimal
        } else if numbers
            .iter()
            .any(|text| text.contains(',') && !has_ambiguous_comma(text))
        {
            Self::Thousands
        } else if delimiter == Some(b';') {
            // Spreadsheets part cells with semicolons where the comma marks decimals.
            Self::Decimal
        } else {
            Self::Unknown
        }
    }
}

/// Whether a number's one comma could part thousands as well as decimals, as in `421,997`.
pub(super) fn has_ambiguous_comma(text: &str) -> bool {
    let Some((before, after)) = text.trim_start_matches('-').split_once(',') else {
        return false;
    };
    let could_lead = (1..=3).contains(&before.len()) && !before.starts_with('0');
    could_lead && after.len() == 3 && is_digits(before) && is_digits(after)
}

/// Whether a number has a comma that can only mark decimals, as in `4,25` or `1.421,997`.
fn has_decimal_comma(text: &str) -> bool {
    is_only_and_last(',', text) && !has_ambiguous_comma(text)
}

/// Whether a point or a comma stands where a decimal mark would: once, and after any of the other.
fn is_only_and_last(mark: char, text: &str) -> bool {
    text.matches(mark).count() == 1 && text.rfind(mark) == text.rfind(['.', ','])
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The finite number that a text stands for, if it stands for one.
pub(super) fn parse(text: &str, comma: Comma) -> Option<f64> {
    let value = text.parse().ok().or_else(|| parse_decorated(text, comma))?;
    value.is_finite().then_some(value)
}

/// Reads a number that may have a degree sign, a hemisphere or a typeset minus.
fn parse_decorated(text: &str, comma: Comma) -> Option<f64> {
    let sign = if text.ends_with(['S', 'W']) {
        -1.0
    } else {
        1.0
    };
    // A minus and a hemisphere together are refused, since either may be the one that is meant.
    let without_hemisphere = text
        .strip_suffix(['N', 'S', 'E', 'W'])
        .filter(|rest| !rest.starts_with('-'))
        .unwrap_or(text);
    let bare = without_hemisphere
        .trim_end()
        .trim_end_matches('°')
        .replace('−', "-");
    Some(sign * parse_grouped(&bare, comma)?)
}

/// Reads a number that may have a decimal comma and grouped thousands.
fn parse_grouped(text: &str, comma: Comma) -> Option<f64> {
    let (whole, fraction) = split_at_decimal_mark(text, comma)?;
    let whole = ungroup(whole)?;
    if whole.is_empty() && text.len() <= 1 {
        return None;
    }
    format!("{whole}.{fraction}").parse().ok()
}

/// The whole part of a number, and its fraction.
fn split_at_decimal_mark(text: &str, comma: Comma) -> Option<(&str, &str)> {
    if is_only_and_last(',', text) && (comma == Comma::Decimal || !has_ambiguous_comma(text)) {
        text.split_once(',')
    } else if is_only_and_last('.', text) {
        text.split_once('.')
    } else if text.contains('.') {
        // Points alone are never taken to group thousands, because spreadsheets mangle degrees
        // into just that.
        None
    } else {
        Some((text, "0"))
    }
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
