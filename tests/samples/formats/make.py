"""Writes the samples of this folder, each by a program that people use. All hold `plain.csv`.

Run it in this folder. It needs GDAL's ogr2ogr, and duckdb, geopandas, openpyxl, polars, pyarrow,
xlsxwriter and xlwt. The shapefiles, which break rules that these writers keep, are not made here.
"""

import datetime
import decimal
import random
import shutil
import sqlite3
import subprocess
import tempfile
import zipfile
from pathlib import Path

import duckdb
import geopandas
import openpyxl
import pandas
import polars
import pyarrow
import pyarrow.parquet
import shapely
import xlsxwriter
import xlwt

ROWS = 40
SQUARE = shapely.box(-1.58, 53.78, -1.52, 53.82)
HOLE = shapely.box(-1.56, 53.79, -1.55, 53.80)
ISLAND = shapely.box(-1.515, 53.78, -1.51, 53.79)


def make_table() -> pandas.DataFrame:
    generator = random.Random(1)
    start = datetime.datetime(2018, 5, 4)
    return pandas.DataFrame(
        {
            "name": [f"café & {row}" for row in range(ROWS)],
            "lon": [round(generator.gauss(-1.55, 0.01), 5) for _ in range(ROWS)],
            "lat": [round(generator.gauss(53.8, 0.006), 5) for _ in range(ROWS)],
            "cases": [None if row == 7 else 1 + row % 4 * 0.7 for row in range(ROWS)],
            "time": [start + datetime.timedelta(minutes=750 * row) for row in range(ROWS)],
        }
    ).round({"cases": 1})


def ogr2ogr(*arguments: str | Path) -> None:
    subprocess.run(["ogr2ogr", *map(str, arguments)], check=True)


def write_parquet(table: pandas.DataFrame) -> None:
    table.to_parquet("pandas.parquet", row_group_size=16)
    polars.from_pandas(table).write_parquet("polars.parquet")
    polars.from_pandas(table).write_parquet("lz4.parquet", compression="lz4")
    duckdb.from_df(table).write_parquet("duckdb.parquet")
    table[:3].to_parquet("brotli.parquet", compression="brotli")
    narrow = pyarrow.table(
        {
            "name": table.name.astype("category"),
            "lon": [decimal.Decimal(str(value)) for value in table.lon],
            "lat": table.lat.astype("float32"),
            "cases": table.cases.astype("float32"),
            "time": table.time.dt.tz_localize("UTC"),
            "day": table.time.dt.date,
            "tags": [[row] * (row % 3) for row in range(ROWS)],
        }
    )
    pyarrow.parquet.write_table(narrow, "types.parquet", compression="gzip", data_page_version="2.0")


def write_workbooks(table: pandas.DataFrame) -> None:
    rows = [list(table), *table.astype(object).where(table.notna(), None).values.tolist()]

    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["Collected by the council in", 2018])
    book.create_sheet("Empty")
    hidden = book.create_sheet("Draft")
    hidden.sheet_state = "hidden"
    for row in rows[:4]:
        hidden.append(row)
    sheet = book.create_sheet("Cases")
    sheet.append(["Cases in", 2018])
    sheet.append([])
    for number, (name, lon, lat, cases, time) in enumerate(rows):
        sheet.append([None, name, str(lon) if number % 2 else lon, lat, cases or "#N/A", time])
    sheet["XFD1048576"].number_format = "0.0"
    book.save("report.xlsx")

    with xlsxwriter.Workbook("years.xlsx", {"date_1904": True}) as book:
        date = book.add_format({"num_format": "dd/mm/yyyy hh:mm"})
        clock = book.add_format({"num_format": "hh:mm"})
        for title, count in [("2018", ROWS), ("2019", 10)]:
            sheet = book.add_worksheet(title)
            sheet.write_row(0, 0, [*rows[0], "day", "clock"])
            for number, row in enumerate(rows[1 : count + 1], 1):
                sheet.write_row(number, 0, row[:4])
                sheet.write_datetime(number, 4, row[4], date)
                sheet.write_datetime(number, 5, row[4].date(), date)
                sheet.write_datetime(number, 6, row[4].time(), clock)

    book = xlwt.Workbook()
    sheet = book.add_sheet("Cases")
    date = xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value, date if column == 4 else xlwt.Style.default_style)
    book.save("old.xls")
    ogr2ogr("calc.ods", "plain.csv", "-oo", "AUTODETECT_TYPE=YES")


def write_features(table: pandas.DataFrame, scratch: Path) -> None:
    places = geopandas.points_from_xy(table.lon, table.lat)
    points = geopandas.GeoDataFrame(table.drop(columns=["lon", "lat"]), geometry=places, crs=4326)
    land = shapely.MultiPolygon([SQUARE - HOLE, ISLAND])
    window = geopandas.GeoDataFrame(geometry=[land], crs=4326)
    window.to_file("window.geojson")
    for name, frame in [("points", points), ("window", window)]:
        frame.to_parquet(f"{name}.geoparquet")
        frame.to_parquet(f"{name}_arrow.geoparquet", geometry_encoding="geoarrow")
    points.to_crs(32630).to_parquet("utm.geoparquet")

    # The long text goes on to overflow pages.
    package = scratch / "layers.gpkg"
    window.to_file(package, layer="land", SPATIAL_INDEX="NO")
    noted = points.assign(note=["x" * (row % 8) ** 4 for row in range(ROWS)])
    noted.to_file(package, layer="cases", SPATIAL_INDEX="NO")
    ogr2ogr("-update", package, package, "cases", "-nln", "utm", "-t_srs", "EPSG:32630",
            "-dim", "XYZM", "-nlt", "MULTIPOINTZM", "-select", "name", "-lco", "SPATIAL_INDEX=NO")  # fmt: skip
    ogr2ogr("-update", package, "plain.csv", "-nln", "table", "-oo", "AUTODETECT_TYPE=YES")
    with sqlite3.connect(package, isolation_level=None) as database:
        database.execute('ALTER TABLE cases ADD COLUMN "added, ""late""" INTEGER DEFAULT 3')
        database.execute("PRAGMA page_size = 512")
        database.execute("VACUUM")
    shutil.copy(package, "layers.gpkg")

    fields = ["-select", "name,cases,time"]
    ogr2ogr("-f", "KML", scratch / "points.kml", package, "cases", *fields)
    shutil.copy(scratch / "points.kml", "points.kml")
    ogr2ogr("-f", "LIBKML", "layers.kmz", package, "land", "cases")
    ogr2ogr("points.gpx", package, "cases", *fields, "-dsco", "GPX_USE_EXTENSIONS=YES")
    ogr2ogr("points.geojsons", package, "cases", *fields)
    table.to_json("records.json", orient="records", date_format="iso", date_unit="s")

    points.assign(time=table.time.dt.strftime("%Y-%m-%dT%H:%M:%S")).to_file(scratch / "cases.shp")
    window.to_file(scratch / "land.shp")
    with zipfile.ZipFile("shapefiles.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", "x,y\n1,2\n")
        archive.writestr("__MACOSX/gis/._cases.SHP", b"\0\5\26\7")
        for part in [*scratch.glob("land.*"), *scratch.glob("cases.*")]:
            archive.write(part, f"gis/{part.stem}{part.suffix.upper()}")


def main() -> None:
    table = make_table()
    table.to_csv("plain.csv", index=False, date_format="%Y-%m-%dT%H:%M:%S")
    write_parquet(table)
    write_workbooks(table)
    with tempfile.TemporaryDirectory() as scratch:
        write_features(table, Path(scratch))


if __name__ == "__main__":
    main()
