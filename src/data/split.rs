//! Which events are fitted, which select the settings, and which score the result.

use std::collections::{BTreeMap, BTreeSet};

use super::events::Events;
use super::random_split::{RandomSplit, SplitUnit};
use super::report::LoadReport;
use super::time::{describe_range, read_boundary};
use super::time_columns;
use crate::error::{Error, Result, require};
use crate::io::text::excerpt;

/// The most distinct labels that are searched for one like a mistyped value.
const MOST_SUGGESTED_LABELS: usize = 1000;

/// A rule for holding events out.
#[derive(Debug, Clone)]
pub(crate) enum Split {
    /// All events are fitted.
    None,
    /// Each replicate holds out this share of the events at random.
    AtRandom { test_share: f64, unit: SplitUnit },
    /// Each part has the events with these labels. Without `train`, all the others are fitted.
    ByValue {
        train: Option<Vec<String>>,
        validation: Option<Vec<String>>,
        test: Option<Vec<String>>,
    },
    /// Each part starts at a date, and the events before both are fitted.
    ByDate {
        validation_from: Option<String>,
        test_from: Option<String>,
    },
}

/// The outcome of a split. Events are given by their positions, in ascending order.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Partition {
    /// The same parts in every replicate.
    Fixed {
        train: Vec<usize>,
        validation: Option<Vec<usize>>,
        test: Option<Vec<usize>>,
    },
    Shuffled(RandomSplit),
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Train,
    Validation,
    Test,
}

impl Part {
    /// The part's name, which is also its key in a spec.
    fn name(self) -> &'static str {
        match self {
            Self::Train => "train",
            Self::Validation => "validation",
            Self::Test => "test",
        }
    }
}

impl Split {
    /// Splits the events. Those that a split by date cannot place are reported as dropped.
    pub fn apply(&self, events: &Events, report: &mut LoadReport) -> Result<Partition> {
        match self {
            Self::None => Ok(Partition::Fixed {
                train: (0..events.len()).collect(),
                validation: None,
                test: None,
            }),
            Self::AtRandom { test_share, unit } => {
                RandomSplit::new(events.points(), *test_share, *unit).map(Partition::Shuffled)
            }
            Self::ByValue {
                train,
                validation,
                test,
            } => {
                let values = PartValues {
                    train: train.as_deref(),
                    validation: validation.as_deref(),
                    test: test.as_deref(),
                };
                self.partition(&values.assign(events)?, events, report)
            }
            Self::ByDate {
                validation_from,
                test_from,
            } => {
                let starts = PartStarts {
                    test: read_start("test_from", test_from.as_deref(), events, report)?,
                    validation: read_start(
                        "validation_from",
                        validation_from.as_deref(),
                        events,
                        report,
                    )?,
                };
                self.partition(&starts.assign(events, report)?, events, report)
            }
        }
    }

    /// Whether the split asks for a part.
    fn has(&self, part: Part) -> bool {
        match (self, part) {
            (_, Part::Train) => true,
            (Self::ByValue { validation, .. }, Part::Validation) => validation.is_some(),
            (Self::ByValue { test, .. }, Part::Test) => test.is_some(),
            (
                Self::ByDate {
                    validation_from, ..
                },
                Part::Validation,
            ) => validation_from.is_some(),
            (Self::ByDate { test_from, .. }, Part::Test) => test_from.is_some(),
            (Self::None | Self::AtRandom { .. }, _) => false,
        }
    }

    /// Gathers the events of each part, given the part of each event.
    fn partition(
        &self,
        parts: &[Option<Part>],
        events: &Events,
        report: &mut LoadReport,
    ) -> Result<Partition> {
        report.split = Some(self.describe(parts, events));
        self.gather(parts)
            .map_err(|error| match report.dates().last() {
                Some(dates) => Error::input(format!("{error}: {dates}")),
                None => error,
            })
    }

    /// The number of events in each part, and the range of their times.
    fn describe(&self, parts: &[Option<Part>], events: &Events) -> String {
        let mut descriptions = Vec::new();
        for part in [Part::Train, Part::Validation, Part::Test] {
            if !self.has(part) {
                continue;
            }
            let count = parts.iter().filter(|&&other| other == Some(part)).count();
            let mut description = format!("{count} events in the {} part", part.name());
            if events.times().is_some() {
                let own = events
                    .periods()
                    .zip(parts)
                    .filter(|&(_, &other)| other == Some(part));
                description += &format!(", {}", describe_range(own.map(|(period, _)| period)));
            }
            descriptions.push(description);
        }
        descriptions.join("; ")
    }

