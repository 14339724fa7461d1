"""How near the bound of a filter is to the error that it can be driven to, over SciPy's designs.

Usage: filter_bounds.py LNS. It prints a row of the table for each kind of design.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Array = NDArray[np.float64]

F = 20
DESIGN = ["--format", "signed", "--f", str(F), "--width", "28"]
# Each sample of a worst input is picked from this many near full scale.
CHOICES = 1024
SAMPLES = 1 - np.arange(1, CHOICES + 1) * 2.0**-15
# The edges are fractions of the Nyquist frequency.
BANDS: list[tuple[str, float | list[float]]] = [
    ("lowpass", 0.05),
    ("lowpass", 0.4),
    ("highpass", 0.05),
    ("highpass", 0.4),
    ("bandpass", [0.05, 0.1]),
    ("bandpass", [0.3, 0.5]),
    ("bandstop", [0.05, 0.1]),
    ("bandstop", [0.3, 0.5]),
]


def designs(kind: str) -> Iterator[Array]:
    if kind == "iirnotch":
        for centre in (0.02, 0.1, 0.5):
            for quality in (2, 30):
                yield signal.tf2sos(*signal.iirnotch(centre, quality))
        return
    ripples = {"butter": (), "cheby1": (1,), "ellip": (1, 60)}[kind]
    for order in (2, 4, 6):
        for band, edges in BANDS:
            yield getattr(signal, kind)(order, *ripples, edges, band, output="sos")


def kernel(sos: Array) -> str:
    """The sections in direct form I, with words between them."""
    lines = ["in x0: s16/15"]
    for n, (b0, b1, b2, _, a1, a2) in enumerate(sos.tolist()):
        x, y = f"x{n}", f"x{n + 1}"
        zeros = f"{b0!r}*{x} + {b1!r}*prev({x}) + {b2!r}*prev({x}, 2)"
        lines.append(f"{y} = {zeros} - {a1!r}*prev({y}) - {a2!r}*prev({y}, 2)")
    return "\n".join([*lines, f"out y = x{len(sos)}"])


def rounded(values: Array) -> Array:
    """The nearest words."""
    with np.errstate(divide="ignore"):
        return np.asarray(
            np.sign(values) * np.exp2(np.round(np.log2(np.abs(values)) * 2**F) / 2**F)
        )


def steered(sos: Array, signs: Array, words: Array) -> Array:
    """Samples with these signs, each picked so that its roundings add most to the last error.

    `words` are what the hardware converts the samples to.
    """
    impulse, held = signal.unit_impulse(len(signs)), rounded(sos)
    # An error in a section passes through that section's poles, and through all the later ones.
    tails = [np.vstack([[1, 0, 0, *sos[n, 3:]], sos[n + 1 :]]) for n in range(len(sos))]
    gains = np.array([signal.sosfilt(tail, impulse)[::-1] for tail in [sos, *tails]])
    past, picked = np.zeros((len(sos) + 1, 2)), []
    for time, sign in enumerate(signs):
        values = [sign * words]
        harm = gains[0, time] * sign * (words - SAMPLES)
        for n in range(len(sos)):
            operands = [*past[n], 0, *-past[n + 1]]
            total, exact = held[n, 0] * values[n], sos[n, 0] * values[n]
            for k in (1, 2, 4, 5):
                total = rounded(total + held[n, k] * operands[k - 1])
                exact = exact + sos[n, k] * operands[k - 1]
            harm = harm + gains[n + 1, time] * (total - exact)
            values.append(total)
        best = int(harm.argmax())
        past = np.column_stack([[own[best] for own in values], past[:, 0]])
        picked.append(sign * SAMPLES[best])
    return np.array(picked)


def worst_inputs(sos: Array, words: Array) -> list[Array]:
    """One drives the output to its peak, and one what the rounded coefficients change in it."""
    radius = np.abs(signal.sos2zpk(sos)[1]).max()
    impulse = signal.unit_impulse(int(8 / (1 - radius)) + 16)
    response = signal.sosfilt(sos, impulse)
    responses = (response, signal.sosfilt(rounded(sos), impulse) - response)
    return [steered(sos, np.where(own[::-1] < 0, -1.0, 1.0), words) for own in responses]


def report(lns: str, *arguments: str) -> Any:
    return json.loads(
        subprocess.run([lns, *arguments, *DESIGN, "--json"], capture_output=True, check=True).stdout
    )


def output_of(lns: str, source: str, samples: Array) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "input.npy")
        np.save(data, samples)
        return report(lns, "eval", source, "--data", str(data))["outputs"]["y"]


def ratio(lns: str, sos: Array, words: Array) -> float:
    bound = report(lns, "tol", kernel(sos), "--absolute")["absolute"]
    runs = [output_of(lns, kernel(sos), samples) for samples in worst_inputs(sos, words)]
    reached = max(run["worst_error"] for run in runs)
    if reached > bound:
        raise SystemExit(f"the error {reached} passes the bound {bound} of {sos}")
    return float(bound / reached)


def main(lns: str) -> None:
    words = np.array(output_of(lns, "in x: s16/15; out y: word = x", SAMPLES)["values"])
    print("design|filters|median ratio|greatest ratio|within 10 times")
    for kind in ("butter", "cheby1", "ellip", "iirnotch"):
        ratios = np.array([ratio(lns, sos, words) for sos in designs(kind)])
        middle, within = np.median(ratios), (ratios <= 10).sum()
        print(f"`{kind}`|{len(ratios)}|{middle:.1f}|{ratios.max():.1f}|{within}")


if __name__ == "__main__":
    main(sys.argv[1])
