"""Writes the weights in the crate's format, and PyTorch's output for the crate's test.

The file of weights is the 8 bytes of `MAGIC`, which end in the format's version, and then each
layer's matrix and bias as little-endian half-precision floats, in the order in which they are used.
"""

from pathlib import Path

import numpy as np
import torch
from canvas import Canvas, blurred
from features import Batch, make_inputs
from network import Level, estimate, new_network
from samples import Sample, repeated, total_by_cell
from scenes import Scene, pieces_and_bumps

MAGIC = b"isonet\x00\x01"


def write_weights(network: Level, path: Path) -> None:
    values = torch.nn.utils.parameters_to_vector(network.parameters()).detach().numpy()
    unfinished = path.with_suffix(".part")
    unfinished.write_bytes(MAGIC + values.astype("<f2").tobytes())
    unfinished.replace(path)


def read_weights(path: Path) -> Level:
    values = np.frombuffer(path.read_bytes().removeprefix(MAGIC), "<f2").astype(np.float32)
    network = new_network()
    torch.nn.utils.vector_to_parameters(torch.from_numpy(values), network.parameters())
    return network


def reference_sample() -> Sample:
    """48 x 32 cells with a window, repeated addresses and a guide, so that every feature is used."""
    canvas = Canvas(np.random.default_rng(0), side=48, span=48)
    window = canvas.flat(1)
    window[:, 32:] = 0
    window[np.add(*np.indices(window.shape)) < 12] = 0
    density = pieces_and_bumps(canvas) * window
    events, truth = repeated(canvas, Scene("reference", density / density.sum(), window), 900)
    counts = total_by_cell(events, canvas.side) / np.float32(events.weights.mean())
    events.weights[:] = 1
    locations = total_by_cell(events, canvas.side)
    guide = blurred(counts, 2.5) * window
    maps = [each[:, :32] for each in (truth, window, locations, counts)]
    return Sample("reference", maps[0], maps[1], maps[2], maps[3], guide=guide[:, :32])


def write_reference(weights: Path, path: Path) -> None:
    """Stacks the window, locations, counts and guide, and the three outputs without and with it."""
    network = read_weights(weights)
    batch = Batch.of([reference_sample()] * 2)
    batch.guide[0] = 0
    with torch.no_grad():
        result = estimate(network, make_inputs(batch))
    inputs = torch.stack([batch.window[1], batch.locations[1], batch.counts[1], batch.guide[1]])
    outputs = torch.stack([result.rate, result.lower_root, result.upper_root], dim=1)
    np.save(path, torch.cat([inputs, outputs.flatten(0, 1)]).numpy())
