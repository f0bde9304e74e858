"""The scikit-learn estimator."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KernelDensity
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from isopleth import DensityEstimator

pytestmark = pytest.mark.filterwarnings("ignore::isopleth.IsoplethWarning")


def test_it_agrees_with_kernel_density_on_numbers_that_look_like_degrees(points):
    X = points + [-2, 53]
    weights = np.arange(300) % 3 + 1
    ours = DensityEstimator(bandwidth=0.1).fit(X, sample_weight=weights)
    theirs = KernelDensity(bandwidth=0.1).fit(X, sample_weight=weights)
    assert np.abs(ours.score_samples(X) - theirs.score_samples(X)).mean() < 0.05


def test_the_density_integrates_to_one_and_is_finite_everywhere(points):
    model = DensityEstimator(method="histogram", extent=(0, 0, 1, 1), grid=(8, 8), tail_share=0.2).fit(points)
    steps = np.arange(-3, 4, 1 / 32) + 1 / 64
    places = np.column_stack([axis.ravel() for axis in np.meshgrid(steps, steps)])
    assert_allclose(np.exp(model.score_samples(places)).sum() / 32**2, 1, rtol=1e-6)
    assert np.isfinite(model.score([[1e6, -1e6]]))


def test_a_search_finds_the_bandwidth_that_kernel_density_finds(points):
    grid = {"bandwidth": [0.02, 0.06, 0.3]}
    ours = GridSearchCV(DensityEstimator(grid=(64, 64)), grid, cv=3, n_jobs=2).fit(points)
    assert ours.best_params_ == GridSearchCV(KernelDensity(), grid, cv=3).fit(points).best_params_


def test_any_setting_can_be_searched_in_a_pipeline(points):
    pipeline = make_pipeline(StandardScaler(), DensityEstimator(method="histogram", grid=(16, 16)))
    search = GridSearchCV(pipeline, {"densityestimator__bin_width": [100.0, 1.0]}, cv=3, error_score="raise").fit(
        points
    )
    assert search.best_estimator_[-1].fit_.settings["bin_width"] == 1


def test_clones_and_pickles_keep_the_settings(points):
    model = DensityEstimator(method="kde", grid=(16, 16), folds=3).fit(points)
    assert clone(model).get_params() == model.get_params() and "folds=3" in repr(model)
    assert pickle.loads(pickle.dumps(model)).score(points) == model.score(points)
    with pytest.raises(NotFittedError):
        clone(model).score(points)
    with pytest.raises(ValueError, match="did you mean `bandwidth`"):
        model.set_params(bandwith=1)


def test_samples_have_the_points_mean_and_follow_the_random_state(points):
    model = DensityEstimator(bandwidth=0.05, grid=(32, 32)).fit(points * [1, 2])
    drawn = model.sample(5000, random_state=1)
    assert_array_equal(drawn, model.sample(5000, np.random.RandomState(1)))
    assert_allclose(drawn.mean(axis=0), points.mean(axis=0) * [1, 2], atol=0.02)
    assert not np.array_equal(model.sample(), model.sample())


def test_kernel_densitys_usual_arguments_mean_the_same(points):
    arguments = {"kernel": "gaussian", "bandwidth": "scott"}
    ours = DensityEstimator(grid=(32, 32), **arguments).fit(points)
    assert ours.fit_.settings["bandwidth"] == pytest.approx(KernelDensity(**arguments).fit(points).bandwidth_)
    with pytest.raises(ValueError, match="`kernel` is 'tophat'"):
        DensityEstimator(kernel="tophat").fit(points)
