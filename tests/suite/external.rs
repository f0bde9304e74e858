//! The method `external`, which starts a user's program.
//!
//! The programs here are shell scripts, so that the tests need neither Python nor R.

use std::fs;
use std::process::{Command, Stdio};

use ndarray::{Array2, ShapeBuilder};
use ndarray_npy::{read_npy, write_npy};
use serde_json::json;

use crate::common::*;

const RUN: &str = "in/s.toml --allow-external";

/// The line of a script that gives `answer.npy` as its density.
const GIVE_ANSWER: &str = "cp answer.npy \"$1/density.npy\"";

/// A script that starts a long process of its own, and writes its id to `pid` in one step.
const START_SLEEPER: &str = "sleep 600 & echo $! > soon; mv soon pid; wait";

/// The rows and columns of the grid.
const SHAPE: (usize, usize) = (3, 4);

/// A spec in the folder `in` that compares a kernel with a script. Beside it is a flat answer.
fn with_script(script: &str, settings: &str) -> Sandbox {
    let data = "[[data]]\ntarget = '../target.toml'\nsizes = 50\ngrid = [4, 3]\n";
    let kernel = estimator("Kernel", "kde", "");
    let settings = format!("command = ['sh', 'm.sh']\n{settings}");
    let mine = estimator("Mine", "external", &settings);

    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("in")).unwrap();
    sandbox.write("in/s.toml", format!("{data}{kernel}{mine}"));
    sandbox.write("in/m.sh", script);
    set_answer(&sandbox, &Array2::ones(SHAPE));
    sandbox
}

fn set_answer(sandbox: &Sandbox, answer: &Array2<f64>) {
    write_npy(sandbox.path("in/answer.npy"), answer).unwrap();
}

/// Whether the process of `START_SLEEPER` lives. A zombie has ended.
fn is_sleeper_running(sandbox: &Sandbox) -> bool {
    let pid = sandbox.read("in/pid");
    let mut ps = Command::new("ps");
    ps.args(["-o", "stat=", "-p", pid.trim()]);
    let state = Output::of(&mut ps).stdout;
    state.trim().starts_with(|letter| letter != 'Z')
}

#[test]
fn nothing_starts_without_consent() {
    let sandbox = with_script("touch started", "");
    sandbox.write("p.csv", "x,y\n1,2\n3,5\n");
    for command in [
        "run in/s.toml",
        "check in/s.toml",
        r#"fit p.csv --out map --method external --set command=["touch","in/started"]"#,
    ] {
        sandbox.refuses(command, &["--allow-external"]);
    }
    assert!(!sandbox.path("in/started").exists());
}

#[test]
fn the_program_gets_the_job() {
    let script = format!("cp \"$1\"/* ..; {GIVE_ANSWER}");
    let sandbox = with_script(&script, "settings = { depth = 3, word = '$(x)' }");
    sandbox.run(RUN);

    let job = sandbox.json("job.json");
    assert_eq!(job["rows"], 3);
    assert_eq!(job["cols"], 4);
    assert_eq!(job["extent"], json!([0.0, 0.0, 1.0, 1.0]));
    assert_eq!(job["settings"], json!({ "depth": 3, "word": "$(x)" }));
    // R takes only a seed that fits a signed 32-bit integer.
    assert!(job["seed"].as_u64().unwrap() < 1 << 31);

    assert_eq!(sandbox.npy("points.npy").dim(), (50, 2));
    let window: Array2<bool> = read_npy(sandbox.path("window.npy")).unwrap();
    assert_eq!(window, Array2::from_elem(SHAPE, true));
}

#[test]
fn what_the_program_reports_and_warns_of_is_kept() {
    let report = r#"{"settings": {"width": 0.5}, "converged": false}"#;
    let script = format!("{GIVE_ANSWER}; echo '{report}' > \"$1/fit.json\"; echo '<careful>' >&2");
    let sandbox = with_script(&script, "");
    assert_mentions(&sandbox.run(RUN).stdout, "Mine: width");
    let html = sandbox.read("results/s/report.html");
    assert_mentions(&html, "&lt;careful&gt;");
    assert_mentions(&html, "1 did not converge");
}

#[test]
fn single_precision_and_fortran_order_are_read_as_they_are_meant() {
    let sandbox = with_script(GIVE_ANSWER, "");
    let answer = Array2::from_shape_fn(SHAPE.f(), |(row, col)| (4 * row + col) as f32);
    write_npy(sandbox.path("answer.npy"), &answer).unwrap();
    sandbox.write("p.csv", "x,y\n1,2\n");
    sandbox.run(
        "fit p.csv --out map --extent 0,0,4,3 --grid 4x3 --allow-external \
         --method external --set command=[\"sh\",\"in/m.sh\"]",
    );
    let density = sandbox.npy("map/density.npy");
    assert!(distance(&density, &answer.mapv(f64::from)) < 1e-12);
}

fn flat_except_for(value: f64) -> Array2<f64> {
    let mut answer = Array2::ones(SHAPE);
    answer[(2, 1)] = value;
    answer
}

