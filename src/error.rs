//! The one error type, and the path of keys that lets a TOML file point at the line at fault.

use std::fmt;

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, in words that name the place, the cause and the remedy.
#[derive(Debug, Clone)]
pub struct Error {
    message: String,
    is_input: bool,
    place: Place,
}

#[derive(Debug, Clone)]
enum Place {
    /// Keys from the outermost table inwards. Empty when no key is known.
    Keys(Vec<Step>),
    /// The message already quotes the line at fault.
    Quoted,
}

/// One step into a TOML document.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Step {
    Key(String),
    Index(usize),
}

impl Error {
    /// The user's input is at fault. The program exits with status 2.
    pub fn input(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            is_input: true,
            place: Place::Keys(Vec::new()),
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
        matches!(&self.place, Place::Keys(keys) if matches!(keys.first(), Some(Step::Key(key)) if table.contains_key(key)))
    }

    /// Forgets the keys, for input that came from flags.
    pub(crate) fn without_keys(self) -> Self {
        Self {
            place: Place::Quoted,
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
            self.place = Place::Quoted;
        }
        self
    }

    /// An unknown name, with the nearest known one if any is close, and the full list.
    pub(crate) fn unknown<S: AsRef<str>>(what: &str, name: &str, known: &[S]) -> Self {
        let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
        let likeness =
            |other: &str| strsim::jaro_winkler(&name.to_lowercase(), &other.to_lowercase());
        let nearest = known
            .iter()
            .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let mut message = format!("unknown {what} `{name}`");
        match nearest {
            Some(other) if likeness(other) > 0.75 => {
                message += &format!("; did you mean `{other}`? The choices are ")
            }
            Some(_) => message += "; the choices are ",
            None => message += "; there are none to choose from here, so remove it",
        }
        const MOST_LISTED: usize = 30;
        let listed: Vec<String> = known
            .iter()
            .take(MOST_LISTED)
            .map(|name| format!("`{name}`"))
            .collect();
        message += &listed.join(", ");
        if known.len() > MOST_LISTED {
            message += &format!(" and {} more", known.len() - MOST_LISTED);
        }
        Self::input(message)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Place::Keys(keys) = &self.place
            && let Some(Step::Key(key)) = keys.iter().rfind(|step| matches!(step, Step::Key(_)))
            && !self.message.contains(&format!("`{key}`"))
        {
            write!(f, "`{key}`: ")?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Returns an input error, formatted like `format!`, unless the condition holds.
macro_rules! require {
    ($condition:expr, at $key:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::input(format!($($message)+)).at($key));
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

/// Requires that the setting `key`, if given, is a positive number of a size that arithmetic can bear.
pub(crate) fn require_positive(key: &str, value: impl Into<Option<f64>>) -> Result<()> {
    if let Some(value) = value.into() {
        require!((1e-100..=1e100).contains(&value), at key, "`{key}` is {value:?}; give a number above 0, from 1e-100 to 1e100");
    }
    Ok(())
}

/// Requires that the setting `key` lies in `range`.
pub(crate) fn require_within<T: PartialOrd + fmt::Debug>(
    key: &str,
    value: T,
    range: std::ops::RangeInclusive<T>,
) -> Result<()> {
    require!(range.contains(&value), at key, "`{key}` is {value:?}; give a number from {:?} to {:?}", range.start(), range.end());
    Ok(())
}
