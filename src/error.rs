//! The one error type, and the path of keys that lets a TOML file point at the line at fault.
//!
//! No message here names a flag. Where the remedy is to change an option, the message names the
//! option in backticks and the error lists it, so that the command line can add the flag.

use std::fmt;
use std::ops::RangeInclusive;

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// A known name is suggested for an unknown one if their Jaro-Winkler similarity is above this.
/// A swapped or missing letter passes it, and an unrelated word does not.
const SUGGESTION_SIMILARITY: f64 = 0.75;
/// The most names that one message lists, so that a column of addresses does not fill the screen.
const MOST_LISTED: usize = 30;

/// What went wrong, in words that name the place, the cause and the remedy.
#[derive(Debug, Clone)]
pub struct Error {
    message: String,
    is_input: bool,
    place: Place,
    options: &'static [&'static str],
}

#[derive(Debug, Clone)]
enum Place {
    /// Keys from the outermost table inwards. Empty when no key is known.
    Keys(Vec<Step>),
    /// The message needs no key before it, because it quotes its line or came from no document.
    Settled,
}

/// One step into a TOML document.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Step {
    Key(String),
    Index(usize),
}

impl Step {
    fn key(&self) -> Option<&str> {
        match self {
            Self::Key(key) => Some(key),
            Self::Index(_) => None,
        }
    }
}

impl Error {
    /// The user's input is at fault. The program exits with status 2.
    pub fn input(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            is_input: true,
            place: Place::Keys(Vec::new()),
            options: &[],
        }
    }

    /// The input was acceptable but the work failed. The program exits with status 1.
    pub fn failure(message: impl Into<String>) -> Self {
        Self {
            is_input: false,
            ..Self::input(message)
        }
    }

    /// Blames the setting `key`, so that the message points at its line in the spec.
    #[must_use]
    pub fn at(self, key: &str) -> Self {
        self.within(Step::Key(key.to_owned()))
    }

    /// Whether the user's input is at fault.
    pub fn is_input(&self) -> bool {
        self.is_input
    }

    /// The options that the remedy involves, such as `crs`, by their names in a spec or in the
    /// library. A program can use them to say how its own users set those options.
    pub fn options(&self) -> &[&'static str] {
        self.options
    }

    /// Lists the options that the remedy involves.
    pub(crate) fn advising(self, options: &'static [&'static str]) -> Self {
        Self { options, ..self }
    }

    /// Adds a step to the outer end of the path of keys.
    pub(crate) fn within(mut self, step: Step) -> Self {
        if let Place::Keys(keys) = &mut self.place {
            keys.insert(0, step);
        }
        self
    }

    /// Blames entry `index` of the array `key`.
    pub(crate) fn at_entry(self, key: &str, index: usize) -> Self {
        self.within(Step::Index(index)).at(key)
    }

    /// Whether the outermost key blamed is one of the table's.
    pub(crate) fn blames_any(&self, table: &toml::Table) -> bool {
        let outermost = self.steps().first().and_then(Step::key);
        outermost.is_some_and(|key| table.contains_key(key))
    }

    /// Forgets the key that is blamed, for input that came from no spec.
    #[must_use]
    pub fn without_keys(self) -> Self {
        Self {
            place: Place::Settled,
            ..self
        }
    }

    /// Puts a place, such as a file's name, before the message.
    pub(crate) fn context(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }

    /// Replaces the message by one that quotes its line, unless it does so already.
    pub(crate) fn quote(mut self, render: impl FnOnce(&str, &[Step]) -> String) -> Self {
        if let Place::Keys(keys) = &self.place {
            self.message = render(&self.message, keys);
            self.place = Place::Settled;
        }
        self
    }

    /// An unknown name, with the nearest known one if any is close, and the full list.
    pub(crate) fn unknown<S: AsRef<str>>(what: &str, name: &str, known: &[S]) -> Self {
        let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
        let advice = if known.is_empty() {
            "there are none to choose from here, so remove it".to_owned()
        } else if let Some(nearest) = nearest_name(name, &known) {
            format!("did you mean `{nearest}`? The choices are {}", list(&known))
        } else {
            format!("the choices are {}", list(&known))
        };
        Self::input(format!("unknown {what} `{name}`; {advice}"))
    }

    /// Lists the values that a column holds, with the one nearest to `wanted` if any is close.
    pub(crate) fn choices<S: AsRef<str>>(wanted: &str, known: &[S]) -> String {
        let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
        let values = format!("the column holds {}", list(&known));
        match nearest_name(wanted, &known) {
            Some(nearest) => format!("{values}. Did you mean `{nearest}`?"),
            None => values,
        }
    }

    fn steps(&self) -> &[Step] {
        match &self.place {
            Place::Keys(keys) => keys,
            Place::Settled => &[],
        }
    }
}

