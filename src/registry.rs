//! The methods and metrics that specs and the command line can name.

use std::path::Path;

use crate::error::{Error, Result};
use crate::estimator::{Estimator, Method, Methods, built_in_methods};
use crate::metric::{Metric, Metrics, built_in_metrics};

/// The methods and metrics that specs and the command line can name. The default holds the
/// built-in ones.
#[derive(Clone)]
pub struct Registry {
    pub(crate) methods: Methods,
    pub(crate) metrics: Metrics,
}

impl Default for Registry {
    fn default() -> Self {
        Self {
            methods: built_in_methods(),
            metrics: built_in_metrics(),
        }
    }
}

impl Registry {
    /// Adds a method, in place of any that has its name.
    #[must_use]
    pub fn with<M: Method>(mut self) -> Self {
        self.methods = self.methods.with::<M>();
        self
    }

    /// Adds a metric, in place of any that has its name.
    #[must_use]
    pub fn with_metric(mut self, metric: impl Metric) -> Self {
        self.metrics = self.metrics.with(metric);
        self
    }

    /// The methods' names.
    pub fn names(&self) -> Vec<&'static str> {
        self.methods.names()
    }

    /// The metrics' names.
    pub fn metric_names(&self) -> Vec<&'static str> {
        self.metrics.names()
    }

    /// The keys of a method's settings.
    pub fn setting_names(&self, method: &str) -> Result<Vec<String>> {
        let settings = self.methods.get(method)?.settings();
        Ok(settings.keys().cloned().collect())
    }

    /// Sets up a method from settings written as in a spec, such as `"mu = 1e-4"`.
    pub fn estimator(&self, method: &str, settings: &str) -> Result<Estimator> {
        let table = settings
            .parse()
            .map_err(|error| Error::input(format!("the settings are not valid TOML: {error}")))?;
        self.methods.get(method)?.configure(table, Path::new(""))
    }
}
