"""The manual's tutorials run in an empty folder, and print and draw what they show.

Blocks of `sh` and `python` are run in order. A block of `text` holds lines that the block before it must print, where
`…` stands for anything. `<!-- file: NAME -->` saves the next block, and `<!-- picture: PATH -->` names the file that
the next picture shows. Set REDRAW=1 to replace the pictures.
"""

import contextlib
import csv
import io
import os
import re
import shutil
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

matplotlib.use("Agg")

DOCS = Path(__file__).parent.parent / "docs"
STEP = re.compile(
    r"(?:<!-- file: (?P<file>\S+) -->\n)?```(?P<language>\w+)\n(?P<code>.*?)```"
    r"|<!-- picture: (?P<drawn>\S+) -->\n!\[[^]]*\]\((?P<shown>\S+)\)",
    re.DOTALL,
)


def run_shell(code):
    done = subprocess.run(["bash", "-e", "-c", code], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, f"{code}\n{done.stdout}"
    return done.stdout


def run_python(code, names):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    return printed.getvalue()


def assert_printed(shown, printed):
    lines = iter(printed.splitlines())
    for wanted in shown.splitlines():
        pattern = ".*".join(re.escape(part) for part in wanted.rstrip().split("…"))
        assert any(re.fullmatch(pattern, line.rstrip()) for line in lines), f"{wanted!r} is not in:\n{printed}"


def assert_drawn(drawn, shown):
    if os.environ.get("REDRAW"):
        shown.parent.mkdir(exist_ok=True)
        shutil.copy(drawn, shown)
    new, old = imread(drawn), imread(shown)
    assert new.shape == old.shape, shown
    # Another version of matplotlib may move a few letters.
    assert np.abs(new - old).mean() < 0.01, shown


@pytest.mark.parametrize("page", ["tutorial-map.md", "tutorial-compare.md"])
def test_a_tutorial_gives_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, printed, checked = {}, "", 0
    for step in STEP.finditer((DOCS / page).read_text()):
        if step["drawn"]:
            assert_drawn(step["drawn"], DOCS / step["shown"])
        elif step["file"]:
            Path(step["file"]).write_text(step["code"])
        elif step["language"] == "sh":
            printed = run_shell(step["code"])
        elif step["language"] == "python":
            printed = run_python(step["code"], names)
        elif step["language"] == "text":
            assert_printed(step["code"], printed)
            checked += 1
    assert checked >= 3


def test_the_method_in_r_is_the_kernel_that_it_claims_to_be(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for step in STEP.finditer((DOCS / "adding-a-method.md").read_text()):
        if step["file"]:
            Path(step["file"]).write_text(step["code"])
    run_shell("isopleth run in_r.toml --allow-external --save-estimates")
    folder = Path("results/in_r/estimates")
    with open(folder / "index.csv") as index:
        arrays = {row["kind"]: np.load(folder / row["file"]) for row in csv.DictReader(index)}
    estimate, points = arrays["estimate"], arrays["sample"]
    rows, cols = estimate.shape
    x, y = (np.arange(cols) + 0.5) / cols, 1 - (np.arange(rows) + 0.5) / rows
    squares = (x[None, :, None] - points[:, 0]) ** 2 + (y[:, None, None] - points[:, 1]) ** 2
    kernel = np.exp(-squares / (2 * 0.05**2)).sum(axis=2)
    np.testing.assert_allclose(estimate, kernel / kernel.mean(), rtol=1e-9)
