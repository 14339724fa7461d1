"""Arrays against numpy's own behaviour."""

import copy
import doctest
import operator
import pickle

import lns_alu
import numpy as np
import pytest
from lns_alu import INVALID, OVERFLOW, Design

DESIGN = Design(format="signed", f=10)


def powers(random, shape):
    """Values whose products, and the terms of whose sums, are exact."""
    return np.asarray(random.choice([-1, 1], shape) * np.exp2(random.integers(-3, 4, shape)))


def broadcastable(random):
    shape = random.choice([0, 1, 2, 3, 4], random.integers(4), p=[0.08, 0.2, 0.24, 0.24, 0.24])
    narrowed = (np.where(random.random(len(shape)) < 0.3, 1, shape) for _ in range(2))
    return [tuple(sizes[random.integers(len(shape) + 1) :]) for sizes in narrowed]


def assert_same(array, values):
    assert isinstance(array, lns_alu.Array)
    assert array.shape == array.flags.shape == np.shape(values)
    assert np.array_equal(np.asarray(array), values)


def assert_rounded(array, values):
    assert array.shape == np.shape(values)
    assert np.all(abs(np.asarray(array) - values) <= 7e-4 * abs(values))


def test_operators_broadcast_as_numpys_do():
    random = np.random.default_rng(1)
    comparisons = [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]
    for _ in range(200):
        x, y = (powers(random, shape) for shape in broadcastable(random))
        a, b = DESIGN.array(x), DESIGN.array(y)
        for left, right in [(a, b), (x, b), (a, y)]:
            for exact in [operator.mul, operator.truediv, np.maximum, np.minimum]:
                assert_same(exact(left, right), exact(x, y))
            for rounded in [operator.add, operator.sub]:
                assert_rounded(rounded(left, right), rounded(x, y))
            for compare in comparisons:
                assert np.array_equal(compare(left, right), compare(x, y))
        for unary in [abs, operator.neg, np.square, lambda v: 2 / v, lambda v: v**-2]:
            assert_same(unary(a), unary(x))
    with pytest.raises(ValueError):
        DESIGN.array([1, 2]) + DESIGN.array([1, 2, 3])


def test_products_are_batched_as_numpys_are():
    random = np.random.default_rng(2)
    for _ in range(300):
        x_stack, y_stack = broadcastable(random)
        rows, length, columns = random.integers(4, size=3)
        x = powers(random, (length,) if random.random() < 0.2 else (*x_stack, rows, length))
        y = powers(random, (length,) if random.random() < 0.2 else (*y_stack, length, columns))
        a, b = DESIGN.array(x), DESIGN.array(y)
        assert_rounded(a @ b, x @ y)
        assert_rounded(x @ b, x @ y)
        assert_rounded(np.dot(a, b), np.dot(x, y))
        axes = tuple(int(axis) - x.ndim * random.integers(2) for axis in random.permutation(x.ndim))
        for axis in [None, axes[0], axes[: random.integers(x.ndim + 1)]]:
            for keepdims in [False, True]:
                assert_rounded(np.sum(a, axis, keepdims=keepdims), x.sum(axis, keepdims=keepdims))
                if x.size:
                    assert_same(a.max(axis, keepdims=keepdims), x.max(axis, keepdims=keepdims))
    for shapes in [((2, 3), (2, 3)), ((), (3,)), ((2, 1, 1), (3, 1, 1))]:
        with pytest.raises(ValueError):
            operator.matmul(*(DESIGN.array(np.ones(shape)) for shape in shapes))


@pytest.mark.parametrize(
    "move",
    [
        lambda v: v[1, ::-1, None],
        lambda v: v[1, 2, 3],
        lambda v: v[v > 0],
        lambda v: v[[1, 0], :, [0, 3]],
        lambda v: v.T.reshape(4, -1),
        lambda v: v.transpose(1, 0, 2).flatten("F"),
        lambda v: np.concatenate([v, np.ones((2, 1, 4))], axis=1),
        lambda v: np.stack(list(v), -1),
        lambda v: np.split(v, 2, axis=2)[1],
        lambda v: np.where(v < 1, v, 0),
        lambda v: np.clip(v, -1, 2),
        lambda v: np.clip(v, 0, None),
        lambda v: np.append(v, 4),
        lambda v: np.append(v, v, axis=1),
        lambda v: np.atleast_2d(v[0, 0]),
        lambda v: np.max(v, axis=0, out=None),
        lambda v: np.sort(v, axis=1),
        lambda v: np.outer(v[0], v[1]),
        lambda v: np.take_along_axis(v, np.argmax(v, axis=0)[None], 0),
        lambda v: np.lib.stride_tricks.sliding_window_view(v, 2, axis=2),
        lambda v: pickle.loads(pickle.dumps(v.T)),
        copy.deepcopy,
    ],
)
def test_elements_move_as_numpys_do(move):
    values = powers(np.random.default_rng(3), (2, 3, 4))
    assert_same(move(DESIGN.array(values)), move(values))


