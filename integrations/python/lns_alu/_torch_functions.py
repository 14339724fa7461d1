"""Steers PyTorch's functions away from the kernels that would hide their products."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from torch._ops import HigherOrderOperator
from torch.nn import functional
from torch.nn.attention import SDPBackend, sdpa_kernel
from torch.overrides import TorchFunctionMode

from ._torch_scope import Scope

_ATTENTION = (functional.scaled_dot_product_attention, functional.multi_head_attention_forward)
_RECURRENT = (torch.lstm, torch.gru, torch.rnn_tanh, torch.rnn_relu)
# PyTorch makes these a multiplication and a sum if their operands are strided.
_CONTRACTIONS = (torch.tensordot, torch.inner, torch.Tensor.inner)
# It always does so with these.
_ELEMENTWISE = (torch.linalg.vecdot, torch.cosine_similarity)


@contextmanager
def _plain_rnns() -> Iterator[None]:
    backends: list[Any] = [torch.backends.mkldnn, torch.backends.cudnn]
    with ExitStack() as stack:
        for backend in backends:
            stack.callback(setattr, backend, "enabled", backend.enabled)
            backend.enabled = False
        yield


def _contiguous(value: Any) -> Any:
    is_dense = isinstance(value, torch.Tensor) and value.layout == torch.strided
    return value.contiguous() if is_dense else value


class Unfused(TorchFunctionMode):
    """Any such mode also turns off nn.Transformer's own fused kernel."""

    def __init__(self, scope: Scope) -> None:
        super().__init__()
        self.scope = scope

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs = kwargs or {}
        if isinstance(func, HigherOrderOperator):
            return self.higher_order(func, args, kwargs)
        with ExitStack() as stack:
            if func in _ATTENTION:
                stack.enter_context(self.attention())
            elif func in _RECURRENT:
                stack.enter_context(_plain_rnns())
            elif func in _CONTRACTIONS:
                args = tuple(map(_contiguous, args))
                kwargs = {k: v if k == "out" else _contiguous(v) for k, v in kwargs.items()}
            elif func in _ELEMENTWISE:
                self.scope.leave_out(func.__name__)
            return func(*args, **kwargs)

    @contextmanager
    def attention(self) -> Iterator[None]:
        self.scope.has_weights = False
        try:
            with sdpa_kernel(SDPBackend.MATH):
                yield
        finally:
            self.scope.has_weights = None

    def higher_order(self, func: Any, args: Any, kwargs: Any) -> Any:
        """These take functions, which are run here as the plain code that they stand for."""
        name = func.name()
        if name == "cond":
            condition, if_true, if_false, operands = args
            with self:
                return (if_true if condition else if_false)(*operands)
        if name == "while_loop":
            goes_on, body, carried, others = args
            with self:
                while goes_on(*carried, *others):
                    carried = body(*carried, *others)
            return tuple(carried)
        if name == "flex_attention":
            from torch._higher_order_ops.flex_attention import math_attention

            with self.attention():
                return math_attention(*args, **kwargs)
        # Only a compilation finds the parameters that such a function reads, and none runs here.
        if torch.is_grad_enabled():
            raise NotImplementedError(
                f"PyTorch's {name} cannot give its gradient under emulate: use torch.no_grad(), "
                "or write it as a loop"
            )
        return func(*args, **kwargs)
