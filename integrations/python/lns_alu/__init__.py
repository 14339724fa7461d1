"""Logarithmic number system arrays, with the exact bits of the Verilog that they generate.

>>> design = Design(format="signed", f=10)
>>> a = design.array([[0.5, -4.0], [2.0, 0.0]])
>>> (a @ a.T)[1, 1].item()
4.0
"""

from ._array import Array
from ._core import VERSION as __version__
from ._design import Design
from ._fit import Fit, fit

# The bits of Array.flags, as on the flags port.
UNDERFLOW, OVERFLOW, INVALID = 1, 2, 4

__all__ = ["INVALID", "OVERFLOW", "UNDERFLOW", "Array", "Design", "Fit", "__version__", "fit"]
