"""exp(−x) as plain arithmetic. The C library's is a call, which keeps a loop from vectorising."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mosa_core.jit.compiled import inlined

_LARGEST = 350.0
_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in a float's low bits


@intrinsic
def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c, in one instruction where the processor has it."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real = ir.DoubleType()
        prototype = ir.FunctionType(real, [real] * 3)
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [real], prototype), values
        )

    return types.float64(types.float64, types.float64, types.float64), build


@inlined
def decay(x: float) -> float:
    """exp(−x) for x ≥ 0, within a relative 1e-15, and 0 where that is under 1e-152.

    Write −x = n ln 2 + r with |r| ≤ 0.35: Taylor's series gives e^r, and 2^n is made from bits.
    """
    fma: Any = _multiply_add
    shifted = fma(x, -1.4426950408889634, _ROUNDER)
    n = shifted - _ROUNDER
    r = fma(n, -1.9082149292705877e-10, fma(n, -0.6931471803691238, -x))  # ln 2, in two parts
    s = r * r
    even = fma(fma(fma(s, 1 / 479001600, 1 / 3628800), s, 1 / 40320), s, 1 / 720)
    even = fma(fma(fma(even, s, 1 / 24), s, 1 / 2), s, 1.0)
    odd = fma(fma(fma(s, 1 / 39916800, 1 / 362880), s, 1 / 5040), s, 1 / 120)
    odd = fma(fma(odd, s, 1 / 6), s, 1.0)
    power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return fma(odd, r, even) * power if x < _LARGEST else 0.0
