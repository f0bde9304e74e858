//! Puts an experiment together, and checks that its parts fit.

use super::{DataSet, Experiment, Label, NamedEstimator, check_text};
use crate::error::{Result, require};
use crate::estimator::Estimator;
use crate::metric::{MetricEntry, Needs, Scoring, USUAL_METRICS};
use crate::numeric::random::Seed;
use crate::registry::Registry;

/// Builds an [`Experiment`] in a program, with the defaults that a spec has. For sweeps,
/// expectations and figures of one's own, give a spec's text to [`Experiment::parse`].
///
/// ```
/// use isopleth::{DataSet, ExperimentBuilder, Grid, Registry, Runner, Target};
///
/// let registry = Registry::default();
/// let target = Target::read("synthetic/weighted_uniform.toml")?;
/// let grid = Grid::new(target.extent(), 32, 32)?;
/// let experiment = ExperimentBuilder::new("two_kernels")
///     .with_data(DataSet::from_target("Plateaus", target, grid, &[500])?)
///     .with_estimator("Narrow", registry.estimator("kde", "bandwidth = 0.01")?)
///     .with_estimator("Wide", registry.estimator("kde", "bandwidth = 0.05")?)
///     .with_metrics(&["ise"])
///     .with_replicates(3)
///     .build(&registry)?;
///
/// let results = Runner::new(experiment).run()?;
/// assert_eq!(results.scores().len(), 6);
/// # Ok::<(), isopleth::Error>(())
/// ```
#[must_use]
pub struct ExperimentBuilder {
    name: String,
    pub(crate) title: Option<String>,
    pub(crate) description: Option<String>,
    seed: u64,
    replicates: usize,
    pub(crate) metrics: Option<Vec<String>>,
    scoring: Scoring,
    baseline: Option<String>,
    pub(crate) data: Vec<DataSet>,
    /// Estimators that know which data sets and sizes they are fitted to.
    pub(crate) assigned: Vec<NamedEstimator>,
    /// Estimators for all the data sets, which are not known until the end.
    unassigned: Vec<(String, Estimator)>,
}

