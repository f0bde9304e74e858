//! The rows of one sheet of a workbook: xlsx, which is streamed, or xls or ods, which are not.

use std::borrow::Cow;
use std::io::BufReader;
use std::ops::ControlFlow;
use std::path::Path;

use calamine::{
    Data, ExcelDateTime, Ods, Reader, Sheet, SheetType, SheetVisible, Xls, XlsOptions, Xlsx,
};

use super::header::TableStart;
use super::xml::ods;
use super::zip::Zip;
use super::{foreign, layers};
use crate::error::{Error, Result, require};
use crate::io::file::MEGABYTE;
use crate::io::geometry::Geometry;
use crate::io::guarded;
use crate::io::row_source::{
    self, Cell, ChosenLayer, Format, Input, Layout, LentRow, Prospect, RowSource, SAMPLE_ROWS,
    Search, Selection, Visitor,
};
use crate::io::sample::{Clues, Sample};
use crate::io::stored::StoredReader;

pub(super) const XLS: Format = Format {
    recognises: |input| input.signature.starts_with(b"\xd0\xcf\x11\xe0"),
    open: open_xls,
};

/// A sheet of xlsx is streamed, and may be as large as any member of an archive. Every other part
/// of a workbook is held in memory.
const MAX_PART_BYTES: u64 = 512 * MEGABYTE;
/// The cells of xls and ods, the empty ones between them included, take about 60 bytes each.
const MAX_HELD_CELLS: usize = 16_000_000;
/// Excel's own limit.
const MAX_COLUMNS: usize = 1 << 14;
/// The serial number of the year 10000, which no spreadsheet shows as a date.
const END_OF_DATES: f64 = 2_958_466.0;
const MILLISECONDS_PER_DAY: f64 = 86_400_000.0;
const ROW_NOUN: &str = "row";

fn damaged(cause: impl std::fmt::Display) -> Error {
    row_source::damaged("the workbook", cause)
}

/// The workbooks that are zip archives.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Xlsx,
    Ods,
}

impl Kind {
    /// The kind of workbook that an archive is, if it is one.
    pub fn of(zip: &Zip) -> Result<Option<Self>> {
        let has = |name| zip.member(name).is_some();
        if has("xl/workbook.bin") {
            Err(foreign::refusal("a binary workbook", "save it as xlsx"))
        } else if has("word/document.xml") {
            Err(foreign::refusal(
                "a Word document",
                "copy its table to a sheet",
            ))
        } else if has("[Content_Types].xml") || has("xl/workbook.xml") {
            Ok(Some(Self::Xlsx))
        } else {
            Ok((has("mimetype") && has("content.xml")).then_some(Self::Ods))
        }
    }
}

pub(super) fn open_zipped(zip: &Zip, kind: Kind, search: Search) -> Result<Box<dyn RowSource>> {
    for member in &zip.members {
        if !member.name.contains("worksheets/") {
            require_within_limit(member.size)?;
        }
    }
    // The decoder stops at a sheet's last cell, before the checksum that would show it damaged.
    zip.verify()?;
    if let (Kind::Ods, Some(content)) = (kind, zip.member("content.xml")) {
        let cell_count = ods::count_cells(Input::new(Path::new(""), zip.unpack(content)?)?)?;
        require!(
            cell_count <= MAX_HELD_CELLS as u64,
            "the sheets span {cell_count} cells, past the limit of {MAX_HELD_CELLS}; clear any \
             stray cells far from the table, or save it as xlsx"
        );
    }
    let reader = BufReader::new(zip.stored.reader_at(0));
    let book = guarded(|| match kind {
        Kind::Xlsx => Xlsx::new(reader).map(Book::Xlsx).map_err(damaged),
        Kind::Ods => Ods::new(reader).map(Book::Ods).map_err(damaged),
    })?;
    open_sheet(book, search)
}

fn open_xls(mut input: Input, search: Search) -> Result<Box<dyn RowSource>> {
    let stored = input.store()?;
    require_within_limit(stored.len())?;
    let mut options = XlsOptions::default();
    options.max_cells = MAX_HELD_CELLS;
    let book = guarded(|| {
        Xls::new_with_options(BufReader::new(stored.reader_at(0)), options).map_err(|error| {
            Error::input(format!(
                "the Office file is damaged, has a password, spans too many cells or is no \
                 workbook ({error}); save it as xlsx, with no password"
            ))
        })
    })?;
    open_sheet(Book::Xls(book), search)
}

