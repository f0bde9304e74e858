"""The prior: random densities, and random windows. Each function gives a density at any scale.

The ranges are wide on purpose. They say what is possible, and were not fitted to any data.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from canvas import Canvas, Map, blurred, covered

#: The network's grids are a multiple of this many cells, so most grids are padded.
GRID_MULTIPLE = 16
#: A window is drawn again unless it keeps this share of the cells, and of the density.
LEAST_WINDOW_SHARE = 0.08


@dataclass
class Scene:
    kind: str
    #: It sums to 1, and is 0 outside the window.
    density: Map
    #: 1 inside and 0 outside.
    window: Map


def texture(canvas: Canvas, textured_chance: float) -> Map:
    """What multiplies a piece's level: 1, a ramp, or a gentle field."""
    if not canvas.chance(textured_chance):
        return canvas.flat(1)
    if canvas.chance(0.5):
        along, _ = canvas.axes(canvas.place(0.3), canvas.angle(0.5))
        return np.asarray(np.maximum(1 + along / canvas.span * canvas.between(0.5, 2.5), 0.02))
    field = canvas.field(canvas.span * canvas.log_between(0.08, 0.5))
    return np.asarray(np.exp(field * canvas.between(0.1, 0.6)), dtype=np.float32)


def pieces(canvas: Canvas) -> Map:
    """Shapes of constant or slowly changing density, laid over each other."""
    textured_chance = 0.0 if canvas.chance(0.65) else 0.65
    background = 0.0 if canvas.chance(0.12) else canvas.log_between(0.04, 1)
    density = background * texture(canvas, textured_chance)
    level = 1.0
    for _ in range(canvas.count(3, 10) - 2):
        if canvas.chance(0.13):
            piece = canvas.flat(0)
        else:
            if canvas.chance(0.75):
                level = canvas.log_between(0.15, 2.5)
            piece = level * texture(canvas, textured_chance)
        density += canvas.shape() * (piece - density)
    return density


def blurred_pieces(canvas: Canvas) -> Map:
    return blurred(pieces(canvas), canvas.log_between(0.7, 6))


def bump(canvas: Canvas, width: float, tail: float | None) -> Map:
    """A bump of height 1: Gaussian, or Student's with `tail` degrees of freedom."""
    along, across = canvas.axes(canvas.place(0.1), canvas.angle(0.3))
    stretch = 1.0 if canvas.chance(0.5) else canvas.log_between(1, 4) ** 0.5
    squared = (along / (width * stretch)) ** 2 + (across * (stretch / width)) ** 2
    if tail is None:
        return np.asarray(np.exp(-np.minimum(squared / 2, 40)), dtype=np.float32)
    return np.asarray((1 + squared / tail) ** (-tail / 2 - 1), dtype=np.float32)


def bumps(canvas: Canvas) -> Map:
    """A mixture of bumps, from broad hills to narrow peaks."""
    tail = canvas.log_between(1, 8) if canvas.chance(0.2) else None
    widest = canvas.span * canvas.between(0.06, 0.26)
    narrowest = widest / canvas.log_between(1, 14)
    density = canvas.flat(0)
    for index in range(canvas.count(1, 10)):
        width = widest if index == 0 else max(canvas.log_between(narrowest, widest), 0.6)
        height = canvas.log_between(0.4, 2.5) * (widest / width) ** canvas.between(0.3, 2)
        density += height * bump(canvas, width, tail)
    if canvas.chance(0.5):
        density += density.mean() * canvas.log_between(0.02, 2)
    return density


def pieces_and_bumps(canvas: Canvas) -> Map:
    sharp = pieces(canvas)
    smooth = bumps(canvas)
    if canvas.chance(0.4):
        return sharp * smooth
    return np.asarray(sharp + smooth * (sharp.mean() / smooth.mean() * canvas.log_between(0.1, 2)))


def log_gaussian(canvas: Canvas) -> Map:
    field = canvas.field(canvas.span * canvas.log_between(0.03, 0.5), canvas.log_between(1.3, 8))
    return np.asarray(np.exp(field * canvas.log_between(0.1, 2)), dtype=np.float32)


def roads(canvas: Canvas, half_width: float) -> Map:
    """Long roads, most of them along two directions, on empty ground."""
    grid_angle = canvas.angle(0.45)
    density = canvas.flat(0)
    for _ in range(canvas.count(2, 14)):
        angle = grid_angle + canvas.angle(0.7)
        along, across = canvas.axes(canvas.place(0.02), angle)
        if canvas.chance(0.12):
            across = canvas.offset_from_curve()
        own_half_width = half_width * canvas.log_between(0.7, 1.4)
        road = covered(across + own_half_width) - covered(across - own_half_width)
        if canvas.chance(0.3):
            road *= covered(along + canvas.span * canvas.between(0, 0.4))
        density += road * (canvas.log_between(0.5, 2) - density)
    return density


def streets(canvas: Canvas) -> Map:
    network = roads(canvas, max(canvas.span * canvas.log_between(0.005, 0.03), 0.5))
    between_streets = 0.0 if canvas.chance(0.15) else canvas.log_between(0.01, 0.4)
    return np.maximum(network, between_streets) * texture(canvas, 0.4)


