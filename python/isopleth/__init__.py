"""Estimates two-dimensional densities with sharp edges from points, and compares the estimators.

`fit` maps points, `run` runs an experiment, and `DensityEstimator` is for scikit-learn.

>>> import numpy as np, isopleth
>>> points = np.random.default_rng(1).random((500, 2))
>>> fit = isopleth.fit(points, method="kde", bandwidth=0.1, extent=(0, 0, 1, 1), grid=(32, 32))
>>> fit.density.shape
(32, 32)
"""

import sys
from typing import TYPE_CHECKING, Any

from . import _core
from ._errors import InputError, IsoplethError, IsoplethWarning
from ._fit import fit, methods
from ._functions import Problem, versioned
from ._map import Fit, Report
from ._run import Results, run

if TYPE_CHECKING:
    from ._sklearn import DensityEstimator as DensityEstimator

# `DensityEstimator` is left out, so that `import *` works without scikit-learn.
__all__ = [
    "Fit",
    "InputError",
    "IsoplethError",
    "IsoplethWarning",
    "Problem",
    "Report",
    "Results",
    "fit",
    "methods",
    "run",
    "versioned",
]
__version__: str = _core.VERSION

_core.declare_shared_library(_core.__file__, [sys.executable, "-m", "isopleth"])

# Tracebacks and pickles then use the public names, which stay the same from release to release.
for _public in (Fit, InputError, IsoplethError, IsoplethWarning, Problem, Report, Results):
    _public.__module__ = __name__

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name != "DensityEstimator":
            raise AttributeError(f"module 'isopleth' has no attribute {name!r}")
        from ._errors import require_package

        require_package("sklearn", "DensityEstimator", "scikit-learn")
        from ._sklearn import DensityEstimator

        return DensityEstimator
