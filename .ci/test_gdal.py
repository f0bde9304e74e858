"""GDAL reads what `isopleth fit` writes, and isopleth reads what GDAL writes."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pyproj
import pytest

pyproj.network.set_network_enabled(False)

DATA = Path(__file__).parent.parent / "data"
LEEDS = f"{DATA}/leeds_burglary.csv --crs EPSG:27700"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    done = subprocess.run(command.split() if isinstance(command, str) else command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def fit(arguments, method="kde --set bandwidth=300"):
    run(f"isopleth fit {arguments} --out map --method {method}")
    return np.load("map/density.npy"), json.loads(Path("map/fit.json").read_text())


def town(longitude, latitude):
    """A cluster at this place, with a thinner one to the south-east."""
    random = np.random.default_rng(1)
    offsets = np.vstack([random.normal(0, 0.002, (400, 2)), random.normal([0.04, -0.02], 0.004, (100, 2))])
    points = offsets + [longitude, latitude]
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    np.savetxt("p.csv", points, delimiter=",", header="lon,lat", comments="")


def as_shapes(name, options=""):
    run(f"ogr2ogr {name} p.csv -oo X_POSSIBLE_NAMES=lon -oo Y_POSSIBLE_NAMES=lat -s_srs EPSG:4326 {options}")


@pytest.mark.parametrize(
    ("longitude", "latitude", "system"),
    [
        (-122.4, 37.8, None),
        (151.2, -33.9, None),
        (179.98, -16.8, None),
        (-73.95, 40.7, "EPSG:2263"),
        (-1.5, 53.8, "EPSG:27700"),
        (2.35, 48.85, "EPSG:2154"),
        (4.9, 52.4, "EPSG:28992"),
    ],
)
def test_outputs_lie_where_the_points_do(longitude, latitude, system):
    town(longitude, latitude)
    if system:
        as_shapes("p.shp", f"-t_srs {system}")
    density, summary = fit(f"{'p.shp' if system else 'p.csv'} --shares 0.5", "kde")
    info = json.loads(run("gdalinfo -json map/density.tif"))
    west, south, east, north = summary["extent"]
    rows, cols = density.shape
    assert info["geoTransform"] == pytest.approx([west, (east - west) / cols, 0, north, 0, (south - north) / rows])
    assert info["bands"][0]["unit"].startswith("1/") and info["bands"][0]["noDataValue"] == "NaN"
    assert float(run(f"gdallocationinfo -valonly -wgs84 map/density.tif {longitude} {latitude}")) > 0.7 * density.max()

    holds = f"ST_Contains(geometry, MakePoint({longitude}, {latitude}, 4326))"
    query = f"SELECT ST_IsValid(geometry) v, {holds} h, ST_Area(geometry, 1) / area a FROM regions"
    answer = run(["ogr2ogr", "-f", "CSV", "/vsistdout/", "map/regions.geojson", "-dialect", "sqlite", "-sql", query])
    assert [float(cell.strip('"')) for cell in answer.split()[1].split(",")] == pytest.approx([1, 1, 1], abs=0.01)


def test_the_geotiff_holds_the_array_with_no_data_outside_the_window():
    window = f"--crs EPSG:32122 --window {DATA}/lucas_county_boundary.geojson"
    density, summary = fit(f"{DATA}/lucas_county_house_sales.csv {window}", "kde --set bandwidth=9000")
    run("gdal_translate -of ENVI map/density.tif raw")
    values = np.fromfile("raw").reshape(density.shape)
    assert np.array_equal(np.nan_to_num(values), density) and np.array_equal(np.isnan(values), density == 0)
    assert run("gdalsrsinfo -o epsg map/density.tif").strip() == summary["crs"]


def test_a_window_means_the_same_in_any_format_and_system():
    points = f"{DATA}/lucas_county_house_sales.csv --crs EPSG:32122 --extent 484000,194000,540000,231000 --cell 500"
    wanted = fit(f"{points} --window {DATA}/lucas_county_boundary.geojson", "kde --set bandwidth=9000")[0] > 0
    for name, system in [("a.shp", "EPSG:4326"), ("b.shp", "EPSG:3734"), ("c.geojson", "EPSG:3857")]:
        run(f"ogr2ogr {name} {DATA}/lucas_county_boundary.geojson -s_srs EPSG:32122 -t_srs {system}")
        found = fit(f"{points} --window {name}", "kde --set bandwidth=9000")[0] > 0
        assert (found != wanted).mean() < 0.002, name


@pytest.mark.parametrize(
    ("convert", "least"),
    [
        ("gdal_translate -a_srs EPSG:27700 -co TILED=YES -co COMPRESS=LZW -co PREDICTOR=2 -ot UInt16", 0.99),
        ("gdal_translate -a_srs EPSG:27700 -co BIGTIFF=YES -co COMPRESS=DEFLATE -co PREDICTOR=3 -ot Float32", 0.9999),
        ("gdal_translate -a_srs EPSG:27700 -of COG", 0.9999),
        ("gdal_translate -a_srs EPSG:27700 -mo AREA_OR_POINT=Point -co ENDIANNESS=BIG", 0.9999),
        ("gdalwarp -s_srs EPSG:27700 -t_srs EPSG:4326 -ts 900 900 -dstnodata -1", 0.95),
        ("gdalwarp -s_srs EPSG:27700 -t_srs EPSG:3035 -ts 900 900 -dstnodata -1", 0.95),
    ],
)
def test_a_geotiff_covariate_lands_on_its_cells(convert, least):
    source = DATA / "leeds_households_100m.asc"
    run(f"{convert} {source} c.tif")
    Path("keep.sh").write_text('cp "$1/covariate_1.npy" .; cp "$1/window.npy" "$1/density.npy"')
    keep = 'external --set command=["sh","keep.sh"] --allow-external'
    fit(f"{LEEDS} --extent 421000,425000,439000,443000 --cell 100 --covariate c.tif", keep)
    seen, given = np.nan_to_num(np.load("covariate_1.npy")), np.loadtxt(source, skiprows=6)
    assert np.corrcoef(seen.ravel(), given.ravel())[0, 1] > least


def test_a_scale_is_applied_and_control_points_are_refused():
    source, command = DATA / "leeds_households_100m.asc", f"{LEEDS} --extent 421000,425000,439000,443000 --cell 100"
    run(f"gdal_translate -a_scale 2 -a_offset -41 {source} c.tif")
    density = fit(f"{command} --window c.tif", "kde --set bandwidth=9000")[0]
    assert np.array_equal(density > 0, np.loadtxt(source, skiprows=6) > 20.5)
    run(f"gdal_translate -a_srs EPSG:27700 -gcp 0 0 1 9 -gcp 9 0 9 9 -gcp 0 9 1 1 {source} c.tif")
    with pytest.raises(AssertionError, match="gdalwarp"):
        fit(f"{command} --window c.tif")


@pytest.mark.parametrize("internal", ["YES", "NO"])
def test_a_mask_hides_the_pixels_under_it(internal):
    source, command = DATA / "leeds_households_100m.asc", f"{LEEDS} --extent 421000,425000,439000,443000 --cell 100"
    # The offset puts every pixel above 0, so only the mask can keep a cell out of the window.
    run(f"gdal_translate -a_offset 5 -mask 1 --config GDAL_TIFF_INTERNAL_MASK {internal} {source} c.tif")
    run("gdal_translate -b mask -of AAIGrid c.tif mask.asc")
    density = fit(f"{command} --window c.tif", "kde --set bandwidth=9000")[0]
    lines = [line for line in Path("mask.asc").read_text().splitlines() if not line[0].isalpha()]
    assert np.array_equal(density > 0, np.loadtxt(lines) > 0)
    assert (density == 0).any()


def test_regions_round_a_pole_are_valid():
    np.savetxt("p.csv", np.random.default_rng(1).normal(0, 5e4, (500, 2)), delimiter=",", header="x,y", comments="")
    fit("p.csv --crs EPSG:3031", "kde --set bandwidth=40000")
    holds = "ST_Contains(geometry, MakePoint(MbrMinX(geometry) + 9, -89.9))"
    query = f"SELECT MIN(ST_IsValid(geometry) AND {holds}) v FROM regions"
    assert "v (Integer) = 1" in run(["ogrinfo", "map/regions.geojson", "-dialect", "sqlite", "-sql", query])


def lattice(system, longitude, latitude, step=100):
    """Writes a square of points about a place, in a system, and gives that place's coordinates."""
    x, y = pyproj.Transformer.from_crs(4326, system, always_xy=True).transform(longitude, latitude)
    points = [(x + step * i, y + step * j) for i in range(-4, 5) for j in range(-4, 5)]
    np.savetxt("p.csv", points, delimiter=",", header="x,y", comments="")
    return x, y


