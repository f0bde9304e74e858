//! The names of data sets and estimators. A sweep gives several of them from one entry.

use toml::{Table, Value};

use super::heading;
use crate::error::{Error, Result, require};
use crate::io::number::{PLAIN_ROUNDED, magnitude};

/// The most characters in a name or a title.
const LONGEST_TEXT: usize = 200;

#[derive(Debug, Clone)]
pub(crate) struct Label {
    /// What the CSV files and messages call it, such as `TV (mu = 0.001)`.
    pub name: String,
    /// The entry's own name, which all its variants share.
    pub base: String,
    /// This variant's value of each swept key.
    pub swept: Table,
}

/// Refuses text that would not survive a table's cell or a figure's title.
pub(crate) fn check_text(key: &str, text: &str) -> Result<()> {
    require!(!text.trim().is_empty(), at key, "`{key}` is blank; give it some text");
    require!(
        text.chars().count() <= LONGEST_TEXT,
        at key,
        "`{key}` is past the limit of {LONGEST_TEXT} characters; shorten it"
    );
    require!(
        !text.chars().any(char::is_control),
        at key,
        "`{key}` holds a line break or a control character; remove it"
    );
    Ok(())
}

impl Label {
    /// A label with nothing swept.
    pub fn plain(name: &str) -> Result<Self> {
        Self::new(name, Table::new())
    }

    pub fn new(base: &str, swept: Table) -> Result<Self> {
        check_text("name", base)?;
        Ok(Self {
            name: name_with_values(base, swept.iter()),
            base: base.to_owned(),
            swept,
        })
    }

    /// Whether a name stands for this label: its own, or that of its whole sweep.
    pub fn answers_to(&self, name: &str) -> bool {
        self.name == name || self.base == name
    }

    /// Whether some name would stand for both labels.
    pub fn clashes_with(&self, other: &Self) -> bool {
        self.answers_to(&other.name) || self.answers_to(&other.base)
    }

    /// The positions of the labels that answer to a name, of which there must be one at least.
    /// `what` is the kind of thing that they name.
    pub fn find(what: &str, name: &str, labels: &[&Self]) -> Result<Vec<usize>> {
        let found: Vec<usize> = (0..labels.len())
            .filter(|&index| labels[index].answers_to(name))
            .collect();
        if found.is_empty() {
            let known: Vec<&String> = labels.iter().map(|label| &label.name).collect();
            return Err(Error::unknown(what, name, &known));
        }
        Ok(found)
    }

    /// The position of the one estimator's label that answers to a name.
    pub fn find_estimator(name: &str, labels: &[&Self]) -> Result<usize> {
        match Self::find("estimator", name, labels)?[..] {
            [only] => Ok(only),
            _ => Err(Error::input(
                "this names a whole sweep; name one of its estimators",
            )),
        }
    }

    /// The value of a swept key, if it is a number.
    pub fn number(&self, key: &str) -> Option<f64> {
        match *self.swept.get(key)? {
            Value::Float(number) => Some(number),
            Value::Integer(number) => Some(number as f64),
            _ => None,
        }
    }

    /// What tables and figures call a data set with this label.
    pub fn data_heading(&self) -> String {
        heading_with_values(heading::of_file_name(&self.base), self.swept.iter())
    }

    /// What tables and figures call an estimator with this label.
    pub fn estimator_heading(&self) -> String {
        heading_with_values(heading::of_estimator_name(&self.base), self.swept.iter())
    }

    /// The label that the variants along one swept key share.
    pub fn without(&self, key: &str) -> Self {
        let mut swept = self.swept.clone();
        swept.retain(|other, _| other != key);
        Self {
            name: name_with_values(&self.base, swept.iter()),
            base: self.base.clone(),
            swept,
        }
    }
}

fn heading_with_values<'a>(
    base: String,
    swept: impl Iterator<Item = (&'a String, &'a Value)>,
) -> String {
    let parts =
        swept.map(|(key, value)| format!("{} = {}", heading::key_in_words(key), shown(value)));
    with_parts(&base, parts)
}

/// A swept value for a reader. A number keeps all its digits, so that no two look alike.
fn shown(value: &Value) -> String {
    match value {
        Value::String(text) => heading::key_in_words(heading::file_stem(text)),
        Value::Float(number)
            if number.is_normal() && !PLAIN_ROUNDED.contains(&magnitude(number.abs())) =>
        {
            format!("{number:e}")
        }
        Value::Array(values) => {
            let parts: Vec<String> = values.iter().map(shown).collect();
            format!("[{}]", parts.join(", "))
        }
        other => other.to_string(),
    }
}

fn name_with_values<'a>(
    base: &str,
    swept: impl Iterator<Item = (&'a String, &'a Value)>,
) -> String {
    let parts = swept.map(|(key, value)| match value {
        Value::String(text) => format!("{key} = {text}"),
        other => format!("{key} = {other}"),
    });
    with_parts(base, parts)
}

fn with_parts(base: &str, parts: impl Iterator<Item = String>) -> String {
    let parts: Vec<String> = parts
        .map(|part| part.replace(char::is_control, " "))
        .collect();
    if parts.is_empty() {
        base.to_owned()
    } else {
        format!("{base} ({})", parts.join(", "))
    }
}
