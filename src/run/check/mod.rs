//! Compares fresh results with stored ones, replicate by replicate, and with the expected bounds.

mod finding;
mod stored;
mod values;

use super::mean::Mean;
use super::results::Results;
use crate::error::{Result, require};
use crate::experiment::{Case, Expectation, Experiment};
pub use finding::Finding;
use finding::{Fault, Movement};
pub use stored::StoredResults;
use values::{ByReplicate, Quantity, Values};

/// A difference below this is rounding noise, as a mass of 0 computed by a transform is.
const NOISE: f64 = 1e-12;

/// The outcome of [`Runner::check`](crate::Runner::check).
#[derive(Debug, Clone)]
pub struct Check {
    findings: Vec<Finding>,
    compared: usize,
    fit_count: usize,
    tolerance: f64,
}

impl Check {
    /// A relative change that another CPU's rounding stays below, and that a change of 1% in a
    /// solver's penalty exceeds.
    pub const USUAL_TOLERANCE: f64 = 1e-4;

    /// Whether nothing is amiss.
    pub fn passed(&self) -> bool {
        self.findings.is_empty()
    }

    /// Everything that is amiss.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The number of scores and selected settings that were compared.
    pub fn compared(&self) -> usize {
        self.compared
    }

    /// The number of fits that were made.
    pub fn fit_count(&self) -> usize {
        self.fit_count
    }

    pub(crate) fn validate_tolerance(tolerance: f64) -> Result<()> {
        require!(
            (0.0..1.0).contains(&tolerance),
            advising["tolerance"],
            "`tolerance` is {tolerance}; give a share from 0 to below 1"
        );
        Ok(())
    }

    pub(super) fn compare(stored: &StoredResults, results: &Results, tolerance: f64) -> Self {
        let mut check = Self {
            findings: Vec::new(),
            compared: 0,
            fit_count: results.fit_count(),
            tolerance,
        };
        let scores = values::scores(results);
        check.find_failed_fits(results);
        check.find_moved(&stored.scores, &scores);
        check.find_moved(&stored.settings, &values::selected_settings(results));
        check.find_faults_in_store(stored, &scores);
        for expectation in &results.experiment.expectations {
            check.find_broken_bound(results.experiment(), expectation, &stored.scores, &scores);
        }
        check
    }

    fn add(&mut self, quantity: Quantity, fault: Fault) {
        self.findings.push(Finding { quantity, fault });
    }

    fn find_failed_fits(&mut self, results: &Results) {
        for (job, outcome) in &results.outcomes {
            if let Err(error) = outcome {
                let name = format!("replicate {}", job.replicate);
                let quantity = Quantity::of(results.experiment(), job.case, &name);
                self.add(quantity, Fault::Failed(error.clone()));
            }
        }
    }

    fn find_moved(&mut self, stored: &Values, fresh: &Values) {
        let nothing = ByReplicate::new();
        for (quantity, fresh_values) in fresh {
            self.compared += fresh_values.len();
            let stored_values = stored.get(quantity).unwrap_or(&nothing);
            if let Some(fault) = self.fault_between(stored_values, fresh_values) {
                self.add(quantity.clone(), fault);
            }
        }
    }

    /// What is wrong with one quantity's fresh values, if anything is.
    fn fault_between(&self, stored: &ByReplicate, fresh: &ByReplicate) -> Option<Fault> {
        let mut movements = Vec::new();
        for (&replicate, &fresh) in fresh {
            let Some(&stored) = stored.get(&replicate) else {
                return Some(Fault::NotStored { replicate });
            };
            let change = relative_change(stored, fresh);
            if change > self.tolerance {
                movements.push(Movement {
                    replicate,
                    stored,
                    fresh,
                    change,
                });
            }
        }
        Some(Fault::Moved {
            moved: movements.len(),
            compared: fresh.len(),
            largest: *movements
                .iter()
                .max_by(|a, b| a.change.total_cmp(&b.change))?,
        })
    }

    /// Finds stored scores that this run lacks, and means that disagree with their own rows.
    fn find_faults_in_store(&mut self, stored: &StoredResults, fresh: &Values) {
        for (quantity, values) in &stored.scores {
            let mean = mean_of(values).unwrap_or(f64::NAN);
            let stated = stored.means.get(quantity);
            if !fresh.contains_key(quantity) {
                self.add(quantity.clone(), Fault::NotGiven);
            } else if stated.is_none_or(|&stated| relative_change(stated, mean) > self.tolerance) {
                self.add(quantity.clone(), Fault::WrongSummary { mean });
            }
        }
    }

    fn find_broken_bound(
        &mut self,
        experiment: &Experiment,
        expectation: &Expectation,
        stored: &Values,
        fresh: &Values,
    ) {
        // A bound is on the mean of all replicates, so stored ones stand in for any not run.
        let value = expectation.measure(|case: Case| {
            let quantity = Quantity::of(experiment, case, expectation.metric.name);
            let mut all = stored.get(&quantity).cloned().unwrap_or_default();
            all.extend(fresh.get(&quantity)?);
            mean_of(&all)
        });
        if expectation.admits(value) == Some(false) {
            let name = experiment.quantity(expectation);
            let fault = Fault::OutOfBounds {
                value,
                min: expectation.min,
                max: expectation.max,
            };
            self.add(Quantity::of(experiment, expectation.case, &name), fault);
        }
    }
}

fn mean_of(values: &ByReplicate) -> Option<f64> {
    Some(Mean::of(values.values().copied())?.value)
}

/// The change relative to the larger value. A value that is not a number has changed without end.
fn relative_change(stored: f64, fresh: f64) -> f64 {
    let size = stored.abs().max(fresh.abs()).max(NOISE);
    let change = ((fresh - stored).abs() - NOISE) / size;
    if change.is_nan() {
        f64::INFINITY
    } else {
        change
    }
}
