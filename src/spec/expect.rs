//! An `[[expect]]` entry: a paper's published value, and the bounds that our result must keep.

use schemars::JsonSchema;
use serde::Deserialize;

use super::data::Size;
use super::{Case, Experiment, Label, pick_metric};
use crate::error::{Error, Result, require};
use crate::io::document::OneOrMany;
use crate::metric::Metric;

#[derive(Debug, Clone)]
pub(crate) struct Expectation {
    pub case: Case,
    pub metric: &'static Metric,
    /// The entrant whose mean this one's is set against, if any.
    pub against: Option<(Relation, usize)>,
    pub published: Option<f64>,
    pub published_se: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Relation {
    Minus,
    DividedBy,
}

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

impl Expectation {
    /// The value that it is about, given the mean of its metric in any case.
    pub fn measure(&self, mean: impl Fn(Case) -> Option<f64>) -> Option<f64> {
        let ours = mean(self.case)?;
        Some(match self.against {
            None => ours,
            Some((Relation::Minus, entrant)) => {
                ours - mean(Case {
                    entrant,
                    ..self.case
                })?
            }
            Some((Relation::DividedBy, entrant)) => {
                ours / mean(Case {
                    entrant,
                    ..self.case
                })?
            }
        })
    }

    /// Whether a value keeps the bounds, if there are any.
    pub fn admits(&self, value: Option<f64>) -> Option<bool> {
        let within = |value: f64| {
            self.min.is_none_or(|min| value >= min) && self.max.is_none_or(|max| value <= max)
        };
        self.min.or(self.max).map(|_| value.is_some_and(within))
    }

    /// What it is about: a metric, perhaps set against another estimator's.
    pub fn quantity(&self, experiment: &Experiment) -> String {
        let (metric, name) = (self.metric.name, |other: usize| {
            &experiment.entrants[other].label.name
        });
        match self.against {
            None => metric.to_owned(),
            Some((Relation::Minus, other)) => format!("{metric} minus that of {}", name(other)),
            Some((Relation::DividedBy, other)) => {
                format!("{metric} divided by that of {}", name(other))
            }
        }
    }
}

impl Experiment {
    /// The entry that holds a paper's own value of a metric for a case.
    pub fn published(&self, case: Case, metric: &Metric) -> Option<&Expectation> {
        let mut plain = self
            .expectations
            .iter()
            .filter(|entry| entry.against.is_none() && entry.published.is_some());
        plain.find(|entry| entry.case == case && entry.metric.name == metric.name)
    }

    /// The one entrant that the value of `key` names.
    pub(super) fn pick_one(&self, key: &str, name: String) -> Result<usize> {
        match self
            .pick_entrants(Some(&OneOrMany(vec![name])))
            .map_err(|error| error.at(key))?[..]
        {
            [only] => Ok(only),
            _ => Err(Error::input("this names a whole sweep; name one of its estimators").at(key)),
        }
    }

    pub(super) fn pick_data(&self, names: Option<&OneOrMany<String>>) -> Result<Vec<usize>> {
        Label::pick("data", names, self.data.iter().map(|set| &set.label))
    }

    pub(super) fn pick_entrants(&self, names: Option<&OneOrMany<String>>) -> Result<Vec<usize>> {
        Label::pick(
            "estimator",
            names,
            self.entrants.iter().map(|entrant| &entrant.label),
        )
    }
}

impl WireExpect {
    pub fn build(self, experiment: &Experiment) -> Result<Vec<Expectation>> {
        let Self {
            published,
            published_se,
            min,
            max,
            ..
        } = self;
        for (key, value) in [
            ("published", published),
            ("published_se", published_se),
            ("min", min),
            ("max", max),
        ] {
            require!(value.is_none_or(f64::is_finite), at key, "`{key}` must be a finite number");
        }
        require!(
            published.or(min).or(max).is_some(),
            "nothing is expected; give `published`, `min` or `max`"
        );
        require!(published.is_some() || published_se.is_none(), at "published_se", "give the `published` value that it belongs to");
        require!(min.zip(max).is_none_or(|(min, max)| min <= max), at "max", "`max` is below `min`; swap them");
        let metric = pick_metric(experiment, self.metric.as_deref())?;
        let against = match (self.minus, self.divided_by) {
            (Some(_), Some(_)) => {
                return Err(Error::input("give `minus` or `divided_by`, not both").at("divided_by"));
            }
            (Some(name), _) => Some((Relation::Minus, experiment.pick_one("minus", name)?)),
            (_, Some(name)) => Some((
                Relation::DividedBy,
                experiment.pick_one("divided_by", name)?,
            )),
            (None, None) => None,
        };

        let mut expectations = Vec::new();
        for data in experiment.pick_data(self.data.as_ref())? {
            for n in experiment.data[data].pick_sizes(self.n.as_ref())? {
                for entrant in experiment.pick_entrants(self.estimator.as_ref())? {
                    let case = Case { data, n, entrant };
                    let is_scored = |entrant| experiment.is_scored(Case { entrant, ..case });
                    if is_scored(entrant)
                        && against.is_none_or(|(_, other)| is_scored(other))
                        && experiment.data[data].offers(metric.needs)
                    {
                        expectations.push(Expectation {
                            case,
                            metric,
                            against,
                            published,
                            published_se,
                            min,
                            max,
                        });
                    }
                }
            }
        }
        require!(
            !expectations.is_empty(),
            "no result of this spec matches; check that the estimator is scored on this data by this metric"
        );
        Ok(expectations)
    }
}
