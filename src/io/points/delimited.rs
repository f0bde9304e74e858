//! Points from delimited text, read as a stream so that memory follows the points and not the file.

use std::borrow::Cow;
use std::io::{BufRead, Cursor, Read};

use super::cell::{self, has_doubtful_comma, is_missing, tidy};
use super::columns::Source;
use super::dialect::{self, Dialect, is_comment};
use super::{Columns, Table};
use crate::error::{Error, Result, require};
use crate::io::file::{self, MEGABYTE};
use crate::io::text::{self, LineFeeds, excerpt};

/// The bytes from which the delimiter and the header are worked out.
const SAMPLE: u64 = 1 << 18;

pub(super) fn read(mut source: Box<dyn BufRead>, wanted: Columns) -> Result<Table> {
    if text::is_utf16(source.fill_buf().map_err(file::unreadable)?) {
        source = Box::new(Cursor::new(text::decode(file::read_from(
            source,
            0,
            4096 * MEGABYTE,
        )?)?));
    }
    let (mut source, mut start) = (LineFeeds::new(source), Vec::new());
    source
        .by_ref()
        .take(SAMPLE)
        .read_to_end(&mut start)
        .map_err(file::unreadable)?;
    let whole_lines = start
        .iter()
        .rposition(|&byte| byte == b'\n')
        .map_or(0, |end| end + 1);
    let sample = text::decode(start[..whole_lines].to_vec())?;
    require!(
        !sample.trim().is_empty(),
        "the file is empty, or has no line ends; give a row for each point"
    );
    let dialect = Dialect::sniff(&sample, wanted);
    let choice = dialect.choose(wanted)?;
    let (weight, label) = (
        wanted.weight.map(|name| dialect.column(name)).transpose()?,
        wanted.label.map(|name| dialect.column(name)).transpose()?,
    );
    let (Source::Two(x, y) | Source::One(x @ y, _)) = choice.source;
    let needed = [x, y, weight.unwrap_or(0), label.unwrap_or(0)]
        .into_iter()
        .max()
        .unwrap_or(0)
        + 1;

    let numbers = || {
        [x, y]
            .into_iter()
            .chain(weight)
            .flat_map(|column| dialect.values(column))
            .filter(|cell| cell::is_number(cell))
    };
    let is_evident = |cell: &str| {
        cell.matches(',').count() == 1
            && cell.rfind(',') > cell.rfind('.')
            && !has_doubtful_comma(cell)
    };
    let groups_thousands =
        numbers().any(|cell| cell.contains(',') && !has_doubtful_comma(cell) && !is_evident(cell));
    let comma_is_decimal =
        numbers().any(is_evident) || (dialect.delimiter == b';' && !groups_thousands);

    let mut table = Table::new("line", &choice.origin, choice.coordinates);
    if x != y && dialect.names.is_some() {
        table.axes = [dialect.name(x), dialect.name(y)];
    }
    let mut rows = dialect::reader(Cursor::new(start).chain(source), dialect.delimiter);
    let (mut record, mut skipped) = (csv::ByteRecord::new(), 0);
    let mut places: Vec<usize> = Vec::new();
    while rows.read_byte_record(&mut record).map_err(|error| {
        Error::input(format!(
            "cannot read the file ({error}); check that it is whole"
        ))
    })? {
        let breaks = record
            .as_slice()
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count() as u64;
        let line = rows
            .position()
            .line()
            .saturating_sub(breaks + 1)
            .max(record.position().map_or(1, csv::Position::line));
        skipped += 1;
        if skipped <= dialect.preamble {
            continue;
        }
        places.clear();
        places.extend(
            (0..record.len())
                .filter(|&index| dialect.delimiter != b' ' || !record[index].is_empty()),
        );
        let raw = |column: usize| {
            places.get(column).map_or(Cow::Borrowed(""), |&index| {
                text::decode_piece(&record[index])
            })
        };
        if breaks > 0 {
            let text = text::decode_piece(record.as_slice());
            let is_row = |row: &str| {
                [x, y].iter().all(|&column| {
                    row.split(char::from(dialect.delimiter))
                        .nth(column)
                        .is_some_and(|cell| cell::is_number(tidy(cell)))
                })
            };
            require!(
                !text.lines().skip(1).any(is_row),
                "line {line}: a quote opens and swallows the rows below; close it or remove it"
            );
        }
        let is_blank = |columns: std::ops::Range<usize>| {
            columns
                .into_iter()
                .all(|column| tidy(&raw(column)).is_empty())
        };
        if is_blank(0..places.len()) || is_comment(tidy(&raw(0)), places.len(), dialect.width) {
            continue;
        }
        // With spaces between cells, text at the end of a row may have spaces of its own.
        let has_extra = !is_blank(dialect.width..places.len())
            && (dialect.delimiter != b' ' || needed == dialect.width);
        require!(
            places.len() >= needed && !has_extra,
            "line {line} has {} cells where the file has {} columns; complete or remove the row, and quote cells that hold the delimiter",
            places.len(),
            dialect.width
        );
        let fault = |column: usize, cause: String| {
            Error::input(format!("line {line}, `{}`: {cause}", dialect.name(column)))
        };
        let value = |column: usize| {
            let raw = raw(column);
            let is_doubtful = !comma_is_decimal
                && !groups_thousands
                && raw.contains(',')
                && has_doubtful_comma(tidy(&raw));
            let doubt = || {
                format!(
                    "the comma in `{}` may mark decimals or thousands; write the numbers without it",
                    tidy(&raw)
                )
            };
            if is_doubtful {
                Err(doubt())
            } else {
                cell::number(tidy(&raw), comma_is_decimal)
            }
            .map_err(|cause| fault(column, cause))
        };
        let point = match choice.source {
            Source::Two(x, y) => value(x)?.zip(value(y)?).map(<[f64; 2]>::from),
            Source::One(column, _)
                if tidy(&raw(column))
                    .trim_matches(['(', ')'])
                    .split(',')
                    .all(|part| is_missing(part.trim())) =>
            {
                None
            }
            Source::One(column, is_y_first) => {
                let unreadable = || {
                    fault(
                        column,
                        format!(
                            "`{}` is not two coordinates; correct it, or leave the cell blank",
                            excerpt(&raw(column))
                        ),
                    )
                };
                let [first, second] = cell::pair(tidy(&raw(column))).ok_or_else(unreadable)?;
                Some(if is_y_first {
                    [second, first]
                } else {
                    [first, second]
                })
            }
        };
        table.push(
            line,
            point,
            weight.map_or(Ok(Some(1.0)), value)?,
            label.map(|column| tidy(&raw(column)).to_owned()),
        )?;
    }
    Ok(table)
}
