"""Python functions as the estimators of an experiment."""

import copy
import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _values
from ._map import centres
from ._values import Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """What your function is given in `run`. Its maps are `[row, column]`, with row 0 in the north.

    The function returns the density in each cell at any scale, as an array of this `shape`, or with one value for
    each of the `centres`. It may instead return a fitted model with `score_samples`, which gives log densities.

    To give a 90% interval, it returns a dict with the arrays `density`, `lower` and `upper`, all at one scale. Any
    other entry is a further layer.

    Attributes
    ----------
    points, weights
        The n x 2 points to fit, and their n weights.
    counts
        The weight of the points in each cell.
    window
        Whether each cell can hold events. Your values outside it are ignored.
    extent
        The grid's (west, south, east, north).
    covariates
        The data set's rasters on the grid, of which there may be none.
    seed
        The seed for any randomness, so that the run repeats.
    """

    points: Floats
    weights: Floats
    counts: Floats
    window: NDArray[np.bool_]
    extent: tuple[float, float, float, float]
    covariates: list[Floats]
    seed: int

    @property
    def shape(self) -> tuple[int, int]:
        """The grid's (rows, columns)."""
        return self.window.shape[0], self.window.shape[1]

    @property
    def x(self) -> Floats:
        """The centre of each column, from the west."""
        return centres(self.extent[0], self.extent[2], self.shape[1])

    @property
    def y(self) -> Floats:
        """The centre of each row, from the north."""
        return centres(self.extent[3], self.extent[1], self.shape[0])

    @property
    def centres(self) -> Floats:
        """The (x, y) of every cell's centre, row by row."""
        return np.column_stack([axis.ravel() for axis in np.meshgrid(self.x, self.y)])


class Versioned(NamedTuple):
    estimator: Any
    version: str


def versioned(estimator: Any, version: str | int) -> Versioned:
    """Lets `run` cache the fits of your function, under its name and this version.

    Nothing can tell whether a function, or anything that it uses, has changed. So its fits are never cached unless
    you give a version, and it is then for you to change the version whenever the function's results would change.

    >>> estimators = {"Counts": versioned(lambda problem: problem.counts, 1)}
    """
    return Versioned(estimator, str(version))


class Layer(NamedTuple):
    name: str
    values: Floats


class Estimate(NamedTuple):
    values: Floats
    layers: list[Layer]
    seconds: float


class Function(NamedTuple):
    name: str
    # Gives an estimate, or else the message of its failure.
    call: Callable[..., Estimate | str]
    version: str | None


def adapt(name: object, estimator: Any) -> Function:
    """A function, or a model in the style of scikit-learn's, in the form that the library calls."""
    if not isinstance(name, str):
        raise _values.refusal("estimators", name, "names that are text")
    version = None
    if isinstance(estimator, Versioned):
        estimator, version = estimator
    is_model = hasattr(estimator, "fit") and not isinstance(estimator, type)
    if not is_model and not callable(estimator):
        raise _values.refusal(name, estimator, "a function of a `Problem`, or a model with `fit` and `score_samples`")

    def call(**parts: Any) -> Estimate | str:
        problem = Problem(**parts)
        start = time.perf_counter()
        try:
            answer = _fit_copy(estimator, problem) if is_model else estimator(problem)
            values, layers = _maps(answer, problem)
        except (Exception, SystemExit) as error:
            return _describe(error).encode(errors="replace").decode()
        return Estimate(values, layers, time.perf_counter() - start)

    return Function(name, call, version)


def _fit_copy(model: Any, problem: Problem) -> Any:
    """Fits a copy, so that no fit learns from an earlier one."""
    model = copy.deepcopy(model)
    if np.all(problem.weights == 1):
        model.fit(problem.points)
    else:
        model.fit(problem.points, sample_weight=problem.weights)
    return model


def _maps(answer: Any, problem: Problem) -> tuple[Floats, list[Layer]]:
    """The density at its own scale, and the other layers at the scale at which it integrates to 1."""
    if not isinstance(answer, Mapping):
        return _on_grid(answer, problem), []
    if "density" not in answer:
        raise ValueError("the result has no `density`; return it beside `lower` and `upper`")
    density = _array_on_grid("density", answer["density"], problem)
    west, south, east, north = problem.extent
    integral = density[problem.window].sum() * (east - west) * (north - south) / density.size
    layers = []
    for name, layer in answer.items():
        # `Fit.lower` is None for a method with no interval, and may be passed on as it is.
        if name == "density" or layer is None:
            continue
        values = _array_on_grid(str(name), layer, problem)
        # A density with no mass is refused later, in its own words.
        with np.errstate(all="ignore"):
            layers.append(Layer(str(name), np.where(problem.window, values / integral, 0.0)))
    return density, layers


def _on_grid(answer: Any, problem: Problem) -> Floats:
    if hasattr(answer, "score_samples"):
        logs = np.full(problem.shape, -np.inf)
        logs[problem.window] = answer.score_samples(problem.centres[problem.window.ravel()])
        # The scale is free, and this one cannot overflow.
        return np.asarray(np.exp(logs - logs.max()))
    if answer is None:
        raise ValueError("the function returned None; return the density in each cell")
    return _array_on_grid("the result", answer, problem)


def _array_on_grid(name: str, answer: Any, problem: Problem) -> Floats:
    values = _values.floats(name, answer)
    if values.shape not in (problem.shape, (problem.window.size,)):
        raise ValueError(f"{name} has the shape {values.shape}; the grid's (rows, columns) are {problem.shape}")
    return values.reshape(problem.shape)


def _describe(error: BaseException) -> str:
    """The exception, and the innermost line that is not isopleth's. The file's folder would vary between machines."""
    message = f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if Path(frame.filename).parent != Path(__file__).parent]
    if outside:
        message += f" (in {outside[-1].name}, line {outside[-1].lineno} of {Path(outside[-1].filename).name})"
    return message
