"""Holds `lns import` against pgmpy's variable elimination, on each network that pgmpy ships.

Usage: pgmpy_posteriors.py LNS [NETWORK...]. It writes into the working folder.
"""

import gzip
import json
import logging
import random
import re
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

import networkx
import numpy as np
import pgmpy
from pgmpy.inference import VariableElimination
from pgmpy.readwrite import BIFReader, BIFWriter

DESIGN = ["--format", "signed", "--f", "14", "--width", "30", "--round", "faithful"]
OBSERVED, ROWS = 12, 4
# pgmpy's own writer is slow on the larger files.
MAX_REWRITTEN_BYTES = 100_000
Evidence = dict[str, int]


def lns(*arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.argv[1], *arguments], capture_output=True, text=True, check=False)


def report(*arguments: str) -> Any:
    ran = lns(*arguments, *DESIGN, "--expr-file", "model.lns", "--json")
    assert ran.returncode == 0, ran.stderr
    return json.loads(ran.stdout)


def sample(model: Any, chance: random.Random) -> Evidence:
    """Ancestral sampling, so that the evidence is possible."""
    codes: Evidence = {}
    for name in networkx.topological_sort(model):
        table = model.get_cpds(name)
        row = table.values[(slice(None), *(codes[parent] for parent in table.variables[1:]))]
        codes[name] = chance.choices(range(len(row)), row)[0]
    return codes


def posterior(model: Any, name: str, evidence: Evidence) -> Any:
    states = {own: model.get_cpds(own).state_names[own][code] for own, code in evidence.items()}
    return VariableElimination(model).query([name], states, show_progress=False).values


def probability(model: Any, evidence: Evidence) -> float:
    """By the chain rule."""
    total, given = 1.0, {}
    for name, code in evidence.items():
        total *= posterior(model, name, given)[code]
        given[name] = code
    return total


def check(model: Any, queries: list[str], observed: list[str], missing: bool) -> int:
    """Gives how many numbers were compared."""
    chance, bounds = random.Random(2), report("tol")["outputs"]
    ports = re.findall(r"^in (\w+): u(\d+)", Path("model.lns").read_text(), re.MULTILINE)
    rows = []
    for _ in range(ROWS):
        codes = sample(model, chance)
        rows.append({own: codes[own] for own in observed if not missing or chance.random() < 0.7})
    lines = [",".join(name for name, _ in ports)]
    for row in rows:
        codes = (
            row.get(own, 2 ** int(port[1]) - 1) for own, port in zip(observed, ports, strict=True)
        )
        lines.append(",".join(map(str, codes)))
    Path("rows.csv").write_text("\n".join(lines))
    found, count = report("eval", "--data", "rows.csv")["outputs"], 0
    for query, (port, bound) in zip([None, *queries], bounds.items(), strict=True):
        assert bound["in_range"] and bound["relative_high"] < 0.05, bound
        for row, values in zip(rows, found[port]["values"], strict=True):
            if query is None and len(row) > OBSERVED:
                continue
            due = probability(model, row) if query is None else posterior(model, query, row)
            values = np.array(values, float)
            least, most = (values * (1 + bound[f"relative_{end}"]) for end in ("low", "high"))
            assert np.all((least <= due) & (due <= most)), (port, row, values, due)
            count += values.size
    return count


def check_network(path: Path) -> None:
    text, chance, model = gzip.decompress(path.read_bytes()).decode(), random.Random(1), None
    names = re.findall(r"^variable (\S+)", text, re.MULTILINE)
    queries = chance.sample(names, 2)
    others = [name for name in names if name not in queries]
    some = chance.sample(others, min(OBSERVED, (len(others) + 1) // 2))
    for observed, missing in [(some, False), (some, True), (others, False)]:
        flags = ["--query", ",".join(queries), "--evidence", ",".join(observed), "-o", "model.lns"]
        flags += ["--missing"] * missing
        label = f"{path.name}, {len(observed)} observed{', missing' * missing}"
        imported = lns("import", str(path), *flags)
        if imported.returncode:
            assert re.search("largest factor|the maximum is", imported.stderr), imported.stderr
            print(f"{label}: past a limit", flush=True)
            continue
        model = model or BIFReader(string=text).get_model()
        print(f"{label}: {check(model, queries, observed, missing)} agree", flush=True)
        if not missing and len(text) < MAX_REWRITTEN_BYTES:
            Path("written.bif").write_text(str(BIFWriter(model)))
            assert lns("import", "written.bif", *flags).returncode == 0
            check(model, queries, observed, missing)


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    for path in sorted((Path(pgmpy.__file__).parent / "utils/example_models").glob("*.bif.gz")):
        if path.name.split(".")[0] in sys.argv[2:] or not sys.argv[2:]:
            check_network(path)


if __name__ == "__main__":
    main()
