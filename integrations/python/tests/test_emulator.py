"""Accumulators, scales and the Emulator, against the Verilated dot unit and float64."""

import subprocess
import sys
import warnings

import lns_alu
import numpy as np
import pytest
from lns_alu import Design, Emulator

BYTE = {"format": "signed", "width": 8, "f": 4, "window": (-8, 8)}
DESIGN = Design(**BYTE)


def layer(seed, rows=12, length=40, columns=9):
    """Rows and columns of very different sizes."""
    random = np.random.default_rng(seed)
    x = random.standard_t(3, (rows, length)) * 10.0 ** random.integers(-6, 7, (rows, 1))
    return x, random.normal(size=(length, columns)) * 10.0 ** random.integers(-3, 1, columns)


@pytest.mark.parametrize(
    ("keywords", "lanes"),
    [(BYTE, 16), ({"format": "xlns", "f": 7, "window": (-20, 11), "round": "faithful"}, 3)],
)
def test_an_emulated_layer_gives_the_hardwares_accumulators(keywords, lanes, lns, tmp_path):
    design, (x, w) = Design(**keywords), layer(1, length=48)
    emulator, scales = Emulator(design), (design.scale(x, axis=1), design.scale(w, axis=0))
    counts = emulator.matmul(x, w) * scales[0] * scales[1] * 2.0 ** -keywords["window"][0]
    assert np.allclose(counts, np.round(counts), rtol=1e-14, atol=0)
    a, b = design.array(x * scales[0]), design.array(w * scales[1])
    ports = design.manifest(unit="dot", output="fixed", lanes=lanes)["outputs"]
    bits = next(port["width"] for port in ports if port["name"] == "result")

    def beats(words):
        rows = words.reshape(-1, lanes).tolist()
        return [sum(word << design.width * lane for lane, word in enumerate(row)) for row in rows]

    def play(counts, status):
        lines = []
        for (row, column), count in np.ndenumerate(counts):
            pairs = zip(beats(a.words[row]), beats(b.words[:, column]), strict=True)
            lines += [f"0 {left:x} {right:x}" for left, right in pairs]
            lines[-1] = f"1{lines[-1][1:]} {round(count) % 2**bits:x}"
        (tmp_path / "sums.txt").write_text("\n".join(lines))
        return lns("sim", "--rtl", "dot.v", "--vectors", "sums.txt", "--cycles", 0, status=status)

    (tmp_path / "dot.v").write_text(emulator.verilog(lanes=lanes))
    assert "pass" in play(counts, 0)
    counts[3, 4] += 1
    assert "states another" in play(counts, 1)


def test_matmul_gives_the_output_that_is_asked_for():
    a = DESIGN.array([[1, 2**-3], [8, 8]])
    fixed = lns_alu.matmul(a, a.T, output="fixed")
    assert fixed.dtype == np.float64 and fixed.tolist() == [[1 + 2**-6, 9], [9, 128]]
    assert np.array_equal(lns_alu.matmul(a, a[0]).words, (a @ a[0]).words)
    own = Design(**BYTE, output="fixed").array([1, 2**-3])
    assert lns_alu.matmul(own, own) == 1 + 2**-6
    with pytest.warns(UserWarning, match="lns_alu.matmul") as caught:
        assert (own @ own).words == np.dot(own, own).words == (a[0] @ a[0]).words
    assert len(caught) == 1
    narrow = Design(**BYTE | {"window": (-8, 4)}).array([[8, 1], [1, 1]])
    with pytest.warns(RuntimeWarning, match="overflow"):
        assert np.isnan(lns_alu.matmul(narrow, narrow[0], "fixed")).tolist() == [True, False]
    with pytest.raises(ValueError, match="'word' or 'fixed'"):
        lns_alu.matmul(a, a, output="float")


@pytest.mark.parametrize("msb", [8, 7, 3, 20])
def test_a_scale_is_the_greatest_power_of_the_base_that_fits(msb):
    design, (x, _) = Design(**BYTE | {"window": (-8, msb)}), layer(2, rows=200)
    scale = design.scale(x, axis=1)
    assert scale.shape == (200, 1) and design.scale(x).shape == (1, 1)
    assert np.allclose(np.log2(scale) * 16, np.round(np.log2(scale) * 16), rtol=0, atol=1e-9)

    def fits(values):
        with np.errstate(all="ignore"):
            a = design.array(abs(values).max(axis=1))
        return (a.flags == 0) & (np.asarray(a) < 2 ** (msb / 2) * (1 - 1e-12))

    assert fits(x * scale).all() and not fits(x * scale * 2 ** (1 / 16)).any()
    assert design.scale([0, 0]).item() == design.scale([]).item() == 1
    assert design.scale([3, np.nan, -np.inf]) == design.scale([3])


def test_astype_rounds_once():
    fine = Design(format="signed", f=10, width=18)
    a = fine.from_words(np.arange(1 << 18))
    with np.errstate(all="ignore"):
        rounded, encoded = a.astype(DESIGN), DESIGN.array(np.asarray(a))
        back = rounded.astype(fine)
    is_tie = a.words % 64 == 32
    assert np.array_equal(rounded.words[~is_tie], encoded.words[~is_tie])
    assert np.array_equal(rounded.flags[~is_tie], encoded.flags[~is_tie])
    assert not (rounded.words[is_tie & (rounded.flags == 0)] % 2).any()
    assert np.array_equal(np.asarray(back), np.asarray(rounded), equal_nan=True)
    rational = Design(base="101/100")
    b = fine.array(np.random.default_rng(3).uniform(0.1, 9, 500))
    assert np.array_equal(b.astype(rational).words, rational.array(np.asarray(b)).words)


