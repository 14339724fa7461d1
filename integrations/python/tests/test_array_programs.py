"""Random array programs have numpy's shapes, values and refusals, and their scalar twins' bits."""

import operator
import random
import warnings
from dataclasses import dataclass

import lns_alu
import numpy as np
import pytest

# Fine enough that no comparison of the inputs flips, and quick, since nothing is fitted.
DESIGN = lns_alu.Design(format="signed", f=16, width=26)
ROWS = 5


@dataclass(frozen=True)
class Text:
    """A scalar of the twin. numpy's object arrays apply these operators element by element."""

    text: str

    def joined(self, symbol, other):
        return Text(f"({self.text} {symbol} {other.text})")

    def __add__(self, other):
        return self.joined("+", other)

    def __mul__(self, other):
        return self.joined("*", other)

    def __truediv__(self, other):
        return self.joined("/", other)


def tree(items, join):
    items = list(items)
    while len(items) > 1:
        pairs = [join(a, b) for a, b in zip(items[::2], items[1::2], strict=False)]
        items = pairs + items[2 * len(pairs) :]
    return items[0]


def objects(values):
    return np.asarray(values, dtype=object)


def each(function, *arrays):
    return objects(np.frompyfunc(function, len(arrays), 1)(*arrays))


def along(twin, axis, reduce):
    lanes = twin.reshape(-1) if axis is None else np.moveaxis(twin, axis, -1)
    out = np.empty(lanes.shape[:-1], object)
    for index in np.ndindex(out.shape):
        out[index] = reduce(lanes[index])
    return out


def call(name):
    return lambda *arguments: Text(f"{name}({', '.join(each.text for each in arguments)})")


def total(terms):
    return tree(terms, operator.add) if len(terms) else Text("0")


REDUCTIONS = {
    "sum": total,
    "prod": lambda terms: tree(terms, operator.mul) if len(terms) else Text("1"),
    "mean": lambda terms: total(terms) / Text(str(len(terms))),
    "max": lambda terms: tree(terms, call("max")),
    "min": lambda terms: tree(terms, call("min")),
}


def product_twin(a, b):
    rows, columns = np.atleast_2d(a), b[:, None] if b.ndim == 1 else b
    terms = rows[..., :, None, :] * np.swapaxes(columns, -1, -2)[..., None, :, :]
    out = along(terms, -1, total)
    out = out[..., 0, :] if a.ndim == 1 else out
    return out[..., 0] if b.ndim == 1 else out


class Writer:
    """Writes a step as text, as a function of numpy values, and as a function of twins."""

    def __init__(self, seed, longest):
        self.random, self.longest = random.Random(seed), longest

    def shape(self):
        lengths = [1, self.longest - 1, self.longest, self.longest]
        return tuple(self.random.choices(lengths, k=self.random.choice([1, 1, 2, 2, 3])))

    def subscript(self):
        reach, choose = self.longest, self.random.choice
        index = lambda: self.random.randint(-reach, reach - 1)  # noqa: E731
        kind = choose(["at", "slice", "slice", "list"])
        if kind == "at":
            return str(at := index()), at
        if kind == "list":
            return str(ats := [index() for _ in range(choose([1, 2]))]), ats
        parts = [choose([None, None, index(), 99]), choose([None, None, index()])]
        parts.append(choose([None, -1, 2, -2]))
        return ":".join("" if part is None else str(part) for part in parts), slice(*parts)

    def step(self, a, b, c):
        choose = self.random.choice
        kind = choose(["op", "op", "index", "index", "reduce", "matmul", "other"])
        if kind == "op":
            symbol, apply = choose(
                [("+", operator.add), ("*", operator.mul), ("/", operator.truediv)]
            )
            return (
                f"{a} {symbol} {b}",
                lambda x, y, _: apply(x, y),
                lambda x, y, _: each(apply, x, y),
            )
        if kind == "index":
            texts, keys = zip(*(self.subscript() for _ in range(choose([1, 1, 2, 3]))), strict=True)
            return f"{a}[{', '.join(texts)}]", *[lambda x, *_: x[keys]] * 2
        if kind == "reduce":
            name, axis = choose(list(REDUCTIONS)), choose([None, 0, 1, -1])
            text = f"{name}({a})" if axis is None else f"{name}({a}, axis={axis})"
            numpy = lambda x, *_: getattr(np, name)(not_scalar(x, name, axis), axis=axis)  # noqa: E731
            return text, numpy, lambda x, *_: along(x, axis, REDUCTIONS[name])
        if kind == "matmul":
            return f"{a} @ {b}", lambda x, y, _: x @ y, lambda x, y, _: product_twin(x, y)
        axis = choose([0, -1, 1])
        pick = lambda x, y, z: Text(f"if({x.text} < 1.5, {y.text}, {z.text})")  # noqa: E731
        return choose(
            [
                (f"transpose({a})", *[lambda x, *_: x.T] * 2),
                (f"concat({a}, {b}, axis={axis})", *[lambda x, y, _: np.concat([x, y], axis)] * 2),
                (f"[{a}, {b}]", *[lambda x, y, _: np.stack([x, y])] * 2),
                (f"[v for v in {a}[::-1]]", *[lambda x, *_: x[::-1] if len(x) else x.ravel()] * 2),
                (
                    f"max({a}, {b})",
                    lambda x, y, _: np.maximum(x, y),
                    lambda x, y, _: each(call("max"), x, y),
                ),
                (
                    f"if({a} < 1.5, {b}, {c})",
                    lambda x, y, z: np.where(x < 1.5, y, z),
                    lambda *all: each(pick, *all),
                ),
            ]
        )


