//! The text that goes above and below the tables.

use super::scores::sentence_on_winner;
use crate::experiment::Experiment;
use crate::metric::{LogLikelihood, Metric};
use crate::numeric::sort::sort_by_number;
use crate::run::Results;

/// The paragraphs above the tables: the experiment's description, and then the legend.
pub(in crate::report) fn preface(results: &Results) -> Vec<String> {
    let mut paragraphs = Vec::new();
    if let Some(description) = &results.experiment().description {
        for paragraph in description.split("\n\n") {
            paragraphs.push(paragraph.trim().to_owned());
        }
    }
    paragraphs.push(legend(results));
    paragraphs
}

/// How to read the tables.
pub(in crate::report) fn legend(results: &Results) -> String {
    let experiment = results.experiment();
    let mut sentences = sentences_on_replicates(experiment);
    sentences.extend(sentence_on_bootstrap(results));
    sentences.extend(sentences_on_metrics(experiment));
    if has_winner(results) {
        sentences.push(sentence_on_winner(experiment));
    }
    sentences.join(" ")
}

fn sentences_on_replicates(experiment: &Experiment) -> Vec<String> {
    let mut sentences = vec![match experiment.replicates {
        1 => "One replicate.".to_owned(),
        count => format!("Mean ± standard error over {count} replicates."),
    }];
    for (data, set) in experiment.data.iter().enumerate() {
        if set.most_replicates < experiment.replicates {
            sentences.push(format!(
                "{} has {}.",
                experiment.data_heading(data),
                set.most_replicates
            ));
        }
    }
    sentences
}

/// Names the data sets whose intervals do not come from their replicates.
fn sentence_on_bootstrap(results: &Results) -> Option<String> {
    let mut names = Vec::new();
    for case in results.experiment().cases() {
        let mut outcomes = results.replicates(case).map(|(_, outcome)| outcome);
        if outcomes.any(|outcome| !outcome.scores.resampled.by_metric.is_empty()) {
            names.push(results.experiment().data_heading(case.data));
        }
    }
    names.dedup();
    if names.is_empty() {
        return None;
    }
    Some(format!(
        "Where all of a fixed training set is fitted ({}), intervals are from a paired bootstrap \
         over the test locations.",
        names.join("; ")
    ))
}

/// What each metric says of itself. Several may say the same, which is then said once.
fn sentences_on_metrics(experiment: &Experiment) -> Vec<String> {
    // The log-likelihood comes first, wherever the experiment lists it, as in stored tables.
    let mut metrics: Vec<_> = experiment.metrics.iter().collect();
    sort_by_number(&mut metrics, |metric| {
        f64::from(metric.name != LogLikelihood::NAME)
    });

    let mut sentences = Vec::new();
    for metric in metrics {
        if let Some(sentence) = metric.legend(&experiment.scoring)
            && !sentences.contains(&sentence)
        {
            sentences.push(sentence);
        }
    }
    sentences
}

fn has_winner(results: &Results) -> bool {
    let experiment = results.experiment();
    experiment.cases().any(|case| {
        let mut metrics = experiment.metrics_for(case.data);
        metrics.any(|metric| results.wins(case, metric))
    })
}

/// What was dropped from the data, what failed, and what did not converge.
pub(in crate::report) fn remarks(results: &Results) -> Vec<String> {
    let warnings = results.experiment().warnings();
    let mut remarks: Vec<String> = warnings.iter().map(ToString::to_string).collect();
    remarks.extend(results.remarks());
    remarks
}
