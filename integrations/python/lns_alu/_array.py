"""An array of LNS words that behaves like numpy's."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _elementwise, _functions, _products, _reductions, _ufuncs
from ._encoding import flat
from ._format import NumberFormat
from ._functions import refuse_options
from ._reductions import Axes
from ._swaps import RowSwaps
from ._words import Words

_Operator = Callable[["Array", Any], "Array"]


def _opts_out(other: Any) -> bool:
    """Whether `other` asks, as NEP 13 lets it, that its own reflected operator be called."""
    return getattr(type(other), "__array_ufunc__", ...) is None


def _operators(ufunc: np.ufunc) -> tuple[_Operator, _Operator, _Operator]:
    """The plain, reflected and in-place forms. As in numpy, `+=` replaces a scalar."""

    def plain(a: Array, b: Any) -> Any:
        return NotImplemented if _opts_out(b) else ufunc(a, b)

    def reflected(a: Array, b: Any) -> Any:
        return NotImplemented if _opts_out(b) else ufunc(b, a)

    def in_place(a: Array, b: Any) -> Any:
        return plain(a, b) if a._is_scalar() else ufunc(a, b, out=(a,))

    return plain, reflected, in_place


def _comparison(ufunc: np.ufunc) -> Callable[[Array, Any], Any]:
    def compare(a: Array, b: Any) -> Any:
        is_foreign = b is None or isinstance(b, str) or _opts_out(b)
        return NotImplemented if is_foreign else ufunc(a, b)

    return compare


def _read_only(part: NDArray[Any]) -> NDArray[Any]:
    view = part.view()
    view.flags.writeable = False
    return view


class Array(Words):
    """Words of one design, from `Design.array` or `Design.from_words`.

    `+`, `-`, `*`, `/` and `np.sqrt` give the ALU's bits; `@`, `np.dot` and `sum` the dot unit's.
    Other numbers are converted first. Slices are views, and one element is an array with no axes.
    Flags are reported as `np.errstate` says.
    """

    __slots__ = ("_swaps",)
    _swaps: RowSwaps

    def __init__(self) -> None:
        raise TypeError("an array belongs to a design: use Design.array or Design.from_words")

    @property
    def design(self) -> Any:
        """The `Design` that made it."""
        return self._design

    @property
    def words(self) -> NDArray[np.uint32]:
        """The bits on the ports, as a read-only view."""
        return _read_only(self._words)

    @property
    def flags(self) -> NDArray[np.uint8]:
        """The flag of the step that made each element: INVALID, OVERFLOW, UNDERFLOW or 0."""
        return _read_only(self._flags)

    @property
    def T(self) -> Array:
        """A view with the axes reversed."""
        return self.transpose()

    def transpose(self, *axes: Any) -> Array:
        """A view with the axes in this order."""
        return self._map(lambda part: part.transpose(*axes))

    def swapaxes(self, first: int, second: int) -> Array:
        """A view with two axes exchanged."""
        return self._map(lambda part: part.swapaxes(first, second))

    def reshape(self, *shape: Any, order: Any = "C") -> Array:
        """The same elements in another shape."""
        return self._map(lambda part: part.reshape(*shape, order=order))

    def squeeze(self, axis: Axes = None) -> Array:
        """A view without axes of length one."""
        return self._map(lambda part: part.squeeze(axis))

    def ravel(self, order: Any = "C") -> Array:
        """The elements along one axis."""
        return self._map(lambda part: part.ravel(order))

    def flatten(self, order: Any = "C") -> Array:
        """A copy along one axis."""
        return self._map(lambda part: part.flatten(order))

    def copy(self) -> Array:
        """An array that shares no memory with this one."""
        return self._map(lambda part: part.copy())

    def astype(self, target: Any) -> Any:
        """A new array of another `Design`, rounded once. For a numpy type, the values in it."""
        if not isinstance(target, NumberFormat):
            return self.__array__(target)
        converted = target._engine.convert(self._design._engine, flat(self._words))
        result = self._of(target, *converted)._shaped(self.shape)
        return result._reported("astype", [result])

    def dot(self, other: Any) -> Array:
        """As `np.dot`, with the dot unit's bits."""
        product: Array = _functions.call(self, np.dot, (self, other), {})
        return product

    def _reduced(self, name: str, reduce: Callable[[Array], Array], **refused: Any) -> Array:
        refuse_options(name, **refused)
        return reduce(self._operand(self))._reported(name)

    def sum(
        self, axis: Axes = None, dtype: None = None, out: None = None, keepdims: bool = False
    ) -> Array:
        """What the dot unit gives for each element times one."""
        return self._reduced(
            "sum", lambda x: _reductions.total(x, axis, keepdims), dtype=dtype, out=out
        )

    def mean(
        self, axis: Axes = None, dtype: None = None, out: None = None, keepdims: bool = False
    ) -> Array:
        """The sum over the number of elements. Only the quotient has to fit the format."""
        return self._reduced(
            "mean", lambda x: _reductions.mean(x, axis, keepdims), dtype=dtype, out=out
        )

    def var(
        self,
        axis: Axes = None,
        dtype: None = None,
        out: None = None,
        ddof: float = 0,
        keepdims: bool = False,
    ) -> Array:
        """The mean square of the ALU's differences from the mean."""
        return self._reduced(
            "var",
            lambda x: _reductions.spread("mean square", x, axis, ddof, keepdims),
            dtype=dtype,
            out=out,
        )

    def std(
        self,
        axis: Axes = None,
        dtype: None = None,
        out: None = None,
        ddof: float = 0,
        keepdims: bool = False,
    ) -> Array:
        """The square root of the variance. Only the root has to fit the format."""
        return self._reduced(
            "std",
            lambda x: _reductions.spread("root mean square", x, axis, ddof, keepdims),
            dtype=dtype,
            out=out,
        )

    def max(self, axis: Axes = None, out: None = None, keepdims: bool = False) -> Array:
        """The greatest element, or an invalid one."""
        refuse_options("max", out=out)
        return _reductions.extreme(np.argmax, self, axis, keepdims)

    def min(self, axis: Axes = None, out: None = None, keepdims: bool = False) -> Array:
        """The least element, or an invalid one."""
        refuse_options("min", out=out)
        return _reductions.extreme(np.argmin, self, axis, keepdims)

    def argmax(self, axis: int | None = None, *, keepdims: Any = False) -> Any:
        """The index of the first greatest element."""
        return _elementwise.ranks(self).argmax(axis, keepdims=keepdims)

    def argmin(self, axis: int | None = None, *, keepdims: Any = False) -> Any:
        """The index of the first least element."""
        return _elementwise.ranks(self).argmin(axis, keepdims=keepdims)

    def clip(self, min: Any = None, max: Any = None, out: None = None) -> Array:
        """The elements, held between the limits that are not None."""
        refuse_options("clip", out=out)
        raised: Any = self.copy() if min is None else np.maximum(self, min)
        result: Array = raised if max is None else np.minimum(raised, max)
        if min is not None:
            is_kept = result._words == raised._words
            np.maximum(result._flags, raised._flags, out=result._flags, where=is_kept)
        return result

    def item(self) -> float:
        """The nearest double to the only element."""
        return float(self.__array__().item())

    def tolist(self) -> Any:
        """The nearest doubles, in nested lists."""
        return self.__array__().tolist()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError(
                "LNS words are not floats, so a copy is needed: for the bits, use .words"
            )
        values = self._design._engine.decode(flat(self._words)).reshape(self.shape)
        return values if dtype is None else values.astype(dtype, copy=False)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _ufuncs.call(self, ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _functions.call(self, function, arguments, options)

    def __getitem__(self, index: Any) -> Array:
        taken = self._map(lambda part: part[index])
        if self.ndim > 1:
            self._row_swaps().note_read(index, taken)
        return taken

    def __setitem__(self, index: Any, values: Any) -> None:
        if self.ndim > 1:
            values = self._row_swaps().to_write(index, values)
        given = self._elements(self._design, values, "assignment")
        self._words[index], self._flags[index] = given._words, given._flags

    def _row_swaps(self) -> RowSwaps:
        if not hasattr(self, "_swaps"):
            self._swaps = RowSwaps()
        return self._swaps

    def __len__(self) -> int:
        return len(self._words)

    def __iter__(self) -> Iterator[Array]:
        return (self[index] for index in range(len(self)))

    def __contains__(self, value: Any) -> bool:
        return bool(np.any(self == value))

    def __bool__(self) -> bool:
        return bool(_elementwise.ranks(self))

    def __float__(self) -> float:
        return self.item()

    def __int__(self) -> int:
        return int(self.item())

    def __round__(self, digits: int | None = None) -> float:
        return round(self.item(), digits)

    def __format__(self, specification: str) -> str:
        return format(self.__array__(), specification) if specification else str(self)

    def __str__(self) -> str:
        return self._shown("")

    def __repr__(self) -> str:
        return f"Array({self._shown('Array(', ', ')}, {self._design!r})"

    def _shown(self, prefix: str, separator: str = " ") -> str:
        # Enough digits to tell neighbouring words apart.
        digits = 2 + (self._design.f + 2) * 301 // 1000
        formats: Any = {"all": lambda word: f"{self._like(word).item():.{digits}g}"}
        return np.array2string(self._words, separator=separator, prefix=prefix, formatter=formats)

    def __neg__(self) -> Array:
        negated: Array = _ufuncs.call(self, np.negative, "__call__", [self], {})
        return negated

    def __abs__(self) -> Array:
        magnitude: Array = _ufuncs.call(self, np.absolute, "__call__", [self], {})
        return magnitude

    __pos__ = __copy__ = copy
    __add__, __radd__, __iadd__ = _operators(np.add)
    __sub__, __rsub__, __isub__ = _operators(np.subtract)
    __mul__, __rmul__, __imul__ = _operators(np.multiply)
    __truediv__, __rtruediv__, __itruediv__ = _operators(np.divide)
    __matmul__, __rmatmul__, __imatmul__ = _operators(np.matmul)
    __pow__, __rpow__, __ipow__ = _operators(np.power)
    __eq__, __ne__ = _comparison(np.equal), _comparison(np.not_equal)
    __lt__, __le__ = _comparison(np.less), _comparison(np.less_equal)
    __gt__, __ge__ = _comparison(np.greater), _comparison(np.greater_equal)


def matmul(a: Any, b: Any, output: str | None = None) -> Any:
    """`a @ b` on the dot unit, with the result that `output` names, or else the design.

    `word` gives an Array. `fixed` gives the nearest double to each accumulator, which is not
    rounded to a word, and NaN for a flagged sum.
    """
    owner = a if isinstance(a, Array) else b
    if not isinstance(owner, Array):
        raise TypeError(
            "neither operand is an LNS array: encode one with Design.array, or use an Emulator"
        )
    output = owner._design._output if output is None else output
    if output not in ("word", "fixed"):
        raise ValueError(f"{output!r} is not an output: use 'word' or 'fixed'")
    x, y = owner._operand(a), owner._operand(b)
    if output == "fixed":
        return _products.accumulators(x, y)
    return _products.matmul(x, y)._reported("matmul")