def not_scalar(x, name, axis):
    """The language refuses a reduction of a scalar, and an empty mean, where numpy only warns."""
    if x.ndim == 0 or (name == "mean" and (x.size if axis is None else x.shape[axis]) == 0):
        raise ValueError
    return x


def check(seed, longest):
    """Gives how many steps were taken, and how many refused."""
    writer, numbers = Writer(seed, longest), np.random.default_rng(seed)
    inputs = {name: numbers.uniform(1, 2, (ROWS, *writer.shape())) for name in "abc"}
    source = "".join(f"in {name}: word{list(x.shape[1:])}\n" for name, x in inputs.items())
    scalars = {
        f"{name}{at}": column
        for name, x in inputs.items()
        for at, column in enumerate(x.reshape(ROWS, -1).T)
    }
    twin_source = f"in {', '.join(scalars)}\n"
    values = {name: list(x) for name, x in inputs.items()}
    twins = {
        name: objects([Text(f"{name}{at}") for at in range(x[0].size)]).reshape(x.shape[1:])
        for name, x in inputs.items()
    }
    outputs, refused = [], 0
    for name in (f"t{number}" for number in range(10)):
        operands = writer.random.choices(list(values), k=3)
        text, numpy, twin = writer.step(*operands)
        try:
            rows = zip(*(values[operand] for operand in operands), strict=True)
            result = [np.asarray(numpy(*row)) for row in rows]
        except (ValueError, IndexError, TypeError):
            with pytest.raises(ValueError, match="column"):
                DESIGN.kernel(f"{source}{name} = {text}\nout z = a")
            refused += 1
            continue
        if result[0].size > 3000 or not all(((x > 1e-9) & (x < 1e9)).all() for x in result):
            continue
        values[name] = result
        made = objects(twin(*(twins[operand] for operand in operands)))
        names = [f"{name}_{at}" for at in range(made.size)]
        twins[name] = objects([Text(each) for each in names]).reshape(made.shape)
        twin_source += "".join(
            f"out {n} = {x.text}\n" for n, x in zip(names, made.flat, strict=True)
        )
        source += f"{'out ' if made.size else ''}{name} = {text}\n"
        outputs += [(name, names)] if made.size else []
    if outputs:
        out = DESIGN.kernel(source).run(inputs)
        scalar_out = DESIGN.kernel(twin_source).run(scalars)
        for name, names in outputs:
            np.testing.assert_allclose(out[name], np.array(values[name]), rtol=0.02, strict=True)
            twin_bits = np.stack([scalar_out.bits[each] for each in names], -1)
            np.testing.assert_array_equal(out.bits[name].reshape(ROWS, -1), twin_bits, source)
    return len(outputs), refused


@pytest.mark.parametrize(("seeds", "longest"), [(range(250), 3), (range(250, 270), 11)])
def test_random_programs(seeds, longest):
    with warnings.catch_warnings():
        # Inputs go unused, and numpy remarks on empty arrays.
        warnings.simplefilter("ignore")
        taken, refused = np.sum([check(seed, longest) for seed in seeds], axis=0)
    assert min(taken, refused) > 2 * len(seeds)
