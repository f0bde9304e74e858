"""Samples with a guide: the mixture that `auto` makes of the same events before it refines it.

A guide takes far longer than a step of training takes on it. So a fixed pool of them is made once,
in shards on disk, and each is used several times.
"""

import os
from pathlib import Path

import isopleth
import numpy as np
from canvas import Canvas, Map, blurred
from samples import Sample, random_sample, scatter
from scenes import Scene, random_canvas, random_scene, town

SHARD_SIZE = 50
SIDE = 128
#: More points than this would only make a guide slower.
MOST_EVENTS = 300_000
COVARIATE_CHANCE = 0.22
FIELDS = ("truth", "window", "locations", "counts", "guide")


def with_housing(canvas: Canvas, scene: Scene) -> tuple[Map, list[Map]]:
    """A sparse count of homes, which the events follow, though not cell for cell."""
    expected = town(canvas) if canvas.chance(0.6) else scene.density
    blocks = expected * (expected.size * canvas.log_between(0.2, 10) / expected.sum())
    homes = np.bincount(scatter(canvas, blocks), minlength=blocks.size).reshape(blocks.shape)
    recorded = (homes * canvas.random.lognormal(0, 0.5, homes.shape)).astype(np.float32)
    nearby = blurred(recorded, canvas.log_between(0.3, 1.5)) ** canvas.between(0.6, 1.1)
    risk = canvas.field(canvas.log_between(3, 40), canvas.between(1.3, 4))
    floor = nearby.mean() * canvas.log_between(0.01, 0.3)
    return (nearby + floor) * np.exp(risk * canvas.between(0.2, 0.9)), [recorded]


def with_image(canvas: Canvas, scene: Scene) -> tuple[Map, list[Map]]:
    """Channels that show the density through clutter and noise, or show only the clutter."""
    signal = np.log(scene.density / scene.density.mean() + 0.1)
    signal = (signal - signal.mean()) / (signal.std() + 1e-3) * canvas.chance(0.85)
    channels = []
    for _ in range(canvas.count(1, 3)):
        clutter = canvas.field(canvas.log_between(2, 40), 2) * canvas.log_between(0.05, 1)
        noise = canvas.field(0.5) * canvas.log_between(0.05, 0.7)
        channels.append(signal * canvas.between(-1, 1) + clutter + noise)
    return scene.density, channels


def with_spots(canvas: Canvas, scene: Scene) -> tuple[Map, list[Map]]:
    """Small things that can be seen in an image, and on which the events lie."""
    radius = canvas.log_between(0.7, 3)
    things = canvas.random.poisson(canvas.flat(canvas.log_between(0.01, 0.1) / radius**2))
    spots = blurred(things.astype(np.float32), radius)
    spots /= spots.std()
    image = spots + canvas.field(0.5) * canvas.log_between(0.1, 0.6)
    response = np.minimum(spots, 4) ** canvas.between(1, 2.5) + canvas.log_between(0.02, 0.5)
    return response * scene.density ** canvas.between(0, 1), [image]


def guided_sample(random: np.random.Generator) -> Sample:
    canvas = random_canvas(random, SIDE)
    scene = random_scene(canvas)
    covariates: list[Map] = []
    if canvas.chance(COVARIATE_CHANCE):
        kind = (with_housing, with_image, with_spots)[random.choice(3, p=[0.5, 0.3, 0.2])]
        density, covariates = kind(canvas, scene)
        density = (density * scene.window).astype(np.float32)
        scene = Scene(kind.__name__, density / density.sum(), scene.window)
    sample = random_sample(canvas, scene, MOST_EVENTS)
    sample.guide = mixture(random, sample, covariates)
    return sample


def mixture(random: np.random.Generator, sample: Sample, covariates: list[Map]) -> Map:
    if sample.events is None:
        cells = np.repeat(np.arange(SIDE * SIDE), sample.counts.ravel().astype(np.int64))
        weights = np.ones(cells.size)
    else:
        cells = sample.events.cells
        weights = sample.events.weights
    row, col = np.divmod(cells, SIDE) + random.uniform(0.01, 0.99, (2, cells.size))
    fit = isopleth.fit(
        np.column_stack([col, SIDE - row]),
        weight=weights,
        window=sample.window > 0,
        covariates=[channel.astype(np.float64) for channel in covariates],
        extent=(0, 0, SIDE, SIDE),
        grid=(SIDE, SIDE),
        crs="none",
        method="auto",
        refine=False,
    )
    return np.asarray(fit.density, dtype=np.float32)


def load_shard(folder: Path, seed: int, stream: int, index: int) -> list[Sample]:
    """One shard of the pool, which is made first if it is not on disk."""
    path = folder / f"guides-{seed}-{stream}-{index:03}.npz"
    if not path.exists():
        random = np.random.default_rng([seed, stream, index])
        samples = [guided_sample(random) for _ in range(SHARD_SIZE)]
        arrays = {name: np.stack([getattr(each, name) for each in samples]) for name in FIELDS}
        unfinished = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(unfinished, kind=[each.kind for each in samples], allow_pickle=False, **arrays)
        unfinished.replace(path)
    with np.load(path) as shard:
        columns = [shard[name] for name in ("kind", *FIELDS)]
    return [
        Sample(str(kind), truth, window, locations, counts, guide=guide)
        for kind, truth, window, locations, counts, guide in zip(*columns, strict=True)
    ]
