"""Compile functions with numba: lazily, for one problem at a time, and cached on disk.

A kernel names the problem's functions through `Hook` placeholders. Binding it makes a copy whose
globals hold one problem's functions, so they are inlined as if written by hand. The copy's name
carries a hash of all the code and constants that it reaches, because numba's own cache notices
an edit only in the file of the outermost function. The hash covers the processor too.
"""

import hashlib
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, update_wrapper
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding as llvm

from mosa_core.jit.description import describe, file_hash, names_in
from mosa_core.jit.intrinsics import BUILTINS
from mosa_core.jit.numba_internals import compiler, lowering
from mosa_core.jit.numba_internals.compiler import CalleeCompiler, KernelCompiler
from mosa_core.jit.numba_internals.dispatchers import address_of, cache_on_disk


@dataclass(frozen=True)
class Hook:
    """Stands for a function or a constant that is supplied when a kernel is bound."""

    name: str
    default: Any = None
    """Its value if none is supplied. With None, one must be."""


Hooks = Mapping[str, Any]

_dispatchers: dict[str, Any] = {}


class Compiled:
    """A function for numba. Call it, call it from another one, or `bind` its hooks first."""

    def __init__(self, function: Any, inline: bool, allocates: bool) -> None:
        update_wrapper(self, function)
        self._function = function
        # Without numba's runtime there is no reference counting, which would dominate a step.
        self._options: dict[str, Any] = {
            "forceinline": inline,
            "_nrt": allocates,
            "error_model": "numpy",
        }
        self._source = file_hash(function.__code__.co_filename)
        self._fixed: Hooks = {}
        self._entries: dict[Any, Any] = {}
        self._variants: dict[Any, Compiled] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self.bind({})(*arguments)

    def __reduce__(self) -> str | tuple[Any, ...]:
        """Pickle by name if another process can import it, and otherwise by value."""
        import cloudpickle

        home, name = self._function.__module__, self._function.__qualname__
        local = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
        if home not in local and getattr(sys.modules.get(home), name, None) is self:
            return str(name)
        state = {"_options": self._options, "_fixed": self._fixed}
        return Compiled, (self._function, False, False), state

    def using(self, **hooks: Any) -> "Compiled":
        """This function with some hooks filled in, for itself and for all that it calls."""
        return self._variant(tuple(hooks.items()), {**self._fixed, **hooks}, self._options)

    def spliced(self) -> "Compiled":
        """This function, to be compiled only as a part of the one function that calls it.

        numba otherwise optimises a function alone and then again inside its caller, which doubles
        the time to compile a large kernel.
        """
        return self._variant("spliced", self._fixed, {**self._options, "inline": "always"})

    def bind(self, hooks: Hooks) -> Any:
        """The compiled function, with each hook replaced by its value in `hooks`."""
        key = tuple(hooks.items())
        if key not in self._entries:
            self._entries[key] = self._copy(hooks, {}, entry=True)[0]
        return self._entries[key]

    def address(self, hooks: Hooks, argument: Any) -> int:
        """Where this function of one argument lies in memory, for `intrinsics.call_routine`."""
        return address_of(self.bind(hooks), argument)

    def _variant(self, key: Any, fixed: Hooks, options: dict[str, Any]) -> "Compiled":
        if key not in self._variants:
            variant = self._variants[key] = Compiled(self._function, False, False)
            variant._fixed, variant._options = fixed, options
        return self._variants[key]

    def _copy(self, hooks: Hooks, seen: dict[Any, Any], entry: bool = False) -> tuple[Any, str]:
        """A dispatcher for these hooks and its hash. `seen` has the callees copied so far."""
        if self in seen:
            return seen[self]
        hooks, callees = ({**hooks, **self._fixed}, {}) if self._fixed else (hooks, seen)
        function = self._function
        scope = dict(function.__globals__)
        if function.__module__.startswith("mosa_core."):
            scope = BUILTINS | scope
        else:
            scope["__name__"] = __name__  # numba imports this module when it loads from its cache
        names = set(names_in(function.__code__))
        parts = [self._source, describe((function.__code__, function.__defaults__), names)]
        parts += [str(entry), str(self._options), _processor()]
        parts += [file_hash(module.__file__) for module in (compiler, lowering)]
        for name in sorted(names & set(scope)):
            value = scope[name]
            if isinstance(value, Hook):
                given = value.default is None or value.name in hooks
                value = scope[name] = hooks[value.name] if given else value.default
            if isinstance(value, Compiled):
                scope[name], digest = value._copy(hooks, callees)
                parts.append(digest)
            else:
                parts.append(describe(value, names))
        digest = hashlib.sha256("\n".join(parts).encode()).hexdigest()[:20]
        if digest not in _dispatchers:
            copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__)
            copy.__qualname__ = f"{function.__name__}_{digest}"
            _dispatchers[digest] = self._jit(copy, entry)
        seen[self] = _dispatchers[digest], digest
        return seen[self]

    def _jit(self, function: Any, entry: bool) -> Any:
        jit: Any = numba.njit
        options = {**self._options, "no_cfunc_wrapper": True}
        if not entry:
            # A function that calls back into Python, as `print` does, needs numba's usual steps.
            ours = self._function.__module__.startswith("mosa_core.")
            if ours and "print" not in function.__code__.co_names:
                options["pipeline_class"] = CalleeCompiler
            return jit(no_cpython_wrapper=True, **options)(function)
        dispatcher = jit(nogil=True, pipeline_class=KernelCompiler, **options)(function)
        cache_on_disk(dispatcher)
        return dispatcher


def compiled(function: Callable[..., Any]) -> Compiled:
    """Compile a function that allocates nothing. Arrays that it is given may be sliced."""
    return Compiled(function, inline=False, allocates=False)


def inlined(function: Callable[..., Any]) -> Compiled:
    """Like `compiled`, and always inlined into its callers."""
    return Compiled(function, inline=True, allocates=False)


def allocating(function: Callable[..., Any]) -> Compiled:
    """Compile a function that creates arrays.

    It counts references and the other two kinds do not, so none of those may return an array to it.
    """
    return Compiled(function, inline=False, allocates=True)


@cache
def _processor() -> str:
    """The processor that numba compiles for: this machine's, unless numba's settings name one.

    numba records it only in an index that it writes without a lock. Two kinds of node that share a
    cache folder could so be handed each other's code, and die of an illegal instruction.
    """
    config: Any = numba.config
    name, features = config.CPU_NAME, config.CPU_FEATURES
    if name is None:
        name = llvm.get_host_cpu_name()
    if features is None:
        with suppress(RuntimeError):  # LLVM cannot list the features on every system.
            features = llvm.get_host_cpu_features().flatten()
    return f"{llvm.get_process_triple()} {name} {features} {bool(config.ENABLE_AVX)}"
