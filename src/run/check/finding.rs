//! One reason for a check to fail, and its wording.

use std::fmt;

use super::values::Quantity;
use crate::error::Error;
use crate::io::number::significant;

/// Enough digits to show a change at the usual tolerance.
const VALUE_DIGITS: usize = 7;
const PERCENT_DIGITS: usize = 2;

/// One reason for a check to fail. It displays as a sentence.
#[derive(Debug, Clone)]
pub struct Finding {
    pub(super) quantity: Quantity,
    pub(super) fault: Fault,
}

#[derive(Debug, Clone)]
pub(super) enum Fault {
    Failed(Error),
    Moved {
        moved: usize,
        compared: usize,
        largest: Movement,
    },
    NotStored {
        replicate: usize,
    },
    /// The quantity is stored, but the run did not give it.
    NotGiven,
    /// The fit has no score and selected nothing, and no fingerprint of it is stored.
    NothingToCompare,
    /// The stored summary disagrees with the stored rows, whose mean this is.
    WrongSummary {
        mean: f64,
    },
    OutOfBounds {
        value: Option<f64>,
        min: Option<f64>,
        max: Option<f64>,
    },
    /// A bound is expected of an interval that some fit did not give.
    NoInterval,
}

/// How the value of one replicate changed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Movement {
    pub replicate: usize,
    pub stored: f64,
    pub fresh: f64,
    /// Relative to the larger of the two.
    pub change: f64,
}

impl Finding {
    /// The name of the data set that it is about.
    pub fn data(&self) -> &str {
        &self.quantity.data
    }

    /// The sample size that it is about.
    pub fn n(&self) -> usize {
        self.quantity.n
    }

    /// The name of the estimator that it is about.
    pub fn estimator(&self) -> &str {
        &self.quantity.estimator
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Quantity {
            data,
            n,
            estimator,
            name,
        } = &self.quantity;
        write!(
            f,
            "{estimator} on {data} with n = {n}: {name} {}",
            self.fault
        )
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(error) => write!(f, "failed: {error}"),
            Self::Moved {
                moved,
                compared,
                largest,
            } => write!(
                f,
                "moved in {moved} of {compared} replicates, most in {largest}"
            ),
            Self::NotStored { replicate } => {
                write!(f, "has no stored value for replicate {replicate}")
            }
            Self::NotGiven => write!(f, "is stored, but this run did not give it"),
            Self::NothingToCompare => write!(
                f,
                "has no stored value to be compared with; run the spec again, which stores some"
            ),
            Self::WrongSummary { mean } => write!(
                f,
                "has the mean {mean} in runs.csv, which is not what summary.csv says"
            ),
            Self::NoInterval => write!(
                f,
                "has expected bounds, but not every fit gave an interval; in `expect`, name only \
                 estimators that give one"
            ),
            Self::OutOfBounds { value, min, max } => {
                let value = value.map_or("missing".to_owned(), |value| value.to_string());
                let mut bounds = Vec::new();
                bounds.extend(min.map(|min| format!("min = {min}")));
                bounds.extend(max.map(|max| format!("max = {max}")));
                let bounds = bounds.join(", ");
                write!(f, "is {value}, outside the expected bounds ({bounds})")
            }
        }
    }
}

impl fmt::Display for Movement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = 100.0 * (self.fresh - self.stored) / self.stored.abs();
        let sign = if self.fresh > self.stored { "+" } else { "" };
        write!(
            f,
            "replicate {}: from {} to {} ({sign}{}%)",
            self.replicate,
            significant(self.stored, VALUE_DIGITS),
            significant(self.fresh, VALUE_DIGITS),
            significant(percent, PERCENT_DIGITS)
        )
    }
}
