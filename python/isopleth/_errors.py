"""Exceptions, warnings, and the import of optional packages."""

import importlib
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any


class IsoplethError(Exception):
    """The work failed. Every exception of isopleth's own is one of these."""


class InputError(IsoplethError, ValueError):
    """The input is at fault. The message names the place, the cause and the remedy."""


class IsoplethWarning(UserWarning):
    """Something that you should hear of, though the work went on."""


def warn(messages: Iterable[str]) -> None:
    """Issues each warning from the user's own line: the first one outside this package."""
    package = os.path.dirname(__file__)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == package:
        frame = frame.f_back
        level += 1
    for message in messages:
        warnings.warn(message, IsoplethWarning, stacklevel=level)


def require_package(module: str, purpose: str, package: str | None = None) -> Any:
    """Imports an optional module, or says what needs it and how to install it."""
    package = package or module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        message = f"{purpose} needs {package}; install it with `pip install {package}`"
        raise ImportError(message, name=module) from error
