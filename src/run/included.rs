//! Reads the stored scores of an included spec, and proves that they are of this run's samples.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rayon::prelude::*;

use super::check::{REVISION, parse};
use super::folders::Manifest;
use super::samples;
use super::scores::Scores;
use crate::error::{Error, Result, Warning, require};
use crate::experiment::{Case, Draw, Experiment, Included, Job};
use crate::io::{builtin, file, rows};
use crate::metric::Needs;

/// What stands in for the fits of the included estimators.
#[derive(Default)]
pub(super) struct IncludedScores {
    pub scores: BTreeMap<Job, Scores>,
    pub warnings: Vec<Warning>,
}

impl IncludedScores {
    /// Empty if the experiment includes nothing.
    pub fn load(experiment: &Experiment) -> Result<Self> {
        let Some(included) = &experiment.included else {
            return Ok(Self::default());
        };
        let mut reader = Reader::new(experiment, included);
        reader.check_manifest()?;
        reader.check_samples()?;
        reader.read_scores()?;
        reader.read_floored_shares()?;
        reader.read_resamples()?;
        reader.warn_of_gaps();
        Ok(reader.loaded)
    }
}

struct Reader<'a> {
    experiment: &'a Experiment,
    name: &'a str,
    folder: &'a Path,
    /// The included cases, by the names of their data sets, their sizes and their estimators' names.
    cases: BTreeMap<(&'a str, usize, &'a str), Case>,
    loaded: IncludedScores,
}

impl<'a> Reader<'a> {
    fn new(experiment: &'a Experiment, included: &'a Included) -> Self {
        let mut cases = BTreeMap::new();
        for case in experiment
            .cases()
            .filter(|&case| experiment.is_stored(case))
        {
            let data = experiment.data_name(case.data);
            cases.insert(
                (data, case.n, experiment.estimator_name(case.estimator)),
                case,
            );
        }
        Self {
            experiment,
            name: &included.name,
            folder: &included.results,
            cases,
            loaded: IncludedScores::default(),
        }
    }

    fn warn(&mut self, message: &str) {
        let warning = Warning::new(message).context(self.name);
        self.loaded.warnings.push(warning);
    }

    fn check_manifest(&mut self) -> Result<()> {
        let name = self.name;
        let Some(manifest) = Manifest::read(self.folder)? else {
            return Err(Error::input(format!(
                "the results of {name} have no manifest; run it again"
            )));
        };
        let mut draws = self.experiment.draws().into_iter();
        require!(
            draws.all(|draw| draw.replicate <= manifest.replicates),
            advising["replicates"],
            "the stored scores of {name} end at replicate {}; give no more `replicates` than that",
            manifest.replicates
        );
        if manifest.revision != REVISION {
            self.warn("its scores are from another release, and this one may give others");
        }
        Ok(())
    }

    /// Draws every sample, before any fit, and compares it with the one that was scored.
    fn check_samples(&mut self) -> Result<()> {
        let experiment = self.experiment;
        let name = self.name;
        let path = self.folder.join("samples.csv");
        if !file::is_file(&path) {
            // A shipped spec and its data cannot have been edited since their results were stored.
            require!(
                builtin::is_builtin(&path),
                "the results of {name} have no samples.csv, to show which samples they are of; run \
                 it again"
            );
            self.warn("its results have no samples.csv, so the samples were not compared");
            return Ok(());
        }
        let mut stored: BTreeMap<(String, usize, usize), String> = BTreeMap::new();
        rows::read(&path, ["data", "n", "replicate", "fingerprint"], |cells| {
            let [data, n, replicate, fingerprint] = cells;
            stored.insert(
                (data.to_owned(), parse(n)?, parse(replicate)?),
                fingerprint.to_owned(),
            );
            Ok(())
        })?;

        let is_same = |draw: Draw| {
            let key = (
                experiment.data_name(draw.data).to_owned(),
                draw.n,
                draw.replicate,
            );
            let sample = experiment.sample_of(draw);
            let fresh = sample.map(|sample| samples::fingerprint(experiment, draw, &sample));
            fresh.is_ok_and(|fresh| stored.get(&key) == Some(&fresh))
        };
        match experiment
            .draws()
            .into_par_iter()
            .find_first(|&draw| !is_same(draw))
        {
            None => Ok(()),
            Some(draw) => Err(Error::input(format!(
                "replicate {} of {} with n = {} is not the sample that the stored scores of {name} \
                 are of, so its seed, data, grid or scoring has changed since; run it again",
                draw.replicate,
                experiment.data_name(draw.data),
                draw.n
            ))),
        }
    }