def esri(code, old="", new=""):
    return pyproj.CRS(code).to_wkt("WKT1_ESRI").replace(old, new)


@pytest.mark.parametrize(
    ("longitude", "latitude", "system"),
    [
        (10.2, 52.1, "+proj=laea +lat_0=52 +lon_0=10 +ellps=GRS80"),
        (127, 37.5, "+proj=tmerc +lat_0=38 +lon_0=127 +ellps=bessel +towgs84=-115.8,474.99,674.11,1.16,-2.31,-1.63,6"),
        (-100, 40, "+proj=lcc +lat_0=39 +lon_0=-96 +lat_1=33 +lat_2=45 +x_0=9000 +datum=NAD83 +units=us-ft"),
        (8, 47, "+proj=cass +lat_0=46 +lon_0=5 +pm=paris +ellps=intl +towgs84=-87,-98,-121"),
        (180, -17, "+proj=merc +lon_0=175 +datum=WGS84"),
        (15, 47, esri(25833, "Zone_33N", "Österreich").replace("500000.0", "400000.0")),
        (23.7, 38, esri(2100, "500000.0", "400000.0")),
        (-100, 40, "ESRI:102003"),
        (20, 10, "ESRI:54009"),
        (10, 50, "EPSG:27704"),
        (-74.1, 4.7, "EPSG:6247"),
        (-1.5, 53.8, "EPSG:7405"),
        (15, 50, "EPSG:5513"),
        (19, -33, "EPSG:2048"),
        (2.3, 48.8, "EPSG:27572"),
    ],
)
def test_gdal_places_the_geotiff_and_the_regions_in_any_system(longitude, latitude, system):
    x, y = lattice(system, longitude, latitude)
    run(
        [*"isopleth fit p.csv --out map --method kde --set bandwidth=200 --grid 16x16 --shares 1 --crs".split(), system]
    )
    west, north, width, height = np.array(json.loads(run("gdalinfo -json map/density.tif"))["geoTransform"])[
        [0, 3, 1, 5]
    ]
    pixel = f"{(x - west) / width} {(y - north) / height}"
    command = ["gdaltransform", "-t_srs", "EPSG:4326", "map/density.tif"]
    found = subprocess.run(command, input=pixel, capture_output=True, text=True, check=True).stdout.split()
    assert pyproj.Geod(ellps="WGS84").inv(float(found[0]), float(found[1]), longitude, latitude)[2] < 5

    holds = f"ST_Intersects(geometry, MakePoint({longitude}, {latitude}, 4326))"
    assert all_regions(f"{holds} AND ABS(ST_Area(geometry, 1) / area - 1) < 0.003")


