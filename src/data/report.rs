//! The record of how a file was read, and of what became of each of its rows.

use serde::{Deserialize, Serialize};

use super::row_names::{RowNames, Tally};
use crate::error::Warning;
use crate::io::row_source::ChosenLayer;
use crate::io::text::excerpt;
use crate::space::Point;

/// What was done to get from a file to its events.
///
/// Every row that is read is either used or dropped for one reason, so [`Self::rows_read`] is the
/// number of events plus the counts in [`Self::dropped`].
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct LoadReport {
    pub(super) columns: String,
    pub(super) system: String,
    /// Whether the points were taken to be in degrees only because their values look so.
    pub(super) is_system_guessed: bool,
    /// Whether two nameless columns were swapped, since latitude seemed to come first.
    pub(super) is_order_swapped: bool,
    pub(super) centre: Option<Point>,
    /// For each file, the columns of the times and their format, in words.
    pub(super) time_formats: Vec<String>,
    /// The same for each column of dates that a filter read, with its range.
    pub(super) filtered_dates: Vec<String>,
    /// The first and the last time of the events, in words.
    pub(super) time_range: String,
    #[serde(skip)]
    pub(super) time_columns: TimeColumns,
    /// How many events each part of a split has, in words.
    pub(super) split: Option<String>,
    pub(super) rows_read: usize,
    /// The events inside the window's polygons that were moved into one of its cells.
    pub(crate) moved_at_edge: usize,
    #[serde(skip)]
    pub(super) row_names: RowNames,
    dropped: Vec<Dropped>,
    guesses: Vec<Warning>,
    warnings: Vec<Warning>,
}

/// What a cut in time needs to know of the columns that the times came from.
#[derive(Debug, Clone, Default)]
pub(super) struct TimeColumns {
    pub names: Vec<String>,
    pub has_decimal_years: bool,
    /// Another column that would make the times finer.
    pub finer: Option<String>,
}

impl TimeColumns {
    pub fn describe(&self) -> String {
        let quoted: Vec<String> = self.names.iter().map(|name| format!("`{name}`")).collect();
        quoted.join(", ")
    }
}

/// The rows that were dropped for one reason.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dropped {
    rows: Tally,
    cause: String,
    /// The cause, and the first few rows.
    reason: String,
    mention: Mention,
}

/// Where the user hears of some dropped rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Mention {
    Notes,
    /// A warning gives the count in its own words.
    Warning,
    /// The user asked for them to go, so they are no cause for a warning.
    Account,
}

