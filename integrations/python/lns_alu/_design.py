"""A number format, and the hardware that goes with it."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core, _elementwise
from ._array import Array
from ._encoding import doubles, flat
from ._format import NumberFormat
from ._generator import Generator
from ._kernel import Kernel
from ._reductions import Axes
from ._settings import DESIGN, DOT, INPUTS, PROGRAM, reported, settings, with_constants


class Design(NumberFormat, Generator):
    """A number format and its arithmetic.

    The keywords are the flags of `lns gen`, with underscores for hyphens: `format`, `f`, `width`,
    `round`, `max_error` and so on. Those of the dot unit, such as `window=(-20, 8)`, govern `@`,
    `np.dot` and `sum`. A bad value raises ValueError with the command's message.
    """

    def array(self, values: ArrayLike | Array) -> Array:
        """A new array of the words for real numbers of any type, each correctly rounded."""
        made = Array._elements(self, values, "array")
        return made.copy() if isinstance(values, Array) else made

    def from_words(self, words: ArrayLike) -> Array:
        """A new array of these words, which are integers as on the ports."""
        given = np.asarray(words)
        if given.size and given.dtype.kind not in "iu":
            raise TypeError(f"words are integers, not {given.dtype}: for numbers, use Design.array")
        if given.size and not 0 <= int(given.min()) <= int(given.max()) < 1 << self.width:
            raise ValueError(
                f"a word does not fit {self.width} bits: give 0 to {(1 << self.width) - 1}"
            )
        return Array._of(self, given.astype(np.uint32, order="C"))

    def scale(self, values: ArrayLike | Array, axis: Axes = None) -> NDArray[np.float64]:
        """What to multiply values by before they are encoded, for the dot unit.

        It is the greatest whole power of the base that keeps every word inside the format and below
        2^(MSB/2), so that no product leaves the window. There is one for all the values along
        `axis`, which stays with a length of one. NaNs and infinities do not count, and the scale
        of zeros is 1.
        """
        given = doubles(values)
        largest = np.abs(given).max(axis, keepdims=True, initial=0, where=np.isfinite(given))
        return self._engine.scales(flat(largest)).reshape(largest.shape)

    def run(self, expression: str, /, **inputs: ArrayLike | Array) -> Array:
        """What the expression's datapath gives, with the inputs broadcast together.

        Each element's flag is the highest that any step of the expression raised.
        """
        names, notes = self._engine.variables(expression)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        if set(names) != set(inputs):
            raise TypeError(
                f"the expression's inputs are {names}, not {list(inputs)}: give each once"
            )
        operands = [Array._convert(self, inputs[name], keeps_flags=False) for name in names]
        return _elementwise.run(Array, self, expression, operands)._reported("run", operands)

    def kernel(self, source: str | None = None, /, **keywords: Any) -> Kernel:
        """A program with typed ports, several outputs and state, in this design.

        The keywords are the flags of `lns gen`. `expr_file` may stand for the source.
        `constants={"w": array}` gives names their values.
        """
        changed = sorted(set(keywords) & {"format", "f", "base", "width", "min", "max"})
        if changed:
            raise TypeError(f"{changed[0]} belongs to the design: give it to Design")
        return Kernel(self, with_constants(self._own(DESIGN) | {"expr": source} | keywords))

    def tolerance(
        self, expression: str | None = None, /, *, absolute: bool = False, **keywords: Any
    ) -> dict[str, Any]:
        """The expression's certified error bound, as `lns tol --json` gives it.

        It takes `exact=["x"]`, `range={"x": (0.5, 2)}`, `sign={"x": "any"}`,
        `input={"x": (-1, 1)}` and `reorder`. `expr_file` and `core` may stand for the expression.
        """
        given = with_constants(self._own(DESIGN) | {"expr": expression} | keywords)
        flags = settings(given, DESIGN | INPUTS | PROGRAM)
        return reported(_core.tolerance(flags + [("absolute", "")] * bool(absolute)))

    def _own(self, group: frozenset[str]) -> dict[str, Any]:
        return {key: value for key, value in self._keywords.items() if key in group}

    def _own_flags(self, keywords: dict[str, Any]) -> dict[str, Any]:
        return self._own(DESIGN | DOT if keywords.get("unit") == "dot" else DESIGN)
