"""Runs luma.lns over a photograph, through its Verilog, against float64.

It needs lns-alu, scikit-learn, Pillow and Verilator. The photograph is scikit-learn's china.jpg,
by danielbuechele on Flickr, under CC BY 2.0.
"""

import subprocess
import sys
from pathlib import Path
from typing import Any

import lns_alu
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from sklearn.datasets import load_sample_image

DESIGN = lns_alu.Design(format="signed", f=10, round="faithful")


def reference(pixels: NDArray[np.uint8]) -> Any:
    c = pixels / 255
    y = np.where(c < 0.04045, c / 12.92, ((c + 0.055) / 1.055) ** 2.4) @ [0.2126, 0.7152, 0.0722]
    return 255 * np.where(y < 0.0031308, 12.92 * y, 1.055 * y ** (1 / 2.4) - 0.055)


def main() -> None:
    kernel = DESIGN.kernel(expr_file=Path(__file__).with_name("luma.lns"))
    pixels = load_sample_image("china.jpg")
    grey = kernel.run(dict(zip("rgb", np.moveaxis(pixels, -1, 0), strict=True))).bits["grey"]

    Path("luma.v").write_text(kernel.verilog())
    np.savetxt("pixels.csv", pixels.reshape(-1, 3), "%d", ",", header="r,g,b", comments="")
    flags = ["--rtl", "luma.v", "--data", "pixels.csv"]
    subprocess.run([Path(sys.executable).with_name("lns"), "sim", *flags], check=True)

    errors = np.abs(grey - reference(pixels))
    bound = kernel.tolerance(absolute=True)["outputs"]["grey"]["absolute"]
    Image.fromarray(grey.astype(np.uint8)).save("grey.png")
    print(f"{grey.size} pixels: worst error {errors.max():.3f} of a grey level, certified {bound}")
    print(f"{100 * np.mean(errors <= 0.5):.1f}% have the nearest grey; see grey.png")
    sys.exit(int(errors.max() > bound))


if __name__ == "__main__":
    main()
