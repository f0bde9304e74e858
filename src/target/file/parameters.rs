//! The `parameters` of a target: named values that its other keys use as `"$name"`, and that a spec
//! can set or sweep.

use toml::{Table, Value};

use crate::error::{Error, Result, Step, require};
use crate::io::document::convert;

#[derive(Default)]
pub(super) struct Parameters(Table);

impl Parameters {
    /// The parameters that a target declares, with their default values.
    pub fn declared_in(target: &Table) -> Result<Self> {
        let Some(declared) = target.get("parameters") else {
            return Ok(Self::default());
        };
        let table = convert(declared.clone()).map_err(|error| error.at("parameters"))?;
        Ok(Self(table))
    }

    /// Gives some of the parameters other values. An unknown one is blamed by its own key.
    pub fn set(&mut self, values: &Table) -> Result<()> {
        for (name, value) in values {
            let Some(parameter) = self.0.get_mut(name) else {
                let error = Error::unknown("parameter of the target", name, &self.names());
                return Err(error.at(name));
            };
            *parameter = value.clone();
        }
        Ok(())
    }

    /// Replaces each `"$name"` within `value` by that parameter. As this visits every number, it
    /// also refuses those that are not finite.
    pub fn substitute(&self, value: &mut Value) -> Result<()> {
        match value {
            Value::String(text) => {
                if let Some(name) = text.strip_prefix('$') {
                    *value = self.value_of(name)?;
                }
            }
            Value::Table(table) => {
                for (key, inner) in table {
                    self.substitute(inner).map_err(|error| error.at(key))?;
                }
            }
            Value::Array(values) => {
                for (index, inner) in values.iter_mut().enumerate() {
                    self.substitute(inner)
                        .map_err(|error| error.within(Step::Index(index)))?;
                }
            }
            Value::Float(number) => {
                require!(number.is_finite(), "found {number}; give a finite number");
            }
            _ => {}
        }
        Ok(())
    }

    fn value_of(&self, name: &str) -> Result<Value> {
        let Some(value) = self.0.get(name) else {
            return Err(Error::unknown("parameter", name, &self.names()));
        };
        // The value is checked with no parameters in reach, so that one cannot refer to itself.
        let mut value = value.clone();
        Self::default().substitute(&mut value)?;
        Ok(value)
    }

    fn names(&self) -> Vec<&String> {
        self.0.keys().collect()
    }
}
