//! From a TOML spec to a validated experiment.
//!
//! The `Wire` types mirror the TOML, and their doc comments are the schema's descriptions. This
//! module names files, and leaves the loading of them to `data` and `target`.

mod builtins;
mod changes;
mod data;
mod estimator;
mod expect;
mod figure;
mod include;
mod names;
mod panel;
mod repeat;
mod schema;
mod size;
mod split;
mod sweep;

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Deserialize;
use toml::Table;

use crate::error::{Result, require};
use crate::experiment::{Experiment, ExperimentBuilder, SpecText};
use crate::io::builtin::{self, BuiltinKind};
use crate::io::document::{Document, convert};
use crate::metric::Scoring;
use crate::registry::Registry;
pub use builtins::Builtin;
pub(crate) use repeat::RepeatSpec;

/// An experiment: every estimator is fitted to the same samples of every data set, and scored.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "isopleth spec")]
struct WireExperiment {
    /// A spec with stored results, such as "builtin:leaderboard". This one takes its samples, fits only its own estimators, and ranks them among the stored scores.
    include: Option<PathBuf>,
    /// The heading of the tables. Left out, the file's name.
    title: Option<String>,
    /// Paragraphs that go above the tables.
    description: Option<String>,
    /// The root of every random stream. Left out, 0.
    seed: Option<u64>,
    /// The number of samples of each data set and size. Left out, 1.
    replicates: Option<usize>,
    /// The scores. Left out, `ise` and `log_likelihood`, where the data allow.
    metrics: Option<Vec<String>>,
    /// The estimator from which the others' paired differences are taken.
    baseline: Option<String>,
    scoring: Option<Scoring>,
    #[serde(default)]
    data: Vec<data::WireData>,
    #[schemars(with = "Vec<estimator::WireEstimator>")]
    #[serde(default)]
    estimator: Vec<Table>,
    #[serde(default)]
    expect: Vec<expect::WireExpect>,
    #[serde(default)]
    figure: Vec<figure::WireFigure>,
}

impl Experiment {
    /// Reads a spec, and has every file that it names loaded and checked. The experiment takes the
    /// file's name, without its ending. A shipped spec is read by a name such as `builtin:table1`.
    pub fn read(path: impl AsRef<Path>, registry: &Registry) -> Result<Self> {
        let path = builtin::locate(Path::new(""), path.as_ref(), BuiltinKind::Spec)?;
        Self::from_document(Document::read(&path)?, registry)
    }

    /// As [`Self::read`], for a spec's text that need not be on the disk. It is taken to be a file
    /// at `path`, which names the experiment and is where the spec's own paths start from.
    pub fn parse(text: &str, path: impl AsRef<Path>, registry: &Registry) -> Result<Self> {
        let document = Document {
            path: path.as_ref().to_owned(),
            text: text.to_owned(),
        };
        Self::from_document(document, registry)
    }

    /// Makes all that refers to the estimators: the baseline, the expectations and the figures.
    fn settle(&mut self) -> Result<()> {
        let Some(spec) = &self.spec else {
            self.use_usual_figures();
            return Ok(());
        };
        let document = Document {
            path: spec.path.clone(),
            text: spec.text.clone(),
        };
        let mut awaits_estimators = false;
        let outcome = document.interpret(|table| {
            let wire: WireExperiment = convert(table)?;
            awaits_estimators = wire.estimator.is_empty();
            // A figure may show any replicate that the spec has, however few are to be run.
            let replicates = self.replicates;
            self.replicates = replicates.max(wire.replicates.unwrap_or(1));
            let outcome = wire.settle(self);
            self.replicates = replicates;
            outcome
        });
        self.fault = None;
        match outcome {
            Err(error) if awaits_estimators => self.fault = Some(error),
            outcome => outcome?,
        }
        Ok(())
    }

    fn from_document(document: Document, registry: &Registry) -> Result<Self> {
        let stem = document.path.file_stem().unwrap_or_default();
        let name = stem.to_string_lossy();
        require!(
            !name.trim_matches('.').is_empty(),
            "{}: results are filed under the spec's name; give it one",
            document.path.display()
        );
        let mut experiment = document.interpret(|table| {
            let wire: WireExperiment = convert(table)?;
            match wire.include.clone() {
                Some(path) => wire.build_on(&path, &name, document.folder(), registry),
                None => wire.build(&name, document.folder(), registry),
            }
        })?;
        experiment.spec = Some(SpecText {
            path: document.path,
            text: document.text,
        });
        experiment.settle()?;
        Ok(experiment)
    }
}

impl WireExperiment {
    fn build(self, name: &str, folder: &Path, registry: &Registry) -> Result<Experiment> {
        require!(!self.data.is_empty(), at "data", "there is no data set; add a [[data]] entry");
        let mut builder = ExperimentBuilder::new(name)
            .with_seed(self.seed.unwrap_or(0))
            .with_replicates(self.replicates.unwrap_or(1))
            .with_scoring(self.scoring.unwrap_or_default());
        builder.title = self.title;
        builder.description = self.description;
        builder.metrics = self.metrics;

        for (index, wire) in self.data.iter().enumerate() {
            let sets = wire.build(folder, &builder.data);
            let sets = sets.map_err(|error| error.at_entry("data", index))?;
            builder.data.extend(sets);
        }
        for (index, table) in self.estimator.into_iter().enumerate() {
            estimator::add(table, folder, registry, &mut builder)
                .map_err(|error| error.at_entry("estimator", index))?;
        }
        builder.assemble(registry)
    }

    fn settle(self, experiment: &mut Experiment) -> Result<()> {
        require!(
            !experiment.estimators.is_empty(),
            at "estimator",
            "there is no estimator under the key `estimator`; add an [[estimator]] entry"
        );
        if self.baseline.is_some() {
            experiment.set_baseline(self.baseline.as_deref())?;
        }
        for (index, wire) in self.expect.iter().enumerate() {
            let expectations = wire.build(experiment);
            let expectations = expectations.map_err(|error| error.at_entry("expect", index))?;
            experiment.expectations.extend(expectations);
        }
        let mut figures = Vec::new();
        for (index, wire) in self.figure.into_iter().enumerate() {
            let figure = wire.build(experiment, &figures);
            figures.push(figure.map_err(|error| error.at_entry("figure", index))?);
        }
        if figures.is_empty() {
            experiment.use_default_figures();
        } else {
            experiment.figures = figures;
        }
        Ok(())
    }
}
