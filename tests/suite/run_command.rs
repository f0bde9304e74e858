//! What `run` writes, and what it leaves alone.

use crate::common::*;

/// A histogram with one bin.
fn flat(name: &str) -> String {
    estimator(name, "histogram", "bin_width = 100")
}

/// One column of `summary.csv`.
fn summary_column(sandbox: &Sandbox, column: &str) -> Vec<String> {
    let rows = sandbox.csv("results/spec/summary.csv");
    rows.iter().map(|row| row[column].clone()).collect()
}

#[test]
fn a_published_value_is_tabulated_and_a_broken_bound_is_a_warning() {
    let kernel = "[[estimator]]\nmethod = 'kde'\n";
    let expectation = "[[expect]]\nn = 100\npublished = 0.123\nmax = 1e-9\n";
    let sandbox = Sandbox::new();
    sandbox.write(
        "spec.toml",
        format!("metrics = ['ise']\n{DATA}{kernel}{expectation}"),
    );
    let output = sandbox.run("spec.toml");

    let table = sandbox.read("results/spec/table.md");
    assert_mentions(&table, "| kde, published | 0.123");
    assert_mentions(&output.stdout, "seconds");
    assert_mentions(&output.stderr, "outside the bounds");
}

#[test]
fn a_run_with_fewer_replicates_leaves_a_fuller_one_alone() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "spec.toml",
        format!("replicates = 3\n{DATA}{}", flat("Flat")),
    );
    sandbox.run("spec.toml");
    let before = sandbox.files("results/spec");

    let output = sandbox.run("run spec.toml --replicates 1");
    assert_mentions(&output.stderr, "has 3 replicates");
    assert!(sandbox.files("results/spec") == before);
    let partial = sandbox.csv("results/spec.partial/summary.csv");
    assert_eq!(partial[0]["replicates"], "1");
}

#[test]
fn a_failed_fit_is_recorded_and_the_others_finish() {
    // No bandwidth can be selected from one point.
    let data = DATA.replace("100, 300", "1, 300");
    let sandbox = Sandbox::new();
    sandbox.write("spec.toml", data + &estimator("Kernel", "kde", ""));
    assert_mentions(&sandbox.expect(1, "spec.toml").stderr, "one location");
    assert_eq!(summary_column(&sandbox, "replicates"), ["0", "0", "1", "1"]);
}

/// Runs a spec whose names mean something to a file system, a spreadsheet, HTML, Markdown or LaTeX.
fn run_with_awkward_names() -> Sandbox {
    let mut spec = String::from("title = '</title><script>'\nbaseline = '=1+1'\nreplicates = 2\n");
    spec += &DATA.replace("square", "../../up");
    for name in ["../x", "=1+1", "<b>", "a|b", "50%_x", r"[1]\input{x}"] {
        spec += &estimator(name, "kde", "");
    }
    let sandbox = Sandbox::new();
    sandbox.write("spec.toml", spec);
    sandbox.run("spec.toml");
    sandbox
}

#[test]
fn names_stay_text_in_csv_files_and_lead_to_no_file() {
    let sandbox = run_with_awkward_names();
    let names = summary_column(&sandbox, "estimator");
    for name in ["../x", "'=1+1", "<b>", "a|b", "50%_x"] {
        assert!(names.contains(&name.to_owned()), "{name}");
    }
    let differences = sandbox.csv("results/spec/differences.csv");
    assert_eq!(differences[0]["baseline"], "'=1+1");
    sandbox.run("check spec.toml");

    let files: Vec<String> = sandbox.files("").into_keys().collect();
    assert_eq!(files, ["spec.toml", "target.toml"]);
}

#[test]
fn names_stay_text_in_tables_figures_and_the_report() {
    let sandbox = run_with_awkward_names();

    let markdown = sandbox.read("results/spec/table.md");
    for escaped in [r"\<b\>", r"a\|b", r"50%\_x"] {
        assert_mentions(&markdown, escaped);
    }

    let latex = sandbox.read("results/spec/table.tex");
    assert!(latex.is_ascii());
    for escaped in [
        r"50\%\_x &",
        r"\textless{}b\textgreater{} &",
        r"a\textbar{}b &",
        r"{[}1]\textbackslash{}input\{x\} &",
    ] {
        assert_mentions(&latex, escaped);
    }

    let svg = sandbox.read("paper_figures/spec/comparison.svg");
    assert_mentions(&svg, "&lt;b&gt;");
    assert_omits(&svg, "<b>");

    let html = sandbox.read("results/spec/report.html");
    assert_mentions(&html, "<td>&lt;b&gt;</td>");
    assert_omits(&html, "<b>");
    assert_omits(&html, "<script");
}

#[test]
fn the_report_holds_its_pictures_and_says_how_it_was_made() {
    let sandbox = Sandbox::new();
    let kernel = estimator("Kernel", "kde", "");
    sandbox.write("spec.toml", format!("replicates = 2\n{DATA}{kernel}"));
    sandbox.run("spec.toml");
    let html = sandbox.read("results/spec/report.html");

    assert_mentions(&html, "<img");
    let sources = html.matches("src=\"").count();
    let embedded = html.matches("src=\"data:image/png").count();
    assert_eq!(sources, embedded);

    for section in [
        "selected settings",
        "seconds for selection",
        "[[estimator]]",
        "target.toml</td>",
        env!("CARGO_PKG_VERSION"),
    ] {
        assert_mentions(&html, section);
    }
}

#[test]
fn sweeps_make_one_entry_for_each_value() {
    let target = TARGET.replace("0.2", "'$ground'");
    let sweeps = "
sweep = { ground = [1, 0.1] }

[[estimator]]
method = 'kde'
sweep = { bandwidth = [0.1, 50.0] }

[[figure]]
name = 'sweep'
panel = [{ show = 'metric', against = 'ground', n = 100 }]
";
    let sandbox = Sandbox::new();
    sandbox.write("target.toml", format!("parameters.ground = 1\n{target}"));
    sandbox.write("spec.toml", format!("metrics = ['ise']\n{DATA}{sweeps}"));
    sandbox.run("spec.toml");

    let mut rows = sandbox.csv("results/spec/summary.csv");
    assert_eq!(rows.len(), 8);
    // With this ground the target is flat, and so is the estimate with this bandwidth.
    rows.retain(|row| row["data"] == "square (ground = 1)");
    rows.retain(|row| row["estimator"] == "kde (bandwidth = 50.0)");
    assert_near(number_in(&rows[0], "mean"), 0.0, 1e-12);

    let figures: Vec<String> = sandbox.files("paper_figures/spec").into_keys().collect();
    assert_eq!(figures, ["sweep.pdf", "sweep.png", "sweep.svg"]);
}

#[test]
fn results_from_a_newer_format_are_not_overwritten() {
    let sandbox = Sandbox::new();
    sandbox.write("spec.toml", format!("{DATA}{}", flat("Flat")));
    sandbox.run("spec.toml");
    sandbox.write("results/spec/manifest.json", r#"{"format_version": 99}"#);
    sandbox.refuses("spec.toml", &["format 99", "upgrade"]);
}
