"""A method and its settings, from keywords."""

import difflib
import functools
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from . import _core, _values
from ._errors import InputError


class MethodChoice(NamedTuple):
    method: str
    # A JSON object.
    settings: str


@functools.cache
def setting_names() -> dict[str, list[str]]:
    """The keys of each method's settings."""
    return dict(_core.methods())


def methods_with(key: str) -> list[str]:
    return [method for method, keys in setting_names().items() if key in keys]


def unknown_keyword(key: str, known: Iterable[str], advice: str) -> InputError:
    nearest = difflib.get_close_matches(key, list(known), n=1)
    suggestion = f"did you mean `{nearest[0]}`? " if nearest else ""
    return InputError(f"unknown keyword `{key}`; {suggestion}{advice}")


def choose_method(method: object, settings: Mapping[str, Any], keywords: Iterable[str]) -> MethodChoice:
    """Checks the keys of the settings. A misspelt one may also have meant one of the `keywords`."""
    if not isinstance(method, str):
        raise _values.refusal("method", method, f"one of {', '.join(setting_names())}")
    # The library refuses an unknown method, with a suggestion.
    own = setting_names().get(method)
    # `lambda` is a word of Python's, so it is written `lambda_`.
    settings = {"lambda" if key == "lambda_" else key: value for key, value in settings.items()}
    for key, value in settings.items():
        if own is None or key in own or (value is None and methods_with(key)):
            continue
        if owners := methods_with(key):
            raise InputError(
                f"`{method}` has no setting `{key}`; remove it, or give `method` as one of {', '.join(owners)}"
            )
        every_setting = {name for names in setting_names().values() for name in names}
        advice = f"`{method}` has the settings {', '.join(own)}"
        raise unknown_keyword(key, [*keywords, *sorted(every_setting)], advice)

    given = {key: value for key, value in settings.items() if value is not None}
    for key, value in given.items():
        try:
            json.dumps(value, default=_plain, allow_nan=False)
        except (TypeError, ValueError):
            raise _values.refusal(key, value, "a finite number, text, a list or a dict") from None
    return MethodChoice(method, json.dumps(given, default=_plain))


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError
