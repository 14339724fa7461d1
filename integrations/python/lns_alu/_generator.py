"""What a design and a kernel can both generate."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Container
from typing import Any

from . import _core, _errstate
from ._settings import DESIGN, INPUTS, UNIT, settings


class Generator(ABC):
    """Gives Verilog, and the files that go with it, as `lns gen` does."""

    def verilog(self, **keywords: Any) -> str:
        """The text that `lns gen` writes, with any more flags, like `unit="dot"` or `latency=9`."""
        return self._generate("verilog", keywords)

    def manifest(self, **keywords: Any) -> dict[str, Any]:
        """The settings, ports and latency of that Verilog."""
        manifest: dict[str, Any] = json.loads(self._generate("manifest", keywords))
        return manifest

    def testbench(self, **keywords: Any) -> str:
        """A self-checking testbench for that Verilog."""
        return self._generate("testbench", keywords)

    @abstractmethod
    def _own_flags(self, keywords: dict[str, Any]) -> dict[str, Any]:
        """The settings that `keywords` add to."""

    def _warned(self) -> Container[str]:
        """The warnings that the user has had already."""
        return ()

    def _generate(self, what: str, keywords: dict[str, Any]) -> str:
        flags = settings(self._own_flags(keywords) | keywords, DESIGN | INPUTS | UNIT)
        text, notes = _core.generate(flags, what)
        for note in notes:
            if note not in self._warned():
                _errstate.warn(note)
        return text
