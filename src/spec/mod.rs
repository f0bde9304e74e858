//! From a TOML spec to a validated experiment. Everything that can be checked is checked before any fit.

mod data;
mod entrant;
mod expect;
mod figure;
mod label;
mod panel;
mod schema;
mod source;
mod split;

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Deserialize;
use toml::Table;

use crate::error::{Error, Result, require, require_within};
use crate::estimator::Estimator;
use crate::io::document::{Document, convert};
use crate::metric::{Metric, Needs, Scoring};
use crate::numeric::random::Seed;
use crate::registry::Registry;
pub(crate) use data::DataSet;
pub(crate) use entrant::Entrant;
pub(crate) use expect::Expectation;
pub(crate) use figure::{Colours, Figure, Scale, Style};
pub(crate) use label::Label;
pub(crate) use panel::{Fill, Overlay, Panel, View};
pub(crate) use schema::schema;
pub(crate) use source::Draw;

/// The most fits in one experiment.
const MAX_JOBS: usize = 1_000_000;

pub(crate) struct Experiment {
    /// The spec's file name without its ending, which names the output folders.
    pub name: String,
    pub path: PathBuf,
    /// The spec as it was written.
    pub text: String,
    pub title: String,
    pub description: Option<String>,
    pub seed: Seed,
    pub replicates: usize,
    pub metrics: Vec<&'static Metric>,
    pub scoring: Scoring,
    pub data: Vec<DataSet>,
    /// In order of name, so that their order in the spec changes no output.
    pub entrants: Vec<Entrant>,
    /// The entrant from which paired differences are taken.
    pub baseline: Option<usize>,
    pub expectations: Vec<Expectation>,
    pub figures: Vec<Figure>,
}

/// A data set at one size, and an estimator: what one line of the summary is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Case {
    pub data: usize,
    pub n: usize,
    pub entrant: usize,
}

/// One fit. Replicates count from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Job {
    pub case: Case,
    pub replicate: usize,
}

/// An experiment: every estimator is fitted to the same samples of every data set, and scored.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "isopleth spec")]
struct WireExperiment {
    /// The heading of the tables. Left out, the file's name.
    title: Option<String>,
    /// Paragraphs that go above the tables.
    description: Option<String>,
    /// The root of every random stream.
    #[serde(default)]
    seed: u64,
    /// The number of samples of each data set and size. Left out, 1.
    replicates: Option<usize>,
    /// The scores. Left out, `ise` and `log_likelihood`, where the data allow.
    metrics: Option<Vec<String>>,
    /// The estimator from which the others' paired differences are taken.
    baseline: Option<String>,
    #[serde(default)]
    scoring: Scoring,
    data: Vec<data::WireData>,
    #[schemars(with = "Vec<entrant::WireEntrant>")]
    estimator: Vec<Table>,
    #[serde(default)]
    expect: Vec<expect::WireExpect>,
    #[serde(default)]
    figure: Vec<figure::WireFigure>,
}

/// Builds each entry of the array `key`, which may give several values, and blames the entry that fails.
fn each<W, T>(
    key: &str,
    entries: Vec<W>,
    mut build: impl FnMut(W, &[T]) -> Result<Vec<T>>,
) -> Result<Vec<T>> {
    let mut built = Vec::new();
    for (index, entry) in entries.into_iter().enumerate() {
        let values = build(entry, &built).map_err(|error| error.at_entry(key, index))?;
        built.extend(values);
    }
    Ok(built)
}

impl Experiment {
    /// Reads a spec and every file that it names. `replicates` takes the place of the spec's own number.
    pub fn read(path: &Path, registry: &Registry, replicates: Option<usize>) -> Result<Self> {
        let document = Document::read(path)?;
        let name = path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        require!(
            !name.trim_matches('.').is_empty(),
            "{}: results are filed under the spec's name; give it one",
            path.display()
        );
        let mut experiment = document.interpret(|table| {
            convert::<WireExperiment>(table)?.build(name, &document, registry)
        })?;
        if let Some(replicates) = replicates {
            experiment.replicates = replicates;
            experiment.check_size()?;
        }
        Ok(experiment)
    }

    /// The cases that are scored, in the order of the tables.
    pub fn cases(&self) -> impl Iterator<Item = Case> {
        let sized = self
            .data
            .iter()
            .enumerate()
            .flat_map(|(data, set)| set.sizes.iter().map(move |&n| (data, n)));
        let all = sized.flat_map(|(data, n)| {
            (0..self.entrants.len()).map(move |entrant| Case { data, n, entrant })
        });
        all.filter(|case| self.is_scored(*case))
    }

    /// The number of replicates of a case.
    pub fn replicates_of(&self, case: Case) -> usize {
        self.replicates.min(self.data[case.data].most_replicates)
    }

    pub fn is_scored(&self, case: Case) -> bool {
        self.entrants[case.entrant].is_scored && self.estimator(case).is_some()
    }

    /// What is fitted in a case, if anything is.
    pub fn estimator(&self, case: Case) -> Option<&Estimator> {
        self.entrants[case.entrant]
            .estimators
            .get(&(case.data, case.n))
    }

