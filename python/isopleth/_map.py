"""A finished fit."""

import base64
import html
import json
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core, _frames, _inputs, _plot, _values
from ._errors import InputError, require_package, warn
from ._values import Floats, PathLike

PICKLE_VERSION = 1
BOUND_LABELS = {"lower": "Lower bound on the density", "upper": "Upper bound on the density"}


class Output(NamedTuple):
    folder: str
    shares: list[float] | None
    is_log: bool | None

    @classmethod
    def of(cls, folder: object, shares: object, scale: object) -> "Output":
        return cls(_values.path("out", folder), _values.shares(shares), _values.is_log(scale))


class Reading(NamedTuple):
    """How the coordinates were found in the input, so that `at` can find them in the same way."""

    x: str | None
    y: str | None
    order: str | None
    was_array: bool


@dataclass(frozen=True)
class Report:
    """What became of the input's rows. Each is used, or dropped for one reason.

    Attributes
    ----------
    rows, used
        The numbers of rows read, and of those fitted.
    dropped
        The number of rows dropped for each reason. Messages count rows from 1.
    columns, system
        Where the coordinates came from, and their system, in words.
    guesses
        What the input left open and was guessed, each with the keywords that override it.
    """

    rows: int
    used: int
    dropped: dict[str, int]
    columns: str
    system: str
    guesses: list[str]


