"""`run`: an experiment, and its results as data frames."""

import functools
import html
import inspect
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from . import _core, _functions, _settings, _values
from ._errors import InputError, require_package, warn
from ._progress import ProgressLine
from ._values import PathLike


class Options(NamedTuple):
    spec: str
    functions: list[_functions.Function]
    estimator: list[str]
    data: list[str]
    replicates: int | None
    save_estimates: bool
    out: str | None
    no_cache: bool
    allow_external: bool
    threads: int


class Results:
    """The scores of an experiment, as `isopleth.run` returns them. Its tables are pandas frames.

    Attributes
    ----------
    name
        The experiment's name.
    fits, cached
        The number of fits, and of those that came from the cache.
    folder, figures
        Where the tables with report.html, and the figures, were written. Both are None if `out` was.
    estimates
        The folder of arrays, with index.csv, if `save_estimates` was given.
    warnings
        The warnings that the run gave.
    """

    def __init__(self, description: dict[str, Any]) -> None:
        self._description = description
        self.name: str = description["name"]
        self.fits: int = description["fits"]
        self.cached: int = description["cached"]
        self.warnings: list[str] = description["warnings"]
        folders = description["folders"]
        self.folder: Path | None = Path(folders[0]) if folders else None
        self.figures: Path | None = Path(folders[1]) if folders else None
        self.estimates: Path | None = Path(description["estimates"]) if description["estimates"] else None

    def _frame(self, table: str, columns: str, numeric: str = "") -> Any:
        pandas = require_package("pandas", f"Results.{table}")
        frame = pandas.DataFrame(self._description[table], columns=columns.split())
        return frame.astype(dict.fromkeys(numeric.split(), float))

    @functools.cached_property
    def runs(self) -> Any:
        """Every score of every fit, as in runs.csv."""
        return self._frame("runs", "data n estimator replicate metric value", "value")

    @functools.cached_property
    def summary(self) -> Any:
        """Each score's mean over the replicates, and its standard error, as in summary.csv."""
        return self._frame("summary", "data n estimator metric mean se replicates", "mean se")

    @functools.cached_property
    def differences(self) -> Any:
        """Each estimator's score minus the baseline's on the same samples, with its interval."""
        columns = "data n estimator baseline metric difference low high pairs is_better"
        return self._frame("differences", columns, "difference low high")

    @functools.cached_property
    def failures(self) -> Any:
        """The fits that failed, each with its message."""
        return self._frame("failures", "data n estimator replicate message")

    def __repr__(self) -> str:
        return str(self._description["text"])

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre; overflow-x: auto">{html.escape(repr(self))}</pre>'


def run(
    spec: PathLike,
    estimators: Mapping[str, Any] | None = None,
    *,
    estimator: str | Sequence[str] | None = None,
    data: str | Sequence[str] | None = None,
    replicates: int | None = None,
    save_estimates: bool = False,
    out: PathLike | None = ".",
    no_cache: bool = False,
    allow_external: bool = False,
    threads: int | None = None,
    progress: bool | None = None,
    **unknown: None,
) -> Results:
    """Runs an experiment as `isopleth run` does, whose flags name the keywords.

    Parameters
    ----------
    spec
        The path of a spec, or the name of a built-in one, such as "builtin:leaderboard".
    estimators
        Your own estimators, by name. Each is a function that takes a `Problem`, or a model with `fit` and
        `score_samples` such as scikit-learn's `KernelDensity`. They are called one at a time, on this thread. One that
        raises, or returns a wrong shape, NaN or a negative value, fails that fit alone; see `Results.failures`. Their
        fits are not cached unless they are `versioned`.
    estimator, data
        The names of the only estimators, and of the only data sets, to run.
    replicates
        The number of replicates, in place of the spec's own.
    save_estimates
        Whether to write the arrays of each estimate, truth and sample.
    out
        The folder that holds results/, paper_figures/ and the cache. With None, nothing is written or cached.
    no_cache
        Whether to fit everything afresh.
    allow_external
        Whether `external` estimators may start the programs that they name.
    threads, progress
        As in `fit`.

    Examples
    --------
    >>> def counts(problem):
    ...     return problem.counts + 0.5
    >>> results = run("builtin:leaderboard", estimators={"Counts": counts})  # doctest: +SKIP
    >>> results.summary.query("estimator == 'Counts'")  # doctest: +SKIP
    """
    for key in unknown:
        keywords = [name for name in inspect.signature(run).parameters if name != "unknown"]
        raise _settings.unknown_keyword(key, keywords, f"the keywords are {', '.join(keywords)}")
    if estimators is not None and not isinstance(estimators, Mapping):
        raise _values.refusal("estimators", estimators, 'a dict of functions by name, such as {"Mine": function}')
    if save_estimates and out is None:
        raise InputError("`save_estimates` needs a folder; give `out`")
    options = Options(
        spec=_values.path("spec", spec),
        functions=[_functions.adapt(name, function) for name, function in (estimators or {}).items()],
        estimator=_values.texts("estimator", estimator),
        data=_values.texts("data", data),
        replicates=None if replicates is None else _values.count("replicates", replicates),
        save_estimates=_values.flag("save_estimates", save_estimates),
        out=None if out is None else _values.path("out", out),
        no_cache=_values.flag("no_cache", no_cache),
        allow_external=_values.flag("allow_external", allow_external),
        threads=_values.threads(threads),
    )
    with ProgressLine(Path(options.spec).stem, progress) as line:
        results = Results(json.loads(_core.run(options, line)))
    warn(results.warnings)
    return results