#[test]
fn a_bad_answer_is_named() {
    let sandbox = with_script(GIVE_ANSWER, "");
    for (answer, words) in [
        (Array2::ones((4, 3)), "(4, 3); the grid needs (3, 4)"),
        (flat_except_for(f64::NAN), "NaN in row 2, column 1"),
        (flat_except_for(-0.5), "-0.5 in row 2, column 1"),
        (Array2::zeros(SHAPE), "mass in the window is 0"),
    ] {
        set_answer(&sandbox, &answer);
        assert_mentions(&sandbox.expect(1, RUN).stderr, words);
    }

    sandbox.write("in/m.sh", "true");
    assert_mentions(&sandbox.expect(1, RUN).stderr, "wrote no density.npy");
}

#[test]
fn a_failure_is_recorded_and_retried() {
    let script = format!("test -e ready || {{ echo 'not yet' >&2; exit 3; }}; {GIVE_ANSWER}");
    let sandbox = with_script(&script, "");
    assert_mentions(&sandbox.expect(1, RUN).stderr, "not yet");
    assert_mentions(&sandbox.read("results/s/fits.csv"), "not yet");
    assert_mentions(&sandbox.read("results/s/runs.csv"), "Kernel");

    sandbox.write("in/ready", "");
    let fits = sandbox.run(RUN).fits();
    assert_eq!(fits.fresh, 1);
    assert_eq!(fits.cached, 1);
}

#[test]
fn an_edit_of_the_script_or_of_its_inputs_refits() {
    let sandbox = with_script(GIVE_ANSWER, "inputs = ['answer.npy']");
    assert_eq!(sandbox.run(RUN).fits().fresh, 2);
    assert_eq!(sandbox.run(RUN).fits().fresh, 0);

    sandbox.write("in/m.sh", format!("{GIVE_ANSWER} # edited"));
    assert_eq!(sandbox.run(RUN).fits().fresh, 1);

    set_answer(&sandbox, &flat_except_for(2.0));
    assert_eq!(sandbox.run(RUN).fits().fresh, 1);
}

#[test]
fn an_edit_of_what_the_script_imports_refits_and_of_a_stranger_does_not() {
    let sandbox = with_script(". ./helper.sh", "");
    fs::create_dir(sandbox.path("in/package")).unwrap();
    sandbox.write("in/helper.sh", ". ./package/inner.sh");
    sandbox.write("in/package/inner.sh", GIVE_ANSWER);
    sandbox.write("in/help.sh", "");
    sandbox.run(RUN);

    for (file, fresh_fits) in [("helper.sh", 1), ("package/inner.sh", 1), ("help.sh", 0)] {
        let path = format!("in/{file}");
        sandbox.write(&path, sandbox.read(&path) + " # edited");
        assert_eq!(sandbox.run(RUN).fits().fresh, fresh_fits, "{file}");
    }
}

#[test]
fn the_advice_of_a_check_ends_a_change_that_the_cache_cannot_see() {
    let check = "check in/s.toml --allow-external";
    let sandbox = with_script(GIVE_ANSWER, "");
    sandbox.run(RUN);
    set_answer(&sandbox, &flat_except_for(2.0));
    let output = sandbox.expect(1, check);
    assert_mentions(&output.stdout, "`inputs`");
    assert_mentions(
        &output.stderr,
        "`isopleth cache --clear` and then `isopleth run`",
    );

    sandbox.run("cache --clear");
    sandbox.run(RUN);
    sandbox.run(check);
}

#[test]
fn the_time_limit_stops_all_that_the_program_started() {
    let sandbox = with_script(START_SLEEPER, "timeout = 2");
    assert_mentions(&sandbox.expect(1, RUN).stderr, "time limit of 2 s");
    wait_until(|| !is_sleeper_running(&sandbox));
}

#[test]
fn an_interrupt_stops_all_that_the_program_started() {
    let sandbox = with_script(START_SLEEPER, "");
    let mut child = sandbox.command(RUN).stdout(Stdio::null()).spawn().unwrap();
    wait_until(|| sandbox.path("in/pid").exists());
    assert!(is_sleeper_running(&sandbox));

    let mut interrupt = Command::new("sh");
    interrupt.args(["-c", "kill -INT $0", &child.id().to_string()]);
    interrupt.status().unwrap();
    assert!(!child.wait().unwrap().success());
    assert!(!sandbox.path("results/s").exists());
    wait_until(|| !is_sleeper_running(&sandbox));
}

#[test]
fn one_of_its_settings_can_be_swept() {
    let script = format!("cp \"$1/job.json\" seen.$$; {GIVE_ANSWER}");
    let settings = "settings = { depth = 3 }\nsweep = { settings.width = [1, 2] }";
    let sandbox = with_script(&script, settings);
    assert_mentions(&sandbox.run(RUN).stdout, "Mine (settings.width = 2)");

    let mut seen = Vec::new();
    for name in sandbox.files("in").keys() {
        if name.starts_with("seen.") {
            seen.push(sandbox.json(&format!("in/{name}"))["settings"].clone());
        }
    }
    assert!(seen.contains(&json!({ "depth": 3, "width": 1 })));
    assert!(seen.contains(&json!({ "depth": 3, "width": 2 })));
}
