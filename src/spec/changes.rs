//! What a program may change in an experiment after it is read: more estimators, or only a part.

use crate::error::{Result, require};
use crate::estimator::Estimator;
use crate::experiment::{Experiment, NamedEstimator, Part};

impl Experiment {
    /// The same experiment with one more estimator, which is fitted to every data set at every
    /// size. It is in each figure and expectation of the spec that names no estimators.
    ///
    /// A spec with no `[[estimator]]` can be read, and runs once it has been given one. Its
    /// baseline, expectations and figures may name those that are to come.
    ///
    /// A shipped spec, such as `builtin:leaderboard`, becomes one that includes it: its own
    /// estimators are not fitted, and its name gets the ending `_extended`.
    pub fn with_estimator(mut self, name: &str, estimator: Estimator) -> Result<Self> {
        require!(
            self.part.is_none(),
            "a part of the experiment has been chosen; add the estimators before that"
        );
        self.include_itself_if_builtin();
        let named = NamedEstimator::everywhere(name, &estimator, &self.data)?;
        self.insert_estimators(vec![named])?;
        self.settle()?;
        Ok(self)
    }

    /// Only these estimators on these data sets, with the numbers that the whole gives them. An
    /// empty list stands for all, and a sweep's name for all its variants. Included estimators
    /// stay, unless some of them are named.
    ///
    /// A part has the usual figures in place of the spec's, and is written to `NAME.partial`.
    pub fn with_part<S: AsRef<str>>(mut self, estimators: &[S], data: &[S]) -> Result<Self> {
        if estimators.is_empty() && data.is_empty() {
            return Ok(self);
        }
        self.check_ready()?;
        require!(
            self.part.is_none(),
            "a part of the experiment has been chosen already; name all of it at once"
        );
        self.choose(Part {
            estimators: estimators
                .iter()
                .map(|name| name.as_ref().to_owned())
                .collect(),
            data: data.iter().map(|name| name.as_ref().to_owned()).collect(),
        })?;
        self.use_default_figures();
        Ok(self)
    }
}
