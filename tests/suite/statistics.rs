use crate::common::*;

fn number(row: &std::collections::BTreeMap<String, String>, key: &str) -> f64 {
    row[key].parse().unwrap()
}

fn rivals() -> String {
    [("Fair", "0.08"), ("Flat", "10"), ("Twin", "0.08")]
        .map(|(name, width)| estimator(name, "kde", &format!("bandwidth = {width}")))
        .concat()
}

#[test]
fn differences_are_paired_and_a_tie_has_no_winner() {
    let sandbox = Sandbox::new();
    let spec = format!(
        "replicates = 5\nmetrics = [\"ise\"]\nbaseline = \"Fair\"\n{DATA}{}",
        rivals()
    );
    assert!(
        !sandbox
            .write("s.toml", &spec)
            .run("s.toml")
            .stdout
            .contains('†')
    );
    let runs = sandbox.csv("results/s/runs.csv");
    let scores = |name: &'static str| {
        runs.iter()
            .filter(move |row| row["estimator"] == name && row["n"] == "100")
            .map(|row| number(row, "value"))
    };
    let gaps: ndarray::Array1<f64> = scores("Flat")
        .zip(scores("Fair"))
        .map(|(a, b)| a - b)
        .collect();
    // Student's 97.5% point with four degrees of freedom.
    let (mean, reach) = (
        gaps.mean().unwrap(),
        2.776445105 * gaps.std(1.0) / 5f64.sqrt(),
    );
    let rows = sandbox.csv("results/s/differences.csv");
    for (key, wanted) in [
        ("difference", mean),
        ("low", mean - reach),
        ("high", mean + reach),
    ] {
        assert!((number(&rows[0], key) - wanted).abs() < 1e-7, "{key}");
    }
    assert_eq!(
        [
            &rows[0]["verdict"],
            &rows[1]["verdict"],
            &rows[1]["difference"]
        ],
        ["worse", "", "0"]
    );

    let said = sandbox
        .write("s.toml", spec + "scored = false\n")
        .run("s.toml")
        .stdout;
    assert!(
        said.lines()
            .filter(|line| line.starts_with("  "))
            .all(|line| line.contains('†') == (line.contains("Fair") && line.contains('±'))),
        "{said}"
    );
}

#[test]
fn replicates_that_share_their_points_claim_less() {
    let sandbox = Sandbox::new();
    let points: String = sampled("square", 200, 8, 1)
        .points()
        .iter()
        .enumerate()
        .map(|(row, ([x, y], _))| format!("{x},{y},{}\n", row % 2))
        .collect();
    let spec = |split: &str| {
        format!(
            "replicates = 5\nbaseline = \"Fair\"\n[[data]]\npoints = \"p.csv\"\ngrid = [16, 16]\nsplit = {split}\n{}",
            rivals().replace("Twin\"", "Twin\"\nscored = false")
        )
    };
    sandbox.write("p.csv", format!("x,y,half\n{points}"));
    let said = sandbox
        .write("s.toml", spec("{ column = \"half\", test = 1 }"))
        .run("s.toml")
        .stdout;
    assert!(!said.contains('†') && sandbox.csv("results/s/differences.csv")[0]["low"].is_empty());

    // A flat map always scores 0, so the differences have the other's standard error.
    sandbox
        .write("s.toml", spec("{ test_share = 0.2 }"))
        .run("s.toml");
    let (row, se) = (
        &sandbox.csv("results/s/differences.csv")[0],
        number(&sandbox.csv("results/s/summary.csv")[0], "se"),
    );
    let reach = number(row, "high") - number(row, "difference");
    assert!((reach / (2.776445105 * se) - (1.0 + 5.0 * 40.0 / 160.0f64).sqrt()).abs() < 1e-4);
}

#[test]
fn hot_spot_scores_match_a_count_by_hand() {
    // Ten cells in a row. The hot spots are cell 0, and half each of cells 1 and 2, which tie.
    let rows = |part: &str, counts: [usize; 4]| {
        (0..4)
            .map(|cell| format!("{cell}.5,0.5,{part}\n").repeat(counts[cell]))
            .collect::<String>()
    };
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.csv",
        format!(
            "x,y,part\n{}{}",
            rows("old", [5, 2, 2, 0]),
            rows("new", [2, 1, 3, 4])
        ),
    );
    let data = "[[data]]\npoints = \"p.csv\"\nextent = [0, 0, 10, 1]\ngrid = [10, 1]\nsplit = { column = \"part\", test = \"new\" }\n";
    let spec = format!(
        "metrics = [\"pai\", \"pei\"]\nscoring.area_share = 0.2\n{data}{}",
        estimator("H", "histogram", "bin_width = 1")
    );
    sandbox.write("s.toml", spec).run("s.toml");
    let summary = sandbox.csv("results/s/summary.csv");
    assert!(
        (number(&summary[0], "mean") - 0.4 / 0.2).abs() < 1e-12
            && (number(&summary[1], "mean") - 4.0 / 7.0).abs() < 1e-12
    );
}

#[test]
fn names_stay_text_in_the_report_and_in_latex() {
    let sandbox = Sandbox::new();
    let names = ["../x", "=1+1", "<b>", "a|b", "50%_x", "[1]\\input{x}"];
    let entries = names.map(|name| estimator(name, "kde", "")).concat();
    sandbox
        .write(
            "s.toml",
            format!(
                "title = \"</title><script>\"\nbaseline = \"=1+1\"\nreplicates = 2\n{DATA}{entries}"
            ),
        )
        .run("s.toml");
    let (html, latex) = (
        sandbox.read("results/s/report.html"),
        sandbox.read("results/s/table.tex"),
    );
    assert!(
        !html.contains("<b>") && !html.contains("<script") && html.contains("<td>&lt;b&gt;</td>")
    );
    assert!(
        html.matches("src=\"").count() == html.matches("src=\"data:image/png").count()
            && html.contains("<img")
    );
    for section in [
        "selected settings",
        "seconds for selection",
        "[[estimator]]",
        "target.toml</td>",
        env!("CARGO_PKG_VERSION"),
    ] {
        assert!(html.contains(section), "{section}");
    }
    for text in [
        r"50\%\_x &",
        r"\textless{}b\textgreater{} &",
        r"a\textbar{}b &",
        r"{[}1]\textbackslash{}input\{x\} &",
    ] {
        assert!(latex.contains(text), "{text}");
    }
    assert!(latex.is_ascii() && sandbox.csv("results/s/differences.csv")[0]["baseline"] == "'=1+1");
    sandbox.run("check s.toml");
}