impl ExperimentBuilder {
    /// Starts an experiment whose folders of results and figures have this name.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            title: None,
            description: None,
            seed: 0,
            replicates: 1,
            metrics: None,
            scoring: Scoring::default(),
            baseline: None,
            data: Vec::new(),
            assigned: Vec::new(),
            unassigned: Vec::new(),
        }
    }

    /// Sets the heading of the tables, in place of the name.
    pub fn with_title(mut self, title: &str) -> Self {
        self.title = Some(title.to_owned());
        self
    }

    /// Sets the paragraphs that go above the tables.
    pub fn with_description(mut self, description: &str) -> Self {
        self.description = Some(description.to_owned());
        self
    }

    /// Sets the root of every random stream, in place of 0.
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Sets the number of samples of each data set and size, in place of 1.
    pub fn with_replicates(mut self, replicates: usize) -> Self {
        self.replicates = replicates;
        self
    }

    /// Names the scores, in place of `ise` and `log_likelihood`.
    pub fn with_metrics(mut self, names: &[&str]) -> Self {
        self.metrics = Some(names.iter().map(|&name| name.to_owned()).collect());
        self
    }

    /// Sets what the metrics share.
    pub fn with_scoring(mut self, scoring: Scoring) -> Self {
        self.scoring = scoring;
        self
    }

    /// Names the estimator from which the others' paired differences are taken.
    pub fn with_baseline(mut self, name: &str) -> Self {
        self.baseline = Some(name.to_owned());
        self
    }

    /// Adds a data set.
    pub fn with_data(mut self, data: DataSet) -> Self {
        self.data.push(data);
        self
    }

    /// Adds an estimator, which is fitted to every data set at every size.
    pub fn with_estimator(mut self, name: &str, estimator: Estimator) -> Self {
        self.unassigned.push((name.to_owned(), estimator));
        self
    }

    /// Checks the parts, and gives the experiment. The metrics are looked up in `registry`.
    pub fn build(self, registry: &Registry) -> Result<Experiment> {
        let mut experiment = self.assemble(registry)?;
        experiment.require_estimator()?;
        experiment.figures = experiment.usual_figures();
        Ok(experiment)
    }

    /// The experiment with no figures yet, and perhaps no estimator.
    pub(crate) fn assemble(mut self, registry: &Registry) -> Result<Experiment> {
        check_name(&self.name)?;
        let scoring = self.scoring;
        scoring.validate().map_err(|error| error.at("scoring"))?;
        self.check_data()?;
        let estimators = self.take_estimators()?;
        let metrics = self.resolve_metrics(registry)?;
        for set in &self.data {
            set.check_own_metrics(&metrics)
                .map_err(|error| error.at("metrics"))?;
        }
        let title = self.title.unwrap_or_else(|| self.name.clone());
        check_text("title", &title)?;
        let mut experiment = Experiment {
            name: self.name,
            spec: None,
            title,
            description: self.description,
            seed: Seed::new(self.seed),
            replicates: self.replicates,
            metrics,
            scoring,
            data: self.data,
            estimators,
            baseline: None,
            expectations: Vec::new(),
            figures: Vec::new(),
            fault: None,
            included: None,
            part: None,
        };
        experiment.set_baseline(self.baseline.as_deref())?;
        experiment.check_size()?;
        Ok(experiment)
    }

    /// Adds an estimator, or joins it to an earlier one that has its name.
    pub(crate) fn add_assigned(&mut self, estimator: NamedEstimator) -> Result<()> {
        let mut earlier = self.assigned.iter_mut();
        match earlier.find(|other| other.label.name == estimator.label.name) {
            Some(other) => other.merge(estimator)?,
            None => self.assigned.push(estimator),
        }
        Ok(())
    }

    /// Refuses a label that would be confused with that of one of the data sets.
    pub(crate) fn check_data_label(earlier: &[DataSet], label: &Label) -> Result<()> {
        require!(
            !earlier.iter().any(|set| set.label.clashes_with(label)),
            at "name",
            "the name `{}` is used twice; give each entry its own `name`",
            label.base
        );
        Ok(())
    }

    fn check_data(&self) -> Result<()> {
        require!(!self.data.is_empty(), at "data", "there is no data set; add one");
        for (index, set) in self.data.iter().enumerate() {
            // The variants of one sweep share their base name, and were checked as a whole.
            if set.label.swept.is_empty() {
                Self::check_data_label(&self.data[..index], &set.label)?;
            }
        }
        Ok(())
    }

    /// All the estimators, each assigned to its data sets, in order of name.
    fn take_estimators(&mut self) -> Result<Vec<NamedEstimator>> {
        for (name, estimator) in std::mem::take(&mut self.unassigned) {
            self.add_assigned(NamedEstimator::everywhere(&name, &estimator, &self.data)?)?;
        }
        let mut estimators = std::mem::take(&mut self.assigned);
        NamedEstimator::sort(&mut estimators);
        Ok(estimators)
    }

    fn is_offered(&self, needs: Needs) -> bool {
        self.data.iter().any(|set| set.offers(needs))
    }

    fn resolve_metrics(&self, registry: &Registry) -> Result<Vec<MetricEntry>> {
        let mut metrics = Vec::new();
        let Some(names) = &self.metrics else {
            for name in USUAL_METRICS {
                let metric = registry.metrics.get(name)?;
                if self.is_offered(metric.needs) {
                    metrics.push(metric.clone());
                }
            }
            return Ok(metrics);
        };
        for (index, name) in names.iter().enumerate() {
            let metric = self.resolve_metric(name, &names[..index], registry);
            metrics.push(metric.map_err(|error| error.at_entry("metrics", index))?);
        }
        Ok(metrics)
    }

    fn resolve_metric(
        &self,
        name: &String,
        earlier: &[String],
        registry: &Registry,
    ) -> Result<MetricEntry> {
        let metric = registry.metrics.get(name)?;
        require!(
            !earlier.contains(name),
            "`{name}` is listed twice; remove one"
        );
        require!(
            self.is_offered(metric.needs),
            "`{name}` needs {}; add one, or remove the metric",
            metric.needs.describe()
        );
        Ok(metric.clone())
    }
}

/// The name becomes one folder inside `results/`, and must not lead anywhere else.
fn check_name(name: &str) -> Result<()> {
    require!(
        !name.trim_matches('.').is_empty() && !name.contains(std::path::is_separator),
        "results are filed under the experiment's name, and `{name}` cannot name a folder; give \
         another"
    );
    Ok(())
}
