"""What an earlier release pickled still opens. The files never change."""

import pickle
from pathlib import Path

import numpy as np
from lns_alu import INVALID, OVERFLOW, Design

DATA = Path(__file__).parents[3] / "testbench" / "data"


def test_a_released_pickle_opens_whole():
    stored = pickle.loads((DATA / "stored-0.1.1" / "arrays.pickle").read_bytes())
    design, array = stored["design"], stored["array"]
    assert design == Design(format="signed", f=10, window=(-24, 11), max_terms=128)
    assert array.design == design
    assert array.words.tolist() == [[0x7C00, 0x8657, 0x3FFF], [0x400, 0x4000, 0xC000]]
    assert array.flags.tolist() == [[0, 0, OVERFLOW], [0, 0, INVALID]]
    assert (stored["view"].words == array.words.T[::-1]).all()
    assert (stored["element"] * 1).words == 0x8657
    assert (array[:, 0] @ array[:, 0]).words == design.array(4.25).words
    assert stored["level2"].words.tolist() == [0, 69]
    assert "module lns_alu (" in stored["fit"].verilog()


def test_so_does_one_of_a_stream_kernel_with_flags():
    stored = pickle.loads((DATA / "stored-0.2.0" / "flagged.pickle").read_bytes())
    with np.errstate(all="ignore"):
        again = stored["kernel"].run({"x": [[0.5, 0, 0.75], [0.25, 0.25, -1]]})
    for outputs in [stored["outputs"], again]:
        assert outputs.bits["y"].tolist() == [[64, 0, 127], [32, 32, 160]]
        assert outputs.flags.tolist() == [[0, INVALID, OVERFLOW], [0, 0, 0]]
    assert "s_axis_tready" in stored["kernel"].verilog()
    assert stored["outputs"].flag_causes == () and stored["fit"].design.width == 10


def test_so_does_one_of_a_kernel_and_an_emulator():
    stored = pickle.loads((DATA / "stored-0.2.0" / "kernel.pickle").read_bytes())
    kernel, emulator = stored["kernel"], stored["emulator"]
    for outputs in [stored["outputs"], kernel.run({"x": [0.5, 0.5, -1]})]:
        assert outputs.bits["z"].tolist() == [8192, 12288, 55292]
        assert outputs["z"][1] == 0.375 and not outputs.flags.any()
    assert kernel.manifest()["interval"] == 32
    assert emulator.report() == stored["report"]
    emulator.matmul([[1.0, 2.0]], [[0.5], [0.25]], name="fc")
    assert (stored["report"]["fc"]["sums"], emulator.report()["fc"]["sums"]) == (2, 3)
