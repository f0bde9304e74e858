//! A validated experiment: data sets, estimators, metrics, expectations and figures.
//!
//! A spec and a program both make one through [`ExperimentBuilder`]. Everything that can be checked
//! is checked there, before any fit.

mod bootstrap;
mod builder;
mod case;
mod changes;
mod data_set;
mod expectation;
mod figure;
mod heading;
mod label;
mod named_estimator;
mod sampling;
mod site;
mod usual_figures;

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::error::{Error, Result, Warning, require, require_within};
use crate::estimator::Estimator;
use crate::metric::{MetricEntry, Scoring};
use crate::numeric::random::Seed;
pub(crate) use bootstrap::Bootstrap;
pub use builder::ExperimentBuilder;
pub(crate) use case::{Case, Draw, Job};
pub(crate) use changes::Part;
pub use data_set::DataSet;
pub(crate) use expectation::{Comparison, Expectation, Relation};
pub use figure::Scale;
pub(crate) use figure::{
    ChartLine, ChartPoint, Colours, Figure, Fill, MAX_PANELS, Overlay, Panel, RankedProblem, Style,
    View,
};
pub(crate) use heading::{key_in_words, of_file_name as heading_of_file_name};
pub(crate) use label::{Label, check_text};
pub(crate) use named_estimator::NamedEstimator;
pub(crate) use sampling::{HeldOut, MAPPED_NAME, Sample};

/// The most fits in one experiment.
const MAX_JOBS: usize = 1_000_000;

/// A comparison that is ready to run: every estimator is fitted to the same samples of every data
/// set, and scored.
///
/// Read one from a spec with [`Experiment::read`], or build one with [`ExperimentBuilder`]. Run it
/// with a [`Runner`](crate::Runner).
pub struct Experiment {
    /// Names the output folders.
    pub(crate) name: String,
    pub(crate) spec: Option<SpecText>,
    pub(crate) title: String,
    pub(crate) description: Option<String>,
    pub(crate) seed: Seed,
    pub(crate) replicates: usize,
    pub(crate) metrics: Vec<MetricEntry>,
    pub(crate) scoring: Scoring,
    pub(crate) data: Vec<DataSet>,
    /// In order of name, so that the order in which they were given changes no output.
    pub(crate) estimators: Vec<NamedEstimator>,
    /// The estimator from which paired differences are taken.
    pub(crate) baseline: Option<usize>,
    pub(crate) expectations: Vec<Expectation>,
    pub(crate) figures: Vec<Figure>,
    /// Why it cannot run yet, if its spec leaves the estimators to a program.
    pub(crate) fault: Option<Error>,
    pub(crate) included: Option<Included>,
    /// What was chosen, if this is only a part of the experiment that has its name.
    pub(crate) part: Option<Part>,
}

/// The spec whose stored scores stand in for fits.
pub(crate) struct Included {
    /// What the user calls it.
    pub name: String,
    /// The folder of its results.
    pub results: PathBuf,
}

/// The spec that an experiment was read from.
pub(crate) struct SpecText {
    pub path: PathBuf,
    pub text: String,
}

impl Experiment {
    /// The name of its folders of results and figures.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The heading of its tables.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The number of samples of each data set and size.
    pub fn replicates(&self) -> usize {
        self.replicates
    }

    /// The same experiment with another number of replicates. Those that remain do not change.
    pub fn with_replicates(mut self, replicates: usize) -> Result<Self> {
        self.replicates = replicates;
        self.check_size()?;
        Ok(self)
    }