/// The known name that is most like `name`, if it is like enough to be what was meant.
fn nearest_name<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let name = name.to_lowercase();
    let (nearest, similarity) = known
        .iter()
        .map(|&other| (other, strsim::jaro_winkler(&name, &other.to_lowercase())))
        .max_by(|(_, a), (_, b)| a.total_cmp(b))?;
    (similarity > SUGGESTION_SIMILARITY).then_some(nearest)
}

fn list(names: &[&str]) -> String {
    let quoted: Vec<String> = names
        .iter()
        .take(MOST_LISTED)
        .map(|name| format!("`{name}`"))
        .collect();
    let mut text = quoted.join(", ");
    if names.len() > MOST_LISTED {
        text += &format!(" and {} more", names.len() - MOST_LISTED);
    }
    text
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let innermost_key = self.steps().iter().rev().find_map(Step::key);
        if let Some(key) = innermost_key
            && !self.message.contains(&format!("`{key}`"))
        {
            write!(f, "`{key}`: ")?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Something that the user should hear of, though the work went on.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Warning {
    message: String,
    #[serde(skip)]
    options: &'static [&'static str],
}

impl Warning {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            options: &[],
        }
    }

    /// Lists the options that the remedy involves.
    pub(crate) fn advising(self, options: &'static [&'static str]) -> Self {
        Self { options, ..self }
    }

    /// Puts a place, such as a data set's name, before the message.
    pub(crate) fn context(self, place: impl fmt::Display) -> Self {
        Self {
            message: format!("{place}: {}", self.message),
            ..self
        }
    }

    /// The options that the remedy involves, as in [`Error::options`].
    pub fn options(&self) -> &[&'static str] {
        self.options
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Returns an input error, formatted like `format!`, unless the condition holds.
///
/// `at KEY` before the message blames a key, and `advising [OPTION, ..]` lists the options that the
/// remedy involves.
macro_rules! require {
    ($condition:expr, at $key:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::input(format!($($message)+)).at($key));
        }
    };
    ($condition:expr, advising [$($option:literal),+], $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::input(format!($($message)+)).advising(&[$($option),+]));
        }
    };
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::input(format!($($message)+)));
        }
    };
}
pub(crate) use require;

/// Requires that the setting `key`, if given, is positive and safe to square or to invert.
pub(crate) fn require_positive(key: &str, value: impl Into<Option<f64>>) -> Result<()> {
    if let Some(value) = value.into() {
        require!(
            (1e-100..=1e100).contains(&value),
            at key,
            "`{key}` is {value:?}; give a number above 0, from 1e-100 to 1e100"
        );
    }
    Ok(())
}

/// Requires that the setting `key` lies in `range`.
pub(crate) fn require_within<T: PartialOrd + fmt::Debug>(
    key: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<()> {
    require!(
        range.contains(&value),
        at key,
        "`{key}` is {value:?}; give a number from {:?} to {:?}",
        range.start(),
        range.end()
    );
    Ok(())
}
