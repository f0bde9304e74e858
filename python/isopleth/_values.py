"""Checks the values of keywords, so that a wrong one is refused by its name."""

import numbers
import os
import re
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Floats = NDArray[np.float64]
PathLike = str | os.PathLike[str]

# The same limit as the command line's.
MOST_THREADS = 1024
# No count of ours comes near this, and it fits every integer type that receives one.
LARGEST_COUNT = 2**62


def refusal(key: str, value: object, remedy: str) -> InputError:
    return InputError(f"`{key}` is {reprlib.repr(value)}; give {remedy}")


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def path(key: str, value: Any) -> str:
    """The path in full, so that it outlasts a change of the working folder."""
    if not is_path(value):
        raise refusal(key, value, "a path")
    name = os.fsdecode(value)
    if name == "-" or name.startswith("builtin:"):
        return name
    return os.path.join(os.getcwd(), os.path.expanduser(name))


def text(key: str, value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value
    raise refusal(key, value, "text")


def texts(key: str, value: object) -> list[str]:
    if value is None:
        return []
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(item, str) for item in items):
        raise refusal(key, value, "text, or a list of texts")
    return [str(item) for item in items]


def flag(key: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise refusal(key, value, "True or False")


def count(key: str, value: Any, least: int = 1, most: int = LARGEST_COUNT) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    limit = "" if most == LARGEST_COUNT else f" to {most}"
    raise refusal(key, value, f"a whole number from {least}{limit}")


def threads(value: object) -> int:
    """The number of threads, where 0 stands for one for each core."""
    return 0 if value is None else count("threads", value, most=MOST_THREADS)


def number_list(key: str, value: Any, remedy: str, length: int | None = None) -> list[float]:
    try:
        values = np.atleast_1d(np.asarray(value.split(",") if isinstance(value, str) else value, dtype=float))
    except (TypeError, ValueError, OverflowError):
        raise refusal(key, value, remedy) from None
    if values.ndim != 1 or length not in (None, len(values)):
        raise refusal(key, value, remedy)
    return [float(item) for item in values]


def extent(value: object) -> list[float] | None:
    return None if value is None else number_list("extent", value, "(west, south, east, north)", 4)


def cell(value: object) -> float | None:
    return None if value is None else number_list("cell", value, "the side of a cell, as one number", 1)[0]


def shares(value: object) -> list[float] | None:
    return None if value is None else number_list("shares", value, "numbers above 0 and up to 1, such as [0.5, 0.9]")


def grid(value: Any) -> list[int] | None:
    if value is None:
        return None
    if isinstance(value, str) and re.fullmatch(r"\d+[xX]\d+", value):
        value = [int(side) for side in value.lower().split("x")]
    if isinstance(value, str) or not np.iterable(value) or len(sides := list(value)) != 2:
        raise refusal("grid", value, "(columns, rows), such as (200, 100)")
    return [count("grid", side) for side in sides]


def is_log(scale: object) -> bool | None:
    if scale not in (None, "linear", "log"):
        raise refusal("scale", scale, '"linear" or "log"')
    return None if scale is None else scale == "log"


def crs(value: Any) -> str | None:
    """The text of a system that is given as text, as an EPSG code, or as a pyproj or rasterio object."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, numbers.Integral):
        return f"EPSG:{value}"
    if not hasattr(value, "to_wkt"):
        raise refusal("crs", value, 'a system such as "EPSG:27700", or "none"')
    # pyproj keeps the text that it was made from, and a code there is what a flag would give.
    given = getattr(value, "srs", "")
    return given.upper() if re.fullmatch(r"(?i)epsg:\d+", given) else str(value.to_wkt())


def floats(key: str, value: Any) -> Floats:
    """An array of any numeric type as doubles, with NaN for what is masked or missing."""
    try:
        if hasattr(value, "iloc"):
            value = value.to_numpy(dtype=float, na_value=np.nan)
        array = np.ma.asarray(value) if np.ma.isMaskedArray(value) else np.asarray(value)
        if array.dtype.kind not in "biufOUS":
            raise TypeError(f"its type is {array.dtype}")
        filled = np.ma.filled(array.astype(np.float64, copy=False), np.nan)
        return np.require(np.asarray(filled), requirements="A")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"`{key}` is no array of numbers ({error}); give one") from None
