//! A data set's `split`: which real points are fitted, which select settings, and which score the result.

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value;

use super::source::Source;
use super::survey::Account;
use crate::error::{Error, Result, require};
use crate::io::dates;
use crate::io::document::OneOrMany;
use crate::io::points::Table;
use crate::io::text::excerpt;

/// Splits by the values of a column, by its dates, or at random.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct WireSplit {
    /// The column to split by.
    column: Option<String>,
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
}

const PARTS: [&str; 3] = ["train", "validation", "test"];

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Datetime(date) => date.to_string(),
        other => other.to_string(),
    }
}

impl WireSplit {
    pub fn column(&self) -> Option<&str> {
        self.column.as_deref()
    }

    /// Each row's place in `PARTS`, by its value.
    fn by_value(&self, table: &Table) -> Result<Vec<Option<usize>>> {
        let (known, mut parts): (BTreeSet<&String>, BTreeMap<String, usize>) =
            (table.labels.iter().collect(), BTreeMap::new());
        for (part, values) in [&self.train, &self.validation, &self.test]
            .into_iter()
            .enumerate()
        {
            for value in values.iter().flat_map(|list| &list.0).map(text) {
                let listed = || {
                    known
                        .iter()
                        .take(1000)
                        .map(|label| excerpt(label))
                        .collect::<Vec<_>>()
                };
                require!(known.contains(&value), at PARTS[part], "{}. To split by date, give `test_from`", Error::unknown("value of the column:", &value, &listed()));
                require!(parts.insert(value.clone(), part).is_none(), at PARTS[part], "`{value}` is used twice; a row can be in one part only");
            }
        }
        Ok(table
            .labels
            .iter()
            .map(|label| {
                parts
                    .get(label)
                    .copied()
                    .or(self.train.is_none().then_some(0))
            })
            .collect())
    }

    /// Each row's place in `PARTS`, by its date.
    fn by_date(&self, table: &Table, account: &mut Account) -> Result<Vec<Option<usize>>> {
        let boundary = |key: &str, value: &Option<Value>| {
            value
                .as_ref()
                .map(|value| dates::read_boundary(&text(value)).map_err(|error| error.at(key)))
                .transpose()
        };
        let starts = [
            (2, boundary("test_from", &self.test_from)?),
            (1, boundary("validation_from", &self.validation_from)?),
        ];
        let dates = dates::read_column(&table.labels, self.date_format.as_deref(), |row| {
            table.name(&[table.lines[row]])
        })
        .map_err(|error| error.at("column"))?;
        let undated: Vec<u32> = dates
            .iter()
            .zip(&table.lines)
            .filter(|(date, _)| date.is_none())
            .map(|(_, line)| *line)
            .collect();
        account.drop(table, &undated, "with no date");
        let part = |date| {
            starts
                .iter()
                .find(|(_, start)| start.is_some_and(|start| date >= start))
                .map_or(0, |(part, _)| *part)
        };
        Ok(dates.into_iter().map(|date| date.map(part)).collect())
    }

    pub fn apply(&self, table: Table, account: &mut Account) -> Result<Source> {
        let by_value = self.train.is_some() || self.validation.is_some() || self.test.is_some();
        let by_date = self.validation_from.is_some() || self.test_from.is_some();
        let ways = [by_value, by_date, self.test_share.is_some()]
            .into_iter()
            .filter(|&is_used| is_used)
            .count();
        require!(
            ways <= 1,
            "split in one way: by values with `test`, by dates with `test_from`, or at random with `test_share`"
        );
        require!(
            self.column.is_some() == (by_value || by_date),
            "a `column` goes with `test` or `test_from`; give both, or only a `test_share`"
        );
        if let Some(share) = self.test_share {
            let (count, held_out) = (
                table.points.len(),
                (share * table.points.len() as f64).round() as usize,
            );
            require!((1..count).contains(&held_out), at "test_share", "{share} of {count} points leaves one side empty; give a share between 0 and 1");
            return Ok(Source::Shuffled {
                points: table.points,
                held_out,
            });
        }
        if ways == 0 {
            return Ok(Source::Fixed {
                train: table.points,
                validation: None,
                test: None,
            });
        }
        let parts = if by_date {
            self.by_date(&table, account)?
        } else {
            self.by_value(&table)?
        };
        let rows = |part: usize| {
            let points = table.points.select(|row| parts[row] == Some(part));
            require!(
                !points.is_empty(),
                "no row falls in the {} part; check the split against the column",
                PARTS[part]
            );
            Ok(points)
        };
        let validation = (self.validation.is_some() || self.validation_from.is_some())
            .then(|| rows(1))
            .transpose()?;
        Ok(Source::Fixed {
            train: rows(0)?,
            validation,
            test: (self.test.is_some() || self.test_from.is_some())
                .then(|| rows(2))
                .transpose()?,
        })
    }
}
