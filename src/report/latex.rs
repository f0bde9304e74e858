//! The tables as LaTeX floats, for `\input`. They need no package.

use super::tables::{self, Table};
use crate::run::Results;

/// Text that LaTeX sets as it is.
fn escape(text: &str) -> String {
    let (mut escaped, mut letters, mut last) = (String::new(), text.chars().peekable(), ' ');
    while let Some(c) = letters.next() {
        let is_sign = !last.is_alphanumeric() && letters.peek().is_some_and(char::is_ascii_digit);
        match c {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => escaped.extend(['\\', c]),
            '\\' => escaped += r"\textbackslash{}",
            '~' => escaped += r"\textasciitilde{}",
            '^' => escaped += r"\textasciicircum{}",
            '<' => escaped += r"\textless{}",
            '>' => escaped += r"\textgreater{}",
            '|' => escaped += r"\textbar{}",
            '±' => escaped += r"$\pm$",
            '≥' => escaped += r"$\geq$",
            '≤' => escaped += r"$\leq$",
            '†' => escaped += r"$\dagger$",
            '-' if is_sign => escaped += "$-$",
            // Braces keep these from the `\\` before them, and from ligatures.
            '[' | '*' | '`' => escaped.extend(['{', c, '}']),
            '-' if last == '-' => escaped += "{}-",
            _ => escaped.push(if c.is_control() { ' ' } else { c }),
        }
        last = c;
    }
    escaped
}

fn float(table: &Table, legend: &str) -> String {
    let line = |cells: &Vec<String>| {
        format!(
            "    {} \\\\\n",
            cells
                .iter()
                .map(|cell| escape(cell))
                .collect::<Vec<_>>()
                .join(" & ")
        )
    };
    format!(
        "\\begin{{table}}[htbp]\n  \\centering\n  \\caption{{{}. {}}}\n  \\begin{{tabular}}{{{}}}\n    \\hline\n{}    \\hline\n{}    \\hline\n  \\end{{tabular}}\n\\end{{table}}\n",
        escape(&table.title),
        escape(legend),
        "l".repeat(table.header.len()),
        line(&table.header),
        table.rows.iter().map(line).collect::<String>()
    )
}

pub(super) fn document(results: &Results) -> String {
    let legend = tables::legend(results);
    tables::findings(results)
        .iter()
        .map(|table| float(table, &legend))
        .collect::<Vec<_>>()
        .join("\n")
}
