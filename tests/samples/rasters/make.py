"""Writes the rasters in `made/` with GDAL, and to `gdal.json` what GDAL reads from all of them.

Run it in this folder, with a Python that has GDAL's bindings.
"""

import json
from pathlib import Path

import numpy as np
from osgeo import gdal

gdal.UseExceptions()
ROWS, COLS = 17, 18
PLACE = (500000, 10, 0, 5000170, 0, -10)
GAP = -1
row, col = np.indices((ROWS, COLS))
RAMP = 1 + 3 * row + col
SEEN = 255 * ((row + col) % 5 > 0)
COLOURS = [RAMP, 2 * RAMP, 200 - RAMP]
TILES = "-co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16"


def raster(*bands, kind=gdal.GDT_Byte, place=PLACE):
    data = gdal.GetDriverByName("MEM").Create("", COLS, ROWS, len(bands), kind)
    data.SetGeoTransform(place)
    data.SetProjection("EPSG:32633")
    for number, band in enumerate(bands, 1):
        data.GetRasterBand(number).WriteArray(band)
    return data


def write(name, data, options=""):
    gdal.Translate(f"made/{name}", data, options=options)


def write_layouts():
    write("big_endian.tif", raster(RAMP), f"{TILES} -ot Int16 -co BIGTIFF=YES -co ENDIANNESS=BIG")
    write("strips.tif", raster(RAMP), "-co BLOCKYSIZE=3 -co COMPRESS=LZW -co PREDICTOR=2")
    write("planes.tif", raster(*COLOURS), f"{TILES} -co INTERLEAVE=BAND -co COMPRESS=ZSTD")
    write("lossy.tif", raster(*COLOURS), "-co COMPRESS=JPEG -co PHOTOMETRIC=YCBCR")
    write("seven_bits.tif", raster(RAMP), "-co NBITS=7")
    write("one_bit.tif", raster(SEEN // 255), "-co NBITS=1")
    write("inverted.tif", raster(RAMP), "-co PHOTOMETRIC=MINISWHITE")
    indexed = raster(RAMP % 4)
    palette = gdal.ColorTable()
    for index, colour in enumerate([(255, 255, 255), (0, 90, 0), (0, 0, 0), (9, 9, 200)]):
        palette.SetColorEntry(index, colour)
    indexed.GetRasterBand(1).SetColorTable(palette)
    write("palette.tif", indexed)
    write("palette.png", indexed, "-co NBITS=2 -a_nodata 2")


def write_placements():
    write("point.tif", raster(RAMP), "-mo AREA_OR_POINT=Point")
    write("auxiliary.tif", raster(RAMP), "-co PROFILE=BASELINE -a_scale 0.5 -a_offset 3 -a_nodata 9")
    write("auxiliary.png", raster(RAMP))
    write("turned.tif", raster(RAMP[::-1, ::-1], place=(500180, -10, 0, 5000000, 0, 10)))
    write("moved.tif", raster(RAMP, place=(0, 1, 0, 5, 0, -1)))
    numbers = ", ".join(map(str, PLACE))
    Path("made/moved.tif.aux.xml").write_text(f"<PAMDataset><GeoTransform>{numbers}</GeoTransform></PAMDataset>\n")


def write_gaps():
    write("alpha.tif", raster(*COLOURS, SEEN), "-co PHOTOMETRIC=RGB -co ALPHA=YES")
    write("cloud.tif", raster(RAMP, SEEN), "-of COG -b 1 -mask 2 -co OVERVIEW_COUNT=1")
    for name, inside in [("inner_mask.tif", "YES"), ("outer_mask.tif", "NO")]:
        gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", inside)
        write(name, raster(RAMP, SEEN), "-b 1 -mask 2")
    corner = np.where((row < 16) & (col < 16), 0, RAMP)
    write("sparse_zeros.tif", raster(corner), f"{TILES} -co SPARSE_OK=YES")
    planes = raster(RAMP, np.where(corner, corner, 255))
    write("sparse_planes.tif", planes, f"{TILES} -co SPARSE_OK=YES -co INTERLEAVE=BAND -a_nodata 255")


def write_refused():
    write("refused_half.tif", raster(RAMP), "-ot Float32 -co NBITS=16")
    write("refused_24_bits.tif", raster(RAMP), "-ot UInt32 -co NBITS=24")
    write("refused_fax.tif", raster(SEEN // 255), "-co NBITS=1 -co COMPRESS=CCITTFAX4")
    write("refused_rotated.tif", raster(RAMP, place=(500000, 10, 0.5, 5000170, 0.5, -10)))
    points = "-gcp 0 0 500000 5000170 -gcp 18 0 500180 5000170 -gcp 0 17 500000 5000000"
    write("refused_points.tif", raster(RAMP), points)
    write("refused_points.png", raster(RAMP), points)


def write_globe():
    """Nearly a billion pixels, which are 0 but for a 1 west and a 2 east of the antimeridian at Fiji."""
    options = ["TILED=YES", "BLOCKXSIZE=1024", "BLOCKYSIZE=1024", "SPARSE_OK=YES", "COMPRESS=ZSTD"]
    globe = gdal.GetDriverByName("GTiff").Create("made/globe.tif", 43200, 21600, 1, gdal.GDT_Byte, options)
    globe.SetGeoTransform((-180, 1 / 120, 0, 90, 0, -1 / 120))
    globe.SetProjection("EPSG:4326")
    globe.GetRasterBand(1).WriteArray(np.full((240, 120), 1), 43200 - 120, 106 * 120)
    globe.GetRasterBand(1).WriteArray(np.full((240, 120), 2), 0, 106 * 120)


def reading(path):
    """The data bands, north up and with their gaps."""
    data = gdal.Open(str(path))
    _, x_step, _, _, _, y_step = data.GetGeoTransform(can_return_null=True) or PLACE
    bands = []
    for number in range(1, data.RasterCount + 1):
        band = data.GetRasterBand(number)
        if band.GetColorInterpretation() != gdal.GCI_AlphaBand:
            values = band.ReadAsArray().astype(float) * (band.GetScale() or 1) + (band.GetOffset() or 0)
            values[band.GetMaskBand().ReadAsArray() == 0] = GAP
            values = values[:: -int(np.sign(y_step)), :: int(np.sign(x_step))]
            bands.append([[int(value) if value.is_integer() else value for value in line] for line in values.tolist()])
    return bands


Path("made").mkdir(exist_ok=True)
write_layouts()
write_placements()
write_gaps()
paths = [path for path in Path("made").iterdir() if path.suffix in (".tif", ".png")]
paths = [path for path in paths if not path.name.startswith(("refused", "globe"))]
paths += map(
    Path,
    ["UP.PNG", "tfw.tif", "plain.tif", "nbits12.tif", "nodata_6_digits.tif", "sidecar_nodata.tif", "sparse_nodata.tif"],
)
lines = [f'"{path}":{json.dumps(reading(path), separators=(",", ":"))}' for path in sorted(paths)]
Path("gdal.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
write_refused()
write_globe()
gdal.SetConfigOption("GDAL_PAM_ENABLED", "NO")
write("photograph.jpg", raster(RAMP), "-srcwin 0 0 16 16")
