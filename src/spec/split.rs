//! A data set's `split`: which real points are fitted, which select settings, and which score the result.

use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value;

use crate::data::{DataRequest, Split, SplitUnit};
use crate::error::{Result, require};
use crate::estimator::Ties;
use crate::io::document::OneOrMany;

/// Splits by the values of a column, by its dates, or at random.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct WireSplit {
    /// The column to split by, or a list of a time's columns from the year down.
    #[schemars(with = "Option<serde_json::Value>")]
    column: Option<OneOrMany<Value>>,
    /// Its values that are fitted. Left out, all that are not held out.
    #[schemars(with = "Option<serde_json::Value>")]
    train: Option<OneOrMany<Value>>,
    /// Its values that select the settings, in place of folds.
    #[schemars(with = "Option<serde_json::Value>")]
    validation: Option<OneOrMany<Value>>,
    /// Its values that are scored.
    #[schemars(with = "Option<serde_json::Value>")]
    test: Option<OneOrMany<Value>>,
    /// The first date that selects the settings. Earlier ones are fitted.
    #[schemars(with = "Option<serde_json::Value>")]
    validation_from: Option<Value>,
    /// The first date that is scored.
    #[schemars(with = "Option<serde_json::Value>")]
    test_from: Option<Value>,
    /// How the dates are written, in strftime's notation, where that is not evident.
    date_format: Option<String>,
    /// The share of the rows that each replicate holds out at random.
    test_share: Option<f64>,
    /// Whether `test_share` keeps the copies of a location on one side. Left out, "together".
    ties: Option<Ties>,
}

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Datetime(date) => date.to_string(),
        other => other.to_string(),
    }
}

pub(super) fn texts(values: Option<&OneOrMany<Value>>) -> Option<Vec<String>> {
    values.map(|OneOrMany(values)| values.iter().map(text).collect())
}

impl WireSplit {
    fn is_by_value(&self) -> bool {
        self.train.is_some() || self.validation.is_some() || self.test.is_some()
    }

    fn is_by_date(&self) -> bool {
        self.validation_from.is_some() || self.test_from.is_some()
    }

    /// Asks for the split's column, as times or as labels.
    pub fn name_column(&self, mut request: DataRequest) -> Result<DataRequest> {
        let columns = texts(self.column.as_ref()).unwrap_or_default();
        if self.is_by_value() {
            require!(
                columns.len() == 1,
                at "column",
                "a split by values takes one `column`; name one"
            );
            return Ok(request.with_label(&columns[0]));
        }
        if !self.is_by_date() {
            return Ok(request);
        }
        if request.time.is_empty() {
            request.time.clone_from(&columns);
        }
        require!(
            !request.time.is_empty(),
            "a split by dates needs their column; give its `column`, or the data set's `time`"
        );
        require!(
            request.time.starts_with(&columns) || columns == ["time"],
            at "column",
            "the split's `column` is not the data set's `time`, and events have one time; leave it out"
        );
        if self.date_format.is_some() {
            request.date_format.clone_from(&self.date_format);
        }
        Ok(request)
    }

    /// Checks that the keys go together.
    pub fn to_split(&self) -> Result<Split> {
        let ways = [
            self.is_by_value(),
            self.is_by_date(),
            self.test_share.is_some(),
        ];
        require!(
            ways.into_iter().filter(|&is_used| is_used).count() <= 1,
            "split in one way: by values with `test`, by dates with `test_from`, or at random \
             with `test_share`"
        );
        require!(
            self.column.is_some() == self.is_by_value() || self.is_by_date(),
            "a `column` goes with `test` or `test_from`; give both, or only a `test_share`"
        );
        require!(
            self.ties.is_none() || self.test_share.is_some(),
            at "ties",
            "`ties` goes with `test_share`, since a column decides the side of each row; remove it"
        );
        Ok(if let Some(test_share) = self.test_share {
            let unit = match self.ties {
                None | Some(Ties::Together) => SplitUnit::Location,
                Some(Ties::Split) => SplitUnit::Row,
            };
            Split::AtRandom { test_share, unit }
        } else if self.is_by_value() {
            Split::ByValue {
                train: texts(self.train.as_ref()),
                validation: texts(self.validation.as_ref()),
                test: texts(self.test.as_ref()),
            }
        } else if self.is_by_date() {
            Split::ByDate {
                validation_from: self.validation_from.as_ref().map(text),
                test_from: self.test_from.as_ref().map(text),
            }
        } else {
            Split::None
        })
    }
}
