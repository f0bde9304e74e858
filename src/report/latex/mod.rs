//! The tables as LaTeX floats, for `\input`. They need no package.

mod escape;
mod fitting;
mod table_file;

use super::tables::{self, Table};
use crate::run::Results;
use escape::escape;
pub(super) use table_file::{first_line, table_files};

/// All the tables in one file, at their natural widths.
pub(super) fn document(results: &Results) -> String {
    let legend = tables::legend(results);
    let floats: Vec<String> = tables::findings(results)
        .iter()
        .map(|table| float(table, &legend))
        .collect();
    floats.join("\n")
}

/// Each caption repeats the legend, since a float may be printed far from the others.
fn float(table: &Table, legend: &str) -> String {
    let caption = format!("{}. {}", escape(&table.title), escape(legend));
    let alignments = "l".repeat(table.header.len());
    let header = row(&table.header);
    let rows: Vec<String> = table.rows.iter().map(|cells| row(cells)).collect();
    let body = rows.join("\n    ");
    format!(
        r"\begin{{table}}[htbp]
  \centering
  \caption{{{caption}}}
  \begin{{tabular}}{{{alignments}}}
    \hline
    {header}
    \hline
    {body}
    \hline
  \end{{tabular}}
\end{{table}}
"
    )
}

fn row(cells: &[String]) -> String {
    let escaped: Vec<String> = cells.iter().map(|cell| escape(cell)).collect();
    escaped.join(" & ") + r" \\"
}
