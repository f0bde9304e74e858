"""Trains the network of `learned`, and writes the files that the crate embeds and tests against.

Run it again with the same folder to go on from the last checkpoint.
"""

import argparse
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch
from batches import Plan, Source
from export import write_reference, write_weights
from features import Batch, make_inputs
from loss import errors, loss
from network import Level, estimate, new_network

#: Muon (Jordan et al. 2024) trains the inner matrices. Much more than this stalls it.
MUON_RATE = 0.003
MUON_DECAY = 0.03
#: Adam trains the biases, and the first and last layers.
ADAM_RATE = 0.0015
WARM_UP_STEPS = 300
#: The share of those rates that is used, by the share of the steps done, with straight lines between.
PACES = {1 / 3: 1.0, 8 / 15: 0.8, 1.0: 0.0}
#: A rare scene with a huge gradient must not fill the optimisers' momentum.
LARGEST_GRADIENT = 3.0
STEPS_PER_CHECKPOINT = 1000


class Trainer:
    def __init__(self, source: Source, precision: torch.dtype) -> None:
        self.source = source
        self.precision = precision
        self.step = 0
        torch.manual_seed(source.seed)
        self.network: Level = new_network()
        inner: list[torch.Tensor] = []
        others: list[torch.Tensor] = []
        for name, parameter in self.network.named_parameters():
            is_inner = parameter.ndim == 2 and not name.startswith(("down.", "up."))
            (inner if is_inner else others).append(parameter)
        self.optimisers: list[torch.optim.Optimizer] = [
            torch.optim.Muon(inner, lr=MUON_RATE, weight_decay=MUON_DECAY),
            torch.optim.Adam(others, lr=ADAM_RATE, betas=(0.9, 0.99), fused=True),
        ]

    def take_step(self) -> float:
        done = self.step / self.source.plan.steps
        planned_pace = float(np.interp(done, list(PACES), list(PACES.values())))
        pace = min((self.step + 1) / WARM_UP_STEPS, planned_pace)
        batch = Batch.of(self.source.samples(self.step))
        result = estimate(self.network, make_inputs(batch), self.precision)
        mean_loss = loss(errors(result, batch)).mean()
        self.network.zero_grad()
        torch.autograd.backward(mean_loss)
        parameters = self.network.parameters()
        torch.nn.utils.clip_grad_norm_(parameters, LARGEST_GRADIENT, error_if_nonfinite=True)
        for optimiser, rate in zip(self.optimisers, (MUON_RATE, ADAM_RATE), strict=True):
            optimiser.param_groups[0]["lr"] = rate * pace
            optimiser.step()
        self.step += 1
        return mean_loss.item()

    def settings(self) -> dict[str, object]:
        plan = asdict(self.source.plan)
        return {"seed": self.source.seed, "precision": str(self.precision), **plan}

    def save(self, path: Path) -> None:
        state = {
            "version": 1,
            "settings": self.settings(),
            "step": self.step,
            "network": self.network.state_dict(),
            "optimisers": [each.state_dict() for each in self.optimisers],
        }
        unfinished = path.with_suffix(".part")
        torch.save(state, unfinished)
        unfinished.replace(path)

    def resume(self, path: Path) -> None:
        state = torch.load(path)
        if state["settings"] != self.settings():
            raise SystemExit(f"{path} was begun with {state['settings']}; give the same, or another folder")
        self.step = state["step"]
        self.network.load_state_dict(state["network"])
        for optimiser, saved in zip(self.optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(saved)


def train(source: Source, precision: torch.dtype, last_step: int) -> Trainer:
    checkpoint = source.folder / "checkpoint.pt"
    trainer = Trainer(source, precision)
    if checkpoint.exists():
        trainer.resume(checkpoint)
    start = time.process_time()
    losses = []
    while trainer.step < last_step:
        losses.append(trainer.take_step())
        if trainer.step % STEPS_PER_CHECKPOINT == 0 or trainer.step == last_step:
            trainer.save(checkpoint)
            mean_loss = sum(losses) / len(losses)
            minutes = (time.process_time() - start) / 60
            print(f"step {trainer.step}: loss {mean_loss:.4f}, {minutes:.1f} min", flush=True)
            losses.clear()
    return trainer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the guides, the checkpoint and the results")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--stop-at", type=int, help="pause after this step")
    parser.add_argument("--precision", choices=["bfloat16", "float32"], default="bfloat16")
    for name, default in asdict(Plan()).items():
        parser.add_argument("--" + name.replace("_", "-"), type=int, default=default)
    arguments = parser.parse_args()

    # With one thread, the same seed gives the same weights on one kind of machine.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    plan = Plan(**{name: getattr(arguments, name) for name in asdict(Plan())})
    source = Source(arguments.folder, arguments.seed, plan)
    last_step = min(arguments.stop_at or plan.steps, plan.steps)
    network = train(source, getattr(torch, arguments.precision), last_step).network
    write_weights(network, arguments.folder / "weights.bin")
    write_reference(arguments.folder / "weights.bin", arguments.folder / "reference.npy")


if __name__ == "__main__":
    main()
