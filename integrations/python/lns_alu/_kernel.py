"""A kernel: a program with typed ports, several outputs and state."""

from __future__ import annotations

import itertools
import math
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core, _errstate
from ._array import Array
from ._encoding import doubles, flat
from ._format import NumberFormat
from ._generator import Generator
from ._settings import DESIGN, INPUTS, PROGRAM, UNIT, reported, settings


@dataclass(frozen=True)
class FlagCause:
    """A step that raised `flag`, which is INVALID, OVERFLOW or UNDERFLOW, in `rows` operations.

    `first` is the index of the first of those in the broadcast inputs.
    """

    flag: int
    step: str
    rows: int
    first: tuple[int, ...]
    fix: str

    def __str__(self) -> str:
        count = f"{self.rows} operation{'s' * (self.rows != 1)}"
        return f"`{self.step}`, in {count} from index {list(self.first)}: {self.fix}"


class KernelOutputs(Mapping[str, NDArray[np.float64]]):
    """Each output's values by its name. `bits` has the ports' bits, and `flags` the flags port.

    `flag_causes` has the steps that raised those flags, with the gravest flag first.
    """

    # An earlier release's pickle has none of its own.
    flag_causes: tuple[FlagCause, ...] = ()

    def __init__(
        self,
        values: dict[str, NDArray[np.float64]],
        bits: dict[str, NDArray[np.uint64]],
        flags: NDArray[np.uint8],
        flag_causes: tuple[FlagCause, ...] = (),
    ) -> None:
        self._values, self.bits, self.flags, self.flag_causes = values, bits, flags, flag_causes

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"KernelOutputs({self._values!r}, flags={self.flags!r})"


class Kernel(Generator):
    """A program in one design, from `Design.kernel`.

    `inputs` and `outputs` list its names. `shapes` has the shape of each, which is () for a scalar.
    """

    def __init__(self, design: NumberFormat, keywords: dict[str, Any]) -> None:
        self._design, self._keywords = design, keywords
        self._core = _core.Kernel(settings(keywords, DESIGN | INPUTS | UNIT))
        self.inputs = [name for name, _ in self._core.inputs]
        self.outputs = [name for name, _ in self._core.outputs]
        self.shapes = {name: tuple(own) for name, own in self._core.outputs + self._core.inputs}
        if self._core.loaded_source is not None:
            # Its Verilog and its pickles must have the numbers that it runs, whatever the files do.
            self._keywords = keywords | {"expr": self._core.loaded_source, "expr_file": None}
        for note in self._core.warnings:
            _errstate.warn(note)

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel, (self._design, self._keywords)

    def run(self, inputs: Mapping[str, ArrayLike | Array]) -> KernelOutputs:
        """The hardware's outputs after a reset, for inputs that are broadcast together.

        Operations run along the last axis, and each series along it starts from a reset. A kernel
        with sums gives an output for each 1 in the row `in_last`. Without that, each
        series is one sum. An array's own axes come last, after the axis of the operations.
        """
        given, has_sums = dict(inputs), self._core.has_sums
        last: Any = given.pop("in_last", None) if has_sums else None
        if set(given) != set(self.inputs):
            raise TypeError(
                f"the kernel's inputs are {self.inputs}, not {list(given)}: give each once"
            )
        types = zip(self.inputs, self._core.input_types, strict=True)
        columns = [
            element
            for name, kind in types
            for element in _elements(name, self._column(given[name], kind), self.shapes[name])
        ]
        shape = np.broadcast_shapes(np.shape(last), *{column.shape for column in columns})
        count, length = math.prod(shape[:-1]), shape[-1] if shape else 1
        ends = _ends(last, length) if has_sums else None
        spread = [flat(np.broadcast_to(column, shape)) for column in columns]
        made, flags, found, notes = self._core.run(spread, count, length, ends)
        causes = tuple(
            FlagCause(flag, step, rows, tuple(map(int, np.unravel_index(first, shape))), fix)
            for flag, step, rows, first, fix in found
        )
        for note in notes:
            _errstate.warn(note)
        if ends is not None and shape:
            shape = (*shape[:-1], int(ends.sum()))
        advice = {cause.flag: f", at {cause}" for cause in reversed(causes)}
        _errstate.report(_errstate.raised(flags), "run", advice)
        values, bits, elements = {}, {}, iter(made)
        for name, own in self._core.outputs:
            port = list(itertools.islice(elements, math.prod(own)))
            values[name] = np.stack([each[0] for each in port], -1).reshape((*shape, *own))
            bits[name] = np.stack([each[1] for each in port], -1).reshape((*shape, *own))
        return KernelOutputs(values, bits, flags.reshape(shape), causes)

    def _column(self, values: ArrayLike | Array, kind: str) -> NDArray[Any]:
        """Doubles or int64 are numbers to the library, and uint64 are the bits of a port."""
        if isinstance(values, Array):
            if kind == "word":
                return np.asarray(values.astype(self._design)._words, np.uint64)
            return doubles(values)
        given = np.asarray(values)
        if given.dtype.kind not in "iu":
            return doubles(given)
        if given.size and int(given.max()) >= 1 << 63:
            if kind == "u64/0":
                return given.astype(np.uint64)
            return doubles(given)
        return given.astype(np.int64)

    def tolerance(self, *, absolute: bool = False, **keywords: Any) -> dict[str, Any]:
        """The certified error bounds, as `lns tol --json` gives them."""
        known = DESIGN | INPUTS | PROGRAM
        own = {key: value for key, value in self._keywords.items() if key in known}
        flags = settings(own | keywords, known) + [("absolute", "")] * bool(absolute)
        return reported(_core.tolerance(flags))

    def diagram(self) -> str:
        """Its graph as SVG."""
        return self._generate("diagram", {})

    def _own_flags(self, keywords: dict[str, Any]) -> dict[str, Any]:
        return self._keywords

    def _warned(self) -> Container[str]:
        return self._core.warnings


def _elements(name: str, values: NDArray[Any], own: tuple[int, ...]) -> list[NDArray[Any]]:
    """Each element of an input in row-major order, over all the operations."""
    if not own:
        return [values]
    if values.shape[-len(own) :] != own:
        raise ValueError(
            f"{name} has the shape {own}, so its last axes must be those, and not {values.shape}"
        )
    rows = values.reshape((*values.shape[: -len(own)], math.prod(own)))
    by_element = np.ascontiguousarray(np.moveaxis(rows, -1, 0))
    return [by_element[index, ...] for index in range(len(by_element))]


def _ends(last: Any, length: int) -> NDArray[np.bool_]:
    if last is None:
        return np.equal(np.arange(1, length + 1), length)
    given = np.asarray(last)
    if given.ndim > 1 or not np.isin(given, (0, 1)).all():
        raise ValueError("in_last is one row of 0s and 1s, for every series: give it so")
    ends = flat(np.broadcast_to(given, length).astype(bool))
    if length and not ends[-1]:
        _errstate.warn("no in_last ends the last operations, so their sum has no outputs")
    return ends
