//! Compares fresh results with stored ones, replicate by replicate, and with the expected bounds.

mod corrections;
mod finding;
mod stored;
mod values;

use super::fingerprint::Fingerprint;
use super::mean::Mean;
use super::results::Results;
use crate::error::{Result, Warning, require};
use crate::experiment::{Case, Expectation, Experiment};
pub(crate) use corrections::REVISION;
pub use finding::Finding;
use finding::{Fault, Movement};
pub use stored::StoredResults;
pub(super) use stored::parse;
use values::{ByReplicate, Quantity, Values};

/// A difference below this is rounding noise, as a mass of 0 computed by a transform is.
const NOISE: f64 = 1e-12;

/// The first revision whose results have a fingerprint for each fit with no score.
const FINGERPRINTS_SINCE: u32 = 1;

/// The outcome of [`Runner::check`](crate::Runner::check).
#[derive(Debug, Clone)]
pub struct Check {
    findings: Vec<Finding>,
    notes: Vec<Warning>,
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

    /// What helps to read the outcome: why results of an earlier release have moved, with the
    /// setting that gives them again, and which fits had nothing to be compared by.
    pub fn notes(&self) -> &[Warning] {
        &self.notes
    }

    /// The number of scores, selected settings and fingerprints that were compared.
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
            notes: Vec::new(),
            compared: 0,
            fit_count: results.fit_count(),
            tolerance,
        };
        let scores = values::scores(results);
        let mut facts = values::selected_settings(results);
        if stored.revision >= FINGERPRINTS_SINCE {
            facts.extend(values::fingerprints(results));
        }
        check.find_failed_fits(results);
        check.find_moved(&stored.scores, &scores);
        check.find_moved(&stored.facts, &facts);
        check.explain_findings(results.experiment(), stored.revision);
        check.find_faults_in_store(stored, &scores, &facts);
        check.find_uncompared(results, [&scores, &facts]);
        for expectation in &results.experiment.expectations {
            check.find_broken_bound(results, expectation, &stored.scores, &scores);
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

    /// Notes each known reason for the findings so far, once.
    fn explain_findings(&mut self, experiment: &Experiment, revision: u32) {
        let mut reasons = Vec::new();
        for case in experiment.cases() {
            let mut quantities = self.findings.iter().map(|finding| &finding.quantity);
            if !quantities.any(|quantity| quantity.is_of(experiment, case)) {
                continue;
            }
            for reason in corrections::reasons(experiment, case, revision) {
                if !reasons.contains(&reason) {
                    reasons.push(reason);
                }
            }
        }
        self.notes.extend(reasons.into_iter().map(Warning::new));
    }

    /// Finds the cases of which no value was compared. Only results with no fingerprints have any.
    /// They pass with a note, unless nothing else was compared either.
    fn find_uncompared(&mut self, results: &Results, fresh: [&Values; 2]) {
        let experiment = results.experiment();
        for case in experiment.cases() {
            let first_key = Quantity::of(experiment, case, "");
            let is_compared = fresh.iter().any(|values| {
                let next = values.range(&first_key..).next();
                next.is_some_and(|(quantity, _)| quantity.is_of(experiment, case))
            });
            if is_compared || results.replicates(case).next().is_none() {
                continue;
            }
            let finding = Finding {
                quantity: Quantity::of(experiment, case, "the estimate"),
                fault: Fault::NothingToCompare,
            };
            if self.compared == 0 {
                self.findings.push(finding);
            } else {
                self.notes.push(Warning::new(finding.to_string()));
            }
        }
    }

    /// Finds stored scores and fingerprints that this run lacks, and means that disagree with their
    /// own rows.
    fn find_faults_in_store(&mut self, stored: &StoredResults, fresh: &Values, facts: &Values) {
        for quantity in stored.facts.keys() {
            if quantity.name.starts_with(Fingerprint::PREFIX) && !facts.contains_key(quantity) {
                self.add(quantity.clone(), Fault::NotGiven);
            }
        }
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
        results: &Results,
        expectation: &Expectation,
        stored: &Values,
        fresh: &Values,
    ) {
        let experiment = results.experiment();
        // A bound is on the mean of all replicates, so stored ones stand in for any not run.
        let value = expectation.measure(|case: Case| {
            let quantity = Quantity::of(experiment, case, expectation.metric.name);
            let mut all = stored.get(&quantity).cloned().unwrap_or_default();
            all.extend(fresh.get(&quantity)?);
            mean_of(&all)
        });
        let misses_intervals = results.misses_intervals(expectation);
        if expectation.admits(value.filter(|_| !misses_intervals)) == Some(false) {
            let name = experiment.quantity(expectation);
            let fault = if misses_intervals {
                Fault::NoInterval
            } else {
                Fault::OutOfBounds {
                    value,
                    min: expectation.min,
                    max: expectation.max,
                }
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
