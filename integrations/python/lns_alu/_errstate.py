"""Reports the hardware's flags as numpy reports floating-point errors."""

import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The bits of Array.flags, as on the flags port. A greater one has the higher priority.
UNDERFLOW, OVERFLOW, INVALID = 1, 2, 4

# For each flag: its keyword of np.errstate, numpy's name for it, and numpy's own bit.
_ERRORS = {
    OVERFLOW: ("over", "overflow", 2),
    UNDERFLOW: ("under", "underflow", 4),
    INVALID: ("invalid", "invalid value", 8),
}


def raised(flags: NDArray[np.uint8]) -> int:
    """The flags of all elements, ORed."""
    return int(np.bitwise_or.reduce(flags, axis=None))


def report(flags: int, operation: str, advice: str | Mapping[int, str] = "") -> None:
    """Ignores, warns, raises, calls, prints or logs for each flag, as np.errstate says.

    `advice` follows each message, and may be a text for each flag.
    """
    if not flags:
        return
    modes: Any = np.geterr()
    handler: Any = np.geterrcall()
    errors = {flag: error for flag, error in _ERRORS.items() if flags & flag}
    for flag, (keyword, name, _) in errors.items():
        ending = advice if isinstance(advice, str) else advice.get(flag, "")
        mode, message = modes[keyword], f"{name} encountered in {operation}{ending}"
        if mode in ("call", "log") and handler is None:
            raise NameError(f"{message}, and np.errstate says {mode!r}: give it a `call` too")
        if mode == "warn":
            warn(message, RuntimeWarning)
        elif mode == "raise":
            raise FloatingPointError(message)
        elif mode == "call":
            handler(name, sum(error[2] for error in errors.values()))
        elif mode == "print":
            print(f"Warning: {message}", file=sys.stderr)
        elif mode == "log":
            handler.write(f"Warning: {message}\n")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Blames the nearest caller outside this package and the libraries that call it back."""
    frame, level = sys._getframe(), 1
    inside = ("lns_alu", "numpy", "torch", "contextlib")
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in inside:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
