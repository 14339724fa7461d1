"""Times the Python package beside xlns and APyTypes, and prints a table's rows for the docs."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import lns_alu
import numpy as np

ELEMENTS, SIDE = 100_000, 128


def nanoseconds(work: Callable[[], Any], count: int) -> float:
    """For each element, in the median of the runs that fit in a second, and of three at least."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < 1:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times)) * 1e9 / count


def measure(name: str, scale: int) -> list[float]:
    convert: Callable[[Any], Any]
    if name == "xlns":
        import xlns

        xlns.xlnssetF(10)
        convert = xlns.xlnsnp
    elif name == "APyTypes":
        from apytypes import APyFloatArray

        def convert(values: Any) -> Any:
            return APyFloatArray.from_float(values, exp_bits=5, man_bits=10)
    else:
        convert = lns_alu.Design(format="signed", f=int(name)).array
    random = np.random.default_rng(1)
    x, y = random.normal(size=(2, scale * ELEMENTS))
    a, b = convert(x), convert(y)
    left, right = (convert(random.normal(size=(rows, SIDE))) for rows in (scale * SIDE, SIDE))
    return [
        nanoseconds(lambda: convert(x), len(x)),
        nanoseconds(lambda: a + b, len(x)),
        nanoseconds(lambda: left @ right, scale * SIDE**3),
    ]


def main() -> None:
    if len(sys.argv) > 1:
        times = measure(sys.argv[1], int(sys.argv[2]))
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
        print(*(f"{each:.1f}" for each in times), f"{megabytes:.0f} MB", sep="|")
        return
    print("package|encode|add|matmul|peak memory")
    for label, name, scale in [
        ("xlns, `xlnsnp` at F = 10", "xlns", 1),
        ("APyTypes, binary16", "APyTypes", 1),
        ("lns-alu, F = 10", "10", 1),
        ("ten times as large", "10", 10),
        ("lns-alu, F = 23", "23", 1),
        ("ten times as large", "23", 10),
    ]:
        # A process for each, so that each has its own peak.
        row = subprocess.check_output([sys.executable, __file__, name, str(scale)], text=True)
        print(label, row.splitlines()[-1], sep="|")


if __name__ == "__main__":
    main()
