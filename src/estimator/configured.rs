//! A method with its settings checked, and the steps that every fit goes through.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use serde::Serialize;
use serde_json::{Map, Value, json};
use toml::Table;

use super::fit::Fit;
use super::memory::{ArrayCounts, FitSize};
use super::method::Method;
use super::problem::Problem;
use super::selection::Selection;
use crate::error::{Error, Result, require};
use crate::io::document::{convert, schema_of};
use crate::io::file::{self, MEGABYTE};
use crate::io::memory;
use crate::numeric::control::stop_if_cancelled;

/// What it takes to describe, score or save a finished fit. That follows the fit, so a need is the
/// larger of the two.
const FINISHING_ARRAYS: ArrayCounts = ArrayCounts {
    shared: 5,
    per_fold: 0,
    per_thread: 0,
};
/// The bytes that do not grow with the problem, such as plans of transforms and a figure's pixels.
const FIXED_BYTES: u64 = 32 * MEGABYTE;

/// The part of `Method` that can stand behind a pointer.
trait DynMethod: Send + Sync {
    fn check(&self, problem: &Problem) -> Result<()>;
    fn memory_need(&self, size: FitSize) -> u64;
    fn fit(&self, problem: &Problem) -> Result<Fit>;
}

impl<M: Method> DynMethod for M {
    fn check(&self, problem: &Problem) -> Result<()> {
        Method::check(self, problem)
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        Method::memory_need(self, size)
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        Method::fit(self, problem)
    }
}

/// A method that is no more than a function.
struct Function<F>(F);

impl<F: Fn(&Problem) -> Result<Fit> + Send + Sync> DynMethod for Function<F> {
    fn check(&self, _: &Problem) -> Result<()> {
        Ok(())
    }

    /// What the function takes is unknown, so only the finishing of its fit is counted.
    fn memory_need(&self, _: FitSize) -> u64 {
        0
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        (self.0)(problem)
    }
}

/// A method with valid settings, ready to fit.
#[derive(Clone)]
pub struct Estimator {
    name: &'static str,
    method: Arc<dyn DynMethod>,
    /// The settings as the user wrote them.
    given: Table,
    /// The method's own settings, with their defaults filled in.
    settings: Map<String, Value>,
    selection: Selection,
    /// Whether the method cross-validates at all.
    has_folds: bool,
    /// The files that the settings name, with the hashes of their contents.
    files: Vec<(PathBuf, blake3::Hash)>,
    runs_programs: bool,
    has_iteration_limit: bool,
    /// Whether its name and settings say all that its fits depend on.
    is_cacheable: bool,
}

/// The fields of a settings struct that have a value.
pub(super) fn fields(settings: &impl Serialize) -> Map<String, Value> {
    let Ok(Value::Object(mut fields)) = serde_json::to_value(settings) else {
        return Map::new();
    };
    fields.retain(|_, value| !value.is_null());
    fields
}

impl Estimator {
    /// Checks the settings of a method. Paths in them start from `folder`.
    pub(super) fn new<M: Method>(given: Table, folder: &Path) -> Result<Self> {
        let schema = schema_of::<M>();
        let mut own = Table::new();
        let mut selection = Table::try_from(M::default_selection().unwrap_or_default())
            .expect("the settings of selection are numbers and names");
        for (key, value) in given.clone() {
            if schema["properties"].get(&key).is_some() {
                own.insert(key, value);
            } else {
                selection.insert(key, value);
            }
        }

        let mut method: M = convert(own)?;
        let selection: Selection = convert(selection)?;
        method.validate()?;
        selection.validate()?;
        let files = file::fingerprints(method.locate(folder)?);
        Ok(Self {
            name: M::NAME,
            given,
            settings: fields(&method),
            selection,
            has_folds: M::default_selection().is_some(),
            method: Arc::new(method),
            files,
            runs_programs: M::RUNS_PROGRAMS,
            has_iteration_limit: schema["properties"].get("max_iterations").is_some(),
            is_cacheable: true,
        })
    }

    /// An estimator that calls a function. Its method is called `function`. Nothing shows when a
    /// function has changed, so its fits are never cached.
    ///
    /// ```
    /// use isopleth::{Density, Estimator, Fit};
    ///
    /// let counts = Estimator::from_function(|problem| {
    ///     Ok(Fit::new(Density::new(problem.window(), problem.counts())?))
    /// });
    /// ```
    pub fn from_function(fit: impl Fn(&Problem) -> Result<Fit> + Send + Sync + 'static) -> Self {
        Self {
            name: "function",
            method: Arc::new(Function(fit)),
            given: Table::new(),
            settings: Map::new(),
            selection: Selection::default(),
            has_folds: false,
            files: Vec::new(),
            runs_programs: false,
            has_iteration_limit: false,
            is_cacheable: false,
        }
    }

    /// As [`Self::from_function`], but its fits are cached under `version`. That text must differ
    /// from every other function's, and must change whenever this function's results would.
    pub fn from_versioned_function(
        version: &str,
        fit: impl Fn(&Problem) -> Result<Fit> + Send + Sync + 'static,
    ) -> Self {
        Self {
            settings: Map::from_iter([("version".to_owned(), version.into())]),
            is_cacheable: true,
            ..Self::from_function(fit)
        }
    }

