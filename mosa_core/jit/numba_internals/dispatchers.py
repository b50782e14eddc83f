"""What lies behind a jitted function: its disk cache, its machine code and its definition."""

import pickle
from contextlib import suppress
from functools import cache
from typing import Any

import numba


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
