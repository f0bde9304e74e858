//! Reads a folder of results back.

use std::collections::BTreeMap;
use std::path::Path;
use std::str::FromStr;

use super::values::{Quantity, Values};
use crate::error::{Error, Result, require};
use crate::experiment::Experiment;
use crate::io::text::excerpt;
use crate::io::{builtin, rows};
use crate::run::folders::{Folders, Manifest};

/// The scores and selected settings that an earlier run wrote.
#[derive(Debug, Clone)]
pub struct StoredResults {
    /// Whether they are the ones inside the program.
    pub(crate) is_shipped: bool,
    pub(super) revision: u32,
    pub(super) scores: Values,
    /// The numbers in `fits.csv`, which include the selected settings and the fingerprints.
    pub(super) facts: Values,
    pub(super) means: BTreeMap<Quantity, f64>,
}

impl StoredResults {
    /// Reads the results of an experiment that were written under `out`. If there are none, a
    /// shipped spec has those that ship with it. For a part of an experiment, only its own are kept.
    pub fn read(out: impl AsRef<Path>, experiment: &Experiment) -> Result<Self> {
        let mut folder = Folders::of(out.as_ref(), &experiment.name).results;
        if Manifest::read(&folder)?.is_none()
            && let Some(shipped) = experiment.shipped_results()
        {
            folder = shipped;
        }
        let Some(manifest) = Manifest::read(&folder)? else {
            let error = Error::input(format!(
                "{} holds no results to check against; run the spec first, or give the `out` \
                 folder of its run",
                folder.display()
            ));
            return Err(error.advising(&["out"]));
        };
        let mut stored = Self {
            is_shipped: builtin::is_builtin(&folder),
            revision: manifest.revision,
            scores: read_scores(&folder.join("runs.csv"))?,
            facts: read_facts(&folder.join("fits.csv"))?,
            means: read_means(&folder.join("summary.csv"))?,
        };
        if experiment.part.is_some() {
            stored.keep_part(experiment);
        }
        Ok(stored)
    }

    fn keep_part(&mut self, experiment: &Experiment) {
        let is_in_part = |quantity: &Quantity| {
            let mut data = experiment.data.iter();
            let mut estimators = experiment.estimators.iter();
            data.any(|set| set.label.name == quantity.data)
                && estimators.any(|named| named.label.name == quantity.estimator)
        };
        self.scores.retain(|quantity, _| is_in_part(quantity));
        self.facts.retain(|quantity, _| is_in_part(quantity));
    }
}

fn read_scores(path: &Path) -> Result<Values> {
    let mut scores = Values::new();
    let columns = ["data", "n", "estimator", "metric", "replicate", "value"];
    rows::read(path, columns, |cells| {
        let [data, n, estimator, metric, replicate, value] = cells;
        let values = scores.entry(quantity(data, n, estimator, metric)?);
        let earlier = values.or_default().insert(parse(replicate)?, parse(value)?);
        require!(earlier.is_none(), "the row is there twice");
        Ok(())
    })?;
    Ok(scores)
}

fn read_facts(path: &Path) -> Result<Values> {
    let mut facts = Values::new();
    let columns = ["data", "n", "estimator", "key", "replicate", "value"];
    rows::read(path, columns, |cells| {
        let [data, n, estimator, key, replicate, value] = cells;
        // The file also holds text, such as statuses and warnings, which is not compared.
        if let Ok(value) = value.parse() {
            let values = facts.entry(quantity(data, n, estimator, key)?);
            values.or_default().insert(parse(replicate)?, value);
        }
        Ok(())
    })?;
    Ok(facts)
}

fn read_means(path: &Path) -> Result<BTreeMap<Quantity, f64>> {
    let mut means = BTreeMap::new();
    let columns = ["data", "n", "estimator", "metric", "mean"];
    rows::read(path, columns, |cells| {
        let [data, n, estimator, metric, mean] = cells;
        // The mean is blank where every fit failed.
        if !mean.is_empty() {
            means.insert(quantity(data, n, estimator, metric)?, parse(mean)?);
        }
        Ok(())
    })?;
    Ok(means)
}

fn quantity(data: &str, n: &str, estimator: &str, name: &str) -> Result<Quantity> {
    Ok(Quantity {
        data: data.to_owned(),
        n: parse(n)?,
        estimator: estimator.to_owned(),
        name: name.to_owned(),
    })
}

pub(in crate::run) fn parse<T: FromStr>(cell: &str) -> Result<T> {
    cell.parse()
        .map_err(|_| Error::input(format!("`{}` is not a number", excerpt(cell))))
}
