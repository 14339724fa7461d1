"""The package against the command and the Verilated hardware."""

import multiprocessing
import os
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import ml_dtypes
import numpy as np
import pytest
from lns_alu import INVALID, OVERFLOW, UNDERFLOW, Design, fit

DESIGNS = [
    {"format": "signed", "f": 10},
    {"format": "xlns", "f": 7, "round": "faithful", "max_error": 0.8},
    {"base": "101/100", "ops": ["mul", "div", "add", "sub", "sqrt"]},
]
OPERATIONS = [np.multiply, np.divide, np.add, np.subtract, lambda x, _: np.sqrt(x)]
SIGNED = Design(format="signed", f=10)

# These tests raise every flag on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:.* encountered in:RuntimeWarning")


def flags(keywords):
    def text(value):
        return ",".join(value) if isinstance(value, list) else value

    return [f"--{name.replace('_', '-')}={text(value)}" for name, value in keywords.items()]


@pytest.mark.parametrize("keywords", DESIGNS)
def test_operators_give_the_hardwares_bits(keywords, lns, tmp_path):
    design, random = Design(**keywords), np.random.default_rng(1)
    words = random.integers(1 << design.width, size=(2, 10_000))
    words[1, ::2] = words[0, ::2] ^ random.integers(2048, size=5000)
    x, y = design.from_words(words)
    lines = [
        f"{code} {a:x} {b:x} {result:x}"
        for code, operation in enumerate(OPERATIONS)
        for a, b, result in zip(x.words, y.words, operation(x, y).words, strict=True)
    ]
    (tmp_path / "alu.v").write_text(design.verilog())
    (tmp_path / "vectors.txt").write_text("\n".join(lines))
    assert "pass" in lns("sim", "--rtl", "alu.v", "--vectors", "vectors.txt", "--cycles", 0)


@pytest.mark.parametrize("rounding", ["nearest", "faithful"])
def test_matrix_products_give_the_hardwares_bits(rounding, lns, tmp_path):
    design = Design(format="signed", f=5, width=12, round=rounding, window=(-9, 3), product_bits=4)
    x, y = design.array(np.random.default_rng(2).normal(size=(2, 20, 20)))
    product = x @ y
    assert 0 < np.count_nonzero(product.flags == OVERFLOW) < 100
    lines = []
    for (row, column), word in np.ndenumerate(product.words):
        lines += [f"0 {a:x} {b:x}" for a, b in zip(x.words[row], y.words[:, column], strict=True)]
        lines[-1] = f"1{lines[-1][1:]} {word:x}"
    (tmp_path / "dot.v").write_text(design.verilog(unit="dot"))
    command = ["sim", "--rtl", "dot.v", "--vectors", "vectors.txt", "--cycles", 0]
    (tmp_path / "vectors.txt").write_text("\n".join(lines))
    assert "pass" in lns(*command)
    (tmp_path / "vectors.txt").write_text("\n".join([*lines, "1 0 0 1"]))
    assert "states another" in lns(*command, status=1)


@pytest.mark.parametrize("keywords", [*DESIGNS, {"format": "xlns", "f": 23}])
def test_encoding_is_the_commands(keywords, lns, tmp_path):
    design, random = Design(**keywords), np.random.default_rng(3)
    # Those halfway between two logs are the hardest to round.
    ties = np.exp2((random.integers(-5000, 5000, 3000) + 0.5) / 2**design.f)
    edges = [0, -0.0, np.inf, -np.inf, np.nan, 5e-324, 1e308]
    values = np.concatenate([random.normal(size=9000) ** 5, ties, np.nextafter(ties, 0), edges])
    np.save(tmp_path / "values.npy", values)
    report, array = lns("convert", *flags(keywords), "values.npy", "--json"), design.array(values)
    assert array.words.tolist() == [int(word, 16) for word in report["words"]]
    for name, flag in [("invalid", INVALID), ("overflow", OVERFLOW), ("underflow", UNDERFLOW)]:
        assert np.count_nonzero(array.flags == flag) == report[name]


def test_any_real_type_is_converted_exactly():
    expected = SIGNED.array([[0.0, 1.0], [3.0, 12.0]]).words
    for dtype in ["u1", ">i2", "i8", ">u8", "f2", ">f4", ">f8", "g", "O", ml_dtypes.bfloat16]:
        strided = np.array([[12, 9, 1], [3, 9, 0]]).astype(dtype)[::-1, ::-2].T
        assert np.array_equal(SIGNED.array(strided).words, expected), dtype
    unaligned = np.frombuffer(b"x" + np.float64([3, 12]).tobytes(), offset=1)
    assert np.array_equal(SIGNED.array(unaligned).words, expected[1])
    # Each of these rounds up to a power of two as a double, and so would get the next log.
    truncating = Design(f=10, width=32)
    below = [np.int64(2**60 - 1), 2**90 - 1, Fraction(2**70 - 1, 2**70), Decimal("0." + "9" * 30)]
    words = [int(truncating.array(value).words) for value in below]
    assert words == [60 * 1024 - 1, 90 * 1024 - 1, 2**32 - 1, 2**32 - 1]
    for bad in [1j, "1.5", [None], np.ma.masked_array([1.0]), np.datetime64("2020")]:
        with pytest.raises(TypeError):
            SIGNED.array(bad)


def test_sums_are_exact_over_the_whole_range_of_xlns32(lns, tmp_path):
    design = Design(format="xlns", f=23)
    x, y = [2.0**127, 2.0**-60, -(2.0**127)], [2.0**127, 2.0**-60, 2.0**127]
    assert (design.array(x) @ design.array(y)).item() == 2.0**-120
    x, y = np.random.default_rng(4).normal(size=(2, 9000))
    np.save(tmp_path / "x.npy", x)
    np.save(tmp_path / "y.npy", y)
    report = lns("dot", "--format", "xlns", "--f", 23, "x.npy", "y.npy", "--json")
    assert np.dot(design.array(x), y).words == report["word"]


