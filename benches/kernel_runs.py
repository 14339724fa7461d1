"""Times a large kernel in the Python package on one core, and prints a table for the docs."""

import os
import time
from pathlib import Path

import lns_alu
import numpy as np

DIGITS = Path(__file__).parents[1] / "examples/kernels/digits.lns"
IMAGES = 20_000


def main() -> None:
    # The threads start with the first run.
    os.environ["RAYON_NUM_THREADS"] = "1"
    kernel = lns_alu.Design(format="signed", f=6, width=12).kernel(expr_file=DIGITS)
    images = np.random.default_rng(1).integers(0, 17, size=(IMAGES, 64))
    times = []
    for _ in range(5):
        start = time.perf_counter()
        with np.errstate(all="ignore"):
            kernel.run({"x": images})
        times.append(time.perf_counter() - start)
    print("work|seconds")
    print(f"`kernel.run` on the same number of images|{np.median(times):.1f}")


if __name__ == "__main__":
    main()
