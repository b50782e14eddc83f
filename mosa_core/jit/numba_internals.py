"""All that we use of numba's private interface, apart from code generation in `intrinsics.py`.

pyproject.toml caps numba at the version that this was tested with.
"""

import copy
import pickle
from collections import Counter
from contextlib import suppress
from functools import cache
from types import CodeType, MappingProxyType, SimpleNamespace
from typing import Any, cast

import numba
from llvmlite import ir as llvm
from numba.core import cgutils, ir, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel import default_manager
from numba.core.datamodel.models import OpaqueModel, TupleModel
from numba.core.errors import TypingError
from numba.core.lowering import Lower
from numba.core.pythonapi import NativeValue, PythonAPI
from numba.core.registry import cpu_target
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes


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
            (_Lowering if step is NativeLowering else step, text)
            for step, text in pipeline.passes
            if step not in idle
        ]
        return [pipeline]


class CalleeCompiler(KernelCompiler):
    """Compiles a function that only compiled code calls, without making machine code for it.

    numba links a copy of each callee into its caller, so the callee's own machine code would never
    run. The callee is still optimised in full: with less, a large UBQP loses much of its speed.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), "callee")


class _Library(JITCodeLibrary):
    """Optimises once. numba does it three times, mainly to get rid of reference counts."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        made = self._codegen._module_pass_manager()
        manager, *builder = (
            made if isinstance(made, tuple) else (made,)
        )  # numba 0.61 has no builder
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


def _goes_by_address(kind: Any) -> bool:
    named = isinstance(kind, types.NamedTuple)
    return named and kind.instance_class.__module__.startswith("mosa_core.")


def _read(builder: Any, address: Any) -> Any:
    """The value at an address whose contents no longer change. It remembers the address."""
    value = builder.load(address)
    value.read_from = address
    return value


class _ByAddress(TupleModel):
    """Passes one of our NamedTuples as a pointer.

    numba passes each word as an argument of its own, and a `Store` has over 200 of them.
    """

    def get_argument_type(self) -> Any:
        return self.get_value_type().as_pointer()

    def as_argument(self, builder: Any, value: Any) -> Any:
        if isinstance(value, llvm.ExtractValue) and hasattr(value.aggregate, "read_from"):
            return cgutils.gep_inbounds(builder, value.aggregate.read_from, 0, *value.indices)
        return getattr(value, "read_from", None) or cgutils.alloca_once_value(builder, value)

    def from_argument(self, builder: Any, value: Any) -> Any:
        # With these promises LLVM may read a field once, ahead of a loop.
        value.attributes = _Attributes(["noalias", "readonly"])
        layout = cpu_target.target_context.target_data
        value.attributes.dereferenceable = self.get_value_type().get_abi_size(layout)
        value.attributes.align = self.get_value_type().get_abi_alignment(layout)
        return _read(builder, value)


class _Attributes(llvm.ArgumentAttributes):
    _known = MappingProxyType({**llvm.ArgumentAttributes._known, "readonly": False})


def _model_of(manager: Any, kind: Any) -> Any:
    return (_ByAddress if _goes_by_address(kind) else TupleModel)(manager, kind)


# This holds for all of numba, so that a caller and its callee agree whoever compiles them.
default_manager.register(types.NamedTuple, _model_of)


class _Builder(llvm.IRBuilder):
    """Takes a tuple's member from where it came from, so that the tuple need not be copied."""

    def extract_value(self, agg: Any, idx: Any, name: str = "") -> Any:
        path = list(idx) if isinstance(idx, tuple | list) else [idx]
        if address := getattr(agg, "read_from", None):
            return _read(self, cgutils.gep_inbounds(self, address, 0, *path))
        whole = agg
        while isinstance(whole, llvm.InsertValue) and len(whole.indices) == len(path) == 1:
            if whole.indices[0] == path[0]:
                return whole.value
            whole = whole.aggregate
        return super().extract_value(agg, idx, name)


