//! The figures and claims in the README, and in the advice on choosing a method.

use super::page::Page;
use super::stored::{Column, Scores, range};

/// Every kernel estimator on the leaderboard's targets.
const KERNELS: [&str; 3] = ["kde", "kde, likelihood", "ash"];

#[test]
fn the_readme_quotes_the_stored_results() {
    let mut page = Page::read("README.md");
    let table1 = Scores::read("table1", "ise");
    let auto = Scores::read("table1_auto", "ise");
    let data = "weighted_uniform";
    page.quotes("over # samples", &[auto.sizes(data)[0].replicates("Auto")]);
    page.quotes(
        "| `auto`, the default | **#** | **#** | **#** |",
        &auto.means(data, "Auto"),
    );
    page.quotes(
        "| Gaussian kernel | # | # | # |",
        &table1.means(data, "Kernel"),
    );
    page.quotes("(TV) | # | # | # |", &table1.means(data, "TV"));
    page.mentions("a 90% interval");
    page.mentions("| TV, as published | 0.140 | 0.103 | 0.057 |");

    page.mentions("paired 95% intervals");
    check_wins_on_targets(&mut page);
    let real = Scores::read("leaderboard", "log_likelihood");
    let problems = real.columns();
    let is_a_win = |problem: &Column| problem.against_baseline("auto")[1] > 0.0;
    page.claims(
        "It also wins on all six real problems",
        problems.len() == 6 && problems.iter().all(is_a_win),
    );
    let gain = |data| real.sizes(data)[0].gain("auto", "kde");
    let without_covariates = ["Leeds", "Lucas County", "Area and price", "Ridgecrest"];
    page.quotes(
        "by only # to # nats per event on the four",
        &range(without_covariates.map(gain)),
    );
    page.assert_all_checked(page.section("Results"));

    let smallest = table1.sizes(data)[0];
    page.claims(
        "TV loses to the kernel at n = 1000",
        smallest.n == "1000" && smallest.is_below("Kernel", "TV"),
    );
}

#[test]
fn the_advice_on_choosing_quotes_the_stored_results() {
    let mut page = Page::read("docs/methods.md");
    page.mentions("paired 95% intervals");
    check_wins_on_targets(&mut page);
    check_losses(&mut page);
    check_real_problems(&mut page);
    check_other_tools(&mut page);
    page.assert_all_checked(page.section("Choosing"));
}

fn check_wins_on_targets(page: &mut Page) {
    let ise = Scores::read("leaderboard", "relative_ise");
    let beats_kernels = |case: &Column| KERNELS.iter().all(|kernel| case.is_below("auto", kernel));
    let cases = ise.columns();
    page.claims(
        "beats the kernel on all nine targets, at every size",
        cases.len() == 9 * 3 && cases.iter().all(beats_kernels),
    );
    let ratios = cases.iter().map(|case| case.ratio("auto", "kde"));
    page.quotes("with # to # times its error", &range(ratios));
}

fn check_losses(page: &mut Page) {
    let ise = Scores::read("leaderboard", "relative_ise");
    let mut winners = Vec::new();
    let mut excesses = Vec::new();
    for case in ise.columns() {
        for rival in case.estimators() {
            if case.is_below(rival, "auto") {
                winners.push(rival);
                excesses.push(100.0 * (case.ratio("auto", rival) - 1.0));
            }
        }
    }
    page.claims(
        "On three of the 27 pairs of target and size, `learned` alone has less error",
        winners == ["learned"; 3],
    );
    page.quotes("is #% to #% higher", &range(excesses));
    page.quotes(
        "a mean of # samples",
        &[ise.columns()[0].replicates("auto")],
    );

    let real = Scores::read("leaderboard", "log_likelihood");
    let mut gains = Vec::new();
    for problem in real.columns() {
        let rivals = problem.estimators().into_iter();
        let of_rivals = rivals.map(|rival| problem.gain(rival, "auto"));
        gains.extend(of_rivals.filter(|&gain| gain > 0.0));
    }
    page.claims("It loses in three ways", gains.len() == 2);
    page.quotes(
        "is also # nats better on Leeds without housing, and # on Lucas County",
        &["Leeds", "Lucas County"].map(|data| real.sizes(data)[0].gain("learned", "auto")),
    );
}

fn check_real_problems(page: &mut Page) {
    let real = Scores::read("leaderboard", "log_likelihood");
    for problem in real.columns() {
        let row = format!("| {} | # | # to # |", problem.data);
        page.quotes(&row, &problem.against_baseline("auto"));
    }
}

fn check_other_tools(page: &mut Page) {
    let ise = Scores::read("compare", "ise");
    let data = "Weighted uniform";
    page.quotes(
        "over the same # samples",
        &[ise.sizes(data)[0].replicates("spatstat")],
    );
    for (label, estimator) in [
        ("`auto`", "isopleth auto"),
        ("`kde`", "isopleth kde"),
        ("spatstat's `density.ppp` with `bw.ppl`", "spatstat"),
        ("The same with `bw.diggle`", "spatstat, bw.diggle"),
        ("KDEpy, mirrored and cross-validated", "KDEpy"),
        ("scipy's `gaussian_kde`", "scipy"),
    ] {
        let row = format!("| {label} | # | # | # |");
        page.quotes(&row, &ise.means(data, estimator));
    }
}
