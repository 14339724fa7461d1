"""No flag passes in silence, and no call takes the interpreter down."""

import ast
import graphlib
import random
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import lns_alu
import numpy as np
import pytest
from lns_alu import OVERFLOW, UNDERFLOW, Design

DESIGN = Design(format="signed", f=10)
BYTE = Design(format="signed", width=8, f=3)
LARGE, SMALL = DESIGN.array([6e4, 6e4]), DESIGN.array([1e-4, 1e-4])


def test_a_softmax_that_overflows_warns_at_exp():
    with pytest.warns(RuntimeWarning, match="overflow encountered in exp") as caught:
        np.exp(DESIGN.array([12, 13, 14]))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("keyword", "call"),
    [
        ("over", lambda: DESIGN.array(1e9)),
        ("over", lambda: DESIGN.array(np.inf)),
        ("over", lambda: LARGE * LARGE),
        ("over", lambda: LARGE @ LARGE),
        ("over", LARGE.sum),
        ("over", lambda: LARGE.astype(BYTE)),
        ("over", lambda: DESIGN.run("x*x/x", x=LARGE)),
        ("over", lambda: np.append(LARGE, 1e9)),
        ("over", lambda: np.where([True, False], LARGE, 1e9)),
        ("over", lambda: np.convolve(SMALL, [1e9])),
        ("over", lambda: LARGE.copy().__setitem__(0, 1e9)),
        ("over", lambda: lns_alu.matmul(SMALL, [1e9, 1], output="fixed")),
        ("under", lambda: DESIGN.array(1e-9)),
        ("under", lambda: SMALL * SMALL),
        ("under", lambda: LARGE * 1e-9),
        ("invalid", lambda: DESIGN.array(np.nan)),
        ("invalid", lambda: np.sqrt(-LARGE)),
        ("invalid", lambda: LARGE / 0),
        ("invalid", lambda: LARGE[:0].mean()),
    ],
)
def test_every_flag_obeys_errstate(keyword, call):
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("error")
        call()
        with np.errstate(**{keyword: "raise"}), pytest.raises(FloatingPointError):
            call()
        with np.errstate(**{keyword: "warn"}), pytest.warns(RuntimeWarning, match=keyword):
            call()
        seen = []
        with np.errstate(**{keyword: "call"}, call=lambda name, _: seen.append(name)):
            call()
        assert len(seen) == 1 and seen[0].startswith(keyword)


def test_a_clipped_operand_raises_the_operations_flag():
    with pytest.warns(RuntimeWarning, match="overflow encountered in divide"):
        assert (BYTE.array([96.0]) / 768).flags.tolist() == [OVERFLOW]
    assert (BYTE.array([96.0]) + 1e-9).flags.tolist() == [UNDERFLOW]


@pytest.mark.filterwarnings("error")
def test_a_limit_that_does_not_bind_raises_no_flag():
    assert not np.clip(SMALL, -np.inf, np.inf).flags.any()
    assert not np.where([True, True], SMALL, np.nan).flags.any()


@pytest.mark.parametrize("value", [0, -1.5])
def test_the_papers_format_names_the_one_with_signs(value):
    for call in [Design(f=10).array, lambda v: Design(f=10).array(2) * v]:
        with pytest.warns(RuntimeWarning, match='format="signed"'):
            call(value)


@pytest.mark.filterwarnings("error")
def test_a_mean_divides_before_it_clips():
    assert DESIGN.array(np.full((28, 28), 200.0)).mean().item() == pytest.approx(200, rel=1e-3)
    assert BYTE.array(np.full(256, 2.0)).mean().item() == 2
    assert BYTE.array([-64, 64] * 500).std().item() == 64
    a = DESIGN.array(np.random.default_rng(1).normal(size=(200, 7)))
    assert np.array_equal(a.mean(axis=1).words, (a.sum(axis=1) / 7).words)


def test_cases_that_once_differed_from_numpy():
    a = DESIGN.array([-1.0, 2.0, 4.0])
    assert np.append(a, values=[16.0]).tolist() == [-1, 2, 4, 16]
    assert np.clip(a, min=0).tolist() == a.clip(0, None).tolist() == [0, 2, 4]
    assert int(a[1]) == 2
    assert (DESIGN.array([0.0]) ** 0).tolist() == [1]
    total, totals = a[1], []
    for x in a[1:]:
        total *= x
        totals.append(total)
    assert [each.item() for each in totals] == [4, 16] and a[1] == 2
    matrix = DESIGN.array(np.eye(3))
    with pytest.raises(ValueError):
        matrix @= a


@pytest.mark.filterwarnings("ignore:.*shuffling")
@pytest.mark.parametrize("shuffler", [np.random.default_rng, np.random.RandomState, random.Random])
@pytest.mark.parametrize("shape", [(20,), (20, 3), (20, 2, 2)])
def test_a_shuffle_is_a_permutation(shuffler, shape):
    words = np.arange(np.prod(shape)).reshape(shape)
    rows = DESIGN.from_words(words)
    shuffler(1).shuffle(rows)
    assert rows.words.tolist() != words.tolist() == sorted(rows.words.tolist())


def in_a_process(script):
    prelude = "import numpy as np, lns_alu; d = lns_alu.Design(format='signed', f=23)\n"
    return subprocess.Popen(
        [sys.executable, "-u", "-c", prelude + script], stdout=subprocess.PIPE, text=True
    )


@pytest.mark.parametrize("call", ["np.inner(a, a)", "a @ a.T", "a * a.T", "np.outer(a, a)"])
def test_a_result_that_no_memory_holds_is_a_memory_error(call):
    # The limit makes it so on a system that overcommits, too.
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**36, 2**36))\n"
        f"a = d.array(np.ones((10**6, 1)))\ntry: {call}\nexcept MemoryError: print('refused')"
    )
    with in_a_process(script) as process:
        assert process.stdout.read() == "refused\n"


def test_ctrl_c_stops_a_long_product():
    """The whole product would take hours."""
    script = (
        # A shell starts a background job with SIGINT ignored, and Python then sets no handler.
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "import threading; a = d.from_words(np.ones((12_000, 12_000), np.uint32))\n"
        "threading.Timer(2, print, ['running']).start()\n"
        "try: a @ a.T\nexcept KeyboardInterrupt: print('stopped')"
    )
    with in_a_process(script) as process:
        try:
            assert process.stdout.readline() == "running\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[0] == "stopped\n"
        finally:
            process.kill()


def test_no_modules_import_each_other():
    def imports(path):
        nodes = [n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.ImportFrom)]
        return {node.module or name.name for node in nodes if node.level for name in node.names}

    graph = {path.stem: imports(path) for path in Path(lns_alu.__file__).parent.glob("*.py")}
    assert "_words" in graph["_array"]
    graphlib.TopologicalSorter(graph).prepare()
