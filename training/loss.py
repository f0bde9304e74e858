"""How far an estimate is from the truth. Each function gives one value for each sample."""

from dataclasses import dataclass

import torch
from features import Batch, total
from network import Estimate
from torch import Tensor

#: The interval leaves out this probability at each end.
TAIL = 0.05
#: The share of the uniform density in both sides of the divergence, as in `log_likelihood`.
UNIFORM_SHARE = 1e-3
#: A truth below this share of the mean counts as empty ground, whose root is taken as negative.
#: Quantiles survive that change, and the lower bound can then reach 0 and cover a truth of 0.
EMPTY_SHARE = 1e-3
EMPTY_ROOT = -0.05


@dataclass
class Errors:
    divergence: Tensor
    #: The integrated squared error, relative to that of a density of 0.
    squared: Tensor
    pinball: Tensor
    #: The logarithm of the estimate's total over that of the counts.
    log_total: Tensor


def pinball(truth: Tensor, bound: Tensor, level: float) -> Tensor:
    return torch.maximum(level * (truth - bound), (level - 1) * (truth - bound))


def errors(estimate: Estimate, batch: Batch) -> Errors:
    cells = total(batch.window)
    rate_total = total(estimate.rate)
    # From here on, both densities have a mean of 1.
    scale = cells / rate_total
    density = estimate.rate * scale
    truth = batch.truth * cells

    floored_truth = truth + UNIFORM_SHARE
    divergence = floored_truth * torch.log(floored_truth / (density + UNIFORM_SHARE))

    truth_root = torch.where(truth < EMPTY_SHARE, EMPTY_ROOT, truth.sqrt())
    root_scale = scale.detach().sqrt()
    misses = pinball(truth_root, estimate.lower_root * root_scale, TAIL)
    misses = misses + pinball(truth_root, estimate.upper_root * root_scale, 1 - TAIL)
    # Users look at the dense cells. A weight that depends only on the data moves no quantile.
    attention = batch.window * (1 + density.detach().sqrt()) / 2
    return Errors(
        divergence=(total(divergence) / cells).flatten(),
        squared=(total((density - truth) ** 2) / total(truth**2)).flatten(),
        pinball=(total(misses * attention) / cells).flatten(),
        log_total=torch.log(rate_total / total(batch.counts)).flatten(),
    )


def loss(errors: Errors) -> Tensor:
    """Logarithms give easy and hard scenes the same say. Their floors keep out the trivial ones."""
    return (
        0.5 * torch.log(errors.divergence + 1e-3)
        + 0.5 * torch.log(errors.squared + 1e-3)
        + 0.2 * torch.log(errors.pinball + 1e-3)
        + 0.3 * errors.log_total**2
    )
