//! The value of one setting, with the search that found it.

use crate::numeric::search::Minimum;

/// One setting's value, either as the user fixed it or as a search selected it.
#[derive(Debug, Clone)]
pub struct Choice {
    value: f64,
    /// `None` for a value that the user gave.
    search: Option<Search>,
}

/// How a value was selected.
#[derive(Debug, Clone)]
pub(crate) struct Search {
    /// The name of the setting.
    pub key: String,
    pub minimum: Minimum,
    /// Whether the setting is a whole number.
    pub is_count: bool,
}

impl Choice {
    /// A value that the user gave.
    pub fn fixed(value: f64) -> Self {
        Self {
            value,
            search: None,
        }
    }

    pub(super) fn selected(key: &str, minimum: Minimum) -> Self {
        Self {
            value: minimum.value,
            search: Some(Search {
                key: key.to_owned(),
                minimum,
                is_count: false,
            }),
        }
    }

    /// Marks the setting as a count. The least count is a proper result, so it gives no warning
    /// that the search ended on its limit.
    pub(crate) fn into_count(mut self) -> Self {
        if let Some(search) = &mut self.search {
            search.is_count = true;
            let least_tried = search.minimum.trials[0].value;
            if self.value == least_tried {
                search.minimum.on_limit = false;
            }
        }
        self
    }

    /// Gives no warning if the search ended on a limit, for a setting that is sensible at both.
    pub(crate) fn accepting_limits(mut self) -> Self {
        if let Some(search) = &mut self.search {
            search.minimum.on_limit = false;
        }
        self
    }

    /// The held-out loss of a selected value. A fixed one has none, and counts as infinitely bad.
    pub(crate) fn loss(&self) -> f64 {
        match &self.search {
            Some(search) => search.minimum.loss,
            None => f64::INFINITY,
        }
    }

    pub(crate) fn into_search(self) -> Option<Search> {
        self.search
    }

    /// The value.
    pub fn value(&self) -> f64 {
        self.value
    }
}