    /// What the user should hear of the data, such as dropped rows.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        for (data, set) in self.data.iter().enumerate() {
            let mut notes = set.report.notes();
            if let Some(metric) = self.metrics.first()
                && self.metrics_for(data).next().is_none()
            {
                notes.push(Warning::new(format!(
                    "has no scores, since `{}` needs {}",
                    metric.name,
                    metric.needs.describe()
                )));
            }
            warnings.extend(notes.into_iter().map(|note| note.context(&set.label.name)));
        }
        warnings
    }

    /// How each data set was read and split: its place, the guesses, the dates and the parts' sizes.
    pub(crate) fn account(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for set in &self.data {
            let own = set.report.account().into_iter();
            lines.extend(own.map(|line| format!("{}: {line}", set.label.name)));
        }
        lines
    }

    /// The cases that are scored, in the order of the tables.
    pub(crate) fn cases(&self) -> impl Iterator<Item = Case> {
        (0..self.data.len())
            .flat_map(|data| self.cases_on(data))
            .filter(|&case| self.is_scored(case))
    }

    /// Every size of a data set with every estimator, whether or not it is fitted there.
    fn cases_on(&self, data: usize) -> impl Iterator<Item = Case> {
        self.data[data].sizes.iter().flat_map(move |&n| {
            (0..self.estimators.len()).map(move |estimator| Case { data, n, estimator })
        })
    }

    pub(crate) fn replicates_of(&self, case: Case) -> usize {
        self.replicates.min(self.data[case.data].most_replicates)
    }

    pub(crate) fn is_scored(&self, case: Case) -> bool {
        self.estimators[case.estimator].is_scored && self.estimator(case).is_some()
    }

    /// Whether a case's scores come from the included spec.
    pub(crate) fn is_stored(&self, case: Case) -> bool {
        self.estimators[case.estimator].is_stored
    }

    /// Each replicate of each data set and size.
    pub(crate) fn draws(&self) -> Vec<Draw> {
        let mut draws = BTreeSet::new();
        for case in self.cases() {
            for replicate in 1..=self.replicates_of(case) {
                draws.insert(Job { case, replicate }.draw());
            }
        }
        Vec::from_iter(draws)
    }

    /// What is fitted in a case, if anything is.
    pub(crate) fn estimator(&self, case: Case) -> Option<&Estimator> {
        self.estimators[case.estimator].on(case.data, case.n)
    }

    /// What is fitted in any case, with the name that it goes by.
    pub(crate) fn all_estimators(&self) -> impl Iterator<Item = (&str, &Estimator)> {
        let fitted = self.estimators.iter().filter(|named| !named.is_stored);
        fitted.flat_map(|named| {
            let name = named.label.name.as_str();
            named.variants().map(move |estimator| (name, estimator))
        })
    }

    pub(crate) fn data_name(&self, data: usize) -> &str {
        &self.data[data].label.name
    }

    pub(crate) fn estimator_name(&self, estimator: usize) -> &str {
        &self.estimators[estimator].label.name
    }

    /// The metrics that score a data set.
    pub(crate) fn metrics_for(&self, data: usize) -> impl Iterator<Item = &MetricEntry> {
        let set = &self.data[data];
        self.metrics
            .iter()
            .filter(|metric| set.is_scored_by(metric))
    }

    /// The points of a job, which every estimator gets alike.
    pub(crate) fn sample(&self, job: Job) -> Result<Sample> {
        self.sample_of(job.draw())
    }

    pub(crate) fn sample_of(&self, draw: Draw) -> Result<Sample> {
        self.data[draw.data].sample(self.seed, draw.n, draw.replicate)
    }

    /// The bootstrap that gives a case's intervals, if its replicates cannot and it has a rival.
    pub(crate) fn bootstrap(&self, case: Case) -> Option<Bootstrap> {
        let estimators = 0..self.estimators.len();
        let scored = estimators.filter(|&other| self.is_scored(case.with_estimator(other)));
        if !self.is_scored(case) || scored.count() < 2 {
            return None;
        }
        self.data[case.data].bootstrap(self.seed, case.n)
    }

    /// The entry that holds a paper's own value of a metric for a case.
    pub(crate) fn published(&self, case: Case, metric: &MetricEntry) -> Option<&Expectation> {
        self.expectations
            .iter()
            .filter(|entry| entry.against.is_none() && entry.published.is_some())
            .find(|entry| entry.case == case && entry.metric.name == metric.name)
    }

    /// What an expectation is about: a metric, perhaps set against another estimator's.
    pub(crate) fn quantity(&self, expectation: &Expectation) -> String {
        let metric = expectation.metric.name;
        let Some(against) = expectation.against else {
            return metric.to_owned();
        };
        let other = self.estimator_name(against.estimator);
        match against.relation {
            Relation::Minus => format!("{metric} minus that of {other}"),
            Relation::DividedBy => format!("{metric} divided by that of {other}"),
        }
    }

    /// Names a case in a message.
    pub(crate) fn describe(&self, case: Case) -> String {
        format!(
            "{} on {} with n = {}",
            self.estimator_name(case.estimator),
            self.data_name(case.data),
            case.n
        )
    }

    fn check_size(&self) -> Result<()> {
        require_within("replicates", self.replicates, 1..=MAX_JOBS)?;
        let fits = self.cases().take(MAX_JOBS + 1).count() * self.replicates;
        require!(
            fits <= MAX_JOBS,
            at "replicates",
            "the experiment is past the limit of {MAX_JOBS} fits; use fewer replicates, or split \
             the spec"
        );
        Ok(())
    }
}
