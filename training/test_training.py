"""A few steps of the real command, and the claims that the shipped files rest on."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import torch
from batches import fresh_sample
from export import read_weights, write_reference
from features import Batch, blur, make_inputs
from loss import TAIL, errors, loss, pinball
from network import estimate, new_network

FOLDER = Path(__file__).parent
SHIPPED = FOLDER.parent / "src/numeric/network"
SHORT_PLAN = "--steps 80 --first-guided-step 10 --shards 1 --precision float32".split()


def train(folder, *flags):
    command = [sys.executable, FOLDER / "train.py", folder, *SHORT_PLAN, *flags]
    return subprocess.run(command, capture_output=True, text=True)


def mean_loss(network):
    random = np.random.default_rng(99)
    batch = Batch.of([fresh_sample(random, 64) for _ in range(60)])
    with torch.no_grad():
        return loss(errors(estimate(network, make_inputs(batch)), batch)).mean()


def test_training_learns_and_gives_the_same_weights_if_it_is_interrupted(tmp_path):
    whole = tmp_path / "whole"
    parted = tmp_path / "parted"
    assert train(parted, "--stop-at", "30").returncode == 0
    half_way = (parted / "weights.bin").read_bytes()
    refused = train(parted, "--seed", "2")
    assert refused.returncode == 1 and "another folder" in refused.stderr
    assert train(parted).returncode == 0

    # The guides are slow to make.
    whole.mkdir()
    [shard] = parted.glob("guides-*")
    (whole / shard.name).symlink_to(shard)
    assert train(whole).returncode == 0
    assert (whole / "weights.bin").read_bytes() == (parted / "weights.bin").read_bytes() != half_way

    torch.manual_seed(1)
    assert mean_loss(read_weights(whole / "weights.bin")) < mean_loss(new_network()) - 0.02


def test_the_reference_of_the_rust_test_is_what_pytorch_makes_of_the_shipped_weights(tmp_path):
    write_reference(SHIPPED / "weights.bin", tmp_path / "reference.npy")
    fresh = np.load(tmp_path / "reference.npy")
    np.testing.assert_allclose(fresh, np.load(SHIPPED / "reference.npy"), rtol=1e-4, atol=1e-5)


def test_events_follow_their_truth_and_stay_in_the_window():
    random = np.random.default_rng(5)
    samples = [fresh_sample(random, 64) for _ in range(600)]
    shares = {}
    for sample in samples:
        assert abs(sample.truth.sum() - 1) < 1e-3 and sample.truth.min() >= 0
        assert not np.any((sample.counts + sample.truth)[sample.window == 0])
        is_dense = sample.truth > np.quantile(sample.truth, 0.8)
        excess = sample.counts[is_dense].sum() / sample.counts.sum() - sample.truth[is_dense].sum()
        shares.setdefault(sample.kind, []).append(excess)
    # Rounding moves events out of their cells.
    del shares["rounded"]
    assert len(shares) == 11
    assert all(abs(np.mean(excesses)) < 0.04 for excesses in shares.values()), shares


def test_the_blur_keeps_the_total_and_has_the_stated_variance():
    point = torch.zeros(1, 65, 65)
    point[0, 32, 32] = 1
    spread = blur(point, 4)[0].sum(0)
    assert abs(spread.sum() - 1) < 1e-5
    # Integrating over a cell adds its own variance.
    assert abs((spread * (torch.arange(65) - 32) ** 2).sum() - (16 + 1 / 12)) < 1e-3


def test_the_pinball_loss_is_least_at_its_quantile():
    truth = torch.linspace(0, 1, 1001)
    bounds = torch.linspace(0, 1, 101)
    best = bounds[pinball(truth, bounds[:, None], TAIL).sum(1).argmin()]
    assert abs(best - 0.05) < 1e-6
