"""Shorter LLVM code for kernels: our tuples go by address, and arrays are indexed directly."""

from collections import Counter
from types import MappingProxyType
from typing import Any, cast

from llvmlite import ir as llvm
from numba.core import cgutils, ir, types
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel import default_manager
from numba.core.datamodel.models import TupleModel
from numba.core.lowering import Lower
from numba.core.pythonapi import NativeValue, PythonAPI
from numba.core.registry import cpu_target
from numba.core.typed_passes import NativeLowering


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

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (place := self._entry(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        kind = self.typeof(value.name).dtype
        return self.context.cast(self.builder, self.builder.load(place), kind, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        given = self.typeof(value.name)
        if not isinstance(given, types.Number) or (place := self._entry(target, index)) is None:
            return super().lower_setitem(target, index, value, signature)
        kind = self.typeof(target.name).dtype
        number = self.context.cast(self.builder, self.loadvar(value.name), given, kind)
        return self.builder.store(number, place)

    def _entry(self, array: Any, index: Any) -> Any:
        """The address of one number in a contiguous array. None for any other kind of indexing.

        numba's general code copies the array's header each time, which is slow to compile.
        """
        kind, given, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        kinds = list(cast(Any, given)) if isinstance(given, types.BaseTuple) else [given]
        plain = type(kind) is types.Array and kind.layout == "C" and kind.aligned
        if not plain or self.context.enable_boundscheck or not isinstance(kind.dtype, types.Number):
            return None
        if not 0 < len(kinds) == kind.ndim or not all(isinstance(k, types.Integer) for k in kinds):
            return None
        header, indices, offset = self.loadvar(array.name), self.loadvar(index.name), None
        field = self.context.data_model_manager[kind].get_field_position
        for axis, each in enumerate(kinds):
            place = indices if each is given else builder.extract_value(indices, axis)
            place = self.context.cast(builder, place, each, types.intp)
            length = builder.extract_value(header, [field("shape"), axis])
            if each.signed:
                behind = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(behind, builder.add(place, length), place)
            offset = builder.add(builder.mul(offset, length), place) if axis else place
        return builder.gep(builder.extract_value(header, field("data")), [offset])

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        self.context.get_python_api = lambda builder: _Unboxer(self.context, builder)
        super().create_cpython_wrapper(release_gil)


@register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(NativeLowering):
    _name = "mosa_lowering"

    @property
    def lowering_class(self) -> Any:
        def choose(context: Any, library: Any, fndesc: Any, code: Any, metadata: Any) -> Any:
            plain = context.enable_nrt or code.func_id.is_generator
            return (Lower if plain else _Lower)(context, library, fndesc, code, metadata)

        return choose
