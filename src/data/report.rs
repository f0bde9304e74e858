//! The record of how a file was read, and of what became of each of its rows.

use crate::error::Warning;

/// The most rows that are named for one reason, which is enough to find the fault in the file.
const MOST_NAMED_ROWS: usize = 5;

/// What was done to get from a file to its events.
///
/// Every row that is read is either used or dropped for one reason, so [`Self::rows_read`] is the
/// number of events plus the counts in [`Self::dropped`].
#[derive(Debug, Clone, Default)]
pub struct LoadReport {
    pub(super) columns: String,
    pub(super) system: String,
    pub(super) is_system_guessed: bool,
    pub(super) rows_read: usize,
    dropped: Vec<Dropped>,
    warnings: Vec<Warning>,
}

/// The rows that were dropped for one reason.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Dropped {
    count: usize,
    reason: String,
    /// Whether a warning gives this count too, so that the notes need not repeat it.
    has_warning: bool,
}

impl Dropped {
    /// The number of rows, which is at least 1.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Words to follow the count, which name the first few rows, such as "strays far from the rest
    /// (lines 7, 12)".
    pub fn reason(&self) -> &str {
        &self.reason
    }
}

impl LoadReport {
    /// Where in the file the coordinates came from, in words.
    pub fn columns(&self) -> &str {
        &self.columns
    }

    /// The coordinate system and any conversion, in words.
    pub fn system(&self) -> &str {
        &self.system
    }

    /// The number of rows of data. Headers, comments and empty lines are not rows, and each point
    /// of a multipoint is one.
    pub fn rows_read(&self) -> usize {
        self.rows_read
    }

    /// The rows that were dropped, with one entry for each reason.
    pub fn dropped(&self) -> &[Dropped] {
        &self.dropped
    }

    /// What looks wrong, or was changed, though the events could be loaded.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Whether the points were taken to be in degrees only because their values look so.
    pub(crate) fn is_system_guessed(&self) -> bool {
        self.is_system_guessed
    }

    /// All that a reader of the results should hear of: the dropped rows, then the warnings.
    pub(crate) fn notes(&self) -> Vec<Warning> {
        self.dropped
            .iter()
            .filter(|dropped| !dropped.has_warning)
            .map(|dropped| Warning::new(format!("dropped {} {}", dropped.count, dropped.reason)))
            .chain(self.warnings.iter().cloned())
            .collect()
    }

    pub(super) fn warn(&mut self, warning: Warning) {
        self.warnings.push(warning);
    }

    /// Counts rows as dropped. `noun` is what their numbers count, such as "line".
    pub(super) fn drop_rows(&mut self, noun: &str, rows: &[u32], reason: &str) {
        if !rows.is_empty() {
            self.dropped.push(Dropped {
                count: rows.len(),
                reason: format!("{reason} ({})", name_rows(noun, rows)),
                has_warning: false,
            });
        }
    }

    /// Counts rows as dropped, with a warning that tells of them in its own words.
    pub(super) fn drop_rows_with_warning(
        &mut self,
        noun: &str,
        rows: &[u32],
        reason: &str,
        warning: Warning,
    ) {
        let earlier = self.dropped.len();
        self.drop_rows(noun, rows, reason);
        if let Some(dropped) = self.dropped.get_mut(earlier) {
            dropped.has_warning = true;
        }
        self.warn(warning);
    }
}

/// Names the first few of some rows, as in "lines 7, 12".
fn name_rows(noun: &str, rows: &[u32]) -> String {
    let numbers: Vec<String> = rows
        .iter()
        .take(MOST_NAMED_ROWS)
        .map(u32::to_string)
        .collect();
    let plural = if rows.len() == 1 { "" } else { "s" };
    let more = if rows.len() > MOST_NAMED_ROWS {
        ", …"
    } else {
        ""
    };
    format!("{noun}{plural} {}{more}", numbers.join(", "))
}
