"""Scores weights on random scenes that training never drew, against the mixture of `auto`.

Ratios are geometric means over scenes, and below 1 is better than the mixture.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
import torch
from batches import VALIDATION_STREAM
from export import read_weights
from features import Batch, make_inputs, total
from guides import load_shard
from loss import errors
from network import Estimate, Level, estimate
from samples import Sample

SHARDS = 6
COLUMNS = ("ISE alone", "KL alone", "ISE guided", "KL guided", "cover", "hot cover")


def mean_of_two_turns(network: Level, batch: Batch) -> Estimate:
    first = estimate(network, make_inputs(batch))
    turned = Batch(*(each.flip(1, 2).mT.contiguous() for each in vars(batch).values()))
    second = estimate(network, make_inputs(turned))
    pairs = zip(vars(first).values(), vars(second).values(), strict=True)
    return Estimate(*((one + other.mT.flip(1, 2)) / 2 for one, other in pairs))


def scores(network: Level, sample: Sample) -> list[float]:
    batch = Batch.of([sample])
    of_mixture = errors(Estimate(batch.guide, batch.guide, batch.guide), batch)
    guided = mean_of_two_turns(network, batch)
    batch.guide = 0 * batch.guide
    log_ratios = []
    for result in (mean_of_two_turns(network, batch), guided):
        of_network = errors(result, batch)
        log_ratios.append(torch.log((of_network.squared + 1e-4) / (of_mixture.squared + 1e-4)))
        log_ratios.append(torch.log((of_network.divergence + 1e-4) / (of_mixture.divergence + 1e-4)))
    root = (batch.truth * total(guided.rate)).sqrt()
    is_covered = ((guided.lower_root <= root) & (root <= guided.upper_root))[batch.window > 0]
    densest_first = guided.rate[batch.window > 0].argsort(descending=True)
    is_hot_covered = is_covered[densest_first[: len(densest_first) // 20]]
    shares = [is_covered.float().mean(), is_hot_covered.float().mean()]
    return [each.item() for each in log_ratios + shares]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of `train.py`")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    network = read_weights(arguments.folder / "weights.bin").requires_grad_(False)

    by_kind = defaultdict(list)
    for index in range(SHARDS):
        for sample in load_shard(arguments.folder, arguments.seed, VALIDATION_STREAM, index):
            row = scores(network, sample)
            by_kind[sample.kind].append(row)
            by_kind["all"].append(row)
    print(f"{'kind':18}{'scenes':>7}" + "".join(f"{name:>12}" for name in COLUMNS))
    for kind, rows in sorted(by_kind.items()):
        means = np.mean(rows, axis=0)
        means[:4] = np.exp(means[:4])
        print(f"{kind:18}{len(rows):7}" + "".join(f"{mean:12.3f}" for mean in means))


if __name__ == "__main__":
    main()
