//! Changes to the estimators and the data sets of an experiment that is already put together.

use serde::{Deserialize, Serialize};

use super::{Case, Expectation, Experiment, Included, Label, NamedEstimator};
use crate::error::{Error, Result, require};

/// The names that choose a part of an experiment. An empty list stands for all.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Part {
    pub estimators: Vec<String>,
    pub data: Vec<String>,
}

impl Experiment {
    pub(crate) fn require_estimator(&self) -> Result<()> {
        require!(!self.estimators.is_empty(), at "estimator", "there is no estimator; add one");
        Ok(())
    }

    /// Refuses an experiment that still waits for an estimator.
    pub(crate) fn check_ready(&self) -> Result<()> {
        self.fault.clone().map_or(Ok(()), Err)
    }

    pub(crate) fn use_usual_figures(&mut self) {
        self.figures = self.usual_figures();
    }

    fn baseline_name(&self) -> Option<String> {
        Some(self.estimator_name(self.baseline?).to_owned())
    }

    pub(crate) fn set_baseline(&mut self, name: Option<&str>) -> Result<()> {
        self.baseline = None;
        let Some(name) = name else {
            return Ok(());
        };
        let labels: Vec<&Label> = self.estimators.iter().map(|named| &named.label).collect();
        let baseline =
            Label::find_estimator(name, &labels).map_err(|error| error.at("baseline"))?;
        require!(
            self.estimators[baseline].is_scored,
            at "baseline",
            "the baseline is not scored; remove its `scored = false`"
        );
        self.baseline = Some(baseline);
        Ok(())
    }

    /// Puts more estimators in their places. That moves the others, so the expectations and the
    /// figures are dropped, for the caller to make again.
    pub(crate) fn insert_estimators(&mut self, added: Vec<NamedEstimator>) -> Result<()> {
        for named in &added {
            self.check_new_label(&named.label)?;
        }
        let baseline = self.baseline_name();
        self.estimators.extend(added);
        NamedEstimator::sort(&mut self.estimators);
        self.expectations.clear();
        self.figures.clear();
        self.set_baseline(baseline.as_deref())?;
        self.check_size()
    }

    pub(crate) fn check_new_label(&self, label: &Label) -> Result<()> {
        let mut earlier = self.estimators.iter();
        let Some(other) = earlier.find(|other| other.label.clashes_with(label)) else {
            return Ok(());
        };
        let fault = match &self.included {
            Some(included) if other.is_stored => format!("is taken by {}", included.name),
            _ => "is used twice".to_owned(),
        };
        let name = &label.base;
        let message = format!("the name `{name}` {fault}; give the new estimator its own `name`");
        Err(Error::input(message).at("name"))
    }

    /// Has stored scores stand in for all the estimators so far. What has no scores is dropped.
    pub(crate) fn rest_on(&mut self, included: Included) {
        self.expectations.clear();
        let has_scores: Vec<bool> = (0..self.data.len())
            .map(|data| self.metrics_for(data).next().is_some())
            .collect();
        let is_scored: Vec<bool> = self
            .estimators
            .iter()
            .map(|named| named.is_scored)
            .collect();
        self.retain(&has_scores, &is_scored);
        for named in &mut self.estimators {
            named.is_stored = true;
        }
        self.included = Some(included);
    }

    /// Keeps only a part. The figures are dropped, for the caller to make again.
    pub(crate) fn choose(&mut self, part: Part) -> Result<()> {
        let labels: Vec<&Label> = self.estimators.iter().map(|named| &named.label).collect();
        let mut keeps_estimator = named_among("estimator", &part.estimators, &labels)?;
        let labels: Vec<&Label> = self.data.iter().map(|set| &set.label).collect();
        let mut keeps_data = named_among("data set", &part.data, &labels)?;

        for (data, is_kept) in keeps_data.iter_mut().enumerate() {
            let mut chosen = self
                .cases_on(data)
                .filter(|case| keeps_estimator[case.estimator]);
            *is_kept &= chosen.any(|case| self.estimator(case).is_some());
        }
        require!(
            keeps_data.contains(&true),
            advising["estimator", "data"],
            "the spec fits no chosen `estimator` to the chosen `data`; choose others"
        );
        // Stored rivals cost nothing, so they all stay unless some are chosen.
        let mut pairs = self.estimators.iter().zip(&keeps_estimator);
        if !pairs.any(|(named, &is_kept)| named.is_stored && is_kept) {
            for (named, is_kept) in self.estimators.iter().zip(&mut keeps_estimator) {
                *is_kept |= named.is_stored;
            }
        }
        self.retain(&keeps_data, &keeps_estimator);
        self.part = Some(part);
        Ok(())
    }

    /// Keeps the marked data sets and estimators, and the expectations that are about only them.
    fn retain(&mut self, keeps_data: &[bool], keeps_estimator: &[bool]) {
        let positions = Positions {
            data: retain_marked(&mut self.data, keeps_data),
            estimators: retain_marked(&mut self.estimators, keeps_estimator),
        };
        for named in &mut self.estimators {
            named.renumber(&positions.data);
        }
        self.baseline = self.baseline.and_then(|old| positions.estimators[old]);
        let expectations = std::mem::take(&mut self.expectations).into_iter();
        self.expectations = expectations
            .filter_map(|old| positions.renumber(old))
            .collect();
        self.figures.clear();
    }
}

/// Where each data set and estimator has moved to, unless it was dropped.
struct Positions {
    data: Vec<Option<usize>>,
    estimators: Vec<Option<usize>>,
}

impl Positions {
    fn renumber(&self, mut expectation: Expectation) -> Option<Expectation> {
        let Case { data, n, estimator } = expectation.case;
        expectation.case = Case {
            data: self.data[data]?,
            n,
            estimator: self.estimators[estimator]?,
        };
        if let Some(against) = &mut expectation.against {
            against.estimator = self.estimators[against.estimator]?;
        }
        Some(expectation)
    }
}

/// Keeps the marked items, and gives the new position of each old one.
fn retain_marked<T>(items: &mut Vec<T>, is_kept: &[bool]) -> Vec<Option<usize>> {
    let mut positions = Vec::new();
    for (item, &is_kept) in std::mem::take(items).into_iter().zip(is_kept) {
        positions.push(is_kept.then_some(items.len()));
        if is_kept {
            items.push(item);
        }
    }
    positions
}

/// Marks the labels that answer to any of the names, or all if there are no names.
fn named_among(what: &str, names: &[String], labels: &[&Label]) -> Result<Vec<bool>> {
    let mut is_named = vec![names.is_empty(); labels.len()];
    for name in names {
        for position in Label::find(what, name, labels)? {
            is_named[position] = true;
        }
    }
    Ok(is_named)
}
