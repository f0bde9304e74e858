//! TOML files whose errors quote the line at fault.
//!
//! Code that checks a value only names its key (`Error::at`). The document finds the line afterwards.

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Path, PathBuf};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;
use toml::de::{DeTable, DeValue};

use super::file::MEGABYTE;
use super::text;
use crate::error::{Error, Result, Step};

pub(crate) struct Document {
    pub path: PathBuf,
    pub text: String,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        let text =
            text::read(path, 16 * MEGABYTE).map_err(|error| error.context(path.display()))?;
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
        let (mut value, mut place) = (&root, None);
        for step in keys {
            let found = match step {
                Step::Key(name) => value
                    .as_table()
                    .and_then(|table| table.iter().find(|(key, _)| key.get_ref() == name))
                    .map(|(key, inner)| (key.span(), inner)),
                Step::Index(index) => value.get(*index).map(|inner| (inner.span(), inner)),
            };
            let Some((span, inner)) = found else { break };
            (value, place) = (inner.get_ref(), Some(span));
        }
        place
    }

    fn render(&self, message: &str, place: Option<Range<usize>>) -> String {
        let path = self.path.display().to_string();
        let Some(place) = place else {
            return format!("{path}: {message}");
        };
        let snippet = Snippet::source(&self.text)
            .path(&path)
            .annotation(AnnotationKind::Primary.span(place));
        Renderer::plain().render(&[Level::ERROR
            .no_name()
            .primary_title(message)
            .element(snippet)])
    }
}

/// Turns TOML into a type, with errors in users' words that know their key.
pub(crate) fn convert<T: DeserializeOwned>(value: impl Into<toml::Value>) -> Result<T> {
    serde_path_to_error::deserialize(value.into()).map_err(|error| {
        error
            .path()
            .iter()
            .rev()
            .fold(
                reword(error.inner().message()),
                |error, segment| match segment {
                    Segment::Seq { index } => error.within(Step::Index(*index)),
                    Segment::Map { key } | Segment::Enum { variant: key } => error.at(key),
                    Segment::Unknown => error,
                },
            )
    })
}

/// The JSON Schema of a type, with no references in it.
pub(crate) fn schema_of<T: JsonSchema>() -> serde_json::Value {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    settings
        .into_generator()
        .into_root_schema_for::<T>()
        .to_value()
}

fn reword(message: &str) -> Error {
    for (start, what) in [("unknown field `", "key"), ("unknown variant `", "choice")] {
        if let Some((name, known)) = message
            .strip_prefix(start)
            .and_then(|rest| rest.split_once("`, "))
        {
            return Error::unknown(
                what,
                name,
                &known.split('`').skip(1).step_by(2).collect::<Vec<_>>(),
            );
        }
    }
    if let Some(key) = message.strip_prefix("missing field ") {
        return Error::input(format!("the key {key} is missing; add it"));
    }
    let Some((found, wanted)) = message.rsplit_once(", expected ") else {
        return Error::input(message);
    };
    let wanted = match wanted {
        "f64" => "a number",
        "usize" | "u64" | "u32" => "a whole number, 0 or more",
        "a sequence" => "a list in square brackets",
        "a string" | "path string" | "string only" | "string or table" => "text in quotes",
        "a boolean" => "true or false",
        _ if wanted.starts_with("struct ") || wanted == "a map" => "a table of keys",
        _ => wanted,
    };
    let found = found
        .trim_start_matches("invalid type: ")
        .trim_start_matches("invalid value: ");
    let found = match found {
        "map" => "a table",
        "sequence" => "a list",
        "unit variant" => "another kind of value",
        _ => found,
    };
    Error::input(format!(
        "found {}; give {wanted}",
        found.replace("invalid length", "a list of length")
    ))
}

/// A key that takes one value or a list of them.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct OneOrMany<T>(pub Vec<T>);

impl<'de, T: DeserializeOwned> serde::Deserialize<'de> for OneOrMany<T> {
    fn deserialize<D: serde::Deserializer<'de>>(
        deserializer: D,
    ) -> std::result::Result<Self, D::Error> {
        let values = match toml::Value::deserialize(deserializer)? {
            toml::Value::Array(values) => values,
            value => vec![value],
        };
        if values.is_empty() {
            return Err(serde::de::Error::custom(
                "the list is empty; give at least one value, or remove the key",
            ));
        }
        values
            .into_iter()
            .map(convert)
            .collect::<Result<_>>()
            .map(Self)
            .map_err(serde::de::Error::custom)
    }
}

/// A list of exactly two values. Serde's own arrays would pass over a third in silence.
#[derive(Debug, Clone, Copy, PartialEq, serde::Deserialize, serde::Serialize)]
#[serde(
    try_from = "Vec<T>",
    bound(deserialize = "T: Copy + serde::Deserialize<'de>")
)]
pub(crate) struct Pair<T>(pub [T; 2]);

impl<T: Copy> TryFrom<Vec<T>> for Pair<T> {
    type Error = String;

    fn try_from(values: Vec<T>) -> std::result::Result<Self, String> {
        values[..]
            .try_into()
            .map(Self)
            .map_err(|_| format!("the list has {} values; give two", values.len()))
    }
}

impl<T: JsonSchema> JsonSchema for Pair<T> {
    fn schema_name() -> Cow<'static, str> {
        <[T; 2]>::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        <[T; 2]>::json_schema(generator)
    }
}

impl<T: JsonSchema> JsonSchema for OneOrMany<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("OneOrMany_{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let one = generator.subschema_for::<T>();
        schemars::json_schema!({ "anyOf": [one, { "type": "array", "items": one, "minItems": 1 }] })
    }
}
