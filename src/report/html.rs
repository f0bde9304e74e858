//! `report.html`: a whole run in one file that needs no other, with its times and its provenance.

use std::collections::{BTreeMap, BTreeSet};

use base64::prelude::{BASE64_STANDARD, Engine};

use super::tables::{self, Table};
use crate::experiment::Experiment;
use crate::numeric::simd;
use crate::run::{self, Results};

const STYLE: &str = "
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 72em; margin: 2em auto; padding: 0 1em }
h2 { border-bottom: 1px solid #ccc; margin-top: 2em }
nav a { margin-right: 1em }
div, pre { overflow-x: auto }
table { border-collapse: collapse; margin: 1.2em 0; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600; white-space: nowrap; padding-bottom: .3em }
th, td { text-align: left; padding: .15em 1.6em .15em 0; border-bottom: 1px solid #e4e4e4 }
th { border-bottom-color: #888 }
img { display: block; max-width: 100%; margin: 1.5em 0 }
li { white-space: pre-wrap }
pre { background: #f5f5f5; padding: 1em; font-size: 13px }
";

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// Each text in an element of its own.
fn each(tag: &str, texts: &[String]) -> String {
    texts
        .iter()
        .map(|text| format!("<{tag}>{}</{tag}>", escape(text)))
        .collect()
}

fn table(
    Table {
        title,
        header,
        rows,
    }: &Table,
) -> String {
    let rows: String = rows
        .iter()
        .map(|row| format!("<tr>{}</tr>\n", each("td", row)))
        .collect();
    format!(
        "<div><table><caption>{}</caption>\n<tr>{}</tr>\n{rows}</table></div>\n",
        escape(title),
        each("th", header)
    )
}

fn health(results: &Results) -> String {
    let experiment = results.experiment();
    let unfinished = results
        .outcomes
        .values()
        .flatten()
        .filter(|outcome| !outcome.record.converged)
        .count();
    let summary = format!(
        "<p>Of {} fits, {} failed and {unfinished} did not converge.</p>",
        results.outcomes.len(),
        results.failures()
    );
    let mut logs = BTreeMap::new();
    for (job, outcome) in &results.outcomes {
        if let Some(log) = outcome
            .as_ref()
            .ok()
            .map(|outcome| &outcome.record.log)
            .filter(|log| !log.is_empty())
        {
            logs.entry(job.case).or_insert(format!(
                "{}, replicate {}, wrote: {log}",
                experiment.describe(job.case),
                job.replicate
            ));
        }
    }
    format!(
        "{summary}<ul>{}</ul>",
        each(
            "li",
            &tables::remarks(results)
                .into_iter()
                .chain(logs.into_values())
                .collect::<Vec<_>>()
        )
    )
}

fn provenance(results: &Results) -> String {
    let experiment = results.experiment();
    let cpu = std::fs::read_to_string("/proc/cpuinfo")
        .ok()
        .and_then(|info| {
            Some(
                info.lines()
                    .find(|line| line.starts_with("model name"))?
                    .split_once(':')?
                    .1
                    .trim()
                    .to_owned(),
            )
        });
    let facts = [
        (
            "Program",
            format!(
                "isopleth {}, build {}",
                env!("CARGO_PKG_VERSION"),
                run::build_name().unwrap_or("unknown")
            ),
        ),
        (
            "Command",
            std::env::args_os()
                .map(|word| word.to_string_lossy().into_owned())
                .collect::<Vec<_>>()
                .join(" "),
        ),
        ("Written", format!("{:.0}", jiff::Timestamp::now())),
        (
            "System",
            format!(
                "{} on {}",
                std::env::consts::OS,
                cpu.unwrap_or(std::env::consts::ARCH.into())
            ),
        ),
        ("Threads", rayon::current_num_threads().to_string()),
        (
            "Instruction set",
            simd::forced().unwrap_or("the widest available").to_owned(),
        ),
        (
            "Fits from the cache",
            format!("{} of {}", results.cached(), results.outcomes.len()),
        ),
    ];
    let scripts = experiment
        .all_estimators()
        .flat_map(|(_, estimator)| estimator.files());
    let files = experiment
        .data
        .iter()
        .flat_map(|set| &set.files)
        .chain(scripts);
    let files: BTreeSet<Vec<String>> = files
        .map(|(path, hash)| vec![path.display().to_string(), hash.to_string()])
        .collect();
    let pairs = |title: &str, header: [&str; 2], rows| {
        table(&Table {
            title: title.into(),
            header: header.map(str::to_owned).into(),
            rows,
        })
    };
    pairs(
        "This run",
        ["Fact", "Value"],
        facts
            .map(|(name, value)| vec![name.to_owned(), value])
            .into(),
    ) + &if files.is_empty() {
        String::new()
    } else {
        pairs(
            "Input files",
            ["File", "BLAKE3 hash"],
            files.into_iter().collect(),
        )
    }
}

fn spec(experiment: &Experiment) -> String {
    match &experiment.spec {
        Some(spec) => format!("<pre>{}</pre>", escape(&spec.text)),
        None => "<p>A program built this experiment, so it has no spec.</p>".to_owned(),
    }
}

/// `pictures` holds the PNG of each of the experiment's figures.
pub(super) fn document<'a>(results: &Results, pictures: impl Iterator<Item = &'a [u8]>) -> String {
    let experiment = results.experiment();
    let figures = experiment
        .figures
        .iter()
        .zip(pictures)
        .map(|(figure, png)| {
            let name = escape(figure.title.as_ref().unwrap_or(&figure.name));
            format!(
                "<img alt=\"{name}\" src=\"data:image/png;base64,{}\">\n",
                BASE64_STANDARD.encode(png)
            )
        });
    let sections: [(&str, String); 6] = [
        (
            "Tables",
            tables::findings(results).iter().map(table).collect(),
        ),
        ("Figures", figures.collect()),
        ("Convergence", health(results)),
        ("Times", tables::times(results).iter().map(table).collect()),
        ("Spec", spec(experiment)),
        ("Provenance", provenance(results)),
    ];
    let links: String = sections
        .iter()
        .map(|(name, _)| format!("<a href=\"#{name}\">{name}</a>"))
        .collect();
    let body: String = sections
        .iter()
        .map(|(name, content)| format!("<h2 id=\"{name}\">{name}</h2>\n{content}\n"))
        .collect();
    let (title, preface) = (
        escape(&experiment.title),
        each("p", &tables::preface(results)),
    );
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n<nav>{links}</nav>\n{preface}\n{body}</body>\n</html>\n"
    )
}
