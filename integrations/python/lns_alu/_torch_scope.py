"""Follows the PyTorch modules that are running, to name each product and to skip some."""

import sys
import threading
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import torch

from . import _errstate
from ._emulator import Emulator


class Running(NamedTuple):
    name: str
    is_skipped: bool


class Scope:
    def __init__(self, emulator: Emulator, patterns: list[str]) -> None:
        self.emulator, self.patterns, self.unused_patterns = emulator, patterns, set(patterns)
        self.thread = threading.get_ident()
        # For each module: the names of those that hold it, from the model down, and then its own.
        self.lineages: dict[torch.nn.Module, list[str]] = {}
        self.running: list[Running] = []
        # How many recomputations of a checkpoint are under way.
        self.replays = 0
        # Inside attention: whether its softmax has run, so that the next product weighs the values.
        self.has_weights: bool | None = None

    def enter(self, module: torch.nn.Module, _inputs: Any) -> None:
        if threading.get_ident() != self.thread:
            self.leave_out_thread(type(module).__name__)
            return
        if module not in self.lineages:
            self.add_names(module if self.running else _model_around(module))
        lineage = self.lineages[module]
        # A method such as `generate` may call a module without those that hold it.
        names = lineage[-1:] if self.running else lineage
        matches = {each for each in self.patterns if any(fnmatchcase(name, each) for name in names)}
        self.unused_patterns -= matches
        self.running.append(Running(lineage[-1], bool(matches) or self.is_skipped))

    def leave(self, _module: torch.nn.Module, _inputs: Any, _output: Any) -> None:
        if threading.get_ident() == self.thread and self.running:
            self.running.pop()

    def add_names(self, root: torch.nn.Module) -> None:
        """A model's modules get their paths in it, after its class if those are taken."""
        taken, title = {lineage[-1] for lineage in self.lineages.values()}, type(root).__name__
        prefix = f"{self.name}.{title}" if self.running else title
        titles = (
            prefix if count == 1 else f"{prefix}_{count}" for count in range(1, len(taken) + 2)
        )
        title = next(title for title in titles if title not in taken)
        paths = {
            module: path for path, module in root.named_modules() if module not in self.lineages
        }
        is_plain = not self.running and taken.isdisjoint(paths.values())
        for module, path in paths.items():
            parts = path.split(".") if path else []
            steps = (".".join(parts[: count + 1]) for count in range(len(parts)))
            self.lineages[module] = [title, *(s if is_plain else f"{title}.{s}" for s in steps)]

    @property
    def name(self) -> str:
        return self.running[-1].name if self.running else "matmul"

    @property
    def is_skipped(self) -> bool:
        return bool(self.running) and self.running[-1].is_skipped

    @property
    def is_gradient(self) -> bool:
        """A checkpoint runs its forward pass again during the backward one, and is no gradient."""
        is_backward = torch._C._current_graph_task_id() != -1
        return is_backward and not self.running and not self.replays

    def leave_out(self, operation: str) -> None:
        """Lists an operation that stays in floating point, and warns unless that was asked for."""
        self._list(self.name, operation, is_wanted=self.is_skipped)

    def leave_out_thread(self, name: str) -> None:
        self._list(name, "all that ran on another thread", is_wanted=False)

    def _list(self, name: str, operation: str, *, is_wanted: bool) -> None:
        listed = self.emulator._tally(name).not_emulated
        if operation not in listed:
            listed.add(operation)
            if not is_wanted:
                _errstate.warn(f"{name} is not emulated in full: {operation} is left to PyTorch")


def _model_around(module: torch.nn.Module) -> torch.nn.Module:
    """The outermost module that holds this one and has a method on the stack, or else itself."""
    model, frame = module, sys._getframe()
    while frame.f_back:
        frame = frame.f_back
        owner = frame.f_locals.get("self") if frame.f_code.co_varnames[:1] == ("self",) else None
        if isinstance(owner, torch.nn.Module) and any(each is model for each in owner.modules()):
            model = owner
    return model
