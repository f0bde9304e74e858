//! TOML files whose errors quote the line at fault.
//!
//! Code that checks a value only names its key (`Error::at`). The document finds the line
//! afterwards.

mod deserialize;
mod lists;
mod tracking;

use std::ops::Range;
use std::path::{Path, PathBuf};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use toml::de::{DeTable, DeValue};

pub(crate) use deserialize::convert;
pub(crate) use lists::{OneOrMany, Pair};

use super::file::MEGABYTE;
use super::text;
use crate::error::{Error, Result, Step};

/// The largest file that is read: room for a target with polygons of many vertices.
const MAX_BYTES: u64 = 16 * MEGABYTE;

/// The text of a TOML file, kept so that errors can quote it.
pub(crate) struct Document {
    pub path: PathBuf,
    pub text: String,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        let text = text::read(path, MAX_BYTES).map_err(|error| error.context(path.display()))?;
        Ok(Self {
            path: path.to_owned(),
            text,
        })
    }

    /// The folder that paths in the document start from.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// Parses the document and hands it to `build`, whose errors then quote their line.
    pub fn interpret<T>(&self, build: impl FnOnce(toml::Table) -> Result<T>) -> Result<T> {
        let table = self.text.parse().map_err(|error: toml::de::Error| {
            let message = format!("this is not valid TOML: {}", error.message());
            Error::input(message).quote(|message, _| self.render(message, error.span()))
        })?;
        build(table)
            .map_err(|error| error.quote(|message, keys| self.render(message, self.find(keys))))
    }

    /// The place of the last of `keys` that the document has.
    fn find(&self, keys: &[Step]) -> Option<Range<usize>> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let mut value = &root;
        let mut place = None;
        for step in keys {
            let Some((span, inner)) = step_into(value, step) else {
                break;
            };
            value = inner;
            place = Some(span);
        }
        place
    }

    /// The message, with the line of `place` quoted and that place underlined.
    fn render(&self, message: &str, place: Option<Range<usize>>) -> String {
        let path = self.path.display().to_string();
        let Some(place) = place else {
            return format!("{path}: {message}");
        };
        let snippet = Snippet::source(&self.text)
            .path(&path)
            .annotation(AnnotationKind::Primary.span(place));
        let title = Level::ERROR.no_name().primary_title(message);
        Renderer::plain().render(&[title.element(snippet)])
    }
}

/// The value that one step leads to, and the place to blame for it: its key, or in a list itself.
fn step_into<'a, 'text>(
    value: &'a DeValue<'text>,
    step: &Step,
) -> Option<(Range<usize>, &'a DeValue<'text>)> {
    match step {
        Step::Key(name) => {
            let mut entries = value.as_table()?.iter();
            let (key, inner) = entries.find(|(key, _)| key.get_ref() == name)?;
            Some((key.span(), inner.get_ref()))
        }
        Step::Index(index) => {
            let inner = value.get(*index)?;
            Some((inner.span(), inner.get_ref()))
        }
    }
}

/// The JSON Schema of a type, with no references in it.
pub(crate) fn schema_of<T: JsonSchema>() -> serde_json::Value {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    settings
        .into_generator()
        .into_root_schema_for::<T>()
        .to_value()
}
