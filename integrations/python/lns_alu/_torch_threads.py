"""Notices products on other threads, which PyTorch's modes do not reach.

Every call of an operator passes the dispatcher's BackendSelect key, on any thread. So a kernel
there sees them all.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import torch

from ._torch_products import TAKEN_OVER
from ._torch_scope import Scope

_FUSED = ["_scaled_dot_product_flash_attention_for_cpu", "mkldnn_rnn_layer"]
_LATER_KEYS = torch._C._dispatch_keyset_full_after(torch._C.DispatchKey.BackendSelect)

_lock = threading.Lock()
_scopes: list[Scope] = []
# It holds the kernels, while there are any.
_libraries: list[Any] = []


def _notice(operator: Any, keys: Any, *args: Any, **kwargs: Any) -> Any:
    scopes, is_backward = list(_scopes), torch._C._current_graph_task_id() != -1
    if not is_backward and all(scope.thread != threading.get_ident() for scope in scopes):
        for scope in scopes:
            scope.leave_out_thread("matmul")
    return operator.redispatch(keys & _LATER_KEYS, *args, **kwargs)


@contextmanager
def watching_other_threads(scope: Scope) -> Iterator[None]:
    with _lock:
        if not _libraries:
            _libraries.append(torch.library.Library("aten", "IMPL"))
            for name in [*TAKEN_OVER, *_FUSED]:
                operator = getattr(torch.ops.aten, name).default
                kernel = partial(_notice, operator)
                _libraries[0].impl(operator, kernel, "BackendSelect", with_keyset=True)
        _scopes.append(scope)
    try:
        yield
    finally:
        with _lock:
            _scopes.remove(scope)
            # A kernel must not be freed while another thread may be inside it.
            if not _scopes and threading.active_count() == 1:
                _libraries.pop()._destroy()
