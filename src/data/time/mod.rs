//! Dates and times as catalogues and police records write them, read as seconds since the start of
//! 1970. A time with a zone is moved to UTC, and any other is taken as it is written.
//!
//! One cell often fits several notations, so `format` chooses one for the whole column, and `column`
//! then reads every cell in it.

mod clock;
mod column;
mod counted;
mod format;
mod order;
mod period;
mod placeholders;
mod stated;
mod texts;
mod written;

pub(super) use clock::Clock;
pub(super) use column::TimeColumn;
pub(super) use period::{Period, Precision, describe_range};
pub(super) use texts::Texts;
pub(super) use written::{looks_like_date, read_boundary};
