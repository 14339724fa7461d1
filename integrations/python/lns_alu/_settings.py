"""From Python's keywords to the command's flags."""

import json
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from . import _core
from ._encoding import doubles

DESIGN, DOT, INPUTS, UNIT, FIT = (
    frozenset(name.replace("-", "_") for name in names) for names in _core.flag_names()
)
PROGRAM = frozenset({"expr", "expr_file", "core"})
_SWITCHES = ("reorder", "narrow", "decimal_comma")


def reported(answer: tuple[str, list[str]]) -> dict[str, Any]:
    """The JSON of an answer of the library. Its warnings go to the caller's caller."""
    for note in answer[1]:
        warnings.warn(note, stacklevel=3)
    report: dict[str, Any] = json.loads(answer[0])
    return report


def settings(keywords: Mapping[str, Any], known: Collection[str]) -> list[tuple[str, str]]:
    """Each flag and its value. A keyword that is None is left out."""
    for keyword in keywords:
        if keyword not in known:
            raise TypeError(
                f"{keyword!r} is not a flag here: choose from {', '.join(sorted(known))}"
            )
    return [
        (keyword.replace("_", "-"), text)
        for keyword, value in keywords.items()
        for text in _texts(keyword, value)
    ]


def with_constants(keywords: dict[str, Any]) -> dict[str, Any]:
    """Writes the keyword `constants` into the program's text, which then needs nothing else."""
    rest = {key: value for key, value in keywords.items() if key != "constants"}
    constants: Mapping[str, Any] = keywords.get("constants") or {}
    if not constants:
        return rest
    program = settings({key: rest.pop(key, None) for key in PROGRAM}, PROGRAM)
    given = [_constant(name, values) for name, values in constants.items()]
    return rest | {"expr": _core.with_constants(program, given)}


def _constant(name: str, values: Any) -> tuple[str, tuple[int, ...], list[float]]:
    given, array = np.asarray(values), doubles(values)
    if given.dtype.kind in "iuO" and (given.astype(object) != array.astype(object)).any():
        raise ValueError(f"doubles cannot hold the constant {name!r}: write it in the program")
    return name, array.shape, array.ravel().tolist()


def _texts(keyword: str, value: Any) -> list[str]:
    if value is None:
        return []
    if keyword in _SWITCHES:
        return [""] if value else []
    if keyword == "window":
        return [_interval(value)]
    if keyword == "column" and isinstance(value, list | tuple):
        return [",".join(map(str, value))]
    if isinstance(value, Mapping):
        return [f"{name}={_interval(ends)}" for name, ends in value.items()]
    if isinstance(value, list | tuple | set | frozenset):
        # An empty list must not stand for the default.
        return [str(item) for item in value] or ([""] if keyword == "ops" else [])
    return [str(value)]


def _interval(ends: Any) -> str:
    return "..".join(map(str, ends)) if isinstance(ends, list | tuple | np.ndarray) else str(ends)