    /// Hands the job, the key and the value of each row of a file to `visit`, if this run has
    /// the job.
    fn read_rows(
        &mut self,
        file: &str,
        [key, value]: [&str; 2],
        mut visit: impl FnMut(&mut BTreeMap<Job, Scores>, Job, [&str; 2]) -> Result<()>,
    ) -> Result<()> {
        let columns = ["data", "n", "estimator", "replicate", key, value];
        rows::read(&self.folder.join(file), columns, |cells| {
            let [data, n, estimator, replicate, key, value] = cells;
            let replicate = parse(replicate)?;
            match self.cases.get(&(data, parse(n)?, estimator)) {
                Some(&case) if replicate <= self.experiment.replicates_of(case) => visit(
                    &mut self.loaded.scores,
                    Job { case, replicate },
                    [key, value],
                ),
                _ => Ok(()),
            }
        })
    }

    fn read_scores(&mut self) -> Result<()> {
        let experiment = self.experiment;
        self.read_rows(
            "runs.csv",
            ["metric", "value"],
            |all, job, [metric, value]| {
                if let Some(metric) = metric_named(experiment, job, metric) {
                    let value: f64 = parse(value)?;
                    require!(value.is_finite(), "the score is {value}");
                    let earlier = all.entry(job).or_default().by_metric.insert(metric, value);
                    require!(earlier.is_none(), "the row is there twice");
                }
                Ok(())
            },
        )
    }

    fn read_floored_shares(&mut self) -> Result<()> {
        // A share of 0 has no row.
        for scores in self.loaded.scores.values_mut() {
            scores.floored_share = Some(0.0);
        }
        self.read_rows("fits.csv", ["key", "value"], |all, job, [key, value]| {
            if key == "floored_share"
                && let Some(scores) = all.get_mut(&job)
            {
                scores.floored_share = Some(parse(value)?);
            }
            Ok(())
        })
    }

    fn read_resamples(&mut self) -> Result<()> {
        const FILE: &str = "resamples.csv";
        if !file::is_file(&self.folder.join(FILE)) {
            return Ok(());
        }
        let experiment = self.experiment;
        self.read_rows(FILE, ["metric", "values"], |all, job, [metric, values]| {
            if let Some(metric) = metric_named(experiment, job, metric)
                && let Some(scores) = all.get_mut(&job)
                && let Some(bootstrap) = experiment.bootstrap(job.case)
            {
                let values: Vec<f64> = values.split(' ').map(parse).collect::<Result<_>>()?;
                require!(
                    values.len() == bootstrap.resample_count(),
                    "a resample is missing"
                );
                scores.resampled.by_metric.insert(metric, values);
                scores.resampled.locations = bootstrap.location_count();
            }
            Ok(())
        })
    }

    /// Warns of the metrics and the bootstraps that the stored results lack.
    fn warn_of_gaps(&mut self) {
        let experiment = self.experiment;
        let mut gaps = BTreeSet::new();
        for &case in self.cases.values() {
            let jobs = Job { case, replicate: 0 }..=Job {
                case,
                replicate: usize::MAX,
            };
            let stored: Vec<&Scores> = self
                .loaded
                .scores
                .range(jobs)
                .map(|(_, scores)| scores)
                .collect();
            // An estimator that gives no interval has no scores of one to store.
            let metrics = experiment.metrics_for(case.data);
            for metric in metrics.filter(|metric| metric.needs != Needs::Interval) {
                if !stored
                    .iter()
                    .any(|scores| scores.by_metric.contains_key(metric.name))
                {
                    gaps.insert(format!(
                        "some of its estimators have no stored `{}`, and are shown as failed",
                        metric.name
                    ));
                }
            }
            let lacks_resamples = stored
                .iter()
                .any(|scores| scores.resampled.by_metric.is_empty());
            if lacks_resamples && experiment.bootstrap(case).is_some() {
                gaps.insert(format!(
                    "no resamples of {} are stored, so differences from its estimators there have \
                     no interval",
                    experiment.data_name(case.data)
                ));
            }
        }
        for gap in gaps {
            self.warn(&gap);
        }
    }
}

/// The name of a metric, if it scores this job.
fn metric_named(experiment: &Experiment, job: Job, name: &str) -> Option<&'static str> {
    let mut names = experiment
        .metrics_for(job.case.data)
        .map(|metric| metric.name);
    names.find(|&known| known == name)
}
