"""A square of cells with a random generator, and the fields and shapes that can be drawn on it.

A shape is the share of each cell that it covers. Lengths are in cells.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

Map = NDArray[np.floating]


@cache
def cell_centres(side: int) -> tuple[Map, Map]:
    y, x = np.indices((side, side), dtype=np.float32) + np.float32(0.5)
    return x, y


@cache
def squared_frequencies(side: int) -> Map:
    down = fft.fftfreq(side)[:, None]
    across = fft.rfftfreq(side)[None, :]
    return np.asarray((2 * np.pi) ** 2 * (down**2 + across**2), dtype=np.float32)


def covered(depth: Map) -> Map:
    """The share of a cell inside an outline, given how far inside its centre lies."""
    return np.asarray(np.clip(depth + 0.5, 0, 1), dtype=np.float32)


def blurred(values: Map, sigma: float) -> Map:
    return np.asarray(ndimage.gaussian_filter(values, sigma), dtype=np.float32)


@dataclass
class Canvas:
    random: np.random.Generator
    side: int
    #: The length by which shapes are sized. If it exceeds the side, we see a detail of a scene.
    span: float

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def between(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def log_between(self, low: float, high: float) -> float:
        return float(np.exp(self.between(np.log(low), np.log(high))))

    def count(self, low: int, high: int) -> int:
        """A whole number from `low` to `high`, of which the small ones are likelier."""
        return int(self.log_between(low, high + 1))

    def flat(self, level: float) -> Map:
        return np.full((self.side, self.side), level, dtype=np.float32)

    def angle(self, upright_chance: float = 0.0) -> float:
        if self.chance(upright_chance):
            return float(self.random.integers(4)) * np.pi / 2
        return self.between(0, 2 * np.pi)

    def place(self, margin: float = 0.05) -> tuple[float, float]:
        x, y = self.random.uniform(margin, 1 - margin, 2) * self.side
        return float(x), float(y)

    def axes(self, centre: tuple[float, float], angle: float) -> tuple[Map, Map]:
        """Each cell's coordinates along and across a direction, from a centre."""
        x, y = cell_centres(self.side)
        east = x - np.float32(centre[0])
        south = y - np.float32(centre[1])
        cosine = np.float32(np.cos(angle))
        sine = np.float32(np.sin(angle))
        return east * cosine + south * sine, south * cosine - east * sine

    def field(self, length: float, decay: float = 6.0) -> Map:
        """A Matérn field of mean 0 and variance 1. A `decay` near 1 makes it rough."""
        frequencies = squared_frequencies(self.side)
        amplitudes = (1 + frequencies * np.float32(length**2 / decay)) ** np.float32(-decay / 2)
        amplitudes[0, 0] = 0
        noise = self.random.standard_normal((*frequencies.shape, 2), dtype=np.float32)
        values = fft.irfft2(noise.view(np.complex64)[..., 0] * (amplitudes / amplitudes.max()))
        return np.asarray(values / values.std(), dtype=np.float32)

    def above(self, values: Map, level: float) -> Map:
        """The shape in which a smooth function exceeds a level."""
        down, across = np.gradient(values)
        return covered((values - np.float32(level)) / (np.hypot(down, across) + 1e-9))

    def radius(self) -> float:
        if self.chance(0.2):
            return self.span * self.log_between(0.02, 0.1)
        return self.span * self.between(0.08, 0.32)

    def ellipse(self) -> Map:
        along, across = self.axes(self.place(), self.angle(0.2))
        stretch = 1.0 if self.chance(0.5) else self.log_between(1, 3) ** 0.5
        distance = np.hypot(along / stretch, across * stretch)
        radius = self.radius()
        if self.chance(0.15):
            half_width = radius * self.between(0.1, 0.35)
            return self.above(-np.abs(distance - radius), -half_width)
        return self.above(-distance, -radius)

    def rectangles(self) -> Map:
        """One rectangle, or the union of a few that are parallel, such as an L or a T."""
        along, across = self.axes(self.place(), self.angle(0.55))
        radius = self.radius()
        parts = 1 if self.chance(0.75) else self.count(2, 3)
        shape = self.flat(0)
        for part in range(parts):
            stretch = self.log_between(1, 2.5 if parts == 1 else 6) ** (0.5 * (-1) ** part)
            shift = radius * self.between(0, 0.7) * (part > 0)
            in_length = covered(radius * stretch - np.abs(along - shift * self.between(-1, 1)))
            in_width = covered(radius / stretch - np.abs(across - shift * self.between(-1, 1)))
            shape = np.maximum(shape, in_length * in_width)
        return shape

    def polygon(self) -> Map:
        centre = self.place()
        radius = self.radius()
        sides = self.count(3, 7)
        first_angle = self.angle(0.3)
        depth = self.flat(np.inf)
        for index in range(sides):
            angle = first_angle + 2 * np.pi * (index + self.between(-0.2, 0.2)) / sides
            outward, _ = self.axes(centre, angle)
            depth = np.minimum(depth, radius * self.between(0.6, 1) - outward)
        return covered(depth)

    def blob(self) -> Map:
        along, across = self.axes(self.place(), 0)
        radius = self.radius()
        wobble = self.field(radius * self.log_between(0.3, 1.2)) * self.between(0.1, 0.35)
        return self.above(wobble - np.hypot(along, across) / radius, -1)

    def patches(self) -> Map:
        decay = self.log_between(2.5, 8)
        return self.above(self.field(self.span * self.log_between(0.06, 0.3), decay), 0.5)

    def offset_from_curve(self) -> Map:
        """How far each cell lies to one side of a line, which may be bent or wavy."""
        along, across = self.axes(self.place(0.15), self.angle(0.35))
        if self.chance(0.45):
            return across
        bend = self.flat(0)
        slope = self.flat(0)
        for _ in range(self.count(1, 3)):
            frequency = 2 * np.pi / (self.span * self.log_between(0.25, 2.5))
            steepness = self.between(0.2, 1.5)
            phase = along * np.float32(frequency) + np.float32(self.angle())
            bend += steepness / frequency * np.sin(phase)
            slope += steepness * np.cos(phase)
        if self.chance(0.5):
            return across - bend
        return np.asarray((across - bend) / np.sqrt(1 + slope**2), dtype=np.float32)

    def half_plane(self) -> Map:
        return self.above(self.offset_from_curve(), 0)

    def band(self) -> Map:
        offset = self.offset_from_curve()
        half_width = self.span * self.log_between(0.015, 0.18)
        return self.above(offset, -half_width) - self.above(offset, half_width)

    def shape(self) -> Map:
        kinds = {
            self.ellipse: 0.24,
            self.rectangles: 0.24,
            self.polygon: 0.14,
            self.blob: 0.13,
            self.half_plane: 0.1,
            self.band: 0.11,
            self.patches: 0.04,
        }
        chosen = self.random.choice(len(kinds), p=list(kinds.values()))
        return list(kinds)[chosen]()
