"""From a formula, its ranges and an error budget to a design."""

from __future__ import annotations

import shlex
from dataclasses import dataclass, field
from typing import Any

from . import _core
from ._design import Design
from ._settings import FIT, INPUTS, PROGRAM, reported, settings, with_constants


@dataclass(frozen=True)
class Fit:
    """A design with its certified error, absolute or relative as the budget is, and likely cost."""

    flags: list[str]
    error: float
    cost: int
    estimate: dict[str, Any] = field(repr=False)
    command: str = field(repr=False)
    runners_up: list[Fit] = field(repr=False)
    interval: int = field(default=1, repr=False)
    proviso: dict[str, str] | None = None
    """Which flagged operations `error` leaves out, if any: a `kind` and a `step`."""

    @property
    def design(self) -> Design:
        """The design, for arrays with the hardware's bits. A fine `faithful` one takes a while."""
        values = dict(zip(self.flags[::2], self.flags[1::2], strict=True))
        return Design(**{flag[2:].replace("-", "_"): value for flag, value in values.items()})

    def verilog(self, **keywords: Any) -> str:
        """What `command` writes, with more flags such as `name` or `latency`."""
        more = settings(keywords, {"name", "latency", "table", "interface", "user_width"})
        words, own = iter(shlex.split(self.command)[2:]), []
        for flag in words:
            own.append((flag[2:], "" if flag == "--narrow" else next(words)))
        return _core.generate(own + more, "verilog")[0]


def fit(expression: str | None = None, /, **keywords: Any) -> Fit:
    """The cheapest design that is certified to meet `absolute=E` or `relative=E`.

    The keywords are the flags of `lns fit`, such as `range={"x": (-1, 1)}`, `format` and `tune`.
    With `snr=DB` and `data=FILE`, `error` is a measured ratio in decibels, and is not certified.
    If no design will do, it raises ValueError with the reason.
    """
    given = with_constants({"expr": expression} | keywords)
    report = reported(_core.fit(settings(given, FIT | INPUTS | PROGRAM)))
    if report["obstacle"]:
        raise ValueError(f"no design will do: {report['obstacle']}")
    return _candidate(report)


def _candidate(found: dict[str, Any]) -> Fit:
    return Fit(
        found["flags"],
        next(found[kind] for kind in ("absolute", "relative", "snr") if kind in found),
        found["cost"],
        found["estimate"],
        found["command"],
        [_candidate(other) for other in found.get("runners_up", [])],
        found["interval"],
        found["proviso"],
    )
