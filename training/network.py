"""A U-Net that turns counts into a rate and its interval. `src/numeric/network` computes the same."""

from dataclasses import dataclass

import torch
from features import FEATURE_COUNT, Inputs
from torch import Tensor, nn
from torch.nn import functional

#: The channels at 1/2, 1/4, 1/8 and 1/16 of the grid's resolution.
WIDTHS = (32, 64, 80, 96)
OUTPUT_COUNT = 8
#: Keeps the exponentials of the outputs far from overflow.
OUTPUT_LIMIT = 15


@dataclass
class Estimate:
    """In events per cell. The bounds are those of the rate's square root, and may be negative."""

    rate: Tensor
    lower_root: Tensor
    upper_root: Tensor


class Convolution(nn.Module):
    """Its weights are a matrix, as the optimiser needs, of outputs by (row, column, input)."""

    def __init__(self, inputs: int, outputs: int, side: int, gain: float = 1.0) -> None:
        super().__init__()
        self.side = side
        fan_in = side * side * inputs
        self.weight = nn.Parameter(torch.randn(outputs, fan_in) * gain / fan_in**0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, values: Tensor) -> Tensor:
        """A side of 2 halves the resolution. A side of 1 or 3 keeps it."""
        weight = self.weight.to(values.dtype).view(len(self.bias), self.side, self.side, -1)
        return functional.conv2d(
            values,
            weight.permute(0, 3, 1, 2),
            self.bias.to(values.dtype),
            stride=2 if self.side == 2 else 1,
            padding=1 if self.side == 3 else 0,
        )


class Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first = Convolution(width, width, 3, gain=2**0.5)
        # With no normalisation, a block has to start close to the identity.
        self.second = Convolution(width, width, 3, gain=0.3)

    def forward(self, values: Tensor) -> Tensor:
        return torch.add(values, self.second(torch.relu_(self.first(values))))


def double_resolution(values: Tensor) -> Tensor:
    """Spreads channels in the order (row, column, channel) over blocks of 2 x 2 cells."""
    samples, channels, rows, cols = values.shape
    blocks = values.permute(0, 2, 3, 1).reshape(samples, rows, cols, 2, channels // 2)
    cells = blocks.transpose(2, 3).reshape(samples, 2 * rows, 2 * cols, channels // 4)
    return cells.permute(0, 3, 1, 2)


class Level(nn.Module):
    """Halves the resolution, works there and below, and doubles the resolution again."""

    def __init__(self, inputs: int, outputs: int, widths: tuple[int, ...], gain: float) -> None:
        super().__init__()
        width = widths[0]
        self.down = Convolution(inputs, width, 2)
        self.before = Block(width)
        self.coarser = Level(width, width, widths[1:], gain=0.5) if widths[1:] else None
        self.after = Block(width)
        self.up = Convolution(width, 4 * outputs, 1, gain)

    def forward(self, values: Tensor) -> Tensor:
        values = self.before(self.down(values))
        if self.coarser is not None:
            values = values + self.coarser(values)
        return double_resolution(self.up(self.after(values)))


def new_network() -> Level:
    return Level(FEATURE_COUNT, OUTPUT_COUNT, WIDTHS, gain=0.02)


def estimate(network: Level, inputs: Inputs, precision: torch.dtype = torch.float32) -> Estimate:
    features = inputs.features.to(precision, memory_format=torch.channels_last)
    outputs = network(features).contiguous().float().clamp(-OUTPUT_LIMIT, OUTPUT_LIMIT)
    own_log, of_counts, of_1, of_2, of_guide, guide_log, below, above = outputs.unbind(1)
    # The offsets make the untrained network return the base rate, or half of it and the guide.
    own = (
        inputs.base * torch.exp(own_log)
        + inputs.counts * torch.sigmoid(of_counts - 5)
        + inputs.blurred_by_1 * torch.sigmoid(of_1 - 5)
        + inputs.blurred_by_2 * torch.sigmoid(of_2 - 4)
    )
    guided = inputs.guide * torch.exp(guide_log / 2)
    share = inputs.has_guide * torch.sigmoid(of_guide)
    rate = (own + share * (guided - own)) * inputs.window

    # The interval's loss is kept from pulling on the rate.
    root = rate.detach().sqrt()
    unit = (rate.detach() + 0.1 * inputs.base).sqrt()
    lower_root = root - unit * torch.exp(below - 1.5)
    upper_root = root + unit * torch.exp(above - 1.5)
    return Estimate(rate, lower_root, upper_root)
