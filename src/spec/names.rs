//! Finds the data sets, sizes, estimators and metrics that an entry's keys name. A key that is left
//! out names them all.

use super::size::Size;
use crate::error::{Error, Result};
use crate::experiment::{DataSet, Experiment, Label};
use crate::io::document::OneOrMany;
use crate::metric::MetricEntry;

/// The positions of the labels that `key` names, in its order. A sweep's name stands for all its
/// variants.
fn pick_labels(
    key: &str,
    names: Option<&OneOrMany<String>>,
    labels: &[&Label],
) -> Result<Vec<usize>> {
    let Some(OneOrMany(names)) = names else {
        return Ok((0..labels.len()).collect());
    };
    let mut picked = Vec::new();
    for name in names {
        picked.extend(Label::find(key, name, labels).map_err(|error| error.at(key))?);
    }
    Ok(picked)
}

pub(super) fn pick_data(sets: &[DataSet], names: Option<&OneOrMany<String>>) -> Result<Vec<usize>> {
    let labels: Vec<&Label> = sets.iter().map(|set| &set.label).collect();
    pick_labels("data", names, &labels)
}

fn estimator_labels(experiment: &Experiment) -> Vec<&Label> {
    let estimators = experiment.estimators.iter();
    estimators.map(|named| &named.label).collect()
}

pub(super) fn pick_estimators(
    experiment: &Experiment,
    names: Option<&OneOrMany<String>>,
) -> Result<Vec<usize>> {
    pick_labels("estimator", names, &estimator_labels(experiment))
}

/// The one estimator that the value of `key` names.
pub(super) fn pick_estimator(experiment: &Experiment, key: &str, name: &str) -> Result<usize> {
    Label::find_estimator(name, &estimator_labels(experiment)).map_err(|error| error.at(key))
}

/// The sizes of a data set that the key `n` names.
pub(super) fn pick_sizes(set: &DataSet, wanted: Option<&OneOrMany<Size>>) -> Result<Vec<usize>> {
    let Some(OneOrMany(wanted)) = wanted else {
        return Ok(set.sizes.clone());
    };
    let mut sizes = Vec::new();
    for size in wanted {
        let Some(n) = size.in_set(set).filter(|n| set.sizes.contains(n)) else {
            let message = format!(
                "`{}` has the sizes {:?}; choose among them",
                set.label.name, set.sizes
            );
            return Err(Error::input(message).at("n"));
        };
        sizes.push(n);
    }
    Ok(sizes)
}

/// The metric that the key `metric` names. It may be left out if the experiment has just one.
pub(super) fn pick_metric<'a>(
    experiment: &'a Experiment,
    name: Option<&str>,
) -> Result<&'a MetricEntry> {
    let metrics = &experiment.metrics;
    let names: Vec<&str> = metrics.iter().map(|metric| metric.name).collect();
    match name {
        None if metrics.len() == 1 => Ok(&metrics[0]),
        None => Err(Error::input(format!(
            "the key `metric` is missing; add it, with one of {names:?}"
        ))),
        Some(name) => metrics
            .iter()
            .find(|metric| metric.name == name)
            .ok_or_else(|| Error::unknown("metric of this spec", name, &names).at("metric")),
    }
}
