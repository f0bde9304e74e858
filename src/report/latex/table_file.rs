//! Each table as a file of its own, with a caption and a label, that fits the page.

use std::collections::BTreeSet;

use super::escape::escape;
use super::fitting::{self, COLUMN_GAP, Part};
use crate::report::tables::{self, Table};
use crate::run::Results;

/// A page of the `article` class holds this many lines of a table at 12 pt, and more at 10 pt.
const PAGE_LINES: usize = 42;
/// However long the caption, a part may have this many lines.
const FEWEST_LINES: usize = 12;
/// The width of a caption, in its own ems, less a share for its lines being taller than a table's.
const CAPTION_WIDTH: f64 = 27.0;
/// Keeps a file's name well within the limit of any file system.
const LONGEST_SLUG: usize = 100;

pub(in crate::report) struct TableFile {
    /// Without its ending. No other table of the run has it.
    pub name: String,
    pub text: String,
}

pub(in crate::report) fn table_files(results: &Results) -> Vec<TableFile> {
    let experiment = slug(results.experiment().name());
    let mut taken = BTreeSet::new();
    let mut files = Vec::new();
    for table in tables::findings(results) {
        let name = unique_name(&slug(&table.name), &mut taken);
        let label = format!("tab:{experiment}:{name}");
        let text = first_line(&name) + &floats(&table, &label);
        files.push(TableFile { name, text });
    }
    files
}

/// The comment by which a later run knows the file as one that it may remove.
pub(in crate::report) fn first_line(name: &str) -> String {
    format!("% {name}.tex, written by isopleth. It needs no package.\n")
}

/// Lower-case words joined by hyphens, which are safe in a file's name and in a label.
fn slug(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    let mut slug = words.join("-").to_ascii_lowercase();
    slug.truncate(LONGEST_SLUG);
    slug
}

fn unique_name(wanted: &str, taken: &mut BTreeSet<String>) -> String {
    let mut name = wanted.to_owned();
    let mut number = 1;
    while !taken.insert(name.clone()) {
        number += 1;
        name = format!("{wanted}-{number}");
    }
    name
}

/// A float for each part. Only the first takes a number.
fn floats(table: &Table, label: &str) -> String {
    let mut caption = format!("{}.", table.title);
    for note in &table.notes {
        caption = format!("{caption} {note}");
    }
    let caption = fitting::with_breaks(&caption);
    let lines_left = PAGE_LINES.saturating_sub(fitting::line_count(&caption, CAPTION_WIDTH));
    let short_caption = escape(&fitting::with_breaks(&table.title));
    let mut heading = format!(
        "\\caption[{{{short_caption}}}]{{{}}}\n  \\label{{{label}}}",
        escape(&caption)
    );
    let mut text = String::new();
    for part in fitting::parts(table, lines_left.max(FEWEST_LINES)) {
        text += &float(&heading, &part);
        heading = format!(r"\tablename~\ref{{{label}}}, continued.\par");
    }
    text
}

fn float(heading: &str, part: &Part) -> String {
    let alignments = "l".repeat(part.widths.len());
    let padding = COLUMN_GAP / 2.0;
    let header = row(&part.header, &part.widths);
    let rows: Vec<String> = part
        .rows
        .iter()
        .map(|cells| row(cells, &part.widths))
        .collect();
    let body = rows.join("\n    ");
    format!(
        r"\begin{{table}}[!htbp]
  \centering
  {heading}
  \smallskip\footnotesize
  \setlength{{\tabcolsep}}{{{padding}em}}
  \begin{{tabular}}{{@{{}}{alignments}@{{}}}}
    \hline\noalign{{\smallskip}}
    {header}
    \noalign{{\smallskip}}\hline\noalign{{\smallskip}}
    {body}
    \noalign{{\smallskip}}\hline
  \end{{tabular}}
\end{{table}}
"
    )
}

fn row(cells: &[String], widths: &[f64]) -> String {
    let cells: Vec<String> = cells
        .iter()
        .zip(widths)
        .map(|(text, &room)| cell(text, room))
        .collect();
    cells.join(" & ") + r" \\"
}

fn cell(text: &str, room: f64) -> String {
    let escaped = escape(text);
    if fitting::width(text) <= room {
        escaped
    } else {
        // The width is rounded up, so that the widest word still fits.
        let room = (room * 100.0).ceil() / 100.0;
        format!(r"\parbox[t]{{{room}em}}{{\raggedright\strut {escaped}\strut}}")
    }
}
