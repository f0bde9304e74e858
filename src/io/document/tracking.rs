//! Feeds a TOML value to serde, and keeps the path of keys to the place where that fails.
//!
//! A failure gathers its keys as it is passed outwards. Wrapping TOML's own deserializer to follow
//! the path does the same, but makes several copies of the code for every type that is read, which
//! is a large part of the time that a build takes.

use std::fmt;

use serde::de::value::{MapAccessDeserializer, StringDeserializer};
use serde::de::{self, DeserializeSeed, Error as _, Unexpected, Visitor};
use toml::Value;

use crate::error::Step;

/// Serde's message, and where it arose.
#[derive(Debug)]
pub(super) struct Failure {
    pub message: String,
    /// From the inside outwards.
    pub steps: Vec<Step>,
}

impl Failure {
    fn within(mut self, step: Step) -> Self {
        self.steps.push(step);
        self
    }

    fn at(self, key: &str) -> Self {
        self.within(Step::Key(key.to_owned()))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Failure {}

impl de::Error for Failure {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self {
            message: message.to_string(),
            steps: Vec::new(),
        }
    }
}

pub(super) struct Tracked(pub Value);

impl<'de> de::Deserializer<'de> for Tracked {
    type Error = Failure;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        match self.0 {
            Value::Boolean(value) => visitor.visit_bool(value),
            Value::Integer(value) => visitor.visit_i64(value),
            Value::Float(value) => visitor.visit_f64(value),
            Value::String(text) => visitor.visit_string(text),
            Value::Datetime(date) => visitor.visit_string(date.to_string()),
            Value::Table(table) => visitor.visit_map(Entries::of(table)),
            Value::Array(values) => {
                let length = values.len();
                let mut elements = Elements(values.into_iter().enumerate());
                let read = visitor.visit_seq(&mut elements)?;
                match elements.0.len() {
                    0 => Ok(read),
                    _ => Err(Failure::invalid_length(length, &"fewer values")),
                }
            }
        }
    }

    /// TOML has no null, so a value that is there is never `None`.
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Failure> {
        visitor.visit_newtype_struct(self)
    }

    /// A variant is its name, or a table whose only key is its name.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &'static str,
        _variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Failure> {
        match self.0 {
            Value::String(name) => visitor.visit_enum(StringDeserializer::new(name)),
            Value::Table(table) if table.len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(Entries::of(table)))
            }
            _ => Err(Failure::invalid_type(Unexpected::UnitVariant, &"a string")),
        }
    }

    /// A variant with no content may be written as its name with an empty table or list.
    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        match &self.0 {
            Value::Table(table) if table.is_empty() => visitor.visit_unit(),
            Value::Array(values) if values.is_empty() => visitor.visit_unit(),
            _ => self.deserialize_any(visitor),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf
        unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}

struct Elements(std::iter::Enumerate<std::vec::IntoIter<Value>>);

impl<'de> de::SeqAccess<'de> for Elements {
    type Error = Failure;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Failure> {
        let Some((index, value)) = self.0.next() else {
            return Ok(None);
        };
        match seed.deserialize(Tracked(value)) {
            Ok(element) => Ok(Some(element)),
            Err(failure) => Err(failure.within(Step::Index(index))),
        }
    }
}

struct Entries {
    remaining: toml::map::IntoIter<String, Value>,
    /// The key that was read last, and its value until that is read too.
    key: String,
    value: Option<Value>,
}

impl Entries {
    fn of(table: toml::Table) -> Self {
        Self {
            remaining: table.into_iter(),
            key: String::new(),
            value: None,
        }
    }

    /// Moves on to the next entry, and gives its key. Like `take_value`, it is kept out of the
    /// generic functions, so that it is compiled once.
    #[inline(never)]
    fn next_key(&mut self) -> Option<String> {
        let (key, value) = self.remaining.next()?;
        self.key.clone_from(&key);
        self.value = Some(value);
        Some(key)
    }

    #[inline(never)]
    fn take_value(&mut self) -> Tracked {
        Tracked(self.value.take().expect("serde asks for a key first"))
    }
}

impl<'de> de::MapAccess<'de> for Entries {
    type Error = Failure;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Failure> {
        let Some(key) = self.next_key() else {
            return Ok(None);
        };
        match seed.deserialize(StringDeserializer::<Failure>::new(key)) {
            Ok(key) => Ok(Some(key)),
            Err(failure) => Err(failure.at(&self.key)),
        }
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Failure> {
        let value = seed.deserialize(self.take_value());
        value.map_err(|failure| failure.at(&self.key))
    }
}
