"""The few machine operations that numba does not offer. For use inside compiled code alone."""

import operator
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

intrinsic: Any = extending.intrinsic

int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""numba's cast to a signed word, typed as the int that compiled code takes it for."""


@intrinsic
def high_product(_: Any, a: Any, b: Any) -> Any:
    """The upper 64 bits of the product of two uint64."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(values[0], wide), builder.zext(values[1], wide))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), build


@intrinsic
def rarely(_: Any, condition: Any) -> Any:
    """`condition`, with a hint that it is seldom true, which keeps its branch off the hot path."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bit = ir.IntType(1)
        expect = builder.module.declare_intrinsic(
            "llvm.expect", [bit], ir.FunctionType(bit, [bit, bit])
        )
        return builder.call(expect, [values[0], bit(0)])

    return types.boolean(types.boolean), build


@intrinsic
def call_pointer(_: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address`, which returns a double, with a tuple of arguments.

    An array is passed as a pointer to its first entry, and a number as itself.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = []
        for index, kind in enumerate(arguments):
            value = builder.extract_value(values[1], index)
            if isinstance(kind, types.Array):
                value = context.make_array(kind)(context, builder, value).data
            passed.append(value)
        prototype = ir.FunctionType(ir.DoubleType(), [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], prototype.as_pointer()), passed)

    return types.float64(types.int64, arguments), build


@intrinsic
def real_at(_: Any, address: Any, index: Any) -> Any:
    """An entry of the array of doubles at `address`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.inttoptr(values[0], ir.DoubleType().as_pointer())
        return builder.load(builder.gep(first, [values[1]]))

    return types.float64(types.int64, types.int64), build


@intrinsic
def call_routine(_: Any, address: Any, argument: Any) -> Any:
    """Call a compiled function that returns an int64, at an address from `Compiled.address`.

    numba compiles a callee again inside each caller. Called this way, a large one is compiled once.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        prototype = context.call_conv.get_function_type(types.int64, [argument])
        routine = builder.inttoptr(values[0], prototype.as_pointer())
        call = context.call_conv.call_function
        return call(builder, routine, types.int64, [argument], [values[1]])[1]

    return types.int64(types.int64, argument), build


@intrinsic(prefer_literal=True)
def local_vector(_: Any, count: Any, like: Any) -> Any:
    """A constant number of entries like those of an array, uncleared, until the function returns.

    Unlike an array that is passed in, they can be kept in registers.
    """
    if not isinstance(count, types.IntegerLiteral):
        return None
    kind, size = like.dtype[::1], count.literal_value

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, entry = context.make_array(kind)(context, builder), context.get_data_type(like.dtype)
        width = cgutils.intp_t(context.get_abi_sizeof(entry))
        room = cgutils.alloca_once(builder, ir.ArrayType(entry, size))
        data = builder.bitcast(room, entry.as_pointer())
        layout = {"shape": [cgutils.intp_t(size)], "strides": [width], "itemsize": width}
        context.populate_array(array, data=data, meminfo=None, **layout)
        return array._getvalue()

    return kind(count, like), build


def _extreme(beats: Callable[[Any, Any], Any]) -> Any:
    """Python's `min` or `max` of several numbers, or of one tuple of them."""

    def choose(typing: Any, *given: Any) -> Any:
        packed = len(given) == 1
        kinds = [types.unliteral(kind) for kind in (given[0] if packed else given)]
        common = typing.unify_types(*kinds)

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            numbers = cgutils.unpack_tuple(builder, values[0])
            numbers = cgutils.unpack_tuple(builder, numbers[0]) if packed else numbers
            best, *others = (
                context.cast(builder, number, kind, common)
                for number, kind in zip(numbers, kinds, strict=True)
            )
            compare = context.get_function(beats, types.boolean(common, common))
            for other in others:
                best = builder.select(compare(builder, (other, best)), other, best)
            return best

        return common(types.StarArgTuple.from_types(given)), build

    return intrinsic(choose)


BUILTINS = {"min": _extreme(operator.lt), "max": _extreme(operator.gt)}
"""What our kernels mean by these names. numba compiles a function for each use of its own."""

LANES = 16


@intrinsic
def add_row(_: Any, target: Any, row: Any, sign: Any) -> Any:
    """`target[:len(row)] += sign * row`, for a contiguous row of a multiple of LANES entries.

    A plain loop is vectorised too, but with overlap checks and tails that cost more than a short
    row's arithmetic.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        into = context.make_array(target)(context, builder, values[0])
        source = context.make_array(row)(context, builder, values[1])
        vector = ir.VectorType(context.get_data_type(row.dtype), LANES)
        real = isinstance(row.dtype, types.Float)
        add, multiply = (builder.fadd, builder.fmul) if real else (builder.add, builder.mul)
        factor, index = context.cast(builder, values[2], sign, row.dtype), ir.IntType(32)
        factors = builder.insert_element(vector(ir.Undefined), factor, index(0))
        factors = builder.shuffle_vector(factors, factors, ir.VectorType(index, LANES)(None))
        count = builder.udiv(source.nitems, source.nitems.type(LANES))
        with cgutils.for_range(builder, count) as loop:
            place, entries = (
                builder.gep(builder.bitcast(array.data, vector.as_pointer()), [loop.index])
                for array in (into, source)
            )
            term = multiply(builder.load(entries, align=1), factors)
            builder.store(add(builder.load(place, align=1), term), place, align=1)
        return context.get_dummy_value()

    return (types.void(target, row, sign), build) if target.dtype == row.dtype else None


@intrinsic
def mirror_fours(_: Any, array: Any, first: Any, second: Any) -> Any:
    """Exchange the four entries from `first` on with those from `second` on, each reversed."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        four = ir.VectorType(context.get_data_type(array.dtype), 4).as_pointer()
        places = [builder.bitcast(builder.gep(data, [index]), four) for index in values[1:]]
        loaded = [builder.load(place, align=1) for place in places]
        backwards = ir.VectorType(ir.IntType(32), 4)([3, 2, 1, 0])
        for place, entries in zip(places, reversed(loaded), strict=True):
            builder.store(builder.shuffle_vector(entries, entries, backwards), place, align=1)
        return context.get_dummy_value()

    return (types.void(array, first, second), build) if array.layout == "C" else None


@intrinsic
def copy_entries(_: Any, target: Any, source: Any) -> Any:
    """`target[...] = source`, for contiguous arrays of one type and size that do not overlap."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        into = context.make_array(target)(context, builder, values[0])
        array = context.make_array(source)(context, builder, values[1])
        cgutils.raw_memcpy(builder, into.data, array.data, array.nitems, array.itemsize)
        return context.get_dummy_value()

    fits = target.dtype == source.dtype and target.layout == source.layout == "C"
    return (types.void(target, source), build) if fits else None


@intrinsic
def fill_zeros(_: Any, state: Any) -> Any:
    """Set every array in a NamedTuple, and in the NamedTuples that it holds, to zeros."""

    def clear(context: Any, builder: Any, kind: Any, value: Any) -> None:
        if isinstance(kind, types.BaseNamedTuple):
            for index, member in enumerate(cast(Any, kind)):
                clear(context, builder, member, builder.extract_value(value, index))
        elif isinstance(kind, types.Array):
            if kind.layout == "A":
                raise TypeError("the arrays of an algorithm's state must be contiguous")
            array = context.make_array(kind)(context, builder, value)
            cgutils.memset(builder, array.data, builder.mul(array.nitems, array.itemsize), 0)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        clear(context, builder, state, values[0])
        return context.get_dummy_value()

    return types.void(state), build
