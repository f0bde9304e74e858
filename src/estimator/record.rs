//! How a fit went: the small part of it, which a run keeps for every replicate.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::side_input::SideInput;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Record {
    /// Every setting, as given, defaulted or chosen.
    pub settings: Map<String, Value>,
    /// The settings that came from the data.
    pub chosen: Map<String, Value>,
    pub diagnostics: Map<String, Value>,
    pub converged: bool,
    /// Whether the method has the setting `max_iterations`, which can then be advised.
    pub has_iteration_limit: bool,
    pub warnings: Vec<String>,
    /// The side inputs that the problem had, and that the method did not read.
    pub ignored: Vec<SideInput>,
    /// The end of another program's error output.
    pub log: String,
    /// The time of the whole fit.
    pub seconds: f64,
    /// The part of that time that went to selection.
    pub selection_seconds: f64,
}

impl Record {
    /// Lists the chosen settings first, then any others that the method recorded, and then the rest
    /// of `others`.
    pub(super) fn complete_settings(&mut self, others: Map<String, Value>) {
        let implied = std::mem::replace(&mut self.settings, self.chosen.clone());
        for (key, value) in implied.into_iter().chain(others) {
            self.settings.entry(key).or_insert(value);
        }
    }

    /// The chosen settings, with each entry of a table under a dotted key like `weights.kernel`.
    pub fn choices(&self) -> Vec<(String, &Value)> {
        let mut choices = Vec::new();
        for (key, value) in &self.chosen {
            if let Some(table) = value.as_object() {
                for (inner_key, inner_value) in table {
                    choices.push((format!("{key}.{inner_key}"), inner_value));
                }
            } else {
                choices.push((key.clone(), value));
            }
        }
        choices
    }

    /// The warnings, and one more if the fit did not converge.
    pub fn remarks(&self) -> Vec<String> {
        let mut remarks = self.warnings.clone();
        if !self.converged {
            let advice = if self.has_iteration_limit {
                "raise `max_iterations`"
            } else {
                "the estimate may be rough, so compare it with another method's"
            };
            remarks.push(format!("the solver stopped before it converged; {advice}"));
        }
        remarks
    }
}
