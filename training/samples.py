"""Draws events from a scene: plain points, weighted points, repeated addresses, or rounded places."""

from dataclasses import dataclass

import numpy as np
from canvas import Canvas, Map, blurred
from numpy.typing import NDArray
from scenes import Scene

#: Above this many events, weights take too long to draw one by one.
MOST_WEIGHTED_EVENTS = 60_000
#: With fewer locations than this, nothing can be held out for a guide.
FEWEST_LOCATIONS = 2
#: Weight beyond this many times the usual is taken as a fact about a place, and not as noise.
HEAVY_FACTOR = 4

#: For each place, its weight over the mean weight of such a place.
Factors = NDArray[np.float64]


@dataclass
class Events:
    """Distinct locations, each as the flat index of its cell and its weight."""

    cells: NDArray[np.int64]
    weights: NDArray[np.float64]


@dataclass
class Sample:
    kind: str
    truth: Map
    window: Map
    #: The number of distinct locations in each cell.
    locations: Map
    #: Their weight in each cell, in units of the mean weight of a location.
    counts: Map
    #: `None` if all weights are equal.
    events: Events | None = None
    #: An estimate from the same events, at any scale.
    guide: Map | None = None


def expected_events(canvas: Canvas, scene: Scene) -> float:
    """Most maps have 0.03 to 2 events in a cell, but any number from a handful up is possible."""
    draw = canvas.random.random()
    if draw < 0.7:
        per_cell = canvas.log_between(0.03, 2)
    elif draw < 0.96:
        per_cell = canvas.log_between(0.005, 30)
    else:
        per_cell = canvas.log_between(30, 1000)
    return max(per_cell * float(scene.window.sum()), canvas.log_between(3, 30))


def scatter(canvas: Canvas, rate: Map) -> NDArray[np.int64]:
    """The cells of a Poisson process with this expected number in each."""
    return np.repeat(np.arange(rate.size), canvas.random.poisson(rate.ravel()))


def total_by_cell(events: Events, side: int) -> Map:
    totals = np.bincount(events.cells, events.weights, side * side)
    return totals.reshape(side, side).astype(np.float32)


def places_and_means(canvas: Canvas, scene: Scene, expected: float) -> Events:
    """Places, with mean weights that carry a random part of the density's variation."""
    power = 1.0 if canvas.chance(0.4) else canvas.between(0, 1)
    of_places = scene.density**power * scene.window
    if canvas.chance(0.3):
        of_places *= np.exp(canvas.field(canvas.span * canvas.log_between(0.1, 0.5)) * 0.6)
    of_places /= of_places.sum()
    cells = scatter(canvas, of_places * expected)
    means = scene.density.ravel()[cells] / of_places.ravel()[cells]
    return Events(cells, means.astype(np.float64))


def with_local_excess(canvas: Canvas, scene: Scene, places: Events, factors: Factors) -> Map:
    """A very heavy place says that its neighbourhood is busy too, so the truth has a bump there."""
    excess = Events(places.cells, places.weights * np.maximum(factors - HEAVY_FACTOR, 0))
    share = float(excess.weights.sum() / max((places.weights * factors).sum(), 1e-30))
    bumps = blurred(total_by_cell(excess, canvas.side), canvas.between(0.7, 2)) * scene.window
    return np.asarray((1 - share) * scene.density + bumps * (share / max(float(bumps.sum()), 1e-30)))


def weighted(canvas: Canvas, scene: Scene, expected: float) -> tuple[Events, Map]:
    means = places_and_means(canvas, scene, expected)
    spread = canvas.log_between(0.05, 2)
    factors = canvas.random.lognormal(-(spread**2) / 2, spread, means.cells.size)
    events = Events(means.cells, means.weights * factors)
    return events, with_local_excess(canvas, scene, means, factors)


def repeated(canvas: Canvas, scene: Scene, expected: float) -> tuple[Events, Map]:
    """Events fall on a finite set of addresses, of which some are far likelier than others."""
    events_per_address = canvas.log_between(0.15, 8)
    addresses = places_and_means(canvas, scene, expected / min(events_per_address, 1))
    spread = canvas.between(0.2, 1.5)
    factors = canvas.random.lognormal(-(spread**2) / 2, spread, addresses.cells.size)
    repeats = canvas.random.poisson(addresses.weights * factors * events_per_address)
    events = Events(addresses.cells[repeats > 0], repeats[repeats > 0].astype(np.float64))
    return events, with_local_excess(canvas, scene, addresses, factors)


def rounded(canvas: Canvas, scene: Scene, expected: float) -> tuple[Events, Map]:
    """Coordinates are rounded to a lattice, as they are in a table of counts."""
    step = 1.0 if canvas.chance(0.3) else canvas.log_between(0.4, 4)
    places = np.array(np.divmod(scatter(canvas, scene.density * expected), canvas.side))
    nodes = np.floor((places + canvas.random.random(places.shape)) / step).astype(np.int64)
    nodes_in_row = int(canvas.side / step) + 1
    distinct, repeats = np.unique(nodes[0] * nodes_in_row + nodes[1], return_counts=True)
    centres = (np.array(np.divmod(distinct, nodes_in_row)) + 0.5) * step
    row, col = np.minimum(centres.astype(np.int64), canvas.side - 1)
    inside = scene.window[row, col] > 0
    cells = row * canvas.side + col
    return Events(cells[inside], repeats[inside].astype(np.float64)), scene.density


def try_sample(canvas: Canvas, scene: Scene, expected: float) -> Sample:
    if expected > MOST_WEIGHTED_EVENTS or canvas.chance(0.78):
        counts = canvas.random.poisson(scene.density * expected).astype(np.float32)
        return Sample(scene.kind, scene.density, scene.window, counts, counts)
    draw = (repeated, weighted, rounded)[canvas.random.choice(3, p=[0.55, 0.3, 0.15])]
    events, truth = draw(canvas, scene, expected)
    events = Events(events.cells[events.weights > 0], events.weights[events.weights > 0])
    locations = total_by_cell(Events(events.cells, np.ones(events.cells.size)), canvas.side)
    events.weights *= events.cells.size / max(events.weights.sum(), 1e-30)
    counts = total_by_cell(events, canvas.side)
    return Sample(draw.__name__, truth, scene.window, locations, counts, events)


def random_sample(canvas: Canvas, scene: Scene, most_events: float = np.inf) -> Sample:
    while True:
        sample = try_sample(canvas, scene, min(expected_events(canvas, scene), most_events))
        if sample.locations.sum() >= FEWEST_LOCATIONS:
            return sample
