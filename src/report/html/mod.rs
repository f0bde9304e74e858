//! `report.html`: a whole run in one file that needs no other, with its times and its provenance.

mod provenance;

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::tables::{self, Table};
use super::times;
use crate::experiment::{Experiment, key_in_words};
use crate::run::Results;

const STYLE: &str = include_str!("style.css");

/// `pngs` holds the picture of each of the experiment's figures, and `times_png` that of accuracy
/// against time.
pub(super) fn document<'a>(
    results: &Results,
    pngs: impl Iterator<Item = &'a [u8]>,
    times_png: Option<&[u8]>,
) -> String {
    let experiment = results.experiment();
    let times_figure = times_png
        .map(|png| image(times::TITLE, png))
        .unwrap_or_default();
    let sections = [
        ("Tables", table_elements(&tables::findings(results))),
        ("Figures", figures(experiment, pngs)),
        ("Convergence", convergence(results)),
        (
            "Times",
            times_figure + &table_elements(&tables::times(results)),
        ),
        ("Spec", spec(experiment)),
        ("Provenance", table_elements(&provenance::tables(results))),
    ];
    let mut links = String::new();
    let mut body = String::new();
    for (name, content) in sections {
        links += &format!("<a href=\"#{name}\">{name}</a>");
        body += &format!("<h2 id=\"{name}\">{name}</h2>\n{content}\n");
    }
    let title = escape(&experiment.heading());
    let preface = elements("p", &tables::preface(results));
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<nav>{links}</nav>
{preface}
{body}</body>
</html>
"#
    )
}

fn figures<'a>(experiment: &Experiment, pngs: impl Iterator<Item = &'a [u8]>) -> String {
    let mut html = String::new();
    for (figure, png) in experiment.figures.iter().zip(pngs) {
        let title = figure
            .title
            .clone()
            .unwrap_or_else(|| key_in_words(&figure.name));
        html += &image(&title, png);
    }
    html
}

fn image(title: &str, png: &[u8]) -> String {
    let title = escape(title);
    let data = BASE64_STANDARD.encode(png);
    format!("<img alt=\"{title}\" src=\"data:image/png;base64,{data}\">\n")
}

/// How many fits went wrong, and a list of what they reported.
fn convergence(results: &Results) -> String {
    let fits = results.fit_count();
    let failed = results.failures();
    let succeeded = results.outcomes.values().flatten();
    let unconverged = succeeded
        .filter(|outcome| !outcome.record.converged)
        .count();

    let mut items = tables::remarks(results);
    items.extend(first_logs(results));
    let list = elements("li", &items);
    format!(
        "<p>Of {fits} fits, {failed} failed and {unconverged} did not converge.</p><ul>{list}</ul>"
    )
}

/// What an external program wrote. The first log of each case stands for the others, which would
/// mostly repeat it.
fn first_logs(results: &Results) -> Vec<String> {
    let mut logs = BTreeMap::new();
    for (job, outcome) in &results.outcomes {
        let Ok(outcome) = outcome else { continue };
        let log = &outcome.record.log;
        if log.is_empty() || logs.contains_key(&job.case) {
            continue;
        }
        let case = results.experiment().describe(job.case);
        let replicate = job.replicate;
        logs.insert(
            job.case,
            format!("{case}, replicate {replicate}, wrote: {log}"),
        );
    }
    logs.into_values().collect()
}

fn spec(experiment: &Experiment) -> String {
    match &experiment.spec {
        Some(spec) => format!("<pre>{}</pre>", escape(&spec.text)),
        None => "<p>A program built this experiment, so it has no spec.</p>".to_owned(),
    }
}

fn table_elements(tables: &[Table]) -> String {
    let mut html = String::new();
    for table in tables {
        // The `div` lets a wide table scroll by itself.
        html += &format!("<div><table><caption>{}</caption>\n", escape(&table.title));
        html += &format!("<tr>{}</tr>\n", elements("th", &table.header));
        for row in &table.rows {
            html += &format!("<tr>{}</tr>\n", elements("td", row));
        }
        html += "</table></div>\n";
    }
    html
}

/// Each text in an element of its own.
fn elements(tag: &str, texts: &[String]) -> String {
    texts
        .iter()
        .map(|text| format!("<{tag}>{}</{tag}>", escape(text)))
        .collect()
}

/// Text that is safe in an element, and in an attribute between double quotes.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
