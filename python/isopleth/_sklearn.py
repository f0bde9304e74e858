"""isopleth's methods as a scikit-learn estimator."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted

from . import _fit, _settings, _values
from ._errors import InputError
from ._values import Floats

# The grid reaches this share of the points' span beyond them, where new points may well fall.
MARGIN_SHARE = 0.1
# It also reaches this many bandwidths, beyond which a Gaussian kernel has under 0.004% of its mass.
MARGIN_BANDWIDTHS = 4
# Features whose spans differ by more than this factor are taken to have unlike units, and get this grid.
UNLIKE_SPANS = 8
UNLIKE_GRID = (128, 128)


class DensityEstimator(DensityMixin, BaseEstimator):  # type: ignore[misc]
    """A density estimator for two features, which can take the place of `sklearn.neighbors.KernelDensity`.

    The numbers are taken as they are, never as degrees, and the density integrates to 1 in their units.

    Parameters
    ----------
    method
        One of `isopleth.methods()`. The default is "kde" if a `bandwidth` is given, and otherwise "auto".
    bandwidth, **settings
        The method's settings. Any that is left out is chosen from the points. `GridSearchCV` can search over them all.
        As in `KernelDensity`, a `bandwidth` of "scott" or "silverman" is n ** (-1 / 6), whatever the points' spread.
    kernel
        Only "gaussian", so that code written for `KernelDensity` runs.
    extent, grid, cell, window, covariates, threads
        As in `isopleth.fit`. The default extent is the window's, or else reaches a little beyond the points.
    tail_share
        The share of the mass that `score_samples` gives to a broad Gaussian, whose standard deviations are half the
        grid's sides. It keeps the log density finite where the map is 0, and beyond the grid.

    Attributes
    ----------
    fit_
        The `isopleth.Fit`, with the map and the settings that were chosen.

    Examples
    --------
    >>> points = np.random.default_rng(1).normal(size=(200, 2))
    >>> model = DensityEstimator(bandwidth=0.4, grid=(32, 32)).fit(points)
    >>> bool(np.isfinite(model.score([[0, 0], [50, 50]])))
    True
    """

    __module__ = "isopleth"

    def __init__(
        self,
        *,
        method: str | None = None,
        bandwidth: float | str | None = None,
        kernel: str = "gaussian",
        extent: Any = None,
        grid: Any = None,
        cell: float | None = None,
        window: Any = None,
        covariates: Any = None,
        tail_share: float = 1e-3,
        threads: int | None = None,
        **settings: Any,
    ) -> None:
        self.method = method
        self.bandwidth = bandwidth
        self.kernel = kernel
        self.extent = extent
        self.grid = grid
        self.cell = cell
        self.window = window
        self.covariates = covariates
        self.tail_share = tail_share
        self.threads = threads
        self._settings = settings

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters, with the method's settings among them."""
        return {**super().get_params(deep=False), **self._settings}

    def set_params(self, **params: Any) -> "DensityEstimator":
        """Changes parameters, or any setting of a method."""
        own = super().get_params(deep=False)
        for key, value in params.items():
            if key in own:
                setattr(self, key, value)
            elif _settings.methods_with(key.removesuffix("_")):
                self._settings = {**self._settings, key: value}
            else:
                raise _settings.unknown_keyword(key, own, "`isopleth.methods()` lists each method's settings")
        return self

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "DensityEstimator":
        """Estimates the density of the n x 2 points `X`. `y` is ignored."""
        if not isinstance(self.tail_share, int | float | np.floating) or not 0 <= self.tail_share < 1:
            raise _values.refusal("tail_share", self.tail_share, "a number from 0 to below 1")
        if self.kernel != "gaussian":
            raise _values.refusal("kernel", self.kernel, '"gaussian", or choose another `method`')
        points = _two_features(X)
        # For two features the two rules are one.
        bandwidth = len(points) ** (-1 / 6) if self.bandwidth in ("scott", "silverman") else self.bandwidth
        settings = {"bandwidth": bandwidth, **self._settings}
        settings = {key: value for key, value in settings.items() if value is not None}
        extent = self.extent
        grid = self.grid
        if extent is None and self.window is None and self.covariates is None:
            extent = _extent_round(points, bandwidth)
            sides = np.subtract(extent[2:], extent[:2])
            # A given setting may be a length, which is one length only on square cells.
            if grid is None and self.cell is None and not settings and sides.max() > UNLIKE_SPANS * sides.min():
                grid = UNLIKE_GRID
        self.fit_ = _fit.fit(
            points,
            method=self.method or ("auto" if self.bandwidth is None else "kde"),
            weight=None if sample_weight is None else _weights(sample_weight, len(points)),
            crs="none",
            keep_strays=True,
            extent=extent,
            grid=grid,
            cell=self.cell,
            window=self.window,
            covariates=self.covariates,
            threads=self.threads,
            progress=False,
            set=settings,
        )
        self.n_features_in_ = 2
        return self

    def score_samples(self, X: Any) -> Floats:
        """The natural logarithm of the density at each point."""
        check_is_fitted(self)
        points = _two_features(X)
        low, high = np.reshape(self.fit_.extent, (2, 2))
        deviations = (high - low) / 2
        standardised = (points - (low + high) / 2) / deviations
        log_tail = -0.5 * np.sum(standardised**2, axis=1) - np.log(2 * np.pi * deviations.prod())
        with np.errstate(divide="ignore"):
            log_map = np.log(self.fit_._map.at_places(points))
            return np.asarray(np.logaddexp(np.log1p(-self.tail_share) + log_map, np.log(self.tail_share) + log_tail))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The total log density of the points, each times any weight. Higher is better."""
        logs = self.score_samples(X)
        return float(logs.sum() if sample_weight is None else logs @ _weights(sample_weight, len(logs)))

    def sample(self, n_samples: int = 1, random_state: Any = None) -> Floats:
        """Draws points from the map. The broad Gaussian is left out, so they all lie in the window."""
        check_is_fitted(self)
        is_generator = isinstance(random_state, np.random.Generator)
        generator = random_state if is_generator else check_random_state(random_state)
        return self.fit_.sample(n_samples, seed=int.from_bytes(generator.bytes(8), "little"))


def _extent_round(points: Floats, bandwidth: object) -> list[float]:
    low = points.min(axis=0)
    high = points.max(axis=0)
    margin = MARGIN_SHARE * (high - low)
    if isinstance(bandwidth, int | float | np.number) and 0 < bandwidth < np.inf:
        margin = np.maximum(margin, MARGIN_BANDWIDTHS * float(bandwidth))
    # A constant feature has no span of its own.
    margin[margin == 0] = margin.max() or 1.0
    return [*(low - margin), *(high + margin)]


def _two_features(X: Any) -> Floats:
    points: Floats = np.require(check_array(X, dtype=np.float64), requirements=["C", "A"])
    if points.shape[1] != 2:
        raise InputError(f"X has {points.shape[1]} features; isopleth estimates densities of 2")
    return points


def _weights(sample_weight: Any, count: int) -> Floats:
    weights = _values.floats("sample_weight", sample_weight)
    if weights.shape not in ((), (count,)) or not np.all(np.isfinite(weights) & (weights >= 0)):
        raise InputError(f"`sample_weight` must hold {count} finite numbers, none below 0")
    return np.broadcast_to(weights, (count,))
