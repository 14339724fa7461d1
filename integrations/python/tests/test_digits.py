"""The classifier example, from training to Verilog."""

import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from lns_alu import Design

EXAMPLE = Path(__file__).parents[3] / "examples" / "digits"


@pytest.mark.slow
def test_the_example_runs_every_image_through_the_hardware(tmp_path):
    printed = subprocess.check_output(
        [sys.executable, EXAMPLE / "digits.py"], cwd=tmp_path, text=True
    )
    assert "its hardware gives every word for 450 images" in printed
    assert "float32" in (tmp_path / "accuracy.svg").read_text()


def test_its_replay_sees_other_hardware(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)
    # Under pytest, cocotb's runner would exit on a failure.
    monkeypatch.delenv("PYTEST_CURRENT_TEST")
    digits, design = importlib.import_module("digits"), Design(format="signed", f=3, width=8)
    random = np.random.default_rng(1)
    steps = digits.forward(design.array, [random.normal(size=(6, 4))], random.normal(size=(9, 5)))
    assert digits.matches_hardware(design, steps, design.verilog(unit="dot", lanes=4))
    assert not digits.matches_hardware(
        design, steps, design.verilog(unit="dot", lanes=4, product_bits=2)
    )
