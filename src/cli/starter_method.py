"""A method for isopleth. Replace `estimate` with your own."""

import json
import os
import sys
from pathlib import Path

# isopleth runs a fit on each core, so more threads in each would only slow it down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def estimate(points: Array, weights: Array, x: Array, y: Array) -> Array:
    """The density at any scale, with a row for each y and a column for each x.

    This one is a Gaussian kernel with Scott's bandwidth, on the points' counts in the cells.
    """
    cols = np.rint((points[:, 0] - x[0]) / (x[1] - x[0])).astype(int).clip(0, len(x) - 1)
    rows = np.rint((points[:, 1] - y[0]) / (y[1] - y[0])).astype(int).clip(0, len(y) - 1)
    counts = np.zeros((len(y), len(x)))
    np.add.at(counts, (rows, cols), weights)
    width_x, width_y = points.std(axis=0) * len(points) ** (-1 / 6)
    along_x = np.exp(-0.5 * ((x[:, None] - x) / width_x) ** 2)
    along_y = np.exp(-0.5 * ((y[:, None] - y) / width_y) ** 2)
    density: Array = along_y @ counts @ along_x
    return density


def main() -> None:
    folder = Path(sys.argv[-1])
    job = json.loads((folder / "job.json").read_text(encoding="utf-8"))
    west, south, east, north = job["extent"]
    # The cells' centres. Row 0 is in the north.
    x = west + (np.arange(job["cols"]) + 0.5) * (east - west) / job["cols"]
    y = north - (np.arange(job["rows"]) + 0.5) * (north - south) / job["rows"]
    density = estimate(np.load(folder / "points.npy"), np.load(folder / "weights.npy"), x, y)
    np.save(folder / "density.npy", density)


if __name__ == "__main__":
    main()
