"""Draws a map with matplotlib."""

from typing import Any, NamedTuple

from ._errors import require_package

# A logarithmic scale spans at most this ratio, so that empty ground does not take up its colours.
LOG_RANGE = 1e3


class Picture(NamedTuple):
    # Masked outside the window.
    values: Any
    # Left, right, bottom and top.
    sides: tuple[float, float, float, float]
    axis_labels: list[str]
    label: str
    # The least and the greatest value that the colours are to span.
    span: tuple[float, float]
    is_log: bool


def draw(picture: Picture, ax: Any, has_colorbar: bool, style: dict[str, Any]) -> Any:
    colors = require_package("matplotlib.colors", "plot")
    if ax is None:
        _, ax = require_package("matplotlib.pyplot", "plot").subplots(layout="compressed")

    # Viridis reads the same with every kind of colour vision, and in grey.
    style = {"cmap": "viridis", "aspect": "equal", "interpolation": "nearest", **style}
    values = picture.values
    if "norm" not in style:
        least, greatest = picture.span
        top = style.pop("vmax", greatest)
        if picture.is_log and top > 0:
            bottom = style.pop("vmin", max(least, top / LOG_RANGE))
            style["norm"] = colors.LogNorm(bottom, top)
            # A logarithmic scale would leave cells of 0 blank, like those outside the window.
            values = values.clip(bottom)
        else:
            style["norm"] = colors.Normalize(style.pop("vmin", 0.0), top)
    image = ax.imshow(values, extent=picture.sides, origin="upper", **style)

    # The labels may be the user's names of columns, in which a dollar sign is no formula.
    ax.set_xlabel(picture.axis_labels[0], parse_math=False)
    ax.set_ylabel(picture.axis_labels[1], parse_math=False)
    if ax.name == "rectilinear":
        ax.ticklabel_format(useOffset=False, scilimits=(-4, 8))
        left, right, bottom, top = picture.sides
        # A tall map has room for few labels of six digits along its foot.
        shape = abs((right - left) / (top - bottom))
        ax.locator_params(axis="x", nbins=max(1, min(5, int(4 * shape))))
        ax.locator_params(axis="y", nbins=max(2, min(5, int(8 / shape))))
    if has_colorbar:
        is_cut = bool(picture.values.min() < image.norm.vmin)
        ax.figure.colorbar(image, ax=ax, label=picture.label, extend="min" if is_cut else "neither")
    return ax
