"""Turns points, windows and covariates, in whatever form they are given, into a request for the library."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _frames, _values
from ._errors import InputError
from ._values import Floats

# A wider array is more likely to be a raster, or to have its points in columns.
MOST_COLUMNS = 64
# A last axis no longer than this holds an image's channels.
MOST_CHANNELS = 4


class Files(NamedTuple):
    paths: list[str]


class Array(NamedTuple):
    # One array for each column.
    values: list[Floats]


class File(NamedTuple):
    path: str


class Raster(NamedTuple):
    values: Floats


class Polygons(NamedTuple):
    polygons: list[list[list[list[float]]]]
    crs: str | None


Source = Files | Array | _frames.Table
SiteInput = File | Raster | Polygons


class Request(NamedTuple):
    points: Source
    x: str | None = None
    y: str | None = None
    order: str | None = None
    y_down: bool = False
    layer: str | None = None
    filters: Sequence[str] = ()
    skip_bad_rows: bool = False
    keep_strays: bool = False
    time: str | None = None
    date_format: str | None = None
    weight: str | None = None
    crs: str | None = None
    extent: list[float] | None = None
    grid: list[int] | None = None
    cell: float | None = None
    window: SiteInput | None = None
    window_layer: str | None = None
    covariates: Sequence[SiteInput] = ()
    valid_region: SiteInput | None = None


def column(key: str, name: Any) -> str | None:
    """A column's name or number as text. A frame's names may be any objects, such as tuples."""
    if np.iterable(name) and not isinstance(name, str | tuple):
        raise _values.refusal(key, name, "the name of a column")
    return None if name is None else str(name)


def source(points: Any, weight: Any = None, names_coordinates: bool = False) -> tuple[Source, str | None]:
    """The points, and the name of their column of weights."""
    is_label = isinstance(weight, tuple) and weight in list(getattr(points, "columns", []))
    is_array = not is_label and not isinstance(weight, str) and np.iterable(weight)
    weights = _values.floats("weight", weight) if is_array else None
    name = None if is_array else column("weight", weight)

    paths = [points] if _values.is_path(points) else points
    if isinstance(paths, list | tuple) and paths and all(map(_values.is_path, paths)):
        if weights is not None:
            raise InputError("`weight` is an array, but the points are in a file; give the name of its column")
        return Files([_values.path("points", path) for path in paths]), name
    table = _frames.table(points, weights, names_coordinates)
    if table is not None:
        return table, name if weights is None else table.names[-1]

    if _are_shapely_points(points):
        points = [(np.nan, np.nan) if point.is_empty else (point.x, point.y) for point in points]
    array = _values.floats("points", points)
    if array.ndim != 2 or not 2 <= array.shape[1] <= MOST_COLUMNS:
        raise InputError(
            f"`points` has the shape {array.shape}; give one row for each point, with x and y in it, "
            "or a data frame, or a path"
        )
    columns = list(array.T)
    if weights is None:
        return Array(columns), name
    _frames.check_weights(weights, len(array))
    return Array([*columns, weights]), str(len(columns) + 1)


def _are_shapely_points(items: Any) -> bool:
    is_sequence = isinstance(items, list | tuple) or (isinstance(items, np.ndarray) and items.ndim == 1)
    return is_sequence and len(items) > 0 and all(_frames.is_instance(item, "shapely", "Point") for item in items)


def area(key: str, value: Any) -> SiteInput | None:
    """A window or a valid region."""
    if value is None:
        return None
    if _values.is_path(value):
        return File(_values.path(key, value))
    if _frames.is_geopandas(value):
        shapes = _frames.active_geometry(key, value)
        return Polygons(_polygons(key, list(shapes)), _values.crs(shapes.crs))
    if _is_shape(value) or (isinstance(value, list | tuple) and all(map(_is_shape, value))):
        return Polygons(_polygons(key, value), _stated_crs(value))
    if np.ndim(mask := _values.floats(key, value)) != 2 or _looks_like_vertices(mask):
        raise _values.refusal(key, value, "polygons such as shapely's, a mask of rows and columns, or a path")
    return Raster(mask)


def _looks_like_vertices(array: Floats) -> bool:
    return array.shape[1] == 2 and len(array) > 2


def _is_shape(value: object) -> bool:
    return hasattr(value, "__geo_interface__") or isinstance(value, Mapping)


def _stated_crs(value: Any) -> str | None:
    """The system in the `crs` member of older GeoJSON, or in an object's own attribute."""
    stated = value.get("crs") if isinstance(value, Mapping) else getattr(value, "crs", None)
    if isinstance(stated, Mapping) and "properties" in stated:
        stated = stated["properties"].get("name")
    return _values.crs(stated)


def _polygons(key: str, shape: Any) -> list[list[list[list[float]]]]:
    """The polygons in anything like GeoJSON. Points and lines are passed over, as they are in a file."""
    shape = getattr(shape, "__geo_interface__", shape)
    if shape is None:
        return []
    if isinstance(shape, list | tuple):
        return [polygon for part in shape for polygon in _polygons(key, part)]
    try:
        kind = shape["type"]
        member = {"Feature": "geometry", "FeatureCollection": "features", "GeometryCollection": "geometries"}.get(kind)
        if member is None:
            polygons = {"Polygon": [shape["coordinates"]], "MultiPolygon": shape["coordinates"]}.get(kind, [])
            return [[[[float(x), float(y)] for x, y, *_ in ring] for ring in rings] for rings in polygons]
        parts = shape[member]
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"`{key}` is no valid GeoJSON ({error!r}); give a Polygon or a MultiPolygon") from None
    return _polygons(key, parts)


def covariates(value: Any) -> list[SiteInput]:
    """One covariate, or a list of them. Each band of an array is one."""
    if value is None:
        return []
    inputs: list[SiteInput] = []
    for item in value if isinstance(value, list | tuple) else [value]:
        if _values.is_path(item):
            inputs.append(File(_values.path("covariates", item)))
            continue
        array = _values.floats("covariates", item)
        if array.ndim == 2:
            inputs.append(Raster(array))
        elif array.ndim == 3 and array.shape[2] <= MOST_CHANNELS:
            inputs.extend(Raster(band) for band in np.moveaxis(array, 2, 0))
        else:
            raise InputError(
                f"a covariate has the shape {array.shape}; give (rows, columns), an image of "
                f"(rows, columns, up to {MOST_CHANNELS} channels), or a list of such arrays"
            )
    return inputs
