"""Kernels from Python, and their examples."""

import pickle
import subprocess
import sys
from pathlib import Path

import lns_alu
import numpy as np
import pytest
from lns_alu import INVALID, OVERFLOW, Design

EXAMPLES = Path(__file__).parents[3] / "examples" / "kernels"
DESIGN = Design(format="signed", f=10)


def test_a_kernel_gives_the_commands_values_bits_and_verilog(lns, tmp_path):
    source, flags = (EXAMPLES / "normalise.lns").read_text(), ["--format", "signed", "--f", 10]
    rows = np.random.default_rng(1).uniform(0.1, 0.9, (50, 3)) * [1, -1, 1]
    np.savetxt(tmp_path / "rows.csv", rows, delimiter=",", header="x,y,z", comments="")
    report = lns("eval", *flags, source, "--data", "rows.csv", "--json")
    kernel = pickle.loads(pickle.dumps(DESIGN.kernel(source)))
    out = kernel.run(dict(zip(kernel.inputs, rows.T, strict=True)))
    assert list(out) == kernel.outputs == ["nx", "ny", "nz"]
    for name, expected in report["outputs"].items():
        assert (out[name].tolist(), out.bits[name].tolist()) == (
            expected["values"],
            expected["bits"],
        )
    with pytest.warns(UserWarning, match="no absolute bound"):
        assert kernel.verilog() == lns("gen", *flags, "--expr", source)
    assert (
        kernel.tolerance(absolute=True, range={"x": (0.5, 0.9)})["outputs"]["ny"]["absolute"] < 0.01
    )
    assert "out nx: s16/15" in DESIGN.kernel(source, range={"x": (0.5, 0.9)}).diagram()


def test_sums_run_along_the_last_axis():
    kernel = DESIGN.kernel("in x, k: s16/0; out total: s32/0 = sum(x + k)")
    x = np.arange(24).reshape(2, 3, 4)
    assert np.array_equal(kernel.run({"x": x, "k": 1})["total"], (x + 1).sum(-1, keepdims=True))
    halves = kernel.run({"x": x, "k": 0, "in_last": [0, 1, 0, 1]})["total"]
    assert np.array_equal(halves, x.reshape(2, 3, 2, 2).sum(-1))
    assert kernel.run({"x": np.empty((2, 0)), "k": 0}).flags.shape == (2, 0)
    with pytest.raises(ValueError, match="one row of 0s and 1s"):
        kernel.run({"x": x, "k": 0, "in_last": 2})
    with pytest.raises(TypeError, match="give each once"):
        kernel.run({"x": x})


def test_a_long_sum_goes_on_between_looks_for_ctrl_c():
    kernel = DESIGN.kernel("in x: u1/0; out total: u32/0 = sum(x)")
    assert kernel.run({"x": np.ones((2, 300_001), bool)})["total"].tolist() == [[300_001]] * 2


def test_wide_integers_and_words_arrive_exactly_and_flags_warn():
    out = DESIGN.kernel("in x: s64/0; out y: s64/0 = x + 1").run({"x": [2**62 + 1, -2]})
    assert out.bits["y"].tolist() == [2**62 + 2, 2**64 - 1]
    words = DESIGN.array([0.3, -7.0])
    assert np.array_equal(DESIGN.kernel("x").run({"x": words}).bits["result"], words.words)
    with pytest.warns(RuntimeWarning):
        out = DESIGN.kernel("in x: u8/0; out y: u8/0 = x").run({"x": [300, np.nan, 3]})
    assert (out["y"].tolist(), out.flags.tolist()) == ([255, 0, 3], [OVERFLOW, INVALID, 0])
    with pytest.raises(ValueError, match=r"design\.kernel"):
        DESIGN.run("in x: u8/0; x", x=1)


def test_state_runs_along_the_last_axis_and_starts_afresh_in_each_series():
    kernel = Design(format="signed", f=10).kernel(
        "in x: s8/0; out n: s12/0 = prev(n, init=1) + x", interval=8
    )
    assert kernel.run({"x": [[1, 2, 3], [4, 0, -9]]})["n"].tolist() == [[2, 4, 7], [5, 5, -4]]
    assert kernel.manifest()["interval"] == 8
    with pytest.raises(ValueError, match="use 1 to 131072"):
        Design(f=10).kernel("x", interval=0)


@pytest.mark.slow
def test_the_filters_match_scipy_through_their_verilog(tmp_path):
    command = [sys.executable, EXAMPLES / "filters.py", "filters.svg"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert (
        printed.count("match the model") == 2
        and "Butterworth" in (tmp_path / "filters.svg").read_text()
    )


@pytest.mark.parametrize(
    ("script", "printed"),
    [
        pytest.param("luma.py", "273280 pixels", marks=pytest.mark.slow),
        ("layer.py", "gives all 192 words"),
    ],
)
def test_an_example_runs_through_its_verilog(script, printed, tmp_path):
    command = [sys.executable, EXAMPLES / script]
    assert printed in subprocess.check_output(command, cwd=tmp_path, text=True)


@pytest.mark.slow
def test_the_network_gives_the_labels_that_floats_do(tmp_path):
    command = [sys.executable, EXAMPLES / "classify.py", "20"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert "match the model" in printed and "1797 images" in printed


def test_each_flag_names_its_step_and_its_first_operation():
    kernel = DESIGN.kernel("in x: -4..4; out y = 2*sqrt(x); out z = 1/x")
    with pytest.warns(RuntimeWarning, match=r"at `sqrt\(x\)`, in 2 operations from index \[0, 2\]"):
        out = kernel.run({"x": [[1, 2, -1], [3, 0, -2]]})
    found = [(cause.flag, cause.step, cause.rows, cause.first) for cause in out.flag_causes]
    assert found == [(INVALID, "sqrt(x)", 2, (0, 2)), (INVALID, "1/x", 1, (1, 1))]
    assert "divisor is zero" in out.flag_causes[1].fix
    assert kernel.run({"x": [1, 2]}).flag_causes == ()
    with pytest.warns(UserWarning, match="outside its range of -4..4"):
        kernel.run({"x": [1, 5]})


def test_a_constant_out_of_range_is_named():
    design = Design(format="signed", f=10)
    with pytest.warns(UserWarning, match="`0.00001` is outside.*--width 17"):
        design.kernel("out y = x + 0.00001 + 0.5*prev(y)")
    with pytest.warns(UserWarning, match="`0.00001` is outside.*--width 17"):
        design.run("x + 0.00001", x=1)


def test_fit_takes_the_columns_of_its_data(tmp_path):
    (tmp_path / "rows.csv").write_text("n;u;v\n1;0,3;2\n2;0,7;3\n")
    shape = {"column": ["u", "v"], "decimal_comma": True}
    assert lns_alu.fit("a*b", data=tmp_path / "rows.csv", snr=30, **shape).error >= 30
