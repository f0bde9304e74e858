//! The methods and metrics that specs and the command line can name.

use std::path::Path;

use crate::error::{Error, Result};
use crate::estimator::{Estimator, Method, MethodEntry, Methods, built_in_methods};

/// The methods that specs and the command line can name.
#[derive(Clone)]
pub struct Registry {
    methods: Methods,
}

impl Default for Registry {
    fn default() -> Self {
        Self {
            methods: built_in_methods(),
        }
    }
}

impl Registry {
    /// Adds a method, in place of any that has its name.
    #[must_use]
    pub fn with<M: Method>(self) -> Self {
        Self {
            methods: self.methods.with::<M>(),
        }
    }

    /// The methods' names.
    pub fn names(&self) -> Vec<&'static str> {
        self.methods.names()
    }

    /// Sets up a method from settings written as in a spec, such as `"mu = 1e-4"`.
    pub fn estimator(&self, method: &str, settings: &str) -> Result<Estimator> {
        let table = settings
            .parse()
            .map_err(|error| Error::input(format!("the settings are not valid TOML: {error}")))?;
        self.entry(method)?.configure(table, Path::new(""))
    }

    pub(crate) fn entry(&self, name: &str) -> Result<&MethodEntry> {
        self.methods.get(name)
    }
}
