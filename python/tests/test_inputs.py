"""Every form of input gives the numbers of the command line."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import shapely
from numpy.testing import assert_array_equal

import isopleth

pytestmark = pytest.mark.filterwarnings("ignore::isopleth.IsoplethWarning")

SQUARE = {"method": "kde", "bandwidth": 0.1, "extent": (0, 0, 1, 1), "grid": (24, 16)}
TOWN = {"method": "kde", "bandwidth": 400, "cell": 250}
TOWN_FLAGS = "--method kde --set bandwidth=400 --cell 250 --out cli".split()
CITY = shapely.Polygon([(-1.6, 53.77), (-1.5, 53.775), (-1.59, 53.83)]).difference(
    shapely.box(-1.58, 53.785, -1.57, 53.79)
)


def test_an_array_gives_the_bits_of_the_command_line_with_selection(points, command):
    np.save("points.npy", points)
    command(*"fit points.npy --method kde --grid 24x16 --out cli".split())
    assert_array_equal(isopleth.fit(points, method="kde", grid=(24, 16)).density, np.load("cli/density.npy"))


def test_frames_and_paths_are_filtered_weighted_and_counted_as_on_the_command_line(town, command):
    town.to_csv("town.csv", index=False)
    where = ["kind = theft", "date >= 2020-03"]
    command("fit", "town.csv", "--weight", "victims", "--where", where[0], "--where", where[1], *TOWN_FLAGS)
    polars = pl.read_csv("town.csv", try_parse_dates=True).with_columns(pl.col("kind").cast(pl.Categorical))
    zoned = town.assign(date=town.date.dt.tz_localize("UTC"), tags=[[1]] * 300)
    used = (town.kind == "theft") & (town.date >= "2020-03") & town.victims.notna() & town.lat.notna()
    for source in [town, zoned, polars, polars.lazy(), "town.csv", [Path("town.csv")]]:
        fit = isopleth.fit(source, weight="victims", where=where, **TOWN)
        assert_array_equal(fit.density, np.load("cli/density.npy"))
        assert (fit.report.rows, fit.report.used) == (300, used.sum())
        assert sum(fit.report.dropped.values()) == 300 - used.sum()


@pytest.mark.parametrize("system", [4326, 27700])
def test_geodata_in_memory_is_read_as_a_geopackage_is(town, command, system):
    events = gpd.GeoDataFrame(town[["victims"]], geometry=gpd.points_from_xy(town.lon, town.lat), crs=4326)
    events.loc[7, "geometry"] = None
    events = events.to_crs(system)
    city = gpd.GeoSeries([CITY], crs=4326).to_crs(3857)
    events.to_file("events.gpkg")
    city.to_file("city.gpkg")
    command("fit", "events.gpkg", "--window", "city.gpkg", *TOWN_FLAGS)
    for source, window in [(events, city), (events.geometry, city.to_frame("geometry")), (events, "city.gpkg")]:
        assert_array_equal(isopleth.fit(source, window=window, **TOWN).density, np.load("cli/density.npy"))


def test_a_shapely_window_is_read_as_geojson_is(town, command):
    town.to_csv("town.csv", index=False)
    Path("city.geojson").write_text(shapely.to_geojson(CITY))
    command("fit", "town.csv", "--window", "city.geojson", *TOWN_FLAGS)
    for window in [CITY, CITY.__geo_interface__, [CITY], shapely.force_3d(CITY)]:
        assert_array_equal(isopleth.fit(town, window=window, **TOWN).density, np.load("cli/density.npy"))


def test_arrays_as_a_mask_and_a_covariate_are_read_as_files_are(points):
    mask = np.tri(16, 24, 6, dtype=bool)
    guide = np.add.outer(np.arange(16.0), np.arange(24.0) ** 2)
    np.save("mask.npy", mask)
    np.save("guide.npy", guide)
    options = {"extent": (0, 0, 1, 1), "grid": (24, 16), "method": "auto"}
    fit = isopleth.fit(points, window=mask, covariates=guide, **options)
    assert_array_equal(fit.window, mask)
    assert_array_equal(fit.density, isopleth.fit(points, window="mask.npy", covariates="guide.npy", **options).density)


def test_the_layout_and_type_of_an_array_change_nothing(points):
    whole = np.round(points * 100)
    options = {**SQUARE, "extent": (0, 0, 100, 100), "bandwidth": 10}
    expected = isopleth.fit(whole, **options).density
    masked = np.ma.masked_equal(np.vstack([whole, [[55.5, 50]]]), 55.5)
    forms = [whole.tolist(), whole.astype(">i2"), whole.astype("f4"), np.asfortranarray(whole), masked]
    forms += [np.repeat(whole, 2, axis=1)[:, ::2], pd.DataFrame(whole), {"x": whole[:, 0], "y": whole[:, 1]}]
    forms += [shapely.points(whole), list(shapely.points(whole))]
    for form in forms:
        assert_array_equal(isopleth.fit(form, **options).density, expected)


def test_an_array_of_weights_means_copies(points):
    weights = np.arange(300) % 3
    expected = isopleth.fit(np.repeat(points, weights, axis=0), **SQUARE).density
    geometries = gpd.GeoSeries(gpd.points_from_xy(*points.T))
    for source in [points, pd.DataFrame(points, columns=["x", "y"]).assign(weight="heavy"), geometries]:
        np.testing.assert_allclose(isopleth.fit(source, weight=weights, **SQUARE).density, expected)


def test_each_point_of_a_multipoint_is_a_row(points):
    pairs = gpd.GeoSeries(shapely.multipoints(points.reshape(-1, 2, 2)))
    assert_array_equal(isopleth.fit(pairs, **SQUARE).density, isopleth.fit(points, **SQUARE).density)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"bandwith": 1}, "did you mean `bandwidth`"),
        ({"windw": CITY}, "did you mean `window`"),
        ({"mu": 1}, "`kde` has no setting `mu`"),
        ({"method": "kdee"}, "did you mean `kde`"),
        ({"bandwidth": -1}, "above 0"),
        ({"bandwidth": np.nan}, "`bandwidth` is nan"),
        ({"grid": (-1, 4)}, "`grid` is -1"),
        ({"grid": (10**9, 10**9)}, "grid"),
        ({"extent": (0, 1)}, "west, south"),
        ({"cell": 0.1}, "give one of them"),
        ({"weight": [1, 2]}, "each of the 300 rows"),
        ({"window": shapely.Point(0, 0)}, "no polygon"),
        ({"window": [(0, 0), (1, 0), (1, 1)]}, "`window` is"),
        ({"crs": "EPSG:1"}, "not a known coordinate system"),
        ({"points": np.zeros((0, 2))}, "no rows"),
        ({"points": np.zeros((2, 300))}, "one row for each point"),
        ({"points": [[1j, 1]]}, "no array of numbers"),
        ({"points": [[0.5, 0.5], [np.inf, 0]]}, "row 2"),
        ({"points": "absent.csv"}, "absent.csv"),
        ({"points": gpd.GeoSeries([CITY])}, "row 1 is a Polygon"),
        ({"method": "external", "bandwidth": None, "command": ["true"]}, "allow_external"),
    ],
)
def test_bad_input_is_a_value_error_with_a_remedy(points, keywords, words):
    with pytest.raises(ValueError, match=words) as caught:
        isopleth.fit(**{"points": points, **SQUARE, **keywords})
    assert caught.type is isopleth.InputError


def test_a_dropped_row_is_a_warning_from_the_users_line(town):
    with pytest.warns(isopleth.IsoplethWarning, match="row 8") as caught:
        isopleth.fit(town, where="kind != theft", **TOWN)
    assert caught[0].filename == __file__
    assert not any("theft" in str(warning.message) for warning in caught)
