"""Runs lowpass.lns and compressor.lns through their Verilog, and plots what they do.

It needs lns-alu, scipy, matplotlib and Verilator. The one argument names the plot.
"""

import subprocess
import sys
from pathlib import Path
from typing import Any

import lns_alu
import matplotlib.pyplot as plt
import numpy as np
from scipy import signal

DESIGN, RATE = lns_alu.Design(format="signed", f=10), 48_000


def through_verilog(name: str, interval: int, x: Any) -> tuple[Any, float]:
    """The kernel's output, which the Verilog must match bit for bit, and its certified bound."""
    kernel = DESIGN.kernel(expr_file=Path(__file__).with_name(f"{name}.lns"), interval=interval)
    out = kernel.run({"x": x})
    Path(f"{name}.v").write_text(kernel.verilog())
    np.save(f"{name}.npy", x)
    flags = ["--rtl", f"{name}.v", "--data", f"{name}.npy"]
    subprocess.run([Path(sys.executable).with_name("lns"), "sim", *flags], check=True)
    return out["y"], kernel.tolerance(absolute=True)["outputs"]["y"]["absolute"]


def samples(values: Any) -> Any:
    return np.round(values * 2**15) / 2**15


def is_within(name: str, y: Any, reference: Any, bound: float) -> bool:
    error = y - reference
    snr = 10 * np.log10(np.sum(reference**2) / np.sum(error**2))
    print(f"{name}: {snr:.1f} dB, worst error {np.abs(error).max():.2g}, certified {bound}")
    return bool(np.abs(error).max() <= bound and snr > 45)


def lowpass(axes: Any) -> bool:
    x = samples(np.random.default_rng(1).uniform(-0.9, 0.9, 1 << 14))
    y, bound = through_verilog("lowpass", 128, x)
    sections = signal.butter(4, 1000, fs=RATE, output="sos")
    hertz, cross = signal.csd(x, y, RATE, nperseg=1024)
    gain = np.abs(cross) / signal.welch(x, RATE, nperseg=1024)[1]
    ideal = np.abs(signal.sosfreqz(sections, hertz, fs=RATE)[1])
    axes.semilogx(hertz[1:-1], 20 * np.log10(gain[1:-1]), label="the Verilog, on white noise")
    axes.semilogx(hertz[1:-1], 20 * np.log10(ideal[1:-1]), "k--", label="scipy's Butterworth")
    axes.set(title="lowpass.lns", xlabel="Hz", ylabel="gain, dB", ylim=(-110, 5))
    return is_within("lowpass", y, signal.sosfilt(sections, x), bound)


def compressor(axes: Any) -> bool:
    time = np.arange(RATE // 4) / RATE
    x = samples(np.where((time > 0.05) & (time < 0.15), 0.9, 0.08) * np.sin(2000 * np.pi * time))
    y, bound = through_verilog("compressor", 16, x)
    power = signal.lfilter([1 / 512], [1, -511 / 512], x * x)
    for values, label in [(x, "input"), (y, "the Verilog's output")]:
        axes.plot(1000 * time[::48], np.abs(values).reshape(-1, 48).max(axis=1), label=label)
    axes.set(title="compressor.lns", xlabel="ms", ylabel="peak of a 1 kHz tone", ylim=(0, 1.15))
    return is_within("compressor", y, x * np.maximum(power / 0.01, 1) ** -0.375, bound)


def main() -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "lns"})
    figure, both = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    verdicts = [lowpass(both[0]), compressor(both[1])]
    for axes in both:
        axes.legend()
    figure.savefig(sys.argv[1], metadata={"Date": None} if sys.argv[1].endswith(".svg") else None)
    sys.exit(int(not all(verdicts)))


if __name__ == "__main__":
    main()
