"""What a fit gives."""

import doctest
import json
import pickle
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

import isopleth

pytestmark = pytest.mark.filterwarnings("ignore::isopleth.IsoplethWarning")

CITY = shapely.Polygon([(-1.6, 53.77), (-1.5, 53.775), (-1.59, 53.83)])


@pytest.fixture
def fit(town):
    return isopleth.fit(town, window=CITY, method="kde", bandwidth=400, cell=250)


def cell_centres(fit):
    x, y = np.meshgrid(fit.x, fit.y)
    return gpd.GeoSeries(gpd.points_from_xy(x.ravel(), y.ravel()), crs=fit.crs)


def test_at_takes_the_inputs_coordinates_or_the_points_own(fit):
    centres = cell_centres(fit)
    degrees = centres.to_crs(4326).get_coordinates()
    expected = fit.density.ravel()
    assert_array_equal(fit.at(degrees.to_numpy()), expected)
    assert_array_equal(fit.at(degrees.rename(columns={"x": "lon", "y": "lat"})[["lat", "lon"]]), expected)
    assert_array_equal(fit.at(centres.to_crs(27700)), expected)
    assert_array_equal(fit.at(centres.get_coordinates().to_numpy(), crs=fit.crs), expected)
    with pytest.raises(ValueError, match="no longitude and latitude"):
        fit.at(centres.get_coordinates())


def test_at_is_zero_outside_and_nan_where_there_is_no_place(fit):
    assert_array_equal(fit.at([[-1.5, 53.83], [np.nan, 53.8], [178, -50], [0, 0]]), [0, np.nan, 0, 0])
    assert_array_equal(fit.at([[np.nan, np.nan]]), [np.nan])
    assert fit.at([]).shape == (0,)
    assert fit.at((-1.58, 53.79)) == fit.at(shapely.Point(-1.58, 53.79)) > 0


def test_at_finds_the_columns_as_the_fit_did(town):
    town = town.dropna(subset="lat")
    options = {"method": "kde", "bandwidth": 400, "cell": 250}
    expected = isopleth.fit(town, **options).at(town)
    renamed = town.rename(columns={"lon": "b", "lat": "a"})
    assert_array_equal(isopleth.fit(renamed, x="b", y="a", crs=4326, **options).at(renamed), expected)
    swapped = town[["lat", "lon"]].to_numpy()
    assert_array_equal(isopleth.fit(swapped, order="yx", crs=4326, **options).at(swapped), expected)


def test_samples_follow_the_density_and_their_seed(fit):
    drawn = fit.sample(20_000, seed=3)
    assert_array_equal(drawn[:10], fit.sample(10, seed=3))
    assert not np.array_equal(drawn[:10], fit.sample(10, seed=4))
    values = fit.at(drawn)
    assert values.min() > 0
    assert_allclose(values.mean(), (fit.density**2).sum() * 250**2, rtol=0.02)


def test_regions_hold_their_share_of_the_mass(fit):
    regions = fit.regions([0.5, 0.9])
    assert regions.crs == fit.crs
    assert_allclose(regions.area, regions["area"])
    for share, region in zip([0.5, 0.9], regions.geometry, strict=True):
        mass = fit.density.ravel()[cell_centres(fit).within(region)].sum() * 250**2
        assert share <= mass < share + 0.02


def test_xarray_finds_each_value_at_its_place(fit):
    array = fit.to_xarray()
    x, y = gpd.GeoSeries([shapely.Point(-1.58, 53.79)], crs=4326).to_crs(array.attrs["crs"]).get_coordinates().iloc[0]
    assert array.sel(x=x, y=y, method="nearest").item() == fit.at((-1.58, 53.79))[0]
    assert fit.lower is None and fit.upper is None


def test_a_plot_is_labelled_and_true_to_scale(fit):
    ax = fit.plot(scale="log")
    west, south, east, north = fit.extent
    assert list(ax.images[0].get_extent()) == [west, east, south, north]
    assert (ax.get_xlabel(), ax.get_aspect()) == ("Easting (m)", 1)
    assert ax.images[0].colorbar.ax.get_ylabel() == "Density (per m²)"
    assert_array_equal(ax.images[0].get_array().mask, ~fit.window)


