//! Tables of text, for the terminal and for Markdown.

use unicode_width::UnicodeWidthStr;

use super::tables::{self, Table};
use crate::run::Results;

/// Text that Markdown shows as it is.
fn escape(text: &str) -> String {
    let letters: Vec<char> = text.chars().collect();
    let is_word = |index: usize| letters.get(index).is_some_and(|c| c.is_alphanumeric());
    let mut escaped = String::new();
    for (index, &c) in letters.iter().enumerate() {
        let is_inert = c == '_' && is_word(index.wrapping_sub(1)) && is_word(index + 1);
        if "\\`*_[]<>|#~&$".contains(c) && !is_inert {
            escaped.push('\\');
        }
        escaped.push(if c.is_control() { ' ' } else { c });
    }
    escaped
}

impl Table {
    /// The header and the rows, with each column padded to one width.
    fn padded(&self, spell: fn(&str) -> String) -> Vec<Vec<String>> {
        let mut lines: Vec<Vec<String>> = std::iter::once(&self.header)
            .chain(&self.rows)
            .map(|row| row.iter().map(|cell| spell(cell)).collect())
            .collect();
        for column in 0..self.header.len() {
            let width = lines
                .iter()
                .map(|line| line[column].width())
                .max()
                .unwrap_or(0);
            for line in &mut lines {
                let padding = " ".repeat(width - line[column].width());
                line[column] += &padding;
            }
        }
        lines
    }

    pub fn to_terminal(&self) -> String {
        let lines: String = self
            .padded(str::to_owned)
            .iter()
            .map(|line| format!("  {}\n", line.join("   ").trim_end()))
            .collect();
        format!("{}\n{lines}", self.title)
    }

    fn to_markdown(&self) -> String {
        let mut lines = self.padded(escape);
        lines.insert(
            1,
            lines[0]
                .iter()
                .map(|cell| "-".repeat(cell.width().max(1)))
                .collect(),
        );
        let lines: String = lines
            .iter()
            .map(|line| format!("| {} |\n", line.join(" | ")))
            .collect();
        format!("## {}\n\n{lines}", escape(&self.title))
    }
}

pub(super) fn document(results: &Results) -> String {
    let mut parts = vec![format!("# {}\n", escape(&results.experiment.title))];
    parts.extend(
        tables::preface(results)
            .iter()
            .map(|paragraph| escape(paragraph) + "\n"),
    );
    parts.extend(tables::findings(results).iter().map(Table::to_markdown));
    let remarks: String = tables::remarks(results)
        .iter()
        .map(|remark| format!("- {}\n", escape(remark)))
        .collect();
    if !remarks.is_empty() {
        parts.push(format!("## Remarks\n\n{remarks}"));
    }
    parts.join("\n")
}