fn require_within_limit(bytes: u64) -> Result<()> {
    require!(
        bytes <= MAX_PART_BYTES,
        "a part of the workbook is past the limit of {} MB; save the sheet as CSV",
        MAX_PART_BYTES / MEGABYTE
    );
    Ok(())
}

fn open_sheet(mut book: Book, search: Search) -> Result<Box<dyn RowSource>> {
    let clues = search.table_clues()?;
    let mut sheets = book.sheets().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    require!(
        !sheets.is_empty(),
        "the workbook has no sheet of cells; add one with the points"
    );
    let names: Vec<String> = sheets.iter().map(|sheet| sheet.name.clone()).collect();
    let choice = layers::choose("sheet", &names, search, &mut |index| {
        let start = SheetStart::read(&mut book, &names[index], clues)?;
        let prospect = layers::table_prospect(&start.sample, clues);
        Ok(match (sheets[index].visible, prospect) {
            (SheetVisible::Visible, _) => prospect,
            (_, Prospect::Likely) => Prospect::Possible,
            _ => Prospect::Unlikely,
        })
    })?;
    let name = names[choice.index].clone();
    let start = SheetStart::read(&mut book, &name, clues)?;
    if start.sample.width == 0 {
        let message = format!("the sheet `{name}` is empty; give one with a row for each point");
        return Err(search.advise(Error::input(message)));
    }
    Ok(Box::new(SheetSource {
        book,
        name,
        start,
        guess: choice.guess,
    }))
}

/// What is called with a row's number and its cells, and says whether to go on.
type RowVisitor<'a> = dyn FnMut(u64, &[Data]) -> Result<ControlFlow<()>> + 'a;

enum Book {
    Xlsx(Xlsx<BufReader<StoredReader>>),
    Xls(Xls<BufReader<StoredReader>>),
    Ods(Ods<BufReader<StoredReader>>),
}

impl Book {
    fn sheets(&self) -> &[Sheet] {
        match self {
            Self::Xlsx(book) => book.sheets_metadata(),
            Self::Xls(book) => book.sheets_metadata(),
            Self::Ods(book) => book.sheets_metadata(),
        }
    }

    /// Calls `visit` with each row of a sheet that is not blank.
    fn visit_rows(&mut self, sheet: &str, visit: &mut RowVisitor) -> Result<()> {
        let range = match self {
            Self::Xlsx(book) => {
                let mut cells = guarded(|| book.worksheet_cells_reader(sheet).map_err(damaged))?;
                let mut next_cell = || {
                    let cell = guarded(|| cells.next_cell().map_err(damaged))?;
                    Ok(cell.map(|cell| (cell.get_position(), cell.get_value().clone().into())))
                };
                return gather_rows(&mut next_cell, visit);
            }
            Self::Xls(book) => book.worksheet_range(sheet).map_err(damaged)?,
            Self::Ods(book) => book.worksheet_range(sheet).map_err(damaged)?,
        };
        let (top, left) = range.start().unwrap_or_default();
        let mut cells = range
            .used_cells()
            .map(|(row, column, value)| ((top + row as u32, left + column as u32), value.clone()));
        gather_rows(&mut || Ok(cells.next()), visit)
    }
}

/// A cell's row and column, counted from 0, and its value.
type PlacedCell = ((u32, u32), Data);

/// Gathers cells, which come row by row, into rows.
fn gather_rows(
    next_cell: &mut dyn FnMut() -> Result<Option<PlacedCell>>,
    visit: &mut RowVisitor,
) -> Result<()> {
    let mut cells = Vec::new();
    let mut number = 0;
    while let Some(((row, column), value)) = next_cell()? {
        let column = column as usize;
        let is_blank = match &value {
            Data::String(text) => text.trim().is_empty(),
            other => *other == Data::Empty,
        };
        if is_blank || column >= MAX_COLUMNS {
            continue;
        }
        if u64::from(row) + 1 != number {
            if !cells.is_empty() && visit(number, &cells)?.is_break() {
                return Ok(());
            }
            cells.clear();
            number = u64::from(row) + 1;
        }
        cells.resize(cells.len().max(column + 1), Data::Empty);
        cells[column] = value;
    }
    if !cells.is_empty() {
        let _ = visit(number, &cells)?;
    }
    Ok(())
}

/// What the first rows of a sheet show.
struct SheetStart {
    sample: Sample,
    /// The number of rows before the data, not counting blank ones.
    preamble: usize,
    /// For each column, whether its dates have times of day, so that midnight is one too.
    has_clock: Vec<bool>,
}

