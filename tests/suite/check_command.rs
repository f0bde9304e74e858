use crate::common::*;

fn spec(mu: f64, rest: &str) -> String {
    let tv = estimator("=TV", "tv", &format!("mu = {mu}"));
    format!(
        "replicates = 3\n{DATA}{tv}{}{rest}",
        estimator("Kernel", "kde", "")
    )
}

fn stored() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", spec(0.002, "")).run("s.toml");
    sandbox
}

#[test]
fn one_percent_in_a_penalty_fails_and_says_what_moved() {
    let sandbox = stored();
    let before = sandbox.files("results/s");
    assert!(sandbox.run("check s.toml").stdout.contains("s: ok"));
    let said = sandbox
        .write("s.toml", spec(0.00202, ""))
        .expect(1, "check s.toml --replicates 1")
        .stdout;
    assert!(
        said.contains("=TV on square with n = 300: ise moved in 1 of 1") && said.contains('%'),
        "{said}"
    );
    assert!(!said.contains("Kernel"), "{said}");
    sandbox.run("check s.toml --tolerance 0.1");
    assert_eq!(sandbox.files("results/s"), before);
}

#[test]
fn the_committed_table_passes_on_every_instruction_set_and_fails_on_one_percent() {
    for set in ["scalar", "avx2", "widest"] {
        let mut command = Sandbox::new().command("check experiments/table1.toml --replicates 1");
        let output = command
            .current_dir(project(""))
            .env("ISOPLETH_SIMD", set)
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{set}: {}",
            String::from_utf8_lossy(&output.stdout)
        );
    }
    // At the selected mu the error is at its flattest, so this is the hardest change to see.
    let sandbox = Sandbox::new();
    let target = project("synthetic/weighted_uniform.toml");
    let spec = |settings: &str| {
        format!(
            "[[data]]\ntarget = {target:?}\nsizes = 4000\n{}",
            estimator("TV", "tv", settings)
        )
    };
    sandbox.write("s.toml", spec("")).run("s.toml");
    let mu: f64 = sandbox
        .csv("results/s/fits.csv")
        .iter()
        .find(|row| row["key"] == "mu")
        .unwrap()["value"]
        .parse()
        .unwrap();
    sandbox
        .write("s.toml", spec(&format!("mu = {mu}")))
        .run("check s.toml");
    sandbox
        .write("s.toml", spec(&format!("mu = {}", 1.01 * mu)))
        .expect(1, "check s.toml");
}

#[test]
fn rows_that_are_swapped_missing_or_extra_fail() {
    let sandbox = stored();
    let (runs, summary) = (
        sandbox.read("results/s/runs.csv"),
        sandbox.read("results/s/summary.csv"),
    );
    let swapped = runs
        .replace(",1,ise", ",x,ise")
        .replace(",2,ise", ",1,ise")
        .replace(",x,ise", ",2,ise");
    let said = sandbox
        .write("results/s/runs.csv", swapped)
        .expect(1, "check s.toml")
        .stdout;
    assert!(said.contains("ise moved in 2 of 3"), "{said}");

    sandbox.write("results/s/runs.csv", &runs).write(
        "results/s/summary.csv",
        summary.replacen(",ise,0.", ",ise,9.", 1),
    );
    assert!(
        sandbox
            .expect(1, "check s.toml")
            .stdout
            .contains("summary.csv")
    );
    sandbox.write("results/s/summary.csv", summary);
    assert!(
        sandbox
            .expect(1, "check s.toml --replicates 4")
            .stdout
            .contains("no stored value for replicate 4")
    );
    let said = sandbox
        .write("s.toml", spec(0.002, "").replace("Kernel", "Other"))
        .expect(1, "check s.toml")
        .stdout;
    assert!(
        said.contains("Kernel on square with n = 100: ise is stored, but"),
        "{said}"
    );

    sandbox
        .write(
            "results/s/runs.csv",
            runs + "square,100,Kernel,4,ise,soon\n",
        )
        .refuses("check s.toml", &["runs.csv", "line 26", "soon"]);
    sandbox.refuses(
        "check s.toml --out elsewhere",
        &["no results to check against"],
    );
}

#[test]
fn bounds_hold_the_mean_of_all_replicates_even_when_one_is_run() {
    let sandbox = stored();
    let mean: f64 = sandbox.csv("results/s/summary.csv")[0]["mean"]
        .parse()
        .unwrap();
    let expect = |low: f64, high: f64| {
        spec(
            0.002,
            &format!(
                "[[expect]]\nestimator = \"=TV\"\nn = 100\nmetric = \"ise\"\nmin = {}\nmax = {}",
                low * mean,
                high * mean
            ),
        )
    };
    sandbox
        .write("s.toml", expect(0.999, 1.001))
        .run("check s.toml --replicates 1");
    let said = sandbox
        .write("s.toml", expect(0.5, 0.999))
        .expect(1, "check s.toml --replicates 1")
        .stdout;
    assert!(said.contains("outside the expected bounds"), "{said}");
}