class _Unboxer(PythonAPI):
    """Unpacks a tuple from Python straight into the memory whose address the kernel is given."""

    def to_native_value(self, typ: Any, obj: Any) -> Any:
        if not isinstance(typ, types.BaseTuple) or not _is_plain(typ):
            return super().to_native_value(typ, obj)
        with self.builder.goto_entry_block():
            address = self.builder.alloca(self.context.get_value_type(typ))
        failed = self._fill(address, typ, obj)
        return NativeValue(_read(self.builder, address), is_error=failed)

    def _fill(self, address: Any, kind: Any, obj: Any) -> Any:
        """Returns whether it failed. The dispatcher has checked each length and dtype."""
        builder = self.builder
        if type(kind) is types.Array:
            status = self.numba_array_adaptor(obj, builder.bitcast(address, self.voidptr))
            return cgutils.is_not_null(builder, status)
        if isinstance(kind, types.BaseTuple):
            failed = cgutils.false_bit
            for index, member in enumerate(cast(Any, kind)):
                place = cgutils.gep_inbounds(builder, address, 0, index)
                entry = self.tuple_getitem(obj, index)
                failed = builder.or_(failed, self._fill(place, member, entry))
            return failed
        native = super().to_native_value(kind, obj)
        builder.store(native.value, address)
        return native.is_error


def _is_plain(kind: Any) -> bool:
    """Whether it holds only arrays and numbers, which leave nothing to release after a call."""
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_plain, cast(Any, kind)))
    return type(kind) is types.Array or isinstance(kind, types.Number | types.Boolean)


class _Lower(Lower):
    """Gives no stack slot to a variable that only ever names an argument, or a member of one.

    Without this, `archive = state.archive` would be a copy, and be copied again for each call.
    """

    def setup_function(self, fndesc: Any) -> None:
        super().setup_function(fndesc)
        self.builder = _Builder(self.entry_block)

    def extract_function_arguments(self) -> Any:
        arguments = super().extract_function_arguments()
        assignments = [a for block in self.blocks.values() for a in block.find_insts(ir.Assign)]
        counts = Counter(each.target.name for each in assignments)
        self._sources = {a.target.name: a.value for a in assignments if counts[a.target.name] == 1}
        self._values: dict[str, Any] = {}
        for name in self._sources:
            self._trace(name)
        return arguments

    def _trace(self, name: str) -> Any:
        """The variable's value if it is known on entry, and otherwise None."""
        if name not in self._values:
            self._values[name] = None
            kind, value = self._origin(self._sources.get(name))
            if kind == self.typeof(name):
                self._values[name] = value
        return self._values[name]

    def _origin(self, source: Any) -> tuple[Any, Any]:
        """The type and the value of the right side of an assignment, as far as they are known."""
        if isinstance(source, ir.Arg):
            return self.fndesc.argtypes[source.index], self.fnargs[source.index]
        if isinstance(source, ir.Var):
            return self.typeof(source.name), self._trace(source.name)
        step = source.op if isinstance(source, ir.Expr) else None
        if step in ("exhaust_iter", "getattr", "static_getitem"):
            kind = self.typeof(source.value.name)
            if isinstance(kind, types.BaseTuple):
                if step == "exhaust_iter":
                    return self._origin(source.value)
                if step == "getattr" and source.attr in (fields := getattr(kind, "fields", ())):
                    return self._member(source.value.name, fields.index(source.attr))
                if step == "static_getitem" and type(source.index) is int:
                    return self._member(source.value.name, source.index % len(kind))
        return None, None

    def _member(self, name: str, index: int) -> tuple[Any, Any]:
        if (whole := self._trace(name)) is not None:
            return self.typeof(name)[index], self.builder.extract_value(whole, index)
        # `a, b, c, d = ...` builds a tuple and takes it apart, and only some of it may be known.
        source: Any = self._sources.get(name)
        step = source.op if isinstance(source, ir.Expr) else None
        if step == "exhaust_iter" and self.typeof(source.value.name) == self.typeof(name):
            return self._member(source.value.name, index)
        return self._origin(source.items[index]) if step == "build_tuple" else (None, None)

    def lower_inst(self, inst: Any) -> None:
        traced = isinstance(inst, ir.Assign) and self._values.get(inst.target.name) is not None
        # Without reference counts, deleting a variable only writes zeros that nobody reads.
        if not traced and not isinstance(inst, ir.Del):
            super().lower_inst(inst)

    def loadvar(self, name: str) -> Any:
        value = self._values.get(name)
        return super().loadvar(name) if value is None else value

    def _alloca_var(self, name: str, fetype: Any) -> None:
        if self._values.get(name) is None:
            super()._alloca_var(name, fetype)

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        self.context.get_python_api = lambda builder: _Unboxer(self.context, builder)
        super().create_cpython_wrapper(release_gil)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "mosa_lowering"

    @property
    def lowering_class(self) -> Any:
        def choose(context: Any, library: Any, fndesc: Any, code: Any, metadata: Any) -> Any:
            plain = context.enable_nrt or code.func_id.is_generator
            return (Lower if plain else _Lower)(context, library, fndesc, code, metadata)

        return choose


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