impl Dropped {
    /// The number of rows, which is at least 1.
    pub fn count(&self) -> usize {
        self.rows.count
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

    /// The longitude and the latitude of the middle of the events, if their system is known. A wrong
    /// order, sign or system shows here.
    pub fn centre(&self) -> Option<Point> {
        self.centre
    }

    /// Each column of dates that was read, with its format and its range, in words.
    pub fn dates(&self) -> Vec<String> {
        let mut formats = self.time_formats.clone();
        formats.dedup();
        let mut lines = self.filtered_dates.clone();
        if !formats.is_empty() {
            lines.push(format!("{}, {}", formats.join(" and "), self.time_range));
        }
        lines.dedup();
        lines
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

    /// What the file left open and was guessed, each with the options that override it.
    pub fn guesses(&self) -> &[Warning] {
        &self.guesses
    }

    /// What looks wrong, or was changed, though the events could be loaded.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// All that a reader of the results should hear of: the dropped rows, then the warnings.
    pub(crate) fn notes(&self) -> Vec<Warning> {
        self.dropped
            .iter()
            .filter(|dropped| dropped.mention == Mention::Notes)
            .map(|dropped| Warning::new(format!("dropped {} {}", dropped.count(), dropped.reason)))
            .chain(self.warnings.iter().cloned())
            .collect()
    }

    /// How the rows were read and split, for whoever runs an experiment on them.
    pub(crate) fn account(&self) -> Vec<String> {
        let mut lines = Vec::from_iter(
            self.centre
                .map(|centre| format!("centre at {}", describe_place(centre))),
        );
        lines.extend(
            self.guesses
                .iter()
                .map(|guess| format!("guessed that {guess}")),
        );
        lines.extend(self.dates().iter().map(|dates| format!("dates in {dates}")));
        for dropped in &self.dropped {
            if dropped.mention == Mention::Account {
                lines.push(format!("dropped {} {}", dropped.count(), dropped.reason));
            }
        }
        lines.extend(self.split.clone());
        lines
    }

    pub(super) fn guess(&mut self, guess: Warning) {
        if !self.guesses.contains(&guess) {
            self.guesses.push(guess);
        }
    }

    /// Notes which part of a file was read. `subject` is what it holds, and `option` names another.
    pub(super) fn guess_layer(
        &mut self,
        subject: &str,
        layer: &ChosenLayer,
        option: &'static [&'static str; 1],
    ) {
        let mut guess = format!("{subject} in the {} `{}`", layer.noun, excerpt(&layer.name));
        let others: Vec<String> = layer
            .others
            .iter()
            .map(|name| format!("`{}`", excerpt(name)))
            .collect();
        if !others.is_empty() {
            guess += &format!(", and {} went unread", others.join(", "));
        }
        guess += &format!("; `{}` names another", option[0]);
        self.guess(Warning::new(guess).advising(option));
    }

    pub(super) fn warn(&mut self, warning: Warning) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Counts rows as dropped. `cause` is the words that follow their count.
    pub(super) fn drop_rows(&mut self, rows: &[u32], cause: &str) {
        self.drop_tally(&Tally::of(rows), cause);
    }

    fn drop_tally(&mut self, rows: &Tally, cause: &str) {
        if rows.count == 0 {
            return;
        }
        let earlier = self
            .dropped
            .iter()
            .position(|dropped| dropped.cause == cause);
        let index = earlier.unwrap_or_else(|| {
            self.dropped.push(Dropped {
                rows: Tally::default(),
                cause: cause.to_owned(),
                reason: String::new(),
                mention: Mention::Notes,
            });
            self.dropped.len() - 1
        });
        let dropped = &mut self.dropped[index];
        dropped.rows.merge(rows);
        let names = self
            .row_names
            .list(&dropped.rows.first_rows, dropped.rows.count);
        dropped.reason = format!("{cause} ({names})");
    }

    /// Counts rows as dropped, with a warning that tells of them in its own words.
    pub(super) fn drop_rows_with_warning(&mut self, rows: &[u32], cause: &str, warning: Warning) {
        self.drop_rows(rows, cause);
        self.set_mention(cause, Mention::Warning);
        self.warn(warning);
    }

    /// Counts the rows that a filter dropped.
    pub(super) fn drop_filtered(&mut self, rows: &Tally, cause: &str) {
        self.drop_tally(rows, cause);
        self.set_mention(cause, Mention::Account);
    }

    fn set_mention(&mut self, cause: &str, mention: Mention) {
        if let Some(dropped) = self
            .dropped
            .iter_mut()
            .find(|dropped| dropped.cause == cause)
        {
            dropped.mention = mention;
        }
    }

    /// The counts of the dropped rows with their causes, for a message that says why none is left.
    pub(super) fn list_dropped(&self) -> String {
        let entries = self.dropped.iter();
        let entries: Vec<String> = entries
            .map(|rows| format!("{} {}", rows.count(), rows.reason))
            .collect();
        entries.join(", ")
    }
}

/// A longitude and a latitude, both as numbers and as a gazetteer would give them.
pub(crate) fn describe_place([longitude, latitude]: Point) -> String {
    format!(
        "longitude {longitude:.5}, latitude {latitude:.5} ({:.2}° {}, {:.2}° {})",
        latitude.abs(),
        if latitude < 0.0 { 'S' } else { 'N' },
        longitude.abs(),
        if longitude < 0.0 { 'W' } else { 'E' },
    )
}