    fn gather(&self, parts: &[Option<Part>]) -> Result<Partition> {
        let validation = self.members(Part::Validation, parts)?;
        let train = self.members(Part::Train, parts)?.unwrap_or_default();
        let test = self.members(Part::Test, parts)?;
        Ok(Partition::Fixed {
            train,
            validation,
            test,
        })
    }

    /// The positions of the events in a part, if the split asks for that part.
    fn members(&self, part: Part, parts: &[Option<Part>]) -> Result<Option<Vec<usize>>> {
        if !self.has(part) {
            return Ok(None);
        }
        let members: Vec<usize> = (0..parts.len())
            .filter(|&event| parts[event] == Some(part))
            .collect();
        require!(
            !members.is_empty(),
            "no row falls in the {} part; check the split against the column",
            part.name()
        );
        Ok(Some(members))
    }
}

/// The labels that belong to each part.
struct PartValues<'a> {
    train: Option<&'a [String]>,
    validation: Option<&'a [String]>,
    test: Option<&'a [String]>,
}

impl PartValues<'_> {
    /// The part of each event, by its label.
    fn assign(&self, events: &Events) -> Result<Vec<Option<Part>>> {
        let Some(labels) = events.labels() else {
            return Err(Error::input("a split by value needs a column; name one"));
        };
        let known: BTreeSet<&String> = labels.iter().collect();
        let mut part_of_label = BTreeMap::new();
        for (part, values) in [
            (Part::Train, self.train),
            (Part::Validation, self.validation),
            (Part::Test, self.test),
        ] {
            for value in values.unwrap_or_default() {
                if !known.contains(value) {
                    return Err(unknown_label(value, &known).at(part.name()));
                }
                let earlier = part_of_label.insert(value, part);
                require!(
                    earlier.is_none(),
                    at part.name(),
                    "`{value}` is used twice; a row can be in one part only"
                );
            }
        }
        let unlisted = match self.train {
            Some(_) => None,
            None => Some(Part::Train),
        };
        Ok(labels
            .iter()
            .map(|label| part_of_label.get(label).copied().or(unlisted))
            .collect())
    }
}

fn unknown_label(value: &str, known: &BTreeSet<&String>) -> Error {
    let listed: Vec<String> = known
        .iter()
        .take(MOST_SUGGESTED_LABELS)
        .map(|label| excerpt(label))
        .collect();
    let unknown = Error::unknown("value of the column:", value, &listed);
    Error::input(format!("{unknown}. To split by date, give `test_from`"))
}

/// The time at which each held-out part starts, in seconds since 1970.
struct PartStarts {
    validation: Option<f64>,
    test: Option<f64>,
}

/// Reads a cut, and refuses one that falls inside an event's period. That event would be fitted,
/// though it may be later than those that are scored.
fn read_start(
    key: &str,
    date: Option<&str>,
    events: &Events,
    report: &LoadReport,
) -> Result<Option<f64>> {
    let Some(date) = date else {
        return Ok(None);
    };
    let columns = &report.time_columns;
    let cut = read_boundary(date, columns.has_decimal_years).map_err(|error| error.at(key))?;
    let mut undecided = events
        .periods()
        .filter(|period| period.straddles(cut.start));
    let Some(period) = undecided.next() else {
        return Ok(Some(cut.start));
    };
    let remedy = time_columns::remedy(columns, period, |names| format!("column = {names:?}"));
    Err(Error::input(format!(
        "the cut at {cut} falls inside {period}, and {} gives only the {}, so {} events could be on \
         either side; {remedy}",
        columns.describe(),
        period.precision.noun(),
        1 + undecided.count()
    ))
    .at(key))
}

impl PartStarts {
    /// The part of each event, by its time. An event with no time is in none, and is reported.
    fn assign(&self, events: &Events, report: &mut LoadReport) -> Result<Vec<Option<Part>>> {
        let Some(times) = events.times() else {
            return Err(Error::input("a split by date needs a column; name one"));
        };
        let undated: Vec<u32> = (0..events.len())
            .filter(|&event| times[event].is_nan())
            .map(|event| events.rows()[event])
            .collect();
        report.drop_rows(&undated, "with no date");
        Ok(times.iter().map(|&time| self.part_at(time)).collect())
    }

    fn part_at(&self, time: f64) -> Option<Part> {
        if time.is_nan() {
            None
        } else if self.test.is_some_and(|start| time >= start) {
            Some(Part::Test)
        } else if self.validation.is_some_and(|start| time >= start) {
            Some(Part::Validation)
        } else {
            Some(Part::Train)
        }
    }
}
