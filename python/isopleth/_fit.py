"""`fit`: the density of a set of points."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from . import _core, _inputs, _settings, _values
from ._errors import InputError, warn
from ._map import Fit, Output, Reading
from ._progress import ProgressLine
from ._values import PathLike


def methods() -> dict[str, list[str]]:
    """Each method's name, with the names of its settings. `isopleth methods NAME` in a shell describes them.

    >>> "bandwidth" in methods()["kde"]
    True
    """
    return {method: list(keys) for method, keys in _settings.setting_names().items()}


def fit(
    points: Any,
    *,
    method: str = "auto",
    window: Any = None,
    weight: Any = None,
    where: str | Sequence[str] | None = None,
    crs: Any = None,
    extent: Any = None,
    grid: Sequence[int] | None = None,
    cell: float | None = None,
    covariates: Any = None,
    valid_region: Any = None,
    x: Any = None,
    y: Any = None,
    order: str | None = None,
    y_down: bool = False,
    layer: str | None = None,
    window_layer: str | None = None,
    time: str | Sequence[str] | None = None,
    date_format: str | None = None,
    skip_bad_rows: bool = False,
    keep_strays: bool = False,
    out: PathLike | None = None,
    shares: Sequence[float] | None = None,
    scale: Literal["linear", "log"] | None = None,
    allow_external: bool = False,
    threads: int | None = None,
    progress: bool | None = None,
    set: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Fit:
    """Estimates the density of points. The numbers are those of `isopleth fit`, whose flags name the keywords.

    Parameters
    ----------
    points
        An array or list with a row for each point, a pandas or polars frame, a dict of columns, a GeoDataFrame or
        GeoSeries, a path, or a list of paths. Longitude and latitude are projected to metres.
    method
        One of `methods()`. Any setting that you leave out is chosen from the points.
    window
        Where events can occur: a shapely geometry, a GeoDataFrame or GeoSeries, anything with `__geo_interface__`,
        a mask over the extent, or a path. Polygons with no system are taken as degrees if they can be and the points
        are on a map, and otherwise in the grid's coordinates.
    weight
        A column, or an array with one weight for each row. A weight of 2 means the same as two copies.
    where
        Conditions that a row must meet, such as "type = Burglary" or ["date >= 2018-07", "mag > 3"].
    crs
        The points' system, such as "EPSG:27700", or the one to project degrees to. "none" takes the numbers as they
        are. Without it, the system is the one that the input names, or is guessed.
    extent, grid, cell
        The rectangle to map as (west, south, east, north), and either its (columns, rows) or the side of a cell.
    covariates
        Rasters that inform the method: a path, an array, or a list of those. An array is stretched over the extent,
        with row 0 at the top, so give the `extent` too.
    valid_region
        Like a window, but only advice, for `weighted_h1` and `modified_tv`.
    x, y, order
        The columns of the coordinates, and "yx" if y or latitude comes first. An array's columns count from 1.
    y_down
        Whether y runs down, as the rows of an image do.
    layer, window_layer
        The sheet or layer of a file that holds the points, or the window.
    time, date_format
        The column or columns of times, and how they are written.
    skip_bad_rows, keep_strays
        Whether to drop the rows that cannot be read, and whether to keep the points far from the rest.
    out, shares, scale
        A folder to save the fit in, and the options of `Fit.save`.
    allow_external
        Whether `method="external"` may start its program.
    threads
        The number of threads, which changes no result. The default is one for each core.
    progress
        Whether to show progress. By default it is shown on a terminal and in a notebook.
    set, **settings
        The method's settings, such as `bandwidth=200`. Write `lambda_` for `lambda`. `set` is a dict for any whose
        name is a keyword above, such as `valid_region`.

    Raises
    ------
    InputError
        If the input is at fault. It is a `ValueError`.

    Examples
    --------
    >>> rows = {"x": [0.2, 0.3, 0.7], "y": [0.8, 0.7, 0.2], "kind": ["a", "a", "b"]}
    >>> found = fit(rows, where="kind = a", method="kde", bandwidth=0.1, extent=(0, 0, 1, 1), grid=(16, 16))
    >>> found.report.used
    2
    """
    if "covariate" in settings and covariates is None:
        covariates = settings.pop("covariate")
    if set is not None and not isinstance(set, Mapping):
        raise _values.refusal("set", set, "a dict of settings")
    for key, value in (set or {}).items():
        if key in settings:
            raise InputError(f"`{key}` is given twice; remove one")
        settings[key] = value
    choice = _settings.choose_method(method, settings, inspect.signature(fit).parameters)
    if grid is not None and cell is not None:
        raise InputError("`grid` and `cell` both set the size of the cells; give one of them")
    if out is None and (shares is not None or scale is not None):
        raise InputError("`shares` and `scale` shape the files; give `out` too, or give them to `regions` and `plot`")

    source, weight_column = _inputs.source(points, weight, x is not None or y is not None)
    request = _inputs.Request(
        source,
        x=_inputs.column("x", x),
        y=_inputs.column("y", y),
        order=_values.text("order", order),
        y_down=_values.flag("y_down", y_down),
        layer=_values.text("layer", layer),
        filters=_values.texts("where", where),
        skip_bad_rows=_values.flag("skip_bad_rows", skip_bad_rows),
        keep_strays=_values.flag("keep_strays", keep_strays),
        time=",".join(_values.texts("time", time)) or None,
        date_format=_values.text("date_format", date_format),
        weight=weight_column,
        crs=_values.crs(crs),
        extent=_values.extent(extent),
        grid=_values.grid(grid),
        cell=_values.cell(cell),
        window=_inputs.area("window", window),
        window_layer=_values.text("window_layer", window_layer),
        covariates=_inputs.covariates(covariates),
        valid_region=_inputs.area("valid_region", valid_region),
    )
    output = None if out is None else Output.of(out, shares, scale)
    consent = _values.flag("allow_external", allow_external)
    with ProgressLine(f"isopleth {method}", progress) as line:
        density_map = _core.Map.fit(request, choice, output, consent, _values.threads(threads), line)

    result = Fit(density_map, Reading(request.x, request.y, request.order, isinstance(source, _inputs.Array)))
    if out is not None:
        result.save(out, shares=shares, scale=scale)
    # Degrees that were only guessed change the unit of every length, which must not pass unseen.
    if "guessed" in result.report.system:
        warn(f"guessed that {guess}" for guess in result.report.guesses)
    warn(result.warnings)
    return result