class Fit:
    """A density on a grid, as `isopleth.fit` returns it. It can be pickled.

    Attributes
    ----------
    density
        The probability per unit area in each cell, as in density.npy: `[row, column]`, with row 0 at the top. It is 0
        outside the window, and integrates to 1. Like the other arrays, it is read-only.
    lower, upper
        The ends of a 90% interval for the density in each cell, or None if the method gives none.
    layers
        Every further map that the method gave, by name.
    window
        Whether each cell can hold events.
    extent, grid
        The grid's (west, south, east, north), and its (columns, rows).
    crs, input_crs
        The grid's coordinate system and that of the points as they were given, or None if there is none.
    method, settings, selected
        The method, all its settings, and those of them that were chosen from the points.
    report
        What became of each row, and what was guessed.
    warnings
        The warnings that the fit gave.
    summary
        The contents of fit.json, with `converged`, `diagnostics`, `curves` and `seconds`.
    """

    def __init__(self, density_map: _core.Map, reading: Reading) -> None:
        self._map = density_map
        self._reading = reading
        self._description = description = json.loads(density_map.describe())
        self.summary: dict[str, Any] = description["summary"]
        self._y_down: bool = self.summary["y_down"]

        self.density: Floats = self._as_shown(density_map.density())
        self.window: NDArray[np.bool_] = self._as_shown(density_map.window())
        self.layers: dict[str, Floats] = {
            name: self._as_shown(density_map.layer(name)) for name in description["layers"]
        }
        self.lower: Floats | None = self.layers.get("lower")
        self.upper: Floats | None = self.layers.get("upper")
        self.extent: tuple[float, float, float, float] = tuple(self.summary["extent"])
        self.grid: tuple[int, int] = tuple(self.summary["grid"])
        self.crs: str | None = self.summary["crs"]
        self.input_crs: str | None = description["input_crs"]
        self.method: str = self.summary["method"]
        self.settings: dict[str, Any] = self.summary["settings"]
        self.selected: dict[str, Any] = {key: self.settings[key] for key in self.summary["selected"]}
        self.warnings: list[str] = self.summary["warnings"]
        self.report = Report(
            rows=self.summary["points_used"] + self.summary["points_dropped"],
            used=self.summary["points_used"],
            dropped=dict(description["dropped"]),
            columns=description["columns"],
            system=description["system"],
            guesses=self.summary["guesses"],
        )

    def _as_shown(self, values: Any) -> NDArray[Any]:
        """An array with the top of the picture in row 0. `at` and `save` would not see a change, so none is let in."""
        shown = np.ascontiguousarray(values[::-1] if self._y_down else values)
        shown.flags.writeable = False
        return shown

    @property
    def x(self) -> Floats:
        """The centre of each column, in the grid's coordinates."""
        west, _, east, _ = self.extent
        return centres(west, east, self.grid[0])

    @property
    def y(self) -> Floats:
        """The centre of each row, from the top."""
        _, south, _, north = self.extent
        return centres(south, north, self.grid[1]) if self._y_down else centres(north, south, self.grid[1])

    def at(self, points: Any, *, crs: Any = None, x: Any = None, y: Any = None) -> Floats:
        """The density in the cell of each point: 0 outside the window, and NaN for a row with no place.

        The points are in the coordinates that the fit's own were given in, so longitude and latitude if those were.
        A GeoDataFrame is in its own system. `crs` names another, and `crs=fit.crs` the grid's. The density is per unit
        area of the grid in every case.

        They may be an array, one (x, y) pair, a frame, a GeoDataFrame or a GeoSeries. `x` and `y` name their columns,
        if those are neither the fit's nor the usual ones.

        >>> import isopleth
        >>> fit = isopleth.fit([[0.2, 0.8]], method="kde", bandwidth=0.1, extent=(0, 0, 1, 1), grid=(8, 8))
        >>> fit.at([[0.2, 0.8], [5.0, 5.0]]) > 0
        array([ True, False])
        """
        source, _ = _inputs.source(_as_rows(points), None, x is not None or y is not None)
        if isinstance(source, _inputs.Files):
            raise InputError("`at` takes points in memory; read the file into a data frame first")
        rows = len(source.values[0]) if isinstance(source, _inputs.Array) else source.rows
        if isinstance(source, _frames.Table) and source.geometry is not None and rows != len(points):
            raise InputError("`at` gives one value for each row; split the multipoints with `explode`")

        request = _inputs.Request(source, x=_inputs.column("x", x), y=_inputs.column("y", y), crs=_values.crs(crs))
        if x is None and y is None and self._is_like_input(source):
            request = request._replace(x=self._reading.x, y=self._reading.y, order=self._reading.order)
        return self._map.at(request, rows) if rows else np.empty(0)

    def _is_like_input(self, source: _inputs.Array | _frames.Table) -> bool:
        """Whether the keywords that found the fit's coordinates apply to these points too."""
        named = [name for name in (self._reading.x, self._reading.y) if name is not None]
        if isinstance(source, _inputs.Array):
            return self._reading.was_array and (not named or len(source.values) > 2 or set(named) <= {"1", "2"})
        names = [name.strip().lower() for name in source.names]
        is_named_alike = all(name.lower() in names or name.isdigit() for name in named)
        return not self._reading.was_array and source.geometry is None and is_named_alike

    def sample(self, count: int, seed: int = 0) -> Floats:
        """Draws `count` points from the density, in the coordinates that the fit's own were given in, x first."""
        return self._map.sample(_values.count("count", count, 0), _values.count("seed", seed, 0, 2**64 - 1))

    def plot(
        self,
        ax: Any = None,
        *,
        layer: str = "density",
        scale: Literal["linear", "log"] | None = None,
        colorbar: bool = True,
        **style: Any,
    ) -> Any:
        """Draws the density, or one of the `layers`, on matplotlib axes, or on new ones, and returns them.

        The axes are in the grid's coordinates, so add other layers with `frame.to_crs(fit.crs).plot(ax=ax)`. The scale
        is logarithmic if the map has high peaks. Other keywords, such as `cmap`, go to `imshow`.

        The layers `lower` and `upper` share their colours, so that they can be compared side by side.
        """
        values = self._layer(layer)
        bounds = [bound for bound in (self.lower, self.upper) if bound is not None]
        spanned = np.stack([each[self.window] for each in (bounds if layer in BOUND_LABELS else [values])])
        is_log = _values.is_log(scale)
        west, south, east, north = self.extent
        picture = _plot.Picture(
            values=np.ma.masked_array(values, ~self.window),
            sides=(west, east, north, south) if self._y_down else (west, east, south, north),
            axis_labels=self._description["axis_labels"],
            label=f"{BOUND_LABELS.get(layer, layer.capitalize())} ({self._unit()})",
            span=(spanned.min(), spanned.max()),
            is_log=self._description["is_log"] if is_log is None else is_log,
        )
        return _plot.draw(picture, ax, colorbar, style)

    def _layer(self, name: str) -> Floats:
        maps = {"density": self.density, **self.layers}
        if name not in maps:
            raise _values.refusal("layer", name, f"one of {', '.join(maps)}")
        return maps[name]

    def _unit(self) -> str:
        unit = self._description["unit"]
        return f"per {unit}²" if unit else "per unit area"

    def to_xarray(self, layer: str = "density") -> Any:
        """The density, or one of the `layers`, as an `xarray.DataArray` over the cells' centres `y` and `x`."""
        xarray = require_package("xarray", "to_xarray")
        values = self._layer(layer)
        attributes = {"method": self.method, "units": self._unit()}
        if self.crs is not None:
            attributes["crs"] = self.crs
        coordinates = {"y": self.y, "x": self.x}
        return xarray.DataArray(values.copy(), coordinates, ("y", "x"), name=layer, attrs=attributes)

    def regions(self, shares: float | Sequence[float] | None = None) -> Any:
        """The densest regions that hold these shares of the mass, as a GeoDataFrame in the grid's system.

        Without `shares` they are the method's own regions, or else those of 0.25, 0.5 and 0.75. The columns are those
        of regions.geojson, such as `count`, `mass` and `area`.
        """
        geopandas = require_package("geopandas", "regions")
        text, warnings = self._map.regions(_values.shares(shares))
        warn(warnings)
        features = json.loads(text)["features"]
        if not features:
            return geopandas.GeoDataFrame(geometry=[], crs=self.crs)
        return geopandas.GeoDataFrame.from_features(features, crs=self.crs)

    def save(
        self, folder: PathLike, *, shares: Sequence[float] | None = None, scale: Literal["linear", "log"] | None = None
    ) -> Path:
        """Writes the files of `isopleth fit` to a folder, and returns its path.

        They are density.npy, density.tif, regions.geojson, map.png, fit.json and a spec.toml that repeats the fit.
        A fit with an interval also has lower.npy, upper.npy, lower.tif, upper.tif and uncertainty.png.
        Input that was in memory is saved beside that spec. `shares` is as in `regions`, and `scale` as in `plot`.
        """
        output = Output.of(folder, shares, scale)
        warn(self._map.save(output))
        return Path(output.folder)

    def _facts(self) -> list[tuple[str, str]]:
        chosen = [f"{key} = {value:.3g}" for key, value in self.selected.items() if isinstance(value, int | float)]
        sides = ", ".join(f"{side:.7g}" for side in self.extent)
        return [
            ("method", ", ".join([self.method, *chosen])),
            ("columns", self.report.columns),
            ("system", self.report.system),
            *[("guess", guess) for guess in self.report.guesses],
            ("points", f"{self.report.used} used, {self.report.rows - self.report.used} dropped"),
            *[("", f"{count} {reason}") for reason, count in self.report.dropped.items()],
            ("grid", f"{self.grid[0]} x {self.grid[1]} cells, over ({sides})"),
        ]

    def __repr__(self) -> str:
        return "\n".join(["isopleth.Fit", *(f"  {name:<8} {fact}" for name, fact in self._facts())])

    def _repr_html_(self) -> str:
        picture = base64.b64encode(self._map.png()).decode()
        image = f'<img src="data:image/png;base64,{picture}" alt="The density" style="width: 520px; max-width: 100%">'
        return f"<div>{image}<pre>{html.escape(repr(self))}</pre></div>"

    def __getstate__(self) -> dict[str, Any]:
        return {"format_version": PICKLE_VERSION, "map": self._map.to_bytes(), "reading": tuple(self._reading)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("format_version") != PICKLE_VERSION:
            raise InputError(
                f"the pickled fit has format {state.get('format_version')}, and this release reads format "
                f"{PICKLE_VERSION}; upgrade isopleth"
            )
        Fit.__init__(self, _core.Map.from_bytes(state["map"]), Reading(*state["reading"]))


def _as_rows(points: Any) -> Any:
    """One point, or none, as an array with two columns. Anything else stays as it is."""
    if _frames.is_instance(points, "shapely", "Point"):
        return [[points.x, points.y]]
    is_sequence = isinstance(points, list | tuple) or (isinstance(points, np.ndarray) and points.ndim == 1)
    if is_sequence and len(points) in (0, 2) and all(isinstance(value, numbers.Real) for value in points):
        return np.reshape(points, (-1, 2))
    return points


def centres(start: float, end: float, count: int) -> Floats:
    """The centres of `count` equal cells from one edge to the other."""
    return start + (np.arange(count, dtype=np.float64) + 0.5) * ((end - start) / count)
