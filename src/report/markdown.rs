//! Tables of text in aligned columns, for Markdown and for the terminal.

use unicode_width::UnicodeWidthStr;

use super::tables::{self, Table};
use crate::run::Results;

/// The characters that mean something within a line, in CommonMark or in GitHub's additions to it.
const SPECIAL: &str = r"\`*_[]<>|#~&$";

pub(super) fn document(results: &Results) -> String {
    let mut blocks = vec![format!("# {}\n", escape(&results.experiment().heading()))];
    for paragraph in tables::preface(results) {
        blocks.push(escape(&paragraph) + "\n");
    }
    for table in tables::findings(results) {
        blocks.push(table.to_markdown());
    }
    let remarks = tables::remarks(results);
    if !remarks.is_empty() {
        let mut section = "## Remarks\n\n".to_owned();
        for remark in remarks {
            section += &format!("- {}\n", escape(&remark));
        }
        blocks.push(section);
    }
    blocks.join("\n")
}

impl Table {
    pub(super) fn to_terminal(&self) -> String {
        let mut text = format!("{}\n", self.title);
        for cells in self.aligned_lines(str::to_owned) {
            text += &format!("  {}\n", cells.join("   ").trim_end());
        }
        text
    }

    fn to_markdown(&self) -> String {
        let mut lines = self.aligned_lines(escape);
        let header = &lines[0];
        let rule = header
            .iter()
            .map(|cell| "-".repeat(cell.width().max(1)))
            .collect();
        lines.insert(1, rule);

        let mut text = format!("## {}\n\n", escape(&self.title));
        for cells in lines {
            text += &format!("| {} |\n", cells.join(" | "));
        }
        text
    }

    /// The header and the rows, with each cell escaped and then padded to its column's width.
    fn aligned_lines(&self, escape: fn(&str) -> String) -> Vec<Vec<String>> {
        let mut lines: Vec<Vec<String>> = Vec::new();
        for cells in std::iter::once(&self.header).chain(&self.rows) {
            lines.push(cells.iter().map(|cell| escape(cell)).collect());
        }
        for column in 0..self.header.len() {
            // The padding of `format!` counts characters, but some take two places on the screen.
            let widths = lines.iter().map(|cells| cells[column].width());
            let widest = widths.max().unwrap_or(0);
            for cells in &mut lines {
                let padding = " ".repeat(widest - cells[column].width());
                cells[column] += &padding;
            }
        }
        lines
    }
}

/// Text that Markdown shows as it is.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    let mut characters = text.chars().peekable();
    let mut previous = ' ';
    while let Some(character) = characters.next() {
        let next = characters.peek().copied().unwrap_or(' ');
        // An underscore within a word is no emphasis, so `log_likelihood` can stay readable.
        let joins_words = character == '_' && previous.is_alphanumeric() && next.is_alphanumeric();
        if SPECIAL.contains(character) && !joins_words {
            escaped.push('\\');
        }
        escaped.push(if character.is_control() {
            ' '
        } else {
            character
        });
        previous = character;
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_underscore_is_escaped_unless_it_is_within_a_word() {
        assert_eq!(escape("_a_b_\n*c*"), r"\_a_b\_ \*c\*");
    }

    #[test]
    fn columns_line_up_after_escapes_and_wide_characters() {
        let mut table = Table::new("Title", &["Name", "n"]);
        table.rows.push(vec!["東京都".into(), "1|2".into()]);
        assert_eq!(
            table.to_markdown(),
            "## Title\n\n| Name   | n    |\n| ------ | ---- |\n| 東京都 | 1\\|2 |\n"
        );
        assert_eq!(table.to_terminal(), "Title\n  Name     n\n  東京都   1|2\n");
    }
}
