"""Teach numba `@` and `numpy.dot` with a vector of integers, which it leaves to BLAS and refuses.

A solution is a vector of integers, and `profits @ x` is the first thing that anyone writes.
"""

import operator
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload


def _product(a: Any, b: Any) -> Any:
    if not isinstance(a, types.Array) or not isinstance(b, types.Array):
        return None
    if (a.ndim, b.ndim) not in ((1, 1), (1, 2), (2, 1)):
        return None
    kind = np.result_type(str(a.dtype), str(b.dtype))
    if (a.dtype == b.dtype and kind.kind != "i") or kind not in (np.int64, np.float64):
        return None  # BLAS has it, or the sum would have to wrap as NumPy's narrow one does
    number = kind.type

    def vectors(a: Any, b: Any) -> Any:
        if len(a) != len(b):
            raise ValueError
        total = number(0)
        for i in range(len(a)):
            total += number(a[i]) * number(b[i])
        return total

    def rows(a: Any, b: Any) -> Any:
        if a.shape[1] != len(b):
            raise ValueError
        out = np.empty(len(a), number)
        for i in range(len(a)):
            total = number(0)
            for j in range(len(b)):
                total += number(a[i, j]) * number(b[j])
            out[i] = total
        return out

    def columns(a: Any, b: Any) -> Any:
        if len(a) != len(b):
            raise ValueError
        out = np.zeros(b.shape[1], number)
        for i in range(len(a)):
            for j in range(len(out)):
                out[j] += number(a[i]) * number(b[i, j])
        return out

    return rows if a.ndim == 2 else columns if b.ndim == 2 else vectors


for _function in (operator.matmul, np.dot):
    overload(_function)(_product)
