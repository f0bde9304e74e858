"""The columns of pandas, GeoPandas and polars frames. None of those packages is imported unless it is in use."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _values
from ._errors import InputError
from ._values import Floats

# Numbers, or else the distinct texts and the position of each row's text.
Values = NDArray[Any] | tuple[list[str], NDArray[np.uint32]]

# A double holds every whole number below this. Larger ones, such as identifiers, are passed as text.
EXACT_INTEGERS = 2**53
MISSING_CODE = 2**32 - 1


class Geometry(NamedTuple):
    places: Floats
    crs: str | None


class Table(NamedTuple):
    rows: int
    names: list[str]
    # Takes a column's position and a number of rows, so that a column is converted only if it is used.
    fetch: Callable[[int, int], Values]
    geometry: Geometry | None


def is_instance(value: object, package: str, *classes: str) -> bool:
    module = sys.modules.get(package)
    return module is not None and isinstance(value, tuple(getattr(module, name) for name in classes))


def is_geopandas(value: object) -> bool:
    return is_instance(value, "geopandas", "GeoDataFrame", "GeoSeries")


def table(points: Any, weights: Floats | None, names_coordinates: bool) -> Table | None:
    """The table of a frame or of a dict of columns, with any `weights` as its last column."""
    geometry = None
    if is_geopandas(points) and not names_coordinates:
        geometry, owners = _geometry(points)
        columns = _plain_columns(points) if points.ndim == 2 else []
        if owners is not None:
            check_weights(weights, len(points))
            weights = None if weights is None else weights[owners]
            columns = [(name, column.iloc[owners]) for name, column in columns]
        rows = len(geometry.places)
    elif is_instance(points, "pandas", "DataFrame"):
        columns = _plain_columns(points)
        rows = len(points)
    elif is_instance(points, "polars", "DataFrame", "LazyFrame"):
        frame = points.lazy().collect()
        columns = [(column.name, column) for column in frame.get_columns()]
        rows = len(frame)
    elif isinstance(points, dict) or getattr(getattr(points, "dtype", None), "names", None):
        keys = points if isinstance(points, dict) else points.dtype.names
        columns = [(key, np.asanyarray(points[key])) for key in keys]
        rows = columns[0][1].size if columns else 0
        if any(column.shape != (rows,) for _, column in columns):
            raise InputError("the columns of `points` differ in shape; give each one value for each row")
    else:
        return None

    names = [str(name) for name, _ in columns]
    series = [column for _, column in columns]
    if weights is not None:
        check_weights(weights, rows)
        name = "weight"
        while name in [other.strip().lower() for other in names]:
            name += "_"
        names.append(name)
        series.append(weights)
    return Table(rows, names, lambda index, count: _first_values(series[index], count), geometry)


def _plain_columns(frame: Any) -> list[tuple[Any, Any]]:
    return [(name, column) for name, column in frame.items() if column.dtype.name != "geometry"]


def check_weights(weights: Floats | None, rows: int) -> None:
    if weights is not None and weights.shape != (rows,):
        raise InputError(f"`weight` has the shape {weights.shape}; give one number for each of the {rows} rows")


def active_geometry(key: str, frame: Any) -> Any:
    try:
        return frame.geometry
    except AttributeError:
        raise InputError(f"`{key}` has no active geometry; choose one with `set_geometry`") from None


def _geometry(frame: Any) -> tuple[Geometry, NDArray[np.intp] | None]:
    """The places, and each one's row if there are multipoints, whose points count as a row each."""
    shapely = sys.modules["shapely"]
    series = active_geometry("points", frame)
    shapes = np.asarray(series.array)
    kinds = shapely.get_type_id(shapes)
    allowed = [shapely.GeometryType.MISSING, shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT]
    wrong = np.flatnonzero(~np.isin(kinds, allowed) & ~shapely.is_empty(shapes))
    if wrong.size:
        kind = shapes[wrong[0]].geom_type
        raise InputError(f"the points: row {wrong[0] + 1} is a {kind}; give points, and polygons as the `window`")

    counts = shapely.get_num_coordinates(shapes)
    # A row with no geometry has one missing place, so that it is counted.
    owners = np.repeat(np.arange(len(shapes)), np.maximum(counts, 1))
    places = np.full((len(owners), 2), np.nan)
    places[counts[owners] > 0] = shapely.get_coordinates(shapes)
    return Geometry(places, _values.crs(series.crs)), (owners if len(owners) > len(shapes) else None)


def _first_values(column: Any, count: int) -> Values:
    if isinstance(column, np.ndarray):
        return _numpy_values(column[:count])
    if is_instance(column, "polars", "Series"):
        return _polars_values(column.head(count))
    return _pandas_values(column.iloc[:count])


def _is_exact(numbers: Floats) -> bool:
    return not np.any(np.abs(numbers) >= EXACT_INTEGERS)


def _numpy_values(column: NDArray[Any]) -> Values:
    if column.dtype.kind == "f" or (column.dtype.kind in "iu" and _is_exact(_values.floats("points", column))):
        return _values.floats("points", column)
    return _texts([str(item) if item is not None else "" for item in column.astype(str).tolist()])


def _texts(cells: list[str]) -> Values:
    positions: dict[str, int] = {}
    codes = [positions.setdefault(cell, len(positions)) for cell in cells]
    return _printable(positions), np.array(codes, dtype=np.uint32)


def _printable(items: Any) -> list[str]:
    """Texts that can be written as UTF-8, which a lone surrogate cannot."""
    return [str(item).encode(errors="replace").decode() for item in items]


def _pandas_values(column: Any) -> Values:
    kind = column.dtype.kind
    if kind in "fiu":
        is_single = kind == "f" and getattr(column.dtype, "itemsize", None) == 4
        numbers: NDArray[Any] = column.to_numpy(dtype=np.float32 if is_single else np.float64, na_value=np.nan)
        if kind == "f" or _is_exact(numbers):
            return np.require(numbers, requirements="A")
    try:
        codes, distinct = column.factorize()
    except (TypeError, NotImplementedError):
        # Lists and dicts cannot be hashed.
        return _texts([str(item) for item in column])
    # pandas writes a whole column of dates in one format, as it does in a CSV file.
    texts = distinct.astype(str) if kind == "M" else distinct
    return _printable(texts), np.where(codes < 0, MISSING_CODE, codes).astype(np.uint32)


def _polars_values(column: Any) -> Values:
    polars = sys.modules["polars"]
    if column.dtype == polars.Float32:
        return np.asarray(column.to_numpy())
    if column.dtype.is_numeric():
        numbers: Floats = column.cast(polars.Float64).to_numpy()
        if not column.dtype.is_integer() or _is_exact(numbers):
            return numbers
    if column.dtype.is_nested() or column.dtype in (polars.Object, polars.Binary, polars.Duration):
        return _texts(["" if item is None else str(item) for item in column.to_list()])
    texts = column.cast(polars.String)
    codes = (texts.rank("dense") - 1).fill_null(MISSING_CODE)
    return texts.drop_nulls().unique().sort().to_list(), codes.to_numpy().astype(np.uint32)
