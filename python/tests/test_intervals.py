"""A fit's interval, and those of Python functions."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import isopleth

OPTIONS = {"method": "kde", "bandwidth": 0.08, "extent": (0, 0, 1, 1), "grid": (12, 10), "crs": "none"}

# The true density is 1/8 everywhere.
TARGET = "extent = [0, 0, 4, 2]\nlayer = [{ level = 1 }]"
SPEC = """
replicates = 1
metrics = ["coverage", "interval_width", "interval_score"]
data = [{ target = "flat.toml", grid = [4, 2], sizes = 50 }]
estimator = [{ method = "kde", bandwidth = 1 }]
"""


@pytest.fixture
def fit(points):
    return isopleth.fit(points, bootstrap=40, **OPTIONS)


def run(function):
    Path("flat.toml").write_text(TARGET)
    Path("spec.toml").write_text(SPEC)
    return isopleth.run("spec.toml", {"Mine": function}, out=None)


@pytest.mark.parametrize("method", ["auto", "learned"])
def test_the_network_gives_an_interval_that_is_saved_and_pickled(points, method):
    fit = isopleth.fit(points, method=method, extent=(0, 0, 1, 1), grid=(12, 10), crs="none")
    assert np.all(fit.lower <= fit.density) and np.all(fit.density < fit.upper)
    fit.save("map")
    assert_array_equal(np.load("map/upper.npy"), pickle.loads(pickle.dumps(fit)).upper)


def test_the_bounds_enclose_the_density_and_reach_xarray(fit):
    assert np.all(fit.lower <= fit.density) and np.all(fit.density <= fit.upper)
    assert_array_equal(fit.to_xarray("upper").values, fit.upper)


def test_the_plots_of_the_bounds_share_their_colours(fit):
    lower, upper = (fit.plot(layer=name, scale="linear").images[0] for name in ("lower", "upper"))
    assert_array_equal(lower.get_array(), fit.lower)
    assert lower.norm.vmax == upper.norm.vmax == fit.upper.max()
    assert upper.colorbar.ax.get_ylabel().startswith("Upper bound")


def test_a_layer_that_the_fit_lacks_is_refused(points):
    with pytest.raises(isopleth.InputError, match="one of density"):
        isopleth.fit(points, **OPTIONS).plot(layer="upper")


def test_the_files_of_an_interval_are_saved_until_a_fit_has_none(fit, points):
    names = ["lower.npy", "upper.npy", "lower.tif", "upper.tif", "uncertainty.png"]
    folder = fit.save("map")
    assert all((folder / name).is_file() for name in names)
    isopleth.fit(points, **OPTIONS).save("map")
    assert not any((folder / name).exists() for name in names)


@pytest.mark.parametrize("scale", [1, 700])
def test_a_functions_bounds_are_scaled_with_its_density(scale):
    def mine(problem):
        flat = np.full(problem.shape, float(scale))
        lower = 0.5 * flat
        lower[0] = 1.25 * scale
        return {"density": flat, "lower": lower, "upper": 1.5 * flat.ravel()}

    runs = run(mine).runs
    assert set(runs.estimator) == {"Mine"}
    # Half of the cells have a width of 1, and half a width of 0.25 and a miss of 0.25.
    expected = {"coverage": 0.5, "interval_width": 0.625, "interval_score": 0.625 + 20 * 0.125}
    assert dict(zip(runs.metric, runs.value, strict=True)) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::isopleth.IsoplethWarning")
@pytest.mark.parametrize(
    ("answer", "words"),
    [({"upper": np.ones(8)}, "no `density`"), ({"density": np.ones(8), "upper": np.ones(3)}, "upper has the shape")],
)
def test_a_bad_dict_fails_the_fit(answer, words):
    assert words in run(lambda _: answer).failures.to_csv()
