"""Turns an emulation on, and on again when a checkpoint recomputes its forward pass."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import torch
from torch.nn.modules import module as hooks
from torch.overrides import _get_current_function_mode_stack
from torch.utils import checkpoint
from torch.utils._python_dispatch import _get_current_dispatch_mode_stack

from ._torch_functions import Unfused
from ._torch_products import Products
from ._torch_scope import Scope
from ._torch_threads import watching_other_threads


class Session:
    def __init__(self, scope: Scope) -> None:
        self.scope, self.unfused, self.products = scope, Unfused(scope), Products(scope)
        self.is_open = False

    @contextmanager
    def active(self) -> Iterator[None]:
        """Turns on each part that is off. The backward pass keeps some parts and not others."""
        with ExitStack() as stack:
            if not self.is_open:
                self.open(stack)
            if self.unfused not in _get_current_function_mode_stack():
                stack.enter_context(self.unfused)
            if self.products not in _get_current_dispatch_mode_stack():
                stack.enter_context(self.products)
            yield

    def open(self, stack: ExitStack) -> None:
        """The parts that belong to the whole process."""
        scope, self.is_open = self.scope, True
        stack.callback(setattr, self, "is_open", False)
        stack.callback(hooks.register_module_forward_pre_hook(scope.enter).remove)
        stack.callback(hooks.register_module_forward_hook(scope.leave, always_call=True).remove)
        stack.enter_context(watching_other_threads(scope))
        # Compiled code would not show its products. PyTorch 2.5 has no stances, and skips it.
        if hasattr(torch.compiler, "set_stance"):
            stack.enter_context(torch.compiler.set_stance("force_eager"))
        # `checkpoint` hands its function to one of these two, as `use_reentrant` says.
        frame, apply = checkpoint._CheckpointFrame, checkpoint.CheckpointFunction.apply
        stack.enter_context(patch.object(checkpoint, "_CheckpointFrame", self.replaying(frame)))
        reentrant = SimpleNamespace(apply=self.replaying(apply))
        stack.enter_context(patch.object(checkpoint, "CheckpointFunction", reentrant))

    def replaying(self, taker: Callable[..., Any]) -> Callable[..., Any]:
        """`taker`, whose first argument then runs in the emulation and modules of this moment."""
        scope = self.scope

        def take(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
            if threading.get_ident() != scope.thread:
                return taker(function, *args, **kwargs)
            running = list(scope.running)

            def replay(*inputs: Any) -> Any:
                saved = scope.running, scope.thread, scope.replays
                scope.running, scope.thread = list(running), threading.get_ident()
                scope.replays += 1
                try:
                    with self.active():
                        return function(*inputs)
                finally:
                    scope.running, scope.thread, scope.replays = saved

            return taker(replay, *args, **kwargs)

        return take
