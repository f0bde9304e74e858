"""One line of progress, on a terminal or in a notebook."""

import sys
import time
from types import TracebackType

from . import _values

# Work that ends sooner than this shows nothing.
QUIET_SECONDS = 1.0
# A notebook sends each line to the browser, so the line is redrawn no more often than this.
REDRAW_SECONDS = 0.25
BAR_WIDTH = 24


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a log."""
    if "ipykernel" in type(sys.stderr).__module__:
        return True
    return bool(getattr(sys.stderr, "isatty", bool)())


class ProgressLine:
    """Is called with a count and any total. Leaving its `with` block clears the line."""

    def __init__(self, title: str, is_wanted: bool | None) -> None:
        self._title = title
        self._is_shown = _is_watched() if is_wanted is None else _values.flag("progress", is_wanted)
        self._start = time.monotonic()
        self._next_draw = self._start + QUIET_SECONDS
        self._width = 0

    def __enter__(self) -> "ProgressLine":
        return self

    def __call__(self, done: int, total: int | None) -> None:
        now = time.monotonic()
        if not self._is_shown or now < self._next_draw:
            return
        self._next_draw = now + REDRAW_SECONDS
        line = f"{self._title}: {now - self._start:.0f} s"
        if total:
            bar = "#" * (BAR_WIDTH * done // total)
            line += f" [{bar:<{BAR_WIDTH}}] {done}/{total} fits"
        elif done:
            line += f", {done} settings tried"
        self._width = max(self._width, len(line))
        print(f"\r{line:<{self._width}}", end="", file=sys.stderr, flush=True)

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        if self._width:
            print(f"\r{'':<{self._width}}\r", end="", file=sys.stderr, flush=True)
