//! A fit's interval: the layers `lower` and `upper`, where they make one.

use ndarray::{Array2, Zip};

use super::fit::Fit;

const LOWER: &str = "lower";
const UPPER: &str = "upper";

/// Bounds on the density in each cell, in the density's unit. They are pointwise: each cell's hold
/// with the probability [`Interval::LEVEL`], and not all of them at once.
#[derive(Debug, Clone, Copy)]
pub struct Interval<'a> {
    lower: &'a Array2<f64>,
    upper: &'a Array2<f64>,
}

impl<'a> Interval<'a> {
    /// The probability with which a cell's bounds are meant to hold.
    pub const LEVEL: f64 = 0.9;

    /// The lower bound in each cell. It may be negative, as a normal approximation's can be.
    pub fn lower(self) -> &'a Array2<f64> {
        self.lower
    }

    /// The upper bound in each cell, which is neither negative nor below the lower one.
    pub fn upper(self) -> &'a Array2<f64> {
        self.upper
    }

    /// Each bound, with the name of its layer.
    pub(crate) fn named_bounds(self) -> [(&'static str, &'a Array2<f64>); 2] {
        [(LOWER, self.lower), (UPPER, self.upper)]
    }

    fn new(lower: &'a Array2<f64>, upper: &'a Array2<f64>) -> Result<Self, &'static str> {
        if lower.dim() != upper.dim() {
            return Err("`lower` and `upper` differ in shape; give both that of the grid");
        }
        if !Zip::from(lower).and(upper).all(|low, high| low <= high) {
            return Err("`lower` is above `upper` in some cells; put the two in order");
        }
        if upper.iter().any(|&high| high < 0.0) {
            return Err("`upper` is negative in some cells, and no density is; raise it to 0");
        }
        Ok(Self { lower, upper })
    }
}

impl Fit {
    /// Adds a pointwise 90% interval, as the layers `lower` and `upper`.
    ///
    /// The bounds are in the unit of [`Fit::density`], which integrates to 1, and not in that of the
    /// values that it was made from. They should be 0 outside the window.
    #[must_use]
    pub fn with_interval(self, lower: Array2<f64>, upper: Array2<f64>) -> Self {
        self.with_layer(LOWER, lower).with_layer(UPPER, upper)
    }

    /// The interval, if the layers `lower` and `upper` make one. They do not if one is missing, if
    /// they cross, or if `upper` is negative. [`Fit::layer`] gives them in any case.
    pub fn interval(&self) -> Option<Interval<'_>> {
        self.checked_interval()?.ok()
    }

    /// Why the bounds make no interval, with the remedy. `None` if they do, or if there are none.
    ///
    /// A layer may have any name and meaning, so this never fails the fit.
    pub(crate) fn interval_fault(&self) -> Option<&'static str> {
        self.checked_interval()?.err()
    }

    fn checked_interval(&self) -> Option<Result<Interval<'_>, &'static str>> {
        match (self.layer(LOWER), self.layer(UPPER)) {
            (None, None) => None,
            (Some(lower), Some(upper)) => Some(Interval::new(lower, upper)),
            (Some(_), None) => Some(Err("there is a layer `lower` but no `upper`; give both")),
            (None, Some(_)) => Some(Err("there is a layer `upper` but no `lower`; give both")),
        }
    }
}
