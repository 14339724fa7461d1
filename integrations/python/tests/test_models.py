"""Probabilistic models from Python."""

from pathlib import Path

import lns_alu
import numpy as np
import pytest

PUMP = Path(__file__).parents[3] / "examples" / "models" / "pump.bif"


def test_a_model_goes_from_its_file_to_its_posteriors():
    source = lns_alu.import_model(PUMP, query="inlet", evidence=["flow", "age"], missing=True)
    assert source == lns_alu.import_model(
        str(PUMP), query=["inlet"], evidence="flow, age", missing=True
    )
    found = lns_alu.fit(source, relative=0.01, round="nearest")
    kernel = found.design.kernel(source)
    assert (kernel.inputs, kernel.outputs) == (["flow", "age"], ["p", "inlet"])
    out = kernel.run({"flow": [3, 3], "age": [3, 1]})
    assert np.allclose(out["p"], [1, 0.4], rtol=found.error)
    assert np.allclose(out["inlet"], [[0.96, 0.04]] * 2, rtol=found.error)


def test_faults_are_errors_and_new_names_are_warnings(tmp_path):
    with pytest.raises(ValueError, match="did you mean `bearing`"):
        lns_alu.import_model(PUMP, query="Bearing")
    with pytest.raises(OSError, match="cannot read"):
        lns_alu.import_model(tmp_path / "none.bif")
    (tmp_path / "coin.spn").write_text("Bernoulli(heads up|p=0.25)")
    with pytest.warns(UserWarning, match="`heads_up`"):
        assert "in heads_up: u1/0" in lns_alu.import_model(tmp_path / "coin.spn")
