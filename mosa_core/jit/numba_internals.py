"""All that we use of numba's private interface, apart from code generation in `intrinsics.py`.

pyproject.toml caps numba at the version that this was tested with.
"""

import pickle
from contextlib import suppress
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


def cache_on_disk(dispatcher: Any) -> None:
    """Keep a dispatcher's machine code on disk. If that fails, each process compiles it anew."""
    # RuntimeError: no cache folder is writable. The others: this numba caches in another way.
    with suppress(RuntimeError, ImportError, AttributeError, TypeError):
        dispatcher._cache = _cache_class()(dispatcher.py_func)


def address_of(dispatcher: Any, argument: Any) -> int:
    """The address of the machine code of a function of one argument."""
    if not dispatcher.signatures:
        dispatcher.compile((numba.typeof(argument),))
    (result,) = dispatcher.overloads.values()
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def definition_of(value: Any) -> Any:
    """The Python function behind an intrinsic or a jitted function, or None for anything else."""
    return getattr(value, "_defn", None) or getattr(value, "py_func", None)


class CalleeCompiler(Compiler):
    """Compiles a function that only compiled code calls, without making machine code for it.

    numba links a copy of each callee into its caller, so the callee's own machine code would never
    run. The callee is still optimised first: without that, a large UBQP loses a fifth of its speed.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), "callee")


class _CalleeLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        # numba's last step is to store a pointer in the machine code, of which there is none.
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


@cache
def _cache_class() -> type:
    from numba.core.caching import FunctionCache

    class CheckedCache(FunctionCache):
        """numba's disk cache, for which a damaged entry or a full disk costs only a compilation."""

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            try:
                found = super().load_overload(sig, target_context)
            except (OSError, EOFError, pickle.UnpicklingError):
                return None
            # Two processes that save different signatures at once can take the same file for them.
            return found if found and tuple(found.signature.args) == tuple(sig) else None

        def save_overload(self, sig: Any, data: Any) -> None:
            with suppress(OSError):
                try:
                    super().save_overload(sig, data)
                except (EOFError, pickle.UnpicklingError):  # its index is damaged
                    self.flush()
                    super().save_overload(sig, data)

    return CheckedCache
