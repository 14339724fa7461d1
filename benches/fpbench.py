"""Holds `lns tol --absolute` against the first-order worst case, on a folder of FPCore files.

That worst case is the greatest, over the ranges, of the sum of |value * slope| * half an ulp over
the steps that round. It is sought here with no help from lns, and a search may fall a little short.
For each kernel it prints three cells, with | between them: whether it is "with" or "without" exp
and log, the bound over that worst case, and the seconds that the bound took.
"""

from __future__ import annotations

import json
import math
import re
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

HALF_ULP = math.log(2) / 2**24
Step = tuple[Any, ...]
FUNCTIONS: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "negate": np.negative,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "pow": np.power,
}


def parse(text: str) -> list[Any]:
    stack: list[list[Any]] = [[]]
    for token in re.findall(r';.*|"(?:[^"\\]|\\.)*"|[][()]|[^][()\s]+', text):
        if token in "([":
            stack.append([])
        elif token in ")]":
            stack[-2].append(stack.pop())
        elif not token.startswith(";"):
            stack[-1].append(token)
    return stack[0]


class Kernel:
    """A straight-line core, as distinct steps. Any other raises ValueError or KeyError."""

    def __init__(self, core: list[Any]) -> None:
        arguments, *rest = core[1:] if isinstance(core[1], list) else core[2:]
        properties = dict(zip(rest[:-1:2], rest[1::2], strict=True))
        self.name = properties[":name"].strip('"')
        names = [name if isinstance(name, str) else name[-1] for name in arguments]
        ranges = dict(self.ranges(properties[":pre"]))
        self.box = np.array([ranges[name] for name in names])
        self.steps: list[Step] = [("input", index) for index in range(len(names))]
        self.result = self.step(rest[-1], {name: index for index, name in enumerate(names)})

    def ranges(self, condition: list[Any]) -> list[tuple[str, tuple[float, float]]]:
        if condition[0] == "and":
            return [found for part in condition[1:] for found in self.ranges(part)]
        is_plain = len(condition) == 4 and all(isinstance(word, str) for word in condition)
        if not is_plain or condition[0] not in ("<", "<="):
            return []
        _, low, name, high = condition
        return [(name, (float(Fraction(low)), float(Fraction(high))))]

    def step(self, term: Any, scope: dict[str, int]) -> int:
        if isinstance(term, str):
            return scope[term] if term in scope else self.shared(("constant", Fraction(term)))
        head, *operands = term
        if head in ("!", "cast"):
            return self.step(operands[-1], scope)
        if head in ("let", "let*"):
            inner = dict(scope)
            for name, value in operands[0]:
                inner[name] = self.step(value, inner if head == "let*" else scope)
            return self.step(operands[1], inner)
        if head not in FUNCTIONS:
            raise ValueError(head)
        indexes = [self.step(operand, scope) for operand in operands]
        name = "negate" if (head, len(indexes)) == ("-", 1) else head
        return self.shared((name, *(sorted(indexes) if head in "+*" else indexes)))

    def shared(self, step: Step) -> int:
        if step not in self.steps:
            self.steps.append(step)
        return self.steps.index(step)

    def rounds(self, step: Step) -> bool:
        if step[0] == "constant":
            return bool(step[1] and math.frexp(abs(step[1]))[0] != 0.5)
        adds_zero = step[0] in ("+", "-") and ("constant", 0) in (self.steps[at] for at in step[1:])
        return not adds_zero and step[0] not in ("*", "/", "negate", "pow")

    def first_order(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each slope comes from a tiny imaginary nudge, which loses nothing to cancellation."""
        total = np.zeros(len(points))
        for nudged in (index for index, step in enumerate(self.steps) if self.rounds(step)):
            values: list[Any] = []
            for index, (name, *operands) in enumerate(self.steps):
                if name == "input":
                    value: Any = points[:, operands[0]] + 0j
                elif name == "constant":
                    value = complex(operands[0])
                else:
                    value = FUNCTIONS[name](*(values[operand] for operand in operands))
                values.append(value * (1 + 1e-30j) if index == nudged else value)
            total += np.abs(np.imag(values[self.result])) * 1e30
        return np.where(total < 1e20, total * HALF_ULP, np.inf)

    def worst_case(self) -> float:
        """Infinite if the kernel is undefined somewhere in its box."""
        random, (low, high) = np.random.default_rng(1), self.box.T
        points = np.clip(random.uniform(-1, 2, (20_000, len(low))), 0, 1)
        for reach in 0.8 ** np.arange(50):
            best = points[np.argsort(self.first_order(low + points * (high - low)))[-20:]]
            moves = random.normal(0, reach, (100, *best.shape)) * (
                random.random((100, 1, len(low))) < 0.5
            )
            points = np.concatenate([best, *np.clip(best + moves, 0, 1)])
        return float(self.first_order(low + points * (high - low)).max())


def measured(lns: str, path: Path, name: str) -> tuple[float, float]:
    """The bound, and the seconds that it took."""
    flags = ["--format=signed", "--f=23", f"--file={path}", f"--core={name}"]
    start = time.perf_counter()
    ran = subprocess.run([lns, "tol", "--absolute", "--json", *flags], capture_output=True)
    seconds = time.perf_counter() - start
    return json.loads(ran.stdout)["absolute"] if ran.returncode == 0 else math.inf, seconds


def main(lns: str, folder: str) -> None:
    rows = []
    for path in sorted(Path(folder).glob("*.fpcore")):
        for core in parse(path.read_text()):
            try:
                kernel = Kernel(core)
            except (ValueError, KeyError):
                continue
            if (worst := kernel.worst_case()) < math.inf:
                has_functions = any(step[0] in ("exp", "log") for step in kernel.steps)
                bound, seconds = measured(lns, path, kernel.name)
                rows.append(f"{'with' if has_functions else 'without'}|{bound / worst}|{seconds}")
    if not rows:
        sys.exit(f"{folder} has no straight-line FPCore with ranges")
    print(*rows, sep="\n")


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main(*sys.argv[1:])