impl SheetStart {
    fn read(book: &mut Book, sheet: &str, clues: &Clues) -> Result<Self> {
        let mut rows = Vec::new();
        book.visit_rows(sheet, &mut |_, cells| {
            rows.push(cells.to_vec());
            Ok(if rows.len() < SAMPLE_ROWS {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        })?;
        let width = rows.iter().map(Vec::len).max().unwrap_or_default();
        let mut has_clock = vec![false; width];
        for (column, value) in rows.iter().flat_map(|row| row.iter().enumerate()) {
            has_clock[column] |=
                matches!(value, Data::DateTime(time) if time.as_f64().fract() != 0.0);
        }
        let mut records: Vec<Vec<String>> = Vec::new();
        for row in rows {
            let cells = row.iter().zip(&has_clock);
            records.push(
                cells
                    .map(|(value, &clock)| to_cell(value, clock).into_text())
                    .collect(),
            );
        }

        // Rows are filled out to one width, but for those above an evident header. Left short, a
        // title with a number in it is not taken for data.
        let header = records.iter().position(|record| {
            let is_name = |cell: &&String| clues.is_sought(cell) && !(clues.is_number)(cell);
            record.iter().filter(is_name).count() >= 2
        });
        for record in &mut records[header.unwrap_or(0)..] {
            record.resize(width, String::new());
        }
        let start = TableStart::find(records, None, clues);
        Ok(Self {
            sample: start.sample,
            preamble: start.preamble,
            has_clock,
        })
    }
}

fn to_cell(value: &Data, has_clock: bool) -> Cell<'_> {
    match value {
        Data::Empty => Cell::MISSING,
        Data::Int(value) => Cell::integer((*value).into()),
        Data::Float(value) => Cell::Number(*value),
        Data::String(text) | Data::DateTimeIso(text) => Cell::Text(Cow::Borrowed(text.trim())),
        Data::DateTime(time) if !(0.0..END_OF_DATES).contains(&time.as_f64()) => {
            Cell::Number(time.as_f64())
        }
        Data::DateTime(time) => Cell::Text(iso_text(time, has_clock).into()),
        // OpenDocument writes a time of day as `PT12H30M00S`.
        Data::DurationIso(text) => {
            let clock = text.trim_start_matches("PT").trim_end_matches('S');
            Cell::Text(clock.replace(['H', 'M'], ":").into())
        }
        Data::Bool(_) | Data::Error(_) => Cell::Text(value.to_string().into()),
    }
}

/// A date, a date with a time, or a time alone if the serial number has no days.
fn iso_text(time: &ExcelDateTime, has_clock: bool) -> String {
    if time.is_duration() || time.as_f64() < 1.0 {
        return clock_text((time.as_f64() * MILLISECONDS_PER_DAY).round() as u64);
    }
    let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let seconds = 3600 * u64::from(hour) + 60 * u64::from(minute) + u64::from(second);
    match 1000 * seconds + u64::from(millisecond) {
        0 if !has_clock => date,
        milliseconds => format!("{date}T{}", clock_text(milliseconds)),
    }
}

fn clock_text(milliseconds: u64) -> String {
    let seconds = milliseconds / 1000;
    let whole = format!(
        "{:02}:{:02}:{:02}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60
    );
    match milliseconds % 1000 {
        0 => whole,
        fraction => format!("{whole}.{fraction:03}"),
    }
}

struct SheetSource {
    book: Book,
    name: String,
    start: SheetStart,
    guess: Option<ChosenLayer>,
}

impl RowSource for SheetSource {
    fn row_noun(&self) -> &'static str {
        ROW_NOUN
    }

    fn layout(&self) -> Layout<'_> {
        Layout::Table(&self.start.sample)
    }

    fn layer(&self) -> Option<&ChosenLayer> {
        self.guess.as_ref()
    }

    fn find_column(&mut self, name: &str) -> Result<usize> {
        self.start.sample.find_column(name)
    }

    fn visit_rows(mut self: Box<Self>, _: &Selection, visit: &mut Visitor) -> Result<()> {
        let geometry = Geometry::default();
        let has_clock = &self.start.has_clock;
        let mut rows_seen = 0;
        self.book.visit_rows(&self.name, &mut |number, cells| {
            rows_seen += 1;
            if rows_seen > self.start.preamble {
                visit(&LentRow {
                    noun: ROW_NOUN,
                    number,
                    geometry: &geometry,
                    cell: &|column| match cells.get(column) {
                        Some(value) => to_cell(value, has_clock.get(column) == Some(&true)),
                        None => Cell::MISSING,
                    },
                })?;
            }
            Ok(ControlFlow::Continue(()))
        })
    }
}
