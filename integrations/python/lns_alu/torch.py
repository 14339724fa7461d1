"""Runs an unchanged PyTorch model's products on the dot unit.

The products are taken over below autograd, so the gradient is that of the floating-point product at
the same operands: the straight-through estimator.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

try:
    import torch  # noqa: F401
except ModuleNotFoundError as missing:
    raise ModuleNotFoundError(
        "lns_alu.torch needs PyTorch: install torch, or lns-alu[torch]", name=missing.name
    ) from missing

from . import _errstate
from ._design import Design
from ._emulator import Emulator
from ._torch_scope import Scope
from ._torch_session import Session

__all__ = ["emulate"]


@contextmanager
def emulate(
    design: Design | Emulator, *, skip: Iterable[str] = (), **keywords: Any
) -> Iterator[Emulator]:
    """Runs every linear layer, matrix product, convolution and attention product on the dot unit.

    It takes the keywords of `Emulator`, or an Emulator whose report is to go on. `skip` has
    patterns such as `lm_head` or `*.rotary_emb`, for modules whose products stay in floating point.
    Those, and any product that cannot be taken over, are listed in the report.
    """
    if isinstance(design, Emulator) and keywords:
        raise TypeError(f"the Emulator is already made, so {', '.join(keywords)} would be ignored")
    emulator = design if isinstance(design, Emulator) else Emulator(design, **keywords)
    scope = Scope(emulator, [skip] if isinstance(skip, str) else list(skip))
    with Session(scope).active():
        yield emulator
    for pattern in sorted(scope.unused_patterns):
        _errstate.warn(f"skip={pattern!r} matched no module that ran: see the report for the names")
