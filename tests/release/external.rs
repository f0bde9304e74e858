//! A program that was written for the release gets the same job, and its answer is read the same.

use std::fs;

use ndarray::{Array1, Array2, ShapeBuilder};
use ndarray_npy::{ReadNpyExt, read_npy, write_npy};

use crate::compare::{assert_array_kept, assert_csv_kept};
use crate::stored::{UserFolder, read_json, stored};

const RUN: &str = "run external/spec.toml --allow-external --out fresh";

/// Asserts that the program received an array of the released type, with the same values.
#[track_caller]
fn assert_received<A: ReadNpyExt + PartialEq>(folder: &UserFolder, name: &str) {
    let released: A = read_npy(stored(&format!("external/job/{name}"))).unwrap();
    let fresh: A = read_npy(folder.path(&format!("external/received/{name}"))).unwrap();
    assert!(released == fresh, "{name}");
}

#[track_caller]
fn assert_results_kept(folder: &UserFolder, name: &str) {
    assert_csv_kept(
        &stored(&format!("external/results/spec/{name}")),
        &folder.path(&format!("fresh/results/spec/{name}")),
    );
}

#[test]
fn the_program_receives_the_released_job() {
    let folder = UserFolder::new();
    folder.run(RUN);

    let released = read_json(&stored("external/job/job.json"));
    let fresh = folder.json("external/received/job.json");
    for (key, value) in released.as_object().unwrap() {
        assert_eq!(value, &fresh[key], "{key}");
    }

    assert_received::<Array2<f64>>(&folder, "points.npy");
    assert_received::<Array1<f64>>(&folder, "weights.npy");
    assert_received::<Array2<bool>>(&folder, "window.npy");
    assert_array_kept(
        &read_npy(stored("external/job/covariate_1.npy")).unwrap(),
        &read_npy(folder.path("external/received/covariate_1.npy")).unwrap(),
        "the covariate",
    );
}

#[test]
fn its_answer_gives_the_released_score_status_and_settings() {
    let folder = UserFolder::new();
    folder.run(RUN);
    assert_results_kept(&folder, "runs.csv");
    assert_results_kept(&folder, "fits.csv");
}

#[test]
fn its_answer_may_be_single_precision_in_fortran_order_or_integers_with_no_report() {
    let answer: Array2<f64> = read_npy(stored("external/answer/density.npy")).unwrap();

    let folder = UserFolder::new();
    let by_column = Array2::from_shape_fn(answer.dim().f(), |cell| answer[cell] as f32);
    write_npy(folder.path("external/answer/density.npy"), &by_column).unwrap();
    folder.run(RUN);
    assert_results_kept(&folder, "runs.csv");

    let folder = UserFolder::new();
    let scaled_integers = answer.mapv(|value| 7 * value as i32);
    write_npy(folder.path("external/answer/density.npy"), &scaled_integers).unwrap();
    fs::remove_file(folder.path("external/answer/fit.json")).unwrap();
    folder.run(RUN);
    assert_results_kept(&folder, "runs.csv");
}

#[test]
fn fit_starts_it_too_and_keeps_the_time_that_it_reports() {
    let folder = UserFolder::new();
    fs::write(folder.path("answer.sh"), "cp external/answer/* \"$1\"").unwrap();
    let command = "fit inputs/events.csv --x east --y north --grid 6x4 --out map \
                   --method external --set command=[\"sh\",\"answer.sh\"]";
    folder.expect(2, command);
    folder.run(&format!("{command} --allow-external"));

    let summary = folder.json("map/fit.json");
    assert_eq!(summary["seconds"], 12.5);
    assert_eq!(summary["converged"], false);
    assert_eq!(summary["settings"]["width"], 0.5);
}

#[test]
fn run_and_check_need_consent_and_a_failed_program_gives_status_one() {
    let folder = UserFolder::new();
    folder.expect(2, "run external/spec.toml --out fresh");
    assert!(!folder.path("external/received").exists());

    folder.run(RUN);
    folder.expect(2, "check external/spec.toml --out fresh");
    folder.run("check external/spec.toml --out fresh --allow-external");

    folder.edit("external/method.sh", "set -e", "exit 3");
    folder.expect(1, RUN);
}