def test_scaling_decides_what_is_lost():
    x, w = layer(4)
    rows = {}
    for scaling in ["vector", "tensor", "none"]:
        emulator = Emulator(DESIGN, scaling=scaling)
        with np.errstate(all="ignore"):
            y = emulator.matmul(x, w, name="fc1")
        rows[scaling] = row = emulator.report()["fc1"]
        noise = np.linalg.norm(y - x @ w) / np.linalg.norm(x @ w)
        assert row["snr_db"] == pytest.approx(-20 * np.log10(noise))
        assert (row["sums"], row["longest"], row["flagged"]) == (108, 40, 0)
    assert rows["vector"]["snr_db"] > 30 > 3 > rows["none"]["snr_db"]
    assert rows["vector"]["flushed"] < 0.05 < 0.5 < rows["tensor"]["flushed"]
    assert rows["vector"]["clipped"] == rows["tensor"]["clipped"] == 0 < rows["none"]["clipped"]
    heading, line = str(emulator.report()).splitlines()
    assert heading.startswith("name  SNR (dB)") and line.split()[::6] == ["fc1", "40"]
    with pytest.warns(RuntimeWarning, match="overflow encountered in the emulated product 'fc2'"):
        emulator.matmul(x, w, name="fc2")


@pytest.mark.parametrize("keywords", [BYTE, {"format": "xlns", "f": 7}])
def test_a_value_that_is_not_finite_spoils_only_its_own_sums(keywords):
    emulator, (x, w) = Emulator(Design(**keywords)), layer(5)
    clean = emulator.matmul(x, w)
    x[0, 3], x[1, 0], x[2], w[7, 4] = np.nan, -np.inf, 0, np.inf
    clean[2] = 0
    clean[:2] = clean[:, 4] = np.nan
    with pytest.warns(RuntimeWarning, match="invalid"):
        assert np.array_equal(emulator.matmul(x, w, name="bad"), clean, equal_nan=True)
    assert emulator.report()["bad"]["flagged"] == np.isnan(clean).sum()


@pytest.mark.parametrize(
    "shapes",
    [
        [(3,), (3,)],
        [(3,), (2, 3, 4)],
        [(2, 1, 5, 3), (4, 3, 2)],
        [(2, 5, 3), (3,)],
        [(0, 3), (3, 2)],
        [(2, 0), (0, 4)],
        [(0, 2, 3), (3, 0)],
    ],
)
@pytest.mark.parametrize("scaling", ["vector", "tensor", "none"])
def test_shapes_are_those_of_numpys_matmul(shapes, scaling):
    x, w = (np.random.default_rng(6).uniform(1, 2, shape) for shape in shapes)
    y = Emulator(DESIGN, scaling).matmul(x, w)
    assert np.shape(y) == np.shape(x @ w) and np.allclose(y, x @ w, rtol=0.08, atol=0)


def test_a_sum_longer_than_max_terms_is_right_or_flagged():
    emulator = Emulator(Design(**BYTE, max_terms=4))
    x = np.array([[1.0, -1.0] * 50, [1.0] * 100])
    with pytest.warns(RuntimeWarning, match="overflow"):
        y = emulator.matmul(x, np.ones(100))
    assert y[0] == 0 and np.isnan(y[1])
    with pytest.warns(UserWarning, match="max_terms=100"):
        emulator.verilog()


def test_values_at_the_ends_of_a_doubles_range_are_scaled():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        y = Emulator(DESIGN).matmul([[5e-324, 0], [1e308, 0]], [[1.0], [0]])
    assert y[0, 0] == 5e-324 and y[1, 0] == pytest.approx(1e308, rel=0.05)


def test_bad_settings_are_refused():
    for call, error, fix in [
        (lambda: Emulator(DESIGN, scaling="block"), ValueError, "vector, tensor or none"),
        (lambda: Emulator(Design(f=10)), ValueError, "signed"),
        (lambda: Emulator("signed"), TypeError, "Design"),
        (lambda: Emulator(DESIGN).matmul(np.ones(2), np.ones(3)), ValueError, "shapes"),
        (lambda: Emulator(DESIGN).matmul([1j], [1]), TypeError, "real"),
        (lambda: Emulator(DESIGN).verilog(window=(-9, 9)), TypeError, "give it to the Design"),
    ]:
        with pytest.raises(error, match=fix):
            call()


def test_the_package_does_not_import_pytorch(tmp_path):
    (tmp_path / "torch.py").write_text("raise SystemExit(3)")

    def status(script):
        return subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode

    assert status("from lns_alu import *") == 0
    assert status("import lns_alu; lns_alu.torch") == 3


def test_a_masked_token_cannot_change_what_attention_gives_the_others():
    random, emulator = np.random.default_rng(1), Emulator(Design(format="signed", width=8, f=4))
    weights, values = np.tril(random.random((3, 40, 40))), random.normal(size=(3, 40, 8))
    values[:, 5] = 0
    quiet = emulator.attend(weights, values)
    assert np.linalg.norm(quiet - weights @ values) < 0.05 * np.linalg.norm(weights @ values)
    values[:, -1] *= 1e6
    assert np.array_equal(emulator.attend(weights, values)[:, :-1], quiet[:, :-1])
    assert not emulator.matmul(weights, values)[:, :-1].any()
