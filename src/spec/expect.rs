//! An `[[expect]]` entry: a paper's published value, and the bounds that our result must keep.

use schemars::JsonSchema;
use serde::Deserialize;

use super::names::{pick_data, pick_estimator, pick_estimators, pick_metric, pick_sizes};
use super::size::Size;
use crate::error::{Error, Result, require};
use crate::experiment::{Case, Comparison, Expectation, Experiment, Relation};
use crate::io::document::OneOrMany;

/// A published value, or bounds that `isopleth check` holds a mean to.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct WireExpect {
    /// The data sets that it holds for. Left out, all.
    data: Option<OneOrMany<String>>,
    /// The sizes that it holds for. Left out, all.
    n: Option<OneOrMany<Size>>,
    /// The estimators that it holds for. Left out, all.
    estimator: Option<OneOrMany<String>>,
    /// The metric, unless the spec has only one.
    metric: Option<String>,
    /// An estimator whose mean is subtracted first.
    minus: Option<String>,
    /// An estimator by whose mean it is divided first.
    divided_by: Option<String>,
    /// A paper's value, which is shown beside ours and is not a bound.
    published: Option<f64>,
    /// The standard error of that value.
    published_se: Option<f64>,
    /// The least that our value may be.
    min: Option<f64>,
    /// The most that our value may be.
    max: Option<f64>,
}

impl WireExpect {
    /// One expectation for each case that the entry names and that has a score.
    pub fn build(&self, experiment: &Experiment) -> Result<Vec<Expectation>> {
        self.check_numbers()?;
        let metric = pick_metric(experiment, self.metric.as_deref())?;
        let against = self.comparison(experiment)?;

        let mut expectations = Vec::new();
        for case in self.cases(experiment)? {
            let other_case = against.map(|against| case.with_estimator(against.estimator));
            let has_score = experiment.data[case.data].is_scored_by(metric)
                && experiment.is_scored(case)
                && other_case.is_none_or(|other| experiment.is_scored(other));
            if has_score {
                expectations.push(Expectation {
                    case,
                    metric: metric.clone(),
                    against,
                    published: self.published,
                    published_se: self.published_se,
                    min: self.min,
                    max: self.max,
                });
            }
        }
        require!(
            !expectations.is_empty(),
            "no result of this spec matches; check that the estimator is scored on this data by \
             this metric"
        );
        Ok(expectations)
    }

    fn check_numbers(&self) -> Result<()> {
        for (key, value) in [
            ("published", self.published),
            ("published_se", self.published_se),
            ("min", self.min),
            ("max", self.max),
        ] {
            require!(value.is_none_or(f64::is_finite), at key, "`{key}` must be a finite number");
        }
        require!(
            self.published.is_some() || self.min.is_some() || self.max.is_some(),
            "nothing is expected; give `published`, `min` or `max`"
        );
        require!(
            self.published.is_some() || self.published_se.is_none(),
            at "published_se",
            "give the `published` value that it belongs to"
        );
        if let (Some(min), Some(max)) = (self.min, self.max) {
            require!(min <= max, at "max", "`max` is below `min`; swap them");
        }
        Ok(())
    }

    fn comparison(&self, experiment: &Experiment) -> Result<Option<Comparison>> {
        match (&self.minus, &self.divided_by) {
            (None, None) => Ok(None),
            (Some(name), None) => Ok(Some(Comparison {
                relation: Relation::Minus,
                estimator: pick_estimator(experiment, "minus", name)?,
            })),
            (None, Some(name)) => Ok(Some(Comparison {
                relation: Relation::DividedBy,
                estimator: pick_estimator(experiment, "divided_by", name)?,
            })),
            (Some(_), Some(_)) => {
                Err(Error::input("give `minus` or `divided_by`, not both").at("divided_by"))
            }
        }
    }

    fn cases(&self, experiment: &Experiment) -> Result<Vec<Case>> {
        let mut cases = Vec::new();
        for data in pick_data(&experiment.data, self.data.as_ref())? {
            for n in pick_sizes(&experiment.data[data], self.n.as_ref())? {
                for estimator in pick_estimators(experiment, self.estimator.as_ref())? {
                    cases.push(Case { data, n, estimator });
                }
            }
        }
        Ok(cases)
    }
}
