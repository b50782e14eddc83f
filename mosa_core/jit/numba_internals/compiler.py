"""numba's compiler, without the passes and the optimisation that our kernels do not need."""

import copy
from functools import cache
from types import CodeType, SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.datamodel import default_manager
from numba.core.datamodel.models import OpaqueModel
from numba.core.errors import TypingError
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

from mosa_core.jit.numba_internals.lowering import Lowering


class KernelCompiler(Compiler):
    """numba's compiler, less the work that it repeats for large tuples and for operators."""

    def __init__(self, typing_context: Any, *arguments: Any) -> None:
        super().__init__(_remembering(typing_context), *arguments)
        self.state.targetctx.typing_context = self.state.typingctx  # in this function's own copy
        if not self.state.flags.nrt:
            self.state.library = _Library(self.state.targetctx.codegen(), "kernel")
            self.state.library.enable_object_caching()

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        # The first fuses array expressions, which allocate. The second needs a closure.
        idle: list[type] = [] if self.state.flags.nrt else [NopythonRewrites]
        if not any(isinstance(each, CodeType) for each in self.state.func_id.code.co_consts):
            idle += [InlineClosureLikes] * (not self.state.func_id.code.co_freevars)
        pipeline.passes = [
            (Lowering if step is NativeLowering else step, text)
            for step, text in pipeline.passes
            if step not in idle
        ]
        return [pipeline]


class CalleeCompiler(KernelCompiler):
    """Compiles a function that only compiled code calls, without making machine code for it.

    numba links a copy of each callee into its caller, so the callee's own machine code would never
    run. One that is always inlined is only tidied, since its caller will optimise it. The others
    are optimised here as well as there: with less, a large UBQP loses a tenth of its speed.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        codegen = self.state.targetctx.codegen()
        can_tidy = hasattr(codegen, "_pass_builder")  # numba 0.61 has an older interface
        kind = _InlinedLibrary if self.state.flags.forceinline and can_tidy else _CalleeLibrary
        self.state.library = kind(codegen, "callee")


class _Library(JITCodeLibrary):
    """Optimises once. numba does it three times, mainly to get rid of reference counts."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        made = self._codegen._module_pass_manager()
        # numba 0.61 has no builder.
        manager, *builder = made if isinstance(made, tuple) else (made,)
        manager.run(self._final_module, *builder)


class _CalleeLibrary(_Library):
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


class _InlinedLibrary(_CalleeLibrary):
    def _optimize_final_module(self) -> None:
        manager = binding.create_new_module_pass_manager()
        manager.add_always_inliner_pass()
        manager.add_global_dead_code_eliminate_pass()
        manager.add_sroa_pass()
        manager.add_instruction_combine_pass()
        manager.add_simplify_cfg_pass()
        manager.add_post_order_function_attributes_pass()
        manager.run(self._final_module, self._codegen._pass_builder())


@cache
def _remembering(typing_context: Any) -> Any:
    """A typing context that shares all with numba's own, but has `_Operator`s."""

    def lookup_global(value: Any) -> Any:
        kind = typing_context._lookup_global(value)
        if type(kind) is types.Function and getattr(value, "__module__", None) == "_operator":
            return _operator(kind)  # A new overload makes a new `kind`, so no answer goes stale.
        return kind

    context = copy.copy(typing_context)
    context._lookup_global = lookup_global
    context.refresh = typing_context.refresh  # it adds templates to numba's own operators
    return context


class _Operator(types.Function):
    """An operator that remembers its signature for each choice of operands.

    numba tries dozens of templates for each `+` or `[]`, and again in each round of type inference.
    """

    _impl_keys: dict[Any, Any]

    def __init__(self, templates: Any) -> None:
        super().__init__(templates)
        self._signatures: dict[Any, Any] = {}
        self._refusals: dict[Any, str] = {}

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        if kws:
            return super().get_call_type(context, args, kws)
        operands = tuple(args)
        if operands in self._refusals:
            raise TypingError(self._refusals[operands])
        if signature := self._signatures.get(operands):
            self._impl_keys[signature.args] = self.typing_key
            return signature
        try:
            found: Any = super().get_call_type(context, args, kws)
        except TypingError as error:
            self._refusals[operands] = error.msg
            raise
        # Otherwise it is an `@overload`, which is compiled with the options of its caller.
        if self.get_impl_key(found) is self.typing_key:
            self._signatures[operands] = found
        return found


default_manager.register(_Operator, OpaqueModel)


@cache
def _operator(kind: Any) -> _Operator:
    return _Operator(kind.templates)