    pub(crate) fn is_cacheable(&self) -> bool {
        self.is_cacheable
    }

    /// The method's name.
    pub fn method(&self) -> &'static str {
        self.name
    }

    /// Whether fitting starts another program, which the settings name.
    pub fn runs_programs(&self) -> bool {
        self.runs_programs
    }

    /// Checks that a problem has what the method needs, such as covariates, without fitting it.
    pub fn check(&self, problem: &Problem) -> Result<()> {
        self.method.check(problem)
    }

    /// About the most bytes that [`Estimator::fit`] takes on the threads of the current rayon pool,
    /// beyond the problem itself.
    pub fn memory_need(&self, problem: &Problem) -> u64 {
        self.memory_need_at(self.size_of(problem))
    }

    /// Fails, with a grid that would fit, if less memory is available than a fit needs.
    pub(crate) fn check_memory(&self, problem: &Problem) -> Result<()> {
        let Some(available) = memory::available()? else {
            return Ok(());
        };
        let size = self.size_of(problem);
        size.require_memory(self.name, available, |size| self.memory_need_at(size))
    }

    /// The need at a size whose folds are this estimator's own.
    pub(crate) fn memory_need_with_folds(&self, size: FitSize) -> u64 {
        self.memory_need_at(self.with_folds(size, self.selection.fold_count()))
    }

    fn memory_need_at(&self, size: FitSize) -> u64 {
        let fitting = self.method.memory_need(size);
        let finishing = size.selecting_if(false).bytes_with(FINISHING_ARRAYS);
        fitting.max(finishing).saturating_add(FIXED_BYTES)
    }

    fn size_of(&self, problem: &Problem) -> FitSize {
        let points = problem.points().len();
        let size = FitSize::new(problem.window(), points, problem.covariates());
        match problem.validation() {
            Some(_) => self.with_folds(size, 1),
            None => self.with_folds(size, self.selection.fold_count()),
        }
    }

    fn with_folds(&self, size: FitSize, folds: usize) -> FitSize {
        FitSize { folds, ..size }.selecting_if(self.has_folds)
    }

    /// Selects any settings that were left out, and estimates the density.
    ///
    /// Fails before it starts if less memory is available than [`Estimator::memory_need`].
    pub fn fit(&self, problem: &Problem) -> Result<Fit> {
        stop_if_cancelled();
        let start = Instant::now();
        let problem = problem.for_fit(self.selection);
        self.check(&problem)?;
        self.check_memory(&problem)?;
        let mut fit = self.fit_watching_reads(&problem)?;
        if let Err(fault) = fit.check_parts(problem.grid()) {
            return Err(Error::failure(format!("`{}` returned {fault}", self.name)));
        }
        fit = fit.describe_region(&problem);

        let selection_time = problem.selection_time();
        let mut settings = self.settings.clone();
        if selection_time.is_some() {
            for (key, value) in fields(&self.selection) {
                settings.entry(key).or_insert(value);
            }
        }
        let record = fit.record_mut();
        record.complete_settings(settings);
        record.has_iteration_limit = self.has_iteration_limit;
        record.selection_seconds = selection_time.unwrap_or_default().as_secs_f64();
        // Another program may have reported its own time, which leaves out its start-up.
        if record.seconds <= 0.0 {
            record.seconds = start.elapsed().as_secs_f64();
        }
        Ok(fit)
    }

    /// Has the method fit the problem, and records the side inputs that it did not read.
    fn fit_watching_reads(&self, problem: &Problem) -> Result<Fit> {
        let watched = problem.with_nothing_read();
        let mut fit = self.method.fit(&watched)?;
        fit.record_mut().ignored = watched.unread_inputs();
        Ok(fit)
    }

    /// Refuses to go on if this estimator, called `name`, starts a program and that is not allowed.
    pub(crate) fn check_consent(&self, name: &str, allows_external: bool) -> Result<()> {
        require!(
            allows_external || !self.runs_programs,
            advising["allow_external"],
            "the estimator `{name}` starts another program; read its `command`, and if you trust \
             it, give `allow_external`"
        );
        Ok(())
    }

    /// The settings as the user wrote them, with no defaults filled in.
    pub(crate) fn given_settings(&self) -> &Table {
        &self.given
    }

    /// The files that the settings name, with the hashes of their contents.
    pub(crate) fn files(&self) -> &[(PathBuf, blake3::Hash)] {
        &self.files
    }

    /// Feeds a hash with everything about the estimator that a fit depends on.
    pub(crate) fn identify(&self, hasher: &mut blake3::Hasher) {
        let hashes = self.files.iter().map(|(_, hash)| hash.to_string());
        let hashes: Vec<String> = hashes.collect();
        let identity = json!([self.name, self.settings, self.selection, hashes]);
        hasher.update(identity.to_string().as_bytes());
    }
}