    /// The metrics that a data set can give.
    pub fn metrics_for(&self, data: usize) -> impl Iterator<Item = &'static Metric> {
        self.metrics
            .iter()
            .copied()
            .filter(move |metric| self.data[data].offers(metric.needs))
    }

    /// The points of one replicate, which all estimators share.
    pub fn draw(&self, data: usize, n: usize, replicate: usize) -> Result<Draw> {
        self.data[data].draw(self.seed, n, replicate)
    }

    /// Names a case in a message.
    pub fn describe(&self, case: Case) -> String {
        format!(
            "{} on {} with n = {}",
            self.entrants[case.entrant].label.name, self.data[case.data].label.name, case.n
        )
    }

    /// What the user should hear of the data, such as dropped rows.
    pub fn notes(&self) -> Vec<String> {
        let notes = |(index, set): (usize, &DataSet)| {
            let is_unscored = !self.metrics.is_empty() && self.metrics_for(index).next().is_none();
            let unscored = is_unscored.then(|| {
                format!(
                    "has no scores, since `{}` needs {}",
                    self.metrics[0].name,
                    self.metrics[0].needs.describe()
                )
            });
            set.account
                .notes()
                .into_iter()
                .map(|note| note.to_string())
                .chain(unscored)
                .map(|note| format!("{}: {note}", set.label.name))
                .collect::<Vec<_>>()
        };
        self.data.iter().enumerate().flat_map(notes).collect()
    }

    /// Every estimator of every entrant, with the entrant's name.
    pub fn estimators(&self) -> impl Iterator<Item = (&str, &Estimator)> {
        self.entrants.iter().flat_map(|entrant| {
            entrant
                .estimators
                .values()
                .map(|estimator| (entrant.label.name.as_str(), estimator))
        })
    }

    fn check_size(&self) -> Result<()> {
        require_within("replicates", self.replicates, 1..=MAX_JOBS)?;
        let fits = self.cases().take(MAX_JOBS + 1).count() * self.replicates;
        require!(fits <= MAX_JOBS, at "replicates", "the experiment is past the limit of {MAX_JOBS} fits; use fewer replicates, or split the spec");
        Ok(())
    }
}

impl WireExperiment {
    fn build(self, name: String, document: &Document, registry: &Registry) -> Result<Experiment> {
        let folder = document.folder();
        self.scoring
            .validate()
            .map_err(|error| error.at("scoring"))?;
        require!(!self.data.is_empty(), at "data", "there is no data set; add a [[data]] entry");
        require!(!self.estimator.is_empty(), at "estimator", "there is no estimator; add an [[estimator]] entry");
        let data = each("data", self.data, |wire, earlier| {
            wire.build(folder, earlier)
        })?;
        let mut entrants = Vec::new();
        for (index, table) in self.estimator.into_iter().enumerate() {
            Entrant::add(table, folder, registry, &data, &mut entrants)
                .map_err(|error| error.at_entry("estimator", index))?;
        }
        entrants.sort_by_cached_key(|entrant| {
            (
                entrant.label.base.to_lowercase(),
                entrant.label.base.clone(),
            )
        });

        let is_offered = |needs: Needs| data.iter().any(|set| set.offers(needs));
        let names = self.metrics.unwrap_or_else(|| {
            let usual = [("ise", Needs::Truth), ("log_likelihood", Needs::Events)];
            usual
                .into_iter()
                .filter(|(_, needs)| is_offered(*needs))
                .map(|(name, _)| name.to_owned())
                .collect()
        });
        let metrics = each("metrics", names, |name, earlier: &[&Metric]| {
            let metric = Metric::named(&name)?;
            require!(
                earlier.iter().all(|other| other.name != name),
                "`{name}` is listed twice; remove one"
            );
            require!(
                is_offered(metric.needs),
                "`{name}` needs {}; add one, or remove the metric",
                metric.needs.describe()
            );
            Ok(vec![metric])
        })?;

        let title = self.title.unwrap_or_else(|| name.clone());
        label::check_text("title", &title)?;
        let mut experiment = Experiment {
            name,
            path: document.path.clone(),
            text: document.text.clone(),
            baseline: None,
            title,
            description: self.description,
            seed: Seed::new(self.seed),
            replicates: self.replicates.unwrap_or(1),
            metrics,
            scoring: self.scoring,
            data,
            entrants,
            expectations: Vec::new(),
            figures: Vec::new(),
        };
        experiment.check_size()?;
        experiment.baseline = self
            .baseline
            .map(|name| experiment.pick_one("baseline", name))
            .transpose()?;
        require!(experiment.baseline.is_none_or(|index| experiment.entrants[index].is_scored), at "baseline", "the baseline is not scored; remove its `scored = false`");
        experiment.expectations = each("expect", self.expect, |wire, _| wire.build(&experiment))?;
        experiment.figures = if self.figure.is_empty() {
            Figure::defaults(&experiment)
        } else {
            each("figure", self.figure, |wire, earlier| {
                Ok(vec![wire.build(&experiment, earlier)?])
            })?
        };
        Ok(experiment)
    }
}

/// The one metric that a key names, which may be left out if the experiment has just one.
fn pick_metric(experiment: &Experiment, name: Option<&str>) -> Result<&'static Metric> {
    let names: Vec<&str> = experiment
        .metrics
        .iter()
        .map(|metric| metric.name)
        .collect();
    match (name, &experiment.metrics[..]) {
        (None, [only]) => Ok(only),
        (None, _) => Err(Error::input(format!(
            "the key `metric` is missing; add it, with one of {names:?}"
        ))),
        (Some(name), all) => (all.iter().copied().find(|metric| metric.name == name))
            .ok_or_else(|| Error::unknown("metric of this spec", name, &names).at("metric")),
    }
}
