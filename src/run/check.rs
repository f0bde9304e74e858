//! Compares fresh results with stored ones, replicate by replicate, and with the spec's bounds.

use std::collections::BTreeMap;
use std::path::Path;

use super::{Mean, Results};
use crate::error::{Error, Result, require};
use crate::io::rows;
use crate::spec::{Case, Experiment};

/// A relative change that another CPU's rounding stays below, and that 1% in a solver's penalty exceeds.
pub(crate) const TOLERANCE: f64 = 1e-4;
/// Values whose size is below this are rounding noise, as a mass of 0 computed by a transform is.
const NOISE: f64 = 1e-12;

/// A data set, a size and an estimator, by name.
type Names = (String, usize, String);
/// Numbers by case, metric or setting, and replicate.
type Numbers = BTreeMap<(Names, String), BTreeMap<usize, f64>>;

/// What a folder of results holds.
pub(crate) struct Baseline {
    scores: Numbers,
    settings: Numbers,
    means: BTreeMap<(Names, String), f64>,
}

/// One reason for a check to fail.
pub(crate) struct Finding {
    pub subject: String,
    pub quantity: String,
    pub fault: Fault,
}

pub(crate) enum Fault {
    /// Of the replicates compared, how many moved, and the one that moved most with its two values.
    Moved {
        moved: usize,
        of: usize,
        replicate: usize,
        stored: f64,
        fresh: f64,
    },
    Other(String),
}

fn parse<T: std::str::FromStr>(cell: &str) -> Result<T> {
    cell.parse().map_err(|_| {
        Error::input(format!(
            "`{}` is not a number",
            crate::io::text::excerpt(cell)
        ))
    })
}

fn names(experiment: &Experiment, case: Case) -> Names {
    (
        experiment.data[case.data].label.name.clone(),
        case.n,
        experiment.entrants[case.entrant].label.name.clone(),
    )
}

/// The change relative to the larger value. One that is not a number is the greatest.
fn change(stored: f64, fresh: f64) -> f64 {
    let change = ((fresh - stored).abs() - NOISE) / stored.abs().max(fresh.abs()).max(NOISE);
    if change.is_nan() {
        f64::INFINITY
    } else {
        change
    }
}

impl Baseline {
    pub fn read(folder: &Path) -> Result<Self> {
        let mut baseline = Self {
            scores: Numbers::new(),
            settings: Numbers::new(),
            means: BTreeMap::new(),
        };
        let key = |data: &str, n: &str, estimator: &str, what: &str| {
            Ok((
                (data.to_owned(), parse(n)?, estimator.to_owned()),
                what.to_owned(),
            ))
        };
        rows::read(
            &folder.join("runs.csv"),
            ["data", "n", "estimator", "metric", "replicate", "value"],
            |[data, n, estimator, metric, replicate, value]| {
                let earlier = baseline
                    .scores
                    .entry(key(data, n, estimator, metric)?)
                    .or_default()
                    .insert(parse(replicate)?, parse(value)?);
                require!(earlier.is_none(), "the row is there twice");
                Ok(())
            },
        )?;
        rows::read(
            &folder.join("fits.csv"),
            ["data", "n", "estimator", "key", "replicate", "value"],
            |[data, n, estimator, setting, replicate, value]| {
                if let Ok(value) = value.parse() {
                    baseline
                        .settings
                        .entry(key(data, n, estimator, setting)?)
                        .or_default()
                        .insert(parse(replicate)?, value);
                }
                Ok(())
            },
        )?;
        rows::read(
            &folder.join("summary.csv"),
            ["data", "n", "estimator", "metric", "mean"],
            |[data, n, estimator, metric, mean]| {
                if !mean.is_empty() {
                    baseline
                        .means
                        .insert(key(data, n, estimator, metric)?, parse(mean)?);
                }
                Ok(())
            },
        )?;
        Ok(baseline)
    }

