"""Takes over ATen's products, below autograd."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch._ops import HigherOrderOperator
from torch.utils._python_dispatch import TorchDispatchMode

from ._convolution import Matmul, convolution
from ._torch_scope import Scope

_Doubles = NDArray[np.float64]


def _plain(matmul: Matmul, x: _Doubles, y: _Doubles, *_dtype: Any) -> Any:
    return matmul(x, y)


def _biased(
    matmul: Matmul,
    bias: _Doubles,
    x: _Doubles,
    y: _Doubles,
    *_dtype: Any,
    beta: float = 1,
    alpha: float = 1,
) -> Any:
    return alpha * matmul(x, y) + (beta * bias if beta else 0)


def _summed(matmul: Matmul, bias: _Doubles, x: _Doubles, y: _Doubles, **factors: float) -> Any:
    """The products of a batch make one long sum."""
    length = x.shape[0] * x.shape[2]
    x, y = x.swapaxes(0, 1).reshape(x.shape[1], length), y.reshape(length, y.shape[2])
    return _biased(matmul, bias, x, y, **factors)


TAKEN_OVER: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(["mm", "bmm", "mv", "dot", "vdot"], _plain),
    **dict.fromkeys(["addmm", "addmm_", "baddbmm", "baddbmm_", "addmv", "addmv_"], _biased),
    **dict.fromkeys(["addbmm", "addbmm_"], _summed),
    **dict.fromkeys(["convolution", "_convolution"], convolution),
}
# The other operators of ATen that hold sums of products. Any operator from elsewhere may, too.
# TorchScript runs its own products on what `to_mkldnn` gives, where no mode sees them.
_HAS_PRODUCTS = re.compile(
    r"mm(_|$)|mv(_|$)|dot|matmul|(^|_)linear(_|$)|^_trilinear|conv(?!ert)|attention|transformer"
    r"|rnn|lstm|gru|[cp]dist|euclidean|^addr|linalg_(?!vector_norm|check)|cholesky|solve|ormqr"
    r"|^to_mkldnn"
)


def _is_plain_float(tensor: torch.Tensor) -> bool:
    is_dense = tensor.layout == torch.strided and not (tensor.is_nested or tensor.is_meta)
    return (
        is_dense
        and tensor.is_floating_point()
        and type(tensor) in (torch.Tensor, torch.nn.Parameter)
    )


def _doubles(value: Any) -> Any:
    """A copy, since the operator may write to its operand."""
    is_tensor = isinstance(value, torch.Tensor)
    return value.detach().to("cpu", torch.float64, copy=True).numpy() if is_tensor else value


def _has_products(operator: str, args: Any, kwargs: Any) -> bool:
    if "embedding_bag" in operator:
        weights = args[6] if len(args) > 6 else kwargs.get("per_sample_weights")
        return weights is not None
    return bool(_HAS_PRODUCTS.search(operator))


class Products(TorchDispatchMode):
    supports_higher_order_operators = True

    def __init__(self, scope: Scope) -> None:
        super().__init__()
        self.scope = scope

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        scope, kwargs = self.scope, kwargs or {}
        if scope.is_gradient or func.namespace in ("prim", "profiler"):
            return func(*args, **kwargs)
        if isinstance(func, HigherOrderOperator):
            scope.leave_out(func.name())
            return func(*args, **kwargs)
        # In inference mode, composite operators such as `linear` arrive whole. Their kernels in C++
        # are the ones that PyTorch runs: its decompositions in Python may round otherwise.
        composite = torch._C.DispatchKey.CompositeImplicitAutograd
        if torch._C._dispatch_has_kernel_for_dispatch_key(func.name(), composite):
            with self:
                return func._op_dk(composite, *args, **kwargs)
        operator, is_aten = func.overloadpacket.__name__, func.namespace == "aten"
        if scope.has_weights is not None and "softmax" in operator:
            scope.has_weights = True
        is_wanted = is_aten and operator in TAKEN_OVER and not scope.is_skipped
        if is_wanted and all(_is_plain_float(arg) for arg in args if isinstance(arg, torch.Tensor)):
            return self.take_over(TAKEN_OVER[operator], func, args, kwargs)
        if not is_aten or _has_products(operator, args, kwargs):
            scope.leave_out(f"{func.namespace}::{operator}")
        return func(*args, **kwargs)

    def take_over(self, compute: Callable[..., Any], func: Any, args: Any, kwargs: Any) -> Any:
        scope, operands = self.scope, list(map(_doubles, args))
        # PyTorch checks the arguments, and gives the result its type, its layout and its place.
        result = func(*args, **kwargs)
        options = {key: value for key, value in kwargs.items() if key in ("alpha", "beta")}
        if compute is convolution:
            options["splits_batch"] = scope.emulator.scaling != "tensor"
        matmul = scope.emulator.attend if scope.has_weights else scope.emulator.matmul
        scope.has_weights = None if scope.has_weights is None else False
        values = compute(partial(matmul, name=scope.name), *operands, **options)
        return result.copy_(torch.from_numpy(np.asarray(values, np.float64)))
