"""What the network sees. `src/numeric/network/features.rs` computes the same."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from samples import Sample
from torch import Tensor

#: Standard deviations of the blurs, in cells. The last gives the base rate.
BLURS = (1, 2, 4, 8, 16)
#: Added to the base rate, as a share of the mean count, so that it is nowhere 0.
BASE_FLOOR = 0.01
#: Added to a ratio before its logarithm is taken.
RATIO_FLOOR = 0.2
FEATURE_COUNT = 14


@dataclass
class Batch:
    """Tensors of the shape (samples, rows, columns)."""

    truth: Tensor
    window: Tensor
    locations: Tensor
    counts: Tensor
    #: All 0 for a sample that has no guide.
    guide: Tensor

    @staticmethod
    def of(samples: list[Sample]) -> "Batch":
        guides = [0 * each.window if each.guide is None else each.guide for each in samples]
        return Batch(
            truth=torch.from_numpy(np.stack([each.truth for each in samples])),
            window=torch.from_numpy(np.stack([each.window for each in samples])),
            locations=torch.from_numpy(np.stack([each.locations for each in samples])),
            counts=torch.from_numpy(np.stack([each.counts for each in samples])),
            guide=torch.from_numpy(np.stack(guides)),
        )


@dataclass
class Inputs:
    """The features, and the rates that the output is made of, in events per cell."""

    #: Of the shape (samples, features, rows, columns).
    features: Tensor
    window: Tensor
    counts: Tensor
    blurred_by_1: Tensor
    blurred_by_2: Tensor
    base: Tensor
    guide: Tensor
    #: 1 or 0 for each sample.
    has_guide: Tensor


def total(values: Tensor) -> Tensor:
    return values.sum((-2, -1), keepdim=True)


@cache
def blur_matrix(sigma: float, length: int) -> Tensor:
    """A Gaussian that is integrated over each cell, and reflected at both ends of a line."""
    reach = int(9 * sigma + 1)
    offsets = torch.arange(-reach, reach + 1)
    edges = (offsets.abs().double() + torch.tensor([[-0.5], [0.5]])) / (sigma * 2**0.5)
    weights = torch.erfc(edges[0]) - torch.erfc(edges[1])
    wrapped = (torch.arange(length)[:, None] + offsets) % (2 * length)
    reflected = torch.minimum(wrapped, 2 * length - 1 - wrapped)
    matrix = torch.zeros(length, length, dtype=torch.float64)
    matrix.scatter_add_(1, reflected, (weights / weights.sum()).expand(length, -1))
    # Products of smaller weights would be subnormal numbers, which are slow.
    return torch.where(matrix > 1e-12, matrix, 0).float()


def blur(values: Tensor, sigma: float) -> Tensor:
    rows, cols = values.shape[-2:]
    # NumPy multiplies these small matrices about twice as fast as PyTorch does.
    down = blur_matrix(sigma, rows).numpy()
    across = blur_matrix(sigma, cols).numpy()
    return torch.from_numpy(down @ values.numpy() @ across)


def make_inputs(batch: Batch) -> Inputs:
    window = batch.window
    counts = batch.counts
    mean = total(counts) / total(window)
    areas = {sigma: blur(window, sigma).clamp(min=1e-6) for sigma in BLURS}
    rates = {sigma: blur(counts, sigma) / areas[sigma] for sigma in BLURS}
    location_rates = {sigma: blur(batch.locations, sigma) / areas[sigma] for sigma in (2, 8)}
    base = rates[16] + BASE_FLOOR * mean
    has_guide = (total(batch.guide) > 0).float()
    guide = batch.guide * total(counts) / total(batch.guide).clamp(min=1e-30)
    # Where the guide misses the counts, in standard deviations. A blur of 2 averages 7^2 cells.
    residual = 7 * (rates[2] - blur(guide, 2) / areas[2]) / (rates[2] + base).sqrt()

    def log_ratio(rate: Tensor) -> Tensor:
        return torch.log(rate / base + RATIO_FLOOR)

    features = [
        window,
        torch.log((1 + counts) / (1 + base)),
        torch.log((1 + batch.locations) / (1 + counts)),
        log_ratio(rates[1]),
        log_ratio(rates[2]),
        log_ratio(rates[4]),
        log_ratio(rates[8]),
        log_ratio(location_rates[2]) - log_ratio(rates[2]),
        log_ratio(location_rates[8]) - log_ratio(rates[8]),
        torch.log(base) / 3,
        torch.log(base / mean) / 2,
        has_guide.expand_as(window),
        has_guide * log_ratio(guide),
        has_guide * residual / (1 + residual.abs() / 4),
    ]
    stacked = torch.stack(features, dim=1) * window[:, None]
    return Inputs(stacked, window, counts, rates[1], rates[2], base, guide, has_guide)
