import os
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Runs the program that cargo built, or else the package's own command."""
    program = os.environ.get("ISOPLETH_PROGRAM")
    start = [program] if program else [sys.executable, "-m", "isopleth"]
    return lambda *arguments: subprocess.run([*start, *arguments], check=True, capture_output=True)


@pytest.fixture
def points():
    """Points in the unit square, which are denser in its south-west."""
    return np.random.default_rng(1).beta(2, 4, (300, 2))


@pytest.fixture
def town(points):
    """Events in Leeds, one of which has no place."""
    frame = pd.DataFrame({"lon": -1.6 + 0.1 * points[:, 0], "lat": 53.77 + 0.06 * points[:, 1]})
    frame["kind"] = pd.Categorical(["theft", "burglary", None] * 100)
    frame["victims"] = pd.array([1, 2, 3, None, 1] * 60, dtype="Int64")
    frame["date"] = pd.date_range("2020-01-01", periods=300, freq="25h")
    frame.loc[7, "lat"] = np.nan
    return frame
