//! The programs here are shell scripts, so that the tests need neither Python nor R.

use std::process::{Command, Stdio};

use ndarray::{Array2, ShapeBuilder};
use ndarray_npy::write_npy;

use crate::common::*;

const RUN: &str = "in/s.toml --allow-external";
const COPY: &str = "cp answer.npy \"$1/density.npy\"";

/// A spec in the folder `in`, on 3 rows and 4 columns, whose script has a flat `answer.npy` at hand.
fn with_script(script: &str, settings: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("in")).unwrap();
    write_npy(sandbox.path("in/answer.npy"), &Array2::<f64>::ones((3, 4))).unwrap();
    let data = "[[data]]\ntarget = \"../target.toml\"\nsizes = 50\ngrid = [4, 3]\n";
    let mine = estimator(
        "Mine",
        "external",
        &format!("command = [\"sh\", \"m.sh\"]\n{settings}"),
    );
    sandbox.write("in/m.sh", script).write(
        "in/s.toml",
        format!("{data}{}{mine}", estimator("Kernel", "kde", "")),
    );
    sandbox
}

fn is_running(pid: &str) -> bool {
    let state = Command::new("ps")
        .args(["-o", "stat=", "-p", pid.trim()])
        .output()
        .unwrap()
        .stdout;
    String::from_utf8(state)
        .unwrap()
        .trim()
        .starts_with(|letter| letter != 'Z')
}

#[test]
fn nothing_starts_without_consent() {
    let sandbox = with_script("touch started", "");
    sandbox.write("p.csv", "x,y\n1,2\n3,5\n");
    for command in [
        "run in/s.toml",
        "check in/s.toml",
        "fit p.csv --out map --method external --set command=[\"touch\",\"in/started\"]",
    ] {
        sandbox.refuses(command, &["--allow-external"]);
    }
    assert!(!sandbox.path("in/started").exists());
}

#[test]
fn the_program_gets_the_job_and_its_report_is_kept() {
    let report = r#"echo '{"settings": {"width": 0.5}, "converged": false}' > "$1/fit.json"; echo '<careful>' >&2"#;
    let sandbox = with_script(
        &format!("cp \"$1\"/* ..; {COPY}; {report}"),
        "settings = { depth = 3, word = \"$(x)\" }",
    );
    assert!(sandbox.run(RUN).stdout.contains("Mine: width"));
    let job = sandbox.json("job.json");
    assert_eq!(
        (&job["rows"], &job["cols"], &job["extent"]),
        (
            &3.into(),
            &4.into(),
            &serde_json::json!([0.0, 0.0, 1.0, 1.0])
        )
    );
    assert!(
        job["settings"] == serde_json::json!({ "depth": 3, "word": "$(x)" })
            && job["seed"].as_u64().unwrap() < 1 << 31
    );
    assert_eq!(sandbox.npy("points.npy").dim(), (50, 2));
    assert_eq!(
        ndarray_npy::read_npy::<_, Array2<bool>>(sandbox.path("window.npy")).unwrap(),
        Array2::from_elem((3, 4), true)
    );
    let html = sandbox.read("results/s/report.html");
    assert!(html.contains("&lt;careful&gt;") && html.contains("1 did not converge"));
}

#[test]
fn single_precision_and_fortran_order_are_read_as_they_are_meant() {
    let sandbox = with_script(COPY, "");
    let value = |(row, col): (usize, usize)| (4 * row + col) as f32;
    write_npy(
        sandbox.path("answer.npy"),
        &Array2::from_shape_fn((3, 4).f(), value),
    )
    .unwrap();
    sandbox.write("p.csv", "x,y\n1,2\n").run("fit p.csv --out map --extent 0,0,4,3 --grid 4x3 --method external --set command=[\"sh\",\"in/m.sh\"] --allow-external");
    assert!(
        distance(
            &sandbox.npy("map/density.npy"),
            &Array2::from_shape_fn((3, 4), value).mapv(f64::from)
        ) < 1e-12
    );
}

#[test]
fn a_bad_answer_is_named() {
    let with =
        |value: f64| Array2::from_shape_fn((3, 4), |cell| if cell == (2, 1) { value } else { 1.0 });
    let sandbox = with_script(COPY, "");
    for (answer, words) in [
        (Array2::ones((4, 3)), "(4, 3); the grid needs (3, 4)"),
        (with(f64::NAN), "NaN in row 2, column 1"),
        (with(-0.5), "-0.5 in row 2, column 1"),
        (Array2::zeros((3, 4)), "mass in the window is 0"),
    ] {
        write_npy(sandbox.path("in/answer.npy"), &answer).unwrap();
        let said = sandbox.expect(1, RUN).stderr;
        assert!(said.contains(words), "{said}");
    }
    assert!(
        with_script("true", "")
            .expect(1, RUN)
            .stderr
            .contains("wrote no density.npy")
    );
}

#[test]
fn a_failure_is_recorded_and_retried_and_an_edit_refits() {
    let sandbox = with_script(
        &format!("test -e ready || {{ echo 'not yet' >&2; exit 3; }}; {COPY}"),
        "inputs = [\"answer.npy\"]",
    );
    assert!(sandbox.expect(1, RUN).stderr.contains("not yet"));
    assert!(
        sandbox.read("results/s/fits.csv").contains("not yet")
            && sandbox.read("results/s/runs.csv").contains("Kernel")
    );
    assert_eq!(sandbox.write("in/ready", "").run(RUN).fits(), [2, 1]);
    assert_eq!(sandbox.run(RUN).fits(), [2, 2]);
    assert_eq!(sandbox.write("in/m.sh", COPY).run(RUN).fits(), [2, 1]);
    write_npy(
        sandbox.path("in/answer.npy"),
        &Array2::from_elem((3, 4), 2.0),
    )
    .unwrap();
    assert_eq!(sandbox.run(RUN).fits(), [2, 1]);
}

#[test]
fn the_time_limit_and_an_interrupt_stop_all_that_the_program_started() {
    let script = "sleep 600 & echo $! > soon; mv soon pid; wait";
    let sandbox = with_script(script, "timeout = 2");
    assert!(sandbox.expect(1, RUN).stderr.contains("time limit of 2 s"));
    wait_until(|| !is_running(&sandbox.read("in/pid")));

    let sandbox = with_script(script, "");
    let mut child = sandbox.command(RUN).stdout(Stdio::null()).spawn().unwrap();
    wait_until(|| sandbox.path("in/pid").exists());
    assert!(is_running(&sandbox.read("in/pid")));
    Command::new("sh")
        .args(["-c", "kill -INT $0", &child.id().to_string()])
        .status()
        .unwrap();
    assert!(!child.wait().unwrap().success() && !sandbox.path("results/s").exists());
    wait_until(|| !is_running(&sandbox.read("in/pid")));
}

#[test]
fn one_of_its_settings_can_be_swept() {
    let script = format!("tr -d ' \\n' < \"$1/job.json\" > seen.$$; {COPY}");
    let sandbox = with_script(
        &script,
        "settings = { depth = 3 }\nsweep = { settings.width = [1, 2] }",
    );
    assert!(
        sandbox
            .run(RUN)
            .stdout
            .contains("Mine (settings.width = 2)")
    );
    let seen = String::from_utf8_lossy(
        &sandbox
            .files("in")
            .into_values()
            .flatten()
            .collect::<Vec<u8>>(),
    )
    .into_owned();
    assert!(seen.contains(r#"{"depth":3,"width":1}"#) && seen.contains(r#"{"depth":3,"width":2}"#));
}
