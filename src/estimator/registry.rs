//! Methods by name, and a method with its settings checked.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use serde::Serialize;
use serde_json::{Map, Value};
use toml::Table;

use super::{Fit, Method, Problem, Selection};
use crate::error::{Error, Result};
use crate::io::document::{convert, schema_of};
use crate::io::file;

/// The methods that specs and the command line can name. `Registry::default()` has the built-in ones.
#[derive(Clone)]
pub struct Registry {
    entries: Vec<Entry>,
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub name: &'static str,
    /// The JSON schema of all the method's settings, with their descriptions and defaults.
    pub schema: Value,
    build: fn(Table, &Path) -> Result<Estimator>,
}

/// The part of `Method` that can stand behind a pointer.
trait Fitter: Send + Sync {
    fn check(&self, problem: &Problem) -> Result<()>;
    fn fit(&self, problem: &Problem) -> Result<Fit>;
}

impl<M: Method> Fitter for M {
    fn check(&self, problem: &Problem) -> Result<()> {
        Method::check(self, problem)
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        Method::fit(self, problem)
    }
}

/// A method with valid settings, ready to fit.
#[derive(Clone)]
pub struct Estimator {
    method: &'static str,
    settings: Map<String, Value>,
    selection: Selection,
    fitter: Arc<dyn Fitter>,
    /// The files that the settings name, with the hashes of their contents.
    pub(crate) files: Vec<(PathBuf, blake3::Hash)>,
    pub(crate) runs_programs: bool,
}

fn properties(schema: &Value) -> Map<String, Value> {
    schema["properties"]
        .as_object()
        .cloned()
        .unwrap_or_default()
}

fn selection_defaults<M: Method>() -> Table {
    M::SELECTION
        .unwrap_or_default()
        .parse()
        .expect("a method's `SELECTION` is valid TOML")
}

/// The fields of a settings struct that have a value.
fn fields(settings: &impl Serialize) -> Map<String, Value> {
    let all = serde_json::to_value(settings)
        .ok()
        .and_then(|value| value.as_object().cloned());
    all.into_iter()
        .flatten()
        .filter(|(_, value)| !value.is_null())
        .collect()
}

impl Registry {
    pub(super) fn empty() -> Self {
        Self {
            entries: Vec::new(),
        }
    }

    /// Adds a method, in place of any that has its name.
    #[must_use]
    pub fn with<M: Method>(mut self) -> Self {
        let mut whole = schema_of::<M>();
        let mut shared = M::SELECTION.map_or(Map::new(), |_| properties(&schema_of::<Selection>()));
        for (key, default) in selection_defaults::<M>() {
            shared[&key]["default"] = serde_json::json!(default);
        }
        whole["properties"] = properties(&whole).into_iter().chain(shared).collect();
        self.entries.retain(|entry| entry.name != M::NAME);
        self.entries.push(Entry {
            name: M::NAME,
            schema: whole,
            build: Estimator::build::<M>,
        });
        self
    }

    /// The methods' names.
    pub fn names(&self) -> Vec<&'static str> {
        self.entries.iter().map(|entry| entry.name).collect()
    }

    /// Sets up a method from settings written as in a spec, such as `"mu = 1e-4"`. Empty text gives the defaults.
    pub fn estimator(&self, method: &str, settings: &str) -> Result<Estimator> {
        let table = settings
            .parse()
            .map_err(|error| Error::input(format!("the settings are not valid TOML: {error}")))?;
        self.entry(method)?.configure(table, Path::new(""))
    }

    pub(crate) fn entry(&self, name: &str) -> Result<&Entry> {
        self.entries
            .iter()
            .find(|entry| entry.name == name)
            .ok_or_else(|| Error::unknown("method", name, &self.names()))
    }
}

impl Entry {
    pub fn settings(&self) -> Map<String, Value> {
        properties(&self.schema)
    }

    /// Paths in the settings start from `folder`.
    pub fn configure(&self, settings: Table, folder: &Path) -> Result<Estimator> {
        let known = self.settings();
        if let Some(key) = settings.keys().find(|key| !known.contains_key(*key)) {
            let what = format!("`{}` setting", self.name);
            return Err(Error::unknown(&what, key, &known.keys().collect::<Vec<_>>()).at(key));
        }
        (self.build)(settings, folder)
    }
}

impl Estimator {
    fn build<M: Method>(settings: Table, folder: &Path) -> Result<Self> {
        let own = properties(&schema_of::<M>());
        let (own, shared): (Table, Table) = settings
            .into_iter()
            .partition(|(key, _)| own.contains_key(key));
        let (mut method, selection) = (
            convert::<M>(own)?,
            convert::<Selection>(
                selection_defaults::<M>()
                    .into_iter()
                    .chain(shared)
                    .collect::<Table>(),
            )?,
        );
        method.validate().and(selection.validate())?;
        let files = file::fingerprints(method.locate(folder)?);
        Ok(Self {
            method: M::NAME,
            settings: fields(&method),
            selection,
            fitter: Arc::new(method),
            files,
            runs_programs: M::RUNS_PROGRAMS,
        })
    }

    /// Feeds a hash with everything about it that a fit depends on.
    pub(crate) fn identify(&self, hasher: &mut blake3::Hasher) {
        let files: Vec<String> = self
            .files
            .iter()
            .map(|(_, hash)| hash.to_string())
            .collect();
        hasher.update(
            serde_json::json!([self.method, self.settings, self.selection, files])
                .to_string()
                .as_bytes(),
        );
    }

    /// The method's name.
    pub fn method(&self) -> &'static str {
        self.method
    }

    pub(crate) fn check(&self, problem: &Problem) -> Result<()> {
        self.fitter.check(problem)
    }

    /// Selects any settings that were left out, and estimates the density.
    pub fn fit(&self, problem: &Problem) -> Result<Fit> {
        let start = Instant::now();
        let problem = problem.for_fit(self.selection);
        self.check(&problem)?;
        let mut fit = self.fitter.fit(&problem)?;
        if fit.density().grid() != problem.grid() {
            return Err(Error::failure(format!(
                "`{}` returned a density on another grid than the problem's",
                self.method
            )));
        }
        fit = fit.describe_region(&problem);
        let selection_time = problem.selection_time.lock().ok().and_then(|time| *time);
        let record = &mut fit.record;
        let selection = selection_time
            .map(|_| fields(&self.selection))
            .unwrap_or_default();
        record.settings = record.chosen.clone();
        for (key, value) in self.settings.clone().into_iter().chain(selection) {
            record.settings.entry(key).or_insert(value);
        }
        record.selection_seconds = selection_time.unwrap_or_default().as_secs_f64();
        // Another program may report its own time, which leaves out its start-up.
        if record.seconds <= 0.0 {
            record.seconds = start.elapsed().as_secs_f64();
        }
        Ok(fit)
    }
}
