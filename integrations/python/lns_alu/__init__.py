"""Logarithmic number system arrays, with the exact bits of the Verilog that they generate.

>>> design = Design(format="signed", f=10)
>>> a = design.array([[0.5, -4.0], [2.0, 0.0]])
>>> (a @ a.T)[1, 1].item()
4.0
"""

import importlib
from typing import Any

from ._array import Array, matmul
from ._core import VERSION as __version__
from ._design import Design
from ._emulator import Emulator
from ._errstate import INVALID, OVERFLOW, UNDERFLOW
from ._fit import Fit, fit
from ._import import import_model
from ._kernel import FlagCause, Kernel, KernelOutputs

__all__ = [
    "INVALID",
    "OVERFLOW",
    "UNDERFLOW",
    "Array",
    "Design",
    "Emulator",
    "Fit",
    "FlagCause",
    "Kernel",
    "KernelOutputs",
    "__version__",
    "fit",
    "import_model",
    "matmul",
]


def __getattr__(name: str) -> Any:
    """`lns_alu.torch` imports PyTorch, so it is loaded only when it is used."""
    if name != "torch":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(".torch", __name__)
