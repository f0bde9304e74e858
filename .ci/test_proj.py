"""isopleth puts places where PROJ does, in EPSG systems drawn at random.

Set SEED to draw others. Run as a script, this writes the answers that `cargo test` compares with.
"""

import json
import math
import os
import random
import subprocess
from pathlib import Path

import numpy as np
import pyproj
import pytest
from pyproj.enums import PJType

pyproj.network.set_network_enabled(False)

SYSTEMS = 200
MOST_METRES = 5
NOTATIONS = {"wkt1": "WKT1_GDAL", "wkt2": "WKT2_2019", "esri": "WKT1_ESRI"}
GLOBE = pyproj.Geod(ellps="WGS84")


def drawn_codes():
    kinds = [PJType.GEOGRAPHIC_2D_CRS, PJType.PROJECTED_CRS, PJType.COMPOUND_CRS]
    codes = sorted({int(info.code) for info in pyproj.database.query_crs_info("EPSG", kinds)})
    return random.Random(int(os.environ.get("SEED", 1))).sample(codes, SYSTEMS)


def texts(code, notations=NOTATIONS):
    found = {"code": f"EPSG:{code}"}
    for name, version in notations.items():
        try:
            found[name] = pyproj.CRS(code).to_wkt(version)
        except pyproj.exceptions.CRSError:
            continue  # Version 1 cannot say every system.
    return found


def horizontal(code):
    crs = pyproj.CRS(code)
    return crs.sub_crs_list[0] if crs.is_compound else crs


def answer(code):
    """The middle of a system's area, its longitude and latitude, and whether PROJ shifts the datum."""
    crs, area = horizontal(code), pyproj.CRS(code).area_of_use
    middle = (area.west + ((area.east - area.west) % 360 or 360) / 2 + 180) % 360 - 180, (area.south + area.north) / 2
    transformer = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    point = transformer.transform(*middle, direction="INVERSE")
    place = transformer.transform(*point)
    try:
        operation = transformer.get_last_used_operation()
    except pyproj.exceptions.ProjError:
        operation = transformer
    return point, place, "Ballpark" not in operation.description


def placed(folder, text, crs, point):
    """Where isopleth puts a point, and what it says. The point is the middle of a small square of events."""
    step = (1e-6 if crs.is_geographic else 5) / crs.axis_info[0].unit_conversion_factor
    events = [(point[0] + step * i, point[1] + step * j) for i in range(-3, 4) for j in range(-3, 4)]
    np.savetxt(folder / "p.csv", events, delimiter=",", header="x,y", comments="", fmt="%.10f")
    (folder / "p.prj").unlink(missing_ok=True)
    command = "isopleth fit p.csv --out map --method kde --set bandwidth=1000 --grid 32x32 --shares 1".split()
    if text.startswith("EPSG"):
        command += ["--crs", text]
    else:
        (folder / "p.prj").write_text(text)
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    polygons = json.loads((folder / "map/regions.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    longitudes, latitudes = np.radians(np.vstack([polygon[0][1:] for polygon in polygons])).T
    x, y = (np.cos(latitudes) * np.cos(longitudes)).mean(), (np.cos(latitudes) * np.sin(longitudes)).mean()
    middle = math.atan2(y, x), math.atan2(np.sin(latitudes).mean(), math.hypot(x, y))
    return np.degrees(middle), done.stdout + done.stderr


@pytest.mark.parametrize("code", drawn_codes())
def test_a_system_agrees_with_proj_in_each_notation(code, tmp_path):
    try:
        point, place, has_formula = answer(code)
    except pyproj.exceptions.ProjError:
        pytest.skip("PROJ has no formula for the projection")
    for notation, text in texts(code).items():
        found, said = placed(tmp_path, text, horizontal(code), point)
        metres = GLOBE.inv(*found, *place)[2]
        # Where PROJ shifts nothing for want of a formula, the nearest formula may be used instead.
        assert metres < (MOST_METRES if has_formula else 1000), f"{notation}: {said}"


if __name__ == "__main__":
    # One system for each method of projection, each kind of shift, and each odd meridian, unit and axis.
    STORED = (
        "2000 2046 2056 2065 2100 2263 2314 3006 3031 3035 3078 3139 3375 3410 3857 3993 3994 4120 4301 4807 "
        "5070 5170 5174 5513 5514 5516 5880 6201 6247 6933 7405 8857 9284 9549 20790 21781 23032 26711 27200 27572 "
        "27701 28992 29701 31281 31370 31467 32661"
    )
    cases = []
    for code in map(int, STORED.split()):
        point, place, _ = answer(code)
        forms = texts(code, {"wkt1": "WKT1_GDAL", "esri": "WKT1_ESRI"})
        if code in (2314, 5513, 7405, 9549, 27572):
            forms |= texts(code) | {"json": pyproj.CRS(code).to_json()}
        cases.append(json.dumps({"point": point, "place": place, "texts": forms}))
    target = Path(__file__).parent.parent / "tests/oracle/systems.json"
    target.write_text(f'{{"proj": "{pyproj.proj_version_str}", "cases": [\n' + ",\n".join(cases) + "\n]}\n")
