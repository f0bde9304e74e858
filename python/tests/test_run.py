"""Experiments, with Python functions as estimators."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import KernelDensity

import isopleth

pytestmark = pytest.mark.filterwarnings("ignore::isopleth.IsoplethWarning")

SPEC = """
replicates = 2
metrics = ["ise"]

[[data]]
name = "Steps"
target = "builtin:weighted_uniform"
grid = [16, 12]
sizes = [200]

[[estimator]]
name = "Kernel"
method = "kde"
bandwidth = 0.1
"""


@pytest.fixture(autouse=True)
def spec(in_empty_folder):
    Path("spec.toml").write_text(SPEC)


def scores(results, name):
    return results.runs.query("estimator == @name").value.tolist()


def test_the_frames_are_the_command_lines_files(command):
    command("run", "spec.toml", "--out", "cli")
    results = isopleth.run("spec.toml", out=None)
    assert not Path("results").exists() and not Path(".isopleth").exists()
    for name, frame in [("runs", results.runs), ("summary", results.summary)]:
        pd.testing.assert_frame_equal(frame, pd.read_csv(f"cli/results/spec/{name}.csv"), check_dtype=False)


def test_a_function_gets_the_samples_of_the_others_and_may_call_fit():
    def kernel(problem):
        options = {"extent": problem.extent, "grid": problem.shape[::-1], "crs": "none"}
        return isopleth.fit(problem.points, method="kde", bandwidth=0.1, **options).density

    results = isopleth.run("spec.toml", {"Mine": kernel}, out=None, threads=1)
    assert scores(results, "Mine") == pytest.approx(scores(results, "Kernel"), rel=1e-12)


def test_a_model_scores_as_its_formula_does():
    def formula(problem):
        squares = ((problem.centres[:, None] - problem.points) ** 2).sum(axis=2)
        return np.exp(-squares / (2 * 0.1**2)).sum(axis=1)

    estimators = {
        "Formula": formula,
        "Model": KernelDensity(bandwidth=0.1),
        "Fitted": lambda problem: KernelDensity(bandwidth=0.1).fit(problem.points),
    }
    results = isopleth.run("spec.toml", estimators, out=None)
    assert len(scores(results, "Formula")) == 2
    assert scores(results, "Model") == scores(results, "Fitted") == pytest.approx(scores(results, "Formula"))


def test_a_fault_fails_that_fit_alone_with_its_message():
    calls = iter([0, 1])
    faults = {
        "ZeroDivisionError": lambda problem: problem.counts + 1 / next(calls),
        "shape": lambda problem: problem.counts.T,
        "NaN": lambda problem: problem.counts * np.nan,
        "negative": lambda problem: problem.counts - 1,
        "None": lambda problem: None,
        "SystemExit": lambda problem: sys.exit(3),
    }
    with pytest.warns(isopleth.IsoplethWarning, match="ZeroDivisionError: division by zero"):
        results = isopleth.run("spec.toml", faults)
    assert len(results.failures) == 11
    assert all(row.estimator in row.message for row in results.failures.itertuples())
    assert len(scores(results, "ZeroDivisionError")) == 1 and len(scores(results, "Kernel")) == 2


def test_a_keyboard_interrupt_in_a_function_stops_the_run():
    calls = []

    def interrupted(problem):
        calls.append(problem)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        isopleth.run("spec.toml", {"Mine": interrupted})
    assert len(calls) == 1 and not Path("results/spec/runs.csv").exists()


def test_a_function_is_cached_only_under_a_version_and_its_name():
    state = {"floor": 0.0}

    def mine(problem):
        return problem.counts + state["floor"]

    first = isopleth.run("spec.toml", {"Mine": mine, "Kept": isopleth.versioned(mine, 1)})
    state["floor"] = 1.0
    second = isopleth.run(
        "spec.toml", {"Mine": mine, "Kept": isopleth.versioned(mine, 1), "Other": isopleth.versioned(mine, 1)}
    )
    third = isopleth.run("spec.toml", {"Kept": isopleth.versioned(mine, 2)})
    assert scores(second, "Kept") == scores(first, "Mine") != scores(second, "Mine")
    assert scores(third, "Kept") == scores(second, "Other") == scores(second, "Mine")
    assert (first.cached, second.cached, third.cached) == (0, 4, 2)


def test_a_part_runs_alone_and_saves_its_estimates():
    mine = {"Mine": lambda problem: problem.counts + 1}
    results = isopleth.run("spec.toml", mine, estimator="Mine", data="Steps", replicates=1, save_estimates=True)
    assert results.runs.estimator.tolist() == ["Mine"]
    assert "Mine" in (results.estimates / "index.csv").read_text()


def test_on_the_leaderboard_only_the_new_function_is_fitted():
    calls = []

    def mine(problem):
        calls.append(problem)
        return problem.counts + 1

    results = isopleth.run("builtin:leaderboard", {"Mine": mine}, data="Cross", replicates=1, out=None)
    assert results.fits == len(calls) > 0
    assert "Mine" in set(results.summary.estimator) and results.summary.estimator.nunique() > 3


def test_bad_arguments_are_refused_with_a_suggestion():
    with pytest.raises(ValueError, match="did you mean `replicates`"):
        isopleth.run("spec.toml", replicate=1)
    with pytest.raises(ValueError, match="did you mean `Kernel`"):
        isopleth.run("spec.toml", estimator="Kernal")
    with pytest.raises(ValueError, match="a function of a `Problem`"):
        isopleth.run("spec.toml", {"Mine": 3})
