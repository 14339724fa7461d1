"""Array ports, constants and loaded files, and the examples against numpy and scipy."""

import pickle
from pathlib import Path

import lns_alu
import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

KERNELS = Path(__file__).parents[3] / "examples" / "kernels"
DESIGN = lns_alu.Design(format="signed", f=10)
RANDOM = np.random.default_rng(1)


def test_an_arrays_own_axes_come_last():
    kernel = DESIGN.kernel(
        "in m: s8/0[2, 3]; in k: s8/0; out t: s9/0[3, 2] = transpose(prev(m)) + k"
    )
    assert kernel.shapes == {"m": (2, 3), "k": (), "t": (3, 2)}
    m, k = RANDOM.integers(-99, 99, (4, 5, 2, 3)), np.arange(5)
    before = np.concatenate([0 * m[:, :1], m[:, :-1]], axis=1)
    expected = before.swapaxes(-1, -2) + k[:, None, None]
    np.testing.assert_array_equal(kernel.run({"m": m, "k": k})["t"], expected)
    assert kernel.run({"m": m[0, 0], "k": 1})["t"].shape == (3, 2)
    with pytest.raises(ValueError, match=r"its last axes must be those, and not \(3, 2\)"):
        kernel.run({"m": m[0, 0].T, "k": 1})


@pytest.mark.parametrize("name", ["argmax", "argmin"])
@pytest.mark.parametrize("axis", [None, 0, 1])
def test_the_first_extreme_is_numpys(name, axis):
    m = RANDOM.integers(-2, 3, (200, 5, 7))
    expected = np.array([getattr(np, name)(each, axis=axis) for each in m])
    along = "" if axis is None else f", axis={axis}"
    shape = "" if axis is None else list(expected.shape[1:])
    for kind in ("word", "s3/0"):
        kernel = DESIGN.kernel(f"in m: {kind}[5, 7]; out i: u6/0{shape} = {name}(m{along})")
        np.testing.assert_array_equal(kernel.run({"m": m})["i"], expected)


def test_indexes_that_vary_are_numpys():
    table, m = RANDOM.integers(0, 200, (40, 3, 50)), RANDOM.integers(0, 200, (300, 6, 2))
    i, j = RANDOM.integers(0, 40, (300, 2)), RANDOM.integers(0, 6, 300)
    source = "in i: u6/0[2]; in j: u3/0; in m: u8/0[6, 2]\n"
    source += "out a: u8/0[2, 3] = t[i, :, j]; out b: u8/0[2] = m[j]"
    out = DESIGN.kernel(source, constants={"t": table}).run({"i": i, "j": j, "m": m})
    np.testing.assert_array_equal(out["a"], [table[a, :, b] for a, b in zip(i, j, strict=True)])
    np.testing.assert_array_equal(out["b"], m[np.arange(300), j])


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "f2", "i2", "u8"])
@pytest.mark.parametrize("shape", [(), (1,), (4, 1), (3, 5), (2, 3, 4)])
@pytest.mark.parametrize("order", "CF")
def test_a_npy_file_keeps_its_shape(tmp_path, dtype, shape, order):
    values = np.asarray(RANDOM.uniform(1, 30, shape), dtype, order)
    np.save(tmp_path / "w.npy", values)
    (tmp_path / "k.lns").write_text('out y = x * load("w.npy")')
    loaded = DESIGN.kernel(expr_file=tmp_path / "k.lns").run({"x": 1.0})
    np.testing.assert_allclose(loaded["y"], values.astype(float), rtol=4e-4, strict=True)
    given = DESIGN.kernel("out y = x * w", constants={"w": values}).run({"x": 1.0})
    np.testing.assert_array_equal(given.bits["y"], loaded.bits["y"])


def test_a_kernel_keeps_the_numbers_that_it_loaded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wavfile.write("echo.wav", 8000, np.array([[16384, 0], [-8192, 4096]], np.int16))
    kernel = DESIGN.kernel('out y = x * load("echo.wav")')
    Path("echo.wav").unlink()
    again = pickle.loads(pickle.dumps(kernel))
    np.testing.assert_array_equal(again.run({"x": 1})["y"], [[0.5, 0], [-0.25, 0.125]])
    assert "[-0.25, 0.125]" in kernel.verilog()


def test_constants_serve_the_analysis_too_and_must_be_finite():
    given = {"constants": {"w": [1, 2]}, "range": {"x": (1, 2)}}
    assert DESIGN.tolerance("in x: word[2]; w @ x", **given)["high"] == 1
    assert lns_alu.fit("in x: word[2]; w @ x", relative=0.05, **given).error <= 0.05
    with pytest.raises(ValueError, match=r"`w\[1\]` is inf"):
        DESIGN.kernel("sum(w*x)", constants={"w": [1, np.inf]})
    with pytest.raises(ValueError, match="doubles cannot hold"):
        DESIGN.kernel("w*x", constants={"w": 2**53 + 1})


def test_the_hmms_beliefs_follow_numpys_over_10000_symbols():
    transitions, emissions = (
        np.loadtxt(KERNELS / f"hmm-{name}.csv", delimiter=",")
        for name in ("transitions", "emissions")
    )
    symbols, beliefs = RANDOM.integers(0, 16, 10_000), [np.full(8, 0.125)]
    for symbol in symbols:
        joint = (beliefs[-1] @ transitions) * emissions[symbol]
        beliefs.append(joint / joint.sum())
    out = DESIGN.kernel(expr_file=KERNELS / "hmm.lns").run({"symbol": symbols})
    np.testing.assert_allclose(out["belief"], beliefs[1:], rtol=0.005)


def test_the_biquads_are_scipys():
    x = np.round(RANDOM.uniform(-0.9, 0.9, 5000) * 2**15) / 2**15
    expected = signal.sosfilt(signal.ellip(6, 0.5, 60, 6000, fs=48000, output="sos"), x)
    fine = lns_alu.Design(format="signed", f=14, width=22)
    np.testing.assert_allclose(
        fine.kernel(expr_file=KERNELS / "biquads.lns").run({"x": x})["y"], expected, atol=0.002
    )


def test_the_fft_and_the_softmax_are_numpys():
    z = RANDOM.integers(-2048, 2048, (200, 2, 16)) / 2048
    spectrum = DESIGN.kernel(expr_file=KERNELS / "fft.lns").run({"z": z})["spectrum"]
    expected = np.fft.fft(z[:, 0] + 1j * z[:, 1])
    np.testing.assert_allclose(spectrum[:, 0] + 1j * spectrum[:, 1], expected, atol=0.02)

    x = RANDOM.integers(-64, 64, (200, 64)) / 16
    p = DESIGN.kernel(expr_file=KERNELS / "softmax.lns").run({"x": x})["p"]
    np.testing.assert_allclose(p, np.exp(x) / np.exp(x).sum(-1, keepdims=True), atol=0.003)


def test_channels_are_interleaved_along_a_series():
    design, source = lns_alu.Design(format="signed", f=6), "in x; out y = x + 0.5*prev(y)"
    x = np.random.default_rng(1).normal(size=(2, 30, 3))
    alone = design.kernel(source).run({"x": x.swapaxes(1, 2)}).bits["y"].swapaxes(1, 2)
    kernel = design.kernel(f"channels 3; {source}; out c = channel()")
    together = kernel.run({"x": x.reshape(2, 90)})
    assert np.array_equal(together.bits["y"].reshape(x.shape), alone)
    assert np.allclose(together["c"], np.arange(90) % 3)
