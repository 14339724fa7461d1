"""Runs distilgpt2 in seven narrow formats, and plots each one's error against its dot unit's area.

It needs lns-alu, torch, transformers, ml_dtypes, matplotlib and tqdm.
"""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from pydoc_data.topics import topics
from typing import Any, NamedTuple

import lns_alu
import lns_alu.torch
import matplotlib.pyplot as plt
import ml_dtypes
import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from tqdm import tqdm
from transformers import AutoModelForCausalLM, AutoTokenizer

MODEL = "distilbert/distilgpt2"
CONTEXT = 256
# Chapters of the language reference, which comes with Python under the PSF licence.
CHAPTERS = ["objects", "execmodel", "exceptions", "comparisons", "calls", "assignment"]
COMPARISON = Path(__file__).parents[2] / "docs" / "comparison.md"


def lns(f: int, window: tuple[int, int]) -> lns_alu.Emulator:
    return lns_alu.Emulator(lns_alu.Design(format="signed", width=8, f=f, window=window))


class Rival(lns_alu.Emulator):
    """Another format, with a scale for each row and column too. Its sums are in float64."""

    def __init__(self, largest: float, round_to_format: Callable[[Any], Any]) -> None:
        super().__init__(lns(4, (-8, 8)).design)
        self.largest, self.round_to_format = largest, round_to_format

    def step(self, values: Any, axis: int) -> NDArray[np.float64]:
        step = np.abs(values).max(axis, keepdims=True) / self.largest
        return np.where(step == 0, 1, step)

    def rounded(self, values: Any, axis: int) -> NDArray[np.float64]:
        step = self.step(values, axis)
        return np.asarray(self.round_to_format(values / step).astype(np.float64) * step)

    def activations(self, x: Any) -> NDArray[np.float64]:
        return self.rounded(x, -1)

    def matmul(self, x: ArrayLike, w: ArrayLike, name: str = "matmul") -> Any:
        return self.activations(x) @ self.rounded(w, -2)

    def attend(self, weights: Any, values: ArrayLike, name: str = "matmul") -> Any:
        step = self.step(values, -1)
        return self.activations(weights * step.swapaxes(-1, -2)) @ (self.rounded(values, -1) / step)


class ZeroPoint(Rival):
    """int8 whose activations have a zero point, so that each row uses all 256 codes."""

    def activations(self, x: Any) -> NDArray[np.float64]:
        low, high = np.min(x, -1, keepdims=True, initial=0), np.max(x, -1, keepdims=True, initial=0)
        step = np.where(high == low, 1, (high - low) / 255)
        zero = np.round(-low / step)
        return np.asarray((np.clip(np.round(x / step) + zero, 0, 255) - zero) * step)


# By the name and the window of each dot unit in docs/comparison.md. The window limits the operands.
FORMATS = {
    ("LNS8 F=3", "-10..6"): lns(3, (-10, 6)),
    ("LNS8 F=4", "-8..8"): lns(4, (-8, 8)),
    ("int7", "0..13"): Rival(63, np.round),
    ("int8", "0..15"): Rival(127, np.round),
    ("int8, zero point", "0..15"): ZeroPoint(127, np.round),
    ("FP8 E4M3", "-10..6"): Rival(7.5, ml_dtypes.float8_e4m3fn),
    ("FP8 E3M4", "-8..8"): Rival(15.5, ml_dtypes.float8_e3m4),
}


class Score(NamedTuple):
    perplexity: float
    divergence: float


def reference() -> str:
    return " ".join(topics[chapter] for chapter in CHAPTERS)


def areas() -> dict[tuple[str, str], float]:
    """The benchmark's areas for 16 lanes in sky130. A zero point takes int8's unit."""
    rows = [line.strip("| ").split(" | ") for line in COMPARISON.read_text("utf-8").splitlines()]
    column = next(row for row in rows if row[0] == "words").index("sky130, µm²")
    units = {tuple(row[:2]): row for row in rows}
    return {key: float(units[key[0].partition(",")[0], key[1]][column]) for key in FORMATS}


def passages(text: str, count: int) -> list[Any]:
    """Up to `count` tokens to predict. A passage starts with the last token of the one before."""
    tokenizer = AutoTokenizer.from_pretrained(MODEL)
    tokens = tokenizer(" ".join(text.split()), return_tensors="pt", verbose=False).input_ids[0]
    tokens = tokens[: max(count + 1, 0)]
    return [tokens[at : at + CONTEXT + 1] for at in range(0, len(tokens) - 1, CONTEXT)]


@torch.inference_mode()
def scores(model: Any, passages: list[Any]) -> dict[str, Score]:
    """Each format's perplexity, and its mean KL divergence from float32's predictions."""
    totals = {name: np.zeros(2) for name in ["float32", *(name for name, _ in FORMATS)]}
    for tokens in tqdm(passages, unit="passage", disable=None):
        logits = {"float32": model(tokens[None, :-1]).logits[0]}
        for (name, _), emulator in FORMATS.items():
            with lns_alu.torch.emulate(emulator, skip=["lm_head"]):
                logits[name] = model(tokens[None, :-1]).logits[0]
        truth = logits["float32"].log_softmax(-1)
        for name, found in logits.items():
            found = found.log_softmax(-1)
            surprise = -found.gather(1, tokens[1:, None]).sum()
            totals[name] += [float(surprise), float((truth.exp() * (truth - found)).sum())]
    count = sum(len(tokens) - 1 for tokens in passages)
    return {name: Score(math.exp(t[0] / count), t[1] / count) for name, t in totals.items()}


def plot(path: Path, found: dict[str, Score]) -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "gpt2"})
    figure, axes = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
    for (name, _), area in areas().items():
        place, colour = (
            (area / 1000, found[name].divergence),
            "C0" if name.startswith("LNS") else "C1",
        )
        axes.plot(*place, "o", color=colour)
        axes.annotate(name, place, xytext=(6, -3), textcoords="offset points", color=colour)
    axes.margins(0.2)
    axes.set(xlabel="area of 16 lanes in sky130, thousands of µm²", xlim=0)
    axes.set(ylabel="KL divergence from float32", ylim=0, title="distilgpt2")
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", nargs="?", type=Path, default="gpt2.svg", help="the SVG to write")
    parser.add_argument("--text", type=Path, help="UTF-8 text, in place of Python's reference")
    parser.add_argument("--tokens", type=int, default=4096, help="the most tokens to predict")
    options = parser.parse_args()
    text = options.text.read_text("utf-8") if options.text else reference()
    tokens = passages(text, options.tokens)
    if not tokens:
        parser.error("there is nothing to predict: give two tokens of text or more")
    found = scores(AutoModelForCausalLM.from_pretrained(MODEL).eval(), tokens)

    print("| format | perplexity | KL divergence |\n| --- | --- | --- |")
    for name, score in found.items():
        print(f"| {name} | {score.perplexity:.1f} | {score.divergence:.4f} |")
    plot(options.plot, found)


if __name__ == "__main__":
    main()
