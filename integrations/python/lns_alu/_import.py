"""From a probabilistic model's file to a kernel."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable

from . import _core


def import_model(
    path: str | os.PathLike[str],
    /,
    *,
    query: str | Iterable[str] = (),
    evidence: str | Iterable[str] | None = None,
    missing: bool = False,
) -> str:
    """The text that `lns import` writes, for `Design.kernel`, `fit` or a file.

    The model is a Bayesian network in BIF, or a sum-product network in SPFlow's text. `query` and
    `evidence` are lists of names, or names with commas between them.
    """
    observed = None if evidence is None else _names(evidence)
    source, notes = _core.import_model(os.fspath(path), _names(query), observed, missing)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return source


def _names(names: str | Iterable[str]) -> list[str]:
    if isinstance(names, str):
        return [name.strip() for name in names.split(",") if name.strip()]
    return list(names)
