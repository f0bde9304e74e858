//! The figures and claims on the page about the network.

use super::page::Page;
use super::stored::{Column, Scores, range};

const UNREFINED: &str = "Unrefined";
const BOOTSTRAP: &str = "kde, likelihood";

#[test]
fn the_page_on_the_network_quotes_the_stored_results() {
    let mut page = Page::read("docs/learned.md");
    check_targets(&mut page);
    check_intervals(&mut page);
    let real = Scores::read("refinement", "log_likelihood");
    for problem in real.columns() {
        let [gain, low, high] = problem.against_baseline("auto");
        let sign = if low < 0.0 { "−" } else { "" };
        let row = format!("| {} | # | {sign}# to # |", problem.data);
        page.quotes(&row, &[gain, low.abs(), high]);
    }
    page.mentions("| 95% interval |");
    page.assert_all_checked(page.section("Accuracy"));

    let rings = Scores::read("refinement", "coverage").means("Thin rings", "auto");
    page.quotes(
        "cover # of the cells at n = 1000, and # at",
        &[rings[0], rings[2]],
    );
    let ise = Scores::read("refinement", "relative_ise");
    let excess = ise.sizes("Checkerboard")[0].ratio("learned", UNREFINED);
    page.quotes("`learned` has # times", &[excess]);
    let ramp = Scores::read("leaderboard", "hot_coverage").means("Ramp and cliff", "auto");
    page.quotes("covers only # of", &ramp[..1]);
    page.assert_all_checked(page.section("Where it fails"));
}

fn check_targets(page: &mut Page) {
    let metrics = ["relative_ise", "coverage", "hot_coverage"];
    let scores = metrics.map(|metric| Scores::read("refinement", metric));
    let [errors, coverages, hot_coverages] = scores.each_ref().map(|scores| {
        let mut columns = scores.columns();
        columns.retain(|column| column.n == "4000");
        columns
    });
    for (index, error) in errors.iter().enumerate() {
        let figures = [
            error.ratio("auto", UNREFINED),
            error.ratio("learned", UNREFINED),
            coverages[index].mean("auto"),
            hot_coverages[index].mean("auto"),
        ];
        page.quotes(&format!("| {} | # | # | # | # |", error.data), &figures);
    }
    let methods = ["auto", "learned"];
    let both_win = |case: &Column| methods.iter().all(|each| case.is_below(each, UNREFINED));
    page.claims(
        "By paired 95% intervals, both are better on every row",
        errors.iter().all(both_win),
    );
    let geometric_means = methods.map(|method| {
        let ratios = errors[..9].iter().map(|case| case.ratio(method, UNREFINED));
        ratios.product::<f64>().powf(1.0 / 9.0)
    });
    page.quotes("means are # for `auto` and # for", &geometric_means);
}

fn check_intervals(page: &mut Page) {
    let [coverages, hot_coverages] = ["coverage", "hot_coverage"].map(|metric| -> Vec<f64> {
        let scores = Scores::read("leaderboard", metric);
        scores
            .columns()
            .iter()
            .map(|case| case.mean("auto"))
            .collect()
    });
    page.quotes("intervals cover # to # of the cells", &range(coverages));
    let mean = hot_coverages.iter().sum::<f64>() / hot_coverages.len() as f64;
    page.quotes("and # of the densest twentieth on average", &[mean]);

    let scores = Scores::read("leaderboard", "interval_score");
    let cases = scores.columns();
    let ratios = cases.iter().map(|case| case.ratio("auto", BOOTSTRAP));
    page.quotes("is # to # of a bootstrapped", &range(ratios));
    let always_wins = cases.iter().all(|case| case.is_below("auto", BOOTSTRAP));
    page.claims("better in every case", always_wins);
}
