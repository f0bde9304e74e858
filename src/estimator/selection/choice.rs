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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::search::Ladder;

    /// The whole number from 2 to 8 that is nearest to `target`.
    fn nearest_to(target: f64) -> Choice {
        let ladder = Ladder::new(4.0, 1.2, [2.0, 8.0]).in_steps_of(1.0);
        let minimum = ladder.minimise(|value| Ok((value - target).abs()));
        Choice::selected("levels", minimum.unwrap())
    }

    fn warns(choice: Choice) -> bool {
        choice.into_search().unwrap().minimum.on_limit
    }

    #[test]
    fn a_count_warns_on_its_upper_limit_only() {
        assert!(warns(nearest_to(0.0)));
        assert!(!warns(nearest_to(0.0).into_count()));
        assert!(!warns(nearest_to(5.0).into_count()));
        assert!(warns(nearest_to(20.0).into_count()));
    }

    #[test]
    fn a_setting_that_accepts_its_limits_warns_on_neither() {
        assert!(!warns(nearest_to(0.0).accepting_limits()));
        assert!(!warns(nearest_to(20.0).accepting_limits()));
    }

    #[test]
    fn a_count_is_marked_as_one_and_keeps_its_loss() {
        let choice = nearest_to(20.0).into_count();
        assert_eq!(choice.loss(), 12.0);
        assert!(choice.into_search().unwrap().is_count);
    }
}