def all_regions(condition):
    query = f"SELECT MIN(ST_IsValid(geometry) AND ST_IsPolygonCCW(geometry) AND {condition}) v FROM regions"
    return "v (Integer) = 1" in run(["ogrinfo", "map/regions.geojson", "-dialect", "sqlite", "-sql", query])


@pytest.mark.parametrize(
    ("system", "x", "y"),
    [("EPSG:3031", 0, 0), ("EPSG:3995", 0, 0), ("EPSG:3413", 777, 0), ("EPSG:32760", 819e3, 8118e3)],
)
def test_ragged_regions_and_rings_are_valid_where_they_are_cut(system, x, y):
    random = np.random.default_rng(1)
    angles = random.uniform(0, 2 * np.pi, 3000)
    ring = np.c_[np.cos(angles), np.sin(angles)] * random.normal(3e4, 3e3, (3000, 1))
    for points, bandwidth in [(ring, 4000), (random.uniform(-5e4, 5e4, (3000, 2)), 400)]:
        np.savetxt("p.csv", points + [x, y], delimiter=",", header="x,y", comments="")
        extent = f"--extent={x - 5e4},{y - 5e4},{x + 5e4},{y + 5e4} --grid 40x40"
        fit(f"p.csv --crs {system} {extent} --shares 0.3,0.6,0.8,0.9,0.99", f"kde --set bandwidth={bandwidth}")
        assert all_regions("MbrMinX(geometry) >= -180 AND MbrMaxX(geometry) <= 180")
        globe = pyproj.Geod(ellps="WGS84")
        for feature in json.loads(Path("map/regions.geojson").read_text())["features"]:
            rings = [ring for polygon in feature["geometry"]["coordinates"] for ring in polygon]
            area = sum(globe.polygon_area_perimeter(*zip(*ring, strict=True))[0] for ring in rings)
            assert area == pytest.approx(feature["properties"]["area"], rel=0.003)