    /// Everything that is amiss, and the number of values compared.
    pub fn compare(&self, results: &Results, tolerance: f64) -> (Vec<Finding>, usize) {
        let (experiment, [scores, settings]) = (results.experiment, numbers(results));
        let (mut findings, mut compared) = (Vec::new(), 0);
        let mut find = |((data, n, estimator), quantity): &(Names, String), fault| {
            findings.push(Finding {
                subject: format!("{estimator} on {data} with n = {n}"),
                quantity: quantity.clone(),
                fault,
            });
        };
        for (job, error) in results
            .outcomes
            .iter()
            .filter_map(|(job, outcome)| Some((job, outcome.as_ref().err()?)))
        {
            find(
                &(
                    names(experiment, job.case),
                    format!("replicate {}", job.replicate),
                ),
                Fault::Other(format!("failed: {error}")),
            );
        }
        for (fresh, stored) in [(&scores, &self.scores), (&settings, &self.settings)] {
            for (key, fresh) in fresh {
                compared += fresh.len();
                fault(fresh, stored.get(key), tolerance)
                    .into_iter()
                    .for_each(|fault| find(key, fault));
            }
        }
        for (key, stored) in &self.scores {
            let mean = Mean::of(stored.values().copied()).map_or(f64::NAN, |mean| mean.value);
            if !scores.contains_key(key) {
                find(
                    key,
                    Fault::Other("is stored, but this run did not give it".into()),
                );
            } else if self
                .means
                .get(key)
                .is_none_or(|&stated| change(stated, mean) > tolerance)
            {
                find(
                    key,
                    Fault::Other(format!(
                        "has the mean {mean} in runs.csv, which is not what summary.csv says"
                    )),
                );
            }
        }
        for expectation in &experiment.expectations {
            // A bound is on the mean of all replicates, so stored ones stand in for those that were not run.
            let value = expectation.measure(|case| {
                let key = (names(experiment, case), expectation.metric.name.to_owned());
                let all: BTreeMap<_, _> = self
                    .scores
                    .get(&key)
                    .into_iter()
                    .flatten()
                    .chain(scores.get(&key)?)
                    .collect();
                Some(Mean::of(all.into_values().copied())?.value)
            });
            if expectation.admits(value) == Some(false) {
                let bounds = [("min", expectation.min), ("max", expectation.max)]
                    .map(|(key, bound)| bound.map(|bound| format!("{key} = {bound}")));
                let bounds = bounds.into_iter().flatten().collect::<Vec<_>>().join(", ");
                let message = format!(
                    "is {}, outside the expected bounds ({bounds})",
                    value.map_or("missing".into(), |value| value.to_string())
                );
                find(
                    &(
                        names(experiment, expectation.case),
                        expectation.quantity(experiment),
                    ),
                    Fault::Other(message),
                );
            }
        }
        (findings, compared)
    }
}

/// A run's scores, and the numeric settings that its fits selected.
fn numbers(results: &Results) -> [Numbers; 2] {
    let [mut scores, mut settings] = [Numbers::new(), Numbers::new()];
    for case in results.experiment.cases() {
        let key = |what: &str| (names(results.experiment, case), what.to_owned());
        for (replicate, outcome) in results.replicates(case) {
            for (metric, &value) in &outcome.scores {
                scores
                    .entry(key(metric))
                    .or_default()
                    .insert(replicate, value);
            }
            for (setting, value) in outcome
                .record
                .choices()
                .into_iter()
                .filter_map(|(setting, value)| Some((setting, value.as_f64()?)))
            {
                settings
                    .entry(key(&setting))
                    .or_default()
                    .insert(replicate, value);
            }
        }
    }
    [scores, settings]
}

fn fault(
    fresh: &BTreeMap<usize, f64>,
    stored: Option<&BTreeMap<usize, f64>>,
    tolerance: f64,
) -> Option<Fault> {
    let mut moved = Vec::new();
    for (&replicate, &fresh) in fresh {
        let Some(&stored) = stored.and_then(|stored| stored.get(&replicate)) else {
            return Some(Fault::Other(format!(
                "has no stored value for replicate {replicate}"
            )));
        };
        moved.extend((change(stored, fresh) > tolerance).then_some((replicate, stored, fresh)));
    }
    let (count, of) = (moved.len(), fresh.len());
    let (replicate, stored, fresh) = moved
        .into_iter()
        .max_by(|a, b| change(a.1, a.2).total_cmp(&change(b.1, b.2)))?;
    Some(Fault::Moved {
        moved: count,
        of,
        replicate,
        stored,
        fresh,
    })
}
