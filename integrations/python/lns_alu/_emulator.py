"""Floating-point matrix products, computed as the dot unit computes them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _errstate
from ._design import Design
from ._encoding import doubles, flat
from ._layout import matmul_moves, never_empty, pairing
from ._report import Report, Tally

# These flags of `lns gen` change no accumulator.
_BUILD_FLAGS = (
    "lanes",
    "name",
    "latency",
    "interface",
    "user_width",
    "tune",
    "rom",
    "max_block_rams",
)


class _Scaled(np.ndarray[Any, np.dtype[np.float64]]):
    """Marks a right operand that has its scales already, also through a subclass's `matmul`."""


class Emulator:
    """Runs matrix products of floats through a design's dot unit, and keeps figures for each name.

    `scaling` says which values share a scale: each row on the left and each column on the right
    (`vector`), each whole operand (`tensor`), or there is no scale (`none`).

    >>> emulator = Emulator(Design(format="signed", width=8, f=4, window=(-8, 8)))
    >>> round(float(emulator.matmul([1000.0, 0.0], [0.004, 7e-3], name="fc1")), 1)
    4.0
    >>> emulator.report()["fc1"]["longest"]
    2
    """

    def __init__(self, design: Design, scaling: str = "vector") -> None:
        if not isinstance(design, Design):
            raise TypeError(f"an Emulator takes a Design, not {type(design).__name__}")
        # This checks the scaling, and that the design has a dot unit.
        design._engine.scale_rows(np.ones(1), 1, str(scaling))
        self._design, self._scaling = design, str(scaling)
        self._tallies: dict[str, Tally] = {}

    @property
    def design(self) -> Design:
        """The number format and its dot unit."""
        return self._design

    @property
    def scaling(self) -> str:
        """`vector`, `tensor` or `none`."""
        return self._scaling

    def matmul(self, x: ArrayLike, w: ArrayLike, name: str = "matmul") -> Any:
        """`x @ w` as doubles: each is an accumulator, divided by its operands' scales.

        A sum is NaN if it overflows or has an operand that is not finite. That, and any operand
        that is clipped, is reported as np.errstate says.
        """
        scalings = self._scaling, "none" if isinstance(w, _Scaled) else self._scaling
        x, w, engine = doubles(x), doubles(w), self._design._engine
        left, right, result = matmul_moves(x.ndim, w.ndim)
        rows, columns = left(x), right(w)
        picks, sizes, shape = pairing(rows.shape, columns.shape)
        scaled_x, scaled_w = (
            engine.scale_rows(flat(never_empty(operand, 0)), sizes[2], scaling)
            for operand, scaling in zip((rows, columns), scalings, strict=True)
        )
        sums, flags = engine.scaled_products(scaled_x, scaled_w, picks, sizes)
        sums = result(sums.reshape(shape))
        flushed, clipped = map(sum, zip(scaled_x.losses(), scaled_w.losses(), strict=True))
        self._tally(name).add(x, w, sums, flushed, clipped)
        losses = _errstate.UNDERFLOW * bool(flushed) | _errstate.OVERFLOW * bool(clipped)
        _errstate.report(_errstate.raised(flags) | losses, f"the emulated product {name!r}")
        return sums

    def attend(self, weights: ArrayLike, values: ArrayLike, name: str = "matmul") -> Any:
        """`weights @ values`, where a row of `values` is a token and has a scale of its own.

        Under `vector` scaling, `matmul` would scale each column over all the tokens, and so let a
        masked token change the others' results. Here each weight takes on its token's scale.
        """
        weights, values = doubles(weights), doubles(values)
        if self._scaling != "vector" or min(weights.ndim, values.ndim) < 2:
            return self.matmul(weights, values, name)
        scales = self._design.scale(values, axis=-1)
        # The weight of a token of zeros must not set the scale of its row.
        factors = np.where(values.any(axis=-1, keepdims=True), 1 / scales, 0)[..., 0]
        weights = weights * factors[..., None, :]
        return self.matmul(weights, (values * scales).view(_Scaled), name)

    def report(self) -> Report:
        """The figures so far: a dict for each name, which prints as a table."""
        return Report({name: tally.row() for name, tally in self._tallies.items()})

    def verilog(self, **keywords: Any) -> str:
        """The dot unit that gives these accumulators, with flags such as `lanes` and `latency`."""
        for keyword in keywords:
            if keyword not in _BUILD_FLAGS:
                raise TypeError(
                    f"{keyword!r} could change the accumulators, or is no flag: give it to the "
                    f"Design, or choose from {', '.join(_BUILD_FLAGS)}"
                )
        longest = max((tally.longest for tally in self._tallies.values()), default=0)
        if longest > self._design._engine.max_terms():
            _errstate.warn(
                f"a sum had {longest} terms, so other data or lanes may overflow the accumulator: "
                f"give the Design max_terms={longest}"
            )
        return self._design.verilog(unit="dot", output="fixed", **keywords)

    def _tally(self, name: str) -> Tally:
        return self._tallies.setdefault(str(name), Tally())