@np.errstate(all="ignore")
def test_slices_are_views_and_flags_move_with_their_words():
    a = DESIGN.array(np.zeros((2, 3)))
    row, kept = a[1], copy.copy(a)
    row[:2] = [1e9, np.nan]
    a.T[2] += 4
    assert a.flags.tolist() == [[0, 0, 0], [OVERFLOW, INVALID, 0]]
    assert a[:, 2].tolist() == [4, 4] and not kept.flags.any() and kept.sum() == 0
    assert (a * 1).flags.tolist() == [[0, 0, 0], [0, INVALID, 0]]
    assert np.isnan(a.max()) and (a != a).sum() == 1
    assert_same(DESIGN.array([a[0], [1, 2, a[0, 2]]]), [[0, 0, 4], [1, 2, 4]])
    with pytest.raises(ValueError):
        a.words[0, 0] = 1
    with pytest.raises(ValueError):
        row += a


@np.errstate(all="ignore")
def test_numbers_that_a_format_lacks_still_compare_truly():
    assert (Design(f=10).array([0.5, 2]) > 0).all()
    assert (DESIGN.array([0.1, 1e9]) == 0.1).tolist() == [True, False]
    assert (DESIGN.array(1e9) < 1e10) and (DESIGN.array(0) < 1e-10)


@pytest.mark.parametrize(
    "call",
    [
        np.tan,
        np.cumsum,
        np.prod,
        np.median,
        np.linalg.norm,
        np.add.accumulate,
        lambda a: a**np.inf,
        lambda a: np.einsum("i,i,i", a, a, a),
        lambda a: np.sum(a, dtype=float),
        lambda a: np.add(a, a, where=a > 1),
        lambda a: operator.iadd(np.ones(2), a),
        lambda a: a + Design(format="signed", f=9).array(1),
        lambda a: a @ Design(format="signed", f=10, window=(-9, 9)).array([1, 2]),
        lambda a: np.concatenate([a, Design(format="xlns", f=10).array([1])]),
        lambda a: DESIGN.from_words([1.0]),
        lambda a: DESIGN.run("x*y", x=a),
        lambda a: Design(f=10, fraction=3),
        hash,
    ],
)
def test_what_is_not_supported_is_a_type_error(call):
    with pytest.raises(TypeError):
        call(DESIGN.array([1.0, 2.0]))


def test_what_a_design_cannot_do_is_a_value_error():
    positive = Design(f=10).array([1, 2])
    for call, fix in [
        (lambda: positive - 1, "ops"),
        (lambda: -positive, "--format signed"),
        (positive.sum, "--format signed"),
        (lambda: DESIGN.from_words([-1]), "0 to 65535"),
        (lambda: DESIGN.from_words([1 << 16]), "0 to 65535"),
        (lambda: Design(format="xlns", f=7, window=(3, 1)), "reversed"),
        (Design(format="xlns", f=2, width=32).array([1]).sum, "--window"),
    ]:
        with pytest.raises(ValueError, match=fix):
            call()


@np.errstate(all="ignore")
def test_text():
    assert repr(DESIGN.array([[0.5, -3], [np.nan, 0]])) == (
        "Array([[0.5, -3],\n       [nan, 0]], Design(format='signed', f=10))"
    )
    assert f"{DESIGN.array(0.1)} {DESIGN.array(0.1):.2f}" == "0.099977 0.10"
    assert "..." in str(DESIGN.array(np.ones(10_000)))
    assert doctest.testmod(lns_alu) == doctest.testmod(lns_alu._emulator) == (0, 3)


@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv", "matmul", "pow", "lt", "eq"])
def test_an_operand_that_opts_out_of_ufuncs_gets_its_reflected_operator(name):
    reflected = {"lt": "gt", "eq": "eq"}.get(name, f"r{name}")
    other = type("Other", (), {"__array_ufunc__": None, f"__{reflected}__": lambda *_: "mine"})()
    values = np.ones((2, 2))
    for array in (values, Design(format="signed", f=10).array(values)):
        assert getattr(operator, name)(array, other) == "mine"
