use crate::common::*;

const FLAT: &str = "[[estimator]]\nname = 'Flat'\nmethod = 'histogram'\nbin_width = 100\n";

fn mean(sandbox: &Sandbox, metric: &str) -> f64 {
    sandbox
        .csv("results/spec/summary.csv")
        .iter()
        .find(|row| row["metric"] == metric)
        .unwrap()["mean"]
        .parse()
        .unwrap()
}

#[test]
fn the_scores_of_a_flat_estimate_match_their_closed_forms() {
    let sandbox = Sandbox::new();
    // The density is 3/4 on the left and 1/4 on the right; the estimate is 1/2.
    sandbox.write(
        "target.toml",
        "extent = [0, 0, 2, 1]\nlayer = [{}, { rectangle = [0, 0, 1, 1], level = 3 }]",
    );
    sandbox
        .write(
            "spec.toml",
            format!("metrics = ['ise', 'iae', 'log_likelihood']\n{DATA}{FLAT}"),
        )
        .run("spec.toml");
    assert!((mean(&sandbox, "ise") - 0.125).abs() < 1e-12);
    assert!((mean(&sandbox, "iae") - 0.5).abs() < 1e-12);
    assert!(mean(&sandbox, "log_likelihood").abs() < 1e-12);
}

#[test]
fn held_out_points_are_scored_with_a_floor_and_counted() {
    let sandbox = Sandbox::new();
    sandbox
        .write("p.csv", "x,y,w,year\n0.5,0.5,1,2016\n0.6,0.5,1,2016\n0.4,0.4,3,2017\n1.5,0.5,1,2017\n1.5,0.5,9,2018\n");
    let data = "[[data]]\npoints = 'p.csv'\nweight = 'w'\nsplit = { column = 'year', train = 2016, test = 2017 }\nextent = [0, 0, 2, 1]\ncell = 1\n";
    let output = sandbox
        .write("spec.toml", format!("{data}{}", FLAT.replace("100", "1")))
        .run("spec.toml");
    assert!(
        (mean(&sandbox, "log_likelihood") - (3.0 * 1.999f64.ln() + 0.001f64.ln()) / 4.0).abs()
            < 1e-12
    );
    assert!(
        output.stdout.contains("floor of 0.001") && output.stdout.contains("25%"),
        "{}",
        output.stdout
    );
}

#[test]
fn the_summary_is_the_mean_and_standard_error_of_the_runs() {
    let sandbox = Sandbox::new();
    let expect = "[[expect]]\nn = 100\npublished = 0.123\nmax = 1e-9\n";
    let output = sandbox
        .write(
            "spec.toml",
            format!(
                "replicates = 5\nmetrics = ['ise']\n{DATA}[[estimator]]\nmethod = 'kde'\n{expect}"
            ),
        )
        .run("spec.toml");
    let runs: ndarray::Array1<f64> = sandbox
        .csv("results/spec/runs.csv")
        .iter()
        .filter(|row| row["n"] == "100")
        .map(|row| row["value"].parse().unwrap())
        .collect();
    let summary = &sandbox.csv("results/spec/summary.csv")[0];
    assert!(
        sandbox
            .read("results/spec/summary.csv")
            .starts_with("data,n,estimator,metric,mean,se,replicates\nsquare,100,kde,ise,")
    );
    assert!((summary["mean"].parse::<f64>().unwrap() - runs.mean().unwrap()).abs() < 1e-12);
    assert!((summary["se"].parse::<f64>().unwrap() - runs.std(1.0) / 5f64.sqrt()).abs() < 1e-12);
    assert!(
        sandbox
            .read("results/spec/table.md")
            .contains("| kde, published | 0.123")
    );
    assert!(output.stdout.contains("seconds") && output.stderr.contains("outside the bounds"));
}

