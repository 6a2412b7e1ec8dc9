"""Let one kernel call another, at the least cost in compiling.

Numba optimises each callee and turns it into machine code, then does so again within each caller,
and compiles it anew for callers with other options. That was most of a first fit's time. Here a
callee is translated once, and only the kernel that Python calls is optimised. This needs numba's
private compiler; whatever fails with it is left to the public ``overload``.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import lower_builtin, overload, type_callable


def link(name: Callable[..., Any], function: Callable[..., Any], options: Any) -> None:
    """Within a kernel, a call of ``name`` is one of ``function``, compiled with ``options``."""

    @functools.cache
    def translated(kinds: tuple) -> Any:
        try:
            return _translate(function, kinds, options)
        except Exception:  # A mistake in the kernel too, which ``overload`` goes on to explain.
            return None

    def signature_for(*kinds: Any, **named: Any) -> Any:
        if named or len(kinds) != function.__code__.co_argcount:
            return None
        result = translated(tuple(map(types.unliteral, kinds)))
        return result and result.signature

    def emit_call(context: Any, builder: Any, signature: Any, values: tuple) -> Any:
        result = translated(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    signature_for.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(name)(lambda context: signature_for)
    lower_builtin(name, types.VarArg(types.Any))(emit_call)
    overload(name, jit_options=options, strict=False)(lambda *_, **__: function)


def _translate(function: Callable[..., Any], kinds: tuple, options: Any) -> Any:
    from numba.core import compiler
    from numba.core.registry import cpu_target

    typing, target = cpu_target.typing_context, cpu_target.target_context
    if not (hasattr(target, "add_linking_libs") and hasattr(target, "call_internal")):
        return None
    flags = _quick_flags()()
    cpu_target.options.parse_as_flags(flags, {**options, "nopython": True})
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    library = target.codegen().create_library(function.__qualname__)
    library._optimize_functions = library._optimize_final_module = lambda *_: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    return compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library)


@functools.cache
def _quick_flags() -> type:
    """Numba hashes and compares its flags, slowly, for each operator that it types."""
    from numba.core.compiler import Flags

    class QuickFlags(Flags):
        def __eq__(self, other: Any) -> bool:
            return isinstance(other, QuickFlags) and self._values == other._values

        def __hash__(self) -> int:
            return len(self._values)

    return QuickFlags
