"""The one decorator that compiles jusd's kernels."""

import functools
import gc
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from jusd.support import linking, machine_code


def kernel(*, inline: bool = False, reorder: bool = False) -> Any:
    """Compile a function on first use, without the GIL, and keep the machine code if we can.

    A kernel cannot create arrays: it skips reference counting, which would cost more than a short
    kernel's own work. ``inline``: a small helper. ``reorder``: its sums and maxima may be taken
    in any order, which lets them vectorise; it must never meet a NaN.
    """
    options: Any = {
        "error_model": "numpy",
        "forceinline": inline,
        "fastmath": {"nnan", "nsz", "reassoc", "contract"} if reorder else False,
        **_if_supported(_nrt=False, no_cfunc_wrapper=True),
    }

    def compile_lazily(function: Callable[..., Any]) -> Any:
        machine_code.register(function)
        compiled = functools.cache(lambda: machine_code.dispatcher(function, options))

        @functools.wraps(function)
        def call(*arguments: Any, **named: Any) -> Any:
            return compiled()(*arguments, **named)

        call.dispatcher = compiled  # type: ignore[attr-defined]
        linking.link(call, function, options)
        return call

    return compile_lazily


def is_uncompiled(function: Any) -> bool:
    """Whether another process could compile this kernel for the present one."""
    compiled = function.dispatcher()
    return not getattr(compiled, "signatures", True) and machine_code.is_lacking(compiled)


def _if_supported(**options: bool) -> dict[str, bool]:
    """Those of numba's undocumented options that this release has. They only save time."""
    known = getattr(getattr(numba.core, "cpu", None), "CPUTargetOptions", None)
    return {name: value for name, value in options.items() if hasattr(known, name)}


class _WhileCompiling(event.Listener):
    """Explains the pause when a kernel is not on disk, and shortens it by resting the collector."""

    said, paused_for = False, None

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if not (dispatcher.py_func.__module__ or "").startswith("jusd."):
            return
        if not self.said:
            self.said = True
            print("jusd: compiling for this machine, which takes some seconds", file=sys.stderr)
        if gc.isenabled():
            self.paused_for = dispatcher
            gc.disable()

    def on_end(self, ended: event.Event) -> None:
        if ended.data["dispatcher"] is self.paused_for:
            self.paused_for = None
            gc.enable()


event.register("numba:compile", _WhileCompiling())
