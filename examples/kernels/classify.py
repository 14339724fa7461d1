"""Runs digits.lns over real images, through its Verilog, against the same network in float64.

It needs lns-alu, scikit-learn and Verilator. The images are scikit-learn's digits, the UCI data of
Alpaydin and Kaynak. It leaves them in images.csv, for a board. An argument limits how many go
through the Verilog.
"""

import subprocess
import sys
from pathlib import Path

import lns_alu
import numpy as np
from sklearn.datasets import load_digits

HERE = Path(__file__).parent
DESIGN = lns_alu.Design(format="signed", f=6, width=12)
HEADINGS = [f"x[{pixel}]" for pixel in range(64)]


def main() -> None:
    images, truth = load_digits(return_X_y=True)
    w1, b1, w2, b2 = (np.load(HERE / f"digits-{name}.npy") for name in ["w1", "b1", "w2", "b2"])
    reference = np.argmax(np.maximum(images @ w1.T + b1, 0) @ w2.T + b2, axis=1)
    kernel = DESIGN.kernel(expr_file=HERE / "digits.lns", interval=2600)
    labels = kernel.run({"x": images})["label"]

    Path("digits.v").write_text(kernel.verilog())
    played = images[: int(sys.argv[1])] if len(sys.argv) > 1 else images
    np.savetxt("images.csv", played, "%d", ",", header=",".join(HEADINGS), comments="")
    flags = ["--rtl", "digits.v", "--data", "images.csv"]
    subprocess.run([Path(sys.executable).with_name("lns"), "sim", *flags], check=True)

    agreement = np.mean(labels == reference)
    print(f"{len(images)} images: {100 * agreement:.1f}% have the label that float64 gives")
    print(f"{100 * np.mean(labels == truth):.1f}% have the true label, training images included")
    sys.exit(int(agreement < 0.98))


if __name__ == "__main__":
    main()