@pytest.mark.parametrize(
    ("longitude", "latitude", "system"),
    [
        (-100, 40, "+proj=aea +lat_0=20 +lon_0=-96 +lat_1=29.5 +lat_2=45.5 +x_0=500 +datum=NAD83"),
        (-100, 40, "+proj=lcc +lat_0=39 +lon_0=-96 +lat_1=33 +lat_2=45 +x_0=9000 +datum=NAD83 +units=us-ft"),
        (-100, 40, "+proj=lcc +lat_0=39 +lat_1=39 +lon_0=-96 +k=0.999 +R=6370000"),
        (10, 52, "+proj=laea +lat_0=50 +lon_0=9 +ellps=GRS80"),
        (127, 37.5, "+proj=tmerc +lat_0=38 +lon_0=127 +ellps=bessel +towgs84=-115.8,474.99,674.11,1.16,-2.31,-1.63,6"),
        (15, -20, "+proj=utm +zone=33 +south +ellps=intl +towgs84=-87,-98,-121"),
        (30, -75, "+proj=stere +lat_0=-90 +lat_ts=-70 +lon_0=20 +datum=WGS84"),
        (30, 75, "+proj=stere +lat_0=90 +k=0.99 +lon_0=20 +datum=WGS84"),
        (30, 45, "+proj=merc +lat_ts=40 +lon_0=20 +datum=WGS84"),
        (30, 45, "+proj=eqc +lat_ts=40 +lon_0=20 +R=6371000"),
        (30, 45, "+proj=moll +lon_0=20 +datum=WGS84"),
        (103, 4, "+proj=omerc +lat_0=4 +lonc=102 +alpha=323 +gamma=322 +k=0.999 +datum=WGS84"),
        (8, 47, "+proj=tmerc +lon_0=5 +pm=paris +ellps=intl +towgs84=-87,-98,-121"),
        (8, 47, "+proj=longlat +ellps=intl +towgs84=-87,-98,-121"),
        (23.7, 38, esri(2100, "500000.0", "400000.0")),
        (2.3, 48.8, esri(27572, "600000.0", "500000.0").replace("Lambert_Zone_II", "Own")),
        (2.3, 48.8, "EPSG:27572"),
        (19, -33, "EPSG:2048"),
    ],
)
def test_a_geotiff_in_a_system_of_its_own_is_placed(longitude, latitude, system):
    x, y = lattice(system, longitude, latitude)
    half = 0.005 if "longlat" in system else 500
    corners = map(str, [x - half, y + half, x + half, y - half])
    run([*"gdal_create -outsize 50 50 -burn 1 w.tif -a_srs".split(), system, "-a_ullr", *corners])
    np.savetxt("p.csv", [longitude, latitude] + np.eye(2) / 1e4, delimiter=",", header="lon,lat", comments="")
    local = f"+proj=laea +lat_0={latitude} +lon_0={longitude} +datum=WGS84"
    grid = "--extent=-1000,-1000,1000,1000 --cell 10 --set bandwidth=9000"
    run([*f"isopleth fit p.csv --out map --method kde --window w.tif {grid} --crs".split(), local])
    density = np.load("map/density.npy")
    rows, columns = np.nonzero(density)
    assert len(rows) < density.size / 2
    assert 10 * np.hypot(columns.mean() - 99.5, rows.mean() - 99.5) < 3