def test_with_y_down_row_0_has_the_least_y():
    fit = isopleth.fit([[1.5, 0.5]], y_down=True, method="kde", bandwidth=0.5, extent=(0, 0, 4, 4), grid=(4, 4))
    assert fit.density.argmax() == 1 and fit.y[0] == 0.5
    assert fit.plot().yaxis_inverted()
    assert_array_equal(np.load(fit.save("map") / "density.npy"), fit.density)


@pytest.mark.parametrize("y_down", [False, True])
def test_the_saved_spec_repeats_a_fit_of_arrays(points, command, y_down):
    mask = np.tri(17, 23, 12, dtype=bool)
    guide = np.random.default_rng(2).random((9, 7))
    fit = isopleth.fit(
        points, window=mask, covariates=guide, extent=(0, 0, 1.1, 0.9), grid=(23, 17), y_down=y_down, out="map"
    )
    assert_repeats(command, fit.density[::-1] if y_down else fit.density)


def test_the_saved_spec_repeats_a_fit_in_degrees(fit, command):
    fit.save("map")
    assert_repeats(command, fit.density)


def assert_repeats(command, density):
    command("run", "map/spec.toml", "--save-estimates")
    arrays = [np.load(path) for path in Path("results/spec/estimates").rglob("*.npy")]
    assert any(np.array_equal(array, density) or np.array_equal(array[::-1], density) for array in arrays)


def test_a_fit_of_a_file_saves_the_files_of_the_command_line(town, command):
    town.to_csv("town.csv", index=False)
    command(*"fit town.csv --method kde --set bandwidth=400 --cell 250 --shares 0.3 --out cli".split())
    isopleth.fit("town.csv", method="kde", bandwidth=400, cell=250).save("map", shares=[0.3])
    for name in ["density.npy", "density.tif", "regions.geojson", "map.png", "spec.toml"]:
        assert Path("map", name).read_bytes() == Path("cli", name).read_bytes(), name


def test_a_pickled_fit_works_in_another_process(fit, command):
    Path("fit.pickle").write_bytes(pickle.dumps(fit))
    script = (
        "import pickle; fit = pickle.load(open('fit.pickle', 'rb')); fit.save('map');"
        "print([fit.at((-1.58, 53.79)).item(), fit.regions(0.5).area.item(), fit.report.used])"
    )
    printed = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True).stdout
    assert json.loads(printed) == [fit.at((-1.58, 53.79)).item(), fit.regions(0.5).area.item(), fit.report.used]
    fit.save("original")
    for name in ["density.tif", "regions.geojson", "map.png", "fit.json"]:
        restored, original = (Path(folder, name).read_bytes() for folder in ["map", "original"])
        assert restored.split(b"spec_hash")[0] == original.split(b"spec_hash")[0], name
    assert_repeats(command, fit.density)


def test_a_pickle_of_the_first_format_still_loads():
    fit = pickle.loads(Path(__file__).with_name("format_1.pickle").read_bytes())
    # Three of its four points are in the north-west cell of a 2 x 2 histogram.
    assert_allclose(fit.at([[0.25, 0.75], [0.75, 0.25], [0.75, 0.75]]), [3, 1, 0])


def test_a_pickle_of_a_later_format_is_refused(fit):
    with pytest.raises(ValueError, match="upgrade"):
        fit.__setstate__({**fit.__getstate__(), "format_version": 99})


def test_a_notebook_shows_a_picture_and_keeps_names_as_text(points):
    fit = isopleth.fit({"<b>": points[:, 0], "y": points[:, 1]}, x="<b>", y="y", method="histogram", grid=(8, 8))
    page = fit._repr_html_()
    assert "data:image/png" in page and "&lt;b&gt;" in page and "<b>" not in page


@pytest.mark.parametrize(
    ("module", "use"),
    [
        ("xarray", lambda fit: fit.to_xarray()),
        ("geopandas", lambda fit: fit.regions()),
        ("matplotlib.colors", lambda fit: fit.plot()),
        ("sklearn", lambda fit: isopleth.DensityEstimator),
    ],
)
def test_a_missing_package_is_named(fit, monkeypatch, module, use):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match="pip install"):
        use(fit)


@pytest.mark.parametrize(
    "item", [isopleth, isopleth.fit, isopleth.methods, isopleth.Fit.at, isopleth.versioned, isopleth.DensityEstimator]
)
def test_the_examples_in_docstrings_hold(item):
    names = {**vars(isopleth), "np": np, "DensityEstimator": isopleth.DensityEstimator}
    example = doctest.DocTestParser().get_doctest(item.__doc__, names, item.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0 and failed == 0
