//! Conditions that choose rows, such as `type = Burglary` or `date >= 2018-07`.

mod condition;
mod row_filter;

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use crate::error::{Error, Result, require};
use crate::io::text::excerpt;
use condition::{Condition, OPERATORS};
pub(super) use row_filter::RowFilter;

/// A condition on one column, written `COLUMN OP VALUE` with `=`, `!=`, `<`, `<=`, `>` or `>=`.
///
/// Names and values may hold spaces. The value decides whether cells are compared as numbers, dates,
/// times of day or text. A date stands for its whole period, so `date = 2018-07` keeps all of July.
///
/// ```
/// use isopleth::DataRequest;
///
/// let request = DataRequest::new("data/leeds_burglary.csv");
/// let all = request.load()?;
/// let recent = request.with_filter("month >= 2017".parse()?).load()?;
/// assert!(recent.events().len() < all.events().len());
/// # Ok::<(), isopleth::Error>(())
/// ```
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Filter {
    /// As the user wrote it.
    text: String,
    column: String,
    condition: Condition,
}

impl Filter {
    pub(super) fn column(&self) -> &str {
        &self.column
    }
}

impl FromStr for Filter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let mut places = text.char_indices().skip(quoted_length(text));
        let found = places.find_map(|(start, _)| {
            OPERATORS.iter().find_map(|&(sign, operator)| {
                let value = text[start..].strip_prefix(sign)?;
                Some((unquote(&text[..start]), operator, value))
            })
        });
        let Some((column, operator, value)) = found else {
            return Err(Error::input(format!(
                "`{}` compares nothing; write a column, one of = != < <= > >=, and a value, such as \
                 \"type = Burglary\". In a shell, put it in quotes",
                excerpt(text)
            )));
        };
        require!(
            !column.is_empty(),
            "`{}` names no column; write one before the comparison",
            excerpt(text)
        );
        // In `'a' and kind = 'b'`, the outer quotes are no pair.
        let is_quoted = quoted_length(value.trim()) == value.trim().chars().count();
        require!(
            is_quoted || !holds_another_condition(value),
            "`{}` has more than one condition; give each by itself, and all must then hold. If the \
             value is meant as it stands, put it in quotes",
            excerpt(text)
        );
        Ok(Self {
            text: text.to_owned(),
            column: column.to_owned(),
            condition: Condition::new(operator, unquote(value))?,
        })
    }
}

/// Whether a value runs on into another comparison, as in `Theft and year >= 2018`.
fn holds_another_condition(value: &str) -> bool {
    let value = value.to_lowercase();
    [" and ", " or ", "&", "|", ",", ";"]
        .iter()
        .filter_map(|joint| value.split_once(joint))
        .any(|(_, rest)| rest.contains(['=', '<', '>']))
}

const QUOTES: [char; 3] = ['"', '\'', '`'];

/// The number of characters in a quoted name at the start of a text. Such a name may hold `<` or `=`.
fn quoted_length(text: &str) -> usize {
    let Some(quote) = text.chars().next().filter(|first| QUOTES.contains(first)) else {
        return 0;
    };
    text.chars()
        .skip(1)
        .position(|sign| sign == quote)
        .map_or(0, |inner| inner + 2)
}

fn unquote(text: &str) -> &str {
    let text = text.trim();
    let inner = QUOTES
        .iter()
        .find_map(|&quote| text.strip_prefix(quote)?.strip_suffix(quote));
    inner.unwrap_or(text)
}

impl TryFrom<String> for Filter {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
