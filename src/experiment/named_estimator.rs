//! An estimator under the name that the tables give it.

use std::collections::BTreeMap;

use super::data_set::DataSet;
use super::label::Label;
use crate::error::{Result, require};
use crate::estimator::Estimator;

/// One row of the tables. Its settings may differ by data set and size, as a paper's often do.
pub(crate) struct NamedEstimator {
    pub label: Label,
    /// If not, it is fitted only where a figure shows it.
    pub is_scored: bool,
    /// If so, it is never fitted, and its scores are those of the included spec.
    pub is_stored: bool,
    /// What is fitted, by the data set's position and the size.
    variants: BTreeMap<(usize, usize), Estimator>,
}

impl NamedEstimator {
    /// One that is not yet fitted anywhere.
    pub fn new(label: Label, is_scored: bool) -> Self {
        Self {
            label,
            is_scored,
            is_stored: false,
            variants: BTreeMap::new(),
        }
    }

    /// One that is fitted to every data set at every size.
    pub fn everywhere(name: &str, estimator: &Estimator, sets: &[DataSet]) -> Result<Self> {
        let mut named = Self::new(Label::plain(name)?, true);
        for (data, set) in sets.iter().enumerate() {
            set.check_for(estimator)?;
            named.assign(data, &set.sizes, estimator);
        }
        Ok(named)
    }

    /// Sorts by name. The sort is stable, so the variants of a sweep keep their order.
    pub fn sort(estimators: &mut [Self]) {
        estimators.sort_by_cached_key(|named| {
            let base = &named.label.base;
            (base.to_lowercase(), base.clone())
        });
    }

    /// Has an estimator fitted to a data set at some sizes.
    pub fn assign(&mut self, data: usize, sizes: &[usize], estimator: &Estimator) {
        for &n in sizes {
            self.variants.insert((data, n), estimator.clone());
        }
    }

    /// Joins another of the same name, which must be for other data sets or sizes.
    pub fn merge(&mut self, other: Self) -> Result<()> {
        let mut places = other.variants.keys();
        let overlaps = places.any(|place| self.variants.contains_key(place));
        require!(
            self.is_scored == other.is_scored && !overlaps,
            at "name",
            "the name `{}` is used twice; give each entry its own `name`, or its own `data` or `n`",
            self.label.name
        );
        self.variants.extend(other.variants);
        Ok(())
    }

    /// What is fitted to a data set at one size, if anything is.
    pub fn on(&self, data: usize, n: usize) -> Option<&Estimator> {
        self.variants.get(&(data, n))
    }

    /// Moves its variants to the data sets' new positions, and drops those that have none.
    pub fn renumber(&mut self, positions: &[Option<usize>]) {
        for ((data, n), estimator) in std::mem::take(&mut self.variants) {
            if let Some(data) = positions[data] {
                self.variants.insert((data, n), estimator);
            }
        }
    }

    pub fn variants(&self) -> impl Iterator<Item = &Estimator> {
        self.variants.values()
    }
}
