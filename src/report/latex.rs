//! The tables as LaTeX floats, for `\input`. They need no package.

use super::tables::{self, Table};
use crate::run::Results;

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

/// Text that LaTeX sets as it is.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    let mut characters = text.chars().peekable();
    let mut previous = ' ';
    while let Some(character) = characters.next() {
        let next_is_digit = characters.peek().is_some_and(char::is_ascii_digit);
        match character {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => escaped.extend(['\\', character]),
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
            // A hyphen that starts a number is a minus sign.
            '-' if next_is_digit && !previous.is_alphanumeric() => escaped += "$-$",
            // Two hyphens would be joined into a dash.
            '-' if previous == '-' => escaped += "{}-",
            // The `\\` that ends a row would take `[` or `*` as its own, and a backtick forms
            // ligatures.
            '[' | '*' | '`' => escaped.extend(['{', character, '}']),
            _ if character.is_control() => escaped.push(' '),
            _ => escaped.push(character),
        }
        previous = character;
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_hyphen_that_starts_a_number_is_a_minus_sign() {
        assert_eq!(escape("-1e-3 k-NN a--b"), "$-$1e-3 k-NN a-{}-b");
    }

    #[test]
    fn what_latex_would_obey_is_escaped() {
        assert_eq!(
            escape("[5%]\n\\x_1 ± 2"),
            r"{[}5\%] \textbackslash{}x\_1 $\pm$ 2"
        );
    }
}