def town(canvas: Canvas) -> Map:
    """Centres with heavy tails, rough at every scale, with parks and roads."""
    centres = canvas.flat(canvas.log_between(0.001, 0.5))
    for index in range(canvas.count(1, 9)):
        width = canvas.span * canvas.log_between(0.03, 0.3) / (1 + index)
        centres += canvas.log_between(0.2, 2) * bump(canvas, width, canvas.log_between(0.5, 6))
    rough = canvas.field(canvas.log_between(1.5, 30), canvas.between(1.1, 2.5))
    density = centres * np.exp(rough * canvas.between(0.3, 1.3))
    if canvas.chance(0.7):
        land_use = canvas.field(canvas.log_between(2, 25), canvas.between(1.5, 4))
        land_use += canvas.between(0, 1) * np.log(centres / centres.mean())
        built_up = canvas.above(land_use, canvas.between(-1.2, 0.8))
        density *= built_up + canvas.log_between(0.005, 0.3)
    if canvas.chance(0.35):
        density *= 1 + roads(canvas, canvas.between(0.4, 1.2)) * canvas.log_between(1, 15)
    if canvas.chance(0.6):
        blocks = canvas.field(canvas.between(0.3, 2))
        density *= np.exp(blocks * canvas.between(0.2, 1))
    return np.asarray(density, dtype=np.float32)


def faults(canvas: Canvas) -> Map:
    """Segments whose density changes along them and falls as a power across them, and swarms."""
    strike = canvas.angle()
    density = canvas.flat(0)
    for _ in range(canvas.count(1, 12)):
        angle = strike + canvas.between(-0.4, 0.4) if canvas.chance(0.7) else canvas.angle()
        along, across = canvas.axes(canvas.place(0.1), angle)
        across = across + along**2 * np.float32(canvas.between(-0.4, 0.4) / canvas.span)
        half_length = canvas.span * canvas.log_between(0.01, 0.5)
        width = canvas.log_between(0.5, 6)
        squared = np.maximum(np.abs(along) - half_length, 0) ** 2 + across**2
        falloff = (1 + squared / width**2) ** -canvas.between(1, 3)
        density += falloff * (canvas.log_between(0.1, 1) / falloff.sum())
    rough = canvas.field(canvas.log_between(1.5, 15), canvas.between(1.3, 3))
    density += density.mean() * canvas.log_between(0.003, 0.3)
    return np.asarray(density * np.exp(rough * canvas.between(0.3, 1.6)), dtype=np.float32)


def scatter_plot(canvas: Canvas) -> Map:
    """Two measured quantities: skewed, correlated, and perhaps from several groups."""
    x, y = canvas.axes((0, 0), 0)
    density = canvas.flat(0)
    power = canvas.between(0.05, 1)
    for _ in range(canvas.count(1, 4)):
        scores = []
        jacobian = canvas.flat(1)
        for position in (x, y):
            relative = position / (canvas.side * canvas.between(0.12, 0.55))
            scores.append((relative**power - 1) / (power * canvas.between(0.15, 0.6)))
            jacobian *= relative ** (power - 1)
        correlation = canvas.between(-0.5, 0.92)
        residual = (scores[1] - correlation * scores[0]) ** 2 / (1 - correlation**2)
        group = jacobian * np.exp(-np.minimum((scores[0] ** 2 + residual) / 2, 40))
        density += group * (canvas.log_between(0.1, 1) / group.sum())
    return np.rot90(density, int(canvas.random.integers(4))).copy()


#: Each kind of scene, with its share of the prior.
KINDS: dict[Callable[[Canvas], Map], float] = {
    pieces: 0.38,
    blurred_pieces: 0.03,
    bumps: 0.16,
    pieces_and_bumps: 0.07,
    log_gaussian: 0.05,
    streets: 0.08,
    town: 0.14,
    faults: 0.06,
    scatter_plot: 0.03,
}


def random_window(canvas: Canvas) -> Map:
    window = canvas.flat(1)
    if canvas.chance(0.2):
        along, across = canvas.axes(canvas.place(0.4), canvas.angle())
        coast = canvas.field(canvas.side * canvas.log_between(0.08, 0.5), canvas.between(2, 5))
        inland = 1 - np.hypot(along, across) / (canvas.side * canvas.between(0.3, 0.7))
        window *= inland + coast * canvas.between(0.05, 0.4) > 0
    elif canvas.chance(0.06):
        window *= (canvas.shape() > 0.5) == canvas.chance(0.5)
    if canvas.chance(0.25):
        most_padding = canvas.side if canvas.chance(0.2) else GRID_MULTIPLE
        for lines in (window, window.T):
            padding = int(canvas.random.integers(most_padding))
            lines[: padding // 2] = 0
            lines[canvas.side - (padding + 1) // 2 :] = 0
    return window


def random_canvas(random: np.random.Generator, side: int) -> Canvas:
    canvas = Canvas(random, side, side)
    is_detail = canvas.chance(0.08)
    canvas.span *= canvas.log_between(1.3, 6) if is_detail else canvas.log_between(0.75, 1.2)
    return canvas


def random_scene(canvas: Canvas) -> Scene:
    while True:
        kind = list(KINDS)[canvas.random.choice(len(KINDS), p=list(KINDS.values()))]
        whole = np.maximum(kind(canvas), 0)
        window = random_window(canvas)
        density = whole * window
        has_room = window.mean() > LEAST_WINDOW_SHARE
        if has_room and density.sum() > LEAST_WINDOW_SHARE * whole.sum() + 1e-6:
            return Scene(kind.__name__, density / density.sum(), window)