def test_expressions_are_the_commands(lns):
    expression, design = "sqrt(a*a + b*b) / (a - 3)", ["--format", "signed", "--f", 10]
    result = SIGNED.run(expression, a=[[3], [0.25], [3e4]], b=[-4, 0.5])
    for (row, column), word in np.ndenumerate(result.words):
        values = [f"a={[3, 0.25, 3e4][row]}", f"b={[-4, 0.5][column]}"]
        report = lns("eval", *design, expression, *values, "--json")
        flag = {None: 0, "overflow": OVERFLOW, "invalid": INVALID}[report["flag"]]
        assert (word, result.flags[row, column]) == (report["word"], flag)
    ranges = ["--range", "a=4..8", "--range", "b=0.5..1", "--exact", "b"]
    tolerance = SIGNED.tolerance(expression, range={"a": (4, 8), "b": (0.5, 1)}, exact=["b"])
    assert tolerance == lns("tol", *design, expression, *ranges, "--json")
    assert Design(f=10).run("sqrt(x)", x=4).item() == 2


@pytest.mark.filterwarnings("ignore:no error bound")
def test_functions_give_the_datapaths_bits(lns, tmp_path):
    design = Design(format="signed", f=4, width=9)
    x = design.from_words(np.arange(512))
    logs = np.log(abs(x)) * np.log2(x ** Fraction(1, 3))
    result = np.maximum(np.exp(x) * np.exp2(x), logs) / np.minimum(x**-1.5, 2)
    expression = "max(exp(x)*exp2(x), log(abs(x))*log2(x^(1/3))) / min(x^-1.5, 2)"
    assert np.array_equal(result.words, design.run(expression, x=x).words)
    (tmp_path / "unit.v").write_text(design.verilog(expr=expression))
    (tmp_path / "vectors.txt").write_text(
        "".join(f"{a:x} {b:x}\n" for a, b in enumerate(result.words))
    )
    assert "pass" in lns("sim", "--rtl", "unit.v", "--vectors", "vectors.txt", "--cycles", 0)


@pytest.mark.parametrize(
    "unit",
    [
        {},
        {"unit": "dot", "lanes": 4, "output": "fixed"},
        {"unit": "to-float", "float": "binary16", "interface": "axis", "user_width": 3},
        {"expr": "a*b/2", "name": "half", "latency": 3},
    ],
)
def test_verilog_and_manifests_are_the_commands(unit, lns, tmp_path):
    design = Design(format="signed", f=6, window=(-20, 8))
    words = ["gen", "--format=signed", "--f=6", *flags(unit), "--testbench", "bench.v"]
    words += ["--window=-20..8"] if "lanes" in unit else []
    assert design.verilog(**unit) == lns(*words)
    assert design.testbench(**unit) == (tmp_path / "bench.v").read_text()
    assert design.manifest(**unit)["command"] in " ".join(
        design.verilog(**unit).replace("//", "").split()
    )


@pytest.mark.parametrize(
    "keywords", [{}, {"f": 24}, {"f": 10, "width": 11}, {"f": 4, "name": "a;b"}]
)
def test_errors_have_the_commands_message(keywords, lns):
    with pytest.raises(ValueError) as raised:
        Design(**keywords)
    assert lns("gen", *flags(keywords), status=2) == f"error: {raised.value}\n"


def test_the_package_brings_the_command():
    command = [Path(sys.executable).with_name("lns"), "gen", "--format", "signed", "--f"]
    assert (
        subprocess.run([*command, "10"], capture_output=True, text=True).stdout == SIGNED.verilog()
    )
    assert subprocess.run([*command, "99"], capture_output=True).returncode == 2


def digest(_=None):
    a = SIGNED.array(np.random.default_rng(5).normal(size=(150, 150)))
    return hash(tuple((a @ a + a * a).words.ravel().tolist()))


def test_the_bits_do_not_depend_on_threads_or_a_fork():
    for threads in ["1", "5"]:
        script = "from test_bits import digest; print(digest())"
        environment = os.environ | {"RAYON_NUM_THREADS": threads}
        printed = subprocess.check_output(
            [sys.executable, "-c", script], cwd=Path(__file__).parent, env=environment
        )
        assert int(printed) == digest()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(digest).get(timeout=120) == digest()


def test_fit_says_which_operations_its_bound_leaves_out():
    counter = fit("in x: u2/0; out n: u8/0 = prev(n) + x", absolute=0.1)
    assert counter.error == 0 and counter.proviso["kind"] == "until_overflow"
    assert fit("x*x", range={"x": (1, 2)}, absolute=0.1).proviso is None


def test_fit_gives_a_design_whose_arrays_keep_within_the_bound():
    series = "x - x^3/6"
    found = fit(series, range={"x": (-1, 1)}, absolute=0.01, narrow=True)
    x = np.linspace(-1, 1, 2001)
    errors = np.abs(np.asarray(found.design.run(series, x=x)) - (x - x**3 / 6))
    assert found.error / 2 < errors.max() <= found.error <= 0.01
    stated = found.design.tolerance(series, range={"x": (-1, 1)}, absolute=True)
    assert stated["absolute"] == found.error
    assert any(other.cost < found.cost for other in found.runners_up)
    assert found.verilog(name="sine") == found.design.verilog(
        expr=series, range={"x": (-1, 1)}, narrow=True, name="sine"
    )
    with pytest.raises(ValueError, match="even at F = 23"):
        fit(series, range={"x": (-1, 1)}, absolute=1e-12)