#[test]
fn a_thinner_run_leaves_a_fuller_one_alone() {
    let sandbox = Sandbox::new();
    sandbox
        .write("spec.toml", format!("replicates = 3\n{DATA}{FLAT}"))
        .run("spec.toml");
    let before = sandbox.files("results/spec");
    assert!(
        sandbox
            .run("run spec.toml --replicates 1")
            .stderr
            .contains("has 3 replicates")
    );
    assert!(before == sandbox.files("results/spec"));
    assert_eq!(
        sandbox.csv("results/spec.partial/summary.csv")[0]["replicates"],
        "1"
    );
}

#[test]
fn a_failed_fit_is_recorded_and_the_others_finish() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "spec.toml",
        format!(
            "{}[[estimator]]\nmethod = 'kde'\n",
            DATA.replace("100, 300", "1, 300")
        ),
    );
    assert!(
        sandbox
            .expect(1, "spec.toml")
            .stderr
            .contains("one location")
    );
    let counts: Vec<String> = sandbox
        .csv("results/spec/summary.csv")
        .iter()
        .map(|row| row["replicates"].clone())
        .collect();
    assert_eq!(counts, ["0", "0", "1", "1"]);
}

#[test]
fn names_stay_text_in_every_output() {
    let sandbox = Sandbox::new();
    let estimators: String = ["../x", "=1+1", "<b>", "a|b", "50%_x"]
        .map(|name| FLAT.replace("Flat", name))
        .concat();
    sandbox
        .write(
            "spec.toml",
            format!("{}{estimators}", DATA.replace("square", "../../up")),
        )
        .run("spec.toml");
    let names: Vec<String> = sandbox
        .csv("results/spec/summary.csv")
        .iter()
        .map(|row| row["estimator"].clone())
        .collect();
    assert!(
        ["../x", "'=1+1", "<b>", "a|b", "50%_x"]
            .iter()
            .all(|name| names.contains(&name.to_string()))
    );
    let (table, picture) = (
        sandbox.read("results/spec/table.md"),
        sandbox.read("paper_figures/spec/comparison.svg"),
    );
    assert!(table.contains(r"\<b\>") && table.contains(r"a\|b") && table.contains(r"50%\_x"));
    assert!(picture.contains("&lt;b&gt;") && !picture.contains("<b>"));
    assert_eq!(sandbox.files("").len(), 2);
}

#[test]
fn sweeps_make_one_entry_for_each_value() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "target.toml",
        format!(
            "parameters = {{ ground = 1 }}\n{}",
            TARGET.replace("0.2", "'$ground'")
        ),
    );
    let figure =
        "[[figure]]\nname = 'sweep'\npanel = [{ show = 'metric', against = 'ground', n = 100 }]\n";
    let kernel = "[[estimator]]\nmethod = 'kde'\nsweep = { bandwidth = [0.1, 50.0] }\n";
    sandbox
        .write(
            "spec.toml",
            format!("metrics = ['ise']\n{DATA}sweep = {{ ground = [1, 0.1] }}\n{kernel}{figure}"),
        )
        .run("spec.toml");
    let rows = sandbox.csv("results/spec/summary.csv");
    let flat = rows
        .iter()
        .find(|row| {
            row["data"] == "square (ground = 1)" && row["estimator"] == "kde (bandwidth = 50.0)"
        })
        .unwrap();
    assert_eq!(rows.len(), 8);
    assert!(flat["mean"].parse::<f64>().unwrap() < 1e-12);
    assert_eq!(
        sandbox
            .files("paper_figures/spec")
            .into_keys()
            .collect::<Vec<_>>(),
        ["sweep.png", "sweep.svg"]
    );
}

#[test]
fn results_from_a_newer_format_are_not_overwritten() {
    let sandbox = Sandbox::new();
    sandbox
        .write("spec.toml", format!("{DATA}{FLAT}"))
        .run("spec.toml");
    sandbox
        .write("results/spec/manifest.json", r#"{"format_version": 99}"#)
        .refuses("spec.toml", &["format 99", "upgrade"]);
}
