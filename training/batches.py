"""The samples of each step. They depend only on the seed and the step, so training can resume."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from guides import FIELDS, SIDE, load_shard
from samples import FEWEST_LOCATIONS, Sample, random_sample
from scenes import random_canvas, random_scene

# The streams of random numbers, which keep the three sets of scenes apart.
FRESH_STREAM = 0
GUIDED_STREAM = 1
VALIDATION_STREAM = 2

#: For each side of a grid, its share of the steps and the samples in such a step. On the largest,
#: the network meets cells that are far from any border, as most cells of a large map are.
SIDES = {32: (0.04, 24), 64: (0.1, 20), 128: (0.77, 8), 256: (0.09, 2)}
#: So a shard of 50 guides is drawn from about once in 30 steps.
GUIDED_SHARE_PER_SHARD = 0.5 / 120


@dataclass
class Plan:
    """When guides come in. The network first learns to do without, while the pool is still small."""

    steps: int = 45_000
    first_guided_step: int = 12_000
    steps_per_shard: int = 300
    shards: int = 100

    def shards_at(self, step: int) -> int:
        begun = (step - self.first_guided_step) // self.steps_per_shard + 1
        return min(max(begun, 0), self.shards)

    def guided_share_at(self, step: int) -> float:
        """It grows with the pool, so that the early guides are not learned by heart."""
        return GUIDED_SHARE_PER_SHARD * self.shards_at(step)


def fresh_sample(random: np.random.Generator, side: int) -> Sample:
    canvas = random_canvas(random, side)
    return random_sample(canvas, random_scene(canvas))


def turned_and_cut(random: np.random.Generator, sample: Sample, side: int) -> Sample | None:
    """A random square of a sample, turned and flipped at random, unless it is nearly empty."""
    top, left = random.integers(SIDE - side + 1, size=2)
    turns = int(random.integers(4))
    flip = int(random.choice([1, -1]))
    truth, window, locations, counts, guide = (
        np.rot90(getattr(sample, name)[top : top + side, left : left + side], turns)[::flip] for name in FIELDS
    )
    if locations.sum() < FEWEST_LOCATIONS or truth.sum() < 1e-6:
        return None
    counts = counts * (locations.sum() / counts.sum())
    return Sample(sample.kind, truth / truth.sum(), window, locations, counts, guide=guide)


@dataclass
class Source:
    folder: Path
    seed: int
    plan: Plan
    shards: list[list[Sample]] = field(default_factory=list)

    def samples(self, step: int) -> list[Sample]:
        while len(self.shards) < self.plan.shards_at(step):
            self.shards.append(load_shard(self.folder, self.seed, GUIDED_STREAM, len(self.shards)))
        random = np.random.default_rng([self.seed, FRESH_STREAM, step])
        side = int(random.choice(list(SIDES), p=[share for share, _ in SIDES.values()]))
        return [self.sample(random, side, step) for _ in range(SIDES[side][1])]

    def sample(self, random: np.random.Generator, side: int, step: int) -> Sample:
        if side <= SIDE and random.random() < self.plan.guided_share_at(step):
            shard = self.shards[random.integers(len(self.shards))]
            guided = turned_and_cut(random, shard[random.integers(len(shard))], side)
            if guided is not None:
                return guided
        return fresh_sample(random, side)
